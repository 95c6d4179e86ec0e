//! The components and resources that a scene file stores. Their doc comments are the text of the JSON Schema.
//!
//! Each struct starts from [`Default`] and has a setter named after each field, so that it can gain fields.

#[macro_use]
pub(crate) mod field;
mod along;
mod animation;
mod camera;
mod cloth;
mod crowd;
mod entity;
mod facade;
mod face;
mod fur;
mod group;
mod hair;
mod identity;
mod input;
mod keyed;
mod kit;
mod layers;
mod light;
mod material;
mod mesh;
mod reference;
mod rig;
mod set;
mod settings;
mod shard;
#[doc(hidden)]
pub mod slot;
mod transform;
mod value;
mod variation;

pub use along::Along;
pub use animation::{Animation, Cache, Control, Layer, Pin, Posing, Resolution, RootMotion};
pub use camera::{Camera, FovAxis, Projection};
pub use cloth::{Cloth, CrowdDynamics, Pinned, Wind};
pub use crowd::{Crowd, CrowdCharacter, Detail, Level, MAX_AGENTS, Scatter};
pub use entity::EntityData;
pub use facade::{Facade, Replacing};
pub use face::{Deformer, DrivenPose, Example, Face, FaceShape, Slide};
pub use field::{Fault, Field};
pub use fur::{Dynamics, Fur, Zone};
pub use group::{Formation, Group, Obstacle};
pub use hair::{HairModel, HairType, SelfShadow};
pub use identity::{EntityName, Hidden, InWorld, MAIN_WORLD, Note, Parent};
pub use input::{ColorSpace, Input, TextureMap};
pub use keyed::{Ease, Key, Keyed};
pub use kit::{Form, FormMode, Head, Kit, Module, ModuleKind, Side};
#[doc(hidden)]
pub use layers::{EMISSION, REMAINDER};
pub use layers::{Holdout, Matte, RenderLayer};
pub use light::{Light, LightKind};
pub use material::{Material, MaterialKind, Materials};
pub use mesh::{Instances, Mesh, Primitive};
pub use reference::Reference;
pub use rig::{Harmonic, Joint, Muscle, Rig, Skinning};
pub use set::{CurveShape, Curves, Element, Instance, Scattering};
pub use settings::{Denoiser, Filter, RenderSettings, ViewTransform};
pub use shard::{Fracture, MapFrame, Shard, Split};
pub use transform::Transform;
pub use value::{Factors, Matrix, Value, Vector};
pub use variation::{Flicker, Look, Prop, Rule, Variant, Variation};
