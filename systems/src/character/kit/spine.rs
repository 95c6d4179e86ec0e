//! The three spines, with the sockets that other modules snap into.

use glam::{DQuat, DVec3, Vec3};
use shardlight_components::authored::{Module, ModuleKind};

use super::Builder;
use super::gait::Trunk;
use super::sculptor::Sculptor;
use crate::character::handle::Tier;

/// The lengths that the spines are drawn at.
const UPRIGHT: f64 = 0.52;
const LEVEL: f64 = 1.0;

#[derive(Clone)]
pub(super) struct Spine {
    pub hips: usize,
    chest: usize,
    pub origin: DVec3,
    pub length: f64,
    /// Its size, relative to how it is drawn.
    pub unit: f64,
    girth: f64,
    pub is_upright: bool,
    pub color: Vec3,
    pub underside: Option<Vec3>,
}

impl Spine {
    /// The joint that a module of this kind hangs from, and its place from the spine's origin on the left side.
    pub fn socket(&self, kind: ModuleKind) -> (usize, DVec3) {
        use ModuleKind::*;
        let (joint, upright, level) = match kind {
            BipedLeg | PawedLeg | HoofedLeg => (self.hips, [0.088, -0.04, 0.0], [0.11, -0.05, -0.02]),
            BipedArm => (self.chest, [0.03, 0.47, -0.005], [0.06, -0.05, 1.0]),
            PawedArm | HoofedArm => (self.chest, [0.13, 0.5, -0.03], [0.1, 0.03, 0.91]),
            MultiResTail => (self.hips, [0.0, -0.01, -0.09], [0.0, 0.03, -0.17]),
            Wing => (self.chest, [0.07, 0.42, -0.1], [0.125, 0.075, 0.8]),
            BipedNeck | QuadNeck => (self.chest, [0.0, 0.5, -0.022], [0.0, -0.05, 1.02]),
            _ => (self.chest, [0.0, 0.5, 0.0], [0.0, 0.06, 1.07]),
        };
        (
            joint,
            DVec3::from(if self.is_upright { upright } else { level }) * DVec3::new(self.girth, 1.0, 1.0) * self.unit,
        )
    }
}

pub(super) fn build(builder: &mut Builder, name: &str, module: &Module, on: Option<&Spine>) -> Spine {
    let is_upright = module.kind != ModuleKind::QuadSpine;
    let drawn = if is_upright { UPRIGHT } else { LEVEL };
    let unit = module.length.map(|length| length / drawn).or(on.map(|on| on.unit)).unwrap_or(1.0);
    let (parent, socket) =
        on.map_or((0, DVec3::ZERO), |on| (on.socket(module.kind).0, on.origin + on.socket(module.kind).1));
    let usual = if is_upright { Vec3::new(0.55, 0.3, 0.19) } else { Vec3::new(0.5, 0.27, 0.09) };
    let (color, underside) = (module.color.map_or(usual, |own| own.rgb()), module.trim.map(|own| own.rgb()));
    let (origin, thickness, rotation) = (socket + module.offset.get(), unit * module.girth, DQuat::IDENTITY);
    let mut own = Sculptor {
        builder,
        module,
        name,
        parent,
        is_upright,
        side: 0.0,
        origin,
        rotation,
        scale: unit,
        thickness,
        color,
        trim: color,
        underside,
    };

    let places = match is_upright {
        true => [[0.0, 0.1, -0.005], [0.0, 0.22, -0.012], [0.0, 0.34, -0.015]],
        false => [[0.0, 0.0, 0.25], [0.0, -0.01, 0.52], [0.0, -0.02, 0.8]],
    };
    let hips = own.joint("hips", parent, [0.0; 3]);
    let waist = own.joint("waist", hips, places[0]);
    let ribs = own.fine_joint("ribs", waist, places[1]);
    let chest = own.joint("chest", ribs, places[2]);
    own.rank(hips, Tier::Major);
    let joints = own.chain("", Tier::Major, &[waist, ribs, chest]);
    if module.kind == ModuleKind::FkBipedSpine {
        own.builder.handles.shift_remove(name);
        joints.iter().for_each(|&joint| own.rank(joint, Tier::Major));
    }
    (if is_upright { torso } else { barrel })(&mut own, [hips, waist, ribs, chest], on.is_some());
    own.builder.anatomy.trunks.push(Trunk { hips, joints, is_upright });
    Spine { hips, chest, origin, length: unit * drawn, unit, girth: module.girth, is_upright, color, underside }
}

fn torso(own: &mut Sculptor, [hips, waist, ribs, chest]: [usize; 4], is_mounted: bool) {
    own.ball(hips, [0.0, -0.005, -0.005], [0.14, 0.11, 0.104]).soft(if is_mounted { 1.5 } else { 1.0 });
    own.ball(waist, [0.0, 0.145, 0.006], [0.132, 0.12, 0.1]);
    own.ball(ribs, [0.0, 0.275, 0.004], [0.144, 0.12, 0.11]);
    own.ball(chest, [0.0, 0.39, -0.012], [0.155, 0.1, 0.1]).soft(0.7);
    for x in [1.0, -1.0] {
        own.ball(chest, [0.07 * x, 0.382, 0.055], [0.088, 0.058, 0.038]).soft(1.0);
        own.cone(chest, ([0.125 * x, 0.445, -0.028], 0.036), ([0.03 * x, 0.505, -0.04], 0.036));
        own.cone(chest, ([0.11 * x, 0.38, -0.045], 0.058), ([0.06 * x, 0.2, -0.035], 0.045));
        for (joint, y) in [(ribs, 0.275), (ribs, 0.215), (waist, 0.15)] {
            own.ball(joint, [0.03 * x, y, 0.088 - 0.06 * (0.275 - y)], [0.032, 0.03, 0.03]).soft(0.6);
        }
        if !is_mounted {
            own.ball(hips, [0.066 * x, -0.055, -0.05], [0.076, 0.086, 0.068]).soft(0.5);
        }
    }
}

fn barrel(own: &mut Sculptor, [hips, waist, ribs, chest]: [usize; 4], _: bool) {
    own.ball(hips, [0.0, -0.065, -0.01], [0.145, 0.155, 0.2]);
    own.ball(waist, [0.0, -0.075, 0.3], [0.135, 0.145, 0.24]);
    own.ball(ribs, [0.0, -0.14, 0.58], [0.175, 0.21, 0.27]);
    own.ball(chest, [0.0, -0.165, 0.85], [0.165, 0.235, 0.22]);
    own.ball(chest, [0.0, 0.0, 0.88], [0.075, 0.1, 0.17]);
    own.ball(chest, [0.0, -0.17, 1.02], [0.125, 0.16, 0.12]);
}
