//! Samples each light at the frame.

use std::f32::consts::PI;

use bevy_app::App;
use bevy_ecs::prelude::*;
use shardlight_assets::image::Decoding;
use shardlight_components::authored::{Keyed, Light, LightKind};
use shardlight_components::data::{Emitter, EmitterShape};

use crate::library::Library;
use crate::report::Origin;
use crate::schedule::{forget, put};
use crate::{Clock, FrameSchedule, FrameSet};

pub(crate) fn plugin(app: &mut App) {
    app.add_systems(FrameSchedule, (forget::<Light, Shining>, sample_lights).chain().in_set(FrameSet::Animate));
}

/// An entity's light at the current frame.
#[derive(Component, Clone, Debug, PartialEq)]
pub struct Shining(pub Emitter);

fn sample_lights(
    mut commands: Commands,
    clock: Res<Clock>,
    library: Res<Library>,
    lights: Query<(Entity, &Light, &Origin, Option<&Shining>)>,
) {
    for (entity, light, origin, old) in &lights {
        put(&mut commands, entity, old, Shining(emitter_at(light, clock.frame, &library, origin)));
    }
}

pub(crate) fn emitter_at(light: &Light, frame: f64, library: &Library, origin: &Origin) -> Emitter {
    let number = |keyed: &Keyed<f64>| keyed.at(frame) as f32;
    let half_angle = |degrees: &Keyed<f64>| 0.5 * number(degrees).to_radians();
    let shape = match light.kind {
        LightKind::Dome => {
            let map = light.map.as_ref().and_then(|file| library.texture(origin, file, Decoding::Color));
            EmitterShape::Dome { map, background: light.background }
        }
        LightKind::Sun => EmitterShape::Sun { half_angle: half_angle(&light.angle) },
        LightKind::Point => EmitterShape::Point { radius: number(&light.radius), inner_angle: PI, outer_angle: PI },
        LightKind::Spot => {
            let outer_angle = half_angle(&light.cone);
            let inner_angle = outer_angle * (1.0 - number(&light.blend));
            EmitterShape::Point { radius: number(&light.radius), inner_angle, outer_angle }
        }
        _ => EmitterShape::Quad { width: number(&light.width), height: number(&light.height) },
    };
    let mut emitter = Emitter::new(shape, light.color.at(frame).rgb() * number(&light.intensity));
    emitter.falloff = number(&light.falloff);
    emitter
}
