//! Samples each camera at the frame, and places it in its world.

use bevy_app::App;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use glam::{DAffine3, DVec3, Vec2, Vec3};
use shardlight_assets::Problem;
use shardlight_components::authored::{Camera, EntityName, Fault, FovAxis, Projection, RenderSettings};
use shardlight_render::{Lens, Spread};

use crate::brood::{Owner, Rank};
use crate::report::{Origin, report};
use crate::schedule::{forget, put};
use crate::{Clock, FrameSchedule, FrameSet, GlobalTransform};

pub(crate) fn plugin(app: &mut App) {
    let systems = (forget::<Camera, Viewpoint>, aim_cameras.pipe(report)).chain();
    app.add_systems(
        FrameSchedule,
        systems.in_set(FrameSet::Animate).in_set(Aiming).after(crate::hierarchy::propagate_transforms),
    );
}

/// The name of the camera that is used when none is asked for.
pub(crate) const MAIN_CAMERA: &str = "main";

/// Places the cameras, once all transforms are known.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Aiming;

/// An entity's camera at the current frame.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Viewpoint {
    /// The lens for a square picture.
    square: Lens,
    axis: FovAxis,
}

impl Viewpoint {
    pub(crate) fn of(camera: &Camera, world_from_entity: &DAffine3, frame: f64) -> Result<Self, Fault> {
        let eye = camera.eye.at(frame).get();
        let ahead = world_from_entity
            .transform_vector3(camera.look.as_ref().map_or(DVec3::NEG_Z, |look| look.at(frame).get() - eye));
        let Some(back) = (-ahead).try_normalize() else {
            return Err(Fault::new(format!(
                "at frame {frame} the camera looks at its own eye, so it has no direction"
            ))
            .under("look"));
        };
        // Straight down or up, the usual `up` says nothing, and the top of the picture is -Z.
        let ups = [
            world_from_entity.transform_vector3(camera.up.at(frame).get()).normalize_or_zero(),
            DVec3::NEG_Z,
            DVec3::Y,
        ];
        let right = ups
            .into_iter()
            .map(|up| up.cross(back))
            .find(|right| right.length() > 1e-7)
            .unwrap_or(DVec3::X)
            .normalize();
        let world_from_lens =
            DAffine3::from_cols(right, back.cross(right), back, world_from_entity.transform_point3(eye));

        let (spread, half) = match camera.projection {
            Projection::Orthographic => (Spread::Orthographic, 0.5 * camera.size.at(frame)),
            _ => (Spread::Perspective, (0.5 * camera.fov.at(frame)).to_radians().tan()),
        };
        let mut square = Lens::new(world_from_lens.as_affine3a(), spread, Vec2::splat(half as f32));
        square.shift = (2.0 * half * glam::DVec2::from(camera.shift)).as_vec2();
        square.aperture_radius = 0.5 * camera.aperture.at(frame) as f32;
        square.focus_distance =
            camera.focus_distance.as_ref().map_or(ahead.length(), |distance| distance.at(frame)) as f32;
        if square.aperture_radius > 0.0 && camera.look.is_none() && camera.focus_distance.is_none() {
            return Err(Fault::new("with an aperture, the camera needs `focus_distance` or `look`").under("aperture"));
        }
        Ok(Self { square, axis: camera.fov_axis })
    }

    /// The lens for a picture of this size, in world 0.
    pub fn lens(&self, width: u32, height: u32) -> Lens {
        let (mut lens, size) = (self.square, Vec2::new(width as f32, height as f32));
        lens.half_window *= size / if self.axis == FovAxis::Vertical { size.y } else { size.x };
        lens
    }
}

fn aim_cameras(
    mut commands: Commands,
    clock: Res<Clock>,
    cameras: Query<(Entity, &Camera, &GlobalTransform, &Origin, &Rank, Option<&Viewpoint>)>,
) -> Result<(), Problem> {
    for (entity, camera, GlobalTransform(world_from_entity), origin, _, old) in cameras.iter().sort::<&Rank>() {
        let blame = |Fault { path, cause, .. }| origin.problem(&["camera", &path[0]], cause);
        put(&mut commands, entity, old, Viewpoint::of(camera, world_from_entity, clock.frame).map_err(blame)?);
    }
    Ok(())
}

/// Of `cameras`, the scene's own before those that are brought in, the one that is `asked` for or else the usual one.
pub(crate) fn choose_camera<T: Copy>(cameras: &[(&str, T)], asked: Option<&str>) -> Option<T> {
    let wanted = asked.unwrap_or(MAIN_CAMERA);
    // A camera that was brought in also answers to the end of its name.
    let by_end =
        |(name, _): &&(&str, _)| asked.is_some() && name.strip_suffix(wanted).is_some_and(|head| head.ends_with('/'));
    let found = cameras.iter().find(|(name, _)| *name == wanted).or(cameras.iter().find(by_end));
    found.or(cameras.first().filter(|_| asked.is_none())).map(|(_, camera)| *camera)
}

/// Measures how large things are in a picture.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Gauge {
    pub eye: Vec3,
    /// The pixels of one unit, at distance 1 or in an orthographic view.
    pixels: f32,
    shrinks: bool,
}

/// How near an agent is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Nearness {
    pub distance: f32,
    pub pixels_per_unit: f32,
}

impl Nearness {
    pub const NONE: Self = Self { distance: f32::MAX, pixels_per_unit: 0.0 };

    pub fn nearest(self, other: Self) -> Self {
        Self {
            distance: self.distance.min(other.distance),
            pixels_per_unit: self.pixels_per_unit.max(other.pixels_per_unit),
        }
    }
}

impl Gauge {
    pub fn of(lens: &Lens, width: u32) -> Self {
        Self {
            eye: lens.world_from_lens.translation.into(),
            pixels: 0.5 * width as f32 / lens.half_window.x,
            shrinks: lens.spread != Spread::Orthographic,
        }
    }

    /// It goes by distance and not by depth, so that a pan changes nothing.
    pub fn measure(&self, point: Vec3) -> Nearness {
        let distance = point.distance(self.eye).max(1e-12);
        Nearness { distance, pixels_per_unit: if self.shrinks { self.pixels / distance } else { self.pixels } }
    }
}

#[derive(SystemParam)]
pub(crate) struct Cameras<'w, 's> {
    settings: Res<'w, RenderSettings>,
    all: Query<'w, 's, (&'static EntityName, &'static Rank, Has<Owner>, &'static Viewpoint)>,
}

impl Cameras<'_, '_> {
    /// That of the camera that is rendered, if there is one.
    pub fn gauge(&self) -> Option<Gauge> {
        let (mut all, &RenderSettings { width, height, .. }) = (Vec::from_iter(&self.all), &*self.settings);
        all.sort_by_key(|(_, rank, is_brought, _)| (*is_brought, *rank));
        let named = Vec::from_iter(all.iter().map(|own| (own.0.0.as_str(), own.3)));
        choose_camera(&named, self.settings.camera.as_deref()).map(|own| Gauge::of(&own.lens(width, height), width))
    }
}
