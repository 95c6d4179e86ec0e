//! Animation clips of a model's nodes.

use glam::{DQuat, DVec4, Vec3, Vec4};

use super::Pose;

/// What a track moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Property {
    /// Three numbers.
    Translation,
    /// A quaternion.
    Rotation,
    /// Three numbers.
    Scale,
    /// One weight per morph target.
    Weights,
}

/// How a track moves between its times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// It holds, then jumps.
    Step,
    /// At constant speed.
    Linear,
    /// On a Hermite curve. Each time has an incoming tangent, a value and an outgoing tangent.
    Cubic,
}

/// One property of one node over time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Track {
    /// The node's index in its model.
    pub node: usize,
    /// What moves.
    pub property: Property,
    interpolation: Interpolation,
    seconds: Vec<f32>,
    values: Vec<f32>,
    width: usize,
}

impl Track {
    /// A track, or `None` if `seconds` is empty or falls, or `values` does not hold the same amount for each.
    pub fn new(
        node: usize,
        property: Property,
        interpolation: Interpolation,
        seconds: Vec<f32>,
        values: Vec<f32>,
    ) -> Option<Self> {
        let entries = seconds.len() * if interpolation == Interpolation::Cubic { 3 } else { 1 };
        let width = match property {
            Property::Translation | Property::Scale => 3,
            Property::Rotation => 4,
            Property::Weights => values.len().checked_div(entries)?,
        };
        let finite = seconds.iter().chain(&values).all(|number| number.is_finite());
        (entries > 0 && width * entries == values.len() && finite && seconds.is_sorted()).then_some(Self {
            node,
            property,
            interpolation,
            seconds,
            values,
            width,
        })
    }

    /// The times of its keys.
    pub fn seconds(&self) -> &[f32] {
        &self.seconds
    }

    /// The numbers at `second`. The track holds its value before its start and after its end.
    pub fn at(&self, second: f32) -> Vec<f32> {
        let cubic = self.interpolation == Interpolation::Cubic;
        let entry = |index: usize| &self.values[index * self.width..][..self.width];
        let value = |key: usize| entry(if cubic { key * 3 + 1 } else { key });
        let after = self.seconds.partition_point(|&time| time <= second);
        let before = after.saturating_sub(1);
        if after == 0 || after == self.seconds.len() || self.interpolation == Interpolation::Step {
            return value(before).to_vec();
        }
        let span = self.seconds[after] - self.seconds[before];
        let t = (second - self.seconds[before]) / span;
        let (from, to) = (value(before), value(after));
        if cubic {
            let (leaving, arriving) = (entry(before * 3 + 2), entry(after * 3));
            let bend = |i: usize| span * t * (1.0 - t) * ((1.0 - t) * leaving[i] - t * arriving[i]);
            (0..self.width).map(|i| from[i] + (to[i] - from[i]) * t * t * (3.0 - 2.0 * t) + bend(i)).collect()
        } else if self.property == Property::Rotation {
            let [from, to] = [from, to].map(|numbers| glam::Quat::from_slice(numbers).as_dquat().normalize());
            from.slerp(to, t.into()).as_quat().to_array().to_vec()
        } else {
            from.iter().zip(to).map(|(from, to)| from + (to - from) * t).collect()
        }
    }
}

/// Tracks that play together.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Clip {
    /// The name in the file.
    pub name: String,
    /// The tracks.
    pub tracks: Vec<Track>,
}

impl Clip {
    /// Sets what its tracks say at `second` in `poses`, which holds one for each node of its model.
    pub fn apply(&self, second: f32, poses: &mut [Pose]) {
        for track in &self.tracks {
            let Some(pose) = poses.get_mut(track.node) else { continue };
            let numbers = track.at(second);
            match track.property {
                Property::Translation => pose.translation = Vec3::from_slice(&numbers).as_dvec3(),
                Property::Rotation => {
                    pose.rotation = DQuat::from_vec4(Vec4::from_slice(&numbers).as_dvec4().normalize_or(DVec4::W))
                }
                Property::Scale => pose.scale = Vec3::from_slice(&numbers).as_dvec3(),
                Property::Weights => pose.weights = numbers,
            }
        }
    }

    /// When the last track ends.
    pub fn seconds(&self) -> f32 {
        self.tracks.iter().filter_map(|track| track.seconds.last().copied()).fold(0.0, f32::max)
    }
}
