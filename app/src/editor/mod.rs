//! The editor. Panels read a [`Session`] and send [`Command`]s; another thread keeps the ECS world and the picture up to
//! date with what those do to the document.

mod canvas;
pub mod command;
mod document;
mod engine;
mod home;
mod notices;
mod panels;
mod session;
mod shell;
mod theme;
mod widgets;
mod window;
mod workers;

use std::path::PathBuf;

use egui::{CentralPanel, Frame, Panel, Ui};

pub use canvas::Brush;
use command::{Command, Destination, FileAction};
pub use engine::{JobEnd, Picture};
use home::{Autosave, Home, Recoverable};
use notices::Notices;
pub use panels::Pane;
use panels::Panels;
pub use session::Session;
use shell::{Action, Chooser, Dock, Opening, Question};
pub(crate) use window::open_window;

pub struct Options {
    /// The folder for recent files, the layout, autosaves and the demos.
    pub home: PathBuf,
    /// Whether files are chosen in the system's dialogs, and not by typing their paths.
    pub system_dialogs: bool,
    pub input: Option<PathBuf>,
}

pub struct Editor {
    session: Option<Session>,
    notices: Notices,
    panels: Panels,
    dock: Dock,
    home: Home,
    autosave: Autosave,
    recoverable: Vec<Recoverable>,
    opening: Option<Opening>,
    chooser: Chooser,
    question: Option<Question>,
    /// Where to go once the scene is saved.
    after_saving: Option<Destination>,
    /// What was asked for from within a text field, which first has to hand in its text.
    after_typing: Option<(Action, u64)>,
    is_quitting: bool,
    title: String,
    window: egui::Context,
}

impl Editor {
    pub fn new(window: &egui::Context, options: Options) -> Self {
        theme::apply(window);
        let (home, problem) = Home::open(options.home);
        let (recoverable, problems) = Recoverable::find(&home.folder);
        let mut notices = Notices::default();
        problem.into_iter().chain(problems).for_each(|problem| notices.warn(problem));
        let mut editor = Self {
            session: None,
            notices,
            panels: Panels::default(),
            dock: Dock::new(home.preferences.layout.as_ref()),
            autosave: Autosave::new(&home.folder),
            home,
            recoverable,
            opening: None,
            chooser: Chooser::new(options.system_dialogs),
            question: None,
            after_saving: None,
            after_typing: None,
            is_quitting: false,
            title: String::new(),
            window: window.clone(),
        };
        options.input.into_iter().for_each(|file| editor.obey(FileAction::Leave(Destination::File(file)).into()));
        editor
    }

    pub fn session(&self) -> Option<&Session> {
        self.session.as_ref()
    }

    pub fn notices(&self) -> &Notices {
        &self.notices
    }

    pub fn is_opening(&self) -> bool {
        self.opening.is_some()
    }

    /// The work of a frame that goes on while the window is hidden.
    pub fn poll(&mut self) {
        self.finish_opening();
        if let Some(session) = &mut self.session {
            session.poll(&mut self.notices);
            if !self.is_quitting
                && let Err(problem) = self.autosave.follow(&session.document)
            {
                self.notices.warn(format!("Autosave has failed: {problem}"));
            }
        }
        if !self.is_quitting && self.window.input(|input| input.viewport().close_requested()) {
            self.window.send_viewport_cmd(egui::ViewportCommand::CancelClose);
            self.obey(FileAction::Leave(Destination::Quit).into());
        }
    }

    /// Draws the window, and acts on what was done in it.
    pub fn show(&mut self, ui: &mut Ui) {
        let mut commands = Vec::new();
        let takes_keys = !self.is_asking() && !ui.text_edit_focused() && !self.panels.viewport.is_transforming();
        self.leave_field(ui, &mut commands);
        let bar = Frame::side_top_panel(ui.style()).fill(theme::BACKDROP);
        Panel::top("menus").frame(bar).show_separator_line(false).show(ui, |ui| self.menus(ui, &mut commands));
        Panel::bottom("status").frame(bar).show_separator_line(false).show(ui, |ui| self.status(ui));
        CentralPanel::no_frame().frame(Frame::NONE.fill(theme::BACKDROP)).show(ui, |ui| match &self.session {
            Some(session) => self.dock.show(ui, &mut self.panels, session, &mut commands),
            None => shell::start_page(ui, &self.home.preferences.recent, &mut commands),
        });
        if takes_keys {
            self.shortcuts(ui, &mut commands);
        }
        let dropped =
            ui.input(|input| input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect::<Vec<_>>());
        commands.extend(dropped.into_iter().map(|file| FileAction::Dropped(file).into()));
        self.notices.show(ui);
        self.ask(ui);

        commands.into_iter().for_each(|command| self.obey(command));
        if let Some(session) = &mut self.session {
            session.finish_frame(ui.input(|input| input.pointer.any_down()));
        }
        self.retitle();
    }

    pub fn obey(&mut self, command: Command) {
        if !matches!(command, Command::Look(..) | Command::HoldGesture) {
            self.window.request_repaint();
        }
        if matches!(command, Command::Render(_)) {
            self.dock.reveal(Pane::Render);
        }
        if matches!(command, Command::SelectAgents(..) | Command::Edit(command::Edit::Add(command::Addition::Crowd))) {
            self.dock.reveal(Pane::Crowd);
        }
        match (command, &mut self.session) {
            (Command::File(action), _) => self.act_on_files(action),
            (Command::RenderAnimation, Some(session)) => {
                let command = self.panels.render.animation(session);
                self.obey(command);
            }
            (Command::ShowKeys, _) => self.question = Some(Question::Keys),
            (Command::Show(pane), _) => self.dock.reveal(pane),
            (Command::ResetLayout, _) => self.dock = Dock::new(None),
            (Command::Viewport(action), _) => {
                self.dock.reveal(Pane::Viewport);
                self.panels.viewport.queue(action);
            }
            (Command::StartRenaming, Some(session)) => {
                self.dock.reveal(Pane::Outliner);
                self.panels.outliner.start_renaming(session);
            }
            (command, Some(session)) => session.obey(command, &mut self.notices),
            (_, None) => {}
        }
    }

    fn retitle(&mut self) {
        let of_scene = |Session { document, .. }: &Session| {
            format!("{}{} - Shardlight", if document.has_changes() { "* " } else { "" }, document.title())
        };
        let title = self.session.as_ref().map_or("Shardlight".into(), of_scene);
        if title != self.title {
            self.window.send_viewport_cmd(egui::ViewportCommand::Title(title.clone()));
            self.title = title;
        }
    }
}
