//! `shardlight crowd info`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;
use shardlight_assets::Problem;
use shardlight_assets::crowd::{CrowdFile, VERSION};
use shardlight_components::data::Bounds;

use super::table::{Cell, Format, Table};
use crate::cli::say;

#[derive(Args)]
pub struct Arguments {
    /// A .crowd file
    input: PathBuf,
    #[command(flatten)]
    format: Format,
}

/// What a motion file holds.
#[derive(Serialize)]
pub struct Census {
    version: u32,
    pub agents: usize,
    pub frames: u32,
    first_frame: i32,
    last_frame: i32,
    fps: f64,
    bytes: usize,
    /// Around the joints, over all frames.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounds: Option<[[f32; 3]; 2]>,
    pub types: Vec<TypeCensus>,
}

#[derive(Serialize)]
pub struct TypeCensus {
    name: String,
    agents: usize,
    pub joints: usize,
    /// Without any, each agent has a pose of its own in each frame.
    clips: Vec<String>,
}

impl Census {
    /// Reads every frame, since each record has its own checksum.
    pub fn of(file: &Path) -> Result<Self, Problem> {
        let (crowd, mut bounds) = (CrowdFile::open(file)?, Bounds::EMPTY);
        let roster = crowd.roster();
        for frame in roster.frames.clone() {
            crowd.read(frame)?;
            bounds = (0..roster.types.len())
                .try_fold(bounds, |so_far, kind| crowd.bounds(kind, frame).map(|own| so_far.union(own)))?;
        }
        let types = roster.types.iter().enumerate().map(|(number, kind)| TypeCensus {
            name: kind.name.clone(),
            agents: roster.agents.iter().filter(|agent| agent.kind == number).count(),
            joints: kind.joints.iter().filter(|joint| joint.is_bone).count(),
            clips: kind.cycles.iter().map(|cycle| cycle.name.clone()).collect(),
        });
        Ok(Self {
            version: VERSION,
            agents: roster.agents.len(),
            frames: roster.frame_count() as u32,
            first_frame: *roster.frames.start(),
            last_frame: *roster.frames.end(),
            fps: roster.fps,
            bytes: crowd.size(),
            bounds: (!bounds.is_empty()).then(|| [bounds.min.into(), bounds.max.into()]),
            types: types.collect(),
        })
    }
}

pub fn run(&Arguments { ref input, format }: &Arguments) -> anyhow::Result<()> {
    let census = Census::of(input)?;
    if format.json {
        return say(serde_json::to_string(&census)?);
    }
    if !format.csv {
        let Census { agents, first_frame, last_frame, fps, bytes, .. } = census;
        say(format_args!(
            "agents     {}\nframes     {first_frame} to {last_frame}, at {fps} a second",
            indicatif::HumanCount(agents as u64)
        ))?;
        census.bounds.map(|[min, max]| say(format_args!("bounds     {min:?} to {max:?}"))).transpose()?;
        say(format_args!("size       {}\n", indicatif::HumanBytes(bytes as u64)))?;
    }
    let mut table = Table::new(format, ["type", "agents", "joints", "first_frame", "last_frame", "clips"]);
    for TypeCensus { name, agents, joints, clips } in &census.types {
        let [agents, joints, first, last] =
            [*agents as i64, *joints as i64, census.first_frame.into(), census.last_frame.into()].map(Cell::Whole);
        table.add(&[Cell::Text(name), agents, joints, first, last, Cell::Text(&clips.join(" "))]);
    }
    table.finish()
}
