//! The Voronoi cells of random points in a slab.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{DVec3, Vec2};
use rayon::prelude::*;
use shardlight_components::authored::Fracture;
use shardlight_components::data::TriangleMesh;
use shardlight_components::random::Random;

use super::cell::Cell;
use crate::shard::map_axes;

/// Each site is the loneliest of this many tries, which avoids crumbs and still leaves the sizes uneven.
const TRIES: usize = 3;

/// As a share of the slab's thickness. Deeper, the grooves on its two sides would meet.
const MAX_BEVEL: f64 = 0.2;

/// One closed mesh for each piece, in the slab's space. Without a bevel they fill it exactly.
pub(super) fn pieces(fracture: &Fracture) -> Vec<TriangleMesh> {
    let (size, sites) = (fracture.size.get(), sites(fracture));
    let piece = |&site: &DVec3| {
        // The bits of a square sort as the square does, and a heap sorts only as far as the cell reaches.
        let by_distance = |(index, other): (usize, &DVec3)| Reverse((other.distance_squared(site).to_bits(), index));
        let mut others: BinaryHeap<_> =
            sites.iter().enumerate().filter(|(_, other)| **other != site).map(by_distance).collect();
        let mut cell = Cell::slab(size);
        while let Some(toward) = others.pop().map(|Reverse((_, index))| sites[index] - site) {
            if cell.corners().all(|corner| 2.0 * corner.distance(site) < toward.length()) {
                break;
            }
            cell.cut(toward.normalize(), (site + 0.5 * toward).dot(toward.normalize()));
        }
        if fracture.bevel > 0.0 {
            cell.bevel(fracture.bevel.min(MAX_BEVEL * size.min_element()));
        }
        mesh_of(&cell, size)
    };
    sites.par_iter().map(piece).collect()
}

fn sites(fracture: &Fracture) -> Vec<DVec3> {
    let (mut random, half) = (Random::new(fracture.seed, 0), 0.5 * fracture.size.get());
    let mut sites: Vec<DVec3> = Vec::new();
    for _ in 0..fracture.count {
        let clearance =
            |point: DVec3| sites.iter().map(|site| site.distance_squared(point)).fold(f64::INFINITY, f64::min);
        let tries = [(); TRIES].map(|()| random.in_cube() * half).map(|point| (clearance(point), point));
        sites.extend(tries.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point));
    }
    sites
}

/// The texture coordinates span the whole slab, as a teleportation map does. Cut faces have material slot 1.
fn mesh_of(cell: &Cell, size: DVec3) -> TriangleMesh {
    let fans = cell
        .faces
        .iter()
        .flat_map(|face| face.vertices.windows(2).skip(1).map(|pair| [face.vertices[0], pair[0], pair[1]]));
    let triangles: Vec<_> = fans.map(|corners| corners.map(|vertex| vertex as u32)).collect();
    let all: Vec<_> = (0..triangles.len() as u32).collect();
    let (mut mesh, _) =
        TriangleMesh::new(cell.points.iter().map(|point| point.as_vec3()).collect::<Vec<_>>(), triangles).subset(&all);
    mesh.slots =
        cell.faces.iter().flat_map(|face| face.vertices.iter().skip(2).map(|_| u32::from(face.is_cut))).collect();
    let axes = map_axes(size).map(|axis| (axis / axis.abs().dot(size)).as_vec3());
    mesh.uvs[0] = Some(mesh.per_vertex(
        mesh.positions.iter().map(|point| Vec2::from(axes.map(|axis| axis.dot(*point))) + 0.5).collect::<Vec<_>>(),
    ));
    mesh
}
