//! What fur and cloth keep out of, as it moves through a frame.

use glam::{DAffine3, Vec3, Vec3A};
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_components::data::Bounds;

use super::actor::Actor;
use super::drapery::Hung;
use super::run::Course;
use crate::fur::{Groom, Skin};
use crate::nearest::Tree;
use crate::{Part, Same};

/// The share of a fur's height at which cloth lies on it. The hairs then give way to the cloth.
const PROXY: f32 = 0.6;

#[derive(Clone, PartialEq)]
pub(super) enum Obstacle {
    /// With the fur that it stands in for.
    Body(Actor, Option<Same<Groom>>),
    Cloth(Hung, Course),
}

impl Obstacle {
    fn at(&self, frame: i32) -> Result<(Skin, DAffine3), Problem> {
        Ok(match self {
            Self::Body(actor, _) => (
                Skin::of_parts(&actor.parts_at(frame.into())?.0, Vec3::ONE),
                actor.mover.world_from_entity(frame.into()),
            ),
            Self::Cloth(hung, course) => {
                let part = Part::plain(hung.pattern.mesh(&course.at(frame)?.points).into());
                (Skin::of_parts(&[part], Vec3::ONE), hung.world_from_cloth(frame.into()))
            }
        })
    }
}

/// The nearest point of a collider.
pub(super) struct Touch {
    pub point: Vec3A,
    /// Away from the collider.
    pub normal: Vec3A,
    /// It is negative inside.
    pub distance: f32,
    /// 1 in front of its faces, and -1 behind them.
    pub side: f32,
    /// The fur that stands on it there.
    pub padding: f32,
    /// How far it moves in this frame.
    pub motion: Vec3A,
}

pub(super) struct Collider {
    obstacle: Obstacle,
    triangles: Vec<[u32; 3]>,
    paddings: Vec<f32>,
    pub thickest: f32,
    /// The vertices in the world at the last frame and at the next, and now.
    poses: [Vec<Vec3A>; 2],
    points: Vec<Vec3A>,
    normals: Vec<Vec3A>,
    /// The furthest that a vertex goes in this frame.
    pub pace: f32,
    tree: Tree,
}

fn vertices((skin, world_from_skin): &(Skin, DAffine3)) -> Vec<Vec3A> {
    let placed = skin.0.iter().map(|patch| (&patch.mesh.positions, world_from_skin.as_affine3a() * patch.place));
    placed.flat_map(|(points, place)| points.iter().map(move |own| place.transform_point3a((*own).into()))).collect()
}

impl Collider {
    pub fn new(obstacle: &Obstacle, frame: i32) -> Result<Self, Problem> {
        let (placed, mut triangles, mut first) = (obstacle.at(frame)?, Vec::new(), 0);
        for patch in &placed.0.0 {
            let is_mirrored = (patch.place.matrix3.determinant() < 0.0) != (placed.1.matrix3.determinant() < 0.0);
            triangles.extend(
                patch
                    .mesh
                    .triangles
                    .iter()
                    .map(|&[a, b, c]| (if is_mirrored { [a, c, b] } else { [a, b, c] }).map(|own| own + first)),
            );
            first += patch.mesh.positions.len() as u32;
        }
        let paddings: Vec<f32> = match obstacle {
            Obstacle::Body(_, Some(groom)) => {
                let scale =
                    (placed.1.matrix3.determinant() as f32 / groom.pasture.stretch.element_product()).abs().cbrt();
                let rest = vertices(&(groom.pasture.skin.clone(), DAffine3::IDENTITY));
                rest.par_iter().map(|own| PROXY * scale * groom.height((*own).into())).collect()
            }
            _ => Vec::new(),
        };
        let points = vertices(&placed);
        let tree = Tree::new(triangles.len(), |own| {
            Bounds::around(triangles[own].map(|vertex| points[vertex as usize].into()))
        });
        let (thickest, poses) = (paddings.iter().copied().fold(0.0, f32::max), [points.clone(), points.clone()]);
        let mut own = Self {
            obstacle: obstacle.clone(),
            triangles,
            paddings,
            thickest,
            poses,
            points,
            normals: Vec::new(),
            pace: 0.0,
            tree,
        };
        own.find_normals();
        Ok(own)
    }

    pub fn is_sheet(&self) -> bool {
        matches!(self.obstacle, Obstacle::Cloth(..))
    }

    fn find_normals(&mut self) {
        self.normals = vec![Vec3A::ZERO; self.points.len()];
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|own| self.poses[1][own as usize]);
            triangle.iter().for_each(|&own| self.normals[own as usize] += (b - a).cross(c - a));
        }
        self.normals.iter_mut().for_each(|own| *own = own.normalize_or_zero());
    }

    /// Starts on the way from the frame before to this one.
    pub fn head_for(&mut self, frame: i32) -> Result<(), Problem> {
        self.poses = [std::mem::take(&mut self.poses[1]), vertices(&self.obstacle.at(frame)?)];
        self.pace = self.poses[0]
            .iter()
            .zip(&self.poses[1])
            .map(|(own, next)| own.distance_squared(*next))
            .fold(0.0, f32::max)
            .sqrt();
        if self.pace > 0.0 {
            self.find_normals();
        }
        Ok(())
    }

    /// Goes to a share of that way.
    pub fn reach(&mut self, share: f32) {
        if self.pace > 0.0 {
            self.points
                .iter_mut()
                .zip(self.poses[0].iter().zip(&self.poses[1]))
                .for_each(|(own, (before, next))| *own = before.lerp(*next, share));
            let (triangles, points) = (&self.triangles, &self.points);
            self.tree.refit(|own| {
                triangles[own].iter().fold(Bounds::EMPTY, |bounds, vertex| bounds.including(points[*vertex as usize]))
            });
        }
    }

    /// With a `side` of -1, its faces look the other way.
    pub fn touch(&self, from: Vec3A, reach: f32, side: f32) -> Option<Touch> {
        let of = |values: &[Vec3A], triangle: usize| self.triangles[triangle].map(|own| values[own as usize]);
        let (triangle, [u, v]) = self.tree.nearest_triangle(|own| of(&self.points, own), from, reach)?;
        let blend = |values: &[Vec3A]| {
            let [a, b, c] = of(values, triangle);
            a + (b - a) * u + (c - a) * v
        };
        let (point, outward) = (blend(&self.points), blend(&self.normals).normalize_or(Vec3A::Y) * side);
        let distance = point.distance(from);
        let away =
            if distance > 1e-6 * (1e-3 + point.abs().max_element()) { (from - point) / distance } else { outward };
        // Beside the rim of an open mesh is outside it.
        let (facing, is_over_face) = (away.dot(outward), u > 0.0 && v > 0.0 && u + v < 0.9999);
        let sign = if facing < if is_over_face { 0.0 } else { -0.8 } { -1.0 } else { 1.0 };
        let paddings = self.triangles[triangle].map(|own| self.paddings.get(own as usize).copied().unwrap_or(0.0));
        let (padding, motion) =
            (Vec3::from(paddings).dot(Vec3::new(1.0 - u - v, u, v)), blend(&self.poses[1]) - blend(&self.poses[0]));
        Some(Touch { point, normal: away * sign, distance: distance * sign, side: facing.signum(), padding, motion })
    }
}
