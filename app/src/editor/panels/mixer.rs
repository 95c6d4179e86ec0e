//! The light mixer, and the layers that a render keeps.

use egui::{Button, Checkbox, Label, Slider, Ui, vec2};
use shardlight_components::authored::RenderLayer;
use shardlight_components::authored::slot::Choice;

use super::{scrolling, section};
use crate::editor::command::{Command, Edit};
use crate::editor::session::Fader;
use crate::editor::{Session, theme};

pub fn show(ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
    scrolling(ui, |ui| {
        for group in session.mixed_groups() {
            ui.push_id(group, |ui| fader(ui, group, session.faders.get(group).copied().unwrap_or_default(), commands));
        }
        if session.survey.groups.is_empty() {
            ui.weak("Each light group gets a fader here, which needs no new render.");
        }
        ui.horizontal_wrapped(|ui| {
            let is_mixed = !session.faders.is_empty();
            let buttons = [
                ("Write to lights", "Puts the mix into the scene", is_mixed, Command::WriteMix),
                ("Reset", "Puts every fader back", is_mixed, Command::ResetMix),
                ("Group lights", "Gives each light without a group one of its own", true, Command::GroupLights),
            ];
            for (label, about, is_possible, command) in buttons {
                commands.extend(
                    ui.add_enabled(is_possible, Button::new(label)).on_hover_text(about).clicked().then_some(command),
                );
            }
        });
        section(ui, "Layers of an EXR", |_| {}, |ui| layers(ui, session, commands));
    });
}

fn fader(ui: &mut Ui, group: &str, old: Fader, commands: &mut Vec<Command>) {
    let mut new = old;
    ui.horizontal(|ui| {
        ui.add(Checkbox::without_text(&mut new.is_on)).accessible_name(format!("Shine {group}"));
        let size = vec2(0.28 * ui.available_width(), theme::ROW);
        ui.allocate_ui_with_layout(size, egui::Layout::left_to_right(egui::Align::Center), |ui| {
            ui.set_min_size(size);
            ui.add(Label::new(group).truncate());
        });
        ui.spacing_mut().interact_size.x = 24.0;
        ui.color_edit_button_rgb(new.color.as_mut()).accessible_name(format!("Colour of {group}"));
        ui.spacing_mut().slider_width = (ui.available_width() - 52.0).max(30.0);
        let slider = Slider::new(&mut new.stops, -5.0..=5.0).step_by(0.05).show_value(false);
        ui.add(slider).accessible_name(format!("Fader of {group}"));
        crate::editor::widgets::number(
            ui,
            &format!("Stops of {group}"),
            ui.available_width(),
            &mut new.stops,
            -20.0..=20.0,
        );
    });
    commands.extend((new != old).then(|| Command::Fade(group.into(), new)));
}

fn layers(ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
    let mut layer = RenderLayer::default();
    ui.columns(2, |columns| {
        for (index, (name, about)) in layer.choices().iter().enumerate() {
            layer.choose(index);
            let label = name.replace("Groups", " groups").replace("Extras", " extras");
            let mut is_kept = session.settings().layers.contains(&layer);
            if columns[2 * index / layer.choices().len()]
                .checkbox(&mut is_kept, label)
                .on_hover_text(about.trim())
                .changed()
            {
                let mut settings = session.settings().clone();
                settings.layers.retain(|own| *own != layer);
                settings.layers.extend(is_kept.then_some(layer));
                commands.push(Edit::Settings("Change layers".into(), Box::new(settings)).into());
            }
        }
    });
}
