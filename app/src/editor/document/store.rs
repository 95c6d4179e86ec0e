//! A document and its files: what is unsaved, saving, and changes that other programs make.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use shardlight_assets::scene::SceneFile;
use shardlight_assets::{Problem, files};
use shardlight_systems::editing::{Stamp, real_path};

use super::{Document, Draft, free_name};
use crate::editor::canvas::Canvas;

/// What the file of a painted map holds.
pub(super) struct StoredMap {
    canvas: Arc<Canvas>,
    stamp: Stamp,
}

/// A file that another program has changed.
pub enum OutsideChange {
    /// It has been read again, as a step that can be undone, and which `replaced` unsaved work.
    Reloaded {
        file: PathBuf,
        replaced: bool,
    },
    Unreadable(Problem),
}

impl Document {
    pub fn unsaved_maps(&self) -> impl Iterator<Item = (&PathBuf, &Arc<Canvas>)> {
        let is_stored = |file, canvas| self.stored_maps.get(file).is_some_and(|own| Arc::ptr_eq(&own.canvas, canvas));
        self.draft.maps.iter().filter(move |(file, canvas)| !is_stored(*file, *canvas))
    }

    fn has_scene_changes(&self) -> bool {
        !self.saved.as_ref().is_some_and(|saved| saved.has_scene_of(&self.draft))
    }

    pub fn has_changes(&self) -> bool {
        self.has_scene_changes() || self.is_file_damaged || self.unsaved_maps().next().is_some()
    }

    /// Takes charge of a map that `file` holds. Earlier drafts get it too, so that undo outlasts a save.
    pub(in crate::editor) fn adopt_map(&mut self, file: &Path, canvas: Arc<Canvas>) {
        let others = self.past.iter_mut().chain(&mut self.future).map(|step| &mut step.draft);
        for draft in others.chain([&mut self.draft]) {
            draft.maps.entry(file.to_owned()).or_insert_with(|| canvas.clone());
        }
        self.stored_maps.insert(file.to_owned(), StoredMap { canvas, stamp: Stamp::of(file) });
    }

    /// A real path for a new map in the `maps` folder beside `source`, which nothing else has.
    pub(in crate::editor) fn new_map_file(&self, source: &Path, stem: &str) -> PathBuf {
        let stem = stem.replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "_");
        let file = |stem: &str| real_path(&files::folder_of(source).join(format!("maps/{stem}.png")));
        let is_taken = |file: PathBuf| {
            file.exists()
                || file.with_extension("exr").exists()
                || self.draft.maps.contains_key(&file)
                || self.moved_maps.values().any(|own| *own == file)
        };
        file(&free_name(&stem, |stem| is_taken(file(stem))))
    }

    pub(in crate::editor) fn save_map(&mut self, file: &Path) -> Result<(), Problem> {
        if let Some(canvas) = self.draft.maps.get(file).cloned() {
            canvas.write(file)?;
            self.stored_maps.insert(file.to_owned(), StoredMap { canvas, stamp: Stamp::of(file) });
        }
        Ok(())
    }

    /// Writes the painted maps and then the scene, which is called `file` from now on.
    pub(in crate::editor) fn save_as(&mut self, file: &Path) -> Result<(), Problem> {
        files::check_writable(file)?;
        // Under a new name, the scene gets its own copies of what has been painted, and the old one keeps its maps.
        let is_fork = self.file().is_some_and(|old| real_path(old) != real_path(file));
        let is_elsewhere = real_path(self.draft.folder()) != real_path(files::folder_of(file));
        let mut moved = BTreeMap::new();
        for old in self.draft.maps.keys().filter(|map| is_fork || (is_elsewhere && !map.exists())) {
            let new = self.new_map_file(file, &old.file_stem().unwrap_or_default().to_string_lossy());
            let new = new.with_extension(old.extension().unwrap_or_default());
            self.moved_maps.values_mut().filter(|own| *own == old).for_each(|own| own.clone_from(&new));
            self.moved_maps.insert(old.clone(), new.clone());
            moved.insert(old.clone(), new);
        }
        let draft = self.draft.moved_to(file, &moved);
        for (map, canvas) in &draft.maps {
            let is_stored = |own: &StoredMap| Arc::ptr_eq(&own.canvas, canvas) && map.exists();
            if !self.stored_maps.get(map).is_some_and(is_stored) {
                canvas.write(map)?;
                self.stored_maps.insert(map.clone(), StoredMap { canvas: canvas.clone(), stamp: Stamp::of(map) });
            }
        }
        draft.scene().write(file)?;
        self.stored_maps.retain(|map, _| !moved.contains_key(map));
        (self.shares_maps, self.is_file_damaged) = (self.shares_maps || is_fork, false);
        self.revision += u64::from(draft.source != self.draft.source);
        (self.file, self.saved, self.gesture) = (Some(Stamp::of(file)), Some(draft.clone()), None);
        self.draft = draft;
        Ok(())
    }

    /// Reads again the scene's file and the painted maps, where other programs have changed them.
    pub(in crate::editor) fn follow_files(&mut self) -> Vec<OutsideChange> {
        if self.gesture.is_some() {
            return Vec::new();
        }
        let stale = self.stored_maps.iter().filter(|(_, own)| own.stamp.is_stale()).map(|(file, _)| file.clone());
        let mut changes: Vec<_> = stale.collect::<Vec<_>>().iter().map(|file| self.reload_map(file)).collect();
        if let Some(file) = self.file.as_ref().filter(|stamp| stamp.is_stale()).map(|stamp| stamp.file().to_owned()) {
            changes.push(self.reload_scene(&file));
        }
        changes
            .into_iter()
            .filter_map(|change| change.unwrap_or_else(|problem| Some(OutsideChange::Unreadable(problem))))
            .collect()
    }

    fn reload_map(&mut self, file: &Path) -> Result<Option<OutsideChange>, Problem> {
        let replaced = self.unsaved_maps().any(|(own, _)| own == file);
        let Some(stored) = self.stored_maps.get_mut(file) else { return Ok(None) };
        stored.stamp = Stamp::of(file);
        let (canvas, mut draft) = (Canvas::read(file, stored.canvas.is_color)?, self.draft.clone());
        match canvas {
            Some(canvas) if canvas == *stored.canvas => return Ok(None),
            Some(canvas) => {
                stored.canvas = Arc::new(canvas);
                draft.maps.entry(file.to_owned()).and_modify(|own| *own = stored.canvas.clone());
            }
            // It holds more now, so it is read as any image is, and no save may flatten it.
            None => {
                self.stored_maps.remove(file);
                draft.maps.remove(file);
            }
        }
        Ok(Some(self.reloaded(file, draft, replaced)))
    }

    fn reload_scene(&mut self, file: &Path) -> Result<Option<OutsideChange>, Problem> {
        self.file = Some(Stamp::of(file));
        let replaced = self.has_scene_changes();
        let scene = SceneFile::read(file);
        self.is_file_damaged = scene.is_err();
        let scene = scene?;
        if self.saved.as_ref().is_some_and(|saved| saved.scene() == scene) {
            return Ok(Some(OutsideChange::Reloaded { file: file.to_owned(), replaced: false }));
        }
        let draft = Draft { maps: self.draft.maps.clone(), ..Draft::new(scene, file) };
        self.saved = Some(draft.clone());
        Ok(Some(self.reloaded(file, draft, replaced)))
    }

    fn reloaded(&mut self, file: &Path, draft: Draft, replaced: bool) -> OutsideChange {
        self.commit(&format!("Reload {}", file.file_name().unwrap_or_default().display()), draft);
        (self.gesture, self.unproven) = (None, None);
        OutsideChange::Reloaded { file: file.to_owned(), replaced }
    }
}
