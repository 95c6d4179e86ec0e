//! Which agents a rule is for.

use shardlight_components::authored::{Crowd, Rule};
use shardlight_components::data::crowd::Agent;
use shardlight_components::random::Random;

use super::{Roll, purpose, type_named};
use crate::character::Misfit;

pub(super) struct Selector<'a> {
    pub name: &'a str,
    pub rule: &'a Rule,
    /// For each of the motion's types, whether it is for that.
    types: Vec<bool>,
    /// Sorted.
    ids: Option<Vec<u32>>,
    purpose: u64,
}

impl<'a> Selector<'a> {
    /// One for each rule of `crowd`, in order.
    pub fn all(crowd: &'a Crowd, roll: &Roll) -> Result<Vec<Self>, Misfit> {
        let selector = |(name, rule): (&'a String, &'a Rule)| {
            let known = crowd.characters.keys().map(String::as_str);
            let wanted =
                rule.of_type.as_ref().map(|own| type_named(own, known, &["rules", name, "type"])).transpose()?;
            let types = roll.kinds.iter().map(|kind| wanted.is_none_or(|wanted| wanted == kind.character)).collect();
            let mut ids = rule.agents.clone();
            ids.iter_mut().for_each(|ids| ids.sort_unstable());
            Ok(Self { name, rule, types, ids, purpose: purpose(crowd.seed, &["rule", name]) })
        };
        crowd.rules.iter().map(selector).collect()
    }

    pub fn takes(&self, agent: &Agent) -> bool {
        self.types[agent.kind]
            && agent.id % self.rule.every.max(1) == self.rule.remainder
            && self.ids.as_ref().is_none_or(|ids| ids.binary_search(&agent.id).is_ok())
            && (self.rule.share >= 1.0 || Random::new(self.purpose, agent.id.into()).unit() < self.rule.share)
    }
}
