//! The places of each scatter on its surface.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3, Affine3A, DAffine3, Quat, Vec3};
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_assets::image::Decoding;
use shardlight_components::authored::{Instances, Scattering, Transform};
use shardlight_components::data::{MeshPoint, Sampler, TriangleMesh};
use shardlight_components::random::Random;

use super::{Assembly, Makings};
use crate::brood::{Owner, Rank};
use crate::hierarchy::Family;
use crate::library::Library;
use crate::material::{decoding, sampler};
use crate::report::{Origin, Report};
use crate::schedule::put;
use crate::subdivision::Refined;
use crate::{Clock, GlobalTransform, Parts, Same};

/// The points at which the mean density is measured. One whose mean is below one over this counts as empty.
const PROBES: u64 = 1 << 14;

/// Of a surface.
const MAX_TRIANGLES: usize = 1 << 27;

/// The places, in the entity's space.
#[derive(Component, PartialEq)]
pub(crate) struct Strewn(pub Same<Arc<[Affine3]>>);

/// A mesh of the surface as it is now and as it rests, and its place in the space of the entity's parent.
type Patch = ([Same<TriangleMesh>; 2], Affine3A);

#[derive(Clone, PartialEq)]
pub(super) struct Recipe {
    scattering: Scattering,
    patches: Vec<Patch>,
    /// It goes within each copy.
    parent_from_entity: Affine3A,
    density: Option<Sampler>,
}

/// Picks points evenly over the surface as it rests, so that they stay where they are when it moves.
struct Picker<'a> {
    recipe: &'a Recipe,
    /// The area up to the end of each triangle, and the triangles before each patch.
    areas: Vec<f64>,
    starts: Vec<usize>,
}

impl<'a> Picker<'a> {
    fn new(recipe: &'a Recipe) -> Self {
        let (mut areas, mut starts, mut sum) = (Vec::new(), Vec::new(), 0.0);
        for ([_, rest], place) in &recipe.patches {
            starts.push(areas.len());
            // Lengths alone, so that a turn of the surface changes no bit.
            let scale = Vec3::from(
                [place.x_axis, place.y_axis, place.z_axis].map(|axis| (axis.length().log2() * 1024.0).round() / 1024.0),
            )
            .exp2();
            areas.extend((0..rest.triangles.len()).map(|triangle| {
                let [a, b, c] = rest.corners(triangle).map(|corner| (corner * scale).as_dvec3());
                sum += Some((b - a).cross(c - a).length()).filter(|area| area.is_finite()).unwrap_or(0.0);
                sum
            }));
        }
        Self { recipe, areas, starts }
    }

    /// A point with its patch, and the density there.
    fn pick(&self, random: &mut Random) -> Option<(MeshPoint<'a>, &'a Patch, f32)> {
        let area = random.unit() * self.areas.last().filter(|total| **total > 0.0)?;
        let triangle = self.areas.partition_point(|own| *own <= area).min(self.areas.len() - 1);
        let (number, [u, v]) =
            (self.starts.partition_point(|start| *start <= triangle) - 1, [0; 2].map(|_| random.unit() as f32));
        let (patch, weights) = (&self.recipe.patches[number], if u + v > 1.0 { [1.0 - u, 1.0 - v] } else { [u, v] });
        let point = MeshPoint { mesh: &patch.0[0], triangle: triangle - self.starts[number], weights, spread: 0.0 };
        Some((
            point,
            patch,
            self.recipe.density.as_ref().map_or(1.0, |map| map.read(&point)[map.channel as usize].clamp(0.0, 1.0)),
        ))
    }

    /// Tries points until one is kept, with its density as the chance.
    fn place(&self, number: u32) -> Affine3 {
        let Scattering { seed, size, align, tilt, spin, .. } = self.recipe.scattering;
        let mut random = Random::new(seed, number.into());
        let [size, spin, tilt, toward] =
            [size, [-spin, spin], [0.0, tilt], [0.0, 360.0]].map(|[from, to]| random.between(from, to) as f32);
        let kept = |_| self.pick(&mut random).filter(|own| (random.unit() as f32) < own.2);
        let Some((MeshPoint { mesh, triangle, weights: [u, v], .. }, (_, parent_from_mesh), _)) =
            (0..64 * PROBES).find_map(kept)
        else {
            return Affine3::ZERO;
        };
        let (corners, blend) = (mesh.corners(triangle), |[a, b, c]: [Vec3; 3]| a + (b - a) * u + (c - a) * v);
        let normal = mesh
            .normals
            .as_ref()
            .and_then(|own| own.corners(triangle))
            .map_or((corners[1] - corners[0]).cross(corners[2] - corners[0]), blend);
        let normal = (parent_from_mesh.matrix3.inverse().transpose() * normal).normalize_or(Vec3::Y);
        let standing = Quat::IDENTITY.slerp(Quat::from_rotation_arc(Vec3::Y, normal), align as f32);
        let leaning = Quat::from_axis_angle(Quat::from_rotation_y(toward.to_radians()) * Vec3::X, tilt.to_radians());
        let rotation = standing * leaning * Quat::from_rotation_y(spin.to_radians());
        Affine3::from_scale_rotation_translation(
            Vec3::splat(size),
            rotation,
            parent_from_mesh.transform_point3(blend(corners)),
        )
    }
}

impl Recipe {
    fn places(&self) -> Arc<[Affine3]> {
        let (picker, mut random) = (Picker::new(self), Random::new(0, u64::MAX));
        let sum: f32 = (0..PROBES).filter_map(|_| picker.pick(&mut random)).map(|own| own.2).sum();
        let mut places: Arc<[_]> =
            std::iter::repeat_n(Affine3::ZERO, if sum >= 1.0 { self.scattering.count as usize } else { 0 }).collect();
        let entity_from_parent = self.parent_from_entity.inverse();
        Arc::make_mut(&mut places).par_iter_mut().enumerate().for_each(|(number, own)| {
            *own = (entity_from_parent * Affine3A::from(picker.place(number as u32)) * self.parent_from_entity).into()
        });
        places
    }
}

pub(super) fn scatter_copies(
    mut commands: Commands,
    (family, library, clock): (Res<Family>, Res<Library>, Res<Clock>),
    (mut makings, mut report): (ResMut<Makings>, ResMut<Report>),
    scatters: Query<(Entity, &Scattering, (&GlobalTransform, Option<&Transform>), &Origin, &Rank, Option<&Strewn>)>,
    surfaces: Query<(&GlobalTransform, AnyOf<(&Parts, &Assembly)>, Option<&Refined>, Option<&Instances>)>,
    kin: Query<(Option<&Owner>, Has<Instances>)>,
) -> Result<(), Problem> {
    const SURFACE: [&str; 2] = ["scatter", "surface"];
    let copier = |entity: Entity| {
        let mut owners = std::iter::successors(Some(entity), |&own| Some(kin.get(own).ok()?.0?.0)).skip(1);
        owners.find(|&own| scatters.contains(own) || kin.get(own).is_ok_and(|own| own.1))
    };
    makings.places.sweep();
    for (entity, scattering, (global, local), origin, _, old) in scatters.iter().sort::<&Rank>() {
        let unfit = |why: &str| origin.problem(&SURFACE, format!("`{}` {why}", scattering.surface));
        let surface = family.named(&scattering.surface, origin, &SURFACE)?;
        let (place, (parts, assembly), refined, instances) = surfaces.get(surface).map_err(|_| unfit("has no mesh"))?;
        if scatters.contains(surface) || copier(surface).is_some_and(|own| Some(own) != copier(entity)) {
            return Err(unfit("is scattered or copied with its scene, so nothing can stand on it")
                .help(Some("put this scatter into a scene with its surface, and copy a reference to that")));
        }
        let parent_from_entity = local.map_or(DAffine3::IDENTITY, |own| own.parent_from_entity(clock.frame));
        let parent_from_surface = parent_from_entity * global.0.inverse() * place.0;
        let copies =
            instances.map_or(vec![DAffine3::IDENTITY], |own| own.matrices.iter().map(|copy| copy.affine()).collect());
        let (of_assembly, mut patches) =
            (assembly.and_then(|own| own.root.part.map(|number| (number, &own.parts[number]))), Vec::new());
        let mut triangles = 0usize;
        for (number, part) in parts.iter().flat_map(|own| own.0.iter().enumerate()).chain(of_assembly) {
            let (meshes, inner) =
                (Refined::of(refined, number, part).map(Same), part.copies.as_deref().unwrap_or(&[Affine3A::IDENTITY]));
            triangles =
                triangles.saturating_add((meshes[0].triangles.len().max(1) * inner.len()).saturating_mul(copies.len()));
            if triangles > MAX_TRIANGLES {
                return Err(unfit(&format!("has more than {MAX_TRIANGLES} triangles with its instances")));
            }
            let outer = copies.iter().map(|copy| (parent_from_surface * *copy * part.entity_from_part).as_affine3a());
            let places = outer.flat_map(|outer| inner.iter().map(move |inner| outer * *inner));
            patches.extend(places.filter(Affine3A::is_finite).map(|place| (meshes.clone(), place)));
        }
        let map = scattering.density.map.as_deref();
        let density = map
            .and_then(|map| Some(sampler(map, library.texture(origin, &map.file, decoding(map, Decoding::Linear))?)));
        let recipe = Recipe {
            scattering: scattering.clone(),
            patches,
            parent_from_entity: parent_from_entity.as_affine3a(),
            density,
        };
        let places = makings.places.get_or_make(&recipe, || Ok::<_, Problem>(recipe.places()))?;
        if places.len() < scattering.count as usize && old.is_none_or(|old| old.0 != places) {
            report.warnings.insert(
                origin
                    .problem(&["scatter"], "its surface has no area, or its density is black, so nothing stands on it"),
            );
        }
        put(&mut commands, entity, old, Strewn(places));
    }
    Ok(())
}
