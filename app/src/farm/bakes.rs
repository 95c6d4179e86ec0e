//! The files that a scene needs to have been baked before its frames.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use shardlight_assets::farm::{Bake, BakeKind};
use shardlight_assets::scene::SceneFile;
use shardlight_assets::{Problem, files};
use shardlight_components::authored::{EntityData, Resolution};
use shardlight_systems::Stage;
use shardlight_systems::crowd::Crowds;
use shardlight_systems::dynamics::Simulating;
use shardlight_systems::facade::Capturing;

/// The simulation of an entity, if it can have one.
pub fn cache_of(data: &mut EntityData) -> Option<&mut Option<PathBuf>> {
    let of_fur = data.fur.as_mut().and_then(|own| Some(&mut own.dynamics.as_mut()?.cache));
    of_fur.or(data.cloth.as_mut().map(|own| &mut own.cache)).or(data.crowd.as_mut().map(|own| &mut own.dynamics.cache))
}

/// Those that the scene's own entities both read and can make, in their order. What is costly and has no file is a warning.
pub fn of(scene: &SceneFile, source: &Path, warnings: &mut Vec<Problem>) -> Vec<Bake> {
    let mut bakes = Vec::new();
    for (entity, data) in &scene.entities {
        let has_body = data.mesh.is_some() || data.kit.is_some();
        let cache = data.cache.as_ref().filter(|own| has_body && own.show != Resolution::Live);
        let crowd = data.crowd.as_ref().filter(|own| !own.groups.is_empty() || own.scatter.is_some());
        let motion = crowd.filter(|own| own.motion.is_some() || own.scatter.is_none()).map(|own| own.motion.clone());
        let simulation =
            cache_of(&mut data.clone()).map(Option::take).filter(|own| own.is_some() || data.crowd.is_none());
        let all = [
            (BakeKind::Cache, "file", cache.map(|own| Some(own.file.clone()))),
            (BakeKind::Motion, "motion", motion),
            (BakeKind::Simulation, "cache", simulation),
            (
                BakeKind::Facade,
                "file",
                data.facade.as_ref().filter(|own| !own.set.is_empty()).map(|own| own.file.clone()),
            ),
        ];
        for (kind, key, file) in all {
            match file {
                Some(Some(name)) => bakes.push(Bake {
                    kind,
                    entity: entity.clone(),
                    file: files::find(files::folder_of(source), &name),
                }),
                Some(None) => warnings.push(
                    Problem::new(source, format!("it has no `{key}`, so each task works it out again"))
                        .at(format!("entities.{entity}")),
                ),
                None => {}
            }
        }
    }
    bakes.sort_by_key(|own| own.kind);
    bakes
}

/// Makes `bakes`, which are all of one kind, since caches and simulations are made side by side. Caches cover `frames`.
pub fn make(
    stage: &mut Stage,
    bakes: &[&Bake],
    [first, last]: [i32; 2],
    progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
) -> Result<(), Problem> {
    let (names, still) = (Vec::from_iter(bakes.iter().map(|own| (own.entity.clone(), None))), stage.settings().frame);
    let share = |frame: i32| (f64::from(frame) - f64::from(first) + 1.0) / (f64::from(last.abs_diff(first)) + 1.0);
    let mut each = names.iter().map(|own| Some(own.0.as_str()));
    match bakes.first().map(|own| own.kind) {
        Some(BakeKind::Cache) => stage.publish(&names, first..=last, |frame| progress(share(frame))).map(drop),
        Some(BakeKind::Motion) => {
            each.try_for_each(|name| stage.simulate(name, None, None, &mut |_, frame| progress(share(frame))).map(drop))
        }
        Some(BakeKind::Simulation) => stage.bake_simulations(&names, progress).map(drop),
        Some(BakeKind::Facade) => each.try_for_each(|name| stage.capture(name, None, still, progress).map(drop)),
        None => Ok(()),
    }
}
