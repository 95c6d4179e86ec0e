//! How the joints of one skeleton follow those of another, in a single pose.

use glam::{DAffine3, DQuat, DVec3};
use indexmap::IndexMap;

use super::roles::{Humanoid, body_axes};
use crate::character::Misfit;
use crate::character::limb::Limb;
use crate::character::rigging::Rigging;
use crate::character::skeleton::{Posture, Skeleton, arc, rotation_of};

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

pub(crate) struct Pairing {
    partners: Partners,
    /// The target's, and the source's.
    pub(super) legs: Vec<(Limb, Limb)>,
    pub(super) hips: Option<(usize, usize)>,
    /// The target's up.
    pub(super) up: DVec3,
    pub(super) target_from_rest: DQuat,
    aligned: Vec<DQuat>,
    /// The target's lengths over the source's.
    pub scale: f64,
}

impl Pairing {
    /// `given` pairs joints whose names do not tell.
    pub fn new(source: &Skeleton, rigging: &Rigging, given: &IndexMap<String, String>) -> Result<Self, Misfit> {
        let target = &rigging.skeleton;
        let partners = partners(target, source, given)?;
        let (own_limbs, other_limbs) = paired_limbs(rigging, source, &partners);
        let own_axes = body_axes(target, &own_limbs);
        let target_from_rest = own_axes * body_axes(source, &other_limbs).inverse();
        let aligned = alignments(target, source, (&own_limbs, &other_limbs), target_from_rest);
        let legs = Vec::from_iter(own_limbs.into_iter().zip(other_limbs).filter(|(own, _)| own.is_leg));
        let [own, other] =
            legs.iter().fold([0.0; 2], |[own, other], leg| [own + leg.0.length(target), other + leg.1.length(source)]);
        let scale = Some(own / other).filter(|scale| scale.is_normal()).unwrap_or(target.size() / source.size());
        let hips = rigging.hips.filter(|&hips| partners[hips].is_some()).or(partners.iter().position(Option::is_some));
        let hips = hips.and_then(|hips| Some((hips, partners[hips]?)));
        Ok(Self { partners, legs, hips, up: own_axes * DVec3::Y, target_from_rest, aligned, scale })
    }

    /// The target with each joint turned as its partner is in `frame`. With `slides`, one of the same name is also
    /// moved as that is: in a rig of the same make, a foot may be no child of its shin.
    pub(super) fn turned<'a>(
        &self,
        [source, target]: [&'a Skeleton; 2],
        frame: &[DAffine3],
        target_from_take: DQuat,
        slides: bool,
    ) -> Posture<'a> {
        let mut posture = target.posture(target.rest.clone());
        for (node, other) in self.partners.iter().enumerate().filter_map(|(node, other)| Some((node, (*other)?))) {
            let turned = rotation_of(&frame[other]) * rotation_of(&source.at_rest[other]).inverse();
            posture.set_turned(node, target_from_take * turned * self.target_from_rest.inverse() * self.aligned[node]);
            if slides && target.names[node] == source.names[other] {
                let carried = source.parents[other]
                    .map_or(DAffine3::IDENTITY, |parent| frame[parent] * source.at_rest[parent].inverse());
                let slid = frame[other].translation - carried.transform_point3(source.rest_place(other));
                if slid.length() > 1e-9 * source.rest_place(other).length() {
                    posture.shift(node, target_from_take * slid * self.scale);
                }
            }
        }
        posture
    }

    /// The target's nodes for one pose of the source, in the source's space at the target's scale. Its hips are over
    /// the source's, and its lowest foot is as far above Y = 0 as the source's is.
    pub fn pose(&self, [source, target]: [&Skeleton; 2], frame: &[DAffine3]) -> Vec<DAffine3> {
        let mut posture = self.turned([source, target], frame, DQuat::IDENTITY, true);
        let Some((hips, other)) = self.hips else { return posture.globals };
        posture.shift(hips, frame[other].translation * self.scale - posture.place(hips));
        for (own, _) in self.legs.iter().filter(|(own, _)| !target.is_within(own.end, own.lower)) {
            let ankle = posture.posed_from_rest(own.lower).transform_point3(target.rest_place(own.end));
            posture.shift(own.end, ankle - posture.place(own.end));
        }
        let clearance = |skeleton: &Skeleton, placed: &[DAffine3], leg: &Limb| {
            let of = |node: usize| placed[node].translation.y - skeleton.rest_place(node).y.max(0.0);
            of(leg.end).min(of(leg.ball))
        };
        let own = self.legs.iter().map(|(own, _)| clearance(target, &posture.globals, own)).reduce(f64::min);
        let wanted = self.legs.iter().map(|(_, other)| clearance(source, frame, other)).reduce(f64::min);
        let rise = own.zip(wanted).map_or(0.0, |(own, wanted)| wanted.max(0.0) * self.scale - own);
        posture.carry(DAffine3::from_translation(DVec3::Y * rise));
        posture.globals
    }
}
