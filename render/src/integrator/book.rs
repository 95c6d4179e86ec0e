//! Books the light that paths find: to the beauty, under the clamp, and to the layers.

use std::collections::HashMap;

use glam::Vec3;

use super::Wave;
use crate::film::{Manifests, Sighting};
use crate::light::Source;
use crate::plan::{Lobes, Plane};
use crate::simd::LANES;
use crate::{Plan, Tracer};

/// What a wave keeps for the layers.
pub(super) struct Book<'a> {
    pub plan: &'a Plan,
    /// Whether light is only added to the beauty.
    pub is_plain: bool,
    /// Whether anything is kept for each path.
    is_kept: bool,
    /// The planes of one path after another.
    planes: Vec<Vec3>,
    pub sightings: Vec<Sighting>,
    pub lobes: Vec<Lobes>,
    /// For each path, whether its guides have yet to find a surface that is no mirror.
    pub lacks_guides: Vec<bool>,
    /// For each path, how much its guides count in its pixel.
    guide_weights: Vec<f32>,
    /// Those of the light samples that are being connected.
    pub sources: [Source<'a>; LANES],
    /// For each shadow ray, unless it is plain. The bits of the ray's density are its index.
    pub notes: Vec<(Source<'a>, Lobes)>,
    pub manifests: Manifests,
    /// The id of an agent, by that of its crowd and its own number.
    pub agents: HashMap<[u32; 2], u32>,
}

impl<'a> Book<'a> {
    pub fn new(tracer: &Tracer, plan: &'a Plan) -> Self {
        Self {
            plan,
            is_plain: tracer.clamp.is_none() && !plan.has_lights() && plan.slot(Plane::Hologram).is_none(),
            is_kept: plan.planes() > 0 || plan.has_sightings(),
            planes: Vec::new(),
            sightings: Vec::new(),
            lobes: Vec::new(),
            lacks_guides: Vec::new(),
            guide_weights: Vec::new(),
            sources: [Source::Group(0); LANES],
            notes: Vec::new(),
            manifests: Manifests::default(),
            agents: HashMap::new(),
        }
    }

    pub fn open(&mut self, paths: usize) {
        fn refill<T: Clone>(list: &mut Vec<T>, count: usize, value: T) {
            list.clear();
            list.resize(count, value);
        }
        if self.is_kept || !self.is_plain {
            refill(&mut self.planes, paths * self.plan.planes(), Vec3::ZERO);
            refill(&mut self.sightings, paths, Sighting::NOTHING);
            refill(&mut self.lobes, paths, Lobes::DIFFUSE);
            refill(&mut self.lacks_guides, paths, self.plan.slot(Plane::GuideAlbedo).is_some());
            refill(&mut self.guide_weights, self.plan.slot(Plane::GuideWeight).map_or(0, |_| paths), 1.0);
        }
    }

    /// Makes room for one more path, which is a branch of `trunk`.
    pub fn add_branch(&mut self, trunk: usize) {
        if self.is_kept || !self.is_plain {
            self.planes.extend(std::iter::repeat_n(Vec3::ZERO, self.plan.planes()));
            self.lobes.push(self.lobes[trunk]);
            self.lacks_guides.push(false);
        }
    }

    /// A branch has nothing but light in its planes.
    pub fn join_branch(&mut self, branch: usize, trunk: usize) {
        let count = self.plan.planes();
        for slot in 0..count {
            let light = self.planes[branch * count + slot];
            self.planes[trunk * count + slot] += light;
        }
    }

    /// Notes that `path` has gone one of two ways, with this `chance`. The rarer way hardly counts in the guides, since a
    /// denoiser takes their noise for detail.
    #[inline]
    pub fn note_chance(&mut self, path: usize, chance: f32) {
        if let Some(weight) = self.guide_weights.get_mut(path).filter(|_| self.lacks_guides[path]) {
            *weight = (*weight * chance.min(1.0).powi(4)).max(1e-12);
        }
    }

    /// Does nothing if the film lacks that plane.
    #[inline]
    pub fn set(&mut self, path: usize, plane: Plane, value: Vec3) {
        if let Some(slot) = self.plan.slot(plane).filter(|_| value.is_finite()) {
            self.planes[path * self.plan.planes() + slot] = value;
        }
    }
}

impl<'a> Wave<'a> {
    /// Adds `light` that the current ray of `path` has found.
    #[inline(always)]
    pub(super) fn collect(&mut self, path: usize, light: Vec3, source: impl FnOnce() -> Source<'a>) {
        if self.book.is_plain {
            self.paths[path].radiance += light;
        } else {
            self.enter(path, light, source(), self.bounce, self.book.lobes[path]);
        }
    }

    /// Adds the light of the shadow rays that have hit nothing.
    #[inline(always)]
    pub(super) fn collect_shadows(&mut self) {
        if !self.book.is_plain {
            return self.enter_shadows();
        }
        for (load, hit) in self.shadows.loads.iter().zip(&self.hits) {
            let arrived = std::hint::select_unpredictable(hit.is_miss(), &load.weight, &Vec3::ZERO);
            self.paths[load.path as usize].radiance += *arrived;
        }
    }

    #[inline(never)]
    fn enter_shadows(&mut self) {
        for i in 0..self.hits.len() {
            if self.hits[i].is_miss() {
                let load = self.shadows.loads[i];
                let (source, lobes) = self.book.notes[load.pdf.to_bits() as usize];
                self.enter(load.path as usize, load.weight, source, self.bounce + 1, lobes);
            }
        }
        self.book.notes.clear();
    }

    #[inline(never)]
    fn enter(&mut self, path: usize, mut light: Vec3, source: Source, scatterings: u32, lobes: Lobes) {
        let most = self.tracer.clamp.map(|most| most / self.paths[path].split);
        if let Some(most) = most.filter(|most| scatterings > 0 && light.max_element() > *most) {
            light *= most / light.max_element();
        }
        self.paths[path].radiance += light;
        let plan = self.book.plan;
        let planes = &mut self.book.planes[path * plan.planes()..][..plan.planes()];
        if let Some(slot) = plan.slot(Plane::Hologram).filter(|_| self.paths[path].has_teleported) {
            planes[slot] += light;
        }
        match source {
            _ if !plan.has_lights() || light == Vec3::ZERO => {}
            Source::Group(id) => plan.add_light(planes, id, light, scatterings, lobes),
            Source::Facade(glow, (triangle, weights)) => {
                glow.split(triangle, weights, |id, share| {
                    plan.add_light(planes, id, light * share, scatterings, lobes)
                });
            }
        }
    }

    /// A path that never came to a rough surface has its own light for a guide, which keeps the detail of skies and lamps.
    pub(super) fn close_book(&mut self) {
        for path in 0..self.book.lacks_guides.len().min(self.paths.len()) {
            let light = self.paths[path].radiance;
            if !light.is_finite() {
                let count = self.book.plan.planes();
                self.book.planes[path * count..][..count].fill(Vec3::ZERO);
            } else if let Some(&weight) = self.book.guide_weights.get(path) {
                if self.book.lacks_guides[path] {
                    self.book.set(path, Plane::GuideAlbedo, light / (1.0 + light));
                }
                self.book.set(path, Plane::GuideWeight, Vec3::splat(weight));
                let plan = self.book.plan;
                for slot in [Plane::GuideAlbedo, Plane::GuideNormal].into_iter().filter_map(|own| plan.slot(own)) {
                    self.book.planes[path * plan.planes() + slot] *= weight;
                }
            }
        }
    }

    /// The planes and the sighting of a path of the last wave, if the film keeps any and the path belongs to this region.
    #[inline]
    pub fn layers(&self, path: usize) -> Option<(&[Vec3], &Sighting)> {
        let (book, count) = (&self.book, self.book.plan.planes());
        (book.is_kept && !self.paths[path].has_passed)
            .then(|| (&book.planes[path * count..][..count], &book.sightings[path]))
    }
}
