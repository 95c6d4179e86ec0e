//! The model that a rig deforms: the entity's own, or one with other joints and computed weights.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};
use shardlight_components::authored::{FormMode, Joint, Rig};
use shardlight_components::data::{Attribute, Model, ModelMesh, NO_INDEX, Node, Skin, SkinWeights, TriangleMesh};

use super::blob::Blob;
use super::kit::Creature;
use super::skeleton::Skeleton;
use super::{Misfit, bind};
use crate::model::parts_at_rest;

pub(crate) struct Body {
    pub model: Arc<Model>,
    pub skeleton: Skeleton,
    /// For each part that was bound here, the vertex in the file that each of its vertices is.
    pub sources: Vec<Vec<u32>>,
}

/// The nodes, the one skin and the clips of `source`, without its geometry.
fn bare(source: &Model) -> Model {
    let (mut model, mut skin) = (Model::default(), Skin::default());
    (model.nodes, model.clips) = (source.nodes.clone(), source.clips.clone());
    model.nodes.iter_mut().for_each(|node| (node.mesh, node.skin, node.instances) = (None, None, None));
    skin.joints = Skeleton::of(source).joints.into_iter().map(|node| (node, DAffine3::IDENTITY)).collect();
    model.skins.push(skin);
    model
}

/// Adds and moves joints. Returns how far each node has moved within its parent.
fn edit_joints(model: &mut Model, rig: &Rig) -> Result<Vec<DVec3>, Misfit> {
    let before = Skeleton::of(model);
    let mut parents_first = Vec::from_iter(&rig.joints);
    let above = |joint: &&Joint| rig.joints.get(joint.parent.as_ref()?);
    parents_first
        .sort_by_cached_key(|(_, joint)| std::iter::successors(Some(*joint), above).take(rig.joints.len()).count());
    for (name, joint) in parents_first {
        let (skeleton, keys) = (Skeleton::of(model), ["rig", "joints", name, "parent"]);
        let parent = joint.parent.as_ref().map(|parent| skeleton.joint(parent, &keys)).transpose()?;
        let known = skeleton.joints.iter().copied().find(|&node| skeleton.names[node] == *name);
        if known.is_some_and(|node| parent.is_some() && skeleton.parents[node] != parent) {
            return Err(Misfit::new(&keys, "this joint exists, and keeps its parent"));
        }
        if known.is_none() && joint.at.is_none() && !before.joints.is_empty() && parent.is_none() {
            return Err(skeleton
                .joint(name, &keys[..3])
                .err()
                .unwrap_or(Misfit::new(&keys[..3], "a new joint needs `at`")));
        }
        let node = known.unwrap_or_else(|| {
            let mut node = Node::default();
            (node.name, node.parent) = (name.clone(), parent);
            model.nodes.push(node);
            model.skins[0].joints.push((model.nodes.len() - 1, DAffine3::IDENTITY));
            model.nodes.len() - 1
        });
        if let Some(at) = joint.at {
            let skeleton = Skeleton::of(model);
            let (mut posture, offset) = (skeleton.posture(skeleton.rest.clone()), at.get() - skeleton.rest_place(node));
            posture.shift(node, offset);
            skeleton.children[node].iter().for_each(|&child| posture.shift(child, -offset));
            model.nodes.iter_mut().zip(posture.locals).for_each(|(node, pose)| (node.rest, node.matrix) = (pose, None));
        }
    }
    let after = Skeleton::of(model).rest;
    Ok(after
        .iter()
        .enumerate()
        .map(|(node, own)| before.rest.get(node).map_or(DVec3::ZERO, |old| own.translation - old.translation))
        .collect())
}

/// `mesh` with a normal of its own for each vertex, and the old number of each vertex. Copies come after the others.
fn with_vertex_normals(mesh: &Arc<TriangleMesh>) -> (Arc<TriangleMesh>, Vec<u32>) {
    let mut sources: Vec<_> = (0..mesh.positions.len() as u32).collect();
    let Some(normals) =
        mesh.normals.as_ref().filter(|own| own.indices != mesh.triangles || own.values.len() != sources.len())
    else {
        return (mesh.clone(), sources);
    };
    let (mut chosen, mut copies) = (vec![None; sources.len()], HashMap::new());
    let mut corner = |vertex: u32, normal: u32| match *chosen[vertex as usize].get_or_insert(normal) == normal {
        true => vertex,
        false => *copies.entry((vertex, normal)).or_insert_with(|| {
            sources.push(vertex);
            chosen.push(Some(normal));
            sources.len() as u32 - 1
        }),
    };
    let triangles = mesh
        .triangles
        .iter()
        .zip(normals.indices.iter())
        .map(|(own, normals)| [0, 1, 2].map(|at| corner(own[at], normals[at])));
    let mut split = TriangleMesh::clone(mesh);
    split.triangles = triangles.collect();
    split.positions = sources.iter().map(|&vertex| mesh.positions[vertex as usize]).collect();
    let values = chosen
        .iter()
        .map(|normal| normals.values.get(normal.unwrap_or(NO_INDEX) as usize).copied().unwrap_or_default());
    (split.normals, split.tangents) =
        (Some(Attribute { values: values.collect(), indices: split.triangles.clone() }), None);
    (Arc::new(split), sources)
}

/// Each part of `geometry`, as it rests, in the model's space.
fn flattened(geometry: &Model) -> Vec<(String, ModelMesh, Vec<u32>)> {
    let owners = geometry.nodes.iter().filter_map(|node| Some(&geometry.meshes[node.mesh?]));
    let flatten = |(part, own): (crate::Part, &ModelMesh)| {
        let (place, mut own) = (part.entity_from_part.as_affine3a(), own.clone());
        let is_placed = part.entity_from_part == DAffine3::IDENTITY;
        let sources;
        (own.mesh, sources) =
            with_vertex_normals(&if is_placed { part.mesh } else { Arc::new(part.mesh.transformed(&place)) });
        for target in &mut own.targets {
            target.positions.iter_mut().for_each(|offset: &mut Vec3| *offset = place.transform_vector3(*offset));
            target
                .normals
                .iter_mut()
                .for_each(|offset| *offset = place.transform_vector3(*offset).normalize_or_zero() * offset.length());
        }
        (part.name, own, sources)
    };
    parts_at_rest(geometry).0.into_iter().zip(owners).map(flatten).collect()
}

/// A bone from each joint to each of its children. One without children gets a stub that goes on from its parent.
fn bones(skeleton: &Skeleton, binds: impl Fn(usize) -> bool) -> Vec<Blob> {
    let of_joint = |&joint: &usize| {
        let place = skeleton.rest_place(joint);
        let mut ends: Vec<_> = skeleton.children[joint].iter().map(|&child| skeleton.rest_place(child)).collect();
        if ends.is_empty() {
            ends.push(place.lerp(skeleton.parents[joint].map_or(place, |parent| skeleton.rest_place(parent)), -0.5));
        }
        // It stops just short, so that what lies beyond a joint belongs to that joint.
        ends.into_iter().map(move |end| Blob::bone(joint, [place, place.lerp(end, 0.98)]))
    };
    skeleton.joints.iter().filter(|&&joint| binds(joint)).flat_map(of_joint).collect()
}

/// The nodes that `model`'s own weights use. Others, such as the targets of limbs, hold no skin.
pub(super) fn weighted_nodes(model: &Model) -> Vec<bool> {
    let mut is_weighted = vec![false; model.nodes.len()];
    for (own, skin) in model.nodes.iter().filter_map(|node| Some((&model.meshes[node.mesh?], &model.skins[node.skin?])))
    {
        for (joint, _) in own
            .weights
            .iter()
            .flatten()
            .flat_map(|set| set.joints.into_iter().zip(set.weights))
            .filter(|own| own.1 > 0.0)
        {
            is_weighted[skin.joints[usize::from(joint)].0] = true;
        }
    }
    is_weighted
}

/// The weights that the file gives the vertices `sources` of its `node`, on the joints of `skeleton`. A prop that hangs
/// from a joint is always given, since it is rigid, and a painted skin only if it `keeps_paint`.
fn given_weights(
    file: &Model,
    node: usize,
    sources: &[u32],
    skeleton: &Skeleton,
    keeps_paint: bool,
) -> Option<Vec<Vec<SkinWeights>>> {
    let (own, number) = (&file.nodes[node], |node: usize| Some(skeleton.joints.binary_search(&node).ok()? as u16));
    let Some(skin) = own.skin else {
        let joint = skeleton.upward(node).filter(|_| !file.skins.is_empty()).find_map(number)?;
        return Some(vec![vec![
            SkinWeights { joints: [joint, 0, 0, 0], weights: [1.0, 0.0, 0.0, 0.0] };
            sources.len()
        ]]);
    };
    let renumbered = |SkinWeights { joints, weights }| {
        let joints = joints
            .map(|joint| file.skins[skin].joints.get(usize::from(joint)).and_then(|own| number(own.0)).unwrap_or(0));
        SkinWeights { joints, weights }
    };
    let sets = file.meshes[own.mesh?].weights.iter();
    keeps_paint
        .then(|| sets.map(|set| sources.iter().map(|&vertex| renumbered(set[vertex as usize])).collect()).collect())
}

/// `given`, of which the joints from `first_new` on take the share that they have in `computed`.
fn with_new_joints(
    mut given: Vec<Vec<SkinWeights>>,
    mut computed: Vec<SkinWeights>,
    first_new: usize,
) -> Vec<Vec<SkinWeights>> {
    for (vertex, own) in computed.iter_mut().enumerate() {
        (0..4).filter(|&rank| usize::from(own.joints[rank]) < first_new).for_each(|rank| own.weights[rank] = 0.0);
        let left = (1.0 - own.weights.iter().sum::<f32>()).max(0.0);
        given.iter_mut().flat_map(|set| &mut set[vertex].weights).for_each(|weight| *weight *= left);
    }
    given.push(computed);
    given
}

impl Body {
    /// `file` is the entity's model, and `other` that of `rig.skeleton`.
    pub fn new(
        file: Option<&Arc<Model>>,
        creature: Option<&Creature>,
        other: Option<&Model>,
        rig: &Rig,
        has_face: bool,
    ) -> Result<Self, Misfit> {
        let is_new = creature.is_some() || other.is_some() || rig.rebind || !rig.joints.is_empty();
        // Morph targets need no skin, but all other layers of a face do.
        if let Some(model) =
            file.filter(|model| !is_new && (!model.skins.is_empty() || (!has_face && rig.muscles.is_empty())))
        {
            return Ok(Self { skeleton: Skeleton::of(model), model: model.clone(), sources: Vec::new() });
        }
        let empty = Model::default();
        let source = creature.map(|own| &own.frame).or(other).or(file.map(Arc::as_ref)).unwrap_or(&empty);
        let mut model = bare(source);
        let shifts = edit_joints(&mut model, rig)?;
        if model.skins[0].joints.is_empty() {
            model.skins[0].joints.push((model.nodes.len(), DAffine3::IDENTITY));
            model.nodes.push(Node::default());
            model.nodes.last_mut().into_iter().for_each(|root| root.name = "root".into());
        }
        if model.skins[0].joints.len() > usize::from(u16::MAX) {
            return Err(Misfit::new(&["rig"], "a skin can follow 65,535 joints"));
        }
        let skeleton = Skeleton::of(&model);
        model.skins[0].joints = skeleton.joints.iter().map(|&node| (node, skeleton.at_rest[node].inverse())).collect();

        let falloff =
            |node: usize| rig.joints.get(&skeleton.names[node]).and_then(|own| own.falloff).unwrap_or(rig.falloff);
        let is_off = |node: usize| rig.joints.get(&skeleton.names[node]).is_some_and(|own| own.falloff == Some(0.0));
        let mut is_weighted = weighted_nodes(source);
        let blobs = creature.iter().flat_map(|own| &own.blobs).filter(|blob| blob.mode == FormMode::Add);
        blobs.clone().for_each(|blob| is_weighted[blob.joint] = true);
        let holds_skin =
            |node: usize| !is_off(node) && (is_weighted.get(node) != Some(&false) || !is_weighted.contains(&true));
        let mut bones =
            match creature.is_some() && file.is_none() && rig.joints.values().all(|joint| joint.at.is_none()) {
                true => blobs.filter(|blob| holds_skin(blob.joint)).cloned().collect(),
                false => bones(&skeleton, holds_skin),
            };
        bones.iter_mut().for_each(|bone| bone.joint = skeleton.joints.binary_search(&bone.joint).unwrap_or(0));
        let falloffs: Vec<_> = skeleton.joints.iter().map(|&node| falloff(node)).collect();

        model.materials = file.iter().flat_map(|file| file.materials.clone()).collect();
        let (mut parts, mut sources) = (file.map_or_else(Vec::new, |file| flattened(file)), Vec::new());
        for (name, mut own) in creature.iter().flat_map(|own| own.meshes(file.is_none())) {
            own.materials.iter_mut().for_each(|index| *index += model.materials.len());
            let count = own.mesh.positions.len() as u32;
            parts.push((name, own, (0..count).collect()));
        }
        let from_file =
            file.iter().flat_map(|file| file.nodes.iter().enumerate()).filter(|(_, node)| node.mesh.is_some());
        let (from_file, first_new) = (
            Vec::from_iter(from_file.map(|(node, _)| node)),
            skeleton.joints.partition_point(|&node| node < source.nodes.len()),
        );
        let (has_own_joints, is_moved) =
            (creature.is_none() && other.is_none(), shifts.iter().any(|shift| *shift != DVec3::ZERO));
        let keeps_paint = !rig.rebind
            && !is_moved
            && skeleton.joints[..first_new].iter().all(|&node| !rig.joints.contains_key(&skeleton.names[node]));
        for (index, (name, mut own, own_sources)) in parts.into_iter().enumerate() {
            if index < from_file.len() || own.weights.is_empty() {
                let computed = || bind::weights(&own.mesh, &bones, &falloffs);
                let given = from_file
                    .get(index)
                    .filter(|_| has_own_joints)
                    .and_then(|&node| given_weights(source, node, &own_sources, &skeleton, keeps_paint));
                own.weights = match given {
                    Some(given) if first_new == skeleton.joints.len() => given,
                    Some(given) => with_new_joints(given, computed(), first_new),
                    None => vec![computed()],
                };
            }
            let mut node = Node::default();
            (node.name, node.mesh, node.skin) = (name, Some(model.meshes.len()), Some(0));
            model.nodes.push(node);
            model.meshes.push(own);
            sources.push(own_sources);
        }
        model.materials.extend(creature.iter().flat_map(|_| Creature::materials()));
        let mut skeleton = Skeleton::of(&model);
        skeleton.shifts[..shifts.len()].copy_from_slice(&shifts);
        if let Some(creature) = creature.filter(|_| is_moved) {
            model.clips = creature.cycles(&skeleton);
        }
        Ok(Self { model: Arc::new(model), skeleton, sources })
    }
}
