//! The baking system: it records live characters into their caches, a frame at a time.

use std::ops::{ControlFlow, RangeInclusive};
use std::path::PathBuf;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use shardlight_assets::cache::{CacheHeader, CacheWriter, EXTENSION, fingerprint};
use shardlight_assets::{Problem, did_you_mean, files};
use shardlight_components::authored::{Cache, EntityName, Kit, Mesh};

use crate::brood::Owner;
use crate::character::Rigged;
use crate::editing::Editing;
use crate::gather::{Gather, shape_of};
use crate::hierarchy::Family;
use crate::model::Loaded;
use crate::report::Origin;
use crate::stamp::real_path;
use crate::{Part, Parts, Stage};

/// A cache that has been written.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Published {
    /// The name of the entity.
    pub character: String,
    /// The file.
    pub file: PathBuf,
    /// Those of the low and of the high resolution.
    pub triangles: [usize; 2],
}

struct Recording {
    file: PathBuf,
    writer: CacheWriter,
    gathers: [Gather; 2],
    shape: Vec<[usize; 3]>,
}

/// While this is in the world, its characters are live and are recorded, and no scene is built.
#[derive(Resource)]
pub(crate) struct Baking {
    /// The characters, each with the file to write in place of that of its `cache`. Without any, all that have a cache.
    characters: IndexMap<String, Option<PathBuf>>,
    /// `None` while they are being looked for.
    frames: Option<RangeInclusive<i32>>,
    recordings: IndexMap<String, Recording>,
}

impl Baking {
    /// One in which every character is live, and none is recorded.
    pub fn of_nothing() -> Self {
        Self { characters: IndexMap::new(), frames: None, recordings: IndexMap::new() }
    }

    pub fn includes(&self, name: &str) -> bool {
        self.frames.is_none() || self.characters.contains_key(name)
    }
}

type Recorded<'a> = (&'a Parts, &'a Origin, Option<&'a Cache>, Option<&'a Loaded>, Option<&'a Kit>, Option<&'a Rigged>);

fn start(
    (parts, origin, cache, loaded, kit, rigged): Recorded,
    file: Option<&PathBuf>,
    frames: &RangeInclusive<i32>,
) -> Result<Recording, Problem> {
    let file = file.cloned().or(cache.map(|cache| files::find(origin.folder(), &cache.file)));
    let file = file.ok_or_else(|| origin.problem(&[], "it has no `cache` that names a file to publish to"))?;
    if files::extension(&file) != EXTENSION {
        return Err(origin
            .problem(&["cache", "file"], format!("{}: a cache's name must end in .{EXTENSION}", files::shown(&file))));
    }
    let (mut header, model) = (CacheHeader::default(), loaded.map(|loaded| &*loaded.model));
    (header.first_frame, header.frames) = (*frames.start(), frames.end().abs_diff(*frames.start()).saturating_add(1));
    header.materials =
        rigged.map(|own| &*own.rigging.model).or(model).map(|own| own.materials.clone()).unwrap_or_default();
    let slot_of = |_, part: &Part, slot: usize| {
        let Some((name, surface)) = part.materials.get(slot).or(part.materials.last()) else { return 0 };
        let same = header.materials.iter().position(|own| Arc::ptr_eq(&own.1, surface));
        same.or(header.materials.iter().position(|own| own.0 == *name)).unwrap_or(0) as u32
    };
    let high = Gather::high(parts, slot_of);
    let gathers = [high.low(), high];
    (header.fingerprint, header.meshes) =
        (fingerprint(model, kit), gathers.each_ref().map(|own| Arc::new(own.mesh.clone())));
    Ok(Recording { writer: CacheWriter::create(&file, &header)?, file, gathers, shape: shape_of(parts) })
}

pub(super) fn record_caches(
    mut baking: ResMut<Baking>,
    family: Res<Family>,
    entities: Query<Recorded>,
) -> Result<(), Problem> {
    let Baking { characters, frames: Some(frames), recordings } = &mut *baking else { return Ok(()) };
    for (name, file) in characters.iter() {
        let Some(recorded @ (parts, origin, ..)) = family.get(name).and_then(|entity| entities.get(entity).ok()) else {
            continue;
        };
        if !recordings.contains_key(name) {
            let recording = start(recorded, file.as_ref(), frames)?;
            if let Some((other, _)) =
                recordings.iter().find(|(_, other)| real_path(&other.file) == real_path(&recording.file))
            {
                return Err(origin.problem(&["cache", "file"], format!("`{other}` publishes to the same file")));
            }
            recordings.insert(name.clone(), recording);
        }
        let Recording { writer, gathers, shape, .. } = &mut recordings[name];
        if *shape != shape_of(parts) {
            return Err(origin.problem(&["mesh", "file"], "a cache needs the same vertices and faces in every frame"));
        }
        gathers
            .iter()
            .map(|gather| gather.at(parts))
            .try_for_each(|[positions, normals]| writer.push(&positions, &normals))?;
    }
    Ok(())
}

impl Stage {
    /// Writes the geometry of `characters` at `frames` to their caches. Each name comes with a file to write in place of
    /// the one that its `cache` names. With no names, each of the scene's own entities is published that has a cache
    /// and something live: a referenced scene's caches are that scene's to publish.
    ///
    /// `progress` hears of each frame. If it breaks, or there is an error, the older caches stay as they are. The stage
    /// needs a [`Self::go_to`] afterwards, and none before.
    pub fn publish(
        &mut self,
        characters: &[(String, Option<PathBuf>)],
        frames: RangeInclusive<i32>,
        progress: impl FnMut(i32) -> ControlFlow<()>,
    ) -> Result<Vec<Published>, Problem> {
        self.world_mut().insert_resource(Baking::of_nothing());
        let outcome = self.record_caches(characters, frames, progress);
        let recordings =
            self.world_mut().remove_resource::<Baking>().map(|baking| baking.recordings).unwrap_or_default();
        let is_whole = outcome?;
        let finish = |(character, Recording { file, writer, gathers, .. })| {
            writer.finish().map(|()| Published {
                character,
                file,
                triangles: gathers.map(|own| own.mesh.triangles.len()),
            })
        };
        let published = recordings.into_iter().filter(|_| is_whole).map(finish).collect();
        self.forget_changed_files();
        published
    }

    /// Returns whether it got to the end.
    fn record_caches(
        &mut self,
        characters: &[(String, Option<PathBuf>)],
        frames: RangeInclusive<i32>,
        mut progress: impl FnMut(i32) -> ControlFlow<()>,
    ) -> Result<bool, Problem> {
        self.go_to((*frames.start()).into())?;
        let ranked = self.world().resource::<Family>().ranked.iter().map(|&entity| self.world().entity(entity));
        let live = ranked.filter(|own| own.contains::<Mesh>() || own.contains::<Kit>());
        let live: IndexMap<_, _> = live
            .filter_map(|own| {
                Some((own.get::<EntityName>()?.0.clone(), own.contains::<Cache>() && !own.contains::<Owner>()))
            })
            .collect();
        if let Some((name, _)) = characters.iter().find(|(name, _)| !live.contains_key(name)) {
            let help = did_you_mean(name, live.keys().map(String::as_str));
            return Err(
                Problem::new(self.source(), format!("there is no entity `{name}` with a mesh or a kit")).help(help)
            );
        }
        let with_caches =
            live.into_iter().filter(|(_, has_cache)| *has_cache && characters.is_empty()).map(|(name, _)| (name, None));
        let characters: IndexMap<_, _> = characters.iter().cloned().chain(with_caches).collect();
        if characters.is_empty() {
            let help =
                format!("give a character \"cache\": {{ \"file\": \"NAME.{EXTENSION}\" }}, or name a file to write");
            return Err(Problem::new(self.source(), "there is nothing to publish").help(Some(help)));
        }
        self.world_mut().insert_resource(Baking {
            characters,
            frames: Some(frames.clone()),
            recordings: IndexMap::new(),
        });
        for frame in frames {
            self.go_to(frame.into())?;
            if progress(frame).is_break() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
