//! What makes the agents of a crowd differ: weighted options, what those carry and wear, and rules for chosen agents.

use std::path::PathBuf;

use indexmap::IndexMap;

use super::crowd::{check_any_weight, check_weight};
use super::{Cloth, Factors, Fault, Level, Light, LightKind, Primitive, Transform, Vector};

authored! {
    /// Changes to materials. Those of the crowd come first, then those of the type, its options, a prop and the rules.
    pub struct Look {
        /// The materials that it changes, by their files' names for them. The default is all.
        only: Vec<String> = Vec::new(), means Names;
        /// The scene material that replaces them.
        material: Option<String> = None, means Material;
        /// Scene materials that replace single ones, by their files' names for them.
        materials: IndexMap<String, String> = IndexMap::new(), means Material;
        /// An image that takes the place of their base colour.
        texture: Option<PathBuf> = None, means Image;
        /// Multiplies their base colour.
        tint: Factors = Factors([1.0; 3]), within 0.0, 100.0, means Color;
        /// Takes the place of their roughness.
        roughness: Option<f64> = None, within 0.0, 1.0;
        /// Takes the place of how metallic they are.
        metallic: Option<f64> = None, within 0.0, 1.0;
        /// Is added to the texture coordinates, to reach another part of an atlas.
        uv_offset: [f64; 2] = [0.0; 2], within -1e6, 1e6;
    }
}

authored! {
    /// How a carried light wavers, each in its own way.
    pub struct Flicker {
        /// The share by which its intensity rises and falls.
        intensity: f64 = 0.3, within 0.0, 1.0;
        /// How far its falloff does.
        falloff: f64 = 0.0, within 0.0, 2.0;
        /// Its changes in a second.
        rate: f64 = 7.0, within 0.0, 1e3;
    }
}

authored! {
    /// What an agent carries or wears: a mesh, a light, a cloth, or several of those.
    pub struct Prop {
        /// A glTF or OBJ file. Without a `joint`, its skin follows the character's joints of the same names.
        file: Option<PathBuf> = None, means Model;
        /// A simple mesh, in place of a file.
        primitive: Option<Primitive> = None;
        /// A file for the medium level. The default is to simplify.
        medium: Option<PathBuf> = None, means Model;
        /// A file for the low level.
        low: Option<PathBuf> = None, means Model;
        /// The joint that it moves with. The default is the agent as a whole.
        joint: Option<String> = None, means Joint;
        /// Its place from that joint, in the model's units, and in the axes of the model as it rests.
        transform: Option<Transform> = None;
        /// Whether that is in the joint's own axes, as for a socket.
        joint_axes: bool = false;
        /// From turning with its joint to keeping upright, as a banner does.
        upright: f64 = 0.0, within 0.0, 1.0;
        /// One level for it, whatever that of its agent.
        lock: Option<Level> = None;
        /// Changes its materials.
        look: Option<Look> = None;
        /// Whether only the camera sees its mesh, so that a flame does not smother its light.
        camera_only: bool = false;
        /// A point, spot or quad light at its origin.
        light: Option<Light> = None;
        /// Makes that waver.
        flicker: Option<Flicker> = None;
        /// A cape, a flag or a tail that hangs from its origin.
        cloth: Option<Cloth> = None;
    }
    together = is_something;
}

fn is_something(prop: &Prop) -> Result<(), Fault> {
    match prop {
        Prop { file: Some(_), primitive: Some(_), .. } => {
            Err(Fault::new("give `file` or `primitive`, but not both").under("primitive"))
        }
        Prop { light: Some(Light { kind: LightKind::Dome | LightKind::Sun, .. }), .. } => {
            Err(Fault::new("an agent can carry a point, spot or quad light").under("type").under("light"))
        }
        Prop { light: Some(light), .. }
            if light.map.is_some() || !light.only.is_empty() || !light.except.is_empty() =>
        {
            Err(Fault::new("a carried light cannot have `map`, `only` or `except`").under("light"))
        }
        Prop { light: None, flicker: Some(_), .. } => Err(Fault::new("this needs a `light`").under("flicker")),
        Prop { cloth: Some(cloth), .. } => cloth.check_for_crowd().map_err(|own| own.under("cloth")),
        _ => Ok(()),
    }
}

authored! {
    /// One option of a variation.
    pub struct Variant {
        /// Its share of the agents, beside the weights of the others. At 0, only a rule gives it.
        weight: f64 = 1.0;
        /// Nodes of the character's file that only agents with this option have.
        show: Vec<String> = Vec::new(), means Names;
        /// Nodes that those lack.
        hide: Vec<String> = Vec::new(), means Names;
        /// What they carry, by name.
        props: IndexMap<String, Prop> = IndexMap::new();
        /// Changes their materials.
        look: Option<Look> = None;
    }
    together = has_weight;
}

fn has_weight(variant: &Variant) -> Result<(), Fault> {
    check_weight(variant.weight).map_err(|fault| fault.under("weight"))
}

authored! {
    /// A choice that is made for each agent of a type.
    pub struct Variation {
        /// By name.
        options: IndexMap<String, Variant> = IndexMap::new();
        /// Agents that start within this distance of each other get different options, where there are enough.
        apart: f64 = 0.0, within 0.0, 1e9;
    }
    together = has_choice;
}

fn has_choice(variation: &Variation) -> Result<(), Fault> {
    match variation.options.len() {
        0 => Ok(()),
        65_536.. => Err(Fault::new("a variation may have 65,535 options").under("options")),
        _ => check_any_weight(variation.options.values().map(|own| own.weight)).map_err(|fault| fault.under("options")),
    }
}

authored! {
    /// Changes the agents that meet all of `type`, `agents`, `every` and `share`.
    pub struct Rule {
        /// Only those of this type.
        of_type as "type": Option<String> = None;
        /// Only those with these ids.
        agents: Option<Vec<u32>> = None;
        /// Only those whose id, divided by this, leaves `remainder`.
        every: u32 = 1, within 1.0, 4e9;
        /// See `every`.
        remainder: u32 = 0;
        /// Only this share of them. A larger share keeps those of a smaller one.
        share: f64 = 1.0, within 0.0, 1.0;
        /// The option that they get, by the name of its variation.
        choose: IndexMap<String, String> = IndexMap::new();
        /// Hides them, or shows what an earlier rule has hidden.
        hidden: Option<bool> = None;
        /// One level of detail for them.
        lock: Option<Level> = None;
        /// Changes their materials.
        look: Option<Look> = None;
        /// Moves them and their way. On a terrain, they rise and fall with it.
        translate: Vector = Vector([0.0; 3]), within -1e9, 1e9;
        /// Turns them on the spot, in degrees about Y.
        turn: f64 = 0.0, means Degrees;
        /// How many frames later they move.
        delay: f64 = 0.0, within -1e9, 1e9;
    }
    together = can_be_met;
}

fn can_be_met(rule: &Rule) -> Result<(), Fault> {
    if rule.remainder >= rule.every {
        return Err(Fault::new(format!("this must be below `every`, which is {}", rule.every)).under("remainder"));
    }
    Ok(())
}
