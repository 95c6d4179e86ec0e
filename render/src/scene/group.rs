//! Placed meshes and groups, and the way from a hit back to its mesh.

use std::sync::Arc;

use glam::{Affine3A, Vec3};
use shardlight_components::authored::MaterialKind;
use shardlight_components::data::vault::Vault;
use shardlight_components::data::{Surface, TriangleMesh};

use super::{HerdMember, Presence, Role, Shape, Site};
use crate::bvh::{Bvh, Child, Hit, MAX_SHEETS, Places, Sheets};

/// A mesh this small costs less to copy into its group than to enter with a transformed ray.
const SMALL_MESH: usize = 64;

/// The most triangles that a group copies in, which bounds the cost of rebuilding it.
const BAKING_BUDGET: usize = 4096;

/// A shape with its hierarchy.
pub(crate) struct Object {
    pub shape: Shape,
    /// A clone of the shape's, which saves following a pointer at every hit.
    pub mesh: TriangleMesh,
    pub bvh: Arc<Bvh>,
    pub has_cutout: bool,
    /// Whether light sampling aims at it. What a shard or a shape that is not solid emits depends on the ray, so only
    /// paths find that, and the glow of curves.
    pub is_light: bool,
    /// Whether paths do not simply go on from it.
    pub diverts: bool,
    /// Its colour, if it is matte, has that one all over, and does nothing else to a path.
    pub flat_color: Option<Vec3>,
}

impl Object {
    pub fn new(mut shape: Shape, bvh: Arc<Bvh>) -> Self {
        if shape.materials.is_empty() {
            shape.materials.push(Arc::default());
        }
        let is_solid = shape.presence == Presence::Solid;
        let has_cutout = !is_solid || shape.materials.iter().any(|material| material.has_cutout());
        let is_light = is_solid
            && shape.portal.is_none()
            && shape.curves.is_none()
            && shape.materials.iter().any(|material| material.emits());
        let diverts = matches!(shape.role, Role::Facade(..)) || shape.lit_in.is_some() || shape.openness.is_some();
        let flat_color = match &shape.materials[..] {
            [only] if !diverts && shape.curves.is_none() && is_flat(only) => {
                Some(only.base_color.factor.min(Vec3::ONE))
            }
            _ => None,
        };
        Self { mesh: TriangleMesh::clone(&shape.mesh), shape, bvh, has_cutout, is_light, diverts, flat_color }
    }

    #[inline(always)]
    pub fn surface(&self, triangle: usize) -> &Surface {
        &self.shape.materials[self.mesh.slot(triangle).min(self.shape.materials.len() - 1)]
    }
}

/// Whether it is a glass, solid or thin. Water has its own way to be lit through.
pub(crate) fn refracts(surface: &Surface) -> bool {
    surface.kind == MaterialKind::Principled && surface.spec_trans.factor > 0.0 && !surface.is_water
}

fn is_flat(surface: &Surface) -> bool {
    let is_painted = surface.base_color.map.is_some() || surface.vertex_colors || surface.normal.is_some();
    surface.kind == MaterialKind::Diffuse && !is_painted && surface.hair.is_none() && !surface.emits()
}

#[derive(Clone)]
pub(crate) enum Member {
    Object(Arc<Object>),
    Group(Arc<Group>),
}

impl Member {
    pub fn child(&self) -> Child {
        match self {
            Self::Object(object) => Child { bvh: object.bvh.clone(), filtered: object.has_cutout, absent: None },
            Self::Group(group) => {
                Child { bvh: group.layout.bvh.clone(), filtered: false, absent: group.absent.clone() }
            }
        }
    }

    fn small_mesh(&self) -> Option<&TriangleMesh> {
        match self {
            Self::Object(object) if !object.has_cutout && object.shape.curves.is_none() => {
                Some(&*object.shape.mesh).filter(|mesh| mesh.triangles.len() <= SMALL_MESH)
            }
            _ => None,
        }
    }

    /// How many meshes it places.
    pub fn instances(&self) -> u64 {
        match self {
            Self::Object(_) => 1,
            Self::Group(group) => group.instances,
        }
    }

    pub fn has_light(&self) -> bool {
        match self {
            Self::Object(object) => object.is_light,
            Self::Group(group) => group.has_light,
        }
    }
}

/// The part of a group that does not depend on materials, and so outlives their changes.
pub(crate) struct Layout {
    pub bvh: Arc<Bvh>,
    /// Each placement's member and `group_from_member`, unless it is a flock.
    placed: Vec<(u32, Affine3A)>,
    pub places: Places,
    /// In a herd, one for each placement.
    pub herd: Vec<HerdMember>,
    /// For each of the hierarchy's own triangles, the placement and the triangle that it is a copy of.
    baked: Vec<(u32, u32)>,
}

impl Layout {
    pub fn new(members: &[Member], placed: Vec<(u32, Affine3A)>, is_world: bool) -> Self {
        let (mut baked, mut corners, mut is_baked) = (Vec::new(), Vec::<[Vec3; 3]>::new(), vec![false; placed.len()]);
        let mut small: Vec<_> = placed
            .iter()
            .enumerate()
            .filter_map(|(index, (member, _))| Some((index, members[*member as usize].small_mesh()?)))
            .take(BAKING_BUDGET)
            .collect();
        // The simplest meshes come first, and become the world's sheets.
        small.sort_by_key(|(_, mesh)| mesh.triangles.len());
        let mut sheets = 0;
        for (placement, mesh) in small {
            if baked.len() + mesh.triangles.len() > BAKING_BUDGET {
                break;
            }
            is_baked[placement] = true;
            for triangle in 0..mesh.triangles.len() {
                baked.push((placement as u32, triangle as u32));
                corners.push(mesh.corners(triangle).map(|corner| placed[placement].1.transform_point3(corner)));
            }
            sheets = if is_world && baked.len() <= MAX_SHEETS { baked.len() } else { sheets };
        }
        corners.rotate_left(sheets);
        baked.rotate_left(sheets);
        let others = corners.len() - sheets;
        let own = Bvh::of_triangles(others, |triangle| corners[triangle as usize]);
        let mut bvh =
            Bvh::of_placements(own, members.iter().map(Member::child).collect(), &placed, |index| is_baked[index]);
        if is_world {
            bvh = bvh.into_world(Sheets::new((0..).zip(corners).skip(others)));
        }
        Self { bvh: Arc::new(bvh), placed, places: Places::default(), herd: Vec::new(), baked }
    }

    pub fn of_flock(members: &[Member], places: Places, vault: Option<&dyn Vault>) -> Self {
        let bvh = Arc::new(Bvh::of_flock(members.iter().map(Member::child).collect(), places.clone(), vault));
        Self { bvh, placed: Vec::new(), places, herd: Vec::new(), baked: Vec::new() }
    }

    /// The member of a placement, and its `group_from_member`.
    #[inline(always)]
    pub fn placement(&self, number: u32) -> (usize, Affine3A) {
        match self.placed.get(number as usize) {
            Some(&(member, place)) => (member as usize, place),
            None => {
                let (member, place) = self.places.get(number);
                (member, (*place).into())
            }
        }
    }

    pub fn placements(&self) -> impl Iterator<Item = (usize, Affine3A)> {
        (0..self.placed.len() as u32 + self.places.count()).map(|number| self.placement(number))
    }

    /// The places in its list of copies, which one that only holds its `members` together does not have.
    pub fn copies(&self, members: usize) -> usize {
        self.places.count() as usize + if self.placed.len() > members { self.placed.len() } else { 0 }
    }

    /// Without the lists of a flock, which others hold too.
    pub fn bytes(&self) -> usize {
        self.bvh.bytes() + size_of_val(&*self.placed) + size_of_val(&*self.herd) + size_of_val(&*self.baked)
    }

    /// The sum of `count` over all placements. Outside a herd or a flock, every member is placed equally often.
    pub fn sum(&self, members: &[Member], mut count: impl FnMut(&Member) -> u64) -> u64 {
        if self.places.count() > 0 {
            let each =
                members.iter().zip(self.places.lists()).map(|(own, list)| count(own).saturating_mul(list.len() as u64));
            return each.fold(0, u64::saturating_add);
        }
        if !self.herd.is_empty() {
            return self.placed.iter().map(|(member, _)| count(&members[*member as usize])).sum();
        }
        let copies = self.placed.len().checked_div(members.len()).unwrap_or(0) as u64;
        members.iter().map(count).fold(0, u64::saturating_add).saturating_mul(copies)
    }
}

pub(crate) struct Group {
    pub layout: Arc<Layout>,
    pub members: Vec<Member>,
    pub instances: u64,
    pub has_light: bool,
    /// Whether anything in it emits, be it aimed at or not.
    pub has_glow: bool,
    pub has_portal: bool,
    /// Whether any solid in it is water or scatters.
    pub has_volume: bool,
    /// Whether anything in it [`refracts`].
    pub has_glass: bool,
    /// Whether any shape in it is a holdout, or takes shadows as a catcher or a facade.
    pub has_backdrop: bool,
    pub has_openness: bool,
    /// In a flock, the placements that are left out, and the tag and the first number of each member's list.
    pub absent: Option<Arc<[u32]>>,
    pub tags: Vec<(u64, u32)>,
}

impl Group {
    pub fn new(layout: Arc<Layout>, members: Vec<Member>) -> Self {
        let instances = layout.sum(&members, Member::instances);
        let any = |of_shape: fn(&Shape) -> bool, of_group: fn(&Self) -> bool| {
            members.iter().any(|member| match member {
                Member::Object(object) => of_shape(&object.shape),
                Member::Group(group) => of_group(group),
            })
        };
        let has_glow = any(|own| own.materials.iter().any(|own| own.emits()), |own| own.has_glow);
        let has_portal = any(|own| own.portal.is_some(), |own| own.has_portal);
        let has_volume =
            any(|own| own.materials.iter().any(|own| own.is_water || own.scattering > 0.0), |own| own.has_volume);
        let has_glass = any(|own| own.materials.iter().any(|own| refracts(own)), |own| own.has_glass);
        let has_backdrop = any(|own| !matches!(own.role, Role::Plain | Role::Facade(_, false)), |own| own.has_backdrop);
        let has_openness = any(|own| own.openness.is_some(), |own| own.has_openness);
        let has_light = members.iter().any(Member::has_light);
        Self {
            layout,
            instances,
            has_light,
            has_glow,
            has_portal,
            has_volume,
            has_glass,
            has_backdrop,
            has_openness,
            members,
            absent: None,
            tags: Vec::new(),
        }
    }

    /// In the outermost flock that `hit` is in: the tag of the list, the number of the copy, and its `world_from_copy`.
    pub fn copy(&self, hit: &Hit) -> Option<(u64, u32, Affine3A)> {
        let (mut group, mut world_from_member) = (self, Affine3A::IDENTITY);
        for &placement in hit.placements() {
            let (member, place) = group.layout.placement(placement);
            world_from_member *= place;
            if let Some(&(tag, first)) = group.tags.get(member) {
                return Some((tag, first + placement - group.layout.places.start(member), world_from_member));
            }
            let Member::Group(inner) = &group.members[member] else { break };
            group = inner;
        }
        None
    }

    #[inline(always)]
    pub fn site(&self, hit: &Hit) -> Site<'_> {
        let (mut group, mut world_from_group, mut level) = (self, None::<Affine3A>, 0);
        loop {
            let (placement, triangle) = match hit.placements().get(level) {
                Some(&placement) => (placement, hit.triangle),
                None => group.layout.baked[hit.triangle as usize],
            };
            let (member, group_from_member) = group.layout.placement(placement);
            let world_from_member = world_from_group.map_or(group_from_member, |outer| outer * group_from_member);
            match &group.members[member] {
                Member::Object(object) => {
                    let mut site = Site::new(object, triangle as usize, hit.weights, world_from_member);
                    site.last_placement = (level as u32, placement);
                    site.member = group.layout.herd.get(placement as usize);
                    return site;
                }
                Member::Group(inner) => (group, world_from_group, level) = (inner, Some(world_from_member), level + 1),
            }
        }
    }
}
