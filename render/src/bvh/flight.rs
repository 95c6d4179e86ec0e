//! What traversal keeps for each ray in flight.

use glam::{Vec3A, Vec3Swizzles};

use super::{Bvh, Child, Link, MAX_NESTING};
use crate::simd::*;

/// Enough rays to fill the processor's window in every loop, and few enough for their state to stay in its cache.
pub(super) const IN_FLIGHT: usize = 64;

/// One for each flight at each level that a link can name, so that none is out of range.
pub(super) const LOCALS: usize = IN_FLIGHT * (Link::level(u32::MAX) + 1);

/// Where a ray met a triangle.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(crate) struct Hit {
    pub distance: f32,
    /// The weights of the second and third corner.
    pub weights: [f32; 2],
    pub triangle: u32,
    pub(super) level: u32,
    pub(super) placements: [u32; MAX_NESTING],
}

impl Hit {
    pub const MISS: Self =
        Self { distance: f32::INFINITY, weights: [0.0; 2], triangle: u32::MAX, level: 0, placements: [0; MAX_NESTING] };

    #[inline(always)]
    pub fn is_miss(&self) -> bool {
        self.triangle == u32::MAX
    }

    /// The placements that lead from the world to the hierarchy that holds the triangle.
    #[inline(always)]
    pub fn placements(&self) -> &[u32] {
        &self.placements[..self.level as usize]
    }
}

/// A ray in the space of one hierarchy. Boxes need only its first cache line.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct LocalRay {
    pub inverse: Vec3A,
    /// `-origin * inverse`, rounded down and up.
    pub near_offset: Vec3A,
    pub far_offset: Vec3A,
    /// Byte offsets into a node of the planes that the ray enters by, and the shift to its octant's order.
    pub octant: [u8; 4],
    /// A permutation of 0, 1 and 2 in which the axis along which the ray runs fastest comes last, and a spare.
    pub axes: [u8; 4],
    pub origin: Vec3A,
    pub direction: Vec3A,
    pub bvh: *const Bvh,
    /// Below a world, how its parent holds that.
    pub child: *const Child,
    pub filtered: bool,
    pub is_packed: bool,
}

/// By the signs of the direction.
static OCTANTS: [[u8; 4]; 8] = {
    let (mut all, mut signs) = ([[0; 4]; 8], 0);
    while signs < 8 {
        all[signs as usize] = [(signs & 1) << 5, 64 | (signs & 2) << 4, 128 | (signs & 4) << 3, 3 * signs];
        signs += 1;
    }
    all
};

/// By whether x and whether y is fastest.
static AXES: [[u8; 4]; 4] = [[0, 1, 2, 0], [1, 2, 0, 0], [2, 0, 1, 0], [1, 2, 0, 0]];

impl LocalRay {
    pub const UNUSED: Self = Self {
        inverse: Vec3A::ZERO,
        near_offset: Vec3A::ZERO,
        far_offset: Vec3A::ZERO,
        octant: [0; 4],
        axes: [0; 4],
        origin: Vec3A::ZERO,
        direction: Vec3A::ZERO,
        bvh: std::ptr::null(),
        child: std::ptr::null(),
        filtered: false,
        is_packed: false,
    };

    #[inline(always)]
    pub fn set(&mut self, origin: Vec3A, direction: Vec3A, bvh: &Bvh, filtered: bool) {
        (self.origin, self.direction, self.bvh) = (origin, direction, bvh);
        (self.filtered, self.is_packed) = (filtered, bvh.packing.is_some());
        // All that a hierarchy of one placement does is to pass the ray on.
        if bvh.root & Link::KIND == Link::PLACEMENT {
            return;
        }
        let size = direction.abs();
        let inverse = size.max(Vec3A::splat(1e-18)).copysign(direction).recip();
        let slack = origin.abs().copysign(direction) * (2.0 * f32::EPSILON);
        (self.inverse, self.near_offset, self.far_offset) =
            (inverse, (-origin - slack) * inverse, (slack - origin) * inverse);
        self.octant = OCTANTS[direction.is_negative_bitmask() as usize % 8];
        self.axes = AXES[size.cmpge(size.yzx().max(size.zxy())).bitmask() as usize % 4];
    }
}

/// What a ray in flight keeps across levels.
#[derive(Clone, Copy, Default)]
pub(super) struct Flight {
    /// The distance of the closest hit so far.
    pub reach: f32,
    /// Where its stack starts, and one past where it ends.
    pub bottom: u32,
    pub top: u32,
    pub ray: u32,
}

/// The bits of the flights that meet each kind of link next.
#[derive(Clone, Copy)]
pub(super) struct Round {
    pub nodes: u64,
    pub leaves: u64,
    pub placements: u64,
    pub idle: u64,
}

impl Round {
    #[inline(always)]
    pub fn of<S: Simd>(simd: S, links: &[u32; IN_FLIGHT]) -> Self {
        let (high, low) = (with_bit(simd, links, Link::PLACEMENT), with_bit(simd, links, Link::LEAF));
        Self { nodes: !high & !low, leaves: !high & low, placements: high & !low, idle: high & low }
    }
}

/// A bit for each link that has `bit`.
#[inline(always)]
pub(super) fn with_bit<S: Simd>(simd: S, links: &[u32; IN_FLIGHT], bit: u32) -> u64 {
    let mut bits = 0;
    for (part, links) in links.as_chunks().0.iter().enumerate() {
        let signs = (Words::load_array_ref(simd, links) << bit.leading_zeros()).cast_signed();
        bits |= signs.simd_lt(0).to_bitmask() << (part * LANES);
    }
    bits
}

/// The flights whose bits are set, in a form that needs no check as an index.
#[inline(always)]
pub(super) fn each(flights: u64) -> impl Iterator<Item = usize> {
    set_bits(flights).map(|flight| flight % IN_FLIGHT)
}

/// Where the ray of `flight` is kept, in the space of the hierarchy that `link` belongs to.
#[inline(always)]
pub(super) fn local_of(flight: usize, link: u32) -> usize {
    Link::level(link) * IN_FLIGHT + flight
}
