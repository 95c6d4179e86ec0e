//! Scenes whose pictures are known: flat, glowing things before a camera that shows X from -4 to 4 and Y from -3 to 3.

use serde_json::{Value, json};
use shardlight_tests::{glow, merged};

pub const RED: [u8; 3] = [255, 0, 0];
pub const GREEN: [u8; 3] = [0, 255, 0];
pub const BLUE: [u8; 3] = [0, 0, 255];
pub const BLACK: [u8; 3] = [0; 3];

fn stage() -> Value {
    json!({
        "version": 1,
        "render": { "width": 64, "height": 48, "samples": 1, "max_bounces": 1, "frames": [1, 21] },
        "materials": { "red": glow([1.0, 0.0, 0.0]), "green": glow([0.0, 1.0, 0.0]), "blue": glow([0.0, 0.0, 1.0]) },
        "entities": { "main": { "camera": { "type": "orthographic", "size": 8, "eye": [0, 0, 10], "look": [0, 0, 0] } } },
    })
}

/// A red square from -3 to -1 in X, and a green one from 1 to 3.
pub fn squares() -> Value {
    let square = |material, x| json!({ "mesh": { "file": "square.obj", "material": material }, "transform": { "translate": [x, 0, 0] } });
    merged(stage(), json!({ "entities": { "left": square("red", -2), "right": square("green", 2) } }))
}

/// A red tablet of 6 x 4 that shows a blue world.
pub fn tablet() -> Value {
    let entities = json!({
        "tablet": { "fracture": { "size": [6, 4, 0.1], "count": 9, "material": "red", "assembled": 1 }, "shard": { "target": "vision" } },
        "vision": { "world": "future" },
        "wall": { "parent": "vision", "mesh": { "file": "square.obj", "material": "blue" }, "transform": { "translate": [0, 0, -2], "scale": 9 } },
    });
    merged(stage(), json!({ "entities": entities }))
}

/// To be referenced: a blue square of side 1, at Y = 2.
pub fn asset() -> Value {
    let tile = json!({ "mesh": { "file": "../square.obj", "material": "paint" }, "transform": { "translate": [0, 2, 0], "scale": 0.5 } });
    let chip = json!({
        "fracture": { "count": 2, "assembled": 1, "material": "paint", "crack_material": "paint" },
        "transform": { "translate": [0, -2, 0] },
    });
    json!({ "version": 1, "materials": { "paint": glow([0.0, 0.0, 1.0]) }, "entities": { "tile": tile, "chip": chip } })
}

pub fn with_reference(scene: Value) -> Value {
    merged(scene, json!({ "entities": { "prop": { "reference": { "file": "assets/prop.json" } } } }))
}
