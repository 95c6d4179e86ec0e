//! Guides against closed forms, colliders and each other.

use glam::DVec3;
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_tests::characters::furthest;
use shardlight_tests::dynamics::*;
use shardlight_tests::lighting::with_entities;
use shardlight_tests::*;

use super::{assert_near, moving};

const GRAVITY: f64 = 9.81;

fn settled_tip(stiffness: f64) -> DVec3 {
    let scratch = Scratch::default();
    let scene = scratch.strand(DVec3::X, json!({ "stiffness": stiffness, "drape": 6 }));
    guides(&mut scratch.open(&scene), 1)[0][16] - DVec3::X
}

#[test]
fn a_stiff_cantilever_sags_as_a_beam_under_its_own_weight() {
    // The tip of a beam sags by w L^4 / 8 E I.
    for stiffness in [3.0, 50.0, 1000.0] {
        assert_near(-settled_tip(stiffness).y, 1.0 / (8.0 * stiffness), 0.01);
    }
}

/// The tip of the heavy elastica, whose angle below the level has a'' = -load (1 - s) cos a, found by shooting.
fn elastica(load: f64) -> DVec3 {
    let shoot = |mut bend: f64| {
        let (mut angle, mut tip, step) = (0.0f64, DVec3::ZERO, 1e-4);
        for along in (0..10_000).map(|own| f64::from(own) * step) {
            tip += DVec3::new(angle.cos(), -angle.sin(), 0.0) * step;
            (angle, bend) = (angle + bend * step, bend - load * (1.0 - along) * angle.cos() * step);
        }
        (bend, tip)
    };
    let halve = |[low, high]: [f64; 2], _| {
        if shoot(low.midpoint(high)).0 > 0.0 { [low, low.midpoint(high)] } else { [low.midpoint(high), high] }
    };
    shoot((0..40).fold([0.0, 0.5 * load], halve)[0]).1
}

#[test]
fn a_soft_cantilever_droops_as_the_elastica() {
    for stiffness in [0.5, 0.1] {
        let (found, expected) = (settled_tip(stiffness), elastica(1.0 / stiffness));
        assert!(found.distance(expected) < 0.005, "{found}, {expected}");
    }
}

fn undamped(changes: Value) -> Value {
    merged(json!({ "stiffness": 0, "damping": 0, "drag": 0, "drape": 0 }), changes)
}

#[test]
fn a_hanging_chain_swings_at_the_first_zero_of_bessels_function() {
    let scratch = Scratch::default();
    let mut stage = scratch.open(&scratch.strand(DVec3::new(0.05, -1.0, 0.0), undamped(json!({ "steps": 20 }))));
    let sway = Vec::from_iter((1..=130).map(|frame| mean(guides(&mut stage, frame)[0].iter().map(|own| own.x - 1.0))));
    let crossing =
        |(frame, own): (usize, &[f64])| (own[0] * own[1] < 0.0).then(|| frame as f64 + own[0] / (own[0] - own[1]));
    let crossings = Vec::from_iter(sway.windows(2).enumerate().filter_map(crossing));
    let half_period = (crossings[crossings.len() - 1] - crossings[0]) / (crossings.len() - 1) as f64 / 24.0;
    assert_near(std::f64::consts::PI / half_period, 0.5 * 2.404_826 * GRAVITY.sqrt(), 0.01);
}

#[test]
fn a_chain_in_a_steady_wind_hangs_straight_along_the_sum_of_drag_and_gravity() {
    let scratch = Scratch::default();
    let scene = windy(scratch.strand(DVec3::NEG_Y, json!({ "stiffness": 0, "drag": 3 })), [0.0, 0.0, 2.0], 0.0);
    let (chain, way) = (guides(&mut scratch.open(&scene), 150).remove(0), DVec3::new(0.0, -GRAVITY, 6.0).normalize());
    assert!(furthest(&chain, &Vec::from_iter((0..=16).map(|own| DVec3::X + way * f64::from(own) / 16.0))) < 1e-3);
}

#[test]
fn energy_never_grows_without_wind() {
    for stiffness in [0.0, 0.05, 2.0, 1000.0] {
        let scratch = Scratch::default();
        let start = DVec3::new(1.0, 0.6, 0.2).normalize();
        let mut stage = scratch.open(&scratch.strand(start, undamped(json!({ "stiffness": stiffness, "steps": 1 }))));
        let shapes = Vec::from_iter((1..=100).map(|frame| guides(&mut stage, frame).remove(0)));
        let energy = |pair: &[Vec<DVec3>]| {
            let (mut sum, mut before) = (0.0, start);
            for index in 1..=16 {
                let (point, mass) = (pair[1][index], if index == 16 { 0.5 } else { 1.0 } / 16.0);
                let (speed, edge) = (24.0 * point.distance(pair[0][index]), point - pair[1][index - 1]);
                let (spring, angle) = (
                    stiffness * GRAVITY * if index == 1 { 32.0 } else { 16.0 },
                    edge.cross(before).length().atan2(edge.dot(before)),
                );
                (sum, before) =
                    (sum + mass * (GRAVITY * point.y + 0.5 * speed * speed) + 0.5 * spring * angle * angle, edge);
            }
            sum
        };
        let all = Vec::from_iter([0.5 * GRAVITY * start.y].into_iter().chain(shapes.windows(2).map(energy)));
        assert!(all.windows(2).all(|own| own[1] <= own[0] + 1e-4), "{stiffness}: {all:?}");
        assert!(all[99] < all[0]);
    }
}

proptest! {
    #![proptest_config(crate::property_cases(12))]

    #[test]
    fn no_guide_stretches_by_a_hundredth_in_a_storm_on_a_skin_that_leaps(power in -3.0..5.0f64, steps in 1..4, segments in 1..12, seed in 0..99) {
        let dynamics = json!({ "stiffness": 10f64.powf(power), "steps": steps, "drape": 0, "run_up": 0, "volume": 0.5 });
        let scene = windy(furry(json!({ "guides": 12, "segments": segments, "seed": seed, "dynamics": dynamics })), [60.0, 0.0, 9.0], 2.0);
        let leap = json!({ "translate": moving([3, 5], [0.0; 3], [0.0, 9.0, 0.0]), "rotate": moving([4, 8], [0.0; 3], [0.0, 0.0, 400.0]) });
        let mut stage = Scratch::default().open(&with_entities(&scene, json!({ "skin": { "transform": leap } })));
        for guide in (1..=12).flat_map(|frame| guides(&mut stage, frame)) {
            prop_assert!(guide.windows(2).all(|own| (own[0].distance(own[1]) * f64::from(segments) / 0.5 - 1.0).abs() < 0.01));
        }
    }
}

/// Soft hair on the ball, which the slabs at these heights press on.
fn between(slabs: &[f64]) -> Value {
    let names = Vec::from_iter((0..slabs.len()).map(|own| format!("slab{own}")));
    let slab = |(name, top): (&String, &f64)| {
        (
            name.clone(),
            json!({ "mesh": { "file": "cube.obj" }, "transform": { "translate": [0, top + 5.0 * top.signum(), 0], "scale": 5 } }),
        )
    };
    let fur = furry(
        json!({ "length": 0.8, "guides": 80, "segments": 6, "dynamics": { "stiffness": 0.03, "colliders": names, "drape": 2 } }),
    );
    with_entities(&fur, Value::Object(names.iter().zip(slabs).map(slab).collect()))
}

#[test]
fn guides_lie_on_their_skin_and_on_the_ground() {
    let scratch = Scratch::default();
    let points = guides(&mut scratch.open(&between(&[-1.1])), 10).concat();
    assert!(points.iter().all(|own| own.length() > 0.98 && own.y > -1.1));
    assert!(points.iter().filter(|own| own.y < -1.05).count() > 30);
    let ghostly = with_entities(&between(&[]), json!({ "it": { "fur": { "dynamics": { "collides": false } } } }));
    assert!(guides(&mut scratch.open(&ghostly), 10).concat().iter().any(|own| own.length() < 0.8));
}

#[test]
fn guides_stay_calm_when_they_are_pinched_or_their_roots_are_buried() {
    for slabs in [&[-1.001, 1.001][..], &[-0.4]] {
        let mut stage = Scratch::default().open(&between(slabs));
        let [before, after] = [60, 61].map(|frame| guides(&mut stage, frame).concat());
        assert!(furthest(&before, &after) < 0.005, "{slabs:?}: {}", furthest(&before, &after));
    }
}

#[test]
fn springs_between_guides_keep_the_volume() {
    let loft = |volume: f64| {
        let dynamics = json!({ "stiffness": 0.05, "volume": volume, "drape": 1.5 });
        let scene = furry(
            json!({ "guides": 500, "zones": { "top": { "start": [0, 1, 0], "radius": 0.7, "fade": 0 } }, "dynamics": dynamics }),
        );
        mean(guides(&mut Scratch::default().open(&scene), 1).concat().iter().map(|own| own.length() - 1.0))
    };
    let [flat, full] = [0.0, 1.0].map(loft);
    assert!(full > 1.3 * flat, "{flat}, {full}");
}

#[test]
fn flawed_guides_are_repaired_and_reported_and_give_no_nan() {
    let scratch = Scratch::default();
    let scene = windy(scratch.strand(DVec3::X, json!({ "collides": true, "volume": 1 })), [5.0, 0.0, 0.0], 1.0);
    let flawed = json!([
        [[1, 0, 0], [2, 0, 0]],
        [[1, 0, 0], [2, 0.5, 0]],
        [[1, 0.5, 0], [1, 0.5, 0]],
        [[1, 0, 0.5], [1.5, 0, 0.5], [1.5, 0, 0.5], [2, 0, 0.5]],
        [[1, -0.5, 0], [1.6, -0.5, 0], [1.1, -0.5, 0], [1.6, -0.5, 0]],
    ]);
    scratch.scene("guides.json", &flawed);
    let mut stage = scratch.open(&scene);
    insta::assert_snapshot!(scratch.warnings(&mut stage).join("\n"));
    let all = guides(&mut stage, 20);
    assert_eq!(Vec::from_iter(all.iter().map(|own| (length(own) * 10.0).round())), [10.0, 10.0, 16.0]);
}
