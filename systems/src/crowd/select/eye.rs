//! The camera that measures a crowd, at any frame.

use glam::{Affine3A, Vec3};
use shardlight_components::authored::{Camera, Mesh};
use shardlight_render::{Lens, Region};

use super::view::{Sphere, View, largest_scale};
use crate::Viewpoint;
use crate::camera::Gauge;
use crate::hierarchy::Mover;
use crate::model::{Posed, Shared};

#[derive(Clone, PartialEq)]
pub(in crate::crowd) struct Eye {
    pub(super) camera: Camera,
    pub(super) mover: Mover,
    /// The model whose node it follows.
    pub(super) node: Option<(Mesh, Shared, usize)>,
    pub(super) size: [u32; 2],
    pub(super) fps: f64,
    /// Whether what is outside its picture counts as unseen.
    pub(super) clips: bool,
}

impl Eye {
    pub(super) fn lens_at(&self, frame: f64) -> Option<Lens> {
        let node =
            self.node.as_ref().map(|(mesh, model, node)| Posed::playing(mesh, model, frame, self.fps).0[*node].0);
        let place = self.mover.world_from_entity(frame) * node.unwrap_or_default();
        Viewpoint::of(&self.camera, &place, frame).ok().map(|own| own.lens(self.size[0], self.size[1]))
    }

    /// Gives the pixels of an agent from its middle, its radius, its size and `world_from_crowd`. One that is unseen has none.
    pub fn measure(&self, frame: f64) -> Option<impl Fn(Vec3, f32, f32, &Affine3A) -> f32 + Sync> {
        let view = View { lens: self.lens_at(frame)?, size: self.size, casters: Vec::new() };
        let (gauge, frustum) = (Gauge::of(&view.lens, self.size[0]), view.frustum(&Region::WHOLE).without_shadows());
        Some(move |center, radius, size, place: &Affine3A| {
            let sphere = Sphere::placed(center, radius, place);
            let is_seen = !self.clips || frustum.holds(sphere, 0.0);
            if is_seen { gauge.measure(sphere.center).pixels_per_unit * size * largest_scale(place) } else { 0.0 }
        })
    }
}
