//! Reads a model in any format.

use std::collections::HashMap;
use std::hash::Hash;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use shardlight_components::data::{Model, Texture};

use crate::{Problem, files};

enum Format {
    Obj,
    Gltf,
    Capture,
}

fn format_of(file: &Path) -> Option<Format> {
    match files::extension(file).as_str() {
        "obj" => Some(Format::Obj),
        "gz" if files::extension(&file.with_extension("")) == "obj" => Some(Format::Obj),
        "gltf" | "glb" => Some(Format::Gltf),
        _ => crate::mocap::is_capture(file).then_some(Format::Capture),
    }
}

/// Whether the name of `file` is that of a model.
pub fn is_model(file: &Path) -> bool {
    format_of(file).is_some()
}

/// Reads an OBJ (also gzipped), glTF or GLB file with its materials and textures, or motion capture as a figure of bones.
/// What it has to leave out, it adds to `warnings`.
pub fn read_model(file: &Path, warnings: &mut Vec<Problem>) -> Result<Model, Problem> {
    match format_of(file) {
        Some(Format::Obj) => crate::obj::read(file, warnings),
        Some(Format::Gltf) => crate::gltf::read(file, warnings),
        Some(Format::Capture) => crate::mocap::read_capture(file, None).map(|capture| capture.model),
        None => Err(Problem::new(file, "this kind of model is not supported")
            .help(Some("use .obj, .obj.gz, .gltf, .glb, .bvh, .asf or .amc"))),
    }
}

pub(crate) type Fetch<'a, K> = &'a mut dyn FnMut(K) -> Option<Arc<Texture>>;

/// Runs `build` once to learn which textures it asks for, loads those in parallel, and runs it again with them.
pub(crate) fn with_textures<K: Clone + Hash + Eq + Sync, T>(
    warnings: &mut Vec<Problem>,
    load: impl Fn(&K, &mut Vec<Problem>) -> Result<Option<Texture>, Problem> + Sync,
    mut build: impl FnMut(Fetch<K>) -> T,
) -> Result<T, Problem> {
    let mut wanted = indexmap::IndexSet::new();
    build(&mut |key| {
        wanted.insert(key);
        None
    });
    let wanted = Vec::from_iter(wanted);
    let load_one = |key| {
        let mut warnings = Vec::new();
        (load(key, &mut warnings), warnings)
    };
    let mut loaded = HashMap::new();
    for (key, (texture, own_warnings)) in wanted.iter().zip(wanted.par_iter().map(load_one).collect::<Vec<_>>()) {
        warnings.extend(own_warnings);
        loaded.extend(texture?.map(|texture| (key.clone(), Arc::new(texture))));
    }
    Ok(build(&mut |key| loaded.get(&key).cloned()))
}
