//! Tells when a file has changed. Polling works on network drives, and on files that are replaced by a rename.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// A file, and its size and time when it was looked at. A missing file has neither.
#[derive(Clone, Debug, PartialEq)]
pub struct Stamp {
    file: PathBuf,
    seen: Option<(u64, Option<SystemTime>)>,
}

impl Stamp {
    /// `file` as it is now.
    pub fn of(file: &Path) -> Self {
        let seen = Path::new(".").join(file).metadata().ok().map(|data| (data.len(), data.modified().ok()));
        Self { file: file.to_owned(), seen }
    }

    /// The file.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// Whether the file is now different.
    pub fn is_stale(&self) -> bool {
        *self != Self::of(&self.file)
    }
}

/// The one name that all spellings of `file` share, also if it does not exist yet.
pub fn real_path(file: &Path) -> PathBuf {
    let file = Path::new(".").join(file);
    let from = |ancestor: &Path| {
        let (mut real, rest) = (ancestor.canonicalize().ok()?, file.strip_prefix(ancestor).ok()?);
        for part in rest.components() {
            if part != std::path::Component::ParentDir || !real.pop() {
                real.push(part);
            }
        }
        Some(real)
    };
    file.ancestors().find_map(from).unwrap_or_else(|| file.clone())
}
