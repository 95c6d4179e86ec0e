//! Makes the authored components of the world equal to a draft, touching only what differs.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use shardlight_components::authored::EntityData;
use shardlight_components::data::Texture;
use shardlight_systems::Stage;
use shardlight_systems::editing::Editing;

use crate::editor::document::Draft;

pub(super) struct Mirror {
    pub stage: Stage,
    /// What the stage holds.
    draft: Draft,
    textures: HashMap<PathBuf, Arc<Texture>>,
}

impl Mirror {
    pub fn new(stage: Stage, mut draft: Draft) -> Self {
        draft.maps.clear();
        Self { stage, draft, textures: HashMap::new() }
    }

    /// Returns whether anything derived may change. The settings of the picture alone change nothing.
    pub fn follow(&mut self, draft: Draft) -> bool {
        let old = std::mem::replace(&mut self.draft, draft.clone());
        let mut changed = false;
        if draft.source != old.source {
            (self.stage, changed) = (self.stage.successor(draft.scene(), &draft.source), true);
        } else if !Arc::ptr_eq(&draft.entities, &old.entities) {
            self.follow_entities(&old);
            changed = true;
        }
        if !Arc::ptr_eq(&draft.header, &old.header) {
            let (new, old) = (&draft.header, &old.header);
            changed |= new.materials != old.materials
                || new.render.fps != old.render.fps
                || new.render.camera != old.render.camera;
            self.stage.set_materials(new.materials.clone());
            self.stage.set_settings(new.render.clone());
        }
        if !draft.has_maps_of(&old) {
            self.textures.retain(|file, _| draft.maps.get(file).is_some_and(|new| Arc::ptr_eq(new, &old.maps[file])));
            for (file, canvas) in &draft.maps {
                self.textures.entry(file.clone()).or_insert_with(|| Arc::new(canvas.texture()));
            }
            self.stage.set_painted_maps(self.textures.clone());
            changed = true;
        }
        changed
    }

    fn follow_entities(&mut self, old: &Draft) {
        if !self.draft.entities.keys().eq(old.entities.keys()) {
            return self.stage.replace(self.draft.scene());
        }
        for (position, (new, old)) in self.draft.entities.values().zip(old.entities.values()).enumerate() {
            if !Arc::ptr_eq(new, old) {
                self.stage.set_entity(position, EntityData::clone(new));
            }
        }
    }
}
