//! What deforms a skin after its joints and muscles: shapes, deformers and skin slide, and the poses that drive shapes.

use std::path::PathBuf;

use bevy_ecs::component::Component;
use indexmap::IndexMap;

use super::{Fault, Vector};

/// The time to solve grows with the cube of this.
const MAX_EXAMPLES: usize = 500;

authored! {
    /// A change to the skin, which the control of its name turns up: a sculpted file, or a soft push.
    pub struct FaceShape {
        /// A model with the mesh's vertices in the same order, in place of the other fields.
        file: Option<PathBuf> = None, means Model;
        /// The joint that `at` is measured from. The default is the origin.
        joint: Option<String> = None, means Joint;
        /// The middle of the push, in the rest pose.
        at: Vector = Vector([0.0; 3]);
        /// The distance at which it fades to nothing.
        radius: f64 = 0.05, within 1e-6, 1e6;
        /// How far the middle moves.
        push: Vector = Vector([0.0; 3]);
        /// Whether the other side moves likewise.
        mirror: bool = false;
    }
    applies = fits_source;
}

fn fits_source(shape: &FaceShape, key: &str) -> bool {
    key == "file" || shape.file.is_none()
}

authored! {
    /// What the shapes should be at one setting of a driven pose's inputs.
    pub struct Example {
        /// The value of each input. Those that are left out are 0.
        inputs: IndexMap<String, f64> = IndexMap::new(), within -1e3, 1e3;
        /// The value of each shape. Those that are left out are 0.
        shapes: IndexMap<String, f64> = IndexMap::new(), within -1e3, 1e3;
    }
}

authored! {
    /// Drives many shapes from a few controls, which are the inputs that its examples name.
    pub struct DrivenPose {
        /// The result is exact at each, and smooth between. Unless one says otherwise, no input gives no shape.
        examples: IndexMap<String, Example> = IndexMap::new();
    }
    together = examples_differ;
}

fn examples_differ(DrivenPose { examples }: &DrivenPose) -> Result<(), Fault> {
    if examples.len() > MAX_EXAMPLES {
        return Err(Fault::new(format!("the limit is {MAX_EXAMPLES} examples")).under("examples"));
    }
    for (index, (name, own)) in examples.iter().enumerate() {
        let is_same = |other: &Example| {
            let value = |example: &Example, input| example.inputs.get(input).copied().unwrap_or(0.0);
            own.inputs
                .keys()
                .chain(other.inputs.keys())
                .all(|input| (value(own, input) - value(other, input)).abs() < 1e-4)
        };
        if let Some((other, _)) = examples.iter().take(index).find(|(_, other)| is_same(other)) {
            return Err(Fault::new(format!("it has the same inputs as `{other}`")).under(name).under("examples"));
        }
    }
    Ok(())
}

authored! {
    /// A soft handle on the skin, which the control of its name moves and turns.
    pub struct Deformer {
        /// The joint that it rides on. The default is the origin.
        joint: Option<String> = None, means Joint;
        /// Its place from that joint, in the rest pose.
        at: Vector = Vector([0.0; 3]);
        /// The distance at which its hold fades to nothing.
        radius: f64 = 0.05, within 1e-6, 1e6;
    }
}

authored! {
    /// A muscle just under the skin. It spreads the pull on its two ends over the skin between, along the surface.
    pub struct Slide {
        /// The joint that its ends are measured from. The default is the origin.
        joint: Option<String> = None, means Joint;
        /// One end, in the rest pose.
        start: Vector = Vector([0.0; 3]);
        /// The other end.
        end: Vector = Vector([0.0, 0.1, 0.0]);
        /// The distance at which its hold fades to nothing.
        radius: f64 = 0.05, within 1e-6, 1e6;
        /// How much the skin slides.
        amount: f64 = 0.5, within 0.0, 1.0;
        /// Whether it has a twin on the other side.
        mirror: bool = false;
    }
}

authored! {
    /// Layers on a character's skin. After the rig's muscles come shapes, then deformers, then slides.
    #[derive(Component)]
    pub struct Face {
        /// Shapes, by name, beside the model's own morph targets.
        shapes: IndexMap<String, FaceShape> = IndexMap::new();
        /// Driven poses, by name.
        driven: IndexMap<String, DrivenPose> = IndexMap::new();
        /// Deformers, by name. Each works on the result of those before it.
        deformers: IndexMap<String, Deformer> = IndexMap::new();
        /// Skin slide, by name.
        slides: IndexMap<String, Slide> = IndexMap::new();
    }
}
