//! The open scene as the user has authored it, with its history.

mod draft;
pub(super) mod motion;
pub(super) mod overrides;
mod store;

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};

pub use draft::{Draft, Name, free_name};
use shardlight_systems::editing::Stamp;
pub use store::OutsideChange;
use store::StoredMap;

/// The most steps that can be undone.
const MAX_STEPS: usize = 1000;

/// Each step has a table of all entities, at about 50 bytes each. This keeps those tables to half a gigabyte.
const MAX_TABLE_ENTRIES: usize = 10_000_000;

/// An edit, and the draft on its other side.
struct Step {
    label: String,
    draft: Draft,
}

pub struct Document {
    draft: Draft,
    past: VecDeque<Step>,
    future: Vec<Step>,
    /// While a drag or a stroke goes on, its edits join the last step. This is what could be redone before it began.
    gesture: Option<Vec<Step>>,
    /// Counts every change of the draft.
    revision: u64,
    /// How many steps ago the scene last worked, if only new edits have happened since.
    unproven: Option<usize>,
    /// The scene's file, as it was when it was last read or written. An untitled scene has none.
    file: Option<Stamp>,
    /// The draft that would lose nothing if it were closed.
    saved: Option<Draft>,
    stored_maps: BTreeMap<PathBuf, StoredMap>,
    /// Maps that a new name of the scene has taken along, from their old to their new paths.
    moved_maps: BTreeMap<PathBuf, PathBuf>,
    /// Whether it has been saved under a new name, so that the scene of the old name reads the same maps.
    pub shares_maps: bool,
    /// Whether the file can no longer be read, so that the draft is all there is.
    is_file_damaged: bool,
}

impl Document {
    /// A document without changes. `file` is the stamp of the draft's source, unless the scene is untitled.
    pub fn new(draft: Draft, file: Option<Stamp>) -> Self {
        let (past, future, stored_maps, moved_maps) = Default::default();
        let saved = Some(draft.clone());
        Self {
            draft,
            past,
            future,
            gesture: None,
            revision: 0,
            unproven: Some(0),
            file,
            saved,
            stored_maps,
            moved_maps,
            shares_maps: false,
            is_file_damaged: false,
        }
    }

    /// A document of which nothing has been saved.
    pub fn recovered(draft: Draft, is_titled: bool) -> Self {
        let file = is_titled.then(|| Stamp::of(&draft.source));
        Self { saved: None, ..Self::new(draft, file) }
    }

    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn file(&self) -> Option<&Path> {
        self.file.as_ref().map(Stamp::file)
    }

    pub fn title(&self) -> String {
        self.file().and_then(Path::file_name).map_or("Untitled".into(), |name| name.to_string_lossy().into_owned())
    }

    /// The label of the step that would be undone.
    pub fn last_step(&self) -> Option<&str> {
        self.past.back().map(|step| step.label.as_str())
    }

    /// The label of the step that would be redone.
    pub fn next_step(&self) -> Option<&str> {
        self.future.last().map(|step| step.label.as_str())
    }

    /// Makes `draft` the present. Until [`Self::end_gesture`], edits with the same label are one step.
    pub(super) fn commit(&mut self, label: &str, draft: Draft) {
        if draft.has_scene_of(&self.draft) && draft.has_maps_of(&self.draft) {
            return;
        }
        let before = std::mem::replace(&mut self.draft, draft);
        self.revision += 1;
        if self.gesture.is_none() || self.last_step() != Some(label) {
            self.past.push_back(Step { label: label.into(), draft: before });
            self.gesture = Some(std::mem::take(&mut self.future));
            self.unproven = self.unproven.map(|steps| steps + 1);
            let most = (MAX_TABLE_ENTRIES / self.draft.entities.len().max(1)).clamp(8, MAX_STEPS);
            self.past.drain(..self.past.len().saturating_sub(most));
        }
    }

    pub(super) fn end_gesture(&mut self) {
        self.gesture = None;
    }

    /// Forgets the gesture that goes on, as if it had not begun.
    pub(super) fn cancel_gesture(&mut self) {
        if let Some(future) = self.gesture.take() {
            let unproven = self.unproven.map(|steps| steps.saturating_sub(1));
            self.undo();
            (self.future, self.unproven) = (future, unproven);
        }
    }

    pub(super) fn undo(&mut self) {
        if let Some(step) = self.past.pop_back() {
            let step = self.cross(step);
            self.future.push(step);
        }
    }

    pub(super) fn redo(&mut self) {
        if let Some(step) = self.future.pop() {
            let step = self.cross(step);
            self.past.push_back(step);
        }
    }

    /// Goes to the other side of `step`, and returns the step back.
    fn cross(&mut self, Step { label, draft }: Step) -> Step {
        let draft = draft.moved_to(&self.draft.source, &self.moved_maps);
        (self.gesture, self.unproven, self.revision) = (None, None, self.revision + 1);
        Step { label, draft: std::mem::replace(&mut self.draft, draft) }
    }

    /// Hears whether the present draft gives a frame. If new edits have broken a scene that worked, they are undone, and
    /// this returns the label of the first.
    pub(super) fn judge(&mut self, works: bool) -> Option<String> {
        if self.gesture.is_some() {
            return None;
        }
        let steps = std::mem::replace(&mut self.unproven, works.then_some(0)).filter(|steps| !works && *steps > 0)?;
        (0..steps).for_each(|_| self.undo());
        self.unproven = Some(0);
        self.next_step().map(String::from)
    }
}
