//! One clip of a character as a loop in place, for a crowd to play.

use std::sync::Arc;

use shardlight_components::authored::{Animation, Control, Layer, RootMotion};
use shardlight_components::data::crowd::{Cycle, JointPose};

use super::Misfit;
use super::blend::{Blend, ClipSource};
use super::cast::clip_number;
use super::perform::{Motion, Performer};
use super::rigging::Rigging;
use crate::Same;

/// The samples a second of a cycle, and the least and the most that one has.
const RATE: f64 = 30.0;
const SAMPLES: [f64; 2] = [32.0, 1024.0];

pub(crate) struct Looped {
    pub cycle: Cycle,
    pub seconds: f64,
    /// How far the clip itself carries the character.
    pub covered: f64,
}

impl Performer {
    /// One that stands at rest.
    pub fn of(rigging: Same<Rigging>) -> Self {
        let (controls, pins, mover) = Default::default();
        Self { rigging, motion: Motion::OfMesh(None), controls, pins, mover, fps: 1.0 }
    }

    /// The same character on the spot, with its controls as they are at frame 1.
    #[must_use]
    pub fn standing(&self) -> Self {
        let still = |(number, own): &(usize, Control)| {
            let [translate, rotate] = [&own.translate, &own.rotate].map(|keyed| keyed.at(1.0).0);
            (*number, Control::default().translate(translate).rotate(rotate).value(own.value.at(1.0)))
        };
        let controls = self.controls.iter().map(still).collect();
        Self { motion: self.motion.clone(), controls, ..Self::of(self.rigging.clone()) }
    }

    fn layers(&self) -> impl Iterator<Item = (&str, &ClipSource, &Layer)> {
        (if let Motion::Blended(blend) = &self.motion { Some(blend.layers()) } else { None }).into_iter().flatten()
    }

    /// Its layers, and then its own clips.
    pub fn clip_names(&self) -> impl Iterator<Item = &str> {
        self.layers().map(|(name, ..)| name).chain(self.rigging.model.clips.iter().map(|clip| clip.name.as_str()))
    }

    /// The layer or the clip of this `name`, or else the one that it plays. Without any, it rests.
    pub fn looped(&self, name: Option<&str>) -> Result<Looped, Misfit> {
        let (model, plain) = (&self.rigging.model, Layer::default());
        let of_mesh = if let Motion::OfMesh(Some(mesh)) = &self.motion { mesh.clip.as_deref() } else { None };
        let Some(name) = name.or(of_mesh).or(self.clip_names().next()) else {
            let poses = vec![self.at(1.0).0.locals.iter().map(JointPose::of).collect()];
            return Ok(Looped { cycle: Cycle { name: "rest".into(), poses }, seconds: 1.0, covered: 0.0 });
        };
        let (clip, layer) = match self.layers().find(|(own, ..)| *own == name) {
            Some((_, clip, layer)) => (clip.clone(), layer),
            None => {
                let unknown = |_| Misfit::unknown(&[], "clip", name, self.clip_names());
                (ClipSource::Own(model.clone(), clip_number(model, name, &plain).map_err(unknown)?), &plain)
            }
        };
        let alone = [(name.to_owned(), Layer::default().range(layer.range))];
        let blend = Blend::new(
            &self.rigging,
            &Animation::default().layers(alone).root_motion(RootMotion::InPlace),
            vec![clip],
            1.0,
        );
        let (seconds, covered) = blend.first_loop();
        let player = Self { motion: Motion::Blended(Same(Arc::new(blend))), fps: 1.0, ..self.clone() };
        let samples = (seconds * RATE).ceil().clamp(SAMPLES[0], SAMPLES[1]);
        let pose = |step: u32| {
            player.at(1.0 + seconds * f64::from(step) / samples).0.locals.iter().map(JointPose::of).collect()
        };
        let cycle = Cycle { name: name.into(), poses: (0..samples as u32).map(pose).collect() };
        Ok(Looped {
            cycle,
            seconds: Some(seconds / layer.speed.abs()).filter(|own| own.is_normal()).unwrap_or(1.0),
            covered,
        })
    }
}
