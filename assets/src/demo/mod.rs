//! Demo scenes. All their meshes and images are computed, so they need no file.

mod authoring;
mod battle;
mod creatures;
mod island;
mod mane;
mod nature;
mod noise;
pub(crate) mod shapes;
mod vision;
mod workshop;

use std::fs::{self, File};
use std::io::{self, Read};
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
    /// A tropical island with a lagoon, in the layout of the Moana Island Scene.
    Island,
    /// A gryphon in a cluttered workshop with many lamps, which is baked into a facade.
    Facade,
    /// The big cat with a wind-blown mane, against a low sun, brushes past a curtain.
    Mane,
}

impl Demo {
    /// Every demo.
    pub const ALL: &[Self] = &[Self::Vision, Self::Creatures, Self::Battle, Self::Island, Self::Facade, Self::Mane];

    /// The scale at which [`Self::write`] writes the island.
    pub const USUAL_SCALE: f64 = 0.01;

    /// The name of each demo's scene file in its folder.
    pub const SCENE: &str = "scene.json";

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Vision => "vision",
            Self::Creatures => "creatures",
            Self::Battle => "battle",
            Self::Island => "island",
            Self::Facade => "facade",
            Self::Mane => "mane",
        }
    }

    /// One line on what it shows.
    pub fn about(self) -> &'static str {
        match self {
            Self::Vision => "A broken emerald tablet on sand, whose shards show one deep scene",
            Self::Creatures => "A biped, a big cat, a centaur and a gryphon, all from kits",
            Self::Battle => "Two armies of 10,000 in all; the camera `night` sees them with 500 torches",
            Self::Island => "A tropical island with palms, beach debris, coral and a teal lagoon",
            Self::Facade => "A gryphon in a cluttered workshop: the full set beside its facade",
            Self::Mane => "A big cat with a wind-blown mane, against a low sun, brushes past a curtain",
        }
    }

    /// Writes the scene and its files into `folder`. A file that is there already is kept, with a warning if it differs.
    pub fn write(self, folder: &Path, warnings: &mut Vec<Problem>) -> Result<(), Problem> {
        self.write_at_scale(folder, Self::USUAL_SCALE, warnings)
    }

    /// As [`Self::write`]. At a `scale` of 1, which is the most, the island has the counts of the Moana Island Scene. The other
    /// demos have one size.
    pub fn write_at_scale(self, folder: &Path, scale: f64, warnings: &mut Vec<Problem>) -> Result<(), Problem> {
        files::check_writable(&folder.join(Self::SCENE))?;
        let fresh = tempfile::Builder::new().prefix(".shardlight-").tempdir_in(Path::new(".").join(folder));
        let fresh = fresh.map_err(|error| Problem::io(folder, "write", &error))?;
        match self {
            Self::Vision => vision::write(fresh.path())?,
            Self::Creatures => creatures::write(fresh.path())?,
            Self::Battle => battle::write(fresh.path())?,
            Self::Island => island::write(fresh.path(), scale.min(1.0))?,
            Self::Facade => workshop::write(fresh.path())?,
            Self::Mane => mane::write(fresh.path())?,
        }
        move_missing(fresh.path(), folder, warnings)
    }
}

/// Either may be larger than the memory.
fn are_same(one: &Path, other: &Path) -> io::Result<bool> {
    let (mut files, mut blocks) = ([File::open(one)?, File::open(other)?], [Vec::new(), Vec::new()]);
    loop {
        for (file, block) in files.iter_mut().zip(&mut blocks) {
            block.clear();
            file.take(1 << 20).read_to_end(block)?;
        }
        if blocks[0] != blocks[1] || blocks[0].is_empty() {
            return Ok(blocks[0] == blocks[1]);
        }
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
        } else if !are_same(&new, &old).map_err(|error| Problem::io(&old, "read", &error))? {
            let help = "delete it, or choose another folder, to get the demo's own";
            warnings.push(Problem::new(old, "this differs from the demo's own file, and is kept").help(Some(help)));
        }
    }
    Ok(())
}
