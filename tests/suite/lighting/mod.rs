//! The lighter's tools: layers, mattes, sampling, denoising, motion blur and lights from an HDRI.

mod blur;
mod crowds;
mod denoise;
mod hdri;
mod layers;
mod mattes;
mod sampling;

use serde_json::{Value, json};
use shardlight_tests::lighting::solid;
use shardlight_tests::merged;

/// Plastic, metal and glass on a floor, under every kind of light. Only the point and one glowing ball have no group.
fn still_life() -> Value {
    let glowing = |color: [f64; 3]| json!({ "type": "diffuse", "base_color": 0.3, "emission": color });
    json!({
        "render": { "width": 48, "height": 32, "samples": 32, "max_bounces": 4, "layers": ["light_groups"] },
        "materials": {
            "clay": { "type": "diffuse", "base_color": [0.7, 0.6, 0.5] },
            "plastic": { "base_color": [0.8, 0.2, 0.1], "roughness": 0.4 },
            "metal": { "metallic": 1, "roughness": 0.35 },
            "glass": { "spec_trans": 1, "roughness": 0.4, "base_color": 1 },
            "ember": glowing([3.0, 1.0, 0.2]),
            "neon": merged(glowing([0.5, 4.0, 3.0]), json!({ "group": "sign" })),
        },
        "entities": {
            "main": { "camera": { "eye": [0, 2, 6], "look": [0, 0.7, 0], "fov": 50 } },
            "floor": solid("plane", "clay", [0.0; 3], [4.0; 3]),
            "plastic": solid("sphere", "plastic", [-1.5, 0.6, 0.0], [0.6; 3]),
            "metal": solid("sphere", "metal", [0.0, 0.6, 0.0], [0.6; 3]),
            "glass": solid("cube", "glass", [1.5, 0.51, 0.0], [0.5; 3]),
            "ember": solid("cube", "ember", [-0.7, 0.2, 1.3], [0.19; 3]),
            "neon": solid("cube", "neon", [0.8, 0.2, 1.3], [0.19; 3]),
            "key": { "light": { "group": "key", "color": [1, 0.8, 0.6], "intensity": 8, "width": 2 }, "transform": { "translate": [-1, 3, 2], "rotate": [-55, 0, 0] } },
            "sky": { "light": { "type": "dome", "group": "sky", "color": [0.1, 0.15, 0.3] } },
            "sun": { "light": { "type": "sun", "group": "sky", "angle": 20 }, "transform": { "rotate": [-50, 120, 0] } },
            "bulb": { "light": { "type": "point", "radius": 0.3, "intensity": 3 }, "transform": { "translate": [2, 2, 1] } },
        },
    })
}

/// A camera that shows X from -4 to 4 and Y from -2 to 2 at 8 pixels a unit, from Z = 10, and materials that glow.
fn flat(changes: Value) -> Value {
    let base = json!({
        "render": { "width": 64, "height": 32, "samples": 16 },
        "materials": { "red": shardlight_tests::glow([1.0, 0.0, 0.0]), "clay": { "type": "diffuse", "base_color": [0.7, 0.6, 0.5] } },
        "entities": { "main": { "camera": { "type": "orthographic", "size": 8, "eye": [0, 0, 10] } } },
    });
    merged(base, changes)
}

/// A square of side 2 that faces that camera.
fn card(material: &str, at: [f64; 3]) -> Value {
    json!({ "mesh": { "file": "square.obj", "material": material }, "transform": { "translate": at } })
}
