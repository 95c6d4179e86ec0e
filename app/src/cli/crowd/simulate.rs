//! `shardlight crowd simulate`.

use std::ops::{ControlFlow, RangeInclusive};
use std::path::PathBuf;

use clap::Args;
use shardlight_systems::Stage;
use shardlight_systems::crowd::Crowds;

use super::{frame_range, motion_file, report};
use crate::cli::flags::{Common, set_as_in, threads_where};
use crate::cli::progress::Progress;
use crate::cli::warn;

#[derive(Args)]
#[command(
    mut_arg("set", set_as_in("entities.army.crowd.seed=2")),
    mut_arg("threads", threads_where("the motion does not depend on it"))
)]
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
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { input, output, entity, frames, common }: &Arguments) -> anyhow::Result<()> {
    let quiet = common.quiet.is_on();
    common.threads.run(|| {
        let (mut stage, mut progress) = (Stage::read(input, &common.set)?, None);
        let recorded = stage.simulate(entity.as_deref(), output.as_deref(), frames.clone(), &mut |frames, frame| {
            let progress = progress.get_or_insert_with(|| Progress::new(frames.clone().count() as u64, quiet));
            progress.start_frame(frame);
            progress.advance(1);
            ControlFlow::Continue(())
        })?;
        drop(progress);
        warn(stage.take_warnings());
        recorded.filter(|_| !quiet).map_or(Ok(()), |own| report(&own.file, &own.roster))
    })
}
