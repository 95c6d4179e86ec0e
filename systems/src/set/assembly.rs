//! One copy of an element as a tree, whose lists of instances stay as their files have them.

use std::path::Path;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3, Vec3};
use shardlight_assets::Problem;
use shardlight_assets::island::{Body, Description, ElementFile, SetMesh, locate};
use shardlight_components::data::strands::Strands;
use shardlight_components::data::{Surface, TriangleMesh};

use super::{Makings, SetFiles};
use crate::{Part, Same};

/// A mesh, the element whose materials it gets, and the description that it is in.
pub(super) type BindingRecipe = (Same<SetMesh>, Same<ElementFile>, Option<String>);

/// The mesh, and the element's name for the material of each slot.
pub(super) type Binding = (Arc<TriangleMesh>, Vec<Option<String>>);

#[derive(Component, Default)]
pub(crate) struct Assembly {
    /// All its meshes, wherever they are in the tree.
    pub parts: Vec<Part>,
    pub root: Branch,
    bindings: Vec<Same<Binding>>,
}

#[derive(Default)]
pub(crate) struct Branch {
    /// An index into the parts.
    pub part: Option<usize>,
    /// Each with its material.
    pub curves: Vec<(Arc<Strands>, (String, Arc<Surface>))>,
    pub lists: Vec<(Branch, Arc<[Affine3]>)>,
}

pub(super) struct Assembler<'a> {
    pub files: &'a SetFiles,
    pub makings: &'a mut Makings,
    pub warnings: &'a mut Vec<Problem>,
    pub assembly: Assembly,
}

fn material(element: &ElementFile, name: Option<&str>) -> (String, Arc<Surface>) {
    let color = name.and_then(|name| element.palette.color(name)).unwrap_or(Vec3::splat(0.3));
    (name.map(|name| element.material_name(name)).unwrap_or_default(), Arc::new(Surface::diffuse(color)))
}

impl Assembler<'_> {
    fn part(
        &mut self,
        element: &Same<ElementFile>,
        file: &Path,
        description: Option<&str>,
    ) -> Result<Option<usize>, Problem> {
        let Some(mesh) = self.files.meshes.get(&file.into()).map(Same) else { return Ok(None) };
        let recipe = (mesh.clone(), element.clone(), description.map(String::from));
        let binding =
            self.makings.bound.get_or_make(&recipe, || mesh.bound(&element.palette, description, self.warnings))?;
        let (mesh, names) = &*binding;
        let materials = names.iter().map(|name| material(element, name.as_deref())).collect();
        self.assembly.parts.push(Part { materials, ..Part::plain(mesh.clone()) });
        self.assembly.bindings.push(binding);
        Ok(Some(self.assembly.parts.len() - 1))
    }

    /// All files that it names must be loaded, and no element may lead back to itself.
    pub fn branch(&mut self, element: &Same<ElementFile>, body: &Body, mesh: Option<&Path>) -> Result<Branch, Problem> {
        let part = mesh.or(body.mesh.as_deref()).map(|file| self.part(element, file, None)).transpose()?.flatten();
        let mut branch = Branch { part, ..Branch::default() };
        for (name, description) in &body.descriptions {
            match description {
                Description::Curves { file, widths, is_flat } => {
                    let (lists, assigned) =
                        (self.files.curves[0].get(file).map(Same), element.palette.assigned(&[name]));
                    let unassigned =
                        || Problem::new(&element.file, format!("no material is assigned to `{name}`, so it is grey"));
                    self.warnings.extend(assigned.is_none().then(unassigned));
                    let all = lists
                        .iter()
                        .filter(|_| assigned != Some("hidden"))
                        .flat_map(|own| self.makings.strands(own, *widths, *is_flat));
                    branch.curves.extend(all.map(|strands| (strands, material(element, assigned))));
                }
                Description::Archives(file) => {
                    for (archive, places) in self.files.placements.get(file).iter().flat_map(|own| &own.0) {
                        let part = self.part(element, &locate(&element.root, archive), Some(name))?;
                        branch.lists.push((Branch { part, ..Branch::default() }, places.clone()));
                    }
                }
                Description::Elements(file, other) => {
                    let Some(other) = self.files.elements.get(other).map(Same) else { continue };
                    for (variant, places) in self.files.placements.get(file).iter().flat_map(|own| &own.0) {
                        branch.lists.push((self.branch(&other, other.body(Some(variant))?, None)?, places.clone()));
                    }
                }
            }
        }
        Ok(branch)
    }
}
