//! The immutable scene that is traced.

mod builder;
mod description;
mod facets;
#[doc(hidden)]
mod flock;
mod group;
#[doc(hidden)]
mod herd;
mod memo;
mod pick;
#[doc(hidden)]
mod role;
mod site;
mod strand;
#[doc(hidden)]
mod tally;

use std::sync::Arc;

use shardlight_components::data::Bounds;

pub use builder::{BuildCounts, BuildError, SceneBuilder};
pub use description::{Content, Node, Portal, Shape, TeleportMap};
pub(crate) use facets::Facets;
pub use flock::Copied;
pub(crate) use group::{Group, Member, Object, refracts};
pub(crate) use herd::Ticket;
pub use herd::{Herd, HerdMember, Presence};
pub(crate) use memo::{Memo, Same};
pub use pick::{Picked, Touch};
pub use role::{Companions, Names, Role};
pub(crate) use site::{Facet, Site};
pub use tally::Tally;

use crate::bvh::{Bvh, Hit, Traversal};
use crate::light::Lights;
use crate::sampler::{hash, unit};
use crate::simd::on_path;
use crate::{Ray, SimdPath};

/// Worlds that are ready to trace. A clone shares everything.
#[derive(Clone)]
pub struct Scene {
    pub(crate) worlds: Arc<[World]>,
    /// The hierarchy of each world, as traversal wants them.
    pub(crate) roots: Arc<[Arc<Bvh>]>,
    stats: SceneStats,
    /// How many of the worlds are the scene's own, and no companions of those.
    own_worlds: usize,
}

pub(crate) struct World {
    pub group: Group,
    pub lights: Lights,
    pub companions: Companions,
}

/// What a scene holds, over all its worlds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SceneStats {
    /// Triangles, counting each mesh once however often it is placed.
    pub triangles: u64,
    /// The same before subdivision.
    pub cage_triangles: u64,
    /// Curves, counting each once however often it is placed.
    pub curves: u64,
    /// Placed meshes.
    pub instances: u64,
    /// Placed lights, without glowing meshes.
    pub lights: u64,
    /// Placed meshes that are sampled as lights.
    pub mesh_lights: u64,
    /// The memory of the hierarchies.
    pub bvh_bytes: u64,
}

impl Scene {
    /// What it holds.
    pub fn stats(&self) -> SceneStats {
        self.stats
    }

    /// A box around the geometry of world number `world`. Around turned copies it may be loose.
    pub fn bounds(&self, world: usize) -> Bounds {
        self.roots.get(world).map_or(Bounds::EMPTY, |root| root.bounds())
    }

    /// The distance along each ray to the closest surface, on the calling thread.
    ///
    /// # Panics
    /// If a ray is in a world that the scene does not have.
    pub fn closest_distances(&self, simd: SimdPath, rays: &[Ray]) -> Vec<Option<f32>> {
        self.query::<false, _>(simd, rays, |_, hit| (!hit.is_miss()).then_some(hit.distance))
    }

    /// Whether each ray meets any surface, on the calling thread.
    ///
    /// # Panics
    /// If a ray is in a world that the scene does not have.
    pub fn occluded(&self, simd: SimdPath, rays: &[Ray]) -> Vec<bool> {
        self.query::<true, _>(simd, rays, |_, hit| !hit.is_miss())
    }

    fn query<const ANY: bool, T>(&self, path: SimdPath, rays: &[Ray], answer: impl Fn(&Ray, &Hit) -> T) -> Vec<T> {
        let (mut traversal, mut hits, mut answers) = (Traversal::new(), Vec::new(), Vec::with_capacity(rays.len()));
        for rays in rays.chunks(crate::integrator::WAVE) {
            self.trace::<ANY>(path, &mut traversal, rays, &mut hits);
            answers.extend(rays.iter().zip(&hits).map(|(ray, hit)| answer(ray, hit)));
        }
        answers
    }

    /// Apart from [`Self::query`], so that each kind of answer does not compile the traversal again.
    fn trace<const ANY: bool>(&self, path: SimdPath, traversal: &mut Traversal, rays: &[Ray], hits: &mut Vec<Hit>) {
        let filter = |ray: usize, hit: &Hit| self.stops(&rays[ray], hit, || Ticket::POINTING);
        on_path!(path, simd => traversal.trace::<_, ANY>(simd, &self.roots, rays, hits, &filter));
    }

    /// Where `ray` made `hit`.
    #[inline(always)]
    pub(crate) fn site(&self, ray: &Ray, hit: &Hit) -> Site<'_> {
        self.worlds[ray.world as usize].group.site(hit)
    }

    /// Whether a surface that may be cut out stops `ray`. Partial opacity is decided by a hash of the ray and the
    /// triangle, so the order in which traversal meets surfaces does not matter.
    pub(crate) fn stops(&self, ray: &Ray, hit: &Hit, ticket: impl Fn() -> Ticket) -> bool {
        let site = self.site(ray, hit);
        let is_there = match site.object.shape.presence {
            Presence::Solid => true,
            Presence::Dissolving => site.member.is_none_or(|own| (own.lots[0]..own.lots[1]).contains(&ticket().lot)),
            Presence::CameraOnly => ticket().is_from_camera,
        };
        let opacity = if is_there { site.opacity() * site.hair_opacity(ray.direction) } else { 0.0 };
        let words = [ray.origin, ray.direction].into_iter().flat_map(|vector| vector.to_array().map(f32::to_bits));
        let words = words.chain(hit.placements().iter().copied());
        // The pieces of a curve overlap, so they share one chance.
        let part = || site.strand().map_or(hit.triangle, |own| own.1 as u32);
        opacity >= 1.0 || (opacity > 0.0 && unit(words.fold(hash(part()), |sum, word| hash(sum ^ word))) < opacity)
    }
}
