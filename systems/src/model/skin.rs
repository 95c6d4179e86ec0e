//! Skinning: linear, and by dual quaternions (Kavan et al., "Skinning with Dual Quaternions", 2007).

use glam::{Affine3A, DAffine3, Mat3A, Quat, Vec3, Vec3A, Vec4};
use shardlight_components::authored::Skinning;
use shardlight_components::data::{ModelMesh, Skin, SkinWeights, TriangleMesh};

use crate::character::rotation_of;

/// A rigid motion as a dual quaternion.
struct Screw {
    real: Vec4,
    dual: Vec4,
}

/// A joint's transform as a stretch about `center`, its place in the mesh's space, and then a rigid motion.
fn split(whole: DAffine3, center: glam::DVec3) -> (Affine3A, Screw) {
    let rotation = rotation_of(&whole);
    let rigid = DAffine3::from_rotation_translation(rotation, whole.transform_point3(center) - rotation * center);
    let dual = Quat::from_vec4(rigid.translation.as_vec3().extend(0.0)) * rotation.as_quat() * 0.5;
    ((rigid.inverse() * whole).as_affine3a(), Screw { real: rotation.as_quat().into(), dual: dual.into() })
}

/// Calls `add` with each joint that holds `vertex`, and its weight.
#[inline(always)]
fn influences<T>(own: &ModelMesh, vertex: usize, joints: &[T], mut add: impl FnMut(&T, f32)) {
    for set in &own.weights {
        let SkinWeights { joints: numbers, weights } = set[vertex];
        for rank in (0..4).filter(|&rank| weights[rank] > 0.0) {
            add(&joints[usize::from(numbers[rank])], weights[rank]);
        }
    }
}

#[inline]
fn mean(own: &ModelMesh, vertex: usize, joints: &[Affine3A]) -> Affine3A {
    let (mut matrix3, mut translation, mut total) = (Mat3A::ZERO, Vec3A::ZERO, 0.0);
    influences(own, vertex, joints, |joint, weight| {
        (matrix3, translation, total) =
            (matrix3 + joint.matrix3 * weight, translation + joint.translation * weight, total + weight);
    });
    if total > 0.0 {
        Affine3A { matrix3: matrix3 / total, translation: translation / total }
    } else {
        Affine3A::IDENTITY
    }
}

#[inline]
fn screw_mean(own: &ModelMesh, vertex: usize, joints: &[Screw]) -> Affine3A {
    let (mut real, mut dual) = (Vec4::ZERO, Vec4::ZERO);
    influences(own, vertex, joints, |joint, weight| {
        // Of the two quaternions of a rotation, the nearer one takes the short way round.
        let weight = weight.copysign(joint.real.dot(real));
        (real, dual) = (real + joint.real * weight, dual + joint.dual * weight);
    });
    if real == Vec4::ZERO {
        return Affine3A::IDENTITY;
    }
    let [real, dual] = [real, dual].map(|own| Quat::from_vec4(own * real.length_recip()));
    Affine3A::from_rotation_translation(real, 2.0 * (dual * real.conjugate()).xyz())
}

/// Each vertex's `model_from_mesh`.
pub(crate) fn blends(
    own: &ModelMesh,
    skin: &Skin,
    model_from_node: impl Fn(usize) -> DAffine3,
    skinning: Skinning,
) -> Vec<Affine3A> {
    let joints =
        skin.joints.iter().map(|(node, joint_from_mesh)| (model_from_node(*node) * *joint_from_mesh, joint_from_mesh));
    let vertices = 0..own.mesh.positions.len();
    if skinning != Skinning::DualQuaternion {
        let joints: Vec<_> = joints.map(|(whole, _)| whole.as_affine3a()).collect();
        return vertices.map(|vertex| mean(own, vertex, &joints)).collect();
    }
    let center = |joint_from_mesh: &DAffine3| Some(joint_from_mesh.inverse().translation).filter(|own| own.is_finite());
    let (stretches, screws): (Vec<_>, Vec<_>) =
        joints.map(|(whole, bind)| split(whole, center(bind).unwrap_or_default())).unzip();
    if stretches.iter().all(|stretch| stretch.matrix3.abs_diff_eq(Mat3A::IDENTITY, 1e-6)) {
        return vertices.map(|vertex| screw_mean(own, vertex, &screws)).collect();
    }
    vertices.map(|vertex| screw_mean(own, vertex, &screws) * mean(own, vertex, &stretches)).collect()
}

/// The inverse transpose, but for a positive factor.
fn for_normals(Mat3A { x_axis, y_axis, z_axis }: Mat3A) -> Mat3A {
    let first = y_axis.cross(z_axis);
    Mat3A::from_cols(first, z_axis.cross(x_axis), x_axis.cross(y_axis)) * 1f32.copysign(first.dot(x_axis))
}

pub(crate) fn skinned(mesh: &TriangleMesh, blends: &[Affine3A]) -> TriangleMesh {
    let mut mesh = mesh.clone();
    mesh.positions =
        mesh.positions.iter().zip(blends).map(|(position, blend)| blend.transform_point3(*position)).collect();
    if let Some(normals) = &mut mesh.normals {
        let turned = |(normal, blend): (&Vec3, &Affine3A)| {
            Vec3::from((for_normals(blend.matrix3) * Vec3A::from(*normal)).normalize_or_zero())
        };
        normals.values = normals.values.iter().zip(blends).map(turned).collect();
    }
    if let Some(tangents) = &mut mesh.tangents {
        let turned = tangents
            .values
            .iter()
            .zip(blends)
            .map(|(own, blend)| blend.transform_vector3(own.truncate()).extend(own.w));
        tangents.values = turned.collect();
    }
    mesh
}
