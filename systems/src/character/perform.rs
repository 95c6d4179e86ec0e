//! A character's pose at any frame: clips, then controls and pins, then limbs, wings and jiggle.

use bevy_ecs::prelude::*;
use glam::{Affine3A, DAffine3, DQuat, DVec3};
use shardlight_components::authored::{Control, Mesh};

use super::blend::Blend;
use super::handle::Action;
use super::harmonic::swing;
use super::limb::curve;
use super::pin::{Pinned, carry_body};
use super::rigging::Rigging;
use super::skeleton::Posture;
use crate::Same;
use crate::hierarchy::Mover;
use crate::model::{Posed, chosen_clip, clip_second};

#[derive(Clone, PartialEq)]
pub(crate) enum Motion {
    /// The clip that the entity's mesh names, as it is.
    OfMesh(Option<Mesh>),
    Blended(Same<Blend>),
}

/// All that decides a character's pose, but for the frame.
#[derive(Component, Clone, PartialEq)]
pub(crate) struct Performer {
    pub rigging: Same<Rigging>,
    pub motion: Motion,
    /// By the numbers of their handles.
    pub controls: Vec<(usize, Control)>,
    pub pins: Vec<Pinned>,
    /// It matters only to pins and jiggle.
    pub mover: Mover,
    pub fps: f64,
}

/// A control at one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ControlState {
    pub translate: DVec3,
    pub rotation: DQuat,
    /// With what driven poses add.
    pub value: f64,
    /// Where it would be if it were not moved, and the axes that it moves along, in the model's space.
    pub origin: DVec3,
    pub axes: DQuat,
}

impl ControlState {
    pub fn is_moved(&self) -> bool {
        self.translate != DVec3::ZERO || self.rotation != DQuat::IDENTITY
    }

    /// Puts it at `origin`, and returns its move and its turn in the model's space.
    fn stand(&mut self, origin: DVec3, axes: DQuat) -> (DVec3, DQuat) {
        (self.origin, self.axes) = (origin, axes);
        (
            axes * self.translate,
            if self.rotation == DQuat::IDENTITY { self.rotation } else { axes * self.rotation * axes.inverse() },
        )
    }
}

/// What deforms a character at the frame, beside its joints.
#[derive(Component, Clone, Default, PartialEq)]
pub(crate) struct Acting {
    pub controls: Vec<ControlState>,
    /// Each muscle's `posed_from_rest`.
    pub muscles: Vec<Affine3A>,
}

/// When a joint's own control applies.
#[derive(Clone, Copy, PartialEq)]
enum Turn {
    /// Before the feet know their places, so it takes them along.
    Root,
    Body,
    /// After the limbs have reached and the feathers are aimed, so it has the last word.
    Last,
}

impl Performer {
    fn states(&self, frame: f64) -> Vec<ControlState> {
        let mut states = vec![ControlState::default(); self.rigging.handles.len()];
        for (number, control) in &self.controls {
            let state = &mut states[*number];
            (state.translate, state.value) = (control.translate.at(frame).get(), control.value.at(frame));
            state.rotation = control.rotate.at(frame).rotation();
        }
        for driver in &self.rigging.drivers {
            let outputs =
                driver.interpolant.at(&Vec::from_iter(driver.inputs.iter().map(|&input| states[input].value)));
            driver.outputs.iter().zip(outputs).for_each(|(&output, value)| states[output].value += value);
        }
        states
    }

    fn animated(&self, frame: f64) -> Posture<'_> {
        let Rigging { skeleton, model, .. } = &*self.rigging;
        match &self.motion {
            Motion::Blended(blend) => blend.posture(skeleton, frame),
            Motion::OfMesh(mesh) => {
                let playing =
                    mesh.as_ref().filter(|mesh| mesh.play).and_then(|mesh| Some((mesh, chosen_clip(mesh, model)?)));
                let sample = |(mesh, clip)| skeleton.sample(clip, clip_second(mesh, clip, frame, self.fps));
                skeleton.posture(playing.map_or_else(|| skeleton.rest.clone(), sample))
            }
        }
    }

    fn turn_of(&self, joint: usize) -> Turn {
        let Rigging { skeleton, hips, limbs, wings, .. } = &*self.rigging;
        let is_feather = || wings.iter().flat_map(|wing| &wing.feathers).any(|feather| feather.joint == joint);
        match hips {
            Some(hips) if joint != *hips && skeleton.is_within(*hips, joint) => Turn::Root,
            _ if skeleton.upward(joint).any(|own| limbs.iter().any(|limb| own == limb.upper || own == limb.end))
                || is_feather() =>
            {
                Turn::Last
            }
            _ => Turn::Body,
        }
    }

    /// With `places_all`, controls that change nothing are given their places too.
    fn move_joints(&self, posture: &mut Posture, states: &mut [ControlState], turn: Turn, places_all: bool) {
        for (handle, state) in
            self.rigging.handles.values().zip(states).filter(|(_, state)| places_all || state.is_moved())
        {
            match &handle.action {
                Action::Joint(joint) if self.turn_of(*joint) == turn => {
                    let (shift, rotation) = state.stand(posture.place(*joint), posture.turned(*joint));
                    posture.shift(*joint, shift);
                    posture.turn(*joint, rotation);
                }
                Action::Chain(chain) if turn == Turn::Body => {
                    let last = chain[chain.len() - 1];
                    let (_, rotation) = state.stand(posture.place(last), posture.turned(last));
                    curve(posture, chain, rotation, None);
                    let (shift, _) = state.stand(posture.place(last), state.axes);
                    curve(posture, chain, DQuat::IDENTITY, (shift != DVec3::ZERO).then_some(state.origin + shift));
                }
                _ => {}
            }
        }
    }

    /// The posture before feathers and jiggle.
    fn body(&self, frame: f64, states: &mut [ControlState], places_all: bool) -> Posture<'_> {
        let (rigging, mut posture) = (&*self.rigging, self.animated(frame));
        self.move_joints(&mut posture, states, Turn::Root, places_all);
        let end = |posture: &Posture, limb: &super::limb::Limb| (posture.place(limb.end), posture.turned(limb.end));
        let mut goals: Vec<_> = rigging.limbs.iter().map(|limb| end(&posture, limb)).collect();
        let before = posture.globals.clone();
        self.move_joints(&mut posture, states, Turn::Body, places_all);

        let pins: Vec<_> = self
            .pins
            .iter()
            .filter_map(|pin| Some((pin.joint, pin.goal(frame, self.fps, self.mover.world_from_entity(frame))?)))
            .collect();
        for (joint, goal) in pins.iter().filter(|(joint, _)| !rigging.limbs.iter().any(|limb| limb.end == *joint)) {
            let motion = carry_body(&mut posture, *joint, rigging.hips.filter(|_| !goals.is_empty()), goal);
            let heading = super::skeleton::rotation_of(&motion);
            goals
                .iter_mut()
                .for_each(|(place, turned)| (*place, *turned) = (motion.transform_point3(*place), heading * *turned));
            for state in states.iter_mut() {
                (state.origin, state.axes) = (motion.transform_point3(state.origin), heading * state.axes);
            }
        }
        let has_moved = posture.globals != before;
        for (handle, state) in rigging.handles.values().zip(states.iter_mut()) {
            let Action::Limb(number) = handle.action else { continue };
            let limb = &rigging.limbs[number];
            // A foot stays where the clip has it, and a hand goes with the body.
            let (mut place, mut turned) = if limb.is_leg { goals[number] } else { end(&posture, limb) };
            let pin = pins.iter().find(|(joint, _)| *joint == limb.end);
            if let Some((_, goal)) = pin {
                (place, turned) = (place.lerp(goal.place, goal.weight), goal.turn * turned);
            }
            let (shift, rotation) = state.stand(place, DQuat::IDENTITY);
            if (has_moved && limb.is_leg) || state.is_moved() || state.value != 0.0 || pin.is_some() {
                limb.reach(&mut posture, place + shift, rotation * turned, state.value.to_radians());
            }
        }
        for wing in &rigging.wings {
            wing.fold(&mut posture, self.value(states, &wing.control));
        }
        posture
    }

    fn value(&self, states: &[ControlState], name: &str) -> f64 {
        self.rigging.handles.get_index_of(name).map_or(0.0, |number| states[number].value.clamp(-0.2, 1.0))
    }

    pub fn at(&self, frame: f64) -> (Posture<'_>, Acting) {
        let (rigging, mut states) = (&*self.rigging, self.states(frame));
        let mut posture = self.body(frame, &mut states, true);
        for wing in &rigging.wings {
            wing.aim(&mut posture, self.value(&states, &wing.control), |name, axes, place| {
                place
                    + rigging
                        .handles
                        .get_index_of(name)
                        .map_or(DVec3::ZERO, |number| states[number].stand(place, axes).0)
            });
        }
        self.move_joints(&mut posture, &mut states, Turn::Last, true);
        let lags = swing(&rigging.springs, &rigging.muscles, &mut posture, |seconds| {
            let (frame, mut states) = (frame - seconds * self.fps, self.states(frame - seconds * self.fps));
            let mut posture = self.body(frame, &mut states, false);
            self.move_joints(&mut posture, &mut states, Turn::Last, false);
            (posture, self.mover.world_from_entity(frame))
        });

        for (handle, state) in rigging.handles.values().zip(&mut states) {
            if let Action::Deformer(joint, at) = handle.action {
                let carried =
                    joint.map(|joint| (posture.posed_from_rest(joint).transform_point3(at), posture.turned(joint)));
                (state.origin, state.axes) = carried.unwrap_or((at, DQuat::IDENTITY));
            }
        }
        for &(control, node, target) in rigging.morphs.iter().filter(|(control, ..)| states[*control].value != 0.0) {
            let weights = &mut posture.locals[node].weights;
            weights.resize(weights.len().max(target + 1), 0.0);
            weights[target] += states[control].value as f32;
        }
        let muscle = |(muscle, lag): (&super::muscle::Spindle, DVec3)| {
            (DAffine3::from_translation(lag) * muscle.posed_from_rest(&posture)).as_affine3a()
        };
        let acting = Acting { controls: states, muscles: rigging.muscles.iter().zip(lags).map(muscle).collect() };
        (posture, acting)
    }

    pub fn posed(&self, frame: f64) -> (Posed, Acting) {
        let (Posture { locals, globals, .. }, acting) = self.at(frame);
        (Posed(globals.into_iter().zip(locals.into_iter().map(|pose| pose.weights)).collect()), acting)
    }
}
