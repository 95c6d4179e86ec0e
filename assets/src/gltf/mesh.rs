//! A glTF mesh, with its primitives joined into one triangle mesh.

use std::sync::Arc;

use glam::{Vec2, Vec3, Vec4};
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked;
use gltf::json::{Accessor, Index};
use shardlight_components::data::{ModelMesh, SkinWeights, TriangleMesh};

use super::Source;
use crate::Problem;

/// Each list is empty, or ends with the last primitive that has it.
#[derive(Default)]
struct Joined {
    positions: Vec<Vec3>,
    triangles: Vec<[u32; 3]>,
    slots: Vec<u32>,
    normals: Vec<Vec3>,
    tangents: Vec<Vec4>,
    uvs: [Vec<Vec2>; 2],
    colors: Vec<Vec4>,
    model: ModelMesh,
}

/// The vertices of one primitive among all of the mesh.
struct Span<'a> {
    source: &'a Source<'a>,
    start: usize,
    count: usize,
}

impl Span<'_> {
    fn append<T: Copy>(
        &self,
        list: &mut Vec<T>,
        filler: T,
        from: Index<Accessor>,
        values: Vec<T>,
    ) -> Result<(), Problem> {
        if values.len() != self.count {
            let cause = format!("it has {} elements, but its primitive has {} vertices", values.len(), self.count);
            return Err(self.source.problem(format!("accessors.{from}"), cause));
        }
        list.resize(self.start, filler);
        list.extend(values);
        Ok(())
    }

    fn read<T: Copy + Default, const N: usize>(
        &self,
        list: &mut Vec<T>,
        from: Option<Index<Accessor>>,
        convert: impl Fn([f32; N]) -> T,
    ) -> Result<(), Problem> {
        let Some(from) = from else { return Ok(()) };
        self.append(list, T::default(), from, self.source.array(from)?.into_iter().map(convert).collect())
    }
}

impl Source<'_> {
    pub(super) fn mesh(&self, index: usize, warnings: &mut Vec<Problem>) -> Result<ModelMesh, Problem> {
        let mut joined = Joined::default();
        for (number, primitive) in self.root.meshes[index].primitives.iter().enumerate() {
            let place = format!("meshes.{index}.primitives.{number}");
            match self.valid(primitive.mode, format!("{place}.mode"))? {
                mode @ (Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan) => {
                    self.add_primitive(primitive, mode, &place, &mut joined)?
                }
                Mode::Points => warnings.push(self.problem(place, "points are not supported, and are left out")),
                _ => warnings.push(self.problem(place, "lines are not supported, and are left out")),
            }
        }

        let Joined { positions, triangles, slots, normals, tangents, uvs, colors, mut model } = joined;
        let count = positions.len();
        fn filled<T: Copy>(mut list: Vec<T>, count: usize, filler: T) -> Vec<T> {
            list.resize(if list.is_empty() { 0 } else { count }, filler);
            list
        }
        let mut mesh = TriangleMesh::new(positions, triangles);
        fn attribute<T: Copy>(
            mesh: &TriangleMesh,
            list: Vec<T>,
            filler: T,
        ) -> Option<shardlight_components::data::Attribute<T>> {
            (!list.is_empty()).then(|| mesh.per_vertex(filled(list, mesh.positions.len(), filler)))
        }
        mesh.normals = attribute(&mesh, normals, Vec3::ZERO);
        mesh.tangents = attribute(&mesh, tangents, Vec4::ZERO);
        mesh.uvs = uvs.map(|uvs| attribute(&mesh, uvs, Vec2::ZERO));
        mesh.colors = attribute(&mesh, colors, Vec4::ONE);
        if model.materials.len() > 1 {
            mesh.slots = slots.into();
        }
        for target in &mut model.targets {
            target.positions = filled(std::mem::take(&mut target.positions), count, Vec3::ZERO);
            target.normals = filled(std::mem::take(&mut target.normals), count, Vec3::ZERO);
        }
        model.weights.iter_mut().for_each(|set| set.resize(count, SkinWeights::default()));
        (model.mesh, model.split_at_seams) = (Arc::new(mesh), true);
        Ok(model)
    }

    fn add_primitive(
        &self,
        primitive: &Primitive,
        mode: Mode,
        place: &str,
        joined: &mut Joined,
    ) -> Result<(), Problem> {
        let find = |semantic| primitive.attributes.get(&Checked::Valid(semantic)).copied();
        let Some(positions) = find(Semantic::Positions) else { return Ok(()) };
        let start = joined.positions.len();
        joined.positions.extend(self.array(positions)?.into_iter().map(Vec3::from));
        let span = Span { source: self, start, count: joined.positions.len() - start };

        span.read(&mut joined.normals, find(Semantic::Normals), |normal| Vec3::from(normal).normalize_or_zero())?;
        span.read(&mut joined.tangents, find(Semantic::Tangents), Vec4::from_array)?;
        for (set, uvs) in (0..).zip(&mut joined.uvs) {
            span.read(uvs, find(Semantic::TexCoords(set)), |[u, v]| Vec2::new(u, 1.0 - v))?;
        }
        if let Some(colors) = find(Semantic::Colors(0)) {
            let (values, width) = self.components(colors)?;
            let color = |element: &[f32]| {
                Vec4::from([0, 1, 2, 3].map(|i| element.get(i).copied().filter(|x| x.is_finite()).unwrap_or(1.0)))
            };
            span.append(&mut joined.colors, Vec4::ONE, colors, values.chunks(width).map(color).collect())?;
        }
        for (number, target) in primitive.targets.iter().flatten().enumerate() {
            let targets = &mut joined.model.targets;
            targets.resize(targets.len().max(number + 1), Default::default());
            span.read(&mut targets[number].positions, target.positions, Vec3::from_array)?;
            span.read(&mut targets[number].normals, target.normals, Vec3::from_array)?;
        }
        let sets = (0..).map_while(|set| find(Semantic::Joints(set)).zip(find(Semantic::Weights(set))));
        for (set, (joints, weights)) in sets.enumerate() {
            let all = &mut joined.model.weights;
            all.resize(all.len().max(set + 1), Vec::new());
            let pairs = self.array::<u32, 4>(joints)?.into_iter().zip(self.array(weights)?);
            let values = pairs
                .map(|(joints, weights)| SkinWeights { joints: joints.map(|joint| joint.min(65535) as u16), weights });
            span.append(&mut all[set], SkinWeights::default(), weights, values.collect())?;
        }

        let vertices: Vec<u32> = match primitive.indices {
            Some(indices) => self.array::<u32, 1>(indices)?.into_flattened(),
            None => (0..span.count as u32).collect(),
        };
        if let Some(vertex) = vertices.iter().find(|&&vertex| vertex as usize >= span.count) {
            return Err(self.problem(place, format!("it uses vertex {vertex}, but has {} vertices", span.count)));
        }
        let corners = |i: usize| match mode {
            Mode::TriangleStrip => [i, i + 1 + i % 2, i + 2 - i % 2],
            Mode::TriangleFan => [i + 1, i + 2, 0],
            _ => [3 * i, 3 * i + 1, 3 * i + 2],
        };
        let count = if mode == Mode::Triangles { vertices.len() / 3 } else { vertices.len().saturating_sub(2) };
        joined.triangles.extend((0..count).map(|i| corners(i).map(|corner| vertices[corner] + start as u32)));
        joined.slots.resize(joined.triangles.len(), joined.model.materials.len() as u32);
        // The default material follows the file's own.
        let material =
            primitive.material.map(|index| self.item(&self.root.materials, index, "materials").map(|_| index.value()));
        joined.model.materials.push(material.transpose()?.unwrap_or(self.root.materials.len()));
        Ok(())
    }
}
