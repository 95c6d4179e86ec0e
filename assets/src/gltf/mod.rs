//! glTF 2.0 and GLB.
//!
//! The `gltf` crate parses the container and the JSON. Its readers panic on a damaged file, so every index and range
//! is checked here instead.

mod accessor;
mod animation;
mod material;
mod mesh;
mod nodes;

use std::path::Path;

use base64::Engine;
use gltf::json::validation::Checked;
use gltf::json::{Index, Root};
use shardlight_components::data::Model;

use crate::{Problem, files, text};

const SUPPORTED: [&str; 10] = [
    "EXT_mesh_gpu_instancing",
    "KHR_lights_punctual",
    "KHR_materials_clearcoat",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_volume",
    "KHR_mesh_quantization",
    "KHR_texture_transform",
];

/// A parsed file with its buffers.
struct Source<'a> {
    file: &'a Path,
    root: Root,
    buffers: Vec<Vec<u8>>,
    /// For each mesh, the names of its morph targets, which exporters keep in `extras`.
    target_names: Vec<Vec<String>>,
}

pub(crate) fn read(file: &Path, warnings: &mut Vec<Problem>) -> Result<Model, Problem> {
    let source = Source::open(file)?;
    for name in source.root.extensions_used.iter().filter(|name| !SUPPORTED.contains(&name.as_str())) {
        warnings.push(Problem::new(file, format!("the extension {name} is not supported, and is ignored")));
    }
    let mut model = Model::default();
    model.materials = source.materials(warnings)?;
    model.meshes = (0..source.root.meshes.len()).map(|index| source.mesh(index, warnings)).collect::<Result<_, _>>()?;
    for (mesh, names) in model.meshes.iter_mut().zip(&source.target_names) {
        mesh.targets.iter_mut().zip(names).for_each(|(target, name)| target.name.clone_from(name));
    }
    let places = source.add_nodes(&mut model)?;
    model.clips = source.clips(&places)?;
    let Root { buffers, images, .. } = &source.root;
    let uris = buffers.iter().map(|buffer| &buffer.uri).chain(images.iter().map(|image| &image.uri));
    model.companions = uris.flatten().filter_map(|uri| source.path_of(uri)).collect();
    Ok(model)
}

impl<'a> Source<'a> {
    fn open(file: &'a Path) -> Result<Self, Problem> {
        let bytes = files::read(file)?;
        let (json, mut binary) = match bytes.strip_prefix(b"glTF") {
            None => (bytes.as_slice().into(), None),
            Some(header) => {
                let declared =
                    header.get(4..).and_then(<[u8]>::first_chunk).map_or(0, |length| u32::from_le_bytes(*length));
                if !(20..=bytes.len()).contains(&(declared as usize)) {
                    let cause = format!(
                        "it is cut short or damaged: its header says {declared} bytes, and it has {}",
                        bytes.len()
                    );
                    return Err(Problem::new(file, cause));
                }
                let glb = gltf::Glb::from_slice(&bytes[..declared as usize]);
                let glb =
                    glb.map_err(|error| Problem::new(file, format!("this GLB is damaged or not version 2: {error}")))?;
                (glb.json, glb.bin)
            }
        };
        let (root, target_names) = parse(text::decode(&json).trim_end_matches('\0'), file)?;
        let mut source = Self { file, root, buffers: Vec::new(), target_names };
        for (index, buffer) in source.root.buffers.iter().enumerate() {
            let place = format!("buffers.{index}");
            let bytes = match &buffer.uri {
                Some(uri) => source.fetch(uri, &place)?,
                None => binary
                    .take()
                    .ok_or_else(|| source.problem(&place, "it has no `uri`, and there is no GLB chunk for it"))?
                    .into(),
            };
            if (bytes.len() as u64) < buffer.byte_length.0 {
                return Err(source.problem(
                    place,
                    format!("it is cut short: {} of {} bytes are there", bytes.len(), buffer.byte_length.0),
                ));
            }
            source.buffers.push(bytes);
        }
        Ok(source)
    }

    fn problem(&self, place: impl ToString, cause: impl ToString) -> Problem {
        Problem::new(self.file, cause).at(place)
    }

    /// Entry `index` of the file's list of `what`.
    fn item<'l, T, U>(&self, list: &'l [T], index: Index<U>, what: &str) -> Result<&'l T, Problem> {
        let missing =
            || self.problem(format!("{what}.{index}"), format!("this is used, but the file has {} {what}", list.len()));
        list.get(index.value()).ok_or_else(missing)
    }

    fn valid<T: Copy>(&self, value: Checked<T>, place: impl ToString) -> Result<T, Problem> {
        match value {
            Checked::Valid(value) => Ok(value),
            Checked::Invalid => Err(self.problem(place, "glTF has no such value")),
        }
    }

    /// The file that a URI names, unless it holds its data itself.
    fn path_of(&self, uri: &str) -> Option<std::path::PathBuf> {
        let find = |name: &str| files::companion(self.file, name.trim_start_matches("file://"));
        let decoded = || find(&percent_encoding::percent_decode_str(uri).decode_utf8_lossy());
        (!uri.starts_with("data:")).then(|| Some(find(uri)).filter(|plain| plain.exists()).unwrap_or_else(decoded))
    }

    fn fetch(&self, uri: &str, place: &str) -> Result<Vec<u8>, Problem> {
        if uri.starts_with("http://") || uri.starts_with("https://") {
            return Err(self
                .problem(place, format!("{uri} is on the web, which is not supported; put the file beside this one")));
        }
        if let Some(path) = self.path_of(uri) {
            return files::read(&path).map_err(|problem| self.problem(place, problem));
        }
        let (_, data) =
            uri.split_once(";base64,").ok_or_else(|| self.problem(place, "only base64 data URIs are supported"))?;
        let decoded = base64::engine::general_purpose::STANDARD_NO_PAD.decode(data.trim_end_matches('='));
        decoded.map_err(|error| self.problem(place, format!("its base64 data is damaged: {error}")))
    }

    /// The extension `name` among `others`, which the `gltf` crate does not parse.
    fn extension<T: serde::de::DeserializeOwned>(
        others: Option<&serde_json::Map<String, serde_json::Value>>,
        name: &str,
    ) -> Result<Option<T>, String> {
        others
            .and_then(|others| others.get(name))
            .map(T::deserialize)
            .transpose()
            .map_err(|error| format!("{name}: {error}"))
    }
}

fn parse(json: &str, file: &Path) -> Result<(Root, Vec<Vec<String>>), Problem> {
    let mut json: serde_json::Value = serde_json::from_str(json).map_err(|error| {
        Problem::new(file, format!("this is neither GLB nor valid JSON: {error}")).at_line(error.line())
    })?;
    let version = json.pointer("/asset/version").and_then(serde_json::Value::as_str);
    if !version.is_some_and(|version| version.starts_with("2.")) {
        return Err(Problem::new(
            file,
            format!("only glTF 2 is supported, and this is {}", version.unwrap_or("not given")),
        )
        .at("asset.version"));
    }
    // This comes before the typed parse, since such an extension may remove keys that are otherwise needed.
    let required = json["extensionsRequired"].as_array().into_iter().flatten().filter_map(serde_json::Value::as_str);
    if let Some(name) = required.into_iter().find(|name| !SUPPORTED.contains(name)) {
        let problem = Problem::new(file, format!("it requires the extension {name}, which is not supported"));
        return Err(problem.help(Some("export it again without that extension")));
    }
    // The crate insists on two keys that the specification lets a file leave out.
    for scene in entries(&mut json, "scenes").filter_map(serde_json::Value::as_object_mut) {
        scene.entry("nodes").or_insert(serde_json::Value::Array(Vec::new()));
    }
    for channels in
        entries(&mut json, "animations").filter_map(|animation| animation.get_mut("channels")?.as_array_mut())
    {
        channels.retain(|channel| channel.pointer("/target/node").is_some());
    }
    let names = |mesh: &mut serde_json::Value| {
        mesh.pointer("/extras/targetNames")
            .and_then(|own| serde::Deserialize::deserialize(own).ok())
            .unwrap_or_default()
    };
    let (target_names, text) = (entries(&mut json, "meshes").map(names).collect(), json.to_string());
    let typed = serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(&text));
    typed
        .map(|root| (root, target_names))
        .map_err(|error| Problem::new(file, crate::scene::without_position(error.inner())).at(error.path()))
}

fn entries<'j>(json: &'j mut serde_json::Value, list: &str) -> impl Iterator<Item = &'j mut serde_json::Value> {
    json.get_mut(list).and_then(serde_json::Value::as_array_mut).into_iter().flatten()
}
