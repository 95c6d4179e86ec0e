//! Hierarchies that copy nothing of what they hold: over the triangles of a large mesh, over curves, and over a flock.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::cast_slice;
use glam::{Affine3, Affine3A, Mat3A, Vec3, Vec3A};
use rayon::prelude::*;
use shardlight_components::data::strands::Strands;
use shardlight_components::data::vault::Vault;
use shardlight_components::data::{Bounds, TriangleMesh};

use super::bunch::Bunch;
use super::cluster::{self, Cluster, Item};
use super::kept::Recipe;
use super::{Bvh, Child, Leaf, Link, MAX_ENTRIES, Node, WIDTH};

/// A cluster of up to this many items is a bunch. The few above keep their exact boxes and their better order.
const BUNCHED: usize = 512;

/// What the leaves of a hierarchy stand for, where it has no [`Leaf`].
pub(super) enum Packing {
    /// For each leaf, its triangles, of which the last is repeated to fill it.
    Triangles(Vec<[u32; WIDTH]>, Arc<[[u32; 3]]>, Arc<[Vec3]>),
    /// A leaf is a span.
    Curves(Arc<Strands>),
}

/// Lists of transforms, one for each child, numbered as one list.
#[derive(Clone, Default)]
pub(crate) struct Places {
    lists: Vec<Arc<[Affine3]>>,
    starts: Vec<u32>,
    count: u32,
}

impl Places {
    pub fn new(lists: Vec<Arc<[Affine3]>>) -> Self {
        let mut count = 0;
        let starts = lists.iter().map(|list| (count, count += list.len() as u32).0).collect();
        Self { lists, starts, count }
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    pub fn lists(&self) -> &[Arc<[Affine3]>] {
        &self.lists
    }

    /// The number of the first of the list `child`.
    pub fn start(&self, child: usize) -> u32 {
        self.starts[child]
    }

    /// The child of the one of this `number`, and its `parent_from_child`.
    #[inline(always)]
    pub fn get(&self, number: u32) -> (usize, &Affine3) {
        let child = self.starts.partition_point(|&start| start <= number) - 1;
        (child, &self.lists[child][(number - self.starts[child]) as usize])
    }
}

/// The rows of the inverse of `matrix`. They are not finite if it has none.
#[inline(always)]
pub(super) fn inverse_rows(Mat3A { x_axis: x, y_axis: y, z_axis: z }: Mat3A) -> [Vec3A; 3] {
    let first = y.cross(z);
    let scale = Vec3A::ONE / first.dot_into_vec(x);
    [first * scale, z.cross(x) * scale, x.cross(y) * scale]
}

impl Leaf {
    #[inline(always)]
    pub(super) fn unpack(&mut self, vertices: &[[u32; 3]; WIDTH], positions: &[Vec3]) {
        for (slot, vertices) in vertices.iter().enumerate() {
            for (corner, &vertex) in vertices.iter().enumerate() {
                let Vec3 { x, y, z } = positions[vertex as usize];
                (self.corners[0][corner][slot], self.corners[1][corner][slot], self.corners[2][corner][slot]) =
                    (x, y, z);
            }
        }
    }
}

impl Bvh {
    /// The tree of [`Self::of_triangles`] in a quarter of the memory.
    pub fn of_large_mesh(mesh: &TriangleMesh, vault: Option<&dyn Vault>) -> Self {
        let (bytes, count) = (vec![cast_slice(&mesh.triangles), cast_slice(&mesh.positions)], mesh.triangles.len());
        let (bvh, leaves) = Recipe { bytes, kind: Link::LEAF, count, need: 0 }.tree(vault, || {
            let (bvh, items, ranges) = Self::over_triangles(count, &|triangle| mesh.corners(triangle as usize));
            let leaf = |range: Range<u32>| {
                std::array::from_fn(|slot| items[(range.start + slot as u32).min(range.end - 1) as usize].id())
            };
            (bvh, ranges.into_par_iter().with_min_len(512).map(leaf).collect())
        });
        Self {
            packing: Some(Packing::Triangles(leaves, mesh.triangles.clone(), mesh.positions.clone())),
            is_packed: true,
            ..bvh
        }
    }

    pub fn of_curves(strands: &Arc<Strands>, vault: Option<&dyn Vault>) -> Self {
        assert!(strands.span_count() <= MAX_ENTRIES, "the builder limits the size of curves");
        // Fur is new in every frame.
        let vault = vault.filter(|_| strands.pelt.is_none());
        let shape = [strands.length, strands.is_flat.into(), strands.widths[0].to_bits(), strands.widths[1].to_bits()];
        let recipe = Recipe {
            bytes: vec![cast_slice(&strands.points), cast_slice(&shape)],
            kind: Link::LEAF,
            count: strands.span_count(),
            need: 0,
        };
        Self {
            packing: Some(Packing::Curves(strands.clone())),
            ..Self::bunched(&recipe, vault, |span| strands.span(span).bounds())
        }
    }

    /// A place that flattens its child is left out.
    pub fn of_flock(children: Vec<Child>, places: Places, vault: Option<&dyn Vault>) -> Self {
        assert!((places.count as usize) < MAX_ENTRIES, "the builder limits the size of flocks");
        let boxes = Vec::from_iter(children.iter().map(|child| Vec::from_iter(child.bvh.outer_boxes())));
        let bounds = |number: u32| {
            let (child, place) = places.get(number);
            let place = Affine3A::from(*place);
            let parts = boxes[child].iter().filter(|_| inverse_rows(place.matrix3).iter().all(|row| row.is_finite()));
            parts.map(|part| part.transformed(&place)).fold(Bounds::EMPTY, Bounds::union)
        };
        let need = children.iter().map(|child| child.bvh.stack_need).max().unwrap_or(0);
        let nesting = children.iter().map(|child| child.bvh.nesting + 1).max().unwrap_or(0);
        let corners = Vec::from_iter(
            boxes.iter().map(|own| Vec::from_iter(own.iter().flat_map(|own| [own.min, own.max].map(Vec3::from)))),
        );
        let bytes =
            corners.iter().map(|own| cast_slice(own)).chain(places.lists.iter().map(|own| cast_slice(own))).collect();
        let bvh =
            Self::bunched(&Recipe { bytes, kind: Link::PLACEMENT, count: places.count as usize, need }, vault, bounds);
        Self { children, places, nesting, ..bvh }
    }

    /// A tree over the `bounds` of the items of `recipe`.
    fn bunched(recipe: &Recipe, vault: Option<&dyn Vault>, bounds: impl Fn(u32) -> Bounds + Sync) -> Self {
        let (bvh, _) = recipe.tree(vault, || {
            let mut items: Vec<_> = (0..recipe.count as u32)
                .into_par_iter()
                .with_min_len(4096)
                .map(|id| Item::new(bounds(id), id))
                .collect();
            items.retain(|item| !item.bounds().is_empty() && item.bounds().size().cmplt(Vec3A::splat(1e18)).all());
            let mut bvh = Self::empty();
            if let Some(top) = cluster::build(&mut items, WIDTH, WIDTH) {
                bvh.bounds = top.bounds;
                (bvh.root, bvh.stack_need) = bvh.add_bunches(&top, &items, &|id| (recipe.kind | id, recipe.need), true);
            }
            bvh.nodes.shrink_to_fit();
            bvh.bunches.shrink_to_fit();
            (bvh, Vec::new())
        });
        Self { is_packed: true, ..bvh }
    }

    fn add_bunches(
        &mut self,
        cluster: &Cluster,
        items: &[Item],
        link: &impl Fn(u32) -> (u32, usize),
        is_top: bool,
    ) -> (u32, usize) {
        let (own, mut children, mut deepest) = (&items[cluster.items.clone()], [(Bounds::EMPTY, 0); WIDTH], 0);
        if let [only] = own {
            return link(only.id());
        }
        let count = if cluster.children.is_empty() { own.len() } else { cluster.children.len() };
        for (slot, child) in children[..count].iter_mut().enumerate() {
            let (bounds, (link, need)) = match cluster.children.get(slot) {
                Some(inner) => (inner.bounds, self.add_bunches(inner, items, link, false)),
                None => (own[slot].bounds(), link(own[slot].id())),
            };
            (*child, deepest) = ((bounds, link), deepest.max(need));
        }
        let index = if own.len() <= BUNCHED && !is_top {
            self.bunches.push(Bunch::new(&mut children[..count]));
            (self.bunches.len() - 1) as u32 | Link::BUNCH
        } else {
            self.nodes.push(Node::new(children[..count].iter().copied()).ordered());
            (self.nodes.len() - 1) as u32
        };
        assert!(self.bunches.len() <= Link::BUNCH as usize, "an end has several items on average");
        (Link::NODE | index, deepest + count - 1)
    }
}
