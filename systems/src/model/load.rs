//! Loads the files that the frame needs, and gives their cameras and lights entities.

use std::path::PathBuf;

use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use shardlight_assets::Problem;
use shardlight_assets::sequence::Pattern;
use shardlight_components::authored::{EntityName, Mesh, Shard};
use shardlight_components::data::Model;

use super::pose::{FollowsNode, frames_played};
use crate::brood::{Broods, Rank, child_of, distinct};
use crate::library::{Found, Library, ModelKey};
use crate::report::{Origin, Report};
use crate::schedule::{Redo, put};
use crate::{Clock, Same};

/// A loaded model.
pub(crate) type Shared = Same<Model>;

/// The files of an entity's mesh.
#[derive(Component, Clone, Debug, PartialEq)]
pub(crate) struct Loaded {
    /// The model, or the first of a sequence.
    pub model: Shared,
    /// In a sequence, the files before and after the frame, and how far the frame is from one to the other.
    pub between: Option<([Shared; 2], f32)>,
    /// How many frames the sequence spans.
    pub sequence_frames: Option<u32>,
    /// The shard's `rest` file.
    pub rest: Option<Shared>,
}

/// The files of a sequence on either side of the frame, and the share of the way between them.
fn neighbours(mesh: &Mesh, pattern: &Pattern, frames: &[i32], frame: f64) -> ([PathBuf; 2], f32) {
    let [first, last] = [frames[0], frames[frames.len() - 1]].map(f64::from);
    let at = first + frames_played(mesh, frame - first, last - first + 1.0);
    let after = frames.partition_point(|&own| f64::from(own) < at).min(frames.len() - 1);
    let before = if f64::from(frames[after]) > at { after.saturating_sub(1) } else { after };
    let amount = if before == after {
        0.0
    } else {
        (at - f64::from(frames[before])) / (f64::from(frames[after]) - f64::from(frames[before]))
    };
    ([before, after].map(|index| pattern.file(frames[index])), amount as f32)
}

/// Whether the models that the frame needs may differ from those of the last one.
pub(super) fn models_are_due(
    (clock, redo): (Res<Clock>, Res<Redo>),
    changed: Query<(), Or<(Changed<Mesh>, Changed<Shard>)>>,
    (meshes, shards): (Query<&Loaded, With<Mesh>>, Query<(), With<Shard>>),
    mut last_counts: Local<[usize; 2]>,
) -> bool {
    let counts = [meshes.iter().len(), shards.iter().len()];
    std::mem::replace(&mut *last_counts, counts) != counts
        || redo.is_changed()
        || !changed.is_empty()
        || (clock.is_changed() && meshes.iter().any(|loaded| loaded.between.is_some()))
}

pub(super) fn load_models(
    mut commands: Commands,
    clock: Res<Clock>,
    mut library: ResMut<Library>,
    mut report: ResMut<Report>,
    meshes: Query<(Entity, &Mesh, &Origin, &Rank, Option<&Shard>, Option<&Loaded>)>,
) -> Result<(), Problem> {
    const FILE: [&str; 2] = ["mesh", "file"];
    const REST: [&str; 2] = ["shard", "rest"];
    let (mut wanted, mut plans) = (IndexMap::new(), Vec::new());
    for (entity, mesh, origin, _, shard, old) in meshes.iter().sort::<&Rank>() {
        let (first, between, sequence_frames) = match mesh.primitive {
            Some(primitive) => (ModelKey::Primitive(primitive), None, None),
            None => match library.find(origin, &mesh.file).map_err(|problem| origin.led_to(&FILE, problem))? {
                Found::File(file) => (ModelKey::File(file), None, None),
                Found::Series(pattern, frames) => {
                    let span = frames[0].abs_diff(frames[frames.len() - 1]).saturating_add(1);
                    let (files, amount) = neighbours(mesh, &pattern, &frames, clock.frame);
                    (ModelKey::File(pattern.file(frames[0])), Some((files.map(ModelKey::File), amount)), Some(span))
                }
            },
        };
        let rest = shard.and_then(|shard| shard.rest.as_ref()).map(|rest| library.find_one(origin, rest));
        let rest = rest.transpose().map_err(|problem| origin.led_to(&REST, problem))?.map(ModelKey::File);
        let own = between.iter().flat_map(|(keys, _)| keys).chain([&first]).map(|key| (key, FILE));
        for (key, keys) in own.chain(rest.iter().map(|key| (key, REST))) {
            wanted.entry(key.clone()).or_insert_with(|| (origin, keys.map(String::from).into()));
        }
        plans.push((entity, old, first, between, sequence_frames, rest));
    }
    library.models.stock(&wanted, &mut report, ModelKey::load)?;

    let shared = |key: ModelKey| Same(library.models.get(&key).unwrap_or_default());
    for (entity, old, first, between, sequence_frames, rest) in plans {
        let between = between.map(|(keys, amount)| (keys.map(shared), amount));
        let loaded = Loaded { model: shared(first), between, sequence_frames, rest: rest.map(shared) };
        put(&mut commands, entity, old, loaded);
    }
    Ok(())
}

pub(crate) fn spawn_cameras_and_lights(
    mut commands: Commands,
    mut broods: Local<Broods<Shared>>,
    owners: Query<((Entity, &EntityName, &Origin, &Rank), &Loaded)>,
) -> Result<(), Problem> {
    for (owner, Loaded { model, .. }) in &owners {
        let nodes: Vec<_> =
            model.nodes.iter().enumerate().filter(|(_, node)| node.camera.is_some() || node.light.is_some()).collect();
        if nodes.is_empty() {
            continue;
        }
        broods.keep(&mut commands, owner, model.clone(), |commands| {
            let names = distinct(nodes.iter().map(|(_, node)| node.name.as_str()));
            let spawn = |(name, &(index, node)): (&String, &(usize, &shardlight_components::data::Node))| {
                let mut entity = commands.spawn((child_of(owner, name, index), FollowsNode(index)));
                if let Some(camera) = &node.camera {
                    entity.insert(camera.clone());
                }
                if let Some(light) = &node.light {
                    entity.insert(light.clone());
                }
                entity.id()
            };
            Ok(names.iter().zip(&nodes).map(spawn).collect())
        })?;
    }
    broods.sweep(&mut commands);
    Ok(())
}
