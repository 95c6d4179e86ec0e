//! What the editor needs of a [`Stage`]: small changes, reloading, and a view of the world for another thread.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

mod outline;
mod survey;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use shardlight_assets::scene::SceneFile;
use shardlight_components::authored::{EntityData, Material, Materials, RenderSettings};
use shardlight_components::data::Texture;

pub use outline::{Outline, Row, Source};
pub use survey::{Character, Kind, Standing, Survey, Tablet, TabletPiece};

use crate::Stage;
use crate::character::Wardrobe;
use crate::crowd::{Muster, PoseStore, Stock};
use crate::dynamics::Runs;
use crate::extract::Extracted;
use crate::facade::Facades;
use crate::fur::Pelts;
use crate::library::Library;
use crate::schedule::Redo;
use crate::set::Makings;
pub use crate::stamp::{Stamp, real_path};

/// Changes to a stage. Each shows after the next [`Stage::go_to`].
pub trait Editing {
    /// A stage for `scene` that shares the files and hierarchies which this one has loaded and built.
    fn successor(&self, scene: SceneFile, file: &Path) -> Stage;

    /// Changes the entity at `position` in the scene of the last [`Stage::replace`].
    fn set_entity(&mut self, position: usize, data: EntityData);

    fn set_materials(&mut self, materials: IndexMap<String, Material>);

    fn set_settings(&mut self, settings: RenderSettings);

    /// Shards and washes read these in place of the files of their maps, which are given by [`real_path`] and need not exist.
    fn set_painted_maps(&mut self, maps: HashMap<PathBuf, Arc<Texture>>);

    /// Forgets what was read from files that have changed since, and returns those. Frees what is no longer used.
    fn forget_changed_files(&mut self) -> Vec<PathBuf>;

    /// Goes to the frame of the still, and adds a camera if there is none, as [`Stage::open`] does.
    fn go_to_still(&mut self) -> Result<(), shardlight_assets::Problem>;

    /// The world as of the last [`Stage::go_to`], even if that failed.
    fn survey(&mut self) -> Survey;
}

impl Editing for Stage {
    fn successor(&self, scene: SceneFile, file: &Path) -> Stage {
        let mut next = Stage::new(scene, file);
        next.world_mut().insert_resource(self.world().resource::<Library>().clone());
        next.world_mut().insert_resource(self.world().resource::<Wardrobe>().clone());
        next.world_mut().insert_resource(self.world().resource::<Stock>().clone());
        next.world_mut().insert_resource(self.world().resource::<PoseStore>().clone());
        next.world_mut().insert_resource(self.world().resource::<Makings>().clone());
        next.world_mut().insert_resource(self.world().resource::<Pelts>().clone());
        next.world_mut().insert_resource(self.world().resource::<Runs>().clone());
        next.world_mut().insert_resource(self.world().resource::<Facades>().clone());
        next.world_mut().resource_mut::<Extracted>().builder = self.world().resource::<Extracted>().builder.clone();
        next
    }

    fn set_entity(&mut self, position: usize, data: EntityData) {
        let entity = self.own[position];
        data.apply(&mut self.world_mut().entity_mut(entity));
    }

    fn set_materials(&mut self, materials: IndexMap<String, Material>) {
        self.world_mut().resource_mut::<Materials>().set_if_neq(Materials(materials));
    }

    fn set_settings(&mut self, settings: RenderSettings) {
        self.world_mut().resource_mut::<RenderSettings>().set_if_neq(settings);
    }

    fn set_painted_maps(&mut self, maps: HashMap<PathBuf, Arc<Texture>>) {
        self.world_mut().resource_mut::<Library>().painted = maps;
    }

    fn forget_changed_files(&mut self) -> Vec<PathBuf> {
        // The picture before the last still held an element when that was unloaded.
        self.world_mut().resource_mut::<Makings>().sweep();
        let changed = self.world_mut().resource_mut::<Library>().forget_changed();
        if !changed.is_empty() {
            self.world_mut().resource_mut::<Redo>().set_changed();
        }
        changed
    }

    fn go_to_still(&mut self) -> Result<(), shardlight_assets::Problem> {
        self.ensure_camera()
    }

    fn survey(&mut self) -> Survey {
        let mut survey = self.world_mut().run_system_cached(survey::survey).unwrap_or_default();
        survey.camera = self.camera().ok().and_then(|camera| survey.outline.row_of(camera.id()));
        let crowds = survey.standings.iter().enumerate().filter(|(_, own)| own.kind == Kind::Crowd);
        let muster = |row: usize| Muster::of(self.world(), survey.outline.rows[row].entity);
        survey.crowds = crowds.filter_map(|(row, _)| Some((row, muster(row)?))).collect();
        survey
    }
}
