//! Follows a wave of paths together, one bounce at a time.
//!
//! Each bounce traces all rays, moves some through shards, collects the light that they found, and sorts their hits
//! into packets of sixteen by material. A full packet is shaded in vector code, which adds shadow rays and the rays of
//! the next bounce. A path's result never depends on which others share its wave or packet.

mod arrive;
mod book;
mod branch;
mod catch;
mod connect;
mod feel;
mod hair;
mod lure;
mod packet;
mod scatter;
mod subsurface;
mod survey;
mod teleport;
mod water;

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use crate::bvh::{Hit, Traversal};
use crate::camera::filter_offset;
use crate::film::Manifests;
use crate::light::UNSAMPLED;
use crate::sampler::{Purpose, Sampler, hash, unit};
use crate::scene::{Group, Ticket};
use crate::simd::*;
use crate::{Plan, Ray, RayCounts, Region, Scene, Tracer};
use book::Book;
use lure::Luring;
use packet::Packet;
use water::{Footing, Water};

/// Paths in a wave: enough to fill packets at late bounces, and few enough to stay in the second-level cache.
pub(crate) const WAVE: usize = 1024;

/// One sample of one pixel.
#[derive(Clone, Copy)]
pub(crate) struct PathStart {
    pub x: u32,
    pub y: u32,
    pub key: u32,
    pub index: u32,
    /// Where the caller keeps its sum.
    pub target: usize,
}

/// What stays in place for the whole of a path.
#[derive(Clone, Copy)]
struct Path {
    radiance: Vec3,
    /// Its coverage, unless that is whole.
    alpha: Option<f32>,
    /// The baked occlusion of the surface that it has just met.
    openness: Option<f32>,
    key: u32,
    /// The number of its sample, or of its branch among all those of the pixel.
    index: u32,
    /// Which of the levels in a dissolve it sees.
    lot: f32,
    /// The width of its beam, and the growth of that per unit of distance.
    beam: (f32, f32),
    /// The share of its throughput that was only mirrored or refracted since the camera or the last shard.
    specular: f32,
    /// What refraction has divided the throughput by. Leaving the solid gives that back, so roulette ignores it.
    squeeze: f32,
    /// What splitting into branches has divided it by.
    split: f32,
    medium: Medium,
    footing: Footing,
    /// The links of the lights that leave dark the shape that it has last met.
    unlit_by: u32,
    /// How many shards it has met.
    shards: u16,
    /// Whether it has been split on its way into a glass.
    has_branched: bool,
    /// Whether its first scattering event is kept, for luring.
    may_be_lured: bool,
    /// Whether its ray must collect the quads and spheres that it passes through.
    seeks_lights: bool,
    /// Whether its camera ray has left the region's depths without a hit.
    has_passed: bool,
    has_teleported: bool,
}

impl Path {
    fn ticket(&self, is_from_camera: bool) -> Ticket {
        Ticket { lot: self.lot, is_from_camera }
    }
}

/// The solid that a ray is in.
#[derive(Clone, Copy, PartialEq)]
struct Medium {
    absorption: Vec3,
    scattering: f32,
    water: Option<Water>,
    /// The address of the object, which only tells it from others.
    object: usize,
}

impl Medium {
    const AIR: Self = Self { absorption: Vec3::ZERO, scattering: 0.0, water: None, object: 0 };
}

/// What travels with a ray.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Load {
    /// The throughput. On a shadow ray, the light that arrives if nothing is in the way.
    weight: Vec3,
    /// The density with which the ray was sampled.
    pdf: f32,
    /// The normal that lights were chosen for, where the ray started.
    normal: Vec3,
    path: u32,
}

/// A ray and its load, as one record of sixteen words.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Segment {
    ray: Ray,
    load: Load,
}

/// Rays waiting to be traced.
#[derive(Default)]
struct Queue {
    rays: Vec<Ray>,
    loads: Vec<Load>,
}

impl Queue {
    #[inline(always)]
    fn push(&mut self, segment: &Segment) {
        self.rays.push(segment.ray);
        self.loads.push(segment.load);
    }

    fn retain(&mut self, is_kept: impl Fn(&Load) -> bool) {
        let mut loads = self.loads.iter();
        self.rays.retain(|_| loads.next().is_some_and(&is_kept));
        self.loads.retain(is_kept);
    }

    fn clear(&mut self) {
        self.rays.clear();
        self.loads.clear();
    }
}

/// Traces rays, and counts them.
struct Caster<'a> {
    scene: &'a Scene,
    traversal: Box<Traversal>,
    counts: RayCounts,
}

impl Caster<'_> {
    /// `ticket` gives that of the ray of an index.
    #[inline(always)]
    fn cast<S: Simd, const ANY: bool>(
        &mut self,
        simd: S,
        rays: &[Ray],
        hits: &mut Vec<Hit>,
        ticket: impl Fn(usize) -> Ticket,
    ) {
        *(if ANY { &mut self.counts.shadow } else { &mut self.counts.closest }) += rays.len() as u64;
        let scene = self.scene;
        self.traversal
            .trace::<S, ANY>(simd, &scene.roots, rays, hits, &|ray, hit| scene.stops(&rays[ray], hit, || ticket(ray)));
    }
}

/// One thread's working memory.
pub(crate) struct Wave<'a> {
    tracer: &'a Tracer,
    size: [u32; 2],
    caster: Caster<'a>,
    /// The number of scattering events so far.
    bounce: u32,
    paths: Vec<Path>,
    /// For each of the last paths, the one that it is a branch of.
    trunks: Vec<u32>,
    luring: Luring,
    current: Queue,
    hits: Vec<Hit>,
    next: Queue,
    shadows: Queue,
    matte: Packet,
    principled: Packet,
    hazy: Packet,
    hairy: Packet,
    strands: Box<[Option<crate::bsdf::Strand>; LANES]>,
    /// Shadow rays under water, and for each the direction and the distance of its light.
    bent: Queue,
    aloft: Vec<(Vec3, f32)>,
    has_volume: bool,
    /// Whether the sample of a light can need more than a look at the BSDF.
    adjusts_lights: bool,
    lens_medium: Option<Medium>,
    walkers: Vec<subsurface::Walker>,
    near_lights: (Vec<u32>, Vec<(u32, Vec3)>),
    book: Book<'a>,
    /// The rays that hit something, and those that did not.
    order: [Vec<u32>; 2],
}

impl<'a> Wave<'a> {
    pub fn new(tracer: &'a Tracer, size: [u32; 2], plan: &'a Plan) -> Self {
        let has_volume = tracer.scene.worlds.iter().any(|world| world.group.has_volume);
        Self {
            tracer,
            size,
            caster: Caster { scene: &tracer.scene, traversal: Traversal::new(), counts: RayCounts::default() },
            bounce: 0,
            paths: Vec::new(),
            trunks: Vec::new(),
            luring: Luring::default(),
            order: Default::default(),
            current: Queue::default(),
            hits: Vec::new(),
            next: Queue::default(),
            shadows: Queue::default(),
            matte: Packet::new(),
            principled: Packet::new(),
            hazy: Packet::new(),
            hairy: Packet::new(),
            strands: Box::default(),
            bent: Queue::default(),
            aloft: Vec::new(),
            has_volume,
            adjusts_lights: has_volume || tracer.scene.worlds.iter().any(|world| world.lights.has_traits()),
            lens_medium: (!has_volume).then_some(Medium::AIR),
            walkers: Vec::new(),
            near_lights: Default::default(),
            book: Book::new(tracer, plan),
        }
    }

    pub fn finish(self) -> (RayCounts, Manifests) {
        (self.caster.counts, self.book.manifests)
    }

    /// The light and coverage of each path of the last wave, unless it belongs to a deeper region. A path that rounding has
    /// ruined counts as black.
    pub fn results(&self) -> impl Iterator<Item = Option<Vec4>> {
        let light = |path: &Path| if path.radiance.is_finite() { path.radiance } else { Vec3::ZERO };
        self.paths.iter().map(move |path| (!path.has_passed).then(|| light(path).extend(path.alpha.unwrap_or(1.0))))
    }

    #[simd]
    pub fn trace<S: Simd>(&mut self, simd: S, starts: &[PathStart]) {
        self.start(simd, starts);
        self.bounce = 0;
        let any = |has: fn(&Group) -> bool| self.tracer.scene.worlds.iter().any(|world| has(&world.group));
        let (has_portal, has_backdrop, has_openness) =
            (any(|own| own.has_portal), any(|own| own.has_backdrop), any(|own| own.has_openness));
        // A ray that has had its last bounce counts only if it can find light.
        let finds_light = any(|own| own.has_glow || own.has_portal)
            || self.tracer.scene.worlds.iter().any(|world| world.lights.distant_count() > 0);
        self.luring.is_watching = any(|own| own.has_glass);
        while !self.next.rays.is_empty() {
            std::mem::swap(&mut self.current, &mut self.next);
            self.next.clear();
            let ticket = |ray: usize| self.paths[self.current.loads[ray].path as usize].ticket(self.bounce == 0);
            self.caster.cast::<S, false>(simd, &self.current.rays, &mut self.hits, ticket);
            if self.bounce == 0 && self.tracer.region.depths.end.is_finite() {
                self.paths.iter_mut().zip(&self.hits).for_each(|(path, hit)| path.has_passed = hit.is_miss());
            }
            if self.bounce == 0 && self.book.plan.has_sightings() {
                self.sight();
            }
            if has_portal {
                self.teleport(simd);
            }
            if self.book.plan.planes() > 0 {
                self.survey(simd);
            }
            if self.has_volume {
                self.drift(simd);
            }
            if has_backdrop {
                self.catch(simd);
            }
            self.arrive(simd);
            if !self.walkers.is_empty() {
                self.walk(simd);
            }
            self.scatter_matte(simd);
            self.scatter_principled(simd);
            self.scatter_hairy(simd);
            if !self.bent.rays.is_empty() {
                self.surface(simd);
            }
            if has_openness {
                self.skip_baked();
            }

            let ticket = |ray: usize| self.paths[self.shadows.loads[ray].path as usize].ticket(false);
            self.caster.cast::<S, true>(simd, &self.shadows.rays, &mut self.hits, ticket);
            self.collect_shadows();
            if self.luring.is_watching {
                self.lure(simd);
            }
            self.shadows.clear();
            self.bounce += 1;
            if self.bounce == self.tracer.max_bounces && !finds_light && self.book.lacks_guides.is_empty() {
                self.next.retain(|load| self.paths[load.path as usize].seeks_lights);
            }
        }
        self.join_branches();
        self.close_book();
    }

    /// A ray from a surface with baked occlusion is not traced: it meets nothing, and brings that share of what lies beyond.
    fn skip_baked(&mut self) {
        for (ray, load) in self.next.rays.iter_mut().zip(&mut self.next.loads) {
            if let Some(openness) = self.paths[load.path as usize].openness {
                (ray.reach, load.weight) = (-1.0, load.weight * openness);
            }
        }
    }

    /// For the rarer kinds of rays, which share one copy of the code.
    #[simd]
    fn cast_closest<S: Simd>(&mut self, simd: S, rays: &[Ray], ticket: &dyn Fn(usize) -> Ticket) {
        self.caster.cast::<S, false>(simd, rays, &mut self.hits, ticket);
    }

    /// Makes the camera rays.
    #[simd]
    fn start<S: Simd>(&mut self, simd: S, starts: &[PathStart]) {
        let medium = self.lens_medium.unwrap_or_else(|| self.medium_of_lens(simd));
        self.lens_medium = Some(medium);
        let lens = &self.tracer.lens;
        let beam = lens.beam(self.size[0]);
        self.book.open(starts.len());
        self.paths.clear();
        self.paths.extend(starts.iter().map(|&PathStart { key, index, .. }| Path {
            radiance: Vec3::ZERO,
            alpha: None,
            openness: None,
            key,
            index,
            // Steps of the golden ratio spread the lots of a pixel's samples evenly.
            lot: unit(hash(key).wrapping_add(index.wrapping_mul(0x9e37_79b9))),
            beam,
            specular: 1.0,
            squeeze: 1.0,
            split: 1.0,
            medium,
            footing: Footing::Dry,
            unlit_by: 0,
            shards: 0,
            has_branched: false,
            may_be_lured: false,
            seeks_lights: false,
            has_passed: false,
            has_teleported: false,
        }));
        for (first, starts) in (0..).step_by(LANES).zip(starts.chunks(LANES)) {
            let ([mut x, mut y], [mut key, mut index]) = ([splat(simd, 0.0); 2], [Words::splat(simd, 0); 2]);
            for (lane, start) in starts.iter().enumerate() {
                (x[lane], y[lane], key[lane], index[lane]) = (start.x as f32, start.y as f32, start.key, start.index);
            }
            let sampler = Sampler::new(key, index);
            let [right, down] = filter_offset(self.tracer.filter, sampler.pair(Purpose::Pixel, 0));
            let [width, height] = [self.size[0] as f32, self.size[1] as f32];
            let window =
                [(x + 0.5 - 0.5 * width + right) * (2.0 / width), (0.5 * height - y - 0.5 - down) * (2.0 / height)];
            let on_lens = if lens.aperture_radius > 0.0 {
                in_disc(sampler.pair(Purpose::Lens, 0))
            } else {
                [splat(simd, 0.0); 2]
            };
            let [origin, direction] = lens.rays(window, on_lens);
            for lane in 0..starts.len() {
                self.next.push(&Segment {
                    ray: Ray::new(lens.world, origin.lane(lane), direction.lane(lane), f32::INFINITY),
                    load: Load { weight: Vec3::ONE, pdf: UNSAMPLED, normal: Vec3::ZERO, path: first + lane as u32 },
                });
            }
        }
        if self.tracer.region.depths != Region::WHOLE.depths || self.tracer.starts.is_some() {
            self.keep_to_depths(starts);
        }
    }

    /// Cuts the camera rays to the region. They start a little early, so that rounding opens no gap between two regions.
    fn keep_to_depths(&mut self, starts: &[PathStart]) {
        let (depths, back) = (&self.tracer.region.depths, self.tracer.lens.world_from_lens.matrix3.z_axis);
        for ((ray, path), start) in self.next.rays.iter_mut().zip(&mut self.paths).zip(starts) {
            let first = self.tracer.start_of(start.x, start.y, self.size[0]);
            let per_depth = -1.0 / ray.direction.dot(back.into());
            let skipped = (first * per_depth * 0.9999 - 1e-6 * ray.origin.abs().max_element()).max(0.0);
            (ray.origin, ray.reach) = (ray.at(skipped), depths.end * per_depth - skipped);
            path.beam.0 += path.beam.1 * skipped;
        }
    }
}
