//! What happens at the end of a ray: the light that it found, and the surface that it must scatter from.

use glam::{Vec3, Vec3A};
use shardlight_components::authored::MaterialKind;
use shardlight_components::data::Surface;

use super::scatter::Point;
use super::{Medium, Segment, Wave};
use crate::Ray;
use crate::bsdf::{Body, DisneyInputs};
use crate::scene::{Facet, Object, Site};
use crate::simd::*;

/// Whether rays can get inside.
#[inline(always)]
fn is_glass(surface: &Surface) -> bool {
    surface.spec_trans.factor > 0.0 && !surface.thin && surface.kind == MaterialKind::Principled
}

impl Medium {
    #[inline(always)]
    pub(super) fn inside(object: &Object, absorption: Vec3) -> Self {
        Self { absorption, object: std::ptr::from_ref(object).addr() }
    }
}

impl Wave<'_> {
    /// Takes the path of `segment` to the end of its ray, `distance` away, through a solid of that `absorption`.
    #[inline(always)]
    pub(super) fn travel<S: Simd>(
        &mut self,
        simd: S,
        Segment { ray, load }: &mut Segment,
        distance: f32,
        absorption: Vec3,
    ) {
        let (path, lights) =
            (&mut self.paths[load.path as usize], &self.tracer.scene.worlds[ray.world as usize].lights);
        if path.seeks_lights && lights.has_passable() {
            let ray = Ray { reach: distance, ..*ray };
            let found = lights.passed(simd, &ray, load.normal, load.pdf, path.medium.absorption, &mut self.near_lights);
            path.radiance += load.weight * found;
        }
        path.beam.0 += path.beam.1 * distance;
        if absorption != Vec3::ZERO {
            load.weight *= (-absorption * distance).exp();
        }
    }

    #[simd]
    pub(super) fn arrive<S: Simd>(&mut self, simd: S) {
        let scene = &self.tracer.scene;
        for i in 0..self.hits.len() {
            let mut segment = Segment { ray: self.current.rays[i], load: self.current.loads[i] };
            let (hit, Segment { ray, load }) = (self.hits[i], segment);
            let (path, lights) = (load.path as usize, &scene.worlds[ray.world as usize].lights);
            if hit.is_miss() {
                self.travel(simd, &mut segment, f32::INFINITY, Vec3::ZERO);
                let found = if self.bounce == 0 {
                    lights.background(ray.direction)
                } else {
                    Some(lights.escaped(ray.direction, load.pdf))
                };
                let path = &mut self.paths[path];
                path.radiance += load.weight * found.unwrap_or(Vec3::ZERO);
                path.coverage = f32::from(found.is_some() || path.shards > 0);
                continue;
            }

            let mut site = scene.site(&ray, &hit);
            let (facet, surface) = (site.facet(), site.surface());
            let cos = facet.normal.dot(ray.direction.into());
            // The back of a glass shows that the ray was in it, even if it started there or came from a solid within.
            let leaving = cos > 0.0 && is_glass(surface);
            let absorption = if leaving { surface.absorption } else { self.paths[path].medium.absorption };
            self.travel(simd, &mut segment, hit.distance, absorption);
            if self.bounce == 0 {
                site.blur(&facet, self.paths[path].beam.0, cos);
            }
            if surface.emits() {
                // After a bounce this reads the map sharp, as light sampling does.
                let weight = lights.mesh_weight(simd, &ray, load.normal, load.pdf, &hit, (&site, &facet));
                self.paths[path].radiance += segment.load.weight * site.emission() * weight;
            }
            if self.bounce == self.tracer.max_bounces {
                continue;
            }

            site.blur(&facet, self.paths[path].beam.0, cos);
            let point = self.point(&site, &facet, surface, -cos.signum(), path);
            if surface.kind == MaterialKind::Diffuse {
                self.add_matte(simd, point, segment);
                continue;
            }
            let body = match surface {
                _ if leaving => Body::Outside,
                Surface { thin: true, .. } => Body::Sheet,
                Surface { scatter_distance, .. } if scatter_distance.max_element() > 0.0 => Body::Scattering,
                _ => Body::Solid,
            };
            let inputs = disney_inputs(&site, &facet, surface, body);
            if body == Body::Scattering && self.dive(&point, &inputs, surface.scatter_distance, &mut segment) {
                continue;
            }
            let beyond = match body {
                Body::Sheet => (self.paths[path].medium, 1.0),
                Body::Outside => (Medium::AIR, 1.0 / surface.ior),
                Body::Solid | Body::Scattering => (Medium::inside(site.object, surface.absorption), surface.ior),
            };
            self.add_principled(simd, point, segment, inputs, beyond);
        }
    }

    /// The point to shade, with its normals turned by `side`.
    #[inline(always)]
    pub(super) fn point(&self, site: &Site, facet: &Facet, surface: &Surface, side: f32, path: usize) -> Point {
        let path = &self.paths[path];
        Point {
            position: facet.position.into(),
            offset: facet.offset,
            normal: (facet.normal * side).into(),
            shading_normal: (site.shading_normal(facet, surface) * side).into(),
            color: site.base_color(surface),
            key: path.key,
            index: path.index,
            squeeze: path.squeeze,
        }
    }
}

#[inline(always)]
fn disney_inputs(site: &Site, facet: &Facet, surface: &Surface, body: Body) -> DisneyInputs {
    let anisotropic = site.number(&surface.anisotropic, 1.0);
    DisneyInputs {
        tangent: if anisotropic > 0.0 { site.tangent(facet) } else { Vec3A::ZERO }.into(),
        metallic: site.number(&surface.metallic, 1.0),
        roughness: site.number(&surface.roughness, 1.0),
        anisotropic,
        ior: surface.ior,
        spec_tint: site.number(&surface.spec_tint, 1.0),
        spec_trans: site.number(&surface.spec_trans, 1.0),
        sheen: site.number(&surface.sheen, 1.0),
        sheen_tint: site.number(&surface.sheen_tint, 1.0),
        clearcoat: site.number(&surface.clearcoat, 1.0),
        clearcoat_gloss: site.number(&surface.clearcoat_gloss, 1.0),
        diff_trans: site.number(&surface.diff_trans, 2.0),
        flatness: site.number(&surface.flatness, 1.0),
        body: body as u32,
    }
}
