//! Shades a packet of sixteen hits: samples the lights, then the direction of the next bounce.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};

use super::water::{Footing, SURFACING};
use super::{Medium, Segment, Wave};
use crate::bsdf::{Bsdf, Disney, DisneyInputs, Haze, Lambert, Response, Strand, Strands};
use crate::light::{Aim, LightSamples, Receiver, Spot, UNSAMPLED};
use crate::plan::Lobes;
use crate::sampler::{Purpose, Sampler};
use crate::simd::*;

/// Russian roulette spares paths whose throughput is above this, and brings the survivors among the rest up to it.
const ROULETTE_LEVEL: f32 = 0.25;

/// A shadow ray that a glossy surface answers with less than this is traced only now and then. White Lambert gives up
/// to 0.32, whereas nearly all light samples of a mirror or a glass give next to nothing.
const FAINT: f32 = 0.01;

/// The share of a bounce's spread by which textures blur after it. More would be faster, but would dim what a small
/// bright patch of a texture throws on its surroundings.
const BEAM_GROWTH: f32 = 0.05;

/// A hit, as one record of sixteen words. Both normals are on the side that the ray came from.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Point {
    pub position: Vec3,
    pub offset: f32,
    pub normal: Vec3,
    pub shading_normal: Vec3,
    pub color: Vec3,
    pub key: u32,
    pub index: u32,
    pub squeeze: f32,
}

/// Hits that wait to be shaded.
#[repr(align(64))]
pub(super) struct Packet {
    pub points: [Point; LANES],
    pub segments: [Segment; LANES],
    pub inputs: [DisneyInputs; LANES],
    /// The solid on the other side, and its index of refraction over this side's.
    pub beyond: [(Medium, f32); LANES],
    pub len: usize,
}

impl Packet {
    pub fn new() -> Self {
        let (points, segments, inputs) = Zeroable::zeroed();
        Self { points, segments, inputs, beyond: [(Medium::AIR, 1.0); LANES], len: 0 }
    }
}

/// For each lane whose shadow ray is bent by water, the direction and the distance of its light.
type Aloft = [Option<(Vec3, f32)>; LANES];

/// A packet in vector form.
struct Vertices<S: Simd> {
    live: Mask<S>,
    position: Vectors<S>,
    offset: Floats<S>,
    normal: Vectors<S>,
    shading_normal: Vectors<S>,
    color: Vectors<S>,
    squeeze: Floats<S>,
    sampler: Sampler<S>,
    view: Vectors<S>,
    throughput: Vectors<S>,
    world: Words<S>,
    path: Words<S>,
}

impl<S: Simd> Vertices<S> {
    #[inline(always)]
    fn load(simd: S, packet: &Packet) -> Self {
        let [px, py, pz, offset, nx, ny, nz, sx, sy, sz, r, g, b, key, index, squeeze] = columns(simd, &packet.points);
        let [_, _, _, _, dx, dy, dz, world, tr, tg, tb, _, _, _, _, path] = columns(simd, &packet.segments);
        Self {
            live: Mask::from_bitmask(simd, (1 << packet.len) - 1),
            position: Vectors::new(px, py, pz),
            offset,
            normal: Vectors::new(nx, ny, nz),
            shading_normal: Vectors::new(sx, sy, sz),
            color: Vectors::new(r, g, b),
            squeeze,
            sampler: Sampler::new(key.to_bits(), index.to_bits()),
            view: -Vectors::new(dx, dy, dz),
            throughput: Vectors::new(tr, tg, tb),
            world: world.to_bits(),
            path: path.to_bits(),
        }
    }

    /// Rays in `direction` from just off the surface, with their loads.
    #[inline(always)]
    fn segments(
        &self,
        direction: Vectors<S>,
        reach: Floats<S>,
        weight: Vectors<S>,
        pdf: Floats<S>,
        normal: Vectors<S>,
    ) -> [Segment; LANES] {
        let origin = self.normal.mul_add(self.offset.copysign(direction.dot(self.normal)), self.position);
        let (o, d, w, n) = (origin, direction, weight, normal);
        let (world, path) = (Floats::from_bits(self.world), Floats::from_bits(self.path));
        records([o.x, o.y, o.z, reach, d.x, d.y, d.z, world, w.x, w.y, w.z, pdf, n.x, n.y, n.z, path])
    }

    /// Where `direction` is on the same side of the true surface as of the shading one. Others would leak.
    #[inline(always)]
    fn agrees<B: Bsdf<S>>(&self, direction: Vectors<S>, local: Vectors<S>) -> Mask<S> {
        if B::IS_HAIR { self.live } else { self.live & (direction.dot(self.normal) * local.z).simd_gt(0.0) }
    }

    /// The shading normal, bent where it must be for the view to be mirrored above the true surface. Otherwise smooth
    /// and mapped normals leave black rims.
    #[inline(always)]
    fn normal_for_mirroring(&self) -> Vectors<S> {
        let mirrored = self.shading_normal.mul_add(2.0 * self.view.dot(self.shading_normal), -self.view);
        let least = (0.5 * self.view.dot(self.normal)).min(0.02);
        let lack = least - mirrored.dot(self.normal);
        let bent = (self.normal.mul_add(lack, mirrored).normalized() + self.view).normalized();
        bent.or(lack.simd_gt(0.0) | self.view.dot(self.shading_normal).simd_le(0.0), self.shading_normal)
    }
}

/// Starts each ray that much further on.
#[inline(always)]
fn skip<S: Simd>(segments: &mut [Segment; LANES], distances: Floats<S>) {
    for (lane, Segment { ray, .. }) in segments.iter_mut().enumerate() {
        (ray.origin, ray.reach) = (ray.at(distances[lane]), (ray.reach - distances[lane]) * 0.9999);
    }
}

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
        self.sample_lights(simd, at, basis, bsdf, lit_side);

        let [lobe, roulette] = at.sampler.pair(Purpose::Lobe, self.bounce);
        let (local, valid) = bsdf.sample(simd, at.sampler.pair(Purpose::Direction, self.bounce), lobe);
        let (response, direction) = (bsdf.respond(simd, local), basis.world(local).normalized());
        let throughput = at.throughput * response.value * (1.0 / response.pdf);
        let crosses = local.z.simd_lt(0.0);
        let mut squeeze = at.squeeze;
        if !B::MATTE && !B::IS_HAIR {
            for lane in set_lanes(crosses.to_bitmask()) {
                squeeze[lane] *= self.principled.beyond[lane].1.powi(2);
            }
        }
        // The first bounce is always taken: it is what finds the sky.
        let level = if self.bounce == 0 { 1e-20 } else { ROULETTE_LEVEL };
        let survival = (throughput.max_element() * squeeze * (1.0 / level)).min(1.0);
        let sound = response.pdf.simd_gt(0.0) & (throughput.x + throughput.y + throughput.z).simd_lt(f32::INFINITY);
        let goes_on = valid & sound & at.agrees::<B>(direction, local) & roulette.simd_lt(survival);

        let mut segments =
            at.segments(direction, splat(simd, f32::INFINITY), throughput * (1.0 / survival), response.pdf, lit_side);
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
                (path.medium, path.squeeze) = (self.principled.beyond[lane].0, squeeze[lane]);
            }
        }
    }

    /// Notes how the first scattering event of each path divides the light from one direction.
    #[simd]
    fn note_lobes<S: Simd>(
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

    #[inline(always)]
    fn sample_lights<S: Simd, B: Bsdf<S>>(
        &mut self,
        simd: S,
        at: &Vertices<S>,
        basis: &Bases<S>,
        bsdf: &B,
        lit_side: Vectors<S>,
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
            let survival = (answer.max_element() * (1.0 / FAINT)).min(1.0);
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
