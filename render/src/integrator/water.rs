//! Light in water: scattering on the way, and shadow rays that bend at the surface.
//!
//! A path that leaves the sea floor finds the sun only by chance, through a refraction. So points under `water` sample the
//! lights above it along the way that a level surface would bend them. That and the path share each light as two
//! strategies do, with [`SURFACING`] as the path's density. It is exact for still water, and leaves out the patterns that
//! waves would throw.

use glam::Vec3;
use shardlight_components::data::Surface;

use super::packet::Point;
use super::{Load, Medium, Segment, Wave};
use crate::Ray;
use crate::sampler::{Purpose, single};
use crate::scene::{Object, Ticket};
use crate::simd::*;

/// The density that a ray is given when it comes out of water, in which its path has sampled the lights already.
pub(super) const SURFACING: f32 = std::f32::consts::FRAC_1_PI;

/// The most surfaces between a camera and the water's above it.
const OVERHEAD: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Water {
    ior: f32,
    /// The height at which the path has entered it.
    level: f32,
}

/// Where a path has last scattered.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Footing {
    Dry,
    Submerged,
    /// On the water's surface, straight from a point under it.
    Surfacing,
}

impl Medium {
    /// What lies behind `surface` at a point of this `height`.
    #[inline(always)]
    pub(super) fn inside(object: &Object, surface: &Surface, height: f32) -> Self {
        let (&Surface { absorption, scattering, ior, .. }, object) = (surface, std::ptr::from_ref(object).addr());
        Self {
            absorption,
            scattering,
            object,
            water: (surface.is_water && ior > 1.0).then_some(Water { ior, level: height }),
        }
    }

    /// The share of light that goes `distance` straight through it.
    #[inline(always)]
    pub(super) fn transmittance(&self, distance: f32) -> Vec3 {
        (-(self.absorption + self.scattering) * distance).exp()
    }
}

impl Water {
    /// For a light that is `distance` from `point` in `direction`, unless it is under water: where it seems to be, and
    /// what that and the surface make of its light.
    pub fn bend(self, point: Vec3, direction: Vec3, distance: f32) -> Option<(Vec3, f32)> {
        let (outer, level) = (direction.y, direction.with_y(0.0) / self.ior);
        let inner = (1.0 - level.length_squared()).sqrt();
        let mirrored = |one: f32, other: f32| ((one - other) / (one + other)).powi(2);
        let passed = 1.0 - 0.5 * (mirrored(outer, self.ior * inner) + mirrored(inner, self.ior * outer));
        (outer > 0.0 && point.y + outer * distance > self.level).then(|| (level.with_y(inner), passed * outer / inner))
    }
}

impl Wave<'_> {
    /// What the camera stands in.
    #[simd]
    pub(super) fn medium_of_lens<S: Simd>(&mut self, simd: S) -> Medium {
        let (lens, scene) = (&self.tracer.lens, &self.tracer.scene);
        let mut ray = Ray::new(lens.world, lens.world_from_lens.translation.into(), Vec3::Y, f32::INFINITY);
        for _ in 0..OVERHEAD {
            self.cast_closest(simd, &[ray], &|_| Ticket::POINTING);
            let Some(site) = self.hits.first().filter(|hit| !hit.is_miss()).map(|hit| scene.site(&ray, hit)) else {
                break;
            };
            let facet = site.facet();
            if site.surface().is_water {
                return if facet.normal.y > 0.0 {
                    Medium::inside(site.object, site.surface(), facet.position.y)
                } else {
                    Medium::AIR
                };
            }
            ray.origin = (facet.position + facet.normal * facet.offset.copysign(facet.normal.y)).into();
        }
        Medium::AIR
    }

    /// Takes the rays that scatter before they hit out of the current ones, and shades them.
    #[simd]
    pub(super) fn drift<S: Simd>(&mut self, simd: S) {
        for i in (0..self.hits.len()).rev() {
            let number = self.current.loads[i].path as usize;
            let (path, medium) = (&self.paths[number], self.paths[number].medium);
            if medium.scattering == 0.0 {
                continue;
            }
            let distance = -(-single(path.key, path.index, Purpose::Haze, self.bounce)).ln_1p() / medium.scattering;
            if distance >= self.hits[i].distance || path.has_passed {
                continue;
            }
            self.travel(simd, i, distance, medium.absorption);
            let segment = Segment { ray: self.current.rays.swap_remove(i), load: self.current.loads.swap_remove(i) };
            self.hits.swap_remove(i);
            if self.bounce < self.tracer.max_bounces {
                let (path, lane, normal) = (&mut self.paths[number], self.hazy.len, Vec3::Y);
                path.footing = if medium.water.is_some() { Footing::Submerged } else { Footing::Dry };
                let (position, key, index, worth) = (segment.ray.at(distance), path.key, path.index, path.squeeze);
                self.hazy.points[lane] = Point {
                    position,
                    offset: 0.0,
                    normal,
                    shading_normal: normal,
                    color: Vec3::ONE,
                    key,
                    index,
                    worth,
                };
                (self.hazy.segments[lane], self.hazy.len) = (segment, lane + 1);
                if self.hazy.len == LANES {
                    self.scatter_hazy(simd);
                }
            }
        }
        self.scatter_hazy(simd);
    }

    /// Follows the bent shadow rays to the surface, from where they go on as ordinary ones.
    #[simd]
    pub(super) fn surface<S: Simd>(&mut self, simd: S) {
        let (mut bent, scene) = (std::mem::take(&mut self.bent), &self.tracer.scene);
        let tickets = Vec::from_iter(bent.loads.iter().map(|load| self.paths[load.path as usize].ticket(false)));
        self.cast_closest(simd, &bent.rays, &|ray| tickets[ray]);
        for (((ray, load), hit), (direction, distance)) in
            bent.rays.iter().zip(&bent.loads).zip(&self.hits).zip(self.aloft.drain(..))
        {
            let Some(site) = (!hit.is_miss()).then(|| scene.site(ray, hit)).filter(|site| site.surface().is_water)
            else {
                continue;
            };
            let (facet, surface) = (site.facet(), site.surface());
            let clear = site.number(&surface.spec_trans, 1.0) * (1.0 - site.number(&surface.metallic, 1.0));
            let passed = self.paths[load.path as usize].medium.transmittance(hit.distance)
                * site.base_color(surface).map(f32::sqrt)
                * clear;
            let origin = (facet.position + facet.normal * facet.offset.copysign(facet.normal.y)).into();
            let ray = Ray { origin, direction, reach: distance - hit.distance * ray.direction.y / direction.y, ..*ray };
            self.shadows.push(&Segment { ray, load: Load { weight: load.weight * passed, ..*load } });
        }
        bent.clear();
        self.bent = bent;
    }
}
