//! Asks for a file: in the system's dialog, or by its typed path where the system has none.

use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use egui::{Id, Key, Modal, TextEdit, Ui};
use rfd::{AsyncFileDialog, FileHandle};
use shardlight_assets::files;
use shardlight_components::authored::slot::Meaning;

use crate::editor::command::Purpose;
use crate::editor::widgets::start_typing;
use crate::editor::{Session, theme};

/// `rfd` answers alike for a dialog that was cancelled and for one that could not open. Nobody cancels this fast.
const NEVER_OPENED: Duration = Duration::from_millis(500);

type Filter = (&'static str, &'static [&'static str]);

const SCENES: Filter = ("Scenes", &["json"]);
const MODELS: Filter = ("Models", &["obj", "gz", "gltf", "glb"]);
const MOTIONS: Filter = ("Motion and skeletons", &["bvh", "amc", "asf", "gltf", "glb"]);
const CACHES: Filter = ("Geometry caches", &["slcache"]);
const SIMULATIONS: Filter = ("Simulations", &["slsim"]);
const CROWDS: Filter = ("Crowd motion", &["crowd"]);
const FACADES: Filter = ("Facades", &["facade"]);
const IMAGES: Filter = ("Images", &["png", "jpg", "jpeg", "bmp", "tga", "hdr", "exr"]);
const PTEX: Filter = ("Ptex", &["ptx"]);
const PNG: Filter = ("PNG", &["png"]);
const EXR: Filter = ("OpenEXR", &["exr"]);

enum Means {
    System(Pin<Box<dyn Future<Output = Option<FileHandle>>>>, Instant),
    Typed { text: String, is_new: bool },
}

struct Choosing {
    purpose: Purpose,
    folder: PathBuf,
    /// The name that is proposed for saving.
    name: Option<String>,
    means: Means,
}

pub enum Choice {
    Made(Purpose, PathBuf),
    Cancelled,
}

pub struct Chooser {
    system_dialogs: bool,
    choosing: Option<Choosing>,
}

impl Purpose {
    fn title(&self) -> &'static str {
        match self {
            Self::Open => "Open a scene or a model",
            Self::OpenSet => "Open the folder of a set",
            Self::SaveAs => "Save the scene",
            Self::Import => "Import a model, a scene or an image",
            Self::SaveMap(_) => "Save the map as a 16-bit PNG or an EXR",
            Self::SaveRender => "Save the picture as a PNG or an EXR",
            Self::Pack => "Pack the saved scene and its files into a new folder",
            Self::Field(..) => "Choose a file",
        }
    }

    fn filters(&self) -> &'static [Filter] {
        match self {
            Self::Open => &[SCENES, MODELS, MOTIONS],
            Self::Import => &[MODELS, SCENES, IMAGES, MOTIONS, CACHES, CROWDS, FACADES],
            Self::SaveMap(_) | Self::SaveRender => &[PNG, EXR],
            Self::SaveAs | Self::Field(_, Meaning::Scene) => &[SCENES],
            Self::Field(_, Meaning::Model) => &[MODELS],
            Self::Field(_, Meaning::Image) => &[IMAGES, PTEX],
            Self::Field(_, Meaning::Motion) => &[MOTIONS],
            Self::Field(_, Meaning::Cache) => &[CACHES],
            Self::Field(_, Meaning::Simulation) => &[SIMULATIONS],
            Self::Field(_, Meaning::Crowd) => &[CROWDS],
            Self::Field(_, Meaning::Facade) => &[FACADES],
            Self::OpenSet | Self::Pack | Self::Field(..) => &[],
        }
    }
}

impl Choosing {
    fn typed(folder: &Path, name: Option<&str>) -> Means {
        Means::Typed { text: folder.join(name.unwrap_or_default()).display().to_string(), is_new: true }
    }

    /// A name to save under gets the usual ending if it has none.
    fn completed(&self, file: &Path) -> PathBuf {
        let file = self.folder.join(file);
        match self.purpose.filters().first().filter(|_| self.name.is_some() && file.extension().is_none()) {
            Some((_, endings)) if !file.is_dir() => file.with_extension(endings[0]),
            _ => file,
        }
    }

    fn replaces(&self, file: &Path) -> bool {
        self.name.is_some() && self.completed(file).is_file()
    }

    fn prompt(&mut self, ui: &mut Ui) -> Option<Choice> {
        let Means::Typed { text, is_new } = &mut self.means else {
            ui.label("Waiting for the file dialog…");
            return ui.button("Cancel").clicked().then_some(Choice::Cancelled);
        };
        let id = ui.make_persistent_id("path");
        if *is_new {
            start_typing(ui, id, text);
        }
        let field = ui.add(TextEdit::singleline(text).id(id).min_size([520.0, 0.0].into())).accessible_name("Path");
        *is_new &= !field.has_focus() || ui.is_sizing_pass();
        let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        let file = PathBuf::from(text.trim());
        let replaces = self.replaces(&file);
        if replaces {
            ui.colored_label(theme::WARNING, "This file exists.");
        }
        let buttons =
            ui.horizontal(|ui| (ui.button(if replaces { "Replace" } else { "OK" }), ui.button("Cancel"))).inner;
        if buttons.0.clicked() || (is_entered && !replaces) {
            return Some(Choice::Made(self.purpose.clone(), self.completed(&file)));
        }
        buttons.1.clicked().then_some(Choice::Cancelled)
    }
}

impl Chooser {
    pub fn new(system_dialogs: bool) -> Self {
        Self { system_dialogs, choosing: None }
    }

    pub fn is_open(&self) -> bool {
        self.choosing.is_some()
    }

    pub fn open(&mut self, purpose: Purpose, session: Option<&Session>) {
        let source = session.map_or_else(
            || std::path::absolute("_").unwrap_or_default(),
            |own| own.document.draft().source.to_path_buf(),
        );
        let (folder, stem) = (files::folder_of(&source).to_owned(), source.file_stem().unwrap_or_default().display());
        let name = match &purpose {
            Purpose::SaveAs => Some(format!("{stem}.json")),
            Purpose::SaveRender => Some(format!("{stem}.png")),
            Purpose::Pack => Some(format!("{stem}_pack")),
            Purpose::SaveMap(shard) => Some(format!("{}.png", shard.replace('/', "_"))),
            _ => None,
        };
        let means = if self.system_dialogs {
            let mut dialog = AsyncFileDialog::new().set_title(purpose.title()).set_directory(&folder);
            if purpose.filters().len() > 1 {
                let all: Vec<_> = purpose.filters().iter().flat_map(|(_, endings)| *endings).collect();
                dialog = dialog.add_filter("All that fit", &all);
            }
            dialog = purpose.filters().iter().fold(dialog, |dialog, (name, endings)| dialog.add_filter(*name, endings));
            match &name {
                Some(name) => Means::System(Box::pin(dialog.set_file_name(name).save_file()), Instant::now()),
                None if purpose == Purpose::OpenSet => Means::System(Box::pin(dialog.pick_folder()), Instant::now()),
                None => Means::System(Box::pin(dialog.pick_file()), Instant::now()),
            }
        } else {
            Choosing::typed(&folder, name.as_deref())
        };
        self.choosing = Some(Choosing { purpose, folder, name, means });
    }

    pub fn show(&mut self, ctx: &egui::Context) -> Option<Choice> {
        let (choosing, mut choice) = (self.choosing.as_mut()?, None);
        if let Means::System(dialog, start) = &mut choosing.means {
            let (answer, is_early) =
                (dialog.as_mut().poll(&mut Context::from_waker(Waker::noop())), start.elapsed() < NEVER_OPENED);
            match answer {
                // The system has not asked about replacing a file whose ending it did not see.
                Poll::Ready(Some(file)) if file.path().extension().is_none() && choosing.replaces(file.path()) => {
                    choosing.means = Choosing::typed(Path::new(""), choosing.completed(file.path()).to_str());
                }
                Poll::Ready(Some(file)) => {
                    choice = Some(Choice::Made(choosing.purpose.clone(), choosing.completed(file.path())))
                }
                Poll::Ready(None) if is_early => {
                    choosing.means = Choosing::typed(&choosing.folder, choosing.name.as_deref())
                }
                Poll::Ready(None) => choice = Some(Choice::Cancelled),
                Poll::Pending => ctx.request_repaint_after(NEVER_OPENED / 10),
            }
        }
        if choice.is_none() {
            let modal = Modal::new(Id::unique("chooser")).frame(super::questions::frame(ctx)).show(ctx, |ui| {
                ui.heading(choosing.purpose.title());
                ui.add_space(6.0);
                choosing.prompt(ui)
            });
            choice = modal.inner.or(ctx.input(|input| input.key_pressed(Key::Escape)).then_some(Choice::Cancelled));
        }
        self.choosing.take_if(|_| choice.is_some());
        choice
    }
}
