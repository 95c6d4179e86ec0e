//! Loads each file once, in parallel, and keeps it while the scene uses it and it does not change.

use std::collections::HashMap;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use rayon::prelude::*;
use shardlight_assets::cache::CacheFile;
use shardlight_assets::crowd::CrowdFile;
use shardlight_assets::image::{Decoding, is_image, read_texture};
use shardlight_assets::island::CurveLists;
use shardlight_assets::mocap::{is_capture, read_capture};
use shardlight_assets::ptex::{PtexCache, is_ptex, read_ptex};
use shardlight_assets::sequence::Pattern;
use shardlight_assets::simulation::SimulationFile;
use shardlight_assets::{Problem, files, primitive_model, read_model};
use shardlight_components::authored::{Crowd, Fur, Light, LightKind, Primitive, RenderSettings, Scattering, Shard};
use shardlight_components::data::facade::Captured;
use shardlight_components::data::{Model, Texture};

use crate::FrameSchedule;
use crate::brood::Rank;
use crate::material::{self, AllMaterials};
use crate::report::{Origin, Report, report};
use crate::schedule::Resolving;
use crate::set::SetFiles;
use crate::stamp::{Stamp, real_path};

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<Library>();
    app.add_systems(FrameSchedule, load_textures.pipe(report).in_set(Resolving::Textures));
}

const NO_PTEX: &str = "this takes an image, and cannot use Ptex";

/// What a name in a scene file stands for.
#[derive(Clone)]
pub(crate) enum Found {
    File(PathBuf),
    /// A numbered series, and its frames.
    Series(Pattern, Arc<[i32]>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum ModelKey {
    File(PathBuf),
    Primitive(Primitive),
    /// An AMC file, and its skeleton.
    Capture(PathBuf, PathBuf),
}

impl ModelKey {
    pub fn load(&self, stamps: &mut Vec<Stamp>, warnings: &mut Vec<Problem>) -> Result<Model, Problem> {
        let model = match self {
            Self::Primitive(primitive) => primitive_model(*primitive),
            Self::File(file) => {
                stamps.push(Stamp::of(file));
                read_model(file, warnings)?
            }
            Self::Capture(file, _) if !is_capture(file) => {
                return Err(Problem::new(file, "only an AMC file takes a `skeleton`"));
            }
            Self::Capture(file, skeleton) => {
                stamps.push(Stamp::of(file));
                read_capture(file, Some(skeleton))?.model
            }
        };
        stamps.extend(model.companions.iter().map(|own| Stamp::of(own)));
        Ok(model)
    }
}

#[derive(Resource, Clone, Default)]
pub(crate) struct Library {
    /// By the path as written, joined to its scene's folder.
    found: HashMap<PathBuf, Found>,
    /// One spelling for each real file, so that two spellings do not load it twice.
    spellings: HashMap<PathBuf, PathBuf>,
    /// The real path of each teleportation map and wash, by the path as written.
    map_files: HashMap<PathBuf, PathBuf>,
    pub models: Shelf<ModelKey, Model>,
    /// The models that characters take clips, tracks, skeletons and shapes from.
    pub motions: Shelf<ModelKey, Model>,
    pub caches: Shelf<PathBuf, CacheFile>,
    pub crowd_models: Shelf<ModelKey, Model>,
    pub crowd_motions: Shelf<PathBuf, CrowdFile>,
    pub facades: Shelf<PathBuf, Captured>,
    pub guides: Shelf<PathBuf, CurveLists>,
    pub simulations: Shelf<PathBuf, SimulationFile>,
    pub sets: SetFiles,
    pub ptex: Arc<PtexCache>,
    textures: Shelf<(PathBuf, Decoding), Texture>,
    /// What shards and washes read in place of these files, unless they ask for the sRGB curve.
    pub painted: HashMap<PathBuf, Arc<Texture>>,
    /// The referenced scenes, by their real paths.
    pub scenes: HashMap<PathBuf, Stamp>,
    /// Counts the times that any of `scenes` has changed.
    pub scenes_edition: u64,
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

    /// The file or the folder that `texture` was read from, and how.
    pub fn source_of(&self, texture: &Arc<Texture>) -> Option<&(PathBuf, Decoding)> {
        self.textures.0.iter().find(|(_, own)| Arc::ptr_eq(&own.0, texture)).map(|own| own.0)
    }

    /// The real path of a teleportation map that `load_textures` has seen.
    pub fn real_name(&self, origin: &Origin, name: &Path) -> Option<&Path> {
        self.map_files.get(&origin.folder().join(name)).map(PathBuf::as_path)
    }

    /// A teleportation map or a wash as it is painted, or else as `load_textures` has loaded it.
    pub fn painted_map(&self, origin: &Origin, name: &Path, decoding: Decoding) -> Option<Arc<Texture>> {
        let painted = self.real_name(origin, name).and_then(|file| self.painted.get(file));
        painted.filter(|_| decoding != Decoding::Srgb).cloned().or_else(|| self.texture(origin, name, decoding))
    }

    /// The disk is not asked about a name that says it is an image's.
    fn is_ptex(&self, origin: &Origin, name: &Path) -> bool {
        !is_image(name) && is_ptex(&files::find(origin.folder(), name))
    }

    fn is_painted(&mut self, origin: &Origin, name: &Path) -> bool {
        let real = || real_path(&files::find(origin.folder(), name));
        self.painted.contains_key(self.map_files.entry(origin.folder().join(name)).or_insert_with(real))
    }

    /// Those of all that is loaded.
    pub fn stamps(&self) -> impl Iterator<Item = &Stamp> {
        let models = self.models.stamps().chain(self.motions.stamps()).chain(self.crowd_models.stamps());
        let baked = self.caches.stamps().chain(self.crowd_motions.stamps()).chain(self.facades.stamps());
        let others = self.guides.stamps().chain(self.simulations.stamps()).chain(self.textures.stamps());
        self.scenes.values().chain(models).chain(baked).chain(others).chain(self.sets.stamps())
    }

    /// Drops what came from files that have changed, and returns those.
    pub fn forget_changed(&mut self) -> Vec<PathBuf> {
        let mut changed: Vec<_> = self.scenes.extract_if(|_, stamp| stamp.is_stale()).map(|(file, _)| file).collect();
        self.scenes_edition += changed.len() as u64;
        self.models.forget_changed(&mut changed);
        self.motions.forget_changed(&mut changed);
        self.caches.forget_changed(&mut changed);
        self.crowd_models.forget_changed(&mut changed);
        self.crowd_motions.forget_changed(&mut changed);
        self.facades.forget_changed(&mut changed);
        self.guides.forget_changed(&mut changed);
        self.simulations.forget_changed(&mut changed);
        self.sets.forget_changed(&mut changed);
        self.textures.forget_changed(&mut changed);
        let has_other_frames = |_: &PathBuf, found: &mut Found| match found {
            Found::Series(pattern, frames) => pattern.frames().ok().as_deref() != Some(frames),
            Found::File(_) => false,
        };
        changed.extend(self.found.extract_if(has_other_frames).map(|(written, _)| written));
        if !changed.is_empty() {
            self.found.clear();
            self.map_files.clear();
        }
        changed.sort();
        changed.dedup();
        changed
    }
}

/// Loaded files of one kind, each with the stamps of all that it was read from.
pub(crate) struct Shelf<K, T>(HashMap<K, (Arc<T>, Vec<Stamp>)>);

impl<K: Clone, T> Clone for Shelf<K, T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<K, T> Default for Shelf<K, T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

/// Who asks for a file: an entity or a material, and the keys within it.
pub(crate) type Asker<'a> = (&'a Origin, Vec<String>);

impl<K: Clone + Hash + Eq + Sync, T: Send + Sync> Shelf<K, T> {
    pub fn get(&self, key: &K) -> Option<Arc<T>> {
        self.0.get(key).map(|(loaded, _)| loaded.clone())
    }

    pub fn stamps(&self) -> impl Iterator<Item = &Stamp> {
        self.0.values().flat_map(|own| &own.1)
    }

    pub fn forget_changed(&mut self, changed: &mut Vec<PathBuf>) {
        self.0.retain(|_, (_, stamps)| {
            let before = changed.len();
            changed.extend(stamps.iter().filter(|stamp| stamp.is_stale()).map(|stamp| stamp.file().to_owned()));
            changed.len() == before
        });
    }

    /// Loads what is wanted and not here, and drops what is here and not wanted.
    pub fn stock(
        &mut self,
        wanted: &IndexMap<K, Asker>,
        report: &mut Report,
        load: impl Fn(&K, &mut Vec<Stamp>, &mut Vec<Problem>) -> Result<T, Problem> + Sync,
    ) -> Result<(), Problem> {
        self.keep(wanted);
        self.add(wanted, report, load).map(drop)
    }

    /// Drops what nothing else holds.
    pub fn keep_held(&mut self) {
        self.0.retain(|_, own| Arc::strong_count(&own.0) > 1);
    }

    pub fn keep(&mut self, wanted: &IndexMap<K, Asker>) {
        self.0.retain(|key, _| wanted.contains_key(key));
    }

    /// Loads what is wanted and not here, and counts that.
    pub fn add(
        &mut self,
        wanted: &IndexMap<K, Asker>,
        report: &mut Report,
        load: impl Fn(&K, &mut Vec<Stamp>, &mut Vec<Problem>) -> Result<T, Problem> + Sync,
    ) -> Result<usize, Problem> {
        let missing: Vec<_> = wanted.iter().filter(|(key, _)| !self.0.contains_key(key)).collect();
        let load_one = |(key, _): &(&K, &Asker)| {
            let (mut stamps, mut warnings) = (Vec::new(), Vec::new());
            (load(key, &mut stamps, &mut warnings).map(|loaded| (Arc::new(loaded), stamps)), warnings)
        };
        let loaded: Vec<_> = missing.par_iter().with_max_len(1).map(load_one).collect();
        for (&(key, (origin, keys)), (outcome, warnings)) in missing.iter().zip(loaded) {
            report.warnings.extend(warnings);
            self.0.insert(key.clone(), outcome.map_err(|problem| origin.led_to(keys, problem))?);
        }
        Ok(missing.len())
    }
}

fn load_textures(
    mut library: ResMut<Library>,
    mut report: ResMut<Report>,
    (materials, settings): (AllMaterials, Res<RenderSettings>),
    entities: Query<(&Rank, &Origin, AnyOf<(&Light, &Shard, &Crowd, &Scattering, &Fur)>)>,
) -> Result<(), Problem> {
    let (materials, mut named) = (materials.all(), Vec::new());
    for (_, material, origin) in &materials {
        material::surface_at(material, 0.0, &mut |key, file, decoding| {
            named.push((
                file.to_owned(),
                decoding,
                (origin, if key.starts_with("hair.") { key.split('.').collect() } else { vec![key] }),
            ));
            None
        });
    }
    for (_, origin, (light, shard, crowd, scattering, fur)) in entities.iter().sort::<&Rank>() {
        let of_light = light.into_iter().flat_map(|own| [("map", &own.map), ("background_map", &own.background_map)]);
        named.extend(
            of_light.filter_map(|(key, file)| Some((file.clone()?, Decoding::Color, (origin, vec!["light", key])))),
        );
        let density = scattering.and_then(|own| own.density.map.as_deref());
        named.extend(density.map(|map| {
            (map.file.clone(), material::decoding(map, Decoding::Linear), (origin, vec!["scatter", "density"]))
        }));
        let characters = crowd.into_iter().flat_map(|own| &own.characters);
        let of_crowd = characters.flat_map(|(kind, own)| {
            own.fur.iter().map(move |(name, own)| (own, vec!["crowd", "characters", kind, "fur", name]))
        });
        for (fur, keys) in fur.map(|own| (own, vec!["fur"])).into_iter().chain(of_crowd) {
            let images = crate::fur::images(fur).into_iter().filter_map(|(key, map)| Some((key, map?)));
            named.extend(images.map(|(key, map)| {
                (map.file.clone(), material::decoding(map, Decoding::Linear), (origin, [&keys[..], &[key]].concat()))
            }));
        }
        if light.is_some_and(|own| {
            own.kind == LightKind::Dome && own.map.as_ref().is_some_and(|file| library.is_ptex(origin, file))
        }) {
            return Err(origin.problem(&["light", "map"], NO_PTEX));
        }
        let map = shard.and_then(|shard| shard.teleport.map.as_ref());
        if let Some((file, decoding)) = map.map(|map| (&map.file, material::decoding(map, Decoding::Linear)))
            && !(library.is_painted(origin, file) && decoding == Decoding::Linear)
        {
            named.push((file.clone(), decoding, (origin, vec!["shard", "teleport"])));
        }
        let wash = crowd.and_then(|crowd| crowd.wash.as_deref()).filter(|file| !library.is_painted(origin, file));
        let images =
            crowd.into_iter().flat_map(crate::crowd::images).chain(wash.map(|file| (file, vec!["crowd", "wash"])));
        named.extend(images.map(|(file, keys)| (file.to_owned(), Decoding::Color, (origin, keys))));
    }
    let mut wanted = IndexMap::new();
    for (name, decoding, (origin, keys)) in named {
        let needs_image = ["normal", "background_map", "teleport", "wash", "texture", "palette"]
            .iter()
            .any(|key| keys.last() == Some(key));
        if needs_image && library.is_ptex(origin, &name) {
            return Err(origin.problem(&keys, NO_PTEX));
        }
        let file = match library.find_one(origin, &name) {
            // A missing one is only a warning.
            Err(_) if library.is_ptex(origin, &name) => {
                library.found.insert(origin.folder().join(&name), Found::File(origin.folder().join(&name)));
                origin.folder().join(&name)
            }
            found => found.map_err(|problem| origin.led_to(&keys, problem))?,
        };
        wanted.entry((file, decoding)).or_insert_with(|| (origin, keys.into_iter().map(String::from).collect()));
    }
    let cache = library.ptex.clone();
    cache.set_limit((settings.ptex_memory * 1048576.0) as u64);
    library.textures.stock(&wanted, &mut report, |(file, decoding), stamps, warnings| {
        stamps.push(Stamp::of(file));
        if is_ptex(file) {
            read_ptex(file, *decoding, &cache, warnings)
        } else {
            read_texture(file, *decoding, warnings)
        }
    })
}
