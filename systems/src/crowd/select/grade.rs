//! Each agent's level of detail, the pose that it shares, and whether it is needed at all.

use bevy_ecs::prelude::*;
use rayon::prelude::*;
use shardlight_components::authored::{Crowd, Detail, Level};
use shardlight_render::Region;

use super::view::{Sphere, largest_scale};
use super::{Costumes, Outfit, Sight};
use crate::Same;
use crate::camera::Nearness;
use crate::character::smooth;
use crate::crowd::binding::{Binding, PoseKey};
use crate::crowd::enlist::Member;
use crate::crowd::geometry::Skinned;
use crate::crowd::stance::Stance;
use crate::crowd::troupe::Piece;
use crate::crowd::{Roll, Stirred};

/// Unless a crowd says otherwise, agents within this many of their sizes of the view are kept.
const MARGIN: f32 = 3.0;

#[derive(Component, Clone, Copy, Default)]
pub(in crate::crowd) struct Grade {
    /// From 0 at the high level to 2 at the low one. Between two, they dissolve into each other.
    pub coarseness: f32,
    pub pose: PoseKey,
    /// Its size in the picture.
    pub pixels: f32,
    pub is_drawn: bool,
    /// While there is no memory for it, it is at the low level and in this pose, which many share.
    pub stand_in: Option<PoseKey>,
}

impl Grade {
    pub fn level(&self) -> Level {
        [Level::High, Level::Medium, Level::Low][(self.coarseness.round() as usize).min(2)]
    }

    /// The meshes that show `piece`, each with the lots of the paths that meet it.
    pub fn meshes<'a>(&self, piece: &'a Piece) -> impl Iterator<Item = (&'a Same<Skinned>, [f32; 2])> + use<'a> {
        let lock = piece.prop.as_ref().and_then(|own| own.0.lock);
        let both = piece.geometry.as_ref().map(|geometry| {
            let coarseness = match self.stand_in {
                Some(_) if geometry.rigid.is_none() => 2.0,
                _ => lock.map_or(self.coarseness, |level| f32::from(level as u8)),
            };
            let [finer, coarser] =
                [coarseness.floor(), coarseness.ceil()].map(|level| &geometry.levels[level as usize]);
            let is_camera_only = piece.prop.as_ref().is_some_and(|own| own.0.camera_only);
            let share = if finer == coarser || is_camera_only { 0.0 } else { coarseness.fract() };
            [(finer, [share, 1.0]), (coarser, [0.0, share])]
        });
        both.into_iter().flatten().filter(|(mesh, [from, to])| from < to && !mesh.own.mesh.triangles.is_empty())
    }
}

/// `size` is in the world's units.
fn coarseness(detail: &Detail, nearness: Nearness, size: f32, fade: f64) -> f32 {
    let past = |level: usize| {
        let pixels = f64::from(nearness.pixels_per_unit * size);
        let ratio =
            detail.distances.map_or(detail.pixels[level] / pixels, |own| f64::from(nearness.distance) / own[level]);
        if fade > 0.0 && !ratio.is_nan() {
            smooth(0.5 + 0.5 * ratio.ln() / fade.ln_1p())
        } else {
            f64::from(ratio > 1.0)
        }
    };
    // Less than this of a level is not worth its geometry.
    ((past(0) + past(1)) * 256.0).round() as f32 / 256.0
}

pub(in crate::crowd) fn grade_agents(
    mut crowds: Query<(&Crowd, &Roll, &Costumes, Ref<Sight>, &mut Stirred)>,
    agents: Query<(&Member, &Stance, &Outfit)>,
    mut grades: Query<&mut Grade>,
) {
    for (Crowd { detail, .. }, roll, costumes, sight, mut stirred) in &mut crowds {
        if !stirred.is_changed() && !sight.is_changed() {
            continue;
        }
        let frustum = sight.view.as_ref().filter(|_| sight.clips).map(|view| view.frustum(&Region::WHOLE));
        let scale = largest_scale(&sight.world_from_crowd);
        let grade = |(index, &(Member(agent), Stance(placed), outfit)): (usize, &(&Member, &Stance, &Outfit))| {
            let (Some(placed), kind, costume) = (placed, &roll.kinds[agent.kind], &costumes.all[outfit.costume]) else {
                return Grade::default();
            };
            let (sphere, size) =
                (Sphere::placed(placed.center, placed.radius, &sight.world_from_crowd), kind.size * agent.size * scale);
            let nearness = sight.gauge.map_or(Nearness::NONE, |gauge| gauge.measure(sphere.center));
            let coarseness = match (costume.lock, &sight.held) {
                (Some(level), _) => f32::from(level as u8),
                (None, Some((_, nearest))) => coarseness(detail, nearest[index], size, 0.0),
                (None, None) => coarseness(detail, nearness, size, detail.fade),
            };
            let tolerance =
                detail.sharing as f32 / (nearness.pixels_per_unit * scale * agent.size * kind.skeleton_scale());
            let own = PoseKey::Own(index as u32, placed.frame.to_bits());
            let shared =
                || kind.binding.shared(placed.step.pose, tolerance, 0.5 * placed.step.bounds.size().length(), own);
            let pose = if sight.gauge.is_some() { shared() } else { Binding::stand_in(placed.step.pose) };
            let is_needed = || {
                frustum
                    .as_ref()
                    .is_none_or(|own| own.needs(sphere, detail.margin.map_or(MARGIN * size, |margin| margin as f32)))
            };
            Grade {
                coarseness,
                pose,
                pixels: nearness.pixels_per_unit * size,
                is_drawn: sight.is_shown && !costume.is_hidden && is_needed(),
                stand_in: None,
            }
        };
        let all = Vec::from_iter(roll.agents.iter().filter_map(|&agent| agents.get(agent).ok()));
        roll.deal(&mut grades, all.par_iter().with_min_len(512).enumerate().map(grade).collect::<Vec<_>>());
        stirred.set_changed();
    }
}
