//! Projections, depth of field and coverage.

use serde_json::{Value, json};
use shardlight_tests::*;

/// A glowing square from -1 to 1, 4 units in front of `camera`.
fn square_through(camera: Value) -> Value {
    json!({
        "render": { "width": 32, "height": 16, "samples": 256 },
        "materials": { "glow": glow([1.0; 3]) },
        "entities": {
            "main": { "camera": merged(json!({ "eye": [0, 0, 4], "look": [0, 0, 0] }), camera) },
            "square": { "mesh": { "file": "square.obj", "material": "glow" } },
        },
    })
}

#[test]
fn fov_and_size_span_the_width_unless_told_otherwise() {
    let scratch = Scratch::default();
    let cameras = [
        json!({ "fov": 90 }),
        json!({ "fov": 53.130102, "fov_axis": "vertical" }),
        json!({ "type": "orthographic", "size": 8 }),
    ];
    for camera in cameras {
        let picture = scratch.render(&square_through(camera));
        assert_close(picture.region(12..20, 4..12), [1.0; 3], 1e-3);
        assert_close(picture.mean(), [0.125; 3], 1e-3);
        assert!(picture.pixels.iter().all(|pixel| pixel.w == pixel.x));
    }
}

#[test]
fn right_is_x_and_up_is_y() {
    let moved = json!({ "entities": { "square": { "transform": { "translate": [3, 1, 0] } } } });
    assert_close(
        Scratch::default().render(&merged(square_through(json!({ "fov": 90 })), moved)).region(24..32, 0..8),
        [1.0; 3],
        1e-3,
    );
}

#[test]
fn a_thin_lens_blurs_an_edge_over_its_circle_of_confusion() {
    let scratch = Scratch::default();
    for projection in [json!({ "fov": 90 }), json!({ "type": "orthographic", "size": 8 })] {
        let lens = |lens: Value| scratch.render(&square_through(merged(projection.clone(), lens)));
        assert_close(lens(json!({ "aperture": 1 })).region(12..20, 4..12), [1.0; 3], 1e-3);
        // Focused halfway, a point spreads over the aperture's own diameter: a radius of two pixels.
        let blurred = lens(json!({ "aperture": 1, "focus_distance": 2 }));
        assert_close(blurred.mean(), [0.125; 3], 5e-3);
        assert_eq!(blurred.region(22..32, 0..16).x, 0.0);
        // What a disc of radius r spills over an edge is 2 r / (3 pi) wide.
        assert_close(blurred.region(20..22, 7..9) * 2.0, [4.0 / (3.0 * std::f32::consts::PI); 3], 0.03);
    }
}
