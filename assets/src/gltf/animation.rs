//! glTF animations.

use gltf::json::animation;
use shardlight_components::data::{Clip, Interpolation, Property, Track};

use super::Source;
use crate::Problem;

impl Source<'_> {
    /// `places` says where each of the file's nodes is in the model.
    pub(super) fn clips(&self, places: &[usize]) -> Result<Vec<Clip>, Problem> {
        let clip = |(index, own): (usize, &animation::Animation)| {
            let mut clip = Clip::default();
            clip.name = own.name.clone().unwrap_or_else(|| format!("clip{index}"));
            for (number, channel) in own.channels.iter().enumerate() {
                let place = format!("animations.{index}.channels.{number}");
                let sampler = self.item(&own.samplers, channel.sampler, "samplers")?;
                let property = match self.valid(channel.target.path, format!("{place}.target.path"))? {
                    animation::Property::Translation => Property::Translation,
                    animation::Property::Rotation => Property::Rotation,
                    animation::Property::Scale => Property::Scale,
                    animation::Property::MorphTargetWeights => Property::Weights,
                };
                let interpolation = match self.valid(sampler.interpolation, format!("{place}.interpolation"))? {
                    animation::Interpolation::Step => Interpolation::Step,
                    animation::Interpolation::Linear => Interpolation::Linear,
                    animation::Interpolation::CubicSpline => Interpolation::Cubic,
                };
                let (seconds, values) = (self.components(sampler.input)?.0, self.components(sampler.output)?.0);
                let track = Track::new(
                    *self.item(places, channel.target.node, "nodes")?,
                    property,
                    interpolation,
                    seconds,
                    values,
                );
                clip.tracks.push(
                    track.ok_or_else(|| self.problem(place, "its times must rise, and each needs one finite value"))?,
                );
            }
            Ok(clip)
        };
        self.root.animations.iter().enumerate().map(clip).collect()
    }
}
