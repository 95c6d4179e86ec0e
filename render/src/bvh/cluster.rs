//! Groups boxes into a wide tree by the binned surface area heuristic (Wald 2007), in parallel.
//!
//! The tree depends only on the boxes, never on the thread count.

use std::ops::Range;

use glam::{Vec3A, Vec4};
use rayon::prelude::*;
use shardlight_components::data::Bounds;

const BINS: usize = 32;

/// Work on fewer items than this is not worth sharing.
const PARALLEL: usize = 4096;

/// Below this depth splits halve the count, so that no input can make the tree arbitrarily deep.
const MAX_FREE_DEPTH: usize = 20;

/// A box with a number.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    min: Vec4,
    max: Vec4,
}

impl Item {
    /// The number rides in the spare lanes, as two ordinary floats.
    pub fn new(bounds: Bounds, id: u32) -> Self {
        Self { min: bounds.min.extend((id >> 16) as f32), max: bounds.max.extend((id & 0xffff) as f32) }
    }

    pub fn id(&self) -> u32 {
        (self.min.w as u32) << 16 | self.max.w as u32
    }

    #[inline]
    pub fn bounds(&self) -> Bounds {
        Bounds { min: Vec3A::from_vec4(self.min), max: Vec3A::from_vec4(self.max) }
    }

    /// Twice the centre.
    #[inline]
    fn key(&self) -> Vec3A {
        Vec3A::from_vec4(self.min + self.max)
    }
}

/// A subtree. One without children is an end.
pub(crate) struct Cluster {
    pub bounds: Bounds,
    /// Where its items lie after the build has reordered them.
    pub items: Range<usize>,
    pub children: Vec<Cluster>,
    /// The clusters in it that are no ends.
    pub inner_count: usize,
}

#[inline]
pub(crate) fn half_area(bounds: Bounds) -> f32 {
    let size = bounds.size();
    size.dot(glam::Vec3Swizzles::yzx(size))
}

/// Reorders `items` into a tree with at most `width` children per cluster and `end_size` items per end, which is a
/// power of two. The items of an end are tested together, so the heuristic counts ends, not items.
pub(crate) fn build(items: &mut [Item], width: usize, end_size: usize) -> Option<Cluster> {
    (!items.is_empty()).then(|| Part::measure(items, 0).grow(Shape { width, end_size }, 0))
}

#[derive(Clone, Copy)]
struct Shape {
    width: usize,
    end_size: usize,
}

struct Part<'a> {
    items: &'a mut [Item],
    start: usize,
    bounds: Bounds,
    keys: Bounds,
}

impl<'a> Part<'a> {
    fn measure(items: &'a mut [Item], start: usize) -> Self {
        let grown =
            |(bounds, keys): (Bounds, Bounds), item: &Item| (bounds.union(item.bounds()), keys.including(item.key()));
        let (bounds, keys) = items.iter().fold((Bounds::EMPTY, Bounds::EMPTY), grown);
        Self { items, start, bounds, keys }
    }

    fn grow(self, shape: Shape, depth: usize) -> Cluster {
        let (bounds, items) = (self.bounds, self.start..self.start + self.items.len());
        if items.len() <= shape.end_size {
            return Cluster { bounds, items, children: Vec::new(), inner_count: 0 };
        }
        let free = depth < MAX_FREE_DEPTH;
        let urgency = |part: &Part| if free { half_area(part.bounds) } else { part.items.len() as f32 };
        let mut parts = Vec::with_capacity(shape.width);
        parts.push(self);
        while parts.len() < shape.width {
            let open = (0..parts.len()).filter(|&i| parts[i].items.len() > shape.end_size);
            let Some(largest) = open.max_by(|&a, &b| urgency(&parts[a]).total_cmp(&urgency(&parts[b]))) else { break };
            let halves = parts.swap_remove(largest).split(shape.end_size, free);
            parts.extend(halves);
        }
        // Shadow rays try the last child first, and are most likely stopped among large items.
        let promise = |part: &Part| half_area(part.bounds) / (part.items.len() as f32).sqrt();
        parts.sort_unstable_by(|a, b| promise(a).total_cmp(&promise(b)));
        let grow = |part: Part| part.grow(shape, depth + 1);
        let children: Vec<_> = match items.len() > PARALLEL {
            true => parts.into_par_iter().with_max_len(1).map(grow).collect(),
            false => parts.into_iter().map(grow).collect(),
        };
        Cluster {
            bounds,
            items,
            inner_count: 1 + children.iter().map(|child| child.inner_count).sum::<usize>(),
            children,
        }
    }

    fn split(self, end_size: usize, free: bool) -> [Self; 2] {
        let count = self.items.len();
        let best = match count {
            _ if !free => None,
            0..=64 => self.best_plane::<8>(end_size),
            65..=512 => self.best_plane::<16>(end_size),
            _ => self.best_plane::<BINS>(end_size),
        };
        let middle = match best {
            Some((grid, axis, bin)) => {
                let first = Vec3A::splat(Grid::SHIFT + bin as f32);
                partition(self.items, |item| grid.shifted_bins(item).cmplt(first).bitmask() >> axis & 1 == 1)
            }
            None => {
                let axis = self.keys.size().max_position();
                self.items.select_nth_unstable_by(count / 2, |a, b| a.key()[axis].total_cmp(&b.key()[axis]));
                count / 2
            }
        };
        let (low, high) = self.items.split_at_mut(middle);
        match count > 4 * PARALLEL {
            true => rayon::join(|| Self::measure(low, self.start), || Self::measure(high, self.start + middle)).into(),
            false => [Self::measure(low, self.start), Self::measure(high, self.start + middle)],
        }
    }

    /// The axis and the first bin beyond the cheapest plane that leaves items on both sides.
    fn best_plane<const N: usize>(&self, end_size: usize) -> Option<(Grid, usize, usize)> {
        let grid = Grid::over(self.keys, N);
        let bins = match self.items.len() > 4 * PARALLEL {
            true => self.items.par_chunks(2 * PARALLEL).map(|chunk| Bins::of(chunk, grid)).reduce_with(Bins::merged)?,
            false => Bins::<N>::of(self.items, grid),
        };
        let (spare, shift) = (end_size as u32 - 1, end_size.ilog2());
        let cost = |(bounds, count): (Bounds, u32)| half_area(bounds) * ((count + spare) >> shift) as f32;
        let mut best = (f32::INFINITY, None);
        for (axis, bins) in bins.0.iter().enumerate() {
            let (mut above, mut sum) = ([0.0; N], (Bounds::EMPTY, 0));
            for bin in (1..N).rev() {
                sum = (sum.0.union(bins[bin].0), sum.1 + bins[bin].1);
                above[bin] = cost(sum);
            }
            sum = (Bounds::EMPTY, 0);
            for bin in 1..N {
                sum = (sum.0.union(bins[bin - 1].0), sum.1 + bins[bin - 1].1);
                let total = cost(sum) + above[bin];
                if total < best.0 && sum.1 > 0 && (sum.1 as usize) < self.items.len() {
                    best = (total, Some((grid, axis, bin)));
                }
            }
        }
        best.1
    }
}

/// Moves the items that `is_low` to the front, without a branch on each, and counts them.
fn partition(items: &mut [Item], is_low: impl Fn(&Item) -> bool) -> usize {
    let mut low = 0;
    for index in 0..items.len() {
        let moves = is_low(&items[index]);
        items.swap(index, low);
        low += usize::from(moves);
    }
    low
}

#[derive(Clone, Copy)]
struct Grid {
    origin: Vec3A,
    scale: Vec3A,
}

impl Grid {
    /// Adding this rounds a number and leaves it in the low bits, which is far cheaper than a checked conversion.
    const SHIFT: f32 = 8_388_608.0 * 1.5;

    fn over(keys: Bounds, bins: usize) -> Self {
        Self { origin: keys.min, scale: bins as f32 * 0.9999 / keys.size().max(Vec3A::splat(1e-30)) }
    }

    #[inline]
    fn shifted_bins(&self, item: &Item) -> Vec3A {
        (item.key() - self.origin) * self.scale - 0.4999 + Self::SHIFT
    }
}

/// The bounds and count of each bin on each axis.
struct Bins<const N: usize>([[(Bounds, u32); N]; 3]);

impl<const N: usize> Bins<N> {
    fn of(items: &[Item], grid: Grid) -> Self {
        let mut all = [[(Bounds::EMPTY, 0); N]; 3];
        for item in items {
            for (bins, bin) in all.iter_mut().zip(grid.shifted_bins(item).to_array()) {
                let (bounds, count) = &mut bins[bin.to_bits() as usize % N];
                (*bounds, *count) = (bounds.union(item.bounds()), *count + 1);
            }
        }
        Self(all)
    }

    fn merged(mut self, other: Self) -> Self {
        for (own, other) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            *own = (own.0.union(other.0), own.1 + other.1);
        }
        self
    }
}
