//! Muscles that keep their volume.

use glam::{DAffine3, DMat3, DVec3, Vec3};
use shardlight_components::authored::Muscle;

use super::Misfit;
use super::skeleton::{Posture, Skeleton, arc, smooth};

pub(crate) struct Spindle {
    joints: [usize; 2],
    /// In the rest pose.
    ends: [DVec3; 2],
    radius: f64,
    strength: f64,
    /// The joints whose skin it may take hold of: its own, and those between them.
    kin: Vec<usize>,
}

impl Spindle {
    pub fn new(skeleton: &Skeleton, hips: usize, name: &str, muscle: &Muscle) -> Result<Self, Misfit> {
        let joint = |own: &Option<String>, key| {
            own.as_ref().map(|own| skeleton.joint(own, &["rig", "muscles", name, key])).transpose()
        };
        let from = joint(&muscle.from, "from")?.unwrap_or(hips);
        let joints = [from, joint(&muscle.to, "to")?.unwrap_or(from)];
        let ends =
            [skeleton.rest_place(joints[0]) + muscle.start.get(), skeleton.rest_place(joints[1]) + muscle.end.get()];
        if ends[0].distance(ends[1]) < 1e-9 {
            return Err(Misfit::new(&["rig", "muscles", name], "its two ends are in the same place"));
        }
        let top = skeleton.common_ancestor(joints[0], joints[1]);
        let kin = joints
            .iter()
            .flat_map(|&joint| skeleton.upward(joint).take_while(|&own| Some(own) != top))
            .chain(top)
            .collect();
        Ok(Self { joints, ends, radius: muscle.radius, strength: muscle.strength, kin })
    }

    /// How much a vertex at `rest` follows it, given the weight with which each joint holds that.
    pub fn hold(&self, rest: Vec3, weight_of: impl Fn(usize) -> f32) -> f32 {
        let (offset, axis) = (rest.as_dvec3() - self.ends[0], self.ends[1] - self.ends[0]);
        let along = offset.dot(axis) / axis.length_squared();
        let reach = smooth(2.0 - offset.distance(axis * along) / self.radius) * smooth(4.0 * along.min(1.0 - along));
        if reach == 0.0 {
            return 0.0;
        }
        (self.strength * reach * smooth(1.5 * f64::from(self.kin.iter().map(|&joint| weight_of(joint)).sum::<f32>())))
            as f32
    }

    pub fn ends(&self, posture: &Posture) -> [DVec3; 2] {
        [0, 1].map(|end| posture.posed_from_rest(self.joints[end]).transform_point3(self.ends[end]))
    }

    /// It stretches between its ends, and thins by the square root of that, so the determinant is 1.
    pub fn posed_from_rest(&self, posture: &Posture) -> DAffine3 {
        let ([start, end], axis) = (self.ends(posture), self.ends[1] - self.ends[0]);
        let (stretch, along) = ((start.distance(end) / axis.length()).max(0.05), axis.normalize());
        let lengthwise = DMat3::from_cols(along * along.x, along * along.y, along * along.z);
        let shape = lengthwise * stretch + (DMat3::IDENTITY - lengthwise) / stretch.sqrt();
        let carried = posture.turned(self.joints[0]).slerp(posture.turned(self.joints[1]), 0.5);
        let linear = DMat3::from_quat(arc(carried * axis, end - start) * carried) * shape;
        DAffine3::from_mat3_translation(linear, start - linear * self.ends[0])
    }
}
