//! Hair as an artist paints it: Kajiya's diffuse light blended with Lambert's, two highlights, and a backlight.
//!
//! Each part is scaled so that its colour is about the share of light that it scatters. The strand runs along X.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use glam::Vec3;
use shardlight_components::data::luminance;

use super::strand::{Answer, choose};

/// A lobe that falls as a power of the cosine of an angle, beyond `breadth` radians.
#[derive(Clone, Copy)]
pub(crate) struct Glint {
    pub color: Vec3,
    pub exponent: f32,
    pub breadth: f32,
    /// The tangent that a highlight takes, or the way that the backlight comes from.
    pub axis: Vec3,
}

impl Glint {
    fn shape(&self, angle: f32) -> f32 {
        (angle.abs() - self.breadth).clamp(0.0, FRAC_PI_2).cos().max(0.0).powf(self.exponent)
    }

    /// The integral of its shape along a line.
    fn width(&self) -> f32 {
        (TAU / (self.exponent + 0.5)).sqrt() + 2.0 * self.breadth
    }

    /// That over the sphere, in whole turns.
    fn cap(&self) -> f32 {
        let (sin, cos) = self.breadth.sin_cos();
        1.0 - cos + cos / (self.exponent + 1.0) + sin * (FRAC_PI_2 / (self.exponent + 1.5)).sqrt()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Painted {
    view: Vec3,
    normal: Vec3,
    kambert: f32,
    glints: [Glint; 3],
    /// The diffuse colour and those of the glints: for lamps, and for domes and bounces.
    colors: [[Vec3; 4]; 2],
    chances: [f32; 4],
}

fn around(axis: Vec3, height: f32, turn: f32) -> Vec3 {
    let ((right, up), (sin, cos)) = (axis.any_orthonormal_pair(), (TAU * turn).sin_cos());
    axis * height + (right * cos + up * sin) * (1.0 - height * height).max(0.0).sqrt()
}

impl Painted {
    /// `diffuse` is for lamps and for all else, and `reflection` is the first highlight for the latter.
    pub fn new(
        view: Vec3,
        normal: Vec3,
        kambert: f32,
        diffuse: [Vec3; 2],
        reflection: Vec3,
        glints: [Glint; 3],
    ) -> Self {
        let [first, second, back] = glints.map(|own| own.color);
        // Bounces may not gain light.
        let bounced = [diffuse[1], reflection, second, back];
        let scale = 1.0 / bounced.iter().sum::<Vec3>().max_element().max(1.0);
        let weights = bounced.map(|own| luminance(own) + 1e-9);
        let chances = weights.map(|own| own / weights.iter().sum::<f32>());
        Self {
            view,
            normal,
            kambert,
            glints,
            colors: [[diffuse[0], first, second, back], bounced.map(|own| own * scale)],
            chances,
        }
    }

    /// The latitude of a highlight about its axis, and the scale of the logistic spread with which that is sampled.
    fn cone(&self, glint: &Glint) -> (f32, f32) {
        (-self.view.dot(glint.axis).clamp(-1.0, 1.0).asin(), 0.25 * glint.width())
    }

    pub fn respond(&self, light: Vec3) -> Answer {
        let lambert = light.dot(self.normal).max(0.0) / PI;
        let diffuse = (1.0 - self.kambert) * light.y.hypot(light.z) / (PI * PI) + self.kambert * lambert;
        let highlight = |glint: &Glint| {
            let (latitude, (middle, spread)) =
                (light.dot(glint.axis).clamp(-0.99999, 0.99999).asin(), self.cone(glint));
            let fall = (-(latitude - middle).abs() / spread).exp();
            (
                glint.shape(latitude - middle) / (TAU * glint.width()),
                fall / (spread * (1.0 + fall).powi(2) * TAU * latitude.cos()),
            )
        };
        let backlight = |glint: &Glint| {
            let (cos, cap) = (light.dot(glint.axis).clamp(-1.0, 1.0), glint.cap());
            let power = 2.0 / cap;
            (glint.shape(cos.acos()) / (TAU * cap), (0.5 + 0.5 * cos).powf(power - 1.0) * power / (2.0 * TAU))
        };
        let mut answer = Answer { diffuse: self.colors[1][0] * diffuse, ..Answer::default() };
        for (number, chance) in self.chances.into_iter().enumerate() {
            let (shape, pdf) = match number {
                0 => (diffuse, (1.0 - self.kambert) / (2.0 * TAU) + self.kambert * lambert),
                _ if chance < 1e-7 && self.colors[0][number] == Vec3::ZERO => continue,
                3 => backlight(&self.glints[2]),
                _ => highlight(&self.glints[number - 1]),
            };
            answer.value += self.colors[1][number] * shape;
            answer.for_lamps += (self.colors[0][number] - self.colors[1][number]) * shape;
            answer.pdf += chance * pdf;
        }
        answer
    }

    pub fn sample(&self, [u, v]: [f32; 2], choice: f32) -> Option<Vec3> {
        match choose(self.chances, choice) {
            (0, rest) if rest < self.kambert => Some(around(self.normal, u.sqrt(), v)),
            (0, _) => Some(around(Vec3::X, 2.0 * u - 1.0, v)),
            (3, _) => Some(around(self.glints[2].axis, 2.0 * u.powf(0.5 * self.glints[2].cap()) - 1.0, v)),
            (number, _) => {
                let (middle, spread) = self.cone(&self.glints[number - 1]);
                let latitude = middle + spread * (u / (1.0 - u)).ln();
                (latitude.abs() < FRAC_PI_2).then(|| around(self.glints[number - 1].axis, latitude.sin(), v))
            }
        }
    }
}
