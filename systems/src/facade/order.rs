//! All that a capture depends on.

use std::collections::HashSet;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::Affine3A;
use shardlight_components::authored::{Facade, RenderSettings};
use shardlight_components::data::Emitter;
use shardlight_render::{Content, Copied, Node, Role, Shape};

use crate::extract::{Described, change_shapes};

pub(super) struct Order {
    /// With only what bears on the capture.
    pub recipe: Facade,
    pub settings: RenderSettings,
    pub world_from_facade: Affine3A,
    /// Of the set's world, only the set and the lights. The others are empty, unless the set has a shard.
    pub worlds: Vec<Vec<Node>>,
    pub world: usize,
    /// The lights of the set, in the facade's space.
    pub lights: Vec<(Emitter, Affine3A)>,
    pub groups: Vec<String>,
}

fn has_light(node: &Node) -> bool {
    match &node.content {
        Content::Light(_) => true,
        Content::Group(nodes) => nodes.iter().any(has_light),
        Content::Flock(lists) => lists.iter().flat_map(|own| &own.nodes).any(has_light),
        _ => false,
    }
}

/// Adds each copy of each light in `nodes`.
fn find_lights(nodes: &[Node], place: Affine3A, found: &mut Vec<(Emitter, Affine3A)>) {
    for node in nodes.iter().filter(|own| has_light(own)) {
        for place in node
            .copies
            .as_deref()
            .unwrap_or(&[Affine3A::IDENTITY])
            .iter()
            .map(|copy| place * node.parent_from_node * *copy)
        {
            match &node.content {
                Content::Light(light) => found.push((light.clone(), place)),
                Content::Group(nodes) => find_lights(nodes, place, found),
                Content::Flock(lists) => {
                    lists
                        .iter()
                        .for_each(|list| list.present().for_each(|own| find_lights(&list.nodes, place * own, found)));
                }
                _ => {}
            }
        }
    }
}

fn are_same<T>(one: &[T], other: &[T], is_same: impl Fn(&T, &T) -> bool) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(one, other)| is_same(one, other))
}

fn is_same_shape(one: &Shape, other: &Shape) -> bool {
    let curves = |own: &Shape| own.curves.as_ref().map(|(strands, colors)| (Arc::as_ptr(strands), *colors));
    (Arc::ptr_eq(&one.mesh, &other.mesh) || one.mesh == other.mesh)
        && (&one.materials, &one.portal, one.unlit_by, curves(one))
            == (&other.materials, &other.portal, other.unlit_by, curves(other))
}

fn is_same_node(one: &Node, other: &Node) -> bool {
    let is_same_list = |one: &Copied, other: &Copied| {
        Arc::ptr_eq(&one.places, &other.places)
            && one.absent == other.absent
            && are_same(&one.nodes, &other.nodes, is_same_node)
    };
    (one.parent_from_node, &one.copies) == (other.parent_from_node, &other.copies)
        && match (&one.content, &other.content) {
            (Content::Shape(one), Content::Shape(other)) => is_same_shape(one, other),
            (Content::Light(one), Content::Light(other)) => one == other,
            (Content::Group(one), Content::Group(other)) => are_same(one, other, is_same_node),
            (Content::Herd(one), Content::Herd(other)) => {
                one.members == other.members && are_same(&one.shapes, &other.shapes, is_same_shape)
            }
            (Content::Flock(one), Content::Flock(other)) => are_same(one, other, is_same_list),
            _ => false,
        }
}

impl Order {
    pub fn new(
        facade: &Facade,
        settings: &RenderSettings,
        (described, world): (&Described, usize),
        world_from_facade: Affine3A,
        [set, excepted]: [&HashSet<Entity>; 2],
    ) -> Self {
        let (mut nodes, mut lights, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for top in described.worlds[world].iter().filter(|own| !excepted.contains(&own.entity)) {
            if set.contains(&top.entity) {
                nodes.push(top.node.clone());
            } else {
                find_lights(std::slice::from_ref(&top.node), Affine3A::IDENTITY, &mut others);
            }
        }
        find_lights(&nodes, world_from_facade.inverse(), &mut lights);
        nodes.extend(others.into_iter().map(|(light, place)| Node::new(Content::Light(light), place)));
        let has_portal = std::cell::Cell::new(false);
        change_shapes(&mut nodes, &|shape| {
            shape.role = Role::Plain;
            has_portal.set(has_portal.get() || shape.portal.is_some());
        });
        let mut worlds = Vec::from_iter(
            described
                .worlds
                .iter()
                .map(|tops| tops.iter().filter(|_| has_portal.get()).map(|own| own.node.clone()).collect()),
        );
        worlds[world] = nodes;
        let (mut recipe, plain) = (facade.clone(), Facade::default());
        (recipe.file, recipe.show, recipe.shadows, recipe.gains) = (plain.file, plain.show, plain.shadows, plain.gains);
        // The light makes one more bounce on what it falls on.
        let bounces = settings.max_bounces.saturating_sub(1).max(1);
        let settings = RenderSettings::default().max_bounces(bounces).clamp(settings.clamp);
        Self {
            recipe,
            settings,
            world_from_facade,
            worlds,
            world,
            lights,
            groups: described.groups.iter().map(|own| own.to_string()).collect(),
        }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        (&self.recipe, &self.settings, self.world_from_facade, self.world)
            == (&other.recipe, &other.settings, other.world_from_facade, other.world)
            && are_same(&self.worlds, &other.worlds, |one, other| are_same(one, other, is_same_node))
    }
}
