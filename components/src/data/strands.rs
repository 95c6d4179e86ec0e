//! Curves with a width: uniform cubic B-splines, and the Catmull-Rom splines of fur.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

use std::sync::Arc;

use glam::{Vec3, Vec3A};

use super::Bounds;
use super::hair::Pelt;

/// The straight pieces along which rays meet one span.
pub const PIECES: usize = 8;

/// For each of a span's four points, its weight at the start of each piece and at the end of the last.
pub const BASIS: [[f32; PIECES + 1]; 4] = {
    let (mut all, mut step) = ([[0.0; PIECES + 1]; 4], 0);
    while step <= PIECES {
        let (t, s) = (step as f32 / PIECES as f32, 1.0 - step as f32 / PIECES as f32);
        (all[0][step], all[3][step]) = (s * s * s / 6.0, t * t * t / 6.0);
        all[1][step] = (4.0 + t * t * (3.0 * t - 6.0)) / 6.0;
        all[2][step] = (4.0 + s * s * (3.0 * s - 6.0)) / 6.0;
        step += 1;
    }
    all
};

/// Curves that have equally many points. Each is extended by the mirror image of its second point in its first, and
/// likewise at its tip, so that it reaches both ends.
#[derive(Clone, Debug, PartialEq)]
pub struct Strands {
    pub points: Arc<[Vec3]>,
    /// The points of one curve: at least 2.
    pub length: u32,
    /// At the root and at the tip.
    pub widths: [f32; 2],
    /// Whether each is a ribbon that lies across the plane in which it bends.
    pub is_flat: bool,
    /// Makes them hairs, which go through their points and have widths of their own.
    pub pelt: Option<Pelt>,
}

/// The part of a curve between two of its points.
pub struct Span {
    pub points: [Vec3A; 4],
    /// Half its width at its start and at its end.
    pub radii: [f32; 2],
    /// For a ribbon, the unit vector across it.
    pub side: Option<Vec3A>,
}

impl Span {
    /// Its middle at the start of the piece of this number.
    #[inline]
    pub fn at(&self, piece: usize) -> Vec3A {
        let [before, own, next, after] = self.points;
        own + ((before - own) * BASIS[0][piece] + (next - own) * BASIS[2][piece] + (after - own) * BASIS[3][piece])
    }

    #[inline]
    pub fn radius(&self, piece: f32) -> f32 {
        self.radii[0] + (self.radii[1] - self.radii[0]) * piece * (1.0 / PIECES as f32)
    }

    pub fn bounds(&self) -> Bounds {
        let reach = self.side.map_or(Vec3A::ONE, Vec3A::abs) * self.radii[0].max(self.radii[1]);
        let Bounds { min, max } = (0..=PIECES).map(|piece| self.at(piece)).fold(Bounds::EMPTY, Bounds::including);
        let margin = reach + 8.0 * f32::EPSILON * min.abs().max(max.abs());
        Bounds { min: min - margin, max: max + margin }
    }
}

impl Strands {
    pub fn count(&self) -> usize {
        self.points.len() / self.length as usize
    }

    pub fn span_count(&self) -> usize {
        self.count() * (self.length as usize - 1)
    }

    /// The number of the curve that `span` is a part of, and how many spans of that come before it.
    #[inline]
    pub fn locate(&self, span: u32) -> (usize, usize) {
        ((span / (self.length - 1)) as usize, (span % (self.length - 1)) as usize)
    }

    #[inline]
    pub fn span(&self, span: u32) -> Span {
        let ((curve, step), length) = (self.locate(span), self.length as usize);
        let all = &self.points[curve * length..][..length];
        let point = |index: usize| all.get(index).map(|&own| Vec3A::from(own));
        let (own, next) = (Vec3A::from(all[step]), Vec3A::from(all[step + 1]));
        let radius = |step: usize| {
            0.5 * (self.widths[0] + (self.widths[1] - self.widths[0]) * step as f32 / (length - 1) as f32)
        };
        let before = point(step.wrapping_sub(1)).unwrap_or(own + (own - next));
        let after = point(step + 2).unwrap_or(next + (next - own));
        let Some(pelt) = &self.pelt else {
            let side = self.is_flat.then(|| side_of(all, curve));
            return Span { points: [before, own, next, after], radii: [radius(step), radius(step + 1)], side };
        };
        // The B-spline that is the same cubic as the Catmull-Rom span.
        let [a, c, d] = [before, next, after].map(|point| (point - own) * (1.0 / 6.0));
        let points =
            [7.0 * a + 5.0 * c - 2.0 * d, d - 2.0 * a - 4.0 * c, a + 11.0 * c - 2.0 * d, 7.0 * d - 2.0 * a - 4.0 * c];
        let across = || (all[length - 1] - all[0]).cross(pelt.rises[curve]).try_normalize().map(Vec3A::from);
        Span {
            points: points.map(|point| own + point),
            radii: [step, step + 1].map(|step| pelt.radii[curve * length + step]),
            side: self.is_flat.then(|| across().unwrap_or_else(|| side_of(all, curve))),
        }
    }

    /// The direction and the speed of a curve at a share of its way.
    pub fn tangent(&self, curve: usize, along: f32) -> Vec3A {
        let spans = self.length - 1;
        let place = along.clamp(0.0, 0.9999) * spans as f32;
        let ([a, b, c, d], t) = (self.span(curve as u32 * spans + place as u32).points, place.fract());
        (b - a) * (0.5 * (1.0 - t) * (1.0 - t)) + (c - b) * (0.5 + t * (1.0 - t)) + (d - c) * (0.5 * t * t)
    }

    pub fn bounds(&self) -> Bounds {
        (0..self.span_count() as u32).map(|span| self.span(span).bounds()).fold(Bounds::EMPTY, Bounds::union)
    }
}

/// A straight ribbon has its face upward, and an upright one faces any way.
#[inline]
fn side_of(points: &[Vec3], curve: usize) -> Vec3A {
    let [root, middle, tip] = [0, points.len() / 2, points.len() - 1].map(|index| Vec3A::from(points[index]));
    let chord = (tip - root).normalize_or(Vec3A::Y);
    let across = |other: Vec3A| Some(chord.cross(other.normalize_or_zero())).filter(|own| own.length_squared() > 1e-5);
    let any = || glam::Vec2::from_angle((curve % 4096) as f32 * 2.399_963);
    across(middle - root)
        .or_else(|| across(Vec3A::Y))
        .map_or_else(|| Vec3A::new(any().x, 0.0, any().y), Vec3A::normalize)
}
