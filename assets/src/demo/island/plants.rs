//! Trees and shrubs, which are instances of an element that has instanced leaves, and the mountain with its scrub.

use std::f32::consts::PI;
use std::path::Path;

use glam::{Affine3A, Quat, Vec2, Vec3};

use super::Scale;
use super::element::{Writer, leafy, solid};
use super::land::{Dice, PEAK, ground, inland, mountain, raised};
use super::quads::Quads;
use super::shore::COVE;
use super::text::group;
use crate::Problem;
use crate::demo::noise::{bell, noise, ramp};

/// It reaches 1 along +X.
pub(super) fn leaf(size: [u32; 2], width: f32, arch: f32) -> Quads {
    Quads::grid(size, |Vec2 { x: across, y: along }| {
        let side = (across * 2.0 - 1.0) * width * (0.08 + (PI * along.powf(1.3)).sin().max(0.0));
        Vec3::new(along, arch * along * (1.2 - along) + 0.3 * side.abs(), side)
    })
}

fn rosette(count: u32, width: f32) -> Quads {
    let turned = |number: u32| {
        Affine3A::from_rotation_y(number as f32 * 2.4) * Affine3A::from_rotation_z(0.1 * number as f32 - 0.15)
    };
    (0..count).map(|number| leaf([2, 4], width, 0.5).placed(turned(number))).collect()
}

/// A point near the outside of one of the lobes of a crown of radius 1, and which way it faces.
fn in_crown(seed: u64, lobes: u64, number: u64) -> (Vec3, Vec3) {
    let (mut dice, (middle, radius)) = (Dice::new(seed + 50, number), lobe(seed, number % lobes));
    let way = (dice.direction() + 0.5 * Vec3::Y).normalize_or(Vec3::Y);
    (
        middle + way * Vec3::new(1.0, 0.75, 1.0) * radius * dice.between(0.75, 1.1),
        (way + Vec3::Y + 0.5 * dice.direction()).normalize(),
    )
}

fn lobe(seed: u64, number: u64) -> (Vec3, f32) {
    let mut dice = Dice::new(seed, number);
    let way = dice.direction();
    (way.with_y(way.y.abs()) * Vec3::new(0.72, 0.65, 0.72), dice.between(0.25, 0.42))
}

/// For each variant: its name, the height of its fork, the radius of its crown and the size of a leaf.
const KINDS: [(&str, f32, f32, f32); 4] =
    [("base", 3.4, 4.2, 0.42), ("tall", 6.0, 3.8, 0.36), ("shrub", 0.25, 1.6, 0.2), ("blooming", 0.5, 1.9, 0.2)];
const LOBES: u64 = 12;

pub(super) fn write_trees(root: &Path) -> Result<(), Problem> {
    let (element, mut all) = (Writer::new(root, "isTree"), Vec::new());
    for (seed, ((name, fork, radius, size), green)) in
        (20..).zip(KINDS.into_iter().zip(["leaf", "dark", "lime", "dark"]))
    {
        let at = Vec2::new(44.0, -12.0);
        let mut writer = if all.is_empty() {
            Writer::new(root, "isTree").at(Affine3A::from_translation(raised(at, ground(at))))
        } else {
            element.other(name.into())
        };
        let limb = |number: u64| {
            let end = Vec3::Y * fork + lobe(seed, number).0 * radius;
            Quads::tube([5, 8], |along| {
                (end * Vec3::new(along * along, along, along * along), radius * (0.05 - 0.043 * along))
            })
        };
        writer.mesh([group("limbs", "bark", (0..LOBES).map(limb).collect())])?;
        let mut lists = vec![(writer.archive(green, [group("leaves", green, rosette(8, 0.24))])?, 900)];
        if name == "blooming" {
            lists.push((writer.archive("flower", [group("petals", "petal", rosette(5, 0.45))])?, 130));
        }
        writer.instances(("xgLeaves", None), &lists, |list, number| {
            let ((at, way), [out, small]) =
                (in_crown(seed, LOBES, number), if list == 0 { [1.0; 2] } else { [1.1, 0.6] });
            let turn = Quat::from_rotation_arc(Vec3::Y, way) * Quat::from_rotation_y(number as f32);
            Affine3A::from_scale_rotation_translation(
                Vec3::splat(size * small),
                turn,
                Vec3::Y * fork + at * radius * out,
            )
        })?;
        all.push(writer);
    }
    let greens = [
        ("leaf", [0.12, 0.26, 0.025]),
        ("dark", [0.055, 0.17, 0.03]),
        ("lime", [0.23, 0.38, 0.035]),
        ("petal", [0.85, 0.04, 0.07]),
    ];
    all.remove(0).finish(
        all,
        greens.map(|(name, color)| (name, leafy(color))).into_iter().chain([("bark", solid([0.16, 0.12, 0.08], 0.8))]),
    )?;

    let mut forest = Writer::new(root, "isForest");
    let lists = Vec::from_iter(KINDS.iter().zip([800, 520, 700, 150]).map(|(kind, count)| (kind.0.to_owned(), count)));
    forest.instances(("xgTrees", Some("isTree")), &lists, |list, number| {
        let mut dice = Dice::new(9, number);
        let at = match list {
            0 | 1 => dice.spot((Vec2::new(55.0, -50.0), 290.0), 0.85, |at| {
                ramp(16.0, 20.0, inland(at)) * ramp(70.0, 50.0, at.y)
            }),
            _ => dice.spot((COVE.0 - Vec2::Y * 40.0, 170.0), 0.8, |at| {
                ramp(10.5, 12.0, inland(at)) * bell(inland(at) - 12.0, 6.0)
            }),
        };
        let size = dice.between(0.65, 1.25);
        dice.stand(raised(at, ground(at)), size, 0.12)
    })?;
    forest.finish(Vec::new(), [])
}

fn bush(seed: u64) -> Quads {
    let blade = |number: u64| {
        let (at, way) = in_crown(seed, 7, number);
        let [along, across] = <[Vec3; 2]>::from(way.any_orthonormal_pair());
        Quads {
            positions: [along, 0.6 * across, -along, -0.6 * across].map(|own| at + 0.055 * own).into(),
            corners: vec![[0, 1, 2, 3]],
        }
    };
    (0..2000).map(blade).collect()
}

pub(super) fn write_mountain(root: &Path, scale: Scale) -> Result<(), Problem> {
    let mut writer = Writer::new(root, "isMountain");
    let place = |uv: Vec2| PEAK.0 + Vec2::new(uv.x * 2.0 - 1.0, 1.0 - uv.y * 2.0) * PEAK.1;
    writer.mesh([group(
        "mountain",
        "cliff",
        Quads::grid([scale.side(20e6); 2], |uv| raised(place(uv), mountain(place(uv)))),
    )])?;
    // They are bluer than those near, which stands for the haze before them.
    let greens = [("fern", [0.15, 0.29, 0.11]), ("laurel", [0.08, 0.2, 0.11]), ("cane", [0.25, 0.36, 0.12])];
    let list = |(seed, (name, _)): (u64, (&'static str, _))| {
        Ok((writer.archive(name, [group("bush", name, bush(seed))])?, scale.count(2e6)))
    };
    let lists = (30..).zip(greens).map(list).collect::<Result<Vec<_>, Problem>>()?;
    writer.instances(("xgScrub", None), &lists, |list, number| {
        let mut dice = Dice::new(10, number);
        let at = dice
            .spot(PEAK, 0.68, |at| ramp(7.0, 12.0, inland(at)) * ramp(-0.9, 0.6, noise(at / 45.0, 40 + list as u64)));
        let size = dice.between(2.4, 4.6) * scale.size();
        dice.stand(raised(at, mountain(at).max(ground(at))), size, 0.3)
    })?;
    writer.finish(
        Vec::new(),
        greens
            .map(|(name, color)| (name, solid(color, 0.9)))
            .into_iter()
            .chain([("cliff", solid([0.035, 0.1, 0.06], 0.9))]),
    )
}
