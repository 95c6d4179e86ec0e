//! Crowd motion from other sources: APF frames, motion capture for each agent, recorded characters and other crowds.

mod recording;
mod take;

use std::collections::{BTreeMap, HashSet};
use std::ops::{ControlFlow, RangeInclusive};
use std::path::{Path, PathBuf};

use glam::Affine3A;
use rayon::prelude::*;
use shardlight_components::data::crowd::{Agent, AgentType, JointPose};

pub(crate) use recording::hips_of;
use recording::{Footage, Recording};
pub use take::Take;

use super::{CrowdFile, Reel, Roster, is_crowd, write_crowd};
use crate::mocap::apf::{self, ApfSeries};
use crate::sequence::Pattern;
use crate::{Problem, files};

/// How to read what is imported.
#[derive(Clone, Debug)]
pub struct Options {
    /// The type of all new agents, in place of what their names say.
    pub kind: Option<String>,
    /// Each with the type that it is for, unless it is for all.
    pub skeletons: Vec<(Option<String>, PathBuf)>,
    /// The frames a second of the result.
    pub fps: f64,
    /// Those of an AMC file, if they are not what it says or 120.
    pub amc_fps: Option<f64>,
    /// Takes the space of APF and motion capture files to the crowd's.
    pub scale: f32,
    pub z_up: bool,
    /// The axes that the angles of an APF line turn about, one after the other.
    pub order: [usize; 3],
    /// Only these frames.
    pub frames: Option<RangeInclusive<i32>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            kind: None,
            skeletons: Vec::new(),
            fps: 24.0,
            amc_fps: None,
            scale: 1.0,
            z_up: false,
            order: [0, 1, 2],
            frames: None,
        }
    }
}

impl Options {
    pub(crate) fn skeleton_of(&self, kind: &str) -> Option<&Path> {
        let given = |name: Option<&str>| self.skeletons.iter().find(|own| own.0.as_deref() == name);
        given(Some(kind)).or(given(None)).map(|own| own.1.as_path())
    }

    /// Takes the top joints of `pose` to the crowd's space.
    fn convert(&self, kind: &AgentType, mut pose: Vec<JointPose>) -> Vec<JointPose> {
        let upright = Affine3A::from_rotation_x(if self.z_up { -std::f32::consts::FRAC_PI_2 } else { 0.0 });
        let crowd_from_file = upright * Affine3A::from_scale(glam::Vec3::splat(self.scale));
        for (pose, _) in pose.iter_mut().zip(&kind.joints).filter(|(_, joint)| joint.parent.is_none()) {
            *pose = JointPose::of_affine(crowd_from_file * pose.affine());
        }
        pose
    }

    fn limit(&self, frames: RangeInclusive<i32>, source: &Path) -> Result<RangeInclusive<i32>, Problem> {
        let Some(wanted) = &self.frames else { return Ok(frames) };
        let both = *frames.start().max(wanted.start())..=*frames.end().min(wanted.end());
        let cause = format!("it has frames {} to {}, and none of those is asked for", frames.start(), frames.end());
        Some(both).filter(|both| !both.is_empty()).ok_or_else(|| Problem::new(source, cause))
    }
}

/// Whether [`import`] reads `input` itself. Anything else has to be recorded into takes.
pub fn is_importable(input: &Path) -> bool {
    input.is_dir() || ["apf", "amc", "bvh", super::EXTENSION].contains(&files::extension(input).as_str())
}

/// The files that `input` stands for: itself, a numbered series, or the APF, AMC and BVH files of a folder.
fn expanded(input: &Path) -> Result<Vec<PathBuf>, Problem> {
    if let Some(pattern) = Pattern::of(input).filter(|_| !input.exists()) {
        return Ok(pattern.frames()?.into_iter().map(|frame| pattern.file(frame)).collect());
    }
    if !input.is_dir() {
        return Ok(vec![input.to_owned()]);
    }
    let names = files::list(input).map_err(|error| Problem::io(input, "read", &error))?;
    let mut found =
        Vec::from_iter(names.into_iter().filter(|name| !name.starts_with('.')).map(|name| input.join(name)));
    found.retain(|file| is_importable(file) && !file.is_dir() && !is_crowd(file));
    found.sort();
    if found.is_empty() { Err(Problem::new(input, "this folder has no APF, AMC or BVH file")) } else { Ok(found) }
}

/// Hands out the ids that no name has claimed.
struct Ids(u32);

impl Ids {
    fn after(claimed: impl Iterator<Item = u32>) -> Self {
        Self(claimed.max().map_or(0, |last| last.wrapping_add(1)))
    }

    fn or_next(&mut self, id: Option<u32>) -> u32 {
        id.unwrap_or_else(|| {
            self.0 = self.0.wrapping_add(1);
            self.0.wrapping_sub(1)
        })
    }
}

fn reel_of_series<'a>(
    series: &'a ApfSeries,
    options: &'a Options,
    ids: &mut Ids,
    output: &Path,
) -> Result<Recording<'a>, Problem> {
    let agents = series.agents().map(|(kind, id)| Agent { id: ids.or_next(id), kind, size: options.scale }).collect();
    let (frames, types) = (options.limit(series.frames(), output)?, series.types().cloned().collect());
    let roster = Roster { frames, fps: options.fps, types, agents };
    Recording::new(roster, Box::new(|frame| series.read(frame, &|kind, pose| options.convert(kind, pose))))
}

fn reel_of_takes<'a>(
    takes: &'a [Take],
    options: &Options,
    ids: &mut Ids,
    output: &Path,
) -> Result<Recording<'a>, Problem> {
    let (mut types, mut agents) = (Vec::<AgentType>::new(), Vec::new());
    for take in takes {
        let kind = types.iter().position(|own| own.name == take.kind.name).unwrap_or(types.len());
        types.extend((kind == types.len()).then(|| take.kind.clone()));
        let shape = |kind: &AgentType| Vec::from_iter(kind.joints.iter().map(|own| (own.name.clone(), own.parent)));
        if shape(&types[kind]) != shape(&take.kind) {
            let cause = format!("its joints are not those of the other agents of the type `{}`", take.kind.name);
            return Err(
                Problem::new(&take.source, cause).help(Some("name each file TYPE.ID, with a type for each skeleton"))
            );
        }
        agents.push(Agent { id: ids.or_next(take.id), kind, size: take.size });
    }
    let frames = takes.iter().map(Take::frames).reduce(|a, b| *a.start().min(b.start())..=*a.end().max(b.end()));
    let roster = Roster { frames: options.limit(frames.unwrap_or(1..=1), output)?, fps: options.fps, types, agents };
    let footage: Footage = Box::new(|frame| Ok(takes.par_iter().map(|take| Some(take.at(frame))).collect()));
    Recording::new(roster, footage)
}

/// Writes the agents of `inputs` and of `takes` to `output`. Those whose names give no id get the next free ones.
pub fn import(
    inputs: &[PathBuf],
    mut takes: Vec<Take>,
    options: &Options,
    output: &Path,
    progress: impl FnMut(i32) -> ControlFlow<()>,
) -> Result<Option<Roster>, Problem> {
    files::check_writable(output)?;
    let (mut frames, mut captures, mut crowds, mut seen) = (BTreeMap::new(), Vec::new(), Vec::new(), HashSet::new());
    for file in inputs.iter().map(|input| expanded(input)).collect::<Result<Vec<_>, _>>()?.concat() {
        match files::extension(&file).as_str() {
            _ if !seen.insert(file.clone()) => {}
            "apf" => {
                if let Some(other) = frames.insert(apf::frame_of(&file)?, file.clone()) {
                    return Err(Problem::new(file, format!("{} is the same frame", files::shown(&other))));
                }
            }
            super::EXTENSION => crowds.push(CrowdFile::open(&file)?),
            _ => captures.push(file),
        }
    }
    for take in captures.par_iter().map(|file| Take::of_capture(file, options)).collect::<Vec<_>>() {
        takes.push(take?);
    }
    let series = (!frames.is_empty()).then(|| ApfSeries::open(frames, options)).transpose()?;
    let claimed = series.iter().flat_map(ApfSeries::agents).map(|own| own.1).chain(takes.iter().map(|own| own.id));
    let mut ids =
        Ids::after(claimed.flatten().chain(crowds.iter().flat_map(|own| &own.roster().agents).map(|own| own.id)));
    let mut recordings =
        Vec::from_iter(series.as_ref().map(|own| reel_of_series(own, options, &mut ids, output)).transpose()?);
    recordings.extend((!takes.is_empty()).then(|| reel_of_takes(&takes, options, &mut ids, output)).transpose()?);
    let mut crowds = Vec::from_iter(&crowds);
    let reels =
        crowds.iter_mut().map(|own| own as &mut dyn Reel).chain(recordings.iter_mut().map(|own| own as &mut dyn Reel));
    write_crowd(output, &mut reels.collect::<Vec<_>>(), progress)
}
