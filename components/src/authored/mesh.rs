//! Geometry from files, and its copies.

use std::path::PathBuf;

use bevy_ecs::component::Component;
use indexmap::IndexMap;

use super::Matrix;

authored! {
    /// The geometry of an OBJ or glTF file. A glTF file's cameras and lights come with it.
    #[derive(Component)]
    pub struct Mesh {
        /// The file. A run of `#` in an OBJ's name stands for the frame number.
        file: PathBuf = PathBuf::new();
        /// The scene material that replaces all of the file's own.
        material: Option<String> = None;
        /// Scene materials that replace single ones of the file's, by the file's name for them.
        materials: IndexMap<String, String> = IndexMap::new();
        /// The glTF clip to play. The default is the first.
        clip: Option<String> = None;
        /// Whether the clip or OBJ sequence plays. If not, the mesh keeps its rest pose.
        play: bool = true;
        /// Whether it starts over at its end, and does not hold its last pose.
        looped as "loop": bool = false;
        /// How many frames later it plays.
        delay: f64 = 0.0;
        /// How fast it plays.
        speed: f64 = 1.0, within -1e6, 1e6;
    }
}

authored! {
    /// Draws the entity's mesh or light once per matrix, inside the entity's transform.
    #[derive(Component)]
    pub struct Instances {
        /// 16 numbers each, column by column.
        matrices: Vec<Matrix> = Vec::new();
    }
}
