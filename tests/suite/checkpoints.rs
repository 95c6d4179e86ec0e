//! Exposures that are broken off or made in pieces, each against the unbroken one.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use glam::Vec4;
use serde_json::{Value, json};
use shardlight_assets::Problem;
use shardlight_assets::film::{FilmFile, Piece, Split};
use shardlight_components::data::layers::Layered;
use shardlight_systems::Stage;
use shardlight_systems::darkroom::{Checkpoints, Cleaner, Development, Exposing, Exposure, Watch};
use shardlight_tests::farms::*;
use shardlight_tests::lighting::*;
use shardlight_tests::*;

fn picture(exposure: &Exposure) -> Layered {
    let cleaner = Cleaner::of(&exposure.record.scene.render).unwrap();
    Development { cleaner, has_layers: true, ..Development::default() }
        .develop(&exposure.film, &|| false)
        .unwrap()
        .unwrap()
}

fn resumed(stage: &Stage, file: &Path) -> Result<Exposure, Problem> {
    stage.begin(Piece::default())?.resumed(file)
}

/// Each way in which a frame's samples are taken in another order.
fn shots() -> [(&'static str, Value); 4] {
    let crowd = json!({ "scatter": { "count": 40, "area": [3, 14] }, "detail": { "lock": "high", "sharing": 0 } });
    let tiled = merged(
        crowds::men(crowd),
        with_render(&rolling(), json!({ "crowd_memory": 6, "samples": 6, "max_bounces": 1 })),
    );
    [
        ("plain", with_render(&rolling(), json!({ "crop": [3, 2, 37, 21] }))),
        ("blurred", with_render(&rolling(), json!({ "shutter": 1, "shutter_steps": 3 }))),
        ("tiled", tiled),
        (
            "adaptive",
            with_render(&rolling(), json!({ "noise": 0.02, "samples": 70, "denoise": true, "denoiser": "builtin" })),
        ),
    ]
}

#[test]
fn a_render_that_is_broken_off_again_and_again_has_the_very_pixels_of_an_unbroken_one() {
    let scratch = Scratch::default();
    for (name, scene) in shots() {
        let (mut stage, file) = (scratch.open(&scene), scratch.path(&format!("{name}.checkpoint")));
        let whole = stage.expose(&Watch::default()).unwrap();
        assert_eq!(whole.tiles > 1, name == "tiled");
        let allowed = (whole.film.mean_samples() * stage.window().area() as f64 / 9.0) as u64;
        for breaks in 0.. {
            stage.go_to(1.0).unwrap();
            let mut exposure =
                if breaks == 0 { stage.begin(Piece::default()) } else { resumed(&stage, &file) }.unwrap();
            let traced = AtomicU64::new(0);
            let advance = |paths| match traced.fetch_add(paths, Ordering::Relaxed) + paths > allowed {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            };
            // On one thread, so that the breaks come as often on any machine.
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
            if pool
                .install(|| stage.go_on(&mut exposure, &Watch { advance: &advance, ..Watch::default() }))
                .unwrap()
                .is_continue()
            {
                assert!(breaks >= 3 && picture(&exposure) == picture(&whole), "{name}, after {breaks} breaks");
                break;
            }
            exposure.write(&file).unwrap();
        }
    }
}

#[test]
fn each_checkpoint_of_the_timer_goes_on_to_the_same_pixels() {
    let scratch = Scratch::default();
    let (_, scene) = &shots()[1];
    let (count, file) = (Cell::new(0), |number: u32| scratch.path(&format!("{number}.checkpoint")));
    let keep = |own: &Exposure| own.write(&file(count.replace(count.get() + 1))).unwrap();
    let checkpoints = Some(Checkpoints { every: Duration::ZERO, keep: &keep });
    let mut stage = scratch.open(scene);
    let whole = picture(&stage.expose(&Watch { checkpoints, ..Watch::default() }).unwrap());
    assert!(count.get() >= 3 && whole == scratch.develop(scene));
    for number in 0..count.get() {
        stage.go_to(1.0).unwrap();
        let mut exposure = resumed(&stage, &file(number)).unwrap();
        assert!(stage.go_on(&mut exposure, &Watch::default()).unwrap().is_continue() && picture(&exposure) == whole);
    }
}

#[test]
fn samples_that_are_added_give_the_render_that_had_them_all_along() {
    let scratch = Scratch::default();
    for (_, scene) in shots() {
        let (file, few) = (scratch.path("a.checkpoint"), scene["render"]["samples"].as_u64().unwrap() / 2);
        scratch
            .open(&with_render(&scene, json!({ "samples": few })))
            .expose(&Watch::default())
            .unwrap()
            .write(&file)
            .unwrap();
        let mut stage = scratch.open(&scene);
        let mut exposure = resumed(&stage, &file).unwrap();
        assert!(stage.go_on(&mut exposure, &Watch::default()).unwrap().is_continue());
        assert_same_layers(&picture(&exposure), &scratch.develop(&scene));
    }
}

#[test]
fn a_checkpoint_of_anything_else_is_refused_with_what_has_changed() {
    let (scratch, file) = (Scratch::default(), "a.checkpoint");
    scratch.image("maps/clay.exr", 2, 2, |_, _| Vec4::splat(0.5));
    scratch.write("sphere.mtl", "newmtl a\nKd 1 0 0\n");
    scratch.write("sphere.obj", format!("mtllib sphere.mtl\nusemtl a\n{CUBE}"));
    scratch.scene("prop.json", &json!({ "entities": { "box": { "mesh": { "file": "cube.obj" } } } }));
    let changes = json!({
        "materials": { "clay": { "base_color": "maps/clay.exr" } },
        "entities": { "prop": { "reference": { "file": "prop.json" } } },
    });
    let scene = merged(rolling(), changes);
    scratch.open(&scene).expose(&Watch::default()).unwrap().write(&scratch.path(file)).unwrap();
    let refusal =
        |scene: &Value| resumed(&scratch.open(scene), &scratch.path(file)).err().map(|own| scratch.anonymous(own));
    let refused = |cause: &str| Some(format!("a.checkpoint: cannot go on from it: {cause}"));

    let harmless =
        json!({ "note": "brighter", "render": { "exposure": 1, "view": "agx", "samples": 99, "time_limit": 60 } });
    assert_eq!(refusal(&merged(scene.clone(), harmless)), None);
    for (changes, cause) in [
        (
            json!({ "entities": { "sun": { "light": { "intensity": 3 } } } }),
            "`entities.sun.light.intensity` has changed",
        ),
        (json!({ "entities": { "floor": null } }), "`entities.floor` has changed"),
        (json!({ "render": { "seed": 1 } }), "`render.seed` has changed"),
        (json!({ "render": { "frame": 2 } }), "it is of frame 1, not 2"),
        (json!({ "render": { "samples": 19 } }), "it has up to 20 samples, and only 19 are asked for"),
    ] {
        assert_eq!(refusal(&merged(scene.clone(), changes)), refused(cause));
    }
    scratch.image("other.exr", 2, 2, |_, _| Vec4::splat(0.25));
    for (name, new) in [
        ("maps/clay.exr", std::fs::read(scratch.path("other.exr")).unwrap()),
        ("sphere.mtl", b"newmtl a\nKd 0 1 0\n".into()),
        ("cube.obj", SQUARE.into()),
        ("prop.json", b"{}".into()),
    ] {
        let old = std::fs::read(scratch.path(name)).unwrap();
        scratch.write(name, new);
        assert_eq!(refusal(&scene), refused(&format!("{name} has changed")));
        scratch.write(name, old);
        assert_eq!(refusal(&scene), None, "a file with its old contents and a new time is the same");
    }
    let mut stage = scratch.open(&scene);
    scratch.write("cube.obj", SQUARE);
    stage.expose(&Watch::default()).unwrap().write(&scratch.path(file)).unwrap();
    assert_eq!(refusal(&scene), refused("cube.obj has changed"), "it has changed during the render");
}

#[test]
fn a_checkpoint_with_any_damage_is_refused() {
    let (scratch, mut random) = (Scratch::default(), shardlight_components::random::Random::new(1, 1));
    let file = scratch.path("a.checkpoint");
    scratch
        .open(&with_render(&rolling(), json!({ "width": 9, "height": 9 })))
        .expose(&Watch::default())
        .unwrap()
        .write(&file)
        .unwrap();
    let whole = std::fs::read(&file).unwrap();
    for at in (0..40).chain((0..60).map(|_| (random.unit() * whole.len() as f64) as usize)) {
        let mut flipped = whole.clone();
        flipped[at] ^= 0x10;
        for bytes in [&flipped, &whole[..at]] {
            assert_eq!(
                FilmFile::check(&scratch.write("b.checkpoint", bytes)).unwrap_err().file(),
                scratch.path("b.checkpoint")
            );
        }
    }
}

fn pieces(scratch: &Scratch, scene: &Value, split: Split, count: u32) -> Vec<PathBuf> {
    let mut stage = scratch.open(scene);
    let piece = |number| {
        stage.go_to(1.0).unwrap();
        let (mut exposure, file) =
            (stage.begin(Piece { split, number, count }).unwrap(), scratch.path(&format!("{number}.slfilm")));
        assert!(stage.go_on(&mut exposure, &Watch::default()).unwrap().is_continue());
        exposure.write(&file).map(|()| file).unwrap()
    };
    (1..=count).rev().map(piece).collect()
}

#[test]
fn merged_pieces_equal_the_single_render_in_every_layer() {
    let scratch = Scratch::default();
    let denoised = with_render(&rolling(), json!({ "denoise": true, "denoiser": "builtin", "layers": null }));
    for scene in shots().into_iter().take(3).map(|own| own.1) {
        let whole = scratch.develop(&scene);
        assert!(whole.lights.len() > 20 && whole.channels.len() > 60 && !whole.manifests.is_empty());
        assert_same_layers(&picture(&Exposure::merged(&pieces(&scratch, &scene, Split::Samples, 3)).unwrap()), &whole);
        assert!(picture(&Exposure::merged(&pieces(&scratch, &scene, Split::Tiles, 4)).unwrap()) == whole);
    }
    let joined = picture(&Exposure::merged(&pieces(&scratch, &denoised, Split::Samples, 27)).unwrap());
    assert!(Picture::beauty(&joined).worst_difference(&scratch.beauty(&denoised)) < 1e-4);
}

#[test]
fn pieces_that_do_not_add_up_are_refused() {
    let scratch = Scratch::default();
    let refusal = |names: &[&str]| {
        scratch.anonymous(Exposure::merged(&Vec::from_iter(names.iter().map(|own| scratch.path(own)))).err().unwrap())
    };
    let keep_as = |name: &str| std::fs::rename(scratch.path("2.slfilm"), scratch.path(name)).unwrap();
    pieces(&scratch, &rolling(), Split::Tiles, 2);
    keep_as("tiles");
    pieces(&scratch, &with_render(&rolling(), json!({ "samples": 8 })), Split::Samples, 2);
    keep_as("fewer");
    pieces(&scratch, &rolling(), Split::Samples, 2);
    keep_as("round");
    scratch.write("sphere.obj", CUBE);
    pieces(&scratch, &rolling(), Split::Samples, 2);
    let piece = Piece { split: Split::Samples, number: 2, count: 2 };
    scratch.open(&rolling()).begin(piece).unwrap().write(&scratch.path("begun")).unwrap();
    let adaptive = scratch.open(&with_render(&rolling(), json!({ "noise": 0.1 }))).begin(piece).err().unwrap();
    let others = ["tiles", "fewer", "round", "begun", "1.slfilm", "cube.obj"].map(|name| refusal(&["1.slfilm", name]));
    insta::assert_snapshot!([others.join("\n"), refusal(&["2.slfilm"]), scratch.anonymous(adaptive)].join("\n"));
}

#[test]
fn the_checkpoint_and_the_pieces_of_version_1_still_give_their_picture() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/farm-v1");
    let mut stage = Stage::open(&folder.join("scene.json"), &[]).unwrap();
    let mut exposure = resumed(&stage, &folder.join("half.exr.checkpoint")).unwrap();
    assert_eq!(exposure.film.samples(), 2);
    assert!(stage.go_on(&mut exposure, &Watch::default()).unwrap().is_continue());
    let joined = Exposure::merged(&[1, 2].map(|own| folder.join(format!("out.farm/pieces/1.{own}.slfilm")))).unwrap();
    for own in [exposure, joined] {
        let all = picture(&own);
        assert_eq!((own.film.samples(), Picture::matte(&all, "CryptoObject", "card").mean().x), (4, 1.0));
        assert_close(Picture::light(&all, "light_card").mean(), [0.25, 0.5, 1.0], 1e-6);
    }
}
