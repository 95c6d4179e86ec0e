//! Turns node trees into a scene, building only what the last scene did not have.

use std::collections::HashSet;
use std::sync::Arc;

use glam::{Affine3, Affine3A, Mat3A, Vec3A};
use rayon::prelude::*;
use shardlight_components::data::TriangleMesh;
use shardlight_components::data::strands::Strands;
use shardlight_components::data::vault::Vault;

use super::group::Layout;
use super::{
    Companions, Content, Copied, Group, Herd, HerdMember, Member, Memo, Node, Object, Same, Scene, SceneStats, Shape,
    World,
};
use crate::bvh::{Bvh, MAX_ENTRIES, MAX_NESTING, Places};
use crate::light::{LightBuilder, Lights, MAX_LIGHTS};

/// With more copies than this, they get a hierarchy of their own, which a change to their neighbours leaves alone.
const FEW_COPIES: usize = 64;

/// A refit that costs this many times more to trace than the undeformed mesh gives way to a new build.
const WORST_REFIT: f32 = 1.6;

/// Every split leaves a few triangles on each side, so this many stay within [`MAX_ENTRIES`] leaves.
const MAX_TRIANGLES: usize = 2 * MAX_ENTRIES;

/// Hierarchies with their own copies of the corners are faster while they fit the caches, and take four times the memory.
/// A scene with more triangles than the first of these has them only for its smallest meshes, up to the second.
const ROOMY_TRIANGLES: [usize; 2] = [1 << 20, 1 << 16];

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
    /// Too many curves.
    #[error("one list of curves has {0} spans, and the limit is {MAX_ENTRIES}")]
    TooManySpans(usize),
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
    curves: Memo<Same<Strands>, Arc<Bvh>>,
    layouts: Memo<LayoutKey, Arc<Layout>>,
    lights: LightBuilder,
    counts: BuildCounts,
    /// Where the largest hierarchies are kept from run to run.
    #[doc(hidden)]
    pub vault: Option<Arc<dyn Vault>>,
}

/// A member's hierarchy, whether it is filtered, what is absent from it, and the bits of its transform.
type MemberKey = (Same<Bvh>, bool, Option<Arc<[u32]>>, [u32; 12]);

fn member_key(member: &Member, transform: &Affine3A) -> MemberKey {
    let child = member.child();
    (Same(child.bvh), child.filtered, child.absent, transform.to_cols_array().map(f32::to_bits))
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct LayoutKey {
    members: Vec<MemberKey>,
    flock: Vec<Same<[Affine3]>>,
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
        self.build_with(worlds, worlds.len(), &[])
    }

    /// As [`Self::build`], where the worlds after the first `own_worlds` only serve those. Each has its entry in `companions`.
    #[doc(hidden)]
    pub fn build_with(
        &mut self,
        worlds: &[Vec<Node>],
        own_worlds: usize,
        companions: &[Companions],
    ) -> Result<Scene, BuildError> {
        let mut shapes = Vec::new();
        worlds.iter().for_each(|nodes| collect_shapes(nodes, &mut shapes));
        for shape in &shapes {
            if let Some(portal) = shape.portal.as_ref().filter(|portal| portal.world >= worlds.len()) {
                return Err(BuildError::NoSuchWorld(portal.world));
            }
            if shape.mesh.triangles.len() > MAX_TRIANGLES {
                return Err(BuildError::TooManyTriangles(shape.mesh.triangles.len()));
            }
            if let Some(spans) = shape.curves.as_ref().map(|own| own.0.span_count()).filter(|own| *own > MAX_ENTRIES) {
                return Err(BuildError::TooManySpans(spans));
            }
        }
        let mut seen = HashSet::new();
        let meshes = Vec::from_iter(
            shapes.iter().map(|shape| &*shape.mesh).filter(|mesh| seen.insert(Arc::as_ptr(&mesh.triangles))),
        );
        self.build_meshes(&shapes, least_packed(&meshes));
        let mut seen = HashSet::new();
        let curves = shapes.iter().filter_map(|shape| Some(&shape.curves.as_ref()?.0));
        let curves = Vec::from_iter(curves.filter(|own| seen.insert(Arc::as_ptr(own))));
        let new = Vec::from_iter(curves.iter().copied().filter(|own| self.curves.get(&Same::of(own)).is_none()));
        for (strands, bvh) in
            new.into_par_iter().map(|own| (own, Bvh::of_curves(own, self.vault.as_deref()))).collect::<Vec<_>>()
        {
            self.curves.insert(Same::of(strands), Arc::new(bvh));
            self.counts.meshes_built += 1;
        }
        let companions = companions.iter().copied().chain(std::iter::repeat(Companions::default()));
        let worlds: Arc<[World]> =
            worlds.iter().zip(companions).map(|(nodes, own)| self.world(nodes, own)).collect::<Result<_, _>>()?;
        let own = || worlds[..own_worlds].iter();

        let hierarchies =
            self.meshes.used().chain(self.curves.used()).chain(self.layouts.used().map(|layout| &layout.bvh));
        let stats = SceneStats {
            triangles: meshes.iter().map(|mesh| mesh.triangles.len() as u64).sum(),
            cage_triangles: meshes.iter().map(|mesh| mesh.polygons.triangles_at(mesh.triangles.len(), 0)).sum(),
            curves: curves.iter().map(|own| own.count() as u64).sum(),
            instances: own().map(|world| world.group.instances).fold(0, u64::saturating_add),
            lights: own().map(|world| world.lights.count() as u64).sum(),
            mesh_lights: own().map(|world| world.lights.mesh_count() as u64).sum(),
            bvh_bytes: hierarchies.map(|bvh| bvh.bytes() as u64).sum(),
        };
        self.meshes.finish_build();
        self.curves.finish_build();
        self.layouts.finish_build();
        self.lights.finish_build();
        Ok(Scene {
            roots: worlds.iter().map(|world| world.group.layout.bvh.clone()).collect(),
            worlds,
            stats,
            own_worlds,
        })
    }

    /// A pose is always refitted from its undeformed mesh, never from the last pose, so that a frame does not depend
    /// on those before it.
    fn build_meshes(&mut self, shapes: &[&Shape], least_packed: usize) {
        fn base(shape: &Shape) -> &Arc<TriangleMesh> {
            let same = |other: &&Arc<TriangleMesh>| {
                Arc::ptr_eq(&other.triangles, &shape.mesh.triangles) || other.triangles == shape.mesh.triangles
            };
            shape.undeformed.as_ref().filter(same).unwrap_or(&shape.mesh)
        }
        let build = |mesh: &TriangleMesh, vault: Option<&dyn Vault>| match mesh.triangles.len() {
            count if count >= least_packed => Bvh::of_large_mesh(mesh, vault),
            count => Bvh::of_triangles(count, |i| mesh.corners(i as usize)),
        };
        let mut seen = HashSet::new();
        let mut is_new =
            |memo: &mut Memo<_, _>, mesh| memo.get(&Same::of(mesh)).is_none() && seen.insert(Arc::as_ptr(mesh));

        let bases: Vec<_> = shapes.iter().map(|shape| base(shape)).collect();
        let new = bases.iter().copied().filter(|mesh| is_new(&mut self.meshes, mesh));
        // A large mesh keeps all threads busy by itself, and the scratch memory of several would add up.
        let (large, small): (Vec<_>, Vec<_>) = new.partition(|mesh| mesh.triangles.len() > ROOMY_TRIANGLES[0]);
        let large = Vec::from_iter(large.into_iter().map(|mesh| (mesh, build(mesh, self.vault.as_deref()))));
        for (mesh, bvh) in small
            .into_par_iter()
            .map(|mesh| (mesh, build(mesh, self.vault.as_deref())))
            .collect::<Vec<_>>()
            .into_iter()
            .chain(large)
        {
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
            (Same::of(mesh), good, if good { refitted } else { build(mesh, None) })
        };
        for (key, refitted, bvh) in poses.into_par_iter().map(refit).collect::<Vec<_>>() {
            self.meshes.insert(key, Arc::new(bvh));
            *(if refitted { &mut self.counts.meshes_refitted } else { &mut self.counts.meshes_built }) += 1;
        }
    }

    fn world(&mut self, nodes: &[Node], companions: Companions) -> Result<World, BuildError> {
        let mut placed = Vec::new();
        nodes.iter().try_for_each(|node| self.place(node, Affine3A::IDENTITY, &mut placed))?;
        let group = self.group(placed, Role::World)?;
        let lights = if companions.is_unlit { Lights::none() } else { self.lights.build(nodes, &group)? };
        Ok(World { lights, group, companions })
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

    fn hierarchy(&mut self, shape: &Shape) -> Option<Arc<Bvh>> {
        match &shape.curves {
            Some((strands, _)) => self.curves.get(&Same::of(strands)),
            None => self.meshes.get(&Same::of(&shape.mesh)),
        }
    }

    fn place_content(
        &mut self,
        content: &Content,
        group_from_content: Affine3A,
        placed: &mut Placed,
    ) -> Result<(), BuildError> {
        match content {
            Content::Shape(shape) => {
                let bvh = self.hierarchy(shape).filter(|bvh| !bvh.bounds().is_empty());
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
            Content::Flock(lists) => {
                placed.extend(self.flock(lists)?.map(|group| (Member::Group(Arc::new(group)), group_from_content)));
                Ok(())
            }
        }
    }

    /// `None` if there is nothing to see in it.
    fn flock(&mut self, lists: &[Copied]) -> Result<Option<Group>, BuildError> {
        let (mut members, mut shown) = (Vec::new(), Vec::new());
        for list in lists.iter().filter(|list| !list.places.is_empty()) {
            let mut inner = Vec::new();
            list.nodes.iter().try_for_each(|node| self.place(node, Affine3A::IDENTITY, &mut inner))?;
            members.push(match &inner[..] {
                [] => continue,
                [(only, place)] if *place == Affine3A::IDENTITY => only.clone(),
                _ => Member::Group(Arc::new(self.group(inner, Role::Whole)?)),
            });
            shown.push(list);
        }
        let places = match shown.iter().map(|list| list.places.len()).sum() {
            0 => return Ok(None),
            count @ MAX_ENTRIES.. => return Err(BuildError::TooManyCopies(count)),
            _ => Places::new(shown.iter().map(|list| list.places.clone()).collect()),
        };
        let key = LayoutKey {
            members: members.iter().map(|member| member_key(member, &Affine3A::IDENTITY)).collect(),
            flock: places.lists().iter().map(Same::of).collect(),
            ..LayoutKey::default()
        };
        let absent = shown.iter().enumerate().flat_map(|(member, list)| {
            let start = places.start(member);
            list.absent.iter().filter(|&&index| (index as usize) < list.places.len()).map(move |index| start + index)
        });
        let absent = Some(Arc::from_iter(absent)).filter(|own: &Arc<[u32]>| !own.is_empty());
        let layout = self.layouts.get_or_make(key, || {
            self.counts.groups_built += 1;
            Arc::new(Layout::of_flock(&members, places, self.vault.as_deref()))
        });
        Ok(Some(Group {
            absent,
            tags: shown.iter().map(|list| (list.tag, list.first)).collect(),
            ..Group::new(layout, members)
        }))
    }

    fn herd(&mut self, herd: &Herd) -> Result<Group, BuildError> {
        if herd.members.len() >= MAX_ENTRIES {
            return Err(BuildError::TooManyCopies(herd.members.len()));
        }
        let object = |shape: &Shape| {
            let bvh = self.hierarchy(shape)?;
            Some(Member::Object(Arc::new(Object::new(shape.clone(), bvh))))
        };
        let members: Vec<_> = herd.shapes.iter().filter_map(object).collect();
        let key = LayoutKey {
            members: members.iter().map(|member| member_key(member, &Affine3A::IDENTITY)).collect(),
            herd: Some(Same::of(&herd.members)),
            ..LayoutKey::default()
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
        let key = LayoutKey {
            members: members.iter().zip(&transforms).map(|(member, transform)| member_key(member, transform)).collect(),
            copies: copies.map(Same::of),
            is_world,
            ..LayoutKey::default()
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

/// The fewest triangles with which one of these meshes gets a packed hierarchy.
fn least_packed(meshes: &[&TriangleMesh]) -> usize {
    let (mut sizes, mut sum) = (Vec::from_iter(meshes.iter().map(|mesh| mesh.triangles.len())), 0);
    if sizes.iter().sum::<usize>() <= ROOMY_TRIANGLES[0] {
        return usize::MAX;
    }
    sizes.sort_unstable();
    let is_beyond = |size: &usize| {
        sum += size;
        sum > ROOMY_TRIANGLES[1]
    };
    sizes.into_iter().find(is_beyond).unwrap_or(usize::MAX)
}

fn collect_shapes<'a>(nodes: &'a [Node], shapes: &mut Vec<&'a Shape>) {
    for node in nodes {
        match &node.content {
            Content::Shape(shape) => shapes.push(shape),
            Content::Light(_) => {}
            Content::Group(nodes) => collect_shapes(nodes, shapes),
            Content::Herd(herd) => shapes.extend(&herd.shapes),
            Content::Flock(lists) => lists.iter().for_each(|list| collect_shapes(&list.nodes, shapes)),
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
