//! A posed character, as others see it: its joints, its controls and its clips.

use glam::{DAffine3, DVec3};

use super::handle::{Action, Tier};
use super::perform::{Acting, Motion, Performer};
use crate::model::Posed;

/// A character at the current frame, in its entity's space.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// Each after its parent.
    pub joints: Vec<FigureJoint>,
    /// All that `pose.controls` can name.
    pub controls: Vec<FigureControl>,
    /// Its driven poses.
    pub pads: Vec<Pad>,
    /// The names of its own clips.
    pub clips: Vec<String>,
    /// The frames until each layer of its animation has played once.
    pub frames: Option<f64>,
}

/// A joint.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FigureJoint {
    /// Its name.
    pub name: String,
    /// The nearest joint above it.
    pub parent: Option<usize>,
    /// Where it is, and how it is turned.
    pub entity_from_joint: DAffine3,
    /// Where it is in the rest pose.
    pub rest: DVec3,
}

/// Which of a control's fields have an effect.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ControlKind {
    /// `translate` and `rotate`.
    Handle,
    /// Those, and `value` as the swivel.
    Limb,
    /// `translate`.
    Point,
    /// `value`, which is usually between these.
    Value([f64; 2]),
}

impl ControlKind {
    pub(super) fn of(action: &Action) -> Self {
        match action {
            Action::Limb(_) => Self::Limb,
            Action::Point => Self::Point,
            Action::Value(range) => Self::Value(*range),
            _ => Self::Handle,
        }
    }

    /// The keys of those fields.
    pub fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Handle => &["translate", "rotate"],
            Self::Limb => &["translate", "rotate", "value"],
            Self::Point => &["translate"],
            Self::Value(_) => &["value"],
        }
    }
}

/// A control.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FigureControl {
    /// Its name.
    pub name: String,
    /// Its tier.
    pub tier: Tier,
    /// Its fields.
    pub kind: ControlKind,
    /// The space that its `translate` and `rotate` are in.
    pub entity_from_origin: DAffine3,
    /// Where it is.
    pub place: DVec3,
    /// Its value, with what driven poses add.
    pub value: f64,
}

/// A driven pose.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pad {
    /// Its name.
    pub name: String,
    /// Its inputs, as indices into the controls.
    pub inputs: Vec<usize>,
    /// The inputs of each example.
    pub examples: Vec<Vec<f64>>,
}

impl Figure {
    /// `None` unless `entity` is a character that is live.
    pub fn of(entity: bevy_ecs::world::EntityRef) -> Option<Self> {
        Some(Self::new(entity.get()?, entity.get()?, entity.get()?))
    }

    pub(crate) fn new(performer: &Performer, Posed(posed): &Posed, acting: &Acting) -> Self {
        let (rigging, skeleton) = (&*performer.rigging, &performer.rigging.skeleton);
        let joint = |&node: &usize| FigureJoint {
            name: skeleton.names[node].clone(),
            parent: skeleton.upward(node).skip(1).find_map(|above| skeleton.joints.binary_search(&above).ok()),
            entity_from_joint: posed[node].0,
            rest: skeleton.rest_place(node),
        };
        let controls = rigging.handles.iter().zip(&acting.controls).map(|((name, handle), state)| {
            let kind = ControlKind::of(&handle.action);
            let entity_from_origin = DAffine3::from_rotation_translation(state.axes, state.origin);
            let place = entity_from_origin.transform_point3(state.translate);
            FigureControl { name: name.clone(), tier: handle.tier, kind, entity_from_origin, place, value: state.value }
        });
        let pads = rigging.drivers.iter().map(|own| Pad {
            name: own.name.clone(),
            inputs: own.inputs.clone(),
            examples: own.interpolant.centers.clone(),
        });
        Self {
            joints: skeleton.joints.iter().map(joint).collect(),
            controls: controls.collect(),
            pads: pads.collect(),
            clips: rigging.model.clips.iter().map(|clip| clip.name.clone()).collect(),
            frames: if let Motion::Blended(blend) = &performer.motion { blend.frames() } else { None },
        }
    }
}
