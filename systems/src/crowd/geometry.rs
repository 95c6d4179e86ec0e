//! One piece of an agent, such as its body or its helmet, as one mesh at each of three levels of detail.

use std::sync::{Arc, OnceLock};

use glam::{Affine3A, DAffine3, DVec3, Vec3};
use indexmap::IndexSet;
use shardlight_components::data::{Bounds, Model, ModelMesh, Skin, SkinWeights, Surface, TriangleMesh};

use super::simplify::simplified;
use crate::character::{Misfit, Rigging, Skeleton};
use crate::gather::Gather;
use crate::model::{Posed, Shared, blends, skinned};
use crate::{Part, Parts, Same};

/// The keys of the files of each level.
pub(super) const LEVEL_KEYS: [&str; 3] = ["file", "medium", "low"];

/// The bytes that a posed triangle takes in a hierarchy, and a posed vertex in its mesh.
const TRIANGLE_BYTES: usize = 64;
const VERTEX_BYTES: usize = 24;

/// Which meshes of a model make a piece, and what moves them.
#[derive(Clone, PartialEq)]
pub(super) enum Take {
    /// All but the nodes of these names, on the character's joints.
    Without(Vec<String>),
    Only(String),
    /// All of it, as it rests.
    Rigid,
}

#[derive(Clone, PartialEq)]
pub(super) struct GeometryRecipe {
    pub high: Shared,
    pub coarser: [Option<Shared>; 2],
    pub rigging: Same<Rigging>,
    pub take: Take,
    pub keep: [f64; 2],
}

/// A mesh, and the character's nodes that move it. The node after the last stands for the agent as a whole.
pub(super) struct Skinned {
    pub own: ModelMesh,
    skin: Skin,
    openness: OnceLock<Arc<[f32]>>,
}

impl Skinned {
    fn new(own: ModelMesh, skin: Skin) -> Self {
        Self { own, skin, openness: OnceLock::new() }
    }

    /// The ambient occlusion of each vertex at rest, which is baked when it is first asked for.
    pub fn openness(&self) -> Arc<[f32]> {
        self.openness.get_or_init(|| super::occlusion::bake(&self.own.mesh)).clone()
    }

    pub fn posed(&self, model_from_node: &[Affine3A], rigging: &Rigging) -> TriangleMesh {
        skinned(
            &self.own.mesh,
            &blends(&self.own, &self.skin, |node| model_from_node[node].as_daffine3(), rigging.skinning),
        )
    }

    /// The memory of one pose.
    pub fn bytes(&self) -> usize {
        self.own.mesh.triangles.len() * TRIANGLE_BYTES + self.own.mesh.positions.len() * VERTEX_BYTES
    }

    /// The mean place of each vertex's joints.
    fn anchors(&self) -> Vec<Vec3> {
        let places = Vec::from_iter(self.skin.joints.iter().map(|(_, bind)| bind.inverse().translation.as_vec3()));
        let anchor = |vertex: usize| {
            let shares =
                self.own.weights.iter().flat_map(|set| set[vertex].joints.into_iter().zip(set[vertex].weights));
            shares.filter(|own| own.1 > 0.0).map(|(joint, weight)| places[usize::from(joint)] * weight).sum()
        };
        (0..self.own.mesh.positions.len()).map(anchor).collect()
    }

    fn simplified(&self, materials: &[(String, Arc<Surface>)], share: f64) -> Option<Self> {
        let surfaces = Vec::from_iter(materials.iter().map(|own| &*own.1));
        let ((mesh, kept), mut own) =
            (simplified(&self.own.mesh, &self.anchors(), &surfaces, share)?, ModelMesh::default());
        own.mesh = Arc::new(mesh);
        own.weights =
            self.own.weights.iter().map(|set| kept.iter().map(|&vertex| set[vertex as usize]).collect()).collect();
        Some(Self::new(own, self.skin.clone()))
    }
}

pub(super) struct Geometry {
    pub levels: [Same<Skinned>; 3],
    /// By slot, for all levels.
    pub materials: Vec<(String, Arc<Surface>)>,
    /// If one node moves all of it: that node, and its `node_from_mesh`. Such a piece is placed, and never posed.
    pub rigid: Option<(usize, Affine3A)>,
    /// How far a vertex is from its joints at most.
    pub reach: f32,
}

/// The character's node that each node of `model` moves with, and the `node_from_model` of that as both rest.
fn carriers(model: &Model, rest: &Posed, recipe: &GeometryRecipe) -> Vec<(usize, DAffine3)> {
    let (skeleton, is_own) = (&recipe.rigging.skeleton, std::ptr::eq(model, &*recipe.rigging.model));
    let mut carriers: Vec<(usize, DAffine3)> = Vec::with_capacity(rest.0.len());
    for (index, node) in model.nodes.iter().enumerate() {
        let partner = if is_own { Some(index) } else { skeleton.named(&node.name).filter(|_| !node.name.is_empty()) };
        let own = partner.filter(|_| recipe.take != Take::Rigid).map(|own| (own, skeleton.at_rest[own].inverse()));
        let above = node.parent.map_or((skeleton.names.len(), DAffine3::IDENTITY), |parent| carriers[parent]);
        carriers.push(own.filter(|(_, inverse)| inverse.is_finite()).unwrap_or(above));
    }
    carriers
}

/// The meshes of `model` that `recipe` takes, as one. Its materials are added to `materials`, unless their names are there.
fn merged(
    model: &Model,
    recipe: &GeometryRecipe,
    materials: &mut Vec<(String, Arc<Surface>)>,
) -> Result<Skinned, String> {
    let (rest, known) = (Posed::of(model, None), materials.len());
    let (carriers, agent) = (carriers(model, &rest, recipe), recipe.rigging.skeleton.names.len());
    let (mut parts, mut skins, mut joints, mut slots) =
        (Vec::new(), Vec::new(), IndexSet::new(), vec![None; model.materials.len()]);
    for (index, (node, own)) in
        model.nodes.iter().enumerate().filter_map(|own| Some((own.0, (own.1, &model.meshes[own.1.mesh?]))))
    {
        match &recipe.take {
            Take::Without(names) if names.contains(&node.name) => continue,
            Take::Only(name) if *name != node.name => continue,
            _ => {}
        }
        let bound = node.skin.map_or(vec![(index, DAffine3::IDENTITY)], |skin| model.skins[skin].joints.clone());
        let is_adrift = bound.iter().all(|(joint, _)| carriers[*joint].0 == agent);
        if is_adrift
            && recipe.take != Take::Rigid
            && !recipe.rigging.skeleton.joints.is_empty()
            && !std::ptr::eq(model, &*recipe.rigging.model)
        {
            return Err("its meshes follow none of the character's joints".into());
        }
        let model_from_mesh =
            bound.first().map(|(joint, bind)| rest.0[*joint].0 * *bind).filter(|own| own.inverse().is_finite());
        let model_from_mesh = model_from_mesh.unwrap_or_default();
        let mut number = |(joint, bind): &(usize, DAffine3)| {
            let (carrier, carrier_from_model) = carriers[*joint];
            let bind = carrier_from_model * rest.0[*joint].0 * *bind * model_from_mesh.inverse();
            joints.insert_full((carrier, bind.as_affine3a().to_cols_array().map(f32::to_bits))).0
        };
        let numbers = Vec::from_iter(bound.iter().map(&mut number));
        for &material in &own.materials {
            let same = materials[..known].iter().position(|own| own.0 == model.materials[material].0);
            slots[material] = slots[material].or(same).or_else(|| {
                materials.push(model.materials[material].clone());
                Some(materials.len() - 1)
            });
        }
        for copy in node.instances.as_deref().unwrap_or(&[Affine3A::IDENTITY]) {
            parts
                .push(Part { entity_from_part: model_from_mesh * copy.as_daffine3(), ..Part::plain(own.mesh.clone()) });
            skins.push((own, node.skin.is_some(), numbers.clone()));
        }
    }
    if joints.len() > usize::from(u16::MAX) {
        return Err("a skin can follow 65,535 joints".into());
    }
    let slot_of = |placed: usize, slot: usize| {
        let own = &skins[placed].0.materials;
        own.get(slot).or(own.last()).and_then(|&material| slots[material]).unwrap_or(0) as u32
    };
    let (gather, mut own, mut skin) =
        (Gather::high(&Parts(parts), |placed, _, slot| slot_of(placed, slot)), ModelMesh::default(), Skin::default());
    let weights = |set: usize, (placed, vertex): (usize, usize)| match &skins[placed] {
        (own, true, numbers) => own.weights.get(set).map_or(SkinWeights::default(), |set| {
            let joints = set[vertex].joints.map(|joint| numbers.get(usize::from(joint)).map_or(0, |own| *own as u16));
            SkinWeights { joints, ..set[vertex] }
        }),
        (_, false, numbers) => {
            SkinWeights { joints: [numbers[0] as u16; 4], weights: [f32::from(set == 0), 0.0, 0.0, 0.0] }
        }
    };
    let sets = skins.iter().map(|own| own.0.weights.len()).fold(1, usize::max);
    own.weights = (0..sets).map(|set| gather.sources().map(|source| weights(set, source)).collect()).collect();
    own.mesh = Arc::new(gather.mesh);
    skin.joints = joints
        .into_iter()
        .map(|(node, bits)| (node, Affine3A::from_cols_array(&bits.map(f32::from_bits)).as_daffine3()))
        .collect();
    Ok(Skinned::new(own, skin))
}

impl Geometry {
    pub fn new(recipe: &GeometryRecipe) -> Result<Self, Misfit> {
        let mut materials = Vec::new();
        let mut given = |level: usize, model: &Model| {
            let help = "it needs a skin, or nodes, with the names of those";
            merged(model, recipe, &mut materials)
                .map(Arc::new)
                .map_err(|cause| Misfit::new(&[LEVEL_KEYS[level]], cause).help(help))
        };
        let high = given(0, &recipe.high)?;
        let [medium, low] =
            [1, 2].map(|level| recipe.coarser[level - 1].as_ref().map(|model| given(level, model)).transpose());
        let (medium, low) = (medium?, low?);
        materials.extend(materials.is_empty().then(Default::default));
        let made = |from: &Arc<Skinned>, share: f64| {
            from.simplified(&materials, share.min(1.0)).map_or(from.clone(), Arc::new)
        };
        let low = low.unwrap_or_else(|| match &medium {
            Some(medium) => made(medium, recipe.keep[1] / recipe.keep[0]),
            None => made(&high, recipe.keep[1]),
        });
        let levels = [medium.unwrap_or_else(|| made(&high, recipe.keep[0])), low];
        Ok(Self::of_levels([high, levels[0].clone(), levels[1].clone()], materials))
    }

    fn of_levels(levels: [Arc<Skinned>; 3], materials: Vec<(String, Arc<Surface>)>) -> Self {
        let mut joints = levels.iter().flat_map(|own| &own.skin.joints);
        let first = joints.next().map(|(node, bind)| (*node, bind.as_affine3a()));
        let rigid =
            first.filter(|first| joints.all(|own| own.0 == first.0 && own.1.as_affine3a().abs_diff_eq(first.1, 1e-5)));
        let distances = levels[0]
            .anchors()
            .into_iter()
            .zip(levels[0].own.mesh.positions.iter())
            .map(|(anchor, own)| anchor.distance(*own));
        Self { reach: distances.fold(0.0, f32::max), levels: levels.map(Same), materials, rigid }
    }

    fn plain(corners: Vec<(Vec3, usize)>, triangles: Vec<[u32; 3]>, skin: Skin) -> Self {
        let mut own = ModelMesh::default();
        own.mesh = Arc::new(TriangleMesh::new(Vec::from_iter(corners.iter().map(|own| own.0)), triangles));
        own.weights = vec![
            corners
                .iter()
                .map(|own| SkinWeights { joints: [own.1 as u16; 4], weights: [1.0, 0.0, 0.0, 0.0] })
                .collect(),
        ];
        let level = Arc::new(Skinned::new(own, skin));
        Self::of_levels(
            [level.clone(), level.clone(), level],
            vec![(String::new(), Arc::new(Surface::diffuse(Vec3::splat(0.7))))],
        )
    }

    /// A box that stands for a whole agent.
    pub fn of_box(bounds: Bounds, skeleton: &Skeleton) -> Self {
        let corner = |bits: u32| {
            Vec3::from(glam::Vec3A::select(
                glam::BVec3A::new(bits & 1 > 0, bits & 2 > 0, bits & 4 > 0),
                bounds.max,
                bounds.min,
            ))
        };
        let faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        let mut skin = Skin::default();
        skin.joints.push((skeleton.names.len(), DAffine3::IDENTITY));
        Self::plain(
            (0..8).map(|bits| (corner(bits), 0)).collect(),
            faces.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
            skin,
        )
    }

    /// A thin stick or a double pyramid from each joint that holds skin to each of its children.
    pub fn of_bones(rigging: &Rigging, is_thin: bool) -> Self {
        let (skeleton, is_weighted) = (&rigging.skeleton, rigging.weighted_nodes());
        let (mut corners, mut triangles, mut skin) = (Vec::new(), Vec::new(), Skin::default());
        for (parent, child) in (0..skeleton.names.len()).filter_map(|node| Some((skeleton.parents[node]?, node))) {
            let (from, span) = (skeleton.rest_place(parent), skeleton.rest_place(child) - skeleton.rest_place(parent));
            let is_bone = is_weighted[parent] && rigging.model.nodes[child].mesh.is_none();
            let Some(along) = span.try_normalize().filter(|_| is_bone) else { continue };
            let (stick, (across, other)) = (0.007 * skeleton.size(), along.any_orthonormal_pair());
            let rings = if is_thin {
                [(0.0, stick), (0.5, stick), (1.0, stick)]
            } else {
                [(0.0, 0.0), (0.2, 0.16 * span.length() + stick), (1.0, 0.0)]
            };
            let (first, ring) = (corners.len() as u32, |(share, radius): (f64, f64)| {
                [across, other, -across, -other].map(|side: DVec3| from + span * share + side * radius)
            });
            corners.extend(rings.into_iter().flat_map(ring).map(|point| (point.as_vec3(), skin.joints.len())));
            let next = |corner: u32| corner - corner % 4 + (corner + 1) % 4;
            triangles.extend(
                (0..8)
                    .flat_map(|at| [[at, next(at), next(at) + 4], [at, next(at) + 4, at + 4]])
                    .map(|face| face.map(|at| first + at)),
            );
            skin.joints.push((parent, skeleton.at_rest[parent].inverse()));
        }
        Self::plain(corners, triangles, skin)
    }
}
