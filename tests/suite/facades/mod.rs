//! Facades: their meshes, their light and their files.

mod files;
mod light;
mod mesh;

use serde_json::{Value, json};
use shardlight_tests::lighting::solid;
use shardlight_tests::{glow, merged};

/// A ball in a closed room from -3 to 3, with a glowing panel, a point light and a pillar. The floor is at Y = -1.
fn room(facade: Value) -> Value {
    let inside = |entity: Value| merged(entity, json!({ "parent": "set" }));
    let matte = |color: [f64; 3]| json!({ "type": "diffuse", "base_color": color });
    json!({
        "render": { "width": 40, "height": 30, "samples": 64, "max_bounces": 12 },
        "materials": {
            "wall": matte([0.6, 0.55, 0.5]),
            "red": matte([0.7, 0.1, 0.1]),
            "clay": matte([0.6; 3]),
            "panel": merged(glow([30.0, 26.0, 20.0]), json!({ "group": "panel" })),
        },
        "entities": {
            "main": { "camera": { "eye": [0.4, 0.3, 2], "look": [0, -0.4, 0], "fov": 70 } },
            "ball": solid("sphere", "clay", [0.0, -0.6, 0.0], [0.4; 3]),
            "baked": { "facade": merged(json!({ "set": ["set"], "resolution": 64, "samples": 16 }), facade), "transform": { "translate": [0, -0.3, 0], "rotate": [0, 20, 0] } },
            "set": {},
            "walls": inside(solid("cube", "wall", [0.0, 1.0, 0.0], [3.0, 2.0, 3.0])),
            "pillar": inside(solid("cube", "red", [-1.3, 0.0, -1.4], [0.3, 1.0, 0.3])),
            "panel": inside(solid("cube", "panel", [1.5, 2.5, 0.0], [0.4, 0.03, 0.4])),
            "bulb": inside(json!({ "light": { "type": "point", "group": "bulb", "color": [0.5, 0.7, 1], "intensity": 3 }, "transform": { "translate": [-2, 1.5, 1] } })),
        },
    })
}

fn full_set() -> Value {
    room(json!({ "show": "off" }))
}
