//! Plays a model's clip.

use bevy_ecs::prelude::*;
use glam::{DAffine3, DQuat, DVec4, Vec3, Vec4};
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::{Mesh, RenderSettings};
use shardlight_components::data::{Clip, Model, Property};

use super::Loaded;
use crate::Clock;
use crate::brood::{Owner, Rank};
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

impl Posed {
    /// The pose at a second of a clip, or else at rest.
    pub fn of(model: &Model, playing: Option<(&Clip, f32)>) -> Self {
        let mut poses: Vec<_> = model.nodes.iter().map(|node| node.rest.clone()).collect();
        for (track, second) in
            playing.iter().flat_map(|(clip, second)| clip.tracks.iter().map(move |track| (track, *second)))
        {
            let (pose, numbers) = (&mut poses[track.node], track.at(second));
            match track.property {
                Property::Translation => pose.translation = Vec3::from_slice(&numbers).as_dvec3(),
                Property::Rotation => {
                    pose.rotation = DQuat::from_vec4(Vec4::from_slice(&numbers).as_dvec4().normalize_or(DVec4::W))
                }
                Property::Scale => pose.scale = Vec3::from_slice(&numbers).as_dvec3(),
                _ => pose.weights = numbers,
            }
        }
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
    meshes: Query<(Entity, Ref<Mesh>, Ref<Loaded>, &Origin, &Rank, Option<&Posed>)>,
) -> Result<(), Problem> {
    let mut due: Vec<_> = meshes
        .iter()
        .filter(|(_, mesh, loaded, ..)| {
            redo.is_changed() || mesh.is_changed() || loaded.is_changed() || !loaded.model.clips.is_empty()
        })
        .collect();
    due.sort_by_key(|(.., rank, _)| *rank);
    for (entity, mesh, loaded, origin, _, old) in due {
        let (mesh, model) = (&*mesh, &loaded.model);
        let clip = chosen_clip(mesh, model);
        if let (Some(name), None) = (&mesh.clip, clip) {
            let help = did_you_mean(name, model.clips.iter().map(|clip| clip.name.as_str()));
            return Err(origin
                .problem(&["mesh", "clip"], format!("{} has no clip `{name}`", super::source_of(mesh)))
                .help(help));
        }
        // Frame 1 is the clip's second 0.
        let second = |clip: &Clip| {
            frames_played(mesh, clock.frame - 1.0, f64::from(clip.seconds()) * settings.fps) / settings.fps
        };
        put(
            &mut commands,
            entity,
            old,
            Posed::of(model, clip.filter(|_| mesh.play).map(|clip| (clip, second(clip) as f32))),
        );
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
