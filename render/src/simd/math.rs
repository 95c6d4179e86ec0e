//! Trigonometry without branches or library calls, for one number or sixteen, and the warps built on it.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, PI};
use std::ops::{Add, Mul};

use super::lanes::*;

pub(crate) trait Real: Copy + Mul<Output = Self> + Mul<f32, Output = Self> + Add<f32, Output = Self> {}
impl Real for f32 {}
impl<S: Simd> Real for Floats<S> {}

#[inline(always)]
fn polynomial<T: Real, const N: usize>(x: T, highest_first: [f32; N]) -> T {
    let mut sum = x * highest_first[0] + highest_first[1];
    for &coefficient in &highest_first[2..] {
        sum = sum * x + coefficient;
    }
    sum
}

/// Sine and cosine of an angle within a quarter turn of zero, by their Taylor series.
#[inline(always)]
pub(crate) fn sin_cos<T: Real>(angle: T) -> (T, T) {
    let square = angle * angle;
    let sin = [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
    let cos = [1.0 / 479_001_600.0, -1.0 / 3_628_800.0, 1.0 / 40320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0];
    (angle * polynomial(square, sin), polynomial(square, cos))
}

/// The arctangent of a number from 0 to 1 (Abramowitz and Stegun 4.4.49).
#[inline(always)]
fn atan_unit<T: Real>(x: T) -> T {
    let series = [
        0.002_866_225_7,
        -0.016_165_737,
        0.042_909_615,
        -0.075_289_64,
        0.106_562_64,
        -0.142_089,
        0.199_935_51,
        -0.333_331_47,
        1.0,
    ];
    x * polynomial(x * x, series)
}

#[inline(always)]
pub(crate) fn atan2<S: Simd>(y: Floats<S>, x: Floats<S>) -> Floats<S> {
    let angle = atan_unit(x.abs().min(y.abs()) / x.abs().max(y.abs()).max(1e-37));
    let angle = y.abs().simd_gt(x.abs()).select(FRAC_PI_2 - angle, angle);
    x.simd_lt(0.0).select(PI - angle, angle).copysign(y)
}

/// A number from -1 to 1 whose density falls straight from the middle to the ends.
#[inline(always)]
pub(crate) fn in_tent<S: Simd>(random: Floats<S>) -> Floats<S> {
    let side = random.mul_add(2.0, -1.0);
    (1.0 - safe_sqrt(1.0 - side.abs())).copysign(side)
}

/// A uniform point in the unit disc, by the concentric map, which keeps neighbours close (Shirley and Chiu 1997).
#[inline(always)]
pub(crate) fn in_disc<S: Simd>([u, v]: [Floats<S>; 2]) -> [Floats<S>; 2] {
    let (a, b) = (u.mul_add(2.0, -1.0), v.mul_add(2.0, -1.0));
    let wide = a.abs().simd_gt(b.abs());
    let (radius, along) = (wide.select(a, b), wide.select(b, a));
    let (sin, cos) = sin_cos(only(radius.simd_ne(0.0), along / radius) * FRAC_PI_4);
    [radius * wide.select(cos, sin), radius * wide.select(sin, cos)]
}

/// A direction about +Z with density `z / pi`.
#[inline(always)]
pub(crate) fn in_cosine_hemisphere<S: Simd>(random: [Floats<S>; 2]) -> Vectors<S> {
    let [x, y] = in_disc(random);
    Vectors::new(x, y, (1.0 - x * x - y * y).max(1e-8).sqrt())
}

/// A uniform direction on the cap about +Z that reaches down to `z = 1 - height`.
#[inline(always)]
pub(crate) fn in_cap<S: Simd>(random: [Floats<S>; 2], height: Floats<S>) -> Vectors<S> {
    let [x, y] = in_disc(random);
    let drop = x.mul_add(x, y * y) * height;
    let spread = safe_sqrt(height * (2.0 - drop));
    Vectors::new(x * spread, y * spread, 1.0 - drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trigonometry_matches_the_library() {
        let simd = crate::simd::portable();
        for step in -1000..=1000 {
            let angle = step as f32 / 1000.0 * FRAC_PI_2;
            let (sin, cos) = sin_cos(angle);
            assert!((sin - angle.sin()).abs() < 3e-7 && (cos - angle.cos()).abs() < 3e-7, "{angle}");
            let (y, x) = (angle * 1.999).sin_cos();
            assert!((atan2(splat(simd, y), splat(simd, x))[0] - y.atan2(x)).abs() < 1e-6, "{angle}");
        }
    }
}
