//! Makes the authored components of the world equal to a draft, touching only what differs.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use shardlight_components::authored::{EntityData, RenderSettings};
use shardlight_components::data::Texture;
use shardlight_systems::Stage;
use shardlight_systems::crowd::{CrowdView, Crowds};
use shardlight_systems::editing::Editing;

use crate::editor::document::Draft;

pub(super) struct Mirror {
    pub stage: Stage,
    /// What the stage holds.
    draft: Draft,
    textures: HashMap<PathBuf, Arc<Texture>>,
    crowd_view: CrowdView,
}

impl Mirror {
    pub fn new(mut stage: Stage, mut draft: Draft) -> Self {
        draft.maps.clear();
        stage.show_crowds(CrowdView::WHOLE);
        Self { stage, draft, textures: HashMap::new(), crowd_view: CrowdView::WHOLE }
    }

    pub fn show_crowds(&mut self, view: CrowdView) {
        self.crowd_view = view;
        self.stage.show_crowds(view);
    }

    /// Returns whether anything derived may change. Samples, exposure and the like change nothing.
    pub fn follow(&mut self, draft: Draft) -> bool {
        let old = std::mem::replace(&mut self.draft, draft.clone());
        let mut changed = false;
        if draft.source != old.source {
            (self.stage, changed) = (self.stage.successor(draft.scene(), &draft.source), true);
            self.stage.show_crowds(self.crowd_view);
        } else if !Arc::ptr_eq(&draft.entities, &old.entities) {
            self.follow_entities(&old);
            changed = true;
        }
        if !Arc::ptr_eq(&draft.header, &old.header) {
            let (new, old) = (&draft.header, &old.header);
            let derived = |own: &RenderSettings| {
                (own.fps, own.camera.clone(), own.frames, own.frame, own.width, own.height, own.crowd_memory)
            };
            changed |= new.materials != old.materials || derived(&new.render) != derived(&old.render);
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
