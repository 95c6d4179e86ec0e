//! Finds what is near a point, among things that may move.

use glam::{Vec3, Vec3A};
use rayon::prelude::*;
use shardlight_components::data::Bounds;

/// The most items in a leaf.
const LEAF: usize = 4;

/// A full binary tree of boxes. Node 1 is the root, and the children of `n` are `2n` and `2n + 1`.
#[derive(Clone, Default)]
pub(crate) struct Tree {
    items: Vec<u32>,
    boxes: Vec<Bounds>,
}

impl Tree {
    pub fn new(count: usize, bounds: impl Fn(usize) -> Bounds + Sync) -> Self {
        /// `items` are those of `leaves`, and `start` tells where each leaf starts among all.
        fn split(items: &mut [(Vec3, u32)], [first, end]: [usize; 2], start: &(impl Fn(usize) -> usize + Sync)) {
            if end - first > 1 {
                let (middle, axis) =
                    (first.midpoint(end), Bounds::around(items.iter().map(|own| own.0)).size().max_position());
                let cut = start(middle) - start(first);
                items.select_nth_unstable_by(cut, |a, b| a.0[axis].total_cmp(&b.0[axis]));
                let (low, high) = items.split_at_mut(cut);
                if cut > 2048 {
                    rayon::join(|| split(low, [first, middle], start), || split(high, [middle, end], start));
                } else {
                    split(low, [first, middle], start);
                    split(high, [middle, end], start);
                }
            }
        }
        let leaves = count.div_ceil(LEAF).next_power_of_two();
        let mut items = Vec::from_iter((0..count).map(|item| (bounds(item).center().into(), item as u32)));
        split(&mut items, [0, leaves], &|leaf| leaf * count / leaves);
        let mut tree =
            Self { items: items.into_iter().map(|own| own.1).collect(), boxes: vec![Bounds::EMPTY; 2 * leaves] };
        tree.refit(bounds);
        tree
    }

    pub fn of_points(points: &[Vec3]) -> Self {
        Self::new(points.len(), |item| Bounds::around([points[item]]))
    }

    fn leaf(items: &[u32], leaf: usize, leaves: usize) -> &[u32] {
        &items[leaf * items.len() / leaves..(leaf + 1) * items.len() / leaves]
    }

    pub fn refit(&mut self, bounds: impl Fn(usize) -> Bounds + Sync) {
        let leaves = self.boxes.len() / 2;
        self.boxes[leaves..].par_iter_mut().with_min_len(2048).enumerate().for_each(|(leaf, own)| {
            *own = Self::leaf(&self.items, leaf, leaves)
                .iter()
                .map(|&item| bounds(item as usize))
                .fold(Bounds::EMPTY, Bounds::union)
        });
        for node in (1..leaves).rev() {
            self.boxes[node] = self.boxes[2 * node].union(self.boxes[2 * node + 1]);
        }
    }

    /// Visits the items that may be within `reach`, nearer ones first. Each visit returns the square of the reach from then on.
    pub fn search(&self, point: Vec3A, reach: f32, mut visit: impl FnMut(usize) -> f32) {
        let gap = |node: usize| {
            ((self.boxes[node].min - point).max(point - self.boxes[node].max).max(Vec3A::ZERO).length_squared(), node)
        };
        let (leaves, mut square, mut stack, mut height) =
            (self.boxes.len() / 2, reach * reach, [(0.0, 1); 40], usize::from(!self.items.is_empty()));
        while height > 0 {
            height -= 1;
            match stack[height] {
                (distance, _) if distance > square => {}
                (_, node) if node >= leaves => Self::leaf(&self.items, node - leaves, leaves)
                    .iter()
                    .for_each(|&item| square = visit(item as usize)),
                (_, node) => {
                    let (one, other) = (gap(2 * node), gap(2 * node + 1));
                    (stack[height], stack[height + 1]) = if one.0 < other.0 { (other, one) } else { (one, other) };
                    height += 2;
                }
            }
        }
    }

    /// The `N` nearest of `points` within `reach` that `counts`, each with the square of its distance, the nearest first.
    pub fn nearest<const N: usize>(
        &self,
        points: &[Vec3],
        point: Vec3,
        reach: f32,
        counts: impl Fn(usize) -> bool,
    ) -> [Option<(usize, f32)>; N] {
        let mut best = [(usize::MAX, reach * reach); N];
        self.search(point.into(), reach, |item| {
            let square = points[item].distance_squared(point);
            if let Some(place) = best.iter().position(|own| square < own.1).filter(|_| counts(item)) {
                best[place..].rotate_right(1);
                best[place] = (item, square);
            }
            best[N - 1].1
        });
        best.map(|own| (own.0 != usize::MAX).then_some(own))
    }

    /// The nearest triangle within `reach`, and the weights of its second and third corner at its nearest point.
    pub fn nearest_triangle(
        &self,
        corners: impl Fn(usize) -> [Vec3A; 3],
        point: Vec3A,
        reach: f32,
    ) -> Option<(usize, [f32; 2])> {
        let (mut best, mut least) = (None, reach * reach);
        self.search(point, reach, |triangle| {
            let [a, b, c] = corners(triangle);
            let [u, v] = nearest_on(b - a, c - a, point - a);
            let square = (a + (b - a) * u + (c - a) * v).distance_squared(point);
            if square < least {
                (best, least) = (Some((triangle, [u, v])), square);
            }
            least
        });
        best
    }
}

/// The weights of the point nearest to `point` on the triangle with the origin, `b` and `c` as its corners.
fn nearest_on(b: Vec3A, c: Vec3A, point: Vec3A) -> [f32; 2] {
    let normal = b.cross(c);
    let [u, v] = [point.cross(c), b.cross(point)].map(|own| own.dot(normal) / normal.length_squared());
    if u >= 0.0 && v >= 0.0 && u + v <= 1.0 {
        return [u, v];
    }
    let along = |from: Vec3A, edge: Vec3A| {
        let share = ((point - from).dot(edge) / edge.length_squared().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
        (share, (from + edge * share).distance_squared(point))
    };
    let [(u, first), (v, second), (w, third)] = [along(Vec3A::ZERO, b), along(Vec3A::ZERO, c), along(b, c - b)];
    match first.min(second).min(third) {
        least if least == first => [u, 0.0],
        least if least == second => [0.0, v],
        _ => [1.0 - w, w],
    }
}

#[cfg(test)]
mod tests {
    use shardlight_components::random::Random;

    use super::*;

    #[test]
    fn it_finds_what_a_loop_over_everything_finds() {
        for count in [0, 1, 3, 4, 5, 9, 17, 200] {
            let mut random = Random::new(count as u64, 0);
            let mut point = || random.in_cube().as_vec3();
            let mut triangles = Vec::from_iter((0..count).map(|_| [0; 3].map(|_| Vec3A::from(point()))));
            triangles.iter_mut().step_by(7).for_each(|own| own[2] = own[1]);
            let points = Vec::from_iter(triangles.iter().map(|own| Vec3::from(own[0])));
            let mut tree = Tree::of_points(&points);
            for from in [0; 20].map(|_| point()) {
                let mut squares = Vec::from_iter(points.iter().map(|own| own.distance_squared(from)));
                squares.sort_by(f32::total_cmp);
                let found = tree.nearest::<3>(&points, from, 9.0, |_| true);
                assert_eq!(Vec::from_iter(found.into_iter().flatten().map(|own| own.1)), squares[..count.min(3)]);
            }
            tree.refit(|item| Bounds::around(triangles[item].map(Vec3::from)));
            for from in [0; 5].map(|_| Vec3A::from(2.0 * point())) {
                let distance = |[a, b, c]: [Vec3A; 3], [u, v]: [f32; 2]| (a + (b - a) * u + (c - a) * v).distance(from);
                let lattice = || (0..=40).flat_map(|u| (0..=40 - u).map(move |v| [u as f32 / 40.0, v as f32 / 40.0]));
                let least = triangles.iter().flat_map(|own| lattice().map(|at| distance(*own, at))).reduce(f32::min);
                let found = tree
                    .nearest_triangle(|item| triangles[item], from, 9.0)
                    .map(|own| distance(triangles[own.0], own.1));
                assert_eq!(found.is_some(), least.is_some());
                assert!(found.zip(least).is_none_or(|(found, least)| (least - 0.04..least + 1e-5).contains(&found)));
            }
        }
    }
}
