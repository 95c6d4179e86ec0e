//! The sums of eight by eight pixels.

use glam::{DVec3, DVec4, Vec3, Vec4};
use shardlight_components::data::luminance;

use crate::Plan;

pub(crate) const TILE: u32 = 8;
pub(crate) const TILE_PIXELS: usize = (TILE * TILE) as usize;

/// The ids of an object, a material, an agent and its type. 0 is none.
pub(crate) type Ids = [u32; 4];

/// What a camera ray has hit first.
#[derive(Clone, Copy)]
pub(crate) struct Sighting {
    /// The point and its depth.
    pub place: Vec4,
    pub ids: Ids,
}

impl Sighting {
    pub const NOTHING: Self = Self { place: Vec4::new(0.0, 0.0, 0.0, 1e10), ids: [0; 4] };
}

/// Each pixel's samples are added in a fixed order, so the sums do not depend on how work was shared.
#[derive(Clone)]
pub(crate) struct Tile {
    pub x: u32,
    pub y: u32,
    pub samples: u32,
    /// Whether it is clean enough, and gets no more samples.
    pub is_done: bool,
    pub sums: [DVec4; TILE_PIXELS],
    /// Of the luminance.
    squares: [f32; TILE_PIXELS],
    /// The samples in each sum, which fall short of `samples` while a frame is made in several parts.
    pub counts: [u32; TILE_PIXELS],
    /// The planes of one pixel after another.
    pub planes: Vec<DVec3>,
    /// The place of the nearest sighting of each pixel.
    pub nearest: Vec<Vec4>,
    /// For each pixel, how often it has had which ids.
    pub ids: Vec<Vec<(Ids, u32)>>,
    /// For each sample, a bit for each pixel whose ray has passed through all regions so far.
    passed: Vec<u64>,
    /// The depth at which the last region behind the first starts, and the samples that it has had.
    behind: (f32, u32),
    /// The samples that it had before the first moment of the shutter was last traced.
    before: u32,
}

impl Tile {
    pub fn new(x: u32, y: u32, plan: &Plan) -> Self {
        Self {
            x,
            y,
            samples: 0,
            is_done: false,
            sums: [DVec4::ZERO; TILE_PIXELS],
            squares: [0.0; TILE_PIXELS],
            counts: [0; TILE_PIXELS],
            planes: vec![DVec3::ZERO; TILE_PIXELS * plan.planes()],
            nearest: vec![Sighting::NOTHING.place; if plan.has_depth || plan.has_position { TILE_PIXELS } else { 0 }],
            ids: vec![Vec::new(); if plan.has_ids { TILE_PIXELS } else { 0 }],
            passed: Vec::new(),
            behind: (0.0, 0),
            before: 0,
        }
    }

    /// The first sample that it lacks in the region that starts at `depth`, at this moment of the shutter.
    pub fn first_lacking(&self, depth: f32, moment: u32) -> u32 {
        match self.behind {
            _ if depth == 0.0 => {
                if moment == 0 {
                    self.samples
                } else {
                    self.before
                }
            }
            (last, done) => done * u32::from(last == depth),
        }
    }

    pub fn has_passed(&self, pixel: usize, index: u32) -> bool {
        self.passed.get(index as usize).is_some_and(|bits| bits >> pixel & 1 == 1)
    }

    /// Adds the sample of this `index`. One without a colour has passed through the region.
    #[inline]
    pub fn add(&mut self, pixel: usize, index: usize, color: Option<Vec4>) {
        match color {
            Some(color) => {
                self.sums[pixel] += color.as_dvec4();
                self.squares[pixel] += luminance(color.truncate()).min(1e12).powi(2);
                self.counts[pixel] += 1;
            }
            None => self.passed.resize(self.passed.len().max(index + 1), 0),
        }
        if let Some(bits) = self.passed.get_mut(index) {
            *bits = *bits & !(1 << pixel) | u64::from(color.is_none()) << pixel;
        }
    }

    pub fn add_layers(&mut self, pixel: usize, planes: &[Vec3], sighting: &Sighting) {
        for (sum, own) in self.planes[pixel * planes.len()..].iter_mut().zip(planes) {
            *sum += own.as_dvec3();
        }
        if let Some(nearest) = self.nearest.get_mut(pixel).filter(|own| sighting.place.w < own.w) {
            *nearest = sighting.place;
        }
        if let Some(seen) = self.ids.get_mut(pixel).filter(|_| sighting.ids != [0; 4]) {
            match seen.iter_mut().find(|own| own.0 == sighting.ids) {
                Some((_, count)) => *count += 1,
                None => {
                    seen.reserve_exact(1);
                    seen.push((sighting.ids, 1));
                }
            }
        }
    }

    /// Notes that the region which starts at `depth` has had `samples`, at this moment of the shutter.
    pub fn finish(&mut self, depth: f32, moment: u32, samples: u32) {
        if depth == 0.0 && moment == 0 {
            self.before = self.samples;
        }
        (self.samples, self.behind) = (self.samples.max(samples), (depth, samples));
        if self.passed.iter().all(|bits| *bits == 0) {
            self.passed = Vec::new();
        }
    }

    #[inline]
    pub fn mean(&self, pixel: usize) -> Vec4 {
        (self.sums[pixel] / f64::from(self.counts[pixel].max(1))).as_vec4()
    }

    /// That of the mean luminance, were the samples independent. One sample may be off by all of itself.
    pub fn variance(&self, pixel: usize) -> f32 {
        let (count, mean) = (self.counts[pixel] as f32, luminance(self.mean(pixel).truncate()).min(1e12));
        if count < 2.0 { mean * mean } else { (self.squares[pixel] / count - mean * mean).max(0.0) / (count - 1.0) }
    }

    /// The root mean square of the noise that a screen shows, after a `gain`, as a share of white.
    pub fn noise(&self, gain: f32) -> f32 {
        // A screen shows about the root of the light, and turns linear near black. Beyond white, the error counts relatively.
        let square = |pixel: usize| {
            let mean = gain * luminance(self.mean(pixel).truncate());
            gain * gain * self.variance(pixel) / (4.0 * (mean + 0.003).max(mean * mean))
        };
        let sampled = || (0..TILE_PIXELS).filter(|&pixel| self.counts[pixel] > 0);
        (sampled().map(square).sum::<f32>() / sampled().count().max(1) as f32).sqrt()
    }
}
