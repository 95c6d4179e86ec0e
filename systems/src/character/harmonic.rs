//! Jiggle without a simulation.
//!
//! A damped spring is linear, so its stretch now is its response to a knock, summed over the accelerations of the last
//! moments. Those come from the animation alone, which makes any frame by itself.

use std::f64::consts::TAU;

use glam::{DAffine3, DVec3};
use shardlight_components::authored::{Harmonic, Rig};

use super::Misfit;
use super::muscle::Spindle;
use super::skeleton::{Posture, Skeleton, arc, smooth};

/// The most seconds that a spring remembers.
const MEMORY: f64 = 1.5;

/// Samples of the past for each swing of the fastest spring.
const SAMPLES_PER_SWING: f64 = 8.0;

enum Mass {
    /// A joint, and the point of the rest pose at which its weight hangs.
    Joint(usize, DVec3),
    Muscle(usize),
}

pub(crate) struct Spring {
    mass: Mass,
    harmonic: Harmonic,
}

impl Spring {
    pub fn new(skeleton: &Skeleton, hips: usize, rig: &Rig, name: &str) -> Result<Self, Misfit> {
        let (harmonic, keys) = (rig.harmonics[name].clone(), |key| ["rig", "harmonics", name, key]);
        let mass = if let Some(muscle) = &harmonic.muscle {
            let unknown = || Misfit::unknown(&keys("muscle"), "muscle", muscle, rig.muscles.keys().map(String::as_str));
            Mass::Muscle(rig.muscles.get_index_of(muscle).ok_or_else(unknown)?)
        } else {
            let joint = harmonic.joint.as_ref().map_or(Ok(hips), |own| skeleton.joint(own, &keys("joint")))?;
            let tip =
                std::iter::successors(Some(joint), |&node| skeleton.children[node].first().copied()).take(4).last();
            Mass::Joint(joint, skeleton.rest_place(tip.unwrap_or(joint)))
        };
        Ok(Self { mass, harmonic })
    }

    fn point(&self, posture: &Posture, muscles: &[Spindle]) -> DVec3 {
        match self.mass {
            Mass::Joint(joint, tip) => posture.posed_from_rest(joint).transform_point3(tip),
            Mass::Muscle(muscle) => muscles[muscle].ends(posture).iter().sum::<DVec3>() * 0.5,
        }
    }

    fn memory(&self) -> f64 {
        (6.0 / (self.harmonic.damping * TAU * self.harmonic.frequency)).min(MEMORY)
    }

    /// `past` has the places at steps of `step` seconds, from now backward.
    fn stretch(&self, past: &[DVec3], step: f64) -> DVec3 {
        let Harmonic { frequency, damping, amount, .. } = self.harmonic;
        let (decay, ringing) = (damping * TAU * frequency, TAU * frequency * (1.0 - damping * damping).sqrt());
        let knock = |(index, places): (usize, &[DVec3])| {
            let ago = (index + 1) as f64 * step;
            let response =
                (-decay * ago).exp() * (ringing * ago).sin() / ringing * smooth(4.0 * (1.0 - ago / self.memory()));
            (2.0 * places[1] - places[0] - places[2]) / step * response
        };
        past.windows(3).enumerate().map(knock).sum::<DVec3>() * amount
    }
}

/// Swings the joints of `now`, and returns how far each muscle lags. `earlier` gives the posture and its
/// `world_from_model` some seconds ago.
pub(crate) fn swing<'a>(
    springs: &[Spring],
    muscles: &[Spindle],
    now: &mut Posture,
    earlier: impl Fn(f64) -> (Posture<'a>, DAffine3),
) -> Vec<DVec3> {
    let mut lags = vec![DVec3::ZERO; muscles.len()];
    let Some(fastest) = springs.iter().map(|spring| spring.harmonic.frequency).reduce(f64::max) else { return lags };
    let step = 1.0 / (SAMPLES_PER_SWING * fastest);
    let (mut pasts, mut model_from_world) = (vec![Vec::new(); springs.len()], None);
    for index in 0..(springs.iter().map(Spring::memory).fold(0.0, f64::max) / step) as usize + 2 {
        let (posture, world_from_model) = earlier(index as f64 * step);
        model_from_world.get_or_insert(world_from_model.matrix3.inverse());
        pasts
            .iter_mut()
            .zip(springs)
            .for_each(|(past, spring)| past.push(world_from_model.transform_point3(spring.point(&posture, muscles))));
    }
    for (spring, past) in springs.iter().zip(pasts) {
        let stretch = Some(model_from_world.unwrap_or_default() * spring.stretch(&past, step))
            .filter(|own| own.is_finite())
            .unwrap_or_default();
        match spring.mass {
            Mass::Muscle(muscle) => lags[muscle] += stretch,
            Mass::Joint(joint, _) => match spring.point(now, muscles) - now.place(joint) {
                arm if arm.length() > 1e-9 => {
                    now.turn(joint, arc(arm, arm + stretch.clamp_length_max(0.9 * arm.length())))
                }
                _ => now.shift(joint, stretch),
            },
        }
    }
    lags
}
