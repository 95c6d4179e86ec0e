//! Fur: guides on a skin, and the hairs or the feathers between them.

mod groom;
mod hairs;
mod repair;
mod skin;

use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3, Affine3A, DAffine3, Vec3};
use indexmap::IndexMap;
use shardlight_assets::Problem;
use shardlight_assets::image::Decoding;
use shardlight_components::authored::{Fur, Instances, Mesh, Scattering, TextureMap};
use shardlight_components::data::strands::Strands;
use shardlight_components::data::{Sampler, Surface};

pub(crate) use groom::{Groom, GroomRecipe};
pub(crate) use hairs::{Growth, Roots, RootsRecipe};
pub(crate) use skin::{Pasture, Skin};

use crate::brood::Rank;
use crate::character::Kept;
use crate::dynamics::{Actor, Actors, Airs, Body, Moment, Soft, Source};
use crate::library::Library;
use crate::material::{decoding, plain_hair, sampler};
use crate::report::{Origin, Report};
use crate::schedule::put;
use crate::set::{Strewn, read_curves};
use crate::subdivision::Refined;
use crate::{Clock, GlobalTransform, Part, Parts, Same, Surfaces};

/// The most spans of one fur, which take about 12 GiB.
const MOST_SPANS: u64 = 100_000_000;

pub(crate) const BARREN: &str =
    "it has no length or no guides, or its zones and its density leave it no skin, so nothing grows";

/// The costly things that fur is made from, which are kept from frame to frame.
#[derive(Resource, Clone, Default)]
pub(crate) struct Pelts {
    rests: Kept<Source, Parts>,
    grooms: Kept<(GroomRecipe, f32), Groom>,
    roots: Kept<RootsRecipe, Roots>,
    strands: Kept<Growth, Strands>,
    feathers: Kept<(Growth, Affine3A), Arc<[Affine3]>>,
}

impl Pelts {
    fn sweep(&mut self) {
        self.feathers.sweep();
        self.strands.sweep();
        self.roots.sweep();
        self.grooms.sweep();
        self.rests.sweep();
    }

    pub fn groom(&mut self, recipe: GroomRecipe, length: f32) -> Same<Groom> {
        self.grooms.made(&(recipe, length), |own| Groom::new(&own.0, own.1))
    }

    pub fn roots(&mut self, recipe: &RootsRecipe) -> Same<Roots> {
        self.roots.made(recipe, Roots::new)
    }
}

/// The guides of an entity's fur, and what they grow on.
#[derive(Component, Clone, PartialEq)]
pub(crate) struct Groomed {
    pub groom: Same<Groom>,
    pub actor: Actor,
    pub surface: Entity,
    rest: Same<Parts>,
}

impl Groomed {
    pub fn world_from_groom(&self, world_from_skin: DAffine3) -> DAffine3 {
        world_from_skin * DAffine3::from_scale(self.groom.pasture.stretch.as_dvec3().recip())
    }
}

/// The images of the density and of the length, by their keys.
pub(crate) fn images(fur: &Fur) -> [(&'static str, Option<&TextureMap>); 2] {
    [("density", fur.density.map.as_deref()), ("length", fur.length.map.as_deref())]
}

pub(crate) fn maps(fur: &Fur, library: &Library, origin: &Origin) -> [Option<Sampler>; 2] {
    images(fur)
        .map(|(_, map)| Some(sampler(map?, library.texture(origin, &map?.file, decoding(map?, Decoding::Linear))?)))
}

/// The material that `fur` names at `keys`.
pub(crate) fn material_of(
    fur: &Fur,
    surfaces: &Surfaces,
    origin: &Origin,
    keys: &[&str],
) -> Result<Arc<Surface>, Problem> {
    fur.material.as_ref().map_or_else(|| Ok(plain_hair().0.clone()), |name| surfaces.named(name, origin, keys))
}

pub(crate) fn thickness_of(material: &Surface) -> shardlight_components::data::hair::Ramp {
    material.hair.as_ref().unwrap_or(&plain_hair().1).thickness.clone()
}

/// The scale of a skin in the units of its fur, with the sign that leaves the groom unmirrored in the world.
fn stretch(world_from_skin: DAffine3, world_from_fur: DAffine3) -> Option<Vec3> {
    let axes = (world_from_fur.inverse() * world_from_skin).matrix3;
    let lengths = Vec3::from([axes.x_axis, axes.y_axis, axes.z_axis].map(|own| own.length() as f32));
    let signed = lengths.with_x(lengths.x * world_from_skin.matrix3.determinant().signum() as f32);
    (signed.is_finite() && signed.recip().is_finite()).then_some(signed)
}

pub(crate) fn groom_furs(
    mut commands: Commands,
    (mut library, mut pelts, mut report): (ResMut<Library>, ResMut<Pelts>, ResMut<Report>),
    (actors, clock): (Actors, Res<Clock>),
    furs: Query<(Entity, &Fur, &Origin, &Rank, Option<&Groomed>)>,
    copied: Query<(), Or<(With<Instances>, With<Scattering>, With<Fur>)>>,
) -> Result<(), Problem> {
    const FILE: [&str; 2] = ["fur", "file"];
    const SURFACE: [&str; 2] = ["fur", "surface"];
    let (mut wanted, mut plans) = (IndexMap::new(), Vec::new());
    for own @ (_, fur, origin, ..) in furs.iter().sort::<&Rank>() {
        let file = library.ask_for(origin, &FILE, fur.file.as_deref(), &mut wanted)?;
        plans.push((own, file));
    }
    library.guides.stock(&wanted, &mut report, read_curves)?;
    pelts.sweep();
    for ((entity, fur, origin, _, old), file) in plans {
        let (surface, actor) = actors.named(&fur.surface, origin, &SURFACE)?;
        let unfit = |why: &str| origin.problem(&SURFACE, format!("`{}` {why}", fur.surface));
        if copied.contains(surface) {
            return Err(unfit("is drawn more than once")
                .help(Some("put this fur into a scene with its skin, and copy a reference to that")));
        }
        if u64::from(fur.count) * u64::from(fur.segments) > MOST_SPANS {
            return Err(origin
                .problem(&["fur", "count"], format!("`count` times `segments` is above the limit of {MOST_SPANS}")));
        }
        let stretch = stretch(actor.mover.world_from_entity(1.0), actors.movers.of(entity).world_from_entity(1.0));
        let stretch = stretch.ok_or_else(|| unfit("or its fur has a scale of zero at frame 1"))?;
        let rest = pelts.rests.made(&actor.source(), Source::parts);
        let pasture = Pasture::new(
            fur,
            Skin::of_parts(&rest.0.0, stretch),
            stretch,
            actors.skeleton(surface),
            maps(fur, &library, origin),
        );
        let file = file.and_then(|file| library.guides.get(&file)).map(Same);
        let recipe = GroomRecipe::new(pasture.map_err(|own| own.problem(origin, &["fur"]))?, fur, file);
        // A simulation has one groom for all its frames.
        let groom =
            pelts.groom(recipe, fur.length.factor.at(if fur.dynamics.is_some() { 1.0 } else { clock.frame }) as f32);
        if old.is_none_or(|old| old.groom != groom) {
            report.warnings.extend(groom.repairs.told().map(|done| origin.problem(&FILE, done)));
        }
        put(&mut commands, entity, old, Groomed { groom, actor, surface, rest });
    }
    Ok(())
}

/// Holds the roots of an entity's hairs, which are then kept.
#[derive(Component, PartialEq)]
pub(crate) struct Rooted(Same<Roots>);

type Furred<'a> = (
    (Entity, &'a Origin, &'a Rank),
    (&'a Fur, &'a Groomed, &'a GlobalTransform),
    Option<&'a Moment>,
    Option<&'a Rooted>,
    Has<Mesh>,
);

pub(crate) fn grow_hairs(
    mut commands: Commands,
    (mut pelts, mut report): (ResMut<Pelts>, ResMut<Report>),
    (clock, surfaces, airs): (Res<Clock>, Res<Surfaces>, Airs),
    furs: Query<Furred>,
    skins: Query<(&Parts, &GlobalTransform, Option<&Refined>)>,
) -> Result<(), Problem> {
    for ((entity, origin, _), (fur, groomed, global), moment, old, is_feathers) in furs.iter().sort::<&Rank>() {
        let Ok((Parts(parts), place, refined)) = skins.get(groomed.surface) else { continue };
        let (mut pasture, stretch) = (groomed.groom.pasture.clone(), groomed.groom.pasture.stretch);
        let finer = |number: usize, part: &Part| {
            let rest = parts.get(number).map(|own| (Refined::of(refined, number, own), &own.undeformed));
            rest.filter(|([_, rest], coarse)| !Arc::ptr_eq(rest, coarse))
                .map_or(part.mesh.clone(), |([_, rest], _)| rest)
        };
        pasture.skin = Skin::new(&groomed.rest.0.0, stretch, finer);
        let skins = [
            Skin::of_parts(parts, stretch),
            Skin::new(parts, stretch, |number, part| Refined::of(refined, number, part)[0].clone()),
        ];
        if !skins[0].is_pose_of(&groomed.groom.pasture.skin) || !skins[1].is_pose_of(&pasture.skin) {
            return Err(origin.problem(
                &["fur", "surface"],
                format!("`{}` has other triangles at frame {} than at rest", fur.surface, clock.frame),
            ));
        }
        let roots = pelts.roots(&RootsRecipe::new(groomed.groom.clone(), pasture, fur, fur.count));
        if roots.count() < fur.count as usize && old.is_none_or(|old| old.0 != roots) {
            report.warnings.insert(origin.problem(&["fur"], BARREN));
        }
        let (world_from_groom, material) =
            (groomed.world_from_groom(place.0), material_of(fur, &surfaces, origin, &["fur", "material"])?);
        let wind =
            airs.around(entity).filter(|_| fur.pelt_wind > 0.0).map(|air| (air.at(clock.frame), world_from_groom));
        let growth = Growth {
            roots: roots.clone(),
            skins,
            moment: moment.cloned(),
            wind,
            fur: Growth::style(fur),
            thickness: thickness_of(&material),
        };
        let entity_from_body = (global.0.inverse() * world_from_groom).as_affine3a();
        if is_feathers {
            let places = pelts.feathers.made(&(growth, entity_from_body), |own| own.0.feathers(own.1));
            commands.entity(entity).insert(Strewn(places)).remove::<Soft>();
        } else {
            let body = Body::Strands(pelts.strands.made(&growth, Growth::strands).0);
            commands.entity(entity).insert(Soft { body, entity_from_body, material });
        }
        put(&mut commands, entity, old, Rooted(roots));
    }
    Ok(())
}
