//! Palms: a few with a shape of their own, and copies of the first. Their leaflets are curves.

use std::f32::consts::PI;
use std::path::Path;

use glam::{Affine3A, Quat, Vec2, Vec3};

use super::element::{Paint, Writer, leafy, solid};
use super::land::{Dice, ground, inland, raised};
use super::quads::Quads;
use super::shore::COVE;
use super::text::group;
use crate::Problem;
use crate::demo::noise::{bell, ramp};

const FRONDS: u64 = 26;
const LEAFLETS: u64 = 96;
const COPIES: u64 = 110;

/// Of those with a shape of their own: the place, the height, how far it leans, and the degrees from +X to where.
const POSED: [([f32; 2], f32, f32, f32); 8] = [
    ([33.0, -14.0], 12.0, 2.6, 170.0),
    ([25.0, 3.0], 8.2, 8.5, 185.0),
    ([26.0, -3.5], 11.0, 5.0, 175.0),
    ([25.0, -17.0], 7.0, 8.0, 200.0),
    ([-25.0, -80.0], 11.0, 7.5, 185.0),
    ([-22.0, -82.0], 15.0, 4.0, 200.0),
    ([31.0, -46.0], 10.0, 7.0, 200.0),
    ([29.0, 9.0], 10.5, 3.5, 160.0),
];

/// It leans toward +X.
struct Palm {
    seed: u64,
    height: f32,
    lean: f32,
}

impl Palm {
    fn trunk(&self, along: f32) -> Vec3 {
        Vec3::new(
            self.lean * along * (1.65 - 0.65 * along),
            self.height * along * (0.7 + 0.3 * along) - 0.3,
            0.25 * (along * PI).sin(),
        )
    }

    /// The youngest stand upright, and the oldest hang.
    fn rib(&self, frond: u64, along: f32) -> Vec3 {
        let (mut dice, age) = (Dice::new(self.seed, frond), frond as f32 / FRONDS as f32);
        let (out, length) = (
            Quat::from_rotation_y(frond as f32 * 2.4) * Vec3::X,
            dice.between(3.7, 4.6) * (0.75 + 0.25 * ramp(0.0, 0.3, age)),
        );
        let (start, bend) = (1.45 - 1.85 * age + dice.between(-0.1, 0.1), dice.between(0.9, 1.5));
        let end = start - bend * along;
        self.trunk(1.0) + (out * (start.sin() - end.sin()) + Vec3::Y * (end.cos() - start.cos())) * length / bend
    }

    fn leaflet(&self, number: u64) -> [Vec3; 4] {
        let (frond, mut dice) = (number / LEAFLETS, Dice::new(self.seed + 100, number));
        let along = 0.14 + 0.86 * (number % LEAFLETS / 2) as f32 / (LEAFLETS / 2 - 1) as f32;
        let (root, ahead) =
            (self.rib(frond, along), (self.rib(frond, along + 0.01) - self.rib(frond, along)).normalize());
        let side =
            (Quat::from_rotation_y(frond as f32 * 2.4) * Vec3::Z) * if number.is_multiple_of(2) { 1.0 } else { -1.0 };
        let way = (side + ahead * (0.35 + 1.3 * along.powi(3)) + 0.08 * dice.direction()).normalize();
        let (length, droop) =
            (0.35 + 0.65 * (PI * along.powf(0.8)).sin(), dice.between(0.2, 0.4) + 0.6 * frond as f32 / FRONDS as f32);
        [0.0, 0.33, 0.67, 1.0]
            .map(|out: f32| root + (way * out * (1.0 - 0.25 * droop * out) - Vec3::Y * droop * out * out) * length)
    }

    fn write(&self, writer: &mut Writer) -> Result<(), Problem> {
        let trunk = Quads::tube([12, 180], |along| {
            (
                self.trunk(along),
                (0.135 + 0.16 * (-9.0 * along).exp() + 0.04 * (1.0 - along))
                    * (1.0 + 0.05 * (along * 120.0 * PI).cos()),
            )
        });
        let ribs = (0..FRONDS)
            .map(|frond| Quads::tube([4, 24], |along| (self.rib(frond, along), 0.04 - 0.033 * along)))
            .collect();
        let nut = |number: u32| {
            let at = self.trunk(1.0)
                + Quat::from_rotation_y(number as f32 * 2.4) * Vec3::new(0.26, -0.3 - 0.035 * number as f32, 0.0);
            Quads::lump(8, |way| at + way * Vec3::new(0.15, -0.18, -0.15))
        };
        writer.mesh([
            group("trunk", "bark", trunk),
            group("ribs", "rib", ribs),
            group("nuts", "nut", (0..7).map(nut).collect()),
        ])?;
        writer.curves("xgFronds", (FRONDS * LEAFLETS) as usize, 0.105, |number| self.leaflet(number))
    }
}

pub(super) fn write(root: &Path) -> Result<(), Problem> {
    let (element, mut all) = (Writer::new(root, "isPalm"), Vec::new());
    let stand = |at: Vec2, size: f32, degrees: f32| {
        Affine3A::from_scale_rotation_translation(
            Vec3::splat(size),
            Quat::from_rotation_y(degrees.to_radians()),
            raised(at, ground(at)),
        )
    };
    for (seed, (at, height, lean, degrees)) in (0..).zip(POSED) {
        let mut writer = element.other(if seed == 0 { "isPalm".into() } else { format!("isPalm{seed}") }).at(stand(
            at.into(),
            1.0,
            degrees,
        ));
        Palm { seed, height, lean }.write(&mut writer)?;
        all.push(writer);
    }
    for number in POSED.len() as u64..COPIES {
        let mut dice = Dice::new(8, number);
        let at = dice.spot((COVE.0 - Vec2::Y * 60.0, 130.0), 0.75, |at| {
            ramp(8.0, 10.0, inland(at)) * bell(inland(at) - 12.0, 14.0) * ramp(-8.0, -20.0, at.y)
        });
        all.push(element.other(format!("isPalm{number}")).at(stand(
            at,
            dice.between(0.75, 1.3),
            dice.between(100.0, 330.0),
        )));
    }
    let materials = [
        ("bark", solid([0.3, 0.22, 0.14], 0.8)),
        ("rib", solid([0.35, 0.36, 0.06], 0.5)),
        ("nut", solid([0.3, 0.22, 0.04], 0.45)),
        ("frond", Paint { assignment: vec!["xgFrond*"], ..leafy([0.17, 0.31, 0.025]) }),
    ];
    all.remove(0).finish(all, materials)
}
