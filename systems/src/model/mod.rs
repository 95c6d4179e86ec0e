//! Meshes from files: loading them, playing their clips and sequences, and deforming them.

mod deform;
mod load;
mod pose;
mod skin;

use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use glam::{Affine3A, DAffine3, DVec3};
use shardlight_components::authored::Mesh;
use shardlight_components::data::{Surface, TriangleMesh};

pub(crate) use deform::{deform_models, parts_at_rest, parts_in_pose};
pub(crate) use load::{Loaded, Shared};
pub(crate) use pose::{FollowsNode, Posed, check_clip, chosen_clip, clip_second};
pub(crate) use skin::{blends, skinned};

use crate::report::report;
use crate::schedule::Resolving;
use crate::{FrameSchedule, FrameSet};

pub(crate) fn plugin(app: &mut App) {
    let load = load::load_models.pipe(report).run_if(load::models_are_due);
    let resolve = (unload, load, load::spawn_cameras_and_lights.pipe(report)).chain();
    let animate = (pose::pose_models.pipe(report), pose::follow_nodes).chain();
    app.add_systems(
        FrameSchedule,
        (
            resolve.in_set(Resolving::Models),
            animate.in_set(FrameSet::Animate).in_set(Posing).before(crate::hierarchy::propagate_transforms),
            deform_models.in_set(FrameSet::Deform),
        ),
    );
}

/// Poses the models that are no characters, and moves what follows any node.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Posing;

/// The geometry of an entity at the current frame.
#[derive(Component, Clone, Debug, Default)]
pub struct Parts(pub Vec<Part>);

/// One placed mesh of an entity.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part {
    /// The name of its node in the file.
    pub name: String,
    /// The mesh as it is now.
    pub mesh: Arc<TriangleMesh>,
    /// The mesh before any deformation.
    pub undeformed: Arc<TriangleMesh>,
    /// Where it is.
    pub entity_from_part: DAffine3,
    /// Where it is drawn inside that, if not just once.
    pub copies: Option<Arc<[Affine3A]>>,
    /// The file's material for each slot, with its name.
    pub materials: Vec<(String, Arc<Surface>)>,
}

impl Part {
    /// A mesh that lies in its entity as it is.
    pub(crate) fn plain(mesh: Arc<TriangleMesh>) -> Self {
        Self {
            name: String::new(),
            undeformed: mesh.clone(),
            mesh,
            entity_from_part: DAffine3::IDENTITY,
            copies: None,
            materials: Vec::new(),
        }
    }

    /// The vertices, in the entity's space.
    pub fn points(&self) -> impl Iterator<Item = DVec3> + Clone {
        self.mesh.positions.iter().map(|position| self.entity_from_part.transform_point3(position.as_dvec3()))
    }
}

/// What a message calls the geometry of `mesh`.
pub(crate) fn source_of(mesh: &Mesh) -> String {
    mesh.primitive.map_or_else(|| mesh.file.display().to_string(), |_| "the primitive".into())
}

fn unload(mut commands: Commands, stale: Query<Entity, (With<Loaded>, Without<Mesh>)>) {
    for entity in &stale {
        commands.entity(entity).remove::<(Loaded, pose::Posed, Parts)>();
    }
}
