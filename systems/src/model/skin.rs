//! Skinning: linear, and by dual quaternions (Kavan et al., "Skinning with Dual Quaternions", 2007).

use glam::{Affine3A, DAffine3, Mat3A, Quat, Vec3, Vec3A};
use shardlight_components::authored::Skinning;
use shardlight_components::data::{ModelMesh, Skin, TriangleMesh};

/// A joint's transform as a stretch about the joint, and then a rigid motion.
struct Split {
    stretch: Affine3A,
    real: Quat,
    dual: Quat,
}

impl Split {
    /// `center` is the joint's place in the mesh's space.
    fn new(whole: DAffine3, center: glam::DVec3) -> Self {
        let rotation =
            Some(whole.to_scale_rotation_translation().1.normalize()).filter(|own| own.is_finite()).unwrap_or_default();
        let rigid = DAffine3::from_rotation_translation(rotation, whole.transform_point3(center) - rotation * center);
        let real = rotation.as_quat();
        let dual = Quat::from_vec4(rigid.translation.as_vec3().extend(0.0)) * real * 0.5;
        Self { stretch: (rigid.inverse() * whole).as_affine3a(), real, dual }
    }
}

fn mean(weighted: impl Iterator<Item = (Affine3A, f32)>) -> Affine3A {
    let (mut sum, mut total) = (Affine3A::ZERO, 0.0);
    for (Affine3A { matrix3, translation }, weight) in weighted {
        (sum.matrix3, sum.translation, total) =
            (sum.matrix3 + matrix3 * weight, sum.translation + translation * weight, total + weight);
    }
    if total > 0.0 {
        Affine3A { matrix3: sum.matrix3 / total, translation: sum.translation / total }
    } else {
        Affine3A::IDENTITY
    }
}

fn screw_mean<'a>(weighted: impl Iterator<Item = (&'a Split, f32)> + Clone) -> Affine3A {
    let Some((heaviest, _)) = weighted.clone().max_by(|a, b| a.1.total_cmp(&b.1)) else { return Affine3A::IDENTITY };
    let (mut real, mut dual) = (Quat::IDENTITY * 0.0, Quat::IDENTITY * 0.0);
    for (joint, weight) in weighted.clone() {
        // Of the two quaternions of a rotation, the nearer one takes the short way round.
        let weight = weight.copysign(joint.real.dot(heaviest.real));
        (real, dual) = (real + joint.real * weight, dual + joint.dual * weight);
    }
    let (real, dual) = (real / real.length(), dual / real.length());
    let rigid = Affine3A::from_rotation_translation(real, 2.0 * (dual * real.conjugate()).xyz());
    rigid * mean(weighted.map(|(joint, weight)| (joint.stretch, weight)))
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
    let influences = |vertex: usize| {
        let all = own.weights.iter().flat_map(move |set| set[vertex].joints.into_iter().zip(set[vertex].weights));
        all.filter(|(_, weight)| *weight > 0.0).map(|(joint, weight)| (usize::from(joint), weight))
    };
    let vertices = 0..own.mesh.positions.len();
    if skinning == Skinning::DualQuaternion {
        let center =
            |joint_from_mesh: &DAffine3| Some(joint_from_mesh.inverse().translation).filter(|own| own.is_finite());
        let joints: Vec<_> = joints.map(|(whole, bind)| Split::new(whole, center(bind).unwrap_or_default())).collect();
        return vertices
            .map(|vertex| screw_mean(influences(vertex).map(|(joint, weight)| (&joints[joint], weight))))
            .collect();
    }
    let joints: Vec<_> = joints.map(|(whole, _)| whole.as_affine3a()).collect();
    vertices.map(|vertex| mean(influences(vertex).map(|(joint, weight)| (joints[joint], weight)))).collect()
}

/// The inverse transpose, but for a positive factor.
fn for_normals(Mat3A { x_axis, y_axis, z_axis }: Mat3A) -> Mat3A {
    let first = y_axis.cross(z_axis);
    Mat3A::from_cols(first, z_axis.cross(x_axis), x_axis.cross(y_axis)) * 1f32.copysign(first.dot(x_axis))
}

pub(super) fn skinned(mesh: &TriangleMesh, blends: &[Affine3A]) -> TriangleMesh {
    let mut mesh = mesh.clone();
    mesh.positions =
        mesh.positions.iter().zip(blends).map(|(position, blend)| blend.transform_point3(*position)).collect();
    if let Some(normals) = &mut mesh.normals {
        let turned = |(normal, blend): (&Vec3, &Affine3A)| {
            (for_normals(blend.matrix3) * Vec3A::from(*normal)).normalize_or_zero().into()
        };
        normals.values = normals.values.iter().zip(blends).map(turned).collect::<Vec<Vec3>>().into();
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
