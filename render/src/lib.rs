//! The path tracer: an immutable scene in, pixels out. It knows no ECS and no file format.
//!
//! A [`SceneBuilder`] turns one [`Node`] tree per world into a [`Scene`], and a [`Tracer`] adds samples of it to a
//! [`Film`].

mod bsdf;
mod bvh;
mod camera;
mod film;
mod integrator;
mod light;
mod ray;
#[doc(hidden)]
mod region;
mod sampler;
mod scene;
mod simd;
#[cfg(test)]
mod testing;
mod tracer;
mod view;

pub use bvh::MAX_NESTING;
pub use camera::{Lens, Spread};
pub use film::Film;
pub use ray::Ray;
#[doc(hidden)]
pub use region::Region;
pub use scene::{
    BuildCounts, BuildError, Content, Node, Picked, Portal, Scene, SceneBuilder, SceneStats, Shape, TeleportMap,
};
#[doc(hidden)]
pub use scene::{Copied, Herd, HerdMember, Presence, Tally};
pub use simd::SimdPath;
pub use tracer::{RayCounts, Tracer};
pub use view::display_color;
