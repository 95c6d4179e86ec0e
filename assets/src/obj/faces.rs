//! What faces need once all vertices are known: triangles that respect concave outlines, and smooth normals.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use glam::{DVec2, DVec3, Vec3};
use rayon::prelude::*;
use shardlight_components::data::polygons::Polygons;
use shardlight_components::data::{NO_INDEX, TriangleMesh};

/// Cuts up anew each polygon whose fan folds over itself. The number of triangles stays the same. Returns the new ones,
/// as [`Polygons::recut`] has them.
pub(super) fn mend_concave(positions: &[Vec3], polygons: &Polygons, indices: &mut [Vec<[u32; 3]>; 3]) -> Vec<[u32; 4]> {
    let (mut cutter, mut points, mut recut) = (earcut::Earcut::new(), Vec::new(), Vec::new());
    let is_doubtful = |&triangle: &usize| {
        let normal = |triangle: usize| {
            let [a, b, c] = indices[0][triangle].map(|vertex| positions[vertex as usize]);
            (b - a).cross(c - a)
        };
        let own = polygons.of_triangle(triangle as u32);
        own.triangles.start as usize == triangle
            && (own.sides > 4 || own.sides == 4 && normal(triangle).dot(normal(triangle + 1)) <= 0.0)
    };
    for first in (0..indices[0].len()).into_par_iter().filter(is_doubtful).collect::<Vec<_>>() {
        let fan = first..polygons.of_triangle(first as u32).triangles.end as usize;
        let first = positions[indices[0][fan.start][0] as usize].as_dvec3();
        points.clear();
        points.extend(outline(&indices[0][fan.clone()]).map(|vertex| positions[vertex as usize].as_dvec3() - first));
        let normals = points[1..].windows(2).map(|pair| pair[0].cross(pair[1]));
        let Some(normal) = normals.clone().sum::<DVec3>().try_normalize() else { continue };
        if normals.into_iter().all(|own| own.dot(normal) >= 0.0) {
            continue;
        }
        let across = normal.any_orthonormal_vector();
        let flat: Vec<_> = points.iter().map(|point| [point.dot(across), point.dot(normal.cross(across))]).collect();
        let mut cut = Vec::<u32>::new();
        cutter.earcut_slice(&flat, &[], &mut cut);
        let anticlockwise = |&[a, b, c]: &[u32; 3]| {
            let [p, q, r] = [a, b, c].map(|corner| DVec2::from(flat[corner as usize]));
            if (q - p).perp_dot(r - p) < 0.0 { [a, c, b] } else { [a, b, c] }
        };
        // Corners in a straight line need no triangle, so empty ones make up the count.
        let used = HashSet::<_>::from_iter(&cut);
        let spare = (0..flat.len() as u32).filter(|corner| !used.contains(corner)).chain(std::iter::repeat(0));
        let triangles: Vec<_> =
            cut.as_chunks().0.iter().map(anticlockwise).chain(spare.map(|own| [own; 3])).take(fan.len()).collect();
        recut.extend((fan.start as u32..).zip(&triangles).map(|(number, &[a, b, c])| [number, a, b, c]));
        for old in indices.iter_mut().filter_map(|list| list.get_mut(fan.clone())) {
            let corners: Vec<_> = outline(old).collect();
            for (old, new) in old.iter_mut().zip(&triangles) {
                *old = new.map(|corner| corners[corner as usize]);
            }
        }
    }
    recut
}

fn outline(fan: &[[u32; 3]]) -> impl Iterator<Item = u32> {
    [fan[0][0], fan[0][1]].into_iter().chain(fan.iter().map(|triangle| triangle[2]))
}

/// Gives normals to the triangles that lack them and are in a smoothing group other than 0.
pub(super) fn smooth(
    mesh: &TriangleMesh,
    groups: impl Iterator<Item = (Range<u32>, u32)>,
    normals: &mut Vec<Vec3>,
    indices: &mut Vec<[u32; 3]>,
) {
    let (given, mut made) = (normals.len(), HashMap::new());
    for (run, group) in groups.filter(|(_, group)| *group != 0) {
        indices.resize(mesh.triangles.len(), [NO_INDEX; 3]);
        for triangle in run.map(|triangle| triangle as usize) {
            if indices[triangle][0] != NO_INDEX {
                continue;
            }
            for (corner, share) in mesh.corner_normals(triangle).into_iter().enumerate() {
                let index = *made.entry((mesh.triangles[triangle][corner], group)).or_insert_with(|| {
                    normals.push(Vec3::ZERO);
                    normals.len() - 1
                });
                normals[index] += if share.is_finite() { share } else { Vec3::ZERO };
                indices[triangle][corner] = index as u32;
            }
        }
    }
    normals[given..].iter_mut().for_each(|normal| *normal = normal.normalize_or_zero());
}
