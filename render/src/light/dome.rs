//! The surroundings: a colour, times a latitude-longitude map.
//!
//! Paths find an even sky by themselves, so only what is brighter than most of the map is aimed at (Karlík et al.
//! 2019). A texel is chosen and then a tent around it, which makes the density follow the same bilinear curve as the
//! light, even on a sun one texel wide.

use std::f32::consts::{FRAC_1_PI, PI};
use std::sync::Arc;

use glam::{Affine3A, Mat3A, Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;
use shardlight_components::data::Texture;

use super::{Aim, Findable};
use crate::simd::{atan2_one, sin_cos};

/// The share of the mean brightness that is left for paths to find.
const COMPENSATION: f32 = 0.75;

/// Picks an index in proportion to its weight, in constant time on average, and in order, which keeps strata apart.
struct Table {
    /// The share of the total before each index, and 1 at the end.
    before: Vec<f32>,
    /// Where the search starts for each equal part of the unit interval.
    guide: Vec<u32>,
}

impl Table {
    fn new(weights: &[f64]) -> Self {
        let (total, mut sum) = (weights.iter().sum::<f64>(), 0.0);
        let mut before = vec![0.0];
        before.extend(weights.iter().map(|weight| {
            sum += weight;
            if total > 0.0 { (sum / total) as f32 } else { 1.0 }
        }));
        let parts = weights.len().next_power_of_two();
        let start = |part: usize| before.partition_point(|&share| share <= part as f32 / parts as f32) as u32 - 1;
        Self { guide: (0..parts).map(start).collect(), before }
    }

    fn share(&self, index: usize) -> f32 {
        self.before[index + 1] - self.before[index]
    }

    /// The centre of the chosen index, plus an offset of up to 1 that is distributed as a tent.
    #[inline(always)]
    fn pick(&self, random: f32) -> (usize, f32) {
        let mut index = self.guide[(random * self.guide.len() as f32) as usize] as usize;
        while self.before[index + 1] <= random {
            index += 1;
        }
        let side = 2.0 * (random - self.before[index]) / self.share(index) - 1.0;
        (index, index as f32 + 0.5 + (1.0 - (1.0 - side.abs()).max(0.0).sqrt()).copysign(side))
    }
}

/// A map, ready for sampling.
pub(super) struct Sky {
    width: usize,
    height: usize,
    /// The colour, and the density over the unit square.
    texels: Vec<Vec4>,
    rows: Table,
    columns: Vec<Table>,
    /// The integral over all directions of the brightness that is aimed at.
    sampled: f32,
}

impl Sky {
    pub fn new(map: &Texture) -> Self {
        let (width, height) = (map.width() as usize, map.height() as usize);
        let color = |i: usize| {
            map.texel((i % width) as u32, (i / width) as u32).truncate().clamp(Vec3::ZERO, Vec3::splat(1e20))
        };
        let mut texels: Vec<_> = (0..width * height).into_par_iter().map(|i| color(i).extend(0.0)).collect();
        let edge = |y: usize| (std::f64::consts::PI * y as f64 / height as f64).cos();
        let solid_angle = |y: usize| (edge(y) - edge(y + 1)) * std::f64::consts::TAU / width as f64;
        let weights = |y: usize, floor: f32| -> Vec<f64> {
            let area = solid_angle(y);
            texels[y * width..][..width]
                .iter()
                .map(|texel| f64::from((texel.element_sum() - floor).max(0.0)) * area)
                .collect()
        };
        let row_sums =
            |floor: f32| -> Vec<f64> { (0..height).into_par_iter().map(|y| weights(y, floor).iter().sum()).collect() };
        let floor = COMPENSATION * row_sums(0.0).iter().sum::<f64>() as f32 / (4.0 * PI);
        let sums = row_sums(floor);
        let rows = Table::new(&sums);
        let columns: Vec<_> = (0..height).into_par_iter().map(|y| Table::new(&weights(y, floor))).collect();
        // Taken from the tables, the density is the true one even where their rounding has moved it.
        for (i, texel) in texels.iter_mut().enumerate() {
            texel.w = rows.share(i / width) * columns[i / width].share(i % width) * (width * height) as f32;
        }
        Self { width, height, texels, rows, columns, sampled: sums.iter().sum::<f64>() as f32 }
    }

    /// The colour at a position in texels, and the density there per solid angle.
    #[inline(always)]
    fn read(&self, x: f32, y: f32, sin_polar: f32) -> (Vec3, f32) {
        // One whole texel is added, so that truncating rounds down.
        let (x, y) = (x + 0.5, y + 0.5);
        let (column, row) = ((x as usize).min(self.width), (y as usize).min(self.height));
        let left = if column == 0 { self.width - 1 } else { column - 1 };
        let right = if column == self.width { 0 } else { column };
        let along = |row: usize| {
            self.texels[row * self.width + left].lerp(self.texels[row * self.width + right], x - column as f32)
        };
        let texel = along(row.saturating_sub(1)).lerp(along(row.min(self.height - 1)), y - row as f32);
        (texel.truncate(), texel.w / (2.0 * PI * PI * sin_polar.max(1e-7)))
    }
}

pub(super) struct Dome {
    sky: Option<Arc<Sky>>,
    color: Vec3,
    world_from_sky: Mat3A,
    sky_from_world: Mat3A,
    pub background: bool,
}

impl Dome {
    pub fn new(world_from_light: &Affine3A, sky: Option<Arc<Sky>>, color: Vec3, background: bool) -> Self {
        // Only the turn and any mirroring count.
        let linear = world_from_light.matrix3;
        let y = linear.y_axis.normalize_or(Vec3A::Y);
        let x = linear.x_axis.reject_from_normalized(y).normalize_or(y.any_orthonormal_vector());
        let world_from_sky = Mat3A::from_cols(x, y, x.cross(y) * if linear.determinant() < 0.0 { -1.0 } else { 1.0 });
        Self { sky, color, world_from_sky, sky_from_world: world_from_sky.transpose(), background }
    }

    /// About what the part that is aimed at gives a surface facing it.
    pub fn sampled_irradiance(&self) -> f32 {
        self.sky.as_ref().map_or(0.0, |sky| 0.5 * sky.sampled * self.color.element_sum() / 3.0)
    }

    #[inline(always)]
    pub fn aim(&self, random: Vec2) -> Aim {
        let Some(sky) = &self.sky else { return Aim::NONE };
        let (width, height) = (sky.width as f32, sky.height as f32);
        let (row, y) = sky.rows.pick(random.y);
        let (_, x) = sky.columns[row].pick(random.x);
        // A tent that reaches past a pole folds back, and one that reaches past the seam goes round.
        let y = height - (height - y.abs()).abs();
        let x = x + width * (f32::from(x < 0.0) - f32::from(x > width));
        let ((down, sin_polar), (sin, cos)) = (sin_cos((y / height - 0.5) * PI), sin_cos((x / width - 0.5) * PI));
        let direction = Vec3A::new(sin_polar * 2.0 * sin * cos, -down, sin_polar * (sin * sin - cos * cos));
        let (radiance, pdf) = sky.read(x, y, sin_polar);
        Aim::new((self.world_from_sky * direction).into(), f32::INFINITY, radiance * self.color, pdf, Findable::Always)
    }

    /// The radiance from `direction`, and the density of aiming there.
    #[inline(always)]
    pub fn look(&self, direction: Vec3) -> (Vec3, f32) {
        let Some(sky) = &self.sky else { return (self.color, 0.0) };
        let [x, y, z] = (self.sky_from_world * Vec3A::from(direction)).to_array();
        let sin_polar = (x * x + z * z).sqrt();
        let (u, v) = (0.5 + atan2_one(x, -z) * (0.5 * FRAC_1_PI), atan2_one(sin_polar, y) * FRAC_1_PI);
        let (radiance, pdf) = sky.read(u * sky.width as f32, v * sky.height as f32, sin_polar);
        (radiance * self.color, pdf)
    }
}
