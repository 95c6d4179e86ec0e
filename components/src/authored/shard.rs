//! Shards, which teleport rays, and the slabs that break into them.

use std::path::PathBuf;

use bevy_ecs::component::Component;

use super::{Ease, Factors, Fault, Input, Keyed, Vector};

choice! {
    /// How a mesh divides into shards.
    pub enum Split {
        /// It is one shard.
        None,
        /// One per OBJ group or object, or per glTF node.
        Group,
        /// One per set of faces that share vertices.
        Connected,
    }
}

authored! {
    /// The rectangle in the rest pose that a teleportation map covers.
    pub struct MapFrame {
        /// The middle of the map.
        center: Vector = Vector([0.0; 3]);
        /// From the map's left edge to its right edge.
        right: Vector = Vector([1.0, 0.0, 0.0]);
        /// From its bottom edge to its top edge.
        up: Vector = Vector([0.0, 1.0, 0.0]);
    }
    together = has_area;
}

fn has_area(frame: &MapFrame) -> Result<(), Fault> {
    let area = frame.right.get().cross(frame.up.get()).length();
    if area > 0.0 { Ok(()) } else { Err(Fault::new("`right` and `up` must span a rectangle")) }
}

authored! {
    /// Makes the entity's mesh or fracture a window onto a target. The view stays put as the pieces move.
    #[derive(Component)]
    pub struct Shard {
        /// The entity whose space and world the rays come out in.
        target: String = String::new(), means Entity;
        /// A file with the same vertices in their assembled places. The default is the undeformed mesh.
        rest: Option<PathBuf> = None, means Model;
        /// The share of rays that teleport: a number, or a map over the rest pose.
        teleport: Input<f64> = 1.0.into(), within 0.0, 1.0;
        /// Where the map lies. The default covers all shards that have this map and target, seen along their
        /// thinnest axis.
        map_frame: Option<MapFrame> = None;
        /// Whether a ray that would hit no geometry at the target stays, and meets the shard's material.
        probe: bool = false;
        /// Multiplies the light that comes through.
        tint: Keyed<Factors> = [1.0; 3].into(), within 0.0, 1e6, means Color;
        /// Multiplies the light that the hologram casts on its surroundings. Views and reflections of it stay.
        spill: Keyed<f64> = 1.0.into(), within 0.0, 1e6;
        /// How the mesh divides into shards that each get their own fit.
        split: Split = Split::None;
    }
    together = has_target;
}

fn has_target(shard: &Shard) -> Result<(), Fault> {
    if shard.target.is_empty() {
        return Err(Fault::new("a shard needs `target`, the name of the entity that it shows"));
    }
    Ok(())
}

authored! {
    /// A slab, centred on the entity, broken into closed Voronoi cells that fly together.
    #[derive(Component)]
    pub struct Fracture {
        /// The slab's extent along X, Y and Z.
        size: Vector = Vector([1.0, 1.0, 0.05]), within 1e-6, 1e9;
        /// The number of pieces.
        count: u32 = 12, within 1.0, 10000.0;
        /// Picks the cracks and the flight of the pieces.
        seed: u64 = 0;
        /// The scene material of the pieces.
        material: Option<String> = None, means Material;
        /// The scene material of the broken faces and the bevels. The default is `material`.
        crack_material: Option<String> = None, means Material;
        /// How deep each edge is chamfered, in scene units, so that the cracks catch the light.
        bevel: f64 = 0.0, within 0.0, 1e9;
        /// From scattered at 0 to assembled at 1. The default runs from frame 1 to frame 48.
        assembled: Keyed<f64> = Keyed::through(Ease::Linear, [(1.0, 0.0), (48.0, 1.0)]), within 0.0, 1.0;
        /// How far scattered pieces lie from their places, as a share of the slab's longest side.
        scatter: Keyed<f64> = 0.5.into(), within 0.0, 1e6;
        /// The most that a scattered piece is turned, in degrees.
        tumble: Keyed<f64> = 60.0.into(), within 0.0, 1e6, means Degrees;
        /// At 0 all pieces arrive together; toward 1 they arrive one after another.
        stagger: Keyed<f64> = 0.5.into(), within 0.0, 0.99;
        /// A height in the entity's space. Scattered pieces lie face up on it, and do not float.
        floor: Option<Keyed<f64>> = None;
    }
}
