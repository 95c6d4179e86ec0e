//! Makes a coarser level of a mesh from some of its own vertices, which keep their weights and texture coordinates.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use glam::{IVec3, Vec2, Vec3};
use meshopt::{SimplifyOptions, SimplifyVertex, VertexDataAdapter};
use shardlight_components::data::{Bounds, Surface, TriangleMesh};

use crate::joined::Sets;

/// A mesh is left with at least this many triangles.
const FEWEST: usize = 48;

/// It keeps more than is asked for, where it would stray by more than this share of its size for each halving.
const STRAY: f32 = 0.006;

/// Small parts, such as eyes, and the seams of the texture coordinates stay, unless that leaves this many times too many triangles.
const MOST_SPARED: usize = 2;

/// The share of its area that a part may lose, for the square of the halvings, before its outermost vertices are held. A flat
/// blade can shrink to a needle without straying. Parts below the second share of the whole are let go.
const SHRINKAGE: [f32; 2] = [0.025, 0.01];

/// How much a change of normal, colour and joints counts, beside a move by the size of the mesh.
const WEIGHTS: [f32; 9] = [0.05, 0.05, 0.05, 0.12, 0.12, 0.12, 0.15, 0.15, 0.15];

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
    let collapsed = |keeps_seams: bool, held: &HashSet<u32>| {
        let flag = |vertex| match seams[&place(vertex)] {
            (first, _) if held.contains(&(first as u32)) => SimplifyVertex::Lock,
            (_, true) if keeps_seams => SimplifyVertex::Protect,
            _ => SimplifyVertex::None,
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
    let careful = collapsed(true, &HashSet::new());
    let crosses_seams = careful.len() > 3 * MOST_SPARED * wanted;
    let free = if crosses_seams { collapsed(false, &HashSet::new()) } else { careful };
    let firsts = Vec::from_iter((0..slots.len()).map(|vertex| seams[&place(vertex)].0 as u32));
    let held = outlines_of_shrunken(mesh, &firsts, free.as_chunks().0, SHRINKAGE[0] * share.log2().powi(2) as f32);
    let corners = if held.is_empty() { free } else { collapsed(!crosses_seams, &held) };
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

/// The outermost vertices of each connected part of which `left` has lost more than the share `loss`. `firsts` has, for each
/// vertex, the first in the same place.
fn outlines_of_shrunken(mesh: &TriangleMesh, firsts: &[u32], left: &[[u32; 3]], loss: f32) -> HashSet<u32> {
    let (mut parts, mut areas) = (Sets::new(firsts.len()), vec![[0.0; 2]; firsts.len()]);
    parts.join_corners(&mesh.triangles);
    (0..).zip(firsts).for_each(|(vertex, &first)| parts.join(vertex, first));
    for (which, triangles) in [&mesh.triangles, left].into_iter().enumerate() {
        for corners in triangles {
            let [a, b, c] = corners.map(|vertex| mesh.positions[vertex as usize]);
            areas[parts.root(corners[0]) as usize][which] += (b - a).cross(c - a).length().max(0.0);
        }
    }
    let (least, mut outermost) = (SHRINKAGE[1] * areas.iter().map(|own| own[0]).sum::<f32>(), HashMap::new());
    for &vertex in firsts {
        let part = parts.root(vertex);
        let [before, after] = areas[part as usize];
        for way in (0..27).filter(|way| *way != 13 && before > least && after < (1.0 - loss) * before) {
            let reach =
                mesh.positions[vertex as usize].dot(IVec3::new(way % 3 - 1, way / 3 % 3 - 1, way / 9 - 1).as_vec3());
            let own = outermost.entry((part, way)).or_insert((reach, vertex));
            *own = if reach > own.0 { (reach, vertex) } else { *own };
        }
    }
    outermost.into_values().map(|own| own.1).collect()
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
