//! A wing: three bones, two splines, and a joint for each flight feather.
//!
//! It is drawn spread and level. An angle in its plane runs from straight out, at 0, to straight back, at 90.

use glam::{DQuat, DVec3, Vec3};

use super::sculptor::Sculptor;
use crate::character::handle::{Action, Tier};
use crate::character::wing::{Feather, SplinePoint, Wing, on_spline};

/// The name and the length of each bone, and its angle when the wing is spread and when it is folded.
const BONES: [(&str, f64, [f64; 2]); 3] =
    [("arm", 0.27, [12.0, 84.0]), ("forearm", 0.37, [-20.0, -76.0]), ("hand", 0.33, [10.0, 86.0])];

/// For each point of each spline: its bone, how far along that, the length of the feathers there, and their angles.
#[rustfmt::skip]
const SPLINES: [[(usize, f64, f64, [f64; 2]); 3]; 2] = [
    [(2, 1.0, 0.6, [8.0, 91.0]), (2, 0.5, 0.68, [42.0, 88.0]), (2, 0.04, 0.56, [74.0, 84.0])],
    [(1, 0.95, 0.55, [80.0, 82.0]), (1, 0.15, 0.52, [90.0, 87.0]), (0, 0.3, 0.42, [97.0, 88.0])],
];

/// The height of each feather above the one before, so that they fold without meeting.
const LAYER: f64 = 0.0007;

fn toward(degrees: f64) -> DVec3 {
    DVec3::new(degrees.to_radians().cos(), 0.0, -degrees.to_radians().sin())
}

pub(super) fn wing(mut own: Sculptor) {
    own.scale = own.module.length.map_or(own.scale, |length| length / BONES.iter().map(|bone| bone.1).sum::<f64>());
    let (mut places, mut bones, mut turned) = (vec![DVec3::ZERO], Vec::<(usize, DQuat)>::new(), 0.0);
    own.underside = None;
    for (index, (name, length, [spread, folded])) in BONES.into_iter().enumerate() {
        let joint = own.joint(name, bones.last().map_or(own.parent, |bone| bone.0), places[index]);
        places.push(places[index] + toward(spread) * length);
        bones.push((joint, DQuat::from_rotation_y(own.side * (folded - spread - turned).to_radians())));
        turned = folded - spread;
        let [from, to] = [[0.075, 0.05], [0.05, 0.042], [0.042, 0.02]][index];
        own.cone(joint, (places[index], from), (places[index + 1], to)).squash([1.0, 0.62, 1.0]).soft(if index == 0 {
            1.0
        } else {
            0.1
        });
    }
    own.rank(bones[0].0, Tier::Major);
    own.builder.handle(own.named("fold"), Tier::Major, Action::Value([0.0, 1.0]));

    let on_bone = |bone: usize, share: f64| places[bone].lerp(places[bone + 1], share);
    let splines = [("primaries", SPLINES[0]), ("secondaries", SPLINES[1])].map(|(name, points)| {
        [0, 1, 2].map(|index| {
            let ((bone, share, length, [spread, folded]), control) =
                (points[index], own.named(&format!("{name}{}", index + 1)));
            let angles = [spread, folded - (BONES[bone].2[1] - BONES[bone].2[0])];
            let offsets =
                angles.map(|angle| own.sided(on_bone(bone, share) - places[bone] + toward(angle) * length) * own.scale);
            own.builder.handle(control.clone(), Tier::Minor, Action::Point);
            SplinePoint { joint: bones[bone].0, offsets, control }
        })
    });
    let (count, mut feathers) = (own.module.count, Vec::new());
    for (spline, index) in (0..2).flat_map(|spline| (0..count).map(move |index| (spline, index))) {
        let along = f64::from(index) / f64::from(count - 1);
        let (bone, share) = match spline {
            0 => (2, 1.0 - 0.96 * along),
            _ if along < 0.6 => (1, 0.95 - 1.6 * along),
            _ => (0, 0.95 - 0.65 * (along - 0.6) / 0.4),
        };
        let layer = DVec3::Y * LAYER * 10.0 / f64::from(count) * feathers.len() as f64;
        let tip = on_spline(
            SPLINES[spline].map(|(bone, share, length, angles)| on_bone(bone, share) + toward(angles[0]) * length),
            along,
        );
        let name = format!("{}{}", ["primary", "secondary"][spline], index + 1);
        let joint = own.joint(&name, bones[bone].0, on_bone(bone, share) + layer);
        own.rank(joint, Tier::Tweak);
        feathers.push(Feather { joint, spline, along });

        let (root, span, width) =
            (on_bone(bone, share) + layer, tip - on_bone(bone, share), 0.062 * (10.0 / f64::from(count)).sqrt());
        let (color, trim, shade) = (own.color, own.trim, 0.86 + 0.14 * (index % 3) as f32 / 2.0);
        let (covert, down) = (span.normalize() * 0.3, color.lerp(Vec3::ONE, 0.12));
        vane(&mut own, joint, [root, span], width, [color.lerp(trim, 0.3) * shade, trim * shade]);
        // Shorter feathers cover the quills, in two rows above and one below.
        vane(&mut own, joint, [root + DVec3::Y * 0.015, covert], 0.85 * width, [0.6 * color, color * shade]);
        vane(
            &mut own,
            joint,
            [root + DVec3::Y * 0.029, 0.55 * covert - DVec3::Y * 0.004],
            0.7 * width,
            [0.8 * color, down * shade],
        );
        vane(&mut own, joint, [root - DVec3::Y * 0.016, 0.9 * covert], 0.85 * width, [down, down * shade]);
    }
    let (tuck, control) = (DQuat::from_rotation_x(-0.07) * DQuat::from_rotation_z(-own.side * 1.0), own.named("fold"));
    own.builder.wings.push(Wing { bones: [bones[0], bones[1], bones[2]], tuck, control, splines, feathers });
}

/// A feather from `root` over `span`. It is tilted like a slat, so that it lies over its outer neighbour.
fn vane(own: &mut Sculptor, joint: usize, [root, span]: [DVec3; 2], half_width: f64, [base, tip]: [Vec3; 2]) {
    const OUTLINE: [(f64, f64); 9] = [
        (0.0, 0.15),
        (0.12, 0.7),
        (0.3, 0.95),
        (0.5, 1.0),
        (0.68, 0.95),
        (0.82, 0.8),
        (0.92, 0.58),
        (0.98, 0.3),
        (1.0, 0.05),
    ];
    let across = DVec3::Y.cross(span).normalize();
    let point = |column: u32, row: u32| {
        let ((along, width), side) = (OUTLINE[row as usize], [-1.0, -0.1, 0.0, 0.1, 1.0][column as usize]);
        let flat = root + span * along + across * side * width * half_width;
        let arch =
            -0.07 * side * width * half_width - 0.006 * (side * width).powi(2) - 0.04 * (span.length() * along).powi(2);
        let color = base.lerp(tip, along as f32) * if column == 2 { 1.5 } else { 1.0 };
        (own.at(flat + DVec3::Y * arch).as_vec3(), color.min(Vec3::ONE))
    };
    let points: Vec<_> = (0..9)
        .flat_map(|row| (0..5).map(move |column| (column, row)))
        .map(|(column, row)| point(column, row))
        .collect();
    own.builder.feathers.add_grid(joint, [4, 8], |column, row| points[(5 * row + column) as usize]);
}
