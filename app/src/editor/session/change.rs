//! One edit on its way to the document: it takes effect whole, or not at all.

use std::sync::Arc;

use shardlight_components::authored::{EntityData, Fault, Field, Material, RenderSettings};

use super::{Echo, Session};
use crate::editor::command::Edit;
use crate::editor::document::{Draft, Name, overrides};

/// The label of the step, or why it is refused.
pub(super) type Outcome = Result<String, String>;

pub(super) struct Change<'a> {
    pub session: &'a Session,
    pub draft: Draft,
    pub selection: Option<Vec<Name>>,
    echo: Echo,
}

fn check(value: &impl Field, place: &str) -> Result<(), String> {
    value
        .check()
        .map_err(|Fault { path, cause, .. }| format!("{}: {cause}", [&[place.into()], &path[..]].concat().join(".")))
}

impl Change<'_> {
    pub fn entity(&self, name: &str) -> Option<&Arc<EntityData>> {
        self.draft.entities.get(name).or(self.echo.entities.get(name)).or(self.session.entity(name))
    }

    pub fn is_taken(&self, name: &str) -> bool {
        self.draft.entities.contains_key(name) || self.session.survey.outline.row_named(name).is_some()
    }

    pub fn add_entity(&mut self, name: &str, data: EntityData) -> Result<(), String> {
        check(&data, name)?;
        self.draft.entities_mut().insert(name.into(), Arc::new(data));
        Ok(())
    }

    pub fn set_entity(&mut self, name: &Name, data: EntityData) -> Result<(), String> {
        let made = || format!("`{name}` is made by its parent, so change that");
        let old = self.entity(name).cloned().ok_or_else(made)?;
        if *old == data {
            return Ok(());
        }
        if self.draft.entities.contains_key(name) {
            return self.add_entity(name, data);
        }
        check(&data, name)?;
        overrides::change_entity(&mut self.draft, name, &old, &data)?;
        self.echo.entities.insert(name.clone(), Arc::new(data));
        Ok(())
    }

    /// Does nothing to an entity that its parent makes.
    pub fn update_entity(&mut self, name: &Name, update: impl FnOnce(&mut EntityData)) -> Result<(), String> {
        let Some(mut data) = self.entity(name).map(|data| EntityData::clone(data)) else { return Ok(()) };
        update(&mut data);
        self.set_entity(name, data)
    }

    pub fn material(&self, name: &str) -> Option<&Material> {
        self.draft.header.materials.get(name).or(self.echo.materials.get(name)).or(self.session.material(name))
    }

    pub fn set_material(&mut self, name: &str, material: Material) -> Result<(), String> {
        check(&material, name)?;
        match self.material(name).cloned() {
            Some(old) if old == material => {}
            Some(old) if !self.draft.header.materials.contains_key(name) => {
                overrides::change_material(&mut self.draft, name, &old, &material)?;
                self.echo.materials.insert(name.into(), material);
            }
            _ => drop(self.draft.header_mut().materials.insert(name.into(), material)),
        }
        Ok(())
    }

    pub fn set_settings(&mut self, settings: RenderSettings) -> Result<(), String> {
        check(&settings, "render")?;
        if settings != self.draft.header.render {
            self.draft.header_mut().render = settings;
        }
        Ok(())
    }

    fn edit(&mut self, edit: Edit) -> Outcome {
        match edit {
            Edit::Entities(label, changed) => {
                changed.into_iter().try_for_each(|(name, data)| self.set_entity(&name, data)).map(|()| label)
            }
            Edit::Material(label, name, material) => self.set_material(&name, *material).map(|()| label),
            Edit::Settings(label, settings) => self.set_settings(*settings).map(|()| label),
            Edit::Note(note) => {
                self.draft.header_mut().note = note;
                Ok("Change note".into())
            }
            Edit::Add(addition) => self.add(addition),
            Edit::Rename(old, new) => self.rename(&old, new.trim()),
            Edit::DuplicateSelected => self.duplicate(),
            Edit::DeleteSelected => self.delete(),
            Edit::Reparent(names, parent) => self.reparent(&names, parent.as_ref()),
            Edit::Hide(names, hides) => self.hide(&names, hides),
            Edit::AddMaterial(name, material) => self.set_material(&name, *material).map(|()| "New material".into()),
            Edit::AssignMaterial(name) => self.assign_material(&name),
            Edit::RenameMaterial(old, new) => self.rename_material(&old, new.trim()),
            Edit::DeleteMaterial(name) => self.delete_material(&name),
            Edit::Keys(tracks, edit) => self.edit_keys(&tracks, edit),
        }
    }
}

impl Session {
    pub(super) fn edit(&mut self, edit: Edit) -> Result<(), String> {
        self.change(|change| change.edit(edit))
    }

    pub(super) fn change(&mut self, make: impl FnOnce(&mut Change) -> Outcome) -> Result<(), String> {
        let mut change =
            Change { session: self, draft: self.document.draft().clone(), selection: None, echo: self.echo.clone() };
        let label = make(&mut change)?;
        let Change { draft, selection, echo, .. } = change;
        self.document.commit(&label, draft);
        self.echo = echo;
        if let Some(selection) = selection {
            self.select(selection);
        }
        Ok(())
    }
}
