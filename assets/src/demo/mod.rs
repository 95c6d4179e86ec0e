//! Demo scenes. All their meshes and images are computed, so they need no file.

mod authoring;
mod battle;
mod creatures;
mod nature;
mod noise;
pub(crate) mod shapes;
mod vision;

use std::fs;
use std::path::Path;

pub use creatures::Creature;

use crate::{Problem, files};

/// A demo.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Demo {
    /// A broken emerald tablet on sand, whose shards show one deep scene.
    Vision,
    /// A biped, a big cat, a centaur and a gryphon, all from kits.
    Creatures,
    /// Two armies of 10,000 in all, by day and by night.
    Battle,
}

impl Demo {
    /// Every demo.
    pub const ALL: &[Self] = &[Self::Vision, Self::Creatures, Self::Battle];

    /// The name of each demo's scene file in its folder.
    pub const SCENE: &str = "scene.json";

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Vision => "vision",
            Self::Creatures => "creatures",
            Self::Battle => "battle",
        }
    }

    /// One line on what it shows.
    pub fn about(self) -> &'static str {
        match self {
            Self::Vision => "A broken emerald tablet on sand, whose shards show one deep scene",
            Self::Creatures => "A biped, a big cat, a centaur and a gryphon, all from kits",
            Self::Battle => "Two armies of 10,000 in all; the camera `night` sees them with 500 torches",
        }
    }

    /// Writes the scene and its files into `folder`. A file that is there already is kept, with a warning if it differs.
    pub fn write(self, folder: &Path, warnings: &mut Vec<Problem>) -> Result<(), Problem> {
        files::check_writable(&folder.join(Self::SCENE))?;
        let fresh = tempfile::Builder::new().prefix(".shardlight-").tempdir_in(Path::new(".").join(folder));
        let fresh = fresh.map_err(|error| Problem::io(folder, "write", &error))?;
        match self {
            Self::Vision => vision::write(fresh.path())?,
            Self::Creatures => creatures::write(fresh.path())?,
            Self::Battle => battle::write(fresh.path())?,
        }
        move_missing(fresh.path(), folder, warnings)
    }
}

fn move_missing(from: &Path, to: &Path, warnings: &mut Vec<Problem>) -> Result<(), Problem> {
    let mut names = files::list(from).map_err(|error| Problem::io(from, "read", &error))?;
    names.sort();
    for (new, old) in names.iter().map(|name| (from.join(name), to.join(name))) {
        if !old.exists() {
            fs::rename(&new, &old).map_err(|error| Problem::io(&old, "write", &error))?;
        } else if new.is_dir() {
            move_missing(&new, &old, warnings)?;
        } else if files::read(&new)? != files::read(&old)? {
            let help = "delete it, or choose another folder, to get the demo's own";
            warnings.push(Problem::new(old, "this differs from the demo's own file, and is kept").help(Some(help)));
        }
    }
    Ok(())
}
