//! Makes a crowd's motion from its scatter or its groups. The result does not depend on the number of threads.

mod formation;
mod gait;
mod steer;

use std::ops::RangeInclusive;

use glam::{Quat, Vec2, Vec3};
use indexmap::IndexMap;
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_assets::crowd::{Frame, Reel, Roster};
use shardlight_components::authored::{Crowd, CrowdCharacter, Group, Obstacle, RenderSettings, Scatter};
use shardlight_components::data::crowd::{Agent, AgentType, Playing, Step, StepPose};

use super::ground::Ground;
use super::repertoire::Repertoire;
use super::{Race, lots, type_named};
use crate::Same;
use crate::character::Misfit;
use gait::Legs;
use steer::{Body, Course, Walker};

/// The frames that are simulated in a scene that has no range.
const USUAL_FRAMES: [i32; 2] = [1, 48];

/// The ids of a group start at a multiple of this, so that one group can grow without renumbering the next.
const ID_BLOCK: u32 = 100_000;

/// The longest step of a simulation, in seconds.
const LONGEST_STEP: f64 = 1.0 / 23.0;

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

/// A scatter, which has every frame without being stepped.
pub(super) struct Standing {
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

/// Groups on their way.
pub(super) struct Simulation<'a> {
    script: &'a Script,
    roster: Roster,
    courses: Vec<Course>,
    walkers: Vec<Walker>,
    legs: Vec<Legs>,
    heights: Vec<f32>,
}

impl<'a> Simulation<'a> {
    pub fn new(script: &'a Script) -> Result<Self, Misfit> {
        let mut own = Self {
            script,
            roster: script.roster(Vec::new()),
            courses: Vec::new(),
            walkers: Vec::new(),
            legs: Vec::new(),
            heights: Vec::new(),
        };
        let mut taken: Vec<(&str, std::ops::Range<u32>)> = Vec::new();
        for (name, group) in &script.groups {
            let after =
                taken.last().map_or(Some(0), |(_, ids)| ids.end.max(ids.start + 1).checked_next_multiple_of(ID_BLOCK));
            let ids = group.first_id.or(after).and_then(|first| Some(first..first.checked_add(group.count + 1)? - 1));
            let ids = ids.ok_or_else(|| Misfit::new(&["groups", name], "its ids would be beyond 4,294,967,295"))?;
            if let Some((other, _)) = taken.iter().find(|(_, other)| other.start < ids.end && ids.start < other.end) {
                return Err(Misfit::new(
                    &["groups", name, "first_id"],
                    format!("some of its ids are those of `{other}`"),
                ));
            }
            own.enlist(group, ids.clone()).map_err(|misfit| misfit.under(&["groups", name]))?;
            taken.push((name, ids));
        }
        own.heights.resize(own.walkers.len(), 0.0);
        steer::make_room(&mut own.walkers, &script.obstacles);
        Ok(own)
    }

    fn enlist(&mut self, group: &Group, ids: std::ops::Range<u32>) -> Result<(), Misfit> {
        let script = self.script;
        for name in group.types.keys() {
            type_named(name, script.roles.iter().map(|role| role.name.as_str()), &["types", name])?;
        }
        let weight = |role: &Role| {
            if group.types.is_empty() { role.weight } else { group.types.get(&role.name).copied().unwrap_or(0.0) }
        };
        let (race, largest) = (script.race(weight), group.size[0].max(group.size[1]) as f32);
        let room = script
            .roles
            .iter()
            .filter(|role| weight(role) > 0.0)
            .map(|role| role.body(largest).room())
            .fold(Vec2::ZERO, Vec2::max);
        let course = Course::new(group, room, *script.frames.start());
        for (id, (at, heading)) in
            ids.clone().zip(formation::places(group, room, course.heading, script.seed, ids.start))
        {
            let agent = script.agent(id, &race, group.size);
            let role = &script.roles[agent.kind];
            let legs = Legs::new(role, &agent, script.seed, course.goes_anywhere());
            let idle = || {
                Misfit::new(&[], format!("no clip of `{}` covers any ground, so this needs a `speed`", role.name))
                    .help("name a walk or a run in the character's `clips`, or give a clip's pace in `speeds`")
            };
            let pace =
                group.speed.or(legs.top_speed()).or((!course.goes_anywhere()).then_some(0.0)).ok_or_else(idle)?;
            let pace = pace * lots(script.seed, &["pace"], id).between(1.0 - group.variety, 1.0 + group.variety);
            let wait = lots(script.seed, &["wait"], id).unit() * 0.4 * script.fps;
            self.walkers.push(course.walker(
                self.courses.len(),
                (at, heading),
                role.body(agent.size),
                pace as f32,
                wait,
            ));
            self.roster.agents.push(agent);
            self.legs.push(legs);
        }
        self.courses.push(course);
        Ok(())
    }
}

impl Reel for Simulation<'_> {
    fn roster(&self) -> &Roster {
        &self.roster
    }

    fn frame(&mut self, frame: i32) -> Result<Frame, Problem> {
        let script = self.script;
        let steps = (1.0 / (script.fps * LONGEST_STEP)).ceil().min(64.0);
        for step in (0..steps as u32).filter(|_| frame > *script.frames.start()) {
            let (seconds, now) = (1.0 / (script.fps * steps), f64::from(frame - 1) + f64::from(step) / steps);
            steer::advance(&mut self.walkers, &self.courses, &script.obstacles, now, seconds as f32);
            self.legs
                .par_iter_mut()
                .zip(&self.walkers)
                .with_min_len(256)
                .for_each(|(legs, own)| legs.advance(own.speed.into(), seconds));
        }
        let places = script
            .settle(&Vec::from_iter(self.walkers.iter().map(|own| (own.at, own.heading, own.body))), &mut self.heights);
        let seconds = (f64::from(frame) - 1.0) / script.fps;
        let step = |(index, place): (usize, (Vec3, Quat))| {
            let playing = self.legs[index].playing(self.walkers[index].speed.into(), seconds);
            Some((script.roles[self.roster.agents[index].kind].step(place, playing), Vec::new()))
        };
        Ok(places.into_par_iter().with_min_len(256).enumerate().map(step).collect())
    }
}
