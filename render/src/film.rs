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
        let row = |y| corners(width).map(move |x| Tile { x, y, samples: 0, sums: [DVec4::ZERO; TILE_PIXELS] });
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
