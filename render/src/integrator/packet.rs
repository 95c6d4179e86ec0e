//! Sixteen hits that are shaded together, as records and as vectors.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use super::{Medium, Segment};
use crate::bsdf::{Bsdf, DisneyInputs};
use crate::sampler::Sampler;
use crate::simd::*;

/// A hit, as one record of sixteen words. Both normals are on the side that the ray came from.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Point {
    pub position: Vec3,
    pub offset: f32,
    pub normal: Vec3,
    pub shading_normal: Vec3,
    pub color: Vec3,
    pub key: u32,
    pub index: u32,
    /// What roulette multiplies the throughput by.
    pub worth: f32,
}

/// Hits that wait to be shaded.
#[repr(align(64))]
pub(super) struct Packet {
    pub points: [Point; LANES],
    pub segments: [Segment; LANES],
    pub inputs: [DisneyInputs; LANES],
    /// The solid on the other side, and its index of refraction over this side's.
    pub beyond: [(Medium, f32); LANES],
    /// Where each lane's glass is, while paths are being lured.
    pub lures: [Vec4; LANES],
    pub len: usize,
}

impl Packet {
    pub fn new() -> Self {
        let (points, segments, inputs, lures) = Zeroable::zeroed();
        Self { points, segments, inputs, lures, beyond: [(Medium::AIR, 1.0); LANES], len: 0 }
    }
}

/// A packet in vector form.
pub(super) struct Vertices<S: Simd> {
    pub live: Mask<S>,
    pub position: Vectors<S>,
    pub offset: Floats<S>,
    pub normal: Vectors<S>,
    pub shading_normal: Vectors<S>,
    pub color: Vectors<S>,
    pub worth: Floats<S>,
    pub sampler: Sampler<S>,
    pub view: Vectors<S>,
    pub throughput: Vectors<S>,
    pub world: Words<S>,
    pub path: Words<S>,
}

impl<S: Simd> Vertices<S> {
    #[inline(always)]
    pub fn load(simd: S, packet: &Packet) -> Self {
        let [px, py, pz, offset, nx, ny, nz, sx, sy, sz, r, g, b, key, index, worth] = columns(simd, &packet.points);
        let [_, _, _, _, dx, dy, dz, world, tr, tg, tb, _, _, _, _, path] = columns(simd, &packet.segments);
        Self {
            live: Mask::from_bitmask(simd, (1 << packet.len) - 1),
            position: Vectors::new(px, py, pz),
            offset,
            normal: Vectors::new(nx, ny, nz),
            shading_normal: Vectors::new(sx, sy, sz),
            color: Vectors::new(r, g, b),
            worth,
            sampler: Sampler::new(key.to_bits(), index.to_bits()),
            view: -Vectors::new(dx, dy, dz),
            throughput: Vectors::new(tr, tg, tb),
            world: world.to_bits(),
            path: path.to_bits(),
        }
    }

    /// Rays in `direction` from just off the surface, with their loads.
    #[inline(always)]
    pub fn segments(
        &self,
        direction: Vectors<S>,
        reach: Floats<S>,
        weight: Vectors<S>,
        pdf: Floats<S>,
        normal: Vectors<S>,
    ) -> [Segment; LANES] {
        let origin = self.normal.mul_add(self.offset.copysign(direction.dot(self.normal)), self.position);
        let (o, d, w, n) = (origin, direction, weight, normal);
        let (world, path) = (Floats::from_bits(self.world), Floats::from_bits(self.path));
        records([o.x, o.y, o.z, reach, d.x, d.y, d.z, world, w.x, w.y, w.z, pdf, n.x, n.y, n.z, path])
    }

    /// Where `direction` is on the same side of the true surface as of the shading one. Others would leak.
    #[inline(always)]
    pub fn agrees<B: Bsdf<S>>(&self, direction: Vectors<S>, local: Vectors<S>) -> Mask<S> {
        if B::IS_HAIR { self.live } else { self.live & (direction.dot(self.normal) * local.z).simd_gt(0.0) }
    }

    /// The shading normal, bent where it must be for the view to be mirrored above the true surface. Otherwise smooth
    /// and mapped normals leave black rims.
    #[inline(always)]
    pub fn normal_for_mirroring(&self) -> Vectors<S> {
        let mirrored = self.shading_normal.mul_add(2.0 * self.view.dot(self.shading_normal), -self.view);
        let least = (0.5 * self.view.dot(self.normal)).min(0.02);
        let lack = least - mirrored.dot(self.normal);
        let bent = (self.normal.mul_add(lack, mirrored).normalized() + self.view).normalized();
        bent.or(lack.simd_gt(0.0) | self.view.dot(self.shading_normal).simd_le(0.0), self.shading_normal)
    }
}

/// Starts each ray that much further on.
#[inline(always)]
pub(super) fn skip<S: Simd>(segments: &mut [Segment; LANES], distances: Floats<S>) {
    for (lane, Segment { ray, .. }) in segments.iter_mut().enumerate() {
        (ray.origin, ray.reach) = (ray.at(distances[lane]), (ray.reach - distances[lane]) * 0.9999);
    }
}
