//! A parsed OBJ file as the parts of a vault's entry.

use std::sync::Arc;

use bytemuck::{Pod, cast_slice};
use shardlight_components::data::polygons::Polygons;
use shardlight_components::data::vault::Deposit;
use shardlight_components::data::{Attribute, FaceGroup, TriangleMesh};

use super::parse::Parsed;
use crate::bytes::{Packer, Unpacker};
use crate::vault;

/// Its values, and its indices unless those are the mesh's.
fn parts_of<'a, T: Pod>(attribute: &'a Option<Attribute<T>>, mesh: &TriangleMesh) -> [&'a [u8]; 2] {
    let indices = attribute.as_ref().map(|own| &own.indices).filter(|own| !Arc::ptr_eq(own, &mesh.triangles));
    [attribute.as_ref().map_or(&[], |own| cast_slice(&own.values)), indices.map_or(&[], |own| cast_slice(own))]
}

fn attribute<T: Pod>(from: &mut (dyn Deposit + 'static), mesh: &TriangleMesh) -> Option<Option<Attribute<T>>> {
    let (values, indices) = (from.shared()?, from.shared()?);
    let indices = if indices.is_empty() { mesh.triangles.clone() } else { indices };
    (indices.len() == mesh.triangles.len()).then(|| (!values.is_empty()).then_some(Attribute { values, indices }))
}

/// Hands `keep` the parts of `mesh`, with `more` before them.
pub(crate) fn keep_mesh(mesh: &TriangleMesh, more: &Packer, keep: &dyn Fn(&[&[u8]])) {
    let (mut groups, Polygons { runs, recut, creases, .. }) = (Packer::default(), &mesh.polygons);
    for FaceGroup { name, triangles } in mesh.groups.iter() {
        groups.text(name);
        groups.words([triangles.start, triangles.end]);
    }
    let own = [&more.0, &groups.0, cast_slice(&mesh.positions), cast_slice(&mesh.triangles), cast_slice(&mesh.slots)];
    let polygons = [cast_slice(runs), cast_slice(recut), cast_slice(creases)];
    keep(
        &[
            &own[..],
            &polygons,
            &parts_of(&mesh.normals, mesh),
            &parts_of(&mesh.uvs[0], mesh),
            &parts_of(&mesh.colors, mesh),
        ]
        .concat(),
    );
}

pub(crate) fn read_mesh(from: &mut (dyn Deposit + 'static)) -> Option<(TriangleMesh, Vec<u8>)> {
    let (more, groups) = (from.list()?, from.list()?);
    let (mut mesh, mut groups) = (TriangleMesh::new(from.shared()?, from.shared()?), Unpacker(&groups));
    mesh.groups =
        std::iter::from_fn(|| Some(FaceGroup { name: groups.text()?, triangles: groups.word()?..groups.word()? }))
            .collect();
    mesh.slots = from.shared()?;
    mesh.polygons = Polygons { runs: from.shared()?, recut: from.shared()?, creases: from.shared()?, level: 0 };
    (mesh.normals, mesh.uvs[0], mesh.colors) =
        (attribute(from, &mesh)?, attribute(from, &mesh)?, attribute(from, &mesh)?);
    Some((mesh, more))
}

impl vault::Parsed for Parsed {
    const EDITION: &str = "obj 1";
    const LEAST_BYTES: u64 = 1 << 25;

    fn keep(&self, keep: &dyn Fn(&[&[u8]])) {
        let mut more = Packer::default();
        more.words([self.libraries.len(), self.materials.len(), self.unbound.len()].map(|count| count as u32));
        for (line, name) in &self.libraries {
            more.words([*line as u32]);
            more.text(name);
        }
        self.materials.iter().for_each(|name| more.text(name));
        more.words(self.unbound.iter().copied());
        keep_mesh(&self.mesh, &more, keep);
    }

    fn read(from: &mut (dyn Deposit + 'static)) -> Option<Self> {
        let (mesh, more) = read_mesh(from)?;
        let mut from = Unpacker(&more);
        let [libraries, materials, unbound] = from.words(1)?.next()?;
        let libraries = (0..libraries).map(|_| Some((from.word()? as usize, from.text()?))).collect::<Option<_>>()?;
        let materials = (0..materials).map(|_| from.text()).collect::<Option<_>>()?;
        Some(Self { mesh, libraries, materials, unbound: (0..unbound).map(|_| from.word()).collect::<Option<_>>()? })
    }
}
