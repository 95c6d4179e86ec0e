//! Poses a character as the skeleton of its type is posed, and finds the poses that distant agents can share.

use glam::{Affine3A, DAffine3, Vec3};
use indexmap::IndexMap;
use shardlight_assets::Problem;
use shardlight_components::data::crowd::{AgentType, JointPose, Playing, StepPose};
use shardlight_components::data::{Model, Node, Skin};

use super::motion::Motion;
use crate::Same;
use crate::character::{Misfit, Pairing, Rigging, Skeleton};

/// The phases of a cycle that stand-ins have.
const STAND_IN_PHASES: u32 = 16;

/// The motion, the index of a type in that, and its character.
pub(super) type BindingRecipe = (Same<Motion>, usize, Same<Rigging>);

/// Tells one pose of a type from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum PoseKey {
    Playing(Playing),
    Typical(u16),
    /// The index of an agent, and the bits of a frame of the motion.
    Own(u32, u64),
}

impl Default for PoseKey {
    fn default() -> Self {
        Self::Typical(0)
    }
}

enum Link {
    /// The skeletons are the same. For each of the character's nodes, the type's.
    Direct(Vec<Option<usize>>),
    Retargeted(Box<(Skeleton, Pairing)>),
}

pub(super) struct Binding {
    motion: Same<Motion>,
    kind: usize,
    pub rigging: Same<Rigging>,
    link: Link,
    /// For each cycle, the furthest that a joint would go in one cycle at its fastest.
    sweeps: Vec<f32>,
}

fn skeleton_of(kind: &AgentType) -> Skeleton {
    let (mut model, mut skin) = (Model::default(), Skin::default());
    for (index, joint) in kind.joints.iter().enumerate() {
        let mut node = Node::default();
        (node.name, node.parent, node.matrix) =
            (joint.name.clone(), joint.parent, Some(joint.rest.affine().as_daffine3()));
        model.nodes.push(node);
        skin.joints.extend(joint.is_bone.then_some((index, DAffine3::IDENTITY)));
    }
    model.skins.push(skin);
    Skeleton::of(&model)
}

/// `value` at the nearest multiple of the largest power of two within `step`.
fn rounded(value: u16, step: f32) -> u16 {
    let step = 1u32 << (step.clamp(1.0, 32768.0) as u32).ilog2();
    ((u32::from(value) + step / 2) / step * step) as u16
}

impl Binding {
    pub fn new((motion, kind, rigging): &BindingRecipe) -> Result<Self, Misfit> {
        let (own, target) = (&motion.roster().types[*kind], &rigging.skeleton);
        let source = skeleton_of(own);
        let partner =
            |node: usize| if source.names == target.names { Some(node) } else { source.named(&target.names[node]) };
        let rests_alike = |node: usize, other: usize| {
            let [own, other] = [target.at_rest[node], source.at_rest[other]];
            own.translation.abs_diff_eq(other.translation, 1e-3 * target.size())
                && own.matrix3.abs_diff_eq(other.matrix3, 1e-2 * own.x_axis.length())
        };
        let partners =
            Vec::from_iter((0..target.names.len()).map(|node| partner(node).filter(|&other| rests_alike(node, other))));
        let link = if target.joints.iter().all(|&joint| partners[joint].is_some()) {
            Link::Direct(partners)
        } else {
            let unfit = |_| {
                Misfit::new(&[], "the motion's joints for this type are not the character's, and their names do not tell how they pair")
                    .help("make the motion with this character's skeleton, which `shardlight bake -o NAME.asf` writes")
            };
            let pairing = Pairing::new(&source, rigging, &IndexMap::new()).map_err(unfit)?;
            Link::Retargeted(Box::new((source, pairing)))
        };
        let sweep = |poses: &Vec<Vec<JointPose>>| {
            let places = Vec::from_iter(poses.iter().map(|pose| own.places(pose)));
            let steps = places.iter().zip(places.iter().cycle().skip(1)).flat_map(|(own, next)| own.iter().zip(next));
            steps.map(|(own, next)| own.distance(*next)).fold(0.0, f32::max) * poses.len() as f32
        };
        let sweeps = own.cycles.iter().map(|cycle| sweep(&cycle.poses)).collect();
        Ok(Self { motion: motion.clone(), kind: *kind, rigging: rigging.clone(), link, sweeps })
    }

    pub fn agent_type(&self) -> &AgentType {
        &self.motion.roster().types[self.kind]
    }

    /// The character's lengths over those of the type's skeleton.
    pub fn scale(&self) -> f32 {
        if let Link::Retargeted(own) = &self.link { own.1.scale as f32 } else { 1.0 }
    }

    /// A pose that others share, in which no joint is off by more than `tolerance`, in the skeleton's units. `size` is
    /// the most by which two of its poses differ. Without one, the agent of this index has its `own`.
    pub fn shared(&self, pose: StepPose, tolerance: f32, size: f32, own: PoseKey) -> PoseKey {
        let Playing { cycles, phases, blend } = match pose {
            StepPose::Playing(playing) => playing,
            StepPose::Own { typical, error } => return if error < tolerance { PoseKey::Typical(typical) } else { own },
        };
        // Rounding is off by half a step. In a blend, the phases and the share each have half of the tolerance.
        let tolerance = if blend == 0 { 2.0 * tolerance } else { tolerance };
        let phases = [0, 1].map(|which| {
            rounded(phases[which], 65536.0 * tolerance / self.sweeps[usize::from(cycles[which])].max(1e-20))
        });
        PoseKey::Playing(
            Playing { cycles, phases, blend: rounded(blend, f32::from(Playing::WHOLE) * tolerance / size.max(1e-20)) }
                .tidied(),
        )
    }

    /// One of a few poses, whatever the error.
    pub fn stand_in(pose: StepPose) -> PoseKey {
        match pose {
            StepPose::Playing(Playing { cycles, phases, blend }) => {
                let phases = phases.map(|phase| rounded(phase, (65536 / STAND_IN_PHASES) as f32));
                PoseKey::Playing(Playing { cycles, phases, blend: rounded(blend, f32::MAX) }.tidied())
            }
            StepPose::Own { typical, .. } => PoseKey::Typical(typical),
        }
    }

    /// The pose that the hierarchies of all others are refitted from.
    pub fn base(&self) -> PoseKey {
        if self.sweeps.is_empty() { PoseKey::Typical(0) } else { PoseKey::Playing(Playing::default()) }
    }

    /// The `model_from_node` of each of the character's nodes, and then the identity.
    pub fn pose(&self, key: PoseKey) -> Result<Vec<Affine3A>, Problem> {
        let (kind, target) = (self.agent_type(), &self.rigging.skeleton);
        let placed = kind.placed(&match key {
            PoseKey::Playing(playing) => kind.played(&playing),
            PoseKey::Typical(number) => kind.typical[usize::from(number)].clone(),
            PoseKey::Own(agent, frame) => self.motion.own_pose(agent as usize, f64::from_bits(frame))?,
        });
        let mut nodes = Vec::<Affine3A>::with_capacity(target.names.len() + 1);
        match &self.link {
            Link::Direct(partners) => {
                for (node, partner) in partners.iter().enumerate() {
                    let rest = || JointPose::of(&target.rest[node]).affine();
                    nodes.push(partner.map_or_else(
                        || target.parents[node].map_or(rest(), |parent| nodes[parent] * rest()),
                        |own| placed[own],
                    ));
                }
            }
            Link::Retargeted(own) => {
                let frame = Vec::from_iter(placed.iter().map(Affine3A::as_daffine3));
                nodes.extend(own.1.pose([&own.0, target], &frame).iter().map(DAffine3::as_affine3a));
            }
        }
        nodes.push(Affine3A::from_scale(Vec3::ONE));
        Ok(nodes)
    }
}
