//! `shardlight crowd`.

mod import;
mod info;
mod query;
mod simulate;
mod table;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use shardlight_assets::crowd::{Roster, is_crowd};

pub use info::Census;

use super::frames::Frames;
use super::{counted, say};

#[derive(Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write the motion of the groups of a scene's crowd to a motion file
    Simulate(simulate::Arguments),
    /// Make a motion file from APF frames, AMC or BVH files, the characters of a scene, and other motion files
    Import(import::Arguments),
    /// Check all of a motion file, and say what it holds
    Info(info::Arguments),
    /// List agents or their joints: from a motion file, or from a scene with their variations and levels of detail
    Query(query::Arguments),
}

pub fn run(Arguments { command }: &Arguments) -> anyhow::Result<()> {
    match command {
        Command::Simulate(arguments) => simulate::run(arguments),
        Command::Import(arguments) => import::run(arguments),
        Command::Info(arguments) => info::run(arguments),
        Command::Query(arguments) => query::run(arguments),
    }
}

fn motion_file(name: &str) -> Result<PathBuf, &'static str> {
    is_crowd(Path::new(name)).then(|| name.into()).ok_or("the name must end in .crowd")
}

fn frame_range(text: &str) -> Result<RangeInclusive<i32>, String> {
    match text.parse()? {
        Frames::Listed(frames) if frames.is_sorted_by(|a, b| a.checked_add(1) == Some(*b)) => {
            Ok(frames[0]..=frames[frames.len() - 1])
        }
        _ => Err("a motion file holds one unbroken range of frames, such as 1-48".into()),
    }
}

fn report(file: &Path, roster: &Roster) -> anyhow::Result<()> {
    let (agents, types) = (
        counted(roster.agents.len() as u64, "agent"),
        Vec::from_iter(roster.types.iter().map(|own| own.name.as_str())),
    );
    let (first, last) = (roster.frames.start(), roster.frames.end());
    say(format_args!("wrote {}: {agents}, frames {first} to {last}, types {}", file.display(), types.join(", ")))
}
