//! The panels. Each keeps only how it looks; what it shows comes from the session, and what it does is a command.

mod character;
mod crowd;
mod farm;
mod inspector;
mod map;
mod materials;
mod mixer;
mod outliner;
mod render;
mod scene;
mod set;
mod timeline;
pub mod viewport;

use egui::{Rect, Role, Ui, UiBuilder};
use serde::{Deserialize, Serialize};

use super::canvas::Brush;
use super::command::Command;
use super::{Session, theme};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Pane {
    Outliner,
    Viewport,
    Inspector,
    Materials,
    Scene,
    Timeline,
    Map,
    Render,
    Character,
    Crowd,
    Set,
    Mixer,
}

impl Pane {
    pub const ALL: [Self; 12] = [
        Self::Outliner,
        Self::Viewport,
        Self::Inspector,
        Self::Character,
        Self::Crowd,
        Self::Set,
        Self::Mixer,
        Self::Materials,
        Self::Scene,
        Self::Timeline,
        Self::Map,
        Self::Render,
    ];

    pub fn title(self) -> &'static str {
        match self {
            Self::Outliner => "Outliner",
            Self::Viewport => "Viewport",
            Self::Inspector => "Inspector",
            Self::Character => "Character",
            Self::Crowd => "Crowd",
            Self::Set => "Set",
            Self::Mixer => "Light mixer",
            Self::Materials => "Materials",
            Self::Scene => "Scene",
            Self::Timeline => "Timeline",
            Self::Map => "Teleportation map",
            Self::Render => "Render result",
        }
    }
}

#[derive(Default)]
pub struct Panels {
    pub outliner: outliner::Outliner,
    pub viewport: viewport::Viewport,
    inspector: inspector::Inspector,
    character: character::CharacterPanel,
    crowd: crowd::CrowdPanel,
    set: set::SetPanel,
    materials: materials::MaterialList,
    timeline: timeline::Timeline,
    map: map::MapPanel,
    pub render: render::RenderPanel,
    /// The viewport, the flat map and the wash paint with the same one.
    brush: Brush,
}

impl Panels {
    pub fn show(&mut self, pane: Pane, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        ui.shrink_clip_rect(ui.max_rect());
        ui.painter().rect_filled(ui.max_rect(), 0, theme::PANEL);
        ui.scope_builder(UiBuilder::new(), |ui| {
            let Rect { min, max } = ui.max_rect();
            ui.accesskit_node_builder(ui.unique_id(), |node| {
                node.set_role(Role::Pane);
                node.set_bounds(egui::accesskit::Rect::new(min.x.into(), min.y.into(), max.x.into(), max.y.into()));
                node.set_label(format!("{} panel", pane.title()));
            });
            match pane {
                Pane::Outliner => self.outliner.show(ui, session, commands),
                Pane::Viewport => self.viewport.show(ui, session, &mut self.brush, commands),
                Pane::Inspector => self.inspector.show(ui, session, commands),
                Pane::Character => self.character.show(ui, session, commands),
                Pane::Crowd => self.crowd.show(ui, session, (&mut self.brush, &mut self.viewport.tool), commands),
                Pane::Set => self.set.show(ui, session, commands),
                Pane::Mixer => mixer::show(ui, session, commands),
                Pane::Materials => self.materials.show(ui, session, commands),
                Pane::Scene => scene::show(ui, session, commands),
                Pane::Timeline => self.timeline.show(ui, session, commands),
                Pane::Map => self.map.show(ui, session, &mut self.brush, &mut self.viewport.tool, commands),
                Pane::Render => self.render.show(ui, session, commands),
            }
        });
    }
}

/// A column that scrolls, with a margin.
fn scrolling(ui: &mut Ui, add: impl FnOnce(&mut Ui)) {
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| egui::Frame::NONE.inner_margin(8).show(ui, add));
}

/// A part of a panel that folds away under its `title`. `at_right` adds to the title's bar.
fn section(ui: &mut Ui, title: &str, at_right: impl FnOnce(&mut Ui), body: impl FnOnce(&mut Ui)) {
    use super::widgets::Icon;
    let id = ui.make_persistent_id(("section", title));
    let is_folded = ui.data(|data| data.get_temp(id)).unwrap_or(false);
    ui.add_space(2.0);
    egui::Frame::NONE.fill(theme::HEADER).corner_radius(3).inner_margin(1).show(ui, |ui| {
        ui.horizontal(|ui| {
            let arrow = (if is_folded { Icon::Folded } else { Icon::Unfolded }).button(ui, &format!("Fold {title}"));
            let label = egui::Label::new(egui::RichText::new(title).color(theme::BRIGHT)).sense(egui::Sense::CLICK);
            if arrow.clicked() | ui.add(label).clicked() {
                ui.data_mut(|data| _ = data.insert_temp(id, !is_folded));
            }
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), at_right);
        });
    });
    if !is_folded {
        ui.push_id(title, body);
    }
}

/// A bar for the cache or the motion file that is being written.
fn progress(ui: &mut Ui, session: &Session, form: &mut super::widgets::Form) {
    if let Some(publishing) = &session.publishing {
        ui.horizontal(|ui| {
            super::widgets::Icon::Cross
                .button(ui, "Cancel publishing")
                .clicked()
                .then(|| form.send(Command::CancelPublishing));
            ui.add(egui::ProgressBar::new(publishing.progress()).text(&*publishing.entity));
        });
    }
}

/// Bakes the simulation of `name`, or drapes it if it `has_guides`.
fn simulate(
    ui: &mut Ui,
    session: &Session,
    name: &super::document::Name,
    has_guides: bool,
    form: &mut super::widgets::Form,
) {
    ui.horizontal(|ui| {
        let mut button = |text, about| {
            ui.add_enabled(session.publishing.is_none(), egui::Button::new(text)).on_hover_text(about).clicked()
        };
        if button("Simulate to cache", "All frames of the shot; then any frame shows at once, and renders alone") {
            form.send(Command::Simulate(name.clone()));
        }
        if has_guides && button("Drape", "Keeps the guides as they are at this frame, in place of the dynamics") {
            form.send(Command::Drape(name.clone()));
        }
    });
    progress(ui, session, form);
}

/// The selection after a click on `name`. With `adds`, it joins the selection as the active one, or leaves if it is that.
fn clicked_on(session: &Session, name: &super::document::Name, adds: bool) -> Command {
    let others = session.selection().iter().filter(|other| adds && *other != name);
    let stays = !adds || session.selection().last() != Some(name);
    Command::Select(others.chain(Some(name).filter(|_| stays)).cloned().collect())
}
