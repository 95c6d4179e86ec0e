//! A distant disc of even radiance.

use std::f32::consts::{PI, TAU};

use glam::{Affine3A, Vec2, Vec3};

use super::{Aim, Findable};
use crate::simd::sin_cos;

/// A cone whose `1 - cos` is below this is too narrow to tell from a line.
pub(super) const NARROWEST: f32 = 1e-9;

pub(super) struct Sun {
    toward: Vec3,
    /// One minus the cosine of its angular radius.
    height: f32,
    irradiance: Vec3,
}

impl Sun {
    pub fn new(world_from_light: &Affine3A, half_angle: f32, irradiance: Vec3) -> Self {
        let toward = world_from_light.matrix3.z_axis.normalize_or(glam::Vec3A::Z).into();
        Self { toward, height: 2.0 * (0.5 * half_angle).sin().powi(2), irradiance }
    }

    pub fn irradiance(&self) -> f32 {
        self.irradiance.element_sum()
    }

    #[inline(always)]
    fn radiance_and_pdf(&self) -> (Vec3, f32) {
        (self.irradiance / (PI * self.height * (2.0 - self.height)), 1.0 / (TAU * self.height))
    }

    #[inline(always)]
    pub fn aim(&self, random: Vec2) -> Aim {
        if self.height < NARROWEST {
            return Aim::new(self.toward, f32::INFINITY, self.irradiance, 1.0, Findable::Never);
        }
        let (radiance, pdf) = self.radiance_and_pdf();
        Aim::new(in_cone(self.toward, self.height, random), f32::INFINITY, radiance, pdf, Findable::Always)
    }

    /// The radiance from `direction`, and the density of aiming there.
    #[inline(always)]
    pub fn look(&self, direction: Vec3) -> (Vec3, f32) {
        // The chord keeps its precision where the cosine has none left.
        let inside = direction.distance_squared(self.toward) < 2.0 * self.height && self.height >= NARROWEST;
        if inside { self.radiance_and_pdf() } else { (Vec3::ZERO, 0.0) }
    }
}

/// A uniform direction whose cosine to `axis` is at least `1 - height`.
#[inline(always)]
pub(super) fn in_cone(axis: Vec3, height: f32, random: Vec2) -> Vec3 {
    let (drop, (sin, cos)) = (random.x * height, sin_cos((random.y - 0.5) * PI));
    let (u, v) = axis.any_orthonormal_pair();
    axis * (1.0 - drop) + (u * (cos * cos - sin * sin) + v * (2.0 * sin * cos)) * (drop * (2.0 - drop)).sqrt()
}
