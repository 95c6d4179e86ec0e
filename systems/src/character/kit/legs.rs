//! The five legs: a person's, and the hind and fore legs with paws and with hooves.

use glam::{DVec3, Vec3};
use shardlight_components::authored::ModuleKind;

use super::gait::Leg;
use super::sculptor::Sculptor;
use crate::character::handle::{Action, Tier};
use crate::character::limb::Limb;

const HOOF: Vec3 = Vec3::new(0.035, 0.028, 0.024);

/// A leg as it is drawn: its height, and the name and place of its top, knee, ankle and ball.
struct Plan(f64, [(&'static str, [f64; 3]); 4]);

#[rustfmt::skip]
fn plan(kind: ModuleKind) -> Plan {
    match kind {
        ModuleKind::PawedLeg => Plan(0.8, [("thigh", [0.0; 3]), ("shin", [0.025, -0.31, 0.125]), ("foot", [0.015, -0.54, -0.13]), ("paw", [0.012, -0.755, -0.075])]),
        ModuleKind::HoofedLeg => Plan(1.02, [("thigh", [0.0; 3]), ("shin", [0.025, -0.31, 0.125]), ("foot", [0.005, -0.59, -0.115]), ("hoof", [0.0, -0.9, -0.09])]),
        ModuleKind::PawedArm => Plan(0.88, [("upper_arm", [0.04, -0.21, 0.115]), ("forearm", [0.04, -0.44, -0.03]), ("hand", [0.015, -0.73, 0.025]), ("paw", [0.012, -0.835, 0.05])]),
        ModuleKind::HoofedArm => Plan(1.1, [("upper_arm", [0.03, -0.24, 0.125]), ("forearm", [0.03, -0.44, -0.005]), ("hand", [0.005, -0.745, 0.025]), ("hoof", [0.0, -0.98, 0.02])]),
        _ => Plan(0.9, [("thigh", [0.0; 3]), ("shin", [0.008, -0.42, 0.022]), ("foot", [0.012, -0.82, -0.015]), ("toes", [0.022, -0.873, 0.112])]),
    }
}

/// `None` if the ground lies above its socket.
pub(super) fn build(mut own: Sculptor) -> Option<()> {
    let (kind, Plan(height, parts)) = (own.module.kind, plan(own.module.kind));
    let is_fore = matches!(kind, ModuleKind::PawedArm | ModuleKind::HoofedArm);
    // On an upright spine, a foreleg is an arm.
    let stands = !(is_fore && own.is_upright);
    let mut length = own.module.length.unwrap_or(height * own.scale * if stands { 1.0 } else { 0.8 });
    if stands {
        length = Some(own.origin.y - *own.builder.ground.get_or_insert(own.origin.y - length))
            .filter(|length| *length > 0.0)?;
    }
    own.scale = length / height;
    own.thickness *= if own.is_upright && kind != ModuleKind::BipedLeg { 0.75 } else { 1.0 };
    let (places, blade) =
        (parts.map(|part| DVec3::from(part.1)), is_fore.then(|| own.joint("shoulder", own.parent, [0.0; 3])));
    let mut above = blade.unwrap_or(own.parent);
    let joints = parts.map(|(name, place)| {
        above = own.joint(name, above, place);
        above
    });
    if let Some(blade) = blade {
        own.cone(blade, ([0.0, -0.02, 0.0], 0.075), (places[0], 0.1)).squash([0.6, 1.0, 1.0]).soft(1.2);
    }
    match kind {
        ModuleKind::BipedLeg => human(&mut own, joints, places),
        _ if is_fore => foreleg(&mut own, joints, places),
        _ => hind_leg(&mut own, joints, places),
    }
    match kind {
        ModuleKind::PawedLeg | ModuleKind::PawedArm => paw(&mut own, joints, places),
        ModuleKind::HoofedLeg | ModuleKind::HoofedArm => hoof(&mut own, joints, places, height),
        _ => {}
    }
    let ([upper, lower, end, ball], number) = (joints, own.builder.limbs.len());
    let bend = if is_fore { DVec3::NEG_Z } else { DVec3::Z };
    own.builder.limbs.push(Limb { upper, lower, end, ball, is_leg: stands, is_left: own.side > 0.0, bend });
    own.builder.handle(own.named(""), Tier::Major, Action::Limb(number));
    match stands {
        true => own.builder.anatomy.legs.push(Leg { limb: number, blade, has_sole: kind == ModuleKind::BipedLeg }),
        false => own.builder.anatomy.arms.push(number),
    }
    Some(())
}

fn human(own: &mut Sculptor, [thigh, shin, foot, toes]: [usize; 4], [_, knee, ankle, ball]: [DVec3; 4]) {
    own.cone(thigh, ([0.008, -0.04, 0.0], 0.084), (knee + DVec3::Y * 0.03, 0.053)).soft(0.45);
    own.ball(thigh, [0.016, -0.2, 0.028], [0.064, 0.16, 0.064]).soft(0.4);
    own.cone(shin, (knee, 0.05), (ankle + DVec3::Y * 0.02, 0.031)).soft(0.5);
    own.ball(shin, [0.01, -0.545, -0.022], [0.05, 0.105, 0.052]).soft(0.5);
    let trim = own.trim;
    own.cone(foot, (ankle, 0.031), ([0.012, -0.868, -0.035], 0.034)).color(trim);
    own.cone(foot, ([0.014, -0.85, 0.01], 0.036), (ball, 0.027)).squash([1.3, 1.0, 1.0]).color(trim);
    own.cone(toes, (ball, 0.026), (ball + DVec3::new(-0.004, -0.008, 0.05), 0.02)).squash([1.5, 1.0, 1.0]).color(trim);
}

fn hind_leg(own: &mut Sculptor, [thigh, shin, ..]: [usize; 4], [_, knee, hock, _]: [DVec3; 4]) {
    own.cone(thigh, ([0.0, -0.05, 0.0], 0.15), (knee + DVec3::new(0.0, 0.02, -0.03), 0.085)).squash([0.6, 1.0, 1.0]);
    own.cone(thigh, ([0.0, -0.1, -0.08], 0.085), ([0.018, -0.35, -0.02], 0.06)).squash([0.7, 1.0, 1.0]);
    own.cone(shin, (knee.lerp(hock, 0.12), 0.085), (hock, 0.038)).squash([0.72, 1.0, 1.0]);
    own.cone(shin, (knee.lerp(hock, 0.55) + DVec3::NEG_Z * 0.04, 0.022), (hock + DVec3::new(0.0, 0.025, -0.032), 0.02));
}

fn foreleg(own: &mut Sculptor, [upper, lower, ..]: [usize; 4], [shoulder, elbow, wrist, _]: [DVec3; 4]) {
    let slimness = if own.module.kind == ModuleKind::HoofedArm { 0.75 } else { 1.0 };
    own.cone(upper, (shoulder + DVec3::NEG_Z * 0.015, 0.09), (elbow + DVec3::Y * 0.03, 0.08))
        .squash([0.68, 1.0, 1.0])
        .soft(0.7);
    own.cone(lower, (elbow.lerp(wrist, 0.12), 0.07 * slimness + 0.002), (wrist, 0.044 * slimness))
        .squash([0.85, 1.0, 1.0]);
}

fn paw(own: &mut Sculptor, [_, _, foot, paw]: [usize; 4], [_, _, ankle, ball]: [DVec3; 4]) {
    let trim = own.trim;
    own.cone(foot, (ankle, 0.04), (ball + DVec3::Y * 0.01, 0.041)).color(trim).soft(0.4);
    own.ball(paw, ball + DVec3::Z * 0.022, [0.056, 0.044, 0.06]).color(trim);
    for (across, ahead) in [(-0.042, 0.058), (-0.015, 0.082), (0.015, 0.082), (0.042, 0.058)] {
        own.ball(paw, ball + DVec3::new(across, -0.018, ahead), [0.019, 0.026, 0.029]).soft(0.5).color(trim);
    }
}

fn hoof(own: &mut Sculptor, [_, _, cannon, hoof]: [usize; 4], [_, _, top, fetlock]: [DVec3; 4], height: f64) {
    let (trim, sole) = (own.trim, DVec3::new(fetlock.x, -height, fetlock.z + 0.052));
    own.ball(cannon, top + DVec3::NEG_Y * 0.01, [0.034, 0.045, 0.037]).color(trim);
    own.cone(cannon, (top, 0.026), (fetlock, 0.024)).squash([0.88, 1.0, 1.1]).color(trim);
    own.ball(hoof, fetlock, [0.032, 0.036, 0.036]).color(trim);
    own.cone(hoof, (fetlock, 0.026), (fetlock.lerp(sole, 0.55), 0.031)).soft(0.4).color(trim);
    own.cone(hoof, (fetlock.lerp(sole, 0.66), 0.038), (sole, 0.049)).squash([1.0, 0.45, 1.08]).soft(0.15).color(HOOF);
}
