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
        commands.push(Edit::Settings(label, Box::new(settings)).into());
    }
}
