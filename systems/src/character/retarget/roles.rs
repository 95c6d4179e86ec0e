//! Tells the parts of a two-legged skeleton from the names that the usual tools give its joints.

use glam::DVec3;

use crate::character::limb::Limb;
use crate::character::skeleton::Skeleton;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Thigh,
    Shin,
    Foot,
    Collar,
    UpperArm,
    Forearm,
    Hand,
    Wrist,
}

/// How the name of each part ends, without sides and numbers. The first that fits counts.
const ENDINGS: [(Role, &[&str]); 8] = [
    (Role::Thigh, &["thigh", "femur", "upleg", "upperleg"]),
    (Role::Shin, &["shin", "calf", "tibia", "knee", "leg"]),
    (Role::Foot, &["foot", "ankle"]),
    (Role::Collar, &["clavicle", "collar", "shoulder"]),
    (Role::Forearm, &["forearm", "lowerarm", "radius", "elbow"]),
    (Role::UpperArm, &["humerus", "shldr", "arm"]),
    (Role::Hand, &["hand", "palm"]),
    (Role::Wrist, &["wrist"]),
];

/// Words that mark a joint which only helps others.
const HELPERS: [&str; 7] = ["ik", "pole", "control", "ctrl", "target", "twist", "end"];

/// The lower-case words of a name, which signs, digits and capitals divide.
fn words(name: &str) -> Vec<String> {
    let (mut words, letters) = (vec![String::new()], Vec::from_iter(name.chars()));
    for (index, letter) in letters.iter().enumerate() {
        let is_lower = |at: Option<usize>| at.and_then(|at| letters.get(at)).is_some_and(|own| own.is_lowercase());
        if !letter.is_alphabetic()
            || (letter.is_uppercase() && (is_lower(index.checked_sub(1)) || is_lower(Some(index + 1))))
        {
            words.push(String::new());
        }
        words
            .last_mut()
            .into_iter()
            .for_each(|word| word.extend(letter.to_lowercase().filter(|own| own.is_alphabetic())));
    }
    words.retain(|word| !word.is_empty());
    words
}

/// Whether a joint is on the left, if it has a side, and the rest of its name. A helper gives nothing.
fn parse(name: &str) -> Option<(Option<bool>, String)> {
    let mut words = words(name);
    let side = |word: &str| {
        [("l", true), ("left", true), ("r", false), ("right", false)].into_iter().find(|own| own.0 == word)
    };
    if words.iter().any(|word| HELPERS.contains(&word.as_str())) {
        return None;
    }
    if let Some((index, (_, is_left))) = words.iter().enumerate().find_map(|(index, word)| Some((index, side(word)?))) {
        words.remove(index);
        return Some((Some(is_left), words.concat()));
    }
    // As in `lfemur`.
    let whole = words.concat();
    let is_part = |rest: &str| ENDINGS.iter().any(|(_, endings)| endings.contains(&rest));
    let prefixed = ["l", "left", "r", "right"]
        .into_iter()
        .find_map(|prefix| Some((side(prefix)?.1, whole.strip_prefix(prefix).filter(|rest| is_part(rest))?)));
    Some(prefixed.map_or((None, whole.clone()), |(is_left, rest)| (Some(is_left), rest.into())))
}

pub(crate) struct Humanoid {
    pub hips: usize,
    /// The left and the right leg, and then the arms if it has both.
    pub limbs: Vec<Limb>,
    pub collars: [Option<usize>; 2],
    /// From above the hips to the chest, and from above that to the head.
    pub spine: Vec<usize>,
    pub neck: Vec<usize>,
}

impl Humanoid {
    pub fn of(skeleton: &Skeleton) -> Option<Self> {
        let named: Vec<_> =
            skeleton.joints.iter().filter_map(|&node| Some((node, parse(&skeleton.names[node])?))).collect();
        let on_side = |is_left| {
            named.iter().filter(move |(_, (side, _))| *side == Some(is_left)).map(|(node, (_, rest))| (*node, rest))
        };
        let all = |is_left, wanted: Role| {
            let role =
                |rest: &str| ENDINGS.iter().find(|(_, endings)| endings.iter().any(|ending| rest.ends_with(ending)));
            on_side(is_left)
                .filter(move |(_, rest)| role(rest).is_some_and(|(role, _)| *role == wanted))
                .map(|(node, _)| node)
        };
        let find = |is_left, wanted| all(is_left, wanted).next();
        // Two thighs on one side that lie apart are those of four legs.
        let is_apart = |first, other| {
            !skeleton.is_within(other, first)
                && skeleton.rest_place(first).distance(skeleton.rest_place(other)) > 0.1 * skeleton.size()
        };
        if find(true, Role::Thigh).is_some_and(|first| all(true, Role::Thigh).any(|other| is_apart(first, other))) {
            return None;
        }
        let limb = |is_leg: bool, is_left| {
            let (word, roles) = if is_leg {
                ("leg", [Role::Thigh, Role::Shin, Role::Foot])
            } else {
                ("arm", [Role::UpperArm, Role::Forearm, Role::Hand])
            };
            let by_role = || {
                Some([
                    find(is_left, roles[0])?,
                    find(is_left, roles[1])?,
                    find(is_left, roles[2]).or(find(is_left, Role::Wrist).filter(|_| !is_leg))?,
                ])
            };
            // As in `leg_joint_L_1`, `leg_joint_L_2` and so on.
            let by_number = || {
                on_side(is_left)
                    .filter(|(_, rest)| rest.contains(word))
                    .map(|(node, _)| node)
                    .take(3)
                    .collect::<Vec<_>>()
                    .try_into()
                    .ok()
            };
            let [upper, lower, end] =
                by_role().or_else(by_number).filter(|[upper, lower, _]| skeleton.is_within(*lower, *upper))?;
            let ball = skeleton.children[end].first().copied().filter(|_| is_leg).unwrap_or(end);
            Some(Limb { upper, lower, end, ball, is_leg, is_left, bend: DVec3::ZERO })
        };
        let mut limbs = vec![limb(true, true)?, limb(true, false)?];
        limbs.extend(limb(false, true).zip(limb(false, false)).into_iter().flat_map(<[_; 2]>::from));
        let forward = body_axes(skeleton, &limbs) * DVec3::Z;
        limbs.iter_mut().for_each(|limb| limb.bend = if limb.is_leg { forward } else { -forward });

        let hips = skeleton.common_ancestor(limbs[0].upper, limbs[1].upper)?;
        let head =
            named.iter().find(|(_, (side, rest))| side.is_none() && rest.ends_with("head")).map(|(node, _)| *node);
        let last_of_neck = || named.iter().rfind(|(_, (_, rest))| rest.contains("neck")).map(|(node, _)| *node);
        let chest =
            limbs.get(2..4).and_then(|arms| skeleton.common_ancestor(arms[0].upper, arms[1].upper)).unwrap_or(hips);
        let above = |base: usize, top: Option<usize>| {
            let chain = top
                .into_iter()
                .flat_map(|top| skeleton.upward(top))
                .take_while(|&node| !skeleton.is_within(base, node));
            chain.collect::<Vec<_>>().into_iter().rev().collect()
        };
        let collars = [true, false].map(|is_left| find(is_left, Role::Collar));
        Some(Self {
            hips,
            limbs,
            collars,
            spine: above(hips, Some(chest)),
            neck: above(chest, head.or_else(last_of_neck)),
        })
    }
}

/// The axis that `direction` is nearest to.
pub(super) fn nearest_axis(direction: DVec3) -> DVec3 {
    let axis = direction.abs().max_position();
    DVec3::AXES[axis] * direction[axis].signum()
}

/// Turns X, Y and Z into the axes that are the body's left, top and front in its rest pose.
pub(super) fn body_axes(skeleton: &Skeleton, limbs: &[Limb]) -> glam::DQuat {
    let legs = || limbs.iter().filter(|limb| limb.is_leg);
    let up = nearest_axis(legs().map(|leg| skeleton.rest_place(leg.upper) - skeleton.rest_place(leg.end)).sum());
    let across: DVec3 = legs().map(|leg| skeleton.rest_place(leg.upper) * if leg.is_left { 1.0 } else { -1.0 }).sum();
    let is_balanced = 2 * legs().filter(|leg| leg.is_left).count() == legs().count();
    match across.reject_from_normalized(up).try_normalize().filter(|_| is_balanced).map(nearest_axis) {
        Some(left) => glam::DQuat::from_mat3(&glam::DMat3::from_cols(left, up, left.cross(up))),
        None => glam::DQuat::IDENTITY,
    }
}
