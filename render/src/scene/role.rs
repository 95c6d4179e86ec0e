//! What sets some shapes and worlds apart: their names in mattes, holdouts, facades, and the worlds that measure shadows.

use std::sync::Arc;

use shardlight_components::authored::Matte;
use shardlight_components::data::facade::Glow;
use shardlight_components::data::layers::Label;

/// What a shape is called in mattes.
#[derive(Debug)]
pub struct Names {
    pub object: Label,
    /// That of its agents, in a crowd.
    pub kind: Option<Label>,
    /// For each slot, for a material that has no name of its own.
    pub slots: Vec<(Label, Matte)>,
}

#[derive(Clone, Debug, Default)]
pub enum Role {
    #[default]
    Plain,
    /// The camera sees nothing there.
    Holdout,
    /// The camera sees the background, under the shadows that fall on it.
    Catcher,
    /// Paths end there. With `true`, shadows dim it.
    Facade(Arc<Glow>, bool),
}

/// The numbers of the worlds that hold parts of one world.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Companions {
    /// One with only what casts shadows on catchers and facades, and one with only the rest.
    pub split: Option<[usize; 2]>,
    /// Whether it is only ever asked where its surfaces are.
    pub is_unlit: bool,
}
