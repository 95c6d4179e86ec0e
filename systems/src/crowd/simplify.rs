//! Makes a coarser level of a mesh from some of its own vertices, which keep their weights and texture coordinates.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{Vec2, Vec3};
use meshopt::{SimplifyOptions, SimplifyVertex, VertexDataAdapter};
use shardlight_components::data::{Bounds, Surface, TriangleMesh};

use crate::joined::Sets;

/// A mesh is left with at least this many triangles.
const FEWEST: usize = 48;

/// It keeps more than is asked for, where it would stray by more than this share of its size for each halving.
const STRAY: f32 = 0.012;

/// Small parts, such as eyes, and the seams of the texture coordinates stay, unless that leaves this many times too many triangles.
const MOST_SPARED: usize = 2;

/// The share of its area that it may lose, for the square of its halvings. A flat blade can shrink to a needle without straying.
const SHRINKAGE: f32 = 0.025;

/// How much a change of normal, colour and joints counts, beside a move by the size of the mesh.
const WEIGHTS: [f32; 9] = [0.01, 0.01, 0.01, 0.12, 0.12, 0.12, 0.15, 0.15, 0.15];

/// The mesh with about `share` of its triangles, and the vertex that each of its vertices was. Every attribute of `mesh`
/// has one value for each vertex, and no vertex is in two slots. `anchors` are the mean places of each one's joints.
pub(super) fn simplified(
    mesh: &TriangleMesh,
    anchors: &[Vec3],
    surfaces: &[&Surface],
    share: f64,
) -> Option<(TriangleMesh, Vec<u32>)> {
    let wanted = ((mesh.triangles.len() as f64 * share) as usize).max(FEWEST);
    let vertices = VertexDataAdapter::new(bytemuck::cast_slice(&mesh.positions), size_of::<Vec3>(), 0).ok()?;
    if wanted >= mesh.triangles.len() {
        return None;
    }
    let (mut slots, size) =
        (vec![0; mesh.positions.len()], Bounds::around(mesh.positions.iter().copied()).size().max_element());
    for (triangle, corners) in mesh.triangles.iter().enumerate() {
        corners.iter().for_each(|&vertex| slots[vertex as usize] = mesh.slot(triangle));
    }
    let uv = |set: usize, vertex: usize| {
        mesh.uvs.get(set).and_then(Option::as_ref).map_or(Vec2::ZERO, |own| own.values[vertex])
    };
    let color = |vertex: usize| {
        let color = &surfaces[slots[vertex]].base_color;
        let texel = color.map.as_ref().map_or(Vec3::ONE, |map| map.color(uv(map.uv_set, vertex), 0.0).truncate());
        let painted = mesh.colors.as_ref().map_or(Vec3::ONE, |own| own.values[vertex].truncate());
        (color.factor * texel * painted).max(Vec3::ZERO).map(f32::sqrt)
    };
    let normal = |vertex: usize| mesh.normals.as_ref().map_or(Vec3::ZERO, |own| own.values[vertex]);
    let attributes =
        (0..slots.len()).flat_map(|vertex| [normal(vertex), color(vertex), anchors[vertex] / size.max(1e-30)]);
    let attributes = Vec::from_iter(attributes.map(|own| if own.is_finite() { own } else { Vec3::ZERO }));

    let (mut seams, place) = (HashMap::new(), |vertex: usize| mesh.positions[vertex].to_array().map(f32::to_bits));
    for vertex in 0..slots.len() {
        let (first, is_seam) = seams.entry(place(vertex)).or_insert((vertex, false));
        *is_seam |= slots[*first] != slots[vertex] || !uv(0, *first).abs_diff_eq(uv(0, vertex), 1e-3);
    }
    let collapsed = |keeps_seams: bool, wanted: usize| {
        let flag = |vertex| {
            if keeps_seams && seams[&place(vertex)].1 { SimplifyVertex::Protect } else { SimplifyVertex::None }
        };
        let pruning = if keeps_seams { SimplifyOptions::None } else { SimplifyOptions::Prune };
        meshopt::simplify_with_attributes_and_locks(
            mesh.triangles.as_flattened(),
            &vertices,
            bytemuck::cast_slice(&attributes),
            &WEIGHTS,
            size_of_val(&WEIGHTS),
            &Vec::from_iter((0..slots.len()).map(flag)),
            3 * wanted,
            STRAY * -share.log2() as f32,
            SimplifyOptions::Permissive | SimplifyOptions::RegularizeLight | pruning,
            None,
        )
    };
    let crosses_seams = collapsed(true, wanted).len() > 3 * MOST_SPARED * wanted;
    let least = area(mesh, mesh.triangles.as_flattened()) * (1.0 - SHRINKAGE * share.log2().powi(2) as f32);
    let counts =
        std::iter::successors(Some(wanted), |own| Some(own + own / 4)).take_while(|own| *own < mesh.triangles.len());
    let corners = counts.map(|count| collapsed(!crosses_seams, count)).find(|own| area(mesh, own) >= least)?;
    let triangles = corners.as_chunks::<3>().0;
    let painted = if crosses_seams { within_islands(mesh, triangles) } else { triangles.into() };
    let mut thin = mesh.clone();
    thin.normals.iter_mut().for_each(|own| own.indices = triangles.into());
    thin.colors.iter_mut().for_each(|own| own.indices = triangles.into());
    thin.uvs.iter_mut().flatten().for_each(|own| own.indices = painted.clone());
    (thin.triangles, thin.slots) =
        (triangles.into(), painted.iter().map(|own| slots[own[0] as usize] as u32).collect());
    (!triangles.is_empty()).then(|| thin.subset(&Vec::from_iter(0..triangles.len() as u32)))
}

fn area(mesh: &TriangleMesh, corners: &[u32]) -> f32 {
    let triangles =
        corners.as_chunks().0.iter().map(|own: &[u32; 3]| own.map(|vertex| mesh.positions[vertex as usize]));
    triangles.map(|[a, b, c]| 0.5 * (b - a).cross(c - a).length()).filter(|own| own.is_finite()).sum()
}

/// For each of `triangles`, the vertices whose texture coordinates it gets. A corner that lies in another island of `mesh`
/// than the rest takes those of its neighbour, since whatever lies between two islands would show.
fn within_islands(mesh: &TriangleMesh, triangles: &[[u32; 3]]) -> Arc<[[u32; 3]]> {
    let mut islands = Sets::new(mesh.positions.len());
    islands.join_corners(&mesh.triangles);
    let within = |corners: &[u32; 3]| {
        let found = corners.map(|vertex| islands.root(vertex));
        let chief = usize::from(found[1] == found[2]);
        [0, 1, 2].map(|corner| corners[if found[corner] == found[chief] { corner } else { chief }])
    };
    triangles.iter().map(within).collect()
}
