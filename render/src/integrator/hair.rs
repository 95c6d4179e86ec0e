//! Reads a hair type where a ray has met a strand.

use glam::{Mat3, Vec3};
use shardlight_components::authored::HairModel;
use shardlight_components::data::hair::{Hair, Ramp};

use super::Wave;
use crate::bsdf::{Fibre, Glint, Model, Painted, Strand, Thicket};
use crate::light::Source;
use crate::scene::{Facet, Site};
use crate::simd::LANES;

impl<'a> Wave<'a> {
    /// Fills the hairy packet's next lane for the current ray `i`.
    #[inline(never)]
    pub(super) fn land_on_hair(&mut self, i: usize, site: &Site<'a>, facet: &Facet, hair: &Hair) -> Strand {
        let (ray, load, surface) = (self.current.rays[i], self.current.loads[i], site.surface());
        let ((along, root), tangent) = (site.on_strand(), site.strand_tangent(facet, 0.0));
        let (number, color) = (|ramp: &Ramp| ramp.at(along, &root).x, |ramp: &Ramp| hair.color(ramp, along, &root));
        let ambient = color(&hair.ambient);
        if ambient != Vec3::ZERO {
            self.collect(load.path as usize, load.weight * ambient, || {
                Source::on(site.object, (site.triangle, site.weights))
            });
        }

        let facing = (-ray.direction).reject_from_normalized(tangent).normalize_or(tangent.any_orthonormal_vector());
        let local = Mat3::from_cols(tangent, facing.cross(tangent), facing).transpose();
        let normal = Vec3::from(facet.normal) * -facet.normal.dot(ray.direction.into()).signum();
        let (view, offset, undyed) =
            (local * -ray.direction, site.off_axis(facet, ray.direction), site.undyed(surface));
        let diffuse = (undyed * color(&hair.diffuse)).min(Vec3::ONE);
        let model = if hair.model == HairModel::Physical {
            let (roughness, tilt) = (hair.roughness.each_ref().map(number), number(&hair.tilt).to_radians());
            Model::Physical(Fibre::new(view, offset, diffuse, roughness, tilt, surface.ior))
        } else {
            let glint = |which: usize| {
                let (own, shift) = (&hair.gleams[which], hair.shifts.get(which).map(number));
                let axis = shift
                    .map_or(-view, |own| if own == 0.0 { Vec3::X } else { local * site.strand_tangent(facet, own) });
                Glint {
                    color: color(&own.color),
                    exponent: number(&own.exponent),
                    breadth: number(&own.breadth).to_radians(),
                    axis,
                }
            };
            let (glints, rounded) = ([0, 1, 2].map(glint), Vec3::new(0.0, offset, (1.0 - offset * offset).sqrt()));
            let bounced = hair.diffuse_reflection.as_ref().map_or(diffuse, |own| (undyed * color(own)).min(Vec3::ONE));
            let reflection = hair.reflection.as_ref().map_or(glints[0].color, color);
            Model::Painted(Painted::new(view, rounded, number(&hair.kambert), [diffuse, bounced], reflection, glints))
        };
        let thicket = hair.self_shadow.zip(site.in_fur(facet)).map(|([density, depth], (rise, share))| Thicket {
            normal: local * rise.normalize_or_zero(),
            height: 1.0 - depth * (1.0 - share),
            skin: 1.0 - depth,
            radius: rise.length() / depth,
            density: density / depth,
        });

        let (lane, path) = (self.hairy.len % LANES, &self.paths[load.path as usize]);
        let point = &mut self.hairy.points[lane];
        (point.position, point.offset, point.normal) = (facet.position.into(), facet.offset, normal);
        (point.shading_normal, point.color) = (facing, tangent);
        (point.key, point.index, point.worth) = (path.key, path.index, path.squeeze);
        (self.hairy.segments[lane].ray, self.hairy.segments[lane].load) = (ray, load);
        Strand { model, thicket, bore: local * normal * site.diameter(facet) }
    }
}
