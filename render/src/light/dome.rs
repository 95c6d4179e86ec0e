//! The surroundings: a colour, times a latitude-longitude map.
//!
//! Paths find an even sky by themselves, so only what is brighter than most of the map is aimed at (Karlík et al.
//! 2019). A texel is chosen and then a tent around it, which makes the density follow the same bilinear curve as the
//! light, even on a sun one texel wide.

use std::f32::consts::{FRAC_1_PI, PI};
use std::sync::Arc;

use glam::{Affine3A, Mat3A, Vec3, Vec3A, Vec4};
use rayon::prelude::*;
use shardlight_components::data::Texture;

use super::Seen;
use crate::simd::*;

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

    #[inline(always)]
    fn guide_for(&self, random: f32) -> &u32 {
        &self.guide[(random * self.guide.len() as f32) as u32 as usize]
    }

    /// The chosen index, and its ends in the unit interval. The search begins at `start`.
    #[inline(always)]
    fn pick(&self, start: usize, random: f32) -> (u32, f32, f32) {
        // One step is too common and too hard to foresee for a branch.
        let mut index = start + usize::from(self.before[start + 1] <= random);
        while self.before[index + 1] <= random {
            index += 1;
        }
        (index as u32, self.before[index], self.before[index + 1])
    }
}

/// Picks from one table in each lane. Returns the index, and a position around its centre that is distributed as a tent.
#[inline(always)]
fn pick_tents<S: Simd>(random: Floats<S>, tables: &[&Table; LANES]) -> (Words<S>, Floats<S>) {
    let (mut index, mut low, mut high) = (Words::splat(random.simd, 0), random, random);
    // Each loop's reads are independent, so their waits for memory overlap.
    let guides: [&u32; LANES] = std::array::from_fn(|lane| tables[lane].guide_for(random[lane]));
    let starts = guides.map(|guide| *guide as usize);
    for (table, start) in tables.iter().zip(starts) {
        prefetch(table.before.as_ptr().wrapping_add(start + 1));
    }
    for lane in 0..LANES {
        (index[lane], low[lane], high[lane]) = tables[lane].pick(starts[lane], random[lane]);
    }
    (index, index.cast_signed().to_float::<Floats<S>>() + 0.5 + in_tent((random - low) / (high - low)))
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

    /// What lies at a position in texels.
    #[inline(always)]
    fn read<S: Simd>(&self, x: Floats<S>, y: Floats<S>, sin_polar: Floats<S>) -> Seen<S> {
        let (simd, width, height) = (x.simd, self.width as u32, self.height as u32);
        // One whole texel is added, so that truncating rounds down.
        let (x, y) = (x + 0.5, y + 0.5);
        let (column, row) = (x.floor(), y.floor());
        let (across, down) = (x - column, y - row);
        let (column, row) = (column.to_int::<Words<S>>().min(width), row.to_int::<Words<S>>().min(height));
        let left = column.simd_eq(0).select(Words::splat(simd, width), column) - 1;
        let right = column.simd_eq(width).select(Words::splat(simd, 0), column);
        let (top, bottom) = ((row.max(1) - 1) * width, row.min(height - 1) * width);
        let corners = [top + left, top + right, bottom + left, bottom + right];

        for index in corners[0].as_slice().iter().chain(corners[2].as_slice()) {
            prefetch(self.texels.as_ptr().wrapping_add(*index as usize));
        }
        let mut texels = [Vec4::ZERO; LANES];
        for (lane, texel) in texels.iter_mut().enumerate() {
            let corner = |which: usize| self.texels[corners[which][lane] as usize];
            *texel = corner(0).lerp(corner(1), across[lane]).lerp(corner(2).lerp(corner(3), across[lane]), down[lane]);
        }
        let [r, g, b, density] = channels(simd, &texels);
        Seen { radiance: Vectors::new(r, g, b), pdf: density / (2.0 * PI * PI * sin_polar.max(1e-7)) }
    }
}

pub(super) struct Dome {
    sky: Option<Arc<Sky>>,
    color: Vec3,
    world_from_sky: Mat3A,
    pub background: bool,
}

impl Dome {
    pub fn new(world_from_light: &Affine3A, sky: Option<Arc<Sky>>, color: Vec3, background: bool) -> Self {
        // Only the turn and any mirroring count.
        let linear = world_from_light.matrix3;
        let y = linear.y_axis.normalize_or(Vec3A::Y);
        let x = linear.x_axis.reject_from_normalized(y).normalize_or(y.any_orthonormal_vector());
        let world_from_sky = Mat3A::from_cols(x, y, x.cross(y) * if linear.determinant() < 0.0 { -1.0 } else { 1.0 });
        Self { sky, color, world_from_sky, background }
    }

    /// About what the part that is aimed at gives a surface facing it.
    pub fn sampled_irradiance(&self) -> f32 {
        self.sky.as_ref().map_or(0.0, |sky| 0.5 * sky.sampled * self.color.element_sum() / 3.0)
    }

    #[inline(always)]
    fn tinted<S: Simd>(&self, seen: Seen<S>) -> Seen<S> {
        Seen { radiance: seen.radiance * Vectors::splat(seen.pdf.simd, self.color), ..seen }
    }

    #[inline(always)]
    pub fn aim<S: Simd>(&self, simd: S, random: [Floats<S>; 2]) -> (Vectors<S>, Seen<S>) {
        let Some(sky) = &self.sky else { return (Vectors::splat(simd, Vec3::Z), Seen::nothing(simd)) };
        let (width, height, mut tables) = (sky.width as f32, sky.height as f32, [&sky.rows; LANES]);
        let (rows, y) = pick_tents(random[1], &tables);
        for (lane, table) in tables.iter_mut().enumerate() {
            *table = &sky.columns[rows[lane] as usize];
        }
        let (_, x) = pick_tents(random[0], &tables);
        // A tent that reaches past a pole folds back, and one that reaches past the seam goes round.
        let (x, y) = (x - (x * (1.0 / width)).floor() * width, height - (height - y.abs()).abs());
        let ((down, sin_polar), (sin, cos)) =
            (sin_cos((y * (1.0 / height) - 0.5) * PI), sin_cos((x * (1.0 / width) - 0.5) * PI));
        let direction = Vectors::new(sin_polar * 2.0 * sin * cos, -down, sin_polar * (sin * sin - cos * cos));
        (Bases::splat(simd, &self.world_from_sky).world(direction), self.tinted(sky.read(x, y, sin_polar)))
    }

    #[inline(always)]
    pub fn look<S: Simd>(&self, simd: S, direction: Vectors<S>) -> Seen<S> {
        let Some(sky) = &self.sky else {
            return Seen { radiance: Vectors::splat(simd, self.color), pdf: splat(simd, 0.0) };
        };
        let Vectors { x, y, z } = Bases::splat(simd, &self.world_from_sky).local(direction);
        let sin_polar = x.mul_add(x, z * z).sqrt();
        let (u, v) = (atan2(x, -z).mul_add(0.5 * FRAC_1_PI, 0.5), atan2(sin_polar, y) * FRAC_1_PI);
        self.tinted(sky.read(u * sky.width as f32, v * sky.height as f32, sin_polar))
    }
}
