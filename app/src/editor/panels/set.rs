//! The elements, scatters and curves of a scene: what each holds, and whether it is loaded.

use std::sync::{Arc, Weak};

use egui::{Align, Checkbox, Layout, RichText, Ui};
use indexmap::IndexSet;
use indicatif::HumanBytes;
use shardlight_render::Tally;
use shardlight_systems::editing::Survey;

use super::{clicked_on, scrolling};
use crate::cli::counted;
use crate::editor::command::{Command, Edit};
use crate::editor::document::Name;
use crate::editor::{Session, theme};

/// A scene with more of them shows only so many. The outliner has the rest.
const MOST_LISTED: usize = 200;

struct Entry {
    name: Name,
    is_shown: bool,
    tally: Tally,
}

#[derive(Default)]
pub struct SetPanel {
    counted_in: Weak<Survey>,
    entries: Vec<Entry>,
    whole: Tally,
}

fn counts(tally: &Tally) -> String {
    let all = [(tally.triangles, "triangle"), (tally.curves, "curve"), (tally.instances, "instance")];
    Vec::from_iter(all.into_iter().filter(|own| own.0 > 0).map(|(count, noun)| counted(count, noun))).join(", ")
}

impl SetPanel {
    /// The copies of an element are listed as the entity that holds them and nothing else.
    fn count(&mut self, session: &Session) {
        let (survey, rows) = (&session.survey, &session.survey.outline.rows);
        let data = |row: usize| session.entity(&rows[row].name);
        let file = |row: usize| Some(&data(row)?.element.as_ref()?.file);
        let holds_only_copies = |holder: usize, of: usize| {
            let is_single = |row: usize| data(row).is_some_and(|own| own.instance.is_some());
            (holder + 1..rows[holder].end).all(|row| file(row) == file(of) || is_single(row))
        };
        let listed = |row: usize| match data(row)? {
            own if own.element.is_some() => {
                rows[row].parent.filter(|&holder| holds_only_copies(holder, row)).or(Some(row))
            }
            own => (own.scatter.is_some() || own.curves.is_some()).then_some(row),
        };
        let tally =
            |wanted: &dyn Fn(u64) -> bool| survey.scene.as_ref().map(|scene| scene.tally(wanted)).unwrap_or_default();
        let entry = |row: usize| {
            let is_own = |tag| survey.outline.row_tagged(tag).is_some_and(|own| (row..rows[row].end).contains(&own));
            Entry { name: rows[row].name.clone(), is_shown: survey.standings[row].visible, tally: tally(&is_own) }
        };
        self.entries = IndexSet::<_>::from_iter((0..rows.len()).filter_map(listed))
            .into_iter()
            .take(MOST_LISTED)
            .map(entry)
            .collect();
        (self.whole, self.counted_in) = (tally(&|_| true), Arc::downgrade(survey));
    }

    pub fn show(&mut self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        if self.counted_in.as_ptr() != Arc::as_ptr(&session.survey) {
            self.count(session);
        }
        scrolling(ui, |ui| {
            if self.entries.is_empty() {
                ui.weak("Elements, scatters and curves are listed here. File > Open a set… reads a folder of elements, and Add > Scatter covers a mesh.");
                return;
            }
            ui.horizontal(|ui| {
                for (label, hides) in [("Load all", false), ("Unload all", true)] {
                    let names = || self.entries.iter().map(|own| own.name.clone()).collect();
                    commands.extend(ui.button(label).clicked().then(|| Edit::Hide(names(), hides).into()));
                }
                let total = RichText::new(HumanBytes(self.whole.bytes()).to_string()).color(theme::BRIGHT);
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| ui.label(total));
            });
            ui.weak(format!("{} without instancing", counted(self.whole.expanded, "primitive")));
            for entry in &self.entries {
                ui.separator();
                entry.show(ui, session, commands);
            }
            ui.separator();
            ui.weak("Double-click an instance in the viewport to move it alone.");
        });
    }
}

impl Entry {
    fn show(&self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        ui.horizontal(|ui| {
            let mut is_loaded = self.is_shown;
            if ui.add(Checkbox::without_text(&mut is_loaded)).accessible_name(format!("Load {}", self.name)).changed() {
                commands.push(Edit::Hide(vec![self.name.clone()], !is_loaded).into());
            }
            if ui.selectable_label(session.selection().contains(&self.name), &*self.name).clicked() {
                commands.push(clicked_on(session, &self.name, ui.input(|input| input.modifiers.shift)));
            }
            let memory = if self.is_shown { HumanBytes(self.tally.bytes()).to_string() } else { "not loaded".into() };
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| ui.label(memory));
        });
        if self.tally.expanded > 0 {
            ui.weak(counts(&self.tally))
                .on_hover_text(format!("{} without instancing", counted(self.tally.expanded, "primitive")));
        }
    }
}
