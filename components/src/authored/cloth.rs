//! Cloth, and the wind that moves it and fur.

use std::path::PathBuf;

use bevy_ecs::component::Component;

use super::{Fault, Keyed, Vector};

choice! {
    /// What holds a cloth.
    pub enum Pinned {
        /// Its top edge, as for a cape or a curtain.
        Top,
        /// Its edge toward -X, as for a flag.
        Side,
        /// The corners of its top edge.
        Corners,
        /// Nothing.
        Nothing,
    }
}

authored! {
    /// A sheet that hangs from the origin along -Y, with its width along X.
    #[derive(Component)]
    pub struct Cloth {
        /// Its width and its height.
        size: [f64; 2] = [1.0; 2], within 1e-6, 1e6;
        /// Its squares across and down. In a crowd, those of the finest level, which are rounded up to powers of two.
        cells: [u32; 2] = [16; 2], within 1.0, 256.0;
        /// What holds it.
        pinned: Pinned = Pinned::Top;
        /// Its width at the bottom, over that at the top.
        flare: f64 = 1.0, within 0.01, 100.0;
        /// The degrees through which it curves toward +Z, as round shoulders.
        curl: f64 = 0.0, within -360.0, 360.0, means Degrees;
        /// How many folds it is gathered into.
        pleats: u32 = 0, within 0.0, 64.0;
        /// Its scene material.
        material: Option<String> = None, means Material;
        /// In place of the sheet, this many hairs that follow it, as for a tail.
        strands: u32 = 0, within 0.0, 1e5;
        /// A character whose `joint` it moves with. Its entity's transform is then from that joint, in the axes of the rest pose.
        carrier: Option<String> = None, means Entity;
        /// That joint.
        joint: Option<String> = None, means Joint;
        /// From silk to leather.
        stiffness: f64 = 0.1, within 0.0, 1.0;
        /// How fast it takes on the speed of air that blows at its face, per second.
        drag: f64 = 6.0, within 0.0, 1e4;
        /// Downward, in scene units per second squared.
        gravity: f64 = 9.81, within 0.0, 1e6;
        /// The meshes, characters and furs that it keeps out of.
        colliders: Vec<String> = Vec::new(), means Entity;
        /// Whether it stays on the -Z side of the shape in which it rests, as a cape does on a back.
        backed: bool = false;
        /// How far off its colliders it keeps, in scene units.
        margin: f64 = 0.015, within 0.0, 1e6;
        /// The seconds for which it settles before anything moves.
        drape: f64 = 0.5, within 0.0, 60.0;
        /// Whether it then keeps that shape.
        frozen: bool = false;
        /// The frames that are simulated before the first of `render.frames`.
        run_up: u32 = 12, within 0.0, 1000.0;
        /// The steps in a frame.
        steps: u32 = 4, within 1.0, 100.0;
        /// A baked simulation, which is then played.
        cache: Option<PathBuf> = None, means Simulation;
    }
    together = has_carrier;
}

fn has_carrier(cloth: &Cloth) -> Result<(), Fault> {
    match (&cloth.carrier, &cloth.joint) {
        (None, Some(_)) => Err(Fault::new("this needs a `carrier`").under("joint")),
        _ => Ok(()),
    }
}

impl Cloth {
    pub(super) fn check_for_crowd(&self) -> Result<(), Fault> {
        let usual = Self::default();
        let given = [
            ("carrier", self.carrier.is_some()),
            ("colliders", !self.colliders.is_empty()),
            ("cache", self.cache.is_some()),
            ("frozen", self.frozen),
            ("drape", self.drape != usual.drape),
            ("run_up", self.run_up != usual.run_up),
        ];
        let fault = |(key, _)| Err(Fault::new("the cloth of a crowd cannot have this").under(key));
        given.into_iter().find(|own| own.1).map_or(Ok(()), fault)
    }
}

authored! {
    /// How finely the cloth of a crowd is simulated. Each of its four levels has half the squares of the last, both ways.
    pub struct CrowdDynamics {
        /// The sizes of an agent in the picture, in pixels, below which it is at the second, third and fourth level.
        pixels: [f64; 3] = [240.0, 100.0, 40.0], within 0.0, 1e9;
        /// One level for all, from 0 for the finest to 3.
        lock: Option<u32> = None, within 0.0, 3.0;
        /// The frames by which an agent gets a finer level before it needs that, and by which the simulation starts early.
        run_up: u32 = 10, within 0.0, 100.0;
        /// A baked simulation, which is then played.
        cache: Option<PathBuf> = None, means Simulation;
    }
    together = is_in_order;
}

fn is_in_order(dynamics: &CrowdDynamics) -> Result<(), Fault> {
    let falls = dynamics.pixels.is_sorted_by(|a, b| a >= b);
    falls.then_some(()).ok_or_else(|| Fault::new("the largest size comes first").under("pixels"))
}

authored! {
    /// Moves the fur and the cloth of its world. Several winds add up.
    #[derive(Component)]
    pub struct Wind {
        /// In scene units a second, along the world's axes.
        velocity: Keyed<Vector> = Vector([3.0, 0.0, 0.0]).into(), within -1e6, 1e6;
        /// The speed of its gusts, as a share of its own.
        gusts: f64 = 0.5, within 0.0, 10.0;
        /// How large a gust is, in scene units.
        size: f64 = 2.0, within 1e-6, 1e9;
        /// How many gusts pass in a second.
        rate: f64 = 0.8, within 0.0, 100.0;
    }
}
