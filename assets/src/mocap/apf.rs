//! Massive's APF files, one for each frame, as far as public readers show the format. No real file has been tried.
//!
//! `BEGIN NAME` opens an agent, and each line after that is a segment with its numbers. The files have no skeleton.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use glam::{DQuat, DVec3};
use indexmap::IndexMap;
use shardlight_components::data::crowd::{AgentType, CrowdJoint, JointPose};

use super::{asf, figure, number, turn_about};
use crate::crowd::import::{Options, hips_of};
use crate::text::{self, Words};
use crate::{Problem, did_you_mean, files, read_model};

/// The number at the end of a name such as `frame.12.apf`.
pub fn frame_of(file: &Path) -> Result<i32, Problem> {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let digits = &stem[stem.trim_end_matches(|letter: char| letter.is_ascii_digit()).len()..];
    let number = stem.rsplit('.').next().and_then(|last| last.parse().ok()).or(digits.parse().ok());
    number.ok_or_else(|| Problem::new(file, "its name has no frame number").help(Some("name it as in frame.1.apf")))
}

struct Rig {
    kind: AgentType,
    file: PathBuf,
    asf: Option<asf::Skeleton>,
    by_name: HashMap<String, usize>,
    /// No joint after this one takes a translation.
    hips: usize,
    /// How many numbers each joint has, which is the same for every agent in every frame.
    counts: Vec<Option<usize>>,
}

impl Rig {
    fn read(name: &str, file: &Path) -> Result<Self, Problem> {
        let asf = (files::extension(file) == "asf").then(|| asf::read(file)).transpose()?;
        let model =
            asf.as_ref().map_or_else(|| read_model(file, &mut Vec::new()), |own| Ok(figure::model(&own.joints())))?;
        let kind = AgentType::new(name.into(), CrowdJoint::all_of(&model));
        let bones = kind.joints.iter().enumerate().rev().filter(|(_, own)| own.is_bone);
        let by_name = bones.map(|(node, own)| (own.name.to_lowercase().replace(' ', "_"), node)).collect();
        Ok(Self { hips: hips_of(&kind), counts: vec![None; kind.joints.len()], kind, file: file.into(), asf, by_name })
    }

    fn node(&self, segment: &[u8]) -> Result<usize, String> {
        let name = text::lenient(segment).to_lowercase();
        self.by_name.get(&name).copied().ok_or_else(|| {
            let help = did_you_mean(&name, self.by_name.keys().map(String::as_str)).unwrap_or_default();
            format!("{} has no joint `{}`\n  help: {help}", files::shown(&self.file), text::excerpt(segment))
        })
    }

    /// As many numbers as an ASF bone has degrees of freedom mean what they do in AMC. Otherwise the last three are
    /// degrees from the rest pose, and any three before them are the place of the hips.
    fn pose(&self, node: usize, numbers: &[f64], order: [usize; 3]) -> Result<JointPose, String> {
        let (joint, bone) = (&self.kind.joints[node], self.asf.as_ref().map(|own| (own, &own.bones[node])));
        let (place, turn) = match (bone, numbers) {
            (Some((asf, bone)), _) if bone.freedoms.len() == numbers.len() => {
                asf.pose(node, numbers, asf.radians_per_unit)
            }
            (_, [x, y, z] | [_, _, _, x, y, z]) => {
                let about = |so_far, axis: usize| turn_about(axis, [x, y, z][axis].to_radians()) * so_far;
                let (turn, axes) = (order.into_iter().fold(DQuat::IDENTITY, about), bone.map(|own| own.0.axes(own.1)));
                let turn = axes.map_or(joint.rest.rotation.as_dquat() * turn, |axes| axes * turn * axes.inverse());
                let place = DVec3::from_slice(numbers) * bone.map_or(1.0, |own| own.0.metres_per_unit);
                ((numbers.len() == 6 && node <= self.hips).then_some(place), Some(turn))
            }
            _ => return Err(format!("`{}` has {} numbers, and needs 3 or 6", joint.name, numbers.len())),
        };
        let translation = place.map_or(joint.rest.translation, |own| own.as_vec3());
        Ok(JointPose { translation, rotation: turn.map_or(joint.rest.rotation, |own| own.as_quat()), ..joint.rest })
    }
}

/// The lines of one agent: their numbers, their segments and their values.
struct Block {
    name: String,
    line: usize,
    segments: Vec<(usize, Vec<u8>, Vec<f64>)>,
}

/// Calls `visit` with each agent of `file`. Its error has a line and a cause.
fn for_each_agent(file: &Path, mut visit: impl FnMut(Block) -> Result<(), (usize, String)>) -> Result<(), Problem> {
    let (mut open, fail) = (None::<Block>, |(line, cause): (usize, String)| Problem::new(file, cause).at_line(line));
    let mut has_text = false;
    text::for_each_line(file, |line, text| {
        let mut words = Words(text);
        has_text |= !text.is_empty();
        match (words.next(), &mut open) {
            (Some(first), _) if first.eq_ignore_ascii_case(b"BEGIN") => {
                let begun = Block { name: words.rest().into_owned(), line, segments: Vec::new() };
                if begun.name.is_empty() {
                    return Err(fail((line, "it is cut short: this agent has no name".into())));
                }
                open.replace(begun).map_or(Ok(()), &mut visit).map_err(fail)?;
            }
            (Some(first), _) if first.eq_ignore_ascii_case(b"END") => {}
            (Some(segment), Some(block)) => {
                let numbers = words.map(number).collect::<Result<_, _>>().map_err(|cause| fail((line, cause)))?;
                block.segments.push((line, segment.into(), numbers));
            }
            _ => {}
        }
        Ok(())
    })?;
    let cause = if has_text { "no line starts an agent with BEGIN" } else { "it is empty" };
    visit(open.ok_or_else(|| Problem::new(file, cause))?).map_err(fail)
}

/// All frames of one simulation.
pub struct ApfSeries {
    files: BTreeMap<i32, PathBuf>,
    rigs: Vec<Rig>,
    /// By name: the rig, and the id after the last underscore.
    agents: IndexMap<String, (usize, Option<u32>)>,
    order: [usize; 3],
}

impl ApfSeries {
    /// Reads every file once, to learn who is in it. The first agent of a type says which segments all of it have.
    pub fn open(files: BTreeMap<i32, PathBuf>, options: &Options) -> Result<Self, Problem> {
        if let Some(((before, _), (_, file))) = files.iter().zip(files.iter().skip(1)).find(|(a, b)| *a.0 + 1 != *b.0) {
            return Err(Problem::new(file, format!("the file of frame {} is missing before this one", before + 1)));
        }
        let (mut rigs, mut agents) = (Vec::<Rig>::new(), IndexMap::new());
        for file in files.values() {
            for_each_agent(file, |Block { name, line, segments }| {
                let named = name.rsplit_once('_').and_then(|(kind, id)| Some((kind, id.parse().ok()?)));
                let kind = options.kind.as_deref().or(named.map(|own| own.0)).unwrap_or(&name);
                let rig = rigs.iter().position(|own| own.kind.name == kind).unwrap_or(rigs.len());
                if rig == rigs.len() {
                    let beside = files::find(files::folder_of(file), Path::new(&format!("{kind}.asf")));
                    let skeleton =
                        options.skeleton_of(kind).or(beside.is_file().then_some(&beside)).ok_or_else(|| {
                            (
                                line,
                                format!(
                                    "the type `{kind}` has no skeleton\n  help: give one with --skeleton {kind}=FILE"
                                ),
                            )
                        })?;
                    let mut own = Rig::read(kind, skeleton).map_err(|problem| (line, problem.to_string()))?;
                    for (line, segment, numbers) in &segments {
                        let node = own.node(segment).map_err(|cause| (*line, cause))?;
                        own.counts[node] = Some(numbers.len());
                    }
                    rigs.push(own);
                }
                let id = named.map(|own| own.1);
                agents.entry(name).or_insert((rig, id));
                Ok(())
            })?;
        }
        Ok(Self { files, rigs, agents, order: options.order })
    }

    pub fn frames(&self) -> RangeInclusive<i32> {
        self.files.keys().next().copied().unwrap_or(1)..=self.files.keys().next_back().copied().unwrap_or(1)
    }

    pub fn types(&self) -> impl Iterator<Item = &AgentType> {
        self.rigs.iter().map(|rig| &rig.kind)
    }

    /// The type of each, and its id if its name has one.
    pub fn agents(&self) -> impl Iterator<Item = (usize, Option<u32>)> {
        self.agents.values().copied()
    }

    /// The pose of each agent that is in `frame`, after `convert`.
    pub fn read(
        &self,
        frame: i32,
        convert: &dyn Fn(&AgentType, Vec<JointPose>) -> Vec<JointPose>,
    ) -> Result<Vec<Option<Vec<JointPose>>>, Problem> {
        let mut poses = vec![None; self.agents.len()];
        for_each_agent(&self.files[&frame], |Block { name, line, segments }| {
            let (index, _, (rig, _)) =
                self.agents.get_full(&name).ok_or((line, "it has changed while it was read".into()))?;
            let (rig, end) = (&self.rigs[*rig], segments.last().map_or(line, |last| last.0));
            let (mut pose, mut lacking) = (rig.kind.rest(), rig.counts.clone());
            for (line, segment, numbers) in segments {
                let (node, count) = (rig.node(&segment).map_err(|cause| (line, cause))?, numbers.len());
                let (segment, kind) = (&rig.kind.joints[node].name, &rig.kind.name);
                match (lacking[node].take(), rig.counts[node]) {
                    (None, Some(_)) => return Err((line, format!("`{name}` has `{segment}` twice"))),
                    (None, None) => return Err((line, format!("the first `{kind}` has no `{segment}`"))),
                    (Some(usual), _) if usual != count => {
                        return Err((
                            line,
                            format!("`{segment}` has {count} numbers here, and {usual} in the first `{kind}`"),
                        ));
                    }
                    _ => pose[node] = rig.pose(node, &numbers, self.order).map_err(|cause| (line, cause))?,
                }
            }
            if let Some(node) = lacking.iter().position(Option::is_some) {
                return Err((end, format!("it is cut short: `{name}` lacks `{}`", rig.kind.joints[node].name)));
            }
            match poses[index].replace(convert(&rig.kind, pose)) {
                Some(_) => Err((line, format!("`{name}` is in this frame twice"))),
                None if end == line => Err((line, format!("it is cut short: `{name}` has no segment"))),
                None => Ok(()),
            }
        })?;
        Ok(poses)
    }
}
