//! Breaks slabs into pieces, and flies the pieces together.

mod cell;
mod flight;
mod voronoi;

use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use shardlight_assets::Problem;
use shardlight_components::authored::{EntityName, Fracture, Vector};

use crate::brood::{Broods, Owner, Rank, child_of};
use crate::hierarchy::Driven;
use crate::report::{Origin, report};
use crate::schedule::{Resolving, put};
use crate::shard::{Piece, Rest};
use crate::{Clock, FrameSchedule, FrameSet, Part, Parts};
use flight::Flight;

pub(crate) fn plugin(app: &mut App) {
    app.add_systems(
        FrameSchedule,
        (
            break_slabs.pipe(report).in_set(Resolving::Fractures),
            fly_pieces.in_set(FrameSet::Animate).before(crate::hierarchy::propagate_transforms),
        ),
    );
}

/// Makes new pieces only when the cracks change: the size, count, seed or bevel.
fn break_slabs(
    mut commands: Commands,
    mut broods: Local<Broods<(Vector, u32, u64, f64)>>,
    slabs: Query<((Entity, &EntityName, &Origin, &Rank), &Fracture)>,
) -> Result<(), Problem> {
    for (owner, fracture) in &slabs {
        broods.keep(
            &mut commands,
            owner,
            (fracture.size, fracture.count, fracture.seed, fracture.bevel),
            |commands| {
                let meshes = voronoi::pieces(fracture);
                let flights = Flight::plan(&meshes, fracture);
                let digits = meshes.len().to_string().len();
                let spawn = |(number, (mesh, flight))| {
                    let part = Part::plain(Arc::new(mesh));
                    let identity = child_of(owner, &format!("piece{:0digits$}", number + 1), number);
                    commands.spawn((identity, Piece, flight, Rest(part.points().collect()), Parts(vec![part]))).id()
                };
                Ok(meshes.into_iter().zip(flights).enumerate().map(spawn).collect())
            },
        )?;
    }
    broods.sweep(&mut commands);
    Ok(())
}

fn fly_pieces(
    mut commands: Commands,
    clock: Res<Clock>,
    pieces: Query<(Entity, &Flight, &Rest, &Owner, Option<&Driven>)>,
    slabs: Query<&Fracture>,
) {
    for (entity, flight, rest, owner, old) in &pieces {
        if let Ok(fracture) = slabs.get(owner.0) {
            put(&mut commands, entity, old, Driven(flight.slab_from_rest(fracture, &rest.0, clock.frame)));
        }
    }
}
