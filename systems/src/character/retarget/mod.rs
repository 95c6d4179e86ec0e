//! Carries a motion over to a skeleton of other proportions and names.
//!
//! Each joint takes its partner's turn from the rest pose, after the limbs of both rest poses have been lined up. The
//! hips and the feet then go where the source's are, scaled by the length of the legs, and a foot that stands is held.

mod feet;
mod pairing;
mod roles;

use glam::{DAffine3, DQuat, DVec3};
use indexmap::IndexMap;
use shardlight_components::data::Clip;

pub(crate) use pairing::Pairing;
pub(crate) use roles::Humanoid;
use roles::nearest_axis;

use super::Misfit;
use super::limb::{Limb, envelope};
use super::rigging::Rigging;
use super::skeleton::{Posture, Skeleton, arc};

/// A motion, sampled.
pub(crate) struct Take<'a> {
    pub skeleton: &'a Skeleton,
    /// Each node's `model_from_node` at even steps.
    pub frames: Vec<Vec<DAffine3>>,
    pub seconds: f64,
    /// Motion capture starts anywhere, and its rest pose says nothing about the floor or about which way is up.
    pub is_capture: bool,
}

impl Take<'_> {
    /// From the space of the motion to that of the target.
    fn orientation(&self, legs: &[&Limb], target_from_rest: DQuat, up: DVec3) -> DQuat {
        let upward = |frame: &Vec<DAffine3>| {
            legs.iter().map(|leg| frame[leg.upper].translation - frame[leg.end].translation).sum::<DVec3>()
        };
        let [first, all] = [upward(&self.frames[0]), self.frames.iter().map(upward).sum()].map(nearest_axis);
        let own_up = if first == all && all.z != 0.0 { all } else { DVec3::Y };
        if !self.is_capture || legs.is_empty() || (target_from_rest * own_up).dot(up) > 0.5 {
            target_from_rest
        } else {
            arc(own_up, up)
        }
    }
}

pub(crate) fn retarget(take: &Take, rigging: &Rigging, given: &IndexMap<String, String>) -> Result<Clip, Misfit> {
    let (source, target) = (take.skeleton, &rigging.skeleton);
    let pairing = Pairing::new(source, rigging, given)?;
    let Pairing { ref legs, target_from_rest, scale, up, .. } = pairing;
    let target_from_take = take.orientation(&Vec::from_iter(legs.iter().map(|(_, other)| other)), target_from_rest, up);
    let turned = |frame: &Vec<DAffine3>| pairing.turned([source, target], frame, target_from_take, !take.is_capture);
    let (mut postures, length): (Vec<Posture>, f64) =
        (take.frames.iter().map(turned).collect(), legs.iter().map(|(own, _)| own.length(target)).sum());
    let Some((hips, other_hips)) = pairing.hips else { return Ok(Clip::default()) };
    let start =
        (target_from_take * take.frames[0][other_hips].translation * scale).with_y(0.0) * f64::from(take.is_capture);
    let path = |node: usize| {
        Vec::from_iter(take.frames.iter().map(|frame| target_from_take * frame[node].translation * scale - start))
    };
    let at_rest = |node: usize| target_from_rest * source.rest_place(node) * scale;
    // A skeleton that rests with its hips at the origin, as those of motion capture do, has to be stood on the ground.
    let lowest = legs.iter().map(|(own, _)| target.rest_place(own.ball).y).fold(0.0, f64::min);
    let ground = if -lowest * legs.len() as f64 > 0.5 * length { lowest } else { 0.0 };
    // What has to be added to the heights of a source's node for it to stand as the target's does.
    let lift = |own: usize, other: usize| {
        target.rest_place(own).y - ground - if take.is_capture { feet::floor(&path(other)) } else { at_rest(other).y }
    };
    if legs.is_empty() {
        let rise = DVec3::Y
            * (target.rest_place(hips).y - if take.is_capture { path(other_hips)[0].y } else { at_rest(other_hips).y });
        postures
            .iter_mut()
            .zip(path(other_hips))
            .for_each(|(posture, place)| posture.shift(hips, place + rise - posture.place(hips)));
    } else {
        let tops: Vec<_> =
            legs.iter().map(|(own, other)| (own.upper, path(other.upper), lift(own.end, other.end))).collect();
        for (frame, posture) in postures.iter_mut().enumerate() {
            let gaps = tops.iter().map(|(upper, path, lift)| path[frame] + DVec3::Y * lift - posture.place(*upper));
            posture.shift(hips, gaps.sum::<DVec3>() / legs.len() as f64);
        }
        let goals = legs.iter().zip(&tops).map(|((own, other), (_, top, _))| {
            let balls = path(other.ball).into_iter().zip(top).zip(&postures);
            // Wider hips stand wider.
            let rise = lift(own.ball, other.ball);
            balls.map(|((ball, top), posture)| ball + (posture.place(own.upper) - *top).with_y(rise)).collect()
        });
        let rate = (take.frames.len() - 1) as f64 / take.seconds.max(1e-9);
        let goals: Vec<_> = goals.map(|balls| feet::held(balls, length / legs.len() as f64, rate)).collect();
        plant(&mut postures, hips, &Vec::from_iter(legs.iter().map(|(own, _)| own).zip(goals)), rate);
    }
    Ok(target.record("", &Vec::from_iter(postures.into_iter().map(|posture| posture.locals)), take.seconds))
}

/// Puts the ball of each foot on its path. The hips sink where a leg would be too short for that.
fn plant(postures: &mut [Posture], hips: usize, legs: &[(&Limb, Vec<DVec3>)], rate: f64) {
    let ankle = |posture: &Posture, leg: &Limb, ball: DVec3| ball + posture.place(leg.end) - posture.place(leg.ball);
    let shortfall = |(frame, posture): (usize, &Posture)| {
        let each = legs.iter().map(|(leg, balls)| {
            leg.shortfall(posture, ankle(posture, leg, balls[frame])).min(0.2 * leg.length(posture.skeleton))
        });
        each.fold(0.0, f64::max)
    };
    let sinking = envelope(
        &Vec::from_iter(postures.iter().enumerate().map(shortfall)),
        (0.1 * rate).clamp(1.0, 50.0) as usize,
        false,
    );
    for (frame, posture) in postures.iter_mut().enumerate() {
        posture.shift(hips, DVec3::NEG_Y * sinking[frame]);
        for (leg, balls) in legs {
            leg.reach(posture, ankle(posture, leg, balls[frame]), posture.turned(leg.end), 0.0);
        }
    }
}
