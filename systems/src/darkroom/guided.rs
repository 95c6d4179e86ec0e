//! The built-in denoiser: an edge-avoiding à-trous filter that is steered by variance (after Schied et al. 2017).
//!
//! Two pixels trade light with the same weight both ways, and each keeps what it does not trade. So a firefly is spread
//! out and not removed.

use glam::Vec3;
use rayon::prelude::*;
use shardlight_components::data::luminance;
use shardlight_render::Guides;

use super::Called;

const LEVELS: usize = 5;
const KERNEL: [f32; 5] = [0.12, 0.24, 0.28, 0.24, 0.12];

/// The squared differences at which a weight has fallen to 1/e: of normals, of albedos, and of light in its variances.
/// The last narrows as the steps widen, since distant pixels more often differ by more than noise.
const NORMAL_SPREAD: f32 = 0.08;
const ALBEDO_SPREAD: f32 = 0.05;
const LIGHT_SPREAD: f32 = 8.0;

/// A pixel that is this many times brighter than its surroundings, and mostly noise, trades with all of them.
const FIREFLY: f32 = 3.0;

/// Keeps the light of a black surface finite when its albedo is divided out.
const LEAST_ALBEDO: f32 = 0.03;

/// The pixels around one, `step` apart, each with its share of the kernel.
fn around(
    [width, height]: [usize; 2],
    index: usize,
    step: usize,
    kernel: &[f32],
) -> impl Iterator<Item = (usize, f32)> {
    let along = move |at: usize, length: usize| {
        let taps = kernel
            .iter()
            .enumerate()
            .map(move |(tap, share)| ((at + tap * step).wrapping_sub(kernel.len() / 2 * step), *share));
        taps.filter(move |own| own.0 < length)
    };
    along(index / width, height)
        .flat_map(move |(y, down)| along(index % width, width).map(move |(x, across)| (y * width + x, down * across)))
}

/// Filters all `images` with the weights of the first, so that sums of them hold.
pub(crate) fn filter(size: [usize; 2], guides: &Guides, images: &mut [Vec<Vec3>], called: Called) {
    let (count, floor) = (images.len(), |index: usize| guides.albedo[index] + LEAST_ALBEDO);
    let pixels = || (0..size[0] * size[1]).into_par_iter().with_min_len(1024);
    let mut light: Vec<_> = (0..size[0] * size[1] * count)
        .into_par_iter()
        .map(|at| images[at % count][at / count] / floor(at / count))
        .collect();
    let mut variance: Vec<_> = pixels().map(|index| guides.variance[index] / luminance(floor(index)).powi(2)).collect();
    let mut next = light.clone();
    for step in (0..LEVELS).map(|level| 1 << level).take_while(|_| !called()) {
        let brightness: Vec<_> = pixels().map(|index| luminance(light[index * count])).collect();
        let blurred =
            |index| around(size, index, 1, &[0.25, 0.5, 0.25]).map(|(other, share)| variance[other] * share).sum();
        let spread: Vec<f32> = pixels().map(blurred).collect();
        let is_firefly = |index: usize| {
            let (sum, shares) = around(size, index, step, &KERNEL)
                .fold((0.0, 0.0), |(sum, shares), own| (sum + brightness[own.0] * own.1, shares + own.1));
            brightness[index] * shares > FIREFLY * sum
        };
        let fireflies: Vec<_> =
            pixels().map(|own| 6.0 * variance[own] > brightness[own].powi(2) && is_firefly(own)).collect();
        // Colours are compared, so that none bleeds into another of the same brightness. The variance is of one channel.
        let tolerance = 3.0 * LIGHT_SPREAD / (step as f32).sqrt();
        let trade = |(index, out): (usize, &mut [Vec3])| {
            let (own, mut kept, mut gained) = (&light[index * count..][..count], 1.0, 0.0);
            out.fill(Vec3::ZERO);
            for (other, share) in around(size, index, step, &KERNEL).filter(|own| own.0 != index) {
                let unlike = guides.normal[index].distance_squared(guides.normal[other]) / NORMAL_SPREAD
                    + guides.albedo[index].distance_squared(guides.albedo[other]) / ALBEDO_SPREAD
                    + own[0].distance_squared(light[other * count])
                        / (tolerance * (spread[index] + spread[other]) + 1e-20);
                let unlike = if fireflies[index] || fireflies[other] { 0.0 } else { unlike };
                if unlike < 8.0 {
                    let weight = share * (-unlike).exp();
                    out.iter_mut().zip(&light[other * count..]).for_each(|(sum, theirs)| *sum += theirs * weight);
                    (kept, gained) = (kept - weight, gained + weight * weight * variance[other]);
                }
            }
            out.iter_mut().zip(own).for_each(|(sum, own)| *sum += own * kept);
            gained + kept * kept * variance[index]
        };
        variance = next.par_chunks_mut(count).with_min_len(256).enumerate().map(trade).collect();
        std::mem::swap(&mut light, &mut next);
    }
    for (number, image) in images.iter_mut().enumerate() {
        *image = pixels().map(|index| light[index * count + number] * floor(index)).collect();
    }
}
