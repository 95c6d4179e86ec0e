//! Shows characters from their geometry caches, and publishes those.

mod publish;

use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_assets::cache::{CacheFile, fingerprint};
use shardlight_components::authored::{Cache, EntityName, Kit, Resolution};
use shardlight_components::data::Surface;

pub(crate) use publish::Baking;
pub use publish::Published;

use crate::brood::Rank;
use crate::library::Library;
use crate::model::{Loaded, Shared};
use crate::report::{Origin, Report, is_sound, report};
use crate::schedule::{Redo, Resolving, put};
use crate::stamp::Stamp;
use crate::{Clock, FrameSchedule, FrameSet, Part, Parts, Same};

pub(crate) fn plugin(app: &mut App) {
    let deform = (play_caches.pipe(report), publish::record_caches.pipe(report).run_if(resource_exists::<Baking>));
    app.add_systems(
        FrameSchedule,
        (
            open_caches.pipe(report).run_if(is_sound).in_set(Resolving::Caches),
            deform.chain().in_set(FrameSet::Deform).after(crate::model::deform_models).before(crate::shard::Cutting),
        ),
    );
}

/// Takes the place of an entity's live geometry.
#[derive(Component, Clone, PartialEq)]
pub(crate) struct Playing {
    pub file: Same<CacheFile>,
    resolution: Resolution,
    delay: f64,
    /// What the cache has been checked against.
    live: (Option<Shared>, Option<Kit>),
}

impl Playing {
    pub fn parts_at_rest(&self) -> Parts {
        Parts(vec![Part { materials: self.materials(), ..Part::plain(self.file.rest(self.resolution).clone()) }])
    }

    pub fn parts_at(&self, frame: f64) -> Result<Parts, Problem> {
        let mut parts = self.parts_at_rest();
        parts.0[0].mesh = Arc::new(self.file.mesh_at(self.resolution, frame - self.delay)?);
        Ok(parts)
    }

    /// The entity's own model has the images that the cache lacks.
    pub fn materials(&self) -> Vec<(String, Arc<Surface>)> {
        let own = |index: usize, name: &str| self.live.0.as_ref()?.materials.get(index).filter(|own| own.0 == name);
        self.file
            .header()
            .materials
            .iter()
            .enumerate()
            .map(|(index, stored)| own(index, &stored.0).unwrap_or(stored).clone())
            .collect()
    }
}

type Cached<'a> = (
    Entity,
    &'a EntityName,
    &'a Origin,
    &'a Rank,
    Option<&'a Cache>,
    (Option<&'a Loaded>, Option<&'a Kit>),
    Option<&'a Playing>,
);

fn open_caches(
    mut commands: Commands,
    (mut library, mut report, baking): (ResMut<Library>, ResMut<Report>, Option<Res<Baking>>),
    entities: Query<Cached, Or<(With<Cache>, With<Playing>)>>,
) -> Result<(), Problem> {
    const FILE: [&str; 2] = ["cache", "file"];
    let (mut wanted, mut shown) = (IndexMap::new(), Vec::new());
    for (entity, name, origin, _, cache, live, old) in entities.iter().sort::<&Rank>() {
        match cache
            .filter(|cache| cache.show != Resolution::Live && !baking.as_ref().is_some_and(|own| own.includes(&name.0)))
        {
            Some(cache) => {
                let unpublished = |problem| {
                    origin
                        .led_to(&FILE, problem)
                        .help(Some("publish it first, in the editor or with `shardlight bake`"))
                };
                let file = library.find_one(origin, &cache.file).map_err(unpublished)?;
                wanted.entry(file.clone()).or_insert((origin, FILE.map(String::from).into()));
                shown.push((entity, origin, cache, file, live, old));
            }
            None if old.is_some() => _ = commands.entity(entity).remove::<(Playing, Parts)>(),
            None => {}
        }
    }
    library.caches.stock(&wanted, &mut report, |file, stamps, _| {
        stamps.push(Stamp::of(file));
        CacheFile::open(file)
    })?;
    for (entity, origin, cache, name, (loaded, kit), old) in shown {
        let Some(file) = library.caches.get(&name).map(Same) else { continue };
        let live = (loaded.map(|loaded| loaded.model.clone()), kit.cloned());
        let is_checked = live == (None, None) || old.is_some_and(|old| old.file == file && old.live == live);
        if !is_checked && fingerprint(live.0.as_deref(), kit) != file.header().fingerprint {
            let cause = format!("{} was published from another mesh or kit", cache.file.display());
            return Err(origin
                .problem(&FILE, cause)
                .help(Some("publish this character again, or set `show` to `live`")));
        }
        put(&mut commands, entity, old, Playing { file, resolution: cache.show, delay: cache.delay, live });
    }
    Ok(())
}

fn play_caches(
    mut commands: Commands,
    (clock, redo): (Res<Clock>, Res<Redo>),
    entities: Query<(Entity, Ref<Playing>, &Origin, &Rank, Has<Parts>)>,
) -> Result<(), Problem> {
    let is_due = |(_, playing, .., has_parts): &(_, Ref<Playing>, _, _, bool)| {
        clock.is_changed() || redo.is_changed() || playing.is_changed() || !has_parts
    };
    let (due, frame) = (Vec::from_iter(entities.iter().sort::<&Rank>().filter(is_due)), clock.frame);
    let all: Vec<_> = due.par_iter().map(|(_, playing, ..)| playing.parts_at(frame)).collect();
    for ((entity, _, origin, ..), parts) in due.into_iter().zip(all) {
        commands.entity(entity).insert(parts.map_err(|problem| origin.led_to(&["cache", "file"], problem))?);
    }
    Ok(())
}
