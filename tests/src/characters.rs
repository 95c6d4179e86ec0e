//! Simple characters, and ways to measure them.

use glam::{DVec3, Vec3};
use serde_json::{Value, json};
use shardlight_components::data::TriangleMesh;
use shardlight_systems::{Figure, Parts, Stage};

use crate::{Scratch, merged};

/// A kit of `(name, type)`, with a coarse skin.
pub fn kit(modules: &[(&str, &str)]) -> Value {
    let modules: serde_json::Map<_, _> =
        modules.iter().map(|(name, kind)| (name.to_string(), json!({ "type": kind }))).collect();
    json!({ "detail": 12, "modules": modules })
}

/// A person's kit.
pub fn biped() -> Value {
    kit(&[("spine", "biped_spine"), ("neck", "biped_neck"), ("arm", "biped_arm"), ("leg", "biped_leg")])
}

/// A big cat's kit.
pub fn cat() -> Value {
    kit(&[
        ("spine", "quad_spine"),
        ("hind", "pawed_leg"),
        ("fore", "pawed_arm"),
        ("neck", "quad_neck"),
        ("tail", "multi_res_tail"),
    ])
}

/// A closed tube of radius 0.1 from Y = 0 to 2, with 41 rings of 16 vertices and then its two poles.
pub fn tube() -> TriangleMesh {
    let point = |i: u32| {
        let (sin, cos) = ((i % 16) as f32 / 16.0 * std::f32::consts::TAU).sin_cos();
        Vec3::new(0.1 * sin, (i / 16) as f32 / 20.0, 0.1 * cos)
    };
    let next = |i: u32| i - i % 16 + (i + 1) % 16;
    let sides = (0..640).flat_map(|i| [[i, next(i), next(i) + 16], [i, next(i) + 16, i + 16]]);
    let caps = (0..16).flat_map(|i| [[656, next(i), i], [657, 640 + i, 640 + next(i)]]);
    TriangleMesh::new(
        Vec::from_iter((0..656).map(point).chain([Vec3::ZERO, 2.0 * Vec3::Y])),
        Vec::from_iter(sides.chain(caps)),
    )
}

/// A scene whose entity `it` is `character`.
pub fn alone(character: Value) -> Value {
    json!({ "entities": { "it": character, "main": { "camera": {} } } })
}

impl Scratch {
    /// The [`tube`] on the joints `upper`, `lower` and `tip`, at Y = 0, 1 and 2, after `changes`.
    pub fn limb(&self, changes: Value) -> Value {
        shardlight_assets::obj::write_obj(&self.path("tube.obj"), &tube(), &[]).unwrap();
        let joints = json!({ "tip": { "parent": "lower", "at": [0, 2, 0] }, "upper": { "at": [0, 0, 0] }, "lower": { "parent": "upper", "at": [0, 1, 0] } });
        alone(merged(json!({ "mesh": { "file": "tube.obj" }, "rig": { "joints": joints } }), changes))
    }

    /// The error from opening `scene`.
    #[track_caller]
    pub fn refusal(&self, scene: &Value) -> String {
        self.scene("scene.json", scene);
        self.error("scene.json")
    }
}

/// The character `name` at `frame`.
pub fn figure(stage: &mut Stage, name: &str, frame: f64) -> Figure {
    stage.go_to(frame).unwrap();
    Figure::of(stage.entity(name).unwrap()).unwrap()
}

/// Where a joint is, in its entity's space.
#[track_caller]
pub fn place(figure: &Figure, joint: &str) -> DVec3 {
    figure.joints.iter().find(|own| own.name == joint).expect(joint).entity_from_joint.translation
}

/// The vertices of the entity `name`, in its space.
pub fn points(stage: &Stage, name: &str) -> Vec<DVec3> {
    stage.entity(name).unwrap().get::<Parts>().unwrap().0.iter().flat_map(|part| part.points()).collect()
}

/// The first mesh of the entity `name`.
pub fn skin(stage: &Stage, name: &str) -> std::sync::Arc<TriangleMesh> {
    stage.entity(name).unwrap().get::<Parts>().unwrap().0[0].mesh.clone()
}

/// The volume of a closed mesh, by the divergence theorem.
pub fn volume(mesh: &TriangleMesh) -> f64 {
    (0..mesh.triangles.len())
        .map(|triangle| mesh.corners(triangle).map(|corner| corner.as_dvec3()))
        .map(|[a, b, c]| a.dot(b.cross(c)) / 6.0)
        .sum()
}

/// The furthest that any of `points` is from the nearest of `others`.
pub fn furthest(points: &[DVec3], others: &[DVec3]) -> f64 {
    let mut sorted = others.to_vec();
    sorted.sort_by(|a, b| a.y.total_cmp(&b.y));
    let nearest = |point: &DVec3| {
        let (below, above) = sorted.split_at(sorted.partition_point(|other| other.y < point.y));
        let closer = |best: f64, other: &DVec3| {
            if (other.y - point.y).abs() > best { Err(best) } else { Ok(best.min(other.distance(*point))) }
        };
        let best = above.iter().try_fold(f64::MAX, closer).unwrap_or_else(|best| best);
        below.iter().rev().try_fold(best, closer).unwrap_or_else(|best| best)
    };
    points.iter().map(nearest).fold(0.0, f64::max)
}

/// The path of `joint` over `frames`, four times a frame.
pub fn path(stage: &mut Stage, name: &str, joint: &str, frames: u32) -> Vec<DVec3> {
    (0..4 * frames).map(|step| place(&figure(stage, name, 1.0 + f64::from(step) / 4.0), joint)).collect()
}
