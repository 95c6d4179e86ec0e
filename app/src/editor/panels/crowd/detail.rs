//! Where each level of detail and of simulation starts, and how many agents have it.

use egui::{Align, Color32, Layout, RichText, Slider, Ui};
use indicatif::HumanCount;
use shardlight_components::authored::{CrowdDynamics, Detail, Level};
use shardlight_systems::crowd::{CrowdView, DYNAMICS_COLORS, LEVEL_COLORS};

use super::{counted_slider, fields};
use crate::editor::Session;
use crate::editor::command::Command;
use crate::editor::session::ActiveCrowd;
use crate::editor::widgets::Form;

fn colored(text: String, [red, green, blue]: [f32; 3]) -> RichText {
    RichText::new(text).color(Color32::from(egui::Rgba::from_rgb(red, green, blue)))
}

fn counted_label(ui: &mut Ui, text: RichText, count: usize) {
    ui.horizontal(|ui| {
        ui.label(text);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| ui.weak(HumanCount(count as u64).to_string()));
    });
}

pub fn show(ui: &mut Ui, session: &Session, active: ActiveCrowd, form: &mut Form, detail: &mut Detail) {
    let mut view = session.crowd_view;
    if ui.checkbox(&mut view.shows_levels, "Colour by level").on_hover_text("In the viewport only").changed() {
        form.send(Command::ShowCrowds(CrowdView { shows_dynamics: false, ..view }));
    }
    let count = |level: Level| active.muster.agents.iter().filter(|own| own.is_drawn && own.level == level).count();
    let caption = |level: Level| colored(format!("{level:?}"), LEVEL_COLORS[level as usize]);
    let mut by_distance = detail.distances.is_some();
    counted_label(ui, caption(Level::High), count(Level::High));
    let (limits, range) =
        detail.distances.as_mut().map_or((&mut detail.pixels, 4.0..=1000.0), |own| (own, 1.0..=1000.0));
    for (index, level) in [Level::Medium, Level::Low].into_iter().enumerate() {
        let slider = Slider::new(&mut limits[index], range.clone()).logarithmic(true).max_decimals(1);
        if counted_slider(ui, caption(level), &format!("Start of {level:?}"), slider, count(level)) {
            // The other one gives way.
            if (limits[0] < limits[1]) != by_distance {
                limits[1 - index] = limits[index];
            }
            form.changed = Some("Change detail".into());
        }
    }
    ui.horizontal(|ui| {
        ui.selectable_value(&mut by_distance, false, "Pixels")
            .on_hover_text("Each level starts below this size in the picture");
        ui.selectable_value(&mut by_distance, true, "Distance").on_hover_text("Each level starts beyond this distance");
    });
    if by_distance != detail.distances.is_some() {
        (detail.distances, form.changed) = (by_distance.then_some([20.0, 60.0]), Some("Change detail".into()));
    }
    fields(ui, form, detail, &["fade", "camera", "hold", "lock"]);
}

pub fn dynamics(ui: &mut Ui, session: &Session, active: ActiveCrowd, form: &mut Form, dynamics: &mut CrowdDynamics) {
    let mut view = session.crowd_view;
    if ui
        .checkbox(&mut view.shows_dynamics, "Colour by simulation level")
        .on_hover_text("In the viewport only")
        .changed()
    {
        form.send(Command::ShowCrowds(CrowdView { shows_levels: false, ..view }));
    }
    let count = |level: usize| active.muster.agents.iter().filter(|own| own.dynamics == Some(level)).count();
    let caption = |level: usize| colored(format!("Level {level}"), DYNAMICS_COLORS[level]);
    counted_label(ui, caption(0), count(0));
    for index in 0..dynamics.pixels.len() {
        let slider = Slider::new(&mut dynamics.pixels[index], 4.0..=1000.0).logarithmic(true).max_decimals(1);
        if counted_slider(ui, caption(index + 1), &format!("Start of level {}", index + 1), slider, count(index + 1)) {
            // The others give way.
            let moved = dynamics.pixels[index];
            dynamics
                .pixels
                .iter_mut()
                .enumerate()
                .for_each(|(other, own)| *own = if other < index { own.max(moved) } else { own.min(moved) });
            form.changed = Some("Change simulation levels".into());
        }
    }
    fields(ui, form, dynamics, &["lock", "run_up", "cache"]);
    super::super::simulate(ui, session, active.name, false, form);
}
