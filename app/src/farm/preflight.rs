//! What shows of a job's failure before any scheduler has it, without loading the scene.

use std::path::{Path, PathBuf};

use shardlight_assets::pack::missing_files;
use shardlight_assets::scene::SceneFile;
use shardlight_assets::{Problem, did_you_mean, files};
use shardlight_components::authored::EntityData;

/// A missing file is only a warning, since the nodes may have it, or nothing may need it.
pub fn check(scene: &SceneFile, source: &Path, warnings: &mut Vec<Problem>) -> Result<(), Problem> {
    let missing =
        |file: PathBuf| Problem::new(source, format!("{} is missing, so tasks may fail", files::shown(&file)));
    warnings.extend(missing_files(scene.clone(), source).into_iter().map(missing));

    let may_bring_cameras = |own: &EntityData| {
        own.reference.is_some() || own.mesh.as_ref().is_some_and(|own| files::extension(&own.file).starts_with("gl"))
    };
    let Some(name) = scene.render.camera.as_ref().filter(|_| !scene.entities.values().any(may_bring_cameras)) else {
        return Ok(());
    };
    let cameras = || scene.entities.iter().filter(|own| own.1.camera.is_some()).map(|own| own.0.as_str());
    if cameras().any(|own| own == name || own.ends_with(&format!("/{name}"))) {
        return Ok(());
    }
    Err(Problem::new(source, format!("there is no camera `{name}`")).help(did_you_mean(name, cameras())))
}
