//! Crowd motion files, of which any agent at any frame is read alone.
//!
//! All numbers are little-endian. The file is the magic, the version, a block with the header, and then the frames,
//! which are all equally long. A frame has the bounds of each type, and then a record for each agent, type after type.
//! Each of those ends in its own CRC-32.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

mod header;
pub mod import;
mod read;
mod record;
mod write;

use std::ops::RangeInclusive;
use std::path::Path;

use shardlight_components::data::crowd::{Agent, AgentType, JointPose, Step};

pub use read::CrowdFile;
pub use write::{held_in_memory, write_crowd};

use crate::{Problem, files};

const MAGIC: &[u8; 8] = b"SLCROWD\0";

/// The version of the format that this program writes. It reads every earlier one.
pub const VERSION: u32 = 1;

pub const EXTENSION: &str = "crowd";

pub fn is_crowd(file: &Path) -> bool {
    files::extension(file) == EXTENSION
}

/// Who is in a crowd, and when.
#[derive(Clone, Debug, PartialEq)]
pub struct Roster {
    pub frames: RangeInclusive<i32>,
    pub fps: f64,
    pub types: Vec<AgentType>,
    /// In a file, by type and then by id.
    pub agents: Vec<Agent>,
}

impl Roster {
    pub fn frame_count(&self) -> u64 {
        u64::from(self.frames.start().abs_diff(*self.frames.end())) + 1
    }

    /// The nearest frame that it has.
    pub fn clamp(&self, frame: i32) -> i32 {
        frame.clamp(*self.frames.start(), *self.frames.end())
    }
}

/// For each agent that is there, its step and any pose of its own.
pub type Frame = Vec<Option<(Step, Vec<JointPose>)>>;

/// Motion on its way into a file.
pub trait Reel {
    fn roster(&self) -> &Roster;

    /// It is asked for each of its frames once, in order.
    fn frame(&mut self, frame: i32) -> Result<Frame, Problem>;
}
