//! Widgets for the fields of any authored struct, from what its declaration says about them.

use std::path::{Path, PathBuf};

use egui::{Align, Label, Layout, Sense, Ui, vec2};
use shardlight_assets::scene::Override;
use shardlight_components::authored::TextureMap;
use shardlight_components::authored::slot::{About, List, Meaning, Named, Optional, Record, Slot, Track};
use shardlight_systems::editing::Standing;

use super::numbers::{key_button, number, numbers};
use super::{Icon, browse, choice, chosen_file, text_field};
use crate::editor::command::Command;
use crate::editor::{Session, theme};

/// The room at the right of each row, for the button that keys it.
pub(super) const MARGIN: f32 = 19.0;

pub struct Form<'a> {
    pub(super) session: &'a Session,
    commands: &'a mut Vec<Command>,
    /// The entity whose clips, joints and materials are offered.
    pub standing: Option<&'a Standing>,
    /// The one whose joints are offered instead.
    pub carrier: Option<&'a Standing>,
    /// The name of the step, once something has changed.
    pub changed: Option<String>,
    /// The item that the last list shows.
    item: usize,
    /// Where the last spline keeps its state.
    pub(super) spline: egui::Id,
}

/// Leaves the cursor in the column of values. Returns whether the user has asked for the default.
fn caption(ui: &mut Ui, about: &About) -> bool {
    let (size, mut resets) = (vec2((0.33 * ui.available_width()).clamp(60.0, 150.0), theme::ROW), false);
    ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), |ui| {
        ui.set_min_size(size);
        let label = ui.add(Label::new(about.key.replace('_', " ")).truncate().sense(Sense::CLICK));
        label.on_hover_text(about.doc.trim()).context_menu(|ui| resets = ui.button("Reset to default").clicked());
    });
    resets
}

/// Runs `add` in all the width that is left but `margin`.
pub(super) fn within<R>(ui: &mut Ui, margin: f32, add: impl FnOnce(&mut Ui) -> R) -> R {
    let size = vec2((ui.available_width() - margin).max(40.0), theme::ROW);
    let add = |ui: &mut Ui| {
        ui.set_width(size.x);
        add(ui)
    };
    ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Min), add).inner
}

/// A list of texts, with commas between them. Returns whether it has changed.
fn names(ui: &mut Ui, name: &str, list: &mut dyn List) -> bool {
    let count = list.count();
    let text = |index| if let Slot::Text(text) = list.item(index) { text.clone() } else { String::new() };
    let shown = Vec::from_iter((0..count).map(text)).join(", ");
    let Some(typed) = text_field(ui, name, &shown, |own| own.hint_text("Names, with commas")) else { return false };
    (0..count).rev().for_each(|index| list.delete(index));
    for (index, own) in typed.split(',').map(str::trim).filter(|own| !own.is_empty()).enumerate() {
        list.add();
        if let Slot::Text(text) = list.item(index) {
            *text = own.into();
        }
    }
    true
}

fn is_file(meaning: Meaning) -> bool {
    matches!(
        meaning,
        Meaning::Image
            | Meaning::Model
            | Meaning::Scene
            | Meaning::Motion
            | Meaning::Cache
            | Meaning::Crowd
            | Meaning::Facade
            | Meaning::Simulation
    )
}

fn is_name(meaning: Meaning) -> bool {
    matches!(
        meaning,
        Meaning::Entity | Meaning::Camera | Meaning::Material | Meaning::World | Meaning::Clip | Meaning::Joint
    )
}

impl<'a> Form<'a> {
    pub fn new(session: &'a Session, commands: &'a mut Vec<Command>) -> Self {
        Self { session, commands, standing: None, carrier: None, changed: None, item: 0, spline: egui::Id::NULL }
    }

    pub fn send(&mut self, command: Command) {
        self.commands.push(command);
    }

    pub(super) fn note(&mut self, about: &About, has_changed: bool) {
        if has_changed {
            self.changed.get_or_insert_with(|| format!("Change {}", about.key.replace('_', " ")));
        }
    }

    pub fn record(&mut self, ui: &mut Ui, record: &mut dyn Record) {
        let keys: Vec<_> = record.members().iter().map(|(about, _)| about.key).collect();
        let applies: Vec<_> = keys.iter().map(|key| record.applies(key)).collect();
        let mut reset = None;
        for ((about, slot), _) in record.members().into_iter().zip(applies).filter(|(_, applies)| *applies) {
            reset = reset.or(self.member(ui, &about, slot).then_some(about.key));
        }
        if let Some(key) = reset {
            record.reset(key);
            self.changed = Some(format!("Reset {}", key.replace('_', " ")));
        }
    }

    /// A row, and any that belong under it. Returns whether the user has asked for the default.
    pub fn member(&mut self, ui: &mut Ui, about: &About, mut slot: Slot) -> bool {
        let rows = |ui: &mut Ui| {
            let resets = ui.horizontal_top(|ui| (caption(ui, about), self.value(ui, about, &mut slot)).0).inner;
            self.details(ui, about, slot);
            resets
        };
        ui.push_id(about.key, rows).inner
    }

    /// As [`Self::member`], under another name.
    pub fn member_as(&mut self, ui: &mut Ui, name: &str, about: &About, slot: Slot) -> bool {
        self.member(ui, &About { key: name, ..about.clone() }, slot)
    }

    pub(super) fn value(&mut self, ui: &mut Ui, about: &About, slot: &mut Slot) {
        let (name, range) = (about.key, about.range.clone());
        let changed = match slot {
            Slot::Track(track) => return self.track(ui, about, &mut **track, None),
            Slot::Input(track, map) => return self.track(ui, about, &mut **track, Some(map)),
            Slot::Optional(optional) => return self.optional(ui, about, &mut **optional),
            Slot::Array(items) => return self.array(ui, about, items),
            Slot::List(list) if matches!(about.meaning, Meaning::Names | Meaning::Entity) => {
                within(ui, MARGIN, |ui| names(ui, name, &mut **list))
            }
            Slot::List(list) => return self.list(ui, about, &mut **list),
            Slot::Named(named) => return within(ui, MARGIN, |ui| self.add_named(ui, about, &mut **named)),
            Slot::Record(record) => {
                return record.as_spline().into_iter().for_each(|own| self.spline_row(ui, about, own));
            }
            Slot::Opaque => false,
            Slot::Flag(flag) => ui.checkbox(flag, "").accessible_name(name).changed(),
            Slot::Count(count) => within(ui, MARGIN, |ui| number(ui, name, ui.available_width(), *count, range)),
            Slot::Seed(seed) => within(ui, MARGIN, |ui| number(ui, name, ui.available_width(), *seed, 0.0..=1e15)),
            Slot::Frame(frame) => within(ui, MARGIN, |ui| number(ui, name, ui.available_width(), *frame, -1e6..=1e6)),
            Slot::Numbers(values) => within(ui, MARGIN, |ui| numbers(ui, about, values)),
            Slot::Choice(own) => within(ui, MARGIN, |ui| choice(ui, name, ui.available_width(), &mut **own)),
            Slot::File(file) => self.file(ui, about, file).map(|new| **file = new).is_some(),
            Slot::Text(text) if is_name(about.meaning) => {
                self.name(ui, about, text, false).map(|new| **text = new).is_some()
            }
            Slot::Text(text) => {
                within(ui, MARGIN, |ui| text_field(ui, name, text, |own| own)).map(|new| **text = new).is_some()
            }
            Slot::Json(json) => {
                let typed = within(ui, MARGIN, |ui| text_field(ui, name, &json.to_string(), |own| own));
                let parsed = |text: String| format!("_={text}").parse().map_or(text.into(), |own: Override| own.value);
                typed.map(|text| **json = parsed(text)).is_some()
            }
        };
        self.note(about, changed);
    }

    pub(super) fn details(&mut self, ui: &mut Ui, about: &About, slot: Slot) {
        match slot {
            Slot::Record(record) => match record.as_spline() {
                Some(_) => self.spline_details(ui, about, record),
                None => drop(ui.indent("details", |ui| self.record(ui, record))),
            },
            Slot::Input(_, Some(map)) => self.details(ui, about, Slot::Record(&mut **map)),
            Slot::Optional(optional) => optional.get().into_iter().for_each(|slot| self.details(ui, about, slot)),
            Slot::List(list) if list.count() > 0 && !matches!(about.meaning, Meaning::Names | Meaning::Entity) => {
                let index = self.item.min(list.count() - 1);
                ui.horizontal_top(|ui| self.value(ui, about, &mut list.item(index)));
            }
            Slot::Named(named) => self.entries(ui, about, named),
            _ => {}
        }
    }

    /// An entry with fields of its own is folded until it is clicked.
    fn entries(&mut self, ui: &mut Ui, about: &About, named: &mut dyn Named) {
        let mut deleted = None;
        for (name, mut slot) in named.entries() {
            ui.push_id(name, |ui| {
                let (id, is_record) = (ui.make_persistent_id("open"), matches!(slot, Slot::Record(_)));
                let mut is_open = ui.data(|data| data.get_temp(id)).unwrap_or(false);
                ui.horizontal(|ui| {
                    let mut remove = |ui: &mut Ui| {
                        deleted =
                            deleted.take().or(Icon::Cross.button(ui, "Remove").clicked().then(|| name.to_owned()));
                    };
                    if is_record {
                        is_open ^= (if is_open { Icon::Unfolded } else { Icon::Folded })
                            .button(ui, &format!("Fold {name}"))
                            .clicked();
                        ui.toggle_value(&mut is_open, name);
                        return drop(ui.with_layout(Layout::right_to_left(Align::Center), remove));
                    }
                    remove(ui);
                    let size = vec2(
                        ui.available_width() * if about.meaning == Meaning::Material { 0.28 } else { 0.6 },
                        theme::ROW,
                    );
                    ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), |ui| {
                        ui.set_min_size(size);
                        ui.add(Label::new(name).truncate());
                    });
                    self.value(ui, about, &mut slot);
                });
                ui.data_mut(|data| _ = data.insert_temp(id, is_open));
                if is_open {
                    self.details(ui, about, slot);
                }
            });
        }
        self.note(about, deleted.map(|name| named.delete(&name)).is_some());
    }

    fn track(&mut self, ui: &mut Ui, about: &About, track: &mut dyn Track, map: Option<&mut Option<Box<TextureMap>>>) {
        let frame = f64::from(self.session.frame);
        let is_idle = about.meaning == Meaning::Strength && matches!(map, Some(None));
        let (mut values, margin) = (track.numbers_at(frame), MARGIN + map.as_ref().map_or(0.0, |_| theme::ROW + 2.0));
        ui.spacing_mut().item_spacing.x = 2.0;
        if within(ui, margin, |ui| !is_idle && numbers(ui, about, &mut values)) {
            track.set_numbers(frame, &values);
            self.note(about, true);
        }
        if let Some(map) = map {
            let (id, had_map) = (ui.make_persistent_id("image"), map.is_some());
            let (icon, verb) =
                if had_map { (Icon::Cross, "Remove the image of") } else { (Icon::Image, "Choose an image for") };
            if icon.button(ui, &format!("{verb} {}", about.key)).clicked() && map.take().is_none() {
                self.send(browse(id, Meaning::Image));
            }
            *map = map.take().or(chosen_file(ui, id).map(|file| Box::new(TextureMap::default().file(file))));
            self.note(about, had_map != map.is_some());
            // A new image shows as it is, and a strength goes with its image.
            if had_map != map.is_some() && (about.meaning == Meaning::Strength || (!had_map && track.keys().is_empty()))
            {
                track.keys().into_iter().for_each(|key| track.remove_key(key.0));
                track.set_numbers(frame, &vec![1.0; values.len()]);
            }
        }
        if !is_idle && let Some(label) = key_button(ui, about.key, track, frame) {
            self.changed = Some(label.into());
        }
    }

    fn optional(&mut self, ui: &mut Ui, about: &About, optional: &mut dyn Optional) {
        if is_file(about.meaning) || is_name(about.meaning) {
            let new = match optional.get() {
                Some(Slot::Text(name)) => self.name(ui, about, name, true).map(PathBuf::from),
                Some(Slot::File(file)) => self.file(ui, about, file),
                _ if is_name(about.meaning) => self.name(ui, about, "", true).map(PathBuf::from),
                _ => self.file(ui, about, Path::new("")),
            };
            let Some(new) = new else { return };
            optional.set_present(!new.as_os_str().is_empty());
            match optional.get() {
                Some(Slot::Text(name)) => *name = new.to_string_lossy().into_owned(),
                Some(Slot::File(file)) => *file = new,
                _ => {}
            }
            return self.note(about, true);
        }
        let mut is_present = optional.get().is_some();
        ui.spacing_mut().item_spacing.x = 0.0;
        if ui.checkbox(&mut is_present, "").accessible_name(format!("Use {}", about.key)).changed() {
            optional.set_present(is_present);
            match optional.get() {
                Some(Slot::Track(track)) if !about.range.contains(&0.0) => track.set_numbers(0.0, &[1.0]),
                Some(Slot::Text(name)) if about.key == "group" => *name = about.key.into(),
                _ => {}
            }
            self.note(about, true);
        }
        optional.get().iter_mut().for_each(|slot| self.value(ui, about, slot));
    }

    fn array(&mut self, ui: &mut Ui, about: &About, items: &mut [Slot]) {
        ui.spacing_mut().item_spacing.x = 2.0;
        let width = (ui.available_width() - MARGIN) / items.len() as f32 - 2.0;
        for (index, item) in (1..).zip(items) {
            let name = format!("{} {index}", about.key);
            let changed = match item {
                Slot::Numbers([value]) => number(ui, &name, width, value, about.range.clone()),
                Slot::Count(count) => number(ui, &name, width, *count, 0.0..=1e6),
                Slot::Frame(frame) => number(ui, &name, width, *frame, -1e6..=1e6),
                _ => false,
            };
            self.note(about, changed);
        }
    }

    /// A list may be millions long, so it shows one item at a time.
    fn list(&mut self, ui: &mut Ui, about: &About, list: &mut dyn List) {
        let (id, count) = (ui.make_persistent_id("item"), list.count());
        let mut place = ui.data(|data| data.get_temp::<usize>(id)).unwrap_or(0).min(count.saturating_sub(1)) + 1;
        if count > 0 {
            number(ui, "Item", 50.0, &mut place, 1.0..=count as f64 + 0.4);
            ui.label(format!("of {count}"));
        }
        if Icon::Plus.button(ui, "Add an item").clicked() {
            list.add();
            place = list.count();
        }
        if count > 0 && Icon::Cross.button(ui, "Remove this item").clicked() {
            list.delete(place.min(count) - 1);
        }
        self.item = place - 1;
        ui.data_mut(|data| _ = data.insert_temp(id, self.item));
        self.note(about, list.count() != count);
    }
}
