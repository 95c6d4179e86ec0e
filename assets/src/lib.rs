//! Files to data and back, with one module for each format, and the procedural demos.

mod bytes;
pub mod cache;
#[doc(hidden)]
pub mod crowd;
pub mod demo;
pub mod files;
mod gltf;
pub mod image;
pub mod mocap;
mod model;
pub mod obj;
mod primitive;
mod problem;
pub mod scene;
pub mod sequence;
mod text;

pub use model::{is_model, read_model};
pub use primitive::primitive_model;
pub use problem::{Problem, did_you_mean};
