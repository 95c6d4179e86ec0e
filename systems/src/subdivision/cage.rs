//! The polygons that a mesh is subdivided from.

use std::collections::HashMap;

use glam::Vec3;
use rayon::prelude::*;
use shardlight_components::data::TriangleMesh;
use shardlight_components::data::polygons::Crease;

/// OpenSubdiv's sharpness of an edge that stays sharp for good.
const SHARP: f32 = 10.0;

/// Two triangles are taken for a quad if the cosine between them is above this.
const FLAT: f32 = 0.7;

pub(super) struct Cage {
    pub sides: Vec<usize>,
    /// For each corner of each polygon: three times a triangle of the mesh plus its corner there, and the cage's vertex.
    pub corners: Vec<u32>,
    pub vertices: Vec<u32>,
    /// For each of the cage's vertices, one of the mesh's.
    pub sources: Vec<u32>,
    pub creases: Vec<Crease>,
}

/// For each of `positions`, the first that is the same.
pub(super) fn welded(positions: &[Vec3]) -> Vec<u32> {
    let mut sorted = Vec::from_iter(positions.iter().map(|own| (*own + 0.0).to_array().map(f32::to_bits)).zip(0u32..));
    sorted.par_sort_unstable();
    let mut firsts = vec![0; positions.len()];
    sorted.chunk_by(|a, b| a.0 == b.0).for_each(|same| same.iter().for_each(|own| firsts[own.1 as usize] = same[0].1));
    firsts
}

/// The corners of the quad that `triangle` makes with the next, if they look like the halves of one.
fn quad_at(mesh: &TriangleMesh, triangle: usize) -> Option<[u32; 4]> {
    let (own, next) = (mesh.triangles[triangle], mesh.triangles.get(triangle + 1)?);
    let shared = |(at, other): &(usize, usize)| own[*at] == next[(other + 1) % 3] && own[(at + 1) % 3] == next[*other];
    let (at, other) = (0..9).map(|index| (index / 3, index % 3)).find(shared)?;
    let normals =
        [triangle, triangle + 1].map(|own| mesh.corners(own)).map(|[a, b, c]| (b - a).cross(c - a).normalize_or_zero());
    let corners = [(at + 1) % 3, (at + 2) % 3, at, 3 + (other + 2) % 3].map(|corner| (3 * triangle + corner) as u32);
    (normals[0].dot(normals[1]) > FLAT && mesh.slot(triangle) == mesh.slot(triangle + 1)).then_some(corners)
}

impl Cage {
    /// A mesh that has only triangles from its file is welded where it has seams, and gets its quads back.
    pub fn of(mesh: &TriangleMesh, crease_angle: f32) -> Self {
        let (polygons, flat) = (&mesh.polygons, mesh.triangles.as_flattened());
        let firsts = polygons.runs.is_empty().then(|| welded(&mesh.positions));
        let vertex =
            |corner: u32| firsts.as_ref().map_or(flat[corner as usize], |own| own[flat[corner as usize] as usize]);
        let (mut sides, mut corners, mut triangle) = (Vec::new(), Vec::new(), 0);
        while triangle < mesh.triangles.len() as u32 {
            let (polygon, start) = (polygons.of_triangle(triangle), corners.len());
            if let Some(quad) = firsts.as_ref().and_then(|_| quad_at(mesh, triangle as usize)) {
                corners.extend(quad);
                triangle += 2;
            } else {
                corners.resize(start + polygon.sides as usize, 3 * triangle);
                for own in polygon.triangles.clone() {
                    (3 * own..)
                        .zip(polygons.corners(&polygon, own))
                        .for_each(|(corner, at)| corners[start + at as usize] = corner);
                }
                triangle = polygon.triangles.end;
            }
            let own = &corners[start..];
            if firsts.is_some()
                && (0..own.len()).any(|at| own[..at].iter().any(|other| vertex(*other) == vertex(own[at])))
            {
                corners.truncate(start);
            } else {
                sides.push(own.len());
            }
        }
        let (mut numbers, mut sources) = (vec![u32::MAX; mesh.positions.len()], Vec::new());
        let mut number = |source: u32| {
            if numbers[source as usize] == u32::MAX {
                numbers[source as usize] = sources.len() as u32;
                sources.push(source);
            }
            numbers[source as usize]
        };
        let vertices = corners.iter().map(|&corner| number(vertex(corner))).collect();
        let mut cage = Self { sides, corners, vertices, sources, creases: Vec::new() };
        let given = polygons
            .creases
            .iter()
            .map(|own| Crease { vertices: own.vertices.map(|vertex| numbers[vertex as usize]), ..*own });
        cage.crease(mesh, given.filter(|own| !own.vertices.contains(&u32::MAX)).collect(), crease_angle);
        cage
    }

    /// Each polygon as a range of the corners.
    pub fn polygons(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.sides.iter().scan(0, |end, sides| Some(std::mem::replace(end, *end + sides)..*end))
    }

    /// Keeps those of `given` that are edges or corners, and adds the edges at which faces meet at more than `angle` degrees.
    fn crease(&mut self, mesh: &TriangleMesh, given: Vec<Crease>, angle: f32) {
        if given.is_empty() && angle >= 180.0 {
            return;
        }
        let (mut normals, mut sharp) = (HashMap::new(), Vec::new());
        for own in self.polygons().map(|own| &self.vertices[own]) {
            let edges = || (0..own.len()).map(|at| [own[at], own[(at + 1) % own.len()]]);
            let place = |vertex: u32| {
                mesh.positions[self.sources[vertex as usize] as usize]
                    - mesh.positions[self.sources[own[0] as usize] as usize]
            };
            let normal: Vec3 = edges().map(|[from, to]| place(from).cross(place(to))).sum();
            for [from, to] in edges() {
                let is_sharp = normals
                    .insert([from.min(to), from.max(to)], normal)
                    .is_some_and(|other| other.angle_between(normal).to_degrees() > angle);
                sharp.extend(is_sharp.then_some(Crease { vertices: [from, to], sharpness: SHARP }));
            }
        }
        let is_there = |&Crease { vertices: [from, to], .. }: &Crease| {
            from == to || normals.contains_key(&[from.min(to), from.max(to)])
        };
        self.creases = given.into_iter().filter(is_there).chain(sharp).collect();
    }
}
