//! Makes a reel of skeletons that move freely: each gets a place and a heading, and the nearest of a few typical poses.

use glam::{Affine3A, Quat, Vec3};
use rayon::prelude::*;
use shardlight_components::data::Bounds;
use shardlight_components::data::crowd::{AgentType, JointPose, Step, StepPose};
use shardlight_components::random::Random;

use crate::Problem;
use crate::crowd::{Frame, Reel, Roster};

/// The most poses of a type that its typical ones are chosen among, and the most that are chosen.
const CANDIDATES: usize = 2048;
const TYPICAL: usize = 256;

/// For each agent that is there at a frame, its joints, with the top ones in the crowd's space.
pub(super) type Footage<'a> = Box<dyn Fn(i32) -> Result<Vec<Option<Vec<JointPose>>>, Problem> + Sync + 'a>;

/// The point under an agent's hips at the height of its lowest joint, its heading, and its pose there.
type Grounded = (Vec3, Quat, Vec<JointPose>);

pub(super) struct Recording<'a> {
    roster: Roster,
    footage: Footage<'a>,
    /// For each type, the bone that carries the body, and its turn in the rest pose.
    hips: Vec<(usize, Quat)>,
    /// The places of the bones in each typical pose of each type.
    typical: Vec<Vec<Vec<Vec3>>>,
}

/// The first bone at which the skeleton branches, or else its first.
pub(crate) fn hips_of(kind: &AgentType) -> usize {
    let bones = || (0..kind.joints.len()).filter(|&node| kind.joints[node].is_bone);
    let is_named =
        |node: &usize| ["hip", "pelvis"].iter().any(|word| kind.joints[*node].name.to_lowercase().contains(word));
    let branches = |node: &usize| kind.joints.iter().filter(|own| own.parent == Some(*node)).count() > 1;
    bones().find(|node| is_named(node) && branches(node)).or(bones().find(branches)).or(bones().next()).unwrap_or(0)
}

/// How far the bones of two poses are apart at most, or else something beyond `limit`.
fn apart(own: &[Vec3], other: &[Vec3], limit: f32) -> f32 {
    let mut squares = own.iter().zip(other).rev().map(|(own, other)| own.distance_squared(*other));
    let within = |most: f32, square: f32| if square > limit * limit { Err(square) } else { Ok(most.max(square)) };
    squares.try_fold(0.0, within).unwrap_or_else(|square| square).sqrt()
}

/// Each is the one furthest from those before it (Gonzalez 1985).
fn spread_out(kind: &AgentType, candidates: Vec<Vec<JointPose>>, count: usize) -> Vec<Vec<JointPose>> {
    let places = Vec::from_iter(candidates.iter().map(|pose| kind.places(pose)));
    let (mut distances, mut chosen) = (vec![f32::MAX; candidates.len()], Vec::new());
    while let Some(next) = (0..distances.len()).rev().max_by(|&a, &b| distances[a].total_cmp(&distances[b]))
        && chosen.len() < count
        && distances[next] > 0.0
    {
        chosen.push(candidates[next].clone());
        distances
            .iter_mut()
            .zip(&places)
            .for_each(|(least, own)| *least = least.min(apart(own, &places[next], *least)));
    }
    chosen.extend(chosen.is_empty().then(|| kind.rest()));
    chosen
}

impl<'a> Recording<'a> {
    /// Goes through all of `footage` once, to learn which channels move and which poses are typical.
    pub fn new(roster: Roster, footage: Footage<'a>) -> Result<Self, Problem> {
        let hips =
            |kind: &AgentType| (hips_of(kind), JointPose::of_affine(kind.placed(&kind.rest())[hips_of(kind)]).rotation);
        let mut own = Self { hips: roster.types.iter().map(hips).collect(), roster, footage, typical: Vec::new() };
        let (mut candidates, mut random) = (vec![(Vec::new(), 0); own.hips.len()], Random::new(0, 0));
        for frame in own.roster.frames.clone() {
            for (index, (.., pose)) in
                own.grounded(frame)?.into_iter().enumerate().filter_map(|own| Some((own.0, own.1?)))
            {
                let kind = own.roster.agents[index].kind;
                own.roster.types[kind].note_motion(&pose);
                let (kept, seen) = &mut candidates[kind];
                *seen += 1;
                match (random.bits() % *seen) as usize {
                    _ if kept.len() < CANDIDATES => kept.push(pose),
                    place @ ..CANDIDATES => kept[place] = pose,
                    _ => {}
                }
            }
        }
        for (number, (kind, (candidates, _))) in own.roster.types.iter_mut().zip(candidates).enumerate() {
            let agents = own.roster.agents.iter().filter(|agent| agent.kind == number).count();
            kind.typical = spread_out(kind, candidates, agents.div_ceil(4).min(TYPICAL));
            own.typical.push(kind.typical.iter().map(|pose| kind.places(pose)).collect());
        }
        Ok(own)
    }

    fn grounded(&self, frame: i32) -> Result<Vec<Option<Grounded>>, Problem> {
        let ground = |(index, pose): (usize, Option<Vec<JointPose>>)| {
            let (agent, mut pose) = (&self.roster.agents[index], pose?);
            let (kind, (hips, at_rest)) = (&self.roster.types[agent.kind], self.hips[agent.kind]);
            let placed = kind.placed(&pose);
            let is_body =
                |node: usize| std::iter::successors(Some(node), |&own| kind.joints[own].parent).any(|own| own == hips);
            let lowest = (hips..placed.len()).filter(|&node| is_body(node)).map(|node| placed[node].translation.y);
            let position = Vec3::from(placed[hips].translation).with_y(lowest.fold(f32::MAX, f32::min));
            let turned = JointPose::of_affine(placed[hips]).rotation * at_rest.inverse();
            let heading = Quat::from_vec4(glam::Vec4::new(0.0, turned.y, 0.0, turned.w).normalize_or(glam::Vec4::W));
            let agent_from_crowd =
                Affine3A::from_scale_rotation_translation(Vec3::splat(agent.size), heading, position).inverse();
            for (pose, _) in pose.iter_mut().zip(&kind.joints).filter(|(_, joint)| joint.parent.is_none()) {
                *pose = JointPose::of_affine(agent_from_crowd * pose.affine());
            }
            Some((position, heading, pose))
        };
        Ok((self.footage)(frame)?.into_par_iter().enumerate().map(ground).collect())
    }
}

impl Reel for Recording<'_> {
    fn roster(&self) -> &Roster {
        &self.roster
    }

    fn frame(&mut self, frame: i32) -> Result<Frame, Problem> {
        let step = |(index, own): (usize, Option<Grounded>)| {
            let ((position, rotation, pose), kind) = (own?, self.roster.agents[index].kind);
            let places = self.roster.types[kind].places(&pose);
            let nearer = |best: (u16, f32), (number, other): (u16, &Vec<Vec3>)| match apart(&places, other, best.1) {
                distance if distance < best.1 => (number, distance),
                _ => best,
            };
            let (typical, error) = (0..).zip(&self.typical[kind]).fold((0, f32::MAX), nearer);
            Some((
                Step { position, rotation, bounds: Bounds::around(places), pose: StepPose::Own { typical, error } },
                pose,
            ))
        };
        Ok(self.grounded(frame)?.into_par_iter().enumerate().map(step).collect())
    }
}
