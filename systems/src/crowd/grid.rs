//! Finds the points near a point on the ground.

use glam::{IVec2, Vec2};

/// Points in square cells, which are hashed so that they may lie anywhere.
pub(super) struct Grid {
    reach: f32,
    /// Where each bucket starts in `entries`, and then where the last ends.
    starts: Vec<u32>,
    entries: Vec<(IVec2, Vec2, u32)>,
}

impl Grid {
    /// For finding those of `points` that are within `reach`.
    pub fn new(points: impl Iterator<Item = (usize, Vec2)>, reach: f32) -> Self {
        let mut grid = Self { reach: reach.max(1e-9), starts: Vec::new(), entries: Vec::new() };
        let listed = Vec::from_iter(points.map(|(index, point)| (grid.cell(point), point, index as u32)));
        grid.starts = vec![0; listed.len().next_power_of_two() + 1];
        let buckets = Vec::from_iter(listed.iter().map(|own| grid.bucket(own.0)));
        buckets.iter().for_each(|&bucket| grid.starts[bucket] += 1);
        (1..grid.starts.len()).for_each(|bucket| grid.starts[bucket] += grid.starts[bucket - 1]);
        grid.entries = listed.clone();
        for (entry, bucket) in listed.into_iter().zip(buckets).rev() {
            grid.starts[bucket] -= 1;
            grid.entries[grid.starts[bucket] as usize] = entry;
        }
        grid
    }

    fn cell(&self, point: Vec2) -> IVec2 {
        (point / self.reach).floor().as_ivec2()
    }

    fn bucket(&self, cell: IVec2) -> usize {
        (cell.x.wrapping_add(cell.y.wrapping_mul(0x2545_f491)) as u32 as usize) & (self.starts.len() - 2)
    }

    /// Calls `visit` with the index and the squared distance of each point within reach of `point`.
    pub fn near(&self, point: Vec2, mut visit: impl FnMut(usize, f32)) {
        for step in 0..9 {
            let cell = self.cell(point).wrapping_add(IVec2::new(step % 3 - 1, step / 3 - 1));
            let bucket = self.bucket(cell);
            for &(own, other, index) in &self.entries[self.starts[bucket] as usize..self.starts[bucket + 1] as usize] {
                let square = other.distance_squared(point);
                if own == cell && square <= self.reach * self.reach {
                    visit(index as usize, square);
                }
            }
        }
    }
}
