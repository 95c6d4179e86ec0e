//! The speed of the air at any place and time.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use glam::DVec3;
use shardlight_components::authored::{RenderSettings, Wind};

use crate::Placement;
use crate::brood::Rank;

/// For each of the waves that gusts are made of, its cycles in one gust along the wind, and along the world's axes.
const WAVES: [(f64, [f64; 3]); 4] = [
    (0.53, [0.21, 0.11, -0.17]),
    (1.37, [-0.43, 0.37, 0.51]),
    (0.83, [0.31, -0.59, 0.23]),
    (1.13, [0.47, 0.19, -0.61]),
];

/// Nearly the sine of so many whole `turns`, and the same on every machine.
#[inline]
pub(crate) fn wave(turns: f64) -> f64 {
    let phase = 2.0 * (turns - (turns as i64) as f64).abs() - 1.0;
    -4.0 * phase * (1.0 - phase.abs()) * turns.signum()
}

/// The winds of one world.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Air {
    winds: Vec<Wind>,
    fps: f64,
}

#[derive(Clone, PartialEq)]
struct Gust {
    /// Along the wind and across it, each with its speed.
    axes: [DVec3; 3],
    direction: DVec3,
    wind: [f64; 3],
}

/// The air at one moment.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Gusts {
    all: Vec<Gust>,
    pub seconds: f64,
}

impl Air {
    pub fn at(&self, frame: f64) -> Gusts {
        let gust = |wind: &Wind| {
            let velocity = wind.velocity.at(frame).get();
            let direction = velocity.normalize_or(DVec3::X);
            let across = direction.cross(DVec3::Y).normalize_or(DVec3::X) * velocity.length();
            Gust {
                axes: [velocity, across, across.cross(direction)],
                direction,
                wind: [wind.gusts, wind.size, wind.rate],
            }
        };
        Gusts { all: self.winds.iter().map(gust).collect(), seconds: frame / self.fps.max(1e-9) }
    }
}

impl Gusts {
    pub fn at(&self, point: DVec3) -> DVec3 {
        let velocity = |&Gust { axes: [along, across, up], direction, wind: [gusts, size, rate] }: &Gust| {
            let place = point / size;
            let passed = place.dot(direction) - self.seconds * rate;
            let [slow, fast, aside, rising] =
                WAVES.map(|(cycles, axes)| wave(cycles * (passed + 7.3) + place.dot(axes.into())));
            along + (along * (0.6 * slow + 0.4 * fast) + across * (0.5 * aside) + up * (0.35 * rising)) * gusts
        };
        self.all.iter().map(velocity).sum()
    }
}

#[derive(SystemParam)]
pub(crate) struct Airs<'w, 's> {
    settings: Res<'w, RenderSettings>,
    winds: Query<'w, 's, (&'static Wind, &'static Placement, &'static Rank)>,
    places: Query<'w, 's, &'static Placement>,
}

impl Airs<'_, '_> {
    /// That of the world of `entity`, unless it is calm.
    pub fn around(&self, entity: Entity) -> Option<Air> {
        let world = &self.places.get(entity).ok()?.world;
        let blowing = self.winds.iter().sort::<&Rank>().filter(|own| own.1.visible && own.1.world == *world);
        Some(Air { winds: blowing.map(|own| own.0.clone()).collect(), fps: self.settings.fps })
            .filter(|own| !own.winds.is_empty())
    }
}
