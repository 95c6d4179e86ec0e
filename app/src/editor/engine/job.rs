//! A final render. It has a world of its own, so that editing can go on, and takes the steps that `shardlight render` does.

use std::ops::{ControlFlow, RangeInclusive};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::time::{Duration, Instant};

use egui::ColorImage;
use shardlight_assets::sequence::numbered;
use shardlight_assets::{Problem, files};
use shardlight_components::authored::RenderSettings;
use shardlight_render::Film;
use shardlight_systems::Stage;
use shardlight_systems::editing::Editing;

use super::preview::develop;
use super::{Engine, Request};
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
    /// Shows and saves the picture with the exposure and view transform of these.
    Regrade(Box<RenderSettings>),
    Save(PathBuf),
}

enum News {
    Picture { image: Arc<ColorImage>, frame: i32, samples: u32 },
    Wrote(PathBuf),
    Failure(Problem),
    End(JobEnd),
}

#[derive(Default)]
struct Shared {
    cancelled: AtomicBool,
    paths: AtomicU64,
}

pub struct Job {
    pub image: Option<Arc<ColorImage>>,
    /// The frame and the samples of `image`.
    pub frame: i32,
    pub samples: u32,
    pub end: Option<JobEnd>,
    pub elapsed: Duration,
    pub is_written: bool,
    graded_as: RenderSettings,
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
        let all_paths = [settings.width, settings.height, settings.samples].map(f64::from).iter().product::<f64>();
        let (all_paths, frame) =
            (all_paths * (f64::from(frames.end().abs_diff(*frames.start())) + 1.0), *frames.start());
        let worker = Worker { shared: shared.clone(), outbox, window, settings: settings.clone(), last: None };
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
            graded_as: settings,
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

    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Ordering::Relaxed);
    }

    pub fn save(&self, file: PathBuf) {
        self.orders.send(Order::Save(file)).ok();
    }

    /// Takes in the thread's news. A finished picture follows the exposure and the view transform of `settings`.
    pub fn poll(&mut self, settings: &RenderSettings, notices: &mut Notices) {
        if self.end.is_none() {
            self.elapsed = self.start.elapsed();
        } else if (&settings.exposure, settings.view) != (&self.graded_as.exposure, self.graded_as.view) {
            self.graded_as = settings.clone();
            self.orders.send(Order::Regrade(Box::new(settings.clone()))).ok();
        }
        loop {
            match self.news.try_recv() {
                Ok(News::Picture { image, frame, samples }) => {
                    (self.image, self.frame, self.samples) = (Some(image), frame, samples);
                }
                Ok(News::Wrote(file)) => {
                    self.is_written = true;
                    notices.inform(format!("Wrote {}", files::shown(&file)));
                }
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
    /// The newest picture, and its frame.
    last: Option<(Film, i32)>,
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
                    Order::Regrade(settings) => self.settings = *settings,
                    Order::Save(file) => self.write(&file).unwrap_or_else(|problem| self.tell(News::Failure(problem))),
                }
            }
            self.show();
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
        for frame in frames {
            let file = output.map(|output| numbered(output, frame));
            file.as_deref().map(files::check_writable).transpose()?;
            stage.go_to(frame.into())?;
            self.last = Some((Film::new(self.settings.width, self.settings.height), frame));
            stage.for_each_tile(|tracer| {
                let mut samples = 0;
                while let Some((film, _)) =
                    self.last.as_mut().filter(|_| samples < self.settings.samples && !is_cancelled())
                {
                    samples = self.settings.samples.min(samples + samples.clamp(1, 16));
                    tracer.render(film, samples, &count);
                    self.show();
                }
                count(0)
            })?;
            if is_cancelled() {
                return Ok(JobEnd::Cancelled);
            }
            file.map(|file| self.write(&file)).transpose()?;
        }
        Ok(JobEnd::Finished)
    }

    fn show(&self) {
        let Some((film, frame)) = &self.last else { return };
        let shrink = film.width().max(film.height()).div_ceil(LARGEST_SHOWN);
        if let Some(image) = develop(film, shrink, &self.settings, f64::from(*frame), &|| false) {
            self.tell(News::Picture { image, frame: *frame, samples: film.samples() });
        }
    }

    fn write(&self, file: &Path) -> Result<(), Problem> {
        output::check_name(file).map_err(|cause| Problem::new(file, cause))?;
        if let Some((film, frame)) = &self.last {
            output::write(file, film, &self.settings, *frame)?;
            self.tell(News::Wrote(file.to_owned()));
        }
        Ok(())
    }
}
