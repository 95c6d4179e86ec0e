//! Files to data and back, with one module for each format, and the procedural demos.

mod bytes;
pub mod cache;
mod chunks;
#[doc(hidden)]
pub mod crowd;
pub mod demo;
#[doc(hidden)]
pub mod facade;
#[doc(hidden)]
pub mod farm;
pub mod files;
#[doc(hidden)]
pub mod film;
mod gltf;
pub mod image;
#[doc(hidden)]
pub mod island;
#[doc(hidden)]
pub mod mark;
pub mod mocap;
mod model;
pub mod obj;
#[doc(hidden)]
pub mod pack;
mod primitive;
mod problem;
#[doc(hidden)]
pub mod ptex;
pub mod scene;
pub mod sequence;
#[doc(hidden)]
pub mod simulation;
mod text;
#[doc(hidden)]
pub mod vault;

pub use model::{is_model, read_model};
pub use primitive::primitive_model;
pub use problem::{Problem, did_you_mean};
