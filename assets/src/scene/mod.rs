//! The scene file.

mod locate;
mod overrides;
mod print;
mod read;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shardlight_components::authored::{EntityData, Fault, Field, Material, Note, RenderSettings};

pub use locate::problem_at;
pub use overrides::{Override, OverrideError};
pub(crate) use read::{explain, syntax_problem, without_position};

use crate::{Problem, files};

/// The version of the format that this program writes. It reads every earlier one.
pub const VERSION: u32 = 1;

/// A Shardlight scene.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "an object with `version` and `entities`")]
#[non_exhaustive]
pub struct SceneFile {
    /// Where a text editor finds this schema.
    #[serde(rename = "$schema", skip_serializing_if = "Option::is_none")]
    pub schema: Option<String>,
    /// The version of the format.
    pub version: u32,
    /// Free text for people.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<Note>,
    /// The picture to make.
    pub render: RenderSettings,
    /// Materials, by name.
    pub materials: IndexMap<String, Material>,
    /// Entities, by name.
    pub entities: IndexMap<String, EntityData>,
}

impl Default for SceneFile {
    fn default() -> Self {
        let (materials, entities) = Default::default();
        Self { schema: None, version: VERSION, note: None, render: RenderSettings::default(), materials, entities }
    }
}

impl Field for SceneFile {
    fn check_within(&self, _: &RangeInclusive<f64>) -> Result<(), Fault> {
        self.render.check().map_err(|fault| fault.under("render"))?;
        self.materials.check().map_err(|fault| fault.under("materials"))?;
        self.entities.check().map_err(|fault| fault.under("entities"))
    }

    fn visit_files(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        self.materials.visit_files(visit);
        self.entities.visit_files(visit);
    }
}

impl SceneFile {
    /// Reads and checks a scene. The files that it names are not opened, and their paths stay as written.
    pub fn read(file: &Path) -> Result<Self, Problem> {
        Self::parse(&files::read_text(file)?, file)
    }

    /// The text of the file. Equal scenes give equal text.
    pub fn to_text(&self) -> Result<String, serde_json::Error> {
        serde_json::to_value(self).map(|value| print::pretty(&value))
    }

    /// Writes the scene, with its paths as they are. One that could not be read back is refused.
    pub fn write(&self, file: &Path) -> Result<(), Problem> {
        self.check().map_err(|fault| {
            Problem::new(file, format!("cannot write it: {}", fault.cause)).at(fault.path.join("."))
        })?;
        files::write(file, |out| std::io::Write::write_all(out, self.to_text()?.as_bytes()))
    }

    /// Rewrites relative paths for a move of the file from the folder `from` to the folder `to`. In overrides, which
    /// have no types, any text that names an existing file counts as a path.
    pub fn rebase(&mut self, from: &Path, to: &Path) {
        let mut rebase = |path: &mut PathBuf| {
            if !path.is_absolute() {
                *path = files::relative_to(to, &files::find(from, path));
            }
        };
        self.visit_files(&mut rebase);
        self.visit_overriding_files(from, &mut rebase);
    }

    /// Visits each text in an override that names a file, a series or a folder of Ptex from `folder`.
    pub(crate) fn visit_overriding_files(&mut self, folder: &Path, visit: &mut dyn FnMut(&mut PathBuf)) {
        let references = self.entities.values_mut().filter_map(|entity| entity.reference.as_mut());
        let mut values: Vec<_> = references.flat_map(|reference| reference.overrides.values_mut()).collect();
        while let Some(value) = values.pop() {
            match value {
                serde_json::Value::Object(object) => values.extend(object.values_mut()),
                serde_json::Value::String(text) => {
                    let (path, mut name) = (files::find(folder, Path::new(text)), PathBuf::from(&text));
                    let has_ptex = || files::list(&path).is_ok_and(|all| all.iter().any(|own| own.ends_with(".ptx")));
                    if path.is_file()
                        || crate::sequence::Pattern::of(&path).is_some_and(|pattern| pattern.frames().is_ok())
                        || (!text.is_empty() && has_ptex())
                    {
                        visit(&mut name);
                        *text = name.to_string_lossy().into_owned();
                    }
                }
                _ => {}
            }
        }
    }
}

/// The JSON Schema of the scene file.
pub fn schema() -> String {
    print::pretty(schemars::schema_for!(SceneFile).as_value())
}
