//! Simple fur and cloth, and ways to measure them.

use std::ops::ControlFlow;

use glam::DVec3;
use serde_json::{Value, json};
use shardlight_systems::Stage;
use shardlight_systems::dynamics::Simulating;

use crate::characters::alone;
use crate::crowds::men;
use crate::{Scratch, merged};

/// A scene whose entity `it` is `fur` on the entity `skin`, a ball of radius 1.
pub fn furry(fur: Value) -> Value {
    let fur = merged(json!({ "surface": "skin", "count": 200, "guides": 50, "length": 0.5 }), fur);
    merged(alone(json!({ "fur": fur })), json!({ "entities": { "skin": { "mesh": { "file": "sphere.obj" } } } }))
}

/// `scene` in a wind of this `velocity`.
pub fn windy(scene: Value, velocity: [f64; 3], gusts: f64) -> Value {
    merged(scene, json!({ "entities": { "wind": { "wind": { "velocity": velocity, "gusts": gusts } } } }))
}

/// A crowd `it` of men in capes, after `changes` to that crowd.
pub fn caped(changes: Value) -> Value {
    let cloth = json!({ "size": [0.45, 1], "cells": [8, 16], "flare": 1.6, "curl": 100, "backed": true });
    let cape = json!({ "joint": "spine_chest", "cloth": cloth, "transform": { "translate": [0, 0.14, -0.12] } });
    men(merged(json!({ "characters": { "man": { "props": { "cape": cape } } } }), changes))
}

impl Scratch {
    /// A scene whose fur `it` is one straight guide of length 1, from [1, 0, 0] on a cube, that nothing collides with.
    pub fn strand(&self, direction: DVec3, dynamics: Value) -> Value {
        self.scene("guides.json", &json!([[[1, 0, 0], (DVec3::X + direction.normalize()).to_array()]]));
        let dynamics = merged(json!({ "collides": false, "run_up": 0 }), dynamics);
        let fur = json!({ "file": "guides.json", "segments": 16, "count": 1, "dynamics": dynamics });
        merged(furry(fur), json!({ "entities": { "skin": { "mesh": { "file": "cube.obj" } } } }))
    }

    /// Writes each simulation of `scene` that has a `cache`.
    #[track_caller]
    pub fn bake_simulations(&self, scene: &Value) {
        let mut stage = Stage::read(&self.scene("scene.json", scene), &[]).unwrap();
        stage.bake_simulations(&[], &mut |_| ControlFlow::Continue(())).unwrap();
    }
}

/// Those of the fur `it` at `frame`, in the world.
#[track_caller]
pub fn guides(stage: &mut Stage, frame: i32) -> Vec<Vec<DVec3>> {
    stage.go_to(frame.into()).unwrap();
    stage.guides("it").unwrap()
}

/// Those of `it` at `frame`, in the world.
#[track_caller]
pub fn hairs(stage: &mut Stage, frame: i32) -> Vec<Vec<DVec3>> {
    stage.go_to(frame.into()).unwrap();
    let (strands, place) = stage.hairs("it").unwrap();
    let hair = |own: &[glam::Vec3]| own.iter().map(|point| place.transform_point3(point.as_dvec3())).collect();
    strands.points.chunks(strands.length as usize).map(hair).collect()
}

/// The vertices of the cloth `name` at `frame`, in the world, row by row from the top.
#[track_caller]
pub fn sheet(stage: &mut Stage, name: &str, frame: i32) -> Vec<DVec3> {
    stage.go_to(frame.into()).unwrap();
    stage.sheet(name).unwrap().positions.iter().map(|own| own.as_dvec3()).collect()
}

/// Along its points.
pub fn length(points: &[DVec3]) -> f64 {
    points.windows(2).map(|own| own[0].distance(own[1])).sum()
}

/// Of some numbers.
pub fn mean(numbers: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = numbers.into_iter().fold((0.0, 0.0), |(sum, count), own| (sum + own, count + 1.0));
    sum / count
}
