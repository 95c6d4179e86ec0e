//! Sets in the layout of the Moana Island Scene. No real file of it has been tried: this follows its manual, and what the
//! public programs that read it show.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

mod element;
mod lists;
mod mesh;
mod palette;
mod scene;
mod shot;

use std::path::{Path, PathBuf};

use glam::{DAffine3, DMat4};
use serde::de::DeserializeOwned;

pub use element::{Body, Description, ElementFile};
pub use lists::{CurveLists, Placements};
pub use mesh::SetMesh;
pub use palette::Palette;
pub use scene::read_island;

use crate::scene::{explain, syntax_problem, without_position};
use crate::{Problem, files};

/// Takes a colour of the set to a linear one.
const POWER: f64 = 2.2;

/// Whether `path` is the folder of a set.
pub fn is_island(path: &Path) -> bool {
    path.join("json").is_dir()
}

/// The file that a set names. Those of domes start with the set's own folder.
pub fn locate(root: &Path, name: &str) -> PathBuf {
    let inner = name.strip_prefix("island/").filter(|_| !root.join(name).exists());
    files::find(root, Path::new(inner.unwrap_or(name).trim_end_matches('/')))
}

fn read_json<T: DeserializeOwned>(file: &Path) -> Result<T, Problem> {
    let text = files::read_text(file)?;
    let mut json = serde_json::Deserializer::from_str(&text);
    let value = serde_path_to_error::deserialize(&mut json).map_err(|error| match error.inner() {
        inner if inner.is_data() => {
            let (cause, help) = explain(&without_position(inner));
            Problem::new(file, cause).at_line(inner.line()).at(error.path().to_string().trim_matches('.')).help(help)
        }
        inner => syntax_problem(&text, file, inner),
    })?;
    json.end().map(|()| value).map_err(|error| syntax_problem(&text, file, &error))
}

fn affine(numbers: Option<[f64; 16]>) -> DAffine3 {
    numbers.map_or(DAffine3::IDENTITY, |own| DAffine3::from_mat4(DMat4::from_cols_array(&own)))
}

/// One number, or a list of which the first three count.
#[derive(Clone, serde::Deserialize)]
#[serde(untagged, expecting = "expected a number, or a list of 3 or 4")]
enum Triple {
    Grey(f64),
    Three([f64; 3]),
    Four([f64; 4]),
}

impl Triple {
    fn get(&self) -> [f64; 3] {
        match *self {
            Self::Grey(grey) => [grey; 3],
            Self::Three([red, green, blue]) | Self::Four([red, green, blue, _]) => [red, green, blue],
        }
        .map(|own| own.clamp(0.0, 1e6))
    }

    fn linear(&self) -> [f64; 3] {
        self.get().map(|own| own.powf(POWER))
    }
}
