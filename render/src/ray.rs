//! Rays.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

/// A half-line in one world.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Ray {
    pub(crate) origin: Vec3,
    pub(crate) reach: f32,
    pub(crate) direction: Vec3,
    pub(crate) world: u32,
}

impl Ray {
    /// The ray in world number `world` that ends `reach` times `direction` from `origin`.
    pub fn new(world: usize, origin: Vec3, direction: Vec3, reach: f32) -> Self {
        Self { origin, reach, direction, world: world as u32 }
    }

    /// The point `distance` times its direction from its origin.
    #[inline(always)]
    pub fn at(&self, distance: f32) -> Vec3 {
        self.origin + self.direction * distance
    }
}
