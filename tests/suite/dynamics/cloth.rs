//! Curtains, flags and capes, and their layering with fur.

use glam::DVec3;
use serde_json::{Value, json};
use shardlight_tests::characters::{alone, figure, furthest, place};
use shardlight_tests::dynamics::*;
use shardlight_tests::lighting::with_entities;
use shardlight_tests::*;

use super::{assert_near, moving};

fn hung(cloth: Value) -> Value {
    alone(json!({ "cloth": cloth }))
}

fn column(points: &[DVec3], x: usize) -> Vec<DVec3> {
    points.iter().skip(x).step_by(17).copied().collect()
}

#[test]
fn a_curtain_hangs_still_at_its_length_and_keeps_that_in_gusts() {
    let scratch = Scratch::default();
    let mut calm = scratch.open(&hung(json!({})));
    assert!(sheet(&mut calm, "it", 20)[16 * 17].distance(DVec3::new(-0.5, -1.0, 0.0)) < 2e-3);
    let mut stage = scratch.open(&windy(hung(json!({})), [1.0, 0.0, 5.0], 1.0));
    for points in (1..40).map(|frame| sheet(&mut stage, "it", frame)) {
        (0..17).for_each(|x| assert_near(length(&column(&points, x)), 1.0, 0.01));
    }
    assert!(sheet(&mut stage, "it", 40)[16 * 17].z > 0.4);
}

#[test]
fn a_loose_cloth_falls_freely() {
    let mut stage = Scratch::default().open(&hung(json!({ "pinned": "nothing", "drag": 0, "drape": 0, "run_up": 0 })));
    assert_near(sheet(&mut stage, "it", 25)[0].y, -0.5 * 9.81, 0.01);
}

#[test]
fn a_flag_flies_downwind_and_flutters_and_hangs_without_wind() {
    let (scratch, flag) = (Scratch::default(), hung(json!({ "pinned": "side", "size": [1.5, 1] })));
    let mut stage = scratch.open(&windy(flag.clone(), [8.0, 0.0, 0.0], 0.0));
    let tips = Vec::from_iter(
        (30..60).map(|frame| sheet(&mut stage, "it", frame)[8 * 17 + 16] - DVec3::new(-0.75, -0.5, 0.0)),
    );
    assert!(
        tips.iter().all(|own| own.x > 1.0)
            && tips.iter().any(|own| own.z > 0.02)
            && tips.iter().any(|own| own.z < -0.02),
        "{tips:?}"
    );
    assert!(sheet(&mut scratch.open(&flag), "it", 90)[16].y < -0.7);
}

/// A cloth `veil` that is dropped on the ball and keeps out of `collider`.
fn veiled(fur: Value, collider: &str) -> Value {
    let cloth = json!({ "size": [2.4, 2.4], "cells": [20, 20], "pinned": "nothing", "colliders": [collider], "drape": 1.5, "frozen": true });
    let veil = json!({ "cloth": cloth, "transform": { "translate": [0, 1.6, 1.2], "rotate": [90, 0, 0] } });
    with_entities(
        &furry(merged(json!({ "guides": 400, "length": 0.4, "lean": 10, "bend": 0 }), fur)),
        json!({ "veil": veil }),
    )
}

#[test]
fn a_cloth_drapes_over_a_ball_and_stays_frozen() {
    let mut stage = Scratch::default().open(&veiled(json!({}), "skin"));
    let points = sheet(&mut stage, "veil", 1);
    assert!(
        points.iter().all(|own| own.length() > 0.995) && points[220].distance(DVec3::Y) < 0.1 && points[0].y < 0.3,
        "{}",
        points[220]
    );
    assert_eq!(sheet(&mut stage, "veil", 30), points);
}

#[test]
fn cloth_lies_on_a_proxy_of_the_hair_and_the_hair_gives_way_to_it() {
    let scratch = Scratch::default();
    let mut through = Vec::new();
    for colliders in [json!([]), json!(["veil"])] {
        let mut stage = scratch.open(&veiled(json!({ "dynamics": { "stiffness": 2, "colliders": colliders } }), "it"));
        let (cloth, all) = (sheet(&mut stage, "veil", 1), guides(&mut stage, 1));
        assert!((1.15..1.35).contains(&cloth[220].length()), "{}", cloth[220]);
        let over = |point: DVec3| {
            cloth.iter().max_by(|a, b| a.normalize().dot(point).total_cmp(&b.normalize().dot(point))).unwrap().length()
        };
        through.push(all.iter().filter(|own| own[0].y > 0.85 && own[4].length() > over(own[4]) + 0.02).count());
    }
    assert!(through[0] > 15 && through[1] == 0, "{through:?}");
}

#[test]
fn a_cape_goes_with_its_joint_and_trails() {
    let scratch = Scratch::default();
    let limb = scratch.limb(
        json!({ "pose": { "controls": { "upper": { "rotate": moving([1, 13], [0.0; 3], [80.0, 0.0, 0.0]) } } } }),
    );
    let scene = with_entities(&limb, json!({ "cape": { "cloth": { "carrier": "it", "joint": "tip" } } }));
    let mut stage = scratch.open(&scene);
    let (tip, points) = (place(&figure(&mut stage, "it", 10.0), "tip"), sheet(&mut stage, "cape", 10));
    assert!(furthest(&[tip], &[points[8]]) < 1e-4 && points[16 * 17 + 8].z < tip.z - 0.4);
}

#[test]
fn strands_stand_in_for_a_sheet() {
    let all = hairs(&mut Scratch::default().open(&hung(json!({ "strands": 40, "size": [0.1, 1] }))), 1);
    assert!(all.len() == 40 && all.iter().all(|own| own[0].length() < 0.06 && (0.6..1.01).contains(&length(own))));
}
