//! Turns node trees into a scene, building only what the last scene did not have.

use std::collections::HashSet;
use std::sync::Arc;

use glam::{Affine3A, Mat3A, Vec3A};
use rayon::prelude::*;
use shardlight_components::data::TriangleMesh;

use super::group::Layout;
use super::{Content, Group, Herd, HerdMember, Member, Memo, Node, Object, Same, Scene, SceneStats, Shape, World};
use crate::bvh::{Bvh, MAX_ENTRIES, MAX_NESTING};
use crate::light::{LightBuilder, MAX_LIGHTS};

/// With more copies than this, they get a hierarchy of their own, which a change to their neighbours leaves alone.
const FEW_COPIES: usize = 64;

/// A refit that costs this many times more to trace than the undeformed mesh gives way to a new build.
const WORST_REFIT: f32 = 1.6;

/// Every split leaves a few triangles on each side, so this many stay within [`MAX_ENTRIES`] leaves.
const MAX_TRIANGLES: usize = 2 * MAX_ENTRIES;

/// Why a scene cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// Too many levels of copies.
    #[error("instances are nested {0} deep, and the limit is {MAX_NESTING}")]
    TooDeep(usize),
    /// Too many copies in one list.
    #[error("one list has {0} instances, and the limit is {limit}", limit = MAX_ENTRIES - 1)]
    TooManyCopies(usize),
    /// Too large a mesh.
    #[error("one mesh has {0} triangles, and the limit is {MAX_TRIANGLES}")]
    TooManyTriangles(usize),
    /// Too many lights.
    #[error("one world has more than {MAX_LIGHTS} lights and glowing meshes, counting every instance")]
    TooManyLights,
    /// A portal leads nowhere.
    #[error("a portal leads to world {0}, which does not exist")]
    NoSuchWorld(usize),
}

/// The work that a builder has done since it was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BuildCounts {
    /// Hierarchies built over meshes.
    pub meshes_built: u64,
    /// Hierarchies refitted to deformed meshes.
    pub meshes_refitted: u64,
    /// Hierarchies built over placed meshes.
    pub groups_built: u64,
}

/// Builds one scene after another, and keeps what they share. A clone shares all that has been built.
#[derive(Clone, Default)]
pub struct SceneBuilder {
    meshes: Memo<Same<TriangleMesh>, Arc<Bvh>>,
    layouts: Memo<LayoutKey, Arc<Layout>>,
    lights: LightBuilder,
    counts: BuildCounts,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct LayoutKey {
    /// Each member's hierarchy, whether it is filtered, and the bits of its transform.
    members: Vec<(Same<Bvh>, bool, [u32; 12])>,
    copies: Option<Same<[Affine3A]>>,
    herd: Option<Same<[HerdMember]>>,
    is_world: bool,
}

/// What a group is made for.
#[derive(Clone, Copy)]
enum Role<'a> {
    World,
    /// To be copied as one.
    Whole,
    /// To hold its members under each of these.
    Copies(&'a Arc<[Affine3A]>),
}

type Placed = Vec<(Member, Affine3A)>;

impl SceneBuilder {
    /// The work done so far.
    pub fn counts(&self) -> BuildCounts {
        self.counts
    }

    /// Frees the hierarchies of the meshes that nothing else holds, so that the next build need not lie beside them.
    #[doc(hidden)]
    pub fn release(&mut self) {
        self.layouts = Memo::default();
        self.lights.forget_meshes();
        self.meshes.retain(|mesh| Arc::strong_count(&mesh.0) > 1);
    }

    /// The scene whose world number `i` holds `worlds[i]`.
    pub fn build(&mut self, worlds: &[Vec<Node>]) -> Result<Scene, BuildError> {
        let mut shapes = Vec::new();
        worlds.iter().for_each(|nodes| collect_shapes(nodes, &mut shapes));
        for shape in &shapes {
            if let Some(portal) = shape.portal.as_ref().filter(|portal| portal.world >= worlds.len()) {
                return Err(BuildError::NoSuchWorld(portal.world));
            }
            if shape.mesh.triangles.len() > MAX_TRIANGLES {
                return Err(BuildError::TooManyTriangles(shape.mesh.triangles.len()));
            }
        }
        self.build_meshes(&shapes);
        let worlds: Arc<[World]> = worlds.iter().map(|nodes| self.world(nodes)).collect::<Result<_, _>>()?;

        let mut seen = HashSet::new();
        let meshes = shapes.iter().map(|shape| &shape.mesh).filter(|mesh| seen.insert(Arc::as_ptr(&mesh.triangles)));
        let hierarchies = self.meshes.used().chain(self.layouts.used().map(|layout| &layout.bvh));
        let stats = SceneStats {
            triangles: meshes.map(|mesh| mesh.triangles.len() as u64).sum(),
            instances: worlds.iter().map(|world| world.group.instances).fold(0, u64::saturating_add),
            lights: worlds.iter().map(|world| world.lights.count() as u64).sum(),
            mesh_lights: worlds.iter().map(|world| world.lights.mesh_count() as u64).sum(),
            bvh_bytes: hierarchies.map(|bvh| bvh.bytes() as u64).sum(),
        };
        self.meshes.finish_build();
        self.layouts.finish_build();
        self.lights.finish_build();
        Ok(Scene { roots: worlds.iter().map(|world| world.group.layout.bvh.clone()).collect(), worlds, stats })
    }

    /// A pose is always refitted from its undeformed mesh, never from the last pose, so that a frame does not depend
    /// on those before it.
    fn build_meshes(&mut self, shapes: &[&Shape]) {
        fn base(shape: &Shape) -> &Arc<TriangleMesh> {
            let same = |other: &&Arc<TriangleMesh>| {
                Arc::ptr_eq(&other.triangles, &shape.mesh.triangles) || other.triangles == shape.mesh.triangles
            };
            shape.undeformed.as_ref().filter(same).unwrap_or(&shape.mesh)
        }
        let build = |mesh: &TriangleMesh| Bvh::of_triangles(mesh.triangles.len(), |i| mesh.corners(i as usize));
        let mut seen = HashSet::new();
        let mut is_new =
            |memo: &mut Memo<_, _>, mesh| memo.get(&Same::of(mesh)).is_none() && seen.insert(Arc::as_ptr(mesh));

        let bases: Vec<_> = shapes.iter().map(|shape| base(shape)).collect();
        let new: Vec<_> = bases.iter().copied().filter(|mesh| is_new(&mut self.meshes, mesh)).collect();
        for (mesh, bvh) in new.par_iter().map(|mesh| (mesh, build(mesh))).collect::<Vec<_>>() {
            self.meshes.insert(Same::of(mesh), Arc::new(bvh));
            self.counts.meshes_built += 1;
        }

        let mut poses = Vec::new();
        for (shape, base) in shapes.iter().zip(bases) {
            if is_new(&mut self.meshes, &shape.mesh) {
                poses.extend(self.meshes.get(&Same::of(base)).map(|bvh| (&shape.mesh, bvh)));
            }
        }
        let refit = |(mesh, base): (&Arc<TriangleMesh>, Arc<Bvh>)| {
            let refitted = base.refitted(|i| mesh.corners(i as usize));
            let good = refitted.cost() <= WORST_REFIT * base.cost();
            (Same::of(mesh), good, if good { refitted } else { build(mesh) })
        };
        for (key, refitted, bvh) in poses.into_par_iter().map(refit).collect::<Vec<_>>() {
            self.meshes.insert(key, Arc::new(bvh));
            *(if refitted { &mut self.counts.meshes_refitted } else { &mut self.counts.meshes_built }) += 1;
        }
    }

    fn world(&mut self, nodes: &[Node]) -> Result<World, BuildError> {
        let mut placed = Vec::new();
        nodes.iter().try_for_each(|node| self.place(node, Affine3A::IDENTITY, &mut placed))?;
        let group = self.group(placed, Role::World)?;
        Ok(World { lights: self.lights.build(nodes, &group)?, group })
    }

    fn place(&mut self, node: &Node, group_from_parent: Affine3A, placed: &mut Placed) -> Result<(), BuildError> {
        let group_from_node = group_from_parent * node.parent_from_node;
        let Some(copies) = &node.copies else { return self.place_content(&node.content, group_from_node, placed) };
        let mut inner = Vec::new();
        self.place_content(&node.content, Affine3A::IDENTITY, &mut inner)?;
        if inner.len() > 1 {
            inner = vec![(Member::Group(Arc::new(self.group(inner, Role::Whole)?)), Affine3A::IDENTITY)];
        }
        if let [(member, copy_from_member)] = &inner[..] {
            if copies.len() <= FEW_COPIES {
                placed.extend(copies.iter().map(|copy| (member.clone(), group_from_node * *copy * *copy_from_member)));
            } else {
                placed.push((Member::Group(Arc::new(self.group(inner, Role::Copies(copies))?)), group_from_node));
            }
        }
        Ok(())
    }

    fn place_content(
        &mut self,
        content: &Content,
        group_from_content: Affine3A,
        placed: &mut Placed,
    ) -> Result<(), BuildError> {
        match content {
            Content::Shape(shape) => {
                let bvh = self.meshes.get(&Same::of(&shape.mesh)).filter(|bvh| !bvh.bounds().is_empty());
                let object = bvh.map(|bvh| Member::Object(Arc::new(Object::new(Shape::clone(shape), bvh))));
                placed.extend(object.map(|object| (object, group_from_content)));
                Ok(())
            }
            Content::Light(_) => Ok(()),
            Content::Group(nodes) => nodes.iter().try_for_each(|node| self.place(node, group_from_content, placed)),
            Content::Herd(herd) => {
                placed.push((Member::Group(Arc::new(self.herd(herd)?)), group_from_content));
                Ok(())
            }
        }
    }

    fn herd(&mut self, herd: &Herd) -> Result<Group, BuildError> {
        if herd.members.len() >= MAX_ENTRIES {
            return Err(BuildError::TooManyCopies(herd.members.len()));
        }
        let object = |shape: &Shape| {
            let bvh = self.meshes.get(&Same::of(&shape.mesh))?;
            Some(Member::Object(Arc::new(Object::new(shape.clone(), bvh))))
        };
        let members: Vec<_> = herd.shapes.iter().filter_map(object).collect();
        let key = LayoutKey {
            members: members
                .iter()
                .map(Member::child)
                .map(|child| (Same(child.bvh), child.filtered, [0; 12]))
                .collect(),
            copies: None,
            herd: Some(Same::of(&herd.members)),
            is_world: false,
        };
        let layout = self.layouts.get_or_make(key, || {
            self.counts.groups_built += 1;
            let place = |own: &HerdMember| Some((*own, (own.shape, invertible(own.herd_from_shape)?)));
            let (herd, placed) = herd.members.par_iter().with_min_len(1024).filter_map(place).unzip();
            let mut layout = Layout::new(&members, placed, false);
            layout.herd = herd;
            Arc::new(layout)
        });
        Ok(Group::new(layout, members))
    }

    fn group(&mut self, mut placed: Placed, role: Role) -> Result<Group, BuildError> {
        let (is_world, copies) =
            (matches!(role, Role::World), if let Role::Copies(copies) = role { Some(copies) } else { None });
        placed.retain(|(_, transform)| invertible(*transform).is_some());
        let each = copies.map_or(&[Affine3A::IDENTITY][..], |copies| copies);
        if placed.len() * each.len() >= MAX_ENTRIES {
            return Err(BuildError::TooManyCopies(placed.len() * each.len()));
        }
        let (members, transforms): (Vec<_>, Vec<_>) = placed.into_iter().unzip();
        let identity = |(member, transform): (&Member, &Affine3A)| {
            let child = member.child();
            (Same(child.bvh), child.filtered, transform.to_cols_array().map(f32::to_bits))
        };
        let key = LayoutKey {
            members: members.iter().zip(&transforms).map(identity).collect(),
            copies: copies.map(Same::of),
            herd: None,
            is_world,
        };
        let layout = self.layouts.get_or_make(key, || {
            self.counts.groups_built += 1;
            let under =
                |copy: Affine3A| (0..).zip(&transforms).filter_map(move |(i, own)| Some((i, invertible(copy * *own)?)));
            Arc::new(Layout::new(&members, each.iter().copied().flat_map(under).collect(), is_world))
        });
        match layout.bvh.nesting() {
            depth if depth > MAX_NESTING => Err(BuildError::TooDeep(depth)),
            _ => Ok(Group::new(layout, members)),
        }
    }
}

fn collect_shapes<'a>(nodes: &'a [Node], shapes: &mut Vec<&'a Shape>) {
    for node in nodes {
        match &node.content {
            Content::Shape(shape) => shapes.push(shape),
            Content::Light(_) => {}
            Content::Group(nodes) => collect_shapes(nodes, shapes),
            Content::Herd(herd) => shapes.extend(&herd.shapes),
        }
    }
}

/// `transform`, with a sliver of thickness if it flattens one axis. `None` if it leaves nothing to see.
fn invertible(mut transform: Affine3A) -> Option<Affine3A> {
    let Mat3A { x_axis, y_axis, z_axis } = transform.matrix3;
    for (axis, across) in [y_axis.cross(z_axis), z_axis.cross(x_axis), x_axis.cross(y_axis)].into_iter().enumerate() {
        if transform.matrix3.col(axis) == Vec3A::ZERO {
            *transform.matrix3.col_mut(axis) = across.normalize_or_zero() * across.length().sqrt() * 1e-6;
        }
    }
    (transform.is_finite() && transform.matrix3.as_dmat3().inverse().as_mat3().is_finite()).then_some(transform)
}
