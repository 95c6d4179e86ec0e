//! The folder where the editor keeps what belongs to no scene: recent files, the layout, autosaves and the demos.

mod recovery;

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use shardlight_assets::{Problem, files};

pub use recovery::{Autosave, Recoverable};

use super::shell::Arrangement;

const RECENT: usize = 12;

/// The version of `editor.json` and of `recovery.json`.
const VERSION: u32 = 1;

/// `SHARDLIGHT_HOME`, or else the platform's place for a program's data.
pub fn usual_folder() -> PathBuf {
    let platform = || directories::ProjectDirs::from("", "", "Shardlight").map(|own| own.data_local_dir().to_owned());
    let chosen = std::env::var_os("SHARDLIGHT_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let folder = chosen.or_else(platform).unwrap_or_else(|| ".shardlight".into());
    std::path::absolute(&folder).unwrap_or(folder)
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    /// The newest first.
    pub recent: Vec<PathBuf>,
    pub layout: Option<Arrangement>,
}

pub struct Home {
    pub folder: PathBuf,
    pub preferences: Preferences,
    /// A file that could not be read is not replaced.
    is_readable: bool,
}

impl Home {
    pub fn open(folder: PathBuf) -> (Self, Option<Problem>) {
        let file = folder.join("editor.json");
        let (preferences, problem) = match file.exists().then(|| read_versioned(&file)).transpose() {
            Ok(preferences) => (preferences.unwrap_or_default(), None),
            Err(problem) => (Preferences::default(), Some(problem)),
        };
        let help = "recent scenes and the layout are not kept until this file is mended or deleted";
        (Self { folder, preferences, is_readable: problem.is_none() }, problem.map(|problem| problem.help(Some(help))))
    }

    pub fn remember(&mut self, file: &Path) -> Result<(), Problem> {
        // Another window may have added to the list.
        let mut recent = Self::open(self.folder.clone()).0.preferences.recent;
        recent.retain(|other| other != file);
        recent.splice(..0, file.to_str().map(PathBuf::from));
        recent.truncate(RECENT);
        self.preferences.recent = recent;
        self.save()
    }

    pub fn save(&self) -> Result<(), Problem> {
        if self.is_readable { write_versioned(&self.folder.join("editor.json"), &self.preferences) } else { Ok(()) }
    }
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    contents: T,
}

fn read_versioned<T: DeserializeOwned>(file: &Path) -> Result<T, Problem> {
    let text = files::read_text(file)?;
    let damaged = |error: serde_json::Error| Problem::new(file, format!("it is damaged: {error}"));
    match serde_json::from_str::<Versioned<()>>(&text).map_err(damaged)?.version {
        VERSION => serde_json::from_str::<Versioned<T>>(&text).map(|own| own.contents).map_err(damaged),
        other => {
            Err(Problem::new(file, format!("this is version {other}, and this Shardlight reads version {VERSION}")))
        }
    }
}

fn write_versioned(file: &Path, contents: &impl Serialize) -> Result<(), Problem> {
    files::write(file, |out| Ok(serde_json::to_writer_pretty(out, &Versioned { version: VERSION, contents })?))
}
