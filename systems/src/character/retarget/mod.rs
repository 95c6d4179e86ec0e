//! Carries a motion over to a skeleton of other proportions and names.
//!
//! Each joint takes its partner's turn from the rest pose, after the limbs of both rest poses have been lined up. The
//! hips and the feet then go where the source's are, scaled by the length of the legs, and a foot that stands is held.

mod feet;
mod roles;

use glam::{DAffine3, DQuat, DVec3};
use indexmap::IndexMap;
use shardlight_components::data::Clip;

pub(crate) use roles::Humanoid;
use roles::{body_axes, nearest_axis};

use super::Misfit;
use super::limb::{Limb, envelope};
use super::rigging::Rigging;
use super::skeleton::{Posture, Skeleton, arc, rotation_of};

/// A motion, sampled.
pub(crate) struct Take<'a> {
    pub skeleton: &'a Skeleton,
    /// Each node's `model_from_node` at even steps.
    pub frames: Vec<Vec<DAffine3>>,
    pub seconds: f64,
    /// Motion capture starts anywhere, and its rest pose says nothing about the floor or about which way is up.
    pub is_capture: bool,
}

/// For each node of the target, the node of the source that drives it.
type Partners = Vec<Option<usize>>;

fn partners(target: &Skeleton, source: &Skeleton, given: &IndexMap<String, String>) -> Result<Partners, Misfit> {
    let mut partners = vec![None; target.names.len()];
    target.joints.iter().for_each(|&node| partners[node] = source.named(&target.names[node]));
    // A few equal names, such as `root`, are chance.
    let (equal, most) = (partners.iter().flatten().count(), target.joints.len().min(source.joints.len()));
    let mut is_told = 2 * equal >= most || !given.is_empty();
    if 5 * equal < 4 * most
        && let Some((own, other)) = Humanoid::of(target).zip(Humanoid::of(source))
    {
        partners.fill(None);
        is_told = true;
        partners[own.hips] = Some(other.hips);
        for (own, other) in own.limbs.iter().zip(&other.limbs) {
            let ball = Some((own.ball, other.ball)).filter(|_| source.joints.contains(&other.ball));
            for (own, other) in
                ball.into_iter().chain([(own.upper, other.upper), (own.lower, other.lower), (own.end, other.end)])
            {
                partners[own] = Some(other);
            }
        }
        own.collars
            .iter()
            .zip(other.collars)
            .for_each(|(own, other)| own.iter().for_each(|&own| partners[own] = other));
        for (own, other) in
            [(&own.spine, &other.spine), (&own.neck, &other.neck)].into_iter().filter(|(_, other)| !other.is_empty())
        {
            for (index, &node) in own.iter().enumerate() {
                partners[node] = Some(other[((index + 1) * other.len()).div_ceil(own.len()) - 1]);
            }
        }
    }
    for (own, other) in given {
        partners[target.joint(own, &["joints", own])?] = Some(source.joint(other, &["joints", own])?);
    }
    if !is_told || partners.iter().flatten().count() < 2.min(target.joints.len()) {
        let help = "pair them in `joints`, as in {\"OWN JOINT\": \"THE CLIP'S JOINT\"}";
        return Err(
            Misfit::new(&[], "the names of its joints do not tell which of this character's they are").help(help)
        );
    }
    Ok(partners)
}

/// The limbs that both have: the target's, and the source's.
fn paired_limbs(rigging: &Rigging, source: &Skeleton, partners: &Partners) -> (Vec<Limb>, Vec<Limb>) {
    let across = |limb: &Limb, skeleton: &Skeleton, partner: &dyn Fn(usize) -> Option<usize>| {
        let (upper, lower, end) = (partner(limb.upper)?, partner(limb.lower)?, partner(limb.end)?);
        let ball = partner(limb.ball).or(skeleton.children[end].first().copied()).unwrap_or(end);
        Some(Limb { upper, lower, end, ball, ..limb.clone() })
    };
    if !rigging.limbs.is_empty() {
        return rigging
            .limbs
            .iter()
            .filter_map(|own| Some((own.clone(), across(own, source, &|node| partners[node])?)))
            .unzip();
    }
    let backward = |node| partners.iter().position(|partner| *partner == Some(node));
    let limbs = Humanoid::of(source).into_iter().flat_map(|other| other.limbs);
    limbs.filter_map(|other| Some((across(&other, &rigging.skeleton, &backward)?, other))).unzip()
}

/// For each node, the turn that lines up its bone in the rest pose with its partner's.
fn alignments(
    target: &Skeleton,
    source: &Skeleton,
    limbs: (&[Limb], &[Limb]),
    target_from_source: DQuat,
) -> Vec<DQuat> {
    let (mut given, forward) = (vec![None; target.names.len()], body_axes(target, limbs.0) * DVec3::Z);
    for (own, other) in limbs.0.iter().zip(limbs.1) {
        let bones = |from: usize, to: usize, partners: [usize; 2]| {
            [
                target.rest_place(to) - target.rest_place(from),
                target_from_source * (source.rest_place(partners[1]) - source.rest_place(partners[0])),
            ]
        };
        let (upper, lower) = (
            bones(own.upper, own.lower, [other.upper, other.lower]),
            bones(own.lower, own.end, [other.lower, other.end]),
        );
        (given[own.upper], given[own.lower]) = (Some(arc(upper[0], upper[1])), Some(arc(lower[0], lower[1])));
        // Both feet rest level, so a foot follows only the spread of the legs.
        let [from, to] = lower.map(|bone| bone.reject_from_normalized(forward));
        given[own.end] = if own.is_leg { Some(arc(from, to)) } else { given[own.lower] };
    }
    (0..given.len()).map(|node| target.upward(node).find_map(|own| given[own]).unwrap_or_default()).collect()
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
    let partners = partners(target, source, given)?;
    let (own_limbs, other_limbs) = paired_limbs(rigging, source, &partners);
    let (own_axes, legs) = (
        body_axes(target, &own_limbs),
        Vec::from_iter(own_limbs.iter().zip(&other_limbs).filter(|(own, _)| own.is_leg)),
    );
    let target_from_rest = own_axes * body_axes(source, &other_limbs).inverse();
    let target_from_take =
        take.orientation(&Vec::from_iter(legs.iter().map(|(_, other)| *other)), target_from_rest, own_axes * DVec3::Y);
    let aligned = alignments(target, source, (&own_limbs, &other_limbs), target_from_rest);
    let lengths =
        legs.iter().fold([0.0; 2], |[own, other], leg| [own + leg.0.length(target), other + leg.1.length(source)]);
    let scale =
        Some(lengths[0] / lengths[1]).filter(|scale| scale.is_normal()).unwrap_or(target.size() / source.size());
    let turn_joints = |frame: &Vec<DAffine3>| {
        let mut posture = target.posture(target.rest.clone());
        for (node, other) in partners.iter().enumerate().filter_map(|(node, other)| Some((node, (*other)?))) {
            let turned = rotation_of(&frame[other]) * rotation_of(&source.at_rest[other]).inverse();
            posture.set_turned(node, target_from_take * turned * target_from_rest.inverse() * aligned[node]);
            // In a rig of the same make, a joint also slides as its partner does: a foot may be no child of its shin.
            if target.names[node] == source.names[other] && !take.is_capture {
                let carried = source.parents[other]
                    .map_or(DAffine3::IDENTITY, |parent| frame[parent] * source.at_rest[parent].inverse());
                let slid = frame[other].translation - carried.transform_point3(source.rest_place(other));
                posture.shift(
                    node,
                    if slid.length() > 1e-9 * source.rest_place(other).length() {
                        target_from_take * slid * scale
                    } else {
                        DVec3::ZERO
                    },
                );
            }
        }
        posture
    };
    let mut postures: Vec<Posture> = take.frames.iter().map(turn_joints).collect();

    let hips = rigging.hips.filter(|&hips| partners[hips].is_some()).or(partners.iter().position(Option::is_some));
    let Some((hips, other_hips)) = hips.and_then(|hips| Some((hips, partners[hips]?))) else {
        return Ok(Clip::default());
    };
    let start =
        (target_from_take * take.frames[0][other_hips].translation * scale).with_y(0.0) * f64::from(take.is_capture);
    let path = |node: usize| {
        Vec::from_iter(take.frames.iter().map(|frame| target_from_take * frame[node].translation * scale - start))
    };
    let at_rest = |node: usize| target_from_rest * source.rest_place(node) * scale;
    // A skeleton that rests with its hips at the origin, as those of motion capture do, has to be stood on the ground.
    let lowest = legs.iter().map(|(own, _)| target.rest_place(own.ball).y).fold(0.0, f64::min);
    let ground = if -lowest * legs.len() as f64 > 0.5 * lengths[0] { lowest } else { 0.0 };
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
        let goals: Vec<_> = goals.map(|balls| feet::held(balls, lengths[0] / legs.len() as f64, rate)).collect();
        plant(&mut postures, hips, &Vec::from_iter(legs.iter().map(|(own, _)| *own).zip(goals)), rate);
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
