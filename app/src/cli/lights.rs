//! `shardlight lights`.

use std::path::PathBuf;

use clap::Args;
use shardlight_assets::files;
use shardlight_assets::image::{Decoding, read_texture};
use shardlight_assets::scene::SceneFile;
use shardlight_components::authored::{EntityData, Light, LightKind, Transform};
use shardlight_components::data::luminance;
use shardlight_systems::{Beam, beams};

use super::{counted, say, warn, wrong_call};

#[derive(Args)]
pub struct Arguments {
    /// A latitude-longitude image
    input: PathBuf,
    /// A .json scene, which shots can reference
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The most key lights, from 1 to 3; there are always 16 fills
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=3))]
    keys: u32,
}

/// To five digits.
fn tidy(number: f32) -> f64 {
    format!("{number:.4e}").parse().unwrap_or(0.0)
}

fn sun(beam: &Beam, group: &str) -> EntityData {
    let (intensity, toward) = (beam.irradiance.max_element(), beam.toward);
    let color = if intensity > 0.0 { (beam.irradiance / intensity).to_array() } else { [1.0; 3] };
    let light = Light::default().kind(LightKind::Sun).color(color.map(tidy)).intensity(tidy(intensity));
    let turn = [-toward.y.clamp(-1.0, 1.0).asin(), toward.x.atan2(toward.z), 0.0].map(|own| tidy(own.to_degrees()));
    let light = light.angle(tidy(2.0 * beam.half_angle.to_degrees())).group(group.to_owned());
    EntityData::default().light(light).transform(Transform::default().rotate(turn))
}

pub fn run(Arguments { input, output, keys }: &Arguments) -> anyhow::Result<()> {
    if files::extension(output) != "json" {
        wrong_call("lights", "the output's name must end in .json");
    }
    let (mut warnings, mut scene) = (Vec::new(), SceneFile::default());
    let all = beams(&read_texture(input, Decoding::Color, &mut warnings)?, *keys);
    warn(warnings);
    files::check_writable(output)?;
    let (keys, fills): (Vec<Beam>, Vec<Beam>) = all.iter().partition(|own| own.is_key);
    scene
        .entities
        .extend((1..).zip(&keys).map(|(number, own)| (format!("key{number}"), sun(own, &format!("key{number}")))));
    scene.entities.extend((1..).zip(&fills).map(|(number, own)| (format!("fill{number}"), sun(own, "fill"))));
    // It lights only itself, so it is only seen.
    let sky = Light::default()
        .kind(LightKind::Dome)
        .background_map(files::relative_to(files::folder_of(output), input))
        .only(vec!["sky".into()]);
    scene.entities.insert("sky".into(), EntityData::default().light(sky));
    scene.write(output)?;
    let power = |beams: &[Beam]| beams.iter().map(|own| luminance(own.irradiance)).sum::<f32>().abs();
    let (share, counts) =
        (100.0 * power(&keys) / power(&all).max(f32::MIN_POSITIVE), [keys.len(), fills.len()].map(|own| own as u64));
    say(format_args!(
        "wrote {}: {} with {share:.0}% of the light, and {}",
        output.display(),
        counted(counts[0], "key"),
        counted(counts[1], "fill")
    ))
}
