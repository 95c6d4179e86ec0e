//! The entities of a world as a tree. It takes any parents, so that a broken scene can be shown and mended.

use std::collections::HashMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use indexmap::IndexMap;
use shardlight_components::authored::{EntityData, EntityName, Material, Parent};

use crate::brood::{Owner, Rank};
use crate::hierarchy::Kinship;
use crate::reference::{Referenced, ReferencedMaterials};

/// Where an entity is written.
#[derive(Clone, Debug)]
pub enum Source {
    /// In the open scene.
    Own,
    /// In a referenced scene. These are its components after overrides, with full names and paths.
    Referenced(Arc<EntityData>),
    /// Nowhere: its parent makes it, as a piece or as a node of a model.
    Generated,
}

/// An entity in the tree.
#[derive(Clone, Debug)]
pub struct Row {
    pub name: Arc<str>,
    pub source: Source,
    pub parent: Option<usize>,
    pub depth: usize,
    /// Its descendants are the rows after it and before this one.
    pub end: usize,
    pub(super) entity: Entity,
}

/// Every entity, each before its children.
#[derive(Debug, Default)]
pub struct Outline {
    pub rows: Vec<Row>,
    /// The materials of referenced scenes, by their full names.
    pub materials: IndexMap<String, Material>,
    by_name: HashMap<Arc<str>, usize>,
    by_entity: bevy_ecs::entity::EntityHashMap<usize>,
}

impl Outline {
    pub fn row_named(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// The row of the entity whose shapes have `tag`.
    pub fn row_tagged(&self, tag: u64) -> Option<usize> {
        self.row_of(Entity::try_from_bits(tag)?)
    }

    pub(super) fn row_of(&self, entity: Entity) -> Option<usize> {
        self.by_entity.get(&entity).copied()
    }

    /// The row whose components decide about `row`: itself, unless it is generated.
    pub fn author_of(&self, row: usize) -> usize {
        let own = &self.rows[row];
        own.parent.filter(|_| matches!(own.source, Source::Generated)).unwrap_or(row)
    }
}

#[derive(SystemParam)]
pub(super) struct Outliner<'w, 's> {
    last: Local<'s, Arc<Outline>>,
    kinship: Kinship<'w, 's>,
    entities: Query<'w, 's, (EntityRef<'static>, &'static EntityName, &'static Rank)>,
    materials: Query<'w, 's, (Ref<'static, ReferencedMaterials>, &'static Rank)>,
}

impl Outliner<'_, '_> {
    /// The same allocation for as long as names, parents and references stay.
    pub fn outline(&mut self) -> Arc<Outline> {
        if self.kinship.has_changed() || self.materials.iter().any(|(materials, _)| materials.is_changed()) {
            *self.last = Arc::new(self.build());
        }
        self.last.clone()
    }

    fn build(&self) -> Outline {
        let mut all: Vec<_> = self.entities.iter().collect();
        all.sort_unstable_by_key(|(.., rank)| *rank);
        let places: HashMap<_, _> = all.iter().enumerate().map(|(place, own)| (own.1.0.as_str(), place)).collect();
        let (mut children, mut tops) = (vec![Vec::new(); all.len()], Vec::new());
        for (place, (entity, ..)) in all.iter().enumerate() {
            let parent = entity.get::<Parent>().and_then(|parent| places.get(parent.0.as_str()));
            parent.map_or(&mut tops, |&parent| &mut children[parent]).push(place);
        }

        let mut outline = Outline::default();
        // What no top leads to is part of a cycle, and is listed after the rest.
        let mut waiting: Vec<_> = tops.into_iter().chain(0..all.len()).rev().map(|place| (place, None)).collect();
        while let Some((place, parent)) = waiting.pop() {
            let ((entity, name, _), row) = (all[place], outline.rows.len());
            if *outline.by_entity.entry(entity.id()).or_insert(row) != row {
                continue;
            }
            let source = match (entity.contains::<Referenced>(), entity.contains::<Owner>()) {
                (true, _) => Source::Referenced(Arc::new(EntityData::of(entity))),
                (false, true) => Source::Generated,
                (false, false) => Source::Own,
            };
            let name: Arc<str> = name.0.as_str().into();
            let depth = parent.map_or(0, |parent: usize| outline.rows[parent].depth + 1);
            outline.by_name.insert(name.clone(), row);
            outline.rows.push(Row { name, source, parent, depth, end: row + 1, entity: entity.id() });
            waiting.extend(children[place].iter().rev().map(|&child| (child, Some(row))));
        }
        for row in (0..outline.rows.len()).rev() {
            if let Row { parent: Some(parent), end, .. } = outline.rows[row] {
                outline.rows[parent].end = outline.rows[parent].end.max(end);
            }
        }
        for (materials, _) in self.materials.iter().sort::<&Rank>() {
            outline.materials.extend(materials.0.iter().map(|(name, material, _)| (name.clone(), material.clone())));
        }
        outline
    }
}
