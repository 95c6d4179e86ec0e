//! All materials of the scene and of its references.

use egui::{Button, ScrollArea, TextEdit, Ui};
use shardlight_components::authored::Material;

use super::scrolling;
use crate::editor::command::{Command, Edit};
use crate::editor::document::free_name;
use crate::editor::widgets::{Form, text_field, toolbar};
use crate::editor::{Session, theme};

#[derive(Default)]
pub struct MaterialList {
    search: String,
    chosen: String,
}

/// The fields of the material `name`.
pub(super) fn edit(ui: &mut Ui, session: &Session, name: &str, commands: &mut Vec<Command>) {
    let Some(mut material) = session.material(name).cloned() else { return };
    let mut form = Form::new(session, commands);
    form.record(ui, &mut material);
    if let Some(label) = form.changed {
        commands.push(Edit::Material(label, name.into(), Box::new(material)).into());
    }
}

impl MaterialList {
    pub fn show(&mut self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        if session.material(&self.chosen).is_none() {
            self.chosen = session.material_names().next().unwrap_or_default().into();
        }
        let (name, is_own) =
            (self.chosen.clone(), session.document.draft().header.materials.contains_key(&self.chosen));
        toolbar(ui, |ui| self.buttons(ui, session, is_own, commands));
        scrolling(ui, |ui| {
            self.list(ui, session);
            if name.is_empty() {
                return;
            }
            ui.separator();
            ui.push_id(&name, |ui| {
                if let Some(new) =
                    ui.add_enabled_ui(is_own, |ui| text_field(ui, "Material name", &name, |own| own)).inner
                {
                    self.chosen = new.trim().into();
                    commands.push(Edit::RenameMaterial(name.clone(), new).into());
                }
                edit(ui, session, &name, commands);
            });
        });
    }

    fn buttons(&mut self, ui: &mut Ui, session: &Session, is_own: bool, commands: &mut Vec<Command>) {
        let (name, chosen) = (self.chosen.clone(), session.material(&self.chosen));
        let fresh = ui.button("New").clicked().then(|| ("material", Material::default()));
        let copy = chosen
            .filter(|_| ui.button("Duplicate").clicked())
            .map(|own| (name.rsplit('/').next().unwrap_or(&name), own.clone()));
        if let Some((wanted, material)) = fresh.or(copy) {
            self.chosen = free_name(wanted, |name| session.material(name).is_some());
            commands.push(Edit::AddMaterial(self.chosen.clone(), Box::new(material)).into());
        }
        if ui.add_enabled(is_own, Button::new("Delete")).clicked() {
            commands.push(Edit::DeleteMaterial(name.clone()).into());
        }
        if ui
            .add_enabled(chosen.is_some() && !session.selection().is_empty(), Button::new("Assign to selection"))
            .clicked()
        {
            commands.push(Edit::AssignMaterial(name).into());
        }
    }

    fn list(&mut self, ui: &mut Ui, session: &Session) {
        ui.add(
            TextEdit::singleline(&mut self.search).hint_text("Search materials").desired_width(ui.available_width()),
        );
        let wanted = self.search.to_lowercase();
        let names: Vec<_> = session
            .material_names()
            .filter(|name| wanted.is_empty() || name.to_lowercase().contains(&wanted))
            .collect();
        ui.scope(|ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            ScrollArea::vertical().max_height(7.5 * theme::ROW).auto_shrink([false, true]).show_rows(
                ui,
                theme::ROW,
                names.len(),
                |ui, shown| {
                    for name in &names[shown] {
                        let row = Button::selectable(*name == self.chosen, *name).right_text("").truncate();
                        let row = ui.add_sized([ui.available_width(), theme::ROW], row).accessible_name(*name);
                        if let Some(material) = session.material(name) {
                            let [red, green, blue] =
                                material.base_color.factor.at(session.frame.into()).rgb().to_array();
                            let center = row.rect.right_center() - egui::vec2(22.0, 0.0);
                            ui.painter().circle(
                                center,
                                6.0,
                                egui::Rgba::from_rgb(red, green, blue),
                                (1.0, theme::BACKDROP),
                            );
                        }
                        if row.clicked() {
                            self.chosen = (*name).into();
                        }
                    }
                },
            );
        });
    }
}
