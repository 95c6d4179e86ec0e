//! Samples the lights for a packet, and queues its shadow rays.

use glam::{Vec2, Vec3};

use super::packet::{Vertices, skip};
use super::water::{Footing, SURFACING};
use super::{Segment, Wave};
use crate::bsdf::Bsdf;
use crate::light::{Aim, LightSamples, Receiver, Spot};
use crate::sampler::Purpose;
use crate::simd::*;

/// A shadow ray that a glossy surface answers with less than this is traced only now and then. White Lambert gives up
/// to 0.32, whereas nearly all light samples of a mirror or a glass give next to nothing.
const FAINT: f32 = 0.01;

/// The same on the way out of a solid, where there is no diffuse light to spare.
const FAINT_AT_EXIT: f32 = 0.1;

/// How often the lights are sampled on the way out of a solid. Its narrow lobe misses most samples, which then cost no ray.
const TRIES_AT_EXIT: u32 = 2;

/// For each lane whose shadow ray is bent by water, the direction and the distance of its light.
type Aloft = [Option<(Vec3, f32)>; LANES];

impl Wave<'_> {
    /// Returns how many samples each lane has had of each kind of light.
    #[inline(always)]
    pub(super) fn light<S: Simd, B: Bsdf<S>>(
        &mut self,
        simd: S,
        at: &Vertices<S>,
        basis: &Bases<S>,
        bsdf: &B,
        lit_side: Vectors<S>,
    ) -> Floats<S> {
        let exits = at.live & bsdf.is_exit(simd);
        let tries = exits.select(splat(simd, TRIES_AT_EXIT as f32), splat(simd, 1.0));
        for attempt in 0..if !B::MATTE && exits.any_true() { TRIES_AT_EXIT } else { 1 } {
            let live = if attempt == 0 { at.live } else { exits };
            let at = Vertices { live, sampler: at.sampler.attempt(exits, attempt, TRIES_AT_EXIT), ..*at };
            self.sample_lights(simd, &at, basis, bsdf, lit_side, tries);
        }
        tries
    }

    #[inline(always)]
    fn sample_lights<S: Simd, B: Bsdf<S>>(
        &mut self,
        simd: S,
        at: &Vertices<S>,
        basis: &Bases<S>,
        bsdf: &B,
        lit_side: Vectors<S>,
        tries: Floats<S>,
    ) {
        let worlds = &self.tracer.scene.worlds;
        let (live, mut distant, mut local, mut chooses) = (at.live.to_bitmask(), 0, 0, false);
        for (number, world) in (0..).zip(worlds.iter()) {
            let here = at.world.simd_eq(number).to_bitmask() & live;
            distant |= if world.lights.has_distant() { here } else { 0 };
            local |= if world.lights.has_local() { here } else { 0 };
            chooses |= world.lights.has_choice();
        }
        let choice = if chooses { at.sampler.pair(Purpose::LightChoice, self.bounce) } else { [splat(simd, 0.0); 2] };
        // A loop, so that `connect` is compiled once.
        for (purpose, lanes) in [(Purpose::DistantLight, distant), (Purpose::LocalLight, local)] {
            if lanes == 0 {
                continue;
            }
            let (random, mut samples) = (at.sampler.pair(purpose, self.bounce), LightSamples::distant(simd));
            let mut spots = [Spot::default(); LANES];
            if let Purpose::DistantLight = purpose {
                for (number, world) in (0..).zip(worlds.iter()) {
                    world.lights.aim_distant(simd, at.live & at.world.simd_eq(number), choice[1], random, &mut samples);
                }
            } else {
                let (origin, mut aims) = (at.normal.mul_add(at.offset, at.position), [Aim::NONE; LANES]);
                let mut light = Words::splat(simd, 0);
                for lane in set_lanes(lanes) {
                    let receiver = Receiver { position: origin.lane(lane), normal: lit_side.lane(lane) };
                    let (choice, random) =
                        ([choice[0][lane], choice[1][lane]], Vec2::new(random[0][lane], random[1][lane]));
                    (light[lane], spots[lane]) = worlds[at.world[lane] as usize].lights.aim_local(
                        simd,
                        &receiver,
                        choice,
                        random,
                        &mut aims[lane],
                    );
                }
                samples = LightSamples::from_aims(simd, &aims, random);
                samples.light = light;
            }
            for lane in
                set_lanes(if self.book.plan.has_lights() { lanes & samples.pdf.simd_gt(0.0).to_bitmask() } else { 0 })
            {
                self.book.sources[lane] =
                    worlds[at.world[lane] as usize].lights.source(samples.light[lane], spots[lane]);
            }
            samples.pdf *= tries;
            let mut aloft = [None; LANES];
            if self.adjusts_lights {
                self.adjust(simd, at, lanes, &mut samples, &mut aloft);
            }
            self.connect(simd, at, basis, bsdf, &samples, &aloft);
        }
    }

    /// Applies the links and the images of lights, and bends them into water. `aloft` gets where each of those really is.
    #[simd]
    fn adjust<S: Simd>(
        &self,
        _simd: S,
        at: &Vertices<S>,
        lanes: u64,
        samples: &mut LightSamples<S>,
        aloft: &mut Aloft,
    ) {
        let findable = samples.findable(false).to_bitmask();
        for lane in set_lanes(lanes & samples.pdf.simd_gt(0.0).to_bitmask()) {
            let (path, lights) =
                (&self.paths[at.path[lane] as usize], &self.tracer.scene.worlds[at.world[lane] as usize].lights);
            let (point, direction, distance) =
                (at.position.lane(lane), samples.direction.lane(lane), samples.distance[lane]);
            let mut factor = lights.factor(samples.light[lane], path.unlit_by, point + direction * distance);
            match (path.footing, path.medium.water.and_then(|water| water.bend(point, direction, distance))) {
                (Footing::Surfacing, _) => factor = Vec3::ZERO,
                (Footing::Submerged, Some((bent, passed))) => {
                    let ratio = if findable >> lane & 1 == 1 { SURFACING / samples.pdf[lane] } else { 0.0 };
                    factor *= passed / (1.0 + ratio * ratio);
                    aloft[lane] = Some((direction, distance));
                    samples.redirect(lane, bent);
                }
                _ => {}
            }
            samples.dim(lane, factor);
        }
    }

    /// Queues a shadow ray for each sample that could add light.
    #[inline(always)]
    fn connect<S: Simd, B: Bsdf<S>>(
        &mut self,
        simd: S,
        at: &Vertices<S>,
        basis: &Bases<S>,
        bsdf: &B,
        light: &LightSamples<S>,
        aloft: &Aloft,
    ) {
        let local = basis.local(light.direction);
        let (response, mut for_lamps) = bsdf.respond_to_lamps(simd, local);
        let ratio = only(light.findable(B::MATTE), response.pdf / light.pdf);
        let mut answer = response.value * (1.0 / ratio.mul_add(ratio, 1.0));
        if B::IS_HAIR {
            // No path finds this part, so it shares no weight with one.
            for lane in set_lanes(at.live.to_bitmask()) {
                if self.tracer.scene.worlds[at.world[lane] as usize].lights.is_dome(light.light[lane]) {
                    for_lamps.set(lane, Vec3::ZERO);
                }
            }
            let sum = answer + for_lamps;
            answer = Vectors::new(sum.x.max(0.0), sum.y.max(0.0), sum.z.max(0.0));
        }
        if !B::MATTE {
            let survival = (answer.max_element()
                * bsdf.is_exit(simd).select(splat(simd, 1.0 / FAINT_AT_EXIT), splat(simd, 1.0 / FAINT)))
            .min(1.0);
            let [roulette, _] = at.sampler.pair(Purpose::ShadowRoulette, self.bounce);
            answer = (answer * (1.0 / survival)).only(roulette.simd_lt(survival));
        }
        let arriving = at.throughput * answer * light.radiance * (1.0 / light.pdf);
        let sum = arriving.x + arriving.y + arriving.z;
        let counts = at.agrees::<B>(light.direction, local)
            & light.pdf.simd_gt(0.0)
            & sum.simd_gt(0.0)
            & sum.simd_lt(f32::INFINITY);

        // The light was aimed at from the near side, and a ray that crosses starts on the far one.
        let crosses = local.z.simd_lt(0.0);
        let reach = if B::MATTE || B::IS_HAIR {
            light.distance
        } else {
            light.distance - only(crosses, 4.0 * at.offset / local.z.abs())
        };
        let mut segments = at.segments(light.direction, reach, arriving, light.pdf, at.normal);
        if B::IS_HAIR {
            skip(&mut segments, bsdf.clearance(simd, local).min(0.9 * reach));
        }
        if self.book.plan.splits_lobes && self.bounce == 0 {
            self.note_lobes(simd, at, &response, crosses, [B::IS_VOLUME, B::IS_HAIR]);
        }
        for lane in set_lanes(counts.to_bitmask()) {
            if !self.book.is_plain {
                let Segment { load, .. } = &mut segments[lane];
                load.pdf = f32::from_bits(self.book.notes.len() as u32);
                self.book.notes.push((self.book.sources[lane], self.book.lobes[load.path as usize]));
            }
            if let Some(aloft) = aloft[lane] {
                self.bent.push(&segments[lane]);
                self.aloft.push(aloft);
                continue;
            }
            let Segment { ray, load } = &mut segments[lane];
            let medium = if !B::MATTE && !B::IS_HAIR && crosses.test(lane) {
                &self.principled.beyond[lane].0
            } else {
                &self.paths[load.path as usize].medium
            };
            if (medium.absorption != Vec3::ZERO || medium.scattering > 0.0)
                && (ray.reach.is_finite() || medium.water.is_some())
            {
                load.weight *= medium.transmittance(ray.reach.clamp(0.0, 1e30));
            }
            self.shadows.push(&segments[lane]);
        }
    }
}
