//! Gathers a scene and all that it names into one folder that can be moved.
//!
//! The files keep their places among each other, so that those of other programs need no change.

mod inventory;

use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};

use shardlight_components::authored::Field;

use crate::scene::SceneFile;
use crate::{Problem, files, is_model};
pub use inventory::missing_files;
use inventory::{Inventory, companions_of};

/// The folder within a pack that holds the files, when some of them lie outside the scene's own.
const INNER: &str = "files";

pub struct Packed {
    /// What to open.
    pub entry: PathBuf,
    pub files: usize,
    pub bytes: u64,
}

/// Where files go within a pack.
struct Layout {
    /// The folder around all of them.
    root: PathBuf,
    inner: PathBuf,
}

impl Layout {
    fn of(inventory: &Inventory, source: &Path) -> Self {
        let mut root = files::folder_of(source).to_owned();
        for file in inventory.files.keys() {
            while !file.starts_with(&root) && root.pop() {}
        }
        Self { inner: if root == files::folder_of(source) { PathBuf::new() } else { INNER.into() }, root }
    }

    fn place(&self, file: &Path) -> PathBuf {
        let (file, mut place) = (files::plain(file), self.inner.clone());
        for part in file.strip_prefix(&self.root).unwrap_or(&file).components() {
            match part {
                Component::Normal(name) => place.push(name),
                Component::Prefix(drive) => {
                    place.push(drive.as_os_str().to_string_lossy().replace([':', '\\', '?'], ""))
                }
                _ => {}
            }
        }
        place
    }

    /// The scene of `source`, as it must be at `place`.
    fn moved(&self, scene: &SceneFile, source: &Path, place: &Path) -> SceneFile {
        let (mut scene, folder, from) = (scene.clone(), files::folder_of(source), files::folder_of(place));
        let mut rewrite = |name: &mut PathBuf| {
            let to = self.place(&files::find(folder, name));
            let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
            let parts =
                from.components().skip(shared).map(|_| Component::ParentDir).chain(to.components().skip(shared));
            let parts = Vec::from_iter(parts.map(|own| files::spelt(own.as_ref())));
            *name = if parts.is_empty() { ".".into() } else { parts.join("/").into() };
        };
        scene.visit_files(&mut rewrite);
        scene.visit_overriding_files(folder, &mut rewrite);
        scene
    }
}

/// A pack under its temporary name.
struct Packing<'a> {
    folder: PathBuf,
    name: &'a Path,
    bytes: u64,
}

impl Packing<'_> {
    /// The copy keeps the time of the file, by which a checkpoint knows a large one.
    fn copy(&mut self, file: &Path, place: &Path) -> Result<(), Problem> {
        let (mut from, to) = (files::open(file)?, self.folder.join(place));
        let mut attempt = || {
            fs::create_dir_all(files::folder_of(&to))?;
            let mut copy = File::create_new(&to)?;
            self.bytes += std::io::copy(&mut from, &mut copy)?;
            copy.set_modified(from.metadata()?.modified()?)?;
            copy.sync_all()
        };
        attempt().map_err(|error| Problem::io(self.name.join(place), "write", &error))
    }

    /// A model that names a file by its full path finds it elsewhere under its bare name, beside the file that names it.
    /// Returns how many copies that has taken.
    fn bring_beside(&mut self, model: &Path, companions: &[PathBuf], layout: &Layout) -> Result<usize, Problem> {
        let (place, whole) = (layout.place(model), files::plain(&self.folder));
        let packed = companions_of(&self.folder.join(&place))?;
        let is_outside = |own: &&PathBuf| own.is_file() && !files::plain(own).starts_with(&whole);
        let libraries = companions.iter().filter(|own| files::extension(own) == "mtl").map(|own| layout.place(own));
        let mut copies = 0;
        for owner in Vec::from_iter(libraries.chain([place])) {
            for file in packed.iter().filter(is_outside) {
                let beside = owner.with_file_name(file.file_name().unwrap_or_default());
                if !self.folder.join(&beside).exists() {
                    self.copy(file, &beside)?;
                    copies += 1;
                } else if files::read(&self.folder.join(&beside))? != files::read(file)? {
                    let cause = format!(
                        "it names {} by its full path, and another file of that name would be found in its place",
                        file.display()
                    );
                    return Err(Problem::new(model, cause).help(Some("make that path a relative one")));
                }
            }
        }
        Ok(copies)
    }
}

/// Packs a scene file, a model or the folder of a set into `folder`, which must not be there yet, or be empty. It appears
/// whole or not at all. `progress` hears the share that is copied.
pub fn pack(
    input: &Path,
    folder: &Path,
    warnings: &mut Vec<Problem>,
    progress: &mut dyn FnMut(f64),
) -> Result<Packed, Problem> {
    let (whole, source) = (files::plain(folder), files::plain(input));
    if whole.exists() && !whole.read_dir().is_ok_and(|mut all| all.next().is_none()) {
        return Err(
            Problem::new(folder, "this is there already").help(Some("a pack needs a new folder, or an empty one"))
        );
    }
    let is_scene = !input.is_dir() && !is_model(input);
    let inventory =
        if is_scene { Inventory::of_scene(SceneFile::read(input)?, input) } else { Inventory::of_asset(input) }?;
    warnings.extend(inventory.absent.iter().map(|own| Problem::new(own, "this is missing, and so is not in the pack")));
    let (layout, failed) = (Layout::of(&inventory, &source), |error| Problem::io(folder, "write", &error));
    let entry = if is_scene { source.file_name().unwrap_or_default().into() } else { layout.place(&source) };

    let [prefix, suffix] = files::TEMPORARY;
    fs::create_dir_all(files::folder_of(&whole)).map_err(failed)?;
    let temporary =
        tempfile::Builder::new().prefix(prefix).suffix(suffix).tempdir_in(files::folder_of(&whole)).map_err(failed)?;
    let mut packing = Packing { folder: temporary.path().join("pack"), name: folder, bytes: 0 };
    let total: u64 = inventory.files.values().filter_map(|own| own.metadata().ok()).map(|own| own.len()).sum();
    let mut count = inventory.scenes.len();
    for (file, spelling) in inventory.files.iter().filter(|own| !inventory.scenes.contains_key(own.0)) {
        packing.copy(spelling, &layout.place(file))?;
        progress(packing.bytes as f64 / total.max(1) as f64);
        count += 1;
    }
    for (file, scene) in &inventory.scenes {
        let place = if *file == source { entry.clone() } else { layout.place(file) };
        let spelling = if *file == source { input } else { &inventory.files[file] };
        match layout.moved(scene, spelling, &place) {
            moved if moved == *scene => packing.copy(spelling, &place)?,
            moved => {
                moved.write(&packing.folder.join(&place))?;
                packing.bytes += packing.folder.join(&place).metadata().map_err(failed)?.len();
            }
        }
    }
    for (model, companions) in &inventory.companions {
        count += packing.bring_beside(model, companions, &layout)?;
    }
    fs::remove_dir(&whole).ok();
    fs::rename(&packing.folder, &whole).map_err(failed)?;
    Ok(Packed { entry: folder.join(entry), files: count, bytes: packing.bytes })
}
