//! Millions of copies of a few things, in one hierarchy that reads their transforms where they are.

use std::sync::Arc;

use glam::Affine3;

use super::Node;

/// One thing, and where its copies are.
#[derive(Clone, Debug)]
pub struct Copied {
    pub nodes: Vec<Node>,
    /// The hierarchy is kept for as long as these allocations and the meshes stay.
    pub places: Arc<[Affine3]>,
    /// The sorted indices of those that are left out. A change to them builds nothing again.
    pub absent: Vec<u32>,
    /// What a [`Picked`](crate::Picked) calls this list, and the first of its places.
    pub tag: u64,
    pub first: u32,
}

impl Copied {
    /// The places that are not left out.
    pub fn present(&self) -> impl Iterator<Item = glam::Affine3A> {
        (0..)
            .zip(self.places.iter())
            .filter(|(index, _)| self.absent.binary_search(index).is_err())
            .map(|(_, own)| (*own).into())
    }
}
