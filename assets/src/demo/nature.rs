//! Land, grass, stones and sky.

use glam::{Vec2, Vec3};
use shardlight_components::data::TriangleMesh;
use shardlight_components::random::Random;

use super::noise::{fractal, ramp};
use super::shapes::{self, around};

/// The surface through `point(u, v)`, on which an image repeats every `tile` units along X and Z.
pub(super) fn land(detail: [u32; 2], tile: f32, point: impl Fn(f32, f32) -> Vec3 + Sync) -> TriangleMesh {
    let mut mesh = shapes::surface(detail, point);
    mesh.uvs[0] =
        Some(mesh.per_vertex(Vec::from_iter(mesh.positions.iter().map(|own| Vec2::new(own.x, own.z) / tile))));
    mesh
}

pub(super) fn tuft() -> TriangleMesh {
    let mut random = Random::new(3, 0);
    let blade = |_| {
        let [turn, lean, length, start] =
            [(0.0, 1.0), (0.1, 0.9), (0.1, 0.27), (0.0, 0.16)].map(|(from, to)| random.between(from, to) as f32);
        shapes::surface([1, 4], |u, v| {
            around(turn, start + lean * length * v * v, length * v * (1.0 - 0.3 * lean * v))
                + around(turn + 0.25, 0.007 * (u - 0.5) * (1.05 - v), 0.0)
        })
    };
    TriangleMesh::joined(&Vec::from_iter(&Vec::from_iter((0..70).map(blade))))
}

pub(super) fn boulder() -> TriangleMesh {
    let mut mesh = shapes::ellipsoid(Vec3::ZERO, Vec3::ONE, 24);
    let mut random = Random::new(9, 0);
    let faces: Vec<_> = (0..26).map(|_| (random.direction().as_vec3(), random.between(0.6, 0.9) as f32)).collect();
    let cut = |point: &Vec3| {
        faces.iter().fold(*point, |point, (normal, depth)| point - *normal * (point.dot(*normal) - depth).max(0.0))
    };
    (mesh.positions, mesh.normals) =
        (mesh.positions.iter().map(|point| cut(point) * Vec3::new(1.2, 0.75, 1.0)).collect(), None);
    mesh
}

pub(super) fn sky(uv: Vec2) -> Vec3 {
    let (up, level) = (((uv.y - 0.5) * std::f32::consts::PI).sin().max(0.0), around(uv.x, 1.0, 0.0));
    let low = Vec3::new(0.95, 0.72, 0.5).lerp(Vec3::new(0.42, 0.56, 0.72), ramp(-0.02, 0.13, up));
    let clear = low.lerp(Vec3::new(0.1, 0.23, 0.52), ramp(0.03, 0.45, up));
    let overhead = Vec2::new(level.x, level.z) / (up + 0.09);
    let clouds = ramp(0.05, 0.8, fractal(overhead * 0.8, 6, 8)) * ramp(0.01, 0.08, up);
    clear.lerp(Vec3::new(1.0, 0.84, 0.7), 0.85 * clouds)
}
