//! The controls above the viewport, and the tools at its side.

use egui::{Rect, Ui, UiBuilder, vec2};
use shardlight_components::authored::slot::Track;

use super::{Tool, Viewport};
use crate::editor::command::{Command, Edit};
use crate::editor::widgets::{Icon, choice, number, pick};
use crate::editor::{Session, theme};

const FREE: &str = "Free view";

impl Viewport {
    pub(super) fn header(&mut self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        let (survey, view) = (&session.survey, &mut self.navigation);
        let narrow = |ui: &mut Ui, add: &mut dyn FnMut(&mut Ui) -> Option<String>| {
            ui.allocate_ui(vec2(112.0, theme::ROW), add).inner
        };
        ui.weak("World");
        let worlds = || survey.worlds.iter().map(|world| &**world);
        if let Some(world) = narrow(ui, &mut |ui| pick(ui, "World in view", &view.world, worlds(), |_| None)) {
            view.enter(session, world.into());
        }
        let cameras = || survey.cameras.iter().map(|(row, _)| &*survey.outline.rows[*row].name);
        let free = |ui: &mut Ui| ui.selectable_label(view.camera.is_none(), FREE).clicked().then(String::new);
        ui.weak("Camera");
        if let Some(camera) =
            narrow(ui, &mut |ui| pick(ui, "Camera in view", view.camera.as_deref().unwrap_or(FREE), cameras(), free))
        {
            view.camera = (!camera.is_empty()).then(|| camera.into());
        }
        ui.checkbox(&mut view.moves_camera, "Lock").on_hover_text("Navigating moves the camera, and does not leave it");
        ui.checkbox(&mut self.is_local, "Local").on_hover_text("Move and rotate along the active entity's own axes");
        ui.checkbox(&mut self.shows_markers, "Markers").on_hover_text("Draw cameras and lights");
        if session.character().is_some() {
            ui.checkbox(&mut self.shows_skeleton, "Rig")
                .on_hover_text("Draw the skeleton and the controls of the active character");
        }

        let (mut settings, frame) = (session.settings().clone(), f64::from(session.frame));
        let mut exposure = settings.exposure.at(frame);
        ui.weak("Exposure");
        if number(ui, "Exposure", 48.0, &mut exposure, -64.0..=64.0) {
            settings.exposure.set_numbers(frame, &[exposure]);
            commands.push(Edit::Settings("Change exposure".into(), Box::new(settings)).into());
        } else if choice(ui, "View transform", 76.0, &mut settings.view) {
            commands.push(Edit::Settings("Change view".into(), Box::new(settings)).into());
        } else if ui
            .checkbox(&mut settings.denoise, "Denoise")
            .on_hover_text("The viewport and final renders")
            .changed()
        {
            commands.push(Edit::Settings("Change denoise".into(), Box::new(settings)).into());
        }
    }

    pub(super) fn tools(&mut self, ui: &mut Ui, room: Rect) {
        let tools = [
            (Tool::Select, Icon::Pointer, "Select tool"),
            (Tool::Move, Icon::Move, "Move tool"),
            (Tool::Rotate, Icon::Rotate, "Rotate tool"),
            (Tool::Scale, Icon::Scale, "Scale tool"),
            (Tool::Paint, Icon::Brush, "Paint tool"),
        ];
        let mut column = ui.new_child(UiBuilder::new().max_rect(room.shrink(8.0)));
        column.spacing_mut().item_spacing.y = 2.0;
        for (tool, icon, name) in tools {
            let fill = if tool == self.tool { theme::ACCENT_FILL } else { theme::PANEL.gamma_multiply(0.85) };
            if icon.tool(&mut column, name, 30.0, fill).clicked() {
                self.tool = tool;
            }
        }
    }
}
