//! A model's nodes as a tree that can be posed, in the model's own space.

use glam::{DAffine3, DQuat, DVec3};
use shardlight_components::data::{Bounds, Clip, Interpolation, Model, Pose, Property, Track};

use super::Misfit;

pub(crate) struct Skeleton {
    pub names: Vec<String>,
    pub parents: Vec<Option<usize>>,
    pub children: Vec<Vec<usize>>,
    pub rest: Vec<Pose>,
    /// Each node's `model_from_node` in the rest pose.
    pub at_rest: Vec<DAffine3>,
    /// The nodes that a skin can follow, in order.
    pub joints: Vec<usize>,
    /// Added to what clips say of each node's place, for joints that were moved after those were made.
    pub shifts: Vec<DVec3>,
}

pub(crate) fn rotation_of(affine: &DAffine3) -> DQuat {
    Some(affine.to_scale_rotation_translation().1.normalize()).filter(|own| own.is_finite()).unwrap_or_default()
}

/// The least rotation that turns one direction into the other, or none if either has no length.
pub(crate) fn arc(from: DVec3, to: DVec3) -> DQuat {
    let directions = from.try_normalize().zip(to.try_normalize());
    directions.map_or(DQuat::IDENTITY, |(from, to)| DQuat::from_rotation_arc(from, to).normalize())
}

pub(crate) fn smooth(share: f64) -> f64 {
    let share = share.clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

impl Skeleton {
    pub fn of(model: &Model) -> Self {
        let rest = model.nodes.iter().map(|node| {
            let mut pose = node.rest.clone();
            if let Some(matrix) = &node.matrix {
                (pose.scale, _, pose.translation) = matrix.to_scale_rotation_translation();
                pose.rotation = rotation_of(matrix);
            }
            pose
        });
        let parents: Vec<_> = model.nodes.iter().map(|node| node.parent).collect();
        let mut children = vec![Vec::new(); parents.len()];
        (0..parents.len())
            .filter_map(|node| Some((node, parents[node]?)))
            .for_each(|(node, parent)| children[parent].push(node));
        let mut joints: Vec<_> = model.skins.iter().flat_map(|skin| &skin.joints).map(|(node, _)| *node).collect();
        joints.sort_unstable();
        joints.dedup();
        let (names, shifts) =
            (model.nodes.iter().map(|node| node.name.clone()).collect(), vec![DVec3::ZERO; parents.len()]);
        let mut skeleton = Self { names, parents, children, rest: rest.collect(), at_rest: Vec::new(), joints, shifts };
        skeleton.at_rest = skeleton.posture(skeleton.rest.clone()).globals;
        skeleton
    }

    /// A joint wins over another node of the same name.
    pub fn named(&self, name: &str) -> Option<usize> {
        self.joints.iter().copied().chain(0..self.names.len()).find(|&node| self.names[node] == name)
    }

    /// The node that the value at `keys` names.
    pub fn joint(&self, name: &str, keys: &[&str]) -> Result<usize, Misfit> {
        let known = || self.joints.iter().map(|&node| self.names[node].as_str());
        self.named(name).ok_or_else(|| Misfit::unknown(keys, "joint", name, known()))
    }

    pub fn rest_place(&self, node: usize) -> DVec3 {
        self.at_rest[node].translation
    }

    /// `node`, its parent, and so on.
    pub fn upward(&self, node: usize) -> impl Iterator<Item = usize> + Clone {
        std::iter::successors(Some(node), |&node| self.parents[node])
    }

    pub fn is_within(&self, node: usize, top: usize) -> bool {
        self.upward(node).any(|own| own == top)
    }

    pub fn common_ancestor(&self, first: usize, second: usize) -> Option<usize> {
        self.upward(first).find(|&own| self.is_within(second, own))
    }

    /// The diagonal of the box around the joints.
    pub fn size(&self) -> f64 {
        let bounds = Bounds::around(self.joints.iter().map(|&node| self.rest_place(node).as_vec3()));
        Some(f64::from(bounds.size().length())).filter(|size| size.is_normal()).unwrap_or(1.0)
    }

    /// Each node's pose in its parent at a second of `clip`.
    pub fn sample(&self, clip: &Clip, second: f64) -> Vec<Pose> {
        let mut poses = self.rest.clone();
        clip.apply(second as f32, &mut poses);
        for track in clip.tracks.iter().filter(|track| track.property == Property::Translation) {
            poses[track.node].translation += self.shifts[track.node];
        }
        poses
    }

    pub fn posture(&self, locals: Vec<Pose>) -> Posture<'_> {
        let mut posture = Posture { skeleton: self, globals: Vec::with_capacity(locals.len()), locals };
        for node in 0..posture.locals.len() {
            posture.globals.push(posture.placed(node));
        }
        posture
    }

    /// The clip that goes evenly through `frames` in `seconds`. What never leaves its rest pose gets no track.
    pub fn record(&self, name: &str, frames: &[Vec<Pose>], seconds: f64) -> Clip {
        let times: Vec<_> =
            (0..frames.len()).map(|frame| (seconds * frame as f64 / (frames.len() - 1).max(1) as f64) as f32).collect();
        let mut clip = Clip::default();
        clip.name = name.into();
        for (node, rest) in self.rest.iter().enumerate() {
            let poses = || frames.iter().map(|frame| &frame[node]);
            let mut add = |property, values| {
                clip.tracks.extend(Track::new(node, property, Interpolation::Linear, times.clone(), values))
            };
            if poses().any(|pose| pose.translation != rest.translation) {
                add(
                    Property::Translation,
                    poses().flat_map(|pose| (pose.translation - self.shifts[node]).as_vec3().to_array()).collect(),
                );
            }
            if poses().any(|pose| pose.rotation != rest.rotation) {
                add(Property::Rotation, poses().flat_map(|pose| pose.rotation.as_quat().to_array()).collect());
            }
        }
        clip
    }
}

/// A skeleton in a pose. Each change takes the node's descendants along.
#[derive(Clone)]
pub(crate) struct Posture<'a> {
    pub skeleton: &'a Skeleton,
    pub locals: Vec<Pose>,
    /// Each node's `model_from_node`.
    pub globals: Vec<DAffine3>,
}

impl Posture<'_> {
    fn model_from_parent(&self, node: usize) -> DAffine3 {
        self.skeleton.parents[node].map_or(DAffine3::IDENTITY, |parent| self.globals[parent])
    }

    fn placed(&self, node: usize) -> DAffine3 {
        let Pose { scale, rotation, translation, .. } = self.locals[node];
        self.model_from_parent(node) * DAffine3::from_scale_rotation_translation(scale, rotation, translation)
    }

    fn refresh(&mut self, top: usize) {
        let mut waiting = vec![top];
        while let Some(node) = waiting.pop() {
            self.globals[node] = self.placed(node);
            waiting.extend(&self.skeleton.children[node]);
        }
    }

    pub fn place(&self, node: usize) -> DVec3 {
        self.globals[node].translation
    }

    /// Takes what moves with `node` from the rest pose to this one.
    pub fn posed_from_rest(&self, node: usize) -> DAffine3 {
        self.globals[node] * self.skeleton.at_rest[node].inverse()
    }

    /// How `node` is turned from its rest pose.
    pub fn turned(&self, node: usize) -> DQuat {
        rotation_of(&self.globals[node]) * rotation_of(&self.skeleton.at_rest[node]).inverse()
    }

    /// Turns `node` about its own place.
    pub fn turn(&mut self, node: usize, rotation: DQuat) {
        if rotation != DQuat::IDENTITY {
            let parent = rotation_of(&self.model_from_parent(node));
            self.locals[node].rotation =
                (parent.inverse() * rotation * parent * self.locals[node].rotation).normalize();
            self.refresh(node);
        }
    }

    /// Turns `node` about axes that have turned with it.
    pub fn bend(&mut self, node: usize, rotation: DQuat) {
        let turned = self.turned(node);
        self.turn(node, turned * rotation * turned.inverse());
    }

    pub fn set_turned(&mut self, node: usize, turned: DQuat) {
        self.turn(node, turned * self.turned(node).inverse());
    }

    pub fn shift(&mut self, node: usize, offset: DVec3) {
        let in_parent = self.model_from_parent(node).matrix3.inverse() * offset;
        if in_parent != DVec3::ZERO && in_parent.is_finite() {
            self.locals[node].translation += in_parent;
            self.refresh(node);
        }
    }

    /// Moves the whole model by the rigid `motion`.
    pub fn carry(&mut self, motion: DAffine3) {
        let skeleton = self.skeleton;
        for top in
            (0..self.locals.len()).filter(|&node| skeleton.parents[node].is_none() && motion != DAffine3::IDENTITY)
        {
            let pose = &mut self.locals[top];
            (pose.translation, pose.rotation) =
                (motion.transform_point3(pose.translation), rotation_of(&motion) * pose.rotation);
            self.refresh(top);
        }
    }
}
