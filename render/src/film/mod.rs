//! The sums of a picture's samples.

mod layers;

use std::sync::Arc;

use glam::Vec4;
use rayon::prelude::*;
use shardlight_components::data::layers::Window;
pub(crate) use shardlight_components::data::tile::{Manifests, Sighting, TILE, TILE_PIXELS, Tile};

pub use layers::Guides;

use crate::Plan;

/// A tile that is clean goes on while one beside it has this many times the noise that is wanted, since it may only have
/// missed the rare paths that the other has found.
const NOISY_NEIGHBOUR: f32 = 1.5;

/// A picture in the making.
#[derive(Clone)]
pub struct Film {
    pub(crate) window: Window,
    pub(crate) plan: Arc<Plan>,
    /// Those that touch the window, row by row.
    pub(crate) tiles: Vec<Tile>,
    across: usize,
    pub(crate) manifests: Manifests,
}

impl Film {
    /// A film without samples.
    pub fn new(width: u32, height: u32) -> Self {
        Self::planned(Window::whole([width, height]), Plan::default())
    }

    /// One with layers, and with pixels only in `window`.
    #[doc(hidden)]
    pub fn planned(window: Window, plan: Plan) -> Self {
        let corners = |axis: usize| {
            (window.corner[axis] / TILE * TILE..window.corner[axis] + window.size[axis]).step_by(TILE as usize)
        };
        let tile = |(x, y)| Tile::new(x, y, plan.planes(), plan.has_depth || plan.has_position, plan.has_ids);
        let tiles = corners(1).flat_map(|y| corners(0).map(move |x| (x, y))).map(tile).collect();
        Self { window, plan: Arc::new(plan), tiles, across: corners(0).len(), manifests: Manifests::default() }
    }

    /// In pixels.
    pub fn width(&self) -> u32 {
        self.window.picture[0]
    }

    /// In pixels.
    pub fn height(&self) -> u32 {
        self.window.picture[1]
    }

    #[doc(hidden)]
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The tiles, row by row, and the names of the ids in them.
    #[doc(hidden)]
    pub fn sums(&self) -> (&[Tile], &Manifests) {
        (&self.tiles, &self.manifests)
    }

    #[doc(hidden)]
    pub fn sums_mut(&mut self) -> (&mut [Tile], &mut Manifests) {
        (&mut self.tiles, &mut self.manifests)
    }

    /// The number of samples that every pixel has.
    pub fn samples(&self) -> u32 {
        self.tiles.iter().map(|tile| tile.samples).min().unwrap_or(0)
    }

    /// The number of samples that a pixel has on average.
    #[doc(hidden)]
    pub fn mean_samples(&self) -> f64 {
        let all = self.tiles.iter().flat_map(|tile| tile.counts).map(u64::from).sum::<u64>();
        all as f64 / self.window.area().max(1) as f64
    }

    /// The tile of a pixel of the window, and its place in that.
    #[inline]
    fn find(&self, x: u32, y: u32) -> (&Tile, usize) {
        let [left, top] = self.window.corner.map(|own| own / TILE);
        let tile = &self.tiles[(y / TILE - top) as usize * self.across + (x / TILE - left) as usize];
        (tile, (y % TILE * TILE + x % TILE) as usize)
    }

    /// Linear red, green and blue, and the share of the pixel that geometry or a background covers.
    pub fn pixel(&self, x: u32, y: u32) -> Vec4 {
        self.window.index(x, y).map(|_| self.find(x, y)).map_or(Vec4::ZERO, |(tile, pixel)| tile.mean(pixel))
    }

    /// All pixels, row by row from the top.
    pub fn pixels(&self) -> Vec<Vec4> {
        (0..self.height()).flat_map(|y| (0..self.width()).map(move |x| self.pixel(x, y))).collect()
    }

    /// Gives no more samples to the tiles whose noise, after a `gain`, is below `target`. Returns whether that is all.
    #[doc(hidden)]
    pub fn retire(&mut self, target: f32, gain: f32) -> bool {
        let noise: Vec<_> = self.tiles.par_iter().map(|tile| tile.noise(gain)).collect();
        let (across, down) = (self.across, self.tiles.len() / self.across.max(1));
        let near = |at: usize, count: usize| at.saturating_sub(1)..count.min(at + 2);
        for (index, tile) in self.tiles.iter_mut().enumerate() {
            let mut around =
                near(index / across, down).flat_map(|y| near(index % across, across).map(move |x| y * across + x));
            tile.is_done |= noise[index] <= target && around.all(|other| noise[other] <= NOISY_NEIGHBOUR * target);
        }
        self.tiles.iter().all(|tile| tile.is_done)
    }
}
