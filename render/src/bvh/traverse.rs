//! Walks many rays through a hierarchy at once.
//!
//! One ray at a time spends most of its time on mispredicted branches and on waiting for memory. Here every ray in
//! flight takes one step per round, in one loop for each kind of step. So each loop repeats one short
//! step, free of branches, on rays that do not depend on each other, and the processor overlaps them.

#![expect(unsafe_code, reason = "the steps index without checks; each block says what keeps it in range")]

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{i32x8, u32x8};
use glam::{Vec3A, Vec4};

use super::flight::{Flight, Hit, IN_FLIGHT, LOCALS, LocalRay, Round, each, local_of};
use super::kernels::{self, Meeting};
use super::packed::inverse_rows;
use super::sheets::{Pass, Projections};
use super::unpack::{Step, Unpacker, Visits};
use super::{Bvh, Leaf, Link, MAX_NESTING, Node, Placement, WIDTH};
use crate::Ray;
use crate::simd::*;

const LANE_NUMBERS: [u32; LANES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// Says whether a hit in a filtered child counts for the ray of this index.
pub(crate) type Filter<'a> = &'a dyn Fn(usize, &Hit) -> bool;

/// The size of what each kind of link leads to.
static STRIDES: [usize; 4] = [size_of::<Node>(), size_of::<Leaf>(), size_of::<Placement>(), 0];

/// The working memory of traversal, kept between calls.
///
/// Each link that is next or on a stack belongs to the hierarchy that its flight entered at the link's level, which the
/// worlds keep alive. Nothing marks the way out of a placement: the ray of the outer level is still there.
pub(crate) struct Traversal {
    /// By level, then flight.
    locals: [LocalRay; LOCALS],
    /// For each of those, where its hierarchy keeps what each kind of link leads to.
    bases: [[*const u8; 4]; LOCALS],
    flights: [Flight; IN_FLIGHT],
    /// For each flight, a hit that has only its placements.
    trails: [Hit; IN_FLIGHT],
    /// The stacks of all flights: what is still to visit, and the bits of the distance to it.
    stack_links: Vec<u32>,
    stack_distances: Vec<i32>,
    /// The rays that need a traversal, the link at which each begins, and how far it still reaches.
    waiting: Vec<u32>,
    waiting_links: Vec<u32>,
    waiting_reach: Vec<f32>,

    /// What each flight meets next, and where that lies.
    links: [u32; IN_FLIGHT],
    addresses: [*const u8; IN_FLIGHT],
    /// For each flight at a leaf, what it has found, and a bit for each triangle that it has hit.
    meetings: [Meeting; IN_FLIGHT],
    struck: [u8; IN_FLIGHT],
    /// Whether some links lead to what the unpacker must find.
    is_packed: bool,
    unpacker: Unpacker,
    projections: Projections,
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
            waiting_links: Vec::new(),
            waiting_reach: Vec::new(),
            bases: [[std::ptr::null(); 4]; _],
            links: [Link::NOTHING; _],
            addresses: [std::ptr::null(); _],
            is_packed: false,
            meetings: [Meeting::default(); _],
            struck: [0; _],
            unpacker: Unpacker::new(),
            projections: Projections::UNUSED,
        })
    }

    /// Fills `hits` with the closest hit of each ray in its world. With `ANY`, it is any hit, and lacks distance and weights.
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
        self.reset(worlds);
        let mut waiting = 0..waiting;
        loop {
            let round = Round::of(simd, &self.links);
            if round.idle == u64::MAX && waiting.is_empty() {
                return;
            }
            if self.is_packed {
                self.unpack(simd, round, Step::Find);
            }
            self.start(round.idle, worlds, rays, &mut waiting);
            self.enter_placements(round.placements);
            if self.is_packed {
                self.unpack(simd, round, Step::Nodes);
            }
            self.test_nodes::<S, ANY>(simd, round.nodes);
            for flight in each(round.nodes) {
                self.pop(flight);
            }
            if self.is_packed {
                self.unpack(simd, round, Step::Leaves);
            }
            let struck = self.test_leaves(simd, round.leaves);
            self.record_hits::<S, ANY>(simd, struck, hits, filter);
            for flight in each(round.leaves) {
                self.pop(flight);
            }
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
        self.waiting_links.resize(rays.len() + LANES, 0);
        self.waiting_reach.resize(rays.len() + LANES, 0.0);
        let (whole, rest) = rays.as_chunks();
        let last = [std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(bytemuck::Zeroable::zeroed()))];
        let mut count = 0;
        for ((rays, hits), first) in whole.iter().chain(&last).zip(hits.chunks_mut(LANES)).zip((0..).step_by(LANES)) {
            let (mut pass, numbers, mut links) =
                (Pass::new(simd, rays), Words::load_array(simd, LANE_NUMBERS), Words::splat(simd, Link::NOTHING));
            let mut left = numbers.simd_lt(hits.len() as u32);
            while let Some(lane) = set_lanes(left.to_bitmask()).next() {
                let (world, lanes) = (&worlds[rays[lane].world as usize], left & pass.world.simd_eq(rays[lane].world));
                if !world.sheets.is_empty() {
                    pass.meet::<ANY>(simd, &world.sheets, lanes, &mut self.projections);
                }
                links = lanes.select(pass.first_links(simd, &world.sheets, world.root), links);
                left &= !lanes;
            }
            pass.write::<ANY>(hits);
            let enters = links.simd_ne(Link::NOTHING);
            let waits = if ANY { enters & !pass.has_hit() } else { enters };
            (numbers + first).compress(waits).store_slice(&mut self.waiting[count..][..LANES]);
            links.compress(waits).store_slice(&mut self.waiting_links[count..][..LANES]);
            pass.reach.compress(waits).store_slice(&mut self.waiting_reach[count..][..LANES]);
            count += waits.to_bitmask().count_ones() as usize;
        }
        count
    }

    fn reset(&mut self, worlds: &[Arc<Bvh>]) {
        assert!(worlds.iter().all(|world| world.nesting <= MAX_NESTING), "the builder limits nesting");
        // Room for the bottom marker, the link that is about to be popped, and one whole vector beyond the top. An odd
        // count of cache lines keeps the stacks from competing for the same few places in the cache.
        let need = worlds.iter().map(|world| world.stack_need).max().unwrap_or(0) + 2 + WIDTH;
        let stride = (need.div_ceil(16) | 1) * 16;
        self.stack_links.resize(stride * IN_FLIGHT, 0);
        self.stack_distances.resize(stride * IN_FLIGHT, 0);
        (self.links, self.is_packed) = ([Link::NOTHING; _], worlds.iter().any(|world| world.is_packed));
        self.unpacker.reset();
        for (flight, bottom) in self.flights.iter_mut().zip((0..).step_by(stride)) {
            (self.stack_links[bottom], self.stack_distances[bottom]) = (Link::NOTHING, i32::MIN);
            flight.bottom = bottom as u32;
        }
    }

    /// Makes `link` the next that `flight` meets, and starts fetching what it leads to.
    #[inline(always)]
    fn follow(&mut self, flight: usize, link: u32) {
        let kind = (link >> Link::KIND.trailing_zeros()) as usize;
        let address = self.bases[local_of(flight, link)][kind].wrapping_add(Link::index(link) * STRIDES[kind]);
        (self.links[flight], self.addresses[flight]) = (link, address);
        // A leaf is the largest, and to tell the kinds apart would cost more than the spare lines do.
        if !self.is_packed {
            prefetch(address.cast::<Leaf>());
        }
    }

    /// Follows the top of the flight's stack.
    #[inline(always)]
    fn pop(&mut self, flight: usize) {
        self.flights[flight].top -= 1;
        // SAFETY: the marker at the bottom is never dropped, and a flight that pops it goes idle.
        self.follow(flight, unsafe { *self.stack_links.get_unchecked(self.flights[flight].top as usize) });
    }

    /// Takes `flight` into `bvh` at the link `root`, which has its level.
    #[inline(always)]
    fn enter(&mut self, flight: usize, root: u32, [origin, direction]: [Vec3A; 2], bvh: &Bvh, filtered: bool) {
        let (local, spare) = (local_of(flight, root), self.links.as_ptr().cast());
        self.locals[local].set(origin, direction, bvh, filtered);
        self.bases[local] =
            [bvh.nodes.as_ptr().cast(), bvh.leaves.as_ptr().cast(), bvh.placements.as_ptr().cast(), spare];
        self.follow(flight, root);
    }

    #[simd]
    fn unpack<S: Simd>(&mut self, simd: S, round: Round, step: Step) {
        let visits = Visits { locals: &self.locals, links: &self.links, addresses: &mut self.addresses };
        self.unpacker.take(simd, step, round, visits);
    }

    #[simd]
    fn test_spans<S: Simd>(&mut self, simd: S) {
        let visits = Visits { locals: &self.locals, links: &self.links, addresses: &mut self.addresses };
        for flight in each(self.unpacker.spans()) {
            let (reach, meeting) = (self.flights[flight].reach, &mut self.meetings[flight]);
            self.struck[flight] = visits.test_span(simd, flight, reach, meeting) as u8;
        }
    }

    /// Gives `idle` flights the rays at the first of these `places` in the waiting list.
    #[inline(always)]
    fn start(&mut self, idle: u64, worlds: &[Arc<Bvh>], rays: &[Ray], places: &mut Range<usize>) {
        for (flight, place) in each(idle).zip(places) {
            let (ray, state) = (&rays[self.waiting[place] as usize], &mut self.flights[flight]);
            (state.reach, state.top, state.ray) = (self.waiting_reach[place], state.bottom + 1, self.waiting[place]);
            // The world's number is no float, and could be a slow one.
            let line =
                bytemuck::cast::<_, [Vec4; 2]>(*ray).map(|four| Vec3A::from_vec4(glam::Vec4Swizzles::xyzz(four)));
            let (world, link) = (&*worlds[ray.world as usize], self.waiting_links[place]);
            match world.placements.get(link.wrapping_sub(Link::PLACEMENT) as usize) {
                Some(only) => self.enter_child(flight, world, link, only.carry(line)),
                None => self.enter(flight, link, line, world, false),
            }
        }
    }

    /// Takes rays into placed children.
    #[inline(always)]
    fn enter_placements(&mut self, flights: u64) {
        for flight in each(flights) {
            let link = self.links[flight];
            let ray = &self.locals[local_of(flight, link)];
            // SAFETY: the flight has entered this level, and the worlds keep its hierarchy alive.
            let bvh = unsafe { &*ray.bvh };
            let there = match bvh.placements.get(Link::index(link)) {
                Some(own) => own.carry([ray.origin, ray.direction]),
                None => Self::enter_flock(ray, bvh, link & Link::INDEX),
            };
            self.enter_child(flight, bvh, link, there);
        }
    }

    /// Follows a `link` of `parent` to a placement, given the child and the ray there.
    #[inline(always)]
    fn enter_child(&mut self, flight: usize, parent: &Bvh, link: u32, (child, line): (usize, [Vec3A; 2])) {
        let (child, level) = (&parent.children[child], Link::level(link));
        self.trails[flight].placements[level] = link & Link::INDEX;
        self.locals[(level + 1) * IN_FLIGHT + flight].child = child;
        self.enter(flight, child.bvh.root | (level as u32 + 1) << Link::INDEX_BITS, line, &child.bvh, child.filtered);
    }

    /// The child of a place of `flock`, and the ray there. Where that is absent, the ray leads away from everything.
    #[inline(always)]
    fn enter_flock(ray: &LocalRay, flock: &Bvh, number: u32) -> (usize, [Vec3A; 2]) {
        let (child, place) = flock.places.get(number);
        // SAFETY: a flock is never a world, so the ray has entered it as a child, which its parent keeps alive.
        let absent = unsafe { ray.child.as_ref() }.and_then(|own| own.absent.as_ref());
        if absent.is_some_and(|absent| absent.binary_search(&number).is_ok()) {
            return (child, [Vec3A::splat(1e19), Vec3A::ONE]);
        }
        let [x, y, z] = inverse_rows(place.matrix3.into());
        let child_from_flock = glam::Mat3A::from_cols(x, y, z).transpose();
        (child, [child_from_flock * (ray.origin - Vec3A::from(place.translation)), child_from_flock * ray.direction])
    }

    /// Stacks the children that each ray enters.
    #[inline(always)]
    fn test_nodes<S: Simd, const ANY: bool>(&mut self, simd: S, flights: u64) {
        let (links, distances) = (self.stack_links.as_mut_ptr(), self.stack_distances.as_mut_ptr());
        for flight in each(flights) {
            let (state, link) = (&mut self.flights[flight], self.links[flight]);
            // SAFETY: the link is in range for its hierarchy, or the unpacker has put its own node in that place.
            let (ray, node) = (&self.locals[local_of(flight, link)], unsafe { &*self.addresses[flight].cast() });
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

    /// Returns the flights that hit a triangle.
    #[inline(always)]
    fn test_leaves<S: Simd>(&mut self, simd: S, flights: u64) -> u64 {
        for flight in each(flights & !self.unpacker.spans()) {
            let (ray, reach) = (&self.locals[local_of(flight, self.links[flight])], self.flights[flight].reach);
            // SAFETY: as for nodes.
            let leaf = unsafe { &*self.addresses[flight].cast() };
            self.struck[flight] = kernels::triangles(simd, ray, leaf, reach, &mut self.meetings[flight]) as u8;
        }
        if self.unpacker.spans() != 0 {
            self.test_spans(simd);
        }
        flights & fearless_simd::u8x64::load_array_ref(simd, &self.struck).simd_ne(0).to_bitmask()
    }

    #[inline(always)]
    fn record_hits<S: Simd, const ANY: bool>(&mut self, simd: S, flights: u64, hits: &mut [Hit], filter: Filter<'_>) {
        for flight in each(flights) {
            let link = self.links[flight];
            let (ray, level) = (&self.locals[local_of(flight, link)], Link::level(link) as u32);
            // SAFETY: as for nodes.
            let leaf: &Leaf = unsafe { &*self.addresses[flight].cast() };
            let (state, meeting, mut struck) =
                (&mut self.flights[flight], &self.meetings[flight], u64::from(self.struck[flight]));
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
                let hit = &mut hits[state.ray as usize];
                *hit = self.trails[flight];
                (hit.triangle, hit.level) = (leaf.triangles[struck.trailing_zeros() as usize % WIDTH], level);
                state.top = state.bottom + 1;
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
}
