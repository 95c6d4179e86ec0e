//! The sums of eight by eight pixels.

use std::collections::BTreeMap;

use glam::{DVec3, DVec4, Vec3, Vec4};

use super::layers::Label;
use super::luminance;

pub const TILE: u32 = 8;
pub const TILE_PIXELS: usize = (TILE * TILE) as usize;

/// The ids of an object, a material, an agent and its type. 0 is none.
pub type Ids = [u32; 4];

/// For objects, materials, agents and their types, those that have been seen, by id.
pub type Manifests = [BTreeMap<u32, Label>; 4];

/// What a camera ray has hit first.
#[derive(Clone, Copy)]
pub struct Sighting {
    /// The point and its depth.
    pub place: Vec4,
    pub ids: Ids,
}

impl Sighting {
    pub const NOTHING: Self = Self { place: Vec4::new(0.0, 0.0, 0.0, 1e10), ids: [0; 4] };
}

/// Each pixel's samples are added in a fixed order, so the sums do not depend on how work was shared.
#[derive(Clone)]
pub struct Tile {
    pub x: u32,
    pub y: u32,
    pub samples: u32,
    /// Whether it is clean enough, and gets no more samples.
    pub is_done: bool,
    pub sums: [DVec4; TILE_PIXELS],
    /// Of the luminance.
    pub squares: [f32; TILE_PIXELS],
    /// The samples in each sum, which fall short of `samples` while a frame is made in several parts.
    pub counts: [u32; TILE_PIXELS],
    /// The planes of one pixel after another.
    pub planes: Vec<DVec3>,
    /// The place of the nearest sighting of each pixel.
    pub nearest: Vec<Vec4>,
    /// For each pixel, how often it has had which ids.
    pub ids: Vec<Vec<(Ids, u32)>>,
    /// For each sample, a bit for each pixel whose ray has passed through all regions so far.
    pub passed: Vec<u64>,
    /// The depth at which the last region behind the first starts, and the samples that it has had.
    pub behind: (f32, u32),
    /// The samples that it had before the first moment of the shutter was last traced.
    pub before: u32,
    /// The last step of an exposure that it has had.
    pub step: u64,
}

impl Tile {
    pub fn new(x: u32, y: u32, planes: usize, has_places: bool, has_ids: bool) -> Self {
        Self {
            x,
            y,
            samples: 0,
            is_done: false,
            sums: [DVec4::ZERO; TILE_PIXELS],
            squares: [0.0; TILE_PIXELS],
            counts: [0; TILE_PIXELS],
            planes: vec![DVec3::ZERO; TILE_PIXELS * planes],
            nearest: vec![Sighting::NOTHING.place; if has_places { TILE_PIXELS } else { 0 }],
            ids: vec![Vec::new(); if has_ids { TILE_PIXELS } else { 0 }],
            passed: Vec::new(),
            behind: (0.0, 0),
            before: 0,
            step: 0,
        }
    }

    /// The first sample that it lacks in the region that starts at `depth`, at this moment of the shutter.
    #[inline]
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

    #[inline]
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

    #[inline]
    pub fn add_layers(&mut self, pixel: usize, planes: &[Vec3], sighting: &Sighting) {
        for (sum, own) in self.planes[pixel * planes.len()..].iter_mut().zip(planes) {
            *sum += own.as_dvec3();
        }
        self.add_place(pixel, sighting.place);
        self.add_ids(pixel, sighting.ids, 1);
    }

    #[inline]
    fn add_place(&mut self, pixel: usize, place: Vec4) {
        if let Some(nearest) = self.nearest.get_mut(pixel).filter(|own| place.w < own.w) {
            *nearest = place;
        }
    }

    #[inline]
    fn add_ids(&mut self, pixel: usize, ids: Ids, times: u32) {
        if let Some(seen) = self.ids.get_mut(pixel).filter(|_| ids != [0; 4]) {
            match seen.iter_mut().find(|own| own.0 == ids) {
                Some((_, count)) => *count = count.saturating_add(times),
                None => {
                    seen.reserve_exact(1);
                    seen.push((ids, times));
                }
            }
        }
    }

    /// Whether `other` is at the same place, and has the same layers.
    pub fn is_like(&self, other: &Self) -> bool {
        let shape = |own: &Self| (own.x, own.y, own.planes.len(), own.nearest.len(), own.ids.len());
        shape(self) == shape(other)
    }

    /// Adds the samples of a finished tile that is like it.
    pub fn absorb(&mut self, other: &Self) {
        self.samples = self.samples.max(other.samples);
        self.planes.iter_mut().zip(&other.planes).for_each(|(sum, own)| *sum += *own);
        for pixel in 0..TILE_PIXELS {
            self.sums[pixel] += other.sums[pixel];
            self.squares[pixel] += other.squares[pixel];
            self.counts[pixel] = self.counts[pixel].saturating_add(other.counts[pixel]);
            other.nearest.get(pixel).into_iter().for_each(|place| self.add_place(pixel, *place));
            other.ids.get(pixel).into_iter().flatten().for_each(|&(ids, times)| self.add_ids(pixel, ids, times));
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
