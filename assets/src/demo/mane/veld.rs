//! The place that the cat walks through: a plain at sundown, and a frame of poles for a curtain.

use std::f32::consts::{PI, TAU};
use std::path::Path;

use glam::{Vec2, Vec3};
use shardlight_components::data::TriangleMesh;

use crate::Problem;
use crate::demo::creatures::steppe::land;
use crate::demo::noise::{fractal, noise, ramp, tiling};
use crate::demo::shapes::{self, around};

/// The height of the curtain's rail, and the places of its posts along it.
pub(super) const RAIL: [f32; 3] = [2.25, -1.22, 3.3];

/// It glows toward -Z.
fn sky(uv: Vec2) -> Vec3 {
    let (up, level) = (((uv.y - 0.5) * PI).sin().max(0.0), around(uv.x, 1.0, 0.0));
    let sunward = (0.5 - 0.5 * (TAU * uv.x).cos()).powi(3);
    let low = Vec3::new(0.5, 0.36, 0.36).lerp(Vec3::new(1.0, 0.5, 0.13), sunward);
    let middle = Vec3::new(0.42, 0.38, 0.46).lerp(Vec3::new(0.72, 0.42, 0.24), sunward);
    let clear = low.lerp(middle, ramp(0.0, 0.16, up)).lerp(Vec3::new(0.2, 0.26, 0.42), ramp(0.08, 0.5, up));
    let clouds = ramp(0.0, 0.8, fractal(Vec2::new(level.x, level.z) / (up + 0.07) * 0.7, 6, 4)) * ramp(0.02, 0.09, up);
    clear.lerp(Vec3::new(0.42, 0.22, 0.2), 0.7 * clouds)
}

/// A crooked pole.
fn pole(from: Vec3, to: Vec3, radius: f32, seed: u64) -> TriangleMesh {
    let (across, other) = (to - from).normalize().any_orthonormal_pair();
    shapes::surface([12, 40], |u, v| {
        let (rim, wander) =
            (around(u, radius * (1.0 - 0.25 * v), 0.0), |seed| 0.5 * radius * noise(Vec2::splat(5.0 * v), seed));
        from.lerp(to, v) + across * (rim.x + wander(seed)) + other * (rim.z + wander(seed + 7))
    })
}

pub(super) fn write(folder: &Path) -> Result<(), Problem> {
    let [height, near, far] = RAIL;
    let post = |x: f32, seed| {
        pole(Vec3::new(x + 0.1 * x.signum(), -0.1, -0.06), Vec3::new(x, height + 0.25, -0.06), 0.045, seed)
    };
    let rail = pole(Vec3::new(near - 0.25, height, 0.0), Vec3::new(far + 0.25, height, 0.0), 0.032, 3);
    let meshes = [
        ("ground", land(0.0, 130.0, [120, 60])),
        ("hills", land(130.0, 700.0, [360, 50])),
        ("frame", TriangleMesh::joined(&[&post(near, 1), &post(far, 2), &rail])),
    ];
    meshes.into_iter().try_for_each(|(name, mesh)| {
        shapes::write_parts(&folder.join(format!("meshes/{name}.obj")), &[(name, mesh)])
    })?;
    let map = |name: &str| folder.join(format!("maps/{name}.png"));
    shapes::write_colors(&map("sky"), [2048, 1024], sky)?;
    shapes::write_grey(&map("tussocks"), [256; 2], |uv| {
        0.35 + 0.65 * ramp(-0.4, 0.6, tiling(uv * 24.0, 24, 5) + 0.5 * tiling(uv * 5.0, 5, 6))
    })?;
    shapes::write_colors(&map("straw"), [16, 1], |uv| {
        Vec3::new(0.55, 0.6, 0.2).lerp(Vec3::new(1.0, 0.85, 0.6), uv.x.sqrt())
    })?;
    shapes::write_colors(&map("locks"), [16, 1], |uv| Vec3::new(0.45, 0.32, 0.25).lerp(Vec3::ONE, uv.x))?;
    shapes::write_colors(&map("weave"), [64, 512], |uv| {
        let is_band =
            [(0.05, 0.065), (0.085, 0.14), (0.16, 0.175)].iter().any(|(from, to)| (*from..*to).contains(&uv.y));
        (if is_band { Vec3::new(0.85, 0.55, 0.16) } else { Vec3::new(0.6, 0.07, 0.035) })
            * (1.0 + 0.06 * tiling(uv * 64.0, 64, 2))
    })
}
