//! The sea against closed forms, and against plain glass, whose floor only paths can light.

use std::f32::consts::PI;

use glam::Vec3;
use serde_json::{Value, json};
use shardlight_tests::*;

const IOR: f32 = 1.33;

/// A grey floor 2 under still water, seen from straight above, under a sun that is `degrees` from the zenith.
fn sea(degrees: f32, changes: Value) -> Value {
    let plane = |material: &str, y: f32| json!({ "mesh": { "primitive": "plane", "material": material }, "transform": { "translate": [0, y, 0], "scale": 500 } });
    let water = json!({ "base_color": 1, "spec_trans": 1, "roughness": 0, "ior": IOR, "water": true, "transmittance": [0.3, 0.7, 0.9], "transmittance_distance": 2 });
    let scene = json!({
        "render": { "width": 16, "height": 16, "samples": 64, "max_bounces": 3 },
        "materials": { "sand": { "type": "diffuse", "base_color": 0.5 }, "water": water },
        "entities": {
            "main": { "camera": { "type": "orthographic", "size": 1, "eye": [0, 5, 0], "look": [0, 0, 0], "up": [0, 0, 1] } },
            "sea": plane("water", 0.0),
            "floor": plane("sand", -2.0),
            "sun": { "light": { "type": "sun", "angle": 0.5, "intensity": PI }, "transform": { "rotate": [degrees - 90.0, 0, 0] } },
        },
    });
    merged(scene, changes)
}

/// The share that gets through the surface, and the cosine under it.
fn entering(degrees: f32) -> (f32, f32) {
    let (sin, outer) = degrees.to_radians().sin_cos();
    let inner = (1.0 - (sin / IOR).powi(2)).sqrt();
    let [across, along] =
        [(outer - IOR * inner) / (outer + IOR * inner), (inner - IOR * outer) / (inner + IOR * outer)];
    (1.0 - 0.5 * (across * across + along * along), inner)
}

fn on_floor(degrees: f32) -> Vec3 {
    let (passed, inner) = entering(degrees);
    0.5 * passed * degrees.to_radians().cos() * Vec3::new(0.3, 0.7, 0.9).powf(1.0 / inner)
}

#[test]
fn a_small_sun_lights_the_floor_by_its_closed_form_without_noise() {
    let scratch = Scratch::default();
    for degrees in [15.0, 50.0, 75.0] {
        let picture = scratch.render(&sea(degrees, json!({ "render": { "max_bounces": 2 } })));
        let expected = on_floor(degrees) * Vec3::new(0.3, 0.7, 0.9) * entering(0.0).0 / (IOR * IOR);
        assert_close(picture.mean(), expected, 0.01);
        picture.pixels.iter().for_each(|own| assert_close(own.truncate(), expected, 0.06));
    }
}

#[test]
fn a_camera_under_water_sees_the_floor_and_the_shadow_that_the_bent_light_casts() {
    let (scratch, degrees) = (Scratch::default(), 50f32);
    let under = json!({ "render": { "max_bounces": 1 }, "entities": { "main": { "camera": { "eye": [0, -1, 0], "look": [0, -2, 0] } } } });
    assert_close(
        scratch.render(&sea(degrees, under.clone())).mean(),
        on_floor(degrees) * Vec3::new(0.3, 0.7, 0.9).powf(0.5),
        0.01,
    );
    let reach = 2.0 * entering(degrees).1.acos().tan() + 3.0 * degrees.to_radians().tan();
    let roof = json!({ "entities": { "roof": { "mesh": { "primitive": "plane" }, "transform": { "translate": [0, 3, reach], "scale": 0.6 } } } });
    assert_eq!(scratch.render(&sea(degrees, merged(under, roof))).mean(), Vec3::ZERO);
}

#[test]
fn murky_water_equals_plain_glass_under_a_light_that_paths_can_find() {
    let scratch = Scratch::default();
    for light in [json!({ "angle": 50 }), json!({ "type": "dome", "angle": null })] {
        let render = |is_water: bool| {
            let changes = json!({ "render": { "max_bounces": 40, "samples": 1024 }, "materials": { "water": { "water": is_water, "scattering": 0.8 } }, "entities": { "sun": { "light": light } } });
            scratch.render(&sea(40.0, changes)).mean()
        };
        assert_close(render(true), render(false), 0.03);
    }
}

#[test]
fn water_that_only_scatters_keeps_the_light_of_an_even_sky() {
    let changes = json!({
        "render": { "max_bounces": 200, "samples": 256 },
        "materials": { "sand": { "base_color": 1 }, "water": { "transmittance": 1, "scattering": 1.5 } },
        "entities": { "sun": { "light": { "type": "dome", "angle": null, "intensity": 1 } } },
    });
    assert_close(Scratch::default().render(&sea(0.0, changes)).mean(), [1.0; 3], 0.02);
}
