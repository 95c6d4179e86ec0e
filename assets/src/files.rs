//! Finding files that other files name, and writing files whole or not at all.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use tempfile::NamedTempFile;
use unicode_normalization::UnicodeNormalization;

use crate::Problem;

/// How the name of a file or a folder that is being written starts and ends.
pub(crate) const TEMPORARY: [&str; 2] = [".shardlight-", ".tmp"];

/// A temporary file that nothing has been added to for this long was left by a program that was killed.
const ABANDONED: Duration = Duration::from_secs(48 * 3600);

/// What a single backslash in a path has become, where JSON has taken it and the next letter for an escape.
const ESCAPED: [(char, &str); 6] =
    [('\\', "/"), ('\t', "/t"), ('\n', "/n"), ('\r', "/r"), ('\u{8}', "/b"), ('\u{c}', "/f")];

/// The folder that holds `file`, which is empty for a bare name.
pub fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// The last extension of `file`, in lower case.
pub fn extension(file: &Path) -> String {
    file.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// `file` as a message shows it: relative to the current folder if it lies in that.
pub fn shown(file: &Path) -> String {
    let inside = std::env::current_dir().ok().and_then(|here| file.strip_prefix(here).ok());
    inside.filter(|rest| !rest.as_os_str().is_empty()).unwrap_or(file).display().to_string()
}

/// `file` as text that [`find`] takes for it, also if a name in it is in Windows-1252.
#[doc(hidden)]
pub fn spelt(file: &Path) -> String {
    let parts = file.as_os_str().as_encoded_bytes().split(|own| *own == b'/');
    Vec::from_iter(parts.map(crate::text::lenient)).join("/")
}

/// What all spellings of a name have in common.
fn folded(name: &OsStr) -> String {
    spelt(Path::new(name)).to_lowercase().nfc().collect()
}

/// The file that `name` means in a file that lies in `folder`. A name from another system may have backslashes, the wrong
/// letter case, or its accents in another encoding. If there is no such file, this is the path as it was given.
pub fn find(folder: &Path, name: &Path) -> PathBuf {
    let given = folder.join(name);
    if given.exists() {
        return given;
    }
    let unescaped = |name: String, (letter, spelling): &(char, &str)| name.replace(*letter, spelling);
    let with_slashes = folder.join(ESCAPED.iter().fold(spelt(name), unescaped));
    let step = |so_far: PathBuf, part: Component| {
        if so_far.join(part).exists() {
            return Some(so_far.join(part));
        }
        let (wanted, all) = (folded(part.as_os_str()), Path::new(".").join(&so_far).read_dir().ok()?);
        let names = all.flatten().map(|own| own.file_name()).filter(|name| folded(name) == wanted);
        <[_; 1]>::try_from(names.collect::<Vec<_>>()).ok().map(|[name]| so_far.join(name))
    };
    with_slashes.components().try_fold(PathBuf::new(), step).unwrap_or(given)
}

/// The names in `folder`.
pub(crate) fn list(folder: &Path) -> io::Result<Vec<String>> {
    let names =
        fs::read_dir(Path::new(".").join(folder))?.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    Ok(names.collect())
}

/// The path that leads from `folder` to `file`, or an absolute one if they share no more than a root.
pub fn relative_to(folder: &Path, file: &Path) -> PathBuf {
    let real = |folder: &Path| Path::new(".").join(folder).canonicalize();
    let (Ok(from), Ok(to), Some(name)) = (real(folder), real(folder_of(file)), file.file_name()) else {
        return std::path::absolute(file).unwrap_or_else(|_| file.to_owned());
    };
    match from.components().zip(to.components()).take_while(|(a, b)| a == b).count() {
        0 | 1 => to.join(name),
        shared => {
            let up = from.components().skip(shared).map(|_| Component::ParentDir);
            up.chain(to.components().skip(shared)).collect::<PathBuf>().join(name)
        }
    }
}

/// `file` from the root, with each `..` taking away the name before it.
#[doc(hidden)]
pub fn plain(file: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in std::path::absolute(Path::new(".").join(file)).unwrap_or_else(|_| file.into()).components() {
        if part == Component::ParentDir { _ = plain.pop() } else { plain.push(part) }
    }
    plain
}

/// The file that `name` means in `owner`. Exporters often keep the folder that a file had on the artist's machine, so the
/// last few parts of the name are tried too, down to the bare name.
pub(crate) fn companion(owner: &Path, name: &str) -> PathBuf {
    let given = find(folder_of(owner), Path::new(name));
    if given.exists() {
        return given;
    }
    let ends = Vec::from_iter(name.rmatch_indices(['/', '\\']).take(4).map(|(at, _)| &name[at + 1..]));
    let within = ends.into_iter().rev().filter(|own| !own.starts_with(['/', '\\']) && !own.starts_with(".."));
    within.map(|own| find(folder_of(owner), Path::new(own))).find(|own| own.is_file()).unwrap_or(given)
}

/// Opens a regular file. A pipe or a device could block for ever, or never end.
pub(crate) fn open(file: &Path) -> Result<File, Problem> {
    let failed = |error| Problem::io(file, "read", &error);
    match fs::metadata(file).map_err(failed)? {
        kind if kind.is_file() => File::open(file).map_err(failed),
        kind if kind.is_dir() => Err(Problem::new(file, "this is a folder, not a file")),
        _ => Err(Problem::new(file, "this is not a regular file")),
    }
}

/// All bytes of a regular file.
pub(crate) fn read(file: &Path) -> Result<Vec<u8>, Problem> {
    let mut bytes = Vec::new();
    io::Read::read_to_end(&mut open(file)?, &mut bytes).map_err(|error| Problem::io(file, "read", &error))?;
    Ok(bytes)
}

/// The text of a regular file, in whichever of the usual encodings it has.
pub fn read_text(file: &Path) -> Result<String, Problem> {
    read(file).map(|bytes| crate::text::decode(&bytes).into_owned())
}

fn temporary_beside(file: &Path) -> io::Result<NamedTempFile> {
    if file.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let folder = Path::new(".").join(folder_of(file));
    fs::create_dir_all(&folder).map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => io::ErrorKind::NotADirectory.into(),
        _ => error,
    })?;
    // Opened as any new file is, so that it gets the usual permissions and not a temporary file's private ones.
    let create = |name: &Path| File::options().write(true).create_new(true).open(name);
    tempfile::Builder::new().prefix(TEMPORARY[0]).suffix(TEMPORARY[1]).make_in(folder, create)
}

fn remove_abandoned(folder: &Path) {
    let is_temporary = |name: &String| name.starts_with(TEMPORARY[0]) && name.ends_with(TEMPORARY[1]);
    for file in list(folder).into_iter().flatten().filter(is_temporary).map(|name| folder.join(name)) {
        if file
            .metadata()
            .and_then(|own| own.modified())
            .is_ok_and(|own| own.elapsed().is_ok_and(|age| age > ABANDONED))
        {
            fs::remove_file(file).ok();
        }
    }
}

/// Fails now if `file` could not be written later. Makes its folder.
pub fn check_writable(file: &Path) -> Result<(), Problem> {
    temporary_beside(file).map(drop).map_err(|error| Problem::io(file, "write", &error))
}

/// A file that is being written under a temporary name. If this is dropped, nothing is left of it.
pub(crate) struct Pending {
    name: PathBuf,
    /// What the name stands for, so that a link stays a link.
    target: PathBuf,
    temporary: NamedTempFile,
}

impl Pending {
    pub fn create(file: &Path) -> Result<Self, Problem> {
        let target = file.canonicalize().unwrap_or_else(|_| file.to_owned());
        remove_abandoned(folder_of(&target));
        let temporary = temporary_beside(&target).map_err(|error| Problem::io(file, "write", &error))?;
        Ok(Self { name: file.to_owned(), target, temporary })
    }

    pub fn write(&mut self, more: impl FnOnce(&mut BufWriter<&mut File>) -> io::Result<()>) -> Result<(), Problem> {
        let mut out = BufWriter::new(self.temporary.as_file_mut());
        more(&mut out).and_then(|()| out.flush()).map_err(|error| Problem::io(&self.name, "write", &error))
    }

    pub fn finish(self) -> Result<(), Problem> {
        let Self { name, target, temporary } = self;
        let attempt = || {
            if let Ok(old) = fs::metadata(&target) {
                temporary.as_file().set_permissions(old.permissions())?;
            }
            temporary.as_file().sync_all()?;
            temporary.persist(target).map(drop).map_err(|error| error.error)
        };
        attempt().map_err(|error| Problem::io(name, "write", &error))
    }
}

/// Writes `file` under a temporary name and then renames it, so that it is always either the old file or the new one.
pub fn write(file: &Path, contents: impl FnOnce(&mut BufWriter<&mut File>) -> io::Result<()>) -> Result<(), Problem> {
    let mut pending = Pending::create(file)?;
    pending.write(contents)?;
    pending.finish()
}
