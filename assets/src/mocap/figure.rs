//! A model for a bare skeleton, with a double pyramid along each bone, so that motion capture can be looked at.

use std::sync::Arc;

use glam::{DAffine3, DVec3};
use shardlight_components::data::{Model, Node, Skin, SkinWeights, TriangleMesh};

use super::Joint;

pub(super) fn model(joints: &[Joint]) -> Model {
    let (mut places, mut nodes, mut skin) = (Vec::<DVec3>::new(), Vec::new(), Skin::default());
    let (mut positions, mut triangles, mut weights, mut numbers) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (index, joint) in joints.iter().enumerate() {
        let place = joint.parent.map_or(DVec3::ZERO, |parent| places[parent]) + joint.offset;
        let mut node = Node::default();
        (node.name, node.parent, node.rest.translation) = (joint.name.clone(), joint.parent, joint.offset);
        nodes.push(node);
        places.push(place);
        numbers.push(skin.joints.len() as u16);
        skin.joints.extend((!joint.is_end).then(|| (index, DAffine3::from_translation(-place))));

        let Some((parent, along)) = joint.parent.zip(joint.offset.try_normalize()) else { continue };
        let ((across, other), first) = (along.any_orthonormal_pair(), positions.len() as u32);
        let waist = [across, other, -across, -other]
            .map(|side| places[parent] + 0.2 * joint.offset + 0.11 * joint.offset.length() * side);
        positions.extend(waist.into_iter().chain([places[parent], place]).map(|point| point.as_vec3()));
        let faces = (0..4).flat_map(|side| [[4, (side + 1) % 4, side], [5, side, (side + 1) % 4]]);
        triangles.extend(faces.map(|face| face.map(|corner| first + corner)));
        weights
            .resize(positions.len(), SkinWeights { joints: [numbers[parent], 0, 0, 0], weights: [1.0, 0.0, 0.0, 0.0] });
    }
    let mut model = Model::of_mesh(TriangleMesh::new(positions, triangles), vec![("bone".into(), Arc::default())]);
    (model.nodes[0].name, model.nodes[0].skin, model.meshes[0].weights) = ("bones".into(), Some(0), vec![weights]);
    model.nodes.splice(..0, nodes);
    model.skins.push(skin);
    model
}
