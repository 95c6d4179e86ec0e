//! Warns of a world with contents that nothing shows, which is mostly a misspelt name.

use std::collections::BTreeSet;

use bevy_ecs::prelude::*;
use shardlight_assets::did_you_mean;
use shardlight_components::authored::{Camera, InWorld, Light, MAIN_WORLD};

use super::Teleports;
use crate::brood::Rank;
use crate::report::{Origin, Report};
use crate::{Parts, Placement};

/// The lights that a new world comes with do not count.
type Contents = Or<(With<Parts>, (With<Light>, With<InWorld>))>;

pub(super) fn check_worlds(
    mut report: ResMut<Report>,
    mut warned: Local<BTreeSet<String>>,
    named: Query<(&Placement, &Origin, &Rank), With<InWorld>>,
    contents: Query<&Placement, Contents>,
    cameras: Query<&Placement, With<Camera>>,
    shards: Query<&Teleports>,
) {
    let worlds = cameras.iter().map(|own| &*own.world).chain(shards.iter().map(|own| &*own.world));
    let shown = BTreeSet::from_iter(worlds.chain([MAIN_WORLD]));
    for (Placement { world, .. }, origin, _) in named.iter().sort::<&Rank>() {
        let has_contents = || contents.iter().any(|own| own.visible && own.world == *world);
        if !shown.contains(&**world) && has_contents() && warned.insert(world.to_string()) {
            let problem = origin.problem(&["world"], format!("no camera and no shard shows the world `{world}`"));
            report.warnings.insert(problem.help(did_you_mean(world, shown.iter().copied())));
        }
    }
}
