//! Loads each file once, in parallel, and keeps it while the scene uses it and it does not change.

mod shelf;
mod textures;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use shardlight_assets::cache::CacheFile;
use shardlight_assets::crowd::CrowdFile;
use shardlight_assets::image::Decoding;
use shardlight_assets::island::CurveLists;
use shardlight_assets::mocap::{is_capture, read_capture};
use shardlight_assets::ptex::PtexCache;
use shardlight_assets::sequence::Pattern;
use shardlight_assets::simulation::SimulationFile;
use shardlight_assets::{Problem, files, primitive_model, read_model};
use shardlight_components::authored::Primitive;
use shardlight_components::data::facade::Captured;
use shardlight_components::data::{Model, Texture};

pub(crate) use shelf::{Asker, Shelf};

use crate::FrameSchedule;
use crate::report::{Origin, report};
use crate::schedule::Resolving;
use crate::set::SetFiles;
use crate::stamp::Stamp;

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<Library>();
    app.add_systems(FrameSchedule, textures::load_textures.pipe(report).in_set(Resolving::Textures));
}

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

    /// As [`Self::find_one`] for the `name` at `keys`, if there is one. The file is added to what is `wanted`.
    pub fn ask_for<'a>(
        &mut self,
        origin: &'a Origin,
        keys: &[&str],
        name: Option<&Path>,
        wanted: &mut IndexMap<PathBuf, Asker<'a>>,
    ) -> Result<Option<PathBuf>, Problem> {
        let Some(name) = name else { return Ok(None) };
        let file = self.find_one(origin, name).map_err(|problem| origin.led_to(keys, problem))?;
        wanted.insert(file.clone(), (origin, keys.iter().map(|key| key.to_string()).collect()));
        Ok(Some(file))
    }

    /// A texture that `load_textures` has loaded.
    pub fn texture(&self, origin: &Origin, name: &Path, decoding: Decoding) -> Option<Arc<Texture>> {
        let Found::File(file) = self.found.get(&origin.folder().join(name))? else { return None };
        self.textures.get(&(file.clone(), decoding))
    }

    /// The file or the folder that `texture` was read from, and how.
    pub fn source_of(&self, texture: &Arc<Texture>) -> Option<&(PathBuf, Decoding)> {
        self.textures.key_of(texture)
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
