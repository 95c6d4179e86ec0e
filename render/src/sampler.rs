//! Owen-scrambled Sobol points, in shuffled pairs of dimensions (Burley 2020).
//!
//! A number depends only on the pixel's key, the sample's index and what it is drawn for, so it does not matter which
//! thread draws it, or how many samples follow.

use crate::simd::*;

/// What a pair of numbers is drawn for. Each bounce has its own set of these.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Pixel,
    Lens,
    Direction,
    /// The lobe, and Russian roulette.
    Lobe,
    LightChoice,
    DistantLight,
    LocalLight,
    ShadowRoulette,
    Subsurface,
    /// For a path's nth meeting with a shard.
    Teleport,
    Haze,
    /// The moment within the shutter.
    Time,
    /// Four pairs for each bounce, for the rays that measure shadows.
    Feeler,
}

impl Purpose {
    #[inline(always)]
    fn salt(self, round: u32) -> u32 {
        hash(round * 16 + self as u32 + 1)
    }
}

/// Wellons' `lowbias32`.
#[inline(always)]
pub(crate) fn hash(x: u32) -> u32 {
    let x = (x ^ (x >> 16)).wrapping_mul(0x7feb_352d);
    let x = (x ^ (x >> 15)).wrapping_mul(0x846c_a68b);
    x ^ (x >> 16)
}

/// The top bits of `bits` as a number in `[0, 1)`.
#[inline(always)]
pub(crate) fn unit(bits: u32) -> f32 {
    (bits >> 8) as f32 / 16_777_216.0
}

/// The key of the pixel at `x`, `y`.
pub(crate) fn pixel_key(x: u32, y: u32, seed: u64) -> u32 {
    hash(hash(x | y << 16) ^ hash(seed as u32 ^ hash((seed >> 32) as u32 ^ 0x68bc_21eb)))
}

#[inline(always)]
fn rehash<S: Simd>(x: Words<S>) -> Words<S> {
    let x = (x ^ (x >> 16)) * 0x7feb_352d;
    x ^ (x >> 15)
}

/// Flips each bit by a hash of the bits below it: an Owen scramble of a bit-reversed number (Vegdahl's constants).
#[inline(always)]
fn scramble<S: Simd>(x: Words<S>, seed: Words<S>) -> Words<S> {
    let x = ((x ^ (x * 0x3d20_adea)) + seed) * ((seed >> 16) | 1);
    let x = x ^ (x * 0x0552_6c56);
    x ^ (x * 0x53a2_2864)
}

/// The samples of sixteen paths.
#[derive(Clone, Copy)]
pub(crate) struct Sampler<S: Simd> {
    key: Words<S>,
    reversed_index: Words<S>,
}

impl<S: Simd> Sampler<S> {
    #[inline(always)]
    pub fn new(key: Words<S>, index: Words<S>) -> Self {
        Self { key, reversed_index: index.reverse_bits() }
    }

    /// In these `lanes`, the sampler of one of `count` tries, which is a power of two.
    #[inline(always)]
    pub fn attempt(&self, lanes: Mask<S>, number: u32, count: u32) -> Self {
        let finer = (self.reversed_index >> count.ilog2()) | number.reverse_bits();
        Self { key: self.key, reversed_index: lanes.select(finer, self.reversed_index) }
    }

    /// Two numbers in `[0, 1)`, stratified together over the samples of a pixel.
    #[inline(always)]
    pub fn pair(&self, purpose: Purpose, round: u32) -> [Floats<S>; 2] {
        let seed = rehash(rehash(self.key ^ purpose.salt(round)));
        let index = scramble(self.reversed_index, seed).reverse_bits();
        // Sobol's second matrix is Pascal's triangle modulo 2, which factors into five shifts.
        let mut second = index;
        for (shift, mask) in [(1, 0x5555_5555), (2, 0x3333_3333), (4, 0x0f0f_0f0f), (8, 0x00ff_00ff), (16, 0xffff)] {
            second ^= (second >> shift) & mask;
        }
        let seed = rehash(seed ^ 0x9e37_79b9);
        [units(scramble(index, seed)), units(scramble(second, rehash(seed ^ 0x85eb_ca6b)))]
    }
}

#[inline(always)]
fn units<S: Simd>(reversed: Words<S>) -> Floats<S> {
    (reversed.reverse_bits() >> 8).cast_signed().to_float::<Floats<S>>() * (1.0 / 16_777_216.0)
}

/// One stratified number for one path.
#[inline(always)]
pub(crate) fn single(key: u32, index: u32, purpose: Purpose, round: u32) -> f32 {
    let scrambled = |x: u32, seed: u32| {
        let x = (x ^ x.wrapping_mul(0x3d20_adea)).wrapping_add(seed).wrapping_mul((seed >> 16) | 1);
        let x = x ^ x.wrapping_mul(0x0552_6c56);
        (x ^ x.wrapping_mul(0x53a2_2864)).reverse_bits()
    };
    let seed = hash(key ^ purpose.salt(round));
    unit(scrambled(scrambled(index.reverse_bits(), seed), hash(seed)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_chi_square;

    fn pair(key: u32, index: u32, purpose: Purpose) -> [f32; 2] {
        Sampler::new(Words::splat(portable(), key), Words::splat(portable(), index)).pair(purpose, 3).map(|all| all[0])
    }

    #[test]
    fn every_elementary_interval_holds_one_point() {
        for key in (0..20).map(hash) {
            for x_bits in 0..=6 {
                let cell = |[x, y]: [f32; 2]| ((x * (1 << x_bits) as f32) as u32, (y * (64 >> x_bits) as f32) as u32);
                // The second block of 64 must be as good as the first, so that a render can be continued.
                for block in [0..64, 64..128] {
                    let cells: std::collections::HashSet<_> =
                        block.map(|i| cell(pair(key, i, Purpose::Lens))).collect();
                    assert_eq!(cells.len(), 64);
                }
            }
            let mut cells: Vec<_> = (0..64).map(|i| (single(key, i, Purpose::Teleport, 0) * 64.0) as u32).collect();
            cells.sort_unstable();
            assert_eq!(cells, (0..64).collect::<Vec<_>>());
        }
    }

    #[test]
    fn the_tries_of_all_samples_are_stratified_together() {
        let (simd, mut cells) = (portable(), std::collections::HashSet::new());
        let sampler = Sampler::new(Words::splat(simd, 7), Words::from_fn(simd, |lane| lane as u32));
        for number in 0..4 {
            let [x, y] = sampler.attempt(Mask::splat(simd, true), number, 4).pair(Purpose::DistantLight, 1);
            cells.extend((0..LANES).map(|lane| ((x[lane] * 8.0) as u32, (y[lane] * 8.0) as u32)));
        }
        assert_eq!(cells.len(), 64);
    }

    #[test]
    fn pairs_are_uniform_and_independent_across_pixels() {
        let mut counts = vec![0.0; 4096];
        for pixel in 0..65536 {
            let key = pixel_key(pixel % 256, pixel / 256, 7);
            let numbers = [pair(key, 5, Purpose::Pixel), pair(key, 5, Purpose::Direction)];
            counts[numbers.as_flattened().iter().fold(0, |cell, x| cell * 8 + (x * 8.0) as usize)] += 1.0;
        }
        assert_chi_square("sobol", &counts, &[16.0; 4096]);
    }
}
