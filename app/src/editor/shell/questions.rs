//! What the editor must have answered before it goes on.

use std::path::PathBuf;

use egui::{Context, Frame, Grid, Id, Key, Modal, RichText, ScrollArea, Ui};
use shardlight_assets::files;

use super::chooser::Choice;
use super::opening::Opened;
use super::{Action, Opening};
use crate::editor::command::{Destination, FileAction, Purpose};
use crate::editor::{Editor, theme};

pub enum Question {
    SaveChanges(Destination),
    StopRender(Destination),
    /// A scene was dropped on the open one.
    OpenOrReference(PathBuf),
    /// Its file is sound, but something that it names is not.
    OpenBroken(Box<Opened>),
    Keys,
}

const MOUSE: [(&str, &str); 9] = [
    ("Select, add to the selection", "Click, Shift+click"),
    ("Orbit", "Middle drag, or drag"),
    ("Pan", "Shift+drag"),
    ("Zoom", "Wheel, or Ctrl+drag"),
    ("While moving: keep to an axis", "X, Y, Z"),
    ("While moving: an exact amount", "Type a number"),
    ("While moving: snap", "Ctrl"),
    ("While painting: the opposite", "Ctrl"),
    ("While painting: brush size", "[ and ]"),
];

pub(super) fn frame(ctx: &Context) -> Frame {
    Frame::popup(&ctx.global_style()).inner_margin(18)
}

/// Shows a question, and returns the position of the answer that was chosen. Escape chooses the last, and Enter the first
/// of several.
fn dialog(ctx: &Context, heading: &str, answers: &[&str], body: impl FnOnce(&mut Ui)) -> Option<usize> {
    let modal = Modal::new(Id::unique(heading)).frame(frame(ctx)).show(ctx, |ui| {
        ui.set_max_width(560.0);
        ui.heading(heading);
        ui.add_space(6.0);
        body(ui);
        ui.add_space(10.0);
        ui.horizontal(|ui| answers.iter().map(|answer| ui.button(*answer).clicked()).collect::<Vec<_>>()).inner
    });
    let is_pressed = |key| ctx.input_mut(|input| input.consume_key(egui::Modifiers::NONE, key));
    let by_key = || {
        [(Key::Escape, answers.len() - 1), (Key::Enter, 0)]
            .into_iter()
            .take(answers.len())
            .find(|(key, _)| is_pressed(*key))
    };
    modal.inner.iter().position(|clicked| *clicked).or_else(|| by_key().map(|(_, answer)| answer))
}

impl Editor {
    pub(in crate::editor) fn is_asking(&self) -> bool {
        self.question.is_some() || self.opening.is_some() || self.chooser.is_open() || !self.recoverable.is_empty()
    }

    /// Shows the most pressing question, and acts on its answer.
    pub(in crate::editor) fn ask(&mut self, ctx: &Context) {
        if self.chooser.is_open() {
            match self.chooser.show(ctx) {
                Some(Choice::Made(purpose, file)) => self.obey(FileAction::Use(purpose, file).into()),
                Some(Choice::Cancelled) => self.after_saving = None,
                None => {}
            }
        } else if let Some(question) = self.question.take() {
            let unanswered = self.put(ctx, question);
            self.question = self.question.take().or(unanswered);
        } else if let Some(opening) = &self.opening {
            let wait = |ui: &mut Ui| drop(ui.horizontal(|ui| (ui.spinner(), ui.label(&opening.name))));
            let is_cancelled = dialog(ctx, "Opening", &["Cancel"], wait).is_some();
            self.opening.take_if(|_| is_cancelled);
        } else {
            self.offer_recovery(ctx);
        }
    }

    /// Returns the question for as long as it has no answer.
    fn put(&mut self, ctx: &Context, question: Question) -> Option<Question> {
        let text = |text: String| move |ui: &mut Ui| drop(ui.label(text));
        let answer = match &question {
            Question::SaveChanges(_) => {
                let title = self.session.as_ref().map(|session| session.document.title()).unwrap_or_default();
                let body = text(format!("{title} has changes that are not saved."));
                dialog(ctx, "Save changes?", &["Save", "Don't save", "Cancel"], body)
            }
            Question::StopRender(_) => dialog(
                ctx,
                "Stop the render?",
                &["Stop it", "Cancel"],
                text("A render of this scene is running.".into()),
            ),
            Question::OpenOrReference(file) => {
                dialog(ctx, "Open this scene?", &["Open", "Add as a reference", "Cancel"], text(files::shown(file)))
            }
            Question::OpenBroken(opened) => {
                let body = text(opened.error.as_ref().map(ToString::to_string).unwrap_or_default());
                dialog(ctx, "This scene has an error", &["Open it to mend it", "Cancel"], body)
            }
            Question::Keys => dialog(ctx, "Keys and mouse", &["Close"], list_keys),
        };
        match (question, answer) {
            (question, None) => return Some(question),
            (Question::SaveChanges(destination), Some(0)) => {
                self.after_saving = Some(destination);
                self.obey(FileAction::Save.into());
            }
            (Question::SaveChanges(destination), Some(1)) => self.leave(destination),
            (Question::OpenOrReference(file), Some(0)) => self.obey(FileAction::Use(Purpose::Open, file).into()),
            (Question::OpenOrReference(file), Some(1)) => self.obey(FileAction::Use(Purpose::Import, file).into()),
            (Question::StopRender(destination), Some(0)) => {
                self.session.iter_mut().for_each(|session| session.job = None);
                self.obey(FileAction::Leave(destination).into());
            }
            (Question::OpenBroken(opened), Some(0)) => self.enter(*opened, None),
            _ => {}
        }
        ctx.request_repaint();
        None
    }

    /// What is put off is offered again at the next start.
    fn offer_recovery(&mut self, ctx: &Context) {
        let Some(newest) = self.recoverable.first() else { return };
        let name = newest.file().map_or("an untitled scene".into(), files::shown);
        let age = newest.written.and_then(|time| time.elapsed().ok()).map(indicatif::HumanDuration);
        let text = format!(
            "The editor ended {} with unsaved changes to {name}.",
            age.map_or("earlier".into(), |age| format!("{age} ago"))
        );
        match dialog(ctx, "Recover unsaved work?", &["Recover", "Discard", "Later"], |ui| drop(ui.label(text))) {
            Some(0) => self.opening = self.recoverable.drain(..).next().map(|newest| Opening::recovery(newest, ctx)),
            Some(1) => self.recoverable.remove(0).discard(),
            Some(_) => drop(self.recoverable.remove(0)),
            None => return,
        }
        ctx.request_repaint();
    }
}

fn list_keys(ui: &mut Ui) {
    let keys =
        |action: &Action| action.shortcuts().iter().map(|keys| ui.format_shortcut(keys)).collect::<Vec<_>>().join(", ");
    let of_actions =
        Action::ALL.iter().map(|action| (action.label(), keys(action))).filter(|(_, keys)| !keys.is_empty());
    let rows: Vec<_> = MOUSE.iter().map(|(what, how)| (*what, how.to_string())).chain(of_actions).collect();
    ScrollArea::vertical().max_height(0.7 * ui.content_rect().height()).show(ui, |ui| {
        Grid::new("keys").striped(true).spacing([30.0, 2.0]).show(ui, |ui| {
            for (what, how) in rows {
                ui.label(what);
                ui.label(RichText::new(how).color(theme::ACCENT));
                ui.end_row();
            }
        });
    });
}
