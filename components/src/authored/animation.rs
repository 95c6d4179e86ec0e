//! What moves a character: clips, controls and pins. And the caches that hold the result.

use std::path::PathBuf;

use bevy_ecs::component::Component;
use indexmap::IndexMap;

use super::{Fault, Keyed, Vector};

authored! {
    /// One clip in a blend. One from another skeleton is retargeted.
    pub struct Layer {
        /// The clip's name. The default is the layer's own name, or a file's first clip.
        clip: Option<String> = None, means Clip;
        /// An AMC, BVH or glTF file to take it from. The default is the character's own.
        file: Option<PathBuf> = None, means Motion;
        /// For an AMC file, its ASF file, if that cannot be told from the names in the folder.
        skeleton: Option<PathBuf> = None, means Motion;
        /// Another character, whose whole performance over the scene's frames is the clip.
        follow: Option<String> = None, means Entity;
        /// For a joint of this character, the joint that drives it, where the names do not tell.
        joints: IndexMap<String, String> = IndexMap::new();
        /// Its share of the blend. Where all shares sum to less than 1, the rest pose has the remainder.
        weight: Keyed<f64> = 1.0.into(), within 0.0, 1e6;
        /// The first and last second of the clip to use.
        range: Option<[f64; 2]> = None, within 0.0, 1e9;
        /// Whether it starts over at its end, and does not hold its last pose.
        looped as "loop": bool = true;
        /// How many frames later it plays. A loop is shifted, and does not wait.
        delay: f64 = 0.0, within -1e9, 1e9;
        /// How fast it plays.
        speed: f64 = 1.0, within -1e6, 1e6;
    }
    together = has_one_source;
}

fn has_one_source(layer: &Layer) -> Result<(), Fault> {
    match layer {
        Layer { file: Some(_), follow: Some(_), .. } => {
            Err(Fault::new("give `file` or `follow`, but not both").under("follow"))
        }
        Layer { range: Some([first, last]), .. } if first > last => {
            Err(Fault::new("it starts after its end").under("range"))
        }
        _ => Ok(()),
    }
}

choice! {
    /// What becomes of the way that a clip covers over the ground.
    pub enum RootMotion {
        /// The character covers it, and each loop goes on from where the last one ended.
        Travel,
        /// The character stays over its origin.
        InPlace,
    }
}

authored! {
    /// Plays and blends clips on a character, in place of its mesh's `clip`.
    #[derive(Component)]
    pub struct Animation {
        /// The clips, by name.
        layers: IndexMap<String, Layer> = IndexMap::new();
        /// Whether the character travels.
        root_motion: RootMotion = RootMotion::Travel;
        /// Whether looping clips keep in step, so that a walk can blend into a run.
        sync: bool = false;
    }
}

authored! {
    /// A change on top of the animation. Axes are the character's as it rests, and move with the control.
    pub struct Control {
        /// Moves a joint, the goal of a limb, the end of a chain, a spline's point or a deformer.
        translate: Keyed<Vector> = [0.0; 3].into();
        /// Turns it: degrees about X, then Y, then Z.
        rotate: Keyed<Vector> = [0.0; 3].into(), means Degrees;
        /// A shape's weight, an input, a wing's fold, or the swivel of a knee or an elbow in degrees.
        value: Keyed<f64> = 0.0.into(), within -1e6, 1e6;
    }
}

authored! {
    /// Holds a joint on a track in the world. A hand or a foot reaches for it; any other joint takes the body along.
    pub struct Pin {
        /// The joint. The default is the hips.
        joint: Option<String> = None, means Joint;
        /// An AMC, BVH or glTF file with the track. Frame 1 is the start of its first clip.
        file: Option<PathBuf> = None, means Motion;
        /// For an AMC file, its ASF file, if that cannot be told from the names in the folder.
        skeleton: Option<PathBuf> = None, means Motion;
        /// The file's joint or node to follow. The default is the first that moves.
        track: Option<String> = None;
        /// Multiplies the file's lengths.
        scale: f64 = 1.0, within 1e-9, 1e9;
        /// An entity to follow. With a file, the track is placed inside its transform.
        target: Option<String> = None, means Entity;
        /// Is added to the track, in the world.
        offset: Keyed<Vector> = [0.0; 3].into();
        /// Whether it also takes the track's turning since frame 1: a limb all of it, and a body that about Y.
        turn: bool = false;
        /// From free to held.
        weight: Keyed<f64> = 1.0.into(), within 0.0, 1.0;
    }
}

authored! {
    /// Poses a character by its controls, and pins its joints.
    #[derive(Component)]
    pub struct Posing {
        /// By the names that `shardlight info` lists.
        controls: IndexMap<String, Control> = IndexMap::new();
        /// Pins, by name.
        pins: IndexMap<String, Pin> = IndexMap::new();
    }
}

choice! {
    /// Where a character's geometry comes from.
    pub enum Resolution {
        /// From its rig.
        Live,
        /// From the light version in its cache.
        Low,
        /// From the full version in its cache.
        High,
    }
}

authored! {
    /// The published animation of a character. An entity needs nothing else to show it.
    #[derive(Component)]
    pub struct Cache {
        /// The file that publishing writes.
        file: PathBuf = PathBuf::new(), means Cache;
        /// What is shown.
        show: Resolution = Resolution::Live;
        /// How many frames later it plays.
        delay: f64 = 0.0, within -1e9, 1e9;
        /// Scene materials that replace the cache's, by the cache's names for them.
        materials: IndexMap<String, String> = IndexMap::new(), means Material;
    }
}
