//! Walks many rays through a hierarchy at once.
//!
//! One ray at a time spends most of its time on mispredicted branches and on waiting for memory. Here every ray in
//! flight takes one step per round, and the rays are sorted by what they meet next. So each loop repeats one short
//! step, free of branches, on rays that do not depend on each other, and the processor overlaps them.

#![expect(unsafe_code, reason = "the steps index without checks; each block says what keeps it in range")]

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{i32x8, u32x8};
use glam::{Vec3A, Vec4};

use super::flight::{Flight, Hit, IN_FLIGHT, LocalRay, Queue};
use super::kernels::{self, Meeting};
use super::packed::inverse_rows;
use super::sheets::Pass;
use super::unpack::{Unpacker, Visits};
use super::{Bvh, Leaf, Link, MAX_NESTING, Node, WIDTH};
use crate::Ray;
use crate::simd::*;

const LANE_NUMBERS: [u32; LANES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// Says whether a hit in a filtered child counts for the ray of this index.
pub(crate) type Filter<'a> = &'a dyn Fn(usize, &Hit) -> bool;

/// The index of a local ray, and the node or leaf that it is about to test.
pub(super) type Visit<T> = (usize, *const T);

/// The working memory of traversal, kept between calls.
///
/// Each link in a queue or on a stack belongs to the hierarchy that its flight entered at the link's level, which the
/// worlds keep alive. Nothing marks the way out of a placement: the ray of the outer level is still there.
pub(crate) struct Traversal {
    /// By level, then flight.
    locals: [LocalRay; IN_FLIGHT * (MAX_NESTING + 1)],
    flights: [Flight; IN_FLIGHT],
    /// For each flight, a hit that has only its placements.
    trails: [Hit; IN_FLIGHT],
    /// The stacks of all flights: what is still to visit, and the bits of the distance to it.
    stack_links: Vec<u32>,
    stack_distances: Vec<i32>,
    /// The rays that need a traversal, and how far each still reaches.
    waiting: Vec<u32>,
    waiting_reach: Vec<f32>,

    /// What each flight meets next, and where those go that have taken their step.
    nodes: Queue,
    leaves: Queue,
    placements: Queue,
    idle: Queue,
    stepped: Queue,
    node_visits: [Visit<Node>; IN_FLIGHT],
    leaf_visits: [Visit<Leaf>; IN_FLIGHT],
    meetings: [Meeting; IN_FLIGHT],
    /// For each visit to a leaf, a bit for each triangle that was hit.
    struck: [u8; IN_FLIGHT],
    unpacker: Unpacker,
}

impl Traversal {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            locals: [LocalRay::UNUSED; _],
            flights: [Flight::default(); _],
            trails: [Hit::MISS; _],
            stack_links: Vec::new(),
            stack_distances: Vec::new(),
            waiting: Vec::new(),
            waiting_reach: Vec::new(),
            nodes: Queue::EMPTY,
            leaves: Queue::EMPTY,
            placements: Queue::EMPTY,
            idle: Queue::EMPTY,
            stepped: Queue::EMPTY,
            node_visits: [(0, std::ptr::null()); _],
            leaf_visits: [(0, std::ptr::null()); _],
            meetings: [Meeting::default(); _],
            struck: [0; _],
            unpacker: Unpacker::new(),
        })
    }

    /// Fills `hits` with the closest hit of each ray in its world. With `ANY`, only [`Hit::is_miss`] is meaningful.
    #[simd]
    pub fn trace<S: Simd, const ANY: bool>(
        &mut self,
        simd: S,
        worlds: &[Arc<Bvh>],
        rays: &[Ray],
        hits: &mut Vec<Hit>,
        filter: Filter<'_>,
    ) {
        hits.resize(rays.len(), Hit::MISS);
        let waiting = self.first_pass::<S, ANY>(simd, worlds, rays, hits);
        self.reset(worlds, waiting);
        let (mut started, is_packed) = (0, worlds.iter().any(|world| world.is_packed));
        while started < waiting || self.nodes.len + self.leaves.len + self.placements.len > 0 {
            self.find_visits();
            if is_packed {
                self.find_packed(simd);
            }
            started += self.start(worlds, rays, started..waiting);
            self.enter_placements();
            if is_packed {
                self.unpack(simd, false);
            }
            self.test_nodes::<S, ANY>(simd);
            if is_packed {
                self.unpack(simd, true);
            }
            let struck = self.test_leaves(simd, is_packed);
            self.record_hits::<S, ANY>(simd, struck, hits, filter);
            self.pop();
            self.sort(simd);
        }
    }

    /// Gives every ray its hit among the sheets. Lists those that need a traversal, and counts them.
    #[simd]
    fn first_pass<S: Simd, const ANY: bool>(
        &mut self,
        simd: S,
        worlds: &[Arc<Bvh>],
        rays: &[Ray],
        hits: &mut [Hit],
    ) -> usize {
        self.waiting.resize(rays.len() + LANES, 0);
        self.waiting_reach.resize(rays.len() + LANES, 0.0);
        let (whole, rest) = rays.as_chunks();
        let last = [std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(bytemuck::Zeroable::zeroed()))];
        let mut count = 0;
        for ((rays, hits), first) in whole.iter().chain(&last).zip(hits.chunks_mut(LANES)).zip((0..).step_by(LANES)) {
            let (mut pass, numbers, mut enters) =
                (Pass::new(simd, rays), Words::load_array(simd, LANE_NUMBERS), Mask::splat(simd, false));
            let mut left = numbers.simd_lt(hits.len() as u32);
            while let Some(lane) = set_lanes(left.to_bitmask()).next() {
                let (world, lanes) =
                    (&worlds[rays[lane].world as usize].sheets, left & pass.world.simd_eq(rays[lane].world));
                pass.meet(simd, world, lanes);
                enters |= lanes & pass.enters(simd, world);
                left &= !lanes;
            }
            pass.write::<ANY>(hits);
            let waits = if ANY { enters & !pass.has_hit() } else { enters };
            (numbers + first).compress(waits).store_slice(&mut self.waiting[count..][..LANES]);
            pass.reach.compress(waits).store_slice(&mut self.waiting_reach[count..][..LANES]);
            count += waits.to_bitmask().count_ones() as usize;
        }
        count
    }

    fn reset(&mut self, worlds: &[Arc<Bvh>], rays: usize) {
        assert!(worlds.iter().all(|world| world.nesting <= MAX_NESTING), "the builder limits nesting");
        // Room for the bottom marker, the link that is about to be popped, and one whole vector beyond the top. An odd
        // count of cache lines keeps the stacks from competing for the same few places in the cache.
        let need = worlds.iter().map(|world| world.stack_need).max().unwrap_or(0) + 2 + WIDTH;
        let stride = (need.div_ceil(16) | 1) * 16;
        self.stack_links.resize(stride * IN_FLIGHT, 0);
        self.stack_distances.resize(stride * IN_FLIGHT, 0);
        (self.nodes.len, self.leaves.len, self.placements.len, self.idle.len) = (0, 0, 0, IN_FLIGHT.min(rays));
        for flight in 0..self.idle.len {
            let bottom = flight * stride;
            (self.stack_links[bottom], self.stack_distances[bottom]) = (Link::NOTHING, i32::MIN);
            (self.flights[flight].bottom, self.idle.flights[flight]) = (bottom as u32, flight as u32);
        }
    }

    #[inline(always)]
    fn level(link: u32) -> usize {
        ((link & Link::LEVEL) >> Link::INDEX_BITS) as usize
    }

    /// Finds each node and leaf of this round, and starts fetching it.
    #[inline(always)]
    fn find_visits(&mut self) {
        for ((flight, link), visit) in self.nodes.entries().zip(&mut self.node_visits) {
            let local = Self::level(link) * IN_FLIGHT + flight;
            *visit = (local, self.locals[local].nodes.wrapping_add((link & Link::INDEX) as usize));
            prefetch(visit.1);
        }
        for ((flight, link), visit) in self.leaves.entries().zip(&mut self.leaf_visits) {
            let local = Self::level(link) * IN_FLIGHT + flight;
            *visit = (local, self.locals[local].leaves.wrapping_add((link & Link::INDEX) as usize));
            prefetch(visit.1);
        }
    }

    #[inline(always)]
    fn visits(&mut self) -> (&mut Unpacker, Visits<'_, Node>, Visits<'_, Leaf>) {
        let locals = &self.locals;
        let nodes = Visits { locals, queue: &self.nodes, visits: &mut self.node_visits };
        (&mut self.unpacker, nodes, Visits { locals, queue: &self.leaves, visits: &mut self.leaf_visits })
    }

    #[simd]
    fn find_packed<S: Simd>(&mut self, _simd: S) {
        for (flight, link) in self.placements.entries() {
            // SAFETY: as in `enter_placements`.
            let places = unsafe { &(*self.locals[Self::level(link) * IN_FLIGHT + flight].bvh).places };
            if places.count() > 0 {
                prefetch(places.get(link & Link::INDEX).1);
            }
        }
        let (unpacker, nodes, leaves) = self.visits();
        unpacker.find(nodes, leaves);
    }

    #[simd]
    fn unpack<S: Simd>(&mut self, _simd: S, has_tested_nodes: bool) {
        let (unpacker, nodes, leaves) = self.visits();
        if has_tested_nodes { unpacker.unpack_leaves(leaves) } else { unpacker.unpack_nodes(nodes, leaves) }
    }

    #[simd]
    fn test_spans<S: Simd>(&mut self, simd: S) {
        let leaves = Visits { locals: &self.locals, queue: &self.leaves, visits: &mut self.leaf_visits };
        for i in set_bits(self.unpacker.spans()) {
            let reach = self.flights[self.leaves.flights[i] as usize % IN_FLIGHT].reach;
            self.struck[i] = Unpacker::test_span(simd, &leaves, i, reach, &mut self.meetings[i]) as u8;
        }
    }

    /// Gives idle flights some of the rays at these places in the waiting list, and counts them.
    #[inline(always)]
    fn start(&mut self, worlds: &[Arc<Bvh>], rays: &[Ray], places: Range<usize>) -> usize {
        let count = self.idle.len.min(places.len()).min(IN_FLIGHT);
        for (i, place) in places.take(count).enumerate() {
            let ray = &rays[self.waiting[place] as usize];
            let (flight, world) = (self.idle.flights[i] as usize % IN_FLIGHT, &*worlds[ray.world as usize]);
            let state = &mut self.flights[flight];
            (state.reach, state.top, state.ray) = (self.waiting_reach[place], state.bottom + 1, self.waiting[place]);
            // The world's number is no float, and could be a slow one.
            let [origin, direction] =
                bytemuck::cast::<_, [Vec4; 2]>(*ray).map(|four| Vec3A::from_vec4(glam::Vec4Swizzles::xyzz(four)));
            self.locals[flight].set(origin, direction, world, false);
            (self.stepped.flights[i], self.stepped.links[i]) = (flight as u32, world.root);
        }
        (self.stepped.len, self.idle.len) = (count, 0);
        count
    }

    /// Takes rays into placed children, where they go on at the root.
    #[inline(always)]
    fn enter_placements(&mut self) {
        for ((flight, link), at) in self.placements.entries().zip(self.stepped.len..) {
            let level = Self::level(link);
            let ray = &self.locals[level * IN_FLIGHT + flight];
            // SAFETY: the flight has entered this level, and the worlds keep its hierarchy alive.
            let bvh = unsafe { &*ray.bvh };
            let (child, origin, direction) = match bvh.placements.get((link & Link::INDEX) as usize) {
                Some(own) => {
                    let origin = own.child_from_parent * (ray.origin - Vec3A::from(own.origin));
                    (own.child as usize, origin, own.child_from_parent * ray.direction)
                }
                None => Self::enter_flock(ray, bvh, link & Link::INDEX),
            };
            let (child, inner) = (&bvh.children[child], &mut self.locals[(level + 1) * IN_FLIGHT + flight]);
            inner.set(origin, direction, &child.bvh, child.filtered);
            inner.child = child;
            self.trails[flight].placements[level] = link & Link::INDEX;
            (self.stepped.flights[at], self.stepped.links[at]) =
                (flight as u32, child.bvh.root | (level as u32 + 1) << Link::INDEX_BITS);
        }
        self.stepped.len += std::mem::take(&mut self.placements.len);
    }

    /// The child of a place of `flock`, and the ray there. Where that is absent, the ray leads away from everything.
    #[inline(always)]
    fn enter_flock(ray: &LocalRay, flock: &Bvh, number: u32) -> (usize, Vec3A, Vec3A) {
        let (child, place) = flock.places.get(number);
        // SAFETY: a flock is never a world, so the ray has entered it as a child, which its parent keeps alive.
        let absent = unsafe { ray.child.as_ref() }.and_then(|own| own.absent.as_ref());
        if absent.is_some_and(|absent| absent.binary_search(&number).is_ok()) {
            return (child, Vec3A::splat(1e19), Vec3A::ONE);
        }
        let [x, y, z] = inverse_rows(place.matrix3.into());
        let child_from_flock = glam::Mat3A::from_cols(x, y, z).transpose();
        (child, child_from_flock * (ray.origin - Vec3A::from(place.translation)), child_from_flock * ray.direction)
    }

    /// Stacks the children that each ray enters.
    #[inline(always)]
    fn test_nodes<S: Simd, const ANY: bool>(&mut self, simd: S) {
        let (links, distances) = (self.stack_links.as_mut_ptr(), self.stack_distances.as_mut_ptr());
        for ((flight, link), &(ray, node)) in self.nodes.entries().zip(&self.node_visits) {
            let state = &mut self.flights[flight];
            // SAFETY: `find_visits` has used the index, and the link is in range for its hierarchy.
            let (ray, node) = unsafe { (self.locals.get_unchecked(ray), &*node) };
            let (children, near, entered) = match ANY {
                true => kernels::boxes::<S, false>(simd, ray, node, state.reach),
                false => kernels::boxes::<S, true>(simd, ray, node, state.reach),
            };
            #[cfg(test)]
            assert!(state.top as usize + WIDTH <= state.bottom as usize + self.stack_links.len() / IN_FLIGHT);
            // SAFETY: `reset` left room for the deepest stack and one vector more.
            unsafe {
                (children | (link & Link::LEVEL))
                    .compress(entered)
                    .store_array(&mut *links.add(state.top as usize).cast());
                if !ANY {
                    near.compress(entered).store_array(&mut *distances.add(state.top as usize).cast());
                }
            }
            state.top += entered.to_bitmask().count_ones();
        }
    }

    /// Returns a bit for each visit that hit a triangle.
    #[inline(always)]
    fn test_leaves<S: Simd>(&mut self, simd: S, is_packed: bool) -> u64 {
        for (i, (flight, _)) in self.leaves.entries().enumerate() {
            // SAFETY: as for nodes.
            let (ray, leaf) = unsafe { (self.locals.get_unchecked(self.leaf_visits[i].0), &*self.leaf_visits[i].1) };
            self.struck[i] =
                kernels::triangles(simd, ray, leaf, self.flights[flight].reach, &mut self.meetings[i]) as u8;
        }
        if is_packed && self.unpacker.spans() != 0 {
            self.test_spans(simd);
        }
        let all = fearless_simd::u8x64::load_array_ref(simd, &self.struck).simd_ne(0).to_bitmask();
        all & 1u64.unbounded_shl(self.leaves.len as u32).wrapping_sub(1)
    }

    #[inline(always)]
    fn record_hits<S: Simd, const ANY: bool>(
        &mut self,
        simd: S,
        mut visits: u64,
        hits: &mut [Hit],
        filter: Filter<'_>,
    ) {
        while visits != 0 {
            let i = visits.trailing_zeros() as usize % IN_FLIGHT;
            visits &= visits - 1;
            let (flight, level) =
                (self.leaves.flights[i] as usize % IN_FLIGHT, Self::level(self.leaves.links[i]) as u32);
            // SAFETY: as for nodes.
            let (ray, leaf) = unsafe { (self.locals.get_unchecked(self.leaf_visits[i].0), &*self.leaf_visits[i].1) };
            let (state, meeting, mut struck) =
                (&mut self.flights[flight], &self.meetings[i], u64::from(self.struck[i]));
            let describe = |hit: &mut Hit, lane: usize| {
                *hit = self.trails[flight];
                (hit.distance, hit.weights, hit.triangle, hit.level) =
                    (meeting.distances[lane], meeting.weights(lane), leaf.triangles[lane], level);
            };
            if ray.filtered {
                for lane in set_lanes(struck) {
                    let mut candidate = Hit::MISS;
                    describe(&mut candidate, lane % WIDTH);
                    struck ^= u64::from(!filter(state.ray as usize, &candidate)) << lane;
                }
                if struck == 0 {
                    continue;
                }
            }
            if ANY {
                (hits[state.ray as usize].triangle, state.top) = (0, state.bottom + 1);
                continue;
            }
            // Few rays hit more than two triangles of a leaf, so the first and the last are compared without a branch.
            let nearer = |one: usize, other: usize| {
                std::hint::select_unpredictable(
                    meeting.distances[other % WIDTH].to_bits() < meeting.distances[one % WIDTH].to_bits(),
                    other,
                    one,
                )
            };
            let mut lane = nearer(struck.trailing_zeros() as usize, 63 - struck.leading_zeros() as usize);
            if struck.count_ones() > 2 {
                lane = set_lanes(struck).fold(lane, nearer);
            }
            describe(&mut hits[state.ray as usize], lane % WIDTH);
            state.reach = meeting.distances[lane % WIDTH];

            // Drop what now lies behind the hit from the top of the stack. Deeper entries fail their own tests later.
            let start = state.top.saturating_sub(WIDTH as u32).max(state.bottom);
            // SAFETY: `start` is below the top, and there is room for one vector beyond that.
            let (links, distances) = unsafe {
                (
                    &mut *self.stack_links.as_mut_ptr().add(start as usize).cast(),
                    &mut *self.stack_distances.as_mut_ptr().add(start as usize).cast(),
                )
            };
            let stacked = i32x8::load_array_ref(simd, distances);
            let kept = stacked.simd_le(state.reach.to_bits() as i32)
                & u32x8::from_slice(simd, &LANE_NUMBERS[..WIDTH]).simd_lt(state.top - start);
            u32x8::load_array_ref(simd, links).compress(kept).store_array(links);
            stacked.compress(kept).store_array(distances);
            state.top = start + kept.to_bitmask().count_ones();
        }
    }

    /// Gives each ray that has tested a node or a leaf the top of its stack.
    #[inline(always)]
    fn pop(&mut self) {
        for queue in [&mut self.nodes, &mut self.leaves] {
            let (start, count) = (self.stepped.len, std::mem::take(&mut queue.len));
            let outputs =
                self.stepped.flights[start..][..count].iter_mut().zip(&mut self.stepped.links[start..][..count]);
            for (&flight, (next_flight, next_link)) in queue.flights[..count].iter().zip(outputs) {
                let top = &mut self.flights[flight as usize % IN_FLIGHT].top;
                *top -= 1;
                // SAFETY: the marker at the bottom is never dropped, and a flight that pops it goes idle.
                (*next_flight, *next_link) = (flight, unsafe { *self.stack_links.get_unchecked(*top as usize) });
            }
            self.stepped.len += count;
        }
    }

    /// Queues each ray by the kind of its next link.
    #[inline(always)]
    fn sort<S: Simd>(&mut self, simd: S) {
        let count = self.stepped.len.min(IN_FLIGHT);
        for start in (0..count).step_by(LANES) {
            let flights = Words::from_slice(simd, &self.stepped.flights[start..][..LANES]);
            let links = Words::from_slice(simd, &self.stepped.links[start..][..LANES]);
            let (real, kinds) =
                (Words::load_array(simd, LANE_NUMBERS).simd_lt((count - start) as u32), links & Link::KIND);
            self.nodes.push_lanes(flights, links, real & kinds.simd_eq(Link::NODE));
            self.leaves.push_lanes(flights, links, real & kinds.simd_eq(Link::LEAF));
            self.placements.push_lanes(flights, links, real & kinds.simd_eq(Link::PLACEMENT));
            self.idle.push_lanes(flights, links, real & kinds.simd_eq(Link::NOTHING));
        }
    }
}
