//! File names in which a run of `#` stands for a frame number.

use std::path::{Path, PathBuf};

use crate::{Problem, files};

/// The name of a numbered series of files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    folder: PathBuf,
    before: String,
    digits: usize,
    after: String,
}

/// The file of `frame`, if `name` has a place for its number, and otherwise `name` itself.
#[doc(hidden)]
pub fn numbered(name: &Path, frame: i32) -> PathBuf {
    Pattern::of(name).map_or_else(|| name.into(), |pattern| pattern.file(frame))
}

impl Pattern {
    /// The pattern whose number is the last run of `#` in the file's own name, if there is one.
    pub fn of(file: &Path) -> Option<Self> {
        let name = file.file_name()?.to_str()?;
        let (through, after) = name.split_at(name.rfind('#')? + 1);
        let before = through.trim_end_matches('#');
        let digits = through.len() - before.len();
        Some(Self { folder: files::folder_of(file).to_owned(), before: before.into(), digits, after: after.into() })
    }

    /// The file of `frame`.
    pub fn file(&self, frame: i32) -> PathBuf {
        self.folder.join(format!("{}{frame:0width$}{}", self.before, self.after, width = self.digits))
    }

    /// The frames whose files exist, in order. It is an error if there is none.
    pub fn frames(&self) -> Result<Vec<i32>, Problem> {
        let pattern = self.folder.join(format!("{}{}{}", self.before, "#".repeat(self.digits), self.after));
        let names = files::list(&self.folder).map_err(|error| Problem::io(&pattern, "read", &error))?;
        let frame = |name: &String| {
            let frame = name.strip_prefix(&self.before)?.strip_suffix(&self.after)?.parse().ok()?;
            (self.file(frame) == self.folder.join(name)).then_some(frame)
        };
        let mut frames: Vec<i32> = names.iter().filter_map(frame).collect();
        frames.sort_unstable();
        if frames.is_empty() {
            let help = format!("each `#` is one digit, so frame 1 would be {}", files::shown(&self.file(1)));
            return Err(Problem::new(pattern, "no file has this name with a frame number in it").help(Some(help)));
        }
        Ok(frames)
    }
}
