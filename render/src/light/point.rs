//! A point or a sphere, which a cone may limit to a spot.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use glam::{Affine3A, Vec2, Vec3, Vec3A};
use shardlight_components::data::Bounds;

use super::tree::Source;
use super::{Aim, Findable, NARROWEST};
use crate::Ray;
use crate::simd::sin_cos;

pub(super) struct Point {
    center: Vec3,
    radius: f32,
    intensity: Vec3,
    /// The power of the squared distance by which it is brighter than the inverse square law has it.
    reach: f32,
    axis: Vec3,
    outer_angle: f32,
    cos_inner: f32,
    cos_outer: f32,
}

impl Point {
    pub fn new(
        world_from_light: &Affine3A,
        radius: f32,
        [inner_angle, outer_angle]: [f32; 2],
        intensity: Vec3,
        falloff: f32,
    ) -> Self {
        Self {
            center: world_from_light.translation.into(),
            radius: radius * world_from_light.matrix3.determinant().abs().cbrt(),
            intensity,
            reach: 1.0 - 0.5 * falloff,
            axis: (-world_from_light.matrix3.z_axis).normalize_or(Vec3A::NEG_Z).into(),
            outer_angle,
            cos_inner: if inner_angle >= PI { -2.0 } else { inner_angle.cos() },
            cos_outer: outer_angle.cos(),
        }
    }

    pub fn source(&self) -> Source {
        let whole = Source::around(
            Bounds::around([self.center - self.radius, self.center + self.radius]),
            self.intensity.element_sum(),
        );
        let spread = if self.outer_angle < 0.9 * FRAC_PI_2 { 0.0 } else { self.outer_angle };
        let falloff = self.outer_angle - spread;
        Source { radius: self.radius, axis: self.axis, spread, falloff, passable: self.radius > 0.0, ..whole }
    }

    /// The intensity toward a point that sees the light in `direction`, from a distance of this `square`. The fade is the
    /// one that glTF describes.
    #[inline(always)]
    fn intensity_seen(&self, direction: Vec3, square: f32) -> Vec3 {
        let intensity = if self.reach == 0.0 { self.intensity } else { self.intensity * square.powf(self.reach) };
        let cos = -direction.dot(self.axis);
        let fade = ((cos - self.cos_outer) / (self.cos_inner - self.cos_outer).max(1e-6)).max(0.0);
        if cos >= self.cos_inner { intensity } else { intensity * fade * fade }
    }

    /// One minus the cosine of the angle that the sphere fills, from the squared distance. From inside it fills all.
    #[inline(always)]
    fn height(&self, square: f32) -> f32 {
        let sin_squared = self.radius * self.radius / square;
        if sin_squared < 1.0 { sin_squared / (1.0 + (1.0 - sin_squared).sqrt()) } else { 2.0 }
    }

    /// The sample in `direction`, which must meet the sphere.
    #[inline(always)]
    fn on_sphere(&self, toward: Vec3, direction: Vec3, height: f32) -> Aim {
        let along = toward.dot(direction);
        let depth = (self.radius * self.radius - (toward - direction * along).length_squared()).max(0.0).sqrt();
        let distance = if height < 2.0 { along - depth } else { along + depth };
        let radiance = self.intensity_seen(direction, toward.length_squared()) / (PI * self.radius * self.radius);
        Aim::new(direction, distance, radiance, 1.0 / (TAU * height), Findable::Glossy)
    }

    #[inline(always)]
    pub fn aim(&self, from: Vec3, random: Vec2) -> Aim {
        let toward = self.center - from;
        let square = toward.length_squared().max(1e-30);
        let (height, direction) = (self.height(square), toward.normalize_or(Vec3::Z));
        if height < NARROWEST {
            return Aim::new(
                direction,
                square.sqrt() * 0.9999,
                self.intensity_seen(direction, square) / square,
                1.0,
                Findable::Never,
            );
        }
        self.on_sphere(toward, in_cone(direction, height, random), height)
    }

    /// The sample that would have given `ray`, if it meets the sphere.
    pub fn look(&self, ray: &Ray) -> Option<Aim> {
        let toward = self.center - ray.origin;
        let height = self.height(toward.length_squared().max(1e-30));
        let within = ray.direction.distance_squared(toward.normalize_or(Vec3::Z)) <= 2.0 * height;
        (within && height >= NARROWEST)
            .then(|| self.on_sphere(toward, ray.direction, height))
            .filter(|aim| aim.distance < ray.reach)
    }
}

/// A uniform direction whose cosine to `axis` is at least `1 - height`.
#[inline(always)]
fn in_cone(axis: Vec3, height: f32, random: Vec2) -> Vec3 {
    let (drop, (sin, cos)) = (random.x * height, sin_cos((random.y - 0.5) * PI));
    let (u, v) = axis.any_orthonormal_pair();
    axis * (1.0 - drop) + (u * (cos * cos - sin * sin) + v * (2.0 * sin * cos)) * (drop * (2.0 - drop)).sqrt()
}
