//! Sixteen numbers or vectors at a time.
//!
//! Whatever touches these types is `#[inline(always)]` or `#[simd]`; otherwise it is compiled without the
//! instruction set and runs many times slower. For the same reason such code loops, and does not pass closures.

use std::ops::{Add, Mul, Neg, Sub};

pub(crate) use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16, u32x16};
pub(crate) use fearless_simd_macros::simd;
use glam::Vec3;

pub(crate) const LANES: usize = 16;

pub(crate) type Floats<S> = f32x16<S>;
pub(crate) type Words<S> = u32x16<S>;
pub(crate) type Mask<S> = mask32x16<S>;

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f32) -> Floats<S> {
    Floats::splat(simd, value)
}

/// `value` where `mask` is set, and zero elsewhere, even where `value` is not a number.
#[inline(always)]
pub(crate) fn only<S: Simd>(mask: Mask<S>, value: Floats<S>) -> Floats<S> {
    mask.select(value, splat(value.simd, 0.0))
}

#[inline(always)]
pub(crate) fn mix<S: Simd>(from: Floats<S>, to: Floats<S>, amount: Floats<S>) -> Floats<S> {
    (to - from).mul_add(amount, from)
}

/// The square root, or zero where rounding made `value` negative.
#[inline(always)]
pub(crate) fn safe_sqrt<S: Simd>(value: Floats<S>) -> Floats<S> {
    value.max(0.0).sqrt()
}

/// The positions of the set bits of `bits`, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}

/// The same for a mask of lanes, in a form that needs no check as an index.
#[inline(always)]
pub(crate) fn set_lanes(bits: u64) -> impl Iterator<Item = usize> {
    set_bits(bits).map(|lane| lane % LANES)
}

/// Sixteen vectors or colours.
#[derive(Clone, Copy)]
pub(crate) struct Vectors<S: Simd> {
    pub x: Floats<S>,
    pub y: Floats<S>,
    pub z: Floats<S>,
}

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    pub fn new(x: Floats<S>, y: Floats<S>, z: Floats<S>) -> Self {
        Self { x, y, z }
    }

    #[inline(always)]
    pub fn splat(simd: S, value: Vec3) -> Self {
        Self::new(splat(simd, value.x), splat(simd, value.y), splat(simd, value.z))
    }

    #[inline(always)]
    pub fn grey(value: Floats<S>) -> Self {
        Self::new(value, value, value)
    }

    #[inline(always)]
    pub fn load(simd: S, axes: &[[f32; LANES]; 3]) -> Self {
        let [x, y, z] = axes;
        Self::new(Floats::load_array_ref(simd, x), Floats::load_array_ref(simd, y), Floats::load_array_ref(simd, z))
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Vec3 {
        Vec3::new(self.x[lane], self.y[lane], self.z[lane])
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Vec3) {
        (self.x[lane], self.y[lane], self.z[lane]) = value.into();
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Floats<S> {
        self.x.mul_add(other.x, self.y.mul_add(other.y, self.z * other.z))
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Self::new(
            self.y.mul_sub(other.z, self.z * other.y),
            self.z.mul_sub(other.x, self.x * other.z),
            self.x.mul_sub(other.y, self.y * other.x),
        )
    }

    /// Unit length; a zero vector stays zero.
    #[inline(always)]
    pub fn normalized(self) -> Self {
        self * (1.0 / self.dot(self).max(1e-37).sqrt())
    }

    /// `self * factor + offset`.
    #[inline(always)]
    pub fn mul_add(self, factor: Floats<S>, offset: Self) -> Self {
        Self::new(self.x.mul_add(factor, offset.x), self.y.mul_add(factor, offset.y), self.z.mul_add(factor, offset.z))
    }

    #[inline(always)]
    pub fn mix(self, to: Self, amount: Floats<S>) -> Self {
        (to - self).mul_add(amount, self)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::new(self.x.abs(), self.y.abs(), self.z.abs())
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::new(self.x.max(other.x), self.y.max(other.y), self.z.max(other.z))
    }

    #[inline(always)]
    pub fn max_element(self) -> Floats<S> {
        self.x.max(self.y).max(self.z)
    }

    #[inline(always)]
    pub fn luminance(self) -> Floats<S> {
        self.dot(Self::splat(self.x.simd, Vec3::new(0.2126, 0.7152, 0.0722)))
    }

    /// `self` where `mask` is set, and `other` elsewhere.
    #[inline(always)]
    pub fn or(self, mask: Mask<S>, other: Self) -> Self {
        Self::new(mask.select(self.x, other.x), mask.select(self.y, other.y), mask.select(self.z, other.z))
    }

    /// `self` where `mask` is set, and zero elsewhere.
    #[inline(always)]
    pub fn only(self, mask: Mask<S>) -> Self {
        Self::new(only(mask, self.x), only(mask, self.y), only(mask, self.z))
    }
}

macro_rules! per_axis {
    ($($operator:ident $method:ident),*) => {$(
        impl<S: Simd> $operator for Vectors<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::new(self.x.$method(other.x), self.y.$method(other.y), self.z.$method(other.z))
            }
        }
    )*};
}
per_axis!(Add add, Sub sub, Mul mul);

impl<S: Simd> Mul<Floats<S>> for Vectors<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Floats<S>) -> Self {
        self * Self::grey(factor)
    }
}

impl<S: Simd> Neg for Vectors<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.x, -self.y, -self.z)
    }
}

/// Sixteen orthonormal bases.
#[derive(Clone, Copy)]
pub(crate) struct Bases<S: Simd> {
    pub x: Vectors<S>,
    pub y: Vectors<S>,
    pub z: Vectors<S>,
}

impl<S: Simd> Bases<S> {
    /// The columns of `matrix`.
    #[inline(always)]
    pub fn splat(simd: S, matrix: &glam::Mat3A) -> Self {
        let [x, y, z] = [matrix.x_axis.into(), matrix.y_axis.into(), matrix.z_axis.into()];
        Self { x: Vectors::splat(simd, x), y: Vectors::splat(simd, y), z: Vectors::splat(simd, z) }
    }

    /// Any basis around the unit vector `z` (Duff et al. 2017).
    #[inline(always)]
    pub fn around(z: Vectors<S>) -> Self {
        let sign = splat(z.x.simd, 1.0).copysign(z.z);
        let a = -1.0 / (sign + z.z);
        let b = z.x * z.y * a;
        let x = Vectors::new((sign * z.x * z.x).mul_add(a, 1.0), sign * b, -sign * z.x);
        Self { x, y: Vectors::new(b, (z.y * z.y).mul_add(a, sign), -z.y), z }
    }

    /// The basis around `z` whose x follows `tangent`, where that is of any use.
    #[inline(always)]
    pub fn along(z: Vectors<S>, tangent: Vectors<S>) -> Self {
        let across = z.cross(tangent);
        let y = across.normalized().or(across.dot(across).simd_gt(1e-6), Self::around(z).y);
        Self { x: y.cross(z), y, z }
    }

    #[inline(always)]
    pub fn local(&self, world: Vectors<S>) -> Vectors<S> {
        Vectors::new(self.x.dot(world), self.y.dot(world), self.z.dot(world))
    }

    #[inline(always)]
    pub fn world(&self, local: Vectors<S>) -> Vectors<S> {
        self.x.mul_add(local.x, self.y.mul_add(local.y, self.z * local.z))
    }
}
