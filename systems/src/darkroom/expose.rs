//! Traces a frame as its settings ask: over the shutter, in tiles, to a noise target and within a time limit.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use shardlight_assets::Problem;
use shardlight_components::authored::RenderSettings;
use shardlight_components::data::layers::Window;
use shardlight_render::{Film, Plan, RayCounts, SceneStats, SimdPath};

use crate::extract::Extracted;
use crate::{Clock, Stage};

/// The samples at which noise is first judged. Fewer miss too many rare paths.
const FIRST_CHECK: u32 = 16;

/// Each is 24 bytes, so this is 48 GiB.
const MOST_LAYER_PIXELS: u64 = 1 << 31;

/// Follows an exposure, and can end it.
pub struct Watch<'a> {
    pub simd: SimdPath,
    /// Hears of finished paths. In the end they come to every sample of every pixel, traced or not.
    pub advance: &'a (dyn Fn(u64) -> ControlFlow<()> + Sync),
    /// Hears the name of a facade, and the share of its capture that is done.
    pub capturing: &'a dyn Fn(&str, f64) -> ControlFlow<()>,
    /// Sees the film after each pass. With it, the first passes are short.
    pub show: Option<&'a dyn Fn(&Film)>,
}

impl Default for Watch<'_> {
    fn default() -> Self {
        let (advance, capturing) = (&|_| ControlFlow::Continue(()), &|_: &str, _| ControlFlow::Continue(()));
        Self { simd: SimdPath::default(), advance, capturing, show: None }
    }
}

pub struct Exposure {
    pub film: Film,
    pub rays: RayCounts,
    /// Without the time that making scenes has taken.
    pub tracing: Duration,
    pub tiles: usize,
    /// Those of the last scene that was traced.
    pub stats: SceneStats,
}

pub trait Exposing {
    /// The pixels that the settings ask for.
    fn window(&self) -> Window;

    /// Traces the frame of the last [`Stage::go_to`]. After this, the stage needs another.
    fn expose(&mut self, watch: &Watch) -> Result<Exposure, Problem>;
}

/// The next of 16, 24, 32, 48, 64, 96 and so on after `done`.
fn next_check(done: u32) -> u32 {
    if done < FIRST_CHECK { FIRST_CHECK } else { (done + 1).next_multiple_of(1 << (done.ilog2() - 1)) }
}

impl Exposing for Stage {
    fn window(&self) -> Window {
        let (settings, whole) = (self.settings(), Window::whole([self.settings().width, self.settings().height]));
        settings.crop.map_or(whole, |[left, top, width, height]| Window {
            corner: [left, top],
            size: [width, height],
            ..whole
        })
    }

    fn expose(&mut self, watch: &Watch) -> Result<Exposure, Problem> {
        let mut exposure = Exposure {
            film: self.film()?,
            rays: RayCounts::default(),
            tracing: Duration::ZERO,
            tiles: 1,
            stats: SceneStats::default(),
        };
        if self.finish_facades(watch.capturing)?.is_continue() {
            self.holding_facades(|stage| stage.add_samples(&mut exposure, watch))?;
        }
        Ok(exposure)
    }
}

impl Stage {
    fn film(&self) -> Result<Film, Problem> {
        let (settings, groups, window) = (self.settings(), &self.world().resource::<Extracted>().groups, self.window());
        let plan = Plan::new(&settings.layers, groups, settings.denoise, settings.occlusion_distance as f32);
        let (planes, area) = (plan.planes() as u64, window.area() as u64);
        if planes * area > MOST_LAYER_PIXELS {
            let cause =
                format!("{planes} layers of {area} pixels are more than the limit of {MOST_LAYER_PIXELS} together");
            return Err(Problem::new(self.source(), cause)
                .at("render.layers")
                .help(Some("use fewer groups, or do not split them")));
        }
        Ok(Film::planned(window, plan))
    }

    /// A pass makes the scene anew for each moment and each tile, so with several of those the passes are as long as can be.
    fn add_samples(&mut self, exposure: &mut Exposure, watch: &Watch) -> Result<(), Problem> {
        let (settings, frame, start) =
            (self.settings().clone(), self.world().resource::<Clock>().frame, Instant::now());
        let RenderSettings { samples, noise, time_limit, shutter, .. } = settings;
        let (moments, traced) = (if shutter > 0.0 { settings.shutter_steps } else { 1 }, AtomicU64::new(0));
        let advance = |paths| {
            traced.fetch_add(paths, Ordering::Relaxed);
            (watch.advance)(paths)
        };
        let (is_one_scene, mut done, mut seconds_per_sample) = (moments == 1 && !self.is_tiled(), 0, f64::INFINITY);
        while done < samples {
            let mut more = if noise.is_some() { next_check(done).min(samples) - done } else { samples - done };
            if is_one_scene {
                more = more.min(if watch.show.is_some() { done.clamp(1, 16) } else { (samples / 8).clamp(16, 256) });
            }
            if let Some(limit) = time_limit {
                let affordable = (limit - start.elapsed().as_secs_f64()) / seconds_per_sample;
                more = if done == 0 { 1 } else { more.min(3 * done).min(affordable as u32) };
            }
            if more == 0 {
                break;
            }
            let pass = Instant::now();
            for moment in 0..moments {
                if moments > 1 {
                    self.go_to(frame + shutter * ((f64::from(moment) + 0.5) / f64::from(moments) - 0.5))?;
                }
                let tiles = self.for_each_tile(|mut tracer| {
                    let start = Instant::now();
                    (tracer.simd, tracer.moment, exposure.stats) =
                        (watch.simd, [moment, moments], tracer.scene.stats());
                    exposure.rays += tracer.render(&mut exposure.film, done + more, &advance);
                    exposure.tracing += start.elapsed();
                    watch.show.inspect(|show| show(&exposure.film));
                    advance(0)
                })?;
                exposure.tiles = exposure.tiles.max(tiles);
                if advance(0).is_break() {
                    return Ok(());
                }
            }
            let is_check = done + more == next_check(done);
            (done, seconds_per_sample) = (done + more, pass.elapsed().as_secs_f64() / f64::from(more));
            let gain = settings.exposure.at(frame).exp2() as f32;
            if noise.is_some_and(|target| is_check && exposure.film.retire(target as f32, gain)) {
                break;
            }
        }
        _ = advance((self.window().area() as u64 * u64::from(samples)).saturating_sub(traced.load(Ordering::Relaxed)));
        Ok(())
    }
}
