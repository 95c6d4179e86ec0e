//! The geometry of a frame as one mesh in world space, for other programs.

use bevy_ecs::entity::Entity;
use glam::Affine3A;
use indexmap::IndexSet;
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::EntityName;
use shardlight_components::data::{Attribute, FaceGroup, NO_INDEX, TriangleMesh};
use shardlight_render::{Content, Herd, Node, Shape};

use crate::extract::Extracted;
use crate::set::Assembly;
use crate::subdivision::Refined;
use crate::{Part, Parts, Stage};

/// As many as one mesh may have when it is read.
const MAX_TRIANGLES: u64 = 1 << 27;

/// Meshes, one after another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// Vertices keep their order, and each entity is a group.
    pub mesh: TriangleMesh,
    /// The name of each material slot in its file.
    pub materials: Vec<String>,
}

/// Of two levels of detail that dissolve into each other, this has the one that shows more.
fn members<'a>(herd: &'a Herd, is_wanted: &dyn Fn(&Shape) -> bool) -> impl Iterator<Item = (&'a Shape, Affine3A)> {
    let shown = herd.members.iter().filter(|own| (own.lots[0]..own.lots[1]).contains(&0.5));
    shown.map(|own| (&herd.shapes[own.shape as usize], own.herd_from_shape)).filter(|(shape, _)| is_wanted(shape))
}

/// Copies count before they are made, since nested ones can be beyond any memory.
fn triangles(nodes: &[Node], is_wanted: &dyn Fn(&Shape) -> bool) -> u64 {
    let each = |node: &Node| match &node.content {
        Content::Shape(shape) if is_wanted(shape) => shape.mesh.triangles.len().max(1) as u64,
        Content::Group(nodes) => triangles(nodes, is_wanted),
        Content::Herd(herd) => members(herd, is_wanted).map(|(shape, _)| shape.mesh.triangles.len() as u64).sum(),
        Content::Flock(lists) => lists
            .iter()
            .map(|list| triangles(&list.nodes, is_wanted).saturating_mul(list.places.len() as u64))
            .fold(0, u64::saturating_add),
        _ => 0,
    };
    nodes
        .iter()
        .map(|node| each(node).saturating_mul(node.copies.as_ref().map_or(1, |own| own.len() as u64)))
        .fold(0, u64::saturating_add)
}

fn collect<'a>(
    nodes: &'a [Node],
    world_from_parent: Affine3A,
    is_wanted: &dyn Fn(&Shape) -> bool,
    found: &mut Vec<(&'a Shape, Affine3A)>,
) {
    for node in nodes.iter().filter(|node| triangles(std::slice::from_ref(node), is_wanted) > 0) {
        for place in node
            .copies
            .as_deref()
            .unwrap_or(&[Affine3A::IDENTITY])
            .iter()
            .map(|copy| world_from_parent * node.parent_from_node * *copy)
        {
            match &node.content {
                Content::Shape(shape) => found.push((shape, place)),
                Content::Group(nodes) => collect(nodes, place, is_wanted, found),
                Content::Herd(herd) => found.extend(members(herd, is_wanted).map(|(shape, own)| (shape, place * own))),
                Content::Flock(lists) => {
                    lists.iter().for_each(|list| {
                        list.present().for_each(|own| collect(&list.nodes, place * own, is_wanted, found))
                    });
                }
                _ => {}
            }
        }
    }
}

/// The mesh at `place`, with its outside still outside.
fn placed(mesh: &TriangleMesh, place: &Affine3A) -> TriangleMesh {
    let mut mesh = mesh.transformed(place);
    let (normals, uvs) =
        (mesh.normals.as_mut().map(|own| &mut own.indices), mesh.uvs[0].as_mut().map(|own| &mut own.indices));
    for corners in [Some(&mut mesh.triangles), normals, uvs].into_iter().flatten() {
        if place.matrix3.determinant() < 0.0 {
            *corners = corners.iter().map(|&[a, b, c]| [a, c, b]).collect();
        }
    }
    mesh
}

impl Stage {
    /// The visible meshes of the last [`Self::go_to`]: those of the entities with these `names` and of what they bring in,
    /// or with no names all of the main world.
    pub fn export(&self, names: &[String]) -> Result<Export, Problem> {
        let (world, extracted) = (self.world(), self.world().resource::<Extracted>());
        if let Some(name) = names.iter().find(|name| self.entity(name).is_none()) {
            let known = world.iter_entities().filter_map(|entity| entity.get::<EntityName>()).map(|own| own.0.as_str());
            return Err(
                Problem::new(self.source(), format!("there is no entity `{name}`")).help(did_you_mean(name, known))
            );
        }
        let entity = |shape: &Shape| Entity::try_from_bits(shape.tag).and_then(|entity| world.get_entity(entity).ok());
        let name =
            |shape: &Shape| entity(shape).and_then(|own| own.get::<EntityName>()).map_or("", |name| name.0.as_str());
        let is_under = |own: &str, top: &String| {
            own.strip_prefix(top.as_str()).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        let is_wanted = |shape: &Shape| {
            shape.curves.is_none() && (names.is_empty() || names.iter().any(|top| is_under(name(shape), top)))
        };
        let (worlds, mut found) =
            (extracted.worlds.iter().take(if names.is_empty() { 1 } else { usize::MAX }), Vec::new());
        if worlds.clone().map(|nodes| triangles(nodes, &is_wanted)).fold(0, u64::saturating_add) > MAX_TRIANGLES {
            let cause =
                format!("with its instances, this is more than the limit of {MAX_TRIANGLES} triangles for one mesh");
            return Err(Problem::new(self.source(), cause).help(Some("name the entities to export")));
        }
        // A world lists its entities from the last to the first.
        worlds
            .flat_map(|nodes| nodes.chunks(1).rev())
            .for_each(|node| collect(node, Affine3A::IDENTITY, &is_wanted, &mut found));

        let (mut groups, mut slots, mut materials) = (Vec::new(), Vec::new(), IndexSet::new());
        for (shape, _) in &found {
            let parts = entity(shape)
                .and_then(|own| own.get::<Parts>().map(|own| &own.0).or(own.get::<Assembly>().map(|own| &own.parts)))
                .map_or(&[][..], Vec::as_slice);
            let refined = entity(shape).and_then(|own| own.get::<Refined>());
            let is_drawn = |(number, part): &(usize, &Part)| {
                std::sync::Arc::ptr_eq(&Refined::of(refined, *number, part)[0], &shape.mesh)
            };
            let own = parts.iter().enumerate().find(is_drawn).map_or(&[][..], |(_, part)| &part.materials);
            let (first, called) = (slots.len() as u32, |slot: usize| {
                own.get(slot).map(|own| own.0.as_str()).filter(|own| !own.is_empty())
            });
            slots.extend((0..shape.mesh.triangles.len()).map(|triangle| {
                materials.insert_full(called(shape.mesh.slot(triangle)).unwrap_or("default")).0 as u32
            }));
            groups.push(FaceGroup { name: name(shape).into(), triangles: first..slots.len() as u32 });
        }
        let meshes: Vec<_> = found.iter().map(|(shape, place)| placed(&shape.mesh, place)).collect();
        let mut mesh = TriangleMesh::joined(&Vec::from_iter(&meshes));
        // A zero normal stands for a flat face, which other programs would not know.
        if let Some(Attribute { values, indices }) = &mut mesh.normals {
            let is_given = |corners: &[u32; 3]| {
                corners.iter().all(|&own| values.get(own as usize).is_some_and(|own| *own != glam::Vec3::ZERO))
            };
            *indices = indices.iter().map(|corners| if is_given(corners) { *corners } else { [NO_INDEX; 3] }).collect();
        }
        (mesh.slots, mesh.groups) = (slots.into(), groups.into());
        Ok(Export { mesh, materials: materials.into_iter().map(String::from).collect() })
    }
}
