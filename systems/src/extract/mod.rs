//! Hands the tracer an immutable scene. The builder keeps hierarchies, so only what changed is built again.

mod companions;
mod contents;
mod names;

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use bevy_app::App;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use glam::{Affine3A, DAffine3};
use indexmap::IndexSet;
use shardlight_assets::Problem;
use shardlight_components::authored::{
    Curves, Element, EntityName, Holdout, Instance, Instances, MAIN_WORLD, Mesh, RenderSettings, Shard, Transform,
};
use shardlight_components::data::TriangleMesh;
use shardlight_render::{Content, Node, Role, Scene, SceneBuilder};

use crate::brood::Owner;
use crate::crowd::Throng;
use crate::dress::Author;
use crate::dynamics::Soft;
use crate::hierarchy::Family;
use crate::light::{Beams, Links, link_lights};
use crate::report::{Origin, SceneSource, is_sound, report};
use crate::schedule::forget;
use crate::set::{Assembly, Grown, Strewn};
use crate::shard::{Piece, Teleports, author};
use crate::subdivision::Refined;
use crate::{FrameSchedule, FrameSet, GlobalTransform, Parts, Placement, Shining, Surfaces};
pub(crate) use companions::{Shown, Top};
pub(crate) use contents::change_shapes;
pub(crate) use contents::soft_shape;
use contents::{Drawing, flock};
pub(crate) use names::names_for;

/// The mesh of a shape that is curves.
static NO_MESH: LazyLock<Arc<TriangleMesh>> = LazyLock::new(Arc::default);

pub(crate) fn plugin(app: &mut App) {
    let systems = (
        forget::<Instances, Copies>,
        pack_copies,
        link_lights.pipe(report),
        describe_worlds.pipe(report).run_if(is_sound),
        crate::facade::place_facades.pipe(report).run_if(is_sound),
        build_scene.pipe(report).run_if(is_sound),
    )
        .chain();
    let mut extracted = Extracted::default();
    extracted.builder.vault = shardlight_assets::vault::vault();
    app.insert_resource(extracted)
        .init_resource::<Described>()
        .add_systems(FrameSchedule, systems.in_set(FrameSet::Extract));
}

#[derive(Resource, Default)]
pub(crate) struct Extracted {
    pub builder: SceneBuilder,
    /// The name of each world, by its number. The main one is first.
    pub names: IndexSet<Arc<str>>,
    pub worlds: Vec<Vec<Node>>,
    pub scene: Option<Scene>,
    /// The names of the light groups.
    pub groups: Vec<String>,
}

/// The worlds on their way to the builder.
#[derive(Resource, Default)]
pub(crate) struct Described {
    pub names: IndexSet<Arc<str>>,
    pub worlds: Vec<Vec<Top>>,
    pub groups: IndexSet<Arc<str>>,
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
pub(crate) struct Copies(Arc<[Affine3A]>);

fn pack_copies(mut commands: Commands, changed: Query<(Entity, &Instances), Changed<Instances>>) {
    for (entity, instances) in &changed {
        commands
            .entity(entity)
            .insert(Copies(instances.matrices.iter().map(|matrix| matrix.affine().as_affine3a()).collect()));
    }
}

#[derive(QueryData)]
pub(crate) struct Drawn {
    entity: Entity,
    name: &'static EntityName,
    origin: &'static Origin,
    transform: &'static GlobalTransform,
    placement: &'static Placement,
    owner: Option<&'static Owner>,
    piece: Option<&'static Piece>,
    copies: Option<&'static Copies>,
    strewn: Option<&'static Strewn>,
    parts: Option<&'static Parts>,
    refined: Option<&'static Refined>,
    curves: Option<(&'static Curves, &'static Grown)>,
    soft: Option<&'static Soft>,
    assembly: Option<&'static Assembly>,
    light: Option<&'static Shining>,
    beams: Option<&'static Beams>,
    throng: Option<&'static Throng>,
    teleports: Option<&'static Teleports>,
    shard: Option<&'static Shard>,
    has_mesh: Has<Mesh>,
    is_element: Has<Element>,
    instance: Option<(&'static Instance, Has<Transform>)>,
}

/// Takes the copy that `single` names out of the flock among `contents`. Returns its nodes, and its place in the flock.
fn take_out(
    contents: &mut [Node],
    single: &DrawnItem,
    Instance { of, number, .. }: &Instance,
    links: &Links,
) -> Result<(Vec<Node>, Affine3A), Problem> {
    let lists = contents
        .iter_mut()
        .filter_map(|node| if let Content::Flock(lists) = &mut node.content { Some(lists) } else { None });
    let mut count = 0;
    let list = lists.flatten().find(|list| {
        count = list.first as usize + list.places.len();
        (*number as usize) < count
    });
    let help = match count {
        0 => "name a scatter, but not one of grown curves, or a copy of an element, such as `NAME.base`".into(),
        _ => format!("its numbers go from 0 to {}", count - 1),
    };
    let list = list.ok_or_else(|| {
        single.origin.problem(&["instance"], format!("`{of}` has no instance {number}")).help(Some(help))
    })?;
    let (index, mut nodes) = (number - list.first, list.nodes.clone());
    list.absent.insert(list.absent.partition_point(|own| *own < index), index);
    change_shapes(&mut nodes, &|shape| {
        (shape.tag, shape.unlit_by) = (single.entity.to_bits(), links.applied(single.entity, shape.unlit_by))
    });
    Ok((nodes, list.places[index as usize].into()))
}

/// The light groups of all lights and materials, hidden or not, so that every frame has the same layers.
fn groups(all: &[DrawnItem], surfaces: &Surfaces) -> IndexSet<Arc<str>> {
    let carried = all.iter().filter_map(|own| own.throng).flat_map(|own| &own.nodes);
    let carried = carried.filter_map(|own| if let Content::Light(light) = &own.content { Some(light) } else { None });
    let lights = all.iter().filter_map(|own| Some(&own.light?.0)).chain(carried);
    lights.filter_map(|own| own.group.as_ref()).chain(surfaces.groups()).map(|own| own.name.clone()).collect()
}

fn describe_worlds(
    mut described: ResMut<Described>,
    (surfaces, settings, family, links): (Res<Surfaces>, Res<RenderSettings>, Res<Family>, Res<Links>),
    holdouts: Query<&Holdout>,
    entities: Query<Drawn>,
    authors: Query<Author>,
) -> Result<(), Problem> {
    let all: Vec<_> = family.ranked.iter().filter_map(|&entity| entities.get(entity).ok()).collect();
    let names: IndexSet<Arc<str>> =
        [MAIN_WORLD.into()].into_iter().chain(all.iter().map(|drawn| drawn.placement.world.clone())).collect();
    let number = |world: &Arc<str>| names.get_index_of(world).unwrap_or(0);
    let inherited = || family.handed_down(None, |entity, above| holdouts.get(entity).ok().or(above));
    let held = HashMap::<_, _>::from_iter(
        (!holdouts.is_empty()).then(inherited).into_iter().flatten().filter_map(|own| Some((own.0, own.1?))),
    );
    let mut singles = HashMap::<Entity, Vec<_>>::new();
    for (single, (instance, is_placed)) in all.iter().filter_map(|own| Some((own, own.instance?))) {
        singles
            .entry(family.named(&instance.of, single.origin, &["instance", "of"])?)
            .or_default()
            .push((single, instance, is_placed));
    }

    // What an entity with copies brings in is copied with it. Going backwards, that is complete when the entity is met.
    let (mut worlds, mut copied) = (vec![Vec::new(); names.len()], HashMap::<Entity, Vec<Node>>::new());
    for drawn in all.iter().rev() {
        let mut contents = copied.remove(&drawn.entity).unwrap_or_default();
        let Ok(author) = authors.get(author(drawn.entity, drawn.piece.zip(drawn.owner))) else { continue };
        contents.extend(
            Drawing { drawn, author: &author, surfaces: &surfaces, links: &links, settings: &settings }
                .nodes(number)?,
        );
        let holdout = held.get(&drawn.entity);
        if let Some(own) = holdout {
            change_shapes(&mut contents, &|shape| shape.role = if own.shadows { Role::Catcher } else { Role::Holdout });
        }
        if let Some(Strewn(places)) = drawn.strewn.filter(|_| drawn.curves.is_none_or(|own| !own.1.is_strewn)) {
            contents = vec![flock(drawn.entity, [(contents, Arc::clone(places))])];
        }
        // An element that is not loaded has no instances to give.
        for &(single, instance, is_placed) in
            singles.get(&drawn.entity).into_iter().flatten().filter(|_| drawn.assembly.is_some() || !drawn.is_element)
        {
            let (nodes, place) = take_out(&mut contents, single, instance, &links)?;
            let place =
                if is_placed { (drawn.transform.0.inverse() * single.transform.0).as_affine3a() } else { place };
            contents.extend(single.placement.visible.then(|| Node::new(Content::Group(nodes), place)));
        }
        if contents.is_empty() || !drawn.placement.visible {
            continue;
        }
        let owners =
            std::iter::successors(Some(drawn.entity), |&entity| Some(entities.get(entity).ok()?.owner?.0)).skip(1);
        let copier = owners.filter_map(|owner| entities.get(owner).ok()).find(|owner| {
            (owner.copies.is_some() || owner.strewn.is_some()) && owner.placement.world == drawn.placement.world
        });
        let parent_from_world = copier.as_ref().map_or(DAffine3::IDENTITY, |own| own.transform.0.inverse());
        let node =
            |contents| Node::new(Content::Group(contents), (parent_from_world * drawn.transform.0).as_affine3a());
        let (node, shadow) =
            (node(contents), drawn.throng.and_then(|own| own.shadow.clone()).map(|own| node(vec![own])));
        let node = node.copied(drawn.copies.map(|copies| copies.0.clone()));
        match copier {
            Some(copier) => copied.entry(copier.entity).or_default().push(node),
            None => worlds[number(&drawn.placement.world)].push(Top {
                shadow,
                is_backdrop: holdout.is_some(),
                takes_shadows: holdout.is_some_and(|own| own.shadows),
                ..Top::new(drawn.entity, node)
            }),
        }
    }
    *described = Described { names, worlds, groups: groups(&all, &surfaces) };
    Ok(())
}

fn build_scene(
    mut extracted: ResMut<Extracted>,
    mut described: ResMut<Described>,
    source: Res<SceneSource>,
) -> Result<(), Problem> {
    let Described { names, worlds, groups } = std::mem::take(&mut *described);
    let (mut worlds, companions) = companions::with_companions(worlds);
    let scene = extracted
        .builder
        .build_with(&worlds, names.len(), &companions)
        .map_err(|error| Problem::new(&source.0, error))?;
    worlds.truncate(names.len());
    extracted.groups = groups.iter().map(|own| own.to_string()).collect();
    (extracted.names, extracted.worlds, extracted.scene) = (names, worlds, Some(scene));
    Ok(())
}
