//! A final render. It has a world of its own, so that editing can go on, and takes the steps that `shardlight render` does.

use std::borrow::Cow;
use std::ops::{ControlFlow, RangeInclusive};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::time::{Duration, Instant};

use egui::ColorImage;
use shardlight_assets::film::Piece;
use shardlight_assets::sequence::numbered;
use shardlight_assets::{Problem, files};
use shardlight_components::authored::RenderSettings;
use shardlight_components::data::layers::{Gains, Layered};
use shardlight_render::Film;
use shardlight_systems::Stage;
use shardlight_systems::darkroom::{Checkpoints, Cleaner, Development, Exposing, Exposure, Watch};
use shardlight_systems::editing::Editing;

use super::develop::Screen;
use super::{Engine, Request};
use crate::checkpoint::{Checkpoint, Resuming, USUAL_SECONDS};
use crate::editor::document::Draft;
use crate::editor::notices::Notices;
use crate::editor::workers::{self, Urgency};
use crate::output;

/// The longest side of the image that the window gets.
const LARGEST_SHOWN: u32 = 2048;

/// What to render.
#[derive(Clone, Debug, PartialEq)]
pub enum Shot {
    /// One frame, which is kept for looking at and saving.
    Still(i32),
    /// Frames that are each written to `output`, in which `#` stands for their number.
    Frames { frames: RangeInclusive<i32>, output: PathBuf },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum JobEnd {
    Finished,
    Cancelled,
    Failed,
}

enum Order {
    /// Shows and saves the picture with the exposure and view transform of these, and with this mix of its lights.
    Regrade(Box<RenderSettings>, Gains),
    Save(PathBuf),
}

enum News {
    Picture { image: Arc<ColorImage>, frame: i32, samples: u32, cleaner: Option<Cleaner> },
    Wrote(PathBuf),
    Warning(Problem),
    Failure(Problem),
    End(JobEnd),
}

#[derive(Default)]
struct Shared {
    cancelled: AtomicBool,
    paths: AtomicU64,
    /// The thousandths that are done of the facade that is being captured.
    captured: AtomicU32,
}

pub struct Job {
    pub image: Option<Arc<ColorImage>>,
    /// The frame and the samples of `image`.
    pub frame: i32,
    pub samples: u32,
    /// What has denoised `image`.
    pub cleaner: Option<Cleaner>,
    pub end: Option<JobEnd>,
    pub elapsed: Duration,
    pub is_written: bool,
    graded_as: (RenderSettings, Gains),
    /// The mixes that have been written to the lights since it started.
    kept: Gains,
    all_paths: f64,
    start: Instant,
    shared: Arc<Shared>,
    orders: Sender<Order>,
    news: Receiver<News>,
}

impl Job {
    /// Renders `draft`, which must be the last that `engine` was sent.
    pub fn start(engine: &Engine, draft: &Draft, shot: Shot, window: egui::Context) -> Self {
        let ((orders, inbox), (outbox, news)) = (mpsc::channel(), mpsc::channel());
        let (shared, settings) = (Arc::new(Shared::default()), draft.header.render.clone());
        let (frames, output) = match shot {
            Shot::Still(frame) => (frame..=frame, None),
            Shot::Frames { frames, output } => (frames, Some(output)),
        };
        let [_, _, width, height] = settings.crop.unwrap_or([0, 0, settings.width, settings.height]);
        let all_paths = [width, height, settings.samples].map(f64::from).iter().product::<f64>();
        let (all_paths, frame) =
            (all_paths * (f64::from(frames.end().abs_diff(*frames.start())) + 1.0), *frames.start());
        let worker = Worker {
            shared: shared.clone(),
            outbox,
            window,
            settings: settings.clone(),
            gains: Gains::new(),
            last: None,
        };
        let draft = draft.clone();
        engine.send(Request::Run(Box::new(move |stage| {
            let stage = stage.successor(draft.scene(), &draft.source);
            workers::spawn("render", Urgency::Background, move || worker.serve(stage, frames, output, &inbox));
        })));
        let (start, elapsed) = (Instant::now(), Duration::ZERO);
        Self {
            image: None,
            frame,
            samples: 0,
            end: None,
            is_written: false,
            elapsed,
            graded_as: (settings, Gains::new()),
            kept: Gains::new(),
            cleaner: None,
            all_paths,
            start,
            shared,
            orders,
            news,
        }
    }

    /// From 0 to 1.
    pub fn progress(&self) -> f64 {
        self.shared.paths.load(Ordering::Relaxed) as f64 / self.all_paths
    }

    /// The share that is done of a facade that is being captured.
    pub fn capturing(&self) -> Option<f32> {
        Some(self.shared.captured.load(Ordering::Relaxed) as f32 / 1000.0).filter(|share| *share > 0.0)
    }

    /// Goes on showing `gains` after the mixer has let go of them.
    pub fn keep_mix(&mut self, gains: &Gains) {
        self.kept = self.with_kept(gains.clone());
    }

    fn with_kept(&self, mut gains: Gains) -> Gains {
        self.kept.iter().for_each(|(group, gain)| *gains.entry(group.clone()).or_insert(glam::Vec3::ONE) *= gain);
        gains
    }

    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Ordering::Relaxed);
    }

    pub fn save(&self, file: PathBuf) {
        self.orders.send(Order::Save(file)).ok();
    }

    /// Takes in the thread's news. A finished picture follows the exposure and the view transform of `settings`, and the
    /// `gains` if it has light layers.
    pub fn poll(&mut self, settings: &RenderSettings, gains: Gains, notices: &mut Notices) {
        let (gains, (old, old_gains)) = (self.with_kept(gains), &self.graded_as);
        if self.end.is_none() {
            self.elapsed = self.start.elapsed();
        } else if (&settings.exposure, settings.view, &gains) != (&old.exposure, old.view, old_gains) {
            self.graded_as = (settings.clone(), gains.clone());
            self.orders.send(Order::Regrade(Box::new(settings.clone()), gains)).ok();
        }
        loop {
            match self.news.try_recv() {
                Ok(News::Picture { image, frame, samples, cleaner }) => {
                    (self.image, self.frame, self.samples, self.cleaner) = (Some(image), frame, samples, cleaner);
                }
                Ok(News::Wrote(file)) => {
                    self.is_written = true;
                    notices.inform(format!("Wrote {}", files::shown(&file)));
                }
                Ok(News::Warning(problem)) => notices.warn(problem),
                Ok(News::Failure(problem)) => notices.error(problem),
                Ok(News::End(end)) => self.end = Some(end),
                Err(TryRecvError::Disconnected) if self.end.is_none() => {
                    notices.error("The render has stopped on a fault in Shardlight.");
                    self.end = Some(JobEnd::Failed);
                }
                Err(_) => return,
            }
        }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.cancel();
    }
}

struct Worker {
    shared: Arc<Shared>,
    outbox: Sender<News>,
    window: egui::Context,
    settings: RenderSettings,
    gains: Gains,
    last: Option<Finished>,
}

/// A frame that is traced no further.
struct Finished {
    picture: Layered,
    frame: i32,
    samples: u32,
    cleaner: Option<Cleaner>,
}

impl Worker {
    fn tell(&self, news: News) {
        self.outbox.send(news).ok();
        self.window.request_repaint();
    }

    fn serve(mut self, stage: Stage, frames: RangeInclusive<i32>, output: Option<PathBuf>, inbox: &Receiver<Order>) {
        let end = self.render(stage, frames, output.as_deref()).unwrap_or_else(|problem| {
            self.tell(News::Failure(problem));
            JobEnd::Failed
        });
        self.tell(News::End(end));
        while let Ok(first) = inbox.recv() {
            for order in [first].into_iter().chain(inbox.try_iter()) {
                match order {
                    Order::Regrade(settings, gains) => (self.settings, self.gains) = (*settings, gains),
                    Order::Save(file) => self.write(&file).unwrap_or_else(|problem| self.tell(News::Failure(problem))),
                }
            }
            self.show_last();
        }
    }

    fn render(
        &mut self,
        mut stage: Stage,
        frames: RangeInclusive<i32>,
        output: Option<&Path>,
    ) -> Result<JobEnd, Problem> {
        output.map(|file| output::check_name(file).map_err(|cause| Problem::new(file, cause))).transpose()?;
        stage.go_to_still()?;
        let shared = self.shared.clone();
        let is_cancelled = || workers::look_up(&shared.cancelled);
        let count = |paths| {
            shared.paths.fetch_add(paths, Ordering::Relaxed);
            if is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let cleaner = Cleaner::of(&self.settings).map_err(|cause| Problem::new("render.denoiser", cause))?;
        let capturing = |_: &str, share: f64| {
            shared.captured.store((1000.0 * share) as u32 % 1000, Ordering::Relaxed);
            count(0)
        };
        for frame in frames {
            let file = output.map(|output| numbered(output, frame));
            file.as_deref().map(files::check_writable).transpose()?;
            stage.go_to(frame.into())?;
            let samples = |film: &Film| film.mean_samples().round() as u32;
            let show = |film: &Film| {
                self.show([film.width(), film.height()], |x, y| film.pixel(x, y), (frame, samples(film), None))
            };
            let watch = Watch { advance: &count, capturing: &capturing, show: Some(&show), ..Watch::default() };
            let checkpoint = file.as_deref().map(Checkpoint::beside);
            let film = match &checkpoint {
                Some(own) => self.expose_with(own, &mut stage, watch),
                None => stage.expose(&watch),
            }?
            .film;
            let cleaner = cleaner.filter(|_| !is_cancelled());
            let picture = Development { cleaner, has_layers: true, ..Development::default() }.develop(&film, &|| false);
            let picture = picture.map_err(|cause| Problem::new("render.denoiser", cause))?.unwrap_or_default();
            self.last = Some(Finished { picture, frame, samples: samples(&film), cleaner });
            self.show_last();
            if is_cancelled() {
                return Ok(JobEnd::Cancelled);
            }
            file.map(|file| self.write(&file)).transpose()?;
            checkpoint.inspect(Checkpoint::remove);
        }
        Ok(JobEnd::Finished)
    }

    /// Goes on from `checkpoint` if that fits, and writes it now and then, and when the render is cancelled.
    fn expose_with(&self, checkpoint: &Checkpoint, stage: &mut Stage, watch: Watch) -> Result<Exposure, Problem> {
        let warn = |problem| self.tell(News::Warning(problem));
        let mut exposure = checkpoint.begin(stage, Piece::default(), Resuming::IfItFits, &warn)?;
        let paths = stage.window().area() as u64 * u64::from(self.settings.samples);
        _ = (watch.advance)(paths.saturating_sub(exposure.paths_left()));
        let keep = |own: &Exposure| own.write(&checkpoint.0).unwrap_or_else(warn);
        let checkpoints = Some(Checkpoints { every: Duration::from_secs(USUAL_SECONDS.into()), keep: &keep });
        if stage.go_on(&mut exposure, &Watch { checkpoints, ..watch })?.is_break() && exposure.has_begun() {
            keep(&exposure);
        }
        Ok(exposure)
    }

    fn show(
        &self,
        size: [u32; 2],
        light: impl Fn(u32, u32) -> glam::Vec4 + Sync,
        (frame, samples, cleaner): (i32, u32, Option<Cleaner>),
    ) {
        let shrink = size[0].max(size[1]).div_ceil(LARGEST_SHOWN);
        if let Some(image) =
            (Screen { settings: &self.settings, frame: frame.into(), shrink, called: &|| false }).image(size, light)
        {
            self.tell(News::Picture { image, frame, samples, cleaner });
        }
    }

    fn mixed<'a>(&self, picture: &'a Layered) -> Cow<'a, Layered> {
        let mut picture = Cow::Borrowed(picture);
        if !self.gains.is_empty() {
            picture.to_mut().relight(&self.gains);
        }
        picture
    }

    fn show_last(&self) {
        if let Some(Finished { picture, frame, samples, cleaner }) = &self.last {
            let picture = self.mixed(picture);
            self.show(picture.window.picture, |x, y| picture.pixel(x, y), (*frame, *samples, *cleaner));
        }
    }

    fn write(&self, file: &Path) -> Result<(), Problem> {
        output::check_name(file).map_err(|cause| Problem::new(file, cause))?;
        if let Some(Finished { picture, frame, .. }) = &self.last {
            output::write(file, &self.mixed(picture), &self.settings, *frame)?;
            self.tell(News::Wrote(file.to_owned()));
        }
        Ok(())
    }
}
