//! A distant disc of even radiance.

use std::f32::consts::{PI, TAU};

use glam::{Affine3A, Vec3};

use super::{Findable, NARROWEST, Seen};
use crate::simd::*;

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

    pub fn findable(&self) -> Findable {
        if self.height < NARROWEST { Findable::Never } else { Findable::Always }
    }

    #[inline(always)]
    fn disc<S: Simd>(&self, simd: S) -> Seen<S> {
        let (radiance, pdf) = match self.height < NARROWEST {
            true => (self.irradiance, 1.0),
            false => (self.irradiance / (PI * self.height * (2.0 - self.height)), 1.0 / (TAU * self.height)),
        };
        Seen { radiance: Vectors::splat(simd, radiance), pdf: splat(simd, pdf) }
    }

    #[inline(always)]
    pub fn aim<S: Simd>(&self, simd: S, random: [Floats<S>; 2]) -> (Vectors<S>, Seen<S>) {
        (
            Bases::around(Vectors::splat(simd, self.toward)).world(in_cap(random, splat(simd, self.height))),
            self.disc(simd),
        )
    }

    #[inline(always)]
    pub fn look<S: Simd>(&self, simd: S, direction: Vectors<S>) -> Seen<S> {
        // The chord keeps its precision where the cosine has none left.
        let (chord, disc) = (direction - Vectors::splat(simd, self.toward), self.disc(simd));
        let inside = chord.dot(chord).simd_lt(if self.height < NARROWEST { 0.0 } else { 2.0 * self.height });
        Seen { radiance: disc.radiance.only(inside), pdf: only(inside, disc.pdf) }
    }
}
