//! Smooth random fields.

use glam::Vec2;
use shardlight_components::random::Random;

/// Gradient noise from about -1 to 1, which repeats every `period` units.
pub(super) fn tiling(at: Vec2, period: i32, seed: u64) -> f32 {
    let (cell, within) = (at.floor(), at - at.floor());
    let slope = |corner: Vec2| {
        let [x, y] = (cell + corner).to_array().map(|index| (index as i32).rem_euclid(period) as u64);
        Random::new(seed, x << 32 | y).in_cube().truncate().as_vec2().dot(within - corner)
    };
    let ease = within * within * within * (within * (within * 6.0 - 15.0) + 10.0);
    let along = |y: f32| mix(slope(Vec2::new(0.0, y)), slope(Vec2::new(1.0, y)), ease.x);
    2.0 * mix(along(0.0), along(1.0), ease.y)
}

pub(super) fn noise(at: Vec2, seed: u64) -> f32 {
    tiling(at, i32::MAX, seed)
}

/// `octaves` of noise, each twice as fine and half as strong as the last.
pub(super) fn fractal(at: Vec2, octaves: i32, seed: u64) -> f32 {
    (0..octaves)
        .map(|octave| noise(at * 2f32.powi(octave) + 0.37, seed + 101 * octave as u64) / 2f32.powi(octave))
        .sum()
}

pub(super) fn mix(from: f32, to: f32, amount: f32) -> f32 {
    from + (to - from) * amount
}

/// Rises smoothly from 0 at `from` to 1 at `to`.
pub(super) fn ramp(from: f32, to: f32, at: f32) -> f32 {
    let t = ((at - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// A bell of height 1 about zero.
pub(super) fn bell(at: f32, width: f32) -> f32 {
    (-(at / width).powi(2)).exp()
}
