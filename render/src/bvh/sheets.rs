//! A first pass over sixteen rays at a time: a world's few simplest triangles, and its outermost boxes.
//!
//! Floors, walls and backdrops are large, so most rays test them whatever hierarchy they are in, and a test of sixteen
//! rays costs little more than one. Rays that then enter no box never start a traversal.

use glam::Vec3;
use shardlight_components::data::Bounds;

use super::{Hit, Link};
use crate::Ray;
use crate::simd::*;

/// Beyond this many triangles, a hierarchy is faster.
pub(crate) const MAX_SHEETS: usize = 32;

#[derive(Clone)]
struct Sheet {
    /// Indices of the shared corners.
    corners: [u8; 3],
    first: Vec3,
    normal: Vec3,
    /// Its number among the world's own triangles.
    triangle: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Sheets {
    sheets: Vec<Sheet>,
    corners: Vec<Vec3>,
    /// Together they hold all that is left in the hierarchy. Each has the link to its part.
    pub(super) boxes: Vec<(Bounds, u32)>,
}

/// Where each corner lies across and up from each ray of a pass.
#[repr(align(64))]
pub(super) struct Projections([[[f32; LANES]; 2]; 3 * MAX_SHEETS]);

impl Projections {
    pub const UNUSED: Self = Self([[[0.0; LANES]; 2]; _]);
}

/// The rays of one pass, and the closest hit of each so far.
pub(super) struct Pass<S: Simd> {
    origin: Vectors<S>,
    direction: Vectors<S>,
    pub world: Words<S>,
    pub reach: Floats<S>,
    triangle: Words<S>,
    weights: [Floats<S>; 3],
}

impl Sheets {
    pub fn new(triangles: impl IntoIterator<Item = (u32, [Vec3; 3])>) -> Self {
        let mut all = Self::default();
        for (triangle, points) in triangles {
            let [a, b, c] = points.map(Vec3::as_dvec3);
            let Some(normal) = super::triangle_bounds(points).and((b - a).cross(c - a).try_normalize()) else {
                continue;
            };
            let corners = points.map(|point| {
                all.corners.iter().position(|own| *own == point).unwrap_or_else(|| {
                    all.corners.push(point);
                    all.corners.len() - 1
                }) as u8
            });
            all.sheets.push(Sheet { corners, first: points[0], normal: normal.as_vec3(), triangle });
        }
        all
    }

    pub(super) fn is_empty(&self) -> bool {
        self.sheets.is_empty()
    }

    pub(super) fn bounds(&self) -> Bounds {
        Bounds::around(self.corners.iter().copied())
    }
}

impl<S: Simd> Pass<S> {
    #[inline(always)]
    pub fn new(simd: S, rays: &[Ray; LANES]) -> Self {
        let [ox, oy, oz, reach, dx, dy, dz, world] = half_columns(simd, bytemuck::cast_ref(rays));
        let (origin, direction) = (Vectors::new(ox, oy, oz), Vectors::new(dx, dy, dz));
        Self {
            origin,
            direction,
            world: world.to_bits(),
            reach,
            triangle: Words::splat(simd, u32::MAX),
            weights: [splat(simd, 1.0); 3],
        }
    }

    /// The watertight test of `kernels::triangles`, with each ray's choice of axes folded into two vectors.
    #[inline(always)]
    pub fn meet<const ANY: bool>(&mut self, simd: S, world: &Sheets, lanes: Mask<S>, seen: &mut Projections) {
        let (Vectors { x, y, z }, zero, one) = (self.direction, splat(simd, 0.0), splat(simd, 1.0));
        let along_x = x.abs().simd_ge(y.abs().max(z.abs()));
        let along_y = !along_x & y.abs().simd_ge(z.abs());
        let slope = self.direction * (-1.0 / along_x.select(x, along_y.select(y, z)));
        let across = Vectors::new(slope.y, one, zero)
            .or(along_x, Vectors::new(zero, slope.z, one).or(along_y, Vectors::new(one, zero, slope.x)));
        let up = Vectors::new(slope.z, zero, one)
            .or(along_x, Vectors::new(one, slope.x, zero).or(along_y, Vectors::new(zero, one, slope.y)));
        for (corner, [x, y]) in world.corners.iter().zip(&mut seen.0) {
            let corner = Vectors::splat(simd, *corner) - self.origin;
            corner.dot(across).store_array(x);
            corner.dot(up).store_array(y);
        }
        let mut reach = only(lanes, self.reach);
        for sheet in &world.sheets {
            let (normal, first) = (Vectors::splat(simd, sheet.normal), Vectors::splat(simd, sheet.first) - self.origin);
            let distance = first.dot(normal) / self.direction.dot(normal);
            let within = distance.simd_gt(0.0) & distance.simd_lt(reach);
            // Shadow rays end before the walls around them.
            if ANY && !within.any_true() {
                continue;
            }
            let (mut x, mut y) = ([zero; 3], [zero; 3]);
            for i in 0..3 {
                let [across, up] = &seen.0[usize::from(sheet.corners[i])];
                (x[i], y[i]) = (Floats::load_array_ref(simd, across), Floats::load_array_ref(simd, up));
            }
            let [a, b, c] = [x[1] * y[2] - y[1] * x[2], x[2] * y[0] - y[2] * x[0], x[0] * y[1] - y[0] * x[1]];
            let inside = a.min(b).min(c).simd_ge(0.0) ^ a.max(b).max(c).simd_le(0.0);
            let hit = inside & within;
            reach = hit.select(if ANY { zero } else { distance }, reach);
            self.triangle = hit.select(Words::splat(simd, sheet.triangle), self.triangle);
            if !ANY {
                self.weights =
                    [hit.select(a, self.weights[0]), hit.select(b, self.weights[1]), hit.select(c, self.weights[2])];
            }
        }
        self.reach = lanes.select(reach, self.reach);
    }

    /// Where the traversal of each ray begins: at the only box that it may enter within its reach, at `root`, or nowhere.
    #[inline(always)]
    pub fn first_links(&self, simd: S, world: &Sheets, root: u32) -> Words<S> {
        let mut inverse = [self.direction.x, self.direction.y, self.direction.z];
        for axis in &mut inverse {
            *axis = 1.0 / axis.abs().max(1e-18).copysign(*axis);
        }
        let (inverse, mut any) = (Vectors::new(inverse[0], inverse[1], inverse[2]), Mask::splat(simd, false));
        let mut links = Words::splat(simd, Link::NOTHING);
        for &(bounds, link) in &world.boxes {
            let low = (Vectors::splat(simd, bounds.min.into()) - self.origin) * inverse;
            let high = (Vectors::splat(simd, bounds.max.into()) - self.origin) * inverse;
            let near = low.x.min(high.x).max(low.y.min(high.y)).max(low.z.min(high.z).max(0.0));
            let far = low.x.max(high.x).min(low.y.max(high.y)).min(low.z.max(high.z).min(self.reach));
            let enters = near.simd_le(far * (1.0 + 16.0 * f32::EPSILON));
            links = enters.select(any.select(Words::splat(simd, root), Words::splat(simd, link)), links);
            any |= enters;
        }
        links
    }

    #[inline(always)]
    pub fn has_hit(&self) -> Mask<S> {
        self.triangle.simd_ne(u32::MAX)
    }

    /// Writes what has been found. With `ANY`, that is only the triangle.
    #[inline(always)]
    pub fn write<const ANY: bool>(&self, hits: &mut [Hit]) {
        let scale = 1.0 / (self.weights[0] + self.weights[1] + self.weights[2]);
        let fronts = quadruples([
            self.reach,
            self.weights[1] * scale,
            self.weights[2] * scale,
            Floats::from_bits(self.triangle),
        ]);
        for (lane, hit) in hits.iter_mut().enumerate().take(LANES) {
            if ANY {
                (hit.triangle, hit.level) = (self.triangle[lane], 0);
            } else {
                let [distance, second, third, triangle] = fronts[lane];
                (hit.distance, hit.weights, hit.triangle, hit.level) =
                    (distance, [second, third], triangle.to_bits(), 0);
            }
        }
    }
}
