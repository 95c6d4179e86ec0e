//! A light at one frame, with its map loaded.

use std::sync::Arc;

use glam::Vec3;

use super::layers::Label;
use super::{Sampler, Texture};

/// A light in its own space, where it shines along -Z.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Emitter {
    /// The shape.
    pub shape: EmitterShape,
    /// Colour times intensity, in the unit that the shape implies.
    pub strength: Vec3,
    /// For a point or a sphere, the power of the distance by which its light falls.
    pub falloff: f32,
    /// For a quad, an image that multiplies its light.
    pub slide: Option<Sampler>,
    /// For a dome, the map that the camera sees in place of the one that lights.
    pub backdrop: Option<Arc<Texture>>,
    /// It does not light the shapes that have this bit.
    #[doc(hidden)]
    pub link: u32,
    #[doc(hidden)]
    pub group: Option<Label>,
}

impl Emitter {
    /// A light.
    pub fn new(shape: EmitterShape, strength: Vec3) -> Self {
        Self { shape, strength, falloff: 2.0, slide: None, backdrop: None, link: 0, group: None }
    }
}

/// The shape of a light. Angles are in radians, from the axis to the rim.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum EmitterShape {
    /// A rectangle. Strength is radiance.
    Quad {
        /// Along X.
        width: f32,
        /// Along Y.
        height: f32,
    },
    /// The surroundings. Strength multiplies radiance.
    Dome {
        /// A latitude-longitude image.
        map: Option<Arc<Texture>>,
        /// Whether the camera sees it.
        background: bool,
    },
    /// A distant disc. Strength is irradiance.
    Sun {
        /// Its angular radius.
        half_angle: f32,
    },
    /// A point or sphere. Strength is radiant intensity.
    Point {
        /// Its radius.
        radius: f32,
        /// It is at full strength within this angle.
        inner_angle: f32,
        /// It is dark beyond this angle.
        outer_angle: f32,
    },
}
