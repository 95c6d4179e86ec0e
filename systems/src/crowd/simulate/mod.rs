//! Makes a crowd's motion from its scatter or its groups. The result does not depend on the number of threads.

mod formation;
mod gait;
mod march;
mod standing;
mod steer;

use std::ops::RangeInclusive;

use glam::{Quat, Vec2, Vec3};
use indexmap::IndexMap;
use shardlight_assets::crowd::Roster;
use shardlight_components::authored::{Crowd, CrowdCharacter, Group, Obstacle, RenderSettings, Scatter};
use shardlight_components::data::crowd::{Agent, AgentType, Playing, Step, StepPose};

use super::ground::Ground;
use super::repertoire::Repertoire;
use super::{Race, lots};
use crate::Same;
use crate::character::Misfit;
pub(super) use march::Simulation;
pub(super) use standing::Standing;
use steer::Body;

/// The frames that are simulated in a scene that has no range.
const USUAL_FRAMES: [i32; 2] = [1, 48];

/// A type, as the simulation knows it. Lengths are in the crowd's units.
#[derive(Clone, PartialEq)]
pub(super) struct Role {
    name: String,
    repertoire: Same<Repertoire>,
    scale: f32,
    turn: f32,
    weight: f64,
    /// The way that each cycle covers.
    strides: Vec<f64>,
}

impl Role {
    pub fn new(name: &str, character: &CrowdCharacter, repertoire: Same<Repertoire>) -> Result<Self, Misfit> {
        let (scale, cycles) = (character.scale.unwrap_or(1.0), &repertoire.kind.cycles);
        let mut strides = Vec::from_iter(repertoire.gaits.iter().map(|gait| gait.stride * scale));
        for (clip, speed) in &character.speeds {
            let unknown =
                || Misfit::unknown(&["speeds", clip], "clip", clip, cycles.iter().map(|own| own.name.as_str()));
            let cycle = cycles.iter().position(|own| own.name == *clip).ok_or_else(unknown)?;
            strides[cycle] = speed * repertoire.gaits[cycle].seconds;
        }
        let (scale, turn) = (scale as f32, character.turn.unwrap_or(0.0) as f32);
        Ok(Self { name: name.into(), repertoire, scale, turn, weight: character.weight, strides })
    }

    fn agent_type(&self) -> AgentType {
        AgentType { name: self.name.clone(), scale: self.scale, turn: self.turn, ..self.repertoire.kind.clone() }
    }

    fn body(&self, size: f32) -> Body {
        let ((sin, cos), own) = (self.turn.to_radians().sin_cos(), self.repertoire.footprint * self.scale * size);
        let (across, along) = (own.x * cos.abs() + own.y * sin.abs(), own.y * cos.abs() + own.x * sin.abs());
        Body { radius: across, half_length: (along - across).max(0.0) }
    }

    fn step(&self, (position, rotation): (Vec3, Quat), playing: Playing) -> Step {
        let [first, second] = playing.cycles.map(|cycle| self.repertoire.gaits[usize::from(cycle)].bounds);
        Step { position, rotation, bounds: first.union(second), pose: StepPose::Playing(playing) }
    }
}

/// All that decides a simulation.
#[derive(Clone, PartialEq)]
pub(super) struct Script {
    pub scatter: Option<Scatter>,
    pub groups: IndexMap<String, Group>,
    obstacles: Vec<Obstacle>,
    seed: u64,
    roles: Vec<Role>,
    ground: Option<Same<Ground>>,
    pub frames: RangeInclusive<i32>,
    fps: f64,
}

impl Script {
    pub fn new(crowd: &Crowd, roles: Vec<Role>, ground: Option<Same<Ground>>, settings: &RenderSettings) -> Self {
        let [first, last] = settings.frames.unwrap_or([USUAL_FRAMES[0], USUAL_FRAMES[1].max(settings.frame)]);
        let (scatter, groups, obstacles) =
            (crowd.scatter.clone(), crowd.groups.clone(), crowd.obstacles.values().cloned().collect());
        Self { scatter, groups, obstacles, seed: crowd.seed, roles, ground, frames: first..=last, fps: settings.fps }
    }

    fn roster(&self, agents: Vec<Agent>) -> Roster {
        Roster {
            frames: self.frames.clone(),
            fps: self.fps,
            types: self.roles.iter().map(Role::agent_type).collect(),
            agents,
        }
    }

    fn race(&self, weight: impl Fn(&Role) -> f64) -> Race {
        Race::new(self.seed, &["type"], self.roles.iter().map(|role| (role.name.as_str(), weight(role))))
    }

    fn agent(&self, id: u32, race: &Race, [least, most]: [f64; 2]) -> Agent {
        Agent { id, kind: race.winner(id), size: lots(self.seed, &["size"], id).between(least, most) as f32 }
    }

    /// Stands each body at its place and heading on the ground. A long one pitches with the slope. Beyond the ground,
    /// each keeps its height in `heights`.
    fn settle(&self, bodies: &[(Vec2, f32, Body)], heights: &mut [f32]) -> Vec<(Vec3, Quat)> {
        let ends = |&(at, heading, body): &(Vec2, f32, Body)| {
            [0.0, 1.0, -1.0].map(|end| at + steer::ahead(heading) * body.half_length * end)
        };
        let found = self.ground.as_ref().map(|ground| ground.heights(&Vec::from_iter(bodies.iter().flat_map(ends))));
        let stand = |(index, (&(at, heading, body), height)): (usize, (&(Vec2, f32, Body), &mut f32))| {
            let [middle, front, back] = found.as_ref().map_or([None; 3], |found| found.as_chunks().0[index]);
            let ends = front.zip(back).filter(|_| body.half_length > body.radius);
            *height = ends.map(|(front, back)| 0.5 * (front + back)).or(middle).unwrap_or(*height);
            let pitch = ends.map_or(0.0, |(front, back)| (back - front).atan2(2.0 * body.half_length).clamp(-0.7, 0.7));
            (Vec3::new(at.x, *height, at.y), Quat::from_rotation_y(heading) * Quat::from_rotation_x(pitch))
        };
        bodies.iter().zip(heights).enumerate().map(stand).collect()
    }
}
