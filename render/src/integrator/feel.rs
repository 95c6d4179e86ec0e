//! Rays that ask how much light a matte point would get, apart from any path.

use std::f32::consts::FRAC_1_PI;

use glam::{Vec2, Vec3};

use super::Wave;
use crate::Ray;
use crate::bvh::Hit;
use crate::light::{Aim, LightSamples, Receiver};
use crate::sampler::{Purpose, Sampler};
use crate::scene::{Facet, Site};
use crate::simd::*;

/// A point just off a surface.
#[derive(Clone, Copy)]
pub(super) struct Stand {
    pub path: usize,
    pub world: u32,
    /// Takes the place of the path's, so that one path can ask several times.
    pub index: u32,
    origin: Vec3,
    normal: Vec3,
    unlit_by: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Feeler {
    pub stand: usize,
    pub ray: Ray,
    /// What a white surface gets along it, if nothing is in the way.
    pub light: Vec3,
    /// Whether it is spread by the cosine, and not aimed at a light.
    pub is_blind: bool,
}

impl Wave<'_> {
    /// Where the current ray `i` has hit.
    pub(super) fn stand(&self, i: usize, site: &Site, facet: &Facet) -> Stand {
        let (ray, path) = (&self.current.rays[i], self.current.loads[i].path as usize);
        let normal = facet.normal * -facet.normal.dot(ray.direction.into()).signum();
        let (origin, unlit_by) = ((facet.position + normal * facet.offset).into(), site.object.shape.unlit_by);
        Stand { path, world: ray.world, index: self.paths[path].index, origin, normal: normal.into(), unlit_by }
    }

    /// A blind feeler for each of `stands`. If `seeks_light`, also one at a distant and one at a local light, unless they would
    /// bring nothing.
    #[simd]
    pub(super) fn feelers<S: Simd>(&self, simd: S, stands: &[Stand], seeks_light: bool) -> Vec<Feeler> {
        let (mut all, mut first) = (Vec::with_capacity(3 * stands.len()), 0);
        for batch in stands.chunk_by(|a, b| a.world == b.world).flat_map(|own| own.chunks(LANES)) {
            let ([mut key, mut index, mut unlit_by], mut normal) =
                ([Words::splat(simd, 0); 3], Vectors::splat(simd, Vec3::Z));
            for (lane, own) in batch.iter().enumerate() {
                (key[lane], index[lane], unlit_by[lane]) = (self.paths[own.path].key, own.index, own.unlit_by);
                normal.set(lane, own.normal);
            }
            let (sampler, mut random) = (Sampler::new(key, index), [[splat(simd, 0.0); 2]; 4]);
            for (round, pair) in (4 * self.bounce..).zip(&mut random) {
                *pair = sampler.pair(Purpose::Feeler, round);
            }
            let ([blind, choice, far, near], world) = (random, batch[0].world as usize);
            let (lights, local) = (&self.tracer.scene.worlds[world].lights, in_cosine_hemisphere(blind));
            let direction = Bases::around(normal).world(local).normalized();
            let among = 0..lights.distant_count() * usize::from(seeks_light);
            let sky = lights.escaped(simd, direction, local.z.max(1e-6) * FRAC_1_PI, unlit_by, false, among);
            for (lane, own) in batch.iter().enumerate() {
                let ray = Ray::new(world, own.origin, direction.lane(lane), f32::INFINITY);
                all.push(Feeler { stand: first + lane, ray, light: sky.lane(lane), is_blind: true });
            }
            for is_distant in [true, false] {
                if !seeks_light || !(if is_distant { lights.has_distant() } else { lights.has_local() }) {
                    continue;
                }
                let mut samples = LightSamples::distant(simd);
                if is_distant {
                    lights.aim_distant(simd, Mask::splat(simd, true), choice[1], far, &mut samples);
                } else {
                    let (mut aims, mut light) = ([Aim::NONE; LANES], Words::splat(simd, 0));
                    for (lane, own) in batch.iter().enumerate() {
                        let (receiver, at) = (
                            Receiver { position: own.origin, normal: own.normal },
                            Vec2::new(near[0][lane], near[1][lane]),
                        );
                        light[lane] = lights
                            .aim_local(simd, &receiver, [choice[0][lane], choice[1][lane]], at, &mut aims[lane])
                            .0;
                    }
                    samples = LightSamples::from_aims(simd, &aims, near);
                    samples.light = light;
                }
                // A blind feeler shares the distant lights with these, and leaves them the local ones.
                let share = samples.direction.dot(normal).max(0.0) * FRAC_1_PI / samples.pdf;
                let other = only(samples.findable(true) & Mask::splat(simd, is_distant), share);
                let weighted = samples.radiance * (share / other.mul_add(other, 1.0));
                for (lane, own) in batch.iter().enumerate() {
                    let ray = Ray::new(world, own.origin, samples.direction.lane(lane), samples.distance[lane]);
                    let light =
                        weighted.lane(lane) * lights.factor(samples.light[lane], own.unlit_by, ray.at(ray.reach));
                    if light.is_finite() && light.max_element() > 0.0 {
                        all.push(Feeler { stand: first + lane, ray, light, is_blind: false });
                    }
                }
            }
            first += batch.len();
        }
        all
    }

    /// Traces `rays`, of which `path` gives the paths. With `any`, the hits only tell whether they are misses.
    #[simd]
    pub(super) fn feel<S: Simd>(
        &mut self,
        simd: S,
        rays: &[Ray],
        path: &dyn Fn(usize) -> usize,
        any: bool,
    ) -> Vec<Hit> {
        let (mut hits, ticket) = (Vec::new(), |ray: usize| self.paths[path(ray)].ticket(false));
        match any {
            true => self.caster.cast::<S, true>(simd, rays, &mut hits, ticket),
            false => self.caster.cast::<S, false>(simd, rays, &mut hits, ticket),
        }
        hits
    }
}
