//! What large sets are made of: curves, scatters, elements, and single instances of those.

use std::path::PathBuf;

use bevy_ecs::component::Component;
use indexmap::IndexMap;

use super::{Factors, Fault, Input};

choice! {
    /// What a curve is across.
    pub enum CurveShape {
        /// A tube, as hair and roots are.
        Round,
        /// A ribbon that lies across the plane in which it bends, as grass does.
        Flat,
    }
}

authored! {
    /// Cubic B-spline curves: those of a file, or else one that grows along +Y, or one at each place of a `scatter`.
    #[derive(Component)]
    pub struct Curves {
        /// A JSON list of curves, of which each is a list of `[x, y, z]`.
        file: Option<PathBuf> = None, means Scene;
        /// What they are across.
        shape: CurveShape = CurveShape::Round;
        /// The full width at the root and at the tip.
        width: [f64; 2] = [0.02, 0.0], within 0.0, 1e9;
        /// Their scene material.
        material: Option<String> = None, means Material;
        /// Multiplies its base colour at the root.
        root_color: Factors = Factors([1.0; 3]), within 0.0, 100.0, means Color;
        /// Multiplies it at the tip.
        tip_color: Factors = Factors([1.0; 3]), within 0.0, 100.0, means Color;
        /// Without a file: how long each grows.
        length: f64 = 1.0, within 0.0, 1e9;
        /// Without a file: the degrees by which each bends from its root to its tip.
        bend: f64 = 30.0, within 0.0, 270.0, means Degrees;
    }
    applies = fits_source;
}

fn fits_source(curves: &Curves, key: &str) -> bool {
    curves.file.is_none() || !["length", "bend"].contains(&key)
}

authored! {
    /// Draws the entity's mesh, curves, light or reference at many places on a surface.
    #[derive(Component)]
    pub struct Scattering {
        /// The entity whose mesh they stand on.
        surface: String = String::new(), means Entity;
        /// How many. More of them leave the first ones where they are.
        count: u32 = 1000, within 0.0, 6e7;
        /// Picks the places.
        seed: u64 = 0;
        /// An image or a Ptex file on the surface. They stand thicker where it is brighter.
        density: Input<f64> = 1.0.into(), within 0.0, 1.0, means Strength;
        /// The least and the most by which each is scaled.
        size: [f64; 2] = [1.0; 2], within 1e-6, 1e6;
        /// From standing along the entity's Y, to standing along the surface's normal.
        align: f64 = 1.0, within 0.0, 1.0;
        /// The most degrees by which each leans from that.
        tilt: f64 = 0.0, within 0.0, 180.0, means Degrees;
        /// The most degrees by which each is turned about its own Y.
        spin: f64 = 180.0, within 0.0, 180.0, means Degrees;
    }
    together = is_sound;
}

fn is_sound(scattering: &Scattering) -> Result<(), Fault> {
    if scattering.surface.is_empty() {
        return Err(Fault::new("this needs the name of an entity with a mesh").under("surface"));
    }
    Ok(())
}

authored! {
    /// Takes one instance out of a scatter or an element. With a `transform`, it stands there and not at its own place.
    #[derive(Component)]
    pub struct Instance {
        /// The entity with the scatter or the element.
        of: String = String::new(), means Entity;
        /// Its number there, from 0.
        number: u32 = 0;
    }
}

authored! {
    /// One copy of an element of a set in the layout of the Moana Island Scene. While it is hidden, it is not loaded.
    #[derive(Component)]
    pub struct Element {
        /// The element's file, `json/NAME/NAME.json` in its set.
        file: PathBuf = PathBuf::new(), means Scene;
        /// One of its `instancedCopies` or `variants`. The default is the element itself.
        copy: Option<String> = None;
        /// An OBJ file, or a series of them with a run of `#` for the frame, in place of its own mesh.
        mesh: Option<PathBuf> = None, means Model;
        /// Scene materials by `ELEMENT.MATERIAL`. Any other has only its base colour.
        materials: IndexMap<String, String> = IndexMap::new(), means Material;
        /// The levels of Catmull-Clark subdivision of its meshes, but for those that have only triangles.
        subdivision: u32 = 0, within 0.0, 12.0;
        /// Subdivision stops early once no edge is longer than this many pixels in the picture.
        edge_pixels: Option<f64> = None, within 0.1, 1e6;
    }
}
