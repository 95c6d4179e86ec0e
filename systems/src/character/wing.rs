//! Folds a wing, and aims its feathers.
//!
//! Each feather points at a spline that trails the wing. With one spline, folding would pile them all up. So primaries
//! and secondaries each have their own, and the one fan closes across the other.

use glam::{DQuat, DVec3};

use super::skeleton::{Posture, arc, smooth};

#[derive(Clone)]
pub(crate) struct SplinePoint {
    /// The bone that carries it.
    pub joint: usize,
    /// From that joint, when the wing is spread and when it is folded.
    pub offsets: [DVec3; 2],
    pub control: String,
}

#[derive(Clone)]
pub(crate) struct Feather {
    pub joint: usize,
    /// 0 for a primary, and 1 for a secondary.
    pub spline: usize,
    pub along: f64,
}

#[derive(Clone)]
pub(crate) struct Wing {
    /// From the shoulder outward, each with the turn that folds it.
    pub bones: [(usize, DQuat); 3],
    /// The turn at the shoulder that lays the folded wing against the flank.
    pub tuck: DQuat,
    /// The name of the control that folds it.
    pub control: String,
    pub splines: [[SplinePoint; 3]; 2],
    pub feathers: Vec<Feather>,
}

/// The parabola through three points, at 0, 0.5 and 1.
pub(crate) fn on_spline([start, middle, end]: [DVec3; 3], along: f64) -> DVec3 {
    start * (1.0 - along) * (1.0 - 2.0 * along)
        + middle * 4.0 * along * (1.0 - along)
        + end * along * (2.0 * along - 1.0)
}

impl Wing {
    pub fn fold(&self, posture: &mut Posture, fold: f64) {
        if fold != 0.0 {
            posture.bend(self.bones[0].0, DQuat::IDENTITY.slerp(self.tuck, smooth(fold).powf(1.5)));
            self.bones
                .iter()
                .for_each(|(joint, turn)| posture.bend(*joint, DQuat::from_scaled_axis(turn.to_scaled_axis() * fold)));
        }
    }

    /// `moved` is told the control, the axes and the place of each point of the splines, and returns where it should be.
    pub fn aim(&self, posture: &mut Posture, fold: f64, mut moved: impl FnMut(&str, DQuat, DVec3) -> DVec3) {
        let skeleton = posture.skeleton;
        let posed = self.splines.each_ref().map(|spline| {
            spline.each_ref().map(|SplinePoint { joint, offsets, control }| {
                let axes = posture.turned(*joint);
                moved(control, axes, posture.place(*joint) + axes * offsets[0].lerp(offsets[1], fold))
            })
        });
        let resting = self
            .splines
            .each_ref()
            .map(|spline| spline.each_ref().map(|own| skeleton.rest_place(own.joint) + own.offsets[0]));
        for &Feather { joint, spline, along } in &self.feathers {
            // One that a clip has turned is left to that.
            if posture.locals[joint].rotation == skeleton.rest[joint].rotation {
                // The feathers lie in layers, and each stays in its own.
                let rest = on_spline(resting[spline], along) - skeleton.rest_place(joint);
                let [level, layer] = [rest.with_y(0.0), DVec3::Y * rest.y].map(|part| posture.turned(joint) * part);
                posture.turn(joint, arc(level, on_spline(posed[spline], along) - layer - posture.place(joint)));
            }
        }
    }
}
