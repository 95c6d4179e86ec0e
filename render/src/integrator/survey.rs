//! What the layers say of the surfaces that paths meet: depth, names, mattes, albedo, normals and ambient occlusion.

use glam::Vec3;
use shardlight_components::authored::{MaterialKind, Matte};
use shardlight_components::data::layers::Label;

use super::Wave;
use super::feel::Stand;
use crate::Ray;
use crate::plan::Plane;
use crate::scene::{Role, Site};
use crate::simd::*;

/// A guide follows the path beyond a metal or a glass that is smoother than this.
const MIRROR_ROUGHNESS: f32 = 0.15;

impl<'a> Wave<'a> {
    /// Where the current ray `i` has hit, unless that is nothing or a holdout.
    fn shown(&self, i: usize) -> Option<Site<'a>> {
        let site = (!self.hits[i].is_miss()).then(|| self.tracer.scene.site(&self.current.rays[i], &self.hits[i]))?;
        (self.bounce > 0 || !matches!(site.object.shape.role, Role::Holdout)).then_some(site)
    }

    /// Notes what each camera ray has hit, before any teleports.
    #[inline(never)]
    pub(super) fn sight(&mut self) {
        let lens = &self.tracer.lens.world_from_lens;
        for i in 0..self.hits.len() {
            let Some(site) = self.shown(i) else { continue };
            let (path, shape, book) = (self.current.loads[i].path as usize, &site.object.shape, &mut self.book);
            let position = site.facet().position;
            book.sightings[path].place = position.extend((lens.translation - position).dot(lens.z_axis));
            if let Some(hair) = &site.surface().hair {
                let (along, root) = site.on_strand();
                book.set(path, Plane::HairExtra, hair.extras[0].at(along, &root));
                book.set(path, Plane::HairExtra2, hair.extras[1].at(along, &root));
            }
            let Some(names) = &shape.names else { continue };
            let slot = names.slots.get(site.object.mesh.slot(site.triangle)).or(names.slots.last());
            let material = site.surface().identity.as_ref().or(slot);
            let is = |matte| f32::from(material.is_some_and(|own| own.1 == matte));
            book.set(
                path,
                Plane::Mattes,
                Vec3::new(is(Matte::Skin), is(Matte::Hair), f32::from(shape.portal.is_some())),
            );
            if !book.plan.has_ids {
                continue;
            }
            let labels = [Some(&names.object), material.map(|own| &own.0), None, names.kind.as_ref()];
            for (kind, label) in labels.into_iter().enumerate().filter_map(|(kind, own)| Some((kind, own?))) {
                book.sightings[path].ids[kind] =
                    book.manifests[kind].entry(label.id).or_insert_with(|| label.clone()).id;
            }
            if let Some(member) = site.member {
                book.sightings[path].ids[2] = *book.agents.entry([names.object.id, member.id]).or_insert_with(|| {
                    let label = Label::new(&format!("{}/{}", names.object.name, member.id));
                    book.manifests[2].entry(label.id).or_insert(label).id
                });
            }
        }
    }

    /// Notes the looks of what the current rays have hit. Returns the points whose occlusion must be traced.
    #[inline(never)]
    fn look(&mut self) -> Vec<Stand> {
        let (mut stands, is_first) = (Vec::new(), self.bounce == 0);
        for i in 0..self.hits.len() {
            let (path, weight) = (self.current.loads[i].path as usize, self.current.loads[i].weight);
            if is_first {
                self.book.set(path, Plane::Occlusion, Vec3::ONE);
            }
            let Some(mut site) = (is_first || self.book.lacks_guides[path]).then(|| self.shown(i)).flatten() else {
                continue;
            };
            let (facet, surface, beam) = (site.facet(), site.surface(), self.paths[path].beam);
            let cos = facet.normal.dot(self.current.rays[i].direction.into());
            site.blur(&facet, beam.0 + beam.1 * self.hits[i].distance, cos);
            let mut normal = Vec3::from(site.shading_normal(&facet, surface)) * -cos.signum();
            let (mut albedo, glow) = (site.base_color(surface), site.emission());
            if is_first {
                if let Role::Facade(glow, _) = &site.object.shape.role {
                    albedo = glow.surface(site.triangle, site.weights).0;
                }
                self.book.set(path, Plane::Albedo, albedo);
                self.book.set(path, Plane::Normal, normal);
                match site.openness() {
                    _ if self.book.plan.slot(Plane::Occlusion).is_none() => {}
                    Some(baked) => self.book.set(path, Plane::Occlusion, Vec3::splat(baked)),
                    None => stands.push(self.stand(i, &site, &facet)),
                }
            }
            let is_mirror = surface.kind == MaterialKind::Principled
                && site.number(&surface.roughness, 1.0) < MIRROR_ROUGHNESS
                && site.number(&surface.metallic, 1.0).max(site.number(&surface.spec_trans, 1.0)) > 0.5;
            if !is_mirror || surface.emits() {
                // A facade's picture has all of its detail, and the facets of its mesh are not to be kept.
                if matches!(site.object.shape.role, Role::Facade(..)) {
                    (albedo, normal) = (Vec3::ZERO, Vec3::ZERO);
                }
                let tint = weight / weight.max_element().max(1e-20);
                self.book.set(path, Plane::GuideAlbedo, (albedo + glow / (1.0 + glow)).min(Vec3::ONE) * tint);
                // The normals of hairs are as noisy as their light, so the skin's stands for them.
                let normal = site.in_fur(&facet).map_or(normal, |own| own.0.normalize_or_zero());
                self.book.set(path, Plane::GuideNormal, normal);
                self.book.lacks_guides[path] = false;
            }
        }
        stands
    }

    /// Fills the planes of albedo, normals and occlusion, and the guides.
    #[simd]
    pub(super) fn survey<S: Simd>(&mut self, simd: S) {
        let wanted: &[_] = if self.bounce == 0 {
            &[Plane::Albedo, Plane::Normal, Plane::Occlusion, Plane::GuideAlbedo]
        } else {
            &[Plane::GuideAlbedo]
        };
        if wanted.iter().all(|plane| self.book.plan.slot(*plane).is_none()) {
            return;
        }
        let (stands, reach) = (self.look(), self.book.plan.occlusion_distance);
        if stands.is_empty() {
            return;
        }
        let feelers = self.feelers(simd, &stands, false);
        let rays = Vec::from_iter(feelers.iter().map(|own| Ray { reach, ..own.ray }));
        for (feeler, hit) in feelers.iter().zip(self.feel(simd, &rays, &|ray| stands[feelers[ray].stand].path, true)) {
            self.book.set(stands[feeler.stand].path, Plane::Occlusion, Vec3::splat(f32::from(hit.is_miss())));
        }
    }
}
