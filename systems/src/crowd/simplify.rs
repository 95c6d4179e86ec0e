//! Makes a coarser level of a mesh from some of its own vertices, which keep their weights and texture coordinates.

use std::collections::HashMap;

use glam::{Vec2, Vec3};
use meshopt::{SimplifyOptions, SimplifyVertex, VertexDataAdapter};
use shardlight_components::data::{Bounds, Surface, TriangleMesh};

use crate::gather::thinned;

/// A mesh is left with at least this many triangles.
const FEWEST: usize = 48;

/// It keeps more than is asked for, where it would stray by more than this share of its size for each halving.
const STRAY: f32 = 0.012;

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

    // A face across a seam of the texture coordinates would show whatever lies between their islands.
    let (mut seams, place) = (HashMap::new(), |vertex: usize| mesh.positions[vertex].to_array().map(f32::to_bits));
    for vertex in 0..slots.len() {
        let (first, is_seam) = seams.entry(place(vertex)).or_insert((vertex, false));
        *is_seam |= slots[*first] != slots[vertex] || !uv(0, *first).abs_diff_eq(uv(0, vertex), 1e-3);
    }
    let flags = (0..slots.len())
        .map(|vertex| if seams[&place(vertex)].1 { SimplifyVertex::Protect } else { SimplifyVertex::None });
    let corners = meshopt::simplify_with_attributes_and_locks(
        mesh.triangles.as_flattened(),
        &vertices,
        bytemuck::cast_slice(&attributes),
        &WEIGHTS,
        size_of_val(&WEIGHTS),
        &flags.collect::<Vec<_>>(),
        3 * wanted,
        STRAY * -share.log2() as f32,
        SimplifyOptions::Permissive | SimplifyOptions::Prune | SimplifyOptions::RegularizeLight,
        None,
    );
    let triangles = corners.as_chunks::<3>().0;
    let slots = triangles.iter().map(|own| slots[own[0] as usize] as u32).collect();
    (!triangles.is_empty()).then(|| thinned(mesh, triangles.into(), slots))
}
