//! Draws one module: its joints and blobs are given at its usual size, from its socket, as seen on the left side.

use glam::{DQuat, DVec3, Vec3, Vec3A};
use shardlight_components::authored::Module;

use super::spine::Spine;
use super::{Bone, Builder};
use crate::character::blob::Blob;
use crate::character::handle::{Action, Tier};

/// A blob melts into others over this share of its thinner end's radius.
const BLEND: f32 = 0.6;

pub(super) struct Sculptor<'a> {
    pub builder: &'a mut Builder,
    pub module: &'a Module,
    pub name: &'a str,
    /// The joint that it hangs from, and whether that is on an upright spine.
    pub parent: usize,
    pub is_upright: bool,
    /// 1 on the left, -1 on the right, and 0 in the middle.
    pub side: f64,
    pub origin: DVec3,
    pub rotation: DQuat,
    /// Multiply lengths and radii.
    pub scale: f64,
    pub thickness: f64,
    pub color: Vec3,
    pub trim: Vec3,
    pub underside: Option<Vec3>,
}

impl<'a> Sculptor<'a> {
    pub fn on(builder: &'a mut Builder, name: &'a str, module: &'a Module, spine: &Spine, side: f64) -> Self {
        let (parent, socket) = spine.socket(module.kind);
        let mirrored = |point: DVec3| point.with_x(if side < 0.0 { -point.x } else { point.x });
        let color = module.color.map_or(spine.color, |own| own.rgb());
        Self {
            origin: spine.origin + mirrored(socket + module.offset.get()),
            rotation: DQuat::IDENTITY,
            scale: spine.unit,
            thickness: spine.unit * module.girth,
            trim: module.trim.map_or(color, |own| own.rgb()),
            underside: spine.underside.filter(|_| module.color.is_none()),
            is_upright: spine.is_upright,
            builder,
            module,
            name,
            parent,
            side,
            color,
        }
    }

    /// `vector` on this side.
    pub fn sided(&self, vector: impl Into<DVec3>) -> DVec3 {
        let vector = vector.into();
        self.rotation * vector.with_x(if self.side < 0.0 { -vector.x } else { vector.x })
    }

    pub fn at(&self, point: impl Into<DVec3>) -> DVec3 {
        self.origin + self.sided(point) * self.scale
    }

    /// The full name of a `part`.
    pub fn named(&self, part: &str) -> String {
        let side = [(1.0, "_l"), (-1.0, "_r")].iter().find(|own| own.0 == self.side).map_or("", |own| own.1);
        format!("{}{}{part}{side}", self.name, if part.is_empty() { "" } else { "_" })
    }

    pub fn joint(&mut self, part: &str, parent: usize, point: impl Into<DVec3>) -> usize {
        self.builder.bones.push(Bone { name: self.named(part), parent: Some(parent), place: self.at(point) });
        self.builder.bones.len() - 1
    }

    /// A joint that a simple rig does without. Its parent then stands for it.
    pub fn fine_joint(&mut self, part: &str, parent: usize, point: impl Into<DVec3>) -> usize {
        if self.builder.is_simple { parent } else { self.joint(part, parent, point) }
    }

    /// Gives the joint's own control a tier other than the minor one.
    pub fn rank(&mut self, joint: usize, tier: Tier) {
        self.builder.handle(self.builder.bones[joint].name.clone(), tier, Action::Joint(joint));
    }

    /// A control that bends `joints` together. Returns them, each once.
    pub fn chain(&mut self, part: &str, tier: Tier, joints: &[usize]) -> Vec<usize> {
        let mut joints = joints.to_vec();
        joints.dedup();
        self.builder.handle(self.named(part), tier, Action::Chain(joints.clone()));
        joints
    }

    pub fn cone(
        &mut self,
        joint: usize,
        (start, from): (impl Into<DVec3>, f64),
        (end, to): (impl Into<DVec3>, f64),
    ) -> &mut Blob {
        let radii = [from, to].map(|radius| (radius * self.thickness) as f32);
        let (blend, color, underside) = (BLEND * radii[0].min(radii[1]), Some(self.color), self.underside);
        let blob = Blob { radii, blend, color, underside, ..Blob::bone(joint, [self.at(start), self.at(end)]) };
        self.builder.blobs.push_mut(blob)
    }

    pub fn ball(&mut self, joint: usize, center: impl Into<DVec3>, radii: [f64; 3]) -> &mut Blob {
        let (center, radii) = (center.into(), DVec3::from(radii));
        let blob = self.cone(joint, (center, radii.min_element()), (center, radii.min_element()));
        blob.squash = Vec3A::from((radii / radii.min_element()).as_vec3());
        blob
    }
}
