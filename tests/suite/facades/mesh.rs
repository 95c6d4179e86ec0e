//! The mesh of a facade, against rays into the set itself.

use glam::Vec3;
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_components::random::Random;
use shardlight_render::Ray;
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use super::{full_set, room};

const CENTER: Vec3 = Vec3::new(0.0, -0.3, 0.0);

/// How far each of `count` rays from `eye` gets in `scene`, without the ball. The box behind a facade does not count.
fn depths(scratch: &Scratch, scene: &Value, eye: Vec3, count: usize) -> Vec<f32> {
    let (stage, mut random) = (scratch.open(&with_entities(scene, json!({ "ball": null }))), Random::new(1, 1));
    let rays = Vec::from_iter((0..count).map(|_| Ray::new(0, eye, random.direction().as_vec3(), f32::INFINITY)));
    let found = stage.tracer().unwrap().scene.closest_distances(Default::default(), &rays).into_iter().zip(&rays);
    found.map(|(own, ray)| own.filter(|own| ray.at(*own).length() < 6.0).unwrap_or(f32::INFINITY)).collect()
}

/// The shares of the rays from `eye` that get out, and that end more than 5% from where they should.
fn faults(facade: Value, eye: Vec3) -> [f32; 2] {
    let (scratch, facade) = (Scratch::default(), merged(json!({ "samples": 1, "resolution": 96 }), facade));
    let [truth, found] = [full_set(), room(facade)].map(|own| depths(&scratch, &own, eye, 40_000));
    let share = |is_fault: fn(f32) -> bool| {
        found.iter().zip(&truth).filter(|own| is_fault(own.0 / own.1)).count() as f32 / 40_000.0
    };
    [share(f32::is_infinite), share(|ratio| ratio.is_finite() && (ratio - 1.0).abs() > 0.05)]
}

#[test]
fn from_its_own_point_it_has_the_depths_of_the_set_and_no_hole() {
    let [holes, wrong] = faults(json!({}), CENTER);
    assert!(holes == 0.0 && wrong < 0.004, "{holes}, {wrong}");
}

#[test]
fn a_step_aside_shows_no_sheets_and_layers_and_points_fill_what_was_hidden() {
    let eye = Vec3::new(1.0, 0.2, -1.6);
    let [holes, sheets] = faults(json!({ "layers": 1 }), eye);
    assert!(holes > 0.01 && sheets < 0.004, "one layer is torn at the pillar: {holes}, {sheets}");
    let [left, wrong] = faults(json!({}), eye);
    assert!(left < 0.1 * holes && wrong < 0.006, "{left}, {wrong}");
    let behind = Vec3::new(-2.2, 0.0, -2.5);
    let [alone, paired] = [json!([]), json!([[-1.2, 0.3, -3.1]])]
        .map(|points| faults(json!({ "points": points }), behind).iter().sum::<f32>());
    assert!(paired < 0.25 * alone, "a second point has the pillar's back: {paired}, {alone}");
}

#[test]
fn flat_walls_take_few_triangles_at_the_same_error() {
    let scratch = Scratch::default();
    let truth = depths(&scratch, &full_set(), CENTER, 20_000);
    let [(adaptive, few), (uniform, many)] = [0.003, 0.0].map(|tolerance| {
        let scene = room(json!({ "tolerance": tolerance, "layers": 1, "samples": 8 }));
        let errors = depths(&scratch, &scene, CENTER, 20_000)
            .into_iter()
            .zip(&truth)
            .map(|(own, truth)| (own / truth - 1.0).abs());
        (errors.sum::<f32>(), capture(&mut scratch.open(&scene), &scratch.path("it.facade")).mesh.triangles.len())
    });
    assert_eq!(many, 6 * 64 * 64 * 2 + 12);
    assert!(few * 4 < many && adaptive < 1.1 * uniform, "{few} triangles, {adaptive} against {uniform}");
}

#[test]
fn the_worlds_hold_what_each_way_of_showing_asks_for() {
    let (scratch, mut text) = (Scratch::default(), String::new());
    for (show, meshes) in [("off", 4), ("lighting", 4), ("visible", 2)] {
        let summary = scratch.open(&room(json!({ "show": show, "resolution": 16, "samples": 1 }))).summary();
        let stats = summary.stats;
        assert_eq!((stats.instances, stats.lights), (meshes, 1));
        text += &format!(
            "{show}: {} meshes, {} of which glow, groups {:?}\n",
            stats.instances, stats.mesh_lights, summary.groups
        );
    }
    insta::assert_snapshot!("facades", text);
}

proptest! {
    #![proptest_config(crate::property_cases(8))]

    #[test]
    fn an_empty_room_has_no_crack_from_anywhere(
        turn in prop::array::uniform3(-90.0..90.0f64),
        eye in prop::array::uniform3(-0.6..0.6f32),
        resolution in 40..90u32,
        primitive in prop::sample::select(vec!["cube", "sphere", "cylinder"]),
    ) {
        let (scratch, walls) = (Scratch::default(), json!({ "mesh": { "primitive": primitive }, "transform": { "rotate": turn, "translate": [0, 0, 0], "scale": [3, 2.5, 3] } }));
        let scene = room(json!({ "samples": 1, "resolution": resolution, "tolerance": 0.02 }));
        let scene = with_entities(&scene, json!({ "walls": walls, "pillar": null, "panel": null }));
        prop_assert!(depths(&scratch, &scene, eye.into(), 30_000).iter().all(|own| own.is_finite()));
        // Every edge has a triangle on each side.
        let mesh = capture(&mut scratch.open(&scene), &scratch.path("it.facade")).mesh.clone();
        let edges = std::collections::HashSet::<_>::from_iter(mesh.triangles.iter().rev().skip(12).flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]));
        prop_assert!(edges.iter().all(|&[from, to]| edges.contains(&[to, from])));
    }
}
