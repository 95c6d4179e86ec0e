//! Subdivides and displaces meshes, at a fixed level or by their size in the picture, within the memory that they may take.

mod cage;
mod displace;
mod levels;
mod refine;

use std::sync::Arc;

use bevy_ecs::entity::EntityHashSet;
use bevy_ecs::prelude::*;
use shardlight_assets::{Problem, vault};
use shardlight_components::authored::{Element, Instances, Mesh, RenderSettings, Scattering};
use shardlight_components::data::TriangleMesh;

use crate::brood::{Owner, Rank};
use crate::camera::Cameras;
use crate::dress::Author;
use crate::hierarchy::Family;
use crate::library::Library;
use crate::report::{Origin, Report, SceneSource};
use crate::set::{Assembly, Makings};
use crate::shard::{Piece, author};
use crate::{GlobalTransform, Part, Parts, Placement, Same, Surfaces};
use cage::Cage;
use displace::Height;
use levels::Nearest;

/// With more triangles than this, meshes are made one after another, so that their scratch memory does not add up.
const LARGE: u64 = 1 << 19;

/// A mesh with fewer is made about as fast as a file is found.
const FEWEST_KEPT: u64 = 1 << 14;

/// It changes whenever the same recipe would give another mesh.
const EDITION: &str = "subdivision 1";

/// For each of an entity's parts that is subdivided or displaced, its mesh as it is now and as it rests.
#[derive(Component)]
pub(crate) struct Refined(Vec<Option<[Arc<TriangleMesh>; 2]>>);

impl Refined {
    /// What is drawn for `part`, which has this `number`.
    pub fn of(refined: Option<&Self>, number: usize, part: &Part) -> [Arc<TriangleMesh>; 2] {
        refined
            .and_then(|own| own.0.get(number)?.clone())
            .unwrap_or_else(|| [part.mesh.clone(), part.undeformed.clone()])
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Recipe {
    mesh: Same<TriangleMesh>,
    rest: Same<TriangleMesh>,
    levels: u32,
    crease_angle: f32,
    /// By slot.
    heights: Vec<Option<Height>>,
}

impl Recipe {
    fn triangles(&self) -> u64 {
        self.mesh.polygons.triangles_at(self.mesh.triangles.len(), self.levels)
    }

    /// As [`Self::make`], through the vault if it is large and stands still. One that gives a warning is made every time.
    fn make_once(&self, library: &Library) -> Result<TriangleMesh, String> {
        let is_worth_it = self.mesh == self.rest && self.levels > 0 && self.triangles() >= FEWEST_KEPT;
        let heights =
            self.heights.iter().map(|own| own.as_ref().map_or(Some(Default::default()), |own| own.recipe(library)));
        let Some((heights, files)) = heights.collect::<Option<(Vec<_>, Vec<_>)>>().filter(|_| is_worth_it) else {
            return self.make();
        };
        let (recipe, files) = (
            format!("{:?}", (EDITION, self.levels, self.crease_angle, heights)),
            Vec::from_iter(files.into_iter().flatten()),
        );
        let key = vault::key_of_mesh(&self.mesh, &files, &recipe);
        key.and_then(vault::made_mesh).map(Ok).unwrap_or_else(|| {
            let mesh = self.make()?;
            let is_sound = !files.iter().any(|file| library.ptex.has_warned_of(file));
            key.filter(|_| is_sound).into_iter().for_each(|key| vault::keep_made_mesh(key, &mesh));
            Ok(mesh)
        })
    }

    fn make(&self) -> Result<TriangleMesh, String> {
        let cage =
            (self.levels > 0).then(|| Cage::of(&self.rest, self.crease_angle)).filter(|cage| !cage.sides.is_empty());
        let mesh =
            cage.map_or(Ok(TriangleMesh::clone(&self.mesh)), |cage| refine::refined(&self.mesh, &cage, self.levels))?;
        Ok(displace::displaced(mesh, &self.heights))
    }
}

/// One part of one entity.
struct Job<'a> {
    entity: Entity,
    origin: &'a Origin,
    part: usize,
    recipe: Recipe,
    /// Whether its level follows the picture, and whether it is left as it is at level 0.
    is_measured: bool,
    is_of_set: bool,
}

type Refinable<'a> = (
    Entity,
    AnyOf<(&'a Parts, &'a Assembly)>,
    AnyOf<(&'a Mesh, &'a Element, &'a Rank)>,
    &'a Placement,
    &'a GlobalTransform,
);

pub(crate) fn refine_meshes(
    (mut commands, mut nearest, library): (Commands, Local<Nearest>, Res<Library>),
    (settings, surfaces, family, source): (Res<RenderSettings>, Res<Surfaces>, Res<Family>, Res<SceneSource>),
    (mut makings, mut report, cameras): (ResMut<Makings>, ResMut<Report>, Cameras),
    (entities, authors, stale): (Query<Refinable>, Query<Author>, Query<Entity, With<Refined>>),
    (scatters, kin): (Query<&Scattering>, Query<(Option<&Owner>, Option<&Piece>, Option<&Instances>)>),
) -> Result<(), Problem> {
    let (displaces, gauge, mut jobs) = (surfaces.any_displaces(), cameras.gauge(), Vec::new());
    let grounds = EntityHashSet::from_iter(scatters.iter().filter_map(|own| family.get(&own.surface)));
    let asks = |(mesh, element, _): (Option<&Mesh>, Option<&Element>, _)| {
        let of_element = element.map(|own| (own.subdivision, own.edge_pixels, 180.0));
        mesh.map(|own| (own.subdivision, own.edge_pixels, own.crease_angle as f32)).or(of_element).unwrap_or_default()
    };
    let mut all = Vec::from_iter(
        entities.iter().filter(|own| (displaces || asks(own.2).0 > 0) && (own.3.visible || grounds.contains(&own.0))),
    );
    all.sort_by_key(|own| own.2.2);
    for (entity, (parts, assembly), asked, _, place) in all {
        let ((most, pixels, crease_angle), (owner, piece, instances)) =
            (asks(asked), kin.get(entity).unwrap_or_default());
        let Ok(author) = authors.get(author(entity, piece.zip(owner))) else { continue };
        let parts = parts.map(|own| &own.0[..]).or(assembly.map(|own| &own.parts[..])).unwrap_or_default();
        // Where its copies are is not known yet, and what stands on it must not move with the camera.
        let mut owners = std::iter::successors(Some(entity), |&own| Some(kin.get(own).ok()?.0?.0));
        let is_copied = owners
            .any(|own| scatters.contains(own) || (own != entity && kin.get(own).is_ok_and(|own| own.2.is_some())));
        let measure = pixels.zip(gauge).filter(|_| !is_copied && !grounds.contains(&entity));
        let sizes = measure
            .map(|(pixels, gauge)| (pixels as f32, nearest.edge_pixels(gauge, place, instances, parts, assembly)));
        for (number, part) in parts.iter().enumerate() {
            let heights =
                Vec::from_iter(author.materials(&part.materials, &surfaces)?.iter().map(|own| Height::of(own)));
            let has_quads = part.mesh.polygons.runs.iter().any(|run| run.sides > 3);
            let most = if assembly.is_some() && !has_quads { 0 } else { most.min(settings.max_subdivision) };
            let levels =
                sizes.as_ref().map_or(most, |(pixels, own)| ((own[number] / pixels).log2().ceil() as u32).min(most));
            let recipe = Recipe {
                mesh: Same(part.mesh.clone()),
                rest: Same(part.undeformed.clone()),
                levels,
                crease_angle,
                heights,
            };
            jobs.push(Job {
                entity,
                origin: author.origin,
                part: number,
                recipe,
                is_measured: sizes.is_some(),
                is_of_set: assembly.is_some(),
            });
        }
    }
    nearest.finish_frame();
    levels::agree(&mut jobs);
    report.warnings.extend(levels::ration(&mut jobs, &settings, &source.0));
    jobs.retain(|own| own.recipe.levels > 0 || (!own.is_of_set && own.recipe.heights.iter().any(Option::is_some)));

    let at_rest = Vec::from_iter(jobs.iter().map(|own| Recipe { mesh: own.recipe.rest.clone(), ..own.recipe.clone() }));
    let wanted = jobs.iter().zip(&at_rest).flat_map(|(own, rest)| [(own.origin, &own.recipe), (own.origin, rest)]);
    let wanted = Vec::from_iter(wanted.filter(|own| makings.refined.get(own.1).is_none()));
    levels::check_room(&wanted)?;
    let (large, small): (Vec<_>, Vec<_>) = wanted.into_iter().partition(|own| own.1.triangles() > LARGE);
    for some in large.chunks(1).chain([&small[..]]) {
        makings
            .refined
            .stock(some, |recipe| recipe.make_once(&library))
            .map_err(|(origin, cause)| origin.problem(&[], format!("its mesh cannot be subdivided: {cause}")))?;
    }
    stale.iter().for_each(|entity| _ = commands.entity(entity).remove::<Refined>());
    for own in Vec::from_iter(jobs.iter().zip(&at_rest)).chunk_by(|a, b| a.0.entity == b.0.entity) {
        let mut meshes = vec![None; own[own.len() - 1].0.part + 1];
        own.iter().for_each(|(job, rest)| {
            meshes[job.part] = makings.refined.get(&job.recipe).zip(makings.refined.get(rest)).map(Into::into)
        });
        commands.entity(own[0].0.entity).insert(Refined(meshes));
    }
    makings.refined.sweep();
    Ok(())
}
