//! The characters of a crowd, each as the pieces that its agents may have.

use bevy_ecs::prelude::*;
use shardlight_components::authored::{CrowdCharacter, Look, Prop};
use shardlight_components::data::Bounds;

use super::Display;
use super::geometry::Geometry;
use super::ground::Ground;
use super::motion::Source;
use crate::Same;
use crate::character::Performer;

/// The index of a variation, and that of one of its options.
pub(super) type Choice = (usize, u16);

#[derive(Clone, PartialEq)]
pub(super) struct Piece {
    /// A prop that is only a light has none.
    pub geometry: Option<Same<Geometry>>,
    /// With the keys that lead to it from its character, and its joint's node.
    pub prop: Option<(Prop, Vec<String>, Option<usize>)>,
    /// An agent has it if it has one of the first, or those are none, and has none of the second.
    pub shown_by: Vec<Choice>,
    pub hidden_by: Vec<Choice>,
}

impl Piece {
    pub fn plain(geometry: Same<Geometry>) -> Self {
        Self { geometry: Some(geometry), prop: None, shown_by: Vec::new(), hidden_by: Vec::new() }
    }

    pub fn goes_with(&self, choices: &[u16]) -> bool {
        let has_any = |all: &[Choice]| all.iter().any(|(variation, option)| choices[*variation] == *option);
        (self.shown_by.is_empty() || has_any(&self.shown_by)) && !has_any(&self.hidden_by)
    }
}

/// One character of a crowd.
#[derive(Clone, PartialEq)]
pub(super) struct Player {
    pub performer: Performer,
    pub pieces: Vec<Piece>,
    /// Around its model as that rests.
    pub extent: Same<Bounds>,
    /// The materials that its entity has chosen.
    pub look: Look,
}

/// A crowd with all its files.
#[derive(Component, Clone, PartialEq)]
pub(super) struct Troupe {
    pub source: Source,
    pub ground: Option<Same<Ground>>,
    /// One for each character, in order.
    pub players: Vec<Player>,
    pub display: Display,
}

/// Each prop of `character`, with the keys that lead to it and the option that gives it.
pub(super) fn props(character: &CrowdCharacter) -> impl Iterator<Item = (&Prop, Vec<&str>, Option<Choice>)> {
    let chosen = character.variations.iter().enumerate().flat_map(|(variation, (name, own))| {
        (0..).zip(&own.options).flat_map(move |(option, (label, own))| {
            let keys = ["variations", name, "options", label, "props"];
            own.props.iter().map(move |(name, prop)| (prop, [&keys[..], &[name]].concat(), Some((variation, option))))
        })
    });
    character.props.iter().map(|(name, prop)| (prop, vec!["props", name], None)).chain(chosen)
}
