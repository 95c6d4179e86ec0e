//! `shardlight info`.

use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::HumanCount;
use serde::Serialize;
use shardlight_assets::cache::{self, CacheFile};
use shardlight_assets::crowd::is_crowd;
use shardlight_assets::facade::{is_facade, read_facade};
use shardlight_assets::film::{self, FilmFile, Record};
use shardlight_assets::image::{Decoding, is_image, read_layered, read_texture};
use shardlight_assets::mocap::{Capture, is_capture, read_capture};
use shardlight_assets::ptex::{PtexFile, is_ptex};
use shardlight_assets::simulation::{self, SimulationFile};
use shardlight_assets::{Problem, files, is_model};
use shardlight_components::authored::Resolution;
use shardlight_components::data::Bounds;
use shardlight_systems::crowd::{CrowdView, Crowds};
use shardlight_systems::{Figure, ShardFit, Stage, Tier};

use super::crowd::Census;
use super::{say, warn};

#[derive(Args)]
pub struct Arguments {
    /// A scene file, the folder of a set, a model, motion capture, a geometry cache, a simulation, a crowd motion file, a facade, a checkpoint, an image or a Ptex file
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
    curves: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    faces: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bounds: Option<[[f32; 3]; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    joints: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    frames: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    agents: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    width: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    height: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    samples: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lights: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    worlds: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cameras: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    clips: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    groups: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    shards: Vec<ShardInfo>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    characters: Vec<CharacterInfo>,
}

/// The names of its controls, by tier.
#[derive(Serialize)]
struct CharacterInfo {
    name: String,
    major: Vec<String>,
    minor: Vec<String>,
    tweak: Vec<String>,
}

impl CharacterInfo {
    fn new((name, figure): (String, Figure)) -> Self {
        let of = |tier| figure.controls.iter().filter(|own| own.tier == tier).map(|own| own.name.clone()).collect();
        Self { name, major: of(Tier::Major), minor: of(Tier::Minor), tweak: of(Tier::Tweak) }
    }
}

#[derive(Serialize)]
struct ShardInfo {
    name: String,
    residual: f64,
    radius: f64,
}

pub fn run(Arguments { input, json }: &Arguments) -> anyhow::Result<()> {
    let info = Info::of(input)?;
    if *json { say(serde_json::to_string(&info)?) } else { say(info.lines().join("\n")) }
}

/// Reads all of `file`, so that damage shows now.
pub fn check(file: &Path) -> Result<(), Problem> {
    Info::of(file).map(drop)
}

impl Info {
    fn of(input: &Path) -> Result<Self, Problem> {
        match () {
            _ if is_ptex(input) && input.is_file() => Self::of_ptex(input),
            _ if is_image(input) => Self::of_image(input),
            _ if is_capture(input) => Self::of_capture(input),
            _ if files::extension(input) == cache::EXTENSION => Self::of_cache(input),
            _ if files::extension(input) == simulation::EXTENSION => Self::of_simulation(input),
            _ if film::EXTENSIONS.contains(&files::extension(input).as_str()) => Self::of_film(input),
            _ if is_crowd(input) => Census::of(input).map(Self::of_crowd),
            _ if is_facade(input) => Self::of_facade(input),
            _ => Self::of_scene(input),
        }
    }

    fn of_film(file: &Path) -> Result<Self, Problem> {
        let Record { scene, piece, done, groups, .. } = FilmFile::check(file)?;
        let samples = Some(done.saturating_sub(piece.samples(scene.render.samples).start));
        Ok(Self {
            width: Some(scene.render.width),
            height: Some(scene.render.height),
            samples,
            groups,
            ..Self::default()
        })
    }

    fn of_image(file: &Path) -> Result<Self, Problem> {
        let mut warnings = Vec::new();
        let texture = read_texture(file, Decoding::Linear, &mut warnings)?;
        warn(warnings);
        let mut groups = Vec::from_iter(read_layered(file).into_iter().flat_map(|own| own.lights).map(|own| own.group));
        groups.dedup();
        Ok(Self { width: Some(texture.width()), height: Some(texture.height()), groups, ..Self::default() })
    }

    fn of_facade(file: &Path) -> Result<Self, Problem> {
        let own = read_facade(file)?;
        let bounds = Some(Bounds::around(own.mesh.positions.iter().copied())).filter(|own| !own.is_empty());
        let (triangles, lights) = (Some(own.mesh.triangles.len() as u64), Some(own.lights.len() as u64));
        Ok(Self {
            triangles,
            lights,
            bounds: bounds.map(|own| [own.min.into(), own.max.into()]),
            groups: own.groups,
            ..Self::default()
        })
    }

    /// Reads every texel, so that damage shows now.
    fn of_ptex(file: &Path) -> Result<Self, Problem> {
        let texture = PtexFile::open(file, Decoding::Linear, &Default::default())?;
        texture.check().map(|()| Self { faces: Some(texture.face_count()), ..Self::default() })
    }

    /// Its frames are the file's own, whatever their rate.
    fn of_capture(file: &Path) -> Result<Self, Problem> {
        let Capture { model, frames, .. } = read_capture(file, None)?;
        let (joints, clips) =
            (model.skins.first().map(|skin| skin.joints.len()), model.clips.into_iter().map(|clip| clip.name));
        Ok(Self {
            joints,
            frames: u32::try_from(frames).ok().filter(|&frames| frames > 0),
            clips: clips.collect(),
            ..Self::default()
        })
    }

    /// Reads every frame, since each has its own checksum.
    fn of_cache(file: &Path) -> Result<Self, Problem> {
        let (cache, mut bounds) = (CacheFile::open(file)?, Bounds::EMPTY);
        let (header, triangles) = (cache.header(), cache.rest(Resolution::High).triangles.len() as u64);
        for frame in (0..header.frames).map(|index| f64::from(header.first_frame) + f64::from(index)) {
            cache.mesh_at(Resolution::Low, frame)?;
            bounds = bounds.union(Bounds::around(cache.mesh_at(Resolution::High, frame)?.positions.iter().copied()));
        }
        let bounds = (!bounds.is_empty()).then(|| [bounds.min.into(), bounds.max.into()]);
        Ok(Self { triangles: Some(triangles), bounds, frames: Some(header.frames), ..Self::default() })
    }

    /// Reads every frame, so that damage shows now.
    fn of_simulation(file: &Path) -> Result<Self, Problem> {
        let own = SimulationFile::open(file)?;
        own.header.frames.clone().try_for_each(|frame| own.read(frame).map(drop))?;
        Ok(Self { frames: Some(own.header.frames.count() as u32), ..Self::default() })
    }

    fn of_crowd(Census { agents, frames, bounds, types, .. }: Census) -> Self {
        Self {
            agents: Some(agents),
            frames: Some(frames),
            bounds,
            joints: types.iter().map(|own| own.joints).max(),
            ..Self::default()
        }
    }

    fn of_scene(file: &Path) -> Result<Self, Problem> {
        let mut stage = Stage::open(file, &[])?;
        stage.show_crowds(CrowdView::WHOLE);
        stage.go_to(stage.settings().frame.into())?;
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
            triangles: Some(summary.stats.cage_triangles),
            curves: Some(summary.stats.curves).filter(|&curves| curves > 0),
            faces: None,
            samples: None,
            instances: Some(summary.stats.instances),
            bounds: (!bounds.is_empty()).then(|| [bounds.min.into(), bounds.max.into()]),
            joints: Some(summary.joints).filter(|&joints| joints > 0),
            frames: range.or(summary.frames),
            agents: summary.agents,
            width: settings.map(|settings| settings.width),
            height: settings.map(|settings| settings.height),
            lights: Some(summary.stats.lights + summary.stats.mesh_lights - added as u64),
            worlds: summary.worlds.into_iter().map(|(name, _)| name).filter(|_| settings.is_some()).collect(),
            cameras: summary.cameras.into_iter().filter(|name| settings.is_some() || name.contains('/')).collect(),
            clips: summary.clips,
            groups: summary.groups,
            shards: summary.shards.into_iter().map(shard).collect(),
            characters: summary.characters.into_iter().map(CharacterInfo::new).collect(),
        })
    }

    fn lines(&self) -> Vec<String> {
        let count = |count: Option<u64>| count.map(|count| HumanCount(count).to_string());
        let list = |names: &[String]| (!names.is_empty()).then(|| names.join(", "));
        let rows = [
            ("size", self.width.zip(self.height).map(|(width, height)| format!("{width}x{height}"))),
            ("samples", count(self.samples.map(u64::from))),
            ("triangles", count(self.triangles)),
            ("instances", count(self.instances)),
            ("curves", count(self.curves)),
            ("faces", count(self.faces.map(u64::from))),
            ("agents", count(self.agents.map(|agents| agents as u64))),
            ("lights", count(self.lights)),
            ("bounds", self.bounds.map(|[min, max]| format!("{min:?} to {max:?}"))),
            ("joints", count(self.joints.map(|joints| joints as u64))),
            ("frames", count(self.frames.map(u64::from))),
            ("worlds", list(&self.worlds)),
            ("cameras", list(&self.cameras)),
            ("clips", list(&self.clips)),
            ("groups", list(&self.groups)),
        ];
        let shard = |ShardInfo { name, residual, radius }: &ShardInfo| {
            ("shard", Some(format!("{name}: residual {residual:.1e}, radius {radius:.3}")))
        };
        let character = |CharacterInfo { name, major, minor, tweak }: &CharacterInfo| {
            [
                ("character", Some(name.clone())),
                ("  major", list(major)),
                ("  minor", list(minor)),
                ("  tweak", list(tweak)),
            ]
        };
        rows.into_iter()
            .chain(self.shards.iter().map(shard))
            .chain(self.characters.iter().flat_map(character))
            .filter_map(|(label, text)| Some(format!("{label:<10} {}", text?)))
            .collect()
    }
}
