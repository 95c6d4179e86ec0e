//! Shards: their rest poses, the fit of each to its rest pose, and the portals that follow from that.

mod fit;
mod portal;
mod split;
mod worlds;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use glam::{DQuat, DVec3};
use shardlight_assets::Problem;
use shardlight_components::authored::{EntityName, Mesh, Shard};

pub use fit::RigidFit;
pub use portal::Teleports;
pub(crate) use portal::{extent, map_axes, uv_from_rest};
pub(crate) use split::is_split;

use crate::brood::{Owner, Rank};
use crate::model::{Loaded, parts_at_rest, source_of};
use crate::report::{Origin, Report, is_sound, report};
use crate::schedule::{Redo, Resolving, put};
use crate::{Clock, FrameSchedule, FrameSet, GlobalTransform, Parts};

pub(crate) fn plugin(app: &mut App) {
    let deform = (forget_rest_poses, find_rest_poses.pipe(report), split::cut_pieces.pipe(report)).chain();
    app.add_systems(
        FrameSchedule,
        (
            split::split_meshes.pipe(report).in_set(Resolving::Splits),
            deform.in_set(FrameSet::Deform).in_set(Cutting).after(crate::model::deform_models),
            (fit_shards, portal::open_portals.pipe(report), worlds::check_worlds.run_if(is_sound))
                .chain()
                .in_set(FrameSet::Fit),
        ),
    );
}

/// Cuts deformed meshes into their pieces.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cutting;

/// One piece of its owner's fracture or split mesh. The owner's components apply to it.
#[derive(Component)]
pub(crate) struct Piece;

/// The vertices of all of an entity's parts, one after another, in the rest pose.
#[derive(Component, Clone, PartialEq)]
pub(crate) struct Rest(pub Arc<[DVec3]>);

impl Rest {
    /// Where both files have the same nodes, those are paired by name, since exporters do not keep their order.
    fn of(loaded: &Loaded, Parts(posed): &Parts) -> Self {
        let Parts(mut parts) = parts_at_rest(loaded.rest.as_ref().unwrap_or(&loaded.model));
        let places: HashMap<_, _> = posed.iter().enumerate().map(|(place, part)| (part.name.as_str(), place)).collect();
        if places.len() == posed.len() && parts.iter().all(|part| places.contains_key(part.name.as_str())) {
            parts.sort_by_key(|part| places[part.name.as_str()]);
        }
        Self(parts.iter().flat_map(|part| part.points()).collect())
    }
}

/// The fit of a shard at the current frame.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct ShardFit(pub RigidFit);

/// The entity whose authored components apply to this one.
pub(crate) fn author(entity: Entity, piece: Option<(&Piece, &Owner)>) -> Entity {
    piece.map_or(entity, |(_, owner)| owner.0)
}

fn forget_rest_poses(mut commands: Commands, stale: Query<Entity, (With<Rest>, Without<Shard>, Without<Piece>)>) {
    for entity in &stale {
        commands.entity(entity).remove::<(Rest, ShardFit)>();
    }
}

fn find_rest_poses(
    mut commands: Commands,
    redo: Res<Redo>,
    shards: Query<(Entity, &Mesh, &Shard, Ref<Loaded>, &Parts, &Origin, &Rank, Option<&Rest>)>,
) -> Result<(), Problem> {
    for (entity, mesh, shard, loaded, parts, origin, _, old) in shards.iter().sort::<&Rank>() {
        let is_due = old.is_none() || loaded.is_changed() || redo.is_changed();
        let rest = old.filter(|_| !is_due).cloned().unwrap_or_else(|| Rest::of(&loaded, parts));
        let posed: usize = parts.0.iter().map(|part| part.mesh.positions.len()).sum();
        if rest.0.len() != posed {
            let (name, count) = (source_of(mesh), rest.0.len());
            let problem = match &shard.rest {
                Some(rest) => origin.problem(
                    &["shard", "rest"],
                    format!("{} has {count} vertices, but {name} has {posed}", rest.display()),
                ),
                None => origin.problem(
                    &["mesh", "file"],
                    format!("{name} has {count} vertices in its first frame, but {posed} in this one"),
                ),
            };
            commands.entity(entity).remove::<Rest>();
            return Err(problem.help(Some("a shard and its rest pose need the same vertices in the same order")));
        }
        if is_due {
            put(&mut commands, entity, old, rest);
        }
    }
    Ok(())
}

type Fitted<'a> = (
    Entity,
    &'a EntityName,
    Ref<'a, Parts>,
    Ref<'a, Rest>,
    Ref<'a, GlobalTransform>,
    Option<(&'a Piece, &'a Owner)>,
    Option<&'a ShardFit>,
);

fn fit_shards(
    mut commands: Commands,
    mut warned: Local<HashSet<Entity>>,
    mut report: ResMut<Report>,
    clock: Res<Clock>,
    candidates: Query<Fitted>,
    shards: Query<(&Shard, &Origin, Has<Mesh>)>,
) {
    let mut worst = BTreeMap::new();
    for (entity, name, parts, rest, transform, piece, old) in &candidates {
        let author = author(entity, piece);
        if !shards.get(author).is_ok_and(|(shard, _, has_mesh)| piece.is_some() || !is_split(Some(shard), has_mesh)) {
            commands.entity(entity).remove::<ShardFit>();
            continue;
        }
        if old.is_some() && !parts.is_changed() && !rest.is_changed() && !transform.is_changed() {
            continue;
        }
        let world_from_entity = &transform.0;
        let posed =
            parts.0.iter().flat_map(|part| part.points()).map(|point| world_from_entity.transform_point3(point));
        let first = parts.0.first().map_or(*world_from_entity, |part| *world_from_entity * part.entity_from_part);
        let guess =
            Some(first.to_scale_rotation_translation().1.normalize().inverse()).filter(|guess| guess.is_finite());
        let fit = RigidFit::between(posed.zip(rest.0.iter().copied()), guess.unwrap_or(DQuat::IDENTITY));
        put(&mut commands, entity, old, ShardFit(fit));
        // A flat shard that is mirrored fits perfectly, by turning over.
        let is_mirrored = world_from_entity.matrix3.determinant() < 0.0;
        if (is_mirrored || !fit.is_rigid()) && !warned.contains(&author) {
            let so_far = worst.entry(author).or_insert((fit, name, is_mirrored));
            if fit.residual > so_far.0.residual {
                *so_far = (fit, name, is_mirrored);
            }
        }
    }
    for (author, (fit, EntityName(name), is_mirrored)) in worst {
        let Ok((_, origin, _)) = shards.get(author) else { continue };
        let (residual, share) = (fit.residual, 100.0 * fit.residual / fit.radius);
        let why = match is_mirrored {
            true => "its transform mirrors it".into(),
            false => format!("its vertices lie {residual:.3e} from their best fit, which is {share:.1}% of its radius"),
        };
        let problem = origin.problem(&["shard"], format!("`{name}` is not rigid at frame {}: {why}", clock.frame));
        let help =
            "its hologram will slide; do not scale, mirror or bend a shard, and give a mesh of several pieces `split`";
        report.warnings.insert(problem.help(Some(help)));
        warned.insert(author);
    }
}
