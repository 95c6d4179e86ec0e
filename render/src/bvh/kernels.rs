//! One ray against eight boxes or eight triangles.

#![expect(unsafe_code, reason = "these are the innermost loops; each block says what keeps it in range")]

use fearless_simd::{f32x8, i32x8, mask32x8, u32x8};

use super::flight::LocalRay;
use super::{Leaf, Link, Node};
use crate::simd::*;

/// Units in the last place by which the near side of a box is pulled in, to cover rounding.
const BOX_SLACK: i32 = 16;

/// A node's children, the bits of the distance to each, and which of them the ray enters within `reach`. With
/// `ORDERED`, the nearest comes last.
#[inline(always)]
pub(super) fn boxes<S: Simd, const ORDERED: bool>(
    simd: S,
    ray: &LocalRay,
    node: &Node,
    reach: f32,
) -> (u32x8<S>, i32x8<S>, mask32x8<S>) {
    let (mut near, mut far) = ([i32x8::splat(simd, 0); 3], [i32x8::splat(simd, 0); 3]);
    for axis in 0..3 {
        let (planes, entry) = (node.planes.as_ptr(), ray.octant[axis] as usize);
        // SAFETY: both offsets are those of one of the six planes.
        let (entry, exit) = unsafe { (&*planes.byte_add(entry), &*planes.byte_add(entry ^ 32)) };
        // Distances are compared as integers, which is faster and orders all that are not negative correctly.
        near[axis] = f32x8::load_array_ref(simd, entry).mul_add(ray.inverse[axis], ray.near_offset[axis]).bitcast();
        far[axis] = f32x8::load_array_ref(simd, exit).mul_add(ray.inverse[axis], ray.far_offset[axis]).bitcast();
    }
    let mut near = near[0].max(near[1]).max(near[2].max(0)) - BOX_SLACK;
    let far = far[0].min(far[1]).min(far[2].min(reach.to_bits() as i32));
    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx512().is_some() {
        // Here a mask takes long to make, and a permutation does not.
        let (mut children, mut far) = (u32x8::load_array_ref(simd, &node.children), far);
        if ORDERED {
            let order = u32x8::load_array_ref(simd, &node.order) >> u32x8::splat(simd, ray.octant[3].into());
            (near, children) = (permuted(near.cast_unsigned(), order).cast_signed(), permuted(children, order));
            far = permuted(far.cast_unsigned(), order).cast_signed();
        }
        return (children, near, children.simd_ne(Link::NOTHING) & near.simd_le(far));
    }
    // This also keeps a ray that is not a number, and so may pass any box, out of the spare slots.
    let mut children =
        near.simd_gt(far).select(u32x8::splat(simd, Link::NOTHING), u32x8::load_array_ref(simd, &node.children));
    if ORDERED {
        let order = u32x8::load_array_ref(simd, &node.order) >> u32x8::splat(simd, ray.octant[3].into());
        (near, children) = (permuted(near.cast_unsigned(), order).cast_signed(), permuted(children, order));
    }
    (children, near, children.simd_ne(Link::NOTHING))
}

/// The lanes of `values` that the low three bits of `order` name.
#[inline(always)]
fn permuted<S: Simd>(values: u32x8<S>, order: u32x8<S>) -> u32x8<S> {
    #[cfg(target_arch = "x86_64")]
    if values.simd.level().as_avx2().is_some() {
        let [values_in, order] = [values.to_array(), order.to_array()].map(bytemuck::cast);
        // SAFETY: the processor has AVX2.
        let moved = unsafe { std::arch::x86_64::_mm256_permutevar8x32_epi32(values_in, order) };
        return u32x8::load_array(values.simd, bytemuck::cast(moved));
    }
    u32x8::from_fn(values.simd, |lane| values[order[lane] as usize % 8])
}

/// A ray's meeting with the planes of eight triangles.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Meeting {
    pub distances: [f32; 8],
    /// Each corner's weight, before they are scaled to a sum of 1.
    pub weights: [[f32; 8]; 3],
}

impl Meeting {
    #[inline(always)]
    pub fn weights(&self, lane: usize) -> [f32; 2] {
        let [a, b, c] = [self.weights[0][lane], self.weights[1][lane], self.weights[2][lane]];
        [b / (a + b + c), c / (a + b + c)]
    }
}

/// A bit for each triangle of a leaf that the ray hits within `reach`.
///
/// The edge tests are those of Woop, Benthin and Wald (2013): two triangles that share an edge compute the same
/// number for it, so no ray slips between them. That needs the products rounded alike, so they are not fused. The
/// distance comes from the triangle's plane, which is exact for a floor or a wall of any size.
#[inline(always)]
pub(super) fn triangles<S: Simd>(simd: S, ray: &LocalRay, leaf: &Leaf, reach: f32, meeting: &mut Meeting) -> u64 {
    let zero = f32x8::splat(simd, 0.0);
    let (mut corners, mut edges, mut direction, mut along) = ([[zero; 3]; 3], [[zero; 3]; 2], [zero; 3], zero);
    for slot in 0..3 {
        let axis = ray.axes[slot] as usize;
        // SAFETY: `axes` starts with a permutation of 0, 1 and 2.
        unsafe { std::hint::assert_unchecked(axis < 3) };
        let (stored, origin) = (&leaf.corners[axis], ray.origin.as_ref()[axis]);
        (direction[slot], along) =
            (f32x8::splat(simd, ray.direction.as_ref()[axis]), f32x8::splat(simd, ray.inverse.as_ref()[axis]));
        let first = f32x8::load_array_ref(simd, &stored[0]);
        corners[0][slot] = first - origin;
        for other in 1..3 {
            let corner = f32x8::load_array_ref(simd, &stored[other]);
            (corners[other][slot], edges[other - 1][slot]) = (corner - origin, corner - first);
        }
    }
    let [e, f] = edges;
    let normal = [e[1].mul_sub(f[2], e[2] * f[1]), e[2].mul_sub(f[0], e[0] * f[2]), e[0].mul_sub(f[1], e[1] * f[0])];
    let height = corners[0][0].mul_add(normal[0], corners[0][1].mul_add(normal[1], corners[0][2] * normal[2]));
    let distances = height / direction[0].mul_add(normal[0], direction[1].mul_add(normal[1], direction[2] * normal[2]));
    distances.store_array(&mut meeting.distances);

    let (shear, mut x, mut y) = ([-(direction[0] * along), -(direction[1] * along)], [zero; 3], [zero; 3]);
    for i in 0..3 {
        (x[i], y[i]) = (corners[i][2].mul_add(shear[0], corners[i][0]), corners[i][2].mul_add(shear[1], corners[i][1]));
    }
    let (a, b, c) = (x[1] * y[2] - y[1] * x[2], x[2] * y[0] - y[2] * x[0], x[0] * y[1] - y[0] * x[1]);
    a.store_array(&mut meeting.weights[0]);
    b.store_array(&mut meeting.weights[1]);
    c.store_array(&mut meeting.weights[2]);
    // Exactly one of these holds inside. Both do for a triangle that is seen edge on.
    let inside = a.min(b).min(c).simd_ge(0.0) ^ a.max(b).max(c).simd_le(0.0);
    (inside & distances.simd_gt(0.0) & distances.simd_lt(reach)).to_bitmask()
}
