//! The controls that a rig offers.

use indexmap::IndexMap;

use super::limb::Limb;
use super::retarget::Humanoid;
use super::skeleton::Skeleton;

/// How soon an animator should reach for a control.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Tier {
    /// The body, the limbs, the jaw and the inputs of driven poses: most of the work.
    Major,
    /// Single joints and shapes.
    Minor,
    /// Deformers, feathers and the joints of a tail: the last touches.
    Tweak,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action {
    Joint(usize),
    /// Bends these joints together.
    Chain(Vec<usize>),
    /// The goal of the limb with this number.
    Limb(usize),
    /// A number, which is usually within these.
    Value([f64; 2]),
    /// A point of a wing's spline.
    Point,
    /// A deformer, with its joint and its place in the rest pose.
    Deformer(Option<usize>, glam::DVec3),
}

#[derive(Clone, Debug)]
pub(crate) struct Handle {
    pub tier: Tier,
    pub action: Action,
}

pub(crate) type Handles = IndexMap<String, Handle>;

/// The controls of a skeleton from a file, which are many more if it is that of a person.
pub(crate) fn of_skeleton(skeleton: &Skeleton, humanoid: Option<&Humanoid>) -> Handles {
    let mut handles = Handles::new();
    for (number, Limb { is_leg, is_left, .. }) in humanoid.iter().flat_map(|own| own.limbs.iter().enumerate()) {
        let name = format!("{}_ik_{}", if *is_leg { "foot" } else { "hand" }, if *is_left { "l" } else { "r" });
        handles.insert(name, Handle { tier: Tier::Major, action: Action::Limb(number) });
    }
    for &joint in &skeleton.joints {
        let is_major =
            humanoid.is_none_or(|own| [Some(&own.hips), own.spine.last(), own.neck.last()].contains(&Some(&joint)));
        let handle = Handle { tier: if is_major { Tier::Major } else { Tier::Minor }, action: Action::Joint(joint) };
        handles.entry(skeleton.names[joint].clone()).or_insert(handle);
    }
    handles
}
