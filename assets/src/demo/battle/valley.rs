//! The battlefield: a grassy valley that rises toward mountains, as a scene for the day and the night to reference.

use std::path::Path;

use glam::{DQuat, Vec2, Vec3};
use shardlight_components::authored::{Factors, Input, Material, MaterialKind};
use shardlight_components::data::TriangleMesh;
use shardlight_components::random::Random;

use crate::Problem;
use crate::demo::authoring::{copies, map, mesh, scene};
use crate::demo::nature;
use crate::demo::noise::{fractal, noise, ramp, tiling};
use crate::demo::shapes::{self, around};

pub(super) const SCENE: &str = "field.json";

/// The rings of land lie about this point, near the cameras.
const MIDDLE: Vec2 = Vec2::new(-10.0, 95.0);

/// The metres after which the ground's image repeats.
const TILE: f32 = 70.0;

/// The place and the radius of each boulder that the armies go round.
pub(super) const BOULDERS: [([f64; 2], f64); 5] =
    [([3.0, 71.0], 1.5), ([6.0, 68.5], 0.9), ([-3.0, 22.0], 2.2), ([9.0, -30.0], 2.8), ([-22.0, 52.0], 1.4)];

pub(super) fn height(at: Vec2) -> f32 {
    let far = at.distance(MIDDLE);
    let bowl = 27.0 * ramp(20.0, 420.0, far) + 0.035 * (at.x.abs() - 14.0).clamp(0.0, 150.0);
    let ridges = (1.0 - fractal(at / 520.0, 4, 5).abs()).max(0.0).powi(2) * (0.65 + 0.5 * noise(at / 900.0, 9));
    bowl + 2.4 * fractal(at / 75.0, 3, 2) * ramp(0.0, 60.0, far)
        + ridges * (42.0 * ramp(380.0, 800.0, far) + 260.0 * ramp(1000.0, 2300.0, far))
}

fn land(near: f32, far: f32, rings: u32) -> TriangleMesh {
    // The rings are finest toward -Z, where the cameras look.
    let turn = |u: f32| 0.5 - (u - 0.5) * (0.36 + 2.56 * (u - 0.5).powi(2));
    nature::land([560, rings], TILE, |u, v| {
        let point = around(turn(u), near + (far - near) * v.powf(1.4), 0.0);
        let at = MIDDLE + Vec2::new(point.x, point.z);
        Vec3::new(at.x, height(at), at.y)
    })
}

fn stand(at: Vec2, size: f64, turn: f64) -> (Vec3, f64, DQuat) {
    (Vec3::new(at.x, height(at), at.y), size, DQuat::from_rotation_y(turn))
}

fn tufts() -> Vec<(Vec3, f64, DQuat)> {
    let mut random = Random::new(1, 0);
    let tuft = |_| {
        let [turn, reach, size, chance] =
            [(0.38, 0.62), (7.0, 75.0), (1.0, 2.0), (0.0, 1.0)].map(|(from, to)| random.between(from, to));
        let point = around(turn as f32, reach as f32, 0.0);
        let at = Vec2::new(point.x - 10.0, point.z + 114.0);
        (chance < ramp(-0.5, 0.4, noise(at * 0.22, 5)).into()).then(|| stand(at, size, 40.0 * chance))
    };
    (0..16000).filter_map(tuft).collect()
}

fn stars(uv: Vec2) -> Vec3 {
    let up = ((uv.y - 0.5) * std::f32::consts::PI).sin().max(0.0);
    let lot = Random::new(4, (uv.x * 4096.0) as u64 * 4096 + (uv.y * 2048.0) as u64).unit() as f32;
    let star = ((lot - 0.997) / 0.003).max(0.0).powi(4) * ramp(0.03, 0.15, up);
    Vec3::new(0.075, 0.12, 0.24).lerp(Vec3::new(0.012, 0.025, 0.08), ramp(0.0, 0.3, up)) + star * 0.9
}

fn turf(uv: Vec2) -> Vec3 {
    let [broad, middle, fine] = [4, 37, 400]
        .map(|period| tiling(uv * period as f32, period, 1) + 0.5 * tiling(uv * 2.0 * period as f32, 2 * period, 2));
    let grass = Vec3::new(0.13, 0.17, 0.035).lerp(Vec3::new(0.34, 0.28, 0.075), ramp(-0.9, 0.9, broad + 0.6 * middle));
    grass.lerp(Vec3::new(0.24, 0.15, 0.075), 0.7 * ramp(0.5, 1.1, middle - 0.4 * broad + 0.3 * fine))
        * (1.0 + 0.22 * fine)
}

pub(super) fn write(folder: &Path) -> Result<(), Problem> {
    let parts = [
        ("ground", land(0.0, 430.0, 130)),
        ("hills", land(430.0, 1000.0, 60)),
        ("peaks", land(1000.0, 2800.0, 110)),
        ("tuft", nature::tuft()),
        ("boulder", nature::boulder()),
    ];
    parts.into_iter().try_for_each(|(name, mesh)| {
        shapes::write_parts(&folder.join(format!("meshes/{name}.obj")), &[(name, mesh)])
    })?;
    shapes::write_colors(&folder.join("maps/sky.png"), [2048, 1024], nature::sky)?;
    shapes::write_colors(&folder.join("maps/stars.png"), [4096, 2048], stars)?;
    shapes::write_colors(&folder.join("maps/ground.png"), [2048, 2048], turf)?;

    // What glows stands for the haze before it.
    let matt = |color: Input<Factors>| Material::default().kind(MaterialKind::Diffuse).base_color(color);
    let materials = [
        ("ground", matt(Input::mapped(map("ground"), [1.0; 3]))),
        ("hills", matt([0.15, 0.155, 0.06].into()).emission([0.035, 0.045, 0.06])),
        ("peaks", matt([0.14, 0.125, 0.11].into()).emission([0.12, 0.15, 0.21])),
        ("grass", matt([0.36, 0.34, 0.09].into())),
        ("stone", matt([0.25, 0.22, 0.19].into())),
    ];
    let boulders = BOULDERS.map(|(at, radius)| stand(glam::DVec2::from(at).as_vec2(), radius, radius * 7.0));
    let entities = [
        ("ground", mesh("ground", "ground")),
        ("hills", mesh("hills", "hills")),
        ("peaks", mesh("peaks", "peaks")),
        ("grass", mesh("tuft", "grass").instances(copies(tufts()))),
        ("stones", mesh("boulder", "stone").instances(copies(boulders))),
    ];
    scene("The valley, without light.", materials, entities).write(&folder.join(SCENE))
}
