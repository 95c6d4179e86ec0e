//! The workshop's floor, walls, window, stove and lamps.

use std::f32::consts::PI;

use glam::{Quat, Vec3};

use super::parts::Parts;

/// Where the walls are.
pub(super) const SIDE: f32 = 2.7;
pub(super) const BACK: f32 = -2.0;
const FRONT: f32 = 3.8;
const HEIGHT: f32 = 3.1;

pub(super) fn build(parts: &mut Parts) {
    let (middle, depth) = (FRONT.midpoint(BACK), FRONT - BACK);
    parts.block("walnut", [0.0, -0.054, middle], [2.0 * SIDE + 0.4, 0.1, depth + 0.4]);
    parts.block("plaster", [0.0, HEIGHT + 0.05, middle], [2.0 * SIDE + 0.4, 0.1, depth + 0.4]);
    for side in [-1.0, 1.0] {
        parts.block("plaster", [side * (SIDE + 0.05), 0.5 * HEIGHT, middle], [0.1, HEIGHT, depth + 0.2]);
        parts.block("plaster", [0.0, 0.5 * HEIGHT, middle + side * (0.5 * depth + 0.055)], [2.0 * SIDE, HEIGHT, 0.1]);
    }
    for x in (0..30).map(|plank| -SIDE + 0.09 + 0.18 * plank as f32) {
        let mut z = BACK - parts.between(0.0, 0.15);
        while z < FRONT {
            let (length, wood) = (parts.between(0.9, 1.9), parts.one_of(&["oak", "oak", "pine"]));
            parts.turned_block(
                wood,
                Vec3::new(x, -0.02, z + 0.5 * length),
                [length - 0.006, 0.04, 0.173],
                Quat::from_rotation_y(0.5 * PI),
            );
            z += length;
        }
    }
    for (row, column) in (0..35).flat_map(|row| (0..23).map(move |column| (row, column))) {
        let center = [-SIDE + 0.24 * (column as f32 + 0.5 * (row % 2) as f32), 0.045 + 0.09 * row as f32, BACK - 0.02];
        let (kind, depth) = (parts.one_of(&["brick", "brick", "clinker", "clay"]), parts.between(0.038, 0.046));
        parts.block(kind, center, [0.228, 0.078, depth]);
    }
    for z in (0..5).map(|beam| BACK + 0.12 + 1.25 * beam as f32) {
        parts.bar("walnut", Vec3::new(-SIDE, HEIGHT - 0.1, z), Vec3::new(SIDE, HEIGHT - 0.1, z), 0.2);
        for x in [0.05 - SIDE, SIDE - 0.05] {
            parts.bar("walnut", Vec3::new(x, 0.0, z), Vec3::new(x, HEIGHT, z), 0.18);
        }
    }
    window(parts, "night", Vec3::new(-1.85, 1.85, BACK + 0.02), Quat::IDENTITY);
    window(parts, "moon", Vec3::new(0.02 - SIDE, 1.7, 1.25), Quat::from_rotation_y(0.5 * PI));

    let stove = Vec3::new(2.1, 0.0, 0.5);
    parts.pot("iron", stove, 1.0, &[[0.3, 0.0], [0.34, 0.1], [0.34, 0.85], [0.38, 0.9], [0.08, 1.0], [0.08, HEIGHT]]);
    for z in [-0.1, 0.0, 0.1] {
        parts.block("embers", [stove.x - 0.34, 0.45, stove.z + z], [0.02, 0.3, 0.07]);
    }
}

fn window(parts: &mut Parts, pane: &'static str, center: Vec3, turn: Quat) {
    parts.turned_block(pane, center, [0.9, 1.2, 0.01], turn);
    let at = |x: f32, y: f32| center + turn * Vec3::new(0.45 * x, 0.6 * y, 0.02);
    for step in [-1.0, -1.0 / 3.0, 1.0 / 3.0, 1.0f32] {
        let thickness = if step.abs() == 1.0 { 0.08 } else { 0.03 };
        parts.bar("walnut", at(step, -1.0), at(step, 1.0), thickness);
        parts.bar("walnut", at(-1.12, step), at(1.12, step), 1.1 * thickness);
    }
}

pub(super) fn hang_lamps(parts: &mut Parts) {
    for [x, y, z] in [
        [-0.95, 2.2, -1.45],
        [0.55, 2.3, -1.45],
        [1.9, 2.15, -1.3],
        [-0.8, 2.35, 1.2],
        [1.0, 2.3, 1.4],
        [0.0, 2.45, 2.9],
    ] {
        let at = Vec3::new(x, y, z);
        parts.pot(
            "teal",
            at,
            1.0,
            &[[0.21, -0.05], [0.15, 0.05], [0.04, 0.11], [0.03, 0.17], [0.006, 0.17], [0.006, HEIGHT - y]],
        );
        parts.pot("linen", at, 1.0, &[[0.205, -0.05], [0.146, 0.046], [0.0, 0.1]]);
        parts.ball("bulb", at - Vec3::Y * 0.015, 0.065);
    }
    let swags = (0..4)
        .map(|swag| [-2.6 + 1.3 * swag as f32, -1.3 + 1.3 * swag as f32].map(|x| Vec3::new(x, 2.88, BACK + 0.24)));
    let sides = (0..8).map(|swag| {
        [0.0, 1.25].map(|z| {
            Vec3::new((SIDE - 0.16) * (2 * (swag % 2) - 1) as f32, 2.85, BACK + 0.12 + z + 1.25 * (swag / 2) as f32)
        })
    });
    for [from, to] in swags.chain(sides) {
        let along = |step: u32| from.lerp(to, step as f32 / 8.0) - Vec3::Y * 0.3 * (step as f32 / 8.0 * PI).sin();
        for step in 0..8 {
            parts.bar("iron", along(step), along(step + 1), 0.008);
            parts.ball("fairy", along(step) - Vec3::Y * 0.03, 0.024);
        }
    }
}
