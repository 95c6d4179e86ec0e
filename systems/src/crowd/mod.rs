//! Crowds. Each agent is an entity, and gets geometry only after its variations and its level of detail are chosen.
//!
//! The systems work on all agents of a crowd at once, in the order of its roll.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

mod binding;
mod carried;
mod cast;
mod commands;
mod dress;
mod enlist;
mod finery;
mod geometry;
mod grid;
mod ground;
mod herd;
mod motion;
mod muster;
mod occlusion;
mod parade;
mod repertoire;
mod rules;
mod select;
mod simplify;
mod simulate;
mod stance;
mod stock;
mod troupe;

use bevy_app::App;
use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::*;
use shardlight_components::random::Random;

pub use commands::{Crowds, Recorded};
pub(crate) use dress::images;
pub(crate) use enlist::Roll;
pub(crate) use herd::{PoseStore, Throng};
pub use muster::{Muster, Mustered, TypeTally};
pub use select::wash_pixel;
pub(crate) use stock::Stock;

use crate::cache::Baking;
use crate::character::Misfit;
use crate::report::{is_sound, report};
use crate::schedule::Resolving;
use crate::{FrameSchedule, FrameSet};

pub(crate) fn plugin(app: &mut App) {
    let is_shown = || not(resource_exists::<Baking>).and_then(is_sound);
    let resolve =
        (cast::cast_crowds.pipe(report).run_if(is_sound), enlist::enlist_agents.pipe(report).run_if(is_shown()));
    let select = (
        select::vary_agents.pipe(report).run_if(is_shown()),
        select::sight_crowds.pipe(report).run_if(is_shown()),
        select::grade_agents.run_if(is_shown()),
        select::ration_crowds.run_if(is_shown()),
    );
    app.init_resource::<Stock>()
        .init_resource::<PoseStore>()
        .init_resource::<CrowdView>()
        .init_resource::<select::Ration>();
    app.add_systems(
        FrameSchedule,
        (
            resolve.chain().in_set(Resolving::Crowds),
            stance::move_agents.pipe(report).run_if(is_shown()).in_set(FrameSet::Animate).after(crate::camera::Aiming),
            select.chain().in_set(FrameSet::Select).after(crate::hierarchy::inherit_placement),
            (herd::make_herds.pipe(report), finery::dress_herds.pipe(report).run_if(is_sound))
                .chain()
                .run_if(is_shown())
                .in_set(FrameSet::Deform)
                .before(crate::character::Deforming),
        ),
    );
}

/// What stands for each agent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Display {
    #[default]
    Geometry,
    Bones,
    Sticks,
    Boxes,
}

/// How crowds are shown to someone who works on them. The default is what a render does.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CrowdView {
    pub display: Display,
    /// Whether each agent has the colour of its level of detail.
    pub shows_levels: bool,
    /// Whether each has that of the level at which its cloth is simulated.
    pub shows_dynamics: bool,
    /// Whether no agent is clipped, for a view that is not the camera's.
    pub shows_all: bool,
}

impl CrowdView {
    /// Every agent, as it is rendered.
    pub const WHOLE: Self =
        Self { display: Display::Geometry, shows_levels: false, shows_dynamics: false, shows_all: true };

    fn is_colored(&self) -> bool {
        self.shows_levels || self.shows_dynamics
    }

    /// The colour of an agent whose cloth is at the level that `dynamics` gives, if agents are coloured.
    fn tint(&self, grade: &select::Grade, dynamics: impl FnOnce() -> Option<usize>) -> Option<glam::Vec3> {
        let levels = [grade.coarseness.floor(), grade.coarseness.ceil()]
            .map(|level| glam::Vec3::from(LEVEL_COLORS[level as usize]));
        let of_detail = self.shows_levels.then(|| levels[0].lerp(levels[1], grade.coarseness.fract()));
        self.shows_dynamics.then(|| finery::dynamics_color(dynamics())).or(of_detail)
    }
}

/// The linear colour of each level of detail.
pub const LEVEL_COLORS: [[f32; 3]; 3] = [[0.85, 0.13, 0.08], [0.85, 0.65, 0.06], [0.07, 0.3, 0.85]];

/// That of each level at which cloth is simulated.
pub const DYNAMICS_COLORS: [[f32; 3]; 4] = [LEVEL_COLORS[0], LEVEL_COLORS[1], [0.1, 0.6, 0.12], LEVEL_COLORS[2]];

/// Gives each crowd with cloth its simulation.
pub(crate) fn planning() -> bevy_ecs::schedule::ScheduleConfigs<bevy_ecs::system::ScheduleSystem> {
    parade::plan_parades.pipe(report).run_if(is_sound)
}

/// Is marked as changed whenever a component of any agent of its crowd has been set.
#[derive(Component)]
struct Stirred;

/// The random numbers of the agent `id` for the purpose that `names` spell. They are fixed for good.
fn lots(seed: u64, names: &[&str], id: u32) -> Random {
    Random::new(purpose(seed, names), id.into())
}

/// FNV-1a over `names`.
fn purpose(seed: u64, names: &[&str]) -> u64 {
    let bytes = names.iter().flat_map(|name| name.bytes().chain([0]));
    bytes.fold(Random::new(seed, 0).bits(), |sum, byte| (sum ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
}

/// Options that race for each agent, each on an exponential clock that runs at its weight. So each wins its share, and
/// a change to one weight, or a new option, only moves agents to or from that option.
struct Race(Vec<(u64, f64)>);

impl Race {
    fn new<'a>(seed: u64, names: &[&str], options: impl Iterator<Item = (&'a str, f64)>) -> Self {
        Self(options.map(|(name, weight)| (purpose(seed, &[names, &[name]].concat()), weight)).collect())
    }

    /// The options that have weight, each with its time.
    fn times(&self, id: u32) -> impl Iterator<Item = (usize, f64)> {
        let time = move |&(purpose, weight): &(u64, f64)| -(-Random::new(purpose, id.into()).unit()).ln_1p() / weight;
        self.0.iter().enumerate().filter(|(_, own)| own.1 > 0.0).map(move |(option, own)| (option, time(own)))
    }

    fn winner(&self, id: u32) -> usize {
        self.times(id).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(option, _)| option)
    }
}

impl Roll {
    /// Gives each agent its own of `values`.
    fn deal<C: Component<Mutability = Mutable>>(
        &self,
        agents: &mut Query<&mut C>,
        values: impl IntoIterator<Item = C>,
    ) {
        for (&agent, value) in self.agents.iter().zip(values) {
            if let Ok(mut own) = agents.get_mut(agent) {
                *own = value;
            }
        }
    }
}

/// The index of the type `name`, which the value at `keys` of a crowd names.
fn type_named<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone, keys: &[&str]) -> Result<usize, Misfit> {
    known.clone().position(|own| own == name).ok_or_else(|| Misfit::unknown(keys, "type", name, known))
}
