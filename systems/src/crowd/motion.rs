//! Gives each agent its entity, and its place and pose at the frame.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3A, Quat, Vec3, Vec3Swizzles};
use rayon::prelude::*;
use shardlight_assets::crowd::{CrowdFile, Reel, Roster, held_in_memory};
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::{Crowd, RenderSettings};
use shardlight_components::data::crowd::{Agent, JointPose, Playing, Step, StepPose, mix_poses};

use super::binding::Binding;
use super::herd::{Arrangement, Throng};
use super::rules::Selector;
use super::select::{Costumes, Grade, Outfit, Sight};
use super::simulate::{Simulation, Standing};
use super::troupe::{Source, Stock, Troupe};
use super::{PoseStore, Stirred};
use crate::brood::Rank;
use crate::character::Misfit;
use crate::report::{Origin, Report};
use crate::schedule::{Redo, put};
use crate::{Clock, Same};

pub(super) enum Motion {
    File(Arc<CrowdFile>),
    Standing(Standing),
}

impl Motion {
    fn new(source: &Source, origin: &Origin) -> Result<Self, Problem> {
        let blame = |misfit: Misfit| misfit.problem(origin, &["crowd"]);
        match source {
            Source::File(file) => Ok(Self::File(file.0.clone())),
            Source::Script(script) if script.scatter.is_some() => Ok(Self::Standing(Standing::new(script))),
            Source::Script(script) => {
                let mut simulation = Simulation::new(script).map_err(blame)?;
                held_in_memory(&origin.file, &mut simulation).map(|file| Self::File(Arc::new(file)))
            }
        }
    }

    pub fn roster(&self) -> &Roster {
        match self {
            Self::File(file) => file.roster(),
            Self::Standing(standing) => standing.roster(),
        }
    }

    /// The motion's own frame for a `frame` of a scene at `fps`. Frame 1 is the same in both.
    pub fn frame_for(&self, frame: f64, fps: f64) -> f64 {
        let own = self.roster().fps;
        if own == fps { frame } else { 1.0 + (frame - 1.0) * own / fps }
    }

    /// The agent of this index at one of the motion's frames, which may lie between two.
    pub fn step(&self, agent: usize, frame: f64) -> Result<Option<Step>, Problem> {
        let file = match self {
            Self::File(file) => file,
            Self::Standing(standing) => return Ok(Some(standing.step(agent, frame))),
        };
        let (before, share) = (frame.floor() as i32, (frame - frame.floor()) as f32);
        let next = if share > 0.0 { file.step(agent, before.saturating_add(1))? } else { None };
        Ok(file.step(agent, before)?.map(|own| next.map_or(own, |next| between(own, next, share))))
    }

    pub fn own_pose(&self, agent: usize, frame: f64) -> Result<Vec<JointPose>, Problem> {
        let Self::File(file) = self else { return Ok(Vec::new()) };
        let (before, share) = (frame.floor() as i32, (frame - frame.floor()) as f32);
        let mut pose = file.own_pose(agent, before)?;
        if share > 0.0 && file.step(agent, before.saturating_add(1))?.is_some() {
            mix_poses(&mut pose, &file.own_pose(agent, before.saturating_add(1))?, share);
        }
        Ok(pose)
    }

    /// Where the agent of this index is when it first appears.
    pub fn start(&self, agent: usize) -> Result<Option<Vec3>, Problem> {
        let mut steps = self.roster().frames.clone().filter_map(|frame| self.step(agent, frame.into()).transpose());
        Ok(steps.next().transpose()?.map(|step| step.position))
    }
}

fn between(own: Step, next: Step, share: f32) -> Step {
    let pose = match (own.pose, next.pose) {
        (StepPose::Playing(own), StepPose::Playing(next)) if own.cycles == next.cycles => {
            let toward = |own: u16, next: u16| {
                own.wrapping_add_signed((f32::from(next.wrapping_sub(own) as i16) * share) as i16)
            };
            let blend = (f32::from(own.blend) * (1.0 - share) + f32::from(next.blend) * share) as u16;
            StepPose::Playing(
                Playing { phases: [0, 1].map(|which| toward(own.phases[which], next.phases[which])), blend, ..own }
                    .tidied(),
            )
        }
        (own, next) => [own, next][usize::from(share > 0.5)],
    };
    let (position, rotation) = (own.position.lerp(next.position, share), own.rotation.lerp(next.rotation, share));
    Step { position, rotation, bounds: own.bounds.union(next.bounds), pose }
}

/// One of a motion's types.
#[derive(Clone, PartialEq)]
pub(super) struct Kind {
    /// An index into the crowd's characters.
    pub character: usize,
    pub binding: Same<Binding>,
    pub agent_from_model: Affine3A,
    /// Takes the type's skeleton to the same space.
    agent_from_skeleton: Affine3A,
    /// The longest side of the character, and how far its pieces reach beyond its joints, in the agent's space.
    pub size: f32,
    reach: f32,
}

impl Kind {
    /// The lengths in the agent's space that one of the skeleton's has.
    pub fn skeleton_scale(&self) -> f32 {
        self.agent_from_skeleton.x_axis.length()
    }
}

/// The agents of a crowd, in the order of its motion's roster.
#[derive(Component, PartialEq)]
pub(crate) struct Roll {
    pub(super) motion: Same<Motion>,
    pub(super) kinds: Vec<Kind>,
    pub(super) agents: Same<Vec<Entity>>,
}

impl Roll {
    pub(crate) fn roster(&self) -> &Roster {
        self.motion.roster()
    }
}

/// Who an agent is.
#[derive(Component, Clone, Copy)]
pub(super) struct Member(pub Agent);

/// An agent that is there, in the space of its crowd.
#[derive(Clone, Copy)]
pub(super) struct Placed {
    pub step: Step,
    /// The frame of the motion that it is at.
    pub frame: f64,
    /// A sphere around all of it.
    pub center: Vec3,
    pub radius: f32,
}

/// An agent at the frame.
#[derive(Component, Clone, Copy, Default)]
pub(super) struct Stance(pub Option<Placed>);

fn kinds_of(
    crowd: &Crowd,
    troupe: &Troupe,
    motion: &Same<Motion>,
    stock: &mut Stock,
    frame: f64,
) -> Result<Vec<Kind>, Misfit> {
    let kind = |(number, own): (usize, &shardlight_components::data::crowd::AgentType)| {
        let unknown = || {
            let help = did_you_mean(&own.name, crowd.characters.keys().map(String::as_str))
                .filter(|help| help.starts_with("did"));
            let help = help.map_or(format!("add \"{}\": {{ \"file\": FILE }}", own.name), |near| {
                format!("it has a similar one: {near}")
            });
            Misfit::new(&["characters"], format!("the motion has agents of the unknown type `{}`", own.name))
                .help(&help)
        };
        let (index, name, character) = crowd.characters.get_full(&own.name).ok_or_else(unknown)?;
        let player = &troupe.players[index];
        let recipe = (motion.clone(), number, player.performer.rigging.clone());
        let binding = stock
            .bindings
            .get_or_make(&recipe, || Binding::new(&recipe))
            .map_err(|misfit| misfit.under(&["characters", name]))?;
        let scale = character.scale.map_or(own.scale / binding.scale(), |scale| scale as f32);
        let turn = Quat::from_rotation_y(character.turn.map_or(own.turn, |turn| turn as f32).to_radians());
        let agent_from_model = Affine3A::from_scale_rotation_translation(Vec3::splat(scale), turn, Vec3::ZERO);
        let reach = |piece: &super::troupe::Piece| {
            let place =
                piece.prop.as_ref().and_then(|own| own.0.transform.as_ref()).map(|own| own.parent_from_entity(frame));
            let (scale, _, offset) = place.unwrap_or_default().to_scale_rotation_translation();
            piece.geometry.as_ref().map_or(0.0, |own| own.reach) * scale.abs().max_element() as f32
                + offset.length() as f32
        };
        let size = player.extent.size().max_element().max(0.0);
        // A retargeted character has other proportions than the joints whose bounds are known.
        let reach =
            player.pieces.iter().map(reach).fold(0.0, f32::max) + if binding.scale() == 1.0 { 0.0 } else { 0.5 * size };
        let agent_from_skeleton = agent_from_model * Affine3A::from_scale(Vec3::splat(binding.scale()));
        Ok(Kind {
            character: index,
            binding,
            agent_from_model,
            agent_from_skeleton,
            size: size * scale,
            reach: reach * scale,
        })
    };
    motion.roster().types.iter().enumerate().map(kind).collect()
}

type Derived = (Troupe, Roll, Stirred, Costumes, Sight, Arrangement, Throng);

pub(super) fn enlist_agents(
    mut commands: Commands,
    mut enlisted: Local<BTreeMap<Entity, Same<Vec<Entity>>>>,
    (mut stock, mut poses, clock): (ResMut<Stock>, ResMut<PoseStore>, Res<Clock>),
    crowds: Query<(Entity, &Crowd, &Troupe, &Origin, &Rank, Option<&Roll>)>,
    stale: Query<Entity, (With<Troupe>, Without<Crowd>)>,
) -> Result<(), Problem> {
    let dismiss = |commands: &mut Commands, agents: Same<Vec<Entity>>| {
        agents.iter().for_each(|&agent| commands.entity(agent).despawn())
    };
    for (_, agents) in enlisted.extract_if(.., |crowd, _| !crowds.contains(*crowd)) {
        dismiss(&mut commands, agents);
        *poses = PoseStore::default();
    }
    stale.iter().for_each(|entity| _ = commands.entity(entity).remove::<Derived>());
    for (entity, crowd, troupe, origin, _, old) in crowds.iter().sort::<&Rank>() {
        let motion = stock.motions.get_or_make(&troupe.source, || Motion::new(&troupe.source, origin))?;
        let kinds = kinds_of(crowd, troupe, &motion, &mut stock, clock.frame)
            .map_err(|misfit| misfit.problem(origin, &["crowd"]))?;
        let kept = old.filter(|old| old.motion == motion || old.roster().agents == motion.roster().agents);
        let agents = kept.map(|old| old.agents.clone()).unwrap_or_else(|| {
            let spawn = |agent: &Agent| {
                commands.spawn((Member(*agent), Stance::default(), Outfit::default(), Grade::default())).id()
            };
            let agents = Same(Arc::new(motion.roster().agents.iter().map(spawn).collect::<Vec<_>>()));
            enlisted.insert(entity, agents.clone()).into_iter().for_each(|old| dismiss(&mut commands, old));
            agents
        });
        commands.entity(entity).insert_if_new((
            Stirred,
            Costumes::default(),
            Sight::default(),
            Arrangement::default(),
            Throng::default(),
        ));
        put(&mut commands, entity, old, Roll { motion, kinds, agents });
    }
    stock.sweep();
    Ok(())
}

/// All agents at `frame` of a scene at `fps`, after the rules that move them.
pub(super) fn stances(
    roll: &Roll,
    troupe: &Troupe,
    selectors: &[Selector],
    frame: f64,
    fps: f64,
) -> Result<Vec<Stance>, Problem> {
    if let Motion::File(file) = &*roll.motion {
        file.check_whole()?;
    }
    let moves = |own: &&Selector| own.rule.translate.0 != [0.0; 3] || own.rule.turn != 0.0 || own.rule.delay != 0.0;
    let selectors = Vec::from_iter(selectors.iter().filter(moves));
    let place = |(index, agent): (usize, &Agent)| {
        let rules = || selectors.iter().filter(|own| own.takes(agent)).map(|own| own.rule);
        let frame = roll.motion.frame_for(frame - rules().map(|rule| rule.delay).sum::<f64>(), fps);
        let Some(mut step) = roll.motion.step(index, frame)? else { return Ok((Stance(None), Vec3::ZERO)) };
        let (shift, kind) = (rules().map(|rule| rule.translate.get().as_vec3()).sum::<Vec3>(), &roll.kinds[agent.kind]);
        step.position += shift;
        step.rotation = Quat::from_rotation_y(rules().map(|rule| rule.turn.to_radians() as f32).sum()) * step.rotation;
        let center = (step.crowd_from_agent(agent.size) * kind.agent_from_skeleton)
            .transform_point3(step.bounds.center().into());
        let radius = agent.size * (0.5 * step.bounds.size().length() * kind.skeleton_scale() + kind.reach);
        Ok((Stance(Some(Placed { step, frame, center, radius })), shift))
    };
    let placed: Vec<Result<(Stance, Vec3), Problem>> =
        roll.roster().agents.par_iter().with_min_len(256).enumerate().map(place).collect();
    let (mut stances, shifts) = placed.into_iter().collect::<Result<(Vec<Stance>, Vec<Vec3>), _>>()?;
    if let Some(ground) = &troupe.ground {
        let shifted = stances.iter_mut().zip(shifts).filter_map(|(own, shift)| Some((own.0.as_mut()?, shift.xz())));
        let shifted = Vec::from_iter(shifted.filter(|(_, shift)| *shift != glam::Vec2::ZERO));
        let places = Vec::from_iter(
            shifted.iter().flat_map(|(own, shift)| [own.step.position.xz() - *shift, own.step.position.xz()]),
        );
        for ((own, _), [before, after]) in shifted.into_iter().zip(ground.heights(&places).as_chunks().0) {
            let rise = before.zip(*after).map_or(0.0, |(before, after)| after - before);
            (own.step.position.y, own.center.y) = (own.step.position.y + rise, own.center.y + rise);
        }
    }
    Ok(stances)
}

pub(super) fn move_agents(
    (clock, settings, redo, mut report): (Res<Clock>, Res<RenderSettings>, Res<Redo>, ResMut<Report>),
    mut crowds: Query<(Ref<Crowd>, Ref<Troupe>, Ref<Roll>, &Origin, &Rank, &mut Stirred)>,
    mut agents: Query<&mut Stance>,
) -> Result<(), Problem> {
    let is_all_due = clock.is_changed() || settings.is_changed() || redo.is_changed();
    for (crowd, troupe, roll, origin, _, mut stirred) in crowds.iter_mut().sort::<&Rank>() {
        if !(is_all_due || crowd.is_changed() || troupe.is_changed() || roll.is_changed()) {
            continue;
        }
        let selectors = Selector::all(&crowd, &roll).map_err(|misfit| misfit.problem(origin, &["crowd"]))?;
        let blame = |problem| origin.led_to(&["crowd", "motion"], problem);
        roll.deal(&mut agents, stances(&roll, &troupe, &selectors, clock.frame, settings.fps).map_err(blame)?);
        stirred.set_changed();
        let (frames, frame) = (&roll.roster().frames, roll.motion.frame_for(clock.frame, settings.fps));
        if matches!(*roll.motion, Motion::File(_)) && !frames.contains(&(frame.round() as i32)) {
            let cause =
                format!("its motion has frames {} to {}, and holds still outside those", frames.start(), frames.end());
            let help = crowd.motion.is_none().then_some("groups are simulated over `render.frames`");
            report.warnings.insert(origin.problem(&["crowd"], cause).help(help));
        }
    }
    Ok(())
}
