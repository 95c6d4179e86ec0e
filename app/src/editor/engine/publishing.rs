//! Writes a character's cache, a crowd's motion, a simulation or a facade. It has a world of its own, so that editing can go on.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, TryRecvError};

use shardlight_assets::{Problem, files};
use shardlight_systems::Stage;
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

/// What a file is to its entity.
#[derive(Clone, Copy)]
pub enum Product {
    Motion,
    Facade,
    Simulation,
    Guides,
}

/// Dropping it cancels it, and leaves the older file.
pub struct Publishing {
    pub entity: Name,
    /// The file that the entity is to read once it is written.
    pub file: Option<(Product, PathBuf)>,
    frames: f32,
    shared: Arc<Shared>,
    outcome: Receiver<Result<Vec<PathBuf>, Problem>>,
}

impl Publishing {
    /// `draft` must be the last that `engine` was sent. `write` counts each of the frames, and returns the files that it has
    /// written.
    pub fn start(
        engine: &Engine,
        draft: &Draft,
        entity: Name,
        [first, last]: [i32; 2],
        window: egui::Context,
        write: impl FnOnce(&mut Stage, &mut dyn FnMut(i32) -> ControlFlow<()>) -> Result<Vec<PathBuf>, Problem>
        + Send
        + 'static,
    ) -> Self {
        let ((sender, outcome), shared) = (mpsc::channel(), Arc::new(Shared::default()));
        let (draft, counted) = (draft.clone(), shared.clone());
        let publishing = Self { entity, file: None, frames: last.abs_diff(first) as f32 + 1.0, shared, outcome };
        engine.send(Request::Run(Box::new(move |stage| {
            let mut stage = stage.successor(draft.scene(), &draft.source);
            workers::spawn("publish", Urgency::Background, move || {
                let mut count = |_| {
                    counted.frames.fetch_add(1, Ordering::Relaxed);
                    window.request_repaint();
                    if workers::look_up(&counted.cancelled) {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                };
                sender.send(write(&mut stage, &mut count)).ok();
                window.request_repaint();
            });
        })));
        publishing
    }

    /// From 0 to 1.
    pub fn progress(&self) -> f32 {
        self.shared.frames.load(Ordering::Relaxed) as f32 / self.frames
    }

    /// Once it has ended, which `notices` then tells of, whether it has written its files.
    pub fn end(&self, notices: &mut Notices) -> Option<bool> {
        match self.outcome.try_recv() {
            Err(TryRecvError::Empty) => return None,
            Err(TryRecvError::Disconnected) => notices.error("Publishing has stopped on a fault in Shardlight."),
            Ok(Err(problem)) => notices.error(problem),
            Ok(Ok(files)) => {
                files.iter().for_each(|file| notices.inform(format!("Published {}", files::shown(file))));
                return Some(!files.is_empty());
            }
        }
        Some(false)
    }
}

impl Drop for Publishing {
    fn drop(&mut self) {
        self.shared.cancelled.store(true, Ordering::Relaxed);
    }
}
