//! Messages for the user. Errors and warnings stay in a corner until they are dismissed or outdated; the rest pass in the status bar.

use std::time::{Duration, Instant};

use egui::{Align2, Color32, Context, Frame, Id, Label, Order, RichText};

use super::theme;
use super::widgets::Icon;

/// The most that are shown at once. Older ones wait behind them.
const SHOWN: usize = 3;

const NEWS_LASTS: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Notices {
    pinned: Vec<(Color32, String)>,
    news: Option<(Instant, String)>,
}

impl Notices {
    pub fn error(&mut self, text: impl ToString) {
        self.pin(theme::ERROR, text.to_string());
    }

    pub fn warn(&mut self, text: impl ToString) {
        self.pin(theme::WARNING, text.to_string());
    }

    fn pin(&mut self, color: Color32, text: String) {
        self.pinned.retain(|(_, other)| *other != text);
        self.pinned.push((color, text));
    }

    /// Something has worked, so the errors before it are out of date.
    pub fn forget_errors(&mut self) {
        self.pinned.retain(|(color, _)| *color != theme::ERROR);
    }

    pub fn inform(&mut self, text: String) {
        self.news = Some((Instant::now(), text));
    }

    pub fn news(&self) -> Option<&str> {
        self.news.as_ref().filter(|(since, _)| since.elapsed() < NEWS_LASTS).map(|(_, text)| text.as_str())
    }

    /// The errors and warnings that have not been dismissed.
    pub fn pinned(&self) -> impl Iterator<Item = &str> {
        self.pinned.iter().map(|(_, text)| text.as_str())
    }

    pub(super) fn show(&mut self, ctx: &Context) {
        if self.pinned.is_empty() {
            return;
        }
        let area =
            egui::Area::new(Id::unique("notices")).order(Order::Middle).anchor(Align2::RIGHT_BOTTOM, [-12.0, -34.0]);
        area.show(ctx, |ui| {
            let (waiting, mut dismissed) = (self.pinned.len().saturating_sub(SHOWN), 0..0);
            if waiting > 0 && ui.button(format!("Dismiss all {}", self.pinned.len())).clicked() {
                dismissed = 0..self.pinned.len();
            }
            for (index, (color, text)) in self.pinned.iter().enumerate().skip(waiting) {
                Frame::popup(ui.style()).stroke((1.0, *color)).inner_margin(10).show(ui, |ui| {
                    ui.horizontal_top(|ui| {
                        ui.vertical(|ui| {
                            ui.set_width(440.0);
                            ui.add(Label::new(RichText::new(text).color(theme::BRIGHT)).wrap().selectable(true));
                        });
                        if Icon::Cross.button(ui, "Dismiss").clicked() {
                            dismissed = index..index + 1;
                        }
                    });
                });
            }
            self.pinned.drain(dismissed);
        });
    }
}
