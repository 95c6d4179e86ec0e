//! Opening, saving, importing and leaving scenes, without ever losing changes unasked.

use std::path::{Path, PathBuf};

use shardlight_assets::{files, is_model};

use super::opening::Opened;
use super::{Opening, Question};
use crate::editor::command::{Addition, Command, Destination, Edit, FileAction, MapEdit, Purpose};
use crate::editor::home::{Autosave, Recoverable};
use crate::editor::panels::Panels;
use crate::editor::session::Errand;
use crate::editor::{Editor, Session, widgets};

impl Editor {
    pub(in crate::editor) fn act_on_files(&mut self, action: FileAction) {
        let document = self.session.as_ref().map(|session| &session.document);
        match action {
            FileAction::Choose(purpose) => self.chooser.open(purpose, self.session.as_ref()),
            FileAction::Use(purpose, file) => self.use_file(purpose, file),
            FileAction::Dropped(file) if document.is_none() => self.use_file(Purpose::Open, file),
            FileAction::Dropped(file) if (files::extension(&file) == "json" && !is_model(&file)) || file.is_dir() => {
                self.question = Some(Question::OpenOrReference(file));
            }
            FileAction::Dropped(file) => self.use_file(Purpose::Import, file),
            FileAction::Save => match document.map(|document| document.file().map(PathBuf::from)) {
                Some(Some(file)) => self.save_as(&file),
                Some(None) => self.act_on_files(FileAction::Choose(Purpose::SaveAs)),
                None => {}
            },
            FileAction::Leave(destination) if self.session.as_ref().is_some_and(Session::is_rendering) => {
                self.question = Some(Question::StopRender(destination));
            }
            FileAction::Leave(destination) if document.is_some_and(|document| document.has_changes()) => {
                self.question = Some(Question::SaveChanges(destination));
            }
            FileAction::Leave(destination) => self.leave(destination),
        }
    }

    fn use_file(&mut self, purpose: Purpose, file: PathBuf) {
        match (purpose, &self.session) {
            (Purpose::Open | Purpose::OpenSet, _) => self.act_on_files(FileAction::Leave(Destination::File(file))),
            (Purpose::SaveAs, _) if files::extension(&file) != "json" => {
                self.after_saving = None;
                self.notices.error(format!("{}: the name of a scene must end in .json", files::shown(&file)));
            }
            (Purpose::SaveAs, _) => self.save_as(&file),
            (Purpose::Pack, _) => self.obey(Command::Errand(Errand::Pack(file))),
            (Purpose::Import, _) => self.obey(Edit::Add(Addition::File(file)).into()),
            (Purpose::SaveMap(shard), _) => self.obey(Command::Map(shard, MapEdit::SaveAs(file))),
            (Purpose::SaveRender, Some(Session { job: Some(job), .. })) => job.save(file),
            (Purpose::Field(id, _), Some(session)) => {
                widgets::deliver_file(&self.window, id, session.document.draft().spell(&file));
            }
            _ => {}
        }
    }

    fn save_as(&mut self, file: &Path) {
        let (Some(session), destination) = (&mut self.session, self.after_saving.take()) else { return };
        match session.document.save_as(file) {
            Ok(()) => {
                self.notices.forget_errors();
                self.notices.inform(format!("Saved {}", files::shown(file)));
                self.remember(file);
                destination.into_iter().for_each(|destination| self.leave(destination));
            }
            Err(problem) => self.notices.error(problem),
        }
    }

    fn remember(&mut self, file: &Path) {
        self.home.remember(file).unwrap_or_else(|problem| self.notices.warn(problem));
    }

    /// The open scene stays until another has loaded.
    pub(super) fn leave(&mut self, destination: Destination) {
        self.opening = match destination {
            Destination::New => Some(Opening::new_scene(&self.window)),
            Destination::File(file) => Some(Opening::file(&file, &self.window)),
            Destination::Demo(demo) => Some(Opening::demo(demo, &self.home.folder, &self.window)),
            Destination::Close => {
                self.autosave.clear();
                self.session = None;
                None
            }
            Destination::Quit => {
                self.autosave.clear();
                self.home = crate::editor::home::Home::open(self.home.folder.clone()).0;
                self.home.preferences.layout = self.dock.arrangement();
                // There is no window left in which to say that the layout could not be kept.
                self.home.save().ok();
                self.is_quitting = true;
                self.window.send_viewport_cmd(egui::ViewportCommand::Close);
                None
            }
        };
    }

    pub(in crate::editor) fn finish_opening(&mut self) {
        let Some(outcome) = self.opening.as_ref().and_then(Opening::outcome) else { return };
        let recovering = self.opening.take().and_then(|opening| opening.recovering);
        match outcome {
            Ok(opened) if opened.error.is_none() || recovering.is_some() => self.enter(opened, recovering),
            Ok(opened) => self.question = Some(Question::OpenBroken(Box::new(opened))),
            Err(problem) => self.notices.error(problem),
        }
    }

    pub(super) fn enter(&mut self, Opened { document, stage, .. }: Opened, recovered: Option<Recoverable>) {
        self.autosave.clear();
        self.autosave = recovered.map_or_else(|| Autosave::new(&self.home.folder), Autosave::from);
        if self.session.is_some() {
            self.notices = Default::default();
        }
        let source = document.draft().source.clone();
        if source.exists() && (document.file().is_some() || is_model(&source) || source.is_dir()) {
            self.remember(&source);
        }
        self.panels = Panels::default();
        self.dock.reveal(crate::editor::Pane::Viewport);
        self.session = Some(Session::new(document, stage, self.window.clone()));
    }
}
