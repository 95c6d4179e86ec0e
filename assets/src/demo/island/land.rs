//! The lie of the land, in metres, with the sea at height 0, and random places on it.

use std::f32::consts::TAU;

use glam::{Affine3A, Quat, Vec2, Vec3};
use shardlight_components::random::Random;

use crate::demo::noise::{bell, fractal, noise, ramp};

/// The meshes of the sand and of the sea are finest here.
const NEAR: Vec2 = Vec2::new(7.0, 6.0);

/// The middle of the mountain, and its radius.
pub(super) const PEAK: (Vec2, f32) = (Vec2::new(190.0, -690.0), 470.0);

/// The middles and the radii of the discs that the island is melted from.
const DISCS: [([f32; 2], f32); 5] = [
    ([78.0, -8.0], 60.0),
    ([70.0, -190.0], 132.0),
    ([-24.0, -84.0], 13.0),
    ([170.0, -330.0], 190.0),
    ([190.0, -690.0], 440.0),
];

/// How far from the water's edge a point lies on land.
pub(super) fn inland(at: Vec2) -> f32 {
    let each = DISCS.map(|(middle, radius)| radius - at.distance(middle.into()));
    let most = each.into_iter().fold(f32::MIN, f32::max);
    most + 7.0 * each.into_iter().map(|own| ((own - most) / 7.0).exp()).sum::<f32>().ln() + 1.3 * noise(at / 17.0, 1)
}

/// From 0 on open sand to 1 on a patch of reef.
pub(super) fn reef(at: Vec2) -> f32 {
    ramp(0.1, 0.45, fractal(at / 11.0, 2, 21) + 0.5 * bell(at.distance(Vec2::new(-5.0, 11.0)), 4.5))
        * ramp(-11.0, -17.0, inland(at))
}

/// The height of the sand.
pub(super) fn ground(at: Vec2) -> f32 {
    match inland(at) {
        far @ 0.0.. => {
            1.5 * (1.0 - (-far / 11.0).exp())
                + 0.25 * noise(at / 6.0, 2) * ramp(3.0, 12.0, far)
                + 9.0 * ramp(25.0, 140.0, far)
        }
        out => (2.7 + 0.7 * noise(at / 19.0, 3)) * ((out / 21.0).exp() - 1.0) - 34.0 * ramp(-45.0, -190.0, out),
    }
}

/// Buttresses run down from a jagged crest.
pub(super) fn mountain(at: Vec2) -> f32 {
    let (way, bent) = ((at - PEAK.0) / PEAK.1, at + 40.0 * Vec2::new(noise(at / 160.0, 4), noise(at / 160.0, 5)));
    let cone = |middle: [f32; 2], radius: f32| (1.0 - way.distance(middle.into()) / radius).max(0.0);
    let mass = 150.0 * cone([0.0, 0.0], 0.97).powf(1.6)
        + 75.0 * cone([-0.12, 0.05], 0.3).powf(1.2)
        + 62.0 * cone([-0.52, 0.12], 0.3).powf(1.3)
        + 50.0 * cone([0.3, 0.3], 0.3);
    let ridges =
        1.0 - noise(bent / 130.0, 6).abs() - 0.45 * noise(bent / 52.0, 7).abs() - 0.15 * noise(bent / 19.0, 8).abs();
    ground(at) - 3.0 + mass * (0.72 + 0.36 * ridges)
}

/// The point of a grid that reaches to the horizon, and about how far apart its points are there if it has one cell.
pub(super) fn spread(uv: Vec2) -> (Vec2, f32) {
    let stretched = |own: f32| 14.0 * (3.0 * own).sinh() + 9000.0 * own.powi(15);
    let square = Vec2::new(uv.x * 2.0 - 1.0, 1.0 - uv.y * 2.0);
    let gap = (square.abs().map(|own| stretched(own + 1e-3) - stretched(own)) * 2e3).max_element();
    (NEAR + square.map(stretched), gap)
}

pub(super) struct Dice(Random);

impl Dice {
    pub fn new(seed: u64, number: u64) -> Self {
        Self(Random::new(seed, number))
    }

    pub fn between(&mut self, from: f32, to: f32) -> f32 {
        self.0.between(from.into(), to.into()) as f32
    }

    pub fn direction(&mut self) -> Vec3 {
        self.0.direction().as_vec3()
    }

    pub fn level_direction(&mut self) -> Vec3 {
        Quat::from_rotation_y(self.between(0.0, TAU)) * Vec3::X
    }

    /// A point within `radius` of `middle`, thinner further out as `power` rises from 0.5, and where `chance` is low.
    pub fn spot(&mut self, (middle, radius): (Vec2, f32), power: f32, chance: impl Fn(Vec2) -> f32) -> Vec2 {
        loop {
            let at = middle + Vec2::from_angle(self.between(0.0, TAU)) * radius * self.between(0.0, 1.0).powf(power);
            if self.between(0.0, 1.0) < chance(at) {
                return at;
            }
        }
    }

    /// Turned any way about its Y, which leans by up to `lean` radians.
    pub fn stand(&mut self, at: Vec3, size: f32, lean: f32) -> Affine3A {
        let turn = Quat::from_axis_angle(self.level_direction(), self.between(0.0, lean))
            * Quat::from_rotation_y(self.between(0.0, TAU));
        Affine3A::from_scale_rotation_translation(Vec3::splat(size), turn, at)
    }
}

pub(super) fn raised(at: Vec2, height: f32) -> Vec3 {
    Vec3::new(at.x, height, at.y)
}

/// Noise over the directions of space.
pub(super) fn lumps(at: Vec3, seed: u64) -> f32 {
    0.6 * (noise(Vec2::new(at.x + 0.4 * at.y, at.z), seed) + noise(Vec2::new(at.y, at.x - 0.7 * at.z), seed + 1))
}
