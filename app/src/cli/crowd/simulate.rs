//! `shardlight crowd simulate`.

use std::ops::{ControlFlow, RangeInclusive};
use std::path::PathBuf;

use clap::Args;
use shardlight_assets::scene::Override;
use shardlight_systems::Stage;
use shardlight_systems::crowd::Crowds;

use super::{frame_range, motion_file, report};
use crate::cli::progress::Progress;
use crate::cli::{on_threads, warn};

#[derive(Args)]
pub struct Arguments {
    /// A scene file with a crowd that has `groups` or a `scatter`
    input: PathBuf,
    /// A .crowd file [default: the crowd's `motion`]
    #[arg(short, long, value_name = "OUT", value_parser = motion_file)]
    output: Option<PathBuf>,
    /// The crowd, if there are several
    #[arg(long, value_name = "NAME")]
    entity: Option<String>,
    /// Such as 1-48 [default: the scene's range]
    #[arg(long, allow_hyphen_values = true, value_parser = frame_range)]
    frames: Option<RangeInclusive<i32>>,
    /// Changes the scene for this run, as in entities.army.crowd.seed=2; may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<Override>,
    /// The number of threads; the motion does not depend on it [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=4096))]
    threads: Option<u16>,
    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

pub fn run(Arguments { input, output, entity, frames, set, threads, quiet }: &Arguments) -> anyhow::Result<()> {
    on_threads(*threads, || {
        let (mut stage, mut progress) = (Stage::read(input, set)?, None);
        let recorded = stage.simulate(entity.as_deref(), output.as_deref(), frames.clone(), &mut |frames, frame| {
            let progress = progress.get_or_insert_with(|| Progress::new(frames.clone().count() as u64, *quiet));
            progress.start_frame(frame);
            progress.advance(1);
            ControlFlow::Continue(())
        })?;
        drop(progress);
        warn(stage.take_warnings());
        recorded.filter(|_| !quiet).map_or(Ok(()), |own| report(&own.file, &own.roster))
    })
}
