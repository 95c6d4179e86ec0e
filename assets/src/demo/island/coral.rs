//! The reef: heads that are each a mesh of their own, and thickets of instanced branches.

use std::path::Path;

use glam::{Vec2, Vec3};

use super::Scale;
use super::element::{Writer, solid};
use super::land::{Dice, ground, lumps, raised, reef};
use super::quads::Quads;
use super::text::group;
use crate::Problem;
use crate::demo::noise::{bell, noise, ramp};

const LAGOON: (Vec2, f32) = (Vec2::new(-3.0, 10.0), 60.0);
const HEADS: u64 = 150;

const COLORS: [(&str, [f32; 3]); 6] = [
    ("ochre", [0.75, 0.42, 0.08]),
    ("rose", [0.9, 0.2, 0.26]),
    ("violet", [0.62, 0.16, 0.36]),
    ("olive", [0.36, 0.36, 0.08]),
    ("orange", [0.95, 0.25, 0.04]),
    ("cream", [0.75, 0.55, 0.3]),
];

fn branch(dice: &mut Dice, from: Vec3, way: Vec3, forks: u32, all: &mut Vec<Quads>) {
    let (reach, radius) = (way * dice.between(0.2, 0.36), 0.03 + 0.012 * forks as f32);
    all.push(Quads::tube([5, 3], |along| (from + reach * along * 1.1, radius * if along > 0.9 { 0.3 } else { 1.0 })));
    for _ in 0..if forks > 0 { 2 } else { 0 } {
        let way = (way + 0.75 * dice.direction() + 0.25 * Vec3::Y).normalize();
        branch(dice, from + reach * 0.85, way, forks - 1, all);
    }
}

fn antlers(seed: u64) -> Quads {
    let (mut dice, mut all) = (Dice::new(6, seed), Vec::new());
    for _ in 0..7 {
        let way = (dice.level_direction() + 0.6 * Vec3::Y).normalize();
        branch(&mut dice, Vec3::ZERO, way, 3, &mut all);
    }
    all.into_iter().collect()
}

pub(super) fn write(root: &Path, scale: Scale) -> Result<(), Problem> {
    let head = |number: u64| {
        let mut dice = Dice::new(5, number);
        let (at, size) = (dice.spot(LAGOON, 1.15, reef), dice.between(0.25, 0.62));
        let mesh = Quads::lump(scale.side(30.5e6 / HEADS as f32), |way| match number % 4 {
            0 => {
                let (shelf, rim) =
                    (ramp(-0.45, -0.1, way.y), 1.3 + 0.25 * lumps(way * 2.5, number) + 0.1 * lumps(way * 7.0, number));
                way * Vec3::new(1.0, 0.05, 1.0) * (0.2 + rim * shelf)
                    + Vec3::Y * (0.9 * ramp(-0.6, -0.2, way.y) - 0.2 * way.y + 0.07 * lumps(way * 6.0, 1))
            }
            1 => way * (0.9 + 0.15 * lumps(way * 1.2, number) - 0.09 * bell(lumps(way * 3.2, number), 0.2)),
            _ => {
                way * (0.75
                    + 0.2 * lumps(way * 1.3, number)
                    + 0.3 * lumps(way * 2.6, number).abs()
                    + 0.14 * lumps(way * 6.0, number).abs())
            }
        });
        group(
            &format!("head{number}"),
            COLORS[(number / 4) as usize % COLORS.len()].0,
            mesh.placed(dice.stand(raised(at, ground(at) + 0.2 * size), size, 0.25)),
        )
    };
    let mut coral = Writer::new(root, "isCoral");
    coral.mesh((0..HEADS).map(head))?;
    let list = |(seed, (color, _)): (u64, (&'static str, _))| {
        Ok((coral.archive(color, [group("antlers", color, antlers(seed))])?, scale.count(1e6 / COLORS.len() as f32)))
    };
    let lists = (0..).zip(COLORS).map(list).collect::<Result<Vec<_>, Problem>>()?;
    coral.instances(("xgAntlers", None), &lists, |list, number| {
        let mut dice = Dice::new(7, number);
        let at = dice.spot((LAGOON.0, 110.0), 0.85, |at| reef(at) * ramp(0.1, 0.4, noise(at * 0.45, 30 + list as u64)));
        let size = dice.between(0.2, 0.5) * scale.size().powf(0.7);
        dice.stand(raised(at, ground(at)), size, 0.3)
    })?;
    coral.finish(Vec::new(), COLORS.map(|(name, color)| (name, solid(color, 0.9))))
}
