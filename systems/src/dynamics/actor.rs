//! The meshes of an entity at any frame, for what has to look at other frames than the clock's.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use shardlight_assets::Problem;
use shardlight_components::authored::{Mesh, RenderSettings, Skinning};

use crate::cache::Playing;
use crate::character::{Performer, Skeleton, parts_of};
use crate::hierarchy::{Family, Mover, Movers};
use crate::model::{Loaded, Posed, Shared, parts_at_rest, parts_in_pose};
use crate::report::Origin;
use crate::{Parts, Same};

#[derive(Clone, PartialEq)]
enum Play {
    Cached(Playing),
    Live(Performer),
    Model(Mesh, Shared, f64),
    /// The first of a series of files, of which only those at the clock's frame are loaded.
    Series(Shared),
}

/// What the resting meshes of an actor are made from.
#[derive(Clone, PartialEq)]
pub(crate) enum Source {
    Cache(Box<Playing>),
    Model(Shared),
}

impl Source {
    pub fn parts(&self) -> Parts {
        match self {
            Self::Cache(playing) => playing.parts_at_rest(),
            Self::Model(model) => parts_at_rest(model),
        }
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Actor {
    play: Play,
    pub mover: Mover,
}

impl Actor {
    pub fn source(&self) -> Source {
        match &self.play {
            Play::Cached(playing) => Source::Cache(Box::new(playing.clone())),
            Play::Live(performer) => Source::Model(Same(performer.rigging.model.clone())),
            Play::Model(_, model, _) | Play::Series(model) => Source::Model(model.clone()),
        }
    }

    /// Fails if it cannot take part in a simulation, where the value at `keys` names it.
    pub fn check(&self, name: &str, origin: &Origin, keys: &[&str]) -> Result<(), Problem> {
        let help = Some("publish it as a cache, and show that");
        let refusal = || {
            origin.problem(keys, format!("`{name}` is a series of files, which a simulation cannot follow")).help(help)
        };
        if matches!(self.play, Play::Series(_)) { Err(refusal()) } else { Ok(()) }
    }

    pub fn parts_at(&self, frame: f64) -> Result<Parts, Problem> {
        Ok(match &self.play {
            Play::Cached(playing) => playing.parts_at(frame)?,
            Play::Live(performer) => {
                let (posed, acting) = performer.posed(frame);
                parts_of(&performer.rigging, &posed, &acting)
            }
            Play::Model(mesh, model, fps) => {
                parts_in_pose(model, &Posed::playing(mesh, model, frame, *fps), Skinning::Linear, &|_, _, _, _| {})
            }
            Play::Series(model) => parts_at_rest(model),
        })
    }
}

#[derive(SystemParam)]
pub(crate) struct Actors<'w, 's> {
    pub settings: Res<'w, RenderSettings>,
    pub family: Res<'w, Family>,
    pub movers: Movers<'w, 's>,
    bodies:
        Query<'w, 's, (Option<&'static Playing>, Option<&'static Performer>, Option<(&'static Mesh, &'static Loaded)>)>,
}

impl Actors<'_, '_> {
    /// The one that the value at `keys` of `origin` names.
    pub fn named(&self, name: &str, origin: &Origin, keys: &[&str]) -> Result<(Entity, Actor), Problem> {
        let entity = self.family.named(name, origin, keys)?;
        let play = match self.bodies.get(entity).unwrap_or_default() {
            (Some(playing), ..) => Play::Cached(playing.clone()),
            (_, Some(performer), _) => Play::Live(performer.clone()),
            (.., Some((_, loaded))) if loaded.between.is_some() => Play::Series(loaded.model.clone()),
            (.., Some((mesh, loaded))) => Play::Model(
                mesh.clone().material(None).materials(indexmap::IndexMap::new()),
                loaded.model.clone(),
                self.settings.fps,
            ),
            _ => return Err(origin.problem(keys, format!("`{name}` has no `mesh`, `kit` or `cache`"))),
        };
        Ok((entity, Actor { play, mover: self.movers.of(entity) }))
    }

    pub fn performer(&self, entity: Entity) -> Option<&Performer> {
        self.bodies.get(entity).ok()?.1
    }

    pub fn skeleton(&self, entity: Entity) -> Option<&Skeleton> {
        Some(&self.performer(entity)?.rigging.skeleton)
    }
}
