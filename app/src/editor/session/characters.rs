//! The active character, its active control, and publishing.

use std::path::PathBuf;

use glam::DAffine3;
use shardlight_assets::cache::EXTENSION;
use shardlight_components::authored::{Control, EntityData};
use shardlight_systems::{Figure, FigureControl};

use super::Session;
use crate::editor::command::{Owner, TrackAddress};
use crate::editor::document::{Name, free_name};
use crate::editor::engine::Publishing;

/// The active entity, if that is a live character.
#[derive(Clone, Copy)]
pub struct Active<'a> {
    pub name: &'a Name,
    pub figure: &'a Figure,
    pub world_from_entity: DAffine3,
    pub world: usize,
    /// The control that gizmos and keys apply to.
    pub control: Option<&'a FigureControl>,
}

pub fn control_of(data: &EntityData, name: &str) -> Control {
    data.pose.as_ref().and_then(|pose| pose.controls.get(name)).cloned().unwrap_or_default()
}

/// A control at rest is not stored.
pub fn set_control(data: &mut EntityData, name: &str, control: Control) {
    let controls = &mut data.pose.get_or_insert_default().controls;
    match control == Control::default() {
        true => drop(controls.shift_remove(name)),
        false => drop(controls.insert(name.into(), control)),
    }
    data.pose.take_if(|pose| *pose == Default::default());
}

impl Active<'_> {
    pub fn tracks_of(&self, control: &FigureControl) -> impl Iterator<Item = TrackAddress> {
        control.kind.fields().iter().map(|&key| TrackAddress {
            owner: Owner::Entity(self.name.clone()),
            path: vec!["pose".into(), "controls".into(), control.name.clone().into(), key.into()],
        })
    }
}

impl Session {
    pub fn character(&self) -> Option<Active<'_>> {
        let name = self.selection().last()?;
        let standing = self.standing(name)?;
        let figure = standing.character.as_ref()?.figure();
        let control = self.control.as_ref().and_then(|wanted| figure.controls.iter().find(|own| own.name == *wanted));
        Some(Active { name, figure, world_from_entity: standing.world_from_entity, world: standing.world, control })
    }

    /// Whether a character other than `name` publishes to `file`.
    fn is_published_by_other(&self, name: &str, file: &PathBuf) -> bool {
        let others = self
            .document
            .draft()
            .entities
            .iter()
            .filter(|(other, own)| ***other != *name && (own.mesh.is_some() || own.kit.is_some()));
        others.filter_map(|(_, own)| own.cache.as_ref()).any(|cache| cache.file == *file)
    }

    /// A name for the cache of the character `name`, which overwrites nothing.
    pub fn free_cache_file(&self, name: &str) -> PathBuf {
        let file = |stem: &str| PathBuf::from(format!("caches/{stem}.{EXTENSION}"));
        let is_taken = |stem: &str| {
            self.document.draft().resolve(&file(stem)).exists() || self.is_published_by_other(name, &file(stem))
        };
        file(&free_name(&name.replace(|letter: char| !letter.is_alphanumeric(), "_"), is_taken))
    }

    /// A character gets a cache of its own first, if it has none or shares one, as a duplicate does.
    pub(super) fn publish(&mut self, name: Name) -> Result<(), String> {
        if self.document.file().is_none() {
            return Err("Save the scene first, so that its caches have a folder.".into());
        }
        let mut cache = self.entity(&name).and_then(|data| data.cache.clone()).unwrap_or_default();
        if cache.file.as_os_str().is_empty() || self.is_published_by_other(&name, &cache.file) {
            cache = cache.file(self.free_cache_file(&name)).show(shardlight_components::authored::Resolution::Live);
            self.change(|change| {
                change.update_entity(&name, |data| data.cache = Some(cache)).map(|()| "Add cache".into())
            })?;
        }
        self.flush();
        let (frames @ [first, last], wanted) = (self.frames(), [(name.to_string(), None)]);
        let start = |engine| {
            Publishing::start(engine, self.document.draft(), name, frames, self.window.clone(), move |stage, count| {
                Ok(stage.publish(&wanted, first..=last, count)?.into_iter().map(|own| own.file).collect())
            })
        };
        self.publishing = self.engine.as_ref().map(start);
        Ok(())
    }
}
