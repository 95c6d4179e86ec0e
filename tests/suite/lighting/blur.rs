//! Motion blur.

use serde_json::{Value, json};
use shardlight_systems::darkroom::{Exposing, Watch};
use shardlight_tests::crowds::*;
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use super::{card, flat};

/// It is at 0 on frame 1, and goes along X by `speed` each frame.
fn sliding(speed: f64, z: f64) -> Value {
    json!({ "keys": [{ "frame": 0, "value": [-speed, 0, z] }, { "frame": 2, "value": [speed, 0, z] }] })
}

/// A square of side 2 that moves by 2 while the shutter is open leaves a triangle.
#[track_caller]
fn assert_triangle(scene: &Value, channel: usize) {
    let picture = Scratch::default().beauty(&with_render(scene, json!({ "shutter": 0.5, "samples": 64 })));
    for x in 0..64 {
        let expected = (1.0 - ((x as f32 + 0.5) / 8.0 - 4.0).abs() / 2.0).max(0.0);
        let found = picture.region(x..x + 1, 8..24)[channel];
        assert!((found - expected).abs() < 0.012, "{found} for {expected} in column {x}");
    }
}

#[test]
fn transforms_cameras_and_shards_blur_by_the_closed_form() {
    let moving = merged(card("red", [0.0; 3]), json!({ "transform": { "translate": sliding(4.0, 0.0) } }));
    assert_triangle(&flat(json!({ "entities": { "it": moving } })), 0);
    assert_triangle(
        &flat(
            json!({ "entities": { "it": card("red", [0.0; 3]), "main": { "camera": { "eye": sliding(4.0, 10.0) } } } }),
        ),
        0,
    );
    let entities = json!({
        "it": merged(moving, json!({ "shard": { "target": "vision" } })),
        "vision": { "world": "future" },
        "wall": merged(card("green", [0.0, 0.0, -1.0]), json!({ "parent": "vision" })),
    });
    assert_triangle(&flat(json!({ "materials": { "green": glow([0.0, 1.0, 0.0]) }, "entities": entities })), 1);
}

#[test]
fn a_skinned_mesh_is_the_mean_of_its_poses_along_their_arc() {
    let scratch = Scratch::default();
    let swing = json!({ "keys": [{ "frame": 0, "value": [0, 0, -80] }, { "frame": 2, "value": [0, 0, 80] }] });
    let limb = scratch
        .limb(json!({ "mesh": { "material": "red" }, "pose": { "controls": { "lower": { "rotate": swing } } } }));
    let scene = merged(
        limb,
        flat(
            json!({ "render": { "shutter": 1.5, "samples": 256 }, "entities": { "main": { "camera": { "size": 3, "eye": [0, 1.4, 9] } } } }),
        ),
    );
    let mut stage = scratch.open(&with_render(&scene, json!({ "samples": 8 })));
    let (still, mut mean) = (Picture::of(&stage), Picture { width: 64, pixels: vec![glam::Vec4::ZERO; 64 * 32] });
    for step in 0..100 {
        stage.go_to(0.25 + 1.5 * (f64::from(step) + 0.5) / 100.0).unwrap();
        mean.pixels.iter_mut().zip(Picture::of(&stage).pixels).for_each(|(sum, own)| *sum += own / 100.0);
    }
    let blurred = scratch.beauty(&scene);
    assert!(blurred.difference(&mean) < 0.04 && still.difference(&mean) > 0.5, "{}", blurred.difference(&mean));
}

#[test]
fn a_closed_shutter_makes_no_other_scene_and_an_open_one_traces_each_sample_once() {
    let scratch = Scratch::default();
    let scene =
        with_entities(&super::still_life(), json!({ "metal": { "transform": { "translate": sliding(1.0, 0.0) } } }));
    let mut stage = scratch.open(&scene);
    let (built, plain) = (stage.build_counts(), Picture::of(&stage));
    assert!(Picture::beauty(&develop(&mut stage)).worst_difference(&plain) < 1e-5);
    assert_eq!(stage.build_counts(), built);

    let open =
        with_render(&super::still_life(), json!({ "shutter": 1, "shutter_steps": 7, "noise": 0.00001, "samples": 40 }));
    let film = scratch.open(&open).expose(&Watch::default()).unwrap().film;
    assert!(Picture { width: 48, pixels: film.pixels() }.worst_difference(&scratch.render(&open)) < 1e-5);
}

#[test]
fn a_crowd_in_tiles_blurs_as_a_whole_one_does() {
    let group = json!({ "count": 24, "formation": "scatter", "area": [6, 12], "goal": [99, 0], "speed": 4 });
    let crowd = men(
        json!({ "groups": { "all": group }, "detail": { "lock": "high", "sharing": 0 }, "look": { "material": "red" } }),
    );
    let render = json!({ "frames": [1, 12], "frame": 10, "shutter": 2, "shutter_steps": 3, "samples": 6, "max_bounces": 0, "layers": ["cryptomatte"] });
    let (scratch, scene) = (Scratch::default(), merged(crowd, flat(json!({ "render": render }))));
    let expose = |memory: f64| {
        scratch.open(&with_render(&scene, json!({ "crowd_memory": memory }))).expose(&Watch::default()).unwrap()
    };
    let [whole, tiled] = [2048.0, 1.0].map(expose);
    assert!(tiled.tiles > 2 && tiled.film.mean_samples() == 6.0, "{} tiles", tiled.tiles);
    let [whole, tiled] = [whole, tiled].map(|own| Picture::matte(&own.film.layered(), "CryptoObject", "it"));
    assert!(tiled.difference(&whole) < 0.002);
}
