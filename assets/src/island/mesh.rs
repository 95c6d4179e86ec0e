//! An OBJ file of a set: without its hidden and its repeated meshes, and with a material for each of the rest.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::Vec3;
use indexmap::IndexSet;
use shardlight_components::data::polygons::Polygons;
use shardlight_components::data::vault::Deposit;
use shardlight_components::data::{FaceGroup, NO_INDEX, TriangleMesh};

use super::palette::HIDDEN;
use super::{Palette, read_json};
use crate::obj::parse::{self, parse};
use crate::vault::{Parsed, parsed_once};
use crate::{Problem, text};

pub struct SetMesh {
    file: PathBuf,
    mesh: Arc<TriangleMesh>,
    /// What `usemtl` says for each slot, and the groups that have no such line of their own.
    materials: Vec<String>,
    unbound: Vec<u32>,
}

/// A parsed file after [`tidied`].
struct Tidy(parse::Parsed);

impl Parsed for Tidy {
    const EDITION: &str = "set mesh 1";
    const LEAST_BYTES: u64 = 1 << 18;

    fn keep(&self, keep: &dyn Fn(&[&[u8]])) {
        self.0.keep(keep);
    }

    fn read(from: &mut (dyn Deposit + 'static)) -> Option<Self> {
        parse::Parsed::read(from).map(Self)
    }
}

/// The mesh of `groups` alone. Its vertices, and the order of each group's faces, stay as they are.
fn of_groups(mesh: &TriangleMesh, groups: &[&FaceGroup]) -> TriangleMesh {
    let triangles = || groups.iter().flat_map(|group| group.triangles.clone());
    let kept = |all: &mut Arc<[[u32; 3]]>| *all = triangles().map(|triangle| all[triangle as usize]).collect();
    let (mut own, polygons, mut end) = (mesh.clone(), &mesh.polygons, 0);
    let [first, second] = own.uvs.each_mut().map(|own| own.as_mut().map(|own| &mut own.indices));
    let others = [own.normals.as_mut().map(|own| &mut own.indices), own.colors.as_mut().map(|own| &mut own.indices)];
    [Some(&mut own.triangles), first, second].into_iter().chain(others).flatten().for_each(kept);
    own.slots = triangles().filter_map(|triangle| mesh.slots.get(triangle as usize).copied()).collect();
    let sides = |triangle: u32| {
        Some(polygons.of_triangle(triangle)).filter(|own| own.triangles.start == triangle).map(|own| (own.sides, 1))
    };
    let (mut recut, mut moved) = (Vec::new(), Vec::new());
    for FaceGroup { name, triangles } in groups {
        let [from, to] =
            [triangles.start, triangles.end].map(|limit| polygons.recut.partition_point(|own| own[0] < limit));
        recut.extend(
            polygons.recut[from..to].iter().map(|&[number, a, b, c]| [number - triangles.start + end, a, b, c]),
        );
        moved.push(FaceGroup { name: name.clone(), triangles: end..end + triangles.len() as u32 });
        end += triangles.len() as u32;
    }
    (own.polygons, own.groups) =
        (Polygons { recut: recut.into(), ..Polygons::new(triangles().filter_map(sides), 0) }, moved.into());
    own
}

/// The normal of each vertex, if none has two. That saves a quarter of a mesh's memory.
fn normals_by_vertex(mesh: &TriangleMesh) -> Option<Vec<Vec3>> {
    let (normals, mut found) = (
        mesh.normals.as_ref().filter(|own| !Arc::ptr_eq(&own.indices, &mesh.triangles))?,
        vec![NO_INDEX; mesh.positions.len()],
    );
    for (&vertex, &normal) in mesh.triangles.as_flattened().iter().zip(normals.indices.as_flattened()) {
        let (known, value) =
            (std::mem::replace(&mut found[vertex as usize], normal), normals.values.get(normal as usize)?);
        if known != normal && normals.values.get(known as usize).is_some_and(|other| other != value) {
            return None;
        }
    }
    Some(found.into_iter().map(|normal| normals.values.get(normal as usize).copied().unwrap_or_default()).collect())
}

fn tidied(mut own: parse::Parsed) -> parse::Parsed {
    let (mesh, mut firsts, mut kept, mut unbound) = (&own.mesh, HashMap::new(), Vec::new(), Vec::new());
    let corners = |group: &FaceGroup| group.triangles.clone().map(|triangle| mesh.corners(triangle as usize));
    for (number, group) in (0..).zip(mesh.groups.iter()) {
        let (is_bound, first) =
            (own.unbound.binary_search(&number).is_err(), *firsts.entry(&group.name).or_insert(group));
        let is_hidden = is_bound && own.materials[mesh.slot(group.triangles.start as usize)] == HIDDEN;
        if !is_hidden && (is_bound || std::ptr::eq(first, group) || !corners(first).eq(corners(group))) {
            unbound.extend((!is_bound).then_some(kept.len() as u32));
            kept.push(group);
        }
    }
    if kept.len() < mesh.groups.len() {
        own.mesh = of_groups(mesh, &kept);
    }
    own.mesh.normals = normals_by_vertex(&own.mesh).map(|all| own.mesh.per_vertex(all)).or(own.mesh.normals);
    parse::Parsed { unbound, ..own }
}

impl SetMesh {
    pub fn read(file: &Path, warnings: &mut Vec<Problem>) -> Result<Self, Problem> {
        let Tidy(own) = parsed_once(file, warnings, |warnings| parse(file, warnings).map(tidied).map(Tidy))?;
        Ok(Self { file: file.into(), mesh: Arc::new(own.mesh), materials: own.materials, unbound: own.unbound })
    }

    /// The file that has the groups above each of its meshes.
    pub fn hierarchy_of(file: &Path) -> PathBuf {
        file.with_extension("hier")
    }

    /// The mesh as it is in a `description`, and the material of `palette` in each of its slots. A group that names none of
    /// those gets the one that is assigned to it, to a group above it, to the file or to the description.
    pub fn bound(
        &self,
        palette: &Palette,
        description: Option<&str>,
        warnings: &mut Vec<Problem>,
    ) -> Result<(Arc<TriangleMesh>, Vec<Option<String>>), Problem> {
        let stated = Vec::from_iter(
            self.materials.iter().map(|name| palette.color(name).map(|_| name.as_str()).filter(|own| *own != HIDDEN)),
        );
        let is_open = |(number, group): &(u32, &FaceGroup)| {
            self.unbound.binary_search(number).is_ok()
                || stated[self.mesh.slot(group.triangles.start as usize)].is_none()
        };
        let open = Vec::from_iter((0..).zip(self.mesh.groups.iter()).filter(is_open).map(|own| own.1));
        if open.is_empty() {
            return Ok((self.mesh.clone(), stated.into_iter().map(|own| own.map(String::from)).collect()));
        }
        let hierarchy = Some(Self::hierarchy_of(&self.file)).filter(|own| own.exists());
        let hierarchy: HashMap<String, String> = hierarchy.map(|own| read_json(&own)).transpose()?.unwrap_or_default();
        let stem = self.file.file_stem().unwrap_or_default().to_string_lossy();
        let (mut names, mut hidden) = (IndexSet::new(), Vec::new());
        let numbers = Vec::from_iter(stated.iter().map(|name| names.insert_full(*name).0 as u32));
        let mut slots =
            Vec::from_iter((0..self.mesh.triangles.len()).map(|triangle| numbers[self.mesh.slot(triangle)]));
        let mut lacking = Vec::new();
        for group in open {
            let path = hierarchy
                .get(&group.name)
                .map_or(group.name.clone(), |above| format!("{}|{}", above.trim_matches('|'), group.name));
            // Each group from the mesh up, by its own name and by each end of its path.
            let ends =
                [path.len()].into_iter().chain(path.rmatch_indices('|').map(|own| own.0)).map(|end| &path[..end]);
            let own = ends.flat_map(|own| own.rmatch_indices('|').map(|(at, _)| &own[at + 1..]).chain([own]));
            let candidates = Vec::from_iter(own.chain([&*stem]).chain(description).chain(stem.split('_').next()));
            let run = group.triangles.start as usize..group.triangles.end as usize;
            match palette.assigned(&candidates) {
                Some(HIDDEN) => hidden.push(group.triangles.start),
                Some(name) => slots[run].fill(names.insert_full(Some(name)).0 as u32),
                None => lacking.extend(names[slots[run.start] as usize].is_none().then_some(&group.name)),
            }
        }
        if let Some(first) = lacking.first() {
            let others = if lacking.len() > 1 { format!(" and {} more", lacking.len() - 1) } else { String::new() };
            warnings.push(Problem::new(
                &self.file,
                format!("no material is assigned to `{}`{others}, so it is grey", text::excerpt(first.as_bytes())),
            ));
        }
        let mut mesh = TriangleMesh::clone(&self.mesh);
        mesh.slots = slots.into();
        if !hidden.is_empty() {
            mesh = of_groups(
                &mesh,
                &Vec::from_iter(mesh.groups.iter().filter(|own| hidden.binary_search(&own.triangles.start).is_err())),
            );
        }
        Ok((Arc::new(mesh), names.into_iter().map(|own| own.map(String::from)).collect()))
    }
}
