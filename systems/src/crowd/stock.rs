//! The costly things that crowds are made from, which are kept from frame to frame.

use bevy_ecs::prelude::*;
use glam::DAffine3;
use shardlight_components::data::Bounds;

use super::Display;
use super::binding::{Binding, BindingRecipe};
use super::geometry::{Geometry, GeometryRecipe};
use super::ground::Ground;
use super::motion::{Motion, Source};
use super::parade::{Parade, ParadeRecipe};
use super::repertoire::Repertoire;
use crate::Same;
use crate::character::{Kept, Performer, Rigging};
use crate::dynamics::Run;
use crate::model::Shared;

#[derive(Resource, Clone, Default)]
pub(crate) struct Stock {
    pub(super) geometries: Kept<GeometryRecipe, Geometry>,
    pub(super) stand_ins: Kept<(Same<Rigging>, Display), Geometry>,
    pub(super) extents: Kept<Same<Rigging>, Bounds>,
    pub(super) repertoires: Kept<(Performer, Vec<String>), Repertoire>,
    pub(super) grounds: Kept<(Shared, DAffine3), Ground>,
    pub(super) motions: Kept<Source, Motion>,
    pub(super) parades: Kept<ParadeRecipe, Parade>,
    pub(super) marches: Kept<Same<Parade>, Run>,
    pub(super) bindings: Kept<BindingRecipe, Binding>,
}

impl Stock {
    pub(super) fn sweep(&mut self) {
        self.marches.sweep();
        self.parades.sweep();
        self.bindings.sweep();
        self.motions.sweep();
        self.geometries.sweep();
        self.stand_ins.sweep();
        self.extents.sweep();
        self.repertoires.sweep();
        self.grounds.sweep();
    }
}
