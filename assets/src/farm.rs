//! The files in the folder of a farm job: what it is to make, and a receipt for each thing that it has made.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::film::{Piece, Split};
use crate::mark::Mark;
use crate::problem::check_version;
use crate::scene::{explain, syntax_problem, without_position};
use crate::{Problem, files};

/// The version of the formats that this program writes. It reads every earlier one.
const VERSION: u32 = 1;

/// The stages of a job, in their order. Each is a list of tasks, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    Bake,
    Render,
    Merge,
}

impl Step {
    pub const ALL: [Self; 3] = [Self::Bake, Self::Render, Self::Merge];

    pub fn name(self) -> &'static str {
        ["bake", "render", "merge"][self as usize]
    }
}

/// In the order in which they need each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BakeKind {
    Cache,
    Motion,
    Simulation,
    Facade,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bake {
    pub kind: BakeKind,
    pub entity: String,
    pub file: PathBuf,
}

/// An array job of Slurm's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Array {
    pub id: u64,
    pub step: Step,
    /// The task that has the index 0.
    pub first: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Scheduler {
    /// With the user's options for `sbatch`, and what was submitted last.
    Slurm {
        options: Vec<String>,
        arrays: Vec<Array>,
    },
    OpenJobDescription,
}

/// Its paths start from its folder, so that both can be moved or mounted elsewhere together.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
    /// Overrides, in order.
    pub set: Vec<(String, Value)>,
    pub frames: Vec<i32>,
    /// How many whole frames a task renders.
    pub chunk: u32,
    /// Of each frame.
    pub pieces: u32,
    pub split: Split,
    pub bakes: Vec<Bake>,
    /// Whether bakes that were there before are made again.
    pub rebake: bool,
    /// The seconds between checkpoints.
    pub checkpoint: u32,
    pub scheduler: Scheduler,
}

/// What a task has left of itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Receipt {
    Made(Mark),
    Failed(String),
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    contents: T,
}

fn read<T: DeserializeOwned>(file: &Path) -> Result<T, Problem> {
    let text = files::read_text(file)?;
    let Versioned::<serde_json::Map<String, Value>> { version, contents } =
        serde_json::from_str(&text).map_err(|error| syntax_problem(&text, file, &error))?;
    check_version(file, "this", version, VERSION)?;
    serde_path_to_error::deserialize(Value::Object(contents)).map_err(|error| {
        let (cause, help) = explain(&without_position(error.inner()));
        Problem::new(file, cause).at(error.path()).help(help)
    })
}

fn write(file: &Path, contents: impl Serialize) -> Result<(), Problem> {
    files::write(file, |out| {
        serde_json::to_writer_pretty(&mut *out, &Versioned { version: VERSION, contents })?;
        writeln!(out)
    })
}

impl Job {
    pub const FILE: &str = "job.json";

    /// The most that one step can have.
    const MOST_TASKS: u64 = 1_000_000;

    pub fn tasks(&self, step: Step) -> u64 {
        let (frames, pieces) = (self.frames.len() as u64, u64::from(self.pieces));
        match step {
            Step::Bake => (!self.bakes.is_empty()).into(),
            Step::Render if pieces == 1 => frames.div_ceil(self.chunk.into()),
            Step::Render => frames * pieces,
            Step::Merge => frames * u64::from(pieces > 1),
        }
    }

    /// Errors name `file`.
    pub fn check(&self, file: &Path) -> Result<(), Problem> {
        let (key, cause) = match () {
            _ if self.frames.is_empty() => ("frames", "a job needs a frame".into()),
            _ if self.chunk == 0 => ("chunk", "a task needs a frame".into()),
            _ if !(1..=Piece::MOST).contains(&self.pieces) => {
                ("pieces", format!("a frame can have 1 to {}", Piece::MOST))
            }
            _ if self.tasks(Step::Render) > Self::MOST_TASKS => {
                ("pieces", format!("that is more than the limit of {} tasks", Self::MOST_TASKS))
            }
            _ => return Ok(()),
        };
        Err(Problem::new(file, cause).at(key))
    }

    pub fn read(folder: &Path) -> Result<Self, Problem> {
        let file = folder.join(Self::FILE);
        if !file.exists() {
            return Err(Problem::new(
                folder,
                format!("this is not the folder of a farm job: it has no {}", Self::FILE),
            ));
        }
        read(&file).and_then(|own: Self| own.check(&file).map(|()| own))
    }

    pub fn write(&self, folder: &Path) -> Result<(), Problem> {
        write(&folder.join(Self::FILE), self)
    }
}

impl Receipt {
    /// One that cannot be read is as good as none.
    pub fn read(file: &Path) -> Option<Self> {
        read(file).ok()
    }

    pub fn write(&self, file: &Path) -> Result<(), Problem> {
        write(file, self)
    }
}
