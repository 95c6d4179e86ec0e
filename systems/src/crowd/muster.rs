//! A crowd at one frame, as others see it.

use bevy_ecs::prelude::*;
use glam::Vec3;
use shardlight_components::authored::{Crowd, Level, Variation};

use super::enlist::Member;
use super::parade::Parading;
use super::select::{Costumes, Grade, Outfit};
use super::stance::Stance;
use super::troupe::Troupe;
use super::{Display, Roll};
use crate::dynamics::Moment;

/// One agent, in the space of its crowd.
#[derive(Clone, Debug, PartialEq)]
pub struct Mustered {
    pub id: u32,
    /// An index into the types.
    pub kind: usize,
    pub size: f32,
    /// The point under it, its middle, and its degrees about Y from +Z, if it is there.
    pub place: Option<(Vec3, Vec3, f32)>,
    /// The level that shows most.
    pub level: Level,
    /// From 0 at the high level to 2 at the low one.
    pub coarseness: f32,
    pub is_hidden: bool,
    /// Whether it is there, and is neither hidden nor clipped.
    pub is_drawn: bool,
    pub tint: Vec3,
    /// The level at which its cloth is simulated.
    pub dynamics: Option<usize>,
    costume: usize,
}

/// One character of a crowd.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TypeTally {
    pub name: String,
    pub agents: usize,
    /// Each variation, with each option and the agents that have it.
    pub variations: Vec<(String, Vec<(String, usize)>)>,
    /// Those of its body and its other parts, at each level.
    pub triangles: [usize; 3],
    /// What its model has to be named.
    pub clips: Vec<String>,
    pub joints: Vec<String>,
    pub materials: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Muster {
    /// One for each of the crowd's characters.
    pub types: Vec<TypeTally>,
    /// By id.
    pub agents: Vec<Mustered>,
    /// The option of each variation, for each costume.
    costumes: Vec<Vec<u16>>,
}

impl Muster {
    /// `None` unless `entity` is a crowd that has its agents.
    pub fn of(world: &World, entity: Entity) -> Option<Self> {
        let entity = world.get_entity(entity).ok()?;
        let (crowd, troupe, roll, costumes) = entity.get_components::<(&Crowd, &Troupe, &Roll, &Costumes)>().ok()?;
        let (mut agents, mut query) = (Vec::new(), world.try_query::<(&Member, &Stance, &Outfit, &Grade)>()?);
        let parade = entity.get_components::<(&Parading, &Moment)>().ok();
        let mut wearers = vec![0; costumes.all.len()];
        for &agent in roll.agents.iter() {
            let (&Member(own), Stance(placed), &Outfit { costume, tint }, grade) = query.get(world, agent).ok()?;
            let (worn, place) =
                (costumes.all.get(costume)?, placed.map(|own| (own.step.position, own.center, own.step.heading())));
            let (level, coarseness, is_drawn) = (grade.level(), grade.coarseness, grade.is_drawn);
            agents.push(Mustered {
                id: own.id,
                kind: worn.character,
                size: own.size,
                place,
                level,
                coarseness,
                is_hidden: worn.is_hidden,
                is_drawn,
                tint,
                dynamics: parade.and_then(|own| own.0.0.level(own.1, agents.len())),
                costume,
            });
            wearers[costume] += 1;
        }
        agents.sort_by_key(|agent| agent.id);
        let mut types = Vec::new();
        for (number, ((name, character), player)) in crowd.characters.iter().zip(&troupe.players).enumerate() {
            let options = |own: &Variation| own.options.keys().map(|name| (name.clone(), 0)).collect();
            let real = &player.pieces[..player.pieces.len() - usize::from(troupe.display != Display::Geometry)];
            let body = real.iter().filter(|piece| piece.prop.is_none()).filter_map(|own| own.geometry.as_ref());
            let skeleton = &player.performer.rigging.skeleton;
            types.push(TypeTally {
                name: name.clone(),
                agents: 0,
                variations: character.variations.iter().map(|(name, own)| (name.clone(), options(own))).collect(),
                triangles: [0, 1, 2]
                    .map(|level| body.clone().map(|own| own.levels[level].own.mesh.triangles.len()).sum()),
                clips: player.performer.clip_names().map(String::from).collect(),
                joints: skeleton.joints.iter().map(|&joint| skeleton.names[joint].clone()).collect(),
                materials: troupe.material_names(Some(number)).into_iter().map(String::from).collect(),
            });
        }
        for (costume, wearers) in costumes.all.iter().zip(wearers) {
            let tally = types.get_mut(costume.character)?;
            tally.agents += wearers;
            let options = tally
                .variations
                .iter_mut()
                .zip(&costume.choices)
                .filter_map(|(own, &option)| own.1.get_mut(usize::from(option)));
            options.for_each(|option| option.1 += wearers);
        }
        Some(Self { types, agents, costumes: costumes.all.iter().map(|own| own.choices.clone()).collect() })
    }

    /// For each cloth of the crowd `entity` that is there: its agent's id, and its points in the space of its prop, at the finest
    /// resolution.
    pub fn cloths(entity: EntityRef) -> Option<Vec<(u32, Vec<Vec3>)>> {
        let (Parading(parade), moment, roll) = entity.get_components::<(&Parading, &Moment, &Roll)>().ok()?;
        let points = parade.points(moment)?;
        let cloth = |(number, &(agent, garment)): (usize, &(usize, usize))| {
            let ((points, level), patterns) = (points(number)?, &parade.patterns[garment]);
            Some((roll.roster().agents[agent].id, patterns[0].resampled(&patterns[level], &points)))
        };
        Some(parade.recipe.worn.iter().enumerate().filter_map(cloth).collect())
    }

    pub fn agent(&self, id: u32) -> Option<&Mustered> {
        self.agents.binary_search_by_key(&id, |own| own.id).ok().map(|index| &self.agents[index])
    }

    /// The name of each variation of `agent`, and that of its option.
    pub fn choices(&self, agent: &Mustered) -> impl Iterator<Item = (&str, &str)> {
        let variations = self.types[agent.kind].variations.iter().zip(&self.costumes[agent.costume]);
        variations.filter_map(|((name, options), &option)| {
            Some((name.as_str(), options.get(usize::from(option))?.0.as_str()))
        })
    }
}
