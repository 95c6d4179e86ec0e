//! `shardlight relight`.

use std::path::PathBuf;

use clap::Args;
use shardlight_assets::image::read_layered;
use shardlight_assets::sequence::{Pattern, numbered};
use shardlight_assets::{Problem, did_you_mean, files};
use shardlight_components::authored::{RenderSettings, ViewTransform};
use shardlight_components::data::layers::Gains;

use super::flags::Quiet;
use super::{values, wrong_call};

#[derive(Args)]
pub struct Arguments {
    /// An EXR that was rendered with the layer light_groups; with #### in its name, every frame that there is
    input: PathBuf,
    /// An .exr file, which keeps all layers, or a .png file
    #[arg(short, long, value_name = "OUT", value_parser = values::picture)]
    output: PathBuf,
    /// Multiplies a group, `emission` or `remainder` by a colour or by one number; may be repeated
    #[arg(long, value_name = "GROUP=R,G,B", value_parser = gain)]
    gain: Vec<(String, [f32; 3])>,
    /// For a PNG: srgb, neutral or agx
    #[arg(long, value_name = "NAME", default_value = "srgb", value_parser = values::Chosen::<ViewTransform>::default())]
    view: ViewTransform,
    /// Brightens a PNG by this many stops
    #[arg(long, value_name = "STOPS", default_value = "0", allow_hyphen_values = true, value_parser = values::finite)]
    exposure: f64,
    #[command(flatten)]
    quiet: Quiet,
}

fn gain(text: &str) -> Result<(String, [f32; 3]), &'static str> {
    let parsed = text.rsplit_once('=').and_then(|(group, numbers)| {
        let gain: [f32; 3] = values::list(numbers).or_else(|_| values::list(numbers).map(|[grey]| [grey; 3])).ok()?;
        gain.iter().all(|own| (0.0..=1e15).contains(own)).then(|| (group.into(), gain))
    });
    parsed.ok_or("expected a group and one or three numbers that are not negative, such as key=1,0.8,0.6")
}

pub fn run(Arguments { input, output, gain, view, exposure, quiet }: &Arguments) -> anyhow::Result<()> {
    let mut gains = Gains::new();
    gain.iter()
        .for_each(|(group, own)| *gains.entry(group.clone()).or_insert([1.0; 3].into()) *= glam::Vec3::from(*own));
    let names = match Pattern::of(input).filter(|_| !input.exists()) {
        Some(_) if Pattern::of(output).is_none() => {
            wrong_call("relight", "several frames need #### in the output's name")
        }
        Some(series) => {
            series.frames()?.into_iter().map(|frame| [input, output].map(|own| numbered(own, frame))).collect()
        }
        None => vec![[input.clone(), output.clone()]],
    };
    for [input, output] in names {
        let mut picture = read_layered(&input)?;
        let groups = || picture.lights.iter().map(|own| own.group.as_str());
        if let Some(name) = gains.keys().find(|name| groups().all(|own| own != *name)) {
            let help = did_you_mean(name, groups()).or(Some("render it with --layers light_groups".into()));
            return Err(Problem::new(&input, format!("it has no light group `{name}`")).help(help).into());
        }
        files::check_writable(&output)?;
        picture.relight(&gains);
        crate::output::write(&output, &picture, &RenderSettings::default().view(*view).exposure(*exposure), 1)?;
        quiet.say(format_args!("wrote {}", output.display()))?;
    }
    Ok(())
}
