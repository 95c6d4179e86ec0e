//! The part of the render panel that sends its frames to a farm, and follows them.

use std::path::PathBuf;

use egui::{Button, Label, RichText, Ui};
use shardlight_assets::farm::Scheduler;
use shardlight_assets::film::{Piece, Split};

use crate::editor::Session;
use crate::editor::command::Command;
use crate::editor::session::{Errand, FarmAction};
use crate::editor::widgets::{number, text_field};
use crate::farm::Splitting;

pub struct FarmSection {
    splitting: Splitting,
    /// For `sbatch`, as a shell would read them.
    options: String,
}

impl Default for FarmSection {
    fn default() -> Self {
        Self { splitting: Splitting { chunk: 1, pieces: 1, split: Split::default() }, options: String::new() }
    }
}

impl FarmSection {
    fn settings(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            let Splitting { chunk, pieces, split } = &mut self.splitting;
            ui.weak("Pieces of a frame");
            number(ui, "Pieces of a frame", 48.0, pieces, 1.0..=Piece::MOST.into());
            if *pieces == 1 {
                ui.weak("Frames in a task");
                number(ui, "Frames in a task", 48.0, chunk, 1.0..=1e6);
            } else {
                ui.radio_value(split, Split::Samples, "By samples");
                ui.radio_value(split, Split::Tiles, "By tiles");
            }
            let typed = text_field(ui, "Options for sbatch", &self.options, |own| own.hint_text("Options for sbatch"));
            self.options = typed.unwrap_or_else(|| std::mem::take(&mut self.options));
        });
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        (frames, output): ([i32; 2], PathBuf),
        commands: &mut Vec<Command>,
    ) {
        // The panel grows upward, so the buttons stay where they are.
        if !session.farm_report.is_empty() {
            ui.add(Label::new(RichText::new(&session.farm_report).monospace()).wrap().selectable(true));
        }
        self.settings(ui);
        let submit = |scheduler| FarmAction::Submit(frames, self.splitting, scheduler);
        let slurm = shlex::split(&self.options).map(|options| submit(Scheduler::Slurm { options, arrays: Vec::new() }));
        let buttons = [
            ("Submit to Slurm", "As array jobs: the bakes, the frames, and the merging of pieces", slurm),
            (
                "Write a template",
                "For a scheduler that reads Open Job Description",
                Some(submit(Scheduler::OpenJobDescription)),
            ),
            ("Status", "Checks the files of the job that writes this output", Some(FarmAction::Status)),
            ("Resubmit", "Only what is missing or damaged", Some(FarmAction::Resubmit)),
            ("Cancel the job", "Tasks that run leave checkpoints", Some(FarmAction::Cancel)),
        ];
        ui.horizontal_wrapped(|ui| {
            for (name, about, action) in buttons {
                let button =
                    ui.add_enabled(action.is_some() && !session.is_on_errand(), Button::new(name)).on_hover_text(about);
                commands.extend(
                    action.filter(|_| button.clicked()).map(|own| Command::Errand(Errand::Farm(output.clone(), own))),
                );
            }
        });
    }
}
