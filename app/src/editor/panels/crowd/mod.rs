//! What a lighter does with a crowd: the weights of its variations, its selected agents, its detail and its wash.

mod agents;
mod detail;

use egui::{Align, Button, Label, Layout, RichText, Slider, SliderClamping, Ui, vec2};
use glam::Vec3;
use indicatif::HumanCount;
use shardlight_components::authored::slot::Record;
use shardlight_components::authored::{Crowd, EntityData};
use shardlight_components::random::Random;
use shardlight_systems::crowd::{Display, TypeTally};

use super::viewport::Tool;
use super::{progress, scrolling, section};
use crate::cli::counted;
use crate::editor::canvas::Brush;
use crate::editor::command::{Command, Edit};
use crate::editor::session::{ActiveCrowd, show_agents};
use crate::editor::widgets::{Form, brush_sliders, pick};
use crate::editor::{Session, theme};

#[derive(Default)]
pub struct CrowdPanel {
    /// The type whose variations are shown.
    kind: String,
}

impl CrowdPanel {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        (brush, tool): (&mut Brush, &mut Tool),
        commands: &mut Vec<Command>,
    ) {
        let is_in_view = |own: &ActiveCrowd| {
            session.view.as_ref().is_some_and(|view| session.survey.worlds.get(own.world) == Some(&view.world))
        };
        let active = session.crowd().or(session.crowds().find(is_in_view)).or(session.crowds().next());
        let Some((active, stored)) = active.and_then(|own| Some((own, session.entity(own.name)?))) else {
            return scrolling(ui, |ui| {
                drop(ui.weak("There is no crowd. Choose Add > Crowd, or import a motion file."))
            });
        };
        let (mut data, mut form) = (EntityData::clone(stored), Form::new(session, commands));
        scrolling(ui, |ui| {
            let shown = format!("{}: {}", active.name, counted(active.muster.agents.len() as u64, "agent"));
            let other = pick(ui, "Crowd in the panel", &shown, session.crowds().map(|own| &**own.name), |_| None);
            other.into_iter().for_each(|name| form.send(Command::Select(vec![name.into()])));
            display(ui, session, &mut form);
            if !active.selected.is_empty() {
                section(ui, "Selected agents", |_| {}, |ui| agents::show(ui, active, &mut form, &mut data));
            }
            let Some(crowd) = &mut data.crowd else { return };
            section(ui, "Variations", |_| {}, |ui| self.variations(ui, active, &mut form, crowd));
            section(ui, "Detail", |_| {}, |ui| detail::show(ui, session, active, &mut form, &mut crowd.detail));
            if active.muster.agents.iter().any(|own| own.dynamics.is_some()) || crowd.dynamics.cache.is_some() {
                section(
                    ui,
                    "Cloth",
                    |_| {},
                    |ui| detail::dynamics(ui, session, active, &mut form, &mut crowd.dynamics),
                );
            }
            section(ui, "Colour wash", |_| {}, |ui| wash(ui, session, active, (brush, tool), &mut form));
            section(ui, "Motion", |_| {}, |ui| motion(ui, session, active, &mut form, crowd));
        });
        if let Some(label) = form.changed {
            commands.push(Edit::Entities(label, vec![(active.name.clone(), data)]).into());
        }
    }

    fn variations(&mut self, ui: &mut Ui, active: ActiveCrowd, form: &mut Form, crowd: &mut Crowd) {
        let types = &active.muster.types;
        let of_selected =
            active.selected_agents().next().filter(|_| active.selected.len() == 1).map(|own| &types[own.kind]);
        let Some(tally) = types.iter().find(|own| own.name == self.kind).or(of_selected).or(types.first()) else {
            return;
        };
        ui.horizontal_wrapped(|ui| {
            for TypeTally { name, agents, triangles: [high, medium, low], .. } in types {
                let button = Button::selectable(*name == tally.name, format!("{name} {}", HumanCount(*agents as u64)))
                    .wrap_mode(egui::TextWrapMode::Extend);
                if ui
                    .add(button)
                    .accessible_name(format!("Type {name}"))
                    .on_hover_text(format!("{high}, {medium} and {low} triangles"))
                    .clicked()
                {
                    self.kind = name.clone();
                }
            }
        });
        let is_weighed = crowd.scatter.is_some() && types.len() > 1;
        let Some(character) = crowd.characters.get_mut(&tally.name) else { return };
        if is_weighed
            && weight(ui, &tally.name, &format!("Weight of {}", tally.name), &mut character.weight, tally.agents)
        {
            form.changed = Some("Change weight".into());
        }
        if character.variations.is_empty() {
            ui.weak("This type has no variation. Add one in the inspector.");
        }
        for (name, variation) in &mut character.variations {
            let counts = tally.variations.iter().find(|own| own.0 == *name).map_or(&[][..], |own| &own.1);
            ui.label(RichText::new(name).color(theme::BRIGHT));
            for (label, option) in &mut variation.options {
                let count = counts.iter().find(|own| own.0 == *label).map_or(0, |own| own.1);
                if weight(ui, label, &format!("Weight of {name} {label}"), &mut option.weight, count) {
                    form.changed = Some("Change weight".into());
                }
            }
        }
    }
}

/// What stands at the left of a row.
fn caption(ui: &mut Ui, text: RichText) {
    let size = vec2((0.26 * ui.available_width()).max(48.0), theme::ROW);
    ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), |ui| {
        ui.set_min_size(size);
        ui.add(Label::new(text).truncate());
    });
}

/// `text`, a slider of this accessible `name`, and `count`. Returns whether the value has changed.
fn counted_slider(ui: &mut Ui, text: RichText, name: &str, slider: Slider, count: usize) -> bool {
    let row = |ui: &mut Ui| {
        caption(ui, text);
        let spacing = ui.spacing_mut();
        (spacing.item_spacing.x, spacing.interact_size.x, spacing.button_padding.x) = (4.0, 34.0, 2.0);
        ui.spacing_mut().slider_width = (ui.available_width() - 86.0).max(24.0);
        let changed = ui
            .name_inputs(name, |ui| ui.add(slider.clamping(SliderClamping::Never).update_while_editing(false)))
            .changed();
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| ui.weak(HumanCount(count as u64).to_string()));
        changed
    };
    ui.push_id(name, |ui| ui.horizontal(row).inner).inner
}

fn weight(ui: &mut Ui, caption: &str, name: &str, weight: &mut f64, count: usize) -> bool {
    let most = weight.max(5.0);
    counted_slider(ui, caption.into(), name, Slider::new(weight, 0.0..=most).max_decimals(2), count)
}

fn display(ui: &mut Ui, session: &Session, form: &mut Form) {
    let mut view = session.crowd_view;
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 1.0;
        for (display, name) in [
            (Display::Boxes, "Boxes"),
            (Display::Sticks, "Sticks"),
            (Display::Bones, "Bones"),
            (Display::Geometry, "Geometry"),
        ] {
            ui.selectable_value(&mut view.display, display, name).on_hover_text("In the viewport only");
        }
    });
    if view != session.crowd_view {
        form.send(Command::ShowCrowds(view));
    }
}

/// The rows of some of the fields of `record`.
fn fields(ui: &mut Ui, form: &mut Form, record: &mut dyn Record, keys: &[&str]) {
    let shown = record.members().into_iter().filter(|(about, _)| keys.contains(&about.key));
    let reset = shown.fold(None, |reset, (about, slot)| reset.or(form.member(ui, &about, slot).then_some(about.key)));
    if let Some(key) = reset {
        record.reset(key);
        form.changed = Some(format!("Reset {key}"));
    }
}

fn wash(ui: &mut Ui, session: &Session, active: ActiveCrowd, (brush, tool): (&mut Brush, &mut Tool), form: &mut Form) {
    let chosen = || {
        active
            .muster
            .agents
            .iter()
            .map(|own| own.id)
            .filter(|id| active.selected.is_empty() || active.selected.binary_search(id).is_ok())
    };
    let paint = |color: Vec3, share: &dyn Fn(u32) -> f32| {
        Command::PaintWash(active.name.clone(), color, chosen().map(|id| (id, share(id))).collect())
    };
    ui.horizontal_wrapped(|ui| {
        ui.color_edit_button_rgb(brush.color.as_mut()).accessible_name("Wash colour");
        let mut paints = *tool == Tool::Paint && session.crowd().is_some();
        if ui
            .checkbox(&mut paints, "Paint")
            .accessible_name("Paint wash")
            .on_hover_text("On the agents in the viewport; Ctrl clears")
            .changed()
        {
            *tool = if paints { Tool::Paint } else { Tool::Move };
            form.send(Command::SelectAgents(active.name.clone(), Vec::new()));
        }
        let mottled = |id: u32| brush.strength * Random::new(session.document.revision(), id.into()).unit() as f32;
        let edits: [(_, _, &dyn Fn() -> Command); 3] = [
            ("Fill", "The selected agents, or else all", &|| paint(brush.color, &|_| brush.strength)),
            ("Mottle", "Gives each its own share of the colour", &|| paint(brush.color, &mottled)),
            ("Clear", "Back to their own colours", &|| paint(Vec3::ONE, &|_| 1.0)),
        ];
        for (name, about, edit) in edits {
            if ui.button(name).accessible_name(format!("{name} wash")).on_hover_text(about).clicked() {
                form.send(edit());
            }
        }
    });
    brush_sliders(ui, brush, "the picture's width", None);
}

fn motion(ui: &mut Ui, session: &Session, active: ActiveCrowd, form: &mut Form, crowd: &mut Crowd) {
    ui.weak(match (&crowd.motion, &crowd.scatter) {
        (Some(file), _) => format!("From {}", file.file_name().unwrap_or_default().display()),
        (_, Some(_)) => "A scatter".into(),
        _ => "Simulated as its groups change".into(),
    });
    ui.horizontal_wrapped(|ui| {
        let write =
            ui.add_enabled(!crowd.groups.is_empty() && session.publishing.is_none(), Button::new("Write motion file"));
        if write.on_hover_text("Simulates its groups into a file, which it reads from then on").clicked() {
            form.send(Command::WriteMotion(active.name.clone()));
        }
        let hides_any = crowd.rules.values().any(|rule| rule.agents.is_some() && rule.hidden == Some(true));
        if hides_any && ui.button("Show hidden agents").clicked() {
            show_agents(crowd);
            form.changed = Some("Show agents".into());
        }
    });
    progress(ui, session, form);
}
