//! Crowds: from their motion to their pictures.

mod clipping;
mod detail;
mod errors;
mod files;
mod import;
mod looks;
mod simulation;
mod snapshots;
mod variations;

use serde_json::{Value, json};
use shardlight_tests::merged;

/// `scene` through a camera that shows X from -4 to 4 and Y from -2 to 2 at 10 pixels a unit. A matte face toward it
/// has its base colour, and the material `white` is one.
fn from_the_front(scene: Value) -> Value {
    let entities = json!({
        "main": { "camera": { "type": "orthographic", "size": 8, "eye": [0, 0, 20] } },
        "sun": { "light": { "type": "sun", "angle": 0, "intensity": std::f64::consts::PI } },
    });
    let render = json!({ "width": 80, "height": 40, "samples": 4, "max_bounces": 1 });
    let materials = json!({ "white": { "type": "diffuse", "base_color": 1 } });
    merged(json!({ "render": render, "materials": materials, "entities": entities }), scene)
}

/// A level, white floor at Y = 0.
fn floor() -> Value {
    json!({ "mesh": { "primitive": "plane", "material": "white" }, "transform": { "scale": 200 } })
}
