//! One ray against the eight pieces of a curve's span: cones with balls at their joints, or strips of a ribbon.
//!
//! Rays meet a round curve from outside only, so one that has got in leaves it unhindered.

use fearless_simd::f32x8;
use glam::Vec3A;
use shardlight_components::data::strands::{BASIS, PIECES, Span};

use super::flight::LocalRay;
use super::kernels::Meeting;
use crate::simd::*;

type Three<S> = [f32x8<S>; 3];

#[inline(always)]
fn dot<S: Simd>(a: Three<S>, b: Three<S>) -> f32x8<S> {
    a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
}

#[inline(always)]
fn cross<S: Simd>(a: Three<S>, b: Three<S>) -> Three<S> {
    [a[1].mul_sub(b[2], a[2] * b[1]), a[2].mul_sub(b[0], a[0] * b[2]), a[0].mul_sub(b[1], a[1] * b[0])]
}

/// `a * factor + b * other`.
#[inline(always)]
fn sum<S: Simd>(a: Three<S>, factor: f32x8<S>, b: Three<S>, other: f32x8<S>) -> Three<S> {
    [a[0].mul_add(factor, b[0] * other), a[1].mul_add(factor, b[1] * other), a[2].mul_add(factor, b[2] * other)]
}

#[inline(always)]
fn each<S: Simd>(simd: S, vector: Vec3A) -> Three<S> {
    [f32x8::splat(simd, vector.x), f32x8::splat(simd, vector.y), f32x8::splat(simd, vector.z)]
}

/// The middle of each piece at its start, or with `end` 1 at its end, as seen from `origin`; and the radius there.
#[inline(always)]
fn joints<S: Simd>(simd: S, span: &Span, origin: Vec3A, end: usize) -> (Three<S>, f32x8<S>) {
    let (mut joints, one) = (each(simd, span.points[1] - origin), f32x8::splat(simd, 1.0));
    for point in [0, 2, 3] {
        joints = sum(
            joints,
            one,
            each(simd, span.points[point] - span.points[1]),
            f32x8::from_slice(simd, &BASIS[point][end..][..PIECES]),
        );
    }
    let shares = f32x8::from_slice(simd, &[0.0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1.0][end..][..PIECES]);
    (joints, shares.mul_add(span.radii[1] - span.radii[0], span.radii[0]))
}

/// Where a ray from the origin along the unit vector `ahead` enters each ball, or infinity.
#[inline(always)]
fn balls<S: Simd>(ahead: Three<S>, (centers, radii): (Three<S>, f32x8<S>)) -> f32x8<S> {
    let aside = cross(centers, ahead);
    let square = radii.mul_sub(radii, dot(aside, aside));
    square.simd_gt(0.0).select(dot(centers, ahead) - square.sqrt(), f32x8::splat(radii.simd, f32::INFINITY))
}

/// A bit for each piece that the ray hits within `reach`.
#[inline(always)]
pub(super) fn meet<S: Simd>(simd: S, ray: &LocalRay, span: &Span, reach: f32, meeting: &mut Meeting) -> u64 {
    // From a point of the ray near the span, a thin curve is not lost in the rounding of a long way.
    let scale = ray.direction.length_recip();
    let skipped = (span.points[1] - ray.origin).dot(ray.direction * scale);
    let (origin, ahead) = (ray.origin + ray.direction * (scale * skipped), each(simd, ray.direction * scale));
    let (start, end) = (joints(simd, span, origin, 0), joints(simd, span, origin, 1));
    let (one, never) = (f32x8::splat(simd, 1.0), f32x8::splat(simd, f32::INFINITY));
    let (from, axis, growth) = (start.0, sum(end.0, one, start.0, -one), end.1 - start.1);
    let nearest = if let Some(side) = span.side {
        let side = each(simd, side);
        let normal = cross(axis, side);
        let (depth, inverse) = (dot(from, normal) / dot(ahead, normal), one / dot(normal, normal));
        let point = sum(ahead, depth, from, -one);
        let (along, across) = (dot(cross(point, side), normal) * inverse, dot(cross(axis, point), normal) * inverse);
        ((along - 0.5).abs().simd_le(0.5001) & across.abs().simd_le(growth.mul_add(along, start.1)))
            .select(depth, never)
    } else {
        let inverse = one / dot(axis, axis).sqrt();
        let axis = [axis[0] * inverse, axis[1] * inverse, axis[2] * inverse];
        let (height, rise) = (-dot(from, axis), dot(ahead, axis));
        let (offset, drift) = (sum(from, -one, axis, -height), sum(ahead, one, axis, -rise));
        let (radius, widening) = ((growth * inverse).mul_add(height, start.1), growth * inverse * rise);
        // The discriminant, in a form that subtracts no two large numbers.
        let (spread, gap) = (sum(drift, radius, offset, -widening), dot(from, cross(axis, ahead)));
        let root = (dot(spread, spread) - gap * gap).sqrt();
        let depth = (widening * radius - dot(offset, drift) - root) / (dot(drift, drift) - widening * widening);
        let is_within = (rise.mul_add(depth, height) * inverse - 0.5).abs().simd_le(0.5);
        is_within.select(depth, balls(ahead, start).min(balls(ahead, end)))
    };
    let distances = (nearest + skipped) * scale;
    let struck = (distances.simd_gt(0.0) & distances.simd_lt(reach)).to_bitmask();
    distances.store_array(&mut meeting.distances);
    for lane in set_lanes(struck) {
        let [along, around] =
            Piece::of(span, lane % PIECES).locate(ray.origin + ray.direction * meeting.distances[lane % PIECES]);
        for (weights, weight) in meeting.weights.iter_mut().zip([1.0 - along - around, along, around]) {
            weights[lane % PIECES] = weight;
        }
    }
    struck
}

/// A straight piece of a curve. A place on it is the share of its length, which is beyond 0 and 1 on its balls, and the
/// share of the way round it or across it.
pub(crate) struct Piece {
    from: Vec3A,
    axis: Vec3A,
    radii: [f32; 2],
    side: Option<Vec3A>,
}

impl Piece {
    pub fn of(span: &Span, piece: usize) -> Self {
        let (from, radii) = (span.at(piece), [piece, piece + 1].map(|joint| span.radius(joint as f32)));
        Self { from, axis: span.at(piece + 1) - from, radii, side: span.side }
    }

    pub fn radius(&self, along: f32) -> f32 {
        self.radii[0] + (self.radii[1] - self.radii[0]) * along.clamp(0.0, 1.0)
    }

    fn locate(&self, point: Vec3A) -> [f32; 2] {
        let point = point - self.from;
        let [along, around] = if let Some(side) = self.side {
            let normal = self.axis.cross(side);
            let [along, across] =
                [point.cross(side), self.axis.cross(point)].map(|own| own.dot(normal) / normal.length_squared());
            [along, (0.5 + 0.5 * across / self.radius(along)).clamp(0.0, 1.0)]
        } else {
            let (right, up) = self.axis.normalize_or(Vec3A::Z).any_orthonormal_pair();
            [
                point.dot(self.axis) / self.axis.length_squared(),
                point.dot(up).atan2(point.dot(right)) / std::f32::consts::TAU + 0.5,
            ]
        };
        [along, around].map(|own| if own.is_finite() { own.clamp(-1e4, 1e4) } else { 0.5 })
    }

    /// The point at a place, and two directions in the surface there: along the curve, and across it. From the second to
    /// the first is anticlockwise as seen from outside.
    pub fn surface(&self, [along, around]: [f32; 2]) -> (Vec3A, [Vec3A; 2]) {
        let (within, radius) = (along.clamp(0.0, 1.0), self.radius(along).max(1e-12));
        let (middle, length) = (self.from + self.axis * within, self.axis.length());
        if let Some(side) = self.side {
            return (middle + side * radius * (2.0 * around - 1.0), [self.axis, side * 2.0 * radius]);
        }
        let (ahead, (sin, cos)) =
            (self.axis.normalize_or(Vec3A::Z), (std::f32::consts::TAU * (around - 0.5)).sin_cos());
        let (right, up) = ahead.any_orthonormal_pair();
        let (outward, beyond) = (right * cos + up * sin, ((along - within) * length / radius).clamp(-1.0, 1.0));
        let level = (1.0 - beyond * beyond).sqrt();
        let forward = match beyond {
            0.0 if length > 0.0 => self.axis + outward * (self.radii[1] - self.radii[0]),
            _ => (ahead * level - outward * beyond) * length.max(radius),
        };
        (
            middle + (outward * level + ahead * beyond) * radius,
            [forward, ahead.cross(outward) * std::f32::consts::TAU * radius],
        )
    }
}
