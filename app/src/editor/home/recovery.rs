//! Copies of unsaved work, which outlast a crash or a kill.
//!
//! Each editor has a folder, and holds a lock on a file in it. The system frees that lock however the editor ends, which
//! tells a folder that is left over from one that is in use.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};
use shardlight_assets::scene::SceneFile;
use shardlight_assets::{Problem, files};

use super::{read_versioned, write_versioned};
use crate::editor::canvas::Canvas;
use crate::editor::document::{Document, Draft};
use crate::editor::workers::{Urgency, give_way};

const MANIFEST: &str = "recovery.json";
const LOCK: &str = "lock";

/// The least time between two autosaves. A scene that is slow to write gets ten times as long as that takes.
const PAUSE: Duration = Duration::from_secs(2);

/// It is written last, and names files that no earlier one does, so a kill at any moment leaves a whole set.
#[derive(Clone, Serialize, Deserialize)]
struct Manifest {
    /// The file that the scene's relative paths start from.
    source: PathBuf,
    titled: bool,
    /// Counts the autosaves in this folder.
    number: u64,
    /// The maps with unsaved strokes.
    maps: Vec<PathBuf>,
    /// Those of them that are in colour.
    #[serde(default)]
    washes: Vec<PathBuf>,
}

impl Manifest {
    fn scene(&self, folder: &Path) -> PathBuf {
        folder.join(format!("{}.json", self.number))
    }

    fn map(&self, folder: &Path, index: usize) -> PathBuf {
        folder.join(format!("{}-{index}.{}", self.number, files::extension(&self.maps[index])))
    }
}

fn lock(folder: &Path) -> std::io::Result<File> {
    let file = File::options().create(true).append(true).open(folder.join(LOCK))?;
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => Err(std::io::ErrorKind::WouldBlock.into()),
        // Where the file system has no locks, it is better to offer too much than to keep nothing.
        _ => Ok(file),
    }
}

/// Unsaved work that an editor has left behind.
pub struct Recoverable {
    folder: PathBuf,
    lock: File,
    manifest: Manifest,
    pub written: Option<SystemTime>,
}

impl Recoverable {
    /// The newest first.
    pub fn find(home: &Path) -> (Vec<Self>, Vec<Problem>) {
        let (mut found, mut problems) = (Vec::new(), Vec::new());
        for folder in fs::read_dir(home.join("recovery")).into_iter().flatten().flatten().map(|entry| entry.path()) {
            let file = folder.join(MANIFEST);
            let Some((data, lock)) = file.metadata().and_then(|data| Ok((data, lock(&folder)?))).ok() else { continue };
            match read_versioned(&file) {
                Ok(manifest) => found.push(Self { folder, lock, manifest, written: data.modified().ok() }),
                Err(problem) => problems.push(problem),
            }
        }
        found.sort_by_key(|own| std::cmp::Reverse(own.written));
        (found, problems)
    }

    pub fn file(&self) -> Option<&Path> {
        self.manifest.titled.then_some(&self.manifest.source)
    }

    pub fn read(&self) -> Result<Document, Problem> {
        let Self { folder, manifest, .. } = self;
        let mut draft = Draft::new(SceneFile::read(&manifest.scene(folder))?, &manifest.source);
        for (index, file) in manifest.maps.iter().enumerate() {
            let copy = manifest.map(folder, index);
            let canvas = Canvas::read(&copy, manifest.washes.contains(file))?
                .ok_or_else(|| Problem::new(&copy, "this is not an image that the editor has painted"))?;
            draft.maps.insert(file.clone(), Arc::new(canvas));
        }
        Ok(Document::recovered(draft, manifest.titled))
    }

    pub fn discard(self) {
        Autosave::from(self).clear();
    }
}

pub struct Autosave {
    root: PathBuf,
    /// It is made when there is first something to keep.
    folder: Option<(PathBuf, File)>,
    number: u64,
    /// The revision that was last written.
    revision: Option<u64>,
    writing: Option<JoinHandle<(Result<(), Problem>, Duration)>>,
    next: Instant,
}

/// Carries on in the same folder, so that the recovered work is never without a copy.
impl From<Recoverable> for Autosave {
    fn from(Recoverable { folder, lock, manifest, .. }: Recoverable) -> Self {
        let root = files::folder_of(&folder).to_owned();
        Self { root, folder: Some((folder, lock)), number: manifest.number, ..Self::new(Path::new("")) }
    }
}

impl Autosave {
    pub fn new(home: &Path) -> Self {
        Self {
            root: home.join("recovery"),
            folder: None,
            number: 0,
            revision: None,
            writing: None,
            next: Instant::now(),
        }
    }

    /// Keeps a copy of `document` for as long as it has changes. The writing is done on another thread.
    pub fn follow(&mut self, document: &Document) -> Result<(), Problem> {
        if let Some(Ok((outcome, time))) = self.writing.take_if(|thread| thread.is_finished()).map(JoinHandle::join) {
            self.next = self.next.max(Instant::now() + 10 * time);
            outcome?;
        }
        if self.writing.is_some() {
            return Ok(());
        }
        if !document.has_changes() {
            self.clear();
        } else if self.revision != Some(document.revision()) && Instant::now() >= self.next {
            (self.revision, self.next, self.number) =
                (Some(document.revision()), Instant::now() + PAUSE, self.number + 1);
            let (folder, draft) =
                (self.claim().map_err(|error| Problem::io(&self.root, "write", &error))?, document.draft().clone());
            let (titled, maps) = (document.file().is_some(), document.unsaved_maps().map(|(file, _)| file.clone()));
            let maps = Vec::from_iter(maps);
            let washes = maps.iter().filter(|file| draft.maps[*file].is_color).cloned().collect();
            let manifest = Manifest { source: draft.source.to_path_buf(), titled, number: self.number, maps, washes };
            let start = Instant::now();
            self.writing = Some(std::thread::spawn(move || {
                give_way(Urgency::Background);
                (write(&folder, &manifest, &draft), start.elapsed())
            }));
        }
        Ok(())
    }

    fn claim(&mut self) -> std::io::Result<PathBuf> {
        if let Some((folder, _)) = &self.folder {
            return Ok(folder.clone());
        }
        fs::create_dir_all(&self.root)?;
        let folder = tempfile::Builder::new().prefix("editor-").tempdir_in(&self.root)?.keep();
        self.folder = Some((folder.clone(), lock(&folder)?));
        Ok(folder)
    }

    /// Removes the copy.
    pub fn clear(&mut self) {
        self.writing.take().map(JoinHandle::join);
        if let Some((folder, lock)) = self.folder.take() {
            fs::remove_file(folder.join(MANIFEST)).ok();
            drop(lock);
            fs::remove_dir_all(folder).ok();
        }
        self.revision = None;
    }
}

fn write(folder: &Path, manifest: &Manifest, draft: &Draft) -> Result<(), Problem> {
    let mut kept = vec![folder.join(LOCK), folder.join(MANIFEST), manifest.scene(folder)];
    draft.scene().write(&manifest.scene(folder))?;
    for (index, file) in manifest.maps.iter().enumerate() {
        kept.push(manifest.map(folder, index));
        draft.maps[file].write(&manifest.map(folder, index))?;
    }
    write_versioned(&folder.join(MANIFEST), manifest)?;
    let all = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    all.filter(|file| !kept.contains(file)).for_each(|old| drop(fs::remove_file(old)));
    Ok(())
}
