//! The four heads. Each is drawn from the joint at the top of the neck.

use std::f32::consts::{PI, TAU};

use glam::{DQuat, DVec3, Vec3};
use shardlight_components::authored::Head;
use shardlight_components::random::Random;

use super::sculptor::Sculptor;
use crate::character::handle::Tier;

const DARK: Vec3 = Vec3::new(0.02, 0.013, 0.011);
const SIDES: [f64; 2] = [1.0, -1.0];

pub(super) fn build(own: &mut Sculptor, kind: Head, head: usize) {
    let hinge = match kind {
        Head::Human => [0.0, 0.035, 0.01],
        Head::Horse => [0.0, -0.05, 0.07],
        Head::Bird => [0.0, -0.005, 0.1],
        _ => [0.0, -0.05, 0.09],
    };
    let jaw = own.fine_joint("jaw", head, hinge);
    own.rank(jaw, Tier::Major);
    match kind {
        Head::Human => human(own, head, jaw),
        Head::Horse => horse(own, head, jaw),
        Head::Bird => bird(own, head, jaw),
        _ => cat(own, head, jaw),
    }
}

/// A pair of glossy balls that look along `gaze`. The iris spans `iris` radians from there.
fn eyes(
    own: &mut Sculptor,
    head: usize,
    (center, radius): ([f64; 3], f64),
    gaze: [f64; 3],
    (color, iris): ([f32; 3], f32),
) {
    for x in SIDES {
        let mirror = DVec3::new(x, 1.0, 1.0);
        let (center, turn) = (
            own.at(DVec3::from(center) * mirror),
            DQuat::from_rotation_arc(DVec3::Z, (DVec3::from(gaze) * mirror).normalize()),
        );
        let (pupil, color, white) =
            (0.45 * iris.min(0.9), Vec3::from(color), if iris < 0.8 { Vec3::splat(0.45) } else { DARK });
        let rings = [
            (0.0, DARK),
            (pupil, DARK),
            (pupil + 0.03, color),
            (iris, 0.6 * color),
            (iris + 0.05, white),
            (1.5, white),
            (2.2, white),
            (PI, white),
        ];
        let radius = radius * own.scale;
        own.builder.eyes.add_grid(head, [16, rings.len() as u32 - 1], |across, ring| {
            let ((polar, color), around) = (rings[ring as usize], -((across % 16) as f32) / 16.0 * TAU);
            let direction = Vec3::new(polar.sin() * around.cos(), polar.sin() * around.sin(), polar.cos());
            ((center + turn * direction.as_dvec3() * radius).as_vec3(), color)
        });
    }
}

fn human(own: &mut Sculptor, head: usize, jaw: usize) {
    let (skin, trim, hair) = (own.color, own.trim, own.module.hair);
    own.underside = None;
    own.ball(head, [0.0, 0.105, 0.008], [0.073, 0.08, 0.09]).soft(0.3);
    own.ball(head, [0.0, 0.048, 0.04], [0.061, 0.062, 0.056]).soft(0.4);
    own.ball(jaw, [0.0, -0.008, 0.08], [0.022, 0.019, 0.018]).soft(1.5);
    for x in SIDES {
        own.cone(jaw, ([0.044 * x, 0.025, 0.015], 0.016), ([0.014 * x, -0.006, 0.072], 0.015)).soft(1.6);
        own.ball(head, [0.04 * x, 0.062, 0.062], [0.018, 0.016, 0.02]).soft(1.4);
        own.ball(head, [0.074 * x, 0.075, 0.002], [0.008, 0.026, 0.016]);
        own.ball(head, [0.031 * x, 0.088, 0.103], [0.019, 0.011, 0.018]).carve().soft(1.3);
        own.ball(head, [0.031 * x, 0.0965, 0.083], [0.016, 0.005, 0.0095]).soft(0.5);
        own.cone(head, ([0.016 * x, 0.104, 0.09], 0.008), ([0.048 * x, 0.107, 0.076], 0.006)).soft(1.5);
        own.cone(head, ([0.016 * x, 0.105, 0.098], 0.0055), ([0.05 * x, 0.108, 0.082], 0.004))
            .squash([1.0, 1.0, 2.0])
            .paint(0.25 * skin.min(trim));
    }
    own.cone(head, ([0.0, 0.092, 0.093], 0.007), ([0.0, 0.056, 0.11], 0.0105)).soft(1.2);
    own.ball(head, [0.0, 0.05, 0.101], [0.017, 0.008, 0.01]);
    own.ball(head, [0.0, 0.029, 0.092], [0.022, 0.007, 0.01]).color(skin * Vec3::new(0.8, 0.55, 0.55));
    own.ball(jaw, [0.0, 0.017, 0.09], [0.019, 0.007, 0.01]).color(skin * Vec3::new(0.8, 0.55, 0.55));
    own.ball(head, [0.0, 0.023, 0.1], [0.024, 0.003, 0.02]).paint(0.3 * skin);
    eyes(own, head, ([0.031, 0.087, 0.0775], 0.0125), [0.05, 0.0, 1.0], ([0.1, 0.06, 0.03], 0.62));
    let mut random = Random::new(11, 0);
    for lock in 0..if hair > 0.0 { 70 } else { 0 } {
        let (height, turn) = (1.0 - 1.6 * f64::from(lock) / 70.0, f64::from(lock) * 2.399_963);
        let outward = DVec3::new(turn.sin(), 0.0, turn.cos()) * (1.0 - height * height).sqrt() + DVec3::Y * height;
        if outward.y - 0.85 * outward.z > 0.0 {
            let root = DVec3::new(0.0, 0.107, 0.005) + outward * DVec3::new(0.069, 0.076, 0.086);
            let flow = DVec3::new(0.0, -0.6, -1.0).reject_from_normalized(outward).normalize_or_zero() + 0.15 * outward;
            let tip = root + (flow + DVec3::NEG_Y * (hair - 1.0).max(0.0)).normalize() * 0.045 * hair;
            own.cone(head, (root, 0.018), (tip, 0.008)).color(trim * random.between(0.7, 1.0) as f32);
        }
    }
}

fn cat(own: &mut Sculptor, head: usize, jaw: usize) {
    let (coat, pale) = (own.color, own.underside.unwrap_or(own.color.lerp(Vec3::ONE, 0.4)));
    own.ball(head, [0.0, 0.025, 0.09], [0.108, 0.1, 0.125]).soft(0.3);
    own.cone(head, ([0.0, 0.05, 0.17], 0.048), ([0.0, 0.005, 0.29], 0.037)).squash([1.15, 1.0, 1.0]).soft(1.2);
    for x in SIDES {
        own.ball(head, [0.062 * x, -0.025, 0.115], [0.062, 0.07, 0.08]);
        own.ball(head, [0.031 * x, -0.035, 0.275], [0.04, 0.036, 0.05]).color(coat.lerp(pale, 0.75));
        own.ball(head, [0.066 * x, 0.054, 0.208], [0.026, 0.016, 0.024]).carve();
        own.cone(head, ([0.032 * x, 0.074, 0.188], 0.017), ([0.082 * x, 0.082, 0.155], 0.016));
        own.ball(head, [0.064 * x, 0.03, 0.2], [0.025, 0.009, 0.03]).paint(pale);
        own.cone(head, ([0.04 * x, 0.04, 0.208], 0.01), ([0.082 * x, 0.058, 0.18], 0.013)).paint(2.0 * DARK);
        own.ball(head, [0.096 * x, 0.116, 0.075], [0.036, 0.04, 0.017]);
        own.ball(head, [0.099 * x, 0.12, 0.094], [0.023, 0.026, 0.014]).carve().color = Some(0.3 * coat);
    }
    own.cone(jaw, ([0.0, -0.072, 0.13], 0.05), ([0.0, -0.092, 0.268], 0.03))
        .squash([1.25, 0.85, 1.0])
        .soft(0.4)
        .color(pale);
    own.ball(head, [0.0, 0.004, 0.322], [0.031, 0.016, 0.016]).color(Vec3::new(0.06, 0.025, 0.022));
    own.cone(head, ([0.0, -0.005, 0.326], 0.009), ([0.0, -0.055, 0.32], 0.005)).paint(DARK);
    for x in SIDES {
        own.cone(jaw, ([0.0, -0.064, 0.305], 0.009), ([0.058 * x, -0.07, 0.215], 0.011))
            .squash([1.8, 0.8, 1.8])
            .paint(DARK);
    }
    eyes(own, head, ([0.059, 0.052, 0.178], 0.0175), [0.3, 0.03, 1.0], ([0.75, 0.42, 0.04], 0.95));
}

fn horse(own: &mut Sculptor, head: usize, jaw: usize) {
    let (coat, trim) = (own.color, own.trim);
    own.underside = None;
    own.cone(head, ([0.0, 0.01, 0.05], 0.078), ([0.0, -0.19, 0.29], 0.047)).squash([0.88, 1.0, 1.0]).soft(0.5);
    own.ball(head, [0.0, -0.215, 0.315], [0.046, 0.047, 0.052]).color(0.35 * coat);
    own.ball(jaw, [0.0, -0.075, 0.06], [0.064, 0.075, 0.08]);
    own.cone(jaw, ([0.0, -0.11, 0.11], 0.042), ([0.0, -0.255, 0.275], 0.028)).soft(0.5);
    for x in SIDES {
        own.cone(head, ([0.042 * x, 0.07, 0.02], 0.023), ([0.058 * x, 0.17, 0.035], 0.008)).soft(1.5);
        own.ball(head, [0.031 * x, -0.2, 0.352], [0.013, 0.018, 0.016]).carve().color = Some(DARK);
        own.ball(head, [0.054 * x, -0.008, 0.118], [0.018, 0.014, 0.026]);
    }
    if own.module.hair > 0.0 {
        own.cone(head, ([0.0, 0.085, 0.05], 0.024), ([0.012, 0.02, 0.15], 0.01)).color(trim);
    }
    eyes(own, head, ([0.058, -0.028, 0.122], 0.0165), [1.0, 0.0, 0.45], ([0.04, 0.02, 0.01], 1.1));
}

fn bird(own: &mut Sculptor, head: usize, jaw: usize) {
    let (horn, plumage, hair) = (Vec3::new(0.85, 0.5, 0.04), own.trim, own.module.hair);
    (own.color, own.underside) = (plumage, None);
    own.ball(head, [0.0, 0.035, 0.045], [0.088, 0.088, 0.12]).soft(0.4);
    own.cone(head, ([0.0, 0.04, 0.15], 0.05), ([0.0, 0.03, 0.235], 0.037))
        .squash([0.78, 1.0, 1.0])
        .soft(0.4)
        .color(horn);
    own.cone(head, ([0.0, 0.03, 0.235], 0.037), ([0.0, 0.0, 0.275], 0.02))
        .squash([0.72, 1.0, 1.0])
        .soft(0.5)
        .color(horn);
    own.cone(head, ([0.0, 0.0, 0.275], 0.02), ([0.0, -0.052, 0.278], 0.006))
        .squash([0.75, 1.0, 1.0])
        .color(0.45 * horn);
    own.cone(jaw, ([0.0, -0.018, 0.12], 0.038), ([0.0, -0.022, 0.24], 0.014))
        .squash([1.0, 0.6, 1.0])
        .soft(0.3)
        .color(horn);
    for x in SIDES {
        own.cone(jaw, ([0.012 * x, -0.008, 0.25], 0.005), ([0.046 * x, -0.002, 0.125], 0.006))
            .squash([3.0, 1.0, 1.0])
            .paint(3.0 * DARK);
        own.ball(head, [0.073 * x, 0.058, 0.122], [0.022, 0.02, 0.028]).carve().color = Some(2.0 * DARK);
        own.cone(head, ([0.04 * x, 0.07, 0.155], 0.013), ([0.074 * x, 0.094, 0.07], 0.016));
        if hair > 0.0 {
            own.cone(head, ([0.055 * x, 0.09, 0.0], 0.028), ([0.09 * x, 0.1 + 0.08 * hair, -0.12 * hair], 0.007))
                .soft(2.0);
        }
    }
    eyes(own, head, ([0.054, 0.057, 0.113], 0.0185), [1.0, 0.05, 0.75], ([0.85, 0.55, 0.05], 1.0));
}
