//! Limbs of two bones, and chains of many, that reach for a goal.

use glam::{DQuat, DVec3};

use super::skeleton::{Posture, Skeleton, arc};

/// A limb never quite straightens, since near that a small move of its goal makes the knee snap.
const STRAIGHTEST: f64 = 0.9995;

#[derive(Clone, Debug)]
pub(crate) struct Limb {
    pub upper: usize,
    pub lower: usize,
    /// The ankle or the wrist. In rigs that were made for inverse kinematics, it is no child of `lower`.
    pub end: usize,
    /// Where a leg stands: the ball of its foot.
    pub ball: usize,
    pub is_leg: bool,
    pub is_left: bool,
    /// Where the knee or the elbow points in the rest pose.
    pub bend: DVec3,
}

impl Limb {
    pub fn length(&self, skeleton: &Skeleton) -> f64 {
        let [upper, lower, end] = [self.upper, self.lower, self.end].map(|node| skeleton.rest_place(node));
        upper.distance(lower) + lower.distance(end)
    }

    /// How far the top of the limb has to sink for its end to get to `goal`.
    pub fn shortfall(&self, posture: &Posture, goal: DVec3) -> f64 {
        let (offset, length) = (posture.place(self.upper) - goal, 0.995 * self.length(posture.skeleton));
        (offset.y - (length * length - offset.with_y(0.0).length_squared()).max(0.0).sqrt()).max(0.0)
    }

    /// Brings the end as near to `goal` as it gets, turned by `turned` from its rest pose. The knee keeps its side.
    pub fn reach(&self, posture: &mut Posture, goal: DVec3, turned: DQuat, swivel: f64) {
        let is_attached = posture.skeleton.is_within(self.end, self.lower);
        let end = |posture: &Posture| match is_attached {
            true => posture.place(self.end),
            false => posture.posed_from_rest(self.lower).transform_point3(posture.skeleton.rest_place(self.end)),
        };
        let top = posture.place(self.upper);
        let [upper, lower] =
            [top.distance(posture.place(self.lower)), posture.place(self.lower).distance(end(posture))];
        if let Some(along) =
            (goal - top).try_normalize().filter(|_| swivel != 0.0 || end(posture).distance(goal) > 1e-9 * upper)
        {
            let longest = (STRAIGHTEST * (upper + lower)).max(top.distance(end(posture)));
            posture.turn(self.upper, DQuat::from_axis_angle(along, swivel) * arc(end(posture) - top, along));
            let distance = top.distance(goal).min(longest).max((upper - lower).abs() + 1e-3 * upper);
            let leaning = posture.place(self.lower) - top + posture.turned(self.upper) * self.bend * 0.02 * upper;
            let aside = leaning.reject_from_normalized(along).normalize_or(along.any_orthonormal_vector());
            let ahead = (upper * upper - lower * lower + distance * distance) / (2.0 * distance);
            let knee = along * ahead + aside * (upper * upper - ahead * ahead).max(0.0).sqrt();
            posture.turn(self.upper, arc(posture.place(self.lower) - top, knee));
            posture.turn(self.lower, arc(end(posture) - top - knee, along * distance - knee));
            if !is_attached {
                posture.shift(self.end, end(posture) - posture.place(self.end));
            }
        }
        if !posture.turned(self.end).abs_diff_eq(turned, 1e-12) {
            posture.set_turned(self.end, turned);
        }
    }
}

/// Shares `rotation` evenly among the joints of a chain, and then curves it so that its last joint nears `goal`.
pub(crate) fn curve(posture: &mut Posture, chain: &[usize], rotation: DQuat, goal: Option<DVec3>) {
    let Some((&last, others)) = chain.split_last() else { return };
    let share = DQuat::IDENTITY.slerp(rotation, 1.0 / chain.len() as f64);
    chain.iter().for_each(|&joint| posture.turn(joint, share));
    let Some(goal) = goal else { return };
    let turned = posture.turned(last);
    for (index, &joint) in others.iter().enumerate().cycle().take(4 * others.len()) {
        let whole = arc(posture.place(last) - posture.place(joint), goal - posture.place(joint));
        posture.turn(joint, DQuat::IDENTITY.slerp(whole, 1.0 / (others.len() - index + 1) as f64));
    }
    posture.set_turned(last, turned);
}

/// A smooth curve that is nowhere below `needed`. It goes round if it `wraps`.
pub(crate) fn envelope(needed: &[f64], radius: usize, wraps: bool) -> Vec<f64> {
    let count = needed.len() as isize;
    let around = |index: usize| {
        let near = (-(radius as isize)..=radius as isize).map(move |offset| (offset, index as isize + offset));
        near.map(move |(offset, at)| {
            (offset, (if wraps { at.rem_euclid(count) } else { at.clamp(0, count - 1) }) as usize)
        })
    };
    let widened: Vec<_> =
        (0..needed.len()).map(|index| around(index).map(|(_, at)| needed[at]).fold(0.0, f64::max)).collect();
    let weight = |offset: isize| (radius + 1 - offset.unsigned_abs()) as f64 / (radius + 1).pow(2) as f64;
    (0..needed.len()).map(|index| around(index).map(|(offset, at)| weight(offset) * widened[at]).sum()).collect()
}
