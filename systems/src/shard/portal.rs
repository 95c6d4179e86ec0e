//! What each shard does to rays at the frame: where they come out, and where its teleportation map lies.

use std::collections::HashMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{DAffine3, DVec3};
use shardlight_assets::Problem;
use shardlight_assets::image::Decoding;
use shardlight_components::authored::Shard;
use shardlight_components::data::{Sampler, Wrap};
use shardlight_render::{Portal, TeleportMap};

use super::{Piece, Rest, ShardFit, author};
use crate::brood::{Owner, Rank};
use crate::hierarchy::Family;
use crate::library::Library;
use crate::report::Origin;
use crate::schedule::put;
use crate::{Clock, GlobalTransform, Placement, material};

/// A shard's portal, for points in world space.
#[derive(Component, Clone, Debug, PartialEq)]
pub struct Teleports {
    /// The world where rays come out.
    pub world: Arc<str>,
    /// Where they come out in it.
    pub exit_from_world: DAffine3,
    map: Option<(Sampler, DAffine3)>,
    /// All but the world, the transform and the map.
    look: Portal,
}

impl Teleports {
    pub(crate) fn image(&self) -> Option<&Sampler> {
        self.map.as_ref().map(|(image, _)| image)
    }

    /// The portal of a mesh of the shard. It is tied to the mesh, so each copy of that is a shard of its own.
    pub(crate) fn portal(&self, world: usize, world_from_mesh: DAffine3) -> Portal {
        let mut portal = self.look.clone();
        (portal.world, portal.exit_from_mesh) = (world, (self.exit_from_world * world_from_mesh).as_affine3a());
        portal.map = self
            .map
            .clone()
            .map(|(image, uv_from_world)| TeleportMap::new(image, (uv_from_world * world_from_mesh).as_affine3a()));
        portal
    }
}

/// The directions of a map's right and top, on a box of `size` seen along its thinnest axis from the positive side.
pub(crate) fn map_axes(size: DVec3) -> [DVec3; 2] {
    match size {
        _ if size.z <= size.x.min(size.y) => [DVec3::X, DVec3::Y],
        _ if size.y <= size.x => [DVec3::X, DVec3::NEG_Z],
        _ => [DVec3::NEG_Z, DVec3::Y],
    }
}

/// The corners of the box around `points` and the box `so_far`.
pub(crate) fn extent(so_far: Option<[DVec3; 2]>, points: &[DVec3]) -> [DVec3; 2] {
    let start = so_far.unwrap_or([DVec3::INFINITY, DVec3::NEG_INFINITY]);
    points.iter().filter(|point| point.is_finite()).fold(start, |[min, max], point| [min.min(*point), max.max(*point)])
}

pub(crate) fn uv_from_rest(shard: &Shard, [min, max]: [DVec3; 2]) -> DAffine3 {
    let (center, [right, up]) = match &shard.map_frame {
        Some(frame) => (frame.center.get(), [frame.right.get(), frame.up.get()]),
        None => (0.5 * (min + max), map_axes(max - min).map(|axis| axis * (max - min).max(DVec3::splat(1e-12)))),
    };
    DAffine3::from_cols(right, up, right.cross(up).normalize(), center - 0.5 * (right + up)).inverse()
}

pub(super) fn open_portals(
    mut commands: Commands,
    (clock, family, library): (Res<Clock>, Res<Family>, Res<Library>),
    pieces: Query<(Entity, &ShardFit, &Rest, &Rank, Option<(&Piece, &Owner)>, Option<&Teleports>)>,
    closed: Query<Entity, (With<Teleports>, Without<ShardFit>)>,
    shards: Query<(&Shard, &Origin)>,
    targets: Query<(&GlobalTransform, &Placement)>,
) -> Result<(), Problem> {
    // Shards with the same target and map are one tablet.
    let (mut tablets, mut all) = (HashMap::new(), Vec::new());
    for (entity, fit, rest, _, piece, old) in pieces.iter().sort::<&Rank>() {
        let Ok((shard, origin)) = shards.get(author(entity, piece)) else { continue };
        let target = family.named(&shard.target, origin, &["shard", "target"])?;
        let image = shard.teleport.map.as_deref().and_then(|map| {
            let mut image = material::sampler(
                map,
                library.painted_map(origin, &map.file, material::decoding(map, Decoding::Linear))?,
            );
            // A map that just covers the tablet must not bleed in from its far edge.
            if image.image_from_uv == glam::Affine2::IDENTITY && shard.map_frame.is_none() {
                image.wrap = [Wrap::Clamp; 2];
            }
            Some(image)
        });
        let tablet = image.as_ref().map(|image| (target, Arc::as_ptr(&image.texture)));
        if let Some(tablet) = tablet {
            tablets.insert(tablet, extent(tablets.get(&tablet).copied(), &rest.0));
        }
        all.push((entity, fit.0.rest_from_posed, shard, target, image.zip(tablet), old));
    }

    for (entity, rest_from_posed, shard, target, map, old) in all {
        let Ok((GlobalTransform(world_from_target), placement)) = targets.get(target) else { continue };
        let mut look = Portal::new(0, Default::default());
        (look.share, look.probe) = (shard.teleport.factor.at(clock.frame) as f32, shard.probe);
        (look.tint, look.spill) = (shard.tint.at(clock.frame).rgb(), shard.spill.at(clock.frame) as f32);
        let map = map.map(|(image, tablet)| (image, uv_from_rest(shard, tablets[&tablet]) * rest_from_posed));
        let exit_from_world = *world_from_target * rest_from_posed;
        put(&mut commands, entity, old, Teleports { world: placement.world.clone(), exit_from_world, map, look });
    }
    for entity in &closed {
        commands.entity(entity).remove::<Teleports>();
    }
    Ok(())
}
