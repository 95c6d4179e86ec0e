//! What files hold once loaded, and what authored components amount to at one frame.

mod bounds;
mod clip;
#[doc(hidden)]
pub mod crowd;
mod emitter;
#[doc(hidden)]
pub mod facade;
#[doc(hidden)]
pub mod hair;
#[doc(hidden)]
pub mod layers;
mod mesh;
mod model;
#[doc(hidden)]
pub mod polygons;
#[doc(hidden)]
pub mod strands;
mod surface;
mod texture;
#[doc(hidden)]
pub mod tile;
#[doc(hidden)]
pub mod vault;

pub use bounds::Bounds;
pub use clip::{Clip, Interpolation, Property, Track};
pub use emitter::{Emitter, EmitterShape};
pub use mesh::{Attribute, FaceGroup, NO_INDEX, TriangleMesh};
pub use model::{Model, ModelMesh, MorphTarget, Node, Pose, Skin, SkinWeights};
pub use surface::{NormalMap, Surface, Textured};
pub use texture::{Channel, Sampler, Texels, Texture, Wrap, linear_from_srgb, srgb_from_linear};
#[doc(hidden)]
pub use texture::{FaceTexture, MeshPoint};

/// The brightness of a linear Rec. 709 colour.
#[inline]
pub fn luminance(color: glam::Vec3) -> f32 {
    color.dot(glam::Vec3::new(0.2126, 0.7152, 0.0722))
}
