//! The motion of a crowd: types with their skeletons and cycles, agents, and where each is at a frame.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

use glam::{Affine3A, Quat, Vec3};

use super::{Bounds, Model, Pose};

/// A joint within its parent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JointPose {
    pub translation: Vec3,
    pub rotation: Quat,
    pub scale: Vec3,
}

impl JointPose {
    pub fn of(pose: &Pose) -> Self {
        Self { translation: pose.translation.as_vec3(), rotation: pose.rotation.as_quat(), scale: pose.scale.as_vec3() }
    }

    /// It loses any shear.
    pub fn of_affine(affine: Affine3A) -> Self {
        let (scale, rotation, translation) = affine.to_scale_rotation_translation();
        Self {
            translation,
            rotation: Some(rotation.normalize()).filter(|own| own.is_finite()).unwrap_or_default(),
            scale,
        }
    }

    pub fn affine(&self) -> Affine3A {
        Affine3A::from_scale_rotation_translation(self.scale, self.rotation, self.translation)
    }
}

/// Moves each of `poses` by `share` of the way to its partner in `others`.
pub fn mix_poses(poses: &mut [JointPose], others: &[JointPose], share: f32) {
    for (own, other) in poses.iter_mut().zip(others).filter(|_| share > 0.0) {
        (own.translation, own.scale) =
            (own.translation.lerp(other.translation, share), own.scale.lerp(other.scale, share));
        own.rotation = own.rotation.lerp(other.rotation, share);
    }
}

/// A node of a type's skeleton.
#[derive(Clone, Debug, PartialEq)]
pub struct CrowdJoint {
    pub name: String,
    /// It comes before this one.
    pub parent: Option<usize>,
    pub rest: JointPose,
    /// Whether a skin can follow it.
    pub is_bone: bool,
    /// Whether its translation, its rotation and its scale ever leave the rest pose.
    pub moves: [bool; 3],
}

impl CrowdJoint {
    pub fn all_of(model: &Model) -> Vec<Self> {
        let mut joints = Vec::from_iter(model.nodes.iter().map(|node| Self {
            name: node.name.clone(),
            parent: node.parent,
            rest: node.matrix.map_or(JointPose::of(&node.rest), |own| JointPose::of_affine(own.as_affine3a())),
            is_bone: model.skins.is_empty(),
            moves: [false; 3],
        }));
        model.skins.iter().flat_map(|skin| &skin.joints).for_each(|(node, _)| joints[*node].is_bone = true);
        joints
    }
}

/// A clip that loops in place.
#[derive(Clone, Debug, PartialEq)]
pub struct Cycle {
    pub name: String,
    /// At even steps. The first follows the last.
    pub poses: Vec<Vec<JointPose>>,
}

/// The skeleton that agents share, and the poses that they share.
#[derive(Clone, Debug, PartialEq)]
pub struct AgentType {
    pub name: String,
    pub joints: Vec<CrowdJoint>,
    /// Take the skeleton's space to the agent's. The turn is in degrees about Y.
    pub scale: f32,
    pub turn: f32,
    /// Without any, each agent has a pose of its own in each frame.
    pub cycles: Vec<Cycle>,
    /// Poses that stand in for those.
    pub typical: Vec<Vec<JointPose>>,
}

impl AgentType {
    pub fn new(name: String, joints: Vec<CrowdJoint>) -> Self {
        Self { name, joints, scale: 1.0, turn: 0.0, cycles: Vec::new(), typical: Vec::new() }
    }

    pub fn rest(&self) -> Vec<JointPose> {
        self.joints.iter().map(|joint| joint.rest).collect()
    }

    pub fn agent_from_model(&self) -> Affine3A {
        Affine3A::from_scale_rotation_translation(
            Vec3::splat(self.scale),
            Quat::from_rotation_y(self.turn.to_radians()),
            Vec3::ZERO,
        )
    }

    /// Each node's `model_from_node`.
    pub fn placed(&self, poses: &[JointPose]) -> Vec<Affine3A> {
        let mut placed: Vec<Affine3A> = Vec::with_capacity(poses.len());
        for (joint, pose) in self.joints.iter().zip(poses) {
            placed.push(joint.parent.map_or(pose.affine(), |parent| placed[parent] * pose.affine()));
        }
        placed
    }

    /// Where its bones are.
    pub fn places(&self, poses: &[JointPose]) -> Vec<Vec3> {
        let placed = self.placed(poses).into_iter().zip(&self.joints);
        placed.filter(|(_, joint)| joint.is_bone).map(|(place, _)| place.translation.into()).collect()
    }

    /// Notes which channels `poses` move.
    pub fn note_motion(&mut self, poses: &[JointPose]) {
        for (CrowdJoint { rest, moves, .. }, pose) in self.joints.iter_mut().zip(poses) {
            moves[0] |= !pose.translation.abs_diff_eq(rest.translation, 1e-6 * rest.translation.length());
            moves[1] |= !pose.rotation.abs_diff_eq(rest.rotation, 1e-6);
            moves[2] |= !pose.scale.abs_diff_eq(rest.scale, 1e-5 * rest.scale.length());
        }
    }

    /// The pose that `playing` stands for.
    pub fn played(&self, playing: &Playing) -> Vec<JointPose> {
        let of_cycle = |which: usize| {
            let poses = &self.cycles[usize::from(playing.cycles[which])].poses;
            let place = usize::from(playing.phases[which]) * poses.len();
            let mut pose = poses[place >> 16].clone();
            mix_poses(&mut pose, &poses[((place >> 16) + 1) % poses.len()], (place & 0xffff) as f32 / 65536.0);
            pose
        };
        let mut pose = of_cycle(0);
        if playing.blend > 0 {
            mix_poses(&mut pose, &of_cycle(1), f32::from(playing.blend) / f32::from(Playing::WHOLE));
        }
        pose
    }
}

/// Two cycles, and how far each has got. A phase wraps round with its number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Playing {
    pub cycles: [u16; 2],
    pub phases: [u16; 2],
    /// The share of the second, out of [`Self::WHOLE`].
    pub blend: u16,
}

impl Playing {
    pub const WHOLE: u16 = 1 << 15;

    /// Phases count whole cycles, and `blend` is from 0 to 1.
    pub fn new(cycles: [u16; 2], phases: [f64; 2], blend: f64) -> Self {
        let phases = phases.map(|phase| (phase.rem_euclid(1.0) * 65536.0).round() as u32 as u16);
        Self { cycles, phases, blend: (blend.clamp(0.0, 1.0) * f64::from(Self::WHOLE)).round() as u16 }.tidied()
    }

    /// The one spelling of its pose.
    #[must_use]
    pub fn tidied(self) -> Self {
        let alone = |which: usize| Self { cycles: [self.cycles[which]; 2], phases: [self.phases[which]; 2], blend: 0 };
        match self.blend {
            0 => alone(0),
            Self::WHOLE.. => alone(1),
            _ => self,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StepPose {
    Playing(Playing),
    /// A pose of its own. No bone is further than `error` from where it is in the type's typical pose of that number.
    Own {
        typical: u16,
        error: f32,
    },
}

/// An agent at one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    /// The point under it.
    pub position: Vec3,
    pub rotation: Quat,
    /// Around its bones, in the skeleton's space.
    pub bounds: Bounds,
    pub pose: StepPose,
}

impl Step {
    pub fn crowd_from_agent(&self, size: f32) -> Affine3A {
        Affine3A::from_scale_rotation_translation(Vec3::splat(size), self.rotation, self.position)
    }

    /// Where it faces, in degrees about Y from +Z.
    pub fn heading(&self) -> f32 {
        let ahead = self.rotation * Vec3::Z;
        ahead.x.atan2(ahead.z).to_degrees()
    }
}

/// One member of a crowd.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Agent {
    pub id: u32,
    /// An index into the types.
    pub kind: usize,
    pub size: f32,
}
