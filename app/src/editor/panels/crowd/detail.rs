//! Where each level of detail starts, and how many agents have it.

use egui::{Align, Color32, Layout, RichText, Slider, Ui};
use indicatif::HumanCount;
use shardlight_components::authored::{Detail, Level};
use shardlight_systems::crowd::LEVEL_COLORS;

use super::{counted_slider, fields};
use crate::editor::Session;
use crate::editor::command::Command;
use crate::editor::session::ActiveCrowd;
use crate::editor::widgets::Form;

pub fn show(ui: &mut Ui, session: &Session, active: ActiveCrowd, form: &mut Form, detail: &mut Detail) {
    let mut view = session.crowd_view;
    if ui.checkbox(&mut view.shows_levels, "Colour by level").on_hover_text("In the viewport only").changed() {
        form.send(Command::ShowCrowds(view));
    }
    let count = |level: Level| active.muster.agents.iter().filter(|own| own.is_drawn && own.level == level).count();
    let caption = |level: Level| {
        let [red, green, blue] = LEVEL_COLORS[level as usize];
        RichText::new(format!("{level:?}")).color(Color32::from(egui::Rgba::from_rgb(red, green, blue)))
    };
    let mut by_distance = detail.distances.is_some();
    ui.horizontal(|ui| {
        ui.label(caption(Level::High));
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.weak(HumanCount(count(Level::High) as u64).to_string())
        });
    });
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
