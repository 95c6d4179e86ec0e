//! One scene inside another.

use std::path::PathBuf;

use bevy_ecs::component::Component;
use indexmap::IndexMap;

authored! {
    /// Pulls in another scene under this entity. Its entities, materials and worlds get this entity's name and a
    /// slash before their own.
    #[derive(Component)]
    pub struct Reference {
        /// The scene file.
        file: PathBuf = PathBuf::new(), means Scene;
        /// Changes to that scene, such as `"entities.lamp.light.intensity": 4`. `null` removes what is there.
        overrides: IndexMap<String, serde_json::Value> = IndexMap::new(), means Overrides;
        /// Only these of its entities, with their children. The default is all.
        only: Vec<String> = Vec::new(), means Names;
    }
}
