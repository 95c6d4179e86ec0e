//! Furnaces and other known answers for materials and textures.

use glam::{Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_tests::*;

/// The middle of `file` with `material`, seen along -Z under an even white sky.
fn furnace(file: &str, material: Value) -> Value {
    json!({
        "render": { "width": 16, "height": 16, "samples": 128, "max_bounces": 64 },
        "materials": { "it": material },
        "entities": {
            "main": { "camera": { "type": "orthographic", "size": 1.3, "eye": [0, 0, 5] } },
            "thing": { "mesh": { "file": file, "material": "it" } },
            "sky": { "light": { "type": "dome" } },
        },
    })
}

/// The whole of a square with `material`, with nothing else.
fn poster(material: Value) -> Value {
    merged(furnace("square.obj", material), json!({ "entities": { "sky": null, "main": { "camera": { "size": 2 } } } }))
}

#[test]
fn a_convex_diffuse_body_in_a_furnace_shows_its_color() {
    let picture =
        Scratch::default().render(&furnace("sphere.obj", json!({ "type": "diffuse", "base_color": [0.8, 0.5, 0.2] })));
    picture.pixels.iter().for_each(|pixel| assert_close(pixel.truncate(), [0.8, 0.5, 0.2], 1e-4));
}

#[test]
fn a_glowing_room_sums_one_term_for_each_bounce() {
    let scratch = Scratch::default();
    let room = furnace("cube.obj", json!({ "type": "diffuse", "base_color": 0.5, "emission": 1 }));
    for bounces in [0, 1, 2, 5, 40] {
        let inside =
            json!({ "render": { "max_bounces": bounces }, "entities": { "main": { "camera": { "eye": [0, 0, 0] } } } });
        assert_close(scratch.render(&merged(room.clone(), inside)).mean(), [2.0 - 0.5f32.powi(bounces); 3], 5e-3);
    }
}

#[test]
fn lossless_materials_vanish_in_a_furnace() {
    let scratch = Scratch::default();
    let glass = json!({ "base_color": 1, "spec_trans": 1, "roughness": 0 });
    let all = [
        json!({ "base_color": 1, "metallic": 1, "roughness": 0 }),
        merged(glass.clone(), json!({ "thin": true })),
        merged(glass.clone(), json!({ "ior": 1 })),
        glass,
    ];
    for material in all {
        assert_close(scratch.render(&furnace("sphere.obj", material)).mean(), [1.0; 3], 5e-3);
    }
}

#[test]
fn rays_neither_hit_their_own_surface_nor_leak_300000_units_out() {
    let scratch = Scratch::default();
    let place = json!({ "translate": [3e5, -3e5, 2e5], "rotate": [20, 30, 40], "scale": 50 });
    let far = json!({ "entities": { "thing": { "transform": place }, "main": { "parent": "thing", "camera": { "size": 60 } } } });
    for file in ["sphere.obj", "cube.obj"] {
        let scene = merged(furnace(file, json!({ "type": "diffuse", "base_color": 0.5 })), far.clone());
        assert_close(scratch.render(&scene).mean(), [0.5; 3], 1e-4);
        let inside =
            json!({ "render": { "max_bounces": 3 }, "entities": { "main": { "camera": { "eye": [0, 0, 0] } } } });
        // Only a ray that starts within its offset of a second face can get out.
        assert!(scratch.render(&merged(scene, inside)).mean().x < 1e-3);
    }
}

#[test]
fn a_slab_absorbs_by_beer_and_lambert_and_reflects_by_fresnel() {
    let scratch = Scratch::default();
    let emerald = json!({ "base_color": 1, "spec_trans": 1, "roughness": 0, "ior": 1.5, "transmittance": [0.1, 0.9, 0.5], "transmittance_distance": 4 });
    let backlit = json!({
        "materials": { "lamp": glow([1.0; 3]) },
        "entities": { "sky": null, "lamp": { "mesh": { "file": "square.obj", "material": "lamp" }, "transform": { "translate": [0, 0, -2] } } },
    });
    // Light crosses 2 units, and then back and forth between faces that reflect 4%.
    let once = Vec3::new(0.1, 0.9, 0.5).powf(0.5);
    let expected = 0.96 * 0.96 * once / (1.0 - 0.04 * 0.04 * once * once);
    assert_close(scratch.render(&merged(furnace("cube.obj", emerald), backlit.clone())).mean(), expected, 3e-3);

    for (thin, file) in [(false, "cube.obj"), (true, "square.obj")] {
        let tinted = json!({ "base_color": [0.1, 0.8, 0.3], "spec_trans": 1, "roughness": 0, "ior": 1, "thin": thin });
        assert_close(scratch.render(&merged(furnace(file, tinted), backlit.clone())).mean(), [0.1, 0.8, 0.3], 0.01);
    }
}

#[test]
fn a_thin_sheet_passes_its_share_of_diffuse_light() {
    let leaf = json!({ "base_color": [0.2, 0.8, 0.4], "thin": true, "diff_trans": 1 });
    let behind = json!({ "entities": { "sun": { "light": { "type": "sun", "intensity": std::f32::consts::PI }, "transform": { "rotate": [180, 0, 0] } } } });
    assert_close(Scratch::default().render(&merged(poster(leaf), behind)).mean(), [0.1, 0.4, 0.2], 2e-3);
}

#[test]
fn light_under_the_surface_keeps_the_color_and_comes_out_in_the_shadow() {
    let scratch = Scratch::default();
    let wax =
        json!({ "base_color": [0.8, 0.5, 0.2], "ior": 1, "roughness": 0, "scatter_distance": [0.02, 0.01, 0.005] });
    assert_close(
        scratch.render(&furnace("cube.obj", wax.clone())).mean(),
        Vec3::new(0.8, 0.5, 0.2) * 41.0 / 42.0,
        0.05,
    );

    let behind = json!({ "entities": {
        "sky": null,
        "thing": { "transform": { "scale": [1, 1, 0.03] } },
        "sun": { "light": { "type": "sun" }, "transform": { "rotate": [180, 0, 0] } },
    } });
    let through = scratch.render(&merged(furnace("cube.obj", wax), behind)).mean();
    // The ratios of the base colour alone are 1.6 and 2.5; the distances add to them.
    assert!(through.x > 0.02 && through.x > 1.6 * through.y && through.y > 2.5 * through.z, "{through}");
}

#[test]
fn a_texture_stands_upright_and_eight_bits_go_through_srgb() {
    let scratch = Scratch::default();
    let quarters = image::RgbImage::from_fn(32, 32, |x, y| {
        image::Rgb([if x < 16 { 188 } else { 0 }, if y < 16 { 255 } else { 0 }, 0])
    });
    quarters.save(scratch.path("quarters.png")).unwrap();
    let picture =
        scratch.render(&poster(json!({ "base_color": 0, "emission": { "map": "quarters.png", "factor": 2 } })));
    assert_close(picture.at(3, 3), [1.006, 2.0, 0.0], 1e-3);
    assert_close(picture.at(12, 12), [0.0; 3], 1e-6);
    let shifted =
        json!({ "emission": { "map": { "file": "quarters.png", "offset": [0.5, 0], "color_space": "linear" } } });
    assert_close(scratch.render(&poster(shifted)).at(12, 12), [188.0 / 255.0, 0.0, 0.0], 1e-3);
}

#[test]
fn mipmaps_average_a_fine_pattern_in_linear_light_with_one_sample() {
    let scratch = Scratch::default();
    image::GrayImage::from_fn(500, 500, |x, y| image::Luma([255 * ((x + y) % 2) as u8]))
        .save(scratch.path("checks.png"))
        .unwrap();
    let picture =
        scratch.render(&merged(poster(json!({ "emission": "checks.png" })), json!({ "render": { "samples": 1 } })));
    picture.pixels.iter().for_each(|pixel| assert_close(pixel.truncate(), [0.5; 3], 0.02));
}

#[test]
fn cut_outs_let_views_and_shadows_through() {
    let scratch = Scratch::default();
    scratch.image("leaf.exr", 64, 1, |x, _| Vec3::ONE.extend(if x < 32 { 1.0 } else { 0.25 }));
    let scene = merged(
        poster(json!({ "type": "diffuse", "base_color": 0, "opacity": "leaf.exr" })),
        json!({
            "materials": { "white": { "type": "diffuse", "base_color": 1 } },
            "entities": {
                "wall": { "mesh": { "file": "square.obj", "material": "white" }, "transform": { "translate": [0, 0, -1] } },
                "sun": { "light": { "type": "sun", "angle": 0, "intensity": std::f32::consts::PI } },
            },
        }),
    );
    let picture = scratch.render(&scene);
    assert_eq!(picture.region(1..7, 0..16), Vec3::ZERO);
    assert_close(picture.region(9..15, 0..16), [0.75 * 0.75; 3], 0.03);
    let hard = scratch.render(&merged(scene, json!({ "materials": { "it": { "opacity_cutoff": 0.5 } } })));
    assert_close(hard.region(9..15, 0..16), [1.0; 3], 1e-4);
}

#[test]
fn normal_and_height_maps_tilt_the_shading() {
    let scratch = Scratch::default();
    let (normal, sun) =
        (Vec3::new(0.36, 0.48, 0.8), Vec3::new(30f32.to_radians().sin(), 0.0, 30f32.to_radians().cos()));
    scratch.image("normals.exr", 2, 2, |_, _| (normal * 0.5 + 0.5).extend(1.0));
    scratch.image("heights.exr", 64, 64, |x, _| Vec4::splat(1.0 - x as f32 / 64.0));
    let lit = |map: Value, rotate: [i32; 3]| {
        let sun = json!({ "light": { "type": "sun", "angle": 0, "intensity": std::f32::consts::PI }, "transform": { "rotate": rotate } });
        let scene = merged(
            poster(json!({ "type": "diffuse", "base_color": 1, "normal": map })),
            json!({ "entities": { "sun": sun } }),
        );
        scratch.render(&scene).region(4..12, 4..12)
    };
    assert_close(lit(json!("normals.exr"), [0, 30, 0]), [normal.dot(sun); 3], 1e-3);
    assert_close(lit(json!("normals.exr"), [-30, 0, 0]), [normal.dot(Vec3::new(0.0, sun.x, sun.z)); 3], 1e-3);
    // A fall of one hundredth over the width, a hundred times as strong, is a slope of 45 degrees.
    assert_close(lit(json!({ "map": "heights.exr", "factor": 100 }), [0, 30, 0]), [15f32.to_radians().cos(); 3], 1e-3);
}
