//! Shots for checkpoints and farms, and the comparison of all their layers.

use serde_json::{Value, json};
use shardlight_components::data::layers::Layered;

use crate::lighting::solid;

/// A noisy ball that rolls over a floor for three frames, with every layer.
pub fn rolling() -> Value {
    let keys = json!({ "keys": [{ "frame": 0, "value": [-1, 0.8, 0] }, { "frame": 4, "value": [1, 0.8, 0] }] });
    let entities = json!({
        "main": { "camera": { "eye": [0, 2, 5], "look": [0, 0.6, 0] } },
        "floor": solid("plane", "clay", [0.0; 3], [9.0; 3]),
        "ball": { "mesh": { "file": "sphere.obj", "material": "steel" }, "transform": { "translate": keys, "scale": 0.8 } },
        "sun": { "light": { "type": "sun", "group": "key", "intensity": 2, "angle": 20 }, "transform": { "rotate": [-50, 30, 0] } },
        "sky": { "light": { "type": "dome", "color": 0.3 } },
    });
    let layers =
        "light_groups lobes bounces albedo normal depth position occlusion shadows cryptomatte mattes hologram";
    let render = json!({ "width": 43, "height": 27, "samples": 20, "frames": [1, 3], "layers": Vec::from_iter(layers.split(' ')) });
    let materials = json!({ "clay": { "type": "diffuse" }, "steel": { "metallic": 1, "roughness": 0.3 } });
    json!({ "version": 1, "render": render, "materials": materials, "entities": entities })
}

/// Asserts that every channel of every layer is the same within float rounding. An id may have any bits, so it must be equal.
#[track_caller]
pub fn assert_same_layers(own: &Layered, other: &Layered) {
    let channels = |all: &Layered| {
        let beauty = ("beauty".to_owned(), Vec::from_iter(all.beauty.iter().flat_map(|own| own.to_array())));
        let lights =
            all.lights.iter().map(|own| (own.name.clone(), own.pixels.iter().flat_map(|own| own.to_array()).collect()));
        Vec::from_iter([beauty].into_iter().chain(lights).chain(all.channels.clone()))
    };
    let (found, expected) = (channels(own), channels(other));
    assert_eq!((own.window, &own.manifests, found.len()), (other.window, &other.manifests, expected.len()));
    for ((name, found), (expected_name, expected)) in found.iter().zip(&expected) {
        let share = if name.starts_with("Crypto") { 0.0 } else { 2e-6 };
        let apart = found.iter().zip(expected).find(|(a, b)| a.is_nan() || (*a - *b).abs() > share * b.abs().max(1e-3));
        assert!(name == expected_name && apart.is_none(), "{name}: {apart:?}");
    }
}
