//! The cycles that a type plays, and what they say of its pace and of the room that it takes.

use glam::{Vec2, Vec3, Vec3Swizzles};
use rayon::prelude::*;
use shardlight_components::data::Bounds;
use shardlight_components::data::crowd::{AgentType, CrowdJoint};

use crate::character::{Looped, Misfit, Performer};
use crate::model::{Posed, parts_in_pose};

/// A joint that comes within this share of the height of the lowest place of any may be a foot.
const FOOT_HEIGHT: f32 = 0.12;

/// What is known of one cycle. Lengths are in the model's units.
pub(super) struct Gait {
    pub seconds: f64,
    /// The way that it covers over the ground.
    pub stride: f64,
    pub bounds: Bounds,
}

pub(super) struct Repertoire {
    /// It has no name yet.
    pub kind: AgentType,
    pub gaits: Vec<Gait>,
    /// Half its extent along X and Z, without what sticks out.
    pub footprint: Vec2,
}

/// The way that the ground passes under the feet in one cycle, and the sample at which the first foot is furthest ahead.
/// `places` has the joints at each sample.
fn stride_of(places: &[Vec<Vec3>]) -> Option<(f32, usize)> {
    let (whole, count) = (Bounds::around(places.iter().flatten().copied()), places.len());
    let path = |joint: usize| places.iter().map(move |all| all[joint]);
    let (mut feet, mut steps) = (Vec::new(), Vec::new());
    for (joint, own) in (0..places[0].len()).map(|joint| (joint, Bounds::around(path(joint)))) {
        if own.min.y > whole.min.y + FOOT_HEIGHT * whole.size().y || own.size().xz().length() < 0.1 * whole.size().y {
            continue;
        }
        let stands =
            |at: &usize| places[*at][joint].y.max(places[(at + 1) % count][joint].y) <= own.min.y + 0.15 * own.size().y;
        steps.extend((0..count).filter(stands).map(|at| (places[at][joint] - places[(at + 1) % count][joint]).xz()));
        feet.push(joint);
    }
    // Feet that shuffle about go nowhere.
    let sum: Vec2 = steps.iter().sum();
    let ahead =
        sum.try_normalize().filter(|_| sum.length() > 0.4 * steps.iter().map(|step| step.length()).sum::<f32>())?;
    let mut lengths = Vec::from_iter(steps.iter().map(|step| step.dot(ahead)).filter(|length| *length > 0.0));
    lengths.sort_by(f32::total_cmp);
    let leads = |at: &usize| places[*at][feet[0]].xz().dot(ahead);
    Some((lengths[lengths.len() / 2] * count as f32, (0..count).max_by(|a, b| leads(a).total_cmp(&leads(b)))?))
}

impl Repertoire {
    pub fn new((performer, clips): &(Performer, Vec<String>)) -> Result<Self, Misfit> {
        let names =
            Vec::from_iter(clips.iter().map(|name| Some(name.as_str())).chain(clips.is_empty().then_some(None)));
        let (rigging, mut gaits) = (&performer.rigging, Vec::new());
        let mut kind = AgentType::new(String::new(), CrowdJoint::all_of(&rigging.model));
        if !kind.joints.iter().any(|joint| joint.is_bone) || clips.len() >= usize::from(u16::MAX) {
            return Err(Misfit::new(&[], "a character needs a node, and may have 65,534 clips"));
        }
        for looped in names.into_par_iter().map(|name| performer.looped(name)).collect::<Vec<_>>() {
            let Looped { mut cycle, seconds, covered } = looped.map_err(|misfit| misfit.under(&["clips"]))?;
            let places = Vec::from_iter(cycle.poses.iter().map(|pose| kind.places(pose)));
            let (bounds, (stride, start)) =
                (Bounds::around(places.iter().flatten().copied()), stride_of(&places).unwrap_or_default());
            // All cycles start on the same foot, so that they can be blended in step.
            cycle.poses.rotate_left(start);
            cycle.poses.iter().for_each(|pose| kind.note_motion(pose));
            kind.cycles.push(cycle);
            let travels = covered > 0.05 * f64::from(bounds.size().length());
            gaits.push(Gait { seconds, stride: if travels { covered } else { stride.into() }, bounds });
        }
        let posed = Posed(
            kind.placed(&kind.cycles[0].poses[0]).into_iter().map(|own| (own.as_daffine3(), Vec::new())).collect(),
        );
        let parts = parts_in_pose(&rigging.model, &posed, rigging.skinning, &|_, _, _, _| {});
        let extent = |axis: usize| {
            let mut all =
                Vec::from_iter(parts.0.iter().flat_map(|part| part.points()).map(|point| point[axis].abs() as f32));
            all.sort_by(f32::total_cmp);
            all.get(all.len() * 9 / 10).copied().filter(|extent| extent.is_normal()).unwrap_or(0.25)
        };
        Ok(Self { footprint: Vec2::new(extent(0), extent(2)), kind, gaits })
    }
}
