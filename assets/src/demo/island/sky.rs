//! The sun, and a sky with heaped clouds.

use std::f32::consts::{PI, TAU};
use std::path::Path;

use glam::{Mat4, Quat, Vec2, Vec3};
use indexmap::IndexMap;
use serde::Serialize;
use shardlight_components::random::Random;

use super::element::{stored, write_json};
use crate::Problem;
use crate::demo::noise::{mix, ramp, tiling};
use crate::demo::shapes::{texels, write_colors};

const TO_SUN: Vec3 = Vec3::new(-0.62, 0.7, 0.36);

/// The side of the table of the clouds' heights, and the layers in which a ray looks for them.
const SIDE: u32 = 1024;
const LAYERS: u32 = 40;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase", rename_all_fields = "camelCase")]
enum Light {
    Quad { translation_matrix: [f32; 16], color: [f32; 4], exposure: f32, width: f32, height: f32 },
    Dome { color: [f32; 4], exposure: f32, map: String, envmap_camera: String },
}

struct Clouds(Vec<f32>);

impl Clouds {
    fn new() -> Self {
        let puffs = |uv: Vec2| {
            (1..6)
                .map(|octave| {
                    (tiling(uv * (9 << octave) as f32, 9 << octave, octave).abs() - 0.25) / 1.9f32.powi(octave as i32)
                })
                .sum::<f32>()
        };
        Self(texels([SIDE; 2], |uv| tiling(uv * 9.0, 9, 7) + 0.4 * tiling(uv * 3.0, 3, 8) + 1.1 * puffs(uv) - 0.42))
    }

    fn top(&self, at: Vec2) -> f32 {
        let (cell, within) = (at.floor().as_ivec2(), at - at.floor());
        let own = |x: i32, y: i32| self.0[((cell.y + y) as u32 % SIDE * SIDE + (cell.x + x) as u32 % SIDE) as usize];
        mix(mix(own(0, 0), own(1, 0), within.x), mix(own(0, 1), own(1, 1), within.x), within.y)
    }

    /// Two more views of the table from different sides make its heaps billow.
    fn density(&self, at: Vec2, height: f32) -> f32 {
        let heap = self.top(at) - 0.75 * height * height - 0.12 * ramp(0.12, 0.0, height);
        let billows =
            |way: Vec2| self.top(Vec2::new(at.dot(way) * 7.0, height * 110.0 + at.dot(way.perp()) * 3.0)) + 0.4;
        if heap < -0.4 { heap } else { heap + 0.13 * (billows(Vec2::X) + billows(Vec2::new(-0.6, 0.8))) }
    }

    /// `uv` is as the layout has it, with v upward.
    fn color(&self, uv: Vec2) -> Vec3 {
        let (up, way) = (((uv.y - 0.5) * PI).sin().max(0.0), Vec2::from_angle(uv.x * TAU - 115f32.to_radians()));
        let haze = Vec3::new(0.56, 0.73, 0.88);
        let clear = haze
            .lerp(Vec3::new(0.2, 0.46, 0.85), ramp(-0.06, 0.17, up))
            .lerp(Vec3::new(0.07, 0.24, 0.68), ramp(0.05, 0.6, up));
        let (mut color, mut open) = (Vec3::ZERO, 1.0);
        let start = Random::new(uv.x.to_bits().into(), uv.y.to_bits().into()).unit() as f32;
        for height in (0..LAYERS).map(|layer| (layer as f32 + start) / LAYERS as f32).filter(|_| up > 0.0) {
            let at = way * (1.0 - up * up).sqrt() / (up + 0.12) * (120.0 + 42.0 * height);
            let density = self.density(at, height) - 0.45 * ramp(0.12, 0.4, up);
            if density > 0.0 {
                let (cover, shade) = (
                    0.7 * ramp(0.0, 0.12, density),
                    self.density(at + 2.5 * Vec2::new(TO_SUN.x, TO_SUN.z), height + 0.1),
                );
                let lit = ramp(0.38, -0.1, shade) * (0.45 + 0.55 * ramp(0.0, 0.2, height));
                color += Vec3::new(0.52, 0.63, 0.8).lerp(Vec3::new(1.0, 0.99, 0.97), lit) * cover * open;
                open *= 1.0 - cover;
            }
        }
        clear.lerp(color + clear * open, ramp(0.0, 0.09, up))
    }
}

pub(super) fn write(root: &Path) -> Result<(), Problem> {
    let (clouds, [map, visible]) = (Clouds::new(), ["textures/sky.png", "textures/skyVisible.png"]);
    write_colors(&root.join(map), [1024, 512], |uv| clouds.color(uv))?;
    write_colors(&root.join(visible), [4096, 2048], |uv| clouds.color(uv))?;
    let place =
        Mat4::from_rotation_translation(Quat::from_rotation_arc(Vec3::Z, TO_SUN.normalize()), TO_SUN.normalize() * 3e5);
    let color = stored([1.0, 0.9, 0.74]).extend(1.0).into();
    let lights = [
        (
            "sun",
            Light::Quad { translation_matrix: place.to_cols_array(), color, exposure: 12.5, width: 8e3, height: 8e3 },
        ),
        (
            "sky",
            Light::Dome {
                color: [1.0; 4],
                exposure: 0.0,
                map: format!("island/{map}"),
                envmap_camera: format!("island/{visible}"),
            },
        ),
    ];
    write_json(&root.join("json/lights/lights.json"), &IndexMap::from(lights))
}
