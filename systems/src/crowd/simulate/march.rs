//! Groups on their way, a frame at a time.

use std::ops::Range;

use glam::{Quat, Vec2, Vec3};
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_assets::crowd::{Frame, Reel, Roster};
use shardlight_components::authored::Group;

use super::gait::Legs;
use super::steer::{self, Course, Walker};
use super::{Role, Script, formation};
use crate::character::Misfit;
use crate::crowd::{lots, type_named};

/// The ids of a group start at a multiple of this, so that one group can grow without renumbering the next.
const ID_BLOCK: u32 = 100_000;

/// The longest step of a simulation, in seconds.
const LONGEST_STEP: f64 = 1.0 / 23.0;

pub(in crate::crowd) struct Simulation<'a> {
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
        let mut taken: Vec<(&str, Range<u32>)> = Vec::new();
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

    fn enlist(&mut self, group: &Group, ids: Range<u32>) -> Result<(), Misfit> {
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
