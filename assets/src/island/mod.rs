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
use shardlight_components::authored::{Fault, Field};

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
pub(crate) fn is_island(path: &Path) -> bool {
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

const NOT_AFFINE: &str = "a matrix has its translation in its last four numbers, and zeros as its 4th, 8th and 12th";

fn is_affine(numbers: &[f64; 16]) -> bool {
    [3, 7, 11].iter().all(|&index| numbers[index].abs() < 1e-4)
}

/// The place of a whole element or of a light.
#[derive(Clone, Copy, Default, serde::Deserialize)]
#[serde(try_from = "[f64; 16]")]
struct Place(DAffine3);

impl TryFrom<[f64; 16]> for Place {
    type Error = &'static str;

    fn try_from(numbers: [f64; 16]) -> Result<Self, Self::Error> {
        match DAffine3::from_mat4(DMat4::from_cols_array(&numbers)) {
            _ if !is_affine(&numbers) => Err(NOT_AFFINE),
            place if place.matrix3.abs_diff_eq(glam::DMat3::ZERO, 0.0) => {
                Err("this matrix scales everything to nothing")
            }
            place => Ok(Self(place)),
        }
    }
}

/// Checks what has been made of the entry `name` of `file`.
fn checked<T: Field>(made: T, file: &Path, name: &str) -> Result<T, Problem> {
    let wrong =
        |fault: Fault| Problem::new(file, format!("as a scene's `{}`, {}", fault.path.join("."), fault.cause)).at(name);
    made.check().map_err(wrong).map(|()| made)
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
