//! The hologram's landscape: a moon over misty ridges, a lake, a town on one island and arches on another.

use std::f32::consts::PI;
use std::path::Path;

use glam::{DQuat, Vec2, Vec3, Vec3Swizzles};
use shardlight_components::data::TriangleMesh;
use shardlight_components::random::Random;

use crate::Problem;
use crate::demo::noise::{bell, fractal, noise, ramp};
use crate::demo::shapes::{self, around, lathe, placed, surface};

const WATER: f32 = -0.74;
const MOON: Vec3 = Vec3::new(-0.95, -0.02, -6.0);
const MOON_RADIUS: f32 = 0.66;

/// Where the traveller stands.
pub(super) const PERCH: Vec3 = Vec3::new(-0.25, -0.47, -0.9);

/// The middle of an island, its reach along X and Z, and its height.
type Island = (Vec2, Vec2, f32);
const TOWN: Island = (Vec2::new(0.42, -3.3), Vec2::new(0.85, 0.55), 0.3);
const GROVE: Island = (Vec2::new(-1.55, -2.6), Vec2::new(0.75, 0.5), 0.24);

pub(super) fn write(meshes: &Path, maps: &Path) -> Result<(), Problem> {
    let disc = |radius: f32, z: f32| {
        surface([1, 1], |u, v| MOON + Vec3::new((2.0 * u - 1.0) * radius, (2.0 * v - 1.0) * radius, z))
    };
    let mut moon = surface([96, 1], |u, v| MOON + around(u, v * MOON_RADIUS, 0.0).xzy());
    moon.uvs[0] = Some(moon.per_vertex(
        moon.positions.iter().map(|point| (*point - MOON).xy() / (2.0 * MOON_RADIUS) + 0.5).collect::<Vec<_>>(),
    ));
    let backdrop = [
        ("moon", moon),
        ("halo", disc(3.2 * MOON_RADIUS, -0.05)),
        ("far", ridge(-5.6, 1.0, 41)),
        ("near", ridge(-4.7, 0.6, 47)),
    ];
    shapes::write_parts(&meshes.join("backdrop.obj"), &backdrop)?;
    let water = surface([140, 220], |u, v| {
        let at = Vec2::new((2.0 * u - 1.0) * (2.0 + 4.0 * v), 0.6 - 3.0 * v - 3.6 * v * v);
        Vec3::new(
            at.x,
            WATER + 0.0022 * noise(at * Vec2::new(4.0, 11.0), 51) + 0.003 * noise(at * Vec2::new(1.5, 4.0), 52),
            at.y,
        )
    });
    shapes::write_parts(&meshes.join("water.obj"), &[("water", water)])?;
    shapes::write_parts(&meshes.join("shore.obj"), &shore())?;
    let boughs = (0..7).flat_map(|tier| {
        [[0.24, 0.12], [0.1, 0.25]].map(|[radius, y]| [radius * (1.0 - tier as f32 / 7.5), y + 0.115 * tier as f32])
    });
    let pine: Vec<_> = [[0.02, -0.1], [0.02, 0.14]].into_iter().chain(boughs).chain([[0.0, 1.08]]).collect();
    shapes::write_parts(&meshes.join("pine.obj"), &[("pine", lathe(7, &pine))])?;
    shapes::write_parts(
        &meshes.join("lantern.obj"),
        &[("flame", lathe(6, &[[0.0, -1.0], [0.55, -1.0], [0.85, 0.5], [0.0, 1.0]]))],
    )?;

    shapes::write_colors(&maps.join("moon.png"), [384; 2], |uv| {
        let at = 2.0 * uv - 1.0;
        let seas = ramp(-0.15, 0.55, fractal(at * 1.5 / (1.25 - 0.25 * at.length_squared().min(1.0)), 6, 61));
        Vec3::ONE.lerp(Vec3::new(0.3, 0.42, 0.42), seas) * (0.85 + 0.1 * fractal(at * 9.0, 3, 62))
    })?;
    shapes::write_grey(&maps.join("halo.png"), [256; 2], |uv| {
        (1.0 - ramp(0.0, 1.0, (2.0 * uv - 1.0).length())).powf(1.3)
    })?;
    shapes::write_colors(&maps.join("mist.png"), [512, 64], |uv| {
        Vec3::splat(
            (0.3 + 0.7 * (1.0 - uv.y).powi(3) + 0.08 * fractal(uv * Vec2::new(30.0, 5.0), 3, 63))
                * (0.3 + 0.7 * bell(uv.x - 0.46, 0.13)),
        )
    })
}

/// A flat range of mountains that dips under the moon. Its v is the height.
fn ridge(z: f32, height: f32, seed: u64) -> TriangleMesh {
    let mut ridge = surface([360, 1], |u, v| {
        let x = 12.0 * u - 6.0;
        let peaks = 1.0 - 0.8 * noise(Vec2::new(x * 1.1, 0.3), seed).abs()
            + 0.16 * fractal(Vec2::new(x * 3.5, 0.7), 4, seed + 1);
        Vec3::new(x, WATER - 0.02 + v * height * peaks * (1.0 - 0.78 * bell(x - MOON.x, 1.0)), z)
    });
    let uvs: Vec<_> =
        ridge.positions.iter().map(|point| Vec2::new(point.x / 12.0 + 0.5, (point.y - WATER) / height)).collect();
    ridge.uvs[0] = Some(ridge.per_vertex(uvs));
    ridge
}

fn ground((center, reach, height): Island, at: Vec2) -> Vec3 {
    let rise = 1.0 - ramp(0.1, 1.0, ((at - center) / reach).length());
    Vec3::new(at.x, WATER - 0.02 + rise * (height + 0.07 * fractal(at * 4.0, 4, 71)), at.y)
}

fn boulder(top: Vec3, radius: f32, seed: u64) -> TriangleMesh {
    let mut rock = surface([22, 12], |u, v| {
        let outward = around(u, 1.0, 0.0);
        let rough = 1.0 + 0.3 * fractal(outward.xz() * 1.3 + v * 2.0, 3, seed);
        top + outward * radius * rough * (1.0 - v.powi(3)).sqrt() * (1.4 - 0.6 * v)
            + Vec3::Y * (WATER - 0.03 - top.y) * (1.0 - (v * 1.1).min(1.0))
    });
    rock.normals = None;
    rock
}

fn shore() -> Vec<(&'static str, TriangleMesh)> {
    let island = |island: Island| {
        surface([48, 32], |u, v| ground(island, island.0 + island.1 * Vec2::new(2.0 * u - 1.0, 1.0 - 2.0 * v)))
    };
    let mut parts = vec![("rock", island(TOWN)), ("rock", island(GROVE)), ("rock", boulder(PERCH, 0.24, 81))];
    for step in 0..7 {
        let t = step as f32 / 6.0;
        let top = Vec3::new(0.1 + 0.2 * (t * 3.6).sin() + 0.05 * t, WATER + 0.07 - 0.04 * t, -1.25 - 1.4 * t);
        parts.push(("rock", boulder(top, 0.075 - 0.025 * t, 82 + step)));
    }
    for (x, z, height, radius) in [
        (0.0, 0.0, 0.62, 0.065),
        (-0.17, 0.1, 0.36, 0.055),
        (0.16, 0.08, 0.44, 0.05),
        (0.3, 0.14, 0.25, 0.07),
        (-0.32, 0.12, 0.2, 0.06),
        (0.03, 0.22, 0.19, 0.085),
    ] {
        parts.extend(tower(ground(TOWN, TOWN.0 + Vec2::new(x, z)), height, radius));
    }
    for span in 0..8 {
        parts.push((
            "stone",
            placed(
                &arch(),
                Vec3::new(-0.2 - 0.235 * span as f32, WATER - 0.01, -3.35 + 0.04 * span as f32),
                0.24,
                0.17,
            ),
        ));
    }
    parts
}

/// A tower with a spire and lit windows.
fn tower(foot: Vec3, height: f32, radius: f32) -> Vec<(&'static str, TriangleMesh)> {
    let spire = [[1.0, 0.0], [1.35, 0.35], [1.35, 0.6], [0.7, 1.5], [0.25, 2.9], [0.0, 4.6]]
        .map(|[r, y]| [r * radius, height + y * radius]);
    let profile: Vec<_> = [[1.15 * radius, -0.1]].into_iter().chain(spire).collect();
    let mut parts = vec![("stone", placed(&lathe(10, &profile), foot, 1.0, 0.0))];
    let mut random = Random::new(9, height.to_bits().into());
    for floor in 0..(height / 0.085) as u32 {
        for side in (-1..=1).filter(|_| random.unit() < 0.6) {
            let at = around(
                0.1 * side as f32,
                radius * (1.0 + 0.11 * 0.085 * floor as f32 / height),
                height - 0.045 - 0.085 * floor as f32,
            );
            parts.push(("flame", shapes::ellipsoid(foot + at, Vec3::new(0.005, 0.014, 0.005), 3)));
        }
    }
    parts
}

/// One span of a bridge, one unit long and high: a wall with a round opening.
fn arch() -> TriangleMesh {
    let mut span = surface([4, 20], |u, v| {
        let (x, opening) = match (v * 20.0).round() {
            step @ 2.0..=18.0 => {
                (-0.38 * ((step - 2.0) / 16.0 * PI).cos(), 0.45 + 0.38 * ((step - 2.0) / 16.0 * PI).sin())
            }
            step => ((step - 10.0).signum() * if step == 0.0 || step == 20.0 { 0.5 } else { 0.38 }, 0.0),
        };
        let corner = (u * 4.0).round() as u32 % 4;
        Vec3::new(x, if corner < 2 { opening } else { 1.0 }, if matches!(corner, 0 | 3) { 0.15 } else { -0.15 })
    });
    span.normals = None;
    span
}

/// The place, size and turn of each pine.
pub(super) fn pines() -> impl Iterator<Item = (Vec3, f64, DQuat)> {
    (0..64).filter_map(|number| {
        let (mut random, island) = (Random::new(4, number), if number % 2 == 0 { GROVE } else { TOWN });
        let offset = random.in_cube().truncate().as_vec2() * 0.68;
        let size = random.between(0.22, 0.42) * if island == GROVE { 1.5 } else { 0.8 };
        let is_free = offset.length() < 0.7 && (island == GROVE || offset.x.abs() > 0.42);
        is_free.then(|| {
            (ground(island, island.0 + island.1 * offset), size, DQuat::from_rotation_y(random.between(0.0, 6.3)))
        })
    })
}

/// The place, size and turn of each sky lantern. They rise from the town in a widening stream.
pub(super) fn lanterns() -> impl Iterator<Item = (Vec3, f64, DQuat)> {
    (0..44).map(|number| {
        let mut random = Random::new(6, number);
        let t = random.unit() as f32;
        let stream = Vec3::new(0.6 - 1.9 * t * t, 0.0 + 0.6 * t.sqrt(), -3.2 + 1.6 * t);
        let at = stream + random.in_cube().as_vec3() * Vec3::new(0.5, 0.2, 1.0) * (0.7 + 0.5 * t);
        (at, random.between(0.005, 0.012), DQuat::from_rotation_z(random.between(-0.2, 0.2)))
    })
}
