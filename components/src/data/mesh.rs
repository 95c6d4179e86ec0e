//! Triangle meshes.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use glam::{Affine3A, Vec2, Vec3, Vec4};

use super::polygons::Polygons;

/// In an [`Attribute`]'s indices, marks a triangle that has no value.
pub const NO_INDEX: u32 = u32::MAX;

/// Values at the corners of triangles.
#[derive(Clone, Debug, PartialEq)]
pub struct Attribute<T> {
    /// The distinct values.
    pub values: Arc<[T]>,
    /// For each triangle, where its corners' values are. One value per vertex shares the mesh's `triangles` here.
    pub indices: Arc<[[u32; 3]]>,
}

impl<T: Copy> Attribute<T> {
    /// The values at the corners of `triangle`, if it has any.
    #[inline]
    pub fn corners(&self, triangle: usize) -> Option<[T; 3]> {
        let [a, b, c] = self.indices[triangle];
        Some([*self.values.get(a as usize)?, *self.values.get(b as usize)?, *self.values.get(c as usize)?])
    }

    /// The same layout with each value changed.
    #[must_use]
    pub fn map(&self, change: impl FnMut(T) -> T) -> Self {
        Self { values: self.values.iter().copied().map(change).collect(), indices: self.indices.clone() }
    }

    /// The attribute of `triangles` alone, and where each of its values was.
    fn subset(&self, triangles: &[u32]) -> (Self, Vec<u32>) {
        let (mut renumbered, mut kept) = (HashMap::new(), Vec::new());
        let mut keep = |old: u32| match old {
            NO_INDEX => NO_INDEX,
            _ => *renumbered.entry(old).or_insert_with(|| {
                kept.push(old);
                kept.len() as u32 - 1
            }),
        };
        let indices = triangles.iter().map(|&triangle| self.indices[triangle as usize].map(&mut keep)).collect();
        (Self { values: kept.iter().map(|&old| self.values[old as usize]).collect(), indices }, kept)
    }
}

/// A named run of triangles. Several runs may share a name.
#[derive(Clone, Debug, PartialEq)]
pub struct FaceGroup {
    /// The name in the file.
    pub name: String,
    /// The triangles.
    pub triangles: Range<u32>,
}

/// Triangles over vertices that keep the order of their file. A clone shares all arrays.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TriangleMesh {
    /// The vertices.
    pub positions: Arc<[Vec3]>,
    /// Three vertices each, anticlockwise as seen from outside.
    pub triangles: Arc<[[u32; 3]]>,
    /// Shading normals. A triangle without them is flat.
    pub normals: Option<Attribute<Vec3>>,
    /// Tangents along u, with the handedness in `w`.
    pub tangents: Option<Attribute<Vec4>>,
    /// Two sets of texture coordinates, with v upward.
    pub uvs: [Option<Attribute<Vec2>>; 2],
    /// Linear colours and opacities.
    pub colors: Option<Attribute<Vec4>>,
    /// The material slot of each triangle. If this is empty, all use slot 0.
    pub slots: Arc<[u32]>,
    /// Named runs of triangles.
    pub groups: Arc<[FaceGroup]>,
    #[doc(hidden)]
    pub polygons: Polygons,
}

impl TriangleMesh {
    /// A flat-shaded mesh with one material.
    pub fn new(positions: impl Into<Arc<[Vec3]>>, triangles: impl Into<Arc<[[u32; 3]]>>) -> Self {
        Self { positions: positions.into(), triangles: triangles.into(), ..Self::default() }
    }

    /// An attribute with one value for each vertex.
    pub fn per_vertex<T>(&self, values: impl Into<Arc<[T]>>) -> Attribute<T> {
        Attribute { values: values.into(), indices: self.triangles.clone() }
    }

    /// The corners of `triangle`.
    #[inline]
    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        let [a, b, c] = self.triangles[triangle];
        [self.positions[a as usize], self.positions[b as usize], self.positions[c as usize]]
    }

    /// The material slot of `triangle`.
    #[inline]
    pub fn slot(&self, triangle: usize) -> usize {
        self.slots.get(triangle).map_or(0, |&slot| slot as usize)
    }

    /// The normal of `triangle` times its angle at each corner, which is what a smooth normal sums.
    pub fn corner_normals(&self, triangle: usize) -> [Vec3; 3] {
        let p = self.corners(triangle);
        let normal = (p[1] - p[0]).cross(p[2] - p[0]).normalize_or_zero();
        std::array::from_fn(|i| {
            let [a, b] = [p[(i + 1) % 3] - p[i], p[(i + 2) % 3] - p[i]];
            normal * a.cross(b).length().atan2(a.dot(b))
        })
    }

    /// Normals that shade the whole mesh smoothly.
    pub fn smooth_normals(&self) -> Attribute<Vec3> {
        let mut sums = vec![Vec3::ZERO; self.positions.len()];
        for (triangle, vertices) in self.triangles.iter().enumerate() {
            for (&vertex, normal) in vertices.iter().zip(self.corner_normals(triangle)) {
                sums[vertex as usize] += normal;
            }
        }
        self.per_vertex(sums.into_iter().map(Vec3::normalize_or_zero).collect::<Vec<_>>())
    }

    /// The mesh of `triangles` alone, and the vertex of this mesh that each of its vertices is.
    pub fn subset(&self, triangles: &[u32]) -> (Self, Vec<u32>) {
        let (positions, vertices) = self.per_vertex(self.positions.clone()).subset(triangles);
        let slots = triangles.iter().filter_map(|&triangle| self.slots.get(triangle as usize).copied()).collect();
        let mesh = Self {
            positions: positions.values,
            triangles: positions.indices,
            normals: self.normals.as_ref().map(|all| all.subset(triangles).0),
            tangents: self.tangents.as_ref().map(|all| all.subset(triangles).0),
            uvs: self.uvs.each_ref().map(|set| set.as_ref().map(|all| all.subset(triangles).0)),
            colors: self.colors.as_ref().map(|all| all.subset(triangles).0),
            slots,
            ..Self::default()
        };
        (mesh, vertices)
    }

    /// One mesh of `parts`, with their normals and their first texture coordinates.
    #[doc(hidden)]
    pub fn joined(parts: &[&Self]) -> Self {
        fn joined<T: Copy>(
            parts: &[&TriangleMesh],
            of: impl Fn(&TriangleMesh) -> Option<Attribute<T>>,
        ) -> Attribute<T> {
            let (mut values, mut indices) = (Vec::new(), Vec::new());
            for mesh in parts {
                let (own, start) = (of(mesh), values.len() as u32);
                let corners = |triangle: usize| {
                    own.as_ref()
                        .map_or([NO_INDEX; 3], |own| own.indices[triangle].map(|index| index.saturating_add(start)))
                };
                indices.extend((0..mesh.triangles.len()).map(corners));
                values.extend(own.iter().flat_map(|own| own.values.iter()));
            }
            Attribute { values: values.into(), indices: indices.into() }
        }
        let positions = joined(parts, |mesh| Some(mesh.per_vertex(mesh.positions.clone())));
        let (normals, uvs) = (joined(parts, |mesh| mesh.normals.clone()), joined(parts, |mesh| mesh.uvs[0].clone()));
        Self { normals: Some(normals), uvs: [Some(uvs), None], ..Self::new(positions.values, positions.indices) }
    }

    /// The mesh after `transform`, which must not mirror it.
    #[must_use]
    pub fn transformed(&self, transform: &Affine3A) -> Self {
        let for_normals = transform.matrix3.inverse().transpose();
        let turn = |tangent: Vec4| transform.transform_vector3(tangent.truncate()).extend(tangent.w);
        Self {
            positions: self.positions.iter().map(|&point| transform.transform_point3(point)).collect(),
            normals: self.normals.as_ref().map(|all| all.map(|normal| (for_normals * normal).normalize_or_zero())),
            tangents: self.tangents.as_ref().map(|all| all.map(turn)),
            ..self.clone()
        }
    }
}
