//! The file of a facade.

use glam::Vec3;
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_assets::facade::read_facade;
use shardlight_components::data::facade::Radiance;
use shardlight_systems::Stage;
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use super::room;

fn fixture(name: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/lighting-v1").join(name)
}

/// The room without its set, and with the facade of a file.
fn other_shot(scene: &Value) -> Value {
    let facade = json!({ "facade": { "file": "room.facade", "set": null } });
    with_entities(
        scene,
        json!({ "baked": facade, "set": null, "walls": null, "pillar": null, "panel": null, "bulb": null }),
    )
}

#[test]
fn another_shot_gets_the_same_picture_from_the_file_wherever_it_stands() {
    let scratch = Scratch::default();
    let scene =
        with_render(&room(json!({ "resolution": 32, "points": [[1, 1, 1]] })), json!({ "layers": ["light_groups"] }));
    let (expected, captured) =
        (scratch.develop(&scene), capture(&mut scratch.open(&scene), &scratch.path("room.facade")));
    assert!(read_facade(&scratch.path("room.facade")).unwrap() == *captured);
    assert!(Picture::beauty(&scratch.develop(&other_shot(&scene))) == Picture::beauty(&expected));

    scratch.scene(
        "shots/asset.json",
        &with_entities(
            &merged(other_shot(&scene), json!({ "version": 1 })),
            json!({ "baked": { "facade": { "file": "../room.facade" } } }),
        ),
    );
    let carried = json!({ "reference": { "file": "shots/asset.json" }, "transform": { "translate": [40, 3, -7], "rotate": [20, 130, 0] } });
    let moved = scratch.develop(&json!({ "render": scene["render"], "entities": { "it": carried } }));
    assert_close(Picture::light(&moved, "light_bulb").mean(), Picture::light(&expected, "light_bulb").mean(), 0.01);
}

#[test]
fn every_kind_of_light_in_the_set_comes_with_it() {
    let scratch = Scratch::default();
    scratch.image("map.exr", 4, 2, |x, y| glam::Vec4::new(x as f32 / 4.0, y as f32, 0.5, 1.0));
    let light = |own: Value| json!({ "parent": "set", "light": own, "transform": { "translate": [0, 1, 0], "rotate": [-70, 0, 0] } });
    let lights = json!({
        "walls": { "mesh": { "primitive": "plane" }, "transform": { "translate": [0, -1, 0] } },
        "quad": light(json!({ "map": "map.exr", "width": 2 })),
        "dome": light(json!({ "type": "dome", "map": "map.exr" })),
        "sun": light(json!({ "type": "sun", "angle": 9 })),
        "spot": light(json!({ "type": "spot", "radius": 0.1, "falloff": 1 })),
    });
    let scene = with_entities(&room(json!({ "resolution": 16 })), lights);
    assert_eq!(capture(&mut scratch.open(&scene), &scratch.path("room.facade")).lights.len(), 5);
    let other = with_entities(&other_shot(&scene), json!({ "quad": null, "dome": null, "sun": null, "spot": null }));
    assert!(scratch.beauty(&other).difference(&scratch.beauty(&scene)) < 1e-3);
}

#[test]
fn what_cannot_be_a_facade_is_a_clear_error() {
    let scratch = Scratch::default();
    let mut newer = std::fs::read(fixture("room.facade")).unwrap();
    newer[8] = 2;
    scratch.write("newer.facade", newer);
    let cases = [
        (
            json!({ "set": ["sett"] }),
            "entities.baked.facade.set: there is no entity `sett`\n  help: did you mean `set`?",
        ),
        (json!({ "set": [] }), "needs a `set` to capture, or a `file`"),
        (json!({ "set": ["bulb"] }), "its cameras see nothing of its `set`"),
        (json!({ "file": "none.facade" }), "`shardlight facade` writes it"),
        (json!({ "file": "cube.obj" }), "cube.obj: this is not a facade"),
        (json!({ "file": "newer.facade" }), "has version 2"),
        (json!({ "resolution": 8, "gains": { "panle": 2 } }), "no light group `panle`\n  help: did you mean `panel`?"),
    ];
    for (facade, cause) in cases {
        let refusal = scratch.refusal(&room(facade));
        assert!(refusal.contains(cause), "{refusal}");
    }
    let mut dark =
        scratch.open(&with_entities(&room(json!({ "resolution": 8 })), json!({ "panel": null, "bulb": null })));
    assert!(dark.take_warnings()[0].to_string().contains("it is black"));
}

#[test]
fn the_files_of_version_1_keep_their_light() {
    let stored = shardlight_assets::image::read_layered(&fixture("layers.exr")).unwrap();
    let all = develop(&mut Stage::open(&fixture("scene.json"), &[]).unwrap());
    let groups = |own: &shardlight_components::data::layers::Layered| {
        Vec::from_iter(own.lights.iter().map(|own| own.group.clone()))
    };
    assert_eq!((all.window, groups(&all), &all.manifests), (stored.window, groups(&stored), &stored.manifests));
    for group in ["light_panel", "light_bulb"] {
        assert_close(Picture::light(&all, group).mean(), Picture::light(&stored, group).mean(), 0.03);
    }
}

proptest! {
    #![proptest_config(crate::property_cases(200))]

    #[test]
    fn any_damage_is_refused_by_name(place in any::<prop::sample::Index>(), flip in 0..=255u8) {
        let (folder, mut bytes) = (tempfile::tempdir().unwrap(), std::fs::read(fixture("room.facade")).unwrap());
        let (file, place) = (folder.path().join("bad.facade"), place.index(bytes.len()));
        if flip % 4 == 0 { bytes.truncate(place) } else { bytes[place] ^= flip }
        std::fs::write(&file, bytes).unwrap();
        prop_assert!(read_facade(&file).unwrap_err().to_string().contains("bad.facade: "));
    }

    #[test]
    fn radiance_is_kept_within_a_step_of_its_brightest_channel(color in prop::array::uniform3(0.0..1.0f32), stops in -60..60) {
        let color = Vec3::from(color) * 2f32.powi(stops);
        prop_assert!(Radiance::new(color).get().abs_diff_eq(color, color.max_element() / 254.0));
    }
}
