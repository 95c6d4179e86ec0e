//! The small files of an element, which name its large ones.

use std::path::{Path, PathBuf};

use glam::{Affine3A, Mat4, Vec3};
use indexmap::IndexMap;
use serde::Serialize;

use super::UNITS;
use super::text::{Group, write_curves, write_meshes, write_places};
use crate::{Problem, files};

pub(super) fn write_json(file: &Path, value: &impl Serialize) -> Result<(), Problem> {
    files::write(file, |out| Ok(serde_json::to_writer_pretty(out, value)?))
}

/// A linear colour as the layout stores it.
pub(super) fn stored(color: impl Into<Vec3>) -> Vec3 {
    color.into().clamp(Vec3::ZERO, Vec3::ONE).powf(1.0 / 2.2)
}

#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Build {
    #[default]
    Solid,
    Thin,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Paint {
    #[serde(rename = "type")]
    pub build: Build,
    pub base_color: [f32; 3],
    pub roughness: f32,
    pub ior: f32,
    pub diff_trans: f32,
    pub color_map: String,
    pub displacement_map: String,
    pub assignment: Vec<&'static str>,
}

pub(super) fn solid(color: [f32; 3], roughness: f32) -> Paint {
    Paint { base_color: stored(color).into(), roughness, ior: 1.33, ..Paint::default() }
}

pub(super) fn leafy(color: [f32; 3]) -> Paint {
    Paint { build: Build::Thin, diff_trans: 0.6, ..solid(color, 0.45) }
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase", rename_all_fields = "camelCase")]
pub(super) enum Description {
    Archive { json_file: String, archives: Vec<String> },
    Curve { json_file: String, width_root: f32, width_tip: f32, degrees: u32, face_camera: bool },
    Element { json_file: String, element: &'static str, variants: Vec<String> },
}

/// An element, a copy or a variant.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Body {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    transform_matrix: Option<[f32; 16]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    geom_obj_file: Option<String>,
    instanced_primitive_json_files: IndexMap<&'static str, Description>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Written {
    #[serde(flatten)]
    own: Body,
    mat_file: String,
    instanced_copies: IndexMap<String, Body>,
    variants: IndexMap<String, Body>,
}

/// Writes the files of one body.
pub(super) struct Writer<'a> {
    root: &'a Path,
    element: &'static str,
    body: Body,
}

impl<'a> Writer<'a> {
    pub fn new(root: &'a Path, element: &'static str) -> Self {
        Self { root, element, body: Body { name: element.into(), ..Body::default() } }.at(Affine3A::IDENTITY)
    }

    /// For a copy or a variant.
    pub fn other(&self, name: String) -> Self {
        Self { body: Body { name, ..Body::default() }, ..*self }
    }

    /// `place` is in metres.
    pub fn at(mut self, place: Affine3A) -> Self {
        self.body.transform_matrix = Some(Mat4::from(Affine3A::from_scale(Vec3::splat(UNITS)) * place).to_cols_array());
        self
    }

    pub fn mesh(&mut self, groups: impl IntoIterator<Item = Group>) -> Result<(), Problem> {
        let file = self.body.geom_obj_file.insert(format!("obj/{}/{}.obj", self.element, self.body.name));
        write_meshes(&self.root.join(file), groups)
    }

    /// Returns what the set calls the file.
    pub fn archive(&self, name: &str, groups: impl IntoIterator<Item = Group>) -> Result<String, Problem> {
        let file = format!("obj/{}/archives/{name}.obj", self.element);
        write_meshes(&self.root.join(&file), groups).map(|()| file)
    }

    fn describe(&mut self, name: &'static str, description: impl FnOnce(String) -> Description) -> PathBuf {
        let file = format!("json/{}/{}_{name}.json", self.element, self.body.name);
        self.body.instanced_primitive_json_files.insert(name, description(file.clone()));
        self.root.join(file)
    }

    /// `lists` has archives, or else variants of `element`, each with its count.
    pub fn instances(
        &mut self,
        (name, element): (&'static str, Option<&'static str>),
        lists: &[(String, usize)],
        place: impl Fn(usize, u64) -> Affine3A + Sync,
    ) -> Result<(), Problem> {
        let names = lists.iter().map(|own| own.0.clone()).collect();
        let file = self.describe(name, |json_file| match element {
            Some(element) => Description::Element { json_file, element, variants: names },
            None => Description::Archive { json_file, archives: names },
        });
        write_places(&file, lists, place)
    }

    /// They are ribbons.
    pub fn curves(
        &mut self,
        name: &'static str,
        count: usize,
        width: f32,
        curve: impl Fn(u64) -> [Vec3; 4] + Sync,
    ) -> Result<(), Problem> {
        let description = |json_file| Description::Curve {
            json_file,
            width_root: width,
            width_tip: 0.12 * width,
            degrees: 3,
            face_camera: false,
        };
        write_curves(&self.describe(name, description), count, curve)
    }

    /// Of `others`, those that have a place are copies, and the rest are variants.
    pub fn finish(
        self,
        others: Vec<Self>,
        materials: impl IntoIterator<Item = (&'static str, Paint)>,
    ) -> Result<(), Problem> {
        let mat_file = format!("json/{}/materials.json", self.element);
        write_json(&self.root.join(&mat_file), &IndexMap::<_, _>::from_iter(materials))?;
        let (instanced_copies, variants) = others
            .into_iter()
            .map(|own| (own.body.name.clone(), own.body))
            .partition(|own| own.1.transform_matrix.is_some());
        write_json(
            &self.root.join(format!("json/{0}/{0}.json", self.element)),
            &Written { own: self.body, mat_file, instanced_copies, variants },
        )
    }
}
