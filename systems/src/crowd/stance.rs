//! Gives each agent its place and its pose at the frame.

use bevy_ecs::prelude::*;
use glam::{Quat, Vec2, Vec3, Vec3Swizzles};
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_components::authored::{Crowd, RenderSettings};
use shardlight_components::data::crowd::{Agent, Step};

use super::motion::Motion;
use super::rules::Selector;
use super::troupe::Troupe;
use super::{Roll, Stirred};
use crate::Clock;
use crate::brood::Rank;
use crate::report::{Origin, Report};
use crate::schedule::Redo;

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
        let shifted = Vec::from_iter(shifted.filter(|(_, shift)| *shift != Vec2::ZERO));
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
