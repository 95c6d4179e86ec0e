//! Errors and warnings, and where in which file an entity or a material was written.

use std::path::Path;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use indexmap::IndexSet;
use shardlight_assets::scene::problem_at;
use shardlight_assets::{Problem, files};

#[derive(Resource, Default)]
pub(crate) struct Report {
    /// The first error of this frame.
    pub error: Option<Problem>,
    /// Every warning since the scene was opened, once.
    pub warnings: IndexSet<Problem>,
}

/// Ends a system that can fail: `system.pipe(report)`.
pub(crate) fn report(In(outcome): In<Result<(), Problem>>, mut report: ResMut<Report>) {
    if let Err(problem) = outcome {
        report.error.get_or_insert(problem);
    }
}

/// Whether no system has failed in this frame.
pub(crate) fn is_sound(report: Res<Report>) -> bool {
    report.error.is_none()
}

/// The open scene's file, which relative paths start from.
#[derive(Resource, Clone)]
pub(crate) struct SceneSource(pub Arc<Path>);

/// The place in a scene file that an entity or a material comes from.
#[derive(Component, Clone, Debug, PartialEq)]
pub(crate) struct Origin {
    pub file: Arc<Path>,
    section: &'static str,
    key: String,
}

impl Origin {
    pub fn of_entity(file: &Arc<Path>, name: &str) -> Self {
        Self { file: file.clone(), section: "entities", key: name.into() }
    }

    pub fn of_material(file: &Arc<Path>, name: &str) -> Self {
        Self { file: file.clone(), section: "materials", key: name.into() }
    }

    /// That of the entity or the material, in its file.
    pub fn name(&self) -> &str {
        &self.key
    }

    pub fn folder(&self) -> &Path {
        files::folder_of(&self.file)
    }

    /// A problem with the value that `keys` lead to from here.
    pub fn problem(&self, keys: &[&str], cause: impl ToString) -> Problem {
        if shardlight_assets::is_model(&self.file) {
            return Problem::new(&self.file, cause);
        }
        problem_at(&self.file, &[&[self.section, self.key.as_str()], keys].concat(), cause)
    }

    /// `problem`, with the place that led to its file in front.
    pub fn led_to(&self, keys: &[impl AsRef<str>], problem: Problem) -> Problem {
        let keys = &Vec::from_iter(keys.iter().map(AsRef::as_ref));
        if problem.file() == &*self.file || self.file.is_dir() { problem } else { self.problem(keys, problem) }
    }
}
