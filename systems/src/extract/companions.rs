//! The worlds that serve another: one in which a facade gives the light, and two that shadows are measured in.

use bevy_ecs::prelude::*;
use shardlight_render::{Companions, Node};

use super::change_shapes;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shown {
    Always,
    /// A set, until a path has left anything else.
    ToCamera,
    /// Its facade, from then on.
    InLighting,
}

/// One entity in its world.
#[derive(Clone)]
pub(crate) struct Top {
    pub entity: Entity,
    pub node: Node,
    /// What casts its shadows on catchers and facades, if not itself.
    pub shadow: Option<Node>,
    pub shown: Shown,
    /// Whether its shadows are in the plate or the facade already.
    pub is_backdrop: bool,
    pub takes_shadows: bool,
}

impl Top {
    pub fn new(entity: Entity, node: Node) -> Self {
        Self { entity, node, shadow: None, shown: Shown::Always, is_backdrop: false, takes_shadows: false }
    }
}

/// `worlds`, and after them their companions.
pub(super) fn with_companions(mut worlds: Vec<Vec<Top>>) -> (Vec<Vec<Node>>, Vec<Companions>) {
    for number in 0..worlds.len() {
        let (lit_in, tops) = (Some(worlds.len()), &mut worlds[number]);
        if tops.iter().all(|own| own.shown != Shown::InLighting) {
            continue;
        }
        for own in tops.iter_mut().filter(|own| own.shown == Shown::Always) {
            change_shapes(std::slice::from_mut(&mut own.node), &|shape| shape.lit_in = lit_in);
        }
        let lit = tops.iter().filter(|own| own.shown != Shown::ToCamera).cloned().collect();
        tops.retain(|own| own.shown != Shown::InLighting);
        worlds.push(lit);
    }
    let (mut companions, mut parts) = (vec![Companions::default(); worlds.len()], Vec::new());
    for (tops, own) in worlds.iter().zip(&mut companions).filter(|(tops, _)| tops.iter().any(|own| own.takes_shadows)) {
        own.split = Some([0, 1].map(|part| worlds.len() + parts.len() + part));
        let part = |is_backdrop: bool| tops.iter().filter(move |own| own.is_backdrop == is_backdrop);
        parts.push(part(false).map(|own| own.shadow.as_ref().unwrap_or(&own.node).clone()).collect());
        parts.push(part(true).map(|own| own.node.clone()).collect());
    }
    companions.resize(worlds.len() + parts.len(), Companions { split: None, is_unlit: true });
    (worlds.into_iter().map(|tops| tops.into_iter().map(|own| own.node).collect()).chain(parts).collect(), companions)
}
