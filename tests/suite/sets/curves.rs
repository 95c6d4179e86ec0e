//! Curves against closed forms, and against many spheres along the spline.

use glam::Vec3;
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_components::random::Random;
use shardlight_systems::Stage;
use shardlight_tests::sets::*;
use shardlight_tests::*;

use crate::snapshots::rounded;

fn open(scratch: &Scratch, curves: &[Vec<Vec3>], changes: Value) -> Stage {
    scratch.scene(
        "curves.json",
        &Value::from_iter(curves.iter().map(|own| Value::from_iter(own.iter().map(|point| json!(point.to_array()))))),
    );
    let scene =
        lit(json!({ "it": { "curves": merged(json!({ "file": "curves.json", "material": "white" }), changes) } }));
    scratch.open(&merged(scene, json!({ "materials": { "white": { "type": "diffuse", "base_color": 1 } } })))
}

/// By de Boor's algorithm, with a mirrored point at each end.
fn on_spline(points: &[Vec3], along: f32) -> Vec3 {
    let last = points.len() - 1;
    let all = [&[2.0 * points[0] - points[1]], points, &[2.0 * points[last] - points[last - 1]]].concat();
    let span = ((along * last as f32) as usize).min(last - 1);
    let (t, mut own) = (along * last as f32 - span as f32, [0, 1, 2, 3].map(|step| all[span + step]));
    for round in 1..4 {
        for index in (round..4).rev() {
            own[index] = own[index - 1].lerp(own[index], (t + (3 - index) as f32) / (4 - round) as f32);
        }
    }
    own[3]
}

proptest! {
    #![proptest_config(crate::property_cases(12))]

    #[test]
    fn a_ray_stops_on_the_first_tube_in_its_way(seed: u64, length in 2usize..7, count in 1usize..40) {
        let (scratch, random) = (Scratch::default(), &mut Random::new(seed, 0));
        let mut curve = |_| {
            let (start, way) = (random.in_cube().as_vec3(), random.direction().as_vec3());
            Vec::from_iter((0..length).map(|step| start + way * 0.5 * step as f32 + random.in_cube().as_vec3() * 0.1))
        };
        let curves = Vec::from_iter((0..count).map(&mut curve));
        let along = || (0..=600).map(|step| step as f32 / 600.0);
        let spheres = Vec::from_iter(curves.iter().flat_map(|own| along().map(|along| (on_spline(own, along), 0.05 - 0.03 * along, along))));
        let depth = |point: Vec3, ends: f32| {
            let inner = spheres.iter().filter(|own| (ends..=1.0 - ends).contains(&own.2));
            inner.map(|(middle, radius, _)| radius - point.distance(*middle)).fold(f32::MIN, f32::max)
        };
        let mut ray = |_| {
            let (aim, way) = (spheres[random.bits() as usize % spheres.len()].0 + random.in_cube().as_vec3() * 0.05, random.direction().as_vec3());
            (aim - way * 9.0, way)
        };
        let rays = Vec::from_iter((0..40).map(&mut ray));
        let found = distances(&open(&scratch, &curves, json!({ "width": [0.1, 0.04] })), rays.clone());
        prop_assert!(found.iter().flatten().count() > 8);
        for ((from, way), found) in rays.into_iter().zip(found) {
            prop_assert!(found.is_none_or(|own| depth(from + way * own, 0.0) > -0.004), "it stops in the air");
            let passed = spheres.iter().filter(|own| (0.15..0.85).contains(&own.2)).filter_map(|&(middle, radius, _)| {
                let (ahead, radius) = ((middle - from).dot(way), radius - 0.004);
                Some(radius * radius - (from + way * ahead).distance_squared(middle)).filter(|own| *own > 0.0).map(|own| ahead - own.sqrt())
            });
            let first = passed.fold(f32::INFINITY, f32::min);
            prop_assert!(found.unwrap_or(f32::INFINITY) <= first + 0.004, "{found:?} is beyond {first}");
        }
    }
}

#[test]
fn a_tube_is_shaded_as_a_cylinder_and_takes_its_colours_from_root_to_tip() {
    let (scratch, line) = (Scratch::default(), Vec::from_iter([-3.0, -1.0, 1.0, 3.0].map(|x| Vec3::X * x)));
    let picture = Picture::of(&open(
        &scratch,
        &[line],
        json!({ "width": [4, 4], "root_color": [1, 0, 1], "tip_color": [0, 1, 1] }),
    ));
    for (x, y) in [(-2.0625, 0.0625), (0.0625, 1.0625), (1.5625, -1.5625)] {
        let (along, cos) = ((x + 3.0) / 6.0, (1.0f32 - y * y / 4.0).sqrt());
        assert_close(picture.seen(x, y), Vec3::new(1.0 - along, along, 1.0) * cos, 0.02);
    }
}

#[test]
fn a_ribbon_lies_across_its_bend_and_tapers() {
    let (scratch, arch) =
        (Scratch::default(), vec![Vec3::new(-3.0, 0.0, 0.0), Vec3::Z * 0.3, Vec3::new(3.0, 0.0, 0.0)]);
    let stage = open(&scratch, std::slice::from_ref(&arch), json!({ "shape": "flat", "width": [2, 0] }));
    assert!((Picture::of(&stage).pixels.iter().map(|own| own.w).sum::<f32>() / 64.0 - 6.0).abs() < 0.05);
    let found = distances(&stage, [0.0, 0.49, 0.51].map(|y| (Vec3::new(0.0, y, 1.0), Vec3::NEG_Z)));
    let top = 1.0 - on_spline(&arch, 0.5).z;
    assert!(found[..2].iter().all(|own| (own.unwrap() - top).abs() < 1e-4) && found[2].is_none(), "{found:?}");
}

#[test]
fn curves_under_an_even_sky_keep_its_light() {
    for shape in ["round", "flat"] {
        let grass = json!({ "curves": { "shape": shape, "width": [0.3, 0.1], "bend": 120, "material": "white" }, "scatter": { "surface": "floor", "count": 40 } });
        let scene = lit(
            json!({ "sun": { "light": { "type": "dome", "angle": null, "intensity": 1 } }, "grass": grass, "floor": { "mesh": { "file": "square.obj" }, "hidden": true } }),
        );
        let changes = json!({ "materials": { "white": { "type": "diffuse", "base_color": 1 } }, "render": { "max_bounces": 60, "samples": 64 } });
        let stage = Scratch::default().open(&merged(scene, changes));
        assert_eq!((tally(&stage).curves, tally(&stage).instances), (40, 0));
        assert_close(Picture::of(&stage).region(24..40, 16..32), [1.0; 3], 0.02);
    }
}

#[test]
fn a_curve_grows_to_its_length_and_bend() {
    let describe = |bend: f32| {
        let stage = Scratch::default()
            .open(&json!({ "entities": { "it": { "curves": { "length": 2, "bend": bend, "width": [0, 0.002] } } } }));
        let (bounds, turn) = (stage.summary().worlds[0].1, bend.max(0.01).to_radians());
        assert_close(bounds.max.into(), Vec3::new(0.0, turn.min(1.57).sin(), 1.0 - turn.cos()) * 2.0 / turn, 0.09);
        format!("{bend}: to {}\n", rounded(bounds.max.to_array()))
    };
    insta::assert_snapshot!([0.0, 45.0, 90.0, 180.0].map(describe).concat());
}
