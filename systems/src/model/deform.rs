//! Makes a model's meshes for a pose: morph targets, then skinning; or the blend of two files of a sequence.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3A, DAffine3, Vec3};
use rayon::prelude::*;
use shardlight_components::authored::Skinning;
use shardlight_components::data::{Model, ModelMesh, Node, TriangleMesh};

use super::pose::Posed;
use super::skin::{blends, skinned};
use super::{Loaded, Part, Parts};
use crate::cache::Playing;
use crate::character::Rigged;

type Due = Or<(Changed<Loaded>, Changed<Posed>, Without<Parts>)>;

/// Deforms the skinned mesh of a node further. It is told the vertices before skinning, and what skinned each.
type Further<'a> = &'a dyn Fn(usize, &mut TriangleMesh, &[Vec3], &[Affine3A]);

pub(crate) fn deform_models(
    mut commands: Commands,
    changed: Query<(Entity, &Loaded, &Posed), (Due, Without<Rigged>, Without<Playing>)>,
) {
    let deform = |(entity, loaded, posed): (Entity, &Loaded, &Posed)| {
        let Some(([from, to], amount)) = &loaded.between else { return (entity, plainly(&loaded.model, posed)) };
        let (mut parts, first, next) = (parts_at_rest(from), parts_at_rest(&loaded.model), parts_at_rest(to));
        for ((part, first), next) in parts.0.iter_mut().zip(first.0).zip(next.0) {
            part.undeformed = first.undeformed;
            if *amount > 0.0 && part.mesh.positions.len() == next.mesh.positions.len() {
                part.mesh = Arc::new(blended(&part.mesh, &next.mesh, *amount));
            }
        }
        (entity, parts)
    };
    commands.insert_batch(changed.iter().collect::<Vec<_>>().into_par_iter().map(deform).collect::<Vec<_>>());
}

pub(crate) fn parts_at_rest(model: &Model) -> Parts {
    plainly(model, &Posed::of(model, None))
}

fn plainly(model: &Model, posed: &Posed) -> Parts {
    parts_in_pose(model, posed, Skinning::Linear, &|_, _, _, _| {})
}

pub(crate) fn parts_in_pose(model: &Model, posed: &Posed, skinning: Skinning, further: Further) -> Parts {
    let part = |(number, (node, (model_from_node, weights))): (usize, (&Node, &(DAffine3, Vec<f32>)))| {
        let own = &model.meshes[node.mesh?];
        let mut mesh = morphed(own, weights).map_or_else(|| own.mesh.clone(), Arc::new);
        if let Some(skin) = node.skin {
            let blends = blends(own, &model.skins[skin], |joint| posed.0[joint].0, skinning);
            let mut deformed = skinned(&mesh, &blends);
            further(number, &mut deformed, &mesh.positions, &blends);
            mesh = Arc::new(deformed);
        }
        Some(Part {
            name: node.name.clone(),
            mesh,
            undeformed: own.mesh.clone(),
            // Joints alone place a skinned mesh.
            entity_from_part: if node.skin.is_some() { DAffine3::IDENTITY } else { *model_from_node },
            copies: node.instances.clone(),
            materials: own.materials.iter().map(|&index| model.materials[index].clone()).collect(),
        })
    };
    Parts(model.nodes.iter().zip(&posed.0).enumerate().filter_map(part).collect())
}

fn blended(from: &TriangleMesh, to: &TriangleMesh, amount: f32) -> TriangleMesh {
    let mix = |from: &[Vec3], to: &[Vec3]| from.iter().zip(to).map(|(from, to)| from.lerp(*to, amount)).collect();
    let mut mesh = from.clone();
    mesh.positions = mix(&from.positions, &to.positions);
    if let Some((own, next)) = mesh.normals.as_mut().zip(to.normals.as_ref()) {
        match own.indices == next.indices && own.values.len() == next.values.len() {
            true => own.values = mix(&own.values, &next.values),
            false if amount > 0.5 && from.triangles == to.triangles => *own = next.clone(),
            false => {}
        }
    }
    mesh
}

/// `None` if no target has weight.
fn morphed(own: &ModelMesh, weights: &[f32]) -> Option<TriangleMesh> {
    let active: Vec<_> = own.targets.iter().zip(weights).filter(|(_, weight)| **weight != 0.0).collect();
    let moved = |values: &[Vec3], offsets: fn(&shardlight_components::data::MorphTarget) -> &[Vec3]| {
        let mut values = values.to_vec();
        for (target, weight) in &active {
            values.iter_mut().zip(offsets(target)).for_each(|(value, offset)| *value += *offset * **weight);
        }
        values.into()
    };
    (!active.is_empty()).then(|| {
        let mut mesh = TriangleMesh::clone(&own.mesh);
        mesh.positions = moved(&mesh.positions, |target| &target.positions);
        if let Some(normals) = &mut mesh.normals {
            normals.values = moved(&normals.values, |target| &target.normals);
        }
        mesh
    })
}
