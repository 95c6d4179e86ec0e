//! The two necks, with their manes.

use glam::{DQuat, DVec3};
use shardlight_components::authored::{Head, ModuleKind};
use shardlight_components::random::Random;

use super::heads;
use super::sculptor::Sculptor;
use crate::character::handle::Tier;

pub(super) fn build(mut own: Sculptor) {
    let (module, is_short) = (own.module, own.module.kind == ModuleKind::BipedNeck);
    let head = module.head.unwrap_or(if is_short { Head::Human } else { Head::Cat });
    // Its length, its pitch, and its radii at both ends.
    let (length, pitch, radii) = match head {
        _ if is_short => (0.1, 80.0, [0.054, 0.046]),
        Head::Horse => (0.5, 52.0, [0.16, 0.075]),
        Head::Bird => (0.42, 58.0, [0.155, 0.092]),
        _ => (0.27, 30.0, [0.155, 0.115]),
    };
    let slimness = if own.is_upright && !is_short { 0.5 } else { 1.0 };
    let (sin, cos) = module.pitch.unwrap_or(pitch).to_radians().sin_cos();
    let (ahead, nape) = (DVec3::new(0.0, sin, cos), DVec3::new(0.0, cos, -sin));
    let length = module.length.map_or(length * slimness, |length| length / own.scale);
    let along = |share: f64| (ahead * share + nape * if is_short { 0.0 } else { 0.3 * share * (1.0 - share) }) * length;
    let radius = |share: f64| (radii[0] + (radii[1] - radii[0]) * share) * slimness;

    let base = own.joint("base", own.parent, along(0.0));
    let middle = if is_short { base } else { own.fine_joint("middle", base, along(0.5)) };
    let top = own.joint("head", middle, along(1.0));
    let joints = own.chain("", Tier::Major, &[base, middle, top]);
    own.rank(top, Tier::Major);
    own.builder.anatomy.necks.push(joints);
    let narrowness = if head == Head::Horse && !is_short { 0.66 } else { 0.92 };
    for (joint, from, to) in [(base, 0.0, 0.5), (middle, 0.5, 1.0)] {
        let blob = own.cone(joint, (along(from), radius(from)), (along(to), radius(to)));
        blob.squash([narrowness, 1.0, 1.0]).soft(if from == 0.0 { 0.8 } else { 0.15 });
    }

    let (mut random, trim, hair) = (Random::new(7, 0), own.trim, module.hair * slimness);
    let locks = if hair > 0.0 && !is_short { if head == Head::Horse { 26 } else { 150 } } else { 0 };
    for lock in 0..locks {
        let share = (f64::from(lock) + 0.5) / f64::from(locks);
        let turn = if head == Head::Horse { random.between(-0.25, 0.25) } else { f64::from(lock) * 2.399_963 };
        let outward = DQuat::from_axis_angle(ahead, turn) * nape;
        let (share, flow, thickness, reach) = match head {
            Head::Horse => (share, outward + DVec3::X * random.between(0.2, 0.9) - 0.6 * ahead, 0.026, 0.09),
            Head::Bird => (share * 1.05 - 0.05, 0.16 * outward - ahead, 0.03, 0.12),
            _ => (share * 1.5 - 0.3, 0.85 * outward - 0.7 * ahead + DVec3::NEG_Y * 0.6, 0.058, 0.15),
        };
        let root = along(share)
            + outward * radius(share.clamp(0.0, 1.0)) * module.girth * if head == Head::Cat { 1.15 } else { 0.88 };
        let tip = root + (flow + 0.12 * random.in_cube()).normalize() * reach * hair * random.between(0.8, 1.2);
        let shade = trim * random.between(0.7, 1.15) as f32;
        let color =
            if head == Head::Cat { shade.lerp(own.color, (0.16 * share.max(0.0).powi(3)) as f32) } else { shade };
        let joint = if share < 0.5 { base } else { middle };
        own.cone(joint, (root, thickness * hair.min(1.2)), (tip, 0.009)).soft(1.3).color(color.min(glam::Vec3::ONE));
    }

    own.origin = own.at(along(1.0));
    own.scale *= module.head_size
        * if head == Head::Human {
            1.0
        } else if own.is_upright {
            0.7
        } else {
            1.0
        };
    own.thickness = own.scale;
    heads::build(&mut own, head, top);
}
