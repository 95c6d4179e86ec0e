//! `shardlight pack`.

use std::path::PathBuf;

use clap::Args;
use shardlight_assets::pack::{Packed, pack};

use super::flags::Quiet;
use super::progress::Progress;
use super::{counted, warn};

#[derive(Args)]
pub struct Arguments {
    /// A scene file, a model or the folder of a set
    input: PathBuf,
    /// A new folder, or an empty one
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    #[command(flatten)]
    quiet: Quiet,
}

pub fn run(Arguments { input, output, quiet }: &Arguments) -> anyhow::Result<()> {
    let (progress, mut warnings) = (Progress::of_share("packing", quiet.is_on()), Vec::new());
    let packed = pack(input, output, &mut warnings, &mut |share| progress.reach(share))?;
    drop(progress);
    warn(warnings);
    quiet.say(describe(&packed))
}

pub fn describe(Packed { entry, files, bytes }: &Packed) -> String {
    format!("wrote {}: {}, {}", entry.display(), counted(*files as u64, "file"), indicatif::HumanBytes(*bytes))
}
