//! A perfectly matte surface.

use std::f32::consts::FRAC_1_PI;

use super::{Bsdf, Response};
use crate::simd::*;

pub(crate) struct Lambert<S: Simd> {
    pub color: Vectors<S>,
}

impl<S: Simd> Bsdf<S> for Lambert<S> {
    const MATTE: bool = true;

    #[inline(always)]
    fn transmits(&self) -> Mask<S> {
        Mask::splat(self.color.x.simd, false)
    }

    #[inline(always)]
    fn blur(&self) -> Floats<S> {
        splat(self.color.x.simd, 0.0)
    }

    #[inline(always)]
    fn respond(&self, simd: S, light: Vectors<S>) -> Response<S> {
        let pdf = light.z.max(0.0) * FRAC_1_PI;
        Response { value: self.color * pdf, pdf, specular: splat(simd, 0.0), diffuse: self.color * pdf }
    }

    #[inline(always)]
    fn sample(&self, simd: S, random: [Floats<S>; 2], _: Floats<S>) -> (Vectors<S>, Mask<S>) {
        (in_cosine_hemisphere(random), Mask::splat(simd, true))
    }
}
