//! Final renders, and the command line that makes the same files.

use std::path::{Path, PathBuf};

use egui::{Align2, Button, FontId, Frame, Label, Panel, ProgressBar, RichText, Ui, vec2};
use shardlight_assets::files;
use shardlight_assets::sequence::Pattern;

use super::farm::FarmSection;
use crate::cli::counted;
use crate::editor::command::{Command, FileAction, Purpose};
use crate::editor::engine::{Job, JobEnd, Shot};
use crate::editor::shell::Action;
use crate::editor::widgets::{Shown, fitted, text_field, toolbar};
use crate::editor::{Session, theme};

#[derive(Default)]
pub struct RenderPanel {
    is_animation: bool,
    /// From the scene's folder. Until the user gives one, it follows the scene's name.
    output: Option<String>,
    shown: Shown,
    is_farmed: bool,
    farm: FarmSection,
}

/// `word` as a shell reads it back, whatever it holds.
fn quoted(word: &str) -> String {
    if cfg!(windows) {
        return format!("'{}'", word.replace('\'', "''"));
    }
    shlex::try_quote(word).unwrap_or_default().into_owned()
}

impl RenderPanel {
    fn output_name(&self, session: &Session) -> String {
        let stem =
            session.document.file().and_then(Path::file_stem).map_or("untitled".into(), |stem| stem.to_string_lossy());
        self.output.clone().unwrap_or_else(|| format!("renders/{stem}.png"))
    }

    fn output(&self, session: &Session) -> PathBuf {
        let file = session.document.draft().folder().join(self.output_name(session));
        match Pattern::of(&file) {
            None if self.is_animation => file.with_extension(format!("####.{}", files::extension(&file))),
            _ => file,
        }
    }

    fn command_line(&self, session: &Session) -> Option<String> {
        let [input, output] =
            [session.document.file()?, &self.output(session)].map(|file| quoted(&file.to_string_lossy()));
        let frames = match session.frames() {
            [first, last] if self.is_animation => format!(" --frames {first}-{last}"),
            _ if session.frame != session.settings().frame => format!(" --frames {}", session.frame),
            _ => String::new(),
        };
        Some(format!("shardlight render {input} -o {output}{frames}"))
    }

    pub fn animation(&mut self, session: &Session) -> Command {
        self.is_animation = true;
        let [first, last] = session.frames();
        Command::Render(Shot::Frames { frames: first..=last, output: self.output(session) })
    }

    pub fn show(&mut self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        let foot = Panel::bottom("command line").frame(Frame::NONE.inner_margin(6)).show_separator_line(false);
        foot.show(ui, |ui| self.footer(ui, session, commands));
        toolbar(ui, |ui| self.buttons(ui, session, commands));
        let room = ui.available_rect_before_wrap();
        ui.painter().rect_filled(room, 0, theme::BACKDROP);
        match session.job.as_ref().and_then(|job| job.image.as_ref()) {
            Some(image) => {
                self.shown.paint(ui, image, fitted(room.shrink(6.0), vec2(image.width() as f32, image.height() as f32)))
            }
            None if session.is_rendering() => {}
            None => drop(ui.painter().text(
                room.center(),
                Align2::CENTER_CENTER,
                "F12 renders this frame",
                FontId::proportional(14.0),
                theme::DIM,
            )),
        }
    }

    fn buttons(&self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        let action = if self.is_animation { Action::RenderAnimation } else { Action::Render };
        action.button(ui, session, commands, |ui, _| ui.add(Button::new("Start render").fill(theme::ACCENT_FILL)));
        Action::CancelRender.button(ui, session, commands, |ui, name| ui.button("Cancel").accessible_name(name));
        let has_picture = session.job.as_ref().is_some_and(|job| job.end.is_some() && job.image.is_some());
        if ui.add_enabled(has_picture, Button::new("Save picture…")).clicked() {
            commands.push(FileAction::Choose(Purpose::SaveRender).into());
        }
        commands.extend(ui.button("Settings").clicked().then_some(Command::Show(super::Pane::Scene)));
        if let Some(job) = &session.job {
            let bar =
                ProgressBar::new(job.progress() as f32).desired_width(ui.available_size_before_wrap().x.max(240.0));
            ui.add(bar.corner_radius(3).text(progress(job)));
        }
    }

    fn footer(&mut self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        let [first, last] = session.frames();
        ui.horizontal(|ui| {
            ui.radio_value(&mut self.is_animation, false, format!("Frame {}", session.frame));
            ui.radio_value(&mut self.is_animation, true, format!("Frames {first} to {last}"));
            ui.toggle_value(&mut self.is_farmed, "Farm");
            ui.weak(if self.is_animation || self.is_farmed { "   Write to" } else { "   For the command" });
            if let Some(typed) = text_field(ui, "Output file", &self.output_name(session), |own| own) {
                self.output = Some(typed).filter(|typed| !typed.is_empty());
            }
        });
        if let Err(cause) = crate::output::check_name(&self.output(session)) {
            ui.colored_label(theme::ERROR, cause);
        }
        if self.is_farmed {
            let frames = if self.is_animation { [first, last] } else { [session.frame; 2] };
            return self.farm.show(ui, session, (frames, self.output(session)), commands);
        }
        let Some(line) = self.command_line(session) else {
            return drop(ui.weak("Save the scene to get the command line for this render."));
        };
        ui.horizontal_top(|ui| {
            if ui.button("Copy").on_hover_text("The command line that makes the same picture").clicked() {
                ui.copy_text(line.clone());
            }
            Frame::NONE.fill(theme::BACKDROP).corner_radius(3).inner_margin(3).show(ui, |ui| {
                ui.take_available_width();
                ui.add(Label::new(RichText::new(line).monospace()).wrap().selectable(true));
            });
        });
        if session.document.has_changes() {
            ui.colored_label(theme::WARNING, "The command reads the saved scene, so save first.");
        }
    }
}

fn progress(job: &Job) -> String {
    let (seconds, share) = (job.elapsed.as_secs_f64(), job.progress());
    let state = match job.end {
        Some(JobEnd::Finished) if job.is_written => format!("finished in {seconds:.1} s"),
        Some(JobEnd::Finished) => format!("finished in {seconds:.1} s, not saved"),
        Some(JobEnd::Cancelled) => "cancelled".into(),
        Some(JobEnd::Failed) => "failed".into(),
        None if share > 0.0 => format!("about {:.0} s left", seconds * (1.0 - share) / share),
        None => job.capturing().map_or("loading".into(), |share| format!("capturing a facade, {:.0}%", 100.0 * share)),
    };
    let state = state + &job.cleaner.map(|own| format!(", denoised by {own}")).unwrap_or_default();
    format!("Frame {}, {}, {state}", job.frame, counted(job.samples.into(), "sample"))
}
