//! Samples each light at the frame, and finds what it shines on.

mod rig;

use std::f32::consts::PI;

use bevy_app::App;
use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;
use indexmap::IndexSet;
use shardlight_assets::Problem;
use shardlight_assets::image::Decoding;
use shardlight_components::authored::{Keyed, Light, LightKind, RenderSettings};
use shardlight_components::data::layers::Label;
use shardlight_components::data::{Emitter, EmitterShape, Sampler, Wrap};

pub(crate) use rig::Beams;
pub use rig::{Beam, beams};

use crate::brood::Rank;
use crate::hierarchy::Family;
use crate::library::Library;
use crate::report::Origin;
use crate::schedule::{forget, put};
use crate::{Clock, FrameSchedule, FrameSet};

pub(crate) fn plugin(app: &mut App) {
    app.add_systems(
        FrameSchedule,
        (forget::<Light, Shining>, forget::<Light, Beams>, sample_lights, rig::split_domes)
            .chain()
            .in_set(FrameSet::Animate),
    );
    app.init_resource::<Links>();
}

/// An entity's light at the current frame.
#[derive(Component, Clone, Debug, PartialEq)]
pub struct Shining(pub Emitter);

fn sample_lights(
    mut commands: Commands,
    (clock, settings): (Res<Clock>, Res<RenderSettings>),
    library: Res<Library>,
    lights: Query<(Entity, &Light, &Origin, Option<&Shining>)>,
) {
    for (entity, light, origin, old) in &lights {
        put(
            &mut commands,
            entity,
            old,
            Shining(emitter_at(light, clock.frame, settings.white_lights, &library, origin)),
        );
    }
}

/// Lights that choose the same entities share a bit.
#[derive(Resource, Default)]
pub(crate) struct Links {
    pub of_lights: EntityHashMap<u32>,
    /// The bits of the lights that leave each entity dark.
    pub unlit_by: EntityHashMap<u32>,
    /// For each entity that is named, the bits that it turns on and those that it turns off.
    named: EntityHashMap<[u32; 2]>,
}

impl Links {
    /// The bits of `entity`, where it would have `otherwise` if no light named it.
    pub fn applied(&self, entity: Entity, otherwise: u32) -> u32 {
        self.named.get(&entity).map_or(otherwise, |[lit, dark]| otherwise & !lit | dark)
    }
}

pub(crate) fn link_lights(
    mut links: ResMut<Links>,
    family: Res<Family>,
    lights: Query<(Entity, &Light, &Origin, &Rank)>,
) -> Result<(), Problem> {
    let mut linked = Vec::from_iter(lights.iter().filter(|own| !(own.1.only.is_empty() && own.1.except.is_empty())));
    linked.sort_by_key(|own| own.3);
    let (mut choices, mut exclusive) = (IndexSet::new(), 0);
    *links = Links::default();
    for (entity, light, origin, _) in linked {
        let too_many =
            || origin.problem(&["light"], format!("lights may choose their entities in {} different ways", u32::BITS));
        let bit = 1u32.checked_shl(choices.insert_full((&light.only, &light.except)).0 as u32).ok_or_else(too_many)?;
        for (which, (key, names)) in [("only", &light.only), ("except", &light.except)].into_iter().enumerate() {
            for name in names.iter().filter(|name| !name.is_empty()) {
                links.named.entry(family.named(name, origin, &["light", key])?).or_default()[which] |= bit;
                exclusive |= if which == 0 { bit } else { 0 };
            }
        }
        links.of_lights.insert(entity, bit);
    }
    if !choices.is_empty() {
        links.unlit_by = family.handed_down(exclusive, |entity, above| links.applied(entity, above)).collect();
    }
    Ok(())
}

/// With `is_white`, one that has a group loses its colour.
pub(crate) fn emitter_at(light: &Light, frame: f64, is_white: bool, library: &Library, origin: &Origin) -> Emitter {
    let number = |keyed: &Keyed<f64>| keyed.at(frame) as f32;
    let half_angle = |degrees: &Keyed<f64>| 0.5 * number(degrees).to_radians();
    let [map, backdrop] =
        [&light.map, &light.background_map].map(|own| library.texture(origin, own.as_ref()?, Decoding::Color));
    let shape = match light.kind {
        LightKind::Dome => EmitterShape::Dome { map: map.clone(), background: light.background },
        LightKind::Sun => EmitterShape::Sun { half_angle: half_angle(&light.angle) },
        LightKind::Point => EmitterShape::Point { radius: number(&light.radius), inner_angle: PI, outer_angle: PI },
        LightKind::Spot => {
            let outer_angle = half_angle(&light.cone);
            let inner_angle = outer_angle * (1.0 - number(&light.blend));
            EmitterShape::Point { radius: number(&light.radius), inner_angle, outer_angle }
        }
        _ => EmitterShape::Quad { width: number(&light.width), height: number(&light.height) },
    };
    let color = if is_white && light.group.is_some() { glam::Vec3::ONE } else { light.color.at(frame).rgb() };
    let mut emitter = Emitter::new(shape, color * number(&light.intensity));
    emitter.group = light.group.as_deref().map(Label::new);
    (emitter.falloff, emitter.backdrop) = (number(&light.falloff), backdrop);
    emitter.slide = map.filter(|_| light.kind == LightKind::Quad).map(Sampler::new);
    emitter.slide.iter_mut().for_each(|own| own.wrap = [Wrap::Clamp; 2]);
    emitter
}
