//! Axis-aligned boxes.

use glam::{Affine3A, Mat3A, Vec3, Vec3A};

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The lowest corner.
    pub min: Vec3A,
    /// The highest corner.
    pub max: Vec3A,
}

impl Bounds {
    /// The box that holds nothing.
    pub const EMPTY: Self = Self { min: Vec3A::INFINITY, max: Vec3A::NEG_INFINITY };

    /// The smallest box that holds `points`.
    #[inline]
    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.including(point.into()))
    }

    /// The smallest box that holds this one and `point`.
    #[inline]
    #[must_use]
    pub fn including(self, point: Vec3A) -> Self {
        self.union(Self { min: point, max: point })
    }

    /// The smallest box that holds both.
    #[inline]
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// Whether it holds nothing.
    #[inline]
    pub fn is_empty(self) -> bool {
        !self.min.cmple(self.max).all()
    }

    /// The middle.
    #[inline]
    pub fn center(self) -> Vec3A {
        (self.min + self.max) * 0.5
    }

    /// The length of each side.
    #[inline]
    pub fn size(self) -> Vec3A {
        self.max - self.min
    }

    /// A box that holds this one after `transform`, rounding included.
    #[must_use]
    pub fn transformed(self, transform: &Affine3A) -> Self {
        if self.is_empty() || *transform == Affine3A::IDENTITY {
            return self;
        }
        let Mat3A { x_axis, y_axis, z_axis } = transform.matrix3;
        let absolute = Mat3A::from_cols(x_axis.abs(), y_axis.abs(), z_axis.abs());
        let center = transform.transform_point3a(self.center());
        let magnitude = absolute * self.min.abs().max(self.max.abs());
        let reach = absolute * self.size() * 0.5 + (magnitude * 4.0 + center.abs()) * f32::EPSILON;
        Self { min: center - reach, max: center + reach }
    }
}
