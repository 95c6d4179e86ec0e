//! A brush stroke. It is painted in the tablet's rest pose, so it runs over the borders of shards as if they were not there.

use std::sync::Arc;

use glam::{Affine2, IVec2, UVec2, Vec2, Vec3};
use shardlight_components::data::Wrap;

use super::{Canvas, Layout, storable};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Brush {
    /// The diameter, as a share of the map's longer side.
    pub size: f32,
    /// The share of the radius that is at full strength.
    pub hardness: f32,
    /// How far one stroke takes the map toward white, or toward black when it erases.
    pub strength: f32,
    pub erase: bool,
    /// What a wash is painted with.
    pub color: Vec3,
}

impl Default for Brush {
    fn default() -> Self {
        // A new map is white, on which only an eraser shows.
        Self { size: 0.15, hardness: 0.4, strength: 1.0, erase: true, color: Vec3::new(0.9, 0.45, 0.2) }
    }
}

impl Brush {
    /// The share of full strength at `distance` radii from the middle.
    pub fn falloff(&self, distance: f32) -> f32 {
        let inward = ((1.0 - distance) / (1.0 - self.hardness).max(0.02)).clamp(0.0, 1.0);
        inward * inward * (3.0 - 2.0 * inward)
    }
}

/// A stroke in the making. Each texel takes the strongest touch that it has had, so the result does not depend on how
/// fast the pointer moved.
pub struct Stroke {
    before: Canvas,
    pub canvas: Canvas,
    strongest: Vec<f32>,
    layout: Layout,
}

impl Stroke {
    pub fn new(canvas: &Canvas, layout: Layout) -> Self {
        let [width, height] = canvas.size().map(|length| length as usize);
        Self { before: canvas.clone(), canvas: canvas.clone(), strongest: vec![0.0; width * height], layout }
    }

    /// Whether `canvas` is what this stroke has painted so far.
    pub fn made(&self, canvas: &Canvas) -> bool {
        self.canvas.rows.iter().map(Arc::as_ptr).eq(canvas.rows.iter().map(Arc::as_ptr))
    }

    /// Paints the line between two points in the tablet's coordinates.
    pub fn draw(&mut self, brush: &Brush, line: [Vec2; 2]) {
        let Layout { image_from_uv, wrap, .. } = self.layout;
        let tile =
            image_from_uv.transform_point2(line[1]).floor().clamp(Vec2::splat(-1e6), Vec2::splat(1e6)).as_ivec2();
        let around = |axis: usize| if wrap[axis] == Wrap::Clamp { 0..=0 } else { tile[axis] - 1..=tile[axis] + 1 };
        for tile in around(0).flat_map(|x| around(1).map(move |y| IVec2::new(x, y))) {
            let flip = Vec2::from([0, 1].map(|axis| f32::from(wrap[axis] == Wrap::Mirror && tile[axis] % 2 != 0)));
            let into_image = Affine2::from_scale_angle_translation(1.0 - 2.0 * flip, 0.0, flip)
                * Affine2::from_translation(-tile.as_vec2());
            self.draw_through(brush, line, into_image * image_from_uv);
        }
    }

    fn draw_through(&mut self, brush: &Brush, line: [Vec2; 2], image_from_uv: Affine2) {
        let size = UVec2::from(self.canvas.size()).as_vec2();
        let texel_from_image =
            Affine2::from_scale_angle_translation(size * Vec2::new(1.0, -1.0), 0.0, Vec2::new(-0.5, size.y - 0.5));
        // In this space the brush is a circle of radius 1. It is never thinner than a texel, or it could miss them all.
        let brush_from_uv = self.layout.shape / (0.5 * brush.size).max(1.0 / size.max_element());
        let texel_from_brush = texel_from_image * image_from_uv * Affine2::from_scale(brush_from_uv.recip());
        let (brush_from_texel, [from, to]) = (texel_from_brush.inverse(), line.map(|uv| uv * brush_from_uv));
        if !brush_from_texel.is_finite() {
            return;
        }
        let reach = texel_from_brush.matrix2.x_axis.abs() + texel_from_brush.matrix2.y_axis.abs();
        let ends = [from, to].map(|end| texel_from_brush.transform_point2(end));
        let first = (ends[0].min(ends[1]) - reach).ceil().clamp(Vec2::ZERO, size).as_uvec2();
        let past = (ends[0].max(ends[1]) + reach + 1.0).floor().clamp(Vec2::ZERO, size).as_uvec2();
        if first.x >= past.x {
            return;
        }
        let (along, goal) = (to - from, f32::from(!brush.erase));
        let share_along = along / along.length_squared().max(1e-12);
        for y in first.y as usize..past.y as usize {
            let (row, before) = (Arc::make_mut(&mut self.canvas.rows[y]), &self.before.rows[y]);
            let strongest = &mut self.strongest[y * row.len()..][..row.len()];
            for x in first.x as usize..past.x as usize {
                let offset = brush_from_texel.transform_point2(Vec2::new(x as f32, y as f32)) - from;
                let distance = offset.distance(along * offset.dot(share_along).clamp(0.0, 1.0));
                let touch = brush.strength * brush.falloff(distance);
                if touch > strongest[x] {
                    (strongest[x], row[x]) = (touch, storable(before[x] + (goal - before[x]) * touch));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(shape: Vec2, wrap: Wrap) -> Layout {
        Layout { shape, image_from_uv: Affine2::IDENTITY, wrap: [wrap; 2] }
    }

    fn erased_area(canvas: &Canvas) -> f32 {
        let [width, height] = canvas.size();
        canvas.rows.concat().iter().map(|value| 1.0 - value).sum::<f32>() / (width * height) as f32
    }

    const HARD: Brush = Brush { size: 0.2, hardness: 1.0, strength: 1.0, erase: true, color: Vec3::ONE };

    #[test]
    fn a_hard_stroke_has_the_area_of_a_capsule_on_a_tablet_of_any_shape() {
        let mut stroke = Stroke::new(&Canvas::white([300, 300]), layout(Vec2::new(1.0, 0.5), Wrap::Clamp));
        stroke.draw(&HARD, [Vec2::new(0.3, 0.5), Vec2::new(0.7, 0.5)]);
        let capsule = std::f32::consts::PI * 0.1 * 0.1 + 0.4 * 0.2;
        assert!((erased_area(&stroke.canvas) * 0.5 / capsule - 1.0).abs() < 0.02);
    }

    #[test]
    fn a_stroke_does_not_depend_on_how_it_is_divided() {
        let brush = Brush { hardness: 0.2, strength: 0.5, ..HARD };
        let painted = |steps: u8| {
            let mut stroke = Stroke::new(&Canvas::white([64, 64]), layout(Vec2::ONE, Wrap::Clamp));
            let at = |step: u8| Vec2::new(0.1, 0.2).lerp(Vec2::new(0.9, 0.7), f32::from(step) / f32::from(steps));
            (0..steps).for_each(|step| stroke.draw(&brush, [at(step), at(step + 1)]));
            stroke.canvas.rows.concat()
        };
        assert!(painted(1).iter().zip(painted(37)).all(|(whole, parts)| (whole - parts).abs() < 1e-4));
        assert!((painted(37).into_iter().fold(1.0, f32::min) - 0.5).abs() < 1e-4);
    }

    #[test]
    fn a_dab_on_the_corner_of_a_repeating_map_is_whole() {
        for (wrap, share) in [(Wrap::Repeat, 1.0), (Wrap::Mirror, 0.25), (Wrap::Clamp, 0.25)] {
            let mut stroke = Stroke::new(&Canvas::white([200, 200]), layout(Vec2::ONE, wrap));
            stroke.draw(&HARD, [Vec2::ONE; 2]);
            assert!(
                (erased_area(&stroke.canvas) / (std::f32::consts::PI * 0.01 * share) - 1.0).abs() < 0.04,
                "{wrap:?}"
            );
        }
    }
}
