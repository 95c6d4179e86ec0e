//! The crowd that is worked on, its selected agents, and the rules that hold what is done to those.

use std::path::Path;

use glam::{DAffine3, DVec3};
use shardlight_assets::crowd::CrowdFile;
use shardlight_assets::demo::Creature;
use shardlight_components::authored::{Crowd, CrowdCharacter, EntityData, Hidden, Rule, Scatter};
use shardlight_systems::crowd::{Muster, Mustered};
use shardlight_systems::editing::Kind;

use super::Session;
use super::change::Change;
use crate::editor::command::{Command, Edit};
use crate::editor::document::{Name, free_name};

#[derive(Clone, Copy)]
pub struct ActiveCrowd<'a> {
    pub name: &'a Name,
    pub muster: &'a Muster,
    pub world_from_entity: DAffine3,
    pub world: usize,
    /// The ids of its selected agents, in order.
    pub selected: &'a [u32],
}

impl<'a> ActiveCrowd<'a> {
    pub fn selected_agents(self) -> impl Iterator<Item = &'a Mustered> + Clone {
        self.selected.iter().filter_map(|&id| self.muster.agent(id))
    }

    /// The point under `agent`, and its middle, in the world.
    pub fn place_of(&self, agent: &Mustered) -> Option<[DVec3; 2]> {
        agent
            .place
            .map(|(foot, middle, _)| [foot, middle].map(|own| self.world_from_entity.transform_point3(own.as_dvec3())))
    }
}

fn bare_rule(ids: &[u32]) -> Rule {
    Rule::default().agents(ids.to_vec())
}

fn rule_number(crowd: &Crowd, ids: &[u32]) -> Option<usize> {
    crowd.rules.values().rposition(|own| {
        own.agents.as_deref() == Some(ids) && own.of_type.is_none() && own.every == 1 && own.share == 1.0
    })
}

/// The rule that is for just these agents.
pub fn rule_of(data: &EntityData, ids: &[u32]) -> Rule {
    data.crowd
        .as_ref()
        .and_then(|crowd| Some(crowd.rules[rule_number(crowd, ids)?].clone()))
        .unwrap_or_else(|| bare_rule(ids))
}

/// Makes `rule` the last, so that it wins. One that does nothing is not stored.
pub fn set_rule(data: &mut EntityData, ids: &[u32], rule: Rule) {
    let Some(crowd) = &mut data.crowd else { return };
    let old = rule_number(crowd, ids).and_then(|number| crowd.rules.shift_remove_index(number));
    let wanted = if let [id] = ids { format!("agent{id}") } else { "selection".into() };
    if rule != bare_rule(ids) {
        let name = old.map_or_else(|| free_name(&wanted, |name| crowd.rules.contains_key(name)), |(name, _)| name);
        crowd.rules.insert(name, rule);
    }
}

/// Takes back what rules for listed agents have hidden.
pub fn show_agents(crowd: &mut Crowd) {
    crowd.rules.retain(|_, rule| {
        let Some(ids) = rule.agents.clone().filter(|_| rule.hidden == Some(true)) else { return true };
        rule.hidden = None;
        *rule != bare_rule(&ids)
    });
}

impl Session {
    fn crowd_at(&self, index: usize) -> ActiveCrowd<'_> {
        let (row, muster) = &self.survey.crowds[index];
        let (name, standing) = (&self.survey.outline.rows[*row].name, &self.survey.standings[*row]);
        let selected = if self.selection().last() == Some(name) { &self.marks.agents[..] } else { &[] };
        ActiveCrowd { name, muster, world_from_entity: standing.world_from_entity, world: standing.world, selected }
    }

    pub fn crowds(&self) -> impl Iterator<Item = ActiveCrowd<'_>> + Clone {
        (0..self.survey.crowds.len()).map(|index| self.crowd_at(index))
    }

    /// The active entity, if that is a crowd.
    pub fn crowd(&self) -> Option<ActiveCrowd<'_>> {
        self.crowds().find(|own| self.selection().last() == Some(own.name))
    }

    /// The same, if some of its agents are selected. They then take its place for gizmos and keys.
    pub fn agents(&self) -> Option<ActiveCrowd<'_>> {
        self.crowd().filter(|own| !own.selected.is_empty())
    }

    /// The edit that hides the selected agents.
    pub fn hide_agents(&self) -> Option<Command> {
        let active = self.agents()?;
        let mut data = EntityData::clone(self.entity(active.name)?);
        let rule = rule_of(&data, active.selected).hidden(true);
        set_rule(&mut data, active.selected, rule);
        Some(Edit::Entities("Hide agents".into(), vec![(active.name.clone(), data)]).into())
    }

    /// The character or the mesh that a new crowd is of: the active one, or else the first character.
    pub fn model_for_crowd(&self) -> Option<String> {
        let is_model =
            |name: &&Name| self.standing(name).is_some_and(|own| own.character.is_some() || own.model.is_some());
        let first = self
            .survey
            .standings
            .iter()
            .position(|own| own.kind == Kind::Character)
            .map(|row| &self.survey.outline.rows[row].name);
        self.selection().last().filter(is_model).or(first).map(|name| name.to_string())
    }
}

impl Change<'_> {
    /// A scatter, or a crowd of the motion `file`. Each type is the character of its name, or else any, or a new one.
    pub(super) fn new_crowd(&mut self, file: Option<&Path>) -> Result<Crowd, String> {
        let motion = file.map(CrowdFile::open).transpose().map_err(|problem| problem.to_string())?;
        let (mut usual, mut crowd) = (self.session.model_for_crowd(), Crowd::default());
        let types =
            motion.map_or(vec![None], |own| own.roster().types.iter().map(|kind| Some(kind.name.clone())).collect());
        for name in types {
            let namesake =
                name.clone().filter(|name| self.session.standing(name).is_some_and(|own| own.kind == Kind::Character));
            if namesake.is_none() && usual.is_none() {
                let mut extra = Creature::Biped.entity("idle").hidden(Hidden(true));
                (extra.kit, extra.rig, extra.face) = (extra.kit.map(|kit| kit.detail(40u32).simple(true)), None, None);
                usual = Some(self.add_as("extra", extra)?);
            }
            let entity = namesake.or(usual.clone());
            crowd
                .characters
                .insert(name.or(entity.clone()).unwrap_or_default(), CrowdCharacter::default().entity(entity));
        }
        Ok(crowd.motion(file.map(|file| self.draft.spell(file))).scatter(file.is_none().then(Scatter::default)))
    }
}
