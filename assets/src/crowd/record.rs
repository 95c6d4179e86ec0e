//! The bytes of a step, of a pose and of a box.

use std::f32::consts::SQRT_2;

use glam::{Quat, Vec3, Vec3A, Vec4};
use shardlight_components::data::Bounds;
use shardlight_components::data::crowd::{AgentType, CrowdJoint, JointPose, Playing, Step, StepPose};

use crate::bytes::{Packer, Unpacker, checksum};

/// The lengths of a step and of a box, with their checksums.
pub const STEP: usize = 48;
pub const BOUNDS: usize = 28;

/// In place of a cycle's number, marks an agent that is not there.
const ABSENT: u16 = u16::MAX;

/// The length of a pose of this type, without a checksum.
pub fn pose_length(joints: &[CrowdJoint]) -> usize {
    joints.iter().flat_map(|joint| joint.moves.into_iter().zip([12, 6, 12])).filter(|own| own.0).map(|own| own.1).sum()
}

/// The length of an agent's record in a frame.
pub fn length(kind: &AgentType) -> usize {
    STEP + if kind.cycles.is_empty() { pose_length(&kind.joints) + 4 } else { 0 }
}

/// Adds what `contents` packs, and the checksum of that.
pub fn sealed(out: &mut Packer, contents: impl FnOnce(&mut Packer)) {
    let start = out.0.len();
    contents(out);
    out.words([checksum(&out.0[start..])]);
}

/// The contents of `bytes`, if they end in their checksum.
pub fn opened(bytes: &[u8]) -> Option<Unpacker<'_>> {
    let (contents, sum) = bytes.split_last_chunk()?;
    (checksum(contents) == u32::from_le_bytes(*sum)).then_some(Unpacker(contents))
}

/// The three smallest numbers in 15 bits each, with the place of the largest in the spare bits.
fn pack_rotation(out: &mut Packer, rotation: Quat) {
    let numbers = Vec4::from(rotation);
    let largest = numbers.abs().max_position();
    out.halves([0, 1, 2].map(|rank| {
        let number = numbers[(largest + 1 + rank) % 4] * numbers[largest].signum();
        (((number * SQRT_2).clamp(-1.0, 1.0) + 1.0) * 16383.0).round() as u16 | ((largest >> rank) as u16) << 15
    }));
}

fn unpack_rotation(from: &mut Unpacker) -> Option<Quat> {
    let (halves, mut numbers) = (from.halves::<3>()?, Vec4::ZERO);
    let largest = usize::from(halves[0] >> 15 | halves[1] >> 15 << 1);
    for (rank, half) in halves.into_iter().enumerate() {
        numbers[(largest + 1 + rank) % 4] = (f32::from(half & 0x7fff) / 16383.0 - 1.0) / SQRT_2;
    }
    numbers[largest] = (1.0 - numbers.length_squared()).max(0.0).sqrt();
    Some(Quat::from_vec4(numbers.normalize()))
}

pub fn unpack_vector(from: &mut Unpacker) -> Option<Vec3> {
    Some(Vec3::new(from.float()?, from.float()?, from.float()?))
}

pub fn pack_pose(out: &mut Packer, joints: &[CrowdJoint], poses: &[JointPose]) {
    for (CrowdJoint { moves, .. }, pose) in joints.iter().zip(poses) {
        out.floats(pose.translation.to_array().into_iter().filter(|_| moves[0]));
        if moves[1] {
            pack_rotation(out, pose.rotation);
        }
        out.floats(pose.scale.to_array().into_iter().filter(|_| moves[2]));
    }
}

pub fn unpack_pose(from: &mut Unpacker, joints: &[CrowdJoint]) -> Option<Vec<JointPose>> {
    let pose = |CrowdJoint { moves, rest, .. }: &CrowdJoint| {
        Some(JointPose {
            translation: if moves[0] { unpack_vector(from)? } else { rest.translation },
            rotation: if moves[1] { unpack_rotation(from)? } else { rest.rotation },
            scale: if moves[2] { unpack_vector(from)? } else { rest.scale },
        })
    };
    joints.iter().map(pose).collect()
}

/// The box is on a grid whose step is stored before it, and is rounded outward.
pub fn pack_step(out: &mut Packer, step: Option<&Step>) {
    let Some(Step { position, rotation, bounds, pose }) = step else {
        return out.halves([ABSENT; (STEP - 4) / 2]);
    };
    out.halves(match *pose {
        StepPose::Playing(Playing { cycles, phases, blend }) => [cycles[0], cycles[1], phases[0], phases[1], blend],
        StepPose::Own { typical, error } => [typical, error.to_bits() as u16, (error.to_bits() >> 16) as u16, 0, 0],
    });
    out.floats(position.to_array());
    pack_rotation(out, *rotation);
    let unit = (bounds.min.abs().max(bounds.max.abs()).max_element() / 32000.0).max(f32::MIN_POSITIVE);
    out.floats([unit]);
    let corners = [(bounds.min / unit).floor(), (bounds.max / unit).ceil()];
    out.halves(corners.into_iter().flat_map(|corner| corner.to_array()).map(|number| number as i16 as u16));
}

/// The inner `None` is an agent that is not there.
pub fn unpack_step(from: &mut Unpacker, kind: &AgentType) -> Option<Option<Step>> {
    let pose = match from.halves::<5>()? {
        [ABSENT, ..] => return Some(None),
        [typical, low, high, ..] if usize::from(typical) < kind.typical.len() && kind.cycles.is_empty() => {
            StepPose::Own { typical, error: f32::from_bits(u32::from(low) | u32::from(high) << 16) }
        }
        [first, second, phase, other_phase, blend] if usize::from(first.max(second)) < kind.cycles.len() => {
            StepPose::Playing(Playing { cycles: [first, second], phases: [phase, other_phase], blend }.tidied())
        }
        _ => return None,
    };
    let (position, rotation, unit) = (unpack_vector(from)?, unpack_rotation(from)?, from.float()?);
    let mut corner = || Some(Vec3A::from(from.halves()?.map(|half| f32::from(half as i16))) * unit);
    Some(Some(Step { position, rotation, bounds: Bounds { min: corner()?, max: corner()? }, pose }))
}

pub fn pack_bounds(out: &mut Packer, bounds: Bounds) {
    out.floats([bounds.min, bounds.max].into_iter().flat_map(|corner| corner.to_array()));
}

pub fn unpack_bounds(from: &mut Unpacker) -> Option<Bounds> {
    let mut corners = from.words::<3>(2)?.map(|corner| Vec3A::from(corner.map(f32::from_bits)));
    Some(Bounds { min: corners.next()?, max: corners.next()? })
}
