//! All that is chosen for an agent before it has any geometry: its options, its level of detail, and whether it is seen.

mod eye;
mod grade;
mod ration;
mod sight;
mod vary;
mod view;

pub(super) use eye::Eye;
pub(super) use grade::{Grade, grade_agents};
pub(super) use ration::{Ration, ration_crowds};
pub(super) use sight::{Sight, sight_crowds};
pub use vary::wash_pixel;
pub(super) use vary::{Costume, Costumes, Outfit, vary_agents};
