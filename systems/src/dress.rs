//! The materials that an entity chooses for its meshes.

use std::sync::Arc;

use bevy_ecs::query::QueryData;
use indexmap::IndexMap;
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::{Cache, Element, Fracture, Kit, Mesh};
use shardlight_components::data::Surface;

use crate::Surfaces;
use crate::cache::Playing;
use crate::character::KIT_MATERIALS;
use crate::model::{Loaded, source_of};
use crate::report::Origin;

#[derive(QueryData)]
pub(crate) struct Author {
    pub origin: &'static Origin,
    mesh: Option<(&'static Mesh, &'static Loaded)>,
    kit: Option<&'static Kit>,
    cached: Option<(&'static Cache, &'static Playing)>,
    fracture: Option<&'static Fracture>,
    element: Option<&'static Element>,
}

impl AuthorItem<'_, '_> {
    /// The material for each of `slots`, which have their files' names and materials.
    pub fn materials(
        &self,
        slots: &[(String, Arc<Surface>)],
        surfaces: &Surfaces,
    ) -> Result<Vec<Arc<Surface>>, Problem> {
        let origin = self.origin;
        if let Some(fracture) = self.fracture {
            let named = |key, name: &Option<String>| {
                name.as_ref().map(|name| surfaces.named(name, origin, &["fracture", key])).transpose()
            };
            let outside = named("material", &fracture.material)?.unwrap_or_default();
            return Ok(vec![outside.clone(), named("crack_material", &fracture.crack_material)?.unwrap_or(outside)]);
        }
        let check = |key: &str, source: &dyn Fn() -> String, choices: &IndexMap<String, String>, known: &[&str]| {
            let Some(name) = choices.keys().find(|name| !known.contains(&name.as_str())) else { return Ok(()) };
            let cause = format!("{} has no material `{name}`", source());
            Err(origin.problem(&[key, "materials", name], cause).help(did_you_mean(name, known.iter().copied())))
        };
        fn names(materials: &[(String, Arc<Surface>)]) -> Vec<&str> {
            materials.iter().map(|(name, _)| name.as_str()).collect()
        }
        let (mut choices, mut for_all) = (Vec::new(), None);
        if let Some((cache, _)) = self.cached {
            check("cache", &|| cache.file.display().to_string(), &cache.materials, &names(slots))?;
            choices.push(("cache", &cache.materials));
        }
        choices.extend(self.element.map(|own| ("element", &own.materials)));
        if let Some(kit) = self.kit {
            check("kit", &|| "a kit".into(), &kit.materials, &KIT_MATERIALS)?;
            choices.push(("kit", &kit.materials));
        }
        if let Some((mesh, Loaded { model, .. })) = self.mesh {
            if !mesh.materials.is_empty() {
                check("mesh", &|| source_of(mesh), &mesh.materials, &names(&model.materials))?;
                choices.push(("mesh", &mesh.materials));
            }
            for_all =
                mesh.material.as_ref().map(|name| surfaces.named(name, origin, &["mesh", "material"])).transpose()?;
        }
        let choose = |(own_name, own): &(String, Arc<Surface>)| match choices
            .iter()
            .find_map(|(key, all)| Some((key, all.get(own_name)?)))
        {
            Some((key, name)) => surfaces.named(name, origin, &[key, "materials", own_name]),
            None => Ok(for_all.as_ref().unwrap_or(own).clone()),
        };
        slots.iter().map(choose).collect()
    }
}
