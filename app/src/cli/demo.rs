//! `shardlight demo`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use shardlight_assets::demo::Demo;

use super::frames::Frames;
use super::{render, warn, wrong_call};

#[derive(Args)]
pub struct Arguments {
    /// The demo
    #[arg(value_name = "NAME", value_parser = demo_parser())]
    demo: Demo,
    /// The folder for scene.json, its files and NAME.png; files there that you have changed are kept [default: NAME]
    #[arg(long)]
    dir: Option<PathBuf>,
    /// Render these frames, such as 1-48 or all, to NAME.####.png in place of the still
    #[arg(long, allow_hyphen_values = true)]
    frames: Option<Frames>,
    /// For the island: its share of a film set's counts, such as 0.1 or 10%; 100% writes 30 GB [default: 1%]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    scale: Option<f64>,
    #[command(flatten)]
    options: render::Options,
}

fn demo_parser() -> impl TypedValueParser<Value = Demo> {
    let names =
        PossibleValuesParser::new(Demo::ALL.iter().map(|demo| PossibleValue::new(demo.name()).help(demo.about())));
    names.try_map(|name| Demo::ALL.iter().copied().find(|demo| demo.name() == name).ok_or("there is no such demo"))
}

fn share(text: &str) -> Result<f64, &'static str> {
    let share =
        text.strip_suffix('%').map_or(text.parse::<f64>(), |percent| percent.parse().map(|own: f64| own / 100.0));
    share.ok().filter(|own| *own > 0.0 && *own <= 1.0).ok_or("expected more than 0 and at most 1, such as 0.1 or 10%")
}

pub fn run(Arguments { demo, dir, frames, scale, options }: Arguments) -> anyhow::Result<()> {
    if scale.is_some() && demo != Demo::Island {
        wrong_call("demo", "only the island has a --scale");
    }
    let folder = dir.unwrap_or_else(|| demo.name().into());
    let output = folder.join(format!("{}{}.png", demo.name(), if frames.is_some() { ".####" } else { "" }));
    let arguments = render::Arguments { input: folder.join(Demo::SCENE), output, frames, options };
    arguments.options.on_threads(|| {
        let mut warnings = Vec::new();
        demo.write_at_scale(&folder, scale.unwrap_or(Demo::USUAL_SCALE), &mut warnings)?;
        warn(warnings);
        render::render(&arguments)
    })
}
