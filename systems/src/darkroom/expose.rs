//! Traces a frame as its settings ask: over the shutter, in tiles, to a noise target and within a time limit.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use shardlight_assets::Problem;
use shardlight_assets::film::{Piece, Record};
use shardlight_components::authored::RenderSettings;
use shardlight_components::data::layers::Window;
use shardlight_render::{Film, SimdPath, Tracer};

use super::exposure::{self, Exposure};
use crate::extract::Extracted;
use crate::library::Library;
use crate::{Clock, Stage};

/// The samples at which noise is first judged. Fewer miss too many rare paths.
const FIRST_CHECK: u32 = 16;

/// Follows an exposure, and can end it.
pub struct Watch<'a> {
    pub simd: SimdPath,
    /// Hears of finished paths. In the end they come to all that were left, traced or not. Once it breaks, it must go on
    /// doing so. Every thread calls it after each batch, so it must not wait for a lock.
    pub advance: &'a (dyn Fn(u64) -> ControlFlow<()> + Sync),
    /// Hears the name of a facade, and the share of its capture that is done.
    pub capturing: &'a dyn Fn(&str, f64) -> ControlFlow<()>,
    /// Sees the film after each pass. With it, the first passes are short.
    pub show: Option<&'a dyn Fn(&Film)>,
    pub checkpoints: Option<Checkpoints<'a>>,
}

/// Sees the exposure now and then, in a state that it can go on from.
pub struct Checkpoints<'a> {
    pub every: Duration,
    pub keep: &'a dyn Fn(&Exposure),
}

impl Default for Watch<'_> {
    fn default() -> Self {
        let (advance, capturing) = (&|_| ControlFlow::Continue(()), &|_: &str, _| ControlFlow::Continue(()));
        Self { simd: SimdPath::default(), advance, capturing, show: None, checkpoints: None }
    }
}

pub trait Exposing {
    /// The pixels that the settings ask for.
    fn window(&self) -> Window;

    /// An exposure without samples, for a piece of the frame of the last [`Stage::go_to`].
    fn begin(&self, piece: Piece) -> Result<Exposure, Problem>;

    /// Traces what such an exposure lacks, unless the watch breaks. After this, the stage needs another [`Stage::go_to`].
    fn go_on(&mut self, exposure: &mut Exposure, watch: &Watch) -> Result<ControlFlow<()>, Problem>;

    /// Both, for the whole frame.
    fn expose(&mut self, watch: &Watch) -> Result<Exposure, Problem> {
        let mut exposure = self.begin(Piece::default())?;
        self.go_on(&mut exposure, watch).map(|_| exposure)
    }
}

/// The next of 16, 24, 32, 48, 64, 96 and so on after `done`.
fn next_check(done: u32) -> u32 {
    if done < FIRST_CHECK { FIRST_CHECK } else { (done + 1).next_multiple_of(1 << (done.ilog2() - 1)) }
}

impl Exposing for Stage {
    fn window(&self) -> Window {
        exposure::window(self.settings())
    }

    fn begin(&self, piece: Piece) -> Result<Exposure, Problem> {
        piece.suits(self.settings(), &self.source())?;
        let (frame, groups) = (self.world().resource::<Clock>().frame, &self.world().resource::<Extracted>().groups);
        let record =
            Record { scene: self.document(), frame: frame as i32, piece, groups: groups.clone(), ..Record::default() };
        let mut exposure = Exposure::new(record, &self.source())?;
        self.note_files(&mut exposure);
        Ok(exposure)
    }

    fn go_on(&mut self, exposure: &mut Exposure, watch: &Watch) -> Result<ControlFlow<()>, Problem> {
        if self.finish_facades(watch.capturing)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
        self.holding_facades(|stage| stage.add_samples(exposure, watch))
    }
}

/// What lasts from one call of a tracer to the next.
struct Sitting<'a> {
    watch: &'a Watch<'a>,
    traced: AtomicU64,
    last_kept: Instant,
}

impl Sitting<'_> {
    /// Brings the film to the end of its pass in the region of `tracer`, with a pause for each checkpoint.
    fn trace(&mut self, tracer: &Tracer, exposure: &mut Exposure) -> ControlFlow<()> {
        let Watch { advance, show, checkpoints, .. } = self.watch;
        loop {
            let (start, due) =
                (Instant::now(), checkpoints.as_ref().and_then(|own| self.last_kept.checked_add(own.every)));
            let is_due = || due.is_some_and(|own| Instant::now() >= own);
            exposure.rays += tracer.render(&mut exposure.film, exposure.record.goal, &|paths| {
                self.traced.fetch_add(paths, Ordering::Relaxed);
                advance(paths)?;
                if is_due() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            exposure.tracing += start.elapsed();
            show.inspect(|show| show(&exposure.film));
            advance(0)?;
            let Some(own) = checkpoints.as_ref().filter(|_| is_due()) else { return ControlFlow::Continue(()) };
            (own.keep)(exposure);
            self.last_kept = Instant::now();
            if !tracer.has_work(&exposure.film) {
                return ControlFlow::Continue(());
            }
        }
    }
}

impl Stage {
    fn note_files(&self, exposure: &mut Exposure) {
        for stamp in self.world().resource::<Library>().stamps() {
            exposure.stamps.entry(stamp.file().into()).or_insert_with(|| stamp.clone());
        }
    }

    /// A pass makes the scene anew for each moment and each tile, so with several of those the passes are as long as can be.
    /// One that was broken off starts again, and its tiles know which of its steps they have had.
    fn add_samples(&mut self, exposure: &mut Exposure, watch: &Watch) -> Result<ControlFlow<()>, Problem> {
        let (settings, frame, start) =
            (self.settings().clone(), self.world().resource::<Clock>().frame, Instant::now());
        let RenderSettings { noise, time_limit, shutter, .. } = settings;
        let (samples, paths) = (exposure.record.piece.samples(settings.samples).end, exposure.paths_left());
        let moments = if shutter > 0.0 { settings.shutter_steps } else { 1 };
        let mut sitting = Sitting { watch, traced: AtomicU64::new(0), last_kept: start };
        let (is_one_scene, mut seconds_per_sample) = (moments == 1 && !self.is_tiled(), None);
        while exposure.record.done < samples {
            let (done, is_new) = (exposure.record.done, exposure.record.goal == exposure.record.done);
            let mut more = if noise.is_some() { next_check(done).min(samples) - done } else { samples - done };
            if is_one_scene {
                more = more.min(if watch.show.is_some() { done.clamp(1, 16) } else { (samples / 8).clamp(16, 256) });
            }
            if let Some(limit) = time_limit {
                let left = limit - start.elapsed().as_secs_f64();
                more = seconds_per_sample.map_or(1, |each: f64| more.min(3 * done).min((left / each) as u32));
            }
            if more == 0 {
                break;
            }
            let goal = if is_new { done + more } else { exposure.record.goal };
            let (pass, mut step) = (Instant::now(), u64::from(goal) << 32);
            exposure.record.goal = goal;
            for moment in 0..moments {
                if moments > 1 {
                    self.go_to(frame + shutter * ((f64::from(moment) + 0.5) / f64::from(moments) - 0.5))?;
                    self.note_files(exposure);
                }
                let tiles = self.for_each_tile(|mut tracer| {
                    step += 1;
                    (tracer.simd, tracer.moment, tracer.step) = (watch.simd, [moment, moments], step);
                    exposure.stats = tracer.scene.stats();
                    sitting.trace(&tracer, exposure)
                })?;
                exposure.tiles = exposure.tiles.max(tiles);
                if (watch.advance)(0).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            exposure.record.done = goal;
            seconds_per_sample = is_new.then(|| pass.elapsed().as_secs_f64() / f64::from(more));
            let gain = settings.exposure.at(frame).exp2() as f32;
            if noise.is_some_and(|target| goal == next_check(done) && exposure.film.retire(target as f32, gain)) {
                break;
            }
        }
        _ = (watch.advance)(paths.saturating_sub(sitting.traced.into_inner()));
        Ok(ControlFlow::Continue(()))
    }
}
