//! A one-sided rectangle of even radiance, sampled by solid angle (Ureña, Fajardo and King 2013).

use glam::{Affine3A, Vec3};
use shardlight_components::data::Bounds;

use super::tree::Source;
use super::{Aim, Findable};
use crate::Ray;
use crate::simd::*;

/// Below this solid angle, sampling by area is as good, and rounding would spoil the other way.
const SMALL: f32 = 5e-3;

/// Edges whose cosine is above this are sheared, and sampled by area.
const SKEW: f32 = 1e-4;

pub(super) struct Quad {
    corner: Vec3,
    edges: [Vec3; 2],
    /// Unit length, the way it shines.
    normal: Vec3,
    area: f32,
    radiance: Vec3,
}

impl Quad {
    /// `None` if it has no area.
    pub fn new(world_from_light: &Affine3A, width: f32, height: f32, radiance: Vec3) -> Option<Self> {
        let edges = [Vec3::X * width, Vec3::Y * height].map(|edge| world_from_light.transform_vector3(edge));
        let cross = edges[0].cross(edges[1]);
        let mirrored = world_from_light.matrix3.determinant() < 0.0;
        let normal = cross.try_normalize()? * if mirrored { 1.0 } else { -1.0 };
        let corner = Vec3::from(world_from_light.translation) - 0.5 * (edges[0] + edges[1]);
        Some(Self { corner, edges, normal, area: cross.length(), radiance })
    }

    fn corners(&self) -> [Vec3; 4] {
        let [u, v] = self.edges;
        [Vec3::ZERO, u, u + v, v].map(|offset| self.corner + offset)
    }

    pub fn source(&self) -> Source {
        let whole = Source::around(Bounds::around(self.corners()), self.area * self.radiance.element_sum());
        let radius = 0.5 * (self.edges[0] + self.edges[1]).length().max(self.edges[0].distance(self.edges[1]));
        Source { radius, axis: self.normal, spread: 0.0, passable: true, ..whole }
    }

    #[inline(always)]
    pub fn aim(&self, from: Vec3) -> Aim {
        let toward = self.corner - from;
        let in_front = f32::from(toward.dot(self.normal) < 0.0);
        Aim { edges: self.edges, is_quad: 1, ..Aim::new(toward, 0.0, self.radiance, in_front, Findable::Glossy) }
    }

    /// The sample that would have given `ray`, if it passes through the front.
    pub fn look(&self, ray: &Ray) -> Option<Aim> {
        let (cos, [u, v]) = (-ray.direction.dot(self.normal), self.edges);
        let distance = (ray.origin - self.corner).dot(self.normal) / cos;
        let (within, cross) = (ray.origin - self.corner + ray.direction * distance, u.cross(v) / self.area);
        let inside = [within.cross(v), u.cross(within)].iter().all(|part| (0.0..=self.area).contains(&part.dot(cross)));
        if !(cos > 0.0 && distance > 0.0 && distance * CLEARANCE < ray.reach && inside) {
            return None;
        }
        // Van Oosterom and Strackee (1983), for each half.
        let [a, b, c, d] = self.corners().map(|corner| (corner - ray.origin).as_dvec3().normalize());
        let half = |b: glam::DVec3| 2.0 * a.dot(b.cross(c)).abs().atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a));
        let solid_angle = (half(b) + half(d)) as f32;
        let by_angle = solid_angle > SMALL && u.dot(v).abs() <= SKEW * self.area;
        let pdf = if by_angle { 1.0 / solid_angle } else { distance * distance / (cos * self.area) };
        Some(Aim::new(ray.direction, distance, self.radiance, pdf, Findable::Glossy))
    }
}

/// The share of the way to a quad that must be clear, so that one may lie flush with a ceiling.
const CLEARANCE: f32 = 0.9999;

/// A direction toward each quad whose corner is at `corner`, the distance that must be clear, and the density.
#[inline(always)]
pub(super) fn sample<S: Simd>(
    corner: Vectors<S>,
    [u, v]: [Vectors<S>; 2],
    mut random: [Floats<S>; 2],
) -> (Vectors<S>, Floats<S>, Floats<S>) {
    let cross = u.cross(v);
    let area = cross.dot(cross).sqrt();
    let height = corner.dot(cross).abs() / area;
    let (width, length) = (u.dot(u).sqrt(), v.dot(v).sqrt());
    let (x, y) = (corner.dot(u) / width, corner.dot(v) / length);

    // No point is nearer than this, so the solid angle is below `area / nearest`.
    let (gap_x, gap_y) = (x.max(-x - width).max(0.0), y.max(-y - length).max(0.0));
    let nearest = gap_x * gap_x + gap_y * gap_y + height * height;
    let mut by_angle = area.simd_gt(0.9 * SMALL * nearest) & u.dot(v).abs().simd_le(SKEW * area);
    let mut solid_angle = area;
    if by_angle.any_true() {
        let scale = 1.0 / height;
        let (xs, ys) = ([x * scale, (x + width) * scale], [y * scale, (y + length) * scale]);
        let (shares, angle) = by_solid_angle(xs, ys, random);
        (by_angle, solid_angle) = (by_angle & angle.simd_gt(SMALL), angle);
        random = [by_angle.select(shares[0], random[0]), by_angle.select(shares[1], random[1])];
    }
    let toward = u.mul_add(random[0], v.mul_add(random[1], corner));
    let square = toward.dot(toward);
    let distance = square.sqrt();
    let pdf = by_angle.select(1.0 / solid_angle, square * distance / (height * area));
    (toward * (1.0 / distance), distance * CLEARANCE, pdf)
}

/// For a rectangle one unit above the origin: how far across it a uniformly chosen direction points, and its solid angle.
#[inline(always)]
fn by_solid_angle<S: Simd>(
    x: [Floats<S>; 2],
    y: [Floats<S>; 2],
    random: [Floats<S>; 2],
) -> ([Floats<S>; 2], Floats<S>) {
    // The part between 0 and x subtends asin(s * high) - asin(s * low), where s is the sine of the angle to x.
    let (low, high) = (y[0] / y[0].mul_add(y[0], 1.0).sqrt(), y[1] / y[1].mul_add(y[1], 1.0).sqrt());
    let (start, end) = (strip(x[0], y), strip(x[1], y));
    let (sin, cos) = sin_cos(0.5 * mix(start, end, random[0]));
    let (rise, gap) = (2.0 * sin * cos, high - low);
    let run = (gap * gap + 4.0 * low * high * sin * sin - rise * rise).max(1e-20);
    let across = (rise / run.sqrt()).max(x[0]).min(x[1]);

    let base = across.mul_add(across, 1.0);
    let sine = mix(y[0] / y[0].mul_add(y[0], base).sqrt(), y[1] / y[1].mul_add(y[1], base).sqrt(), random[1]);
    let along = (sine * (base / (1.0 - sine * sine).max(1e-20)).sqrt()).max(y[0]).min(y[1]);
    ([(across - x[0]) / (x[1] - x[0]), (along - y[0]) / (y[1] - y[0])], end - start)
}

/// The signed solid angle of the part between 0 and `x`, as the difference of two angles in the complex plane.
#[inline(always)]
fn strip<S: Simd>(x: Floats<S>, y: [Floats<S>; 2]) -> Floats<S> {
    let base = x.mul_add(x, 1.0);
    let (low, high) = (y[0].mul_add(y[0], base).sqrt(), y[1].mul_add(y[1], base).sqrt());
    atan2(x * (y[1] * low - y[0] * high), low * high + x * x * y[0] * y[1])
}
