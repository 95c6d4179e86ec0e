//! Makes a model's meshes for a pose: morph targets, then skinning; or the blend of two files of a sequence.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3A, DAffine3, Mat3A, Vec3};
use rayon::prelude::*;
use shardlight_components::data::{Model, ModelMesh, Skin, TriangleMesh};

use super::pose::Posed;
use super::{Loaded, Part, Parts};

pub(crate) fn deform_models(
    mut commands: Commands,
    changed: Query<(Entity, &Loaded, &Posed), Or<(Changed<Loaded>, Changed<Posed>)>>,
) {
    let deform = |(entity, loaded, posed): (Entity, &Loaded, &Posed)| {
        let Some(([from, to], amount)) = &loaded.between else { return (entity, parts_in_pose(&loaded.model, posed)) };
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
    parts_in_pose(model, &Posed::of(model, None))
}

fn parts_in_pose(model: &Model, posed: &Posed) -> Parts {
    let part = |(node, (model_from_node, weights)): (&shardlight_components::data::Node, &(DAffine3, Vec<f32>))| {
        let own = &model.meshes[node.mesh?];
        let mut mesh = morphed(own, weights).map_or_else(|| own.mesh.clone(), Arc::new);
        if let Some(skin) = node.skin {
            mesh = Arc::new(skinned(&mesh, own, &model.skins[skin], posed));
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
    Parts(model.nodes.iter().zip(&posed.0).filter_map(part).collect())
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

/// Linear blend skinning.
fn skinned(mesh: &TriangleMesh, own: &ModelMesh, skin: &Skin, posed: &Posed) -> TriangleMesh {
    let joints: Vec<_> =
        skin.joints.iter().map(|(node, joint_from_mesh)| (posed.0[*node].0 * *joint_from_mesh).as_affine3a()).collect();
    let blend = |vertex: usize| {
        let (mut sum, mut total) = (Affine3A::ZERO, 0.0);
        let influences = own.weights.iter().flat_map(|set| set[vertex].joints.into_iter().zip(set[vertex].weights));
        for (joint, weight) in influences.filter(|(_, weight)| *weight > 0.0) {
            let Affine3A { matrix3, translation } = joints[usize::from(joint)];
            (sum.matrix3, sum.translation, total) =
                (sum.matrix3 + matrix3 * weight, sum.translation + translation * weight, total + weight);
        }
        if total > 0.0 {
            Affine3A { matrix3: sum.matrix3 / total, translation: sum.translation / total }
        } else {
            Affine3A::IDENTITY
        }
    };
    let blends: Vec<_> = (0..mesh.positions.len()).map(blend).collect();
    let mut mesh = mesh.clone();
    mesh.positions =
        mesh.positions.iter().zip(&blends).map(|(position, blend)| blend.transform_point3(*position)).collect();
    if let Some(normals) = &mut mesh.normals {
        let turned = |(normal, blend): (&Vec3, &Affine3A)| {
            (Mat3A::transpose(&blend.matrix3.inverse()) * *normal).normalize_or_zero()
        };
        normals.values = normals.values.iter().zip(&blends).map(turned).collect();
    }
    if let Some(tangents) = &mut mesh.tangents {
        tangents.values = tangents
            .values
            .iter()
            .zip(&blends)
            .map(|(tangent, blend)| blend.transform_vector3(tangent.truncate()).extend(tangent.w))
            .collect();
    }
    mesh
}
