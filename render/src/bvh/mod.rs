//! Eight-wide bounding volume hierarchies over triangles and over placed copies of other hierarchies.

mod bunch;
pub(crate) mod cluster;
mod curve;
mod flight;
mod kept;
mod kernels;
mod packed;
mod sheets;
#[cfg(test)]
mod tests;
mod traverse;
mod unpack;

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{Affine3A, Mat3A, Vec3, Vec3A};
use rayon::prelude::*;
use shardlight_components::data::Bounds;

use crate::pages;
use bunch::Bunch;
use cluster::{Cluster, Item, half_area};
pub(crate) use curve::Piece;
pub(crate) use flight::Hit;
use packed::Packing;
pub(crate) use packed::Places;
pub(crate) use sheets::{MAX_SHEETS, Sheets};
pub(crate) use traverse::Traversal;

/// How many placements may lie between a world and a triangle.
pub const MAX_NESTING: usize = 11;

/// The most nodes, leaves or placements in one hierarchy.
pub(crate) const MAX_ENTRIES: usize = 1 << Link::INDEX_BITS;

const WIDTH: usize = 8;

/// What a slot of a node leads to: two bits of kind, four that traversal uses for the nesting level, and an index.
struct Link;

impl Link {
    const INDEX_BITS: u32 = 26;
    const INDEX: u32 = (1 << Self::INDEX_BITS) - 1;
    const LEVEL: u32 = 15 << Self::INDEX_BITS;
    const KIND: u32 = 3 << 30;
    const NODE: u32 = 0;
    /// In the index of a node, marks a [`Bunch`].
    const BUNCH: u32 = 1 << (Self::INDEX_BITS - 1);
    const LEAF: u32 = 1 << 30;
    const PLACEMENT: u32 = 2 << 30;
    const NOTHING: u32 = 3 << 30;

    #[inline(always)]
    const fn level(link: u32) -> usize {
        ((link & Self::LEVEL) >> Self::INDEX_BITS) as usize
    }

    #[inline(always)]
    const fn index(link: u32) -> usize {
        (link & Self::INDEX) as usize
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Node {
    /// Low x, high x, low y and so on, for each child.
    planes: [[f32; WIDTH]; 6],
    children: [u32; WIDTH],
    /// The slots from far to near, in three bits for each octant of directions (Fuetterling et al. 2017).
    order: [u32; WIDTH],
}

impl Node {
    fn new(children: impl IntoIterator<Item = (Bounds, u32)>) -> Self {
        let mut node = Self { planes: [[0.0; WIDTH]; 6], children: [0; WIDTH], order: [0; WIDTH] };
        let padded = children.into_iter().chain(std::iter::repeat((Bounds::EMPTY, Link::NOTHING)));
        for (slot, (bounds, link)) in padded.take(WIDTH).enumerate() {
            node.children[slot] = link;
            for axis in 0..3 {
                node.planes[2 * axis][slot] = bounds.min[axis];
                node.planes[2 * axis + 1][slot] = bounds.max[axis];
            }
        }
        node
    }

    /// Sorts the children by their centres along each diagonal. The opposite octant gets the reverse.
    fn ordered(mut self) -> Self {
        let center = |axis: usize, slot: usize| self.planes[2 * axis][slot] + self.planes[2 * axis + 1][slot];
        self.order = [0; WIDTH];
        for octant in 0..4 {
            let signed =
                |axis: usize, slot| if octant >> axis & 1 == 1 { -center(axis, slot) } else { center(axis, slot) };
            let depths: [f32; WIDTH] = std::array::from_fn(|slot| signed(0, slot) + signed(1, slot) + center(2, slot));
            let mut slots: [usize; WIDTH] = std::array::from_fn(|slot| slot);
            slots.sort_unstable_by(|&a, &b| depths[a].total_cmp(&depths[b]));
            for (place, slot) in slots.into_iter().enumerate() {
                self.order[WIDTH - 1 - place] |= (slot as u32) << (3 * octant);
                self.order[place] |= (slot as u32) << (3 * (7 - octant));
            }
        }
        self
    }

    /// Whether the order of each octant has every slot.
    fn is_ordered(&self) -> bool {
        (0..8).all(|octant| self.order.iter().fold(0u32, |seen, own| seen | 1 << (own >> (3 * octant) & 7)) == 255)
    }

    fn boxes(&self) -> impl Iterator<Item = Bounds> {
        let corner =
            |slot: usize, side: usize| Vec3A::from(std::array::from_fn(|axis| self.planes[2 * axis + side][slot]));
        (0..WIDTH).map(move |slot| Bounds { min: corner(slot, 0), max: corner(slot, 1) })
    }
}

#[derive(Clone)]
#[repr(C, align(64))]
struct Leaf {
    /// By axis, then corner, then triangle. Spare triangles are NaN, which no ray hits.
    corners: [[[f32; WIDTH]; 3]; 3],
    triangles: [u32; WIDTH],
}

impl Leaf {
    const SPARE: u32 = u32::MAX;
    const EMPTY: Self = Self { corners: [[[f32::NAN; WIDTH]; 3]; 3], triangles: [Self::SPARE; WIDTH] };

    /// The leaf of `triangles` and its bounds.
    #[inline(always)]
    fn new(triangles: impl Iterator<Item = u32>, corners_of: &impl Fn(u32) -> [Vec3; 3]) -> (Self, Bounds) {
        let (mut leaf, mut bounds) = (Self::EMPTY, Bounds::EMPTY);
        for (slot, triangle) in triangles.enumerate() {
            leaf.triangles[slot] = triangle;
            let corners = corners_of(triangle);
            let Some(own) = triangle_bounds(corners) else { continue };
            bounds = bounds.union(own);
            for (corner, point) in corners.iter().enumerate() {
                for axis in 0..3 {
                    leaf.corners[axis][corner][slot] = point[axis];
                }
            }
        }
        (leaf, bounds)
    }
}

/// `None` for a triangle that is not finite. The margin holds every ray that rounding gives to the triangle.
#[inline(always)]
fn triangle_bounds([a, b, c]: [Vec3; 3]) -> Option<Bounds> {
    let (a, b, c, far) = (Vec3A::from(a), Vec3A::from(b), Vec3A::from(c), Vec3A::splat(1e18));
    let bounds = Bounds { min: a.min(b).min(c), max: a.max(b).max(c) };
    let margin = bounds.size() * (4.0 * f32::EPSILON);
    let sane = (a.abs().cmplt(far) & b.abs().cmplt(far) & c.abs().cmplt(far)).all();
    sane.then(|| Bounds { min: bounds.min - margin, max: bounds.max + margin })
}

/// One copy of a child hierarchy.
#[repr(C, align(64))]
pub(crate) struct Placement {
    /// Applied after `origin` is subtracted, which is exact near the copy however far that is from the world's origin.
    child_from_parent: Mat3A,
    origin: Vec3,
    pub child: u32,
}

impl Placement {
    /// The child, and the origin and the direction of a ray in its space.
    #[inline(always)]
    fn carry(&self, [origin, direction]: [Vec3A; 2]) -> (usize, [Vec3A; 2]) {
        let origin = self.child_from_parent * (origin - Vec3A::from(self.origin));
        (self.child as usize, [origin, self.child_from_parent * direction])
    }
}

/// A hierarchy that others place.
#[derive(Clone)]
pub(crate) struct Child {
    pub bvh: Arc<Bvh>,
    /// Whether the traversal's filter must approve hits on its triangles.
    pub filtered: bool,
    /// In a flock, the sorted placements that rays pass by.
    pub absent: Option<Arc<[u32]>>,
}

/// Traversal relies on every link of the nodes and of `root` being in range, which only this module can break.
pub(crate) struct Bvh {
    nodes: Vec<Node>,
    leaves: Vec<Leaf>,
    placements: Vec<Placement>,
    /// What stands for each of those three, where memory counts for more than speed.
    bunches: Vec<Bunch>,
    packing: Option<Packing>,
    places: Places,
    /// Whether it or any below it has some of that.
    is_packed: bool,
    children: Vec<Child>,
    root: u32,
    bounds: Bounds,
    /// The most entries that one ray can have on its stack in here.
    stack_need: usize,
    /// How many levels of placement lie below.
    nesting: usize,
    /// Only a world has these.
    sheets: Sheets,
}

impl Bvh {
    /// The hierarchy of triangles `0..count`.
    pub fn of_triangles(count: usize, corners_of: impl Fn(u32) -> [Vec3; 3] + Sync) -> Self {
        let (bvh, items, ranges) = Self::over_triangles(count, &corners_of);
        let leaf = |range: Range<u32>| Leaf::new(range.map(|item| items[item as usize].id()), &corners_of).0;
        Self { leaves: pages::collect(ranges.into_par_iter().with_min_len(512).map(leaf)), ..bvh }
    }

    /// Its nodes, the triangles in their order, and those of each leaf.
    fn over_triangles(
        count: usize,
        corners_of: &(impl Fn(u32) -> [Vec3; 3] + Sync),
    ) -> (Self, Vec<Item>, Vec<Range<u32>>) {
        // A triangle that is not finite keeps a place, since a refit may mend it.
        let nowhere = Bounds { min: Vec3A::ZERO, max: Vec3A::ZERO };
        let item = |triangle| Item::new(triangle_bounds(corners_of(triangle)).unwrap_or(nowhere), triangle);
        let mut items = pages::collect((0..count as u32).into_par_iter().with_min_len(4096).map(item));
        let (mut bvh, mut ranges) = (Self::empty(), Vec::new());
        if let Some(top) = cluster::build(&mut items, WIDTH, WIDTH) {
            bvh.bounds = top.bounds;
            bvh.nodes = pages::room_for(top.inner_count);
            (bvh.root, bvh.stack_need) = bvh.add_nodes(&top, &mut |range| {
                ranges.push(range.start as u32..range.end as u32);
                (Link::LEAF | (ranges.len() - 1) as u32, 0)
            });
            rayon::join(|| drop(top), || bvh.order_nodes());
        }
        assert!(ranges.len() <= MAX_ENTRIES, "the builder limits the size of meshes");
        (bvh, items, ranges)
    }

    /// The hierarchy of `own` triangles and of `placed` copies, each an index into `children` and an invertible
    /// transform. Copies that `is_baked` are among the `own` triangles already: they keep their index but get no box.
    pub fn of_placements(
        own: Self,
        children: Vec<Child>,
        placed: &[(u32, Affine3A)],
        is_baked: impl Fn(usize) -> bool + Sync,
    ) -> Self {
        assert!(placed.len() < MAX_ENTRIES, "the builder limits the size of groups");
        let (own_root, own_need, own_id) = (own.root, own.stack_need, placed.len() as u32);
        let mut items: Vec<_> = (placed.par_iter().with_min_len(1024).enumerate())
            .filter(|(index, _)| !is_baked(*index))
            .map(|(index, (child, transform))| (children[*child as usize].bvh.bounds_under(transform), index as u32))
            .chain([(own.bounds, own_id)])
            .filter(|(bounds, _)| !bounds.is_empty() && bounds.size().is_finite())
            .map(|(bounds, id)| Item::new(bounds, id))
            .collect();
        let placement = |(child, transform): &(u32, Affine3A)| Placement {
            child_from_parent: transform.matrix3.as_dmat3().inverse().as_mat3().into(),
            origin: transform.translation.into(),
            child: *child,
        };
        let placements = pages::collect(placed.par_iter().with_min_len(1024).map(placement));
        let nesting = children.iter().map(|child| child.bvh.nesting + 1).max().unwrap_or(0);
        let mut bvh = Self { placements, nesting, ..own };
        if let Some(top) = cluster::build(&mut items, WIDTH, 1) {
            bvh.bounds = top.bounds;
            (bvh.root, bvh.stack_need) = bvh.add_nodes(&top, &mut |range| match items[range.start].id() {
                id if id == own_id => (own_root, own_need),
                id => (Link::PLACEMENT | id, children[placed[id as usize].0 as usize].bvh.stack_need),
            });
            bvh.order_nodes();
        }
        Self { is_packed: children.iter().any(|child| child.bvh.is_packed), children, ..bvh }
    }

    fn empty() -> Self {
        Self {
            nodes: Vec::new(),
            leaves: Vec::new(),
            placements: Vec::new(),
            bunches: Vec::new(),
            packing: None,
            places: Places::default(),
            is_packed: false,
            children: Vec::new(),
            root: Link::NOTHING,
            bounds: Bounds::EMPTY,
            stack_need: 0,
            nesting: 0,
            sheets: Sheets::default(),
        }
    }

    /// Appends the nodes of `cluster`, parents first. Returns its link and stack need, as `end` does for an end.
    fn add_nodes(&mut self, cluster: &Cluster, end: &mut impl FnMut(Range<usize>) -> (u32, usize)) -> (u32, usize) {
        if cluster.children.is_empty() {
            return end(cluster.items.clone());
        }
        let (index, mut deepest) = (self.nodes.len(), 0);
        assert!(index < Link::BUNCH as usize, "a node has several children on average");
        self.nodes.push(Node::new([]));
        self.nodes[index] = Node::new(cluster.children.iter().map(|child| {
            let (link, need) = self.add_nodes(child, end);
            deepest = deepest.max(need);
            (child.bounds, link)
        }));
        (Link::NODE | index as u32, deepest + cluster.children.len() - 1)
    }

    fn order_nodes(&mut self) {
        self.nodes.par_iter_mut().with_min_len(256).for_each(|node| *node = node.ordered());
    }

    /// The same tree of triangles around moved corners.
    pub fn refitted(&self, corners_of: impl Fn(u32) -> [Vec3; 3] + Sync) -> Self {
        let packed = if let Some(Packing::Triangles(all, ..)) = &self.packing { &all[..] } else { &[] };
        let moved = |triangles: &[u32; WIDTH]| {
            Leaf::new(triangles.iter().copied().take_while(|&own| own != Leaf::SPARE), &corners_of)
        };
        let all = self.leaves.par_iter().map(|leaf| &leaf.triangles).chain(packed);
        let (leaves, leaf_bounds): (Vec<_>, Vec<_>) = all.with_min_len(512).map(moved).unzip();
        let bounds_of = |nodes: &[Node], link: u32| match (link & Link::KIND, (link & Link::INDEX) as usize) {
            (Link::NODE, index) => nodes[index].boxes().fold(Bounds::EMPTY, Bounds::union),
            (Link::LEAF, index) => leaf_bounds[index],
            _ => Bounds::EMPTY,
        };
        let mut nodes = self.nodes.clone();
        for index in (0..nodes.len()).rev() {
            nodes[index] = Node::new(nodes[index].children.map(|link| (bounds_of(&nodes, link), link))).ordered();
        }
        let bounds = bounds_of(&nodes, self.root);
        Self { nodes, leaves, root: self.root, bounds, stack_need: self.stack_need, ..Self::empty() }
    }

    /// How many boxes a random ray through the whole enters, which shows when a refit has gone bad.
    pub fn cost(&self) -> f32 {
        let boxes = self.nodes.iter().flat_map(Node::boxes).filter(|bounds| !bounds.is_empty());
        1.0 + boxes.map(half_area).sum::<f32>() / half_area(self.bounds).max(f32::MIN_POSITIVE)
    }

    /// Makes this a world, which also holds `sheets`.
    pub fn into_world(self, mut sheets: Sheets) -> Self {
        sheets.boxes = self.outer_parts().collect();
        Self { sheets, ..self }
    }

    /// The boxes of the root's children.
    fn outer_boxes(&self) -> impl Iterator<Item = Bounds> {
        self.outer_parts().map(|(bounds, _)| bounds)
    }

    /// Those with their links.
    fn outer_parts(&self) -> impl Iterator<Item = (Bounds, u32)> {
        let root = self.nodes.get(self.root as usize).filter(|_| self.root & Link::KIND == Link::NODE);
        let parts = root.into_iter().flat_map(|node| node.boxes().zip(node.children));
        parts.chain(root.is_none().then_some((self.bounds, self.root))).filter(|(bounds, _)| !bounds.is_empty())
    }

    /// The outer boxes, turned one by one, give tighter bounds than the whole does.
    fn bounds_under(&self, transform: &Affine3A) -> Bounds {
        self.outer_boxes().map(|part| part.transformed(transform)).fold(Bounds::EMPTY, Bounds::union)
    }

    pub fn bounds(&self) -> Bounds {
        self.bounds.union(self.sheets.bounds())
    }

    pub fn nesting(&self) -> usize {
        self.nesting
    }

    /// The memory of this hierarchy, without its children's.
    pub fn bytes(&self) -> usize {
        let packed = if let Some(Packing::Triangles(all, ..)) = &self.packing { size_of_val(&**all) } else { 0 };
        size_of_val(&*self.nodes)
            + size_of_val(&*self.leaves)
            + size_of_val(&*self.placements)
            + size_of_val(&*self.bunches)
            + packed
    }
}
