//! The layers that describe surfaces, Cryptomatte, holdouts and shadow catchers.

use glam::Vec3;
use serde_json::{Value, json};
use shardlight_components::data::layers::Label;
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use super::{card, flat};

#[test]
fn depth_position_normal_and_albedo_are_those_of_the_surface() {
    let tilted = merged(card("clay", [0.0, 0.0, 3.0]), json!({ "transform": { "rotate": [0, 45, 0] } }));
    let scene = flat(
        json!({ "render": { "layers": ["depth", "position", "normal", "albedo"] }, "entities": { "it": tilted } }),
    );
    let all = Scratch::default().develop(&scene);
    let at = |name: &str| Picture::layer(&all, name).at(34, 12);
    assert_close(at("albedo"), [0.7, 0.6, 0.5], 1e-6);
    assert_close(at("normal"), Vec3::new(1.0, 0.0, 1.0).normalize(), 1e-6);
    let Vec3 { x, y, z } = at("position");
    assert!((0.25..0.26).contains(&x) && (0.375..0.5).contains(&y), "the nearest point of the pixel is {x}, {y}");
    assert_close(Vec3::new(z, at("depth").x, 0.0), [3.0 - x, 7.0 + x, 0.0], 1e-6);
    assert_eq!(Picture::layer(&all, "depth").at(0, 0).x, 1e10);
}

/// The floor straight under a ball of radius 1 at height 2, which hides a quarter of its sky.
fn under_a_ball(changes: Value) -> Value {
    let camera = json!({ "type": "orthographic", "size": 0.01, "eye": [0, 0.5, 0], "look": [0, 0, 0] });
    let base = flat(json!({
        "render": { "width": 4, "height": 4, "samples": 1024, "occlusion_distance": 9, "layers": ["occlusion", "shadows", "light_groups"] },
        "entities": {
            "main": { "camera": camera },
            "floor": solid("plane", "clay", [0.0; 3], [50.0; 3]),
            "ball": solid("sphere", "clay", [0.0, 2.0, 0.0], [1.0; 3]),
            "sky": { "light": { "type": "dome", "color": [0.2, 0.4, 0.8] } },
        },
    }));
    merged(base, changes)
}

#[test]
fn ambient_occlusion_under_a_ball_has_its_closed_form_within_its_distance() {
    let open = |distance: f64| {
        let all = Scratch::default().develop(&under_a_ball(json!({ "render": { "occlusion_distance": distance } })));
        Picture::layer(&all, "occlusion").mean()
    };
    assert_close(open(9.0), [0.75; 3], 0.005);
    assert_eq!(open(0.9), Vec3::ONE);
}

#[test]
fn a_catcher_shows_the_background_under_the_shadow_or_has_that_for_its_alpha() {
    let (scratch, scene) =
        (Scratch::default(), under_a_ball(json!({ "entities": { "floor": { "holdout": { "shadows": true } } } })));
    let all = scratch.develop(&scene);
    assert_close(Picture::layer(&all, "shadow").mean(), [0.25; 3], 0.02);
    assert_close(Picture::layer(&all, "contact").mean(), [0.25; 3], 0.02);
    assert_close(Picture::beauty(&all).mean(), [0.15, 0.3, 0.6], 0.01);
    assert!(all.beauty[0].w == 1.0 && Picture::light(&all, "").worst_difference(&Picture::beauty(&all)) < 1e-5);

    // A sun straight above gives as much as the sky, and is all hidden.
    let sun = json!({ "light": { "type": "sun", "intensity": std::f64::consts::PI }, "transform": { "rotate": [-90, 0, 0] } });
    let sunny = with_entities(&scene, json!({ "sun": sun, "sky": { "light": { "color": 1, "background": false } } }));
    assert!(scratch.develop(&sunny).beauty[5].abs_diff_eq(glam::Vec4::W * 0.625, 0.01));
    let held = with_entities(&sunny, json!({ "ball": { "holdout": {} } }));
    assert_eq!(scratch.develop(&held).beauty[5], glam::Vec4::ZERO, "the plate has the shadow of a holdout already");
}

#[test]
fn a_holdout_cuts_a_hole_with_its_children_and_still_casts_shadows() {
    let (scratch, wall) = (Scratch::default(), merged(card("clay", [0.0; 3]), json!({ "transform": { "scale": 9 } })));
    let scene = flat(json!({
        "render": { "layers": ["cryptomatte"] },
        "entities": {
            "wall": wall,
            "group": { "holdout": {} },
            "hole": merged(card("red", [-2.0, 0.0, 4.0]), json!({ "parent": "group" })),
            "sun": { "light": { "type": "sun", "angle": 0, "intensity": 9 }, "transform": { "rotate": [0, -45, 0] } },
            "sky": { "light": { "type": "dome", "intensity": 0 } },
        },
    }));
    let all = scratch.develop(&scene);
    let (held, plain) =
        (Picture::beauty(&all), scratch.render(&with_entities(&scene, json!({ "group": { "holdout": null } }))));
    assert_eq!((all.pixel(16, 16), plain.at(16, 16).x >= 1.0), (glam::Vec4::ZERO, true));
    assert_eq!((held.at(48, 16), held.at(48, 16).y), (plain.at(48, 16), 0.0));
    assert!(held.at(32, 16).y > 1.0 && all.manifests["CryptoObject"] == [Label::new("wall")]);
}

#[test]
fn ids_are_those_of_the_cryptomatte_specification() {
    assert_eq!(["bunny", "default"].map(|name| Label::new(name).id), [0x1385_1a76, 0x42c9_679f]);
    assert!((0..20_000).all(|number| f32::from_bits(Label::new(&format!("rock{number}")).id).is_normal()));
}

#[test]
fn mattes_share_a_pixel_by_their_coverage() {
    let scratch = Scratch::default();
    scratch.write("named.obj", SQUARE.replace("f 1", "usemtl Hero_Hair.001\nf 1"));
    let scene = flat(json!({
        "render": { "samples": 64, "layers": ["cryptomatte", "mattes"] },
        "materials": { "clay": { "matte": "skin" } },
        "entities": {
            "near": card("clay", [1.0 / 32.0, 0.0, 1.0]),
            "far": card("red", [1.5, 0.0, 0.0]),
            "twin": card("red", [3.5, 0.0, -1.0]),
            "wig": { "mesh": { "file": "named.obj" }, "transform": { "translate": [-3, 0, 0] } },
        },
    }));
    let all = scratch.develop(&scene);
    let covered = |layer: &str, name: &str, x: u32| Picture::matte(&all, layer, name).at(x, 16).x;
    assert_eq!([covered("CryptoObject", "near", 40), covered("CryptoObject", "far", 40)], [0.25, 0.75]);
    assert_eq!(all.channels["CryptoObject00.G"][16 * 64 + 40], 0.75, "the largest comes first");
    assert_eq!([44, 60].map(|x| covered("CryptoMaterial", "red", x)), [1.0; 2]);
    assert_eq!(covered("CryptoMaterial", "Hero_Hair.001", 8), 1.0);
    let row = |name: &str| [8, 32, 40, 44].map(|x| Picture::layer(&all, name).at(x, 16).x);
    assert_eq!([row("matte_skin"), row("matte_hair")], [[0.0, 1.0, 0.25, 0.0], [1.0, 0.0, 0.0, 0.0]]);
}

#[test]
fn a_shard_has_its_matte_and_its_hologram_and_the_guides_go_through_it() {
    let turned = json!({ "parent": "vision", "transform": { "rotate": [0, 30, 0], "scale": 3 } });
    let scene = flat(json!({
        "render": { "denoise": true, "denoiser": "builtin", "samples": 64, "layers": ["mattes", "hologram", "albedo", "normal", "depth", "cryptomatte"] },
        "entities": {
            "piece": merged(card("red", [0.0; 3]), json!({ "shard": { "target": "vision", "teleport": 0.75 } })),
            "vision": { "world": "future" },
            "wall": merged(card("clay", [0.0, 0.0, -5.0]), turned),
            "sky": { "parent": "vision", "light": { "type": "dome" } },
        },
    }));
    let (scratch, watch) = (Scratch::default(), shardlight_systems::darkroom::Watch::default());
    let film = shardlight_systems::darkroom::Exposing::expose(&mut scratch.open(&scene), &watch).unwrap().film;
    let (all, guides, middle) = (film.layered(), film.guides().unwrap(), 16 * 64 + 32);
    let at = |name: &str| Picture::layer(&all, name).at(32, 16);
    assert_close(at("hologram"), 0.75 * Vec3::new(0.7, 0.6, 0.5), 1e-4);
    assert_close(all.pixel(32, 16).truncate() - at("hologram"), [0.25, 0.0, 0.0], 1e-4);
    assert_eq!(
        [at("matte_shards").x, at("depth").x, Picture::matte(&all, "CryptoObject", "piece").at(32, 16).x],
        [1.0, 10.0, 1.0]
    );
    assert_eq!(Picture::layer(&all, "matte_shards").mean().x, 0.125);
    // Each way counts as the fifth power of its chance.
    let stays = 1.0 / (1.0 + 3f32.powi(5));
    assert_close(guides.normal[middle], Vec3::new(0.5, 0.0, 0.75f32.sqrt()).lerp(Vec3::Z, stays), 1e-4);
    assert_close(guides.albedo[middle], Vec3::new(0.7, 0.6, 0.5).lerp(0.5 * Vec3::X, stays), 1e-4);
    assert_close(Picture::layer(&scratch.develop(&scene), "hologram").region(26..38, 10..22), at("hologram"), 0.01);
}
