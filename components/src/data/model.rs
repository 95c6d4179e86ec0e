//! Everything in an OBJ or glTF file: a tree of nodes with meshes, cameras and lights, and its clips.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{Affine3A, DAffine3, DQuat, DVec3, Vec3};

use super::{Clip, Surface, TriangleMesh};
use crate::authored::{Camera, Light};

/// The contents of a model file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Model {
    /// The nodes, each after its parent.
    pub nodes: Vec<Node>,
    /// The meshes, which nodes may share.
    pub meshes: Vec<ModelMesh>,
    /// The materials, with their names.
    pub materials: Vec<(String, Arc<Surface>)>,
    /// The skeletons.
    pub skins: Vec<Skin>,
    /// The animations.
    pub clips: Vec<Clip>,
    /// The other files that it names, such as material libraries and images, whether or not they exist.
    pub companions: Vec<PathBuf>,
}

impl Model {
    /// A model of one mesh, whose slots are `materials` in order.
    pub fn of_mesh(mesh: TriangleMesh, materials: Vec<(String, Arc<Surface>)>) -> Self {
        let mesh = ModelMesh { mesh: Arc::new(mesh), materials: (0..materials.len()).collect(), ..Default::default() };
        Self {
            nodes: vec![Node { mesh: Some(0), ..Node::default() }],
            meshes: vec![mesh],
            materials,
            ..Self::default()
        }
    }
}

/// A place in a model.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Node {
    /// The name in the file, which may be empty or repeated.
    pub name: String,
    /// An index into the model's nodes.
    pub parent: Option<usize>,
    /// The pose when no clip moves it.
    pub rest: Pose,
    /// A transform that takes the place of the pose's.
    pub matrix: Option<DAffine3>,
    /// An index into the model's meshes.
    pub mesh: Option<usize>,
    /// An index into the model's skins.
    pub skin: Option<usize>,
    /// Where the mesh is drawn inside the node, if not just once.
    pub instances: Option<Arc<[Affine3A]>>,
    /// A camera at the node.
    pub camera: Option<Camera>,
    /// A light at the node.
    pub light: Option<Light>,
}

/// What a clip can change about a node.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pose {
    /// Applied last.
    pub translation: DVec3,
    /// Applied second.
    pub rotation: DQuat,
    /// Applied first.
    pub scale: DVec3,
    /// The weight of each morph target.
    pub weights: Vec<f32>,
}

impl Default for Pose {
    fn default() -> Self {
        Self { translation: DVec3::ZERO, rotation: DQuat::IDENTITY, scale: DVec3::ONE, weights: Vec::new() }
    }
}

/// A mesh with its materials and the ways in which it deforms.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ModelMesh {
    /// The undeformed mesh. If it deforms, its normals and tangents are per vertex.
    pub mesh: Arc<TriangleMesh>,
    /// For each material slot, an index into the model's materials.
    pub materials: Vec<usize>,
    /// Whether its format repeats a vertex wherever normals or texture coordinates have a seam.
    pub split_at_seams: bool,
    /// The shapes that it can blend toward.
    pub targets: Vec<MorphTarget>,
    /// The joints that move its vertices, in sets of four.
    pub weights: Vec<Vec<SkinWeights>>,
}

/// How far each vertex moves at weight 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MorphTarget {
    /// The name in the file, which may be empty.
    pub name: String,
    /// Added to the positions.
    pub positions: Vec<Vec3>,
    /// Added to the normals.
    pub normals: Vec<Vec3>,
}

/// Four joints of a skin, and how much each moves a vertex.
#[derive(Clone, Copy, Debug, Default)]
pub struct SkinWeights {
    /// Indices into the skin's joints.
    pub joints: [u16; 4],
    /// Their shares.
    pub weights: [f32; 4],
}

/// The joints that deform a mesh.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Skin {
    /// Each joint's node, and its `joint_from_mesh` at the time of binding.
    pub joints: Vec<(usize, DAffine3)>,
}
