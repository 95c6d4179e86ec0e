//! `shardlight demo`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use shardlight_assets::demo::Demo;

use super::frames::Frames;
use super::{render, warn};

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
    #[command(flatten)]
    options: render::Options,
}

fn demo_parser() -> impl TypedValueParser<Value = Demo> {
    let names =
        PossibleValuesParser::new(Demo::ALL.iter().map(|demo| PossibleValue::new(demo.name()).help(demo.about())));
    names.try_map(|name| Demo::ALL.iter().copied().find(|demo| demo.name() == name).ok_or("there is no such demo"))
}

pub fn run(Arguments { demo, dir, frames, options }: Arguments) -> anyhow::Result<()> {
    let folder = dir.unwrap_or_else(|| demo.name().into());
    let output = folder.join(format!("{}{}.png", demo.name(), if frames.is_some() { ".####" } else { "" }));
    let arguments = render::Arguments { input: folder.join(Demo::SCENE), output, frames, options };
    arguments.options.on_threads(|| {
        let mut warnings = Vec::new();
        demo.write(&folder, &mut warnings)?;
        warn(warnings);
        render::render(&arguments)
    })
}
