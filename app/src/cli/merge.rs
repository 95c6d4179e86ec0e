//! `shardlight merge`.

use std::path::{Path, PathBuf};

use clap::Args;
use shardlight_assets::{Problem, files};
use shardlight_systems::darkroom::{Cleaner, Development, Exposure};

use super::flags::{Quiet, Threads};
use super::{counted, values};
use crate::output;

#[derive(Args)]
pub struct Arguments {
    /// The .slfilm files of `render --piece`, in any order
    #[arg(required = true)]
    pieces: Vec<PathBuf>,
    /// An .exr or .png file
    #[arg(short, long, value_name = "OUT", value_parser = values::picture)]
    output: PathBuf,
    #[command(flatten)]
    quiet: Quiet,
}

pub fn run(Arguments { pieces, output, quiet }: &Arguments) -> anyhow::Result<()> {
    Threads::default().run(|| merge(pieces, output, *quiet))
}

pub fn merge(pieces: &[PathBuf], file: &Path, quiet: Quiet) -> anyhow::Result<()> {
    files::check_writable(file)?;
    let exposure = Exposure::merged(pieces)?;
    let (settings, frame) = (&exposure.record.scene.render, exposure.record.frame);
    let cleaner = Cleaner::of(settings).map_err(|cause| Problem::new(&pieces[0], cause).at("render.denoiser"))?;
    let development = Development { cleaner, has_layers: output::holds_layers(file), ..Development::default() };
    let picture = development.develop(&exposure.film, &|| false).map_err(|cause| Problem::new(file, cause))?;
    output::write(file, &picture.unwrap_or_default(), settings, frame)?;
    let (what, pieces) = (super::render::describe(&exposure, cleaner), counted(pieces.len() as u64, "piece"));
    quiet.say(format_args!("wrote {}: frame {frame}, {what}, from {pieces}", file.display()))
}
