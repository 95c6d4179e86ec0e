//! A camera and daylight for geometry that comes without them.

use glam::{DVec2, DVec3, Vec3};
use shardlight_components::authored::{Camera, EntityData, Light, LightKind, Transform};
use shardlight_components::data::Bounds;
use shardlight_render::{Ray, Scene, SimdPath};

const FOV_DEGREES: f64 = 35.0;

/// The share of the picture that the bounds fill.
const FILL: f64 = 0.92;

/// A camera that shows all of `bounds` from the front, a little from the right and above. Something flat, or what may
/// be a room that is `lit_within`, is seen more nearly face on.
pub(crate) fn camera(bounds: Bounds, width: u32, height: u32, lit_within: bool) -> EntityData {
    let sized = !bounds.is_empty() && bounds.size().max_element() > 0.0;
    let (center, size) = (
        if bounds.is_empty() { DVec3::ZERO } else { bounds.center().as_dvec3() },
        if sized { bounds.size().as_dvec3() } else { DVec3::ONE },
    );
    let back = match size {
        _ if size.z < 0.15 * size.x.min(size.y) => DVec3::new(0.1, 0.1, 1.0),
        _ if size.y < 0.15 * size.x.min(size.z) => DVec3::new(0.2, 1.2, 1.0),
        _ if lit_within => DVec3::Z,
        _ if size.x < 0.5 * size.z => DVec3::new(1.5, 0.5, 1.0),
        _ => DVec3::new(0.45, 0.35, 1.0),
    };
    let back = back.normalize();
    let right = DVec3::Y.cross(back).normalize();
    let half_window =
        DVec2::new(1.0, f64::from(height) / f64::from(width)) * (0.5 * FOV_DEGREES).to_radians().tan() * FILL;
    let needed = |corner: i32| {
        let offset = DVec3::from([0, 1, 2].map(|axis| f64::from(corner >> axis & 1) - 0.5)) * size;
        offset.dot(back)
            + (DVec2::new(offset.dot(right), offset.dot(back.cross(right))).abs() / half_window).max_element()
    };
    let eye = center + back * (0..8).map(needed).fold(0.0, f64::max);
    EntityData::default()
        .camera(Camera::default().eye(eye.to_array()).look(Some(center.to_array().into())).fov(FOV_DEGREES))
}

/// A camera just inside the front wall of the main world, if that is a closed room, which is black from outside.
pub(crate) fn camera_within(scene: &Scene) -> Option<EntityData> {
    let (center, size) = (Vec3::from(scene.bounds(0).center()), Vec3::from(scene.bounds(0).size()));
    let through_front = |x: f32| Ray::new(0, center + size * Vec3::new(x, 0.0, 0.6), Vec3::NEG_Z, 0.2 * size.z);
    let is_closed =
        scene.occluded(SimdPath::default(), &[-0.3, 0.0, 0.3].map(through_front)).into_iter().all(|hit| hit);
    let eye = (center + size * Vec3::new(0.0, -0.25, 0.38)).as_dvec3();
    is_closed.then(|| EntityData::default().camera(Camera::default().eye(eye.to_array()).fov(2.0 * FOV_DEGREES)))
}

/// A grey sky, and a soft sun from the front left.
pub(crate) fn daylight() -> [(&'static str, EntityData); 2] {
    let sky = Light::default().kind(LightKind::Dome).color([0.3, 0.33, 0.38]);
    let sun = Light::default().kind(LightKind::Sun).color([1.0, 0.95, 0.88]).intensity(2.5).angle(12.0);
    [
        ("sky", EntityData::default().light(sky)),
        ("sun", EntityData::default().light(sun).transform(Transform::default().rotate([-45.0, -25.0, 0.0]))),
    ]
}
