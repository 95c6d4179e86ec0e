//! The best rigid transform between two poses of the same points (Horn, Hilden and Negahdaripour 1988).
//!
//! The optimum is found in Horn's quaternion form, as the leading eigenvector of a 4x4 matrix. A unit quaternion cannot
//! be a reflection, and flat point sets need no special case.

use glam::{DAffine3, DMat3, DMat4, DQuat, DVec3, DVec4};

/// The rigid transform that brings posed points closest to their rest positions.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RigidFit {
    /// A rotation and a translation.
    pub rest_from_posed: DAffine3,
    /// The root mean square of the distances that remain.
    pub residual: f64,
    /// The root mean square distance of the rest points from their centre.
    pub radius: f64,
    /// The residual that storing these points as `f32` can cause by itself.
    pub rounding: f64,
}

impl RigidFit {
    /// Whether the residual is within 1% of the radius. If not, a hologram visibly slides.
    pub fn is_rigid(&self) -> bool {
        self.residual <= 0.01 * self.radius + self.rounding
    }

    /// Fits pairs of a posed and a rest point. Pairs that are not finite are ignored.
    ///
    /// Points on a line, or all in one place, leave the rotation partly open. Of the equally good ones, this takes the
    /// one nearest to `guess`.
    pub fn between(pairs: impl Iterator<Item = (DVec3, DVec3)> + Clone, guess: DQuat) -> Self {
        let pairs = pairs.filter(|(posed, rest)| posed.is_finite() && rest.is_finite());
        let count = pairs.clone().count().max(1) as f64;
        let sums =
            pairs.clone().fold((DVec3::ZERO, DVec3::ZERO), |sums, (posed, rest)| (sums.0 + posed, sums.1 + rest));
        let (posed_center, rest_center) = (sums.0 / count, sums.1 / count);
        // Centring comes first, so that distance from the origin costs no precision.
        let centered = pairs.map(|(posed, rest)| (posed - posed_center, rest - rest_center));
        let mean_square = |squares: &mut dyn Iterator<Item = f64>| (squares.sum::<f64>() / count).sqrt();
        let radius = mean_square(&mut centered.clone().map(|(_, rest)| rest.length_squared()));
        let rounding =
            f64::from(f32::EPSILON) * (posed_center.abs().max(rest_center.abs()).max_element() + 2.0 * radius);

        let outer = |(posed, rest): (DVec3, DVec3)| DMat3::from_cols(rest * posed.x, rest * posed.y, rest * posed.z);
        let covariance = centered.clone().map(outer).fold(DMat3::ZERO, |sum, term| sum + term) / count;
        let rotation = best_rotation(covariance, guess, 0.1 * rounding * rounding + 1e-13 * radius * radius);
        let residual = mean_square(&mut centered.map(|(posed, rest)| (rotation * posed).distance_squared(rest)));
        Self {
            rest_from_posed: DAffine3::from_rotation_translation(rotation, rest_center - rotation * posed_center),
            residual,
            radius,
            rounding,
        }
    }
}

/// Eigenvalues within `tie` of the largest count as equal to it.
fn best_rotation(covariance: DMat3, guess: DQuat, tie: f64) -> DQuat {
    let [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = covariance.to_cols_array_2d();
    // In the order x, y, z, w.
    let (values, vectors) = eigen(DMat4::from_cols_array_2d(&[
        [xx - yy - zz, xy + yx, zx + xz, yz - zy],
        [xy + yx, yy - xx - zz, yz + zy, zx - xz],
        [zx + xz, yz + zy, zz - xx - yy, xy - yx],
        [yz - zy, zx - xz, xy - yx, xx + yy + zz],
    ]));
    let best = (0..4).filter(|&i| values[i] >= values.max_element() - tie).map(|i| vectors.col(i));
    let nearest: DVec4 = best.map(|vector| vector * vector.dot(guess.into())).sum();
    DQuat::from_vec4(if nearest.length() > 1e-6 {
        nearest.normalize()
    } else {
        vectors.col(values.max_position()).normalize()
    })
}

/// The eigenvalues and eigenvectors of a symmetric matrix, by Jacobi's rotations.
fn eigen(mut matrix: DMat4) -> (DVec4, DMat4) {
    // Convergence is quadratic, and a 4x4 matrix takes about five sweeps.
    const SWEEPS: usize = 10;
    let mut vectors = DMat4::IDENTITY;
    for (p, q) in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)].into_iter().cycle().take(6 * SWEEPS) {
        let (across, gap) = (matrix.col(p)[q], matrix.col(p)[p] - matrix.col(q)[q]);
        if across.abs() <= 1e-18 * gap.abs() {
            continue;
        }
        let (sin, cos) = (0.5 * (2.0 * across / gap).atan()).sin_cos();
        let mut turn = DMat4::IDENTITY;
        (turn.col_mut(p)[p], turn.col_mut(p)[q], turn.col_mut(q)[p], turn.col_mut(q)[q]) = (cos, sin, -sin, cos);
        (matrix, vectors) = (turn.transpose() * matrix * turn, vectors * turn);
    }
    (DVec4::from([0, 1, 2, 3].map(|i| matrix.col(i)[i])), vectors)
}
