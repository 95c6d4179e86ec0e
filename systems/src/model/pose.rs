//! Plays a model's clip.

use bevy_ecs::prelude::*;
use glam::DAffine3;
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::{Mesh, RenderSettings};
use shardlight_components::data::{Clip, Model};

use super::Loaded;
use crate::Clock;
use crate::brood::{Owner, Rank};
use crate::character::Rigged;
use crate::hierarchy::Driven;
use crate::report::Origin;
use crate::schedule::{Redo, put};

/// Each node's `model_from_node` and morph weights.
#[derive(Component, Clone, Debug, PartialEq)]
pub(crate) struct Posed(pub Vec<(DAffine3, Vec<f32>)>);

/// The node of the owner's model that this entity moves with.
#[derive(Component)]
pub(crate) struct FollowsNode(pub usize);

/// How far `mesh` has played something of `length` frames, `elapsed` frames after that would start undelayed.
pub(super) fn frames_played(mesh: &Mesh, elapsed: f64, length: f64) -> f64 {
    let played = if mesh.play { (elapsed - mesh.delay) * mesh.speed } else { 0.0 };
    if mesh.looped && length > 0.0 { played.rem_euclid(length) } else { played }
}

/// The clip that `mesh` plays, if it names one that exists or the model has any.
pub(crate) fn chosen_clip<'a>(mesh: &Mesh, model: &'a Model) -> Option<&'a Clip> {
    model.clips.iter().find(|clip| mesh.clip.as_ref().is_none_or(|name| *name == clip.name))
}

pub(crate) fn check_clip(mesh: &Mesh, model: &Model, origin: &Origin) -> Result<(), Problem> {
    let (Some(name), None) = (&mesh.clip, chosen_clip(mesh, model)) else { return Ok(()) };
    let help = did_you_mean(name, model.clips.iter().map(|clip| clip.name.as_str()));
    Err(origin.problem(&["mesh", "clip"], format!("{} has no clip `{name}`", super::source_of(mesh))).help(help))
}

/// The second of `clip` that `mesh` shows at `frame`. Frame 1 is the clip's second 0.
pub(crate) fn clip_second(mesh: &Mesh, clip: &Clip, frame: f64, fps: f64) -> f64 {
    frames_played(mesh, frame - 1.0, f64::from(clip.seconds()) * fps) / fps
}

impl Posed {
    /// The pose that `mesh` gives its `model` at `frame`.
    pub fn playing(mesh: &Mesh, model: &Model, frame: f64, fps: f64) -> Self {
        let clip = chosen_clip(mesh, model).filter(|_| mesh.play);
        Self::of(model, clip.map(|clip| (clip, clip_second(mesh, clip, frame, fps) as f32)))
    }

    /// The pose at a second of a clip, or else at rest.
    pub fn of(model: &Model, playing: Option<(&Clip, f32)>) -> Self {
        let mut poses: Vec<_> = model.nodes.iter().map(|node| node.rest.clone()).collect();
        playing.into_iter().for_each(|(clip, second)| clip.apply(second, &mut poses));
        let mut placed: Vec<(DAffine3, Vec<f32>)> = Vec::with_capacity(poses.len());
        for (node, pose) in model.nodes.iter().zip(poses) {
            let own = node.matrix.unwrap_or_else(|| {
                DAffine3::from_scale_rotation_translation(pose.scale, pose.rotation, pose.translation)
            });
            placed.push((node.parent.map_or(own, |parent| placed[parent].0 * own), pose.weights));
        }
        Self(placed)
    }
}

pub(crate) fn pose_models(
    mut commands: Commands,
    clock: Res<Clock>,
    settings: Res<RenderSettings>,
    redo: Res<Redo>,
    meshes: Query<(Entity, Ref<Mesh>, Ref<Loaded>, &Origin, &Rank, Option<&Posed>), Without<Rigged>>,
) -> Result<(), Problem> {
    let mut due: Vec<_> = meshes
        .iter()
        .filter(|(_, mesh, loaded, .., old)| {
            old.is_none()
                || redo.is_changed()
                || mesh.is_changed()
                || loaded.is_changed()
                || !loaded.model.clips.is_empty()
        })
        .collect();
    due.sort_by_key(|(.., rank, _)| *rank);
    for (entity, mesh, loaded, origin, _, old) in due {
        let (mesh, model) = (&*mesh, &loaded.model);
        check_clip(mesh, model, origin)?;
        put(&mut commands, entity, old, Posed::playing(mesh, model, clock.frame, settings.fps));
    }
    Ok(())
}

pub(super) fn follow_nodes(
    mut commands: Commands,
    followers: Query<(Entity, &FollowsNode, &Owner, Option<&Driven>)>,
    poses: Query<&Posed>,
) {
    for (entity, node, owner, old) in &followers {
        if let Some((model_from_node, _)) = poses.get(owner.0).ok().and_then(|posed| posed.0.get(node.0)) {
            put(&mut commands, entity, old, Driven(*model_from_node));
        }
    }
}
