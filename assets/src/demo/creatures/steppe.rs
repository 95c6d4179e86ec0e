//! The land that the creatures cross: a track through dry grass, with boulders and far hills.

use std::f32::consts::TAU;
use std::path::Path;

use glam::{DQuat, Vec2, Vec3};
use shardlight_components::data::TriangleMesh;
use shardlight_components::random::Random;

use crate::Problem;
use crate::demo::nature;
use crate::demo::noise::{fractal, noise, ramp, tiling};
use crate::demo::shapes::{self, around};

/// The metres after which the ground's image repeats.
const TILE: f32 = 9.0;

/// It is level where they walk.
fn height(at: Vec2) -> f32 {
    let hills = (0.55 + 0.5 * fractal(at / 170.0, 5, 3)).max(0.0);
    ramp(14.0, 60.0, at.length()) * 0.8 * noise(at / 25.0, 2) + ramp(130.0, 480.0, at.length()) * 34.0 * hills * hills
}

pub(in crate::demo) fn land(near: f32, far: f32, detail: [u32; 2]) -> TriangleMesh {
    nature::land(detail, TILE, |u, v| {
        let point = around(-u, near + (far - near) * v * v, 0.0);
        point.with_y(height(Vec2::new(point.x, point.z)))
    })
}

/// `count` places within `radius`, which crowd toward the middle. `chance` thins them.
fn strewn(
    seed: u64,
    count: usize,
    radius: f64,
    sizes: [f64; 2],
    chance: impl Fn(Vec2) -> f32,
) -> Vec<(Vec3, f64, DQuat)> {
    let mut random = Random::new(seed, 0);
    let place = |_| {
        let point = around(random.between(0.0, 1.0) as f32, (radius * random.between(0.0, 1.0)) as f32, 0.0);
        let (at, size, turn) =
            (Vec2::new(point.x, point.z), random.between(0.0, 1.0).powi(3), random.between(0.0, TAU.into()));
        let size = sizes[0] + (sizes[1] - sizes[0]) * size;
        (random.between(0.0, 1.0) < chance(at).into())
            .then(|| (point.with_y(height(at)), size, DQuat::from_rotation_y(turn)))
    };
    (0..count).filter_map(place).collect()
}

/// 0 on the track, which runs along X, and 1 beside it.
fn verge(at: Vec2) -> f32 {
    ramp(2.6, 4.6, (at.y + 0.2).abs() + 0.8 * noise(at * 0.6, 4))
}

pub(super) fn tufts() -> Vec<(Vec3, f64, DQuat)> {
    strewn(1, 26000, 50.0, [0.7, 1.5], |at| {
        (0.004 + verge(at)) * ramp(-0.7, 0.2, noise(at * 0.45, 5)) * f32::from(at.y < 6.0 && at.x < 12.0)
    })
}

pub(super) fn boulders() -> Vec<(Vec3, f64, DQuat)> {
    let pebbles = strewn(6, 900, 10.0, [0.008, 0.04], |_| 1.0);
    strewn(2, 110, 70.0, [0.15, 1.3], |at| f32::from(at.y < -7.0)).into_iter().chain(pebbles).collect()
}

pub(super) fn write(meshes: &Path, maps: &Path) -> Result<(), Problem> {
    let parts = [
        ("ground", land(0.0, 130.0, [360, 40])),
        ("hills", land(130.0, 700.0, [360, 50])),
        ("tuft", nature::tuft()),
        ("boulder", nature::boulder()),
    ];
    parts
        .into_iter()
        .try_for_each(|(name, mesh)| shapes::write_parts(&meshes.join(format!("{name}.obj")), &[(name, mesh)]))?;
    shapes::write_colors(&maps.join("sky.png"), [2048, 1024], nature::sky)?;
    shapes::write_colors(&maps.join("ground.png"), [1024, 1024], |uv| {
        let [broad, middle, fine] = [5, 32, 256].map(|period| {
            tiling(uv * period as f32, period, 1) + 0.5 * tiling(uv * 2.0 * period as f32, 2 * period, 2)
        });
        Vec3::new(0.36, 0.23, 0.115).lerp(Vec3::new(0.46, 0.33, 0.18), ramp(-0.8, 0.8, broad + 0.5 * middle))
            * (1.0 + 0.12 * fine)
    })
}
