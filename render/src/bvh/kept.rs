//! Keeps the trees of large packed hierarchies in a vault, by what they were built from.

use bytemuck::{cast_slice, cast_slice_mut};
use glam::Vec3;
use shardlight_components::data::Bounds;
use shardlight_components::data::vault::{Deposit, Vault, key_of};

use super::{Bvh, Link, WIDTH};

/// It changes whenever the same input would give another tree, or the same tree other bytes.
const EDITION: &[u8] = b"hierarchy 2";

/// A tree over fewer items is built about as fast as a file is found.
const FEWEST: usize = 1 << 13;

/// No build makes a deeper tree.
const DEEPEST: usize = 64;

/// A tree without what it is over, and its lists of triangles if it has any.
pub(super) type Tree = (Bvh, Vec<[u32; WIDTH]>);

/// What a tree is built from.
pub(super) struct Recipe<'a> {
    pub bytes: Vec<&'a [u8]>,
    /// The kind of link that leads to an item, their number, and the most stack that one needs.
    pub kind: u32,
    pub count: usize,
    pub need: usize,
}

impl Recipe<'_> {
    pub fn tree(&self, vault: Option<&dyn Vault>, build: impl FnOnce() -> Tree) -> Tree {
        let Some(vault) = vault.filter(|_| self.count >= FEWEST) else { return build() };
        let key = key_of(self.bytes.iter().copied().chain([EDITION, &self.kind.to_le_bytes()]));
        vault.open(key).and_then(|mut deposit| self.read(&mut *deposit)).unwrap_or_else(|| {
            let (bvh, leaves) = build();
            let corners = [bvh.bounds.min, bvh.bounds.max].map(Vec3::from);
            vault.keep(
                key,
                &[
                    cast_slice(&[bvh.root]),
                    cast_slice(&corners),
                    cast_slice(&bvh.nodes),
                    cast_slice(&bvh.bunches),
                    cast_slice(&leaves),
                ],
            );
            (bvh, leaves)
        })
    }

    /// Traversal trusts every link, so each is checked.
    fn read(&self, from: &mut (dyn Deposit + 'static)) -> Option<Tree> {
        let (mut root, mut corners) = ([0u32], [Vec3::ZERO; 2]);
        from.fill(cast_slice_mut(&mut root))?;
        from.fill(cast_slice_mut(&mut corners))?;
        let (bounds, nodes, bunches) =
            (Bounds { min: corners[0].into(), max: corners[1].into() }, from.list()?, from.list()?);
        let (mut bvh, leaves) =
            (Bvh { root: root[0], bounds, nodes, bunches, ..Bvh::empty() }, from.list::<[u32; WIDTH]>()?);
        let (ends, mut left) =
            (if leaves.is_empty() { self.count } else { leaves.len() }, bvh.nodes.len() + bvh.bunches.len());
        bvh.stack_need = self.need_of(&bvh, bvh.root, ends, DEEPEST, &mut left)?;
        leaves.as_flattened().iter().all(|&triangle| (triangle as usize) < self.count).then_some((bvh, leaves))
    }

    /// `None` if a link leads out of range, or the tree has more nodes than are `left`.
    fn need_of(&self, bvh: &Bvh, link: u32, ends: usize, depth: usize, left: &mut usize) -> Option<usize> {
        let index = (link & !Link::KIND) as usize;
        if link & Link::KIND != Link::NODE {
            return (link & Link::KIND == self.kind && index < ends).then_some(self.need);
        }
        *left = left.checked_sub(1)?;
        let children = match index.checked_sub(Link::BUNCH as usize) {
            Some(index) => bvh.bunches.get(index).filter(|_| index < Link::BUNCH as usize)?.children,
            None => bvh.nodes.get(index).filter(|node| node.is_ordered())?.children,
        };
        let (mut real, depth) = (children.into_iter().filter(|&link| link != Link::NOTHING), depth.checked_sub(1)?);
        let beside = real.clone().count().saturating_sub(1);
        real.try_fold(0, |most, link| Some(self.need_of(bvh, link, ends, depth, left)?.max(most)))
            .map(|most| most + beside)
    }
}
