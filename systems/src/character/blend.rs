//! Plays clips together: looping, blending, and the way that they cover over the ground.

use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec3};
use shardlight_components::authored::slot::Track as _;
use shardlight_components::authored::{Animation, Layer, RootMotion};
use shardlight_components::data::{Clip, Model, Pose};

use super::rigging::Rigging;
use super::skeleton::{Posture, Skeleton, smooth};

/// The most seconds at the end of a loop over which it is eased into its start.
const SEAM: f64 = 0.35;

/// The most places at which a clip's path and a changing blend's travel are kept.
const MAX_KNOTS: f64 = 20_000.0;

#[derive(Clone)]
pub(crate) enum ClipSource {
    Own(Arc<Model>, usize),
    Retargeted(Arc<Clip>),
}

impl ClipSource {
    pub fn get(&self) -> &Clip {
        match self {
            Self::Own(model, index) => &model.clips[*index],
            Self::Retargeted(clip) => clip,
        }
    }
}

struct Playing {
    clip: ClipSource,
    layer: Layer,
    start: f64,
    seconds: f64,
    /// Where the clip takes the character over the ground, at even steps.
    path: Vec<DVec3>,
    /// For each node, what its turn and its place at the end lack of those at the start.
    seam: Vec<(DQuat, DVec3)>,
}

impl Playing {
    fn new(rigging: &Rigging, clip: ClipSource, layer: &Layer) -> Self {
        let (skeleton, whole) = (&rigging.skeleton, f64::from(clip.get().seconds()));
        let [start, end] = layer.range.map_or([0.0, whole], |range| range.map(|second| second.min(whole)));
        let at = |second: f64| skeleton.posture(skeleton.sample(clip.get(), second));
        let steps = (20.0 * (end - start)).ceil().clamp(1.0, MAX_KNOTS) as usize;
        let of_hips = |step: usize| {
            let posture = at(start + (end - start) * step as f64 / steps as f64);
            rigging.hips.map_or(DVec3::ZERO, |hips| (posture.place(hips) - skeleton.rest_place(hips)).with_y(0.0))
        };
        let path = steadied((0..=steps).map(of_hips).collect(), 0.25 * skeleton.size());

        let ([first, last], covered) = ([at(start), at(end)], path[steps] - path[0]);
        let gap = |node: usize| {
            let (from, to) = (&last.locals[node], &first.locals[node]);
            // The nodes that carry the character along are meant to end elsewhere.
            let carried =
                skeleton.parents[node].map_or(covered, |parent| first.globals[parent].matrix3.inverse() * covered);
            let [plain, carrying] = [to.translation - from.translation, to.translation - from.translation + carried];
            (from.rotation.inverse() * to.rotation, if carrying.length() < plain.length() { carrying } else { plain })
        };
        let seam = (0..skeleton.rest.len()).filter(|_| layer.looped).map(gap).collect();
        Self { clip, layer: layer.clone(), start, seconds: end - start, path, seam }
    }

    /// The whole loops in `time`, and the seconds into the next.
    fn wrap(&self, time: f64) -> (f64, f64) {
        match self.layer.looped && self.seconds > 0.0 {
            true => (time.div_euclid(self.seconds), time.rem_euclid(self.seconds)),
            false => (0.0, time.clamp(0.0, self.seconds)),
        }
    }

    fn on_path(&self, second: f64) -> DVec3 {
        let place = second / self.seconds.max(1e-12) * (self.path.len() - 1) as f64;
        let step = (place as usize).min(self.path.len() - 2);
        self.path[step].lerp(self.path[step + 1], place - step as f64)
    }

    fn travel(&self, time: f64) -> DVec3 {
        let (loops, second) = self.wrap(time);
        (self.path[self.path.len() - 1] - self.path[0]) * loops + self.on_path(second)
    }

    fn poses(&self, skeleton: &Skeleton, second: f64) -> Vec<Pose> {
        let mut poses = skeleton.sample(self.clip.get(), self.start + second);
        let share = smooth(1.0 - (self.seconds - second) / SEAM.min(0.5 * self.seconds));
        for (pose, (turn, shift)) in poses.iter_mut().zip(&self.seam).filter(|_| share > 0.0) {
            (pose.rotation, pose.translation) =
                (pose.rotation * DQuat::IDENTITY.slerp(*turn, share), pose.translation + *shift * share);
        }
        poses
    }
}

/// The way of the character, from that of its hips, whose sway within `tolerance` is part of the pose.
fn steadied(hips: Vec<DVec3>, tolerance: f64) -> Vec<DVec3> {
    let last = hips.len() - 1;
    let line = |step: usize| hips[0].lerp(hips[last], step as f64 / last as f64);
    if hips.iter().enumerate().all(|(step, place)| place.distance(line(step)) < tolerance) {
        let origin = if hips[0].length() < tolerance { hips[0] } else { DVec3::ZERO };
        return (0..=last).map(|step| line(step) - origin).collect();
    }
    let mean = |step: usize| {
        let reach = step.min(last - step).min(10);
        hips[step - reach..=step + reach].iter().sum::<DVec3>() / (2 * reach + 1) as f64
    };
    (0..=last).map(mean).collect()
}

/// How far the blend has got at a frame.
#[derive(Clone, Copy, Default)]
struct Progress {
    frame: f64,
    /// The loops that clips in step have made.
    phase: f64,
    travel: DVec3,
}

pub(crate) struct Blend {
    layers: Vec<Playing>,
    names: Vec<String>,
    root_motion: RootMotion,
    sync: bool,
    fps: f64,
    /// Travel is a sum over time, since each clip adds its share of its own. It is kept wherever a weight changes, so
    /// that no frame depends on an earlier one having been made.
    knots: Vec<Progress>,
}

impl Blend {
    /// `clips` has one for each layer.
    pub fn new(rigging: &Rigging, animation: &Animation, clips: Vec<ClipSource>, fps: f64) -> Self {
        let layers =
            clips.into_iter().zip(animation.layers.values()).map(|(clip, layer)| Playing::new(rigging, clip, layer));
        let mut blend = Self {
            layers: layers.collect(),
            names: animation.layers.keys().cloned().collect(),
            root_motion: animation.root_motion,
            sync: animation.sync,
            fps,
            knots: Vec::new(),
        };
        let keys = animation.layers.values().flat_map(|layer| layer.weight.keys());
        let [first, last] = keys.fold([1.0f64; 2], |[first, last], (frame, _)| [first.min(frame), last.max(frame)]);
        let (start, stride) = (Progress { frame: 1.0, ..Progress::default() }, ((last - first) / MAX_KNOTS).max(0.25));
        let toward = |end: f64, stride: f64| {
            let next =
                |own: &Progress| ((end - own.frame) * stride > 0.0).then(|| blend.advance(own, own.frame + stride));
            std::iter::successors(Some(start), next).collect::<Vec<_>>()
        };
        let (before, after) = (toward(first, -stride), toward(last, stride));
        blend.knots = before.into_iter().skip(1).rev().chain(after).collect();
        blend
    }

    pub fn layers(&self) -> impl Iterator<Item = (&str, &ClipSource, &Layer)> {
        self.names.iter().zip(&self.layers).map(|(name, own)| (name.as_str(), &own.clip, &own.layer))
    }

    /// The seconds of one loop of its first layer, and the way that it covers in those.
    pub fn first_loop(&self) -> (f64, f64) {
        self.layers.first().map_or((0.0, 0.0), |own| (own.seconds, own.path[own.path.len() - 1].distance(own.path[0])))
    }

    /// The frames until every clip has played once.
    pub fn frames(&self) -> Option<f64> {
        let length = |own: &Playing| own.seconds * self.fps / own.layer.speed.abs() + own.layer.delay + 1.0;
        self.layers.iter().map(length).filter(|length| length.is_finite()).reduce(f64::max)
    }

    fn shares(&self, frame: f64) -> Vec<f64> {
        let weights: Vec<_> = self.layers.iter().map(|own| own.layer.weight.at(frame)).collect();
        let sum = weights.iter().sum::<f64>().max(1.0);
        weights.into_iter().map(|weight| weight / sum).collect()
    }

    fn is_in_step(&self, own: &Playing) -> bool {
        self.sync && own.layer.looped && own.seconds > 0.0
    }

    /// The seconds that a layer has played.
    fn time(&self, own: &Playing, progress: &Progress) -> f64 {
        let pace = own.layer.speed / self.fps;
        (if self.is_in_step(own) { progress.phase * own.seconds } else { (progress.frame - 1.0) * pace })
            - own.layer.delay * pace
    }

    /// It is exact over any span in which the weights hold still.
    fn advance(&self, from: &Progress, frame: f64) -> Progress {
        let shares = self.shares(0.5 * (from.frame + frame));
        let in_step = || self.layers.iter().zip(&shares).filter(|(own, _)| self.is_in_step(own));
        let loops_per_second = in_step().map(|(own, share)| share * own.layer.speed / own.seconds).sum::<f64>()
            / in_step().map(|(_, share)| share).sum::<f64>().max(1e-12);
        let to = Progress {
            frame,
            phase: from.phase + loops_per_second * (frame - from.frame) / self.fps,
            travel: from.travel,
        };
        let covered = |(own, share): (&Playing, &f64)| {
            (own.travel(self.time(own, &to)) - own.travel(self.time(own, from))) * *share
        };
        Progress { travel: from.travel + self.layers.iter().zip(&shares).map(covered).sum::<DVec3>(), ..to }
    }

    pub fn posture<'a>(&self, skeleton: &'a Skeleton, frame: f64) -> Posture<'a> {
        let knot = &self.knots[self.knots.partition_point(|knot| knot.frame <= frame).saturating_sub(1)];
        let (progress, shares) = (self.advance(knot, frame), self.shares(frame));
        let mut offset = if self.root_motion == RootMotion::Travel { progress.travel } else { DVec3::ZERO };
        let (mut poses, mut sum) = (skeleton.rest.clone(), (1.0 - shares.iter().sum::<f64>()).max(0.0));
        for (own, share) in self.layers.iter().zip(shares).filter(|(_, share)| *share > 0.0) {
            let second = own.wrap(self.time(own, &progress)).1;
            (offset, sum) = (offset - own.on_path(second) * share, sum + share);
            poses.iter_mut().zip(own.poses(skeleton, second)).for_each(|(pose, other)| mix(pose, other, share / sum));
        }
        let mut posture = skeleton.posture(poses);
        posture.carry(DAffine3::from_translation(offset));
        posture
    }
}

fn mix(pose: &mut Pose, other: Pose, share: f64) {
    if share >= 1.0 {
        *pose = other;
        return;
    }
    (pose.translation, pose.scale) =
        (pose.translation.lerp(other.translation, share), pose.scale.lerp(other.scale, share));
    pose.rotation = pose.rotation.slerp(other.rotation, share);
    pose.weights.resize(pose.weights.len().max(other.weights.len()), 0.0);
    for (index, weight) in pose.weights.iter_mut().enumerate() {
        *weight += (other.weights.get(index).unwrap_or(&0.0) - *weight) * share as f32;
    }
}
