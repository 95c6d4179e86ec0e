//! The curves of each entity: those of its file, or those that it grows.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3, Vec3};
use indexmap::IndexMap;
use shardlight_assets::Problem;
use shardlight_assets::island::CurveLists;
use shardlight_components::authored::{CurveShape, Curves, Light, Reference};
use shardlight_components::data::strands::Strands;

use super::element::read_curves;
use super::{Makings, Strewn};
use crate::brood::Rank;
use crate::library::Library;
use crate::report::{Origin, Report};
use crate::{Parts, Same};

/// A grown curve has a span for each so many degrees that it bends, and two more.
const DEGREES_PER_SPAN: f64 = 50.0;

#[derive(Component)]
pub(crate) struct Grown {
    pub strands: Vec<Arc<Strands>>,
    /// Whether there is one at each place of the entity's scatter already, which then needs no copies.
    pub is_strewn: bool,
}

#[derive(Clone, PartialEq)]
pub(super) enum Source {
    /// With the index of one of its lists.
    File(Same<CurveLists>, usize),
    /// One curve, and where it stands if not just once.
    Seedling(Vec<Vec3>, Option<Same<Arc<[Affine3]>>>),
}

#[derive(Clone, PartialEq)]
pub(super) struct StrandsRecipe {
    pub source: Source,
    pub widths: [f32; 2],
    pub is_flat: bool,
}

impl StrandsRecipe {
    pub fn strands(&self) -> Strands {
        let (length, points) = match &self.source {
            Source::File(lists, number) => lists.0.0[*number].clone(),
            Source::Seedling(points, None) => (points.len() as u32, points[..].into()),
            Source::Seedling(points, Some(places)) => {
                let point = |index: usize| places[index / points.len()].transform_point3(points[index % points.len()]);
                (points.len() as u32, (0..places.len() * points.len()).map(point).collect())
            }
        };
        Strands { points, length, widths: self.widths, is_flat: self.is_flat, pelt: None }
    }
}

/// An arc that starts along +Y and bends toward +Z.
fn seedling(&Curves { length, bend, .. }: &Curves) -> Vec<Vec3> {
    let spans = if bend > 0.0 { 2 + (bend / DEGREES_PER_SPAN) as u32 } else { 1 };
    let mut point = Vec3::ZERO;
    let next = |span: u32| {
        let (sin, cos) = ((bend.to_radians() * (f64::from(span) + 0.5) / f64::from(spans)) as f32).sin_cos();
        point += Vec3::new(0.0, cos, sin) * length as f32 / spans as f32;
        point
    };
    [Vec3::ZERO].into_iter().chain((0..spans).map(next)).collect()
}

pub(super) fn grow_curves(
    mut commands: Commands,
    (mut library, mut makings, mut report): (ResMut<Library>, ResMut<Makings>, ResMut<Report>),
    all: Query<(Entity, &Curves, Option<&Strewn>, &Origin, &Rank)>,
    others: Query<(), Or<(With<Parts>, With<Light>, With<Reference>)>>,
) -> Result<(), Problem> {
    const FILE: [&str; 2] = ["curves", "file"];
    let (mut wanted, mut plans) = (IndexMap::new(), Vec::new());
    for (entity, curves, strewn, origin, _) in all.iter().sort::<&Rank>() {
        let file = library.ask_for(origin, &FILE, curves.file.as_deref(), &mut wanted)?;
        plans.push((entity, curves, strewn.filter(|_| file.is_none() && !others.contains(entity)), file));
    }
    library.sets.curves[1].stock(&wanted, &mut report, read_curves)?;
    makings.strands.sweep();
    for (entity, curves, strewn, file) in plans {
        let (widths, is_flat) = (curves.width.map(|own| own as f32), curves.shape == CurveShape::Flat);
        let strands = match file.and_then(|file| library.sets.curves[1].get(&file)) {
            Some(lists) => makings.strands(&Same(lists), widths, is_flat),
            None => vec![makings.grow(StrandsRecipe {
                source: Source::Seedling(seedling(curves), strewn.map(|own| own.0.clone())),
                widths,
                is_flat,
            })],
        };
        commands.entity(entity).insert(Grown { strands, is_strewn: strewn.is_some() });
    }
    Ok(())
}
