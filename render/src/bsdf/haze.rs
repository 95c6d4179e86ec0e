//! Specks in a clear solid, which scatter light evenly every way.

use std::f32::consts::FRAC_1_PI;

use super::{Bsdf, Response};
use crate::simd::*;

pub(crate) struct Haze<S: Simd>(pub S);

impl<S: Simd> Bsdf<S> for Haze<S> {
    const MATTE: bool = true;
    const IS_VOLUME: bool = true;

    #[inline(always)]
    fn transmits(&self) -> Mask<S> {
        Mask::splat(self.0, true)
    }

    #[inline(always)]
    fn blur(&self) -> Floats<S> {
        splat(self.0, 0.0)
    }

    #[inline(always)]
    fn respond(&self, simd: S, _: Vectors<S>) -> Response<S> {
        let pdf = splat(simd, 0.25 * FRAC_1_PI);
        Response { value: Vectors::grey(pdf), pdf, specular: splat(simd, 0.0), diffuse: Vectors::grey(pdf) }
    }

    #[inline(always)]
    fn sample(&self, simd: S, random: [Floats<S>; 2], _: Floats<S>) -> (Vectors<S>, Mask<S>) {
        (in_cap(random, splat(simd, 2.0)), Mask::splat(simd, true))
    }
}
