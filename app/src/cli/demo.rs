//! `shardlight demo`.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use shardlight_assets::demo::Demo;
use shardlight_assets::image::{Decoding, read_texture, write_png};
use shardlight_assets::scene::Override;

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
    let arguments = render::Arguments {
        input: folder.join(Demo::SCENE),
        output,
        frames,
        piece: None,
        split: Default::default(),
        options,
    };
    arguments.options.threads.run(|| {
        let mut warnings = Vec::new();
        demo.write_at_scale(&folder, scale.unwrap_or(Demo::USUAL_SCALE), &mut warnings)?;
        warn(warnings);
        if demo == Demo::Facade { compare(&arguments, &folder) } else { render::render(&arguments) }
    })
}

/// Renders the full set and the facade, and puts them side by side. Of several frames, it renders only the facade.
fn compare(
    render::Arguments { input, output, frames, options, .. }: &render::Arguments,
    folder: &Path,
) -> anyhow::Result<()> {
    // A small or a quick picture does not wait for a capture that is finer than itself.
    let change = |key: &str, value: u32| Override::new(format!("entities.facade.facade.{key}"), value);
    let resolution =
        options.look.size.map(|[_, height]| change("resolution", (height.saturating_mul(3) / 4).clamp(32, 2048)));
    let samples = options.look.samples.map(|own| change("samples", own.min(32)));
    let mut baked = options.clone();
    baked.look.set = resolution.into_iter().chain(samples).chain(baked.look.set).collect();
    let render = |options, output: &Path| {
        render::render(&render::Arguments {
            input: input.clone(),
            output: output.into(),
            frames: frames.clone(),
            piece: None,
            split: Default::default(),
            options,
        })
    };
    if frames.is_some() {
        return render(baked, output);
    }
    let (mut full, mut halves) = (baked.clone(), Vec::new());
    full.look.set.push(Override::new("entities.facade.facade.show", "off"));
    for (side, (mut own, name)) in (0..).zip([(full, "full.png"), (baked, "baked.png")]) {
        own.look.size = own.look.size.map(|[width, height]| [((width + side) / 2).max(1), height]);
        render(own, &folder.join(name))?;
        halves.push(read_texture(&folder.join(name), Decoding::Linear, &mut Vec::new())?);
    }
    let (width, height) = (halves[0].width() + halves[1].width(), halves[0].height());
    let row = |y| halves.iter().flat_map(move |half| (0..half.width()).map(move |x| half.texel(x, y).truncate()));
    let pixels = (0..height).flat_map(row).map(|own| own.to_array().map(|value| (value * 255.0).round() as u8));
    write_png(output, width, height, &Vec::from_iter(pixels))?;
    options.quiet.say(format_args!("wrote {}: the full set beside its facade", output.display()))
}
