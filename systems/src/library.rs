//! Loads each file once, in parallel, and keeps it while the scene uses it.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use rayon::prelude::*;
use shardlight_assets::image::{Decoding, read_texture};
use shardlight_assets::sequence::Pattern;
use shardlight_assets::{Problem, files};
use shardlight_components::authored::{Light, Shard};
use shardlight_components::data::{Model, Texture};

use crate::FrameSchedule;
use crate::brood::Rank;
use crate::material::{self, AllMaterials};
use crate::report::{Origin, Report, report};
use crate::schedule::Resolving;

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<Library>();
    app.add_systems(FrameSchedule, load_textures.pipe(report).in_set(Resolving::Textures));
}

/// What a name in a scene file stands for.
#[derive(Clone)]
pub(crate) enum Found {
    File(PathBuf),
    /// A numbered series, and its frames.
    Series(Pattern, Arc<[i32]>),
}

#[derive(Resource, Default)]
pub(crate) struct Library {
    /// By the path as written, joined to its scene's folder.
    found: HashMap<PathBuf, Found>,
    /// One spelling for each real file, so that two spellings do not load it twice.
    spellings: HashMap<PathBuf, PathBuf>,
    pub models: Shelf<PathBuf, Model>,
    textures: Shelf<(PathBuf, Decoding), Texture>,
}

impl Library {
    /// What `name` means in the scene of `origin`.
    pub fn find(&mut self, origin: &Origin, name: &Path) -> Result<Found, Problem> {
        let written = origin.folder().join(name);
        if let Some(found) = self.found.get(&written) {
            return Ok(found.clone());
        }
        let file = files::find(origin.folder(), name);
        let found = match (file.canonicalize(), Pattern::of(&file)) {
            (Ok(real), _) => Found::File(self.spellings.entry(real).or_insert(file).clone()),
            (Err(_), Some(pattern)) => Found::Series(pattern.clone(), pattern.frames()?.into()),
            (Err(error), None) => return Err(Problem::io(file, "read", &error)),
        };
        Ok(self.found.entry(written).or_insert(found).clone())
    }

    /// As [`Self::find`], where a series is of no use.
    pub fn find_one(&mut self, origin: &Origin, name: &Path) -> Result<PathBuf, Problem> {
        match self.find(origin, name)? {
            Found::File(file) => Ok(file),
            Found::Series(..) => Err(Problem::new(name, "this takes one file, not a numbered series")),
        }
    }

    /// A texture that `load_textures` has loaded.
    pub fn texture(&self, origin: &Origin, name: &Path, decoding: Decoding) -> Option<Arc<Texture>> {
        let Found::File(file) = self.found.get(&origin.folder().join(name))? else { return None };
        self.textures.get(&(file.clone(), decoding))
    }
}

/// Loaded files of one kind.
pub(crate) struct Shelf<K, T>(HashMap<K, Arc<T>>);

impl<K, T> Default for Shelf<K, T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

/// Who asks for a file: an entity or a material, and the keys within it.
pub(crate) type Asker<'a> = (&'a Origin, Vec<&'static str>);

impl<K: Clone + Hash + Eq + Sync, T: Send + Sync> Shelf<K, T> {
    pub fn get(&self, key: &K) -> Option<Arc<T>> {
        self.0.get(key).cloned()
    }

    /// Loads what is wanted and not here, and drops what is here and not wanted.
    pub fn stock(
        &mut self,
        wanted: &IndexMap<K, Asker>,
        report: &mut Report,
        load: impl Fn(&K, &mut Vec<Problem>) -> Result<T, Problem> + Sync,
    ) -> Result<(), Problem> {
        let keep: HashSet<_> = wanted.keys().collect();
        self.0.retain(|key, _| keep.contains(key));
        let missing: Vec<_> = wanted.iter().filter(|(key, _)| !self.0.contains_key(key)).collect();
        let load_one = |(key, _): &(&K, &Asker)| {
            let mut warnings = Vec::new();
            (load(key, &mut warnings), warnings)
        };
        let loaded: Vec<_> = missing.par_iter().map(load_one).collect();
        for ((key, (origin, keys)), (outcome, warnings)) in missing.into_iter().zip(loaded) {
            report.warnings.extend(warnings);
            self.0.insert(key.clone(), Arc::new(outcome.map_err(|problem| origin.led_to(keys, problem))?));
        }
        Ok(())
    }
}

fn load_textures(
    mut library: ResMut<Library>,
    mut report: ResMut<Report>,
    materials: AllMaterials,
    entities: Query<(&Rank, &Origin, AnyOf<(&Light, &Shard)>)>,
) -> Result<(), Problem> {
    let (materials, mut named) = (materials.all(), Vec::new());
    for (_, material, origin) in &materials {
        material::surface_at(material, 0.0, &mut |key, file, decoding| {
            named.push((file.to_owned(), decoding, (origin, vec![key])));
            None
        });
    }
    for (_, origin, (light, shard)) in entities.iter().sort::<&Rank>() {
        named.extend(
            light
                .and_then(|light| light.map.clone())
                .map(|file| (file, Decoding::Color, (origin, vec!["light", "map"]))),
        );
        let map = shard.and_then(|shard| shard.teleport.map.as_ref());
        named.extend(map.map(|map| {
            (map.file.clone(), material::decoding(map, Decoding::Linear), (origin, vec!["shard", "teleport"]))
        }));
    }
    let mut wanted = IndexMap::new();
    for (name, decoding, (origin, keys)) in named {
        let file = library.find_one(origin, &name).map_err(|problem| origin.led_to(&keys, problem))?;
        wanted.entry((file, decoding)).or_insert((origin, keys));
    }
    library.textures.stock(&wanted, &mut report, |(file, decoding), warnings| read_texture(file, *decoding, warnings))
}
