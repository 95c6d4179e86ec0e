//! Makes ordinary nodes and leaves of the packed ones that a round of traversal visits.
//!
//! A packed leaf lies three fetches from its corners. Each is started for all rays before any is waited for.

#![expect(unsafe_code, reason = "a visit reaches its hierarchy through its ray's pointer")]

use super::flight::{IN_FLIGHT, LOCALS, LocalRay, Round, each, local_of, with_bit};
use super::kernels::Meeting;
use super::packed::Packing;
use super::{Bvh, Leaf, Link, Node, WIDTH, curve};
use crate::simd::*;

pub(super) struct Unpacker {
    /// One for each flight.
    nodes: [Node; IN_FLIGHT],
    leaves: [Leaf; IN_FLIGHT],
    vertices: [[[u32; 3]; WIDTH]; IN_FLIGHT],
    /// The flights that visit a bunch, packed triangles and a span.
    bunches: u64,
    triangles: u64,
    spans: u64,
}

/// The parts of the work, between which traversal does its own while the fetches arrive.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Find,
    Nodes,
    Leaves,
}

/// What each flight meets in this round.
pub(super) struct Visits<'a> {
    pub locals: &'a [LocalRay; LOCALS],
    pub links: &'a [u32; IN_FLIGHT],
    pub addresses: &'a mut [*const u8; IN_FLIGHT],
}

impl<'a> Visits<'a> {
    #[inline(always)]
    fn ray(&self, flight: usize) -> &'a LocalRay {
        &self.locals[local_of(flight, self.links[flight])]
    }

    /// The hierarchy that `flight` is in, and the index in its link.
    #[inline(always)]
    fn get(&self, flight: usize) -> (&'a Bvh, usize) {
        // SAFETY: the flight has entered the level of its link, and the worlds keep that hierarchy alive.
        (unsafe { &*self.ray(flight).bvh }, Link::index(self.links[flight]))
    }

    /// A bit for each piece of its span that `flight` hits within `reach`.
    #[inline(always)]
    pub fn test_span<S: Simd>(&self, simd: S, flight: usize, reach: f32, meeting: &mut Meeting) -> u64 {
        let (Bvh { packing: Some(Packing::Curves(strands)), .. }, span) = self.get(flight) else { return 0 };
        curve::meet(simd, self.ray(flight), &strands.span(span as u32), reach, meeting)
    }
}

impl Unpacker {
    pub fn new() -> Self {
        let (nodes, leaves) = ([Node::new([]); _], [Leaf::EMPTY; _]);
        Self { nodes, leaves, vertices: [[[0; 3]; WIDTH]; _], bunches: 0, triangles: 0, spans: 0 }
    }

    pub fn reset(&mut self) {
        (self.bunches, self.triangles, self.spans) = (0, 0, 0);
    }

    /// The flights that visit a span.
    #[inline(always)]
    pub fn spans(&self) -> u64 {
        self.spans
    }

    #[inline(always)]
    pub fn take<S: Simd>(&mut self, simd: S, step: Step, round: Round, visits: Visits) {
        match step {
            Step::Find => self.find(simd, round, &visits),
            Step::Nodes => self.unpack_nodes(visits),
            Step::Leaves => self.unpack_leaves(visits),
        }
    }

    /// Finds the visits that need it, and starts fetching for all.
    #[inline(always)]
    fn find<S: Simd>(&mut self, simd: S, round: Round, visits: &Visits) {
        self.reset();
        self.bunches = round.nodes & with_bit(simd, visits.links, Link::BUNCH);
        let packed = each(round.leaves).fold(0, |all, flight| all | u64::from(visits.ray(flight).is_packed) << flight);
        for flight in each(round.placements) {
            match visits.get(flight) {
                (Bvh { places, .. }, index) if places.count() > 0 => prefetch(places.get(index as u32).1),
                _ => prefetch(visits.addresses[flight]),
            }
        }
        for flight in each(self.bunches) {
            let (bvh, index) = visits.get(flight);
            prefetch(bvh.bunches.as_ptr().wrapping_add(index ^ Link::BUNCH as usize));
        }
        for flight in each(packed) {
            match visits.get(flight) {
                (Bvh { packing: Some(Packing::Triangles(all, ..)), .. }, index) => {
                    prefetch(all.as_ptr().wrapping_add(index));
                    self.triangles |= 1 << flight;
                }
                (Bvh { packing: Some(Packing::Curves(strands)), .. }, span) => {
                    prefetch(strands.points.as_ptr().wrapping_add(span + strands.locate(span as u32).0));
                    self.spans |= 1 << flight;
                }
                _ => {}
            }
        }
        each(round.nodes & !self.bunches).for_each(|flight| prefetch(visits.addresses[flight].cast::<Node>()));
        each(round.leaves & !packed).for_each(|flight| prefetch(visits.addresses[flight].cast::<Leaf>()));
    }

    #[inline(always)]
    fn unpack_nodes(&mut self, visits: Visits) {
        for flight in each(self.triangles) {
            let (Bvh { packing: Some(Packing::Triangles(all, triangles, _)), .. }, index) = visits.get(flight) else {
                continue;
            };
            self.leaves[flight].triangles = all[index];
            for triangle in all[index] {
                prefetch(triangles.as_ptr().wrapping_add(triangle as usize));
            }
        }
        for flight in each(self.bunches) {
            let (bvh, index) = visits.get(flight);
            bvh.bunches[index ^ Link::BUNCH as usize].unpack(&mut self.nodes[flight]);
        }
        for flight in each(self.bunches) {
            visits.addresses[flight] = self.nodes.as_ptr().wrapping_add(flight).cast();
        }
    }

    #[inline(always)]
    fn unpack_leaves(&mut self, visits: Visits) {
        for flight in each(self.triangles) {
            let Some(Packing::Triangles(_, triangles, positions)) = &visits.get(flight).0.packing else { continue };
            for (vertices, triangle) in self.vertices[flight].iter_mut().zip(self.leaves[flight].triangles) {
                *vertices = triangles[triangle as usize];
                prefetch(positions.as_ptr().wrapping_add(vertices[0] as usize));
                prefetch(positions.as_ptr().wrapping_add(vertices[2] as usize));
            }
        }
        for flight in each(self.triangles) {
            let Some(Packing::Triangles(.., positions)) = &visits.get(flight).0.packing else { continue };
            self.leaves[flight].unpack(&self.vertices[flight], positions);
        }
        for flight in each(self.spans) {
            let first = (visits.get(flight).1 * WIDTH) as u32;
            self.leaves[flight].triangles = [0, 1, 2, 3, 4, 5, 6, 7].map(|piece| first + piece);
        }
        for flight in each(self.triangles | self.spans) {
            visits.addresses[flight] = self.leaves.as_ptr().wrapping_add(flight).cast();
        }
    }
}
