//! The cycles of a kit: `idle`, `walk` and `run`.
//!
//! Strides grow with the legs, and cycles with the square root of those, as pendulums do. Each foot is given a path over
//! the ground and reaches for that, so it cannot slide.

use std::f64::consts::{PI, TAU};

use glam::{DQuat, DVec3, EulerRot};
use shardlight_components::data::Clip;

use crate::character::limb::{Limb, envelope};
use crate::character::skeleton::{Posture, Skeleton, smooth};

const SAMPLES: usize = 96;

pub(super) struct Trunk {
    pub hips: usize,
    pub joints: Vec<usize>,
    pub is_upright: bool,
}

pub(super) struct Leg {
    pub limb: usize,
    /// A foreleg's shoulder blade.
    pub blade: Option<usize>,
    pub has_sole: bool,
}

/// The joints that cycles move.
#[derive(Default)]
pub(super) struct Anatomy {
    pub trunks: Vec<Trunk>,
    pub legs: Vec<Leg>,
    /// The numbers of their limbs.
    pub arms: Vec<usize>,
    pub necks: Vec<Vec<usize>>,
    pub tails: Vec<Vec<usize>>,
}

/// Lengths are in heights of the hips, and times are for hips at one unit.
#[derive(Clone, Copy)]
struct Gait {
    name: &'static str,
    seconds: f64,
    stride: f64,
    /// The share of a cycle that each foot stands.
    duty: f64,
    /// When each lands: left and right behind, and left and right in front.
    footfalls: [f64; 4],
    lift: f64,
    /// From 0 at a walk to 1 at a run.
    vigour: f64,
}

const IDLE: Gait =
    Gait { name: "idle", seconds: 4.5, stride: 0.0, duty: 1.0, footfalls: [0.0; 4], lift: 0.0, vigour: 0.0 };
const UPRIGHT: [Gait; 3] = [
    IDLE,
    Gait {
        name: "walk",
        seconds: 1.15,
        stride: 1.42,
        duty: 0.6,
        footfalls: [0.0, 0.5, 0.5, 0.0],
        lift: 0.045,
        vigour: 0.0,
    },
    Gait {
        name: "run",
        seconds: 0.74,
        stride: 2.8,
        duty: 0.3,
        footfalls: [0.0, 0.5, 0.5, 0.0],
        lift: 0.3,
        vigour: 1.0,
    },
];
/// A walk in lateral sequence, and a gallop.
const LEVEL: [Gait; 3] = [
    IDLE,
    Gait {
        name: "walk",
        seconds: 1.25,
        stride: 1.1,
        duty: 0.64,
        footfalls: [0.0, 0.5, 0.24, 0.74],
        lift: 0.085,
        vigour: 0.0,
    },
    Gait {
        name: "run",
        seconds: 0.66,
        stride: 3.0,
        duty: 0.26,
        footfalls: [0.0, 0.12, 0.4, 0.53],
        lift: 0.24,
        vigour: 1.0,
    },
];

fn turn([x, y, z]: [f64; 3]) -> DQuat {
    DQuat::from_euler(EulerRot::YXZ, y.to_radians(), x.to_radians(), z.to_radians())
}

fn wave(cycles: f64) -> f64 {
    (cycles * TAU).sin()
}

struct Cycle<'a> {
    skeleton: &'a Skeleton,
    limbs: &'a [Limb],
    anatomy: &'a Anatomy,
    gait: Gait,
    height: f64,
    is_upright: bool,
}

/// A foot at one moment: the place of its ankle, and how far the foot and the toes point down, in radians.
struct Step {
    ankle: DVec3,
    foot: f64,
    toes: f64,
    /// The leg's lean back from upright, and whether it stands.
    lean: f64,
    stands: bool,
}

impl Cycle<'_> {
    fn step(&self, leg: &Leg, phase: f64) -> Step {
        let (Gait { duty, vigour, .. }, limb, stride) =
            (self.gait, &self.limbs[leg.limb], self.gait.stride * self.height);
        let own = (phase - self.gait.footfalls[2 * usize::from(leg.blade.is_some()) + usize::from(!limb.is_left)])
            .rem_euclid(1.0);
        let (stance, swing) = ((own / duty).min(1.0), ((own - duty) / (1.0 - duty).max(1e-9)).max(0.0));
        // At a run, a foot cannot wait at either end of its swing, or the leg would be left behind.
        let ahead = stride
            * (0.5 * duty - own + smooth(swing) + 0.075 * vigour * wave(swing) * (swing * PI).sin().sqrt())
            - 0.08 * stride * duty;
        let lift = self.gait.lift * self.height * (swing.powf(0.75) * PI).sin().max(0.0).powf(1.3);
        let [ankle, ball] = [limb.end, limb.ball].map(|joint| self.skeleton.rest_place(joint));
        let (lean, moves) = ((-ahead / self.height).atan(), f64::from(stride > 0.0));
        let flex = (swing.powf(0.7) * PI).sin().max(0.0).powi(2);
        let (foot, toes) = if leg.has_sole {
            let (landing, leaving) = (0.28 * (vigour - 1.0) * moves, (0.85 + 0.1 * vigour) * moves);
            let standing = landing * (1.0 - smooth(stance / 0.13)) + leaving * ((stance - 0.5) / 0.5).max(0.0).powi(2);
            let foot = if swing > 0.0 {
                leaving + (landing - leaving) * smooth(swing * 1.1 - 0.08) + (0.25 + 0.6 * vigour) * flex
            } else {
                standing
            };
            (foot, foot.min(0.0) + foot.max(0.0) * smooth(swing * 4.0))
        } else {
            let foot = lean + flex * if leg.blade.is_some() { 1.0 + 0.6 * vigour } else { 0.1 - 0.5 * vigour };
            (foot, (foot + 0.9 * flex) * smooth(swing * 5.0) * smooth((1.0 - swing) * 4.0))
        };
        // A foot whose toes are up stands on its heel.
        let pivot = if leg.has_sole && foot < 0.0 { ankle.with_y(0.0) - DVec3::Z * 0.03 * self.height } else { ball };
        let narrowing = DVec3::X * -ball.x * 0.25 * moves;
        let ankle = pivot
            + DQuat::from_rotation_x(foot) * (ankle - pivot)
            + narrowing
            + DVec3::new(0.0, lift, ahead + stride * phase);
        Step { ankle, foot, toes, lean, stands: swing == 0.0 }
    }

    fn trunks(&self, posture: &mut Posture, phase: f64) {
        let (Gait { vigour, duty, stride, .. }, moves) = (self.gait, f64::from(self.gait.stride > 0.0));
        let (walks, idles, hips) = (moves * (1.0 - vigour), 1.0 - moves, self.anatomy.trunks[0].hips);
        let (beat, stance) = (phase - 0.5 * duty, phase - 0.5 * duty + 0.25);
        posture.shift(0, DVec3::Z * stride * self.height * phase);
        let (bob, sway, rotation, bend) = if self.is_upright {
            let bob = (0.012 * walks - 0.032 * vigour) * wave(2.0 * beat + 0.25) - 0.025 * vigour;
            let rotation = [
                2.0 * walks + 9.0 * vigour,
                -(5.0 * walks + 7.0 * vigour) * wave(phase + 0.25),
                (3.0 * moves + 1.5 * idles) * wave(stance),
            ];
            (
                bob,
                0.018 * (1.0 - 0.7 * vigour) * wave(stance),
                rotation,
                [2.0 * vigour, -2.0 * rotation[1], -1.3 * rotation[2]],
            )
        } else {
            let bob = 0.008 * walks * wave(2.0 * beat + 0.25) + 0.045 * vigour * wave(phase + 0.32) - 0.03 * vigour;
            let flex = vigour * wave(phase + 0.34);
            let rotation = [
                -8.0 * flex + 3.0 * vigour * wave(phase - 0.4),
                -3.5 * walks * wave(phase + 0.25),
                (3.0 * walks + idles) * wave(stance),
            ];
            (
                bob,
                0.01 * (1.0 - vigour) * wave(stance),
                rotation,
                [13.0 * flex, -2.0 * rotation[1], 3.0 * walks * wave(stance - 0.24) - rotation[2]],
            )
        };
        posture.shift(hips, DVec3::new(sway, bob - 0.004 * idles * (1.0 + wave(2.0 * phase)), 0.0) * self.height);
        posture.turn(hips, turn(rotation));
        for (index, trunk) in self.anatomy.trunks.iter().enumerate() {
            // One that rides on another keeps its balance, and turns against the forelegs as a walker's does.
            let carried = [-1.0, 7.0 * walks * wave(phase + 0.01), 0.0];
            if index > 0 && trunk.is_upright {
                let level = posture.turned(trunk.hips).slerp(turn([8.0 * vigour, 0.0, 0.0]), 0.65);
                posture.set_turned(trunk.hips, level);
            }
            let [x, y, z] = (if index == 0 { bend } else { carried }).map(|angle| angle / trunk.joints.len() as f64);
            trunk
                .joints
                .iter()
                .for_each(|&joint| posture.bend(joint, turn([x + 0.4 * idles * wave(2.0 * phase), y, z])));
        }
    }

    fn extremities(&self, posture: &mut Posture, phase: f64) {
        let (vigour, moves) = (self.gait.vigour, f64::from(self.gait.stride > 0.0));
        let (walks, idles) = (moves * (1.0 - vigour), 1.0 - moves);
        for neck in &self.anatomy.necks {
            let nod = if self.is_upright {
                walks * wave(2.0 * phase)
            } else {
                2.5 * walks * wave(2.0 * phase + 0.9) + 5.0 * vigour * wave(phase - 0.3)
            };
            let gaze = [
                nod + 2.0 * idles * wave(2.0 * phase + 0.1),
                14.0 * idles * (wave(phase) + 0.25 * wave(3.0 * phase)),
                0.0,
            ];
            let stretch = if self.is_upright { 0.0 } else { 5.0 * walks + 12.0 * vigour };
            posture.bend(neck[0], turn([stretch + gaze[0], 0.5 * gaze[1], 0.0]));
            posture.set_turned(neck[neck.len() - 1], posture.turned(neck[neck.len() - 1]).slerp(turn(gaze), 0.8));
        }
        for limb in &self.anatomy.arms {
            let (limb, lag) = (&self.limbs[*limb], if self.is_upright { 0.0 } else { 0.24 });
            let (side, swing) = (if limb.is_left { 1.0 } else { -1.0 }, |delay: f64| {
                wave(phase - lag + 0.22 - delay) * if limb.is_left { 1.0 } else { -1.0 }
            });
            let reach =
                (20.0 * walks + if self.is_upright { 38.0 } else { 14.0 } * vigour) * swing(0.0) + 3.0 + 8.0 * vigour;
            let elbow = 12.0
                + 8.0 * walks * (1.0 - 1.2 * swing(0.07))
                + vigour * (68.0 - 14.0 * swing(0.05))
                + 1.5 * idles * wave(2.0 * phase);
            let resting = self.skeleton.rest_place(limb.end) - self.skeleton.rest_place(limb.upper);
            let spread = (side * resting.x).atan2(-resting.y);
            let hanging = DQuat::from_rotation_z(-side * (spread - 0.17).max(0.0));
            posture.bend(limb.upper, turn([reach, 0.0, 0.0]) * hanging);
            posture.bend(limb.lower, hanging.inverse() * turn([-elbow, -side * 12.0 * vigour, 0.0]) * hanging);
        }
        for tail in &self.anatomy.tails {
            let count = tail.len() as f64;
            for (share, &joint) in tail.iter().enumerate().map(|(index, joint)| (index as f64 / count, joint)) {
                let lift = vigour * (95.0 * (1.0 - 2.0 * share).max(-0.4) + 55.0 * wave(phase - 0.7 * share))
                    + 12.0 * walks * wave(2.0 * phase - share);
                let swish = (1.0 - 0.8 * vigour) * (18.0 + 55.0 * share) * wave(phase - 0.6 * share);
                posture.bend(joint, turn([lift / count, swish / count, -0.6 * swish / count]));
            }
        }
    }

    /// The posture before the legs reach, and what each reaches for.
    fn body(&self, phase: f64) -> (Posture<'_>, Vec<Step>) {
        let mut posture = self.skeleton.posture(self.skeleton.rest.clone());
        self.trunks(&mut posture, phase);
        self.extremities(&mut posture, phase);
        let steps: Vec<_> = self.anatomy.legs.iter().map(|leg| self.step(leg, phase)).collect();
        for (blade, step) in self.anatomy.legs.iter().zip(&steps).filter_map(|(leg, step)| Some((leg.blade?, step))) {
            posture.bend(blade, DQuat::from_rotation_x(0.75 * step.lean));
        }
        (posture, steps)
    }

    fn clip(&self) -> Clip {
        let (bodies, legs) =
            (Vec::from_iter((0..=SAMPLES).map(|sample| self.body(sample as f64 / SAMPLES as f64))), &self.anatomy.legs);
        let shortfall = |(posture, steps): &(Posture, Vec<Step>)| {
            let standing = legs.iter().zip(steps).filter(|(_, step)| step.stands);
            standing.map(|(leg, step)| self.limbs[leg.limb].shortfall(posture, step.ankle)).fold(0.0, f64::max)
        };
        let sinking = envelope(
            &Vec::from_iter(bodies[..SAMPLES].iter().map(shortfall)),
            SAMPLES / if self.is_upright { 8 } else { 3 },
            true,
        );
        let finish = |(sample, (mut posture, steps)): (usize, (Posture, Vec<Step>))| {
            posture.shift(self.anatomy.trunks[0].hips, DVec3::NEG_Y * sinking[sample % SAMPLES]);
            for (limb, step) in legs.iter().map(|leg| &self.limbs[leg.limb]).zip(steps) {
                limb.reach(&mut posture, step.ankle, DQuat::from_rotation_x(step.foot), 0.0);
                posture.set_turned(limb.ball, DQuat::from_rotation_x(step.toes));
            }
            posture.locals
        };
        let seconds = self.gait.seconds * if self.gait.stride > 0.0 { self.height.sqrt() } else { 1.0 };
        self.skeleton.record(self.gait.name, &Vec::from_iter(bodies.into_iter().enumerate().map(finish)), seconds)
    }
}

pub(super) fn cycles(skeleton: &Skeleton, limbs: &[Limb], anatomy: &Anatomy) -> Vec<Clip> {
    let tops = anatomy.legs.iter().map(|leg| skeleton.rest_place(leg.blade.unwrap_or(limbs[leg.limb].upper)).y);
    let height = tops.reduce(f64::min).unwrap_or_else(|| skeleton.size());
    let is_upright = anatomy.trunks[0].is_upright || anatomy.legs.len() < 3;
    let gaits = if is_upright { UPRIGHT } else { LEVEL };
    gaits.into_iter().map(|gait| Cycle { skeleton, limbs, anatomy, gait, height, is_upright }.clip()).collect()
}
