//! Meshes of quads, as the layout has them.

use std::f32::consts::TAU;

use glam::{Affine3A, Vec2, Vec3};
use rayon::prelude::*;

#[derive(Clone, Default)]
pub(super) struct Quads {
    pub positions: Vec<Vec3>,
    pub corners: Vec<[u32; 4]>,
}

impl Quads {
    fn woven([across, along]: [u32; 2], is_closed: bool, point: impl Fn(Vec2) -> Vec3 + Sync) -> Self {
        let (row, size) = (across + u32::from(!is_closed), Vec2::new(across as f32, along as f32));
        let position = |index: u32| point(Vec2::new((index % row) as f32, (index / row) as f32) / size);
        let quad = |index: u32| {
            let (first, own, next) = (index / across * row, index % across, (index % across + 1) % row);
            [own, next, next + row, own + row].map(|corner| first + corner)
        };
        let positions = (0..row * (along + 1)).into_par_iter().with_min_len(256).map(position).collect();
        Self { positions, corners: (0..across * along).map(quad).collect() }
    }

    /// The surface through `point` for both coordinates from 0 to 1. Its faces go row by row.
    pub fn grid(size: [u32; 2], point: impl Fn(Vec2) -> Vec3 + Sync) -> Self {
        Self::woven(size, false, point)
    }

    /// A round tube along `path`, which gives a point and a radius.
    pub fn tube(size: [u32; 2], path: impl Fn(f32) -> (Vec3, f32) + Sync) -> Self {
        let across = (path(1.0).0 - path(0.0).0).normalize().any_orthonormal_vector();
        Self::woven(size, true, |Vec2 { x: turn, y: along }| {
            let ((center, radius), ahead) = (path(along), (path(along + 1e-2).0 - path(along - 1e-2).0).normalize());
            let (side, Vec2 { x, y }) = (across.reject_from(ahead).normalize(), Vec2::from_angle(turn * TAU));
            center + (side * x + ahead.cross(side) * y) * radius
        })
    }

    /// A lump that is open underneath, whose `point` is given for each direction from its middle.
    pub fn lump(side: u32, point: impl Fn(Vec3) -> Vec3 + Sync) -> Self {
        Self::grid([side; 2], |uv| {
            let square = uv * 2.0 - 1.0;
            let disc = square * (1.0 - 0.5 * Vec2::new(square.y, square.x).powf(2.0)).map(f32::sqrt);
            let ((sin, cos), level) = ((2.2 * disc.length()).sin_cos(), disc.normalize_or_zero());
            point(Vec3::new(level.x * sin, cos, -level.y * sin))
        })
    }

    pub fn placed(mut self, place: Affine3A) -> Self {
        self.positions.iter_mut().for_each(|own| *own = place.transform_point3(*own));
        self
    }

    pub fn normals(&self) -> Vec<Vec3> {
        let mut sums = vec![Vec3::ZERO; self.positions.len()];
        for quad in &self.corners {
            let [a, b, c, d] = quad.map(|corner| self.positions[corner as usize]);
            let normal = (c - a).cross(d - b).normalize_or_zero();
            quad.iter().for_each(|&corner| sums[corner as usize] += normal);
        }
        sums.into_iter().map(|own| own.normalize_or(Vec3::Y)).collect()
    }
}

impl FromIterator<Self> for Quads {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let mut whole = Self::default();
        for part in parts {
            whole
                .corners
                .extend(part.corners.iter().map(|quad| quad.map(|corner| corner + whole.positions.len() as u32)));
            whole.positions.extend(part.positions);
        }
        whole
    }
}
