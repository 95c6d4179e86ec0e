//! How surfaces scatter light, sixteen points at a time.
//!
//! Directions are in the shading basis, point away from the surface, and the view is above it.

mod disney;
mod fibre;
mod haze;
mod lambert;
mod microfacet;
mod painted;
mod strand;
#[cfg(test)]
mod tests;

pub(crate) use disney::{Body, Disney, DisneyInputs};
pub(crate) use fibre::Fibre;
pub(crate) use haze::Haze;
pub(crate) use lambert::Lambert;
pub(crate) use painted::{Glint, Painted};
pub(crate) use strand::{Model, Strand, Strands, Thicket};

use crate::simd::*;

/// A surface's answer for one direction.
pub(crate) struct Response<S: Simd> {
    /// The BSDF times the cosine to the normal.
    pub value: Vectors<S>,
    /// The density with which [`Bsdf::sample`] picks the direction, per solid angle.
    pub pdf: Floats<S>,
    /// The luminance of the part of `value` that mirrors or refracts.
    pub specular: Floats<S>,
    /// The rest of `value`.
    pub diffuse: Vectors<S>,
}

/// A BSDF for a fixed view.
pub(crate) trait Bsdf<S: Simd> {
    /// Whether it is so smooth a function that sampling a quad or a sphere by solid angle leaves nothing for its own
    /// samples to improve. Its rays then need not look for those lights.
    const MATTE: bool;

    const IS_VOLUME: bool = false;

    /// Whether it has no sides and no inside.
    const IS_HAIR: bool = false;

    /// Where light can come from below.
    fn transmits(&self) -> Mask<S>;

    /// Where it is seen from inside a solid.
    #[inline(always)]
    fn is_exit(&self, simd: S) -> Mask<S> {
        Mask::splat(simd, false)
    }

    /// Roughly how much wider, in radians, it makes a beam that it mirrors or refracts.
    fn blur(&self) -> Floats<S>;

    fn respond(&self, simd: S, light: Vectors<S>) -> Response<S>;

    /// With what lamps and suns get beyond that.
    #[inline(always)]
    fn respond_to_lamps(&self, simd: S, light: Vectors<S>) -> (Response<S>, Vectors<S>) {
        (self.respond(simd, light), Vectors::grey(splat(simd, 0.0)))
    }

    /// For hair, how far along `light` a ray starts.
    #[inline(always)]
    fn clearance(&self, simd: S, _light: Vectors<S>) -> Floats<S> {
        splat(simd, 0.0)
    }

    /// A direction, and whether there is one. `lobe` chooses among the parts of the BSDF.
    fn sample(&self, simd: S, random: [Floats<S>; 2], lobe: Floats<S>) -> (Vectors<S>, Mask<S>);
}
