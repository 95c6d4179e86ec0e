//! A scatter, which has every frame without being stepped.

use glam::{Quat, Vec2, Vec3};
use shardlight_assets::Problem;
use shardlight_assets::crowd::{Frame, Reel, Roster};
use shardlight_components::data::crowd::{Agent, Step};

use super::gait::Legs;
use super::{Role, Script, formation};
use crate::crowd::lots;

pub(in crate::crowd) struct Standing {
    roster: Roster,
    roles: Vec<Role>,
    places: Vec<(Vec3, Quat)>,
    legs: Vec<Legs>,
}

impl Standing {
    pub fn new(script: &Script) -> Self {
        let (scatter, race) = (script.scatter.clone().unwrap_or_default(), script.race(|role| role.weight));
        let agents = Vec::from_iter((0..scatter.count).map(|id| script.agent(id, &race, scatter.size)));
        let body = |(agent, at): (&Agent, Vec2)| {
            let heading =
                scatter.heading + lots(script.seed, &["heading"], agent.id).between(-scatter.spread, scatter.spread);
            (at, heading.to_radians() as f32, script.roles[agent.kind].body(agent.size))
        };
        let bodies =
            Vec::from_iter(agents.iter().zip(formation::scattered(scatter.count, scatter.area, script.seed)).map(body));
        let legs = agents.iter().map(|agent| Legs::in_place(&script.roles[agent.kind], agent, script.seed)).collect();
        Self {
            places: script.settle(&bodies, &mut vec![0.0; bodies.len()]),
            legs,
            roles: script.roles.clone(),
            roster: script.roster(agents),
        }
    }

    pub fn step(&self, agent: usize, frame: f64) -> Step {
        self.roles[self.roster.agents[agent].kind]
            .step(self.places[agent], self.legs[agent].standing((frame - 1.0) / self.roster.fps))
    }
}

impl Reel for Standing {
    fn roster(&self) -> &Roster {
        &self.roster
    }

    fn frame(&mut self, frame: i32) -> Result<Frame, Problem> {
        Ok((0..self.legs.len()).map(|agent| Some((self.step(agent, frame.into()), Vec::new()))).collect())
    }
}
