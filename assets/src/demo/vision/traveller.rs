//! A hooded figure with a staff and a lantern, whose cloak and scarf move in the wind. It stands on the origin.

use std::f32::consts::{PI, TAU};
use std::path::Path;

use glam::Vec3;
use shardlight_components::data::TriangleMesh;

use super::FRAMES;
use crate::Problem;
use crate::demo::noise::{bell, mix, ramp};
use crate::demo::shapes::{self, around, ellipsoid, lathe, placed, surface, tube};

pub(super) const LANTERN: Vec3 = Vec3::new(0.235, 0.5, 0.02);

const SHOULDERS: f32 = 0.455;

/// Every third frame has a file. Those between are blended.
pub(super) fn write(meshes: &Path) -> Result<(), Problem> {
    (1..=FRAMES + 1).step_by(3).try_for_each(|frame| {
        shapes::write_parts(
            &meshes.join(format!("traveller.{frame:02}.obj")),
            &pose((frame - 1) as f32 / FRAMES as f32 * TAU),
        )
    })
}

/// `beat` goes once round in the shot.
fn pose(beat: f32) -> Vec<(&'static str, TriangleMesh)> {
    let sway = Vec3::new(0.004 * beat.sin(), 0.002 * (2.0 * beat).sin(), 0.0);
    let cloak = surface([56, 26], |u, v| {
        let (drop, downwind) = (1.0 - v, (0.5 - 0.5 * (u * TAU).sin()).powi(2));
        let folds = 0.13 * drop * ((u * 9.0 * TAU + 2.0 * drop).sin() + 0.5 * (u * 14.0 * TAU - beat).sin());
        let radius =
            (0.018 + 0.046 * (1.0 - ramp(0.0, 1.0, (1.0 - drop / 0.2).max(0.0))) + 0.045 * drop * drop) * (1.0 + folds);
        let flutter = (2.0 * beat - 5.0 * drop + 2.0 * (u * TAU).cos()).sin();
        let billow = Vec3::new(-0.15 - 0.025 * flutter, 0.075 * drop + 0.025 * flutter, 0.0) * downwind * drop * drop;
        around(u, radius, v * (SHOULDERS + 0.03) - 0.01) + billow + sway * v
    });
    let hood = surface([20, 14], |u, v| {
        let head = around(u, (v * PI).sin().max(0.0).powf(0.8), -(v * PI).cos()) * Vec3::new(0.039, 0.049, 0.037);
        let peak = bell(u - 0.75, 0.1) * bell(v - 0.62, 0.2);
        Vec3::new(0.008, SHOULDERS + 0.055, 0.0) + head + Vec3::new(-0.032, -0.006, 0.0) * peak + 1.3 * sway
    });
    let (shoulder, hand) = (Vec3::new(0.02, SHOULDERS - 0.045, 0.02) + sway, Vec3::new(0.15, 0.37, 0.02));
    let sleeve = tube([10, 12], |t| {
        (
            shoulder.lerp(hand - Vec3::new(0.018, 0.012, 0.0), t) - Vec3::Y * 0.04 * (t * PI).sin(),
            mix(0.022, 0.03, t) * (1.0 - ramp(0.85, 1.02, t)),
        )
    });
    let staff = tube([6, 48], |t| {
        let (straight, curl) = ((t / 0.6).min(1.0), ((t - 0.6) / 0.4).max(0.0) * 1.05 * PI);
        (
            Vec3::new(
                0.13 + 0.032 * straight + 0.037 * (1.0 - curl.cos()),
                0.6 * straight - 0.02 + 0.05 * curl.sin(),
                0.02,
            ),
            mix(0.0055, 0.0035, t),
        )
    });
    let scarf = |length: f32, lag: f32, lift: f32| {
        surface([3, 40], move |u, t| {
            let wave = 3.0 * beat - 8.0 * t * length / 0.4 + lag;
            let spine = Vec3::new(
                -length * t,
                SHOULDERS + 0.012 + lift * t + 0.034 * t.sqrt() * wave.sin(),
                0.03 + 0.03 * t * wave.cos(),
            );
            let twist = 1.1 * t * (wave + 1.0).sin();
            spine + Vec3::new(0.0, twist.cos(), twist.sin()) * (u - 0.5) * 0.034 * (1.0 - 0.85 * t.powi(5)) + sway
        })
    };
    let lantern = LANTERN + Vec3::X * 0.005 * (2.0 * beat).sin();
    let cap = lathe(6, &[[0.0, 0.02], [0.022, 0.02], [0.004, 0.036], [0.0012, 0.04], [0.0012, 0.078]]);
    vec![
        ("cloak", cloak),
        ("cloak", hood),
        ("cloak", sleeve),
        ("cloak", ellipsoid(hand, Vec3::splat(0.013), 4)),
        ("cloak", staff),
        ("cloak", placed(&cap, lantern, 1.0, 0.0)),
        ("cloak", placed(&lathe(6, &[[0.0, -0.032], [0.015, -0.022], [0.0, -0.022]]), lantern, 1.0, 0.0)),
        ("flame", placed(&lathe(6, &[[0.012, -0.022], [0.017, 0.02]]), lantern, 1.0, 0.0)),
        ("scarf", ellipsoid(Vec3::new(0.003, SHOULDERS + 0.012, 0.0) + sway, Vec3::new(0.04, 0.018, 0.04), 6)),
        ("scarf", scarf(0.42, 0.0, 0.05)),
        ("scarf", scarf(0.28, 2.0, -0.04)),
    ]
}
