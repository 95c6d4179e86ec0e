//! Crowds: their characters, where their motion comes from, and how much detail they get.

use std::path::PathBuf;

use bevy_ecs::component::Component;
use indexmap::IndexMap;

use super::{CrowdDynamics, Fault, Fur, Group, Look, Obstacle, Prop, Rule, Variation};

/// The most agents in one crowd.
#[doc(hidden)]
pub const MAX_AGENTS: usize = 2_000_000;

choice! {
    /// A level of detail.
    #[derive(PartialOrd, Ord)]
    pub enum Level {
        /// The whole mesh.
        High,
        /// For agents in the middle distance.
        Medium,
        /// For the furthest.
        Low,
    }
}

authored! {
    /// How much geometry each agent gets.
    pub struct Detail {
        /// The sizes in the picture, in pixels, below which an agent is at the medium and at the low level.
        pixels: [f64; 2] = [160.0, 50.0], within 0.0, 1e9;
        /// In place of `pixels`, the distances beyond which it is.
        distances: Option<[f64; 2]> = None, within 0.0, 1e15;
        /// One level dissolves into the next within this share of each of those. At 0 it switches at once.
        fade: f64 = 0.15, within 0.0, 0.9;
        /// The camera that sizes and distances are for. The default is the one that is rendered.
        camera: Option<String> = None, means Camera;
        /// Whether each agent keeps, for the whole shot, the finest level that it needs in any frame.
        hold: bool = false;
        /// One level for all agents.
        lock: Option<Level> = None;
        /// The shares of its triangles that a mesh is simplified to, for the medium and the low level.
        keep: [f64; 2] = [0.3, 0.08], within 0.001, 1.0;
        /// How many pixels a joint may be off for an agent to share a pose with others.
        sharing: f64 = 1.0, within 0.0, 1e6;
        /// Whether agents are left out that are not in view and cast no shadow into it.
        clip: bool = true;
        /// Those this near to the view are kept, for reflections and soft shadows. The default is three times their size.
        margin: Option<f64> = None, within 0.0, 1e15;
        /// Whether the shadows on shadow catchers and facades are those of the low level.
        low_shadows: bool = false;
        /// Whether paths end on agents, who get the dome's light through occlusion that is baked once for each character.
        baked_occlusion: bool = false;
        /// The most hairs of one agent, and of all together. Fewer hairs are wider.
        strands: [u32; 2] = [20_000, 1_000_000], within 0.0, 2e7;
    }
    together = levels_are_in_order;
    applies = fits_measure;
}

fn levels_are_in_order(detail: &Detail) -> Result<(), Fault> {
    let falling = [("pixels", detail.pixels), ("keep", detail.keep)];
    let rising = detail.distances.map(|[medium, low]| ("distances", [low, medium]));
    match falling.into_iter().chain(rising).find(|(_, [more, less])| more < less) {
        Some((key, _)) => Err(Fault::new("the medium level comes first, and the low one second").under(key)),
        None => Ok(()),
    }
}

fn fits_measure(detail: &Detail, key: &str) -> bool {
    key != "pixels" || detail.distances.is_none()
}

authored! {
    /// Agents that stand evenly over a rectangle, and play their clips in place.
    pub struct Scatter {
        /// How many. Their ids count from 0.
        count: u32 = 100, within 0.0, 2e6;
        /// The extent along X and Z, about the entity.
        area: [f64; 2] = [20.0; 2], within 0.0, 1e9;
        /// Where they face, in degrees about Y from +Z.
        heading: f64 = 0.0, means Degrees;
        /// How far each may turn from that.
        spread: f64 = 180.0, within 0.0, 180.0, means Degrees;
        /// The least and the most by which each is scaled.
        size: [f64; 2] = [1.0; 2], within 1e-3, 1e3;
    }
}

authored! {
    /// What the agents of one type are made from.
    pub struct CrowdCharacter {
        /// A glTF or OBJ file, or motion capture.
        file: PathBuf = PathBuf::new(), means Model, unless entity;
        /// In place of a file, a character of the scene, which may be hidden. Its layers are among its clips.
        entity: Option<String> = None, means Entity;
        /// A file for the medium level, with the same joints. The default is to simplify.
        medium: Option<PathBuf> = None, means Model;
        /// A file for the low level.
        low: Option<PathBuf> = None, means Model;
        /// The clips that it plays in a scatter or a group. The default is its first.
        clips: Vec<String> = Vec::new(), means Names;
        /// How fast a clip moves over the ground, in scene units a second, where its feet do not tell.
        speeds: IndexMap<String, f64> = IndexMap::new(), within 0.0, 1e9;
        /// Its share of a scatter, and of a group that names no types.
        weight: f64 = 1.0;
        /// Multiplies its size. The default is 1, or what fits the motion file.
        scale: Option<f64> = None, within 1e-9, 1e9;
        /// Turns a model that does not face +Z, in degrees about Y. The default is 0, or what the motion file says.
        turn: Option<f64> = None, means Degrees;
        /// One level for all of this type.
        lock: Option<Level> = None;
        /// The nodes of its file that are left out.
        hide: Vec<String> = Vec::new(), means Names;
        /// Changes its materials.
        look: Option<Look> = None;
        /// What all of this type carry, by name.
        props: IndexMap<String, Prop> = IndexMap::new();
        /// What grows on all of this type while they are at the high level, by name.
        fur: IndexMap<String, Fur> = IndexMap::new();
        /// Each agent gets one option of each of these.
        variations: IndexMap<String, Variation> = IndexMap::new();
    }
    together = has_one_source;
}

fn has_one_source(character: &CrowdCharacter) -> Result<(), Fault> {
    if character.entity.is_some() && !character.file.as_os_str().is_empty() {
        return Err(Fault::new("give `file` or `entity`, but not both").under("entity"));
    }
    for (name, fur) in &character.fur {
        fur.check_place(true).map_err(|fault| fault.under(name).under("fur"))?;
    }
    check_weight(character.weight).map_err(|fault| fault.under("weight"))
}

pub(super) fn check_weight(weight: f64) -> Result<(), Fault> {
    if weight < 0.0 { Err(Fault::new(format!("a weight cannot be negative, and this is {weight}"))) } else { Ok(()) }
}

pub(super) fn check_any_weight(weights: impl IntoIterator<Item = f64>) -> Result<(), Fault> {
    let has_any = weights.into_iter().any(|weight| weight > 0.0);
    has_any.then_some(()).ok_or_else(|| Fault::new("all weights are zero, so there is nothing to choose"))
}

authored! {
    /// Many agents, whose geometry is made when they are rendered.
    #[derive(Component)]
    pub struct Crowd {
        /// A crowd motion file. Without it, `groups` are simulated when the scene is opened.
        motion: Option<PathBuf> = None, means Crowd;
        /// In place of motion, agents that stand over an area.
        scatter: Option<Scatter> = None;
        /// What is simulated, by name.
        groups: IndexMap<String, Group> = IndexMap::new();
        /// What simulated agents go round, by name.
        obstacles: IndexMap<String, Obstacle> = IndexMap::new();
        /// The entity whose mesh the agents stand on.
        terrain: Option<String> = None, means Entity;
        /// By the name of their type.
        characters: IndexMap<String, CrowdCharacter> = IndexMap::new();
        /// Picks the places, the types and the variations.
        seed: u64 = 0;
        /// Levels of detail and clipping.
        detail: Detail = Detail::default();
        /// How its cloth is simulated.
        dynamics: CrowdDynamics = CrowdDynamics::default();
        /// Changes the materials of all.
        look: Option<Look> = None;
        /// An image in which each agent has a pixel, whose colour multiplies its own.
        wash: Option<PathBuf> = None, means Image;
        /// The materials that the wash is for, by their files' names for them. The default is all.
        washed: Vec<String> = Vec::new(), means Names;
        /// What is done to chosen agents, by name. A later rule wins.
        rules: IndexMap<String, Rule> = IndexMap::new();
    }
    together = holds_together;
}

fn holds_together(crowd: &Crowd) -> Result<(), Fault> {
    if crowd.scatter.is_some() && (crowd.motion.is_some() || !crowd.groups.is_empty()) {
        return Err(
            Fault::new("this takes the place of `motion` and `groups`, so it cannot go with them").under("scatter")
        );
    }
    if crowd.scatter.is_none() && crowd.motion.is_none() && crowd.groups.is_empty() {
        return Err(Fault::new("a crowd needs `motion`, `scatter` or `groups`"));
    }
    if crowd.characters.is_empty() {
        return Err(Fault::new("a crowd needs at least one character").under("characters"));
    }
    if crowd.scatter.is_some() || crowd.groups.values().any(|group| group.types.is_empty()) {
        check_any_weight(crowd.characters.values().map(|own| own.weight)).map_err(|fault| fault.under("characters"))?;
    }
    if crowd.groups.values().map(|group| group.count as usize).sum::<usize>() > MAX_AGENTS {
        return Err(Fault::new(format!("a crowd may have {MAX_AGENTS} agents")).under("groups"));
    }
    Ok(())
}
