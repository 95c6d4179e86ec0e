//! What a scene holds at the current frame.

use bevy_ecs::prelude::*;
use glam::{Affine3A, Vec3};
use shardlight_components::authored::{Camera, EntityName, Mesh, RenderSettings};
use shardlight_components::data::Bounds;
use shardlight_components::data::strands::PIECES;
use shardlight_render::{Content, Copied, Node, Scene, SceneStats};

use crate::brood::Rank;
use crate::cache::Playing;
use crate::crowd::Roll;
use crate::extract::Extracted;
use crate::model::{Loaded, chosen_clip};
use crate::{Figure, ShardFit};

/// Bounds are exact while a mesh and its copies have no more vertices than this. Beyond it, copies count as boxes.
const EXACT_VERTICES: usize = 50_000_000;

/// What a scene holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The counts of what is traced.
    pub stats: SceneStats,
    /// The name of each world and the bounds of its geometry. The main world is first.
    pub worlds: Vec<(String, Bounds)>,
    /// The names of the light groups.
    pub groups: Vec<String>,
    /// The names of the cameras.
    pub cameras: Vec<String>,
    /// The name and fit of each shard.
    pub shards: Vec<(String, ShardFit)>,
    /// The names of the clips in all models.
    pub clips: Vec<String>,
    /// The joints of the largest skeleton, or 0.
    pub joints: usize,
    /// The length in frames of the longest clip or sequence that plays.
    pub frames: Option<u32>,
    /// The name and the pose of each character that is live.
    pub characters: Vec<(String, Figure)>,
    /// The agents of all crowds, if there is one.
    pub agents: Option<usize>,
}

impl Summary {
    pub(crate) fn of(world: &World) -> Self {
        let (extracted, fps) = (world.resource::<Extracted>(), world.resource::<RenderSettings>().fps);
        let mut entities: Vec<_> = world.iter_entities().filter(|entity| entity.contains::<Rank>()).collect();
        entities.sort_by_key(|entity| entity.get::<Rank>());
        let name = |entity: &EntityRef| entity.get::<EntityName>().map(|name| name.0.clone());
        let models: Vec<_> =
            entities.iter().filter_map(|entity| entity.get::<Mesh>().zip(entity.get::<Loaded>())).collect();
        let length = |(mesh, loaded): &(&Mesh, &Loaded)| {
            let of_clip =
                chosen_clip(mesh, &loaded.model).map(|clip| (f64::from(clip.seconds()) * fps + 1.0).round() as u32);
            loaded.sequence_frames.or(of_clip).filter(|_| mesh.play)
        };
        let clips = models.iter().flat_map(|(_, loaded)| &loaded.model.clips).map(|clip| clip.name.clone());
        let characters: Vec<_> = entities.iter().filter_map(|entity| name(entity).zip(Figure::of(*entity))).collect();
        let figures = || characters.iter().map(|(_, figure)| figure);
        let clips = clips.chain(figures().flat_map(|figure| figure.clips.clone()));
        let animated = figures().filter_map(|figure| figure.frames).map(|frames| (frames + 1.0).round() as u32);
        let cached = entities.iter().filter_map(|entity| entity.get::<Playing>()).map(|own| own.file.header().frames);
        Self {
            stats: extracted.scene.as_ref().map(Scene::stats).unwrap_or_default(),
            groups: extracted.groups.clone(),
            worlds: extracted
                .names
                .iter()
                .zip(&extracted.worlds)
                .map(|(name, nodes)| (name.to_string(), bounds(nodes, Affine3A::IDENTITY, 1)))
                .collect(),
            cameras: entities.iter().filter(|entity| entity.contains::<Camera>()).filter_map(name).collect(),
            shards: entities.iter().filter_map(|entity| name(entity).zip(entity.get().copied())).collect(),
            clips: clips.collect::<indexmap::IndexSet<_>>().into_iter().collect(),
            joints: models
                .iter()
                .flat_map(|(_, loaded)| &loaded.model.skins)
                .map(|skin| skin.joints.len())
                .chain(figures().map(|figure| figure.joints.len()))
                .max()
                .unwrap_or(0),
            frames: models.iter().filter_map(length).chain(animated).chain(cached).max(),
            characters,
            agents: entities
                .iter()
                .filter_map(|entity| entity.get::<Roll>())
                .map(|roll| roll.roster().agents.len())
                .reduce(|a, b| a + b),
        }
    }
}

fn vertex_count(content: &Content) -> usize {
    match content {
        Content::Shape(shape) => {
            3 * shape.mesh.triangles.len() + shape.curves.as_ref().map_or(0, |own| PIECES * own.0.points.len())
        }
        Content::Group(nodes) => nodes
            .iter()
            .map(|node| vertex_count(&node.content).saturating_mul(copies(node).len()))
            .fold(0, usize::saturating_add),
        Content::Flock(lists) => lists.iter().map(flock_vertices).fold(0, usize::saturating_add),
        _ => 0,
    }
}

fn flock_vertices(list: &Copied) -> usize {
    vertex_count(&Content::Group(list.nodes.clone())).saturating_mul(list.places.len())
}

fn copies(node: &Node) -> &[Affine3A] {
    node.copies.as_deref().unwrap_or(&[Affine3A::IDENTITY])
}

/// The bounds of `nodes`, which are themselves among `repeats` copies.
fn bounds(nodes: &[Node], world_from_parent: Affine3A, repeats: usize) -> Bounds {
    let of_node = |node: &Node| {
        let repeats = repeats.saturating_mul(copies(node).len());
        let exact = |world_from_copy: Affine3A, repeats: usize| match &node.content {
            Content::Shape(shape) if let Some((strands, _)) = &shape.curves => {
                strands.bounds().transformed(&world_from_copy)
            }
            Content::Flock(lists) => {
                let is_large = vertex_count(&node.content).saturating_mul(repeats) > EXACT_VERTICES;
                let of_list = |list: &Copied| {
                    let own = is_large.then(|| bounds(&list.nodes, Affine3A::IDENTITY, usize::MAX));
                    let of_copy = |place: Affine3A| {
                        own.map_or_else(|| bounds(&list.nodes, place, repeats), |own| own.transformed(&place))
                    };
                    list.present().map(|place| of_copy(world_from_copy * place)).fold(Bounds::EMPTY, Bounds::union)
                };
                lists.iter().map(of_list).fold(Bounds::EMPTY, Bounds::union)
            }
            Content::Shape(shape) => {
                let corners = (0..shape.mesh.triangles.len()).map(|triangle| {
                    shape.mesh.corners(triangle).map(|corner| world_from_copy.transform_point3(corner))
                });
                Bounds::around(
                    corners.filter(|corners| corners.iter().all(|corner: &Vec3| corner.is_finite())).flatten(),
                )
            }
            Content::Group(nodes) => bounds(nodes, world_from_copy, repeats),
            Content::Herd(herd) => {
                let each = Vec::from_iter(
                    herd.shapes.iter().map(|shape| Bounds::around(shape.mesh.positions.iter().copied())),
                );
                let placed = herd
                    .members
                    .iter()
                    .map(|own| each[own.shape as usize].transformed(&(world_from_copy * own.herd_from_shape)));
                placed.fold(Bounds::EMPTY, Bounds::union)
            }
            _ => Bounds::EMPTY,
        };
        let is_large = node.copies.is_some() && vertex_count(&node.content).saturating_mul(repeats) > EXACT_VERTICES;
        let own = is_large.then(|| exact(Affine3A::IDENTITY, 1));
        let places = copies(node).iter().map(|copy| world_from_parent * node.parent_from_node * *copy);
        places
            .map(|place| own.map_or_else(|| exact(place, repeats), |own| own.transformed(&place)))
            .fold(Bounds::EMPTY, Bounds::union)
    };
    nodes.iter().map(of_node).fold(Bounds::EMPTY, Bounds::union)
}
