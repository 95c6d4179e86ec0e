//! Makes ordinary nodes and leaves of the packed ones that a round of traversal visits.
//!
//! A packed leaf lies three fetches from its corners. Each is started for all rays before any is waited for.

#![expect(unsafe_code, reason = "a visit reaches its hierarchy through its ray's pointer")]

use super::flight::{IN_FLIGHT, LocalRay, Queue};
use super::kernels::Meeting;
use super::packed::Packing;
use super::traverse::Visit;
use super::{Bvh, Leaf, Link, Node, WIDTH, curve};
use crate::simd::*;

pub(super) struct Unpacker {
    /// One for each visit.
    nodes: Vec<Node>,
    leaves: Vec<Leaf>,
    vertices: Vec<[[u32; 3]; WIDTH]>,
    /// A bit for each visit to a bunch, to packed triangles and to a span.
    bunches: u64,
    triangles: u64,
    spans: u64,
}

/// The rays of a round, and their visits of one kind.
pub(super) struct Visits<'a, T> {
    pub locals: &'a [LocalRay],
    pub queue: &'a Queue,
    pub visits: &'a mut [Visit<T>; IN_FLIGHT],
}

impl<'a, T> Visits<'a, T> {
    /// The hierarchy of visit `i`, and the index in its link.
    #[inline(always)]
    fn get(&self, i: usize) -> (&'a Bvh, usize) {
        // SAFETY: the flight has entered the level of its link, and the worlds keep that hierarchy alive.
        (unsafe { &*self.locals[self.visits[i].0].bvh }, (self.queue.links[i] & Link::INDEX) as usize)
    }
}

impl Unpacker {
    pub fn new() -> Self {
        let (nodes, leaves) = (vec![Node::new([]); IN_FLIGHT], vec![Leaf::EMPTY; IN_FLIGHT]);
        Self { nodes, leaves, vertices: vec![[[0; 3]; WIDTH]; IN_FLIGHT], bunches: 0, triangles: 0, spans: 0 }
    }

    /// Finds the visits that need it, and points them to where their contents will be.
    #[inline(always)]
    pub fn find(&mut self, nodes: Visits<Node>, leaves: Visits<Leaf>) {
        (self.bunches, self.triangles, self.spans) = (0, 0, 0);
        let mut packed = 0;
        for (i, (_, link)) in nodes.queue.entries().enumerate() {
            self.bunches |= u64::from(link & Link::BUNCH != 0) << i;
        }
        for i in 0..leaves.queue.len.min(IN_FLIGHT) {
            packed |= u64::from(leaves.locals[leaves.visits[i].0].is_packed) << i;
        }
        for i in set_bits(self.bunches) {
            let (bvh, index) = nodes.get(i);
            prefetch(bvh.bunches.as_ptr().wrapping_add(index ^ Link::BUNCH as usize));
        }
        for i in set_bits(packed) {
            match leaves.get(i) {
                (Bvh { packing: Some(Packing::Triangles(all, ..)), .. }, index) => {
                    prefetch(all.as_ptr().wrapping_add(index));
                    self.triangles |= 1 << i;
                }
                (Bvh { packing: Some(Packing::Curves(strands)), .. }, span) => {
                    prefetch(strands.points.as_ptr().wrapping_add(span + strands.locate(span as u32).0));
                    self.spans |= 1 << i;
                }
                _ => {}
            }
        }
    }

    #[inline(always)]
    pub fn unpack_nodes(&mut self, nodes: Visits<Node>, leaves: Visits<Leaf>) {
        for i in set_bits(self.triangles) {
            let (Bvh { packing: Some(Packing::Triangles(all, triangles, _)), .. }, index) = leaves.get(i) else {
                continue;
            };
            self.leaves[i].triangles = all[index];
            for triangle in all[index] {
                prefetch(triangles.as_ptr().wrapping_add(triangle as usize));
            }
        }
        for i in set_bits(self.bunches) {
            let (bvh, index) = nodes.get(i);
            bvh.bunches[index ^ Link::BUNCH as usize].unpack(&mut self.nodes[i]);
        }
        for i in set_bits(self.bunches) {
            nodes.visits[i].1 = self.nodes.as_ptr().wrapping_add(i);
        }
    }

    #[inline(always)]
    pub fn unpack_leaves(&mut self, leaves: Visits<Leaf>) {
        for i in set_bits(self.triangles) {
            let Some(Packing::Triangles(_, triangles, positions)) = &leaves.get(i).0.packing else { continue };
            for (vertices, triangle) in self.vertices[i].iter_mut().zip(self.leaves[i].triangles) {
                *vertices = triangles[triangle as usize];
                prefetch(positions.as_ptr().wrapping_add(vertices[0] as usize));
                prefetch(positions.as_ptr().wrapping_add(vertices[2] as usize));
            }
        }
        for i in set_bits(self.triangles) {
            let Some(Packing::Triangles(.., positions)) = &leaves.get(i).0.packing else { continue };
            self.leaves[i].unpack(&self.vertices[i], positions);
        }
        for i in set_bits(self.spans) {
            let first = (leaves.get(i).1 * WIDTH) as u32;
            self.leaves[i].triangles = [0, 1, 2, 3, 4, 5, 6, 7].map(|piece| first + piece);
        }
        for i in set_bits(self.triangles | self.spans) {
            leaves.visits[i].1 = self.leaves.as_ptr().wrapping_add(i);
        }
    }

    /// A bit for each visit to a span. What the test of triangles has made of those means nothing.
    #[inline(always)]
    pub fn spans(&self) -> u64 {
        self.spans
    }

    /// A bit for each piece that the ray of visit `i` hits within `reach`.
    #[inline(always)]
    pub fn test_span<S: Simd>(simd: S, leaves: &Visits<Leaf>, i: usize, reach: f32, meeting: &mut Meeting) -> u64 {
        let (Bvh { packing: Some(Packing::Curves(strands)), .. }, span) = leaves.get(i) else { return 0 };
        curve::meet(simd, &leaves.locals[leaves.visits[i].0], &strands.span(span as u32), reach, meeting)
    }
}
