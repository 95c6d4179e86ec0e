//! Paths branch in frosted glass and are lured from its shadow. Neither may change what they find on average.

use std::f32::consts::PI;

use serde_json::{Value, json};
use shardlight_tests::*;

/// A small patch of `floor` under a wide slab of `glass`, and a sun of 20 degrees above both.
fn under_a_slab(floor: &Value, glass: &Value) -> Value {
    json!({
        "render": { "width": 32, "height": 32, "samples": 128, "max_bounces": 16 },
        "materials": { "floor": floor, "glass": glass },
        "entities": {
            "main": { "camera": { "type": "orthographic", "size": 0.05, "eye": [0, 0, 0.5] } },
            "floor": { "mesh": { "file": "square.obj", "material": "floor" }, "transform": { "scale": 0.05 } },
            "slab": { "mesh": { "file": "cube.obj", "material": "glass" }, "transform": { "translate": [0, 0, 2], "scale": [50, 50, 0.1] } },
            "sun": { "light": { "type": "sun", "intensity": PI, "angle": 20 } },
        },
    })
}

#[test]
fn the_shadow_of_a_slab_has_the_light_that_fresnel_leaves_and_little_noise() {
    let scratch = Scratch::default();
    let clear = json!({ "base_color": 1, "spec_trans": 1, "roughness": 0, "ior": 1.5 });
    let frosted = json!({ "base_color": 0.7, "spec_trans": 1, "roughness": 0.3, "ior": 1 });
    for floor in [json!({ "type": "diffuse", "base_color": 0.8 }), json!({ "base_color": 0.8, "roughness": 0.6 })] {
        for (glass, passed) in [(&clear, 0.96 / 1.04), (&frosted, 0.7)] {
            let scene = under_a_slab(&floor, glass);
            let bare = scratch.render(&merged(scene.clone(), json!({ "entities": { "slab": null } })));
            let picture = scratch.render(&scene);
            assert_close(picture.mean(), bare.mean() * passed, 0.01);

            // By themselves, 4 of a pixel's 128 rays would find the sun, give or take at least 1.
            let squares = picture.pixels.iter().map(|pixel| (pixel.x / picture.mean().x - 1.0).powi(2));
            let deviation = (squares.sum::<f32>() / picture.pixels.len() as f32).sqrt();
            assert!(deviation < 0.12, "{floor} under {glass}: {deviation}");
        }
    }
}

/// Nothing aims at an even sky, whereas a glowing room is sampled, twice on each way out of the glass.
#[test]
fn frosted_glass_looks_the_same_whether_its_light_is_sampled_or_found() {
    let scratch = Scratch::default();
    let ball = json!({
        "render": { "width": 16, "height": 16, "samples": 256, "max_bounces": 16 },
        "materials": { "glass": { "base_color": [1, 0.6, 0.3], "spec_trans": 1, "roughness": 0.5 }, "wall": glow([1.0; 3]) },
        "entities": {
            "main": { "camera": { "type": "orthographic", "size": 1.3, "eye": [0, 0, 2] } },
            "ball": { "mesh": { "file": "sphere.obj", "material": "glass" } },
        },
    });
    let room = json!({ "mesh": { "file": "cube.obj", "material": "wall" }, "transform": { "scale": 3 } });
    let [found, sampled] = [json!({ "light": { "type": "dome" } }), room]
        .map(|around| scratch.render(&merged(ball.clone(), json!({ "entities": { "around": around } }))).mean());
    assert!(found.x > 0.7 && found.x < 1.0, "{found}");
    assert_close(sampled, found, 0.01);
}
