//! The list of all components that a scene file stores.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use bevy_ecs::world::{EntityRef, EntityWorldMut};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::*;

macro_rules! entity_data {
    ($($key:ident: $component:ident,)*) => {
        /// An entity's authored components.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
        #[serde(default, deny_unknown_fields, expecting = "an object of components")]
        #[non_exhaustive]
        #[expect(missing_docs, reason = "each component documents itself")]
        pub struct EntityData {
            $(
                #[serde(skip_serializing_if = "Option::is_none")]
                pub $key: Option<$component>,
            )*
        }

        impl EntityData {
            $(
                #[doc = concat!("Sets `", stringify!($key), "`.")]
                #[must_use]
                pub fn $key(self, component: $component) -> Self {
                    Self { $key: Some(component), ..self }
                }
            )*

            /// The authored components of `entity`.
            pub fn of(entity: EntityRef) -> Self {
                Self { $($key: entity.get::<$component>().cloned(),)* }
            }

            /// Gives `entity` exactly these authored components. Those that it has already are not marked as changed.
            pub fn apply(self, entity: &mut EntityWorldMut) {
                $(
                    match self.$key {
                        same if same.as_ref() == entity.get::<$component>() => {}
                        Some(component) => drop(entity.insert(component)),
                        None => drop(entity.remove::<$component>()),
                    }
                )*
            }
        }

        impl Field for EntityData {
            fn check_within(&self, _: &RangeInclusive<f64>) -> Result<(), Fault> {
                $(self.$key.check().map_err(|fault| fault.under(stringify!($key)))?;)*
                self.components_fit()
            }

            fn visit_files(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
                $(self.$key.visit_files(visit);)*
            }
        }
    };
}

entity_data! {
    note: Note,
    parent: Parent,
    world: InWorld,
    hidden: Hidden,
    transform: Transform,
    camera: Camera,
    light: Light,
    mesh: Mesh,
    fracture: Fracture,
    reference: Reference,
    instances: Instances,
    shard: Shard,
}

impl EntityData {
    fn components_fit(&self) -> Result<(), Fault> {
        let has_geometry = self.mesh.is_some() || self.fracture.is_some();
        let fault = |key: &str, cause: &str| Err(Fault::new(cause).under(key));
        match self {
            Self { mesh: Some(_), fracture: Some(_), .. } => {
                fault("fracture", "a fracture makes its own slab, so this entity cannot have a `mesh` too")
            }
            Self { shard: Some(_), .. } if !has_geometry => {
                fault("shard", "a shard needs a `mesh` or a `fracture` on the same entity")
            }
            Self { shard: Some(Shard { rest: Some(_), .. }), fracture: Some(_), .. } => {
                fault("shard", "a fracture knows its own rest pose, so `rest` has no use here")
            }
            Self { instances: Some(_), light: None, reference: None, .. } if !has_geometry => {
                fault("instances", "there is nothing to copy: this needs a `mesh`, `fracture`, `light` or `reference`")
            }
            _ => Ok(()),
        }
    }
}
