//! The file of an element: its mesh and its descriptions, and those of its copies and variants.

use std::path::{Path, PathBuf};

use glam::DAffine3;
use indexmap::IndexMap;
use serde::Deserialize;

use super::{Palette, Place, locate, read_json};
use crate::scene::problem_at;
use crate::{Problem, did_you_mean, files};

/// In a description of elements, the variant that is the element itself.
const BASE: &str = "base";

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Archive,
    Curve,
    Element,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a description")]
struct WrittenDescription {
    #[serde(rename = "type")]
    kind: Kind,
    json_file: String,
    element: Option<String>,
    width_root: Option<f32>,
    width_tip: Option<f32>,
    #[serde(alias = "faceCamara")]
    face_camera: Option<bool>,
}

/// An element, a copy or a variant.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "an object")]
struct Written {
    geom_obj_file: Option<String>,
    mat_file: Option<String>,
    transform_matrix: Option<Place>,
    transformation: Option<Place>,
    instanced_primitive_json_files: Option<IndexMap<String, WrittenDescription>>,
    instanced_copies: Option<IndexMap<String, Written>>,
    variants: Option<IndexMap<String, Written>>,
}

/// Things that are spread over an element. Each has the file that lists them.
#[derive(Clone)]
pub enum Description {
    Archives(PathBuf),
    /// With the file of the element whose variants they are.
    Elements(PathBuf, PathBuf),
    Curves {
        file: PathBuf,
        widths: [f32; 2],
        is_flat: bool,
    },
}

/// An element, a copy or a variant, with what it inherits.
#[derive(Clone, Default)]
pub struct Body {
    pub world_from_body: DAffine3,
    pub mesh: Option<PathBuf>,
    pub descriptions: IndexMap<String, Description>,
}

pub struct ElementFile {
    pub file: PathBuf,
    /// The folder of the set.
    pub root: PathBuf,
    pub name: String,
    pub palette: Palette,
    pub own: Body,
    pub copies: IndexMap<String, Body>,
    variants: IndexMap<String, Body>,
}

impl ElementFile {
    pub(super) fn path(root: &Path, name: &str) -> PathBuf {
        root.join("json").join(name).join(format!("{name}.json"))
    }

    pub fn read(file: &Path) -> Result<Self, Problem> {
        let (written, folder): (Written, _) = (read_json(file)?, files::folder_of(file));
        let root = folder
            .parent()
            .filter(|own| own.ends_with("json"))
            .map_or(folder.join("../.."), |own| files::folder_of(own).into());
        let body = |own: &Written, inherited: &Body, keys: &[&str]| {
            let description = |(name, own): (&String, &WrittenDescription)| {
                let wrong = |cause| problem_at(file, &[keys, &["instancedPrimitiveJsonFiles", name]].concat(), cause);
                let (list, widths) =
                    (locate(&root, &own.json_file), own.width_root.zip(own.width_tip).map(<[f32; 2]>::from));
                let description = match own.kind {
                    Kind::Archive => Description::Archives(list),
                    Kind::Element => Description::Elements(
                        list,
                        Self::path(&root, own.element.as_ref().ok_or_else(|| wrong("this needs `element`"))?),
                    ),
                    Kind::Curve => {
                        let widths = widths.filter(|own| own.iter().all(|width| (0.0..1e9).contains(width)));
                        let widths = widths
                            .ok_or_else(|| wrong("this needs `widthRoot` and `widthTip`, which cannot be negative"))?;
                        Description::Curves { file: list, widths, is_flat: own.face_camera == Some(false) }
                    }
                };
                Ok((name.clone(), description))
            };
            let given: IndexMap<_, _> =
                own.instanced_primitive_json_files.iter().flatten().map(description).collect::<Result<_, Problem>>()?;
            Ok::<_, Problem>(Body {
                world_from_body: own.transform_matrix.or(own.transformation).unwrap_or_default().0,
                mesh: own
                    .geom_obj_file
                    .as_ref()
                    .filter(|name| !name.is_empty())
                    .map(|name| locate(&root, name))
                    .or(inherited.mesh.clone()),
                descriptions: if given.is_empty() { inherited.descriptions.clone() } else { given },
            })
        };
        let own = body(&written, &Body::default(), &[])?;
        let bodies = |all: &Option<IndexMap<String, Written>>, key| {
            all.iter()
                .flatten()
                .map(|(name, other)| Ok((name.clone(), body(other, &own, &[key, name])?)))
                .collect::<Result<_, Problem>>()
        };
        let (copies, variants) =
            (bodies(&written.instanced_copies, "instancedCopies")?, bodies(&written.variants, "variants")?);
        let beside =
            ["materials.json", "material.json"].map(|name| folder.join(name)).into_iter().find(|own| own.exists());
        let named = written.mat_file.as_ref().filter(|name| !name.is_empty()).map(|name| locate(&root, name));
        let palette = named.or(beside).map(|own| Palette::read(&own)).transpose()?.unwrap_or_default();
        let name = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { file: file.into(), root, name, palette, own, copies, variants })
    }

    /// The variant or the copy of this `name`, or else the element itself.
    pub fn body(&self, name: Option<&str>) -> Result<&Body, Problem> {
        let name = name.unwrap_or(BASE);
        let found = self.variants.get(name).or(self.copies.get(name)).or((name == BASE).then_some(&self.own));
        found.ok_or_else(|| {
            let known = self.variants.keys().chain(self.copies.keys()).map(String::as_str).chain([BASE]);
            Problem::new(&self.file, format!("there is no variant or copy `{name}`")).help(did_you_mean(name, known))
        })
    }

    pub(super) fn bodies(&self) -> impl Iterator<Item = &Body> {
        self.copies.values().chain(self.variants.values()).chain([&self.own])
    }

    /// What a scene calls one of its materials.
    pub fn material_name(&self, material: &str) -> String {
        format!("{}.{material}", self.name)
    }
}
