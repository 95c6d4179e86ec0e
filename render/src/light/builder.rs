//! Finds every light of a world, through all its instances.

use std::collections::HashMap;
use std::sync::Arc;

use glam::Affine3A;
use shardlight_components::data::{Emitter, EmitterShape, Texture, TriangleMesh};

use super::dome::{Dome, Sky};
use super::mesh::{GlowingTriangles, MeshLight};
use super::{Address, Distant, Lights, Local, Point, Quad, Sun, Traits, Tree};
use crate::bvh::MAX_NESTING;
use crate::scene::{Group, Member, Memo, Object, Same};
use crate::{BuildError, Content, Node};

/// The most lights in one world.
pub(crate) const MAX_LIGHTS: usize = 1 << 24;

/// The bits of each slot's emission, and its map.
type Glow = Vec<([u32; 3], Option<(Same<Texture>, [u32; 6])>)>;

/// Keeps the tables of domes and glowing meshes between builds.
#[derive(Clone, Default)]
pub(crate) struct LightBuilder {
    /// With whether each is aimed at.
    skies: Memo<(Same<Texture>, bool), Arc<Sky>>,
    glowing: Memo<(Same<TriangleMesh>, Glow), Arc<GlowingTriangles>>,
}

#[derive(Default)]
struct Found {
    distant: Vec<Distant>,
    local: Vec<Local>,
    meshes: HashMap<Address, u32>,
    /// Those of the distant lights, and of the local ones that are no meshes.
    traits: [Vec<Traits>; 2],
}

impl LightBuilder {
    pub fn build(&mut self, nodes: &[Node], group: &Group) -> Result<Lights, BuildError> {
        if count_lights(nodes).saturating_add(count_glowing(group) as usize) > MAX_LIGHTS {
            return Err(BuildError::TooManyLights);
        }
        let mut found = Found::default();
        self.add_lights(nodes, Affine3A::IDENTITY, &mut found);
        self.add_glowing(group, Affine3A::IDENTITY, [u32::MAX; MAX_NESTING], 0, &mut found);
        let Found { distant, local, meshes, traits } = found;
        let groups = traits.iter().flatten().map(|own| own.group).collect();
        let is_plain = traits.iter().flatten().all(Traits::is_plain);
        let traits = traits.into_iter().flatten().filter(|_| !is_plain).collect();

        let power = |light: &Distant| match light {
            Distant::Dome(dome) => dome.sampled_irradiance(),
            Distant::Sun(sun) => sun.irradiance(),
            Distant::Backdrop(_) => 0.0,
        };
        // Halfway to an even choice, since the brightest may be the one that is blocked.
        let total: f32 = distant.iter().map(|light| power(light).sqrt()).sum();
        let distant = distant.into_iter().map(|light| (power(&light).sqrt() / total.max(f32::MIN_POSITIVE), light));
        let sources = local.iter().map(|light| match light {
            Local::Quad(quad) => quad.source(),
            Local::Point(point) => point.source(),
            Local::Mesh(mesh) => mesh.source(),
        });
        let tree = Tree::new(&sources.collect::<Vec<_>>());
        Ok(Lights {
            distant: distant.map(|(chance, light)| (light, chance)).collect(),
            local,
            tree,
            meshes,
            traits,
            groups,
        })
    }

    pub fn forget_meshes(&mut self) {
        self.glowing = Memo::default();
    }

    pub fn finish_build(&mut self) {
        self.skies.finish_build();
        self.glowing.finish_build();
    }

    fn add_lights(&mut self, nodes: &[Node], world_from_parent: Affine3A, found: &mut Found) {
        for node in nodes.iter().filter(|node| count_lights(std::slice::from_ref(node)) > 0) {
            for copy in node.copies.as_deref().unwrap_or(&[Affine3A::IDENTITY]) {
                let world_from_copy = world_from_parent * node.parent_from_node * *copy;
                match &node.content {
                    Content::Light(emitter) => self.add_light(emitter, &world_from_copy, found),
                    Content::Group(nodes) => self.add_lights(nodes, world_from_copy, found),
                    Content::Flock(lists) => {
                        for list in lists.iter().filter(|list| count_lights(&list.nodes) > 0) {
                            list.present()
                                .for_each(|place| self.add_lights(&list.nodes, world_from_copy * place, found));
                        }
                    }
                    Content::Shape(_) | Content::Herd(_) => {}
                }
            }
        }
    }

    fn add_light(&mut self, emitter: &Emitter, place: &Affine3A, found: &mut Found) {
        let Emitter { shape, strength, falloff, backdrop, .. } = emitter;
        // A black dome still covers the background.
        let dark = strength.max_element() <= 0.0 && !matches!(shape, EmitterShape::Dome { .. });
        if dark || !place.is_finite() || !strength.is_finite() {
            return;
        }
        match shape {
            EmitterShape::Quad { width, height } => {
                found.local.extend(Quad::new(place, *width, *height, *strength).map(Local::Quad));
            }
            EmitterShape::Point { radius, inner_angle, outer_angle } => {
                found.local.push(Local::Point(Point::new(
                    place,
                    *radius,
                    [*inner_angle, *outer_angle],
                    *strength,
                    *falloff,
                )));
            }
            EmitterShape::Sun { half_angle } => {
                found.distant.push(Distant::Sun(Sun::new(place, *half_angle, *strength)))
            }
            EmitterShape::Dome { map, background } => {
                let mut sky = |map: &Arc<Texture>, is_aimed_at: bool| {
                    let make = || Arc::new(if is_aimed_at { Sky::new(map) } else { Sky::backdrop(map) });
                    self.skies.get_or_make((Same::of(map), is_aimed_at), make)
                };
                let shown = backdrop
                    .as_ref()
                    .filter(|_| *background)
                    .map(|map| Dome::new(place, Some(sky(map, false)), *strength, true));
                found.distant.push(Distant::Dome(Dome::new(
                    place,
                    map.as_ref().map(|map| sky(map, true)),
                    *strength,
                    *background && shown.is_none(),
                )));
                found.distant.extend(shown.map(Distant::Backdrop));
            }
            _ => {}
        }
        for (traits, count) in found.traits.iter_mut().zip([found.distant.len(), found.local.len()]) {
            traits.resize_with(count, || Traits::of(emitter, place));
        }
    }

    fn add_glowing(
        &mut self,
        group: &Group,
        world_from_group: Affine3A,
        mut address: Address,
        level: usize,
        found: &mut Found,
    ) {
        if !group.has_light {
            return;
        }
        for (placement, (member, group_from_member)) in (0..).zip(group.layout.placements()) {
            address[level] = placement;
            let world_from_member = world_from_group * group_from_member;
            match &group.members[member] {
                _ if group.absent.as_ref().is_some_and(|absent| absent.binary_search(&placement).is_ok()) => {}
                Member::Group(inner) => self.add_glowing(inner, world_from_member, address, level + 1, found),
                Member::Object(object) if object.is_light => {
                    if let Some(light) = MeshLight::new(object, self.glowing_triangles(object), world_from_member) {
                        found.meshes.insert(address, found.local.len() as u32);
                        found.local.push(Local::Mesh(Box::new(light)));
                    }
                }
                Member::Object(_) => {}
            }
        }
    }

    fn glowing_triangles(&mut self, object: &Object) -> Arc<GlowingTriangles> {
        let glow = object.shape.materials.iter().map(|material| {
            let map = material.emission.map.as_ref();
            let map = map.map(|map| (Same::of(&map.texture), map.image_from_uv.to_cols_array().map(f32::to_bits)));
            (material.emission.factor.to_array().map(f32::to_bits), map)
        });
        self.glowing
            .get_or_make((Same::of(&object.shape.mesh), glow.collect()), || Arc::new(GlowingTriangles::new(object)))
    }
}

fn count_lights(nodes: &[Node]) -> usize {
    let count = |node: &Node| {
        let each = match &node.content {
            Content::Light(_) => 1,
            Content::Group(nodes) => count_lights(nodes),
            Content::Flock(lists) => lists
                .iter()
                .map(|list| count_lights(&list.nodes).saturating_mul(list.places.len()))
                .fold(0, usize::saturating_add),
            Content::Shape(_) | Content::Herd(_) => 0,
        };
        each.saturating_mul(node.copies.as_ref().map_or(1, |copies| copies.len()))
    };
    nodes.iter().map(count).fold(0, usize::saturating_add)
}

fn count_glowing(group: &Group) -> u64 {
    group.layout.sum(&group.members, |member| match member {
        Member::Object(object) => object.is_light.into(),
        Member::Group(inner) => count_glowing(inner),
    })
}
