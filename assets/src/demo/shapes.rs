//! Meshes and images from formulas.

use std::f32::consts::{PI, TAU};
use std::path::Path;

use glam::{Affine3A, Vec2, Vec3};
use rayon::prelude::*;
use shardlight_components::data::{TriangleMesh, srgb_from_linear};

use crate::{Problem, image, obj};

/// The smooth surface through `point(u, v)` for `u` and `v` from 0 to 1, which are also its texture coordinates.
pub(crate) fn surface([across, along]: [u32; 2], point: impl Fn(f32, f32) -> Vec3 + Sync) -> TriangleMesh {
    let count = (across + 1) * (along + 1);
    let uvs: Vec<_> = (0..count)
        .map(|i| Vec2::new((i % (across + 1)) as f32 / across as f32, (i / (across + 1)) as f32 / along as f32))
        .collect();
    let firsts = (0..along).flat_map(|row| (0..across).map(move |column| row * (across + 1) + column));
    let triangles: Vec<_> =
        firsts.flat_map(|i| [[i, i + 1, i + across + 2], [i, i + across + 2, i + across + 1]]).collect();
    let mut mesh = TriangleMesh::new(uvs.par_iter().map(|uv| point(uv.x, uv.y)).collect::<Vec<_>>(), triangles);
    (mesh.normals, mesh.uvs[0]) = (Some(mesh.smooth_normals()), Some(mesh.per_vertex(uvs)));
    mesh
}

/// The point at `radius` from the Y axis, `turn` of the way round from +Z.
pub(crate) fn around(turn: f32, radius: f32, height: f32) -> Vec3 {
    Vec3::new((turn * TAU).sin() * radius, height, (turn * TAU).cos() * radius)
}

/// The flat-shaded solid that pairs of radius and height, from the bottom up, sweep about the Y axis.
pub(super) fn lathe(sides: u32, profile: &[[f32; 2]]) -> TriangleMesh {
    let last = profile.len() as u32 - 1;
    let mut mesh = surface([sides, last], |u, v| {
        let [radius, height] = profile[(v * last as f32).round() as usize];
        around(u + 0.5 / sides as f32, radius, height)
    });
    mesh.normals = None;
    mesh
}

pub(super) fn ellipsoid(center: Vec3, radii: Vec3, detail: u32) -> TriangleMesh {
    surface([2 * detail, detail], |u, v| center + radii * around(u, (v * PI).sin(), -(v * PI).cos()))
}

/// A round tube along `path(t)`, which gives a point and a radius and must not run along Z.
pub(super) fn tube(detail: [u32; 2], path: impl Fn(f32) -> (Vec3, f32) + Sync) -> TriangleMesh {
    surface(detail, |u, t| {
        let ((center, radius), ahead) =
            (path(t), (path((t + 1e-3).min(1.0)).0 - path((t - 1e-3).max(0.0)).0).normalize());
        let (side, offset) = (ahead.cross(Vec3::Z).normalize(), around(u, radius, 0.0));
        center + side * offset.x + side.cross(ahead) * offset.z
    })
}

pub(super) fn placed(mesh: &TriangleMesh, at: Vec3, scale: f32, yaw: f32) -> TriangleMesh {
    mesh.transformed(&Affine3A::from_scale_rotation_translation(
        Vec3::splat(scale),
        glam::Quat::from_rotation_y(yaw),
        at,
    ))
}

/// Writes `parts`, each with the name of its material, as one OBJ file.
pub(super) fn write_parts(file: &Path, parts: &[(&str, TriangleMesh)]) -> Result<(), Problem> {
    let mut whole = TriangleMesh::joined(&parts.iter().map(|(_, mesh)| mesh).collect::<Vec<_>>());
    // Fewer digits make the files a third smaller.
    whole.positions = whole.positions.iter().map(|point| (point * 1e5).round() / 1e5).collect();
    whole.uvs[0] = whole.uvs[0].as_ref().map(|uvs| uvs.map(|uv| (uv * 1e4).round() / 1e4));
    whole.slots =
        (0..).zip(parts).flat_map(|(slot, (_, mesh))| std::iter::repeat_n(slot, mesh.triangles.len())).collect();
    obj::write_obj(file, &whole, &parts.iter().map(|(name, _)| *name).collect::<Vec<_>>())
}

/// `value(uv)` at the centre of each texel, row by row from the top.
pub(super) fn texels<T: Send>([width, height]: [u32; 2], value: impl Fn(Vec2) -> T + Sync) -> Vec<T> {
    let uv = |i: u32| {
        Vec2::new((i % width) as f32 + 0.5, (height - i / width) as f32 - 0.5) / Vec2::new(width as f32, height as f32)
    };
    (0..width * height).into_par_iter().map(|i| value(uv(i))).collect()
}

/// Writes linear colours through the sRGB curve.
pub(super) fn write_colors(file: &Path, size: [u32; 2], color: impl Fn(Vec2) -> Vec3 + Sync) -> Result<(), Problem> {
    let bytes = |uv| color(uv).to_array().map(|x| (srgb_from_linear(x) * 255.0 + 0.5) as u8);
    image::write_png(file, size[0], size[1], &texels(size, bytes))
}

pub(super) fn write_grey(file: &Path, size: [u32; 2], value: impl Fn(Vec2) -> f32 + Sync) -> Result<(), Problem> {
    image::write_grey_png(file, size[0], size[1], &texels(size, value))
}
