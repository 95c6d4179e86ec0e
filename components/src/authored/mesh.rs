//! Geometry, and its copies.

use std::path::PathBuf;

use bevy_ecs::component::Component;
use indexmap::IndexMap;

use super::{Fault, Matrix};

choice! {
    /// A simple mesh that needs no file. It is centred, and reaches from -1 to 1.
    pub enum Primitive {
        /// A cube.
        Cube,
        /// A sphere.
        Sphere,
        /// A square in XZ that faces +Y.
        Plane,
        /// A closed cylinder about Y.
        Cylinder,
        /// A closed cone with its tip at +Y.
        Cone,
        /// A ring about Y, half a unit thick.
        Torus,
    }
}

authored! {
    /// The geometry of an OBJ or glTF file, or a primitive. A glTF file's cameras and lights come with it.
    #[derive(Component)]
    pub struct Mesh {
        /// The file. A run of `#` in an OBJ's name stands for the frame number.
        file: PathBuf = PathBuf::new(), means Model, unless primitive;
        /// A simple mesh, in place of a file.
        primitive: Option<Primitive> = None;
        /// The scene material that replaces all of the file's own.
        material: Option<String> = None, means Material;
        /// Scene materials that replace single ones of the file's, by the file's name for them.
        materials: IndexMap<String, String> = IndexMap::new(), means Material;
        /// The glTF clip to play. The default is the first.
        clip: Option<String> = None, means Clip;
        /// Whether the clip or OBJ sequence plays. If not, the mesh keeps its rest pose.
        play: bool = true;
        /// Whether it starts over at its end, and does not hold its last pose.
        looped as "loop": bool = false;
        /// How many frames later it plays.
        delay: f64 = 0.0;
        /// How fast it plays.
        speed: f64 = 1.0, within -1e6, 1e6;
        /// The levels of Catmull-Clark subdivision. Each has four times the faces.
        subdivision: u32 = 0, within 0.0, 12.0;
        /// Subdivision stops early once no edge is longer than this many pixels in the picture.
        edge_pixels: Option<f64> = None, within 0.1, 1e6;
        /// Edges at which faces meet at more than this many degrees stay sharp in subdivision.
        crease_angle: f64 = 180.0, within 0.0, 180.0, means Degrees;
    }
    together = one_source;
    applies = fits_source;
}

fn one_source(mesh: &Mesh) -> Result<(), Fault> {
    if mesh.primitive.is_some() && !mesh.file.as_os_str().is_empty() {
        return Err(Fault::new("give `file` or `primitive`, but not both").under("primitive"));
    }
    if mesh.edge_pixels.is_some() && mesh.subdivision == 0 {
        return Err(
            Fault::new("this needs `subdivision`, which is the most levels that it may take").under("edge_pixels")
        );
    }
    Ok(())
}

fn fits_source(mesh: &Mesh, key: &str) -> bool {
    match key {
        "file" | "primitive" | "material" | "subdivision" => true,
        "edge_pixels" | "crease_angle" => mesh.subdivision > 0,
        _ => mesh.primitive.is_none(),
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
