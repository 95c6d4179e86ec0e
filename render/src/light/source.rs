//! Whose light a path has found, so that it goes to the right layer.

use shardlight_components::data::facade::Glow;

use super::{Lights, Local};
use crate::scene::{Object, Role};

#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    /// By its id.
    Group(u32),
    /// A triangle and a point on it, where all groups are mixed.
    Facade(&'a Glow, Spot),
}

/// A triangle, and the weights of its second and third corner.
pub(crate) type Spot = (usize, [f32; 2]);

impl<'a> Source<'a> {
    #[inline]
    pub fn on(object: &'a Object, spot: Spot) -> Self {
        match &object.shape.role {
            Role::Facade(glow, _) => Self::Facade(glow, spot),
            _ => Self::Group(object.surface(spot.0).group.as_ref().map_or(Glow::EMISSION, |own| own.id)),
        }
    }
}

impl Lights {
    /// That of the light which a sample names. `spot` counts only on a mesh.
    pub fn source(&self, light: u32, spot: Spot) -> Source<'_> {
        match (light as usize).checked_sub(self.distant.len()).and_then(|index| self.local.get(index)) {
            Some(Local::Mesh(mesh)) => Source::on(&mesh.object, spot),
            _ => Source::Group(self.groups.get(light as usize).copied().unwrap_or(Glow::REMAINDER)),
        }
    }
}
