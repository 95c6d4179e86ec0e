//! Holds a joint on a track in the world.

use glam::{DAffine3, DQuat, DVec3};
use shardlight_components::authored::Pin;

use super::skeleton::{Posture, Skeleton, arc, rotation_of};
use crate::Same;
use crate::hierarchy::Mover;
use crate::model::Shared;

#[derive(Clone, PartialEq)]
pub(crate) struct Pinned {
    pub pin: Pin,
    pub joint: usize,
    pub target: Mover,
    /// The file, its skeleton, and the node to follow.
    pub track: Option<(Shared, Same<Skeleton>, usize)>,
}

/// Where a pin wants its joint, in the model's space.
pub(crate) struct Goal {
    pub place: DVec3,
    pub turn: DQuat,
    pub weight: f64,
}

impl Pinned {
    fn in_world(&self, frame: f64, fps: f64) -> (DVec3, DQuat) {
        let own = self.track.as_ref().map(|(model, skeleton, node)| match model.clips.first() {
            Some(clip) => skeleton.posture(skeleton.sample(clip, (frame - 1.0) / fps)).globals[*node],
            None => skeleton.at_rest[*node],
        });
        let placed = self.target.world_from_entity(frame)
            * DAffine3::from_scale(DVec3::splat(self.pin.scale))
            * own.unwrap_or_default();
        (placed.translation + self.pin.offset.at(frame).get(), rotation_of(&placed))
    }

    pub fn goal(&self, frame: f64, fps: f64, world_from_model: DAffine3) -> Option<Goal> {
        if self.pin.file.is_none() && self.pin.target.is_none() && self.pin.offset == Pin::default().offset {
            return None;
        }
        let ((place, rotation), axes) = (self.in_world(frame, fps), rotation_of(&world_from_model));
        let turn = if self.pin.turn {
            axes.inverse() * rotation * self.in_world(1.0, fps).1.inverse() * axes
        } else {
            DQuat::IDENTITY
        };
        let (place, weight) = (world_from_model.inverse().transform_point3(place), self.pin.weight.at(frame));
        (place.is_finite() && weight > 0.0).then(|| Goal { place, turn: DQuat::IDENTITY.slerp(turn, weight), weight })
    }
}

/// Brings `joint` to its goal with the body. Returns how the ground under the feet has moved: they go along over it, and
/// stay on it, so the legs take up a change in height.
pub(crate) fn carry_body(posture: &mut Posture, joint: usize, hips: Option<usize>, goal: &Goal) -> DAffine3 {
    let wanted = posture.place(joint).lerp(goal.place, goal.weight);
    let hips = hips.filter(|&hips| posture.skeleton.is_within(joint, hips));
    if let Some(hips) = hips {
        // A level body tips about its hips, so that its hind legs need not stretch for what its shoulders do.
        let (arm, rise) = (posture.place(joint) - posture.place(hips), wanted.y - posture.place(joint).y);
        if arm.with_y(0.0).length() > arm.y.abs() {
            posture.turn(hips, arc(arm, arm + DVec3::Y * rise.clamp(-0.3 * arm.length(), 0.3 * arm.length())));
        }
        posture.shift(hips, DVec3::Y * (wanted.y - posture.place(joint).y));
    }
    let heading = DQuat::from_vec4(glam::DVec4::new(0.0, goal.turn.y, 0.0, goal.turn.w).normalize_or(glam::DVec4::W));
    let motion = DAffine3::from_rotation_translation(heading, wanted - heading * posture.place(joint));
    posture.carry(motion);
    motion
}
