//! Moves vertices along their normals. All that lie together move together, by the mean of what their faces ask for, so
//! that no seam of a texture, a Ptex face or a material opens a crack.

use std::path::Path;

use glam::Vec3;
use rayon::prelude::*;
use shardlight_components::data::{Attribute, MeshPoint, Surface, Textured, TriangleMesh};

use super::cage::welded;
use crate::library::Library;

/// How far one material moves its surface.
#[derive(Clone, PartialEq)]
pub(super) struct Height(Textured<f32>, f32);

impl Height {
    pub fn of(surface: &Surface) -> Option<Self> {
        (surface.displacement.factor != 0.0).then(|| Self(surface.displacement.clone(), surface.displacement_level))
    }

    /// All that it depends on as text, and the file of its map.
    pub fn recipe<'a>(&self, library: &'a Library) -> Option<(String, Option<&'a Path>)> {
        let Some(map) = &self.0.map else { return Some((self.0.factor.to_string(), None)) };
        let ((file, decoding), place) = (library.source_of(&map.texture)?, (map.image_from_uv, map.uv_set, map.wrap));
        Some((format!("{:?}", (self.0.factor, self.1, decoding, place, map.channel, map.fallback)), Some(file)))
    }

    fn at(&self, point: &MeshPoint) -> f32 {
        let height =
            self.0.factor * self.0.map.as_ref().map_or(1.0, |map| map.read(point)[map.channel as usize] - self.1);
        if height.is_finite() { height } else { 0.0 }
    }
}

/// The unit sum of the faces' normals at each of `indices`.
fn summed_normals(mesh: &TriangleMesh, indices: &[[u32; 3]]) -> Vec<Vec3> {
    let mut sums = vec![Vec3::ZERO; indices.as_flattened().iter().max().map_or(0, |last| *last as usize + 1)];
    for (start, indices) in (0..).step_by(1 << 16).zip(indices.chunks(1 << 16)) {
        let normals: Vec<_> = (start..start + indices.len())
            .into_par_iter()
            .with_min_len(4096)
            .map(|own| mesh.corner_normals(own))
            .collect();
        let all = indices.as_flattened().iter().zip(normals.as_flattened());
        all.filter(|own| own.1.is_finite()).for_each(|(&index, normal)| sums[index as usize] += normal);
    }
    sums.into_iter().map(Vec3::normalize_or_zero).collect()
}

/// `mesh` after the `heights` of its slots, with new values for its normals. Those that had values are smooth all over.
pub(super) fn displaced(mut mesh: TriangleMesh, heights: &[Option<Height>]) -> TriangleMesh {
    if heights.iter().any(Option::is_some) {
        let firsts = welded(&mesh.positions);
        let joined = Vec::from_iter(mesh.triangles.iter().map(|own| own.map(|vertex| firsts[vertex as usize])));
        let asked = |triangle: usize| {
            let at = |weights| {
                Some(heights[mesh.slot(triangle).min(heights.len() - 1)].as_ref()?.at(&MeshPoint {
                    mesh: &mesh,
                    triangle,
                    weights,
                    spread: 1.0,
                }))
            };
            [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(|weights| at(weights).unwrap_or(0.0))
        };
        let (asked, mut sums): (Vec<_>, _) =
            ((0..joined.len()).into_par_iter().with_min_len(1024).map(asked).collect(), vec![(0.0, 0.0); firsts.len()]);
        for (&vertex, height) in joined.as_flattened().iter().zip(asked.as_flattened()) {
            sums[vertex as usize] = (sums[vertex as usize].0 + height, sums[vertex as usize].1 + 1.0);
        }
        let normals = summed_normals(&mesh, &joined);
        let shift = |first: usize| {
            normals.get(first).map_or(Vec3::ZERO, |own| own * sums[first].0 / f32::max(sums[first].1, 1.0))
        };
        mesh.positions = mesh.positions.iter().zip(&firsts).map(|(own, &first)| own + shift(first as usize)).collect();
        mesh.normals.iter_mut().filter(|own| !own.values.is_empty()).for_each(|own| own.indices = joined[..].into());
        mesh.tangents = None;
    }
    mesh.normals =
        mesh.normals.take().map(|own| Attribute { values: summed_normals(&mesh, &own.indices).into(), ..own });
    mesh
}
