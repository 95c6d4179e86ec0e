//! Shades a packet of sixteen hits: samples the lights, then the direction of the next bounce.

use super::Wave;
use super::packet::{Vertices, skip};
use super::water::{Footing, SURFACING};
use crate::bsdf::{Bsdf, Disney, Haze, Lambert, Response, Strand, Strands};
use crate::light::UNSAMPLED;
use crate::plan::Lobes;
use crate::sampler::Purpose;
use crate::simd::*;

/// Russian roulette spares paths whose throughput is above this, and brings the survivors among the rest up to it.
const ROULETTE_LEVEL: f32 = 0.25;

/// The share of a bounce's spread by which textures blur after it. More would be faster, but would dim what a small
/// bright patch of a texture throws on its surroundings.
const BEAM_GROWTH: f32 = 0.05;

impl Wave<'_> {
    /// Counts the matte packet's next lane, which has been filled.
    #[inline(always)]
    pub(super) fn add_matte<S: Simd>(&mut self, simd: S) {
        self.matte.len += 1;
        if self.matte.len == LANES {
            self.scatter_matte(simd);
        }
    }

    /// Counts the principled packet's next lane, which has been filled.
    #[inline(always)]
    pub(super) fn add_principled<S: Simd>(&mut self, simd: S) {
        self.principled.len += 1;
        if self.principled.len == LANES {
            self.scatter_principled(simd);
        }
    }

    #[simd]
    pub(super) fn scatter_matte<S: Simd>(&mut self, simd: S) {
        if self.matte.len > 0 {
            let at = Vertices::load(simd, &self.matte);
            self.scatter(simd, &at, &Bases::around(at.shading_normal), &Lambert { color: at.color });
            self.matte.len = 0;
        }
    }

    #[simd]
    pub(super) fn scatter_principled<S: Simd>(&mut self, simd: S) {
        if self.principled.len > 0 {
            let (at, inputs) = (Vertices::load(simd, &self.principled), columns(simd, &self.principled.inputs));
            let basis = Bases::along(at.normal_for_mirroring(), Vectors::new(inputs[0], inputs[1], inputs[2]));
            let view = basis.local(at.view);
            let bsdf = Disney::new(simd, at.color, &inputs, Vectors { z: view.z.max(1e-6), ..view });
            self.scatter(simd, &at, &basis, &bsdf);
            self.principled.len = 0;
        }
    }

    #[simd]
    pub(super) fn scatter_hazy<S: Simd>(&mut self, simd: S) {
        if self.hazy.len > 0 {
            let at = Vertices::load(simd, &self.hazy);
            self.scatter(simd, &at, &Bases::around(at.normal), &Haze(simd));
            self.hazy.len = 0;
        }
    }

    /// Counts the hairy packet's next lane, which has been filled. Its point has the strand's tangent for a colour.
    #[inline(always)]
    pub(super) fn add_hairy<S: Simd>(&mut self, simd: S, strand: Strand) {
        self.strands[self.hairy.len % LANES] = Some(strand);
        self.hairy.len += 1;
        if self.hairy.len == LANES {
            self.scatter_hairy(simd);
        }
    }

    #[simd]
    pub(super) fn scatter_hairy<S: Simd>(&mut self, simd: S) {
        if self.hairy.len > 0 {
            let (at, bsdf) = (Vertices::load(simd, &self.hairy), Strands(simd, std::mem::take(&mut *self.strands)));
            let basis = Bases { x: at.color, y: at.shading_normal.cross(at.color), z: at.shading_normal };
            self.scatter(simd, &at, &basis, &bsdf);
            self.hairy.len = 0;
        }
    }

    #[inline(always)]
    fn scatter<S: Simd, B: Bsdf<S>>(&mut self, simd: S, at: &Vertices<S>, basis: &Bases<S>, bsdf: &B) {
        let lit_side = basis.z.only(!bsdf.transmits());
        let is_surface = !B::IS_HAIR && !B::IS_VOLUME;
        if is_surface && self.luring.is_watching {
            self.keep_vertices(B::MATTE, (at.live & !bsdf.transmits()).to_bitmask());
        }
        // The path that a lured one branches from has sampled the lights.
        let lure = if is_surface { self.lure_of(simd, B::MATTE) } else { None };
        let tries = if lure.is_none() { self.light(simd, at, basis, bsdf, lit_side) } else { splat(simd, 1.0) };

        let [lobe, roulette] = at.sampler.pair(Purpose::Lobe, self.bounce);
        let random = at.sampler.pair(Purpose::Direction, self.bounce);
        let (local, valid) = match &lure {
            None => bsdf.sample(simd, random, lobe),
            Some(lure) => {
                let local = basis.local(lure.sample(random));
                (local, local.z.simd_gt(0.0))
            }
        };
        let (response, direction) = (bsdf.respond(simd, local), basis.world(local).normalized());
        let mut throughput = at.throughput * response.value * (1.0 / response.pdf);
        let crosses = local.z.simd_lt(0.0);
        let mut worth = at.worth;
        if let Some(lure) = &lure {
            let split = 1.0 + lure.density(direction) / response.pdf;
            (throughput, worth) = (throughput * (1.0 / split), worth * split);
            for lane in set_lanes(at.live.to_bitmask()) {
                self.paths[at.path[lane] as usize].split = split[lane];
            }
        }
        if !B::MATTE && !B::IS_HAIR {
            for lane in set_lanes(crosses.to_bitmask()) {
                worth[lane] *= self.principled.beyond[lane].1.powi(2);
            }
        }
        // The first bounce is always taken: it is what finds the sky.
        let level = if self.bounce == 0 { 1e-20 } else { ROULETTE_LEVEL };
        let survival = (throughput.max_element() * worth * (1.0 / level)).min(1.0);
        let sound = response.pdf.simd_gt(0.0) & (throughput.x + throughput.y + throughput.z).simd_lt(f32::INFINITY);
        let goes_on = valid & sound & at.agrees::<B>(direction, local) & roulette.simd_lt(survival);

        let mut segments = at.segments(
            direction,
            splat(simd, f32::INFINITY),
            throughput * (1.0 / survival),
            response.pdf / tries,
            lit_side,
        );
        if B::IS_HAIR {
            skip(&mut segments, bsdf.clearance(simd, local));
        }
        let specular = (response.specular / response.value.luminance().max(1e-30)).min(1.0);
        let growth = BEAM_GROWTH * mix(splat(simd, 1.0), bsdf.blur(), specular);
        if self.book.plan.splits_lobes && self.bounce == 0 {
            self.note_lobes(simd, at, &response, crosses, [B::IS_VOLUME, B::IS_HAIR]);
        }
        for lane in set_lanes(goes_on.to_bitmask()) {
            self.next.push(&segments[lane]);
            let path = &mut self.paths[at.path[lane] as usize];
            if let (false, Footing::Surfacing, Some(load)) = (B::MATTE, path.footing, self.next.loads.last_mut()) {
                load.pdf = if crosses.test(lane) { SURFACING } else { UNSAMPLED };
            }
            (path.seeks_lights, path.specular, path.beam.1) =
                (!B::MATTE, path.specular * specular[lane], path.beam.1 + growth[lane]);
            if !B::MATTE && !B::IS_HAIR && crosses.test(lane) {
                let (medium, ratio) = self.principled.beyond[lane];
                (path.medium, path.squeeze) = (medium, path.squeeze * ratio * ratio);
            }
        }
    }

    /// Notes how the first scattering event of each path divides the light from one direction.
    #[simd]
    pub(super) fn note_lobes<S: Simd>(
        &mut self,
        _simd: S,
        at: &Vertices<S>,
        response: &Response<S>,
        crosses: Mask<S>,
        [is_volume, is_hair]: [bool; 2],
    ) {
        for lane in set_lanes(at.live.to_bitmask()) {
            let (value, diffuse) = (response.value.lane(lane), response.diffuse.lane(lane));
            // The diffuse light of hair goes all round it.
            let crosses = crosses.test(lane) && !(is_hair && 2.0 * diffuse.element_sum() > value.element_sum());
            self.book.lobes[at.path[lane] as usize] = Lobes::new(value, diffuse, crosses, is_volume);
        }
    }
}
