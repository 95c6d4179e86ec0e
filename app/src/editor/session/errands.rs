//! Work on the saved scene that goes on in the background: packing it, and its job on a farm.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, TryRecvError};

use shardlight_assets::Problem;
use shardlight_assets::farm::Scheduler;
use shardlight_assets::pack::pack;

use super::Session;
use crate::editor::notices::Notices;
use crate::editor::workers::{self, Urgency};
use crate::farm::{Farm, Order, Splitting, folder_beside, stage_of};

#[derive(Clone, Debug)]
pub enum FarmAction {
    /// From the first frame to the last.
    Submit([i32; 2], Splitting, Scheduler),
    Status,
    Resubmit,
    Cancel,
}

#[derive(Clone, Debug)]
pub enum Errand {
    /// Into this folder.
    Pack(PathBuf),
    /// For the job that writes this output.
    Farm(PathBuf, FarmAction),
}

/// What an errand has to say, and its warnings.
pub(super) type Outcome = Receiver<(Result<String, Problem>, Vec<Problem>)>;

impl Errand {
    fn reads_scene(&self) -> bool {
        matches!(self, Self::Pack(_) | Self::Farm(_, FarmAction::Submit(..) | FarmAction::Resubmit))
    }

    fn run(self, scene: &Path, warnings: &mut Vec<Problem>) -> Result<String, Problem> {
        let (output, action) = match self {
            Self::Pack(folder) => {
                return pack(scene, &folder, warnings, &mut |_| {}).map(|own| crate::cli::pack::describe(&own));
            }
            Self::Farm(output, action) => (output, action),
        };
        let open = || Farm::open(&folder_beside(&output));
        match action {
            FarmAction::Submit([first, last], splitting, scheduler) => {
                crate::output::check_name(&output).map_err(|cause| Problem::new(&output, cause))?;
                let frames = crate::cli::Frames::range(first, last, 1).map_err(|cause| Problem::new(scene, cause))?;
                let order = Order::new(scene.into(), output, frames, splitting, scheduler);
                Farm::create(order, &stage_of(scene, &[])?, warnings)?.submit()
            }
            FarmAction::Status => open()?.status().map(|own| own.report().join("\n")),
            FarmAction::Resubmit => open()?.submit(),
            FarmAction::Cancel => open()?.cancel(),
        }
    }
}

impl Session {
    pub(super) fn start_errand(&mut self, errand: Errand) -> Result<(), &'static str> {
        let scene = self.document.file().filter(|_| !(errand.reads_scene() && self.document.has_changes()));
        let scene = scene.ok_or("This reads the saved scene, so save first.")?.to_owned();
        if self.is_on_errand() {
            return Err("The last pack or farm command is still at work.");
        }
        let ((sender, outcome), window) = (mpsc::channel(), self.window.clone());
        self.errand = Some((outcome, matches!(errand, Errand::Farm(..))));
        workers::spawn("errand", Urgency::Background, move || {
            let mut warnings = Vec::new();
            sender.send((errand.run(&scene, &mut warnings), warnings)).ok();
            window.request_repaint();
        });
        Ok(())
    }

    pub fn is_on_errand(&self) -> bool {
        self.errand.is_some()
    }

    pub(super) fn poll_errand(&mut self, notices: &mut Notices) {
        let Some((outcome, is_farms)) = &self.errand else { return };
        match outcome.try_recv() {
            Err(TryRecvError::Empty) => return,
            Err(TryRecvError::Disconnected) => notices.error("That has stopped on a fault in Shardlight."),
            Ok((outcome, warnings)) => {
                warnings.into_iter().for_each(|own| notices.warn(own));
                match outcome {
                    Ok(text) if *is_farms => self.farm_report = text,
                    Ok(text) => notices.inform(text),
                    Err(problem) => notices.error(problem),
                }
            }
        }
        self.errand = None;
    }
}
