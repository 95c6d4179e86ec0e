//! Holdouts, and the shadows on shadow catchers and facades.
//!
//! A shadow is the light that a few feelers bring, over what they would bring without the foreground. That ratio is exactly 1
//! where nothing is in the way, so only shadows have noise, and it is never negative. It is slightly biased where unlike
//! lights share a shadow.

use glam::Vec3;
use shardlight_components::data::luminance;

use super::Wave;
use super::feel::Feeler;
use crate::Ray;
use crate::bvh::Hit;
use crate::plan::Plane;
use crate::scene::Role;
use crate::simd::*;

/// The sets of feelers on a catcher, and on a facade that the camera sees. Elsewhere there is one.
const CATCHER_ROUNDS: u32 = 4;
const FACADE_ROUNDS: u32 = 2;

/// Under more distant lights than this, the camera's feelers would often miss the strongest, so they get more sets.
const FEW_LIGHTS: usize = 3;
const CROWDED_ROUNDS: u32 = 12;

/// A current ray that has hit something which takes shadows.
struct Catch {
    ray: usize,
    is_catcher: bool,
    rounds: u32,
    is_shaded: bool,
    /// The light with the foreground, and without it.
    light: [Vec3; 2],
    contacts: u32,
}

impl Wave<'_> {
    /// Dims the rays that end in shadow. Those of the camera that hit a holdout or a catcher become misses.
    #[simd]
    pub(super) fn catch<S: Simd>(&mut self, simd: S) {
        let (scene, mut catches, mut stands, mut owners) = (&self.tracer.scene, Vec::new(), Vec::new(), Vec::new());
        for i in 0..self.hits.len() {
            if self.hits[i].is_miss() {
                continue;
            }
            let (site, is_seen) = (scene.site(&self.current.rays[i], &self.hits[i]), self.bounce == 0);
            let (is_catcher, rounds) = match &site.object.shape.role {
                Role::Holdout if is_seen => {
                    (self.hits[i], self.current.loads[i].weight) = (Hit::MISS, Vec3::ZERO);
                    self.paths[self.current.loads[i].path as usize].alpha = Some(0.0);
                    continue;
                }
                Role::Catcher if is_seen => (true, CATCHER_ROUNDS),
                Role::Facade(glow, true) if !glow.surface(site.triangle, site.weights).1 => {
                    (false, if is_seen { FACADE_ROUNDS } else { 1 })
                }
                _ => continue,
            };
            let stand = self.stand(i, &site, &site.facet());
            let is_crowded = is_seen && scene.worlds[stand.world as usize].lights.distant_count() > FEW_LIGHTS;
            let rounds = if is_crowded { CROWDED_ROUNDS } else { rounds };
            for round in (0..rounds).filter(|_| scene.worlds[stand.world as usize].companions.split.is_some()) {
                stands.push(stand);
                stands[owners.len()].index = stand.index * rounds + round;
                owners.push(catches.len());
            }
            catches.push(Catch { ray: i, is_catcher, rounds, is_shaded: false, light: [Vec3::ZERO; 2], contacts: 0 });
        }
        let moved = |feelers: &[Feeler], part: usize| {
            let world = |own: &Feeler| scene.worlds[own.ray.world as usize].companions.split.map_or(0, |own| own[part]);
            Vec::from_iter(feelers.iter().map(|own| Ray { world: world(own) as u32, ..own.ray }))
        };
        let mut feelers = self.feelers(simd, &stands, true);
        let hits = self.feel(simd, &moved(&feelers, 0), &|ray| stands[feelers[ray].stand].path, true);
        feelers.iter().zip(hits).for_each(|(own, hit)| catches[owners[own.stand]].is_shaded |= !hit.is_miss());
        feelers.retain(|own| catches[owners[own.stand]].is_shaded);

        let (rays, path) = ([moved(&feelers, 0), moved(&feelers, 1)], |ray: usize| stands[feelers[ray].stand].path);
        let hits = [self.feel(simd, &rays[0], &path, false), self.feel(simd, &rays[1], &path, false)];
        for (number, feeler) in feelers.iter().enumerate() {
            let [fore, back] = [0, 1].map(|part| (&rays[part][number], &hits[part][number]));
            self.weigh(feeler, fore, back, &mut catches[owners[feeler.stand]]);
        }
        for catch in catches {
            // The lights that the ray has passed on its way are in no shadow.
            let (i, path) = (catch.ray, self.current.loads[catch.ray].path as usize);
            if catch.is_shaded && self.paths[path].seeks_lights {
                self.pass_lights(simd, i, self.hits[i].distance);
                self.paths[path].seeks_lights = false;
            }
            self.shade(&catch);
        }
    }

    /// Adds what a feeler brings, given what it has hit in the foreground and in the rest.
    #[inline(never)]
    fn weigh(&self, feeler: &Feeler, fore: (&Ray, &Hit), back: (&Ray, &Hit), catch: &mut Catch) {
        let site = |(ray, hit): (&Ray, &Hit)| (!hit.is_miss()).then(|| self.tracer.scene.site(ray, hit));
        let light = site(back).map_or(feeler.light, |site| match &site.object.shape.role {
            Role::Facade(glow, _) if feeler.is_blind && glow.importance[site.triangle] == 0.0 => site.emission(),
            _ => Vec3::ZERO,
        });
        let blocker = site(fore).filter(|_| back.1.is_miss() || fore.1.distance < back.1.distance);
        let is_near = fore.1.distance < self.book.plan.occlusion_distance;
        catch.contacts += u32::from(feeler.is_blind && blocker.is_some() && is_near);
        catch.light[1] += light;
        catch.light[0] += match blocker {
            None => light,
            // What hides some of the surroundings is lit by much the same, and passes its share on.
            Some(site) if feeler.is_blind && !catch.is_catcher => light * site.base_color(site.surface()),
            Some(_) => Vec3::ZERO,
        };
    }

    #[inline(never)]
    fn shade(&mut self, catch: &Catch) {
        let ([with, without], load) = (catch.light, &mut self.current.loads[catch.ray]);
        let shadow = ((without - with) / without.max(Vec3::splat(1e-30))).clamp(Vec3::ZERO, Vec3::ONE);
        let (path, world) = (load.path as usize, self.current.rays[catch.ray].world as usize);
        load.weight *= 1.0 - shadow;
        if self.bounce == 0 {
            self.book.set(path, Plane::Shadow, shadow);
            self.book.set(path, Plane::Contact, Vec3::splat(catch.contacts as f32 / catch.rounds as f32));
        }
        if catch.is_catcher {
            let has_background = self.tracer.scene.worlds[world].lights.has_background();
            (self.hits[catch.ray], self.paths[path].alpha) = (Hit::MISS, (!has_background).then(|| luminance(shadow)));
        }
    }
}
