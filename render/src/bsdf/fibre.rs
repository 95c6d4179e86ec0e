//! The fibre of Chiang et al., "A Practical and Controllable Hair and Fur Model for Production Path Tracing", 2016.
//!
//! The strand runs along X, and the view lies in the plane of X and Z.

use std::f32::consts::{PI, TAU};

use glam::Vec3;
use shardlight_components::data::luminance;

use super::strand::Answer;

/// Light that has crossed the inside 0, 1 and 2 times, and all the rest.
const LOBES: usize = 4;

/// Smoother strands would make fireflies.
const LEAST_ROUGHNESS: f32 = 0.03;

#[derive(Clone, Copy)]
struct Lobe {
    weight: Vec3,
    chance: f32,
    /// The sine and the cosine of the view's latitude, as the scales have tilted it.
    view: (f32, f32),
    variance: f32,
    /// The angle round the strand at which it leaves.
    azimuth: f32,
}

#[derive(Clone, Copy)]
pub(crate) struct Fibre {
    lobes: [Lobe; LOBES],
    /// The scale of the logistic spread round the strand, and the share of that which lies beyond half a turn to one side.
    spread: f32,
    tail: f32,
}

fn other(sine: f32) -> f32 {
    (1.0 - sine * sine).max(0.0).sqrt()
}

/// The modified Bessel function of order 0, times e to the minus `x` (Abramowitz and Stegun 9.8.1 and 9.8.2).
fn damped_bessel(x: f32) -> f32 {
    let sum = |at: f32, terms: &[f32]| terms.iter().rev().fold(0.0, |sum, term| sum * at + term);
    if x < 3.75 {
        sum((x / 3.75).powi(2), &[1.0, 3.515_623, 3.089_942_5, 1.206_749_2, 0.265_973_2, 0.036_076_8, 0.004_581_3])
            * (-x).exp()
    } else {
        let terms = [
            0.398_942_3,
            0.013_285_92,
            0.002_253_19,
            -0.001_575_65,
            0.009_162_81,
            -0.020_577_06,
            0.026_355_37,
            -0.016_476_33,
            0.003_923_77,
        ];
        sum(3.75 / x, &terms) / x.sqrt()
    }
}

fn fresnel(cos: f32, ior: f32) -> f32 {
    let inside = other(other(cos) / ior);
    let [s, p] = [(cos - ior * inside) / (cos + ior * inside), (ior * cos - inside) / (ior * cos + inside)];
    (0.5 * (s * s + p * p)).min(1.0)
}

impl Fibre {
    /// `offset` is how far from the axis the view meets it, from -1 to 1 along Y. Thick hair of it has about `color`.
    pub fn new(view: Vec3, offset: f32, color: Vec3, roughness: [f32; 2], tilt: f32, ior: f32) -> Self {
        let ([along, round], ior) = (roughness.map(|own| own.clamp(LEAST_ROUGHNESS, 1.0)), ior.max(1.001));
        let fit = [0.245, 5.574, -10.73, 2.532, -0.215, 5.969].iter().fold(0.0, |sum, term| sum * round + term);
        let absorption = color.map(|own| (own.clamp(1e-5, 1.0).ln() / fit).powi(2));
        let (sin, cos, offset) = (view.x, view.z.max(1e-4), offset.clamp(-0.9999, 0.9999));
        let bent = offset * cos / (ior * ior - sin * sin).sqrt();
        let passed = (-absorption * (2.0 * other(bent) / other(sin / ior))).exp();
        let mirrored = fresnel(cos * other(offset), ior);
        let once = passed * (1.0 - mirrored).powi(2);
        let again = passed * mirrored;
        let weights =
            [Vec3::splat(mirrored), once, once * again, once * again * again / (1.0 - again).max(Vec3::splat(1e-6))];
        let total: f32 = weights.iter().map(|own| luminance(*own)).sum();
        let variance = (0.726 * along + 0.812 * along * along + 3.7 * along.powi(20)).powi(2);
        let (outer, inner) = (offset.asin(), bent.asin());
        let lobe = |number: usize| {
            let ((turn_sin, turn_cos), crossings) = ((tilt * [-2.0, 1.0, 4.0, 0.0][number]).sin_cos(), number as f32);
            Lobe {
                weight: weights[number],
                chance: luminance(weights[number]) / total,
                view: (sin * turn_cos + cos * turn_sin, (cos * turn_cos - sin * turn_sin).abs()),
                variance: variance * [1.0, 0.25, 4.0, 4.0][number],
                azimuth: 2.0 * outer + crossings * (PI - 2.0 * inner),
            }
        };
        let spread = (PI / 8.0).sqrt() * (0.265 * round + 1.194 * round * round + 5.372 * round.powi(22));
        Self { lobes: std::array::from_fn(lobe), spread, tail: 1.0 / (1.0 + (PI / spread).exp()) }
    }

    pub fn respond(&self, light: Vec3) -> Answer {
        let (cos, azimuth, mut answer) = (light.y.hypot(light.z), light.y.atan2(light.z), Answer::default());
        for (number, &Lobe { weight, chance, view, variance, azimuth: own }) in self.lobes.iter().enumerate() {
            // Written so that nothing overflows for smooth strands.
            let gap = 0.5 * ((cos - view.1).powi(2) + (light.x + view.0).powi(2));
            let along = damped_bessel(cos * view.1 / variance) * (-gap / variance).exp()
                / (variance * -(-2.0 / variance).exp_m1());
            let fall = (-((azimuth - own + PI).rem_euclid(TAU) - PI).abs() / self.spread).exp();
            let round = match number + 1 {
                LOBES => 1.0 / TAU,
                _ => fall / (self.spread * (1.0 + fall).powi(2) * (1.0 - 2.0 * self.tail)),
            };
            answer.value += weight * (along * round);
            answer.pdf += chance * along * round;
        }
        answer
    }

    pub fn sample(&self, [u, v]: [f32; 2], choice: f32) -> Vec3 {
        let (number, rest) = super::strand::choose(self.lobes.map(|own| own.chance), choice);
        let Lobe { view, variance, azimuth, .. } = self.lobes[number];
        let near = (1.0 + variance * (u.max(1e-7) + (1.0 - u) * (-2.0 / variance).exp()).ln()).clamp(-1.0, 1.0);
        let sin = (other(near) * (TAU * rest).cos() * view.1 - near * view.0).clamp(-1.0, 1.0);
        let share = (self.tail + v * (1.0 - 2.0 * self.tail)).clamp(1e-7, 1.0 - 1e-7);
        let turn = if number + 1 == LOBES { TAU * v } else { azimuth + self.spread * (share / (1.0 - share)).ln() };
        Vec3::new(sin, other(sin) * turn.sin(), other(sin) * turn.cos())
    }
}
