//! Lights against closed forms. A white floor under irradiance E has radiance E / pi.

use std::f32::consts::{PI, TAU};

use glam::{Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_components::random::Random;
use shardlight_tests::*;

/// A tiny patch at the origin of a white floor in XY, under `lights`, which shine down by default.
fn floor_under(lights: Value) -> Value {
    let base = json!({
        "render": { "width": 8, "height": 8, "samples": 256, "max_bounces": 1 },
        "materials": { "white": { "type": "diffuse", "base_color": 1 }, "glow": glow([1.0; 3]) },
        "entities": {
            "main": { "camera": { "type": "orthographic", "size": 1e-3, "eye": [0, 0, 0.01] } },
            "floor": { "mesh": { "file": "square.obj", "material": "white" }, "transform": { "scale": 100 } },
        },
    });
    merged(base, json!({ "entities": lights }))
}

fn irradiance(scratch: &Scratch, scene: &Value) -> Vec3 {
    scratch.render(scene).mean() * PI
}

/// From a parallel rectangle of radiance 1, `height` above, that spans `x` and `y`.
fn from_rectangle(x: [f32; 2], y: [f32; 2], height: f32) -> f32 {
    let term = |a: f32, b: f32| a / a.hypot(height) * (b / a.hypot(height)).atan();
    let corner = |x: f32, y: f32| 0.5 * (term(x, y) + term(y, x));
    corner(x[1], y[1]) - corner(x[0], y[1]) - corner(x[1], y[0]) + corner(x[0], y[0])
}

fn at(x: f32, y: f32, z: f32) -> Value {
    json!([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, x, y, z, 1])
}

#[test]
fn a_quad_gives_its_form_factor_from_the_front_only() {
    let scratch = Scratch::default();
    for (width, z) in [(2.0, 1.0), (0.01, 3.0), (50.0, 0.05)] {
        let quad = json!({ "light": { "type": "quad", "width": width, "height": 1, "color": [1, 0.5, 0], "intensity": 4 }, "transform": { "translate": [0.5, 0.25, z] } });
        let expected = 4.0 * from_rectangle([0.5 - width / 2.0, 0.5 + width / 2.0], [-0.25, 0.75], z);
        assert_close(
            irradiance(&scratch, &floor_under(json!({ "key": quad }))),
            Vec3::new(1.0, 0.5, 0.0) * expected,
            2e-3,
        );
        let away = merged(quad, json!({ "transform": { "rotate": [180, 0, 0] } }));
        assert_eq!(irradiance(&scratch, &floor_under(json!({ "key": away }))), Vec3::ZERO);
    }
}

#[test]
fn a_quad_blocks_nothing_and_shows_in_mirrors_but_not_to_the_camera() {
    let scratch = Scratch::default();
    let quad = |z: f32| json!({ "light": { "type": "quad", "width": 2, "height": 2, "intensity": 3 }, "transform": { "translate": [0, 0, z] } });
    let scene = floor_under(json!({ "low": quad(1.0), "high": quad(2.0) }));
    let expected =
        3.0 * (from_rectangle([-1.0, 1.0], [-1.0, 1.0], 1.0) + from_rectangle([-1.0, 1.0], [-1.0, 1.0], 2.0));
    assert_close(irradiance(&scratch, &scene), [expected; 3], 3e-3);
    let mirror = json!({ "materials": { "white": { "type": "principled", "metallic": 1, "roughness": 0 } } });
    assert_close(scratch.render(&merged(scene.clone(), mirror)).mean(), [6.0; 3], 1e-3);
    let upward = scratch.render(&merged(scene, json!({ "entities": { "main": { "camera": { "look": [0, 0, 5] } } } })));
    assert!(upward.pixels.iter().all(|pixel| *pixel == Vec4::ZERO));
}

#[test]
fn a_glowing_mesh_equals_a_quad_from_either_side_and_on_glossy_surfaces() {
    let scratch = Scratch::default();
    let expected = from_rectangle([-0.5, 1.5], [-0.5, 0.5], 1.0);
    let mesh = |flip: f32| json!({ "mesh": { "file": "square.obj", "material": "glow" }, "transform": { "translate": [0.5, 0, 1], "scale": [1, 0.5 * flip, 1] } });
    for flip in [1.0, -1.0] {
        assert_close(irradiance(&scratch, &floor_under(json!({ "key": mesh(flip) }))), [expected; 3], 5e-3);
    }
    let glossy = |key: Value| {
        merged(
            floor_under(json!({ "key": key })),
            json!({ "materials": { "white": { "type": "principled", "metallic": 0.7, "roughness": 0.4 } } }),
        )
    };
    let quad = json!({ "light": { "width": 2 }, "transform": { "translate": [0.5, 0, 1] } });
    assert_close(scratch.render(&glossy(mesh(1.0))).mean(), scratch.render(&glossy(quad)).mean(), 0.01);
}

#[test]
fn instanced_lights_and_glowing_meshes_all_shine() {
    let scratch = Scratch::default();
    let places: Vec<_> = (0..100).map(|i| [(i % 10) as f32 * 0.5 - 2.0, (i / 10) as f32 * 0.5 - 2.0]).collect();
    let expected: f32 = places.iter().map(|[x, y]| from_rectangle([x - 0.2, x + 0.2], [y - 0.2, y + 0.2], 1.0)).sum();
    let copies = json!({ "instances": { "matrices": places.iter().map(|[x, y]| at(x * 5.0, y * 5.0, 5.0)).collect::<Vec<_>>() }, "transform": { "scale": 0.2 } });
    for source in [
        json!({ "light": { "width": 2, "height": 2 } }),
        json!({ "mesh": { "file": "square.obj", "material": "glow" } }),
    ] {
        assert_close(
            irradiance(&scratch, &floor_under(json!({ "many": merged(source, copies.clone()) }))),
            [expected; 3],
            0.01,
        );
    }
}

#[test]
fn points_spheres_and_spots_follow_the_inverse_square() {
    let scratch = Scratch::default();
    // It is 5 away, at a cosine of 0.8, which is 36.87 degrees.
    let lit = |light: Value| {
        irradiance(
            &scratch,
            &floor_under(
                json!({ "lamp": { "light": merged(json!({ "intensity": 50 }), light), "transform": { "translate": [3, 0, 4] } } }),
            ),
        )
    };
    assert_close(lit(json!({ "type": "point" })), [1.6; 3], 1e-3);
    assert_close(lit(json!({ "type": "point", "radius": 1.5 })), [1.6; 3], 2e-3);
    assert_close(lit(json!({ "type": "spot", "cone": 100, "blend": 0.2 })), [1.6; 3], 1e-3);
    assert_eq!(lit(json!({ "type": "spot", "cone": 72 })), Vec3::ZERO);
    let fade = (0.8 - 0.5) / (30f32.to_radians().cos() - 0.5);
    assert_close(lit(json!({ "type": "spot", "cone": 120, "blend": 0.5 })), [1.6 * fade * fade; 3], 1e-3);
}

#[test]
fn a_sun_gives_its_irradiance_at_any_size_and_casts_shadows() {
    let scratch = Scratch::default();
    for angle in [0.0, 0.53, 40.0] {
        let scene = floor_under(
            json!({ "sun": { "light": { "type": "sun", "intensity": 3, "angle": angle }, "transform": { "rotate": [0, 60, 0] } } }),
        );
        assert_close(irradiance(&scratch, &scene), [1.5; 3], 5e-3);
        let roof = json!({ "entities": { "roof": { "mesh": { "file": "square.obj" }, "transform": { "translate": [0, 0, 1], "scale": 50 } } } });
        assert_eq!(irradiance(&scratch, &merged(scene, roof)), Vec3::ZERO);
    }
}

#[test]
fn a_thousand_lights_sum_to_their_closed_forms_with_little_noise() {
    let (mut random, mut lights, mut expected) = (Random::new(1, 0), json!({}), 0.0);
    for number in 0..1000 {
        let (place, intensity) =
            (random.in_cube().as_vec3() * Vec3::new(20.0, 20.0, 0.5) + Vec3::Z, random.between(0.1, 9.0) as f32);
        lights[format!("lamp{number}")] = json!({ "light": { "type": "point", "intensity": intensity }, "transform": { "translate": place.to_array() } });
        expected += intensity * place.z / place.length().powi(3);
    }
    let picture = Scratch::default().render(&floor_under(lights));
    assert_close(picture.mean() * PI, [expected; 3], 5e-3);
    // Choosing evenly would leave each pixel about 60% off.
    picture.pixels.iter().for_each(|pixel| assert_close(pixel.truncate() * PI, [expected; 3], 0.06));
}

#[test]
fn a_dome_reads_its_map_by_the_stated_formula() {
    let scratch = Scratch::default();
    scratch.image("sky.exr", 64, 32, |x, y| Vec4::new((x as f32 + 0.5) / 64.0, (y as f32 + 0.5) / 32.0, 1.0, 1.0));
    for direction in [Vec3::NEG_Z, Vec3::X, Vec3::new(-1.0, 0.7, 0.4), Vec3::new(0.3, -0.8, 1.0)].map(Vec3::normalize) {
        let picture = scratch.render(&json!({
            "render": { "width": 2, "height": 2, "samples": 4 },
            "entities": {
                "main": { "camera": { "look": direction.to_array(), "fov": 0.01 } },
                "sky": { "light": { "type": "dome", "map": "sky.exr", "color": [1, 1, 0.25], "intensity": 2 } },
            },
        }));
        assert_close(
            picture.mean(),
            [1.0 + 2.0 * direction.x.atan2(-direction.z) / TAU, 2.0 * direction.y.acos() / PI, 0.5],
            1e-3,
        );
        assert_eq!(picture.pixels[0].w, 1.0);
    }
}

#[test]
fn a_dome_with_a_hard_sun_gives_the_sum_of_its_texels() {
    let scratch = Scratch::default();
    let radiance = |x: u32, y: u32| if (x, y) == (20, 50) { 5e4 } else { 0.3 + y as f32 / 128.0 };
    scratch.image("sky.exr", 256, 128, |x, y| Vec4::splat(radiance(x, y)));
    let from_texel = |i: u32| {
        let (azimuth, polar) = (((i % 256) as f32 + 0.5) / 256.0 * TAU - PI, ((i / 256) as f32 + 0.5) / 128.0 * PI);
        f64::from(
            radiance(i % 256, i / 256)
                * (-azimuth.cos() * polar.sin()).max(0.0)
                * polar.sin()
                * (TAU / 256.0)
                * (PI / 128.0),
        )
    };
    let expected = (0..256 * 128).map(from_texel).sum::<f64>() as f32;
    let sky = json!({ "light": { "type": "dome", "map": "sky.exr" } });
    assert_close(irradiance(&scratch, &floor_under(json!({ "sky": sky }))), [expected; 3], 3e-3);

    let hidden = merged(sky, json!({ "light": { "background": false } }));
    let scene = floor_under(
        json!({ "sky": hidden, "haze": { "light": { "type": "dome", "color": 0.5 } }, "sun": { "light": { "type": "sun", "intensity": 20 } } }),
    );
    assert_close(irradiance(&scratch, &scene), [expected + 0.5 * PI + 20.0; 3], 5e-3);
    assert_close(scratch.render(&merged(scene, json!({ "entities": { "floor": null } }))).mean(), [0.5; 3], 1e-6);
}
