//! A character's skeleton, and how its skin follows that.

use std::path::PathBuf;

use bevy_ecs::component::Component;
use indexmap::IndexMap;

use super::Vector;

choice! {
    /// How the joints that share a vertex are blended.
    pub enum Skinning {
        /// By their matrices, as glTF says. Twists lose volume.
        Linear,
        /// By dual quaternions. Twists keep their volume.
        DualQuaternion,
    }
}

authored! {
    /// Adds a joint, or changes the one of this name.
    pub struct Joint {
        /// For a new joint, the one that it hangs from.
        parent: Option<String> = None, means Joint;
        /// Its place in the rest pose. Its children stay where they are.
        at: Option<Vector> = None;
        /// Takes the place of the rig's `falloff`. At 0, no skin binds to it.
        falloff: Option<f64> = None, within 0.0, 100.0;
    }
}

authored! {
    /// A spindle between two joints that keeps its volume, so it swells as it shortens. The skin near it follows it.
    pub struct Muscle {
        /// The joint of its origin. The default is the hips.
        from: Option<String> = None, means Joint;
        /// Its origin, from that joint, in the rest pose.
        start: Vector = Vector([0.0; 3]);
        /// The joint of its insertion. The default is `from`.
        to: Option<String> = None, means Joint;
        /// Its insertion, from that joint, in the rest pose.
        end: Vector = Vector([0.0, 0.1, 0.0]);
        /// The radius of its belly. The skin within this follows it wholly, and up to twice this in part.
        radius: f64 = 0.05, within 1e-6, 1e6;
        /// How much of its motion the skin takes.
        strength: f64 = 1.0, within 0.0, 1.0;
    }
}

authored! {
    /// Makes a joint or a muscle lag and swing on, as on a spring.
    pub struct Harmonic {
        /// The joint that swings. The default is the hips.
        joint: Option<String> = None, means Joint;
        /// A muscle, in place of a joint.
        muscle: Option<String> = None;
        /// Its swings per second.
        frequency: f64 = 3.0, within 0.5, 12.0;
        /// From ringing long to creeping back.
        damping: f64 = 0.3, within 0.05, 0.95;
        /// Multiplies the swing.
        amount: f64 = 1.0, within 0.0, 10.0;
    }
}

authored! {
    /// Changes or adds to the skeleton of the entity's mesh or kit. A mesh without weights is bound to it.
    #[derive(Component)]
    pub struct Rig {
        /// An ASF, BVH or glTF file whose skeleton takes the place of the mesh's own.
        skeleton: Option<PathBuf> = None, means Motion;
        /// Joints that are added or changed, by name. A change binds the mesh anew; a new joint only takes its own skin.
        joints: IndexMap<String, Joint> = IndexMap::new();
        /// Whether a mesh's own weights give way to computed ones.
        rebind: bool = false;
        /// How far each joint's hold reaches over the skin of its neighbours, in radii of that part of the body.
        falloff: f64 = 1.0, within 0.0, 100.0;
        /// How joints are blended.
        skinning: Skinning = Skinning::Linear;
        /// Muscles, by name.
        muscles: IndexMap<String, Muscle> = IndexMap::new();
        /// Jiggle, by name.
        harmonics: IndexMap<String, Harmonic> = IndexMap::new();
    }
}
