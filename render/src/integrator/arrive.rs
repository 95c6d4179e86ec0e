//! What happens at the end of a ray: the light that it found, and the surface that it must scatter from.

use glam::{Vec3, Vec3A, Vec4};
use shardlight_components::authored::MaterialKind;
use shardlight_components::data::Surface;

use super::packet::Point;
use super::subsurface::Walker;
use super::water::Footing;
use super::{Medium, Path, Wave};
use crate::Ray;
use crate::bsdf::{Body, DisneyInputs};
use crate::light::{Source, Spot};
use crate::scene::{Facet, Facets, Role, Site};
use crate::simd::*;

/// Whether rays can get inside.
#[inline(always)]
fn is_glass(surface: &Surface) -> bool {
    surface.spec_trans.factor > 0.0 && !surface.thin && surface.kind == MaterialKind::Principled
}

impl<'a> Wave<'a> {
    /// Takes the path of ray `i` to `distance` along it, through a solid of that `absorption`.
    #[inline(always)]
    pub(super) fn travel<S: Simd>(&mut self, simd: S, i: usize, distance: f32, absorption: Vec3) {
        let number = self.current.loads[i].path as usize;
        if self.paths[number].seeks_lights
            && self.tracer.scene.worlds[self.current.rays[i].world as usize].lights.has_passable()
        {
            self.pass_lights(simd, i, distance);
        }
        let (load, path) = (&mut self.current.loads[i], &mut self.paths[number]);
        path.beam.0 += path.beam.1 * distance;
        if absorption.max_element() > 0.0 {
            load.weight *= (-absorption * distance.min(1e30)).exp();
        }
    }

    /// Collects the quads and spheres that ray `i` passes through within `distance`.
    #[simd]
    pub(super) fn pass_lights<S: Simd>(&mut self, simd: S, i: usize, distance: f32) {
        let (ray, load) = (Ray { reach: distance, ..self.current.rays[i] }, self.current.loads[i]);
        let (path, lights) = (&self.paths[load.path as usize], &self.tracer.scene.worlds[ray.world as usize].lights);
        if lights.has_passable() {
            lights.passed(
                simd,
                &ray,
                load.normal,
                load.pdf,
                (path.medium.absorption, path.unlit_by),
                &mut self.near_lights,
            );
        }
        while let Some((light, found)) = self.near_lights.1.pop() {
            self.collect(load.path as usize, load.weight * found, || lights.source(light, Spot::default()));
        }
    }

    #[simd]
    pub(super) fn arrive<S: Simd>(&mut self, simd: S) {
        let ([mut hit, mut missed], mut hit_count) = (std::mem::take(&mut self.order), 0);
        hit.resize(self.hits.len(), 0);
        missed.resize(self.hits.len(), 0);
        for (i, own) in self.hits.iter().enumerate() {
            (hit[hit_count], missed[i - hit_count]) = (i as u32, i as u32);
            hit_count += usize::from(!own.is_miss());
        }
        for batch in missed[..self.hits.len() - hit_count].chunks(LANES) {
            self.escape(simd, batch);
        }

        // Three batches are under way, each at its own stage, so that what one stage fetches has come by the next.
        let (scene, batches) = (&self.tracer.scene, hit_count.div_ceil(LANES));
        let (mut sites, mut facets) = ([[None; LANES]; 3], <Facets as bytemuck::Zeroable>::zeroed());
        let batch = |number: usize| hit[..hit_count].chunks(LANES).nth(number).unwrap_or(&[]);
        for step in 0..batches + 2 {
            for (&i, site) in batch(step).iter().zip(&mut sites[step % 3]) {
                site.insert(scene.site(&self.current.rays[i as usize], &self.hits[i as usize])).prefetch_triangle();
            }
            for site in sites[(step + 2) % 3][..batch(step.wrapping_sub(1)).len()].iter().flatten() {
                site.prefetch_corners();
            }
            if step >= 2 {
                self.land_all(simd, batch(step - 2), &mut sites[(step + 1) % 3], &mut facets);
            }
        }
        self.order = [hit, missed];
    }

    #[inline(always)]
    fn land_all<S: Simd>(&mut self, simd: S, rays: &[u32], sites: &mut [Option<Site<'a>>; LANES], facets: &mut Facets) {
        let sites = &mut sites[..rays.len()];
        for (lane, site) in sites.iter().flatten().enumerate() {
            facets.gather(lane % LANES, site);
        }
        for lane in set_lanes(facets.measure(simd) & ((1 << rays.len()) - 1)) {
            facets.set(lane, sites[lane].as_ref().map(Site::facet).unwrap_or_default());
        }
        let may_be_plain = !self.adjusts_lights && self.bounce < self.tracer.max_bounces;
        for (lane, (&i, site)) in rays.iter().zip(sites.iter_mut().flatten()).enumerate() {
            match site.object.flat_color.filter(|_| may_be_plain && site.member.is_none()) {
                Some(color) => self.land_plainly(simd, i as usize, site, &facets.get(lane % LANES), color),
                None => self.land(simd, i as usize, site, &facets.get(lane % LANES)),
            }
        }
    }

    /// What is left of [`Self::land`] for an object of one matte `color`.
    #[inline(always)]
    fn land_plainly<S: Simd>(&mut self, simd: S, i: usize, site: &Site, facet: &Facet, color: Vec3) {
        let path = self.current.loads[i].path as usize;
        self.travel(simd, i, self.hits[i].distance, self.paths[path].medium.absorption);
        let (lane, ray) = (self.matte.len % LANES, self.current.rays[i]);
        let side = 1f32.copysign(-facet.normal.dot(ray.direction.into()));
        self.matte.points[lane].fill(facet, site.smooth_normal(facet), side, color, &self.paths[path]);
        (self.matte.segments[lane].ray, self.matte.segments[lane].load) = (ray, self.current.loads[i]);
        self.add_matte(simd);
    }

    /// Ends the paths of up to sixteen rays that hit nothing.
    #[simd]
    fn escape<S: Simd>(&mut self, simd: S, rays: &[u32]) {
        // Each direction comes with the number of its world, and each weight with its density.
        let (mut ends, mut weights) = ([Vec4::ZERO; LANES], [Vec4::ZERO; LANES]);
        let mut unlit_by = Words::splat(simd, 0);
        for (lane, &i) in rays.iter().enumerate().take(LANES) {
            let path = &self.paths[self.current.loads[i as usize].path as usize];
            // Water without a floor is endless. Any other solid that a ray never leaves has a hole.
            let absorption = if path.medium.water.is_some() { path.medium.absorption } else { Vec3::ZERO };
            unlit_by[lane] = path.unlit_by;
            self.travel(simd, i as usize, f32::INFINITY, absorption);
            ends[lane] = bytemuck::cast::<_, [Vec4; 2]>(self.current.rays[i as usize])[1];
            weights[lane] = bytemuck::cast::<_, [Vec4; 2]>(self.current.loads[i as usize])[0];
        }
        let ([x, y, z, worlds], [r, g, b, pdf]) = (channels(simd, &ends), channels(simd, &weights));
        for (number, world) in (0..).zip(self.tracer.scene.worlds.iter()) {
            let lanes = worlds.to_bits().simd_eq(number).to_bitmask() & ((1 << rays.len()) - 1);
            if lanes == 0 {
                continue;
            }
            // Layers need each light by itself.
            let (lights, count) = (&world.lights, world.lights.distant_count());
            let together = if self.book.is_plain { count.max(1) } else { 1 };
            for first in (0..count).step_by(together) {
                let (direction, among) = (Vectors::new(x, y, z), first..first + together);
                let found =
                    Vectors::new(r, g, b) * lights.escaped(simd, direction, pdf, unlit_by, self.bounce == 0, among);
                for lane in set_lanes(lanes) {
                    let path = self.current.loads[rays[lane] as usize].path as usize;
                    self.collect(path, found.lane(lane), || lights.source(first as u32, Spot::default()));
                }
            }
            for lane in set_lanes(if self.bounce == 0 && !lights.has_background() { lanes } else { 0 }) {
                let path = &mut self.paths[self.current.loads[rays[lane] as usize].path as usize];
                path.alpha = path.alpha.or((path.shards == 0).then_some(0.0));
            }
        }
    }

    #[inline(always)]
    fn land<S: Simd>(&mut self, simd: S, i: usize, site: &mut Site<'a>, facet: &Facet) {
        let (surface, path) = (site.surface(), self.current.loads[i].path as usize);
        let cos = facet.normal.dot(self.current.rays[i].direction.into());
        // The back of a glass shows that the ray was in it, even if it started there or came from a solid within.
        let leaving = is_glass(surface) && cos > 0.0;
        self.travel(
            simd,
            i,
            self.hits[i].distance,
            if leaving { surface.absorption } else { self.paths[path].medium.absorption },
        );
        if surface.emits() {
            // After a bounce this reads the map sharp, as light sampling does.
            site.blur(facet, if self.bounce == 0 { self.paths[path].beam.0 } else { 0.0 }, cos);
            let (ray, load) = (&self.current.rays[i], &self.current.loads[i]);
            let lights = &self.tracer.scene.worlds[ray.world as usize].lights;
            let weight = lights.mesh_weight(simd, ray, load.normal, load.pdf, &self.hits[i], (site, facet));
            self.collect(path, load.weight * site.emission() * weight, || {
                Source::on(site.object, (site.triangle, site.weights))
            });
        }
        if site.object.diverts {
            if matches!(site.object.shape.role, Role::Facade(..)) {
                return;
            }
            let world = &mut self.current.rays[i].world;
            (*world, self.paths[path].openness) =
                (site.object.shape.lit_in.map_or(*world, |own| own as u32), site.openness());
        }
        if self.bounce == self.tracer.max_bounces {
            return;
        }

        if self.adjusts_lights {
            let own = &mut self.paths[path];
            own.unlit_by = site.object.shape.unlit_by;
            own.footing = match (own.medium.water, own.footing) {
                (Some(_), Footing::Submerged) if surface.is_water => Footing::Surfacing,
                (Some(_), _) if !surface.is_water => Footing::Submerged,
                _ => Footing::Dry,
            };
        }
        site.blur(facet, self.paths[path].beam.0, cos);
        if let Some(hair) = &surface.hair {
            let strand = self.land_on_hair(i, site, facet, hair);
            return self.add_hairy(simd, strand);
        }
        let is_matte = surface.kind == MaterialKind::Diffuse;
        let packet = if is_matte { &mut self.matte } else { &mut self.principled };
        let lane = packet.len % LANES;
        packet.points[lane].set(site, facet, 1f32.copysign(-cos), &self.paths[path]);
        (packet.segments[lane].ray, packet.segments[lane].load) = (self.current.rays[i], self.current.loads[i]);
        if is_matte {
            return self.add_matte(simd);
        }
        let body = match surface {
            _ if leaving => Body::Outside,
            Surface { thin: true, .. } => Body::Sheet,
            Surface { scatter_distance, .. } if scatter_distance.max_element() > 0.0 => Body::Scattering,
            _ => Body::Solid,
        };
        packet.inputs[lane] = disney_inputs(site, facet, surface, body);
        packet.beyond[lane] = match body {
            Body::Sheet => (self.paths[path].medium, 1.0),
            Body::Outside => (Medium::AIR, 1.0 / surface.ior),
            Body::Solid | Body::Scattering => (Medium::inside(site.object, surface, facet.position.y), surface.ior),
        };
        if body == Body::Scattering {
            let (point, inputs) = (&packet.points[lane], &packet.inputs[lane]);
            if let Some(walker) =
                Walker::dive(point, inputs, surface.scatter_distance, &mut packet.segments[lane], self.bounce)
            {
                return self.walkers.push(walker);
            }
        }
        if is_glass(surface) {
            // Roulette takes branches back only once they are through.
            packet.points[lane].worth *= self.paths[path].split;
            if !leaving {
                return self.add_branches(simd);
            }
        }
        self.add_principled(simd);
    }
}

impl Point {
    /// Makes this the point to shade, with its normals turned by `side`. Filling it in place saves a copy that would
    /// have to wait for every one of these writes.
    #[inline(always)]
    pub(super) fn set(&mut self, site: &Site, facet: &Facet, side: f32, path: &Path) {
        let surface = site.surface();
        self.fill(facet, site.shading_normal(facet, surface), side, site.base_color(surface), path);
    }

    #[inline(always)]
    fn fill(&mut self, facet: &Facet, shading_normal: Vec3A, side: f32, color: Vec3, path: &Path) {
        (self.position, self.offset, self.normal) = (facet.position.into(), facet.offset, (facet.normal * side).into());
        (self.shading_normal, self.color) = ((shading_normal * side).into(), color);
        (self.key, self.index, self.worth) = (path.key, path.index, path.squeeze);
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
