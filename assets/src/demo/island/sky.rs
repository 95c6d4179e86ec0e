//! The sun, and a sky with heaped clouds.

use std::f32::consts::{PI, TAU};
use std::path::Path;

use glam::{Mat4, Quat, Vec2, Vec3};
use indexmap::IndexMap;
use serde::Serialize;

use super::element::{stored, write_json};
use crate::Problem;
use crate::demo::noise::{mix, ramp, tiling};
use crate::demo::shapes::{texels, write_colors};

const TO_SUN: Vec3 = Vec3::new(-0.62, 0.7, 0.36);

/// The side of the table of the clouds' heights, and the layers in which a ray looks for them.
const SIDE: u32 = 1024;
const LAYERS: u32 = 28;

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

    /// `uv` is as the layout has it, with v upward.
    fn color(&self, uv: Vec2) -> Vec3 {
        let (up, way) = (((uv.y - 0.5) * PI).sin().max(0.0), Vec2::from_angle(uv.x * TAU - 115f32.to_radians()));
        let haze = Vec3::new(0.56, 0.73, 0.88);
        let clear = haze
            .lerp(Vec3::new(0.2, 0.46, 0.85), ramp(-0.06, 0.17, up))
            .lerp(Vec3::new(0.07, 0.24, 0.68), ramp(0.05, 0.6, up));
        let (mut color, mut open) = (Vec3::ZERO, 1.0);
        for height in (0..LAYERS).map(|layer| layer as f32 / LAYERS as f32).filter(|_| up > 0.0) {
            let at = way * (1.0 - up * up).sqrt() / (up + 0.1) * (75.0 + 50.0 * height);
            let cover = 0.6 * ramp(0.0, 0.16, self.top(at) - 0.8 * height.powf(1.3));
            if cover > 0.0 {
                let shade = self.top(at + 7.0 * Vec2::new(TO_SUN.x, TO_SUN.z)) - 0.8 * height;
                let lit = ramp(0.3, -0.12, shade) * (0.35 + 0.65 * ramp(0.0, 0.15, height));
                color += Vec3::new(0.5, 0.59, 0.74).lerp(Vec3::new(1.0, 0.98, 0.95), lit) * cover * open;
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
            Light::Quad { translation_matrix: place.to_cols_array(), color, exposure: 12.6, width: 8e3, height: 8e3 },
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
