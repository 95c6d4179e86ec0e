//! What a scene is built from.

use std::sync::Arc;

use glam::{Affine3A, Vec2, Vec3};
use shardlight_components::data::strands::Strands;
use shardlight_components::data::{Emitter, Sampler, Surface, TriangleMesh};

use super::{Copied, Herd, Names, Presence, Role, Site};

/// Something placed in a world or in another node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// What it is.
    pub content: Content,
    /// Where it is.
    pub parent_from_node: Affine3A,
    /// If set, the content is drawn once for each of these `node_from_copy` transforms.
    pub copies: Option<Arc<[Affine3A]>>,
}

impl Node {
    /// `content`, placed once.
    pub fn new(content: Content, parent_from_node: Affine3A) -> Self {
        Self { content, parent_from_node, copies: None }
    }

    /// The same node with `copies`.
    #[must_use]
    pub fn copied(self, copies: Option<Arc<[Affine3A]>>) -> Self {
        Self { copies, ..self }
    }
}

/// What a [`Node`] is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Content {
    /// A mesh.
    Shape(Arc<Shape>),
    /// A light.
    Light(Emitter),
    /// More nodes.
    Group(Vec<Node>),
    #[doc(hidden)]
    Herd(Arc<Herd>),
    #[doc(hidden)]
    Flock(Vec<Copied>),
}

/// A mesh with its materials.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Shape {
    /// The mesh. Its hierarchy is kept for as long as the same allocation appears in every build.
    pub mesh: Arc<TriangleMesh>,
    /// The mesh that this one is a pose of. That one's hierarchy is then refitted, which is faster than a build.
    pub undeformed: Option<Arc<TriangleMesh>>,
    /// One for each material slot. Slots beyond the last take the last.
    pub materials: Vec<Arc<Surface>>,
    /// Where rays go that it teleports.
    pub portal: Option<Portal>,
    /// Any number, by which a [`Picked`](crate::Picked) tells whose shape it is.
    pub tag: u64,
    #[doc(hidden)]
    pub presence: Presence,
    /// In place of the mesh, curves, and what multiplies their base colour at the root and at the tip.
    #[doc(hidden)]
    pub curves: Option<(Arc<Strands>, [Vec3; 2])>,
    /// The links of the lights that leave it dark.
    #[doc(hidden)]
    pub unlit_by: u32,
    #[doc(hidden)]
    pub names: Option<Arc<Names>>,
    #[doc(hidden)]
    pub role: Role,
    /// The world in which paths go on from it.
    #[doc(hidden)]
    pub lit_in: Option<usize>,
    /// Baked ambient occlusion for each vertex. Paths then end on it, with that share of the dome.
    #[doc(hidden)]
    pub openness: Option<Arc<[f32]>>,
}

impl Shape {
    /// A mesh that neither deforms nor teleports.
    pub fn new(mesh: Arc<TriangleMesh>, materials: Vec<Arc<Surface>>) -> Self {
        Self {
            mesh,
            undeformed: None,
            materials,
            portal: None,
            tag: 0,
            presence: Presence::Solid,
            curves: None,
            unlit_by: 0,
            names: None,
            role: Role::Plain,
            lit_in: None,
            openness: None,
        }
    }
}

/// What a shard does to rays.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Portal {
    /// The number of the world where rays come out.
    pub world: usize,
    /// From the space of the shard's mesh to that world.
    pub exit_from_mesh: Affine3A,
    /// The share of rays that teleport.
    pub share: f32,
    /// Multiplies the share.
    pub map: Option<TeleportMap>,
    /// Whether a ray that would hit nothing stays.
    pub probe: bool,
    /// Multiplies the light that comes through.
    pub tint: Vec3,
    /// Multiplies it again, on paths that were scattered diffusely on their way to the shard.
    pub spill: f32,
}

impl Portal {
    /// A clear window that teleports every ray.
    pub fn new(world: usize, exit_from_mesh: Affine3A) -> Self {
        Self { world, exit_from_mesh, share: 1.0, map: None, probe: false, tint: Vec3::ONE, spill: 1.0 }
    }

    /// The share of rays that teleport at `site`.
    pub(crate) fn share_at(&self, site: &Site) -> f32 {
        self.share * self.map.as_ref().map_or(1.0, |map| map.image.number(map.uv_at(site), 0.0))
    }
}

/// An image projected onto a shard.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TeleportMap {
    /// The image.
    pub image: Sampler,
    /// Takes a point of the shard's mesh to texture coordinates, in x and y.
    pub uv_from_mesh: Affine3A,
}

impl TeleportMap {
    /// A map.
    pub fn new(image: Sampler, uv_from_mesh: Affine3A) -> Self {
        Self { image, uv_from_mesh }
    }

    pub(super) fn uv_at(&self, site: &Site) -> Vec2 {
        self.uv_from_mesh.transform_point3(site.position_in_mesh()).truncate()
    }
}
