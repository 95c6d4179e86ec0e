//! The sums of a picture's samples.

use glam::{DVec4, Vec4};

pub(crate) const TILE: u32 = 8;
pub(crate) const TILE_PIXELS: usize = (TILE * TILE) as usize;

#[derive(Clone)]
pub(crate) struct Tile {
    pub x: u32,
    pub y: u32,
    pub samples: u32,
    /// Each pixel's samples are added in the order of their index, so the sums do not depend on how work was shared.
    pub sums: [DVec4; TILE_PIXELS],
    /// For each sample, a bit for each pixel whose ray has passed through all regions so far.
    passed: Vec<u64>,
    /// The depth at which the last region behind the first starts, and the samples that it has had.
    behind: (f32, u32),
}

impl Tile {
    /// The samples up to `samples` that `pixel` lacks in the region that starts at `depth`.
    pub fn lacking(&self, pixel: usize, depth: f32, samples: u32) -> impl Iterator<Item = u32> {
        let first = match self.behind {
            _ if depth == 0.0 => self.samples,
            (last, done) => done * u32::from(last == depth),
        };
        let has_passed = move |index: u32| self.passed.get(index as usize).is_some_and(|bits| bits >> pixel & 1 == 1);
        (first..samples).filter(move |&index| depth == 0.0 || has_passed(index))
    }

    /// Adds the sample of this `index`. One without a colour has passed through the region.
    #[inline]
    pub fn add(&mut self, pixel: usize, index: usize, color: Option<Vec4>) {
        match color {
            Some(color) => self.sums[pixel] += color.as_dvec4(),
            None => self.passed.resize(self.passed.len().max(index + 1), 0),
        }
        if let Some(bits) = self.passed.get_mut(index) {
            *bits = *bits & !(1 << pixel) | u64::from(color.is_none()) << pixel;
        }
    }

    /// Notes that the region which starts at `depth` has had `samples`.
    pub fn finish(&mut self, depth: f32, samples: u32) {
        (self.samples, self.behind) = (self.samples.max(samples), (depth, samples));
        if self.passed.iter().all(|bits| *bits == 0) {
            self.passed = Vec::new();
        }
    }
}

/// A picture in the making.
#[derive(Clone)]
pub struct Film {
    width: u32,
    height: u32,
    pub(crate) tiles: Vec<Tile>,
}

impl Film {
    /// A film without samples.
    pub fn new(width: u32, height: u32) -> Self {
        let corners = |length: u32| (0..length).step_by(TILE as usize);
        let tile =
            |x, y| Tile { x, y, samples: 0, sums: [DVec4::ZERO; TILE_PIXELS], passed: Vec::new(), behind: (0.0, 0) };
        let row = |y| corners(width).map(move |x| tile(x, y));
        Self { width, height, tiles: corners(height).flat_map(row).collect() }
    }

    /// In pixels.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// In pixels.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// The number of samples that every pixel has.
    pub fn samples(&self) -> u32 {
        self.tiles.iter().map(|tile| tile.samples).min().unwrap_or(0)
    }

    /// Linear red, green and blue, and the share of the pixel that geometry or a background covers.
    pub fn pixel(&self, x: u32, y: u32) -> Vec4 {
        let tile = &self.tiles[(y / TILE) as usize * self.width.div_ceil(TILE) as usize + (x / TILE) as usize];
        (tile.sums[(y % TILE * TILE + x % TILE) as usize] / f64::from(tile.samples.max(1))).as_vec4()
    }

    /// All pixels, row by row from the top.
    pub fn pixels(&self) -> Vec<Vec4> {
        (0..self.height).flat_map(|y| (0..self.width).map(move |x| self.pixel(x, y))).collect()
    }
}
