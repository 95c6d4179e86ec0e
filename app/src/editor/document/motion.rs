//! What a move, a turn or a scaling in the world does to an entity's transform.

use glam::{DAffine3, DMat3, DQuat, DVec3, EulerRot};
use shardlight_components::authored::slot::Track;
use shardlight_components::authored::{Matrix, Transform};

/// A change in world space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motion {
    Move(DVec3),
    /// By `angle` radians about a unit `axis`.
    Turn {
        pivot: DVec3,
        axis: DVec3,
        angle: f64,
    },
    /// By `factors` along the columns of the rotation `axes`.
    Scale {
        pivot: DVec3,
        axes: DMat3,
        factors: DVec3,
    },
}

impl Motion {
    fn after_from_before(self) -> DAffine3 {
        let about = |pivot: DVec3, linear: DMat3| DAffine3::from_mat3_translation(linear, pivot - linear * pivot);
        match self {
            Self::Move(offset) => DAffine3::from_translation(offset),
            Self::Turn { pivot, axis, angle } => about(pivot, DMat3::from_axis_angle(axis, angle)),
            Self::Scale { pivot, axes, factors } => {
                about(pivot, axes * DMat3::from_diagonal(factors) * axes.transpose())
            }
        }
    }

    /// `start` after the motion. Values that have keys get one at `frame`. Of the angles that give the same rotation,
    /// this takes those nearest to the ones of `latest`, so that a drag can wind up several turns.
    pub fn apply(self, start: &Transform, latest: &Transform, frame: f64, world_from_parent: DAffine3) -> Transform {
        let (before, mut transform) = (start.parent_from_entity(frame), start.clone());
        let in_parent = world_from_parent.inverse() * self.after_from_before() * world_from_parent;
        let after = in_parent * before;
        if !after.is_finite() {
            return transform;
        }
        if let Some(matrix) = &mut transform.matrix {
            set(matrix, frame, &Matrix::from(after).0);
            return transform;
        }
        set(&mut transform.translate, frame, &after.translation.to_array());
        let rotation = start.rotate.at(frame).rotation();
        match self {
            Self::Move(_) => {}
            Self::Turn { axis, angle, .. } => {
                let linear = world_from_parent.matrix3;
                let axis = (linear.inverse() * axis).normalize() * linear.determinant().signum();
                let turned = DQuat::from_axis_angle(axis, angle) * rotation;
                // Where one angle alone changes, it changes by the whole amount, even if that is typed in one go.
                let summed = start.rotate.at(frame).get() + axis * angle.to_degrees();
                let angles = Some(degrees_near(turned, summed)).filter(|angles| angles.distance(summed) < 1e-4);
                let angles = angles.unwrap_or_else(|| degrees_near(turned, latest.rotate.at(frame).get()));
                set(&mut transform.rotate, frame, &angles.to_array());
            }
            Self::Scale { .. } => {
                let along = DVec3::AXES.map(|own| (rotation * own).dot(in_parent.matrix3 * (rotation * own)));
                let scale = DVec3::from(start.scale.at(frame).0) * DVec3::from(along);
                set(&mut transform.scale, frame, &scale.to_array());
            }
        }
        transform
    }
}

/// Sets the numbers that have changed by more than rounding, to as many digits as are worth saving.
pub fn set(track: &mut dyn Track, frame: f64, numbers: &[f64]) {
    let old = track.numbers_at(frame);
    let largest = numbers.iter().fold(0.0, |largest: f64, number| largest.max(number.abs()));
    let digits = 10f64.powi((5 - largest.max(1e-4).log10().ceil() as i32).max(5));
    let tidy = |(old, new): (&f64, &f64)| {
        if (old - new).abs() * digits < 0.5 { *old } else { (new * digits).round() / digits + 0.0 }
    };
    let new: Vec<_> = old.iter().zip(numbers).map(tidy).collect();
    if new != old {
        track.set_numbers(frame, &new);
    }
}

/// The angles about X, Y and Z that give `rotation`, and lie nearest to `near`.
fn degrees_near(rotation: DQuat, near: DVec3) -> DVec3 {
    let (z, y, x) = rotation.to_euler(EulerRot::ZYX);
    let plain = DVec3::new(x, y, z).map(f64::to_degrees);
    let other = DVec3::new(plain.x + 180.0, 180.0 - plain.y, plain.z + 180.0);
    let [plain, other] = [plain, other].map(|angles| angles + ((near - angles) / 360.0).round() * 360.0);
    if plain.distance(near) <= other.distance(near) { plain } else { other }
}

/// A transform without keys that equals `affine`: as a matrix only if it shears.
pub fn transform_of(affine: DAffine3) -> Transform {
    let (scale, rotation, translation) = affine.to_scale_rotation_translation();
    let (again, mut transform) =
        (DAffine3::from_scale_rotation_translation(scale, rotation.normalize(), translation), Transform::default());
    if !again.matrix3.abs_diff_eq(affine.matrix3, 1e-6 * scale.abs().max_element()) {
        return transform.matrix(Some(Matrix::from(affine).into()));
    }
    set(&mut transform.translate, 0.0, &translation.to_array());
    set(&mut transform.rotate, 0.0, &degrees_near(rotation.normalize(), DVec3::ZERO).to_array());
    set(&mut transform.scale, 0.0, &scale.to_array());
    transform
}

pub fn has_keys(transform: &Transform) -> bool {
    let Transform { translate, rotate, scale, matrix, .. } = transform;
    let tracks = [translate as &dyn Track, rotate, scale];
    tracks.into_iter().chain(matrix.iter().map(|matrix| matrix as &dyn Track)).any(|track| !track.keys().is_empty())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn vector(reach: f64) -> impl Strategy<Value = DVec3> {
        prop::array::uniform3(-reach..reach).prop_map(DVec3::from)
    }

    fn transform() -> impl Strategy<Value = Transform> {
        (vector(5.0), vector(180.0), 0.5..2.0).prop_map(|(translate, rotate, scale)| {
            Transform::default().translate(translate.to_array()).rotate(rotate.to_array()).scale([scale; 3])
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_motion_moves_the_entity_as_it_moves_the_world(
            parent in transform(), own in transform(), pivot in vector(3.0), other in vector(1.0), angle in -6.0..6.0,
        ) {
            let (world_from_parent, axis) = (parent.parent_from_entity(1.0), other.normalize_or(DVec3::X));
            let before = world_from_parent * own.parent_from_entity(1.0);
            let axes = DMat3::from_quat(before.to_scale_rotation_translation().1);
            let as_matrix = Transform::default().matrix(Some(Matrix::from(own.parent_from_entity(1.0)).into()));
            let scale = Motion::Scale { pivot, axes, factors: other + 1.5 };
            for motion in [Motion::Move(pivot), Motion::Turn { pivot, axis, angle }, scale] {
                for start in [&own, &as_matrix] {
                    let after = world_from_parent * motion.apply(start, start, 1.0, world_from_parent).parent_from_entity(1.0);
                    prop_assert!(after.abs_diff_eq(motion.after_from_before() * before, 1e-4), "{motion:?}");
                }
            }
        }

        #[test]
        fn any_affine_becomes_an_equal_transform(first in transform(), second in transform(), stretch in vector(2.0)) {
            let stretch = DAffine3::from_scale(stretch.map(|factor| factor + 0.1f64.copysign(factor)));
            for affine in [first.parent_from_entity(1.0) * stretch, stretch * second.parent_from_entity(1.0)] {
                prop_assert!(transform_of(affine).parent_from_entity(1.0).abs_diff_eq(affine, 1e-4));
            }
        }
    }

    #[test]
    fn a_drag_winds_past_a_full_turn() {
        let (start, mut latest) = (Transform::default(), Transform::default());
        for degrees in (0..=450).step_by(10) {
            let turn = Motion::Turn { pivot: DVec3::ZERO, axis: DVec3::Y, angle: f64::from(degrees + 1).to_radians() };
            latest = turn.apply(&start, &latest, 1.0, DAffine3::IDENTITY);
        }
        assert_eq!(latest, Transform::default().rotate([0.0, 451.0, 0.0]));
        let typed = Motion::Turn { pivot: DVec3::ZERO, axis: DVec3::Y, angle: std::f64::consts::TAU };
        assert_eq!(
            typed.apply(&start, &start, 1.0, DAffine3::IDENTITY),
            Transform::default().rotate([0.0, 360.0, 0.0])
        );
    }
}
