//! Where an entity stands in its parent.

use bevy_ecs::component::Component;
use glam::DAffine3;

use super::{Factors, Fault, Keyed, Matrix, Vector};

authored! {
    /// Scales, then rotates, then translates; or applies a matrix.
    #[derive(Component)]
    pub struct Transform {
        /// The position in the parent.
        translate: Keyed<Vector> = [0.0; 3].into();
        /// Degrees about the parent's X, then Y, then Z axis.
        rotate: Keyed<Vector> = [0.0; 3].into(), means Degrees;
        /// One factor, or one for each axis.
        scale: Keyed<Factors> = [1.0; 3].into();
        /// 16 numbers, column by column, in place of the other three fields.
        matrix: Option<Keyed<Matrix>> = None;
    }
    together = one_form;
    applies = is_of_its_form;
}

fn is_of_its_form(transform: &Transform, key: &str) -> bool {
    key == "matrix" || transform.matrix.is_none()
}

fn one_form(transform: &Transform) -> Result<(), Fault> {
    if transform.matrix.is_some() && transform.clone().matrix(None) != Transform::default() {
        return Err(Fault::new("give `matrix`, or `translate`, `rotate` and `scale`, but not both").under("matrix"));
    }
    Ok(())
}

impl Transform {
    /// The transform at `frame`.
    pub fn parent_from_entity(&self, frame: f64) -> DAffine3 {
        if let Some(matrix) = &self.matrix {
            return matrix.at(frame).affine();
        }
        DAffine3::from_scale_rotation_translation(
            self.scale.at(frame).0.into(),
            self.rotate.at(frame).rotation(),
            self.translate.at(frame).get(),
        )
    }
}
