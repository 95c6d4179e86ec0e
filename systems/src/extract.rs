//! Hands the tracer an immutable scene. The builder keeps hierarchies, so only what changed is built again.

use std::collections::HashMap;
use std::sync::Arc;

use crate::cache::Playing;
use crate::character::KIT_MATERIALS;
use bevy_app::App;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use glam::{Affine3A, DAffine3};
use indexmap::{IndexMap, IndexSet};
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::{Cache, Fracture, Instances, Kit, MAIN_WORLD, Mesh, Shard};
use shardlight_components::data::Surface;
use shardlight_render::{Content, Node, Scene, SceneBuilder, Shape};

use crate::brood::Owner;
use crate::crowd::Throng;
use crate::hierarchy::Family;
use crate::model::{Loaded, source_of};
use crate::report::{Origin, SceneSource, report};
use crate::schedule::forget;
use crate::shard::{Piece, Teleports, author, is_split};
use crate::{FrameSchedule, FrameSet, GlobalTransform, Part, Parts, Placement, Shining, Surfaces};

pub(crate) fn plugin(app: &mut App) {
    let systems = (forget::<Instances, Copies>, pack_copies, extract_scene.pipe(report)).chain();
    app.init_resource::<Extracted>().add_systems(FrameSchedule, systems.in_set(FrameSet::Extract));
}

#[derive(Resource, Default)]
pub(crate) struct Extracted {
    pub builder: SceneBuilder,
    /// The name of each world, by its number. The main one is first.
    pub names: IndexSet<Arc<str>>,
    pub worlds: Vec<Vec<Node>>,
    pub scene: Option<Scene>,
}

impl Extracted {
    /// Lets go of the last scene, and of the hierarchies that only it needed.
    pub fn release(&mut self) {
        (self.worlds, self.scene) = (vec![Vec::new(); self.worlds.len()], None);
        self.builder.release();
    }
}

/// An entity's instances at the tracer's precision. While they keep their allocation, they keep their hierarchy.
#[derive(Component)]
struct Copies(Arc<[Affine3A]>);

fn pack_copies(mut commands: Commands, changed: Query<(Entity, &Instances), Changed<Instances>>) {
    for (entity, instances) in &changed {
        commands
            .entity(entity)
            .insert(Copies(instances.matrices.iter().map(|matrix| matrix.affine().as_affine3a()).collect()));
    }
}

#[derive(QueryData)]
struct Drawn {
    entity: Entity,
    origin: &'static Origin,
    transform: &'static GlobalTransform,
    placement: &'static Placement,
    owner: Option<&'static Owner>,
    piece: Option<&'static Piece>,
    copies: Option<&'static Copies>,
    parts: Option<&'static Parts>,
    light: Option<&'static Shining>,
    throng: Option<&'static Throng>,
    teleports: Option<&'static Teleports>,
    mesh: Option<(&'static Mesh, &'static Loaded)>,
    kit: Option<&'static Kit>,
    cached: Option<(&'static Cache, &'static Playing)>,
    fracture: Option<&'static Fracture>,
    shard: Option<&'static Shard>,
}

fn extract_scene(
    mut extracted: ResMut<Extracted>,
    surfaces: Res<Surfaces>,
    source: Res<SceneSource>,
    family: Res<Family>,
    entities: Query<Drawn>,
) -> Result<(), Problem> {
    let all: Vec<_> = family.ranked.iter().filter_map(|&entity| entities.get(entity).ok()).collect();
    let names: IndexSet<Arc<str>> =
        [MAIN_WORLD.into()].into_iter().chain(all.iter().map(|drawn| drawn.placement.world.clone())).collect();
    let number = |world: &Arc<str>| names.get_index_of(world).unwrap_or(0);

    // What an entity with instances brings in is copied with it. Going backwards, that is complete when the entity is met.
    let (mut worlds, mut copied) = (vec![Vec::new(); names.len()], HashMap::<Entity, Vec<Node>>::new());
    for drawn in all.iter().rev() {
        let mut contents = copied.remove(&drawn.entity).unwrap_or_default();
        contents.extend(drawn.light.map(|light| Node::new(Content::Light(light.0.clone()), Affine3A::IDENTITY)));
        contents.extend(drawn.throng.iter().flat_map(|throng| throng.0.iter().cloned()));
        let Ok(author) = entities.get(author(drawn.entity, drawn.piece.zip(drawn.owner))) else { continue };
        let parts = drawn.parts.filter(|_| !is_split(drawn.shard, drawn.mesh.is_some()));
        for part in parts.iter().flat_map(|parts| &parts.0) {
            let mut shape = Shape::new(part.mesh.clone(), materials_of(part, &author, &surfaces)?);
            (shape.undeformed, shape.tag) = (Some(part.undeformed.clone()), drawn.entity.to_bits());
            shape.portal = drawn
                .teleports
                .map(|teleports| teleports.portal(number(&teleports.world), drawn.transform.0 * part.entity_from_part));
            contents.push(
                Node::new(Content::Shape(Arc::new(shape)), part.entity_from_part.as_affine3a())
                    .copied(part.copies.clone()),
            );
        }
        if contents.is_empty() || !drawn.placement.visible {
            continue;
        }
        let owners =
            std::iter::successors(Some(drawn.entity), |&entity| Some(entities.get(entity).ok()?.owner?.0)).skip(1);
        let copier = owners
            .filter_map(|owner| entities.get(owner).ok())
            .find(|owner| owner.copies.is_some() && owner.placement.world == drawn.placement.world);
        let (siblings, parent_from_world) = match copier {
            Some(copier) => (copied.entry(copier.entity).or_default(), copier.transform.0.inverse()),
            None => (&mut worlds[number(&drawn.placement.world)], DAffine3::IDENTITY),
        };
        let node = Node::new(Content::Group(contents), (parent_from_world * drawn.transform.0).as_affine3a());
        siblings.push(node.copied(drawn.copies.map(|copies| copies.0.clone())));
    }

    let scene = extracted.builder.build(&worlds).map_err(|error| Problem::new(&source.0, error))?;
    (extracted.names, extracted.worlds, extracted.scene) = (names, worlds, Some(scene));
    Ok(())
}

/// The material of each slot of `part`, after the choices of the entity that it belongs to.
fn materials_of(part: &Part, author: &DrawnItem, surfaces: &Surfaces) -> Result<Vec<Arc<Surface>>, Problem> {
    let origin = author.origin;
    if let Some(fracture) = author.fracture {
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
    if let Some((cache, _)) = author.cached {
        check("cache", &|| cache.file.display().to_string(), &cache.materials, &names(&part.materials))?;
        choices.push(("cache", &cache.materials));
    }
    if let Some(kit) = author.kit {
        check("kit", &|| "a kit".into(), &kit.materials, &KIT_MATERIALS)?;
        choices.push(("kit", &kit.materials));
    }
    if let Some((mesh, Loaded { model, .. })) = author.mesh {
        if !mesh.materials.is_empty() {
            check("mesh", &|| source_of(mesh), &mesh.materials, &names(&model.materials))?;
            choices.push(("mesh", &mesh.materials));
        }
        for_all = mesh.material.as_ref().map(|name| surfaces.named(name, origin, &["mesh", "material"])).transpose()?;
    }
    let choose = |(own_name, own): &(String, Arc<Surface>)| match choices
        .iter()
        .find_map(|(key, all)| Some((key, all.get(own_name)?)))
    {
        Some((key, name)) => surfaces.named(name, origin, &[key, "materials", own_name]),
        None => Ok(for_all.as_ref().unwrap_or(own).clone()),
    };
    part.materials.iter().map(choose).collect()
}
