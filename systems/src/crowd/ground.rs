//! The height of a crowd's terrain.

use std::sync::Arc;

use glam::{DAffine3, Vec2, Vec3};
use rayon::prelude::*;
use shardlight_components::data::Model;
use shardlight_render::{BuildError, Content, Node, Ray, Scene, SceneBuilder, Shape, SimdPath};

use crate::model::parts_at_rest;

/// A terrain in the space of its crowd.
pub(super) struct Ground(Scene);

impl Ground {
    pub fn new(model: &Model, crowd_from_terrain: DAffine3) -> Result<Self, BuildError> {
        let node = |part: crate::Part| {
            let shape = Content::Shape(Arc::new(Shape::new(part.mesh, Vec::new())));
            Node::new(shape, (crowd_from_terrain * part.entity_from_part).as_affine3a()).copied(part.copies)
        };
        SceneBuilder::default().build(&[parts_at_rest(model).0.into_iter().map(node).collect()]).map(Self)
    }

    /// The height of the top surface at each of `places`, where there is one.
    pub fn heights(&self, places: &[Vec2]) -> Vec<Option<f32>> {
        let bounds = self.0.bounds(0);
        let top = if bounds.is_empty() { 0.0 } else { bounds.max.y + 1e-4 * bounds.size().max_element() };
        let heights = |places: &[Vec2]| {
            let rays = Vec::from_iter(
                places.iter().map(|at| Ray::new(0, Vec3::new(at.x, top, at.y), Vec3::NEG_Y, f32::INFINITY)),
            );
            self.0.closest_distances(SimdPath::default(), &rays).into_iter().map(|depth| Some(top - depth?))
        };
        places.par_chunks(2048).flat_map_iter(heights).collect()
    }
}
