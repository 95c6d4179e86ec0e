//! Facades: a static set, captured by six cameras and replaced by a mesh that gives off what they saw.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

mod backstop;
mod capture;
mod commands;
mod glow;
mod mesh;
mod net;
mod order;
mod peel;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use bevy_app::App;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use glam::Affine3A;
use indexmap::IndexMap;
use shardlight_assets::facade::read_facade;
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::{EntityName, Facade, RenderSettings, Replacing};
use shardlight_components::data::facade::{Captured, Glow};
use shardlight_components::data::layers::Gains;

pub use commands::{Capturing, Written};
use glow::Lit;
use order::Order;

use crate::brood::Rank;
use crate::extract::{Described, Extracted, Shown, Top, names_for};
use crate::hierarchy::Family;
use crate::library::Library;
use crate::report::{Origin, Report};
use crate::stamp::Stamp;
use crate::{Clock, GlobalTransform, Placement};

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<Facades>();
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Mode {
    #[default]
    Usual,
    /// Within a shutter: no set is captured again, although it may move.
    Held,
    /// Every set gets its order, and nothing is read, captured or replaced.
    Ordering,
}

/// A set as it was last seen. Any frame gets a quick draft, and only a final render waits for the real thing.
#[derive(Clone)]
struct Take {
    order: Arc<Order>,
    draft: Option<Arc<Captured>>,
    /// It is shared with the stages that follow this one.
    fine: Arc<OnceLock<Arc<Captured>>>,
}

/// By the names of their entities.
#[derive(Resource, Clone, Default)]
pub(crate) struct Facades {
    mode: Mode,
    takes: IndexMap<String, Take>,
    lit: HashMap<String, Lit>,
}

type Placed<'a> = (Entity, &'a EntityName, &'a Facade, &'a GlobalTransform, &'a Placement, &'a Origin, &'a Rank);

#[derive(SystemParam)]
pub(crate) struct Surroundings<'w> {
    clock: Res<'w, Clock>,
    settings: Res<'w, RenderSettings>,
    family: Res<'w, Family>,
    extracted: Res<'w, Extracted>,
    library: ResMut<'w, Library>,
    report: ResMut<'w, Report>,
}

impl Surroundings<'_> {
    /// The entities in the set of `facade`, and those that are excepted.
    fn members(&self, facade: &Facade, origin: &Origin) -> Result<[HashSet<Entity>; 2], Problem> {
        let mut named = HashMap::new();
        for (key, names) in [("set", &facade.set), ("except", &facade.except)] {
            for name in names.iter().filter(|name| !name.is_empty()) {
                named.insert(self.family.named(name, origin, &["facade", key])?, key == "set");
            }
        }
        let all = Vec::from_iter(self.family.handed_down(None, |entity, above| named.get(&entity).copied().or(above)));
        Ok([true, false].map(|is_in| all.iter().filter(|own| own.1 == Some(is_in)).map(|own| own.0).collect()))
    }

    /// What each facade's file holds, if it has one.
    fn load(&mut self, all: &[Placed]) -> Result<Vec<Option<Arc<Captured>>>, Problem> {
        let (mut wanted, mut files) = (IndexMap::new(), Vec::new());
        for &(_, _, facade, _, _, origin, _) in all {
            let (keys, help) =
                (["facade", "file"], (!facade.set.is_empty()).then_some("`shardlight facade` writes it"));
            let file = facade.file.as_ref().map(|name| self.library.find_one(origin, name)).transpose();
            files.push(file.map_err(|problem| origin.led_to(&keys, problem).help(help))?);
            wanted.extend(files.last().cloned().flatten().map(|file| (file, (origin, keys.map(String::from).into()))));
        }
        self.library.facades.stock(&wanted, &mut self.report, |file, stamps, _| {
            stamps.push(Stamp::of(file));
            read_facade(file)
        })?;
        Ok(files.into_iter().map(|file| self.library.facades.get(&file?)).collect())
    }
}

/// The gains of `facade` at `frame`. Each must be for one of the `known` groups.
fn gains<'a>(
    facade: &Facade,
    frame: f64,
    known: impl Iterator<Item = &'a str> + Clone,
    origin: &Origin,
) -> Result<Gains, Problem> {
    if let Some(name) = facade.gains.keys().find(|name| !known.clone().any(|own| own == *name)) {
        let problem = origin.problem(&["facade", "gains", name], format!("the facade has no light group `{name}`"));
        return Err(problem.help(did_you_mean(name, known)));
    }
    Ok(facade.gains.iter().map(|(name, gain)| (name.clone(), gain.at(frame).rgb())).collect())
}

impl Facades {
    pub fn groups_of(&self, name: &str) -> Vec<String> {
        self.lit.get(name).map(|own| own.glow.captured.groups.clone()).unwrap_or_default()
    }

    /// The take of the facade `name`, which is a new one if its order has changed.
    fn take(&mut self, name: &str, order: impl FnOnce() -> Order) -> &mut Take {
        let order = (self.mode != Mode::Held || !self.takes.contains_key(name)).then(order);
        if let Some(order) = order.filter(|new| self.takes.get(name).is_none_or(|old| !old.order.is_same(new))) {
            self.takes.insert(name.into(), Take { order: Arc::new(order), draft: None, fine: Arc::default() });
        }
        &mut self.takes[name]
    }
}

pub(crate) fn place_facades(
    (mut facades, mut described): (ResMut<Facades>, ResMut<Described>),
    mut around: Surroundings,
    entities: Query<Placed>,
) -> Result<(), Problem> {
    let is_ordering = facades.mode == Mode::Ordering;
    let is_wanted =
        |own: &Placed| if is_ordering { !own.2.set.is_empty() } else { own.4.visible && own.2.show != Replacing::Off };
    let all = Vec::from_iter(entities.iter().sort::<&Rank>().filter(is_wanted));
    let files = if is_ordering { vec![None; all.len()] } else { around.load(&all)? };
    facades.takes.retain(|name, _| all.iter().zip(&files).any(|(own, file)| own.1.0 == *name && file.is_none()));
    facades.lit.retain(|name, _| all.iter().any(|own| own.1.0 == *name));
    let mut changes = Vec::new();
    for ((entity, EntityName(name), facade, place, placement, origin, _), file) in all.into_iter().zip(files) {
        let (world, [set, excepted]) =
            (described.names.get_index_of(&placement.world).unwrap_or(0), around.members(facade, origin)?);
        let (_, rotation, translation) = place.0.as_affine3a().to_scale_rotation_translation();
        let world_from_facade = Affine3A::from_rotation_translation(
            glam::Vec4::from(rotation).try_normalize().map_or(glam::Quat::IDENTITY, glam::Quat::from_vec4),
            translation,
        );
        let order = || Order::new(facade, &around.settings, (&described, world), world_from_facade, [&set, &excepted]);
        let captured = match file {
            Some(captured) => captured,
            None if is_ordering => {
                facades.take(name, order);
                continue;
            }
            None => {
                facades.take(name, order).best(&around.extracted).map_err(|cause| origin.problem(&["facade"], cause))?
            }
        };
        let holds_out = described.worlds[world].iter().any(|own| own.is_backdrop && set.contains(&own.entity));
        let doubts = [
            (captured.groups.is_empty(), "it is black: no light falls on what it has captured"),
            (holds_out, "its set has a holdout, which is captured as a plain surface: name that in `except`"),
            (
                facade.show == Replacing::Lighting && set.is_empty(),
                "it only lights, and has no `set` for the camera to see",
            ),
        ];
        around.report.warnings.extend(doubts.iter().filter(|own| own.0).map(|own| origin.problem(&["facade"], own.1)));
        let gains = gains(facade, around.clock.frame, captured.groups.iter().map(String::as_str), origin)?;
        let lit = facades
            .lit
            .remove(name)
            .filter(|old| old.is_of(&captured, &gains))
            .unwrap_or_else(|| Lit::new(&captured, gains));
        let node = lit.node(world_from_facade, facade.shadows, entity, names_for(&around.settings, name, None, &[]));
        let shown = if facade.show == Replacing::Lighting { Shown::InLighting } else { Shown::Always };
        changes.push((
            world,
            set,
            captured,
            Top { shown, is_backdrop: true, takes_shadows: facade.shadows, ..Top::new(entity, node) },
        ));
        facades.lit.insert(name.clone(), lit);
    }
    // Only now, so that each set was captured among the lights of all others.
    for (world, set, captured, top) in changes {
        described
            .groups
            .extend(captured.groups.iter().filter(|own| Glow::id(own) > Glow::EMISSION).map(|own| own.as_str().into()));
        let tops = &mut described.worlds[world];
        tops.retain(|own| top.shown == Shown::InLighting || !set.contains(&own.entity));
        tops.iter_mut()
            .filter(|own| set.contains(&own.entity))
            .for_each(|own| (own.shown, own.is_backdrop) = (Shown::ToCamera, true));
        tops.push(top);
    }
    Ok(())
}
