//! A captured facade as the tracer takes it: its groups mixed by their gains, and its bright triangles marked for sampling.

use std::f32::consts::PI;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3A, Vec2, Vec3, Vec4};
use rayon::prelude::*;
use shardlight_components::authored::REMAINDER;
use shardlight_components::data::facade::{Captured, Cube, Glow, Radiance, Shell};
use shardlight_components::data::layers::Gains;
use shardlight_components::data::{Emitter, Sampler, Surface, Texture, Textured};
use shardlight_render::{Content, Names, Node, Role, Shape};

/// Only what is this many times brighter than the mean is aimed at. Paths find the rest with less noise (Karlík et al. 2019).
const FLOOR: f32 = 2.5;

/// That of a pixel, from the centre.
pub(super) fn solid_angle(cube: Cube, at: [u32; 2]) -> f32 {
    let square = cube.lattice(0, at.map(|own| 2 * own + 1)).as_vec3().length_squared();
    4.0 * cube.size as f32 / (square * square.sqrt())
}

/// The integral of the brightness of `light` over all directions.
pub(super) fn power(shell: &Shell, light: &[Radiance]) -> f32 {
    let (size, mut sum) = (shell.cube.size, 0.0);
    for at in (0..size).flat_map(|y| (0..size).map(move |x| [x, y])) {
        let brightness: f32 =
            (0..6).filter_map(|face| shell.texel(face, at)).map(|texel| light[texel].get().element_sum()).sum();
        sum += f64::from(brightness * solid_angle(shell.cube, at));
    }
    sum as f32
}

/// The mean brightness of `light` over the pixels of a triangle.
fn brightness(shell: &Shell, light: &[Radiance], corners: [Vec3; 3]) -> f32 {
    let corners = corners.map(|own| own - shell.center);
    let (face, middle) = shell.cube.locate(corners.iter().sum());
    let ([right, up, ahead], size) = (Cube::axes(face).map(|own| own.as_vec3()), shell.cube.size as f32);
    let [a, b, c] = corners.map(|own| (Vec2::new(right.dot(own), -up.dot(own)) / ahead.dot(own) + 1.0) * 0.5 * size);
    let [low, high] = [a.min(b).min(c), a.max(b).max(c)].map(|own| own.round().min(Vec2::splat(size)).as_uvec2());
    let is_inside = |at: &[u32; 2]| {
        let point = Vec2::new(at[0] as f32, at[1] as f32) + 0.5;
        [(a, b), (b, c), (c, a)].iter().all(|(from, to)| (to - from).perp_dot(point - from) <= 0.0)
    };
    let pixels = (low.y..high.y)
        .flat_map(|y| (low.x..high.x).map(move |x| [x, y]))
        .filter(is_inside)
        .chain([middle.as_uvec2().into()]);
    let each = pixels.filter_map(|at| shell.texel(face, at)).map(|texel| light[texel].get().element_sum());
    let (sum, count) = each.fold((0.0, 0.0), |(sum, count), own| (sum + own, count + 1.0));
    sum / f32::max(count, 1.0)
}

#[derive(Clone)]
pub(super) struct Lit {
    gains: Gains,
    pub glow: Arc<Glow>,
    surface: Arc<Surface>,
}

impl Lit {
    pub fn new(captured: &Arc<Captured>, gains: Gains) -> Self {
        let groups = Vec::from_iter(
            captured.groups.iter().map(|name| (Glow::id(name), gains.get(name).copied().unwrap_or(Vec3::ONE))),
        );
        let mix = |shell: &Shell| {
            let texel = |texel: usize| {
                Radiance::new(shell.light.iter().zip(&groups).map(|(own, group)| own[texel].get() * group.1).sum())
            };
            (0..shell.texels.len()).into_par_iter().with_min_len(4096).map(texel).collect::<Vec<_>>()
        };
        let (mixed, mesh) = (Vec::from_iter(captured.shells.iter().map(mix)), &captured.mesh);
        let floor = captured.shells.first().map_or(0.0, |shell| FLOOR * power(shell, &mixed[0]) / (4.0 * PI));
        let above = |triangle: usize| {
            (brightness(&captured.shells[mesh.slot(triangle)], &mixed[mesh.slot(triangle)], mesh.corners(triangle))
                - floor)
                .max(0.0)
        };
        let importance = (0..mesh.triangles.len()).into_par_iter().with_min_len(1024).map(above).collect();
        let (glow, mut surface) =
            (Arc::new(Glow { captured: captured.clone(), groups, mixed, importance }), Surface::diffuse(Vec3::ZERO));
        surface.emission =
            Textured::new(Vec3::ONE, Some(Sampler::new(Arc::new(Texture::of_faces(glow.clone(), Vec4::ONE)))));
        Self { gains, glow, surface: Arc::new(surface) }
    }

    pub fn is_of(&self, captured: &Arc<Captured>, gains: &Gains) -> bool {
        Arc::ptr_eq(&self.glow.captured, captured) && self.gains == *gains
    }

    /// The mesh and the lights.
    pub fn node(
        &self,
        world_from_facade: Affine3A,
        takes_shadows: bool,
        entity: Entity,
        names: Option<Arc<Names>>,
    ) -> Node {
        let mut shape = Shape::new(self.glow.captured.mesh.clone(), vec![self.surface.clone()]);
        (shape.role, shape.tag, shape.names) =
            (Role::Facade(self.glow.clone(), takes_shadows), entity.to_bits(), names);
        let light = |(light, place): &(Emitter, Affine3A)| {
            let mut light = light.clone();
            light.strength *=
                self.gains.get(light.group.as_ref().map_or(REMAINDER, |own| &own.name)).unwrap_or(&Vec3::ONE);
            Node::new(Content::Light(light), *place)
        };
        let nodes = self
            .glow
            .captured
            .lights
            .iter()
            .map(light)
            .chain([Node::new(Content::Shape(Arc::new(shape)), Affine3A::IDENTITY)]);
        Node::new(Content::Group(nodes.collect()), world_from_facade)
    }
}
