//! What deforms one skin after its joints have, in the order of the paper: muscles, shapes, deformers and skin slide.

use std::sync::Arc;

use glam::{Affine3A, DVec3, Quat, Vec3};
use shardlight_components::authored::{Face, Slide};
use shardlight_components::data::{ModelMesh, Skin, TriangleMesh};

use super::Misfit;
use super::muscle::Spindle;
use super::perform::Acting;
use super::skeleton::{Skeleton, smooth};

/// Vertices, each with what applies to it.
type Sparse<T> = Vec<(u32, T)>;

struct Sliding {
    joint: Option<usize>,
    /// The vertices nearest to its ends.
    ends: [u32; 2],
    /// How far along it each vertex lies, how much that slides, and its normal in the rest pose.
    holds: Sparse<(f32, f32, Vec3)>,
}

/// The layers of one mesh. The `usize` of each is the number of its control.
#[derive(Default)]
pub(crate) struct Flesh {
    /// The vertices in the model's rest pose.
    rest: Vec<Vec3>,
    muscles: Vec<Sparse<f32>>,
    /// Offsets in the mesh's own space.
    shapes: Vec<(usize, Sparse<Vec3>)>,
    /// The radius of each, and the vertices that can come within it.
    deformers: Vec<(usize, f32, Vec<u32>)>,
    slides: Vec<Sliding>,
    /// The vertices whose normals the layers can turn, and the triangles around those.
    region: (Vec<u32>, Vec<[u32; 3]>),
}

/// A skinned mesh in its rest pose.
pub(crate) struct Resting<'a> {
    pub own: &'a ModelMesh,
    pub skin: &'a Skin,
    /// Each vertex's `model_from_mesh`.
    pub blends: Vec<Affine3A>,
}

fn bell(distance: f32, radius: f64) -> f32 {
    smooth(1.0 - f64::from(distance) / radius) as f32
}

/// 1, and then -1 for a twin.
fn sides(mirror: bool) -> impl Iterator<Item = DVec3> {
    [DVec3::ONE, DVec3::new(-1.0, 1.0, 1.0)].into_iter().take(1 + usize::from(mirror))
}

/// The joint that a face's layer names, and where that rests.
pub(crate) fn anchor(
    skeleton: &Skeleton,
    joint: &Option<String>,
    keys: [&str; 2],
) -> Result<(Option<usize>, DVec3), Misfit> {
    let joint = joint.as_ref().map(|name| skeleton.joint(name, &["face", keys[0], keys[1], "joint"])).transpose()?;
    Ok((joint, joint.map_or(DVec3::ZERO, |joint| skeleton.rest_place(joint))))
}

/// The sum of the normals of the triangles around each vertex, by their areas.
fn area_normals(triangles: &[[u32; 3]], positions: &[Vec3]) -> Vec<Vec3> {
    let mut sums = vec![Vec3::ZERO; positions.len()];
    for triangle in triangles {
        let [a, b, c] = triangle.map(|vertex| positions[vertex as usize]);
        triangle.iter().for_each(|&vertex| sums[vertex as usize] += (b - a).cross(c - a));
    }
    sums
}

impl Flesh {
    /// `control` finds one by its name, and `sculpted` gives the offsets of this mesh's vertices in a shape's file.
    pub fn new(
        Resting { own, skin, blends }: &Resting,
        skeleton: &Skeleton,
        (muscles, face): (&[Spindle], &Face),
        control: impl Fn(&str) -> usize,
        sculpted: impl Fn(&str) -> Option<Vec<Vec3>>,
    ) -> Result<Self, Misfit> {
        let rest: Vec<_> =
            own.mesh.positions.iter().zip(blends).map(|(point, blend)| blend.transform_point3(*point)).collect();
        let vertices = || (0u32..).zip(rest.iter().copied());
        let weight_of = |vertex: u32, node: usize| {
            let influences = own
                .weights
                .iter()
                .flat_map(|set| set[vertex as usize].joints.into_iter().zip(set[vertex as usize].weights));
            influences
                .filter(|(joint, weight)| *weight > 0.0 && skin.joints[usize::from(*joint)].0 == node)
                .map(|own| own.1)
                .sum()
        };
        let holds = |muscle: &Spindle| {
            let each = vertices().map(|(vertex, point)| (vertex, muscle.hold(point, |node| weight_of(vertex, node))));
            each.filter(|(_, hold)| *hold > 0.0).collect()
        };
        let mut flesh = Self { muscles: muscles.iter().map(holds).collect(), ..Self::default() };
        for (name, shape) in &face.shapes {
            let center = anchor(skeleton, &shape.joint, ["shapes", name])?.1 + shape.at.get();
            let push = |point: Vec3| {
                let each = sides(shape.mirror).map(|side| {
                    (shape.push.get() * side).as_vec3() * bell(point.distance((center * side).as_vec3()), shape.radius)
                });
                each.sum()
            };
            let offsets = if shape.file.is_some() {
                sculpted(name).unwrap_or_default()
            } else {
                rest.iter().copied().map(push).collect()
            };
            let moved = (0u32..).zip(offsets).filter(|(_, offset)| *offset != Vec3::ZERO);
            let in_mesh = moved.map(|(vertex, offset)| (vertex, blends[vertex as usize].matrix3.inverse() * offset));
            flesh.shapes.push((control(name), in_mesh.collect()));
        }
        for (name, deformer) in &face.deformers {
            let (center, radius) = (
                (anchor(skeleton, &deformer.joint, ["deformers", name])?.1 + deformer.at.get()).as_vec3(),
                deformer.radius as f32,
            );
            let near = vertices().filter(|(_, point)| point.distance(center) < 3.0 * radius);
            flesh.deformers.push((control(name), radius, near.map(|(vertex, _)| vertex).collect()));
        }
        for (name, slide) in &face.slides {
            let (anchor, normals) =
                (anchor(skeleton, &slide.joint, ["slides", name])?, area_normals(&own.mesh.triangles, &rest));
            flesh
                .slides
                .extend(sides(slide.mirror).filter_map(|side| Sliding::new(slide, anchor, side, &rest, &normals)));
        }
        Ok(Self { region: flesh.region_of(&own.mesh), rest, ..flesh })
    }

    fn region_of(&self, mesh: &TriangleMesh) -> (Vec<u32>, Vec<[u32; 3]>) {
        let around = |vertices: &mut dyn Iterator<Item = u32>| {
            let mut is_among = vec![false; mesh.positions.len()];
            vertices.for_each(|vertex| is_among[vertex as usize] = true);
            Vec::from_iter(
                mesh.triangles.iter().copied().filter(|own| own.iter().any(|&vertex| is_among[vertex as usize])),
            )
        };
        let mut moved = (self.muscles.iter().flatten().map(|own| own.0))
            .chain(self.shapes.iter().flat_map(|own| &own.1).map(|own| own.0))
            .chain(self.deformers.iter().flat_map(|own| &own.2).copied())
            .chain(self.slides.iter().flat_map(|own| &own.holds).map(|own| own.0));
        let mut vertices = around(&mut moved).into_flattened();
        vertices.sort_unstable();
        vertices.dedup();
        let triangles = around(&mut vertices.iter().copied());
        (vertices, triangles)
    }

    /// Deforms `mesh`, which `blends` have skinned from the vertices `base`, after any morph targets.
    pub fn apply(
        &self,
        mesh: &mut TriangleMesh,
        base: &[Vec3],
        blends: &[Affine3A],
        acting: &Acting,
        posed_from_rest: impl Fn(usize) -> Affine3A,
    ) {
        if self.region.0.is_empty() {
            return;
        }
        let mut points = mesh.positions.to_vec();
        let mut sums = vec![0.0f32; if self.muscles.len() > 1 { points.len() } else { 0 }];
        self.muscles
            .iter()
            .flatten()
            .for_each(|(vertex, hold)| sums.get_mut(*vertex as usize).into_iter().for_each(|sum| *sum += hold));
        for (holds, muscle) in self.muscles.iter().zip(&acting.muscles) {
            for &(vertex, hold) in holds {
                let (vertex, shared) = (vertex as usize, sums.get(vertex as usize).map_or(1.0, |sum| sum.max(1.0)));
                points[vertex] +=
                    (muscle.transform_point3(self.rest[vertex]) - blends[vertex].transform_point3(base[vertex])) * hold
                        / shared;
            }
        }
        for (weight, offsets) in
            self.shapes.iter().map(|(control, offsets)| (acting.controls[*control].value as f32, offsets))
        {
            for &(vertex, offset) in offsets.iter().filter(|_| weight != 0.0) {
                points[vertex as usize] += blends[vertex as usize].transform_vector3(offset) * weight;
            }
        }
        for (control, radius, near) in &self.deformers {
            let state = &acting.controls[*control];
            let (center, axes) = (state.origin.as_vec3(), state.axes.as_quat());
            let (shift, turn) = (axes * state.translate.as_vec3(), axes * state.rotation.as_quat() * axes.inverse());
            for point in near.iter().filter(|_| state.is_moved()).map(|&vertex| vertex as usize) {
                let hold = bell(points[point].distance(center), f64::from(*radius));
                if hold > 0.0 {
                    points[point] = center + Quat::IDENTITY.slerp(turn, hold) * (points[point] - center) + shift * hold;
                }
            }
        }
        for Sliding { joint, ends, holds } in &self.slides {
            let rigid = joint.map_or(Affine3A::IDENTITY, &posed_from_rest);
            let pull = |points: &[Vec3], vertex: u32| {
                points[vertex as usize] - rigid.transform_point3(self.rest[vertex as usize])
            };
            let [start, end] = ends.map(|vertex| pull(&points, vertex));
            for &(vertex, (along, hold, normal)) in holds {
                let lacking = start.lerp(end, along) - pull(&points, vertex);
                points[vertex as usize] +=
                    lacking.reject_from_normalized(rigid.transform_vector3(normal).normalize_or_zero()) * hold;
            }
        }
        self.tilt_normals(mesh, &points);
        mesh.positions = points.into();
    }

    /// Turns the normals of `mesh` as far as its surface turns when its vertices go to `points`.
    fn tilt_normals(&self, mesh: &mut TriangleMesh, points: &[Vec3]) {
        let Some(normals) = &mut mesh.normals else { return };
        let [before, after] = [&mesh.positions[..], points].map(|positions| area_normals(&self.region.1, positions));
        let normals = Arc::make_mut(&mut normals.values);
        for vertex in
            self.region.0.iter().map(|&vertex| vertex as usize).filter(|&vertex| before[vertex] != after[vertex])
        {
            let (normal, tilt) =
                (normals[vertex], after[vertex].normalize_or_zero() - before[vertex].normalize_or_zero());
            normals[vertex] = if normal == Vec3::ZERO { normal } else { (normal + tilt).normalize_or(normal) };
        }
    }
}

impl Sliding {
    fn new(
        slide: &Slide,
        (joint, origin): (Option<usize>, DVec3),
        side: DVec3,
        rest: &[Vec3],
        normals: &[Vec3],
    ) -> Option<Self> {
        let [start, end] = [slide.start, slide.end].map(|end| ((origin + end.get()) * side).as_vec3());
        let nearest = |end: Vec3| {
            (0u32..).zip(rest).min_by(|a, b| a.1.distance_squared(end).total_cmp(&b.1.distance_squared(end)))
        };
        let hold = |(vertex, point): (u32, &Vec3)| {
            let along = ((*point - start).dot(end - start) / start.distance_squared(end).max(1e-20)).clamp(0.0, 1.0);
            let hold = bell(point.distance(start.lerp(end, along)), slide.radius) * slide.amount as f32;
            (hold > 0.0).then(|| (vertex, (along, hold, normals[vertex as usize])))
        };
        Some(Self {
            joint,
            ends: [nearest(start)?.0, nearest(end)?.0],
            holds: (0..).zip(rest).filter_map(hold).collect(),
        })
    }
}
