//! The viewport's own camera, which turns about a point as on a turntable, and the way between the world and the screen.

use egui::{Pos2, Rect};
use glam::{DAffine3, DMat3, DQuat, DVec2, DVec3, Vec2};
use shardlight_components::data::Bounds;
use shardlight_render::{Lens, Ray, Spread};

/// Radians for each point that the pointer moves.
const TURN_RATE: f64 = 0.007;

/// An orthographic view starts this many times further back, so that it does not cut into what is near.
const ORTHOGRAPHIC_SETBACK: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Orbit {
    pub target: DVec3,
    pub distance: f64,
    pub rotation: DQuat,
    /// Half the width of the view at distance 1.
    pub half_width: f64,
    pub is_orthographic: bool,
}

impl Default for Orbit {
    fn default() -> Self {
        let rotation = DQuat::from_rotation_y(0.5) * DQuat::from_rotation_x(-0.35);
        Self { target: DVec3::ZERO, distance: 8.0, rotation, half_width: 0.45, is_orthographic: false }
    }
}

impl Orbit {
    /// The view of `lens`, about the point at `distance` in front of it.
    pub fn of_lens(lens: &Lens, distance: f64) -> Self {
        let (place, is_orthographic) = (lens.world_from_lens.as_daffine3(), lens.spread == Spread::Orthographic);
        Self {
            target: place.transform_point3(DVec3::NEG_Z * distance),
            distance,
            rotation: DQuat::from_mat3(&place.matrix3).normalize(),
            half_width: f64::from(lens.half_window.x) / if is_orthographic { distance } else { 1.0 },
            is_orthographic,
        }
    }

    pub fn eye(&self) -> DVec3 {
        self.target + self.rotation * DVec3::Z * self.distance
    }

    pub fn lens(&self, size: egui::Vec2) -> Lens {
        let (spread, back, half_width) = match self.is_orthographic {
            true => (Spread::Orthographic, ORTHOGRAPHIC_SETBACK, self.half_width * self.distance),
            false => (Spread::Perspective, 1.0, self.half_width),
        };
        let place = DAffine3::from_rotation_translation(self.rotation, self.target.lerp(self.eye(), back));
        Lens::new(place.as_affine3a(), spread, Vec2::new(1.0, size.y / size.x) * half_width as f32)
    }

    pub fn turn(&mut self, drag: egui::Vec2) {
        let [across, down] = [drag.x, drag.y].map(|length| -f64::from(length) * TURN_RATE);
        self.rotation = (DQuat::from_rotation_y(across) * self.rotation * DQuat::from_rotation_x(down)).normalize();
    }

    /// What lies at the target's distance follows the pointer across a view of `width` points.
    pub fn pan(&mut self, drag: egui::Vec2, width: f32) {
        let per_point = 2.0 * self.half_width * self.distance / f64::from(width);
        self.target += self.rotation * DVec3::new(-f64::from(drag.x), f64::from(drag.y), 0.0) * per_point;
    }

    pub fn zoom(&mut self, factor: f32) {
        self.distance = (self.distance / f64::from(factor)).clamp(1e-5, 1e9);
    }

    /// Looks at the target from the side that `back` points to.
    pub fn look_from(&mut self, back: DVec3) {
        let right = DVec3::Y.cross(back).normalize_or(DVec3::X);
        self.rotation = DQuat::from_mat3(&DMat3::from_cols(right, back.cross(right), back));
    }

    /// Shows all of `bounds` in a view of `size`. A single point is only turned toward.
    pub fn frame(&mut self, bounds: Bounds, size: egui::Vec2) {
        if bounds.is_empty() {
            return;
        }
        let (extent, half_window) =
            (bounds.size().as_dvec3(), DVec2::new(1.0, f64::from(size.y / size.x)) * self.half_width);
        let needed = |corner: i32| {
            let seen = self.rotation.inverse()
                * (DVec3::from([0, 1, 2].map(|axis| f64::from(corner >> axis & 1) - 0.5)) * extent);
            seen.z + 1.15 * (seen.truncate().abs() / half_window).max_element()
        };
        self.target = bounds.center().as_dvec3();
        self.distance =
            Some((0..8).map(needed).fold(0.0, f64::max)).filter(|needed| *needed > 1e-5).unwrap_or(self.distance);
    }
}

/// A lens, and the part of the screen that its picture fills.
#[derive(Clone, Copy)]
pub struct Screen {
    pub lens: Lens,
    pub rect: Rect,
}

impl Screen {
    pub fn ray(&self, at: Pos2) -> Ray {
        let window = (at - self.rect.center()) / self.rect.size();
        self.lens.ray(Vec2::new(2.0 * window.x, -2.0 * window.y))
    }

    /// The origin and the unit direction of [`Self::ray`], without the rounding that distance from the origin brings.
    pub fn line(&self, at: Pos2) -> [DVec3; 2] {
        let (place, mut centered) = (self.lens.world_from_lens.as_daffine3(), *self);
        centered.lens.world_from_lens = glam::Affine3A::IDENTITY;
        let [origin, ahead] = [0.0, 1.0].map(|distance| centered.ray(at).at(distance).as_dvec3());
        [place.transform_point3(origin), place.transform_vector3(ahead - origin).normalize()]
    }

    /// The unit vectors to the right, upward and toward the viewer.
    pub fn axes(&self) -> DMat3 {
        self.lens.world_from_lens.matrix3.as_dmat3()
    }

    /// `point` relative to the lens, and the length in the world of one point of the screen there.
    fn seen(&self, point: DVec3) -> (DVec3, f64) {
        let seen = self.axes().transpose() * (point - self.lens.world_from_lens.translation.as_dvec3());
        let depth = if self.lens.spread == Spread::Orthographic { 1.0 } else { -seen.z };
        (seen, 2.0 * f64::from(self.lens.half_window.x / self.rect.width()) * depth)
    }

    pub fn length_of_point_at(&self, point: DVec3) -> f64 {
        self.seen(point).1
    }

    /// `None` behind the viewer, and far beyond the screen.
    pub fn project(&self, point: DVec3) -> Option<Pos2> {
        let (seen, length) = self.seen(point);
        let offset = (seen.truncate() / length).as_vec2()
            - self.lens.shift * (0.5 * self.rect.width() / self.lens.half_window.x);
        (length > 0.0 && offset.length() < 1e5).then(|| self.rect.center() + egui::vec2(offset.x, -offset.y))
    }
}
