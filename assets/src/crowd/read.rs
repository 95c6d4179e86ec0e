//! Reads single records of a crowd motion file, through a memory map.

use std::fs::File;
use std::path::{Path, PathBuf};

use memmap2::Mmap;
use rayon::prelude::*;
use shardlight_components::data::Bounds;
use shardlight_components::data::crowd::{JointPose, Step, StepPose};

use super::record::{self, BOUNDS, STEP, opened};
use super::{Frame, MAGIC, Reel, Roster, VERSION, header};
use crate::bytes::{FRAMING, Unpacker, read_block};
use crate::{Problem, files};

enum Bytes {
    Mapped(Mmap, File),
    Held(Vec<u8>),
}

impl Bytes {
    fn get(&self) -> &[u8] {
        match self {
            Self::Mapped(map, _) => map,
            Self::Held(bytes) => bytes,
        }
    }
}

/// An open motion file. It goes on reading the same motion even if another file takes its name.
pub struct CrowdFile {
    roster: Roster,
    name: PathBuf,
    bytes: Bytes,
    /// Where the first frame starts.
    start: usize,
    offsets: Vec<usize>,
}

fn damaged(file: &Path, cause: impl std::fmt::Display) -> Problem {
    Problem::new(file, format!("this crowd motion file is damaged or cut short: {cause}"))
        .help(Some("make it again with `shardlight crowd simulate` or `shardlight crowd import`"))
}

impl CrowdFile {
    /// Reads the header, and checks that the frames are all there.
    pub fn open(name: &Path) -> Result<Self, Problem> {
        let file = files::open(name)?;
        // SAFETY: Shardlight replaces a file by renaming another, which leaves a map as it is. If another program
        // writes into it, checksums show that, and `check_whole` shows a file that has shrunk.
        #[expect(unsafe_code, reason = "no map of a file is safe against all that other programs can do")]
        let map = unsafe { Mmap::map(&file) }.map_err(|error| Problem::io(name, "read", &error))?;
        Self::new(name, Bytes::Mapped(map, file))
    }

    pub(super) fn of_bytes(name: &Path, bytes: Vec<u8>) -> Result<Self, Problem> {
        Self::new(name, Bytes::Held(bytes))
    }

    fn new(name: &Path, bytes: Bytes) -> Result<Self, Problem> {
        let foreign = || Problem::new(name, "this is not a Shardlight crowd motion file");
        let (mut rest, size) = (Unpacker(bytes.get().strip_prefix(MAGIC).ok_or_else(foreign)?), bytes.get().len());
        if let Some(version) = rest.word().filter(|version| *version != VERSION) {
            let cause =
                format!("this is version {version} of the crowd format, and this Shardlight reads version {VERSION}");
            return Err(Problem::new(name, cause));
        }
        let block = read_block(&mut rest.0, size as u64).ok().flatten().unwrap_or_default();
        let roster = header::unpack(&mut Unpacker(&block)).ok_or_else(|| damaged(name, "its header cannot be read"))?;
        let (start, offsets) = (MAGIC.len() + 4 + FRAMING as usize + block.len(), header::offsets(&roster));
        let (length, frames) = (offsets[roster.agents.len()], roster.frame_count());
        match (size - start).checked_div(length).map(|whole| whole as u64) {
            Some(whole) if whole < frames => Err(damaged(name, format!("it holds {whole} of its {frames} frames"))),
            _ if size - start != length * frames as usize => Err(damaged(name, "there is more after its last frame")),
            _ => Ok(Self { roster, name: name.to_owned(), bytes, start, offsets }),
        }
    }

    pub fn roster(&self) -> &Roster {
        &self.roster
    }

    /// Its size in bytes.
    pub fn size(&self) -> usize {
        self.bytes.get().len()
    }

    /// Fails if another program has cut the file since it was opened, after which reading it would end the process.
    pub fn check_whole(&self) -> Result<(), Problem> {
        match &self.bytes {
            Bytes::Mapped(map, file) if file.metadata().is_ok_and(|data| data.len() < map.len() as u64) => {
                Err(damaged(&self.name, "it has shrunk since it was opened"))
            }
            _ => Ok(()),
        }
    }

    /// Before its first frame and after its last, it holds still.
    fn bytes_of(&self, frame: i32) -> &[u8] {
        let (index, length) =
            (self.roster.clamp(frame).abs_diff(*self.roster.frames.start()), self.offsets[self.offsets.len() - 1]);
        &self.bytes.get()[self.start + index as usize * length..][..length]
    }

    fn unreadable(&self, what: String, frame: i32) -> Problem {
        damaged(&self.name, format!("{what} cannot be read at frame {}", self.roster.clamp(frame)))
    }

    /// The agent of this index, if it is there at `frame`.
    pub fn step(&self, agent: usize, frame: i32) -> Result<Option<Step>, Problem> {
        let (own, bytes) = (&self.roster.agents[agent], &self.bytes_of(frame)[self.offsets[agent]..][..STEP]);
        let step = opened(bytes).and_then(|mut from| record::unpack_step(&mut from, &self.roster.types[own.kind]));
        step.ok_or_else(|| self.unreadable(format!("agent {}", own.id), frame))
    }

    /// The joints of an agent that has this `step` at `frame`.
    pub fn pose(&self, agent: usize, frame: i32, step: &Step) -> Result<Vec<JointPose>, Problem> {
        match &step.pose {
            StepPose::Playing(playing) => Ok(self.roster.types[self.roster.agents[agent].kind].played(playing)),
            StepPose::Own { .. } => self.own_pose(agent, frame),
        }
    }

    /// The joints of an agent whose type has no cycles.
    pub fn own_pose(&self, agent: usize, frame: i32) -> Result<Vec<JointPose>, Problem> {
        let (own, bytes) =
            (&self.roster.agents[agent], &self.bytes_of(frame)[self.offsets[agent] + STEP..self.offsets[agent + 1]]);
        let pose =
            opened(bytes).and_then(|mut from| record::unpack_pose(&mut from, &self.roster.types[own.kind].joints));
        pose.ok_or_else(|| self.unreadable(format!("the pose of agent {}", own.id), frame))
    }

    /// A box around the bones of all agents of the type of this index.
    pub fn bounds(&self, kind: usize, frame: i32) -> Result<Bounds, Problem> {
        let bounds = opened(&self.bytes_of(frame)[kind * BOUNDS..][..BOUNDS])
            .and_then(|mut from| record::unpack_bounds(&mut from));
        bounds.ok_or_else(|| self.unreadable(format!("the bounds of `{}`", self.roster.types[kind].name), frame))
    }

    /// All of one frame, of which every byte is checked.
    pub fn read(&self, frame: i32) -> Result<Frame, Problem> {
        (0..self.roster.types.len()).try_for_each(|kind| self.bounds(kind, frame).map(drop))?;
        let read = |agent: usize| {
            let has_cycles = !self.roster.types[self.roster.agents[agent].kind].cycles.is_empty();
            let pose = if has_cycles { Vec::new() } else { self.own_pose(agent, frame)? };
            Ok(self.step(agent, frame)?.map(|step| (step, pose)))
        };
        (0..self.roster.agents.len()).into_par_iter().map(read).collect::<Vec<_>>().into_iter().collect()
    }
}

impl Reel for &CrowdFile {
    fn roster(&self) -> &Roster {
        &self.roster
    }

    fn frame(&mut self, frame: i32) -> Result<Frame, Problem> {
        self.read(frame)
    }
}
