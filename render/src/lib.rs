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
mod pages;
#[doc(hidden)]
mod plan;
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
#[doc(hidden)]
pub use film::Guides;
#[doc(hidden)]
pub use plan::Plan;
pub use ray::Ray;
#[doc(hidden)]
pub use region::Region;
pub use scene::{
    BuildCounts, BuildError, Content, Node, Picked, Portal, Scene, SceneBuilder, SceneStats, Shape, TeleportMap,
};
#[doc(hidden)]
pub use scene::{Companions, Copied, Herd, HerdMember, Names, Presence, Role, Tally, Touch};
pub use simd::SimdPath;
pub use tracer::{RayCounts, Tracer};
pub use view::display_color;
