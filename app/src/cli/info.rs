//! `shardlight info`.

use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::HumanCount;
use serde::Serialize;
use shardlight_assets::image::{Decoding, is_image, read_texture};
use shardlight_assets::{Problem, is_model};
use shardlight_components::data::Bounds;
use shardlight_systems::{ShardFit, Stage};

use super::{say, warn};

#[derive(Args)]
pub struct Arguments {
    /// A scene file, an OBJ or glTF file, or an image
    input: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// Whatever does not apply is left out.
#[derive(Default, Serialize)]
struct Info {
    #[serde(skip_serializing_if = "Option::is_none")]
    triangles: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    instances: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bounds: Option<[[f32; 3]; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    joints: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    frames: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    width: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    height: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lights: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    worlds: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cameras: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    clips: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    shards: Vec<ShardInfo>,
}

#[derive(Serialize)]
struct ShardInfo {
    name: String,
    residual: f64,
    radius: f64,
}

pub fn run(Arguments { input, json }: &Arguments) -> anyhow::Result<()> {
    let info = if is_image(input) { Info::of_image(input) } else { Info::of_scene(input) }?;
    if *json { say(serde_json::to_string(&info)?) } else { say(info.lines().join("\n")) }
}

impl Info {
    fn of_image(file: &Path) -> Result<Self, Problem> {
        let mut warnings = Vec::new();
        let texture = read_texture(file, Decoding::Linear, &mut warnings)?;
        warn(warnings);
        Ok(Self { width: Some(texture.width()), height: Some(texture.height()), ..Self::default() })
    }

    fn of_scene(file: &Path) -> Result<Self, Problem> {
        let mut stage = Stage::open(file, &[])?;
        stage.tracer()?;
        warn(stage.take_warnings());
        let (summary, settings) = (stage.summary(), Some(stage.settings()).filter(|_| !is_model(file)));
        let bounds = summary.worlds.iter().map(|(_, bounds)| *bounds).fold(Bounds::EMPTY, Bounds::union);
        let range =
            settings.and_then(|settings| settings.frames).map(|[first, last]| first.abs_diff(last).saturating_add(1));
        // The camera and daylight that a model was given are not part of it.
        let added =
            stage.document().entities.values().filter(|entity| settings.is_none() && entity.light.is_some()).count();
        let shard = |(name, ShardFit(fit))| ShardInfo { name, residual: fit.residual, radius: fit.radius };
        Ok(Self {
            triangles: Some(summary.stats.triangles),
            instances: Some(summary.stats.instances),
            bounds: (!bounds.is_empty()).then(|| [bounds.min.into(), bounds.max.into()]),
            joints: Some(summary.joints).filter(|&joints| joints > 0),
            frames: range.or(summary.frames),
            width: settings.map(|settings| settings.width),
            height: settings.map(|settings| settings.height),
            lights: Some(summary.stats.lights + summary.stats.mesh_lights - added as u64),
            worlds: summary.worlds.into_iter().map(|(name, _)| name).filter(|_| settings.is_some()).collect(),
            cameras: summary.cameras.into_iter().filter(|name| settings.is_some() || name.contains('/')).collect(),
            clips: summary.clips,
            shards: summary.shards.into_iter().map(shard).collect(),
        })
    }

    fn lines(&self) -> Vec<String> {
        let count = |count: Option<u64>| count.map(|count| HumanCount(count).to_string());
        let list = |names: &[String]| (!names.is_empty()).then(|| names.join(", "));
        let rows = [
            ("size", self.width.zip(self.height).map(|(width, height)| format!("{width}x{height}"))),
            ("triangles", count(self.triangles)),
            ("instances", count(self.instances)),
            ("lights", count(self.lights)),
            ("bounds", self.bounds.map(|[min, max]| format!("{min:?} to {max:?}"))),
            ("joints", count(self.joints.map(|joints| joints as u64))),
            ("frames", count(self.frames.map(u64::from))),
            ("worlds", list(&self.worlds)),
            ("cameras", list(&self.cameras)),
            ("clips", list(&self.clips)),
        ];
        let shard = |ShardInfo { name, residual, radius }: &ShardInfo| {
            ("shard", Some(format!("{name}: residual {residual:.1e}, radius {radius:.3}")))
        };
        rows.into_iter()
            .chain(self.shards.iter().map(shard))
            .filter_map(|(label, text)| Some(format!("{label:<10} {}", text?)))
            .collect()
    }
}
