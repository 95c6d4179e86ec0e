//! The fields of a form that name something: a file, an entity, a material, a clip or a joint.

use std::path::{Path, PathBuf};

use egui::Ui;
use shardlight_assets::scene::Override;
use shardlight_components::authored::slot::{About, Meaning, Named, Slot};
use shardlight_systems::Figure;

use super::form::{MARGIN, within};
use super::{Form, Icon, browse, chosen_file, pick, text_field};
use crate::editor::command::Edit;
use crate::editor::document::free_name;
use crate::editor::theme;

impl<'a> Form<'a> {
    fn figure(&self) -> Option<&'a Figure> {
        Some(self.carrier.or(self.standing)?.character.as_ref()?.figure())
    }

    pub(super) fn add_named(&mut self, ui: &mut Ui, about: &About, named: &mut dyn Named) {
        let added = if about.meaning == Meaning::Material {
            let of_model =
                self.standing.iter().flat_map(|own| &own.model).flat_map(|model| &model.materials).map(|own| &own.0);
            let of_crowd =
                self.session.crowd().into_iter().flat_map(|own| &own.muster.types).flat_map(|own| &own.materials);
            let slots = indexmap::IndexSet::<_>::from_iter(
                of_model.chain(self.standing.iter().flat_map(|own| &own.slots)).chain(of_crowd),
            )
            .into_iter()
            .map(String::as_str);
            let slot = pick(ui, about.key, "Replace one…", slots, |_| None);
            slot.map(|slot| {
                let first = self.session.material_names().next().map(String::from);
                Override::new(slot, first.unwrap_or_else(|| self.new_material()))
            })
        } else if about.meaning == Meaning::Overrides {
            text_field(ui, about.key, "", |own| own.hint_text("Add PATH=VALUE")).and_then(|text| text.parse().ok())
        } else {
            let added = |text: String| text.parse().unwrap_or_else(|_| Override::new(text.trim(), ""));
            text_field(ui, about.key, "", |own| own.hint_text("Add by name")).map(added)
        };
        let Some(Override { path, value, .. }) = added else { return };
        named.add(path.clone());
        match named.entries().into_iter().find(|(name, _)| *name == path) {
            Some((_, Slot::Json(json))) => *json = value,
            Some((_, Slot::Numbers([number]))) => *number = value.as_f64().unwrap_or(1.0),
            Some((_, Slot::Text(text))) => *text = value.as_str().unwrap_or_default().into(),
            _ => {}
        }
        self.note(about, true);
    }

    /// Returns the new path, if there is one.
    pub(super) fn file(&mut self, ui: &mut Ui, about: &About, file: &Path) -> Option<PathBuf> {
        let (id, shown) = (ui.make_persistent_id("file"), self.session.document.draft().folder());
        let text = file.strip_prefix(shown).unwrap_or(file).to_string_lossy();
        ui.spacing_mut().item_spacing.x = 2.0;
        let typed = within(ui, MARGIN + theme::ROW + 2.0, |ui| text_field(ui, about.key, &text, |own| own));
        if Icon::Folder.button(ui, &format!("Browse for {}", about.key)).clicked() {
            self.send(browse(id, about.meaning));
        }
        typed.map(PathBuf::from).or_else(|| chosen_file(ui, id))
    }

    fn new_material(&mut self) -> String {
        let name = free_name("material", |name| self.session.material(name).is_some());
        self.send(Edit::AddMaterial(name.clone(), Box::default()).into());
        self.changed = Some("New material".into());
        name
    }

    /// Returns the new name, if there is one. It is empty for none.
    pub fn name(&mut self, ui: &mut Ui, about: &About, name: &str, may_be_none: bool) -> Option<String> {
        let (session, rows) = (self.session, &self.session.survey.outline.rows);
        let names: Box<dyn Iterator<Item = &str>> = match about.meaning {
            Meaning::Camera => Box::new(session.survey.cameras.iter().map(|(row, _)| &*rows[*row].name)),
            Meaning::Material => Box::new(session.material_names()),
            Meaning::World => Box::new(session.survey.worlds.iter().map(|world| &**world)),
            Meaning::Clip => match self.figure() {
                Some(figure) => Box::new(figure.clips.iter().map(String::as_str)),
                None => Box::new(
                    self.standing
                        .into_iter()
                        .flat_map(|own| &own.model)
                        .flat_map(|model| &model.clips)
                        .map(|clip| &*clip.name),
                ),
            },
            Meaning::Joint => {
                let of_crowd =
                    session.crowd().into_iter().flat_map(|own| &own.muster.types).flat_map(|own| &own.joints);
                let own = self.figure().into_iter().flat_map(|figure| &figure.joints).map(|joint| &joint.name);
                Box::new(indexmap::IndexSet::<_>::from_iter(own.chain(of_crowd)).into_iter().map(String::as_str))
            }
            _ => Box::new(rows.iter().map(|row| &*row.name)),
        };
        let none = match about.meaning {
            Meaning::World => "(inherited)",
            Meaning::Entity => "(none)",
            _ => "(default)",
        };
        let extras = |ui: &mut Ui| match about.meaning {
            _ if may_be_none && ui.selectable_label(name.is_empty(), none).clicked() => Some(String::new()),
            Meaning::Material => ui.button("New material").clicked().then(|| self.new_material()),
            Meaning::World => text_field(ui, "New world", "", |own| own.hint_text("New world").desired_width(140.0)),
            Meaning::Clip => {
                text_field(ui, "Clip of a file", "", |own| own.hint_text("Clip of a file").desired_width(140.0))
            }
            _ => None,
        };
        within(ui, MARGIN, |ui| pick(ui, about.key, if name.is_empty() { none } else { name }, names, extras))
    }
}
