//! A static set, baked into one glowing mesh.

use std::path::PathBuf;

use bevy_ecs::component::Component;
use indexmap::IndexMap;

use super::{Factors, Fault, Keyed, Vector};

choice! {
    /// How far a facade takes the place of its set.
    pub enum Replacing {
        /// For all rays.
        Visible,
        /// Only in lighting the rest. The camera sees the set itself.
        Lighting,
        /// Not at all.
        Off,
    }
}

authored! {
    /// A set as six cameras see it, on a mesh that gives off that light. It moves and turns with its entity, but does not scale.
    #[derive(Component)]
    pub struct Facade {
        /// The captured facade. Without it, the set is captured for each render.
        file: Option<PathBuf> = None, means Facade;
        /// The entities that it replaces, with their children.
        set: Vec<String> = Vec::new(), means Entity;
        /// Children that stay out of the set, and lights that the capture leaves out.
        except: Vec<String> = Vec::new(), means Entity;
        /// How far it replaces them.
        show: Replacing = Replacing::Visible;
        /// Whether all else casts shadows on it.
        shadows: bool = true;
        /// Multiplies the light of a group.
        gains: IndexMap<String, Keyed<Factors>> = IndexMap::new(), within 0.0, 1e9, means Color;
        /// The pixels along the side of each camera's picture.
        resolution: u32 = 512, within 8.0, 2048.0;
        /// Paths per pixel.
        samples: u32 = 32, within 1.0, 65536.0;
        /// Whether the pictures go through the built-in denoiser.
        denoise: bool = true;
        /// The most surfaces that are kept behind each other.
        layers: u32 = 3, within 1.0, 8.0;
        /// A hidden surface is kept if it shows from this far off. The default is half the median distance of the set.
        range: Option<f64> = None, within 0.0, 1e15;
        /// More places to capture from, beside the entity's origin. Each adds what those before it have not seen.
        points: Vec<Vector> = Vec::new();
        /// The share of its depth by which the mesh may be off. At 0, each pixel is a quad.
        tolerance: f64 = 0.003, within 0.0, 0.1;
    }
    together = has_source;
    applies = fits_source;
}

const MAX_POINTS: usize = 15;

fn has_source(facade: &Facade) -> Result<(), Fault> {
    match facade {
        Facade { file: None, set, .. } if set.is_empty() => {
            Err(Fault::new("a facade needs a `set` to capture, or a `file`").under("set"))
        }
        Facade { points, .. } if points.len() > MAX_POINTS => {
            Err(Fault::new(format!("there may be {MAX_POINTS} of these")).under("points"))
        }
        _ => Ok(()),
    }
}

fn fits_source(facade: &Facade, key: &str) -> bool {
    !facade.set.is_empty() || ["file", "set", "show", "shadows", "gains"].contains(&key)
}
