//! The menu bar, the keyboard and the status bar.

use egui::{Align, Event, Label, Layout, MenuBar, RichText, Ui};
use shardlight_assets::demo::Demo;
use shardlight_assets::files;

use super::actions::{Action, add_menu, entity_menu, items};
use crate::cli::counted;
use crate::editor::command::{Command, Destination, FileAction};
use crate::editor::{Editor, Pane, theme};

impl Editor {
    pub(in crate::editor) fn menus(&self, ui: &mut Ui, commands: &mut Vec<Command>) {
        use Action::*;
        let open = self.session.as_ref();
        MenuBar::new().ui(ui, |ui| {
            ui.menu_button("File", |ui| {
                items(ui, &[&[New, Open, OpenSet]], open, commands);
                let recent = self
                    .home
                    .preferences
                    .recent
                    .iter()
                    .map(|file| (files::shown(file), Destination::File(file.clone())));
                destinations(ui, "Open recent", recent.collect(), commands);
                let demos = Demo::ALL.iter().map(|demo| (demo.name().into(), Destination::Demo(*demo)));
                destinations(ui, "Open a demo", demos.collect(), commands);
                items(ui, &[&[], &[Save, SaveAs, Pack], &[Import], &[Close, Quit]], open, commands);
            });
            if let Some(session) = open {
                ui.menu_button("Edit", |ui| {
                    items(ui, &[&[Undo, Redo], &[SelectAll, SelectNone], &[Move, Rotate, Scale], &[]], open, commands);
                    entity_menu(ui, session, commands);
                });
                ui.menu_button("Add", |ui| add_menu(ui, commands));
                let views: [&[_]; 3] = [
                    &[FrameSelection, FrameAll],
                    &[LookThroughCamera, CameraToView],
                    &[Front, Back, Right, Left, Top, Bottom, Orthographic],
                ];
                ui.menu_button("View", |ui| items(ui, &views, open, commands));
                ui.menu_button("Render", |ui| items(ui, &[&[Render, RenderAnimation, CancelRender]], open, commands));
                ui.menu_button("Window", |ui| {
                    commands.extend(
                        Pane::ALL.into_iter().filter(|pane| ui.button(pane.title()).clicked()).map(Command::Show),
                    );
                    items(ui, &[&[], &[ResetLayout]], open, commands);
                });
            }
            ui.menu_button("Help", |ui| items(ui, &[&[Keys]], open, commands));
        });
    }

    pub(in crate::editor) fn shortcuts(&self, ui: &Ui, commands: &mut Vec<Command>) {
        pressed(ui).for_each(|action| action.send(self.session.as_ref(), commands));
    }

    /// Some keys work while the user types. They end the typing, and act once the field has been drawn without the focus.
    pub(in crate::editor) fn leave_field(&mut self, ui: &Ui, commands: &mut Vec<Command>) {
        use Action::*;
        if let Some((action, _)) = self.after_typing.take_if(|(_, due)| ui.cumulative_pass_nr() >= *due) {
            action.send(self.session.as_ref(), commands);
        }
        let works_anywhere =
            |action: &Action| matches!(action, New | Open | Save | SaveAs | Quit | Render | RenderAnimation);
        if let Some(action) = pressed(ui).find(works_anywhere).filter(|_| ui.text_edit_focused() && !self.is_asking()) {
            ui.memory_mut(|memory| memory.stop_text_input());
            self.after_typing = Some((action, ui.cumulative_pass_nr() + 2));
        }
        if self.after_typing.is_some() {
            ui.request_repaint();
        }
    }

    pub(in crate::editor) fn status(&self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if let Some(session) = &self.session {
                    let stats = session.survey.scene.as_ref().map(|scene| scene.stats()).unwrap_or_default();
                    let counts = [
                        (stats.triangles, "triangle"),
                        (stats.curves, "curve"),
                        (stats.instances, "instance"),
                        (stats.lights, "light"),
                    ];
                    let shown = counts.into_iter().filter(|own| *own != (0, "curve"));
                    ui.weak(Vec::from_iter(shown.map(|(count, noun)| counted(count, noun))).join("  ·  "));
                    if let Some(job) = session.job.as_ref().filter(|job| job.end.is_none()) {
                        ui.colored_label(theme::ACCENT, format!("Rendering {:.0}%   ", 100.0 * job.progress()));
                    }
                }
                let hint = self.session.as_ref().map_or("", |session| self.panels.viewport.hint(session));
                let text = match self.notices.news().filter(|_| !self.panels.viewport.is_transforming()) {
                    Some(news) => RichText::new(news).color(theme::ACCENT),
                    None => RichText::new(hint).weak(),
                };
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(Label::new(text).truncate()));
            });
        });
    }
}

/// The actions whose keys were pressed. In the middle of a drag there are none, since one would cut its step in two.
fn pressed(ui: &Ui) -> impl Iterator<Item = Action> + use<> {
    let events = ui.input(|input| if input.pointer.any_down() { Vec::new() } else { input.events.clone() });
    events.into_iter().filter_map(|event| {
        let Event::Key { key, modifiers, pressed: true, .. } = event else { return None };
        let is_its = |keys: &egui::KeyboardShortcut| keys.logical_key == key && modifiers.matches_exact(keys.modifiers);
        Action::ALL.iter().copied().find(|action| action.shortcuts().iter().any(is_its))
    })
}

fn destinations(ui: &mut Ui, title: &str, all: Vec<(String, Destination)>, commands: &mut Vec<Command>) {
    ui.add_enabled_ui(!all.is_empty(), |ui| {
        ui.menu_button(title, |ui| {
            let chosen = all.into_iter().filter(|(name, _)| ui.button(name).clicked());
            commands.extend(chosen.map(|(_, destination)| Command::from(FileAction::Leave(destination))));
        })
    });
}
