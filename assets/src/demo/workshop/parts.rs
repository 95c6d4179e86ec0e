//! The simple solids that the workshop is made of.

use std::f32::consts::TAU;

use glam::{Affine3A, Quat, Vec3};
use shardlight_components::data::TriangleMesh;
use shardlight_components::random::Random;

use crate::demo::shapes::{ellipsoid, lathe, placed, surface};

/// Meshes, each with the name of its material.
pub(super) struct Parts {
    pub all: Vec<(&'static str, TriangleMesh)>,
    /// From -1 to 1, with u along X on all faces that run that way.
    cube: TriangleMesh,
    random: Random,
}

impl Parts {
    pub fn new(seed: u64) -> Self {
        let face = |[along, across]: [Vec3; 2]| {
            surface([1, 1], |u, v| along.cross(across) + along * (2.0 * u - 1.0) + across * (2.0 * v - 1.0))
        };
        let faces = [[Vec3::X, Vec3::Y], [Vec3::X, Vec3::Z], [Vec3::Y, Vec3::Z]]
            .map(|[along, across]| [[along, across], [along, -across]].map(face));
        let mut cube = TriangleMesh::joined(&Vec::from_iter(faces.as_flattened()));
        cube.normals = None;
        Self { all: Vec::new(), cube, random: Random::new(seed, 7) }
    }

    pub fn between(&mut self, low: f32, high: f32) -> f32 {
        self.random.between(low.into(), high.into()) as f32
    }

    pub fn one_of(&mut self, names: &[&'static str]) -> &'static str {
        names[self.random.bits() as usize % names.len()]
    }

    pub fn turned_block(&mut self, material: &'static str, center: Vec3, size: [f32; 3], turn: Quat) {
        let place = Affine3A::from_scale_rotation_translation(0.5 * Vec3::from(size), turn, center);
        self.all.push((material, self.cube.transformed(&place)));
    }

    pub fn block(&mut self, material: &'static str, center: [f32; 3], size: [f32; 3]) {
        self.turned_block(material, center.into(), size, Quat::IDENTITY);
    }

    /// A square bar, whose grain runs along it.
    pub fn bar(&mut self, material: &'static str, from: Vec3, to: Vec3, thickness: f32) {
        let (along, length) = (to - from).normalize_and_length();
        self.turned_block(
            material,
            from.midpoint(to),
            [length, thickness, thickness],
            Quat::from_rotation_arc(Vec3::X, along),
        );
    }

    pub fn ball(&mut self, material: &'static str, center: Vec3, radius: f32) {
        self.all.push((material, ellipsoid(center, Vec3::splat(radius), 4)));
    }

    /// `profile` has radii and heights, in units of `scale`.
    pub fn pot(&mut self, material: &'static str, foot: Vec3, scale: f32, profile: &[[f32; 2]]) {
        self.all.push((material, placed(&lathe(28, profile), foot, scale, 0.0)));
    }

    /// A toothed wheel that faces Z.
    pub fn gear(&mut self, center: Vec3, radius: f32) {
        let mut ring = |sides: u32, radius: f32, size: [f32; 2]| {
            for turn in (0..sides).map(|side| Quat::from_rotation_z(side as f32 / sides as f32 * TAU + center.x)) {
                self.turned_block(
                    "brass",
                    center + turn * Vec3::X * radius,
                    [size[0], size[1], 0.02 + 0.01 * size[0]],
                    turn,
                );
            }
        };
        ring(32, 0.84 * radius, [0.17 * radius, 0.185 * radius]);
        ring((radius * 70.0) as u32, radius, [0.2 * radius, 0.04]);
        ring(5, 0.41 * radius, [0.8 * radius, 0.1 * radius]);
        self.ball("iron", center, 0.14 * radius);
    }
}
