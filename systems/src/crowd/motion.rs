//! The motion of a crowd at any frame, from a file, a simulation or a scatter.

use std::sync::Arc;

use glam::Vec3;
use shardlight_assets::Problem;
use shardlight_assets::crowd::{CrowdFile, Reel, Roster, held_in_memory};
use shardlight_components::data::crowd::{JointPose, Playing, Step, StepPose, mix_poses};

use super::simulate::{Script, Simulation, Standing};
use crate::Same;
use crate::character::Misfit;
use crate::report::Origin;

/// Where a crowd's motion comes from.
#[derive(Clone, PartialEq)]
pub(super) enum Source {
    File(Same<CrowdFile>),
    Script(Box<Script>),
}

pub(super) enum Motion {
    File(Arc<CrowdFile>),
    Standing(Standing),
}

impl Motion {
    pub fn new(source: &Source, origin: &Origin) -> Result<Self, Problem> {
        let blame = |misfit: Misfit| misfit.problem(origin, &["crowd"]);
        match source {
            Source::File(file) => Ok(Self::File(file.0.clone())),
            Source::Script(script) if script.scatter.is_some() => Ok(Self::Standing(Standing::new(script))),
            Source::Script(script) => {
                let mut simulation = Simulation::new(script).map_err(blame)?;
                held_in_memory(&origin.file, &mut simulation).map(|file| Self::File(Arc::new(file)))
            }
        }
    }

    pub fn roster(&self) -> &Roster {
        match self {
            Self::File(file) => file.roster(),
            Self::Standing(standing) => standing.roster(),
        }
    }

    /// The motion's own frame for a `frame` of a scene at `fps`. Frame 1 is the same in both.
    pub fn frame_for(&self, frame: f64, fps: f64) -> f64 {
        let own = self.roster().fps;
        if own == fps { frame } else { 1.0 + (frame - 1.0) * own / fps }
    }

    /// The agent of this index at one of the motion's frames, which may lie between two.
    pub fn step(&self, agent: usize, frame: f64) -> Result<Option<Step>, Problem> {
        let file = match self {
            Self::File(file) => file,
            Self::Standing(standing) => return Ok(Some(standing.step(agent, frame))),
        };
        let (before, share) = (frame.floor() as i32, (frame - frame.floor()) as f32);
        let next = if share > 0.0 { file.step(agent, before.saturating_add(1))? } else { None };
        Ok(file.step(agent, before)?.map(|own| next.map_or(own, |next| between(own, next, share))))
    }

    pub fn own_pose(&self, agent: usize, frame: f64) -> Result<Vec<JointPose>, Problem> {
        let Self::File(file) = self else { return Ok(Vec::new()) };
        let (before, share) = (frame.floor() as i32, (frame - frame.floor()) as f32);
        let mut pose = file.own_pose(agent, before)?;
        if share > 0.0 && file.step(agent, before.saturating_add(1))?.is_some() {
            mix_poses(&mut pose, &file.own_pose(agent, before.saturating_add(1))?, share);
        }
        Ok(pose)
    }

    /// Where the agent of this index is when it first appears.
    pub fn start(&self, agent: usize) -> Result<Option<Vec3>, Problem> {
        let mut steps = self.roster().frames.clone().filter_map(|frame| self.step(agent, frame.into()).transpose());
        Ok(steps.next().transpose()?.map(|step| step.position))
    }
}

fn between(own: Step, next: Step, share: f32) -> Step {
    let pose = match (own.pose, next.pose) {
        (StepPose::Playing(own), StepPose::Playing(next)) if own.cycles == next.cycles => {
            let toward = |own: u16, next: u16| {
                own.wrapping_add_signed((f32::from(next.wrapping_sub(own) as i16) * share) as i16)
            };
            let blend = (f32::from(own.blend) * (1.0 - share) + f32::from(next.blend) * share) as u16;
            StepPose::Playing(
                Playing { phases: [0, 1].map(|which| toward(own.phases[which], next.phases[which])), blend, ..own }
                    .tidied(),
            )
        }
        (own, next) => [own, next][usize::from(share > 0.5)],
    };
    let (position, rotation) = (own.position.lerp(next.position, share), own.rotation.lerp(next.rotation, share));
    Step { position, rotation, bounds: own.bounds.union(next.bounds), pose }
}
