//! A hair type at one frame, and where the hairs of a fur have their roots.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

use std::sync::Arc;

use glam::Vec3;

use super::{MeshPoint, Texture, Textured, TriangleMesh};
use crate::authored::HairModel;
use crate::random::Random;

/// A point on one of several meshes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Follicle {
    pub mesh: u32,
    pub triangle: u32,
    pub weights: [f32; 2],
}

impl Follicle {
    #[inline]
    pub fn on<'a>(&self, meshes: &'a [Arc<TriangleMesh>]) -> MeshPoint<'a> {
        MeshPoint {
            mesh: &meshes[self.mesh as usize],
            triangle: self.triangle as usize,
            weights: self.weights,
            spread: 0.0,
        }
    }
}

/// What the hairs of a fur have beyond other curves.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pelt {
    /// Half the width at each point.
    pub radii: Arc<[f32]>,
    pub skin: Vec<Arc<TriangleMesh>>,
    pub follicles: Arc<[Follicle]>,
    /// For each hair, the skin's normal times how far it rises from that.
    pub rises: Arc<[Vec3]>,
}

/// One strand, as a [`Ramp`] needs it.
#[derive(Clone, Copy)]
pub struct Root<'a> {
    pub number: u32,
    pub point: MeshPoint<'a>,
}

/// An [`Along`](crate::authored::Along). A number is a grey.
#[derive(Clone, Debug, PartialEq)]
pub struct Ramp {
    /// Each with its place.
    pub points: Vec<(f32, Textured<Vec3>)>,
    pub is_color: bool,
    pub jitter: f32,
    pub vary: f32,
    pub palette: Option<Arc<Texture>>,
    /// Keeps its random numbers from those of other ramps.
    pub salt: u64,
    pub range: [f32; 2],
}

/// The Catmull-Rom spline at `along` through `count` points, whose places need not be even.
pub fn spline(along: f32, count: usize, place: impl Fn(usize) -> f32, value: impl Fn(usize) -> Vec3) -> Vec3 {
    let next = (0..count).take_while(|&index| place(index) <= along).count();
    if next == 0 || next == count {
        return value(next.saturating_sub(1));
    }
    let around = [next.saturating_sub(2), next - 1, next, (next + 1).min(count - 1)];
    let ([a, b, c, d], [before, from, to, after]) = (around.map(value), around.map(place));
    let (t, slopes) = ((along - from) / (to - from), [(c - a) / (to - before), (d - b) / (after - from)]);
    let [out, into] = slopes.map(|own| own * (to - from));
    b + (out + (3.0 * (c - b) - 2.0 * out - into + (2.0 * (b - c) + out + into) * t) * t) * t
}

impl Ramp {
    /// The value, if it is the same everywhere.
    #[inline]
    pub fn constant(&self) -> Option<Vec3> {
        match &self.points[..] {
            [(_, Textured { factor, map: None })] if self.jitter + self.vary == 0.0 && self.palette.is_none() => {
                Some(*factor)
            }
            _ => None,
        }
    }

    #[inline]
    pub fn at(&self, along: f32, root: &Root) -> Vec3 {
        self.constant().unwrap_or_else(|| self.varied(along, root))
    }

    fn varied(&self, along: f32, root: &Root) -> Vec3 {
        let lots = |index: usize| Random::new(self.salt.wrapping_add(index as u64), root.number.into());
        let point = |index: usize| {
            let Textured { factor, map } = &self.points[index].1;
            let read =
                map.as_ref().map(|map| (map.read(&root.point), map.channel as usize)).filter(|own| own.0.is_finite());
            let image =
                read.map_or(Vec3::ONE, |(all, one)| if self.is_color { all.truncate() } else { Vec3::splat(all[one]) });
            let [added, scaled, _] = lots(index + 1).in_cube().as_vec3().to_array();
            *factor * image * (1.0 + self.vary * scaled) + self.jitter * added
        };
        let picked = self.palette.as_ref().map_or(Vec3::ONE, |image| {
            let bits = lots(0).bits();
            let pixel = image.texel(bits as u32 % image.width(), (bits >> 32) as u32 % image.height());
            if self.is_color { pixel.truncate() } else { Vec3::splat(pixel.x) }
        });
        let value = picked * spline(along, self.points.len(), |index| self.points[index].0, point);
        value.max(Vec3::splat(self.range[0])).min(Vec3::splat(self.range[1]))
    }
}

/// A highlight or the backlight.
#[derive(Clone, Debug, PartialEq)]
pub struct Gleam {
    pub color: Ramp,
    pub exponent: Ramp,
    pub breadth: Ramp,
}

/// The values of a [`HairType`](crate::authored::HairType).
#[derive(Clone, Debug, PartialEq)]
pub struct Hair {
    pub model: HairModel,
    pub diffuse: Ramp,
    pub thickness: Ramp,
    pub opacity: Ramp,
    pub edge_fade: Ramp,
    pub ambient: Ramp,
    pub color_shift: Ramp,
    pub kambert: Ramp,
    /// The two highlights, and the backlight.
    pub gleams: [Gleam; 3],
    pub shifts: [Ramp; 2],
    pub reflection: Option<Ramp>,
    pub diffuse_reflection: Option<Ramp>,
    /// Along the strand, and round it.
    pub roughness: [Ramp; 2],
    pub tilt: Ramp,
    pub extras: [Ramp; 2],
    /// The density and the depth.
    pub self_shadow: Option<[f32; 2]>,
}

impl Hair {
    pub fn has_cutout(&self) -> bool {
        self.opacity.constant() != Some(Vec3::ONE) || self.edge_fade.constant() != Some(Vec3::ZERO)
    }

    /// One of its colours, after `color_shift`.
    #[inline]
    pub fn color(&self, ramp: &Ramp, along: f32, root: &Root) -> Vec3 {
        ramp.constant().unwrap_or_else(|| ramp.varied(along + self.color_shift.at(along, root).x, root))
    }
}
