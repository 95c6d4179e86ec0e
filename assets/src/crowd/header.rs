//! The bytes of a roster, and where that puts each record in a frame.

use std::collections::HashSet;

use glam::{Quat, Vec4};
use shardlight_components::authored::MAX_AGENTS;
use shardlight_components::data::crowd::{Agent, AgentType, CrowdJoint, Cycle, JointPose};

use super::Roster;
use super::record::{self, pack_pose, pose_length, unpack_pose, unpack_vector};
use crate::bytes::{Packer, Unpacker};

/// The most poses of single joints in a header, which bounds what a small file can unpack to.
const MAX_POSES: usize = 1 << 25;

/// And for each of its bytes. A pose in which anything moves has six bytes, which is enough for the largest skeleton.
const POSES_PER_BYTE: usize = 1 << 11;

/// Where each agent's record starts in a frame, and then where the frame ends.
pub fn offsets(roster: &Roster) -> Vec<usize> {
    let lengths = Vec::from_iter(roster.types.iter().map(record::length));
    let mut offsets = vec![roster.types.len() * record::BOUNDS];
    roster.agents.iter().for_each(|agent| offsets.push(offsets[offsets.len() - 1] + lengths[agent.kind]));
    offsets
}

pub fn pack(roster: &Roster) -> Packer {
    let (mut out, fps) = (Packer::default(), roster.fps.to_bits());
    out.words([*roster.frames.start() as u32, *roster.frames.end() as u32, fps as u32, (fps >> 32) as u32]);
    out.words([roster.types.len() as u32]);
    for (number, kind) in roster.types.iter().enumerate() {
        out.text(&kind.name);
        out.floats([kind.scale, kind.turn]);
        out.words([kind.joints.len() as u32]);
        for CrowdJoint { name, parent, rest, is_bone, moves } in &kind.joints {
            out.text(name);
            let flags = moves.iter().chain([is_bone]).rev().fold(0, |flags, flag| flags << 1 | u32::from(*flag));
            out.words([parent.map_or(u32::MAX, |parent| parent as u32), flags]);
            out.floats(
                rest.translation.to_array().into_iter().chain(rest.rotation.to_array()).chain(rest.scale.to_array()),
            );
        }
        let poses = |out: &mut Packer, poses: &[Vec<JointPose>]| {
            out.words([poses.len() as u32]);
            poses.iter().for_each(|pose| pack_pose(out, &kind.joints, pose));
        };
        poses(&mut out, &kind.typical);
        out.words([kind.cycles.len() as u32]);
        for cycle in &kind.cycles {
            out.text(&cycle.name);
            poses(&mut out, &cycle.poses);
        }
        let agents = || roster.agents.iter().filter(|agent| agent.kind == number);
        out.words([agents().count() as u32]);
        out.words(agents().flat_map(|agent| [agent.id, agent.size.to_bits()]));
    }
    out
}

fn unpack_joint(from: &mut Unpacker, number: u32) -> Option<CrowdJoint> {
    let (name, parent, flags, translation) = (from.text()?, from.word()?, from.word()?, unpack_vector(from)?);
    let rotation = Quat::from_vec4(from.floats::<4, Vec4>(1)?[0]);
    let rest = JointPose { translation, rotation, scale: unpack_vector(from)? };
    let (moves, is_bone) = ([1, 2, 4].map(|bit| flags & bit != 0), flags & 8 != 0);
    let is_sound = (parent < number || parent == u32::MAX) && rotation.is_normalized();
    is_sound.then(|| CrowdJoint { name, parent: (parent < number).then_some(parent as usize), rest, is_bone, moves })
}

fn unpack_type(from: &mut Unpacker, room: &mut usize) -> Option<AgentType> {
    let (name, scale, turn) = (from.text()?, from.float()?, from.float()?);
    let joints: Vec<_> = (0..from.word()?).map(|number| unpack_joint(from, number)).collect::<Option<_>>()?;
    let mut poses = |from: &mut Unpacker| {
        let count = from.word()? as usize;
        *room = room.checked_sub(count.checked_mul(joints.len() + 1)?)?;
        let mut own = Unpacker(from.bytes(count * pose_length(&joints))?);
        (0..count).map(|_| unpack_pose(&mut own, &joints)).collect::<Option<Vec<_>>>()
    };
    let (typical, count) = (poses(from)?, from.word()?);
    let cycle = |_| Some(Cycle { name: from.text()?, poses: poses(from).filter(|poses| !poses.is_empty())? });
    let cycles: Vec<_> = (0..count).map(cycle).collect::<Option<_>>()?;
    let is_sound = scale > 0.0 && joints.iter().any(|joint| joint.is_bone) && typical.is_empty() != cycles.is_empty();
    is_sound.then_some(AgentType { name, joints, scale, turn, cycles, typical })
}

pub fn unpack(from: &mut Unpacker) -> Option<Roster> {
    let [first, last, low, high] = from.words(1)?.next()?;
    let fps = f64::from_bits(u64::from(low) | u64::from(high) << 32);
    let mut roster = Roster { frames: first as i32..=last as i32, fps, types: Vec::new(), agents: Vec::new() };
    let mut room = MAX_POSES.min(from.0.len().saturating_mul(POSES_PER_BYTE));
    for kind in 0..from.word()? as usize {
        roster.types.push(unpack_type(from, &mut room)?);
        let count = from.word()? as usize;
        roster.agents.extend(from.words(count)?.map(|[id, size]| Agent { id, kind, size: f32::from_bits(size) }));
    }
    let mut ids = HashSet::with_capacity(roster.agents.len());
    let are_agents_sound = roster.agents.iter().all(|own| ids.insert(own.id) && own.size > 0.0 && own.size.is_finite());
    let has_time = !roster.frames.is_empty() && fps > 0.0 && fps.is_finite();
    (are_agents_sound && has_time && roster.agents.len() <= MAX_AGENTS).then_some(roster)
}
