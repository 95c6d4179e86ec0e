//! What large sets are made of: elements, curves, scatters, and single instances of those.

mod assembly;
mod curves;
mod element;
mod scatter;

use std::path::PathBuf;
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use glam::Affine3;
use shardlight_assets::island::{CurveLists, ElementFile, Placements, SetMesh};
use shardlight_components::authored::{Curves, Element, Scattering};
use shardlight_components::data::TriangleMesh;
use shardlight_components::data::strands::Strands;

pub(crate) use assembly::{Assembly, Branch};
pub(crate) use curves::Grown;
pub(crate) use element::read_curves;
pub(crate) use scatter::Strewn;

use crate::character::Kept;
use crate::library::Shelf;
use crate::report::{is_sound, report};
use crate::schedule::forget;
use crate::{FrameSchedule, FrameSet, Same};

pub(crate) fn plugin(app: &mut App) {
    let systems = (
        (forget::<Element, Assembly>, forget::<Scattering, Strewn>, forget::<Curves, Grown>),
        element::assemble_elements.pipe(report),
        crate::subdivision::refine_meshes.pipe(report).run_if(is_sound),
        scatter::scatter_copies.pipe(report).run_if(is_sound),
        curves::grow_curves.pipe(report).run_if(is_sound),
    );
    app.init_resource::<Makings>().add_systems(FrameSchedule, systems.chain().in_set(FrameSet::Dress).in_set(Dressing));
}

/// All that sets are made of.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Dressing;

/// The loaded files of sets.
#[derive(Clone, Default)]
pub(crate) struct SetFiles {
    elements: Shelf<PathBuf, ElementFile>,
    placements: Shelf<PathBuf, Placements>,
    meshes: Shelf<PathBuf, SetMesh>,
    /// Those of elements, and those of the component.
    curves: [Shelf<PathBuf, CurveLists>; 2],
}

impl SetFiles {
    pub fn stamps(&self) -> impl Iterator<Item = &crate::stamp::Stamp> {
        let curves = self.curves.iter().flat_map(Shelf::stamps);
        self.elements.stamps().chain(self.placements.stamps()).chain(self.meshes.stamps()).chain(curves)
    }

    pub fn forget_changed(&mut self, changed: &mut Vec<PathBuf>) {
        self.elements.forget_changed(changed);
        self.placements.forget_changed(changed);
        self.meshes.forget_changed(changed);
        self.curves.iter_mut().for_each(|own| own.forget_changed(changed));
    }
}

/// The costly things that sets are made from, which are kept from frame to frame.
#[derive(Resource, Clone, Default)]
pub(crate) struct Makings {
    bound: Kept<assembly::BindingRecipe, assembly::Binding>,
    strands: Kept<curves::StrandsRecipe, Strands>,
    places: Kept<scatter::Recipe, Arc<[Affine3]>>,
    pub refined: Kept<crate::subdivision::Recipe, TriangleMesh>,
}

impl Makings {
    /// Frees what nothing else holds any more.
    pub fn sweep(&mut self) {
        self.places.sweep();
        self.strands.sweep();
        self.refined.sweep();
        self.bound.sweep();
    }

    /// Each of `lists` with this shape, as one allocation for all that ask for the same.
    fn strands(&mut self, lists: &Same<CurveLists>, widths: [f32; 2], is_flat: bool) -> Vec<Arc<Strands>> {
        let each = |number: usize| {
            self.grow(curves::StrandsRecipe { source: curves::Source::File(lists.clone(), number), widths, is_flat })
        };
        (0..lists.0.0.len()).map(each).collect()
    }

    fn grow(&mut self, recipe: curves::StrandsRecipe) -> Arc<Strands> {
        self.strands.made(&recipe, curves::StrandsRecipe::strands).0
    }
}
