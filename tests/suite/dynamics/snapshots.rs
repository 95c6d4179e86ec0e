//! What each system of fur and cloth derives.

use glam::DVec3;
use serde_json::json;
use shardlight_tests::characters::alone;
use shardlight_tests::crowds::{posts, with_crowd};
use shardlight_tests::dynamics::*;
use shardlight_tests::lighting::with_entities;
use shardlight_tests::*;

use super::growth::lawn;

fn rows(all: impl IntoIterator<Item = impl AsRef<[DVec3]>>) -> String {
    let point = |own: &DVec3| crate::snapshots::rounded(((own * 100.0).round() / 100.0).to_array());
    all.into_iter().map(|row| Vec::from_iter(row.as_ref().iter().map(point)).join(" ") + "\n").collect()
}

#[test]
fn furs_are_groomed() {
    let scene = lawn(json!({ "guides": 3, "segments": 2, "length": 1, "comb": [1, 0, 0], "lean": 30, "bend": 60 }));
    let all = guides(&mut Scratch::default().open(&scene), 1);
    assert!(((all[0][1] - all[0][0]).angle_between(DVec3::Z).to_degrees() - 45.0).abs() < 1e-3);
    insta::assert_snapshot!(rows(all));
}

#[test]
fn hairs_are_grown() {
    let scene = lawn(json!({ "count": 4, "segments": 2, "clumps": 1, "clumping": 0.2, "unevenness": 0.5 }));
    let all = hairs(&mut Scratch::default().open(&scene), 1);
    assert!(all.len() == 4 && all.iter().all(|hair| hair[0].z.abs() < 0.01 && hair[2].z > hair[1].z), "{all:?}");
    insta::assert_snapshot!(rows(all));
}

#[test]
fn coats_are_planned_and_stepped() {
    let scratch = Scratch::default();
    let scene = scratch.strand(DVec3::X, json!({ "stiffness": 0.1, "drape": 0 }));
    let mut stage = scratch.open(&with_entities(&scene, json!({ "it": { "fur": { "segments": 3 } } })));
    let all = [1, 5, 9, 99].map(|frame| guides(&mut stage, frame).remove(0));
    assert!(all.iter().all(|guide| (length(guide) - 1.0).abs() < 0.02), "it keeps its length: {all:?}");
    assert!(all.is_sorted_by(|a, b| a[3].y > b[3].y), "its tip sinks: {all:?}");
    insta::assert_snapshot!(rows(all));
}

#[test]
fn cloths_are_planned_and_shaped() {
    let cloth = json!({ "cloth": { "cells": [2, 2], "flare": 2, "curl": 90, "drape": 0, "frozen": true }, "transform": { "translate": [0, 2, 0] } });
    let all = sheet(&mut Scratch::default().open(&alone(cloth)), "it", 1);
    assert!((all[6].distance(all[8]) / all[0].distance(all[2]) - 2.0).abs() < 0.03, "the hem flares: {all:?}");
    insta::assert_snapshot!(rows(all.chunks(3)));
}

#[test]
fn parades_are_planned_and_herds_are_dressed() {
    let scratch = Scratch::default();
    let places = [[0.0, -3.0], [0.0, -15.0], [0.0, -35.0], [0.0, -150.0], [0.0, 40.0]];
    let scene = with_entities(
        &caped(json!({ "groups": posts(places) })),
        json!({ "main": { "camera": { "eye": [0, 1, 0], "look": [0, 1, -1] } } }),
    );
    let bare = with_crowd(&scene, json!({ "characters": { "man": { "props": null } } }));
    let levels = Vec::from_iter(scratch.muster(&scene).agents.iter().map(|own| own.dynamics));
    let [dressed, bare] = [scene, bare].map(|own| scratch.open(&own).summary().stats.instances);
    assert_eq!(dressed - bare, 4, "the agent behind the camera has no cape drawn");
    insta::assert_snapshot!(format!("levels {levels:?}, {} capes drawn", dressed - bare));
}
