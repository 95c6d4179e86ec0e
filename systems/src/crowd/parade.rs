//! Simulates the cloth of all agents, each at the resolution that its size in the picture is about to need.

use std::collections::VecDeque;
use std::sync::{Arc, LazyLock};

use bevy_ecs::prelude::*;
use glam::{Affine3A, DAffine3, DVec3, Vec3};
use indexmap::IndexSet;
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_assets::simulation::{Matter, Shapes};
use shardlight_components::authored::{Cloth, Crowd, RenderSettings};
use shardlight_components::random::Random;

use super::binding::PoseKey;
use super::carried::Socket;
use super::rules::Selector;
use super::select::{Costumes, Eye, Outfit, Sight};
use super::stance::{Stance, stances};
use super::troupe::{Piece, Troupe};
use super::{Display, Roll, Stock};
use crate::Same;
use crate::brood::Rank;
use crate::character::smooth;
use crate::dynamics::{Air, Airs, Courses, Pattern, Run, Sheet, Solver, start};
use crate::hierarchy::{Mover, Movers};
use crate::report::Origin;

pub(super) const LEVELS: usize = 4;

/// The tag of the cloth of an agent that is not there. That of another is its level, and four times the level of its points.
pub(super) const ABSENT: u8 = u8::MAX;

/// The frames over which what a new level cannot hold of the old one fades away.
const FADE: u32 = 10;

/// Stands for the agents' entities, which differ from stage to stage.
static NOBODY: LazyLock<Arc<Vec<Entity>>> = LazyLock::new(Arc::default);

#[derive(Clone, PartialEq)]
pub(super) struct ParadeRecipe {
    crowd: Crowd,
    troupe: Troupe,
    roll: Roll,
    /// For each cloth, the index of its agent, and that of its garment.
    pub worn: Arc<[(usize, usize)]>,
    /// The indices of a character and of one of its pieces.
    pub garments: Vec<(usize, usize)>,
    mover: Mover,
    eye: Option<Eye>,
    air: Air,
    start: i32,
    fps: f64,
    origin: Origin,
}

pub(super) struct Parade {
    pub recipe: ParadeRecipe,
    /// For each garment.
    pub patterns: Vec<[Pattern; LEVELS]>,
}

/// The cloth that the agents of a crowd wear.
#[derive(Component, PartialEq)]
pub(super) struct Parading(pub Same<Parade>);

pub(super) fn cloth_of(piece: &Piece) -> Option<&Cloth> {
    piece.prop.as_ref()?.0.cloth.as_ref()
}

impl Parade {
    fn new(recipe: &ParadeRecipe) -> Self {
        let patterns = |&(character, piece): &(usize, usize)| {
            let cloth = cloth_of(&recipe.troupe.players[character].pieces[piece]).cloned().unwrap_or_default();
            std::array::from_fn(|level| {
                Pattern::new(
                    &cloth,
                    cloth.cells.map(|own| (own.next_power_of_two() as usize >> level).max(1)),
                    Vec3::ONE,
                )
            })
        };
        Self { recipe: recipe.clone(), patterns: recipe.garments.iter().map(patterns).collect() }
    }

    fn stances(&self, frame: i32) -> Result<Vec<Stance>, Problem> {
        let ParadeRecipe { crowd, troupe, roll, fps, origin, .. } = &self.recipe;
        stances(
            roll,
            troupe,
            &Selector::all(crowd, roll).map_err(|own| own.problem(origin, &["crowd"]))?,
            frame.into(),
            *fps,
        )
    }

    /// The level that each cloth needs at `frame`.
    fn needs(&self, frame: i32) -> Result<Vec<u8>, Problem> {
        let ParadeRecipe { crowd: Crowd { dynamics, .. }, roll, worn, mover, eye, .. } = &self.recipe;
        let Some(measure) = eye.as_ref().filter(|_| dynamics.lock.is_none()).and_then(|own| own.measure(frame.into()))
        else {
            return Ok(vec![dynamics.lock.unwrap_or(1) as u8; worn.len()]);
        };
        let (stances, place) = (self.stances(frame)?, mover.world_from_entity(frame.into()).as_affine3a());
        let level = |&(index, _): &(usize, usize)| {
            let agent = &roll.roster().agents[index];
            let pixels = stances[index]
                .0
                .map_or(0.0, |own| measure(own.center, own.radius, roll.kinds[agent.kind].size * agent.size, &place));
            dynamics.pixels.iter().filter(|own| pixels == 0.0 || f64::from(pixels) < **own).count() as u8
        };
        Ok(worn.par_iter().with_min_len(1024).map(level).collect())
    }
}

struct Wearing {
    sheet: Sheet,
    level: usize,
    /// What is added to its points since a switch: at which level, and for how many frames so far.
    ghost: Option<(Vec<Vec3>, usize, u32)>,
}

impl Wearing {
    /// Its points as they are drawn, and their level.
    fn shown(&self, patterns: &[Pattern]) -> (Vec<Vec3>, usize) {
        let own = self.sheet.shape(&patterns[self.level]);
        let Some((ghost, level, age)) = &self.ghost else { return (own, self.level) };
        let share = 1.0 - smooth(f64::from(*age) / f64::from(FADE)) as f32;
        (
            patterns[*level]
                .resampled(&patterns[self.level], &own)
                .iter()
                .zip(ghost)
                .map(|(own, ghost)| own + ghost * share)
                .collect(),
            *level,
        )
    }

    fn switch(&mut self, patterns: &[Pattern], level: usize) {
        let (before, shown) = self.shown(patterns);
        self.sheet.refine(&patterns[self.level], &patterns[level]);
        let finer = &patterns[shown.min(level)];
        let (before, now) = (
            finer.resampled(&patterns[shown], &before),
            finer.resampled(&patterns[level], &self.sheet.shape(&patterns[level])),
        );
        (self.level, self.ghost) =
            (level, Some((before.iter().zip(now).map(|(before, now)| before - now).collect(), shown.min(level), 0)));
    }
}

struct March {
    parade: Arc<Parade>,
    /// The levels that are needed at the last frame, and at those of its run-up.
    needs: VecDeque<Vec<u8>>,
    cloths: Vec<Option<Wearing>>,
}

impl March {
    fn new(parade: &Arc<Parade>) -> Result<Self, Problem> {
        let ParadeRecipe { crowd, worn, start, .. } = &parade.recipe;
        let needs = (-1..crowd.dynamics.run_up as i32)
            .map(|ahead| parade.needs(start.saturating_add(ahead)))
            .collect::<Result<_, _>>()?;
        let mut own = Self { parade: parade.clone(), needs, cloths: worn.iter().map(|_| None).collect() };
        own.advance(*start).map(|()| own)
    }
}

impl Solver for March {
    fn advance(&mut self, frame: i32) -> Result<(), Problem> {
        let (parade, ParadeRecipe { crowd, troupe, roll, worn, garments, mover, air, fps, .. }) =
            (&self.parade, &self.parade.recipe);
        self.needs.pop_front();
        self.needs.push_back(parade.needs(frame.saturating_add_unsigned(crowd.dynamics.run_up))?);
        let (stances, gusts, world_from_crowd) =
            (parade.stances(frame)?, air.at(frame.into()), mover.world_from_entity(frame.into()));
        let socket = |&(character, piece): &(usize, usize)| {
            let player = &troupe.players[character];
            Socket::of(&player.pieces[piece], &player.performer.rigging.skeleton, frame.into())
        };
        let (sockets, needs) = (Vec::from_iter(garments.iter().map(socket)), &self.needs);
        self.cloths.par_iter_mut().zip(&**worn).with_max_len(16).enumerate().try_for_each(
            |(number, (cloth, &(index, garment)))| {
                let Some(placed) = stances[index].0 else {
                    *cloth = None;
                    return Ok(());
                };
                let (agent, patterns) = (&roll.roster().agents[index], &parade.patterns[garment]);
                let (kind, level) =
                    (&roll.kinds[agent.kind], needs.iter().map(|own| own[number]).min().unwrap_or(0).into());
                let pose = kind.binding.pose(kind.binding.shared(
                    placed.step.pose,
                    0.0,
                    1.0,
                    PoseKey::Own(index as u32, placed.frame.to_bits()),
                ))?;
                let own: Affine3A =
                    placed.step.crowd_from_agent(agent.size) * kind.agent_from_model * sockets[garment].origin(&pose);
                let place: DAffine3 = world_from_crowd * own.as_daffine3();
                let Some(cloth) = cloth else {
                    let lot = super::lots(crowd.seed, &["flutter"], agent.id).unit();
                    *cloth = Some(Wearing { sheet: Sheet::new(&patterns[level], place, lot), level, ghost: None });
                    return Ok(());
                };
                if cloth.level != level {
                    cloth.switch(patterns, level);
                }
                let wind: DVec3 = gusts.at(place.translation);
                cloth.sheet.fly(&patterns[level], place, *fps, wind);
                cloth.ghost =
                    cloth.ghost.take().map(|(ghost, level, age)| (ghost, level, age + 1)).filter(|own| own.2 < FADE);
                Ok(())
            },
        )
    }

    fn shapes(&self) -> Shapes {
        let mut shapes = Shapes::default();
        for (cloth, &(_, garment)) in self.cloths.iter().zip(&*self.parade.recipe.worn) {
            let shown = cloth.as_ref().map(|own| (own.shown(&self.parade.patterns[garment]), own.level));
            shapes.tags.push(shown.as_ref().map_or(ABSENT, |((_, shown), level)| (level + LEVELS * shown) as u8));
            shapes.points.extend(shown.into_iter().flat_map(|own| own.0.0));
        }
        shapes
    }
}

type Dressed<'a> =
    (Entity, (&'a Crowd, &'a Troupe, &'a Roll, &'a Costumes, &'a Sight), &'a Origin, &'a Rank, Option<&'a Parading>);

pub(super) fn plan_parades(
    mut commands: Commands,
    (mut courses, mut stock): (Courses, ResMut<Stock>),
    (settings, movers, airs): (Res<RenderSettings>, Movers, Airs),
    crowds: Query<Dressed>,
    outfits: Query<&Outfit>,
) -> Result<(), Problem> {
    for (entity, (crowd, troupe, roll, costumes, sight), origin, _, old) in crowds.iter().sort::<&Rank>() {
        let (mut worn, mut garments) = (Vec::new(), IndexSet::new());
        let is_dressed = troupe.display == Display::Geometry && costumes.all.iter().any(|own| !own.cloths.is_empty());
        for (index, outfit) in
            roll.agents.iter().take_while(|_| is_dressed).filter_map(|own| outfits.get(*own).ok()).enumerate()
        {
            let costume = &costumes.all[outfit.costume];
            worn.extend(
                costume.cloths.iter().map(|&piece| (index, garments.insert_full((costume.character, piece)).0)),
            );
        }
        if worn.is_empty() {
            courses.drop_simulation(entity, Matter::Crowd);
            commands.entity(entity).remove::<Parading>();
            continue;
        }
        let recipe = ParadeRecipe {
            crowd: crowd.clone().look(None).wash(None).dynamics(crowd.dynamics.clone().cache(None)),
            troupe: troupe.clone(),
            roll: Roll { agents: Same(NOBODY.clone()), ..roll.clone() },
            worn: worn.into(),
            garments: garments.into_iter().collect(),
            mover: movers.of(entity),
            eye: sight.eye.clone(),
            air: airs.around(entity).unwrap_or_default(),
            start: start(&settings, crowd.dynamics.run_up, false),
            fps: settings.fps,
            origin: origin.clone(),
        };
        let parade = stock.parades.made(&recipe, Parade::new);
        let run = stock.marches.made(&parade, |Same(own)| {
            let own = own.clone();
            Run::new(recipe.start, false, move || March::new(&own))
        });
        let shape = |[Pattern { cloth, cells, .. }, ..]: &[Pattern; LEVELS]| {
            let counts = [cells[0], cells[1], cloth.pleats as usize, cloth.pinned as usize].map(|own| own as u64);
            let words =
                [cloth.size[0], cloth.size[1], cloth.flare, cloth.curl].map(f64::to_bits).into_iter().chain(counts);
            (words.fold(0, |sum, word| Random::new(sum, word).bits()) >> 40) as f32
        };
        // Halves of the id are exact as floats, and so is the hash of the shape.
        let mark = |&(index, garment): &(usize, usize)| {
            let id = roll.roster().agents[index].id;
            Vec3::new((id >> 16) as f32, (id & 0xffff) as f32, shape(&parade.patterns[garment]))
        };
        courses.choose(entity, Matter::Crowd, crowd.dynamics.cache.as_deref(), run, || {
            recipe.worn.iter().map(mark).collect()
        })?;
        crate::schedule::put(&mut commands, entity, old, Parading(parade));
    }
    Ok(())
}
