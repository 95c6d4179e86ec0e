//! Loads a scene on another thread, while the one that is open stays as it is.

use std::path::Path;
use std::sync::mpsc::{self, Receiver, TryRecvError};

use shardlight_assets::demo::Demo;
use shardlight_assets::scene::SceneFile;
use shardlight_assets::{Problem, files, is_model};
use shardlight_systems::Stage;
use shardlight_systems::editing::{Editing, Stamp, real_path};

use crate::editor::document::{Document, Draft};
use crate::editor::home::Recoverable;
use crate::editor::session::starter_scene;
use crate::editor::workers::{self, Urgency};

pub struct Opened {
    pub document: Document,
    pub stage: Stage,
    /// Why its first frame could not be made, although its file could be read.
    pub error: Option<Problem>,
}

pub struct Opening {
    pub name: String,
    /// The autosave that it is read from.
    pub recovering: Option<Recoverable>,
    outcome: Receiver<Result<Opened, Problem>>,
}

impl Opening {
    fn start(
        name: String,
        window: &egui::Context,
        load: impl FnOnce() -> Result<Opened, Problem> + Send + 'static,
    ) -> Self {
        let ((sender, outcome), window) = (mpsc::channel(), window.clone());
        workers::spawn("loading", Urgency::Interactive, move || {
            sender.send(load()).ok();
            window.request_repaint();
        });
        Self { name, recovering: None, outcome }
    }

    pub fn new_scene(window: &egui::Context) -> Self {
        Self::start("a new scene".into(), window, || {
            let source = std::path::absolute("untitled.json").map_err(|error| Problem::io(".", "read", &error))?;
            Ok(staged(Document::new(Draft::new(starter_scene(), &source), None)))
        })
    }

    pub fn file(file: &Path, window: &egui::Context) -> Self {
        let file =
            if file.is_dir() { real_path(file) } else { std::path::absolute(file).unwrap_or_else(|_| file.to_owned()) };
        Self::start(files::shown(&file), window, move || {
            if is_model(&file) || file.is_dir() { model(&file) } else { scene(&file) }
        })
    }

    pub fn demo(demo: Demo, home: &Path, window: &egui::Context) -> Self {
        let folder = home.join("demos").join(demo.name());
        Self::start(format!("the {} demo", demo.name()), window, move || {
            // What the user has saved there is kept, which needs no warning.
            demo.write(&folder, &mut Vec::new())?;
            scene(&folder.join(Demo::SCENE))
        })
    }

    pub fn recovery(recoverable: Recoverable, window: &egui::Context) -> Self {
        let document = recoverable.read();
        Self { recovering: Some(recoverable), ..Self::start("unsaved work".into(), window, || document.map(staged)) }
    }

    pub fn outcome(&self) -> Option<Result<Opened, Problem>> {
        match self.outcome.try_recv() {
            Err(TryRecvError::Disconnected) => {
                Some(Err(Problem::new(&self.name, "loading it met a fault in Shardlight")))
            }
            outcome => outcome.ok(),
        }
    }
}

fn staged(document: Document) -> Opened {
    let draft = document.draft();
    let mut stage = Stage::new(draft.scene(), &draft.source);
    stage.set_painted_maps(draft.maps.iter().map(|(file, canvas)| (file.clone(), canvas.texture().into())).collect());
    let error = stage.go_to(draft.header.render.frame.into()).err();
    Opened { document, stage, error }
}

fn scene(file: &Path) -> Result<Opened, Problem> {
    let stamp = Stamp::of(file);
    // `Stage::open` has the better message for a file that is no scene at all.
    let scene = SceneFile::read(file).map_err(|problem| Stage::open(file, &[]).err().unwrap_or(problem))?;
    Ok(staged(Document::new(Draft::new(scene, file), Some(stamp))))
}

/// An untitled scene around the model or the set, as `shardlight render` makes one.
fn model(file: &Path) -> Result<Opened, Problem> {
    let stage = Stage::open(file, &[])?;
    Ok(Opened { document: Document::new(Draft::new(stage.document(), file), None), stage, error: None })
}
