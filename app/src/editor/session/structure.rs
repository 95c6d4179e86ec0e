//! Edits to the tree of entities: renaming, duplicating, deleting, reparenting and hiding.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use glam::DAffine3;
use shardlight_components::authored::slot::Meaning;
use shardlight_components::authored::{EntityData, Field, Hidden, Parent, Transform};
use shardlight_systems::editing::{Row, Source};

use super::change::{Change, Outcome};
use crate::editor::document::motion::{has_keys, transform_of};
use crate::editor::document::{Name, free_name};

/// The kinds of name that start with that of the entity which brings them in.
const SCOPED: [Meaning; 4] = [Meaning::Entity, Meaning::Camera, Meaning::Material, Meaning::World];

/// `name` if the entity `old` is called `new`, unless that changes nothing.
fn renamed(meaning: Meaning, name: &str, old: &str, new: &str) -> Option<String> {
    let rest = name.strip_prefix(old)?;
    let is_itself = rest.is_empty() && matches!(meaning, Meaning::Entity | Meaning::Camera);
    (is_itself || rest.starts_with('/')).then(|| format!("{new}{rest}"))
}

pub(super) fn check_name(name: &str, is_taken: bool) -> Result<(), String> {
    match name {
        "" => Err("A name cannot be empty.".into()),
        _ if name.contains('/') => Err("A slash in a name is kept for what references and models bring in.".into()),
        _ if is_taken => Err(format!("The name `{name}` is taken.")),
        _ => Ok(()),
    }
}

impl<'a> Change<'a> {
    /// Offers `respell` every name that any entity holds, apart from the entities that `skips`.
    pub(super) fn respell_names(
        &mut self,
        skips: impl Fn(&str) -> bool,
        respell: impl Fn(Meaning, &str) -> Option<String>,
    ) -> Result<(), String> {
        let referenced =
            self.session.survey.outline.rows.iter().filter(|row| matches!(row.source, Source::Referenced(_)));
        let names: Vec<_> = self.draft.entities.keys().chain(referenced.map(|row| &row.name)).cloned().collect();
        names.iter().filter(|name| !skips(name)).try_for_each(|name| {
            self.update_entity(name, |data| {
                data.slot().visit_names(&SCOPED, |meaning, own| *own = respell(meaning, own).unwrap_or(own.clone()));
            })
        })
    }

    pub(super) fn rename(&mut self, old: &Name, new: &str) -> Outcome {
        let Some(position) = self.draft.entities.get_index_of(old) else {
            return Err(format!("`{old}` gets its name from the file or the entity that brings it in."));
        };
        if new != &**old {
            check_name(new, self.is_taken(new))?;
            let own: HashSet<_> = self.draft.entities.keys().cloned().collect();
            let inside = format!("{old}/");
            let respell = |meaning, name: &str| {
                renamed(meaning, name, old, new).filter(|_| name == &**old || !own.contains(name))
            };
            self.respell_names(|name| name.starts_with(&inside) && !own.contains(name), respell)?;
            self.draft.entities_mut().replace_index(position, new.into()).ok();

            // The camera of a render stays the same one, even if it was chosen for being called `main`.
            let (survey, mut settings) = (&self.session.survey, self.draft.header.render.clone());
            let implied = survey.camera.filter(|_| survey.cameras.len() > 1 && [&**old, new].contains(&"main"));
            let camera = settings.camera.take().or(implied.map(|row| survey.outline.rows[row].name.to_string()));
            self.set_settings(settings.camera(camera.map(|name| respell(Meaning::Camera, &name).unwrap_or(name))))?;
            let selected = |name: &Name| respell(Meaning::Entity, name).map_or(name.clone(), Name::from);
            self.selection = Some(self.session.selection().iter().map(selected).collect());
        }
        Ok(format!("Rename {old}"))
    }

    /// The selected entities and their descendants, without those that come and go with one of the others.
    fn selected_trees(&self) -> Result<Vec<(&'a Row, bool)>, String> {
        let (rows, mut found) = (&self.session.survey.outline.rows, Vec::new());
        for top in self.session.selected_tops() {
            if matches!(rows[top].source, Source::Generated) {
                return Err(format!("`{}` is made by its parent, so select that.", rows[top].name));
            }
            found.extend((top..rows[top].end).map(|row| (&rows[row], row == top)));
        }
        let names: HashSet<_> = found.iter().map(|(row, _)| &*row.name).collect();
        found.retain(|(row, _)| match row.source {
            Source::Own => self.draft.entities.contains_key(&row.name),
            Source::Referenced(_) => !row.name.match_indices('/').any(|(end, _)| names.contains(&row.name[..end])),
            Source::Generated => false,
        });
        Ok(found)
    }

    /// A copy of something from a reference is the scene's own.
    pub(super) fn duplicate(&mut self) -> Outcome {
        let (trees, mut copies) = (self.selected_trees()?, HashMap::<&str, String>::new());
        // Each search for a free name starts from the last, or many copies of numbered names would take quadratic time.
        let mut last = HashMap::<&str, String>::new();
        for (row, _) in &trees {
            let short = row.name.rsplit('/').next().unwrap_or_default();
            let stem =
                short.trim_end_matches(|letter: char| letter.is_ascii_digit()).strip_suffix('_').unwrap_or(short);
            let name = free_name(last.get(stem).map_or(short, String::as_str), |name| self.is_taken(name));
            self.add_entity(&name, EntityData::default())?;
            last.insert(stem, name.clone());
            copies.insert(&row.name, name);
        }
        for (row, _) in &trees {
            let Some(mut data) = self.entity(&row.name).map(|data| EntityData::clone(data)) else { continue };
            data.slot().visit_names(&SCOPED, |meaning, name| {
                let heads = name.match_indices('/').map(|(end, _)| &name[..end]).chain([name.as_str()]);
                let copied = heads.rev().find_map(|old| renamed(meaning, name, old, copies.get(old)?));
                *name = copied.unwrap_or(name.clone());
            });
            data.visit_files(&mut |file| {
                if matches!(row.source, Source::Referenced(_)) {
                    *file = self.draft.spell(file);
                }
            });
            self.add_entity(&copies[&*row.name], data)?;
        }
        let tops = trees.iter().filter(|(_, is_top)| *is_top);
        self.selection = Some(tops.map(|(row, _)| copies[&*row.name].as_str().into()).collect());
        Ok("Duplicate".into())
    }

    pub(super) fn delete(&mut self) -> Outcome {
        let (survey, tops) = (&self.session.survey, self.session.selected_tops());
        let gone = |row: usize| tops.iter().any(|&top| (top..survey.outline.rows[top].end).contains(&row));
        for author in survey.tablets.iter().flat_map(|tablet| &tablet.authors).filter(|row| !gone(**row)) {
            let name = &survey.outline.rows[*author].name;
            let target = self.entity(name).and_then(|data| data.shard.as_ref()).map(|shard| &shard.target);
            if let Some(target) = target.filter(|target| survey.outline.row_named(target).is_some_and(gone)) {
                return Err(format!("`{name}` shows `{target}`. Give it another target, or delete it too."));
            }
        }
        if survey.camera.is_some_and(gone) {
            self.set_settings(self.draft.header.render.clone().camera(None))?;
        }
        let (own, referenced): (Vec<_>, Vec<_>) = self
            .selected_trees()?
            .into_iter()
            .map(|(row, _)| &row.name)
            .partition(|name| self.draft.entities.contains_key(*name));
        for name in referenced {
            crate::editor::document::overrides::remove_entity(&mut self.draft, name)?;
        }
        let own: HashSet<_> = own.into_iter().collect();
        if !own.is_empty() {
            self.draft.entities_mut().retain(|name, _| !own.contains(name));
        }
        self.selection = Some(Vec::new());
        Ok("Delete".into())
    }

    /// An entity stays where it is, unless its transform has keys, which are left as they are.
    pub(super) fn reparent(&mut self, names: &[Name], parent: Option<&Name>) -> Outcome {
        let (session, outline) = (self.session, &self.session.survey.outline);
        for (name, row) in names.iter().filter_map(|name| Some((name, outline.row_named(name)?))) {
            let is_below = |parent: &&Name| {
                outline.row_named(parent).is_some_and(|parent| (row..outline.rows[row].end).contains(&parent))
            };
            if let Some(parent) = parent.filter(is_below) {
                return Err(format!("`{name}` cannot hang from `{parent}`, which is a part of it."));
            }
            // The top of a referenced scene is the entity that references it.
            let scope =
                name.rsplit_once('/').filter(|_| !self.draft.entities.contains_key(name)).map(|(scope, _)| scope);
            let parent = parent.map(|parent| &**parent).or(scope);
            let mut data = self.entity(name).map(Arc::as_ref).cloned().unwrap_or_default();
            if data.parent.as_ref().map(|own| own.0.as_str()) == parent {
                continue;
            }
            let place = |name: &str| session.standing(name).map(|standing| standing.world_from_entity);
            let own = parent.and_then(place).unwrap_or(DAffine3::IDENTITY).inverse() * place(name).unwrap_or_default();
            let before = data.transform.as_ref().map(|old| old.parent_from_entity(session.frame.into()));
            let has_moved = own.is_finite() && !own.abs_diff_eq(before.unwrap_or_default(), 1e-9);
            if has_moved && !data.transform.as_ref().is_some_and(has_keys) {
                data.transform = Some(transform_of(own)).filter(|transform| *transform != Transform::default());
            }
            data.parent = parent.map(|parent| Parent(parent.into()));
            self.set_entity(name, data)?;
        }
        Ok("Reparent".into())
    }

    pub(super) fn hide(&mut self, names: &[Name], hides: bool) -> Outcome {
        for name in names {
            if self.entity(name).is_some_and(|data| (data.hidden == Some(Hidden(true))) != hides) {
                self.update_entity(name, |data| data.hidden = hides.then_some(Hidden(true)))?;
            }
        }
        Ok(if hides { "Hide" } else { "Show" }.into())
    }
}
