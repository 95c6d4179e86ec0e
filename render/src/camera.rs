//! From pixels to rays: the pixel filter, the projection and a thin lens.

use glam::{Affine3A, Vec2, Vec3};
use shardlight_components::authored::Filter;

use crate::Ray;
use crate::simd::*;

/// How the rays of a lens spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spread {
    /// From the centre of the lens, through a window at distance 1.
    Perspective,
    /// In parallel, from a window around the centre.
    Orthographic,
}

/// A camera at one frame. It looks along its -Z, with Y up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lens {
    /// The number of the world that it stands in.
    pub world: usize,
    /// A rigid transform.
    pub world_from_lens: Affine3A,
    /// The projection.
    pub spread: Spread,
    /// Half the width and height of the window.
    pub half_window: Vec2,
    /// The middle of the window.
    pub shift: Vec2,
    /// At 0, everything is sharp.
    pub aperture_radius: f32,
    /// The distance along -Z that is sharp.
    pub focus_distance: f32,
}

impl Lens {
    /// A pinhole in world 0.
    pub fn new(world_from_lens: Affine3A, spread: Spread, half_window: Vec2) -> Self {
        Self {
            world: 0,
            world_from_lens,
            spread,
            half_window,
            shift: Vec2::ZERO,
            aperture_radius: 0.0,
            focus_distance: 1.0,
        }
    }

    /// The ray from the centre of the lens through a `window` position from -1 to 1, with y up. Its direction has
    /// length 1 along the axis of the lens, so that distances along it are depths.
    pub fn ray(&self, window: Vec2) -> Ray {
        let on_window = (window * self.half_window + self.shift).extend(0.0);
        let (origin, direction) = match self.spread {
            Spread::Perspective => (Vec3::ZERO, on_window - Vec3::Z),
            Spread::Orthographic => (on_window, Vec3::NEG_Z),
        };
        let place = &self.world_from_lens;
        Ray::new(self.world, place.transform_point3(origin), place.transform_vector3(direction), f32::INFINITY)
    }

    /// Origins and directions for `window` positions from -1 to 1, with y up.
    #[inline(always)]
    pub(crate) fn rays<S: Simd>(&self, window: [Floats<S>; 2], on_lens: [Floats<S>; 2]) -> [Vectors<S>; 2] {
        let simd = window[0].simd;
        let zero = splat(simd, 0.0);
        let on_window = Vectors::new(
            window[0] * self.half_window.x + self.shift.x,
            window[1] * self.half_window.y + self.shift.y,
            zero,
        );
        let forward = Vectors::new(zero, zero, zero - 1.0);
        let (center, direction) = match self.spread {
            Spread::Perspective => (Vectors::grey(zero), forward + on_window),
            Spread::Orthographic => (on_window, forward),
        };
        let shift = Vectors::new(on_lens[0], on_lens[1], zero) * splat(simd, self.aperture_radius);
        let direction = shift.mul_add(splat(simd, -1.0 / self.focus_distance), direction);
        let Affine3A { matrix3, translation } = self.world_from_lens;
        let basis = Bases::splat(simd, &matrix3);
        [basis.world(center + shift) + Vectors::splat(simd, translation.into()), basis.world(direction).normalized()]
    }

    /// The width of a pixel's beam at the lens, and how much it grows per unit of distance. The samples of a pixel
    /// already average over it, so textures are blurred over only half of that.
    pub(crate) fn beam(&self, width_in_pixels: u32) -> (f32, f32) {
        let half_pixel = self.half_window.x / width_in_pixels as f32;
        match self.spread {
            Spread::Perspective => (0.0, half_pixel),
            Spread::Orthographic => (half_pixel, 0.0),
        }
    }
}

/// An offset from the centre of a pixel, distributed as the filter, so that every sample has weight 1.
#[inline(always)]
pub(crate) fn filter_offset<S: Simd>(filter: Filter, random: [Floats<S>; 2]) -> [Floats<S>; 2] {
    let [u, v] = random;
    match filter {
        Filter::Tent => [in_tent(u), in_tent(v)],
        Filter::Gaussian => {
            // The squared radius in the disc is uniform; the bell is cut off at 3.5 standard deviations.
            let [x, y] = in_disc(random);
            let mut stretch = x.mul_add(x, y * y).max(1e-12);
            for square in stretch.as_mut_slice() {
                *square = 0.42 * (-2.0 * (-0.9978 * *square).ln_1p() / *square).sqrt();
            }
            [x * stretch, y * stretch]
        }
        _ => [u - 0.5, v - 0.5],
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_plane_sampler;

    #[test]
    fn filters_follow_their_shapes() {
        let tent = |x: f32| (1.0 - x.abs()).max(0.0);
        let bell = |r: f32| (-r * r / (2.0 * 0.42 * 0.42)).exp() / (std::f32::consts::TAU * 0.42 * 0.42 * 0.9978);
        assert_plane_sampler("box", 0.5, |u| filter_offset(Filter::Box, u), |_| 1.0);
        assert_plane_sampler("tent", 1.0, |u| filter_offset(Filter::Tent, u), |p| tent(p.x) * tent(p.y));
        let gaussian = |p: Vec2| if p.length() < 1.4694 { bell(p.length()) } else { 0.0 };
        assert_plane_sampler("gaussian", 1.5, |u| filter_offset(Filter::Gaussian, u), gaussian);
    }

    #[test]
    fn the_lens_is_sampled_evenly() {
        assert_plane_sampler("disc", 1.0, in_disc, |p| f32::from(p.length() < 1.0) / std::f32::consts::PI);
    }
}
