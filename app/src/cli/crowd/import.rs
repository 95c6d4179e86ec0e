//! `shardlight crowd import`.

use std::ops::{ControlFlow, RangeInclusive};
use std::path::{Path, PathBuf};

use clap::Args;
use shardlight_assets::crowd::import::{Options, Take, import, is_importable};
use shardlight_assets::crowd::{CrowdFile, is_crowd};
use shardlight_assets::{Problem, files, is_model};
use shardlight_systems::Stage;
use shardlight_systems::crowd::Crowds;

use super::{frame_range, motion_file, report};
use crate::cli::flags::{Quiet, Threads};
use crate::cli::warn;

#[derive(Args)]
pub struct Arguments {
    /// frame.N.apf files; TYPE.ID.amc or .bvh files; folders of those; scene or glTF files; other .crowd files
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// A .crowd file, which may be one of the inputs
    #[arg(short, long, value_name = "OUT", value_parser = motion_file)]
    output: PathBuf,
    /// The ASF, BVH or glTF skeleton of APF agents, or the ASF of AMC files; may be repeated [default: TYPE.asf beside them]
    #[arg(long, value_name = "[TYPE=]FILE", value_parser = skeleton)]
    skeleton: Vec<(Option<String>, PathBuf)>,
    /// The type of all new agents [default: from their names]
    #[arg(long = "type", value_name = "NAME")]
    kind: Option<String>,
    /// Of a scene, only this character; may be repeated
    #[arg(long, value_name = "NAME")]
    entity: Vec<String>,
    /// Only these frames, such as 1-48
    #[arg(long, allow_hyphen_values = true, value_parser = frame_range)]
    frames: Option<RangeInclusive<i32>>,
    /// Frames a second [default: those of a scene or motion file among the inputs, or 24]
    #[arg(long, value_name = "N", value_parser = positive)]
    fps: Option<f64>,
    /// The frames a second of AMC files [default: what they say, or 120]
    #[arg(long, value_name = "N", value_parser = positive)]
    amc_fps: Option<f64>,
    /// Multiplies the lengths of APF, AMC and BVH files
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = positive)]
    scale: f64,
    /// In those files, Z is up
    #[arg(long)]
    z_up: bool,
    /// The axes that the angles of an APF line turn about, one after the other
    #[arg(long, value_name = "AXES", default_value = "xyz", value_parser = order)]
    order: [usize; 3],
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    quiet: Quiet,
}

fn skeleton(text: &str) -> Result<(Option<String>, PathBuf), &'static str> {
    let named = text.split_once('=').filter(|_| !Path::new(text).exists());
    Ok(named.map_or((None, text.into()), |(kind, file)| (Some(kind.into()), file.into())))
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number| (1e-6..=1e6).contains(number)).ok_or("expected a number from 0.000001 to 1000000")
}

fn order(text: &str) -> Result<[usize; 3], &'static str> {
    let axes = Vec::from_iter(text.to_lowercase().chars().filter_map(|letter| "xyz".find(letter)));
    let is_whole = text.len() == 3 && (0..3).all(|axis| axes.contains(&axis));
    axes.try_into().ok().filter(|_| is_whole).ok_or("expected each of x, y and z once, such as zxy")
}

impl Arguments {
    /// The characters of a scene or a model, and its frames a second.
    fn record(&self, input: &Path) -> Result<(Vec<Take>, f64), Problem> {
        let mut stage = if is_model(input) { Stage::open(input, &[]) } else { Stage::read(input, &[]) }?;
        let unbounded =
            || Problem::new(input, "it has no range of frames").help(Some("give `render.frames`, or --frames"));
        let frames =
            self.frames.clone().or(stage.settings().frames.map(|[first, last]| first..=last)).ok_or_else(unbounded)?;
        let mut takes = stage.record(&self.entity, frames)?;
        warn(stage.take_warnings());
        let stem = is_model(input).then(|| input.file_stem().unwrap_or_default().to_string_lossy().into_owned());
        for (take, name) in takes.iter_mut().zip(std::iter::repeat(self.kind.clone().or(stem))) {
            take.kind.name = name.unwrap_or(std::mem::take(&mut take.kind.name));
        }
        Ok((takes, stage.settings().fps))
    }
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    arguments.threads.run(|| {
        let (inputs, scenes): (Vec<_>, Vec<_>) =
            arguments.inputs.iter().cloned().partition(|input| is_importable(input));
        let (mut takes, mut fps) = (Vec::new(), arguments.fps);
        for scene in &scenes {
            if files::extension(scene) == "asf" {
                return Err(Problem::new(scene, "a skeleton has no motion")
                    .help(Some("give it with --skeleton"))
                    .into());
            }
            let (own, rate) = arguments.record(scene)?;
            if *fps.get_or_insert(rate) != rate {
                return Err(Problem::new(
                    scene,
                    format!("it has {rate} frames a second, and the crowd {}", fps.unwrap_or(rate)),
                )
                .into());
            }
            takes.extend(own);
        }
        let of_crowd = inputs.iter().find(|input| is_crowd(input)).map(|file| CrowdFile::open(file)).transpose()?;
        let options = Options {
            kind: arguments.kind.clone(),
            skeletons: arguments.skeleton.clone(),
            fps: fps.or(of_crowd.map(|own| own.roster().fps)).unwrap_or(Options::default().fps),
            amc_fps: arguments.amc_fps,
            scale: arguments.scale as f32,
            z_up: arguments.z_up,
            order: arguments.order,
            frames: arguments.frames.clone(),
        };
        let roster = import(&inputs, takes, &options, &arguments.output, |_| ControlFlow::Continue(()))?;
        roster.filter(|_| !arguments.quiet.is_on()).map_or(Ok(()), |roster| report(&arguments.output, &roster))
    })
}
