//! What belongs to the scene as a whole: its note and its render settings.

use egui::Ui;
use shardlight_components::authored::Note;

use super::{scrolling, section};
use crate::editor::Session;
use crate::editor::command::{Command, Edit};
use crate::editor::widgets::{Form, text_field};

pub fn show(ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
    let note = session.document.draft().header.note.as_ref().map_or("", |note| &note.0);
    scrolling(ui, |ui| {
        if let Some(note) = text_field(ui, "Note", note, |own| own.hint_text("Note")) {
            commands.push(Edit::Note((!note.is_empty()).then_some(Note(note))).into());
        }
        section(ui, "Render settings", |_| {}, |ui| settings(ui, session, commands));
    });
}

fn settings(ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
    let (mut settings, mut form) = (session.settings().clone(), Form::new(session, commands));
    form.record(ui, &mut settings);
    if let Some(label) = form.changed {
        if session.settings().frames.is_none() {
            settings.frames = settings.frames.map(|_| session.frames());
        }
        // What has just been switched on starts at a value that is of use.
        let (old, [width, height]) = (session.settings(), [settings.width, settings.height]);
        settings.noise = settings.noise.map(|own| old.noise.map_or(0.01, |_| own));
        settings.time_limit = settings.time_limit.map(|own| old.time_limit.map_or(60.0, |_| own));
        settings.clamp = settings.clamp.map(|own| old.clamp.map_or(10.0, |_| own));
        let middle = [width / 4, height / 4, width.div_ceil(2), height.div_ceil(2)];
        settings.crop = settings.crop.map(|own| old.crop.map_or(middle, |_| own));
        commands.push(Edit::Settings(label, Box::new(settings)).into());
    }
}
