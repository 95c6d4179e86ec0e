//! Baked simulations, draped guides, and what is refused.

use std::ops::ControlFlow;
use std::path::Path;

use glam::DVec3;
use serde_json::{Value, json};
use shardlight_systems::Stage;
use shardlight_systems::dynamics::Simulating;
use shardlight_tests::characters::furthest;
use shardlight_tests::dynamics::*;
use shardlight_tests::lighting::with_entities;
use shardlight_tests::sets::lit;
use shardlight_tests::*;

/// Fur, a flag that it keeps out of, and a crowd in capes.
fn shot(is_cached: bool) -> Value {
    let cache = |name: &str| if is_cached { json!(format!("{name}.slsim")) } else { Value::Null };
    let fur =
        furry(json!({ "width": 0.05, "dynamics": { "stiffness": 0.1, "colliders": ["flag"], "cache": cache("fur") } }));
    let crowd = caped(
        json!({ "groups": { "all": { "count": 3, "at": [-2.5, 0], "goal": [-2.5, 9] } }, "dynamics": { "cache": cache("army") } }),
    );
    let flag =
        json!({ "cloth": { "pinned": "side", "cache": cache("flag") }, "transform": { "translate": [1.7, 0.5, 0.2] } });
    let others = json!({ "flag": flag, "army": crowd["entities"]["it"], "man": crowd["entities"]["man"] });
    merged(windy(merged(fur, lit(others)), [3.0, 0.0, 1.0], 1.0), json!({ "render": { "frames": [1, 8] } }))
}

fn picture(scratch: &Scratch, scene: &Value, frame: f64) -> Picture {
    let mut stage = Stage::read(&scratch.scene("scene.json", scene), &[]).unwrap();
    stage.go_to(frame).unwrap();
    Picture::of(&stage)
}

#[test]
fn a_frame_from_caches_has_the_pixels_of_the_simulation_and_needs_no_wind() {
    let scratch = Scratch::default();
    scratch.bake_simulations(&shot(true));
    let calm = |is_cached| with_entities(&shot(is_cached), json!({ "wind": null }));
    for frame in [7.0, 2.5] {
        let live = picture(&scratch, &shot(false), frame);
        assert!(picture(&scratch, &calm(true), frame) == live && picture(&scratch, &calm(false), frame) != live);
    }
}

#[test]
fn a_cancelled_bake_leaves_the_older_file() {
    let scratch = Scratch::default();
    scratch.write("flag.slsim", "older");
    let mut stage = Stage::read(&scratch.scene("scene.json", &shot(true)), &[]).unwrap();
    let stop = &mut |share: f64| if share > 0.5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    assert!(stage.bake_simulations(&[], stop).unwrap().is_empty());
    assert!(std::fs::read(scratch.path("flag.slsim")).unwrap() == b"older" && !scratch.path("fur.slsim").exists());
}

#[test]
fn the_caches_of_a_reference_are_left_alone_and_a_crowds_knows_the_shape_of_its_cloth() {
    let scratch = Scratch::default();
    scratch.bake_simulations(&shot(true));
    scratch.scene("asset.json", &shot(true));
    let before = std::fs::read(scratch.path("flag.slsim")).unwrap();
    scratch.bake_simulations(&lit(
        json!({ "asset": { "reference": { "file": "asset.json" } }, "own": { "cloth": { "cache": "own.slsim" } } }),
    ));
    assert!(std::fs::read(scratch.path("flag.slsim")).unwrap() == before && scratch.path("own.slsim").exists());
    let wider = json!({ "characters": { "man": { "props": { "cape": { "cloth": { "flare": 2 } } } } } });
    assert!(
        scratch.refusal(&with_entities(&shot(true), json!({ "army": { "crowd": wider } }))).contains("another cloth")
    );
}

#[test]
fn draped_guides_rest_as_they_have_settled() {
    let scratch = Scratch::default();
    let mut stage = scratch.open(&furry(json!({ "dynamics": { "stiffness": 0.2, "run_up": 0 } })));
    let settled = guides(&mut stage, 1).concat();
    assert_eq!(
        stage.drape("it", &scratch.path("draped.json"), None, &mut |_| ControlFlow::Continue(())).unwrap(),
        Some(50)
    );
    assert!(
        furthest(&guides(&mut scratch.open(&furry(json!({ "file": "draped.json" }))), 1).concat(), &settled) < 2e-3
    );
    assert!(furthest(&guides(&mut scratch.open(&furry(json!({}))), 1).concat(), &settled) > 0.1);
}

#[test]
fn any_damage_to_a_cache_is_noticed() {
    let scratch = Scratch::default();
    let scene = scratch.strand(DVec3::X, json!({ "cache": "it.slsim" }));
    scratch.bake_simulations(&scene);
    let sound = std::fs::read(scratch.path("it.slsim")).unwrap();
    for at in (0..sound.len()).step_by(7) {
        let mut flipped = sound.clone();
        flipped[at] ^= 0x10;
        for bytes in [&flipped[..], &sound[..at]] {
            let file = shardlight_assets::simulation::SimulationFile::open(&scratch.write("it.slsim", bytes));
            let error = file
                .and_then(|own| own.header.frames.clone().try_for_each(|frame| own.read(frame).map(drop)))
                .unwrap_err();
            assert!(error.to_string().contains("it.slsim"));
        }
    }
}

#[test]
fn wrong_fur_and_cloth_are_refused_with_their_place() {
    let scratch = Scratch::default();
    let cached = |changes| merged(furry(json!({ "dynamics": { "cache": "it.slsim" } })), changes);
    scratch.bake_simulations(&cached(json!({})));
    let hair = |hair| merged(furry(json!({})), json!({ "materials": { "hair": { "type": "hair", "hair": hair } } }));
    let cloth = |cloth| with_entities(&furry(json!({})), json!({ "cape": { "cloth": cloth } }));
    let scenes = [
        furry(json!({ "surface": "skim" })),
        furry(json!({ "surface": "main" })),
        furry(json!({ "density": 0.5 })),
        with_entities(&furry(json!({ "material": "a" })), json!({ "it": { "mesh": { "primitive": "cone" } } })),
        furry(json!({ "on": ["hide"] })),
        furry(json!({ "count": 20_000_000, "segments": 32 })),
        furry(json!({ "zones": { "a": { "joint": "neck" } } })),
        furry(json!({ "dynamics": { "colliders": ["it"] } })),
        furry(json!({ "dynamics": { "cache": "none.slsim" } })),
        furry(json!({ "dynamics": { "cache": "cube.obj" } })),
        cached(json!({ "entities": { "it": { "fur": { "seed": 1 } } } })),
        cached(json!({ "render": { "fps": 30 } })),
        merged(furry(json!({ "dynamics": {} })), json!({ "render": { "frames": [1, 99_999], "frame": 99_999 } })),
        hair(json!({ "opacity": { "along": [1, 2] } })),
        hair(json!({ "opacity": { "along": [1, 0], "at": [1, 0] } })),
        hair(json!({ "diffuse": { "along": [1], "palette": "none.png" } })),
        cloth(json!({ "joint": "neck" })),
        cloth(json!({ "colliders": ["cape"] })),
        cloth(json!({ "cells": [0, 4] })),
        caped(json!({ "groups": { "all": {} }, "dynamics": { "pixels": [1, 2, 3] } })),
    ];
    insta::assert_snapshot!(scenes.map(|scene| scratch.refusal(&scene)).join("\n"));
}

#[test]
fn version_1_simulations_and_guides_still_play() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/dynamics-v1");
    let mut stage = Stage::open(&folder.join("scene.json"), &[]).unwrap();
    let (tip, corner) = (guides(&mut stage, 2)[0][4], sheet(&mut stage, "flag", 2)[8]);
    let hem = shardlight_systems::crowd::Muster::cloths(stage.entity("army").unwrap()).unwrap()[1].1[8].as_dvec3();
    let expected: [[f64; 3]; 3] = serde_json::from_slice(&std::fs::read(folder.join("points.json")).unwrap()).unwrap();
    assert!(
        furthest(&[tip, corner, hem], &expected.map(DVec3::from)) < 1e-4,
        "{:?}",
        [tip, corner, hem].map(|own| own.to_array())
    );
}
