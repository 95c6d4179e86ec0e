//! The workshop's benches, shelves, and all that lies on them.

use std::f32::consts::PI;

use glam::{Quat, Vec3};

use super::parts::Parts;
use super::room::{BACK, SIDE};

const COLORS: [&str; 7] = ["teal", "ochre", "madder", "indigo", "linen", "clay", "brass"];

const POTS: [&[[f32; 2]]; 4] = [
    &[[0.22, 0.0], [0.24, 0.55], [0.07, 0.72], [0.07, 1.0], [0.0, 1.0]],
    &[[0.2, 0.0], [0.34, 0.2], [0.37, 0.4], [0.3, 0.6], [0.17, 0.72], [0.22, 0.8], [0.0, 0.74]],
    &[[0.3, 0.0], [0.3, 0.55], [0.32, 0.55], [0.32, 0.63], [0.0, 0.65]],
    &[[0.15, 0.0], [0.36, 0.18], [0.42, 0.36], [0.0, 0.15]],
];

const BARREL: [[f32; 2]; 7] =
    [[0.3, 0.0], [0.36, 0.25], [0.38, 0.5], [0.36, 0.75], [0.3, 1.0], [0.28, 0.97], [0.0, 0.97]];

/// Stands pots, books and boxes in a row, with up to `gap` between them.
fn fill(parts: &mut Parts, from: Vec3, to: Vec3, gap: f32) {
    let ((along, length), mut done) = ((to - from).normalize_and_length(), 0.03);
    let turn = Quat::from_rotation_arc(Vec3::X, along);
    while done < length - 0.22 {
        let (kind, size, color) = (parts.between(0.0, 7.0) as usize, parts.between(0.16, 0.27), parts.one_of(&COLORS));
        if let Some(profile) = POTS.get(kind) {
            let radius = size * profile.iter().map(|own| own[0]).fold(0.0, f32::max);
            parts.pot(color, from + along * (done + radius), size, profile);
            done += 2.0 * radius;
        } else if kind == POTS.len() {
            parts.turned_block(
                "pine",
                from + along * (done + 0.1) + Vec3::Y * 0.25 * size,
                [0.2, 0.5 * size, 0.16],
                turn,
            );
            done += 0.2;
        } else {
            for _ in 0..5 {
                let (width, height, color) =
                    (parts.between(0.025, 0.045), parts.between(0.18, 0.27), parts.one_of(&COLORS[..6]));
                parts.turned_block(
                    color,
                    from + along * (done + 0.5 * width) + Vec3::Y * 0.5 * height,
                    [width, height, 0.16],
                    turn,
                );
                done += width + 0.002;
            }
        }
        done += parts.between(0.01, gap);
    }
}

fn shelf(parts: &mut Parts, from: Vec3, to: Vec3, depth: f32, gap: f32) {
    let (along, length) = (to - from).normalize_and_length();
    let (thickness, turn) = (0.02 + 0.08 * depth, Quat::from_rotation_arc(Vec3::X, along));
    parts.turned_block("oak", from.midpoint(to) - Vec3::Y * 0.5 * thickness, [length, thickness, depth], turn);
    fill(parts, from, to, gap);
}

fn bench(parts: &mut Parts, from: Vec3, to: Vec3) {
    for (height, depth, gap) in [(0.9, 0.7, 0.25), (0.25, 0.55, 0.08)] {
        shelf(parts, from.with_y(height), to.with_y(height), depth, gap);
    }
    let aside = (to - from).normalize().cross(Vec3::Y) * 0.28;
    for foot in
        [0.03, 0.5, 0.97].map(|share| from.lerp(to, share)).into_iter().flat_map(|own| [own + aside, own - aside])
    {
        parts.bar("walnut", foot, foot.with_y(0.86), 0.08);
    }
}

pub(super) fn build(parts: &mut Parts) {
    let back = |x: f32, y: f32, out: f32| Vec3::new(x, y, BACK + out);
    bench(parts, back(-2.5, 0.0, 0.38), back(1.3, 0.0, 0.38));
    for height in [1.45, 1.82, 2.19] {
        shelf(parts, back(0.05, height, 0.13), back(2.5, height, 0.13), 0.26, 0.04);
    }
    for side in [-1.0, 1.0] {
        let at = |y: f32, z: f32| Vec3::new(side * (SIDE - 0.15), y, z);
        for height in (0..6).map(|level| 0.35 + 0.38 * level as f32) {
            shelf(parts, at(height, -1.25), at(height, -0.1), 0.28, 0.04);
            shelf(parts, at(height, 2.0), at(height, 3.6), 0.28, 0.04);
        }
    }
    bench(parts, Vec3::new(0.4 - SIDE, 0.0, 0.1), Vec3::new(0.4 - SIDE, 0.0, 1.9));
    for ([x, y], radius) in [([-0.85, 1.95], 0.3), ([-0.42, 1.68], 0.19), ([-0.36, 2.2], 0.22), ([-1.1, 2.38], 0.15)] {
        parts.gear(back(x, y, 0.04), radius);
    }
    parts.bar("pine", back(-1.25, 1.44, 0.02), back(-0.1, 1.44, 0.02), 0.04);
    for x in (0..9).map(|tool| -1.18 + 0.125 * tool as f32) {
        let (length, head) = (parts.between(0.18, 0.32), parts.between(0.025, 0.1));
        parts.bar("oak", back(x, 1.44, 0.05), back(x, 1.44 - length, 0.05), 0.022);
        parts.block("iron", [x, 1.44 - length, BACK + 0.05], [head, 0.004 / head, 0.026]);
    }
    for ([x, z], size) in [([1.75, -1.5], 0.85), ([2.05, -0.75], 0.7), ([-1.75, -0.85], 0.6)] {
        parts.pot("oak", Vec3::new(x, 0.0, z), size, &BARREL);
        for hoop in [[[0.335, 0.11], [0.35, 0.17]], [[0.35, 0.83], [0.335, 0.89]]] {
            parts.pot("iron", Vec3::new(x, 0.0, z), size, &hoop);
        }
        let color = parts.one_of(&COLORS);
        parts.pot(color, Vec3::new(x, 0.97 * size, z), 0.3, POTS[1]);
    }
    for ([x, y, z], size) in
        [([1.15, 0.0, -0.95], 0.42), ([1.17, 0.42, -0.97], 0.28), ([1.9, 0.0, 1.6], 0.55), ([-1.6, 0.0, 2.7], 0.5)]
    {
        let (center, turn) = (Vec3::new(x, y + 0.5 * size, z), Quat::from_rotation_y(parts.between(0.0, PI)));
        parts.turned_block("walnut", center, [0.96 * size; 3], turn);
        for level in [-0.35, 0.0, 0.35] {
            parts.turned_block("pine", center + Vec3::Y * level * size, [size, 0.3 * size, size], turn);
        }
    }
}
