//! Sends rays through shards, in place of light and BSDF sampling (Butler et al. 2022).
//!
//! The ray beyond the shard is traced before the path commits to it. That is the probe, and since a path that does
//! teleport needs the same ray, it costs nothing extra.

use glam::Vec3A;

use super::{Medium, Wave};
use crate::bvh::Hit;
use crate::light::UNSAMPLED;
use crate::sampler::{Purpose, single};
use crate::simd::*;
use crate::{Portal, Ray};

/// After a path has met this many shards, the next ones show their material. That ends any loop.
const MAX_SHARDS: u16 = 64;

impl<'a> Wave<'a> {
    /// Replaces each ray that teleports, and its hit, by those on the far side.
    #[simd]
    pub(super) fn teleport<S: Simd>(&mut self, simd: S) {
        let mut undecided: Vec<usize> = (0..self.hits.len()).collect();
        let (mut chosen, mut rays, mut hits) = (Vec::new(), Vec::new(), Vec::<Hit>::new());
        while !undecided.is_empty() {
            for i in undecided.drain(..) {
                if let Some((portal, ray)) = self.decide(i) {
                    chosen.push((i, portal));
                    rays.push(ray);
                }
            }
            let ticket =
                |ray: usize| self.paths[self.current.loads[chosen[ray].0].path as usize].ticket(self.bounce == 0);
            self.caster.cast::<S, false>(simd, &rays, &mut hits, ticket);
            for (((i, portal), ray), hit) in chosen.drain(..).zip(rays.drain(..)).zip(&hits) {
                if portal.probe && hit.is_miss() {
                    continue;
                }
                let index = self.current.loads[i].path as usize;
                self.travel(simd, i, self.hits[i].distance, self.paths[index].medium.absorption);
                let (path, load) = (&mut self.paths[index], &mut self.current.loads[i]);
                load.weight *= portal.tint * (path.specular + (1.0 - path.specular) * portal.spill);
                // No light was sampled across the shard, so what this ray finds counts in full.
                load.pdf = UNSAMPLED;
                (path.specular, path.medium, path.seeks_lights) = (1.0, Medium::AIR, self.bounce > 0);
                (self.current.rays[i], self.hits[i], path.has_teleported) = (ray, *hit, true);
                undecided.push(i);
            }
        }
    }

    /// The ray on the far side, if ray `i` has hit a shard and chance sends it through.
    #[inline(always)]
    fn decide(&mut self, i: usize) -> Option<(&'a Portal, Ray)> {
        let (ray, hit, scene) = (&self.current.rays[i], &self.hits[i], &self.tracer.scene);
        if hit.is_miss() || !scene.worlds[ray.world as usize].group.has_portal {
            return None;
        }
        let site = scene.site(ray, hit);
        let portal = site.object.shape.portal.as_ref().filter(|_| site.surface().teleports)?;
        let path = &mut self.paths[self.current.loads[i].path as usize];
        let mesh_from_world = site.world_from_mesh.matrix3.inverse();
        let direction =
            (portal.exit_from_mesh.matrix3 * (mesh_from_world * Vec3A::from(ray.direction))).try_normalize()?;
        let exit = site.facet_under(&portal.exit_from_mesh);
        let cos = exit.normal.dot(direction);

        // A ray inside the shard has had its chance on the way in. A second one would show a refracted ghost.
        let within = cos > 0.0 && path.medium.object == Medium::inside(site.object, site.surface(), 0.0).object;
        if within || path.shards >= MAX_SHARDS {
            return None;
        }
        path.shards += 1;
        let share = portal.share_at(&site);
        let stays = single(path.key, path.index, Purpose::Teleport, path.shards.into()) >= share;
        self.book.note_chance(self.current.loads[i].path as usize, if stays { 1.0 - share } else { share });
        if stays {
            return None;
        }
        let origin = exit.position + exit.normal * (2.0 * exit.offset).copysign(cos);
        Some((portal, Ray::new(portal.world, origin.into(), direction.into(), f32::INFINITY)))
    }
}
