//! Every file that a scene needs, in any frame, whether it is hidden or not.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use shardlight_components::authored::Field;

use crate::island::is_island;
use crate::ptex::is_ptex;
use crate::scene::SceneFile;
use crate::sequence::Pattern;
use crate::{Problem, cache, crowd, facade, files, is_model, read_model, simulation};

/// Folders that nest deeper are links that lead in a circle.
const DEEPEST: usize = 32;

/// Each is listed under its [`files::plain`] path.
#[derive(Default)]
pub struct Inventory {
    /// With the spelling that leads to it.
    pub files: BTreeMap<PathBuf, PathBuf>,
    /// The first is the one that names the others.
    pub scenes: IndexMap<PathBuf, SceneFile>,
    /// What the models among `files` name.
    pub companions: BTreeMap<PathBuf, Vec<PathBuf>>,
    /// What is named, and need not be there.
    pub absent: BTreeSet<PathBuf>,
    sets: Vec<PathBuf>,
}

/// The folder of the set whose element `file` is.
fn set_of(file: &Path) -> Option<&Path> {
    let own = file.parent().filter(|own| own.file_name() == file.file_stem())?;
    own.parent().filter(|own| own.ends_with("json"))?.parent()
}

/// Whether `file` is one that can be baked, or done without.
fn may_be_absent(file: &Path) -> bool {
    let baked = [cache::EXTENSION, crowd::EXTENSION, facade::EXTENSION, simulation::EXTENSION];
    baked.contains(&files::extension(file).as_str()) || is_ptex(file)
}

/// The files that `scene` itself names and cannot do without, and that are not there. This reads none.
pub fn missing_files(mut scene: SceneFile, source: &Path) -> BTreeSet<PathBuf> {
    let mut named = BTreeSet::new();
    scene.visit_files(&mut |own| _ = named.insert(own.clone()));
    let found = named.iter().map(|name| files::find(files::folder_of(source), name));
    found.filter(|own| !own.exists() && Pattern::of(own).is_none() && !may_be_absent(own)).collect()
}

/// The files that `model` names.
pub fn companions_of(model: &Path) -> Result<Vec<PathBuf>, Problem> {
    match read_model(model, &mut Vec::new()) {
        // The scene may name its skeleton.
        Err(_) if files::extension(model) == "amc" => Ok(Vec::new()),
        other => other.map(|own| own.companions),
    }
}

impl Inventory {
    /// Of `scene`, whose paths start from the folder of `source`.
    pub fn of_scene(scene: SceneFile, source: &Path) -> Result<Self, Problem> {
        let mut own = Self::default();
        own.add_scene(scene, source).map(|()| own)
    }

    /// Of a model or the folder of a set.
    pub fn of_asset(file: &Path) -> Result<Self, Problem> {
        let mut own = Self::default();
        if file.is_dir() && !is_island(file) {
            return Err(Problem::new(file, "this is a folder, and has no folder `json` in it"));
        }
        own.add(file).map(|()| own)
    }

    fn add_scene(&mut self, mut scene: SceneFile, source: &Path) -> Result<(), Problem> {
        let (folder, mut named, mut overriding) = (files::folder_of(source), Vec::new(), Vec::new());
        self.scenes.insert(files::plain(source), scene.clone());
        scene.visit_files(&mut |own| named.push(own.clone()));
        scene.visit_overriding_files(folder, &mut |own| overriding.push(own.clone()));
        let referenced = Vec::from_iter(scene.entities.values().filter_map(|own| Some(&own.reference.as_ref()?.file)));
        for name in named.iter().chain(&overriding) {
            let file = files::find(folder, name);
            let blame = |problem: Problem| problem.help(Some(format!("{} names it", files::shown(source))));
            self.add(&file).map_err(blame)?;
            if file.is_file() && files::extension(&file) == "json" && !self.scenes.contains_key(&files::plain(&file)) {
                let inner = match referenced.contains(&name) {
                    true => Some(SceneFile::read(&file)?),
                    false => overriding.contains(name).then(|| SceneFile::read(&file).ok()).flatten(),
                };
                inner.map(|own| self.add_scene(own, &file)).transpose()?;
            }
        }
        Ok(())
    }

    fn add(&mut self, file: &Path) -> Result<(), Problem> {
        match (file.metadata(), Pattern::of(file)) {
            (Ok(data), _) if data.is_dir() => self.add_folder(file),
            (Ok(_), _) => set_of(file).map(|own| self.add_folder(own)).transpose().and_then(|_| self.add_file(file)),
            (Err(_), Some(series)) => series.frames()?.into_iter().try_for_each(|own| self.add_file(&series.file(own))),
            (Err(_), None) if may_be_absent(file) => Ok(_ = self.absent.insert(files::plain(file))),
            (Err(error), None) => Err(Problem::io(file, "read", &error)),
        }
    }

    fn add_folder(&mut self, folder: &Path) -> Result<(), Problem> {
        let plain = files::plain(folder);
        if self.sets.iter().any(|own| plain.starts_with(own)) {
            return Ok(());
        }
        self.sets.extend(is_island(folder).then_some(plain));
        self.add_all_in(folder, 0)
    }

    fn add_all_in(&mut self, folder: &Path, depth: usize) -> Result<(), Problem> {
        if depth > DEEPEST {
            return Err(Problem::new(
                folder,
                format!("folders may nest {DEEPEST} deep; does a link lead in a circle?"),
            ));
        }
        let failed = |error| Problem::io(folder, "read", &error);
        for entry in Path::new(".").join(folder).read_dir().map_err(failed)? {
            let name = entry.map_err(failed)?.file_name();
            match folder.join(&name) {
                _ if name.to_string_lossy().starts_with('.') => {}
                own if own.is_dir() => self.add_all_in(&own, depth + 1)?,
                own => _ = self.list(&own)?,
            }
        }
        Ok(())
    }

    /// Returns whether it is new.
    fn list(&mut self, file: &Path) -> Result<bool, Problem> {
        files::open(file)?;
        match self.files.insert(files::plain(file), file.into()) {
            Some(other) if other.canonicalize().ok() != file.canonicalize().ok() => {
                let cause = format!(
                    "a link makes this another file than {}, but both would be packed as one",
                    files::shown(&other)
                );
                Err(Problem::new(file, cause))
            }
            other => Ok(other.is_none()),
        }
    }

    fn add_file(&mut self, file: &Path) -> Result<(), Problem> {
        if self.list(file)? && is_model(file) {
            let (found, absent): (Vec<_>, Vec<_>) = companions_of(file)?.into_iter().partition(|own| own.is_file());
            found.iter().try_for_each(|own| self.list(own).map(drop))?;
            self.absent.extend(absent.iter().map(|own| files::plain(own)));
            self.companions.extend((!found.is_empty()).then(|| (files::plain(file), found)));
        }
        Ok(())
    }
}
