//! Light under the surface, by a random walk (Chiang, Kutz and Burley 2016).
//!
//! The walk takes the place of the Disney BSDF's Lambert term. It enters and leaves diffusely, and counts as one bounce.

use glam::Vec3;
use shardlight_components::random::Random;

use super::packet::Point;
use super::{Segment, Wave};
use crate::Ray;
use crate::bsdf::DisneyInputs;
use crate::sampler::{Purpose, single};
use crate::simd::*;

/// A walk that is still inside after this many steps is absorbed. That dims a white solid by a few percent.
const MAX_STEPS: usize = 1024;

/// The mean over the hemisphere of the Disney diffuse term's darkening at grazing angles.
const MEAN_EXIT: f32 = 41.0 / 42.0;

pub(super) struct Walker {
    segment: Segment,
    random: Random,
    extinction: Vec3,
    albedo: Vec3,
    /// One channel picks the distances of the whole walk.
    guide: usize,
    /// How likely the walk so far is for each channel, over the mean of the three.
    likelihood: Vec3,
    absorbed: Vec3,
}

impl Walker {
    fn set_off(&mut self, origin: Vec3, direction: Vec3) {
        let reach = -(1.0 - self.random.unit() as f32).ln() / self.extinction[self.guide];
        self.segment.ray = Ray { origin, direction, reach, ..self.segment.ray };
    }

    fn weigh(&mut self, likelihood: Vec3) {
        self.likelihood *= likelihood;
        self.likelihood *= 3.0 / self.likelihood.element_sum();
    }

    /// Scatters at the end of the ray, and says whether the walk goes on.
    fn bounce(&mut self) -> bool {
        let ray = self.segment.ray;
        self.weigh(self.extinction * (-self.extinction * ray.reach).exp());
        self.absorbed *= self.albedo;
        let survival = (4.0 * (self.absorbed * self.likelihood).max_element()).min(1.0);
        self.absorbed /= survival;
        let direction = self.random.direction().as_vec3();
        self.set_off(ray.at(ray.reach), direction);
        (self.random.unit() as f32) < survival
    }

    /// Chooses between going under the surface and scattering on it, and weighs `segment` for that. Returns the walk
    /// if the path goes under.
    pub(super) fn dive(
        point: &Point,
        inputs: &DisneyInputs,
        distance: Vec3,
        segment: &mut Segment,
        bounce: u32,
    ) -> Option<Self> {
        let cos_view = point.shading_normal.dot(-segment.ray.direction).clamp(0.0, 1.0);
        let opaque = (1.0 - inputs.metallic) * (1.0 - inputs.spec_trans);
        let weight = opaque * (1.0 - 0.5 * (1.0 - cos_view).powi(5)) * MEAN_EXIT;
        let below = weight * point.color.max_element();
        let chance = below / (below + 0.25 + (1.0 - opaque));
        if single(point.key, point.index, Purpose::Subsurface, bounce) >= chance {
            segment.load.weight /= 1.0 - chance;
            return None;
        }
        segment.load.weight *= weight / chance;

        // The paper's fits from the colour that is wanted to the medium that gives it.
        let albedo = point.color.map(|a| 1.0 - (a * (-5.09406 + a * (2.61188 - 4.31805 * a))).exp());
        let shrink = point.color.map(|a| 1.9 - a + 3.5 * (a - 0.8).powi(2));
        let extinction = (distance.max(Vec3::splat(1e-3 * distance.max_element())) * shrink).recip();
        let mut random = Random::new(u64::from(point.key) << 32 | u64::from(point.index), bounce.into());
        let inward = (0.999 * random.direction().as_vec3() - point.normal).normalize();
        let guide = (random.unit() * 3.0) as usize;
        let mut walker =
            Walker { segment: *segment, random, extinction, albedo, guide, likelihood: Vec3::ONE, absorbed: Vec3::ONE };
        walker.set_off(point.position - point.normal * point.offset, inward);
        Some(walker)
    }
}

impl Wave<'_> {
    /// Walks until every walker has reached a surface, where it is shaded as white, or is absorbed.
    #[simd]
    pub(super) fn walk<S: Simd>(&mut self, simd: S) {
        let (mut walkers, mut rays) = (std::mem::take(&mut self.walkers), Vec::new());
        for _ in 0..MAX_STEPS {
            rays.clear();
            rays.extend(walkers.iter().map(|walker| walker.segment.ray));
            let ticket = |ray: usize| self.paths[walkers[ray].segment.load.path as usize].ticket(false);
            self.caster.cast::<S, false>(simd, &rays, &mut self.hits, ticket);
            for i in (0..walkers.len()).rev() {
                let (walker, hit) = (&mut walkers[i], self.hits[i]);
                if hit.is_miss() && walker.bounce() {
                    continue;
                }
                if !hit.is_miss() {
                    walker.weigh((-walker.extinction * hit.distance).exp());
                    let mut segment = walker.segment;
                    segment.load.weight *= walker.absorbed * walker.likelihood;
                    let site = self.tracer.scene.site(&segment.ray, &hit);
                    let facet = site.facet();
                    let side = facet.normal.dot(segment.ray.direction.into()).signum();
                    let lane = self.matte.len;
                    self.matte.points[lane].set(&site, &facet, side, &self.paths[segment.load.path as usize]);
                    (self.matte.points[lane].color, self.matte.segments[lane]) = (Vec3::ONE, segment);
                    self.add_matte(simd);
                }
                walkers.swap_remove(i);
            }
            if walkers.is_empty() {
                break;
            }
        }
    }
}
