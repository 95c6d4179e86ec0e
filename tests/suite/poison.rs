//! Numbers that are not finite, and shapes without a size, must spoil no layer of a picture.

use glam::Vec4;
use serde_json::{Value, json};
use shardlight_components::data::layers::Layered;
use shardlight_systems::Stage;
use shardlight_tests::farms::rolling;
use shardlight_tests::lighting::*;
use shardlight_tests::*;

#[track_caller]
fn assert_finite(all: &Layered, case: &Value) {
    let lights = all.lights.iter().flat_map(|own| &own.pixels).flat_map(|own| own.to_array());
    let mut numbers =
        all.beauty.iter().flat_map(|own| own.to_array()).chain(lights).chain(all.channels.values().flatten().copied());
    assert!(numbers.all(f32::is_finite) && Picture::beauty(all).mean().min_element() > 0.01, "{case}");
}

/// What has no shape to be worked from is refused, with its cause.
#[track_caller]
fn assert_harmless(scratch: &Scratch, changes: &Value, refusal: &str) {
    match Stage::open(&scratch.scene("scene.json", &merged(shot(), changes.clone())), &[]) {
        Ok(mut stage) => assert_finite(&develop(&mut stage), changes),
        Err(problem) => assert!(problem.to_string().contains(refusal), "{changes}: {problem}"),
    }
}

fn shot() -> Value {
    with_render(&rolling(), json!({ "width": 24, "height": 16, "samples": 8, "denoise": true, "denoiser": "builtin" }))
}

#[test]
fn broken_geometry_leaves_every_layer_finite() {
    let scratch = Scratch::default();
    let broken = [
        format!("{CUBE}v nan 0 0\nv inf 1 1\nv 1e30 0 0\nf 1 2 9\nf 3 10 11\n"),
        format!("{CUBE}v 0 2 0\nv 1e-30 2 0\nv 0 2 1e-30\nf 9 10 11\nf 1 1 1\nf 1 2 1\nf 1 2 3 2 1\n"),
        format!("{SQUARE}vn nan 0 0\nvn 0 0 0\nvn inf 1e38 -inf\nv 0 0 1\nf 1//1 2//2 5//3\nf 2//2 3//2 5//2\n"),
        "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt nan 0\nvt inf 1e38\nvt 0 0\nf 1/1 2/2 3/3\nf 1/3 3/3 4/3\n".into(),
        "v -1 -1 0 nan 0 0\nv 1 -1 0 inf 1 1\nv 1 1 0 -5 1e38 1\nf 1 2 3\n".into(),
    ];
    scratch.image("map.exr", 2, 2, |x, y| Vec4::new(x as f32, y as f32, 1.0, 1.0));
    let uses = [
        json!({}),
        json!({ "materials": { "steel": { "base_color": "map.exr", "normal": "map.exr", "anisotropic": 0.8, "vertex_colors": true } } }),
        json!({ "materials": { "steel": { "emission": "map.exr", "metallic": 0, "spec_trans": 1 } } }),
        json!({ "entities": { "ball": { "mesh": { "subdivision": 2 } } } }),
        json!({ "entities": { "fur": { "fur": { "surface": "ball", "count": 300, "guides": 20, "dynamics": { "run_up": 2 } } } } }),
        json!({ "entities": { "grass": { "curves": {}, "scatter": { "surface": "ball", "count": 50 } } } }),
    ];
    for text in broken {
        scratch.write("sphere.obj", &text);
        for changes in &uses {
            assert_harmless(&scratch, changes, "cannot be subdivided: face ");
        }
    }
}

#[test]
fn things_without_a_size_leave_every_layer_finite() {
    let scratch = Scratch::default();
    let flat = |entity: Value, scale: Value| {
        merged(entity, json!({ "transform": { "translate": [0, 1, 1], "scale": scale } }))
    };
    for scale in [json!(0), json!([1, 1, 0]), json!([0, 1, 1]), json!(1e-30)] {
        for entity in [
            json!({ "mesh": { "file": "cube.obj" } }),
            json!({ "mesh": { "file": "cube.obj", "material": "glow" } }),
            json!({ "light": { "type": "quad" } }),
            json!({ "light": { "type": "point" } }),
            json!({ "light": { "type": "sun" } }),
            json!({ "light": { "type": "dome", "color": 0.1 } }),
            json!({ "curves": {} }),
            json!({ "cloth": { "cells": [2, 2], "run_up": 2 } }),
        ] {
            let changes =
                json!({ "materials": { "glow": glow([1.0; 3]) }, "entities": { "it": flat(entity, scale.clone()) } });
            assert_harmless(&scratch, &changes, "cloth: it has a scale of zero");
        }
    }
}

#[test]
fn texels_that_are_not_finite_leave_every_layer_finite() {
    let scratch = Scratch::default();
    let texel = |x, y| Vec4::splat([f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -3.0, 3e38, 0.5][(x + 3 * y) as usize]);
    scratch.image("bad.exr", 3, 2, texel);
    let inputs = ["base_color", "emission", "roughness", "metallic", "opacity", "normal", "spec_trans", "displacement"];
    let of_material = inputs.map(|key| json!({ "materials": { "steel": { key: "bad.exr" } }, "entities": { "ball": { "mesh": { "file": "square.obj" } } } }));
    let of_light = ["dome", "quad"].map(|kind| json!({ "entities": { "it": { "light": { "type": kind, "map": "bad.exr" }, "transform": { "translate": [0, 1, 3] } } } }));
    for changes in of_material.into_iter().chain(of_light) {
        assert_finite(&scratch.develop(&merged(shot(), changes.clone())), &changes);
    }
}
