//! Many placements of a few shapes, each with a colour of its own, which can dissolve into each other.

use std::sync::Arc;

use glam::{Affine3A, Vec3};

use super::Shape;

/// The geometry of a crowd.
#[derive(Clone, Debug, Default)]
pub struct Herd {
    pub shapes: Vec<Shape>,
    /// Their hierarchy is kept for as long as this allocation and the meshes stay.
    pub members: Arc<[HerdMember]>,
}

/// One placed shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HerdMember {
    pub herd_from_shape: Affine3A,
    /// An index into the herd's shapes.
    pub shape: u32,
    /// What a [`Picked`](crate::Picked) calls it.
    pub id: u32,
    /// Multiplies the base colour of the surfaces that take a tint.
    pub tint: Vec3,
    /// Where its shape is [`Presence::Dissolving`], only paths whose lot is from the first up to the second meet it.
    pub lots: [f32; 2],
}

/// Which rays meet a shape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Presence {
    #[default]
    Solid,
    /// Each path draws one lot from 0 to 1 and keeps it. So two shapes that share out the lots never shade each other,
    /// and the picture is the blend of the picture with one and the picture with the other.
    Dissolving,
    /// Only the camera's, so that a flame does not smother the light within it.
    CameraOnly,
}

/// What decides whether a ray meets a shape that is not solid.
#[derive(Clone, Copy)]
pub(crate) struct Ticket {
    pub lot: f32,
    pub is_from_camera: bool,
}

impl Ticket {
    /// For a ray that belongs to no path.
    pub const POINTING: Self = Self { lot: 0.5, is_from_camera: true };
}
