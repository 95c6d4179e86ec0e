//! Shares the samples of a film among threads.

use std::ops::{AddAssign, ControlFlow};
use std::sync::Mutex;

use rayon::prelude::*;
use shardlight_components::authored::{Filter, RenderSettings};

use crate::film::{TILE, TILE_PIXELS, Tile};
use crate::integrator::{PathStart, WAVE, Wave};
use crate::simd::on_path;
use crate::{Film, Lens, Region, Scene, SimdPath};

/// How many rays a render traced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RayCounts {
    /// Rays that looked for the closest surface.
    pub closest: u64,
    /// Rays that asked whether a light is visible.
    pub shadow: u64,
}

impl AddAssign for RayCounts {
    fn add_assign(&mut self, other: Self) {
        self.closest += other.closest;
        self.shadow += other.shadow;
    }
}

/// All that decides the samples of a picture.
#[derive(Clone)]
#[non_exhaustive]
pub struct Tracer {
    /// What is seen.
    pub scene: Scene,
    /// From where.
    pub lens: Lens,
    /// The most scattering events on a path.
    pub max_bounces: u32,
    /// The pixel filter.
    pub filter: Filter,
    /// Picks the noise pattern.
    pub seed: u64,
    /// The instruction set.
    pub simd: SimdPath,
    #[doc(hidden)]
    pub region: Region,
}

impl Tracer {
    /// A tracer on this processor's fastest path.
    pub fn new(scene: Scene, lens: Lens, settings: &RenderSettings) -> Self {
        let &RenderSettings { max_bounces, filter, seed, .. } = settings;
        Self { scene, lens, max_bounces, filter, seed, simd: SimdPath::default(), region: Region::WHOLE }
    }

    /// Brings every pixel of `film` up to `samples` samples, on the current rayon pool.
    ///
    /// The pixels are the same for any number of threads, and however many calls it takes to get there. `progress`
    /// hears of each batch of finished paths; when it breaks, the film is left with whole tiles still to do.
    ///
    /// # Panics
    /// If the lens stands in a world that the scene does not have.
    pub fn render(
        &self,
        film: &mut Film,
        samples: u32,
        progress: &(dyn Fn(u64) -> ControlFlow<()> + Sync),
    ) -> RayCounts {
        let size = [film.width(), film.height()];
        let paths_per_tile = TILE_PIXELS * samples.saturating_sub(film.samples()).max(1) as usize;
        let jobs = Mutex::new(film.tiles.chunks_mut(WAVE.div_ceil(paths_per_tile)));
        let next_job = || jobs.lock().ok()?.next();
        let work = |_| {
            let mut wave = Wave::new(self, size);
            while let Some(tiles) = next_job() {
                if progress(self.fill(&mut wave, tiles, size, samples)).is_break() {
                    break;
                }
            }
            wave.counts()
        };
        let mut total = RayCounts::default();
        let each: Vec<_> = (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).map(work).collect();
        each.into_iter().for_each(|counts| total += counts);
        total
    }

    /// Traces what `tiles` lack, a wave at a time, and returns the number of paths.
    fn fill(&self, wave: &mut Wave, tiles: &mut [Tile], [width, height]: [u32; 2], samples: u32) -> u64 {
        let (mut starts, mut paths, depth) = (Vec::with_capacity(WAVE), 0, self.region.depths.start);
        let mut flush = |starts: &mut Vec<PathStart>, tiles: &mut [Tile]| {
            on_path!(self.simd, simd => wave.trace(simd, starts));
            for (start, color) in starts.drain(..).zip(wave.results()) {
                tiles[start.target / TILE_PIXELS].add(start.target % TILE_PIXELS, start.index as usize, color);
                paths += u64::from(color.is_some());
            }
        };
        let mut lacking = Vec::new();
        for target in 0..tiles.len() * TILE_PIXELS {
            let (tile, pixel) = (&tiles[target / TILE_PIXELS], target % TILE_PIXELS);
            let (x, y) = (tile.x + pixel as u32 % TILE, tile.y + pixel as u32 / TILE);
            if x >= width || y >= height || !self.region.holds(tile) {
                continue;
            }
            let key = crate::sampler::pixel_key(x, y, self.seed);
            lacking.extend(tile.lacking(pixel, depth, samples));
            for index in lacking.drain(..) {
                starts.push(PathStart { x, y, key, index, target });
                if starts.len() == WAVE {
                    flush(&mut starts, tiles);
                }
            }
        }
        flush(&mut starts, tiles);
        tiles.iter_mut().filter(|tile| self.region.holds(tile)).for_each(|tile| tile.finish(depth, samples));
        paths
    }
}
