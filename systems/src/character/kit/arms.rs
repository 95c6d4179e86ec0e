//! A person's arm, which rests half way down.

use glam::DVec3;

use super::sculptor::Sculptor;
use crate::character::handle::{Action, Tier};
use crate::character::limb::Limb;

/// From the shoulder to the knuckles, as it is drawn.
const LENGTH: f64 = 0.66;

pub(super) fn build(mut own: Sculptor) {
    let stretch = own.module.length.map_or(1.0, |length| length / (LENGTH * own.scale));
    let (shoulder, down, inward) =
        (DVec3::new(0.148, -0.042, -0.012), DVec3::new(0.6, -0.8, 0.0), DVec3::new(-0.8, -0.6, 0.0));
    let along = |length: f64, forward: f64| shoulder + down * length * stretch + DVec3::Z * forward;
    let (elbow, wrist) = (along(0.29, -0.02), along(0.545, 0.02));
    let clavicle = own.joint("clavicle", own.parent, [0.0; 3]);
    let upper = own.joint("upper_arm", clavicle, shoulder);
    let lower = own.joint("forearm", upper, elbow);
    let hand = own.joint("hand", lower, wrist);
    let fingers = own.fine_joint("fingers", hand, wrist + down * 0.09);

    own.cone(clavicle, ([0.02, -0.005, 0.012], 0.024), ([0.115, -0.025, -0.008], 0.034)).soft(1.5).color = None;
    own.cone(upper, (along(0.012, 0.0), 0.05), (along(0.09, 0.0) - inward * 0.008, 0.042)).soft(0.8);
    own.cone(upper, (along(0.05, -0.005), 0.042), (elbow, 0.034)).soft(0.4);
    own.cone(upper, (along(0.14, 0.008), 0.04), (along(0.21, 0.004), 0.035)).soft(0.5);
    own.cone(upper, (along(0.11, -0.025), 0.037), (along(0.2, -0.028), 0.03)).soft(0.5);
    own.cone(lower, (along(0.3, -0.018), 0.034), (along(0.35, -0.008), 0.04)).soft(0.4);
    own.cone(lower, (along(0.35, -0.008), 0.04), (wrist, 0.023)).soft(0.3);
    let trim = own.trim;
    for (index, across) in [-0.027, -0.009, 0.009, 0.027].into_iter().enumerate() {
        let knuckle = wrist + down * (0.088 - 0.004 * (index as f64 - 2.0).abs()) + DVec3::Z * (across + 0.008);
        let middle = knuckle + down * 0.036 + inward * 0.02;
        own.cone(hand, (wrist + down * 0.02 + DVec3::Z * across * 0.5, 0.017), (knuckle, 0.0125)).color(trim);
        own.cone(fingers, (knuckle, 0.0105), (middle, 0.009)).soft(0.3).color(trim);
        own.cone(fingers, (middle, 0.009), (middle + inward * 0.032 + down * 0.008, 0.008)).soft(0.3).color(trim);
    }
    let thumb = wrist + down * 0.06 + inward * 0.018 + DVec3::Z * 0.052;
    own.cone(hand, (wrist + down * 0.025 + DVec3::Z * 0.018, 0.017), (thumb, 0.011)).color(trim);
    own.cone(hand, (thumb, 0.011), (thumb + down * 0.035 + inward * 0.012, 0.009)).soft(0.3).color(trim);

    let (number, is_left) = (own.builder.limbs.len(), own.side > 0.0);
    own.builder.limbs.push(Limb { upper, lower, end: hand, ball: hand, is_leg: false, is_left, bend: DVec3::NEG_Z });
    own.builder.handle(own.named(""), Tier::Major, Action::Limb(number));
    own.builder.anatomy.arms.push(number);
}
