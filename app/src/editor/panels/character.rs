//! What an animator does with the active character: clips, driven poses, controls, and its cache.

use std::path::PathBuf;

use egui::{Button, RichText, Ui};
use shardlight_components::authored::slot::{Meaning, Record, Track};
use shardlight_components::authored::{Animation, EntityData, Layer, Resolution};
use shardlight_systems::editing::Kind;
use shardlight_systems::{ControlKind, FigureControl, Pad, Tier};

use super::{progress, scrolling, section};
use crate::editor::command::{Command, Edit, KeyEdit};
use crate::editor::document::Name;
use crate::editor::session::{Active, control_of, set_control};
use crate::editor::widgets::{Axis, Form, Icon, browse, chosen_file, pad, pick};
use crate::editor::{Session, theme};

const REST: &str = "Rest pose";

/// More controls than this get a search field, and no more than this many are listed.
const LISTED: usize = 60;

#[derive(Default)]
pub struct CharacterPanel {
    search: String,
}

impl CharacterPanel {
    pub fn show(&mut self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        let is_character = |name: &&Name| session.standing(name).is_some_and(|own| own.kind == Kind::Character);
        let chosen =
            session.selection().last().filter(is_character).and_then(|name| Some((name, session.entity(name)?)));
        let Some((name, stored)) = chosen else {
            return scrolling(ui, |ui| drop(ui.weak("Select a character, or make one with Add > Creature.")));
        };
        let (mut data, mut form) = (EntityData::clone(stored), Form::new(session, commands));
        form.standing = session.standing(name);
        scrolling(ui, |ui| {
            section(ui, "Cache", |_| {}, |ui| cache(ui, session, name, &mut form, &mut data));
            let Some(active) = session.character() else {
                return drop(ui.weak("It plays its cache. Switch to Live to pose it."));
            };
            section(ui, "Clip", |_| {}, |ui| clips(ui, session, active, &mut form, &mut data));
            for own in &active.figure.pads {
                section(
                    ui,
                    &format!("Driven pose {}", own.name),
                    |_| {},
                    |ui| driven(ui, session, active, own, &mut form, &mut data),
                );
            }
            section(ui, "Controls", |_| {}, |ui| self.controls(ui, session, active, &mut form, &mut data));
        });
        if let Some(label) = form.changed {
            commands.push(Edit::Entities(label, vec![(name.clone(), data)]).into());
        }
    }

    fn controls(&mut self, ui: &mut Ui, session: &Session, active: Active, form: &mut Form, data: &mut EntityData) {
        ui.horizontal_wrapped(|ui| {
            for (tier, name) in [(Tier::Major, "Major"), (Tier::Minor, "Minor"), (Tier::Tweak, "Tweak")] {
                if ui.selectable_label(session.tier == tier, RichText::new(name).color(theme::tier(tier))).clicked() {
                    form.send(Command::ShowTier(tier));
                }
            }
            let posed = || {
                active
                    .figure
                    .controls
                    .iter()
                    .filter(|own| data.pose.as_ref().is_some_and(|pose| pose.controls.contains_key(&own.name)))
            };
            if ui
                .add_enabled(posed().next().is_some(), Button::new("Key pose"))
                .on_hover_text("Keys every control that is not at rest")
                .clicked()
            {
                form.send(
                    Edit::Keys(
                        posed().flat_map(|own| active.tracks_of(own)).collect(),
                        KeyEdit::Set(session.frame.into()),
                    )
                    .into(),
                );
            }
        });
        if let Some(control) = active.control {
            ui.horizontal(|ui| {
                ui.label(RichText::new(&control.name).color(theme::BRIGHT));
                if Icon::Cross.button(ui, "Clear this control and its keys").clicked() {
                    set_control(data, &control.name, Default::default());
                    form.changed = Some(format!("Clear {}", control.name));
                }
            });
            fields(ui, form, data, control, false);
            ui.separator();
        }
        let of_tier: Vec<_> = active.figure.controls.iter().filter(|own| own.tier == session.tier).collect();
        if of_tier.len() > LISTED || !self.search.is_empty() {
            ui.add(egui::TextEdit::singleline(&mut self.search).hint_text("Search"));
        }
        let (wanted, is_number) =
            (self.search.to_lowercase(), |own: &&FigureControl| matches!(own.kind, ControlKind::Value(_)));
        let found = of_tier.into_iter().filter(|own| own.name.to_lowercase().contains(&wanted)).take(LISTED);
        let is_on_pad = |own: &&FigureControl| {
            active
                .figure
                .pads
                .iter()
                .flat_map(|pad| &pad.inputs)
                .any(|&input| active.figure.controls[input].name == own.name)
        };
        found.clone().filter(|own| is_number(own) && !is_on_pad(own)).for_each(|own| fields(ui, form, data, own, true));
        ui.horizontal_wrapped(|ui| {
            for control in found.filter(|own| !is_number(own)) {
                let is_active = active.control == Some(control);
                if ui
                    .add(Button::new(&control.name).selected(is_active).wrap_mode(egui::TextWrapMode::Extend))
                    .clicked()
                {
                    form.send(Command::SelectControl((!is_active).then(|| control.name.clone())));
                }
            }
        });
    }
}

/// The rows of a control's fields. With `is_named`, its one row goes by its name.
fn fields(ui: &mut Ui, form: &mut Form, data: &mut EntityData, control: &FigureControl, is_named: bool) {
    let (mut own, mut reset) = (control_of(data, &control.name), None);
    for (mut about, slot) in own.members().into_iter().filter(|(about, _)| control.kind.fields().contains(&about.key)) {
        let key = about.key;
        about.range = match control.kind {
            ControlKind::Value([low, high]) if low < high => low..=high,
            _ => about.range,
        };
        let name = if is_named { &control.name } else { key };
        reset = reset.or(ui.push_id(&control.name, |ui| form.member_as(ui, name, &about, slot)).inner.then_some(key));
    }
    if let Some(key) = reset {
        own.reset(key);
        form.changed = Some(format!("Reset {key}"));
    }
    if own != control_of(data, &control.name) {
        set_control(data, &control.name, own);
    }
}

fn driven(
    ui: &mut Ui,
    session: &Session,
    active: Active,
    Pad { name, inputs, examples, .. }: &Pad,
    form: &mut Form,
    data: &mut EntityData,
) {
    let (inputs, frame) =
        (Vec::from_iter(inputs.iter().map(|&input| &active.figure.controls[input])), f64::from(session.frame));
    let axes = inputs.iter().take(2).map(|own| {
        let range = if let ControlKind::Value(range) = own.kind { range } else { [0.0, 1.0] };
        Axis { name: &own.name, range, value: control_of(data, &own.name).value.at(frame) }
    });
    let axes: Vec<_> = axes.collect();
    let moved = ui.vertical_centered(|ui| (!axes.is_empty()).then(|| pad(ui, name, &axes, examples)).flatten()).inner;
    for (input, value) in inputs.iter().zip(moved.into_iter().flatten()) {
        let mut control = control_of(data, &input.name);
        control.value.set_numbers(frame, &[value]);
        set_control(data, &input.name, control);
        form.changed = Some(format!("Change {name}"));
    }
    inputs.iter().for_each(|own| fields(ui, form, data, own, true));
}

/// Offers the character's own clips, a file and the other characters. Returns the layer that was chosen, or none to rest.
fn choose_layer(
    ui: &mut Ui,
    session: &Session,
    active: Active,
    [title, shown]: [&str; 2],
    form: &mut Form,
) -> Option<Option<(String, Layer)>> {
    let (id, mut other) = (ui.make_persistent_id(title), None);
    let extras = |ui: &mut Ui| {
        let rows = session.survey.outline.rows.iter().zip(&session.survey.standings);
        for (row, _) in rows.filter(|(row, own)| own.character.is_some() && row.name != *active.name).take(8) {
            if ui.button(format!("Follow {}", row.name)).clicked() {
                other = Some(Some((row.name.to_string(), Layer::default().follow(row.name.to_string()))));
            }
        }
        other = other.take().or((title == "Clip" && ui.button(REST).clicked()).then_some(None));
        let browses = ui.button("From a file…").on_hover_text("AMC, BVH or glTF, which is retargeted").clicked();
        browses.then(|| form.send(browse(id, Meaning::Motion)));
        ui.separator();
        (browses || other.is_some()).then(String::new)
    };
    let own =
        pick(ui, title, shown, active.figure.clips.iter().map(String::as_str), extras).filter(|name| !name.is_empty());
    let of_file = |file: PathBuf| {
        (file.file_stem().unwrap_or_default().to_string_lossy().into_owned(), Layer::default().file(file))
    };
    other.or(own.map(|name| (name, Layer::default())).or(chosen_file(ui, id).map(of_file)).map(Some))
}

fn clips(ui: &mut Ui, session: &Session, active: Active, form: &mut Form, data: &mut EntityData) {
    let of_mesh = data
        .mesh
        .as_ref()
        .filter(|mesh| mesh.play && data.kit.is_none())
        .and_then(|mesh| mesh.clip.as_ref().or(active.figure.clips.first()));
    let playing: Vec<_> = data
        .animation
        .as_ref()
        .map_or_else(|| of_mesh.into_iter().cloned().collect(), |own| own.layers.keys().cloned().collect());
    let shown = if playing.is_empty() { REST.into() } else { playing.join(" + ") };
    if let Some(layer) = choose_layer(ui, session, active, ["Clip", &shown], form) {
        data.animation.get_or_insert_default().layers = layer.into_iter().collect();
        form.changed = Some("Choose clip".into());
    }
    let Some(animation) = data.animation.as_mut().filter(|own| !own.layers.is_empty()) else { return };
    if let Some(Some((name, layer))) = choose_layer(ui, session, active, ["Blend in", "Blend in another…"], form) {
        animation.layers.entry(name).or_insert(layer);
        form.changed = Some("Blend in a clip".into());
    }
    let is_blend = animation.layers.len() > 1;
    for (name, layer) in animation.layers.iter_mut().filter(|_| is_blend) {
        let weight = layer.members().into_iter().filter(|(about, _)| about.key == "weight");
        weight.for_each(|(about, slot)| _ = form.member_as(ui, name, &about, slot));
    }
    let is_shown = |key: &str| key == "root_motion" || (key == "sync" && is_blend);
    Animation::members(animation)
        .into_iter()
        .filter(|(about, _)| is_shown(about.key))
        .for_each(|(about, slot)| _ = form.member(ui, &about, slot));
}

fn cache(ui: &mut Ui, session: &Session, name: &Name, form: &mut Form, data: &mut EntityData) {
    let has_body = data.mesh.is_some() || data.kit.is_some();
    let is_published = data.cache.as_ref().is_some_and(|cache| session.document.draft().resolve(&cache.file).is_file());
    let (showing, [first, last]) = (data.cache.as_ref().map_or(Resolution::Live, |cache| cache.show), session.frames());
    ui.horizontal_wrapped(|ui| {
        for (show, title, is_possible) in [
            (Resolution::Live, "Live", has_body),
            (Resolution::Low, "Low", is_published),
            (Resolution::High, "High", is_published),
        ] {
            let button = ui.add_enabled(is_possible, Button::selectable(show == showing, title));
            if let Some(cache) = data.cache.as_mut().filter(|_| button.clicked()) {
                (cache.show, form.changed) = (show, Some(format!("Switch to {}", title.to_lowercase())));
            }
        }
        let publish = ui.add_enabled(has_body && session.publishing.is_none(), Button::new("Publish"));
        if publish.on_hover_text(format!("Writes frames {first} to {last} to its cache, at both resolutions")).clicked()
        {
            form.send(Command::Publish(name.clone()));
        }
    });
    progress(ui, session, form);
}
