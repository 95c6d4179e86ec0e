//! Where a tablet's shards lie on its map, and the fade from the tablet's edge.

use glam::{Affine2, DVec3, UVec2, Vec2};
use shardlight_components::data::Wrap;
use shardlight_systems::editing::Tablet;

use super::Canvas;

/// The cells along the longer side of the grid on which distances are measured.
const GRID: f32 = 512.0;

/// Cracks of up to twice this many cells count as closed.
const CRACK: f32 = 4.0;

/// How a map lies on a tablet, whose own coordinates run from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    /// The tablet's width and height, the longer of which is 1.
    pub shape: Vec2,
    pub image_from_uv: Affine2,
    pub wrap: [Wrap; 2],
}

impl Layout {
    pub fn of(tablet: &Tablet) -> Self {
        let rest_from_uv = tablet.pieces.first().map(|piece| piece.uv_from_rest.inverse()).unwrap_or_default();
        let size = glam::DVec2::new(rest_from_uv.x_axis.length(), rest_from_uv.y_axis.length());
        let shape = Some((size / size.max_element()).as_vec2()).filter(|shape| shape.is_finite()).unwrap_or(Vec2::ONE);
        let image = tablet.map.as_ref().map(|(_, image)| (image.image_from_uv, image.wrap));
        let (image_from_uv, wrap) = image.unwrap_or((Affine2::IDENTITY, [Wrap::Clamp; 2]));
        Self { shape: shape.max(Vec2::splat(1e-3)), image_from_uv, wrap }
    }
}

/// For each cell of a grid, row by row, the number of the piece that covers its centre, from 1. It is 0 where none does.
pub fn piece_numbers(tablet: &Tablet, size: UVec2, cell_from_uv: Affine2) -> Vec<u32> {
    let mut numbers = vec![0; (size.x * size.y) as usize];
    for (number, piece) in (1..).zip(&tablet.pieces) {
        let place = |point: &DVec3| {
            cell_from_uv.transform_point2(piece.uv_from_rest.transform_point3(*point).truncate().as_vec2()) - 0.5
        };
        let mut points = piece.rest.iter().map(place);
        for mesh in &piece.meshes {
            let own: Vec<_> = points.by_ref().take(mesh.positions.len()).collect();
            for triangle in mesh.triangles.iter() {
                if let [Some(&a), Some(&b), Some(&c)] = triangle.map(|vertex| own.get(vertex as usize)) {
                    fill_triangle([a, b, c], size, |cell| numbers[cell] = number);
                }
            }
        }
    }
    numbers
}

fn fill_triangle(corners: [Vec2; 3], size: UVec2, mut fill: impl FnMut(usize)) {
    let [a, b, c] = corners;
    let within = |low: f32, high: f32, size: u32| low.ceil().max(0.0) as u32..((high + 1.0).floor() as u32).min(size);
    for y in within(a.y.min(b.y).min(c.y), a.y.max(b.y).max(c.y), size.y) {
        let crossing = |(from, to): (Vec2, Vec2)| {
            let share = (y as f32 - from.y) / (to.y - from.y);
            (0.0..=1.0).contains(&share).then_some(from.x + (to.x - from.x) * share)
        };
        let crossings = [(a, b), (b, c), (c, a)].into_iter().filter_map(crossing);
        let (left, right) = crossings.fold((f32::MAX, f32::MIN), |(left, right), x| (left.min(x), right.max(x)));
        within(left, right, size.x).for_each(|x| fill((y * size.x + x) as usize));
    }
}

/// `canvas`, faded to black at the outline of the assembled tablet over `width` of the tablet's shorter side.
pub fn faded_from_edge(canvas: &Canvas, tablet: &Tablet, width: f32) -> Canvas {
    let (layout, margin) = (Layout::of(tablet), CRACK + 2.0);
    let cell_from_uv = Affine2::from_scale_angle_translation(layout.shape * GRID, 0.0, Vec2::splat(margin));
    let size = (layout.shape * GRID + 2.0 * margin).ceil().as_uvec2();
    let covered = piece_numbers(tablet, size, cell_from_uv);
    // Growing the shards and measuring from outside them closes the cracks.
    let to_shard = distances(covered.iter().map(|number| *number > 0), size);
    let inward = distances(to_shard.iter().map(|distance| *distance > CRACK), size);

    let cell_from_image = cell_from_uv * layout.image_from_uv.inverse();
    canvas.changed(|at, value| {
        let cell = (cell_from_image.transform_point2(at) - 0.5).max(Vec2::ZERO).min(size.as_vec2() - 1.001);
        let (first, share) = (cell.y as usize * size.x as usize + cell.x as usize, cell.fract());
        let across = |first: usize| inward[first] + (inward[first + 1] - inward[first]) * share.x;
        let distance = across(first) * (1.0 - share.y) + across(first + size.x as usize) * share.y - CRACK - 0.5;
        let rise = (distance / (width * layout.shape.min_element() * GRID).max(1e-3)).clamp(0.0, 1.0);
        value * rise * rise * (3.0 - 2.0 * rise)
    })
}

/// The exact distance from each cell to the nearest marked one (Felzenszwalb and Huttenlocher 2012).
fn distances(marked: impl Iterator<Item = bool>, size: UVec2) -> Vec<f32> {
    let (width, height) = (size.x as usize, size.y as usize);
    let far = f64::from(size.length_squared());
    let mut squares: Vec<_> = marked.map(|marked| if marked { 0.0 } else { far }).collect();
    let lines = (0..height).map(|y| (y * width, 1, width)).chain((0..width).map(|x| (x, width, height)));
    // The lower envelope of the parabolas that stand on a line: the place, height and start of each.
    let mut envelope: Vec<[f64; 3]> = Vec::new();
    for (first, stride, count) in lines {
        envelope.clear();
        for i in 0..count {
            let (at, own, mut start) = (i as f64, squares[first + i * stride], f64::MIN);
            while let Some(&[other_at, other, other_start]) = envelope.last() {
                start = (own + at * at - other - other_at * other_at) / (2.0 * (at - other_at));
                if start > other_start {
                    break;
                }
                envelope.pop();
            }
            envelope.push([at, own, start]);
        }
        for i in (0..count).rev() {
            while envelope.pop_if(|[.., start]| *start > i as f64).is_some() {}
            let [at, own, _] = envelope[envelope.len() - 1];
            squares[first + i * stride] = own + (i as f64 - at).powi(2);
        }
    }
    squares.into_iter().map(|square| square.sqrt() as f32).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn distances_are_those_of_a_plain_search(marks in prop::collection::vec((0..17u32, 0..11u32), 1..12)) {
            let cells = || (0..17 * 11).map(|cell| (cell % 17, cell / 17));
            let found = distances(cells().map(|cell| marks.contains(&cell)), UVec2::new(17, 11));
            for (cell, found) in cells().zip(found) {
                let to = |mark: &(u32, u32)| UVec2::from(*mark).as_vec2().distance(UVec2::from(cell).as_vec2());
                prop_assert!((found - marks.iter().map(to).fold(f32::MAX, f32::min)).abs() < 1e-4);
            }
        }
    }
}
