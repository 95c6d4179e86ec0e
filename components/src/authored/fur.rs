//! Fur: guides on a skin, the hairs between them, and how they move.

use std::path::PathBuf;

use bevy_ecs::component::Component;
use indexmap::IndexMap;

use super::{CurveShape, Fault, Input, Vector};

authored! {
    /// How guides move.
    pub struct Dynamics {
        /// A level, straight guide sags by an eighth of its length over this. Soft hair has 0.01, and wire 1000.
        stiffness: f64 = 0.5, within 0.0, 1e6;
        /// How fast swinging dies down, per second.
        damping: f64 = 2.0, within 0.0, 1e4;
        /// How fast it takes on the speed of the air, per second.
        drag: f64 = 3.0, within 0.0, 1e4;
        /// Downward, in scene units per second squared.
        gravity: f64 = 9.81, within 0.0, 1e6;
        /// How hard guides hold each other off.
        volume: f64 = 0.0, within 0.0, 1.0;
        /// Whether it keeps out of its own skin.
        collides: bool = true;
        /// The meshes, characters and cloths that it also keeps out of.
        colliders: Vec<String> = Vec::new(), means Entity;
        /// How far off those it keeps, as a share of its length.
        margin: f64 = 0.03, within 0.0, 1.0;
        /// The seconds for which it settles before anything moves.
        drape: f64 = 0.5, within 0.0, 60.0;
        /// Whether it then keeps that shape.
        frozen: bool = false;
        /// The frames that are simulated before the first of `render.frames`.
        run_up: u32 = 12, within 0.0, 1000.0;
        /// The steps in a frame.
        steps: u32 = 3, within 1.0, 100.0;
        /// A baked simulation, which is then played.
        cache: Option<PathBuf> = None, means Simulation;
    }
}

authored! {
    /// A ball or a capsule around a part of a skin, as that rests.
    pub struct Zone {
        /// The joint from which its points are measured, in the axes of the skin's entity. The default is the origin of that.
        joint: Option<String> = None, means Joint;
        /// Its middle, or one end.
        start: Vector = Vector([0.0; 3]);
        /// The other end.
        end: Option<Vector> = None;
        /// How far it reaches.
        radius: f64 = 0.2, within 0.0, 1e9;
        /// The share of that over which it fades out.
        fade: f64 = 0.3, within 0.0, 1.0;
    }
}

authored! {
    /// Hairs on a skin. With a `mesh` on the same entity, a copy of that stands in for each hair, as for feathers.
    #[derive(Component)]
    pub struct Fur {
        /// The entity whose mesh it grows on.
        surface: String = String::new(), means Entity;
        /// The materials of that on which it grows, by their files' names for them. The default is all.
        on: Vec<String> = Vec::new(), means Names;
        /// If there are any, it grows only in these, by name.
        zones: IndexMap<String, Zone> = IndexMap::new();
        /// It does not grow in these.
        bald: IndexMap<String, Zone> = IndexMap::new();
        /// Its scene material. One of the type `hair` is best.
        material: Option<String> = None, means Material;
        /// How many hairs. More of them leave the first ones where they are.
        count: u32 = 20000, within 0.0, 2e7;
        /// An image or a Ptex file on the skin. They grow thicker where it is brighter.
        density: Input<f64> = 1.0.into(), within 0.0, 1.0, means Strength;
        /// In the units of its entity. An image on the skin multiplies it.
        length: Input<f64> = 0.1.into(), within 0.0, 1e6;
        /// The share by which a hair may be shorter.
        unevenness: f64 = 0.2, within 0.0, 1.0;
        /// The full width, which the hair type's `thickness` multiplies.
        width: f64 = 0.001, within 0.0, 1e6;
        /// Tubes or ribbons.
        shape: CurveShape = CurveShape::Round;
        /// How many guides.
        guides: u32 = 500, within 1.0, 1e6;
        /// A JSON list of guides in their place, each a list of `[x, y, z]` from root to tip, in the space of the resting skin.
        file: Option<PathBuf> = None, means Scene;
        /// The spans of each guide and hair.
        segments: u32 = 4, within 1.0, 32.0;
        /// The way that guides are combed, in the axes of the skin's entity.
        comb: Vector = Vector([0.0, -0.5, -1.0]);
        /// The degrees by which their roots lean that way.
        lean: f64 = 30.0, within 0.0, 90.0, means Degrees;
        /// The degrees by which they then bend that way.
        bend: f64 = 30.0, within -180.0, 180.0, means Degrees;
        /// The degrees by which each strays from that.
        scruff: f64 = 10.0, within 0.0, 180.0, means Degrees;
        /// How many clumps.
        clumps: u32 = 500, within 1.0, 2e7;
        /// How closely the tips of a clump gather.
        clumping: f64 = 0.0, within 0.0, 1.0;
        /// How far each hair wanders, as a share of its length.
        frizz: f64 = 0.03, within 0.0, 1.0;
        /// How far a wind of one unit a second moves each hair's tip, as a share of its length.
        pelt_wind: f64 = 0.0, within 0.0, 10.0;
        /// Picks the roots and all else that is random.
        seed: u64 = 0;
        /// Simulates the guides.
        dynamics: Option<Dynamics> = None;
    }
    together = has_density_map;
    applies = fits_guides;
}

fn has_density_map(fur: &Fur) -> Result<(), Fault> {
    let is_plain = fur.density.map.is_none() && fur.density != Fur::default().density;
    if is_plain { Err(Fault::new("this takes an image; `count` says how many hairs").under("density")) } else { Ok(()) }
}

fn fits_guides(fur: &Fur, key: &str) -> bool {
    fur.file.is_none() || !["guides", "comb", "lean", "bend", "scruff"].contains(&key)
}

impl Fur {
    /// Whether it can be on an entity, or with `is_in_crowd` on a crowd's character.
    pub(super) fn check_place(&self, is_in_crowd: bool) -> Result<(), Fault> {
        let given = [
            ("surface", !self.surface.is_empty()),
            ("file", self.file.is_some()),
            ("pelt_wind", self.pelt_wind > 0.0),
            ("dynamics", self.dynamics.is_some()),
        ];
        match given.into_iter().find(|own| own.1) {
            Some((key, _)) if is_in_crowd => Err(Fault::new("the fur of a crowd cannot have this").under(key)),
            _ if !is_in_crowd && self.surface.is_empty() => {
                Err(Fault::new("this needs the name of an entity with a mesh").under("surface"))
            }
            _ => Ok(()),
        }
    }
}
