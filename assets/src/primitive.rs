//! The meshes that need no file.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{Vec2, Vec3};
use shardlight_components::authored::Primitive;
use shardlight_components::data::{Model, TriangleMesh};

use crate::demo::shapes::{around, surface};

/// The number of faces around anything round.
const SIDES: u32 = 96;

/// The model of `primitive`, with the default material.
pub fn primitive_model(primitive: Primitive) -> Model {
    let cap = |height: f32| {
        let radius = |v: f32| if height > 0.0 { 1.0 - v } else { v };
        revolved(1, |v| (Vec2::new(radius(v), height), Vec2::Y * height))
    };
    let parts = match primitive {
        Primitive::Sphere => vec![revolved(SIDES / 2, |v| {
            let point = Vec2::new(if v < 1.0 { (v * PI).sin() } else { 0.0 }, -(v * PI).cos());
            (point, point)
        })],
        Primitive::Plane => vec![square(Vec3::ZERO, Vec3::X, Vec3::NEG_Z)],
        Primitive::Cylinder => vec![cap(-1.0), revolved(1, |v| (Vec2::new(1.0, 2.0 * v - 1.0), Vec2::X)), cap(1.0)],
        Primitive::Cone => vec![cap(-1.0), revolved(8, |v| (Vec2::new(1.0 - v, 2.0 * v - 1.0), Vec2::new(2.0, 1.0)))],
        Primitive::Torus => vec![revolved(SIDES / 2, |v| {
            let normal = -Vec2::from_angle(v.fract() * TAU);
            (Vec2::X * 0.75 + normal * 0.25, normal)
        })],
        _ => {
            let sides = [Vec3::X, Vec3::NEG_X, Vec3::Z, Vec3::NEG_Z].map(|normal| (normal, Vec3::Y));
            let faces = sides.into_iter().chain([(Vec3::Y, Vec3::NEG_Z), (Vec3::NEG_Y, Vec3::Z)]);
            faces.map(|(normal, up)| square(normal, up.cross(normal), up)).collect()
        }
    };
    let mut model =
        Model::of_mesh(TriangleMesh::joined(&Vec::from_iter(&parts)), vec![(String::new(), Arc::default())]);
    model.meshes[0].split_at_seams = true;
    model
}

fn square(center: Vec3, right: Vec3, up: Vec3) -> TriangleMesh {
    surface([1, 1], |u, v| center + right * (2.0 * u - 1.0) + up * (2.0 * v - 1.0))
}

/// The surface that `profile(v)` sweeps about Y. It gives a point and a normal, each as a radius and a height.
fn revolved(rings: u32, profile: impl Fn(f32) -> (Vec2, Vec2) + Sync) -> TriangleMesh {
    // The seam lies at the back, and both of its sides get the very same points.
    let swept = |u: f32, flat: Vec2| around(u.fract() + 0.5, flat.x, flat.y);
    let mut mesh = surface([SIDES, rings], |u, v| swept(u, profile(v).0));
    mesh.normals = mesh.uvs[0].as_ref().map(|uvs| {
        let normals = uvs.values.iter().map(|uv| swept(uv.x, profile(uv.y).1).normalize());
        mesh.per_vertex(normals.collect::<Vec<_>>())
    });
    mesh
}
