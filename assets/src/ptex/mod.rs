//! Ptex: textures that lie on the faces of a mesh. Texels are read when a ray needs them, into one cache of limited size.
//!
//! The `ptex-rust` crate would read a file that has edit records as it was before those.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

mod filter;
mod front;
mod layout;
mod texels;
mod write;

use std::collections::HashMap;
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use glam::Vec4;
use indexmap::IndexMap;
use quick_cache::Weighter;
use shardlight_components::data::{FaceTexture, MeshPoint, Texture};

pub use texels::PtexFile;
use texels::{Key, Tile};
pub use write::write_ptex;

use crate::image::Decoding;
use crate::{Problem, files};

pub(crate) const EXTENSION: &str = "ptx";

/// What a tile takes beside its texels.
const OVERHEAD: usize = 120;

/// Whether `file` is named as a Ptex file, or as a folder of them.
pub fn is_ptex(file: &Path) -> bool {
    [EXTENSION, "ptex"].contains(&files::extension(file).as_str())
        || file.is_dir()
        || (file.extension().is_none() && !file.exists())
}

#[derive(Clone)]
struct Bytes;

impl Weighter<Key, Arc<Tile>> for Bytes {
    fn weight(&self, _: &Key, tile: &Arc<Tile>) -> u64 {
        (tile.bytes() + OVERHEAD) as u64
    }
}

/// The texels of any number of files, and what was found wrong with those.
pub struct PtexCache {
    tiles: quick_cache::sync::Cache<Key, Arc<Tile>, Bytes>,
    /// One for each file. Those that have been taken are `None`.
    warnings: Mutex<IndexMap<PathBuf, Option<Problem>>>,
}

// A tile is put in whole or not at all.
impl RefUnwindSafe for PtexCache {}

impl Default for PtexCache {
    fn default() -> Self {
        let tiles = quick_cache::sync::Cache::with_weighter(1 << 16, 1 << 30, Bytes);
        Self { tiles, warnings: Mutex::default() }
    }
}

impl PtexCache {
    pub fn set_limit(&self, bytes: u64) {
        if self.tiles.capacity() != bytes {
            self.tiles.set_capacity(bytes);
        }
    }

    /// What it holds now, without the tiles that only threads still keep.
    pub fn bytes(&self) -> u64 {
        self.tiles.weight()
    }

    /// Whether any file under `path` has been found missing or damaged.
    pub fn has_warned_of(&self, path: &Path) -> bool {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).keys().any(|file| file.starts_with(path))
    }

    /// Each is given once.
    pub fn take_warnings(&self) -> Vec<Problem> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).values_mut().filter_map(Option::take).collect()
    }

    fn warn(&self, file: &Path, problem: impl FnOnce() -> Problem) {
        let mut all = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !all.contains_key(file) {
            all.insert(file.into(), Some(problem()));
        }
    }

    fn tile(&self, key: Key, make: impl FnOnce() -> Tile) -> Arc<Tile> {
        self.tiles.get(&key).unwrap_or_else(|| {
            let tile = Arc::new(make());
            self.tiles.insert(key, tile.clone());
            tile
        })
    }
}

fn missing(file: &Path) -> Problem {
    Problem::new(file, "this Ptex texture is missing, so its material's own value is used")
}

impl PtexFile {
    /// The faces of the file are those of the `triangles` of the mesh.
    fn read_at(&self, point: &MeshPoint, triangles: std::ops::Range<u32>) -> Option<Vec4> {
        let (polygons, has_triangles) = (&point.mesh.polygons, self.has_triangles());
        let before = |triangle| {
            let own = polygons.of_triangle(triangle);
            if has_triangles { own.number } else { own.first_face }
        };
        let (own, first) =
            (polygons.face_point(point.triangle as u32, point.weights, has_triangles), before(triangles.start));
        let value = self.sample(own.face - first, own.uv, point.spread * own.area.sqrt());
        let help = Some("a quad of an OBJ file is one face, and any other polygon is one for each corner")
            .filter(|_| !has_triangles);
        self.has_counted[usize::from(value.is_none())].get_or_init(|| {
            let counts = [self.face_count(), before(triangles.end) - first];
            let cause = || format!("it has {} faces, but its mesh has {}", counts[0], counts[1]);
            if counts[0] != counts[1] {
                self.cache.warn(&self.layout.file, || Problem::new(&self.layout.file, cause()).help(help));
            }
        });
        value
    }
}

impl FaceTexture for PtexFile {
    fn read(&self, point: &MeshPoint) -> Option<Vec4> {
        Some(0..point.mesh.triangles.len() as u32)
            .filter(|all| !all.is_empty())
            .and_then(|all| self.read_at(point, all))
    }
}

/// A file for each group of a mesh.
struct Folder {
    path: PathBuf,
    decoding: Decoding,
    cache: Arc<PtexCache>,
    /// By the name of the group: the name of the file, and the file once it has been asked for.
    files: HashMap<String, (String, OnceLock<Option<PtexFile>>)>,
    /// A set can have a million groups without a file, so only the first is named.
    lacks_any: OnceLock<()>,
}

impl FaceTexture for Folder {
    fn read(&self, point: &MeshPoint) -> Option<Vec4> {
        let groups = &point.mesh.groups;
        let group = groups.get(groups.partition_point(|own| own.triangles.end as usize <= point.triangle))?;
        let Some((name, file)) = self.files.get(&group.name) else {
            let lack = || {
                missing(&self.path.join(format!("{}.{EXTENSION}", group.name)))
                    .help(Some("no more are named for this folder"))
            };
            self.lacks_any.get_or_init(|| self.cache.warn(&self.path, lack));
            return None;
        };
        let open = || {
            let file = self.path.join(name);
            PtexFile::open(&file, self.decoding, &self.cache).map_err(|problem| self.cache.warn(&file, || problem)).ok()
        };
        file.get_or_init(open)
            .as_ref()
            .filter(|_| group.triangles.start as usize <= point.triangle)?
            .read_at(point, group.triangles.clone())
    }
}

/// Opens a Ptex file, or a folder that has `GROUP.ptx` for each group of a mesh. One that is missing is a warning, and
/// then has nothing anywhere.
pub fn read_ptex(
    file: &Path,
    decoding: Decoding,
    cache: &Arc<PtexCache>,
    warnings: &mut Vec<Problem>,
) -> Result<Texture, Problem> {
    if file.is_file() {
        let own = PtexFile::open(file, decoding, cache)?;
        let mean = (0..own.face_count()).map(|face| own.mean(face)).sum::<Vec4>() / own.face_count().max(1) as f32;
        return Ok(Texture::of_faces(Arc::new(own), mean));
    }
    let (names, lacks_any) = (files::list(file), OnceLock::new());
    if names.is_err() {
        lacks_any.get_or_init(|| warnings.push(missing(file)));
    }
    let entry =
        |name: String| Some((name.strip_suffix(EXTENSION)?.strip_suffix('.')?.to_owned(), (name, OnceLock::new())));
    let files = names.into_iter().flatten().filter_map(entry).collect();
    Ok(Texture::of_faces(
        Arc::new(Folder { path: file.into(), decoding, cache: cache.clone(), files, lacks_any }),
        Vec4::ONE,
    ))
}
