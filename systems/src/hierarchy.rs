//! Names and parents, and what children inherit: transform, world and visibility.

use std::collections::HashMap;
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use glam::DAffine3;
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::{EntityName, Hidden, InWorld, MAIN_WORLD, Parent, Transform};

use crate::brood::{Owner, Rank};
use crate::reference::InOwnersWorld;
use crate::report::{Origin, report};
use crate::schedule::{Redo, Resolving, put};
use crate::{Clock, FrameSchedule, FrameSet};

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<Family>().add_systems(
        FrameSchedule,
        (
            link_parents.pipe(report).in_set(Resolving::Parents),
            propagate_transforms.in_set(FrameSet::Animate),
            inherit_placement.in_set(FrameSet::Select),
        ),
    );
}

/// An entity's `world_from_entity` at the current frame.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct GlobalTransform(pub DAffine3);

/// The `parent_from_entity` of an entity that a system moves, and not a [`Transform`].
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub(crate) struct Driven(pub DAffine3);

/// Where an entity appears, after inheritance.
#[derive(Component, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Placement {
    /// The name of its world.
    pub world: Arc<str>,
    /// Whether neither it nor an ancestor is hidden.
    pub visible: bool,
}

#[derive(Resource, Default)]
pub(crate) struct Family {
    by_name: HashMap<String, Entity>,
    /// Every entity, by rank.
    pub ranked: Vec<Entity>,
    /// Every entity after its parent and its owner, with the parent's position in this list.
    order: Vec<(Entity, Option<usize>)>,
}

impl Family {
    pub fn get(&self, name: &str) -> Option<Entity> {
        self.by_name.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.by_name.keys().map(String::as_str)
    }

    /// Each entity with what `own` makes of its parent's value, or of `top`.
    pub fn handed_down<T: Copy>(&self, top: T, own: impl Fn(Entity, T) -> T) -> impl Iterator<Item = (Entity, T)> {
        let mut values = Vec::with_capacity(self.order.len());
        for &(entity, parent) in &self.order {
            values.push(own(entity, parent.map_or(top, |parent| values[parent])));
        }
        self.order.iter().map(|own| own.0).zip(values)
    }

    /// The entity that the value at `keys` of `origin` names.
    pub fn named(&self, name: &str, origin: &Origin, keys: &[&str]) -> Result<Entity, Problem> {
        let help = || did_you_mean(name, self.names());
        self.get(name).ok_or_else(|| origin.problem(keys, format!("there is no entity `{name}`")).help(help()))
    }
}

/// An entity's transform and those of its ancestors, which give its place at any frame.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Mover(pub Vec<Transform>);

impl Mover {
    pub fn world_from_entity(&self, frame: f64) -> DAffine3 {
        self.0.iter().fold(DAffine3::IDENTITY, |inner, transform| transform.parent_from_entity(frame) * inner)
    }
}

#[derive(SystemParam)]
pub(crate) struct Movers<'w, 's> {
    family: Res<'w, Family>,
    places: Query<'w, 's, (Option<&'static Transform>, Option<&'static Parent>)>,
}

impl Movers<'_, '_> {
    pub fn of(&self, entity: Entity) -> Mover {
        let above = |&entity: &Entity| self.family.get(&self.places.get(entity).ok()?.1?.0);
        Mover(
            std::iter::successors(Some(entity), above)
                .filter_map(|own| self.places.get(own).ok()?.0.cloned())
                .collect(),
        )
    }
}

/// Tells a system whether any entity has come, gone, or changed its name, rank or parent since it last asked.
#[derive(SystemParam)]
pub(crate) struct Kinship<'w, 's> {
    changed: Query<'w, 's, (), Or<(Changed<EntityName>, Changed<Rank>, Changed<Parent>)>>,
    named: Query<'w, 's, (), With<EntityName>>,
    children: Query<'w, 's, (), With<Parent>>,
    counts: Local<'s, [usize; 2]>,
}

impl Kinship<'_, '_> {
    pub fn has_changed(&mut self) -> bool {
        let counts = [self.named.iter().len(), self.children.iter().len()];
        std::mem::replace(&mut *self.counts, counts) != counts || !self.changed.is_empty()
    }
}

fn link_parents(
    mut family: ResMut<Family>,
    mut kinship: Kinship,
    redo: Res<Redo>,
    entities: Query<(Entity, &EntityName, &Origin, &Rank, Option<&Parent>)>,
) -> Result<(), Problem> {
    if !kinship.has_changed() && !redo.is_changed() {
        return Ok(());
    }
    let all: Vec<_> = entities.iter().sort::<&Rank>().collect();
    *family = Family { ranked: all.iter().map(|(entity, ..)| *entity).collect(), ..Family::default() };
    for (entity, name, origin, ..) in &all {
        if family.by_name.insert(name.0.clone(), *entity).is_some() {
            return Err(origin.problem(
                &[],
                format!(
                    "two entities are called `{}`; names with a slash can clash with those that are brought in",
                    name.0
                ),
            ));
        }
    }
    let mut positions = HashMap::new();
    for (entity, ..) in &all {
        // Climbs to an ancestor that has its place, and then gives places on the way down.
        let (mut chain, mut next) = (indexmap::IndexSet::new(), Some(*entity));
        while let Some(Ok((entity, _, origin, _, parent))) =
            next.filter(|next| !positions.contains_key(next)).map(|next| entities.get(next))
        {
            if let (start, false) = chain.insert_full(entity) {
                let names: Vec<_> = entities
                    .iter_many(chain.iter().skip(start).chain([&entity]))
                    .flatten()
                    .map(|(_, name, ..)| name.0.as_str())
                    .collect();
                return Err(origin.problem(&["parent"], format!("parents form a cycle: {}", names.join(" -> "))));
            }
            next = parent.map(|parent| family.named(&parent.0, origin, &["parent"])).transpose()?;
        }
        let mut parent = next.and_then(|ancestor| positions.get(&ancestor).copied());
        for entity in chain.into_iter().rev() {
            family.order.push((entity, parent));
            parent = Some(*positions.entry(entity).or_insert(family.order.len() - 1));
        }
    }
    Ok(())
}

pub(crate) fn propagate_transforms(
    mut commands: Commands,
    clock: Res<Clock>,
    family: Res<Family>,
    entities: Query<(Option<&Transform>, Option<&Driven>, Option<&GlobalTransform>)>,
) {
    let mut placed = Vec::with_capacity(family.order.len());
    for &(entity, parent) in &family.order {
        let (transform, driven, old) = entities.get(entity).unwrap_or_default();
        let own =
            transform.map(|transform| transform.parent_from_entity(clock.frame)).or(driven.map(|driven| driven.0));
        let world_from_entity = parent.map_or(DAffine3::IDENTITY, |parent| placed[parent]) * own.unwrap_or_default();
        placed.push(world_from_entity);
        put(&mut commands, entity, old, GlobalTransform(world_from_entity));
    }
}

pub(crate) fn inherit_placement(
    mut commands: Commands,
    family: Res<Family>,
    entities: Query<(Option<&InWorld>, Option<&Hidden>, Option<&Placement>)>,
    returning: Query<&Owner, With<InOwnersWorld>>,
) {
    let top = Placement { world: MAIN_WORLD.into(), visible: true };
    let mut placed: EntityHashMap<Placement> = EntityHashMap::with_capacity(family.order.len());
    for &(entity, parent) in &family.order {
        let (world, hidden, old) = entities.get(entity).unwrap_or_default();
        let above = parent.and_then(|parent| placed.get(&family.order[parent].0)).unwrap_or(&top);
        let inherited = returning.get(entity).ok().and_then(|owner| placed.get(&owner.0)).unwrap_or(above);
        let world = world.map_or_else(|| inherited.world.clone(), |world| world.0.as_str().into());
        let own = Placement { world, visible: above.visible && hidden != Some(&Hidden(true)) };
        put(&mut commands, entity, old, own.clone());
        placed.insert(entity, own);
    }
}
