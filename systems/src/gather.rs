//! Makes one mesh of an entity's parts, with one value of each attribute for each vertex.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{Affine3A, Vec2, Vec3, Vec4};
use meshopt::{SimplifyOptions, VertexDataAdapter};
use shardlight_components::data::{Attribute, NO_INDEX, TriangleMesh};

use crate::{Part, Parts};

/// The low resolution aims for this share of the triangles, and keeps at least this many.
const LOW_SHARE: f32 = 0.12;
const LOW_LEAST: usize = 200;

/// It stays within this share of the character's size, even if that takes more triangles.
const LOW_ERROR: f32 = 0.01;

/// Where a vertex comes from: which copy of which part, and which position and normal of that.
#[derive(Clone, Copy)]
struct Source {
    placed: u32,
    position: u32,
    normal: u32,
}

pub(crate) struct Gather {
    sources: Vec<Source>,
    /// With the positions of the first frame.
    pub mesh: TriangleMesh,
}

fn placed(Parts(parts): &Parts) -> Vec<(&Part, Affine3A)> {
    let copies = parts
        .iter()
        .flat_map(|part| part.copies.as_deref().unwrap_or(&[Affine3A::IDENTITY]).iter().map(move |copy| (part, copy)));
    copies.map(|(part, copy)| (part, part.entity_from_part.as_affine3a() * *copy)).collect()
}

/// What must not change from frame to frame.
pub(crate) fn shape_of(parts: &Parts) -> Vec<[usize; 3]> {
    let counts = |mesh: &TriangleMesh| {
        [mesh.positions.len(), mesh.triangles.len(), mesh.normals.as_ref().map_or(0, |own| own.values.len())]
    };
    placed(parts).into_iter().map(|(part, _)| counts(&part.mesh)).collect()
}

/// `triangles` over the vertices of a gathered `mesh`, and the vertex that each of those that are left was.
fn thinned(mesh: &TriangleMesh, triangles: Arc<[[u32; 3]]>, slots: Arc<[u32]>) -> (TriangleMesh, Vec<u32>) {
    let mut thinned = mesh.clone();
    thinned.normals.iter_mut().for_each(|own| own.indices = triangles.clone());
    thinned.colors.iter_mut().for_each(|own| own.indices = triangles.clone());
    thinned.uvs.iter_mut().flatten().for_each(|own| own.indices = triangles.clone());
    (thinned.triangles, thinned.slots) = (triangles, slots);
    thinned.subset(&Vec::from_iter(0..thinned.triangles.len() as u32))
}

impl Gather {
    /// `slot_of` numbers the material in a slot of a part, of which it is also told the index among all placed
    /// ones. No vertex is in two slots.
    pub fn high(parts: &Parts, slot_of: impl Fn(usize, &Part, usize) -> u32) -> Self {
        fn corner<T>(attribute: &Option<Attribute<T>>, triangle: usize, at: usize) -> u32 {
            attribute.as_ref().map_or(NO_INDEX, |own| own.indices[triangle][at])
        }
        fn value<T: Copy>(attribute: &Option<Attribute<T>>, index: u32) -> Option<T> {
            attribute.as_ref()?.values.get(index as usize).copied()
        }
        let (mut sources, mut triangles, mut slots) = (Vec::new(), Vec::new(), Vec::new());
        let (mut uvs, mut colors): ([Vec<Option<Vec2>>; 2], Vec<Option<Vec4>>) = Default::default();
        for (number, (part, place)) in (0..).zip(placed(parts)) {
            let (mesh, mut known) = (&*part.mesh, HashMap::new());
            for triangle in 0..mesh.triangles.len() {
                let slot = slot_of(number as usize, part, mesh.slot(triangle));
                let mut corners = [0, 1, 2].map(|at| {
                    let (position, normal, color) = (
                        mesh.triangles[triangle][at],
                        corner(&mesh.normals, triangle, at),
                        corner(&mesh.colors, triangle, at),
                    );
                    let own_uvs = mesh.uvs.each_ref().map(|set| corner(set, triangle, at));
                    *known.entry((position, normal, color, own_uvs, slot)).or_insert_with(|| {
                        sources.push(Source { placed: number, position, normal });
                        (0..2).for_each(|set| uvs[set].push(value(&mesh.uvs[set], own_uvs[set])));
                        colors.push(value(&mesh.colors, color));
                        sources.len() as u32 - 1
                    })
                });
                if place.matrix3.determinant() < 0.0 {
                    corners.reverse();
                }
                triangles.push(corners);
                slots.push(slot);
            }
        }
        fn filled<T: Copy>(mesh: &TriangleMesh, values: &[Option<T>], otherwise: T) -> Option<Attribute<T>> {
            values
                .iter()
                .any(Option::is_some)
                .then(|| mesh.per_vertex(Vec::from_iter(values.iter().map(|own| own.unwrap_or(otherwise)))))
        }
        let mut mesh = TriangleMesh::new(Vec::new(), triangles);
        (mesh.slots, mesh.colors, mesh.uvs) =
            (slots.into(), filled(&mesh, &colors, Vec4::ONE), uvs.map(|set| filled(&mesh, &set, Vec2::ZERO)));
        let mut gather = Self { sources, mesh };
        let [positions, normals] = gather.at(parts);
        gather.mesh.positions =
            positions.into_iter().map(|point| if point.is_finite() { point } else { Vec3::ZERO }).collect();
        gather.mesh.normals = (!normals.is_empty()).then(|| gather.mesh.per_vertex(normals));
        gather
    }

    /// For each vertex, the index of its placed part and of its position in that.
    pub fn sources(&self) -> impl Iterator<Item = (usize, usize)> {
        self.sources.iter().map(|source| (source.placed as usize, source.position as usize))
    }

    /// A cache's low resolution: some of the same vertices, so that it needs no skinning of its own.
    pub fn low(&self) -> Self {
        let mesh = &self.mesh;
        let share = LOW_SHARE.max(LOW_LEAST as f32 / mesh.triangles.len() as f32);
        let mut by_slot = std::collections::BTreeMap::<u32, Vec<u32>>::new();
        mesh.triangles
            .iter()
            .zip(mesh.slots.iter())
            .for_each(|(corners, slot)| by_slot.entry(*slot).or_default().extend(corners));
        let (mut triangles, mut slots) = (Vec::<[u32; 3]>::new(), Vec::new());
        for (slot, mut corners) in by_slot {
            if let Ok(vertices) = VertexDataAdapter::new(bytemuck::cast_slice(&mesh.positions), size_of::<Vec3>(), 0) {
                let wanted = ((corners.len() as f32 * share) as usize).min(corners.len());
                corners = meshopt::simplify(
                    &corners,
                    &vertices,
                    wanted,
                    LOW_ERROR,
                    SimplifyOptions::Permissive | SimplifyOptions::Regularize,
                    None,
                );
            }
            triangles.extend(corners.as_chunks::<3>().0);
            slots.resize(triangles.len(), slot);
        }
        let (mesh, kept) = thinned(mesh, triangles.into(), slots.into());
        Self { sources: kept.into_iter().map(|vertex| self.sources[vertex as usize]).collect(), mesh }
    }

    /// The positions and the normals in `parts`. A flat face has a zero normal, and a mesh of only those has none.
    pub fn at(&self, parts: &Parts) -> [Vec<Vec3>; 2] {
        let placed: Vec<_> = placed(parts)
            .into_iter()
            .map(|(part, place)| (&*part.mesh, place, place.matrix3.inverse().transpose()))
            .collect();
        let vertex = |source: &Source| {
            let (mesh, place, for_normals) = &placed[source.placed as usize];
            let normal = mesh.normals.as_ref().and_then(|own| own.values.get(source.normal as usize));
            (
                place.transform_point3(mesh.positions[source.position as usize]),
                normal.map_or(Vec3::ZERO, |own| (*for_normals * *own).normalize_or_zero()),
            )
        };
        let (positions, mut normals): (Vec<_>, Vec<_>) = self.sources.iter().map(vertex).unzip();
        if placed.iter().all(|(mesh, ..)| mesh.normals.is_none()) {
            normals.clear();
        }
        [positions, normals]
    }
}
