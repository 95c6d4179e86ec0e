//! Where an agent holds a rigid piece, and how a light that it carries wavers.

use glam::{Affine3A, DAffine3, Quat};
use shardlight_components::authored::Flicker;
use shardlight_components::data::Emitter;
use shardlight_components::data::crowd::JointPose;
use shardlight_components::random::Random;

use super::troupe::Piece;
use crate::character::{Skeleton, rotation_of, smooth};

/// The place of a piece on its character, at one frame.
pub(super) struct Socket {
    node: usize,
    node_from_socket: Affine3A,
    socket_from_prop: Affine3A,
    /// The share by which it keeps the turn that it has at rest, and that turn.
    upright: (f32, Quat),
    /// As its geometry has it. A piece that follows no node of its own follows the socket.
    rigid: Option<(usize, Affine3A)>,
}

impl Socket {
    pub fn of(piece: &Piece, skeleton: &Skeleton, frame: f64) -> Self {
        let (prop, node) = (piece.prop.as_ref().map(|own| &own.0), piece.prop.as_ref().and_then(|own| own.2));
        let (at_rest, agent) = (node.map_or(DAffine3::IDENTITY, |node| skeleton.at_rest[node]), skeleton.names.len());
        let model_from_socket = if prop.is_some_and(|own| own.joint_axes) {
            at_rest
        } else {
            DAffine3::from_translation(at_rest.translation)
        };
        Self {
            node: node.unwrap_or(agent),
            node_from_socket: (at_rest.inverse() * model_from_socket).as_affine3a(),
            socket_from_prop: prop
                .and_then(|own| own.transform.as_ref())
                .map(|own| own.parent_from_entity(frame))
                .unwrap_or_default()
                .as_affine3a(),
            upright: (prop.map_or(0.0, |own| own.upright as f32), rotation_of(&model_from_socket).as_quat()),
            rigid: piece.geometry.as_ref().and_then(|own| own.rigid).filter(|(node, _)| *node != agent),
        }
    }

    /// The prop's `model_from_prop` in `pose`.
    pub fn origin(&self, pose: &[Affine3A]) -> Affine3A {
        let mut model_from_socket = pose[self.node] * self.node_from_socket;
        if let (share @ 1e-6.., at_rest) = self.upright {
            let own = JointPose::of_affine(model_from_socket);
            model_from_socket = JointPose { rotation: own.rotation.slerp(at_rest, share), ..own }.affine();
        }
        model_from_socket * self.socket_from_prop
    }

    /// The piece's `model_from_mesh` in `pose`.
    pub fn mesh(&self, pose: &[Affine3A]) -> Affine3A {
        self.rigid.map_or_else(|| self.origin(pose), |(node, node_from_mesh)| pose[node] * node_from_mesh)
    }
}

/// Smooth noise from -1 to 1, with a new value at each whole `time`.
fn noise(lot: u64, time: f64) -> f64 {
    let time = time + Random::new(lot, u64::MAX).unit();
    let [before, after] =
        [0, 1].map(|step| Random::new(lot, (time.floor() as i64).wrapping_add(step) as u64).between(-1.0, 1.0));
    before + (after - before) * smooth(time - time.floor())
}

/// `emitter` at `seconds`, as the light with this `lot` wavers.
pub(super) fn flickered(mut emitter: Emitter, flicker: Option<&Flicker>, lot: u64, seconds: f64) -> Emitter {
    if let Some(&Flicker { intensity, falloff, rate, .. }) = flicker {
        let wave = 0.7 * noise(lot, seconds * rate) + 0.3 * noise(!lot, seconds * rate * 2.3);
        emitter.strength *= (1.0 + intensity * wave) as f32;
        // A flame that flares also reaches further.
        emitter.falloff = (emitter.falloff - (falloff * wave) as f32).max(0.0);
    }
    emitter
}
