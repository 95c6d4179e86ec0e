//! Publishes a character's cache. It has a world of its own, so that editing can go on.

use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, TryRecvError};

use shardlight_assets::{Problem, files};
use shardlight_systems::Published;
use shardlight_systems::editing::Editing;

use super::{Engine, Request};
use crate::editor::document::{Draft, Name};
use crate::editor::notices::Notices;
use crate::editor::workers::{self, Urgency};

#[derive(Default)]
struct Shared {
    cancelled: AtomicBool,
    frames: AtomicU32,
}

/// Dropping it cancels it, and leaves the older cache.
pub struct Publishing {
    pub character: Name,
    frames: f32,
    shared: Arc<Shared>,
    outcome: Receiver<Result<Vec<Published>, Problem>>,
}

impl Publishing {
    /// `draft` must be the last that `engine` was sent.
    pub fn start(
        engine: &Engine,
        draft: &Draft,
        character: Name,
        frames: RangeInclusive<i32>,
        window: egui::Context,
    ) -> Self {
        let ((sender, outcome), shared) = (mpsc::channel(), Arc::new(Shared::default()));
        let (draft, wanted, counted) = (draft.clone(), [(character.to_string(), None)], shared.clone());
        let publishing =
            Self { character, frames: frames.end().abs_diff(*frames.start()) as f32 + 1.0, shared, outcome };
        engine.send(Request::Run(Box::new(move |stage| {
            let mut stage = stage.successor(draft.scene(), &draft.source);
            workers::spawn("publish", Urgency::Background, move || {
                let count = |_| {
                    counted.frames.fetch_add(1, Ordering::Relaxed);
                    window.request_repaint();
                    if workers::look_up(&counted.cancelled) {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                };
                sender.send(stage.publish(&wanted, frames, count)).ok();
                window.request_repaint();
            });
        })));
        publishing
    }

    /// From 0 to 1.
    pub fn progress(&self) -> f32 {
        self.shared.frames.load(Ordering::Relaxed) as f32 / self.frames
    }

    /// Whether it has ended, which `notices` then tells of.
    pub fn has_ended(&self, notices: &mut Notices) -> bool {
        match self.outcome.try_recv() {
            Err(TryRecvError::Empty) => return false,
            Err(TryRecvError::Disconnected) => notices.error("Publishing has stopped on a fault in Shardlight."),
            Ok(Err(problem)) => notices.error(problem),
            Ok(Ok(published)) => {
                published.iter().for_each(|own| notices.inform(format!("Published {}", files::shown(&own.file))))
            }
        }
        true
    }
}

impl Drop for Publishing {
    fn drop(&mut self) {
        self.shared.cancelled.store(true, Ordering::Relaxed);
    }
}
