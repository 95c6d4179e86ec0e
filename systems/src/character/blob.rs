//! Rounded cones: what a kit's skin is grown from, and what tells a bind which bone is nearest.

use glam::{DVec3, Vec3, Vec3A};
use shardlight_components::authored::FormMode;
use shardlight_components::data::Bounds;

#[derive(Clone, Debug)]
pub(crate) struct Blob {
    pub joint: usize,
    pub ends: [Vec3A; 2],
    pub radii: [f32; 2],
    /// Multiplies the radii along each axis.
    pub squash: Vec3A,
    /// The width over which it melts into others.
    pub blend: f32,
    pub mode: FormMode,
    pub color: Option<Vec3>,
    /// The colour where the skin faces down.
    pub underside: Option<Vec3>,
}

impl Blob {
    /// A bone without thickness.
    pub fn bone(joint: usize, ends: [DVec3; 2]) -> Self {
        let ends = ends.map(|end| end.as_vec3a());
        Self {
            joint,
            ends,
            radii: [0.0; 2],
            squash: Vec3A::ONE,
            blend: 0.0,
            mode: FormMode::Add,
            color: None,
            underside: None,
        }
    }

    /// From the nearest point of its axis to `point`, in squashed space, and its radius there.
    #[inline]
    pub fn offset(&self, point: Vec3A) -> (Vec3A, f32) {
        let (from_start, along) = ((point - self.ends[0]) / self.squash, (self.ends[1] - self.ends[0]) / self.squash);
        let share = (from_start.dot(along) / along.length_squared().max(1e-30)).clamp(0.0, 1.0);
        (from_start - along * share, self.radii[0] + (self.radii[1] - self.radii[0]) * share)
    }

    /// About the distance to its surface, which is negative inside.
    #[inline]
    pub fn distance(&self, point: Vec3A) -> f32 {
        let (offset, radius) = self.offset(point);
        let (length, slope) = (offset.length(), (offset / self.squash).length());
        (length - radius) * if slope > 0.0 { length / slope } else { self.squash.min_element() }
    }

    pub fn bounds(&self, margin: f32) -> Bounds {
        let [start, end] = [0, 1].map(|end| self.squash * self.radii[end] + margin);
        Bounds {
            min: (self.ends[0] - start).min(self.ends[1] - end),
            max: (self.ends[0] + start).max(self.ends[1] + end),
        }
    }

    pub fn squash(&mut self, factors: [f32; 3]) -> &mut Self {
        self.squash *= Vec3A::from(factors);
        self
    }

    /// Multiplies its blend.
    pub fn soft(&mut self, factor: f32) -> &mut Self {
        self.blend *= factor;
        self
    }

    pub fn color(&mut self, color: impl Into<Vec3>) -> &mut Self {
        (self.color, self.underside) = (Some(color.into()), None);
        self
    }

    pub fn paint(&mut self, color: impl Into<Vec3>) -> &mut Self {
        self.mode = FormMode::Paint;
        self.color(color)
    }

    pub fn carve(&mut self) -> &mut Self {
        (self.mode, self.color) = (FormMode::Carve, None);
        self
    }
}
