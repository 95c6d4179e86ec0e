//! Which shape a ray meets, and where shapes are, for those who point at a scene.

use glam::{Affine3A, Vec2, Vec3};
use shardlight_components::data::Bounds;

use super::{Group, Member, Scene};
use crate::{Ray, SimdPath};

/// A larger flock counts as a whole, if any of it is wanted.
const MOST_MEASURED: u32 = 10_000;

/// The closest surface along a ray. The ray does not teleport.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picked {
    /// In units of the ray's direction.
    pub distance: f32,
    /// The tag of the shape.
    pub tag: u64,
    /// In a crowd, the id of the agent.
    pub agent: Option<u32>,
    /// In a flock, the tag of the list, the number of the copy and its `world_from_copy`.
    #[doc(hidden)]
    pub copy: Option<(u64, u32, Affine3A)>,
    /// On a shard, the share of rays that teleport there, if its material lets them.
    pub teleport: Option<f32>,
    /// On a shard with a map, the texture coordinates that the map is read at.
    pub map_uv: Option<Vec2>,
}

/// The closest surface along a ray, for those who rebuild it.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Touch {
    pub distance: f32,
    /// That of the flat triangle, on the ray's side.
    pub normal: Vec3,
    /// How far off it a ray must start.
    pub offset: f32,
    pub glows: bool,
}

impl Scene {
    #[doc(hidden)]
    pub fn touch(&self, simd: SimdPath, rays: &[Ray]) -> Vec<Option<Touch>> {
        self.query::<false, _>(simd, rays, |ray, hit| {
            let site = (!hit.is_miss()).then(|| self.site(ray, hit))?;
            let (facet, glows) = (site.facet(), site.surface().emits() && site.emission() != Vec3::ZERO);
            let normal = Vec3::from(facet.normal) * -facet.normal.dot(ray.direction.into()).signum();
            Some(Touch { distance: hit.distance, normal, offset: facet.offset, glows })
        })
    }

    /// What each ray meets first, on the calling thread.
    ///
    /// # Panics
    /// If a ray is in a world that the scene does not have.
    pub fn pick(&self, simd: SimdPath, rays: &[Ray]) -> Vec<Option<Picked>> {
        self.query::<false, _>(simd, rays, |ray, hit| {
            let site = (!hit.is_miss()).then(|| self.site(ray, hit))?;
            let portal = site.object.shape.portal.as_ref();
            Some(Picked {
                distance: hit.distance,
                tag: site.object.shape.tag,
                agent: site.member.map(|member| member.id),
                copy: self.worlds[ray.world as usize].group.copy(hit),
                teleport: portal.map(|portal| portal.share_at(&site)),
                map_uv: portal.and_then(|portal| Some(portal.map.as_ref()?.uv_at(&site))),
            })
        })
    }

    /// A box around the shapes of world number `world` whose tags are `wanted`. Around turned shapes it may be loose.
    pub fn bounds_of(&self, world: usize, wanted: &dyn Fn(u64) -> bool) -> Bounds {
        self.worlds.get(world).map_or(Bounds::EMPTY, |world| bounds_of(&world.group, wanted))
    }
}

fn bounds_of(group: &Group, wanted: &dyn Fn(u64) -> bool) -> Bounds {
    let of_member = |member: &Member| match member {
        Member::Object(object) if wanted(object.shape.tag) => object.bvh.bounds(),
        Member::Object(_) => Bounds::EMPTY,
        Member::Group(inner) => bounds_of(inner, wanted),
    };
    let each: Vec<_> = group.members.iter().map(of_member).collect();
    if each.iter().all(|bounds| bounds.is_empty()) {
        return Bounds::EMPTY;
    }
    if group.layout.places.count() > MOST_MEASURED {
        return group.layout.bvh.bounds();
    }
    group.layout.placements().map(|(member, place)| each[member].transformed(&place)).fold(Bounds::EMPTY, Bounds::union)
}
