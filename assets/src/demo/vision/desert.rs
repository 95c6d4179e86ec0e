//! The real world: rippled dunes under a dusk sky, and splinters of the tablet.

use std::f32::consts::{PI, TAU};
use std::path::Path;

use glam::{DQuat, Vec2, Vec3, Vec3Swizzles};
use shardlight_components::random::Random;

use crate::demo::noise::{bell, fractal, noise, ramp, tiling};
use crate::demo::shapes;
use crate::{Problem, image};

pub(super) fn write(meshes: &Path, maps: &Path) -> Result<(), Problem> {
    // The grid is fine around the tablet and grows coarse toward the horizon.
    let spread = |t: f32, near: f32, far: f32| near * t + far * t.powi(9);
    let mut sand = shapes::surface([300, 440], |u, v| {
        let z = 2.9 - spread(v, 6.6, 150.0);
        let at = Vec2::new(spread(2.0 * u - 1.0, 0.62, 0.7) * (5.0 - z), z);
        Vec3::new(at.x, height(at), at.y)
    });
    sand.uvs[0] =
        Some(sand.per_vertex(sand.positions.iter().map(|point| point.xz() * Vec2::new(1.1, -1.1)).collect::<Vec<_>>()));
    shapes::write_parts(&meshes.join("sand.obj"), &[("sand", sand)])?;
    let splinter = shapes::lathe(5, &[[0.0, -1.5], [0.55, -0.5], [0.42, 0.7], [0.0, 1.3]]);
    shapes::write_parts(&meshes.join("splinter.obj"), &[("splinter", splinter)])?;

    let grain = |uv: Vec2| 0.6 * tiling(uv * 256.0, 256, 1) + 0.4 * tiling(uv * 110.0, 110, 2);
    shapes::write_colors(&maps.join("sand.png"), [512; 2], |uv| {
        Vec3::new(0.56, 0.39, 0.23) * (1.0 + 0.45 * grain(uv))
    })?;
    image::write_exr(&maps.join("dusk.exr"), 1024, 512, &shapes::texels([1024, 512], |uv| dusk(uv).extend(1.0)))
}

fn height(at: Vec2) -> f32 {
    let distance = at.length();
    let ridge = |scale: f32, seed| {
        let at = Vec2::from_angle(0.5).rotate(at) / scale;
        (1.0 - (noise(at * Vec2::new(0.6, 1.0) + 0.25 * noise(at * 1.7, seed + 1), seed).powi(2) + 0.006).sqrt())
            .powi(2)
    };
    let dunes = ramp(2.5, 11.0, distance) * (0.8 * ridge(7.0, 11) * (1.0 - 0.9 * ramp(12.0, 26.0, distance)) - 0.7)
        + ramp(20.0, 70.0, distance) * 3.6 * (ridge(34.0, 21) - 0.2);
    let drift = 0.045 * bell(at.y + 0.03, 0.2) * bell(at.x.powi(2), 0.75) * (1.0 + 0.6 * noise(at * 3.0, 5))
        + 0.03 * noise(at * 0.8, 6) * ramp(0.5, 2.0, distance);
    let phase = TAU * (at.dot(Vec2::new(5.5, 7.5)) + 1.1 * fractal(at * 1.1, 2, 7) + 0.3 * noise(at * 4.5, 8));
    let ripples = (phase + 0.5 * phase.sin()).sin() * (0.0045 + 0.002 * noise(at * 1.9, 9));
    dunes + drift + ripples * (1.0 - ramp(2.6, 4.6, -at.y))
}

fn dusk(uv: Vec2) -> Vec3 {
    let (azimuth, elevation) = ((uv.x - 0.5) * TAU, ((uv.y - 0.5) * PI).max(0.0));
    let toward_sun = (0.5 + 0.5 * (azimuth + 1.15).cos()).powi(8);
    let streaks = ramp(0.0, 1.0, fractal(Vec2::new(azimuth * 2.5, elevation * 30.0 + azimuth), 4, 31))
        * bell(elevation - 0.11, 0.07);
    let night = Vec3::new(0.04, 0.065, 0.15).lerp(Vec3::new(0.016, 0.03, 0.075), bell(elevation - 0.15, 0.4));
    let afterglow =
        Vec3::new(1.0, 0.3, 0.07) * (-elevation / 0.05).exp() + Vec3::new(0.2, 0.08, 0.06) * (-elevation / 0.13).exp();
    night + (afterglow + Vec3::new(0.3, 0.09, 0.06) * streaks) * (0.03 + 1.5 * toward_sun)
}

/// The place, size and turn of each splinter.
pub(super) fn splinters() -> impl Iterator<Item = (Vec3, f64, DQuat)> {
    (0..30).map(|number| {
        let mut random = Random::new(3, number);
        let at = Vec2::new(random.between(-1.35, 1.35) as f32, (random.unit().powi(2) * 1.35 - 0.25) as f32);
        let size = 0.005 + 0.024 * random.unit().powi(4);
        let turn = DQuat::from_rotation_y(random.between(0.0, 6.3)) * DQuat::from_rotation_z(random.between(0.7, 1.6));
        (Vec3::new(at.x, height(at) + 0.3 * size as f32, at.y), size, turn)
    })
}
