//! The thread that owns the ECS world. It brings the world up to date with the newest draft, and traces the viewport.

mod develop;
mod job;
mod overlay;
mod preview;
mod publishing;
mod sync;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, TryRecvError};
use std::time::{Duration, Instant};

use egui::ColorImage;
use shardlight_assets::Problem;
use shardlight_components::data::layers::Gains;
use shardlight_systems::Stage;
use shardlight_systems::crowd::CrowdView;
use shardlight_systems::editing::{Editing, Survey};

pub use job::{Job, JobEnd, Shot};
pub use overlay::Marks;
use preview::Preview;
pub use preview::{MOST_MIXED, Picture, View};
pub use publishing::{Product, Publishing};
use sync::Mirror;

use super::document::Draft;
use super::workers::{self, Urgency};

/// How often files are looked at for changes, unless looking takes long.
pub const WATCH_PERIOD: Duration = Duration::from_millis(400);

/// A draft at a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moment {
    pub revision: u64,
    pub frame: f64,
}

pub enum Request {
    Show(Draft, Moment),
    Look(View),
    Mark(Marks),
    Mix(Gains),
    ShowCrowds(CrowdView),
    /// Whether the viewport stops at one sample, to leave the processor to a render.
    Rest(bool),
    /// Runs once the world has every earlier request in it.
    Run(Box<dyn FnOnce(&Stage) + Send>),
}

pub enum Reply {
    Evaluated {
        moment: Moment,
        survey: Arc<Survey>,
        error: Option<Problem>,
    },
    Picture(Picture),
    /// The outline of the selection and the tint of maps, to lay over the picture.
    Overlay(Option<Arc<ColorImage>>),
    Reloaded(Vec<PathBuf>),
    Warning(Problem),
}

/// The window's end of the thread, which ends when this is dropped.
pub struct Engine {
    requests: Sender<Request>,
    replies: Receiver<Reply>,
    /// Tells the tracer to look up from its work.
    called: Arc<AtomicBool>,
}

impl Engine {
    /// `stage` must hold `draft`.
    pub fn start(stage: Stage, draft: Draft, window: egui::Context) -> Self {
        let ((requests, inbox), (outbox, replies)) = (mpsc::channel(), mpsc::channel());
        let called = Arc::new(AtomicBool::new(false));
        let worker = Worker {
            mirror: Mirror::new(stage, draft),
            preview: Preview::default(),
            moment: None,
            survey: Arc::default(),
            retired: Vec::new(),
            error: None,
            next_watch: Instant::now() + WATCH_PERIOD,
            outbox,
            window,
            called: called.clone(),
        };
        workers::spawn("viewport", Urgency::Interactive, move || worker.serve(&inbox));
        Self { requests, replies, called }
    }

    pub fn send(&self, request: Request) {
        self.requests.send(request).ok();
        self.called.store(true, Ordering::Release);
    }

    pub fn receive(&self) -> Result<Reply, TryRecvError> {
        self.replies.try_recv()
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.called.store(true, Ordering::Release);
    }
}

struct Worker {
    mirror: Mirror,
    preview: Preview,
    moment: Option<Moment>,
    survey: Arc<Survey>,
    /// Earlier ones are kept until the window has let go of them, so that it is not the one to free them.
    retired: Vec<Arc<Survey>>,
    error: Option<Problem>,
    next_watch: Instant,
    outbox: Sender<Reply>,
    window: egui::Context,
    called: Arc<AtomicBool>,
}

impl Worker {
    fn serve(mut self, inbox: &Receiver<Request>) {
        loop {
            let wait = self.next_watch.saturating_duration_since(Instant::now());
            let first = match inbox.recv_timeout(if self.preview.has_work() { Duration::ZERO } else { wait }) {
                Err(RecvTimeoutError::Disconnected) => return,
                request => request.ok(),
            };
            self.called.swap(false, Ordering::Acquire);
            self.answer(first.into_iter().chain(inbox.try_iter()));
            if Instant::now() >= self.next_watch {
                self.watch_files();
                // A Ptex file is found wanting only when a ray needs it.
                self.warn();
            }
            let called = &self.called;
            for reply in self.preview.advance(&|| workers::look_up(called)) {
                self.reply(reply);
            }
            self.retired.retain(|survey| Arc::strong_count(survey) > 1);
        }
    }

    fn reply(&self, reply: Reply) {
        self.outbox.send(reply).ok();
        self.window.request_repaint();
    }

    /// Of several drafts, only the newest is evaluated.
    fn answer(&mut self, requests: impl Iterator<Item = Request>) {
        let mut newest = None;
        for request in requests.collect::<Vec<_>>() {
            match request {
                Request::Show(draft, moment) => newest = Some((draft, moment)),
                Request::Look(view) => self.preview.look(view),
                Request::Mark(marks) => self.preview.mark(marks),
                Request::Mix(gains) => {
                    self.show(newest.take());
                    self.preview.mix(gains);
                }
                Request::ShowCrowds(view) => {
                    self.mirror.show_crowds(view);
                    self.show(newest.take());
                    self.evaluate();
                    self.publish();
                }
                Request::Rest(rests) => self.preview.rests = rests,
                Request::Run(work) => {
                    self.show(newest.take());
                    work(&self.mirror.stage);
                }
            }
        }
        self.show(newest);
    }

    fn show(&mut self, newest: Option<(Draft, Moment)>) {
        let Some((draft, moment)) = newest else { return };
        let is_other_frame = self.moment.replace(moment).is_none_or(|old| old.frame != moment.frame);
        if self.mirror.follow(draft) || is_other_frame {
            self.evaluate();
        }
        self.publish();
    }

    fn evaluate(&mut self) {
        let stage = &mut self.mirror.stage;
        self.error = stage.go_to(self.moment.unwrap_or_default().frame).err();
        self.retired.push(std::mem::replace(&mut self.survey, Arc::new(stage.survey())));
        self.warn();
    }

    fn warn(&mut self) {
        for warning in self.mirror.stage.take_warnings() {
            self.reply(Reply::Warning(warning));
        }
    }

    fn publish(&mut self) {
        let moment = self.moment.unwrap_or_default();
        self.reply(Reply::Evaluated { moment, survey: self.survey.clone(), error: self.error.clone() });
        if let Err(cause) = self.preview.show(&self.survey, self.mirror.stage.settings(), moment, self.error.is_none())
        {
            self.reply(Reply::Warning(Problem::new("render.denoiser", cause)));
        }
    }

    /// While there is an error, the frame is tried again and again, since any file may be what mends it.
    fn watch_files(&mut self) {
        let (start, changed) = (Instant::now(), self.mirror.stage.forget_changed_files());
        let mut looking = start.elapsed();
        if self.moment.is_some() && (!changed.is_empty() || self.error.is_some()) {
            let before = self.error.clone();
            self.evaluate();
            if self.error.is_none() || self.error != before {
                self.publish();
            } else {
                looking = start.elapsed();
            }
            if !changed.is_empty() && self.error.is_none() {
                self.reply(Reply::Reloaded(changed));
            }
        }
        self.next_watch = Instant::now() + WATCH_PERIOD.max(20 * looking);
    }
}
