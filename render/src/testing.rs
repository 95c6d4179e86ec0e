//! Pearson's chi-square test of a sampler against its density.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};
use shardlight_components::random::Random;

use crate::simd::*;

const SAMPLES: usize = 1 << 17;
const COLUMNS: usize = 24;
const ROWS: usize = 16;

/// Points for the integral of the density over each cell: a Fibonacci lattice, of which this is the step.
const PROBES: usize = 2584;
const PROBE_STEP: usize = 1597;

/// A true sampler exceeds this many standard deviations once in 300,000 tests.
const LIMIT: f64 = 4.5;

/// How far the counts are from what is expected, in standard deviations (Wilson and Hilferty 1931).
fn deviation(counts: &[f64], expected: &[f64]) -> f64 {
    let (mut sum, mut cells, mut pool) = (0.0, 0.0, (0.0, 0.0));
    for (&count, &expected) in counts.iter().zip(expected) {
        if expected < 8.0 {
            pool = (pool.0 + count, pool.1 + expected);
        } else {
            (sum, cells) = (sum + (count - expected).powi(2) / expected, cells + 1.0);
        }
    }
    sum += (pool.0 - pool.1).powi(2) / pool.1.max(8.0);
    assert!(cells >= 4.0, "the density covers too few cells for a test");
    ((sum / cells).cbrt() - 1.0 + 2.0 / (9.0 * cells)) / (2.0 / (9.0 * cells)).sqrt()
}

pub(crate) fn assert_chi_square(name: &str, counts: &[f64], expected: &[f64]) {
    let deviation = deviation(counts, expected);
    assert!(deviation < LIMIT, "{name}: the samples are {deviation:.1} standard deviations from their density");
}

pub(crate) fn random_lanes(random: &mut Random) -> Floats<Portable> {
    Floats::from_fn(portable(), |_| random.unit() as f32)
}

fn gather(vectors: [Vec3; LANES]) -> Vectors<Portable> {
    let [x, y, z] = [0, 1, 2].map(|axis| Floats::from_fn(portable(), |lane| vectors[lane][axis]));
    Vectors::new(x, y, z)
}

/// `sample` gives points of the unit square, or `None`; `density` is over that square.
fn assert_square_sampler(
    name: &str,
    mut sample: impl FnMut([Floats<Portable>; 3]) -> [Option<Vec2>; LANES],
    density: impl Fn([Vec2; LANES]) -> Floats<Portable>,
) {
    let (mut random, mut counts) = (Random::new(1, 0), vec![0.0; COLUMNS * ROWS]);
    for _ in 0..SAMPLES / LANES {
        for point in sample([(); 3].map(|()| random_lanes(&mut random))).into_iter().flatten() {
            let [column, row] =
                [(point.x, COLUMNS), (point.y, ROWS)].map(|(at, count)| ((at * count as f32) as usize).min(count - 1));
            counts[row * COLUMNS + column] += 1.0;
        }
    }
    let expected = |cell: usize| {
        let corner = Vec2::new((cell % COLUMNS) as f32, (cell / COLUMNS) as f32);
        let probe = |i: usize| {
            (corner + (Vec2::new((i % PROBES) as f32, (i * PROBE_STEP % PROBES) as f32) + 0.5) / PROBES as f32)
                / Vec2::new(COLUMNS as f32, ROWS as f32)
        };
        let values = (0..PROBES)
            .step_by(LANES)
            .flat_map(|first| density(std::array::from_fn(|lane| probe(first + lane))).to_array());
        values.take(PROBES).map(f64::from).sum::<f64>() * SAMPLES as f64 / (PROBES * COLUMNS * ROWS) as f64
    };
    assert_chi_square(name, &counts, &(0..counts.len()).map(expected).collect::<Vec<_>>());
}

/// For a sampler of points within `reach` of the origin on both axes.
pub(crate) fn assert_plane_sampler(
    name: &str,
    reach: f32,
    sample: impl Fn([Floats<Portable>; 2]) -> [Floats<Portable>; 2],
    density: impl Fn(Vec2) -> f32,
) {
    let in_square = |[u, v, _]: [Floats<Portable>; 3]| {
        let [x, y] = sample([u, v]);
        std::array::from_fn(|lane| Some(Vec2::new(x[lane], y[lane]) / (2.0 * reach) + 0.5))
    };
    assert_square_sampler(name, in_square, |points| {
        Floats::from_fn(portable(), |lane| density((points[lane] - 0.5) * 2.0 * reach) * 4.0 * reach * reach)
    });
}

/// For a sampler of directions, whose density is per solid angle.
pub(crate) fn assert_direction_sampler(
    name: &str,
    sample: impl Fn([Floats<Portable>; 3]) -> (Vectors<Portable>, Mask<Portable>),
    density: impl Fn(Vectors<Portable>) -> Floats<Portable>,
) {
    let in_square = |random| {
        let (directions, valid) = sample(random);
        std::array::from_fn(|lane| {
            let direction = Some(directions.lane(lane)).filter(|_| valid.test(lane))?;
            assert!((direction.length() - 1.0).abs() < 1e-3, "{name}: {direction} is no unit vector");
            Some(Vec2::new(direction.y.atan2(direction.x) / TAU + 0.5, direction.z.clamp(-1.0, 1.0).acos() / PI))
        })
    };
    let direction =
        |point: Vec2| (Vec2::from_angle((point.x - 0.5) * TAU) * (point.y * PI).sin()).extend((point.y * PI).cos());
    let stretch = |points: [Vec2; LANES]| Floats::from_fn(portable(), |lane| TAU * PI * (points[lane].y * PI).sin());
    assert_square_sampler(name, in_square, |points| density(gather(points.map(direction))) * stretch(points));
}

#[test]
#[should_panic(expected = "standard deviations")]
fn a_density_that_is_a_few_percent_off_fails() {
    assert_plane_sampler("tilted", 0.5, |[u, v]| [u - 0.5, v - 0.5], |point| 1.0 + 0.15 * point.x);
}
