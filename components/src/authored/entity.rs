//! The list of all components that a scene file stores.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use bevy_ecs::world::{EntityRef, EntityWorldMut};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::slot::{About, Meaning, Record, Slot, opens};
use super::*;

macro_rules! entity_data {
    ($($key:ident: $component:ident $(means $meaning:ident)?, $doc:literal;)*) => {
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

        impl Record for EntityData {
            fn members(&mut self) -> Vec<(About<'static>, Slot<'_>)> {
                let about = |key, doc, meaning| About { key, doc, range: field::ANY, meaning };
                vec![$((about(stringify!($key), $doc, [$(Meaning::$meaning,)? Meaning::Plain][0]), self.$key.slot())),*]
            }

            fn reset(&mut self, key: &str) {
                $(self.$key.take_if(|_| key == stringify!($key));)*
            }
        }

        impl Field for EntityData {
            opens!(Self::default(), record => Record(record));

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
    note: Note, "Free text for people.";
    parent: Parent means Entity, "The entity that this one moves with.";
    world: InWorld means World, "The world of this entity and its children.";
    hidden: Hidden, "Leaves it and its children out of the picture.";
    transform: Transform, "Where it stands in its parent.";
    camera: Camera, "A view of its world.";
    light: Light, "A light in its world.";
    mesh: Mesh, "A model file, or a simple solid.";
    curves: Curves, "Hair, grass or roots.";
    fur: Fur, "Hairs or feathers on a skin.";
    cloth: Cloth, "A cape, a flag or a curtain.";
    wind: Wind, "Moves fur and cloth.";
    kit: Kit, "A creature from modules.";
    rig: Rig, "Joints, binding, muscles and jiggle.";
    face: Face, "Shapes, driven poses, deformers and skin slide.";
    animation: Animation, "Clips, blended and retargeted.";
    pose: Posing, "Controls and pins.";
    cache: Cache, "Published animation.";
    crowd: Crowd, "Many agents with variations.";
    element: Element, "A part of a set in the layout of the Moana Island Scene.";
    instance: Instance, "One instance of a scatter or an element, on its own.";
    fracture: Fracture, "A slab that is broken into pieces.";
    reference: Reference, "Another scene, pulled in under this entity.";
    instances: Instances, "Copies of its mesh, curves, fracture, light or reference.";
    scatter: Scattering, "Copies of its mesh, curves, light or reference over a surface.";
    shard: Shard, "Makes its mesh or fracture a window onto a target.";
    holdout: Holdout, "Cuts it out of the picture, or has it catch shadows.";
    facade: Facade, "A set that is baked into one glowing mesh.";
}

impl EntityData {
    fn components_fit(&self) -> Result<(), Fault> {
        let has_geometry = self.mesh.is_some() || self.fracture.is_some();
        let fault = |key: &str, cause: &str| Err(Fault::new(cause).under(key));
        let has_body = self.mesh.is_some() || self.kit.is_some();
        let of_character = [
            ("rig", self.rig.is_some()),
            ("face", self.face.is_some()),
            ("animation", self.animation.is_some()),
            ("pose", self.pose.is_some()),
        ];
        if let Some((key, _)) = of_character.into_iter().find(|(_, is_there)| *is_there && !has_body) {
            return fault(key, "this needs a `mesh` or a `kit` on the same entity");
        }
        self.fur.iter().try_for_each(|own| own.check_place(false)).map_err(|own| own.under("fur"))?;
        let has_content = has_body
            || self.fur.is_some()
            || self.cloth.is_some()
            || has_geometry
            || self.light.is_some()
            || self.reference.is_some()
            || self.cache.is_some()
            || self.curves.is_some()
            || self.element.is_some();
        match self {
            Self { fur: Some(_), .. } if self.scatter.is_some() || self.kit.is_some() || self.cloth.is_some() => {
                fault("fur", "fur needs an entity without a `scatter`, `kit` or `cloth`")
            }
            Self { fur: Some(Fur { material: Some(_), .. }), mesh: Some(_), .. } => {
                Err(Fault::new("feathers take the material of their `mesh`").under("material").under("fur"))
            }
            Self { facade: Some(_), .. } if has_content || self.crowd.is_some() || self.holdout.is_some() => {
                fault("facade", "a facade needs an entity of its own")
            }
            Self { scatter: Some(_), .. }
                if self.instances.is_some() || self.crowd.is_some() || self.shard.is_some() =>
            {
                fault("scatter", "this cannot go with `instances`, `crowd` or `shard`")
            }
            Self { element: Some(_), .. }
                if has_body || has_geometry || self.cache.is_some() || self.scatter.is_some() =>
            {
                fault("element", "an element needs an entity without a `mesh`, `kit`, `fracture`, `cache` or `scatter`")
            }
            Self { scatter: Some(_), .. } if !has_content => {
                fault("scatter", "there is nothing to scatter: this needs a `mesh`, `curves`, `light` or `reference`")
            }
            Self { mesh: Some(Mesh { subdivision: 1.., .. }), shard: Some(Shard { split, .. }), .. }
                if *split != Split::None =>
            {
                fault("mesh", "a mesh that is split into shards cannot be subdivided")
            }
            Self { crowd: Some(_), .. }
                if has_body || has_geometry || self.cache.is_some() || self.instances.is_some() =>
            {
                fault("crowd", "a crowd needs an entity without a `mesh`, `kit`, `fracture`, `cache` or `instances`")
            }
            Self { kit: Some(_), rig: Some(Rig { skeleton: Some(_), .. }), .. } => {
                fault("rig", "a kit makes its own skeleton, so `skeleton` has no use here")
            }
            Self { cache: Some(Cache { show: Resolution::Live, .. }), .. } if !has_body => {
                fault("cache", "without a `mesh` or a `kit` nothing is live, so `show` must be `low` or `high`")
            }
            _ if (self.kit.is_some() || self.cache.is_some()) && (self.shard.is_some() || self.fracture.is_some()) => {
                fault(if self.kit.is_some() { "kit" } else { "cache" }, "a shard or a fracture cannot have this")
            }
            Self { mesh: Some(_), fracture: Some(_), .. } => {
                fault("fracture", "a fracture makes its own slab, so this entity cannot have a `mesh` too")
            }
            Self { shard: Some(_), .. } if !has_geometry => {
                fault("shard", "a shard needs a `mesh` or a `fracture` on the same entity")
            }
            Self { shard: Some(Shard { rest: Some(_), .. }), fracture: Some(_), .. } => {
                fault("shard", "a fracture knows its own rest pose, so `rest` has no use here")
            }
            Self { instances: Some(_), .. } if !has_content => {
                fault("instances", "there is nothing to copy: this needs a `mesh`, `fracture`, `light` or `reference`")
            }
            _ => Ok(()),
        }
    }
}
