//! The checkpoint beside an output, for the command line and the editor alike.

use std::path::{Path, PathBuf};

use shardlight_assets::Problem;
use shardlight_assets::film::{Piece, checkpoint_of};
use shardlight_systems::Stage;
use shardlight_systems::darkroom::{Exposing, Exposure};

/// Between two of them.
pub const USUAL_SECONDS: u32 = 300;

/// What a render does with one that is there.
#[derive(Clone, Copy, PartialEq)]
pub enum Resuming {
    Never,
    /// It fails if that is of anything else.
    Always,
    /// It starts anew if that is of anything else, since nobody is there to ask.
    IfItFits,
}

pub struct Checkpoint(pub PathBuf);

impl Checkpoint {
    pub fn beside(output: &Path) -> Self {
        Self(checkpoint_of(output))
    }

    pub fn exists(&self) -> bool {
        self.0.exists()
    }

    /// The exposure to go on with, for the frame that `stage` is at.
    pub fn begin(
        &self,
        stage: &Stage,
        piece: Piece,
        resuming: Resuming,
        warn: &dyn Fn(Problem),
    ) -> Result<Exposure, Problem> {
        match resuming {
            _ if !self.exists() => {}
            Resuming::Never => warn(
                Problem::new(&self.0, "this render starts anew, and will take its place")
                    .help(Some("--resume goes on from it")),
            ),
            Resuming::Always => {
                let help = Some("without --resume, the render starts anew");
                return stage.begin(piece)?.resumed(&self.0).map_err(|problem| problem.help(help));
            }
            Resuming::IfItFits => match stage.begin(piece)?.resumed(&self.0) {
                Err(problem) => warn(problem.help(Some("the render starts anew"))),
                resumed => return resumed,
            },
        }
        stage.begin(piece)
    }

    pub fn remove(&self) {
        std::fs::remove_file(&self.0).ok();
    }
}
