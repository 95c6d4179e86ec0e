//! The surroundings: a colour, times a latitude-longitude map.
//!
//! Paths find an even sky by themselves, so only what is brighter than most of the map is aimed at (Karlík et al.
//! 2019). A texel is chosen and then a tent around it, which makes the density follow the same bilinear curve as the
//! light, even on a sun one texel wide.

use std::f32::consts::{FRAC_1_PI, PI};
use std::sync::Arc;

use glam::{Affine3A, Mat3A, Vec3, Vec3A};
use rayon::prelude::*;
use shardlight_components::data::Texture;

use super::Seen;
use crate::simd::*;

/// The share of the mean brightness that is left for paths to find.
const COMPENSATION: f32 = 0.75;

/// The entries of a table that a search passes in one step.
const STRIDE: usize = LANES;

/// Picks an index in proportion to its weight, in constant time on average, and in order, which keeps strata apart.
struct Table {
    /// The share of the total before each index, and then [`STRIDE`] ones.
    before: Vec<f32>,
    /// Where the search starts for each equal part of the unit interval.
    guide: Vec<u16>,
}

impl Table {
    /// Its guide has an entry for about `per_part` weights.
    fn new(weights: &[f64], per_part: usize) -> Self {
        let (total, mut sum) = (weights.iter().sum::<f64>(), 0.0);
        let mut before = vec![0.0];
        before.extend(weights.iter().map(|weight| {
            sum += weight;
            if total > 0.0 { (sum / total) as f32 } else { 1.0 }
        }));
        before.extend([1.0; STRIDE]);
        let parts = weights.len().div_ceil(per_part).next_power_of_two();
        let start = |part: usize| {
            before.partition_point(|&share| share <= part as f32 / parts as f32).saturating_sub(1).min(u16::MAX.into())
                as u16
        };
        Self { guide: (0..parts).map(start).collect(), before }
    }

    /// The chosen index, and its ends in the unit interval. The search begins at `index`.
    #[inline(always)]
    fn pick<S: Simd>(&self, simd: S, mut index: usize, random: f32) -> (u32, f32, f32) {
        loop {
            let next = Floats::from_slice(simd, &self.before[index + 1..][..STRIDE]);
            let passed = next.simd_le(random).to_bitmask().count_ones() as usize;
            index += passed;
            if passed < STRIDE {
                return (index as u32, self.before[index], self.before[index + 1]);
            }
        }
    }
}

/// Picks in each lane from one of some tables of the same length. Returns the index, and a position around its centre that is distributed as a tent.
#[inline(always)]
fn pick_tents<S: Simd>(random: Floats<S>, tables: &[&Table; LANES]) -> (Words<S>, Floats<S>) {
    let (mut index, mut low, mut high) = (Words::splat(random.simd, 0), random, random);
    // Each loop's reads are independent, so their waits for memory overlap.
    let mut starts = [0; LANES];
    let parts = (random * tables[0].guide.len() as f32).to_int::<Words<S>>();
    for lane in 0..LANES {
        starts[lane] = usize::from(tables[lane].guide[parts[lane] as usize]);
        prefetch(tables[lane].before.as_ptr().wrapping_add(starts[lane] + 1));
    }
    for lane in 0..LANES {
        (index[lane], low[lane], high[lane]) = tables[lane].pick(random.simd, starts[lane], random[lane]);
    }
    (index, index.cast_signed().to_float::<Floats<S>>() + 0.5 + in_tent((random - low) / (high - low)))
}

/// A colour in 64 bits: the top 21 bits of three floats that are not negative. The error is below 0.01%.
#[derive(Clone, Copy, Default)]
struct Texel(u64);

impl Texel {
    fn new(color: Vec3) -> Self {
        let [r, g, b] = color.to_array().map(|value| u64::from((value.abs().to_bits() + (1 << 9)) >> 10));
        Self(r << 42 | g << 21 | b)
    }

    /// The colours whose low and high words these are.
    #[inline(always)]
    fn colors<S: Simd>(low: Words<S>, high: Words<S>) -> Vectors<S> {
        const FLOAT: u32 = 0x7fff_fc00;
        let [r, g, b] = [high & FLOAT, ((high << 21) | (low >> 11)) & FLOAT, (low << 10) & FLOAT];
        Vectors::new(Floats::from_bits(r), Floats::from_bits(g), Floats::from_bits(b))
    }
}

/// A map, ready for sampling. Reading it mostly waits for memory, so it is kept small.
pub(super) struct Sky {
    width: usize,
    height: usize,
    texels: Vec<Texel>,
    rows: Table,
    columns: Vec<Table>,
    /// The brightness that is left for paths to find.
    floor: f32,
    /// For each row, a texel's density over the unit square, per unit of brightness above the floor.
    row_density: Vec<f32>,
    /// The integral over all directions of the brightness that is aimed at.
    sampled: f32,
}

impl Sky {
    fn color(map: &Texture, x: usize, y: usize) -> Vec3 {
        map.texel(x as u32, y as u32).truncate().clamp(Vec3::ZERO, Vec3::splat(1e20))
    }

    /// One that can be looked at, and not aimed at.
    pub fn backdrop(map: &Texture) -> Self {
        let (width, height) = (map.width() as usize, map.height() as usize);
        let row = |y: usize| (0..width).map(move |x| Texel::new(Self::color(map, x, y)));
        let (mut texels, rows) = (crate::pages::room_for(width * height), Table::new(&[1.0], 1));
        texels.resize(width * height, Texel::default());
        let fill = |(y, own): (usize, &mut [Texel])| own.iter_mut().zip(row(y)).for_each(|(own, new)| *own = new);
        texels.par_chunks_mut(width).enumerate().for_each(fill);
        Self {
            width,
            height,
            texels,
            rows,
            columns: Vec::new(),
            floor: 0.0,
            row_density: vec![0.0; height],
            sampled: 0.0,
        }
    }

    pub fn new(map: &Texture) -> Self {
        let (Self { width, height, texels, .. }, color) = (Self::backdrop(map), |x, y| Self::color(map, x, y));
        let edge = |y: usize| (std::f64::consts::PI * y as f64 / height as f64).cos();
        let solid_angle = |y: usize| (edge(y) - edge(y + 1)) * std::f64::consts::TAU / width as f64;
        let weights = |y: usize, floor: f32| -> Vec<f64> {
            (0..width).map(|x| f64::from((color(x, y).element_sum() - floor).max(0.0))).collect()
        };
        let row_sums = |floor: f32| -> Vec<f64> {
            (0..height).into_par_iter().map(|y| weights(y, floor).iter().sum::<f64>() * solid_angle(y)).collect()
        };
        let floor = COMPENSATION * row_sums(0.0).iter().sum::<f64>() as f32 / (4.0 * PI);
        let sums = row_sums(floor);
        let sampled = sums.iter().sum::<f64>();
        let row_density =
            (0..height).map(|y| (solid_angle(y) * (width * height) as f64 / sampled.max(1e-20)) as f32).collect();
        // The guides of the rows are many, and only short ones stay in the cache.
        let columns = (0..height).into_par_iter().map(|y| Table::new(&weights(y, floor), STRIDE / 2)).collect();
        Self { width, height, texels, rows: Table::new(&sums, 1), columns, floor, row_density, sampled: sampled as f32 }
    }

    /// The colours of these texels, and their brightness above the floor.
    #[inline(always)]
    fn fetch<S: Simd>(&self, indices: Words<S>) -> (Vectors<S>, Floats<S>) {
        let mut texels = [0; LANES];
        for (texel, index) in texels.iter_mut().zip(indices.as_slice()) {
            *texel = self.texels[*index as usize].0;
        }
        let [first, second]: &[[u32; LANES]; 2] = bytemuck::cast_ref(&texels);
        let (even, odd) =
            Words::load_array_ref(indices.simd, first).deinterleave(Words::load_array_ref(indices.simd, second));
        let color = if cfg!(target_endian = "little") { Texel::colors(even, odd) } else { Texel::colors(odd, even) };
        (color, (color.x + color.y + color.z - self.floor).max(0.0))
    }

    /// What lies at a position in texels.
    #[inline(always)]
    fn read<S: Simd>(&self, x: Floats<S>, y: Floats<S>, sin_polar: Floats<S>) -> Seen<S> {
        let (simd, width, height) = (x.simd, self.width as u32, self.height as u32);
        let (x, y) = (x + 0.5, y + 0.5);
        let (column, row) = (x.floor(), y.floor());
        let (across, down) = (x - column, y - row);
        let (column, row) = (column.to_int::<Words<S>>().min(width), row.to_int::<Words<S>>().min(height));
        let left = column.simd_eq(0).select(Words::splat(simd, width), column) - 1;
        let right = column.simd_eq(width).select(Words::splat(simd, 0), column);

        let (rows, mut seen) = ([row.max(1) - 1, row.min(height - 1)], Seen::nothing(simd));
        for row in rows {
            for &index in (row * width + left).as_slice() {
                prefetch(self.texels.as_ptr().wrapping_add(index as usize));
            }
        }
        for (row, mut share) in [(rows[0], 1.0 - down), (rows[1], down)] {
            let (one, other) = (self.fetch(row * width + left), self.fetch(row * width + right));
            seen.radiance = one.0.mix(other.0, across).mul_add(share, seen.radiance);
            share *= Floats::from_fn(simd, |lane| self.row_density[row[lane] as usize]);
            seen.pdf = mix(one.1, other.1, across).mul_add(share, seen.pdf);
        }
        Seen { pdf: seen.pdf / (2.0 * PI * PI * sin_polar.max(1e-7)), ..seen }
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
