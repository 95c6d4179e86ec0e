//! Walks many rays through a hierarchy at once.
//!
//! One ray at a time spends most of its time on mispredicted branches and on waiting for memory. Here every ray in
//! flight takes one step per round, and the rays are sorted by what they meet next. So each loop repeats one kind of
//! step, free of branches, on rays that do not depend on each other, and the processor overlaps them.

#![expect(unsafe_code, reason = "the steps index without checks; each block says what keeps it in range")]

use std::hint::select_unpredictable;

use fearless_simd::{f32x8, i32x8, u32x8};
use glam::{Vec3A, Vec3Swizzles};

use super::{Bvh, Leaf, Link, MAX_NESTING, Node, WIDTH};
use crate::Ray;
use crate::simd::*;

/// Enough rays to fill the processor's window in every loop, and few enough for their state to stay in its cache.
const IN_FLIGHT: usize = 64;

/// Units in the last place by which the far side of a box is pushed out, to cover rounding.
const BOX_SLACK: i32 = 16;

const LANE_NUMBERS: [i32; WIDTH] = [0, 1, 2, 3, 4, 5, 6, 7];

/// Where a ray met a triangle.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(crate) struct Hit {
    pub distance: f32,
    /// The weights of the second and third corner.
    pub weights: [f32; 2],
    pub triangle: u32,
    level: u32,
    placements: [u32; MAX_NESTING],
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

/// Says whether a hit in a filtered child counts.
pub(crate) type Filter<'a> = &'a dyn Fn(&Ray, &Hit) -> bool;

/// A ray in the space of one hierarchy.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct LocalRay {
    inverse: Vec3A,
    /// `-origin * inverse`, rounded down and up.
    near_offset: Vec3A,
    far_offset: Vec3A,
    /// Byte offsets into a node of the planes that the ray enters by.
    near_planes: [u8; 3],
    filtered: bool,
    /// The axis along which the ray runs fastest comes last.
    axes: [u8; 3],
    nodes: *const Node,
    origin: [f32; 3],
    direction: [f32; 3],
    /// `origin`, in the order of `axes`.
    turned_origin: [f32; 3],
    /// The first two components of the direction over its last, and the inverse of the last.
    shear: [f32; 3],
    leaves: *const Leaf,
    bvh: *const Bvh,
}

impl LocalRay {
    #[inline(always)]
    fn new(origin: Vec3A, direction: Vec3A, bvh: &Bvh, filtered: bool) -> Self {
        let size = direction.abs();
        let inverse = size.max(Vec3A::splat(1e-18)).copysign(direction).recip();
        let offset = -origin * inverse;
        let slack = offset.abs() * (2.0 * f32::EPSILON);
        let negative = inverse.is_negative_bitmask();
        let fastest = (size.cmpge(size.yzx().max(size.zxy())).bitmask() | 4).trailing_zeros() as usize;
        let axes = [[1, 2, 0], [2, 0, 1], [0, 1, 2]][fastest];
        let (o, d, along) = (origin.to_array(), direction.to_array(), inverse.to_array()[fastest]);
        Self {
            inverse,
            near_offset: offset - slack,
            far_offset: offset + slack,
            near_planes: [(negative & 1) << 5, 64 | (negative & 2) << 4, 128 | (negative & 4) << 3].map(|at| at as u8),
            filtered,
            axes,
            nodes: bvh.nodes.as_ptr(),
            origin: o,
            direction: d,
            turned_origin: [o[axes[0] as usize], o[axes[1] as usize], o[fastest]],
            shear: [d[axes[0] as usize] * along, d[axes[1] as usize] * along, along],
            leaves: bvh.leaves.as_ptr(),
            bvh,
        }
    }
}

/// What a ray in flight keeps across levels.
#[derive(Clone, Copy)]
struct Flight {
    /// The distance of the closest hit so far.
    reach: f32,
    /// Where its stack starts, and one past where it ends.
    bottom: u32,
    top: u32,
    ray: u32,
}

/// Rays, by their place in flight, and the links that they follow next.
struct Queue {
    flights: [u32; IN_FLIGHT + LANES],
    links: [u32; IN_FLIGHT + LANES],
    len: usize,
}

impl Queue {
    const EMPTY: Self = Self { flights: [0; IN_FLIGHT + LANES], links: [0; IN_FLIGHT + LANES], len: 0 };

    #[inline(always)]
    fn push_lanes<S: Simd>(&mut self, flights: Words<S>, links: Words<S>, chosen: Mask<S>) {
        flights.compress(chosen).store_slice(&mut self.flights[self.len..][..LANES]);
        links.compress(chosen).store_slice(&mut self.links[self.len..][..LANES]);
        self.len += chosen.to_bitmask().count_ones() as usize;
    }
}

/// The working memory of traversal, kept between calls.
pub(crate) struct Traversal {
    flights: [Flight; IN_FLIGHT],
    /// For each flight, a hit that lacks only its triangle.
    trails: [Hit; IN_FLIGHT],
    /// By level, then flight. Only the levels that a flight has entered are valid.
    locals: Vec<LocalRay>,
    /// The stacks of all flights: what is still to visit, and the bits of the distance to it.
    stack_links: Vec<u32>,
    stack_distances: Vec<i32>,
    /// Takes the writes of leaf steps that hit nothing.
    discarded: Hit,
}

/// The rays of one call and their results.
struct Batch<'a> {
    rays: &'a [Ray],
    hits: &'a mut [Hit],
    filter: Filter<'a>,
}

impl Traversal {
    pub fn new() -> Self {
        Self {
            flights: [Flight { reach: 0.0, bottom: 0, top: 0, ray: 0 }; IN_FLIGHT],
            trails: [Hit::MISS; IN_FLIGHT],
            locals: vec![LocalRay::new(Vec3A::ZERO, Vec3A::Z, &Bvh::empty(), false); IN_FLIGHT * (MAX_NESTING + 1)],
            stack_links: Vec::new(),
            stack_distances: Vec::new(),
            discarded: Hit::MISS,
        }
    }

    /// Fills `hits` with the closest hit of each ray in its world. With `ANY`, only [`Hit::is_miss`] is meaningful.
    #[simd]
    pub fn trace<S: Simd, const ANY: bool>(
        &mut self,
        simd: S,
        worlds: &[std::sync::Arc<Bvh>],
        rays: &[Ray],
        hits: &mut Vec<Hit>,
        filter: Filter<'_>,
    ) {
        assert!(worlds.iter().all(|world| world.nesting <= MAX_NESTING), "the builder limits nesting");
        // Room for the bottom marker and for one whole vector beyond the top. An odd count of cache lines keeps the
        // stacks from competing for the same few places in the cache.
        let need = worlds.iter().map(|world| world.stack_need).max().unwrap_or(0) + 1 + WIDTH;
        let stride = (need.div_ceil(16) | 1) * 16;
        self.stack_links.resize(stride * IN_FLIGHT, 0);
        self.stack_distances.resize(stride * IN_FLIGHT, 0);
        hits.resize(rays.len(), Hit::MISS);

        let mut batch = Batch { rays, hits, filter };
        let [mut nodes, mut leaves, mut placements, mut idle, mut stepped] = [Queue::EMPTY; 5];
        idle.len = IN_FLIGHT.min(rays.len());
        for flight in 0..idle.len {
            idle.flights[flight] = flight as u32;
        }
        let mut started = 0;
        loop {
            stepped.len = 0;
            let starting = idle.len.min(rays.len() - started);
            for i in 0..starting {
                let flight = idle.flights[i] as usize % IN_FLIGHT;
                let ray = &rays[started + i];
                let world = &*worlds[ray.world as usize];
                batch.hits[started + i] = Hit::MISS;
                let bottom = flight * stride;
                (self.stack_links[bottom], self.stack_distances[bottom]) = (Link::NOTHING, i32::MIN);
                let (bottom, index) = (bottom as u32, (started + i) as u32);
                self.flights[flight] = Flight { reach: ray.reach, bottom, top: bottom + 1, ray: index };
                self.locals[flight] = LocalRay::new(ray.origin.into(), ray.direction.into(), world, false);
                (stepped.flights[i], stepped.links[i]) = (flight as u32, world.root);
            }
            (started, stepped.len, idle.len) = (started + starting, starting, 0);

            macro_rules! step_all {
                ($queue:ident, |$flight:ident, $link:ident| $step:expr) => {
                    let (count, done) = ($queue.len, stepped.len);
                    let inputs = $queue.flights[..count].iter().zip(&$queue.links[..count]);
                    let outputs =
                        stepped.flights[done..done + count].iter_mut().zip(&mut stepped.links[done..done + count]);
                    for ((&flight, &$link), (next_flight, next_link)) in inputs.zip(outputs) {
                        let $flight = flight as usize % IN_FLIGHT;
                        // SAFETY: the link came from the hierarchy that this flight entered at the link's level, which
                        // `worlds` keeps alive, and the queue holds only links of the step's kind.
                        (*next_flight, *next_link) = (flight, unsafe { $step });
                    }
                    (stepped.len, $queue.len) = (done + count, 0);
                };
            }
            step_all!(nodes, |flight, link| self.step_node::<S, ANY>(simd, flight, link));
            step_all!(leaves, |flight, link| self.step_leaf::<S, ANY>(simd, flight, link, &mut batch));
            step_all!(placements, |flight, link| self.step_placement(flight, link));
            if stepped.len == 0 {
                return;
            }

            for start in (0..stepped.len).step_by(LANES) {
                let flights = Words::from_slice(simd, &stepped.flights[start..][..LANES]);
                let links = Words::from_slice(simd, &stepped.links[start..][..LANES]);
                let real =
                    Words::load_array(simd, std::array::from_fn(|i| i as u32)).simd_lt((stepped.len - start) as u32);
                let kinds = links & Link::KIND;
                nodes.push_lanes(flights, links, real & kinds.simd_eq(Link::NODE));
                leaves.push_lanes(flights, links, real & kinds.simd_eq(Link::LEAF));
                placements.push_lanes(flights, links, real & kinds.simd_eq(Link::PLACEMENT));
                idle.push_lanes(flights, links, real & kinds.simd_eq(Link::NOTHING));
            }
            if nodes.len + leaves.len + placements.len == 0 && started == rays.len() {
                return;
            }
        }
    }

    #[inline(always)]
    fn local_index(flight: usize, link: u32) -> usize {
        ((link & Link::LEVEL) >> Link::INDEX_BITS) as usize * IN_FLIGHT + flight
    }

    /// Eight stack entries from `at`.
    ///
    /// # Safety
    /// `at` is at most the top of a flight's stack.
    #[inline(always)]
    unsafe fn stack_window(&mut self, at: usize) -> (&mut [u32; WIDTH], &mut [i32; WIDTH]) {
        debug_assert!(at + WIDTH <= self.stack_links.len());
        // SAFETY: `trace` left room for the deepest stack and one vector more.
        unsafe {
            (&mut *self.stack_links.as_mut_ptr().add(at).cast(), &mut *self.stack_distances.as_mut_ptr().add(at).cast())
        }
    }

    /// Tests a node's boxes. Returns the nearest child that is hit and stacks the others.
    ///
    /// # Safety
    /// `link` is a node of the hierarchy that `flight` entered at the link's level.
    #[inline(always)]
    unsafe fn step_node<S: Simd, const ANY: bool>(&mut self, simd: S, flight: usize, link: u32) -> u32 {
        // SAFETY: by the caller's promise.
        let ray = unsafe { self.locals.get_unchecked(Self::local_index(flight, link)) };
        // SAFETY: likewise.
        let node = unsafe { &*ray.nodes.add((link & Link::INDEX) as usize) };
        let Flight { reach, top, .. } = self.flights[flight];
        // Distances are compared as integers, which is faster and orders all that are not negative correctly.
        let (mut near, mut far) = (i32x8::splat(simd, 0), i32x8::splat(simd, reach.to_bits() as i32));
        for axis in 0..3 {
            let (planes, entry) = (node.planes.as_ptr(), ray.near_planes[axis] as usize);
            // SAFETY: both offsets are those of one of the six planes.
            let (entry, exit) = unsafe { (&*planes.byte_add(entry), &*planes.byte_add(entry ^ 32)) };
            let inverse = ray.inverse[axis];
            near = near
                .max(f32x8::load_array_ref(simd, entry).mul_add(inverse, ray.near_offset[axis]).bitcast::<i32x8<S>>());
            far =
                far.min(f32x8::load_array_ref(simd, exit).mul_add(inverse, ray.far_offset[axis]).bitcast::<i32x8<S>>());
        }
        let near = near - BOX_SLACK;
        let children = u32x8::load_array_ref(simd, &node.children);
        // A ray that is not a number passes every box, so it must be kept out of the spare slots.
        let hit = near.simd_le(far) & children.simd_ne(Link::NOTHING);
        let (children, count) = (children | (link & Link::LEVEL), hit.to_bitmask().count_ones());
        let new_top = top + count - 1;
        self.flights[flight].top = new_top;
        if ANY {
            // SAFETY: the stack holds at least its marker, and `new_top` is within the window or just below it.
            unsafe {
                children.compress(hit).store_array(self.stack_window(top as usize).0);
                return *self.stack_links.get_unchecked(new_top as usize);
            }
        }
        let keys = hit.select((near & !7) | i32x8::load_array(simd, LANE_NUMBERS), i32x8::splat(simd, i32::MAX));
        let nearest = keys.reduce_min();
        let others = hit & keys.simd_ne(nearest);
        let child = node.children[nearest as usize % WIDTH] | (link & Link::LEVEL);
        // SAFETY: the stack holds at least its marker.
        let (popped, (links, distances)) =
            unsafe { (*self.stack_links.get_unchecked(top as usize - 1), self.stack_window(top as usize)) };
        children.compress(others).store_array(links);
        near.compress(others).store_array(distances);
        select_unpredictable(count > 0, child, popped)
    }

    /// Tests a leaf's triangles, and returns the next link on the stack.
    ///
    /// # Safety
    /// `link` is a leaf of the hierarchy that `flight` entered at the link's level.
    #[inline(always)]
    unsafe fn step_leaf<S: Simd, const ANY: bool>(
        &mut self,
        simd: S,
        flight: usize,
        link: u32,
        batch: &mut Batch,
    ) -> u32 {
        // SAFETY: by the caller's promise.
        let ray = unsafe { self.locals.get_unchecked(Self::local_index(flight, link)) };
        // SAFETY: likewise.
        let leaf = unsafe { &*ray.leaves.add((link & Link::INDEX) as usize) };
        let Flight { reach, bottom, top, ray: index } = self.flights[flight];
        let level = (link & Link::LEVEL) >> Link::INDEX_BITS;
        let (distances, weights) = intersect(simd, ray, leaf);
        let mut hit = distances.simd_gt(0.0) & distances.simd_lt(reach);
        if ray.filtered {
            let mut kept = hit.to_bitmask();
            for lane in set_lanes(kept) {
                let (distance, triangle) = (distances[lane], leaf.triangles[lane]);
                let weights = [weights[0][lane], weights[1][lane]];
                let candidate = Hit { distance, weights, triangle, level, ..self.trails[flight] };
                kept ^= u64::from(!(batch.filter)(&batch.rays[index as usize], &candidate)) << lane;
            }
            hit = SimdMask::from_bitmask(simd, kept);
        }
        let found = hit.any_true();
        let result = select_unpredictable(found, &mut batch.hits[index as usize], &mut self.discarded);
        if ANY {
            result.triangle = 0;
            self.flights[flight].top = top - 1;
            // SAFETY: the stack holds at least its marker.
            return select_unpredictable(found, Link::NOTHING, unsafe {
                *self.stack_links.get_unchecked(top as usize - 1)
            });
        }

        let candidates = hit.select(distances, f32x8::splat(simd, reach)).bitcast::<i32x8<S>>();
        let closest = candidates.reduce_min();
        let lane = candidates.simd_eq(closest).to_bitmask().trailing_zeros() as usize % WIDTH;
        let (distance, weights) = (f32::from_bits(closest as u32), [weights[0][lane], weights[1][lane]]);
        *result = self.trails[flight];
        (result.distance, result.weights, result.triangle, result.level) =
            (distance, weights, leaf.triangles[lane], level);

        // Drop what now lies behind the hit from the top of the stack. Deeper entries wait for a later leaf.
        let start = top.saturating_sub(WIDTH as u32).max(bottom);
        // SAFETY: `start` is below the top.
        let (links, distances) = unsafe { self.stack_window(start as usize) };
        let stacked = i32x8::load_array_ref(simd, distances);
        let kept = stacked.simd_le(closest) & i32x8::load_array(simd, LANE_NUMBERS).simd_lt((top - start) as i32);
        u32x8::load_array_ref(simd, links).compress(kept).store_array(links);
        stacked.compress(kept).store_array(distances);
        let top = start + kept.to_bitmask().count_ones() - 1;
        (self.flights[flight].reach, self.flights[flight].top) = (distance, top);
        // SAFETY: the marker is never dropped, so `top` is not below the bottom.
        unsafe { *self.stack_links.get_unchecked(top as usize) }
    }

    /// Takes the ray into a placed child, and returns the child's root. Nothing marks the way out: each link on the
    /// stack names its level, and the ray at that level is still there.
    ///
    /// # Safety
    /// `link` is a placement of the hierarchy that `flight` entered at the link's level.
    #[inline(always)]
    unsafe fn step_placement(&mut self, flight: usize, link: u32) -> u32 {
        let outer = Self::local_index(flight, link);
        let ray = &self.locals[outer];
        // SAFETY: by the caller's promise.
        let bvh = unsafe { &*ray.bvh };
        let placement = &bvh.placements[(link & Link::INDEX) as usize];
        let child = &bvh.children[placement.child as usize];
        let origin = placement.child_from_parent * (Vec3A::from(ray.origin) - Vec3A::from(placement.origin));
        let direction = placement.child_from_parent * Vec3A::from(ray.direction);
        self.locals[outer + IN_FLIGHT] = LocalRay::new(origin, direction, &child.bvh, child.filtered);
        self.trails[flight].placements[outer / IN_FLIGHT] = link & Link::INDEX;
        child.bvh.root | ((link & Link::LEVEL) + (1 << Link::INDEX_BITS))
    }
}

/// The distance to each triangle of a leaf, which is zero or NaN for a miss, and the weights of two of its corners.
///
/// The edge tests are those of Woop, Benthin and Wald (2013): two triangles that share an edge compute the same
/// number for it, so no ray slips between them. That needs the products rounded alike, so they are not fused. The
/// distance comes from the triangle's plane, which is exact for a floor or a wall of any size.
#[inline(always)]
fn intersect<S: Simd>(simd: S, ray: &LocalRay, leaf: &Leaf) -> (f32x8<S>, [f32x8<S>; 2]) {
    let zero = f32x8::splat(simd, 0.0);
    let (mut corners, mut edges) = ([[zero; 3]; 3], [[zero; 3]; 2]);
    for axis in 0..3 {
        // SAFETY: `axes` is a permutation of 0, 1 and 2.
        let stored = unsafe { leaf.corners.get_unchecked(ray.axes[axis] as usize) };
        let first = f32x8::load_array_ref(simd, &stored[0]);
        corners[0][axis] = first - ray.turned_origin[axis];
        for other in 1..3 {
            let corner = f32x8::load_array_ref(simd, &stored[other]);
            (corners[other][axis], edges[other - 1][axis]) = (corner - ray.turned_origin[axis], corner - first);
        }
    }
    let (mut x, mut y) = ([zero; 3], [zero; 3]);
    for i in 0..3 {
        x[i] = corners[i][2].mul_add(-ray.shear[0], corners[i][0]);
        y[i] = corners[i][2].mul_add(-ray.shear[1], corners[i][1]);
    }
    let (a, b, c) = (x[1] * y[2] - y[1] * x[2], x[2] * y[0] - y[2] * x[0], x[0] * y[1] - y[0] * x[1]);
    let inside = a.min(b).min(c).simd_ge(0.0) | a.max(b).max(c).simd_le(0.0);
    let sum = a + b + c;

    let [e, f] = edges;
    let normal = [e[1].mul_sub(f[2], e[2] * f[1]), e[2].mul_sub(f[0], e[0] * f[2]), e[0].mul_sub(f[1], e[1] * f[0])];
    let height = corners[0][0].mul_add(normal[0], corners[0][1].mul_add(normal[1], corners[0][2] * normal[2]));
    let approach = normal[0].mul_add(ray.shear[0], normal[1].mul_add(ray.shear[1], normal[2]));
    let distances = (inside & sum.simd_ne(0.0)).select(height * ray.shear[2] / approach, zero);
    let scale = 1.0 / sum;
    (distances, [b * scale, c * scale])
}
