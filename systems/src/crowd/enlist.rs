//! Gives each agent its entity, and each type of a motion its character.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{Affine3A, Quat, Vec3};
use shardlight_assets::crowd::Roster;
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::Crowd;
use shardlight_components::data::crowd::{Agent, AgentType};

use super::binding::Binding;
use super::finery::Finery;
use super::herd::{Arrangement, Throng};
use super::motion::Motion;
use super::select::{Costumes, Grade, Outfit, Sight};
use super::stance::Stance;
use super::troupe::{Piece, Troupe};
use super::{PoseStore, Stirred, Stock};
use crate::brood::Rank;
use crate::character::Misfit;
use crate::report::Origin;
use crate::schedule::put;
use crate::{Clock, Same};

/// One of a motion's types.
#[derive(Clone, PartialEq)]
pub(super) struct Kind {
    /// An index into the crowd's characters.
    pub character: usize,
    pub binding: Same<Binding>,
    pub agent_from_model: Affine3A,
    /// Takes the type's skeleton to the same space.
    pub agent_from_skeleton: Affine3A,
    /// The longest side of the character, and how far its pieces reach beyond its joints, in the agent's space.
    pub size: f32,
    pub reach: f32,
}

impl Kind {
    /// The lengths in the agent's space that one of the skeleton's has.
    pub fn skeleton_scale(&self) -> f32 {
        self.agent_from_skeleton.x_axis.length()
    }
}

/// The agents of a crowd, in the order of its motion's roster.
#[derive(Component, Clone, PartialEq)]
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

fn kinds_of(
    crowd: &Crowd,
    troupe: &Troupe,
    motion: &Same<Motion>,
    stock: &mut Stock,
    frame: f64,
) -> Result<Vec<Kind>, Misfit> {
    let kind = |(number, own): (usize, &AgentType)| {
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
        let reach = |piece: &Piece| {
            let place =
                piece.prop.as_ref().and_then(|own| own.0.transform.as_ref()).map(|own| own.parent_from_entity(frame));
            let (scale, _, offset) = place.unwrap_or_default().to_scale_rotation_translation();
            let cloth = super::parade::cloth_of(piece)
                .map_or(0.0, |own| (own.size[0] * own.flare.max(1.0)).hypot(own.size[1]) as f32);
            piece.geometry.as_ref().map_or(0.0, |own| own.reach).max(cloth) * scale.abs().max_element() as f32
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
            Finery::default(),
        ));
        put(&mut commands, entity, old, Roll { motion, kinds, agents });
    }
    stock.sweep();
    Ok(())
}
