//! The folder in which parsed text, subdivided meshes and hierarchies are kept, so that a large scene loads fast the second time.
//!
//! An entry is the magic, the version, the number of its parts, the length and the hash of each, and then the parts.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

use std::cell::Cell;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use shardlight_components::data::TriangleMesh;
use shardlight_components::data::vault::{Deposit, Vault, key_of};

use crate::bytes::{Packer, Unpacker};
use crate::obj::kept::{keep_mesh, read_mesh};
use crate::{Problem, files};

const MAGIC: &[u8; 8] = b"SLVAULT\0";
const VERSION: u32 = 1;
const EXTENSION: &str = "slvault";

/// The entries that were used longest ago are removed beyond this many bytes.
const MOST_BYTES: u64 = 24 << 30;

struct Folder(PathBuf);

/// The one that `SHARDLIGHT_CACHE` names, unless that is `off`, or else the user's.
pub fn vault() -> Option<Arc<dyn Vault>> {
    let usual = || Some(directories::BaseDirs::new()?.cache_dir().join("shardlight"));
    let folder =
        std::env::var_os("SHARDLIGHT_CACHE").filter(|own| !own.is_empty()).map(PathBuf::from).or_else(usual)?;
    (folder != Path::new("off")).then(|| Arc::new(Folder(folder)) as _)
}

struct Entry {
    file: File,
    /// The length and the hash of each part that is left, from the last to the first.
    parts: Vec<(usize, u64)>,
}

fn hash(bytes: &[u8]) -> u64 {
    key_of([bytes]) as u64
}

impl Folder {
    fn file(&self, key: u128) -> PathBuf {
        self.0.join(format!("{key:032x}.{EXTENSION}"))
    }

    fn make_room(&self, bytes: u64) -> Option<()> {
        let all = std::fs::read_dir(&self.0).ok()?.flatten().filter(|own| files::extension(&own.path()) == EXTENSION);
        let mut all = Vec::from_iter(
            all.filter_map(|own| own.metadata().ok().map(|data| (data.modified().ok(), data.len(), own.path()))),
        );
        all.sort();
        let mut total = bytes + all.iter().map(|own| own.1).sum::<u64>();
        for (_, length, file) in all {
            total -= if total > MOST_BYTES && std::fs::remove_file(file).is_ok() { length } else { 0 };
        }
        Some(())
    }
}

impl Vault for Folder {
    fn open(&self, key: u128) -> Option<Box<dyn Deposit>> {
        let (mut file, mut head) = (File::open(self.file(key)).ok()?, [0; 16]);
        file.read_exact(&mut head).ok()?;
        let [version, count] = Unpacker(head.strip_prefix(MAGIC)?).words(1)?.next()?;
        let (size, listed) = (file.metadata().ok()?.len(), 16 * u64::from(count));
        let mut table =
            vec![[[0; 8]; 2]; if version == VERSION && listed <= size { count as usize } else { return None }];
        file.read_exact(table.as_flattened_mut().as_flattened_mut()).ok()?;
        let parts = Vec::from_iter(
            table.iter().rev().map(|own| own.map(u64::from_le_bytes)).map(|[length, hash]| (length as usize, hash)),
        );
        file.set_modified(SystemTime::now()).ok();
        let total = parts.iter().try_fold(16 + listed, |sum, own| sum.checked_add(own.0 as u64))?;
        (total == size).then(|| Box::new(Entry { file, parts }) as _)
    }

    fn keep(&self, key: u128, parts: &[&[u8]]) {
        self.make_room(parts.iter().map(|part| part.len() as u64).sum());
        let table = parts.iter().flat_map(|part| [part.len() as u64, hash(part)]).flat_map(u64::to_le_bytes);
        let head =
            [&MAGIC[..], &VERSION.to_le_bytes(), &(parts.len() as u32).to_le_bytes(), &Vec::from_iter(table)].concat();
        // The hashes show whatever a crash leaves, so nothing waits for the disk.
        let write = || {
            std::fs::create_dir_all(&self.0)?;
            let mut pending = tempfile::Builder::new().suffix(&format!(".{EXTENSION}")).tempfile_in(&self.0)?;
            [&head[..]].iter().chain(parts).try_for_each(|part| pending.write_all(part))?;
            pending.persist(self.file(key)).map_err(|error| error.error)
        };
        write().ok();
    }
}

impl Deposit for Entry {
    fn length(&self) -> Option<usize> {
        self.parts.last().map(|own| own.0)
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Option<()> {
        let (_, expected) = self.parts.pop().filter(|own| own.0 == bytes.len())?;
        self.file.read_exact(bytes).ok().filter(|()| hash(bytes) == expected)
    }
}

/// What a text file is parsed to.
pub(crate) trait Parsed: Sized {
    /// Its kind and the version of its parts.
    const EDITION: &str;

    /// A smaller file is parsed every time.
    const LEAST_BYTES: u64;

    fn keep(&self, keep: &dyn Fn(&[&[u8]]));

    fn read(from: &mut (dyn Deposit + 'static)) -> Option<Self>;
}

/// What changes whenever the file does, even if its time is set back.
fn identity(file: &Path, least: u64) -> Option<String> {
    let data = std::fs::metadata(file).ok().filter(|data| data.len() >= least)?;
    #[cfg(unix)]
    let changed = (std::os::unix::fs::MetadataExt::ctime(&data), std::os::unix::fs::MetadataExt::ctime_nsec(&data));
    #[cfg(not(unix))]
    let changed = data.created().ok();
    Some(format!("{:?}", (file.canonicalize().ok()?, data.len(), data.modified().ok()?, changed)))
}

/// The key of what a `recipe` makes from `mesh` and from the texture files or folders `sources`, if those can all be found.
pub fn key_of_mesh(mesh: &TriangleMesh, sources: &[&Path], recipe: &str) -> Option<u128> {
    let within =
        |folder: &Path| files::list(folder).into_iter().flatten().map(|name| folder.join(name)).collect::<Vec<_>>();
    let mut all = Vec::from_iter(sources.iter().flat_map(|own| within(own).into_iter().chain([own.to_path_buf()])));
    all.sort();
    let (identities, content) = (all.iter().map(|own| identity(own, 0)).collect::<Option<String>>()?, Cell::new(0));
    keep_mesh(mesh, &Packer::default(), &|parts| content.set(key_of(parts.iter().copied())));
    let spelt = format!("{sources:?} {identities} {recipe} {}", content.get());
    mesh.uvs[1].is_none().then(|| key_of([spelt.as_bytes()]))
}

/// The mesh that [`keep_made_mesh`] has kept.
pub fn made_mesh(key: u128) -> Option<TriangleMesh> {
    let (mut mesh, more) = read_mesh(&mut *vault()?.open(key)?)?;
    mesh.polygons.level = Unpacker(&more).word()?;
    Some(mesh)
}

pub fn keep_made_mesh(key: u128, mesh: &TriangleMesh) {
    let mut more = Packer::default();
    more.words([mesh.polygons.level]);
    vault().into_iter().for_each(|vault| keep_mesh(mesh, &more, &|parts| vault.keep(key, parts)));
}

/// What `parse` makes of `file`, from the vault if it has that. A file that gives warnings is parsed every time, so that they
/// are not lost.
pub(crate) fn parsed_once<T: Parsed>(
    file: &Path,
    warnings: &mut Vec<Problem>,
    parse: impl FnOnce(&mut Vec<Problem>) -> Result<T, Problem>,
) -> Result<T, Problem> {
    let Some((before, vault)) = identity(file, T::LEAST_BYTES).and_then(|own| Some((own, vault()?))) else {
        return parse(warnings);
    };
    let (key, warned) = (key_of([T::EDITION.as_bytes(), before.as_bytes()]), warnings.len());
    if let Some(kept) = vault.open(key).and_then(|mut deposit| T::read(&mut *deposit)) {
        return Ok(kept);
    }
    let parsed = parse(warnings)?;
    if warnings.len() == warned && identity(file, 0) == Some(before) {
        parsed.keep(&|parts| vault.keep(key, parts));
    }
    Ok(parsed)
}
