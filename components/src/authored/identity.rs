//! What an entity is called, where it hangs, and whether it shows.

use bevy_ecs::component::Component;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Field;
use super::slot::opens;

/// The world of an entity that names none and inherits none.
pub const MAIN_WORLD: &str = "main";

/// The key of an entity in its scene. Entities that another one brings in are called `OWNER/NAME`.
#[derive(Component, Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EntityName(pub String);

/// The name of the entity that this one moves with.
#[derive(Component, Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Parent(pub String);

/// The world of this entity and its children. Rays and lights pass between worlds only through shards.
#[derive(Component, Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct InWorld(pub String);

/// Whether the meshes and lights of this entity and its children are left out of the picture.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Hidden(pub bool);

/// Free text for people. It changes nothing, and survives a save.
#[derive(Component, Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Note(pub String);

impl Field for Parent {
    opens!(Self(String::new()), own => Text(&mut own.0));
}

impl Field for InWorld {
    opens!(Self(MAIN_WORLD.into()), own => Text(&mut own.0));
}

impl Field for Hidden {
    opens!(Self(true), own => Flag(&mut own.0));
}

impl Field for Note {
    opens!(Self(String::new()), own => Text(&mut own.0));
}
