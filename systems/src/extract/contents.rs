//! What one entity draws, in its own space.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3A, Vec3};
use shardlight_assets::Problem;
use shardlight_components::authored::RenderSettings;
use shardlight_components::data::Surface;
use shardlight_components::data::strands::Strands;
use shardlight_render::{Content, Copied, Node, Portal, Shape};

use super::{DrawnItem, names_for};
use crate::dress::AuthorItem;
use crate::dynamics::{Body, Soft};
use crate::light::Links;
use crate::set::{Assembly, Branch};
use crate::shard::is_split;
use crate::subdivision::Refined;
use crate::{Part, Surfaces};

pub(super) struct Drawing<'a, 'w> {
    pub drawn: &'a DrawnItem<'w, 'w>,
    pub author: &'a AuthorItem<'w, 'w>,
    pub surfaces: &'a Surfaces,
    pub links: &'a Links,
    pub settings: &'a RenderSettings,
}

/// Changes every shape in `nodes`.
pub(crate) fn change_shapes(nodes: &mut [Node], change: &dyn Fn(&mut Shape)) {
    for node in nodes {
        match &mut node.content {
            Content::Shape(shape) => change(Arc::make_mut(shape)),
            Content::Group(nodes) => change_shapes(nodes, change),
            Content::Herd(herd) => Arc::make_mut(herd).shapes.iter_mut().for_each(change),
            Content::Flock(lists) => lists.iter_mut().for_each(|list| change_shapes(&mut list.nodes, change)),
            _ => {}
        }
    }
}

pub(crate) fn soft_shape(body: &Body, materials: Vec<Arc<Surface>>) -> Shape {
    match body {
        Body::Sheet(mesh) => Shape::new(mesh.clone(), materials),
        Body::Strands(strands) => {
            let mut shape = Shape::new(super::NO_MESH.clone(), materials);
            shape.curves = Some((strands.clone(), [Vec3::ONE; 2]));
            shape
        }
    }
}

fn plain(content: Content) -> Node {
    Node::new(content, Affine3A::IDENTITY)
}

/// Lists of copies that belong to `entity`, numbered as one.
pub(super) fn flock(entity: Entity, lists: impl IntoIterator<Item = (Vec<Node>, Arc<[glam::Affine3]>)>) -> Node {
    let mut count = 0u32;
    let list = |(nodes, places): (_, Arc<[_]>)| {
        let first = count;
        count = first.saturating_add(places.len() as u32);
        Copied { nodes, places, absent: Vec::new(), tag: entity.to_bits(), first }
    };
    plain(Content::Flock(lists.into_iter().map(list).collect()))
}

impl Drawing<'_, '_> {
    fn part(&self, number: usize, part: &Part, portal: Option<Portal>) -> Result<Node, Problem> {
        let [mesh, rest] = Refined::of(self.drawn.refined, number, part);
        let mut shape = Shape::new(mesh, self.author.materials(&part.materials, self.surfaces)?);
        (shape.undeformed, shape.tag, shape.portal) = (Some(rest), self.drawn.entity.to_bits(), portal);
        shape.names = names_for(self.settings, &self.drawn.name.0, None, &part.materials);
        Ok(Node::new(Content::Shape(Arc::new(shape)), part.entity_from_part.as_affine3a()).copied(part.copies.clone()))
    }

    fn curves(&self, strands: &Arc<Strands>, materials: Vec<Arc<Surface>>, colors: [Vec3; 2]) -> Node {
        let mut shape = Shape::new(super::NO_MESH.clone(), materials);
        (shape.curves, shape.tag) = (Some((strands.clone(), colors)), self.drawn.entity.to_bits());
        shape.names = names_for(self.settings, &self.drawn.name.0, None, &[]);
        plain(Content::Shape(Arc::new(shape)))
    }

    fn branch(&self, assembly: &Assembly, branch: &Branch) -> Result<Vec<Node>, Problem> {
        let mut nodes =
            Vec::from_iter(branch.part.map(|number| self.part(number, &assembly.parts[number], None)).transpose()?);
        for (strands, material) in &branch.curves {
            nodes.push(self.curves(
                strands,
                self.author.materials(std::slice::from_ref(material), self.surfaces)?,
                [Vec3::ONE; 2],
            ));
        }
        let lists = branch.lists.iter().map(|(inner, places)| Ok((self.branch(assembly, inner)?, places.clone())));
        nodes.extend(
            Some(lists.collect::<Result<Vec<_>, Problem>>()?)
                .filter(|own| !own.is_empty())
                .map(|own| flock(self.drawn.entity, own)),
        );
        Ok(nodes)
    }

    /// `world_number` gives that of a world's name.
    pub fn nodes(&self, world_number: impl Fn(&Arc<str>) -> usize) -> Result<Vec<Node>, Problem> {
        let drawn = self.drawn;
        let mut nodes = Vec::from_iter(drawn.light.into_iter().flat_map(|light| {
            let mut emitter = light.0.clone();
            emitter.link = self.links.of_lights.get(&drawn.entity).copied().unwrap_or(0);
            drawn.beams.map_or_else(|| vec![plain(Content::Light(emitter.clone()))], |own| own.nodes(&emitter))
        }));
        nodes.extend(drawn.throng.iter().flat_map(|throng| throng.nodes.iter().cloned()));
        let parts = drawn.parts.filter(|_| !is_split(drawn.shard, drawn.has_mesh));
        for (number, part) in parts.iter().flat_map(|parts| &parts.0).enumerate() {
            let portal = drawn
                .teleports
                .map(|own| own.portal(world_number(&own.world), drawn.transform.0 * part.entity_from_part));
            nodes.push(self.part(number, part, portal)?);
        }
        if let Some((curves, grown)) = drawn.curves {
            let named = curves
                .material
                .as_ref()
                .map(|name| self.surfaces.named(name, self.author.origin, &["curves", "material"]));
            let (material, colors) =
                (named.transpose()?.unwrap_or_default(), [curves.root_color, curves.tip_color].map(|own| own.rgb()));
            nodes.extend(grown.strands.iter().map(|strands| self.curves(strands, vec![material.clone()], colors)));
        }
        if let Some(Soft { body, entity_from_body, material }) =
            drawn.soft.filter(|own| own.entity_from_body.is_finite())
        {
            let mut shape = soft_shape(body, vec![material.clone()]);
            (shape.tag, shape.names) = (drawn.entity.to_bits(), names_for(self.settings, &drawn.name.0, None, &[]));
            nodes.push(Node::new(Content::Shape(Arc::new(shape)), *entity_from_body));
        }
        nodes.extend(drawn.assembly.map(|own| self.branch(own, &own.root)).transpose()?.into_iter().flatten());
        if let Some(&unlit_by) = self.links.unlit_by.get(&drawn.entity).filter(|bits| **bits != 0) {
            change_shapes(&mut nodes, &|shape| shape.unlit_by = unlit_by);
        }
        Ok(nodes)
    }
}
