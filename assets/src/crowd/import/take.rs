//! The motion of one agent.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use shardlight_components::data::crowd::{AgentType, CrowdJoint, JointPose};

use super::Options;
use crate::mocap::read_capture;
use crate::{Problem, files};

/// The most poses of single joints in one take.
const MAX_POSES: f64 = 2e7;

/// One agent's joints, frame after frame.
pub struct Take {
    pub source: PathBuf,
    pub kind: AgentType,
    pub id: Option<u32>,
    pub size: f32,
    pub first_frame: i32,
    /// There is at least one. The top joints are in the crowd's space.
    pub poses: Vec<Vec<JointPose>>,
}

impl Take {
    /// A file that is named `TYPE.ID` says who it is. Otherwise the type is named after its skeleton's file.
    pub(super) fn of_capture(file: &Path, options: &Options) -> Result<Self, Problem> {
        let stem = |file: &Path| file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let named = stem(file).rsplit_once('.').and_then(|(kind, id)| Some((kind.to_owned(), id.parse().ok()?)));
        let (id, kind) = (named.as_ref().map(|own| own.1), options.kind.clone().or(named.map(|own| own.0)));
        let is_amc = files::extension(file) == "amc";
        let capture = read_capture(file, options.skeleton_of(kind.as_deref().unwrap_or_default()).filter(|_| is_amc))?;
        let name = kind.unwrap_or_else(|| stem(capture.model.companions.first().map_or(file, PathBuf::as_path)));
        let kind = AgentType::new(name, CrowdJoint::all_of(&capture.model));
        let clip = capture.model.clips.first().ok_or_else(|| Problem::new(file, "nothing in this file moves"))?;
        let own_seconds = f64::from(clip.seconds());
        let seconds = options.amc_fps.filter(|_| is_amc).map_or(own_seconds, |fps| (capture.frames - 1) as f64 / fps);
        let steps = (seconds * options.fps + 1e-3).floor();
        if steps * kind.joints.len() as f64 > MAX_POSES {
            return Err(Problem::new(
                file,
                format!("{seconds:.0} seconds of {} joints are too many", kind.joints.len()),
            ));
        }
        let pose = |step: u32| {
            let mut poses = Vec::from_iter(capture.model.nodes.iter().map(|node| node.rest.clone()));
            clip.apply((f64::from(step) / options.fps * own_seconds / seconds.max(1e-12)) as f32, &mut poses);
            options.convert(&kind, poses.iter().map(JointPose::of).collect())
        };
        let poses = (0..=steps as u32).map(pose).collect();
        Ok(Self { source: file.to_owned(), kind, id, size: options.scale, first_frame: 1, poses })
    }

    pub(super) fn frames(&self) -> RangeInclusive<i32> {
        self.first_frame..=self.first_frame.saturating_add(self.poses.len() as i32 - 1)
    }

    /// It holds still before its start and after its end.
    pub(super) fn at(&self, frame: i32) -> Vec<JointPose> {
        self.poses[(frame.max(self.first_frame).abs_diff(self.first_frame) as usize).min(self.poses.len() - 1)].clone()
    }
}
