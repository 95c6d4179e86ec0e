//! From an authored scene to a frame that can be traced: one plugin for each feature, driven through a [`Stage`].

#![expect(clippy::type_complexity, reason = "a query reads best written out in its system's signature")]

mod brood;
mod cache;
mod camera;
mod character;
#[doc(hidden)]
pub mod crowd;
#[doc(hidden)]
pub mod darkroom;
mod dress;
#[doc(hidden)]
pub mod dynamics;
#[doc(hidden)]
pub mod editing;
mod export;
mod extract;
#[doc(hidden)]
pub mod facade;
mod fracture;
mod framing;
mod fur;
mod gather;
mod hierarchy;
mod joined;
mod library;
mod light;
mod material;
mod model;
mod nearest;
mod reference;
mod report;
mod same;
mod schedule;
mod set;
mod shard;
mod stage;
mod stamp;
mod subdivision;
mod summary;

pub use cache::Published;
pub use camera::Viewpoint;
pub use character::{ControlKind, Figure, FigureControl, FigureJoint, Pad, Tier};
pub use export::Export;
pub use hierarchy::{GlobalTransform, Placement};
pub use light::Shining;
#[doc(hidden)]
pub use light::{Beam, beams};
pub use material::Surfaces;
pub use model::{Part, Parts};
use same::Same;
use schedule::{Clock, FrameSchedule, FrameSet, ShardlightPlugin};
pub use shard::{RigidFit, ShardFit, Teleports};
pub use stage::Stage;
pub use summary::Summary;
