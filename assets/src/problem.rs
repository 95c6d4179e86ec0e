//! Errors and warnings about files.

use std::fmt;
use std::path::{Path, PathBuf};

/// What is wrong with a file: where, why, and what to do. The same form serves errors and warnings.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Problem(Box<Parts>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Parts {
    file: PathBuf,
    line: Option<usize>,
    place: Option<String>,
    cause: String,
    help: Option<String>,
}

impl Problem {
    /// A problem with `file` as a whole.
    pub fn new(file: impl AsRef<Path>, cause: impl ToString) -> Self {
        let file = file.as_ref().to_owned();
        Self(Box::new(Parts { file, line: None, place: None, cause: cause.to_string(), help: None }))
    }

    /// The failure to `verb` `file`.
    pub fn io(file: impl AsRef<Path>, verb: &str, error: &std::io::Error) -> Self {
        let text = error.to_string();
        let cause = text.split(" (os error").next().unwrap_or_default();
        let help = file.as_ref().to_string_lossy().contains(char::is_control);
        let help = help.then_some("write a path with `/`, or with `\\\\` for each backslash");
        Self::new(file, format!("cannot {verb} it: {}", cause.to_lowercase())).help(help)
    }

    /// Names the line, counting from 1.
    #[must_use]
    pub fn at_line(mut self, line: impl Into<Option<usize>>) -> Self {
        self.0.line = line.into();
        self
    }

    /// Names the place, such as a path of keys.
    #[must_use]
    pub fn at(mut self, place: impl ToString) -> Self {
        self.0.place = Some(place.to_string()).filter(|place| !place.is_empty());
        self
    }

    /// Adds the way out, if there is one.
    #[must_use]
    pub fn help<T: ToString>(mut self, help: Option<T>) -> Self {
        self.0.help = help.map(|help| help.to_string()).or(self.0.help);
        self
    }

    /// The file.
    pub fn file(&self) -> &Path {
        &self.0.file
    }

    /// The line, if it is known.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Parts { file, line, place, cause, help } = &*self.0;
        write!(f, "{}", crate::files::shown(file))?;
        line.iter().try_for_each(|line| write!(f, ":{line}"))?;
        place.iter().try_for_each(|place| write!(f, ": {place}"))?;
        write!(f, ": {cause}")?;
        help.iter().try_for_each(|help| write!(f, "\n  help: {help}"))
    }
}

impl std::error::Error for Problem {}

/// Refuses a `version` of a format that is not from 1 to `newest`. The message calls the file `subject`.
pub(crate) fn check_version(file: &Path, subject: &str, version: u32, newest: u32) -> Result<(), Problem> {
    if (1..=newest).contains(&version) {
        return Ok(());
    }
    Err(Problem::new(file, format!("{subject} has version {version}, and this program reads 1 to {newest}")))
}

/// Help for a name that is not among `known`: the one that is nearly it, or else a few of them.
pub fn did_you_mean<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    const LISTED: usize = 30;
    let mut known: Vec<_> = known.into_iter().filter(|name| !name.is_empty()).collect();
    known.sort_unstable();
    known.dedup();
    let likeness = |name: &str| strsim::jaro_winkler(&wrong.to_lowercase(), &name.to_lowercase());
    let nearest = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    if likeness(nearest) > 0.82 {
        return Some(format!("did you mean `{nearest}`?"));
    }
    let more = if known.len() > LISTED { ", ..." } else { "" };
    Some(format!("the choices are `{}`{more}", known[..known.len().min(LISTED)].join("`, `")))
}
