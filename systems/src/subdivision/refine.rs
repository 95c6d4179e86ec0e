//! Catmull-Clark subdivision of a cage, with its texture coordinates, colours, materials and groups.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{Vec2, Vec3, Vec4};
use opensubdiv_rs::far::{
    FVarChannelDescriptor, PrimvarRefiner, TopologyDescriptor, TopologyLevel, TopologyRefinerFactory, UniformOptions,
};
use opensubdiv_rs::sdc::{FVarLinearInterpolation, Options, SchemeType, VtxBoundaryInterpolation};
use shardlight_components::data::polygons::{Crease, Polygons, triangles_of};
use shardlight_components::data::{Attribute, FaceGroup, TriangleMesh};

use super::cage::Cage;
use crate::joined::Sets;

/// The distinct values at the corners of a cage, and the one of each corner.
type Channel = (Vec<[f32; 4]>, Vec<u32>);

fn channel<T: Copy>(attribute: &Attribute<T>, cage: &Cage, widened: impl Fn(T) -> Vec4, lacking: Vec4) -> Channel {
    let (mut values, mut known) = (Vec::new(), HashMap::new());
    let index = |(&corner, &vertex): (&u32, &u32)| {
        let value = attribute
            .values
            .get(attribute.indices.as_flattened()[corner as usize] as usize)
            .map_or(lacking, |own| widened(*own));
        *known.entry((vertex, value.to_array().map(f32::to_bits))).or_insert_with(|| {
            values.push(value.to_array());
            values.len() as u32 - 1
        })
    };
    let indices = cage.corners.iter().zip(&cage.vertices).map(index).collect();
    (values, indices)
}

/// Two triangles for each quad of `level`.
fn halves<'a>(level: &TopologyLevel, corners: impl Fn(usize) -> &'a [u32]) -> Arc<[[u32; 3]]> {
    (0..2 * level.num_faces())
        .map(|half| [0, 1 + half % 2, 2 + half % 2].map(|corner| corners(half / 2)[corner]))
        .collect()
}

/// A normal's index for each corner of each quad: its vertex, or another beyond a sharp edge.
fn split_at_creases(level: &TopologyLevel) -> Vec<u32> {
    let mut same = Sets::new(4 * level.num_faces());
    let corner = |face: u32, vertex: u32| {
        4 * face + level.face_vertices(face as usize).iter().position(|own| *own == vertex).unwrap_or(0) as u32
    };
    for edge in (0..level.num_edges()).filter(|&edge| level.edge_sharpness(edge) <= 0.0) {
        if let &[one, other] = level.edge_faces(edge) {
            level
                .edge_vertices(edge)
                .into_iter()
                .for_each(|vertex| same.join(corner(one, vertex), corner(other, vertex)));
        }
    }
    let (mut indices, mut count) = (Vec::<u32>::with_capacity(4 * level.num_faces()), 0);
    for own in 0..4 * level.num_faces() as u32 {
        let first = same.root(own);
        indices.push(if first == own { count } else { indices[first as usize] });
        count += u32::from(first == own);
    }
    indices
}

/// `mesh` after `levels` of the cage of its rest pose. Its normals have their indices, and no values yet.
pub(super) fn refined(mesh: &TriangleMesh, cage: &Cage, levels: u32) -> Result<TriangleMesh, String> {
    let uvs = mesh
        .uvs
        .each_ref()
        .map(|own| own.as_ref().map(|own| channel(own, cage, |uv| uv.extend(0.0).extend(0.0), Vec4::ZERO)));
    let colors = mesh.colors.as_ref().map(|own| channel(own, cage, |color| color, Vec4::ONE));
    let channels = Vec::from_iter(uvs.iter().chain([&colors]).flatten());
    let described =
        Vec::from_iter(channels.iter().map(|(values, indices)| FVarChannelDescriptor::new(values.len(), indices)));
    let (corners, edges): (Vec<&Crease>, Vec<_>) =
        cage.creases.iter().partition(|own| own.vertices[0] == own.vertices[1]);
    let (pairs, pair_weights): (Vec<_>, Vec<_>) = edges.iter().map(|own| (own.vertices, own.sharpness)).unzip();
    let (points, point_weights): (Vec<_>, Vec<_>) = corners.iter().map(|own| (own.vertices[0], own.sharpness)).unzip();
    let topology = TopologyDescriptor::new(cage.sources.len(), &cage.sides, &cage.vertices);
    let topology = topology
        .with_creases(&pairs, &pair_weights)
        .with_corners(&points, &point_weights)
        .with_fvar_channels(&described);
    let options = Options::new().with_vtx_boundary_interpolation(VtxBoundaryInterpolation::EdgeAndCorner);
    let options = options.with_fvar_linear_interpolation(FVarLinearInterpolation::Boundaries);
    let mut refiner =
        TopologyRefinerFactory::create(topology, SchemeType::Catmark, options).map_err(|error| error.to_string())?;
    refiner.refine_uniform(UniformOptions::new(levels as usize));

    let (values, last) = (PrimvarRefiner::new(&refiner), refiner.level(levels as usize));
    let mut positions = Vec::from_iter(cage.sources.iter().map(|&vertex| mesh.positions[vertex as usize].to_array()));
    for level in 1..=levels as usize {
        let coarser = std::mem::replace(&mut positions, vec![[0.0; 3]; refiner.level(level).num_vertices()]);
        values.interpolate(level, &coarser, &mut positions);
    }
    let mut own = TriangleMesh::new(
        Arc::from_iter(positions.into_iter().map(Vec3::from)),
        halves(&last, |face| last.face_vertices(face)),
    );
    let mut finished = channels.iter().enumerate().map(|(number, (first, _))| {
        let mut all = first.clone();
        for level in 1..=levels as usize {
            let coarser = std::mem::replace(&mut all, vec![[0.0; 4]; refiner.level(level).num_fvar_values(number)]);
            values.interpolate_face_varying(level, number, &coarser, &mut all);
        }
        (all, halves(&last, |face| last.face_fvar_values(face, number)))
    });
    let flat = |(values, indices): (Vec<[f32; 4]>, _)| Attribute {
        values: values.iter().map(|own| Vec2::from_slice(own)).collect(),
        indices,
    };
    own.uvs = uvs.each_ref().map(|set| set.as_ref().and_then(|_| finished.next()).map(flat));
    own.colors = finished
        .next()
        .map(|(values, indices)| Attribute { values: values.into_iter().map(Vec4::from).collect(), indices });
    let split = (!pairs.is_empty()).then(|| split_at_creases(&last));
    let indices = split.as_ref().map_or(own.triangles.clone(), |split| halves(&last, |face| &split[4 * face..]));
    own.normals = Some(Attribute { values: Arc::default(), indices });

    // For each polygon: a triangle of the mesh that it has, the new triangles before it, and its own.
    let (mut firsts, mut end) = (Vec::new(), 0);
    for polygon in cage.polygons() {
        let count = triangles_of(polygon.len() as u32, levels) as u32;
        firsts.push((cage.corners[polygon.start] / 3, end, count));
        end += count;
    }
    let slots = firsts.iter().filter_map(|&(triangle, _, count)| {
        Some(std::iter::repeat_n(*mesh.slots.get(triangle as usize)?, count as usize))
    });
    let moved = |triangle: u32| firsts.get(firsts.partition_point(|own| own.0 < triangle)).map_or(end, |own| own.1);
    let group = |own: &FaceGroup| FaceGroup {
        name: own.name.clone(),
        triangles: moved(own.triangles.start)..moved(own.triangles.end),
    };
    (own.slots, own.groups) = (slots.flatten().collect(), mesh.groups.iter().map(group).collect());
    own.polygons = Polygons::new(cage.sides.iter().map(|&sides| (sides as u32, 1)), levels);
    Ok(own)
}
