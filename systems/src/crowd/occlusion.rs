//! Bakes the ambient occlusion that a mesh gives itself.

use std::sync::Arc;

use glam::{Affine3A, Vec3};
use rayon::prelude::*;
use shardlight_components::data::{Bounds, TriangleMesh};
use shardlight_render::{Content, Node, Ray, SceneBuilder, Shape};

const RAYS: usize = 128;

/// For each vertex, the share of an even sky that reaches it.
pub(super) fn bake(mesh: &Arc<TriangleMesh>) -> Arc<[f32]> {
    let node = Node::new(Content::Shape(Arc::new(Shape::new(mesh.clone(), Vec::new()))), Affine3A::IDENTITY);
    let Ok(scene) = SceneBuilder::default().build(&[vec![node]]) else { return vec![1.0; mesh.positions.len()].into() };
    let (normals, lift) =
        (mesh.smooth_normals().values, 1e-3 * Bounds::around(mesh.positions.iter().copied()).size().max_element());
    // A sunflower on the disc, raised onto the hemisphere, is spread by the cosine.
    let ray = |point: Vec3, normal: Vec3, number: usize| {
        let ((across, along), square) = (normal.any_orthonormal_pair(), (number as f32 + 0.5) / RAYS as f32);
        let (sin, cos) = (number as f32 * 2.399_963).sin_cos();
        let direction = (across * cos + along * sin) * square.sqrt() + normal * (1.0 - square).sqrt();
        Ray::new(0, point + normal * lift, direction, f32::INFINITY)
    };
    let batch = |(points, normals): (&[Vec3], &[Vec3])| {
        let all = points
            .iter()
            .zip(normals)
            .flat_map(|(point, own)| (0..RAYS).map(|number| ray(*point, own.normalize_or(Vec3::Y), number)));
        let blocked = scene.occluded(Default::default(), &Vec::from_iter(all));
        Vec::from_iter(
            blocked.chunks(RAYS).map(|own| own.iter().filter(|is_blocked| !**is_blocked).count() as f32 / RAYS as f32),
        )
    };
    mesh.positions.par_chunks(64).zip(normals.par_chunks(64)).flat_map_iter(batch).collect::<Vec<_>>().into()
}
