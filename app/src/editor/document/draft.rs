//! All that the user has authored, at one moment. Drafts share whatever is the same, so keeping many is cheap.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use shardlight_assets::files;
use shardlight_assets::scene::SceneFile;
use shardlight_components::authored::{EntityData, Field};
use shardlight_systems::editing::real_path;

use crate::editor::canvas::Canvas;

/// The full name of an entity.
pub type Name = Arc<str>;

#[derive(Clone)]
pub struct Draft {
    /// The file that relative paths start from. That of an untitled scene does not exist.
    pub source: Arc<Path>,
    /// The scene without its entities.
    pub header: Arc<SceneFile>,
    pub entities: Arc<IndexMap<Name, Arc<EntityData>>>,
    /// The teleportation maps and the washes that have been painted, by their real paths.
    pub maps: BTreeMap<PathBuf, Arc<Canvas>>,
}

impl Draft {
    pub fn new(mut scene: SceneFile, source: &Path) -> Self {
        let entities = std::mem::take(&mut scene.entities).into_iter();
        let entities = Arc::new(entities.map(|(name, data)| (name.into(), Arc::new(data))).collect());
        Self { source: source.into(), header: Arc::new(scene), entities, maps: BTreeMap::new() }
    }

    /// The scene, as its file would hold it.
    pub fn scene(&self) -> SceneFile {
        let mut scene = SceneFile::clone(&self.header);
        scene.entities = self.entities.iter().map(|(name, data)| (name.to_string(), EntityData::clone(data))).collect();
        scene
    }

    pub fn folder(&self) -> &Path {
        files::folder_of(&self.source)
    }

    pub fn header_mut(&mut self) -> &mut SceneFile {
        Arc::make_mut(&mut self.header)
    }

    pub fn entities_mut(&mut self) -> &mut IndexMap<Name, Arc<EntityData>> {
        Arc::make_mut(&mut self.entities)
    }

    /// The real path of a file that the scene names.
    pub fn resolve(&self, name: &Path) -> PathBuf {
        real_path(&files::find(self.folder(), name))
    }

    /// How the scene names `file`.
    pub fn spell(&self, file: &Path) -> PathBuf {
        let inside = real_path(file).strip_prefix(real_path(self.folder())).map(PathBuf::from);
        inside.unwrap_or_else(|_| files::relative_to(self.folder(), file))
    }

    pub fn has_scene_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.header, &other.header) && Arc::ptr_eq(&self.entities, &other.entities)
    }

    pub fn has_maps_of(&self, other: &Self) -> bool {
        self.maps.keys().eq(other.maps.keys())
            && self.maps.values().zip(other.maps.values()).all(|(own, other)| Arc::ptr_eq(own, other))
    }

    /// The same scene as the file `source`, with the maps in `moved` at their new real paths.
    pub(super) fn moved_to(&self, source: &Path, moved: &BTreeMap<PathBuf, PathBuf>) -> Self {
        let mut draft = Self { source: source.into(), ..self.clone() };
        let is_elsewhere = real_path(self.folder()) != real_path(draft.folder());
        if *self.source == *source || (!is_elsewhere && moved.is_empty()) {
            return draft;
        }
        let mut scene = self.scene();
        if is_elsewhere {
            scene.rebase(self.folder(), draft.folder());
        }
        let mut respell = |name: &mut PathBuf| {
            if let Some(new) = moved.get(&draft.resolve(name)) {
                *name = draft.spell(new);
            }
        };
        if !moved.is_empty() {
            scene.visit_files(&mut respell);
            super::overrides::visit_teleport_maps(&mut scene, &mut respell);
        }
        draft = Self::new(scene, source);
        draft.maps =
            self.maps.iter().map(|(file, map)| (moved.get(file).unwrap_or(file).clone(), map.clone())).collect();
        draft
    }
}

/// `wanted`, or else the first name with another number at its end that is not taken.
pub fn free_name(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = wanted.rsplit_once('_').and_then(|(stem, number)| Some((stem, number.parse::<u32>().ok()?)));
    let (stem, last) = numbered.unwrap_or((wanted, 1));
    let others = (u64::from(last) + 1..).map(|number| format!("{stem}_{number}"));
    std::iter::once(wanted.to_owned()).chain(others).find(|name| !is_taken(name)).unwrap_or_default()
}
