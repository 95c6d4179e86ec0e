//! Divides a mesh from another tool into shards, by group or by connected piece.

use std::collections::HashMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use shardlight_assets::Problem;
use shardlight_components::authored::{EntityName, Shard, Split};
use shardlight_components::data::{ModelMesh, TriangleMesh};

use super::{Piece, Rest};
use crate::brood::{Broods, Owner, Rank, child_of, distinct};
use crate::joined::Sets;
use crate::model::{Loaded, Shared};
use crate::report::Origin;
use crate::schedule::Redo;
use crate::{Part, Parts};

/// Whether an entity's mesh is drawn as pieces, and not as itself.
pub(crate) fn is_split(shard: Option<&Shard>, has_mesh: bool) -> bool {
    has_mesh && shard.is_some_and(|shard| shard.split != Split::None)
}

/// The triangles of one of the owner's parts that make up a piece.
#[derive(Component)]
pub(crate) struct Selection {
    part: usize,
    triangles: Vec<u32>,
    undeformed: Arc<TriangleMesh>,
    /// For each vertex of `undeformed`, the part's vertex.
    vertices: Vec<u32>,
}

pub(crate) fn split_meshes(
    mut commands: Commands,
    mut broods: Local<Broods<(Shared, Split)>>,
    meshes: Query<((Entity, &EntityName, &Origin, &Rank), &Loaded, &Shard)>,
) -> Result<(), Problem> {
    for (owner, Loaded { model, .. }, shard) in meshes.iter().filter(|(.., shard)| is_split(Some(shard), true)) {
        broods.keep(&mut commands, owner, (model.clone(), shard.split), |commands| {
            let mut pieces = Vec::new();
            for (part, (node, own)) in
                model.nodes.iter().filter_map(|node| Some((node, &model.meshes[node.mesh?]))).enumerate()
            {
                let sets =
                    if shard.split == Split::Connected { connected(own) } else { grouped(&own.mesh, &node.name) };
                pieces.extend(sets.into_iter().map(|(name, triangles)| {
                    let (undeformed, vertices) = own.mesh.subset(&triangles);
                    (name, Selection { part, triangles, undeformed: Arc::new(undeformed), vertices })
                }));
            }
            // The model's cameras and lights are children of the same entity, and have their names already.
            let taken: Vec<_> = model
                .nodes
                .iter()
                .filter(|node| node.camera.is_some() || node.light.is_some())
                .map(|node| node.name.as_str())
                .collect();
            let digits = pieces.len().to_string().len();
            let name = |(number, (name, _)): (usize, &(String, _))| {
                if name.is_empty() { format!("piece{:0digits$}", number + 1) } else { name.clone() }
            };
            let names: Vec<_> = pieces.iter().enumerate().map(name).collect();
            let names = distinct(taken.iter().copied().chain(names.iter().map(String::as_str))).split_off(taken.len());
            let spawn = |((name, (_, selection)), number): ((String, (_, Selection)), usize)| {
                commands.spawn((child_of(owner, &name, number), Piece, selection)).id()
            };
            Ok(names.into_iter().zip(pieces).zip(model.nodes.len()..).map(spawn).collect())
        })?;
    }
    broods.sweep(&mut commands);
    Ok(())
}

/// The triangles of each group's name. A mesh without groups is one, called `whole`.
fn grouped(mesh: &TriangleMesh, whole: &str) -> Vec<(String, Vec<u32>)> {
    let mut sets: IndexMap<String, Vec<u32>> = IndexMap::new();
    for group in mesh.groups.iter() {
        sets.entry(group.name.clone()).or_default().extend(group.triangles.clone());
    }
    if sets.is_empty() && !mesh.triangles.is_empty() {
        sets.insert(whole.into(), (0..mesh.triangles.len() as u32).collect());
    }
    sets.into_iter().collect()
}

/// The triangles of each set that shares vertices, without names.
fn connected(own: &ModelMesh) -> Vec<(String, Vec<u32>)> {
    let mut joined = Sets::new(own.mesh.positions.len());
    if own.split_at_seams {
        // Copies of a vertex lie together and move together. Touching shards lie together too, but move apart.
        let mut first = HashMap::new();
        for (vertex, position) in own.mesh.positions.iter().enumerate() {
            let offsets = own.targets.iter().filter_map(|target| target.positions.get(vertex));
            let places = offsets.chain([position]).flat_map(|point| point.to_array().map(|x| (x + 0.0).to_bits()));
            let joints = own.weights.iter().flat_map(|set| {
                set[vertex].joints.map(u32::from).into_iter().chain(set[vertex].weights.map(f32::to_bits))
            });
            joined.join(vertex as u32, *first.entry(places.chain(joints).collect::<Vec<_>>()).or_insert(vertex as u32));
        }
    }
    joined.join_corners(&own.mesh.triangles);
    let mut sets: IndexMap<u32, Vec<u32>> = IndexMap::new();
    for (triangle, corners) in (0..).zip(own.mesh.triangles.iter()) {
        sets.entry(joined.root(corners[0])).or_default().push(triangle);
    }
    sets.into_values().map(|triangles| (String::new(), triangles)).collect()
}

/// Gives each piece its share of the owner's posed mesh and rest pose.
pub(super) fn cut_pieces(
    mut commands: Commands,
    redo: Res<Redo>,
    pieces: Query<(Entity, &Selection, &Owner, Has<Parts>)>,
    owners: Query<(Ref<Parts>, Ref<Rest>, &Origin)>,
) -> Result<(), Problem> {
    for (entity, selection, owner, is_cut) in &pieces {
        let Ok((parts, rest, origin)) = owners.get(owner.0) else { continue };
        let Some(whole) = parts.0.get(selection.part) else { continue };
        if whole.mesh.triangles.len() != whole.undeformed.triangles.len() {
            return Err(
                origin.problem(&["shard", "split"], "a sequence that is split needs the same faces in every frame")
            );
        }
        if is_cut && !redo.is_changed() && !parts.is_changed() && !rest.is_changed() {
            continue;
        }
        let (mesh, vertices) = match Arc::ptr_eq(&whole.mesh, &whole.undeformed) {
            true => (selection.undeformed.clone(), selection.vertices.clone()),
            false => {
                let (mesh, vertices) = whole.mesh.subset(&selection.triangles);
                (Arc::new(mesh), vertices)
            }
        };
        let start: usize = parts.0[..selection.part].iter().map(|part| part.mesh.positions.len()).sum();
        let own_rest =
            Rest(vertices.iter().filter_map(|&vertex| rest.0.get(start + vertex as usize).copied()).collect());
        commands
            .entity(entity)
            .insert((Parts(vec![Part { mesh, undeformed: selection.undeformed.clone(), ..whole.clone() }]), own_rest));
    }
    Ok(())
}
