//! Motion capture: BVH, and Acclaim's ASF skeletons with their AMC motions.

mod amc;
pub(crate) mod apf;
mod asf;
mod asf_write;
mod bvh;
mod figure;

use std::path::{Path, PathBuf};

use glam::{DQuat, DVec3};
use shardlight_components::data::{Clip, Interpolation, Model, Property, Track};

pub use asf_write::write_asf;

use crate::{Problem, files, text};

/// More than any real skeleton has.
const MAX_JOINTS: usize = 10_000;

/// A skeleton with its motion, if it has one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Capture {
    /// The joints are the one skin's. Their ends are further nodes. The mesh is a figure of bones.
    pub model: Model,
    /// The frames in the file.
    pub frames: usize,
}

/// Whether the name of `file` is that of motion capture.
pub fn is_capture(file: &Path) -> bool {
    ["bvh", "asf", "amc"].contains(&files::extension(file).as_str())
}

/// Reads a BVH, ASF or AMC file. An AMC file's `skeleton` is looked for beside it, unless it is given.
pub fn read_capture(file: &Path, skeleton: Option<&Path>) -> Result<Capture, Problem> {
    let (mut companions, name) = (Vec::new(), file.file_stem().unwrap_or_default().to_string_lossy().into_owned());
    let (joints, motion) = match files::extension(file).as_str() {
        "asf" => (asf::read(file)?.joints(), None),
        "amc" => {
            files::open(file)?;
            companions.push(skeleton.map_or_else(|| skeleton_of(file), |given| Ok(given.to_owned()))?);
            let skeleton = asf::read(&companions[0])?;
            (skeleton.joints(), Some(amc::read(file, &skeleton, &companions[0])?))
        }
        _ => bvh::read(file)?,
    };
    let mut model = figure::model(&joints);
    model.companions = companions;
    let frames = motion.as_ref().map_or(0, |motion| motion.frames);
    model.clips.extend(motion.filter(|_| frames > 0).map(|motion| motion.clip(name)));
    Ok(Capture { model, frames })
}

/// `02_01.amc` goes with `02_01.asf`, with `02.asf`, or with the only skeleton in its folder.
fn skeleton_of(amc: &Path) -> Result<PathBuf, Problem> {
    let (folder, stem) = (files::folder_of(amc), amc.file_stem().unwrap_or_default().to_string_lossy().to_lowercase());
    let mut names = files::list(folder).unwrap_or_default();
    names.retain(|name| files::extension(Path::new(name)) == "asf");
    let fits = |name: &&String| {
        let rest = stem.strip_prefix(&name[..name.len() - 4].to_lowercase());
        rest.is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
    };
    let found = names.iter().filter(fits).max_by_key(|name| name.len()).or(names.first().filter(|_| names.len() == 1));
    found.map(|name| folder.join(name)).ok_or_else(|| {
        Problem::new(amc, "an AMC file needs its ASF skeleton, and none beside it has a matching name")
            .help(Some("give the ASF file the name of the AMC file, or name it in `skeleton`"))
    })
}

/// A joint of a file, which is not turned in the rest pose.
struct Joint {
    name: String,
    /// It comes before this one.
    parent: Option<usize>,
    offset: DVec3,
    /// Whether it only marks the end of a bone.
    is_end: bool,
}

/// The values of each joint, frame after frame. A joint that never moves or turns has none.
struct Motion {
    frames: usize,
    seconds_per_frame: f64,
    translations: Vec<Vec<f32>>,
    rotations: Vec<Vec<f32>>,
}

impl Motion {
    fn new(joints: usize, seconds_per_frame: f64) -> Self {
        Self {
            frames: 0,
            seconds_per_frame,
            translations: vec![Vec::new(); joints],
            rotations: vec![Vec::new(); joints],
        }
    }

    fn push(&mut self, joint: usize, translation: Option<DVec3>, rotation: Option<DQuat>) {
        self.translations[joint].extend(translation.iter().flat_map(|own| own.as_vec3().to_array()));
        self.rotations[joint].extend(rotation.iter().flat_map(|own| own.as_quat().to_array()));
    }

    fn clip(self, name: String) -> Clip {
        let seconds: Vec<_> = (0..self.frames).map(|frame| (frame as f64 * self.seconds_per_frame) as f32).collect();
        let mut clip = Clip::default();
        clip.name = name;
        for (property, all) in [(Property::Translation, self.translations), (Property::Rotation, self.rotations)] {
            let track = |(joint, values)| Track::new(joint, property, Interpolation::Linear, seconds.clone(), values);
            clip.tracks.extend(all.into_iter().enumerate().filter(|(_, values)| !values.is_empty()).filter_map(track));
        }
        clip
    }
}

/// A finite number that a pose can be made of.
fn number(word: &[u8]) -> Result<f64, String> {
    text::number(word)?;
    let value = fast_float2::parse::<f64, _>(word).ok().filter(|value| value.abs() < 1e12);
    value.ok_or_else(|| format!("`{}` is not a finite number below 1e12", text::excerpt(word)))
}

fn turn_about(axis: usize, radians: f64) -> DQuat {
    DQuat::from_axis_angle(DVec3::AXES[axis], radians)
}
