//! Shares the samples of a film among threads.

use std::ops::{AddAssign, ControlFlow};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use shardlight_components::authored::{Filter, RenderSettings};

use shardlight_components::data::layers::Window;

use crate::film::{TILE, TILE_PIXELS, Tile};
use crate::integrator::{PathStart, WAVE, Wave};
use crate::sampler::{Purpose, pixel_key, single};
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
    /// The most that one light may add to a sample, once it has been scattered.
    pub clamp: Option<f32>,
    #[doc(hidden)]
    pub region: Region,
    /// Which of how many parts of the shutter this scene is. Each takes its share of the samples, and all must be rendered in
    /// order, each with one call for the same number of samples.
    #[doc(hidden)]
    pub moment: [u32; 2],
    /// Unless it is 0, this rises from call to call, and tiles that have had it are left out. That lets a call go on after a
    /// break.
    #[doc(hidden)]
    pub step: u64,
    /// For each pixel of the picture, the depth at which its rays start. At infinity it gets no samples.
    #[doc(hidden)]
    pub starts: Option<Arc<[f32]>>,
}

impl Tracer {
    /// A tracer on this processor's fastest path.
    pub fn new(scene: Scene, lens: Lens, settings: &RenderSettings) -> Self {
        let &RenderSettings { max_bounces, filter, seed, .. } = settings;
        Self {
            scene,
            lens,
            max_bounces,
            filter,
            seed,
            simd: SimdPath::default(),
            clamp: settings.clamp.map(|own| own as f32),
            region: Region::WHOLE,
            moment: [0, 1],
            step: 0,
            starts: None,
        }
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
        let (Film { window, plan, tiles, manifests, .. }, [moment, moments]) = (film, self.moment);
        let mut due = Vec::from_iter(tiles.iter_mut().filter(|tile| self.is_due(tile)));
        let first = due.iter().map(|tile| tile.first_lacking(0.0, moment)).min().unwrap_or(0);
        let paths_per_tile = (TILE_PIXELS * samples.saturating_sub(first).max(1) as usize).div_ceil(moments as usize);
        let jobs = Mutex::new(due.chunks_mut(WAVE.div_ceil(paths_per_tile)));
        let next_job = || jobs.lock().ok()?.next();
        let work = |_| {
            let mut wave = Wave::new(self, window.picture, plan);
            while let Some(tiles) = next_job() {
                if progress(self.fill(&mut wave, tiles, window, samples)).is_break() {
                    break;
                }
            }
            wave.finish()
        };
        let mut total = RayCounts::default();
        let each: Vec<_> = (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).map(work).collect();
        for (counts, seen) in each {
            total += counts;
            manifests.iter_mut().zip(seen).for_each(|(all, own)| all.extend(own));
        }
        total
    }

    fn is_due(&self, tile: &Tile) -> bool {
        !tile.is_done && self.region.holds(tile) && (self.step == 0 || tile.step < self.step)
    }

    /// Whether any tile of `film` has not had its step.
    #[doc(hidden)]
    pub fn has_work(&self, film: &Film) -> bool {
        film.tiles.iter().any(|tile| self.is_due(tile))
    }

    /// Traces what `tiles` lack, a wave at a time, and returns the number of paths.
    fn fill(&self, wave: &mut Wave, tiles: &mut [&mut Tile], window: &Window, samples: u32) -> u64 {
        let (mut starts, mut paths) = (Vec::with_capacity(WAVE), 0);
        let (depth, [moment, moments]) = (self.region.depths.start, self.moment);
        let mut flush = |starts: &mut Vec<PathStart>, tiles: &mut [&mut Tile]| {
            on_path!(self.simd, simd => wave.trace(simd, starts));
            for (path, (start, color)) in starts.drain(..).zip(wave.results()).enumerate() {
                let (tile, pixel) = (&mut tiles[start.target / TILE_PIXELS], start.target % TILE_PIXELS);
                tile.add(pixel, start.index as usize, color);
                if let Some((planes, sighting)) = wave.layers(path) {
                    tile.add_layers(pixel, planes, sighting);
                }
                paths += u64::from(color.is_some());
            }
        };
        for target in 0..tiles.len() * TILE_PIXELS {
            let (number, pixel) = (target / TILE_PIXELS, target % TILE_PIXELS);
            let (x, y) = (tiles[number].x + pixel as u32 % TILE, tiles[number].y + pixel as u32 / TILE);
            if window.index(x, y).is_none() || self.start_of(x, y, window.picture[0]) == f32::INFINITY {
                continue;
            }
            let key = pixel_key(x, y, self.seed);
            for index in tiles[number].first_lacking(depth, moment)..samples {
                let is_now =
                    || moments == 1 || (single(key, index, Purpose::Time, 0) * moments as f32) as u32 == moment;
                if if depth == 0.0 { is_now() } else { tiles[number].has_passed(pixel, index) } {
                    starts.push(PathStart { x, y, key, index, target });
                }
                if starts.len() == WAVE {
                    flush(&mut starts, tiles);
                }
            }
        }
        flush(&mut starts, tiles);
        for tile in tiles {
            tile.finish(depth, moment, samples);
            tile.step = self.step;
        }
        paths
    }

    /// The depth at which the rays of a pixel start.
    pub(crate) fn start_of(&self, x: u32, y: u32, width: u32) -> f32 {
        self.starts.as_ref().map_or(self.region.depths.start, |all| all[y as usize * width as usize + x as usize])
    }
}
