//! Distributions of microscopic facets, and the Fresnel terms of those facets.

use std::f32::consts::{FRAC_1_PI, PI};

use crate::simd::*;

/// The anisotropic GGX distribution (Trowbridge and Reitz 1975), with Smith's masking.
#[derive(Clone, Copy)]
pub(super) struct Ggx<S: Simd> {
    pub alpha_x: Floats<S>,
    pub alpha_y: Floats<S>,
}

impl<S: Simd> Ggx<S> {
    /// Facet area per solid angle of facet normals.
    #[inline(always)]
    pub fn density(&self, normal: Vectors<S>) -> Floats<S> {
        let stretched = Vectors::new(normal.x / self.alpha_x, normal.y / self.alpha_y, normal.z);
        let square = stretched.dot(stretched);
        FRAC_1_PI / (self.alpha_x * self.alpha_y * square * square)
    }

    /// The share of the facets facing `direction` that it can see.
    #[inline(always)]
    pub fn masking(&self, direction: Vectors<S>) -> Floats<S> {
        let cos = direction.z.abs();
        let stretched = Vectors::new(direction.x * self.alpha_x, direction.y * self.alpha_y, cos);
        2.0 * cos / (cos + stretched.dot(stretched).sqrt())
    }

    /// A facet normal, as likely as it is visible from `view` (Dupuy and Benyoub 2023).
    #[inline(always)]
    pub fn sample_visible(&self, view: Vectors<S>, random: [Floats<S>; 2]) -> Vectors<S> {
        let view = Vectors::new(view.x * self.alpha_x, view.y * self.alpha_y, view.z).normalized();
        let half = in_cap(random, 1.0 + view.z) + view;
        Vectors::new(half.x * self.alpha_x, half.y * self.alpha_y, half.z.max(1e-12)).normalized()
    }
}

/// The long-tailed distribution of the clear coat, GTR1 (Burley 2012).
#[derive(Clone, Copy)]
pub(super) struct Berry<S: Simd> {
    alpha_squared: Floats<S>,
    log_alpha_squared: Floats<S>,
}

impl<S: Simd> Berry<S> {
    #[inline(always)]
    pub fn new(alpha: Floats<S>) -> Self {
        let (alpha_squared, mut log_alpha_squared) = (alpha * alpha, alpha * alpha);
        for value in log_alpha_squared.as_mut_slice() {
            *value = value.ln();
        }
        Self { alpha_squared, log_alpha_squared }
    }

    #[inline(always)]
    pub fn density(&self, normal: Vectors<S>) -> Floats<S> {
        let spread = normal.x * normal.x + normal.y * normal.y + self.alpha_squared * normal.z * normal.z;
        (self.alpha_squared - 1.0) / (PI * self.log_alpha_squared * spread)
    }

    /// A normal with density `density * z`.
    #[inline(always)]
    pub fn sample(&self, random: [Floats<S>; 2]) -> Vectors<S> {
        let [x, y] = in_disc(random);
        let square = x.mul_add(x, y * y).max(1e-12);
        let mut power = self.log_alpha_squared * (1.0 - square);
        for value in power.as_mut_slice() {
            *value = value.exp();
        }
        let sin_squared = ((power - self.alpha_squared) / (1.0 - self.alpha_squared)).clamp(0.0, 1.0);
        let stretch = (sin_squared / square).sqrt();
        Vectors::new(x * stretch, y * stretch, (1.0 - sin_squared).sqrt())
    }
}

/// The reflectance of a smooth dielectric, and the cosine of the refracted ray. `eta` is the index beyond the surface
/// over the index on this side.
#[inline(always)]
pub(super) fn fresnel<S: Simd>(cos: Floats<S>, eta: Floats<S>) -> (Floats<S>, Floats<S>) {
    let cos = cos.max(1e-7);
    let beyond = safe_sqrt(1.0 - (1.0 - cos * cos) / (eta * eta));
    let across = (cos - eta * beyond) / (cos + eta * beyond);
    let along = (eta * cos - beyond) / (eta * cos + beyond);
    (0.5 * across.mul_add(across, along * along), beyond)
}

/// Schlick's `(1 - cos)^5`.
#[inline(always)]
pub(super) fn grazing<S: Simd>(cos: Floats<S>) -> Floats<S> {
    let rest = (1.0 - cos).clamp(0.0, 1.0);
    (rest * rest) * (rest * rest) * rest
}

#[inline(always)]
pub(super) fn reflect<S: Simd>(view: Vectors<S>, normal: Vectors<S>) -> Vectors<S> {
    normal.mul_add(2.0 * view.dot(normal), -view)
}
