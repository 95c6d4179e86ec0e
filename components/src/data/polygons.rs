//! The polygons that a mesh's triangles were cut from, and where a triangle lies in the faces of a Ptex file.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

use std::f32::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::Vec2;

const SQUARE: [Vec2; 4] = [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y];

/// Polygons in a row that have the same number of sides, and how much comes before them.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Run {
    pub sides: u32,
    pub triangles: u32,
    pub polygons: u32,
    /// In a Ptex file of quads, a quad is one face, and any other polygon is one for each of its corners.
    pub faces: u32,
}

/// An edge that stays sharp for so many levels of subdivision. With the same vertex twice, it is a corner.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Crease {
    pub vertices: [u32; 2],
    pub sharpness: f32,
}

/// Without any runs, each triangle is a polygon.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polygons {
    pub runs: Arc<[Run]>,
    /// The triangles that are no part of a fan about their polygon's first corner, in order: each one's number, and then its corners of that.
    pub recut: Arc<[[u32; 4]]>,
    pub creases: Arc<[Crease]>,
    /// How often they have been subdivided. Each quad of a level is then four of the next in a row, of which each starts
    /// at one of its corners, and a quad of the last level is the triangles 0 1 2 and 0 2 3.
    pub level: u32,
}

/// One polygon.
#[derive(Clone, Debug, PartialEq)]
pub struct Polygon {
    pub sides: u32,
    pub number: u32,
    pub first_face: u32,
    pub triangles: Range<u32>,
}

/// A point in a Ptex file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FacePoint {
    pub face: u32,
    pub uv: Vec2,
    /// The area in that face of the triangle that it lies on.
    pub area: f32,
}

fn faces_of(sides: u32) -> u32 {
    if sides == 4 { 1 } else { sides }
}

/// The triangles of a polygon after `level` subdivisions.
pub fn triangles_of(sides: u32, level: u32) -> u64 {
    level.checked_sub(1).map_or(u64::from(sides) - 2, |more| u64::from(2 * sides) << (2 * more))
}

/// The corner `number` of a regular polygon about the origin.
fn corner(number: u32, sides: u32) -> Vec2 {
    Vec2::from_angle(TAU * number as f32 / sides as f32)
}

/// The quad at a corner of a regular polygon: that corner, the ways to the middles of its two edges, and how far the
/// polygon's middle is from making it a parallelogram.
fn kite(number: u32, sides: u32) -> (Vec2, [Vec2; 2], f32) {
    let own = corner(number, sides);
    let [next, last] = [number + 1, number + sides - 1].map(|other| 0.5 * (corner(other, sides) - own));
    (own, [next, last], -1.0 / (next + last).dot(own) - 1.0)
}

/// The corner of a regular polygon whose quad holds `point`, and the place in that.
fn in_kite(point: Vec2, sides: u32) -> (u32, Vec2) {
    let number = (point.to_angle() / TAU * sides as f32 + sides as f32).round() as u32 % sides;
    let (own, [next, last], skew) = kite(number, sides);
    let [x, y] = [(point - own).perp_dot(last), next.perp_dot(point - own)].map(|part| part / next.perp_dot(last));
    let slope = 1.0 + skew * (x - y);
    let v = 2.0 * y / (slope + (slope * slope + 4.0 * skew * y).max(0.0).sqrt());
    (number, Vec2::new(v + x - y, v))
}

impl Polygons {
    /// `sides` has each number of sides with how many polygons in a row have it.
    pub fn new(sides: impl IntoIterator<Item = (u32, u32)>, level: u32) -> Self {
        let (mut runs, mut next) = (Vec::<Run>::new(), Run { sides: 0, triangles: 0, polygons: 0, faces: 0 });
        for (sides, count) in sides.into_iter().filter(|(_, count)| *count > 0) {
            runs.extend((next.sides != sides).then_some(Run { sides, ..next }));
            let (triangles, faces) = (count * triangles_of(sides, level) as u32, count * faces_of(sides));
            next = Run {
                sides,
                triangles: next.triangles + triangles,
                polygons: next.polygons + count,
                faces: next.faces + faces,
            };
        }
        Self { runs: runs.into(), level, ..Self::default() }
    }

    /// What [`Self::new`] takes, for a mesh of so many `triangles`.
    pub fn sides(&self, triangles: usize) -> impl Iterator<Item = (u32, u32)> + Clone {
        let ends = self.runs.iter().skip(1).map(|run| run.triangles).chain([triangles as u32]);
        let count =
            |(run, end): (&Run, u32)| (run.sides, (end - run.triangles) / triangles_of(run.sides, self.level) as u32);
        self.runs.iter().zip(ends).map(count).chain(self.runs.is_empty().then_some((3, triangles as u32)))
    }

    /// The triangles that a mesh of so many would have at another `level`.
    pub fn triangles_at(&self, triangles: usize, level: u32) -> u64 {
        self.sides(triangles)
            .map(|(sides, count)| triangles_of(sides, level).saturating_mul(count.into()))
            .fold(0, u64::saturating_add)
    }

    /// The one that `triangle` is a part of. For the triangle after the last, its numbers are the totals.
    #[inline]
    pub fn of_triangle(&self, triangle: u32) -> Polygon {
        let before = self.runs.partition_point(|run| run.triangles <= triangle).checked_sub(1);
        let run = before.map_or(Run { sides: 3, triangles: 0, polygons: 0, faces: 0 }, |run| self.runs[run]);
        let each = triangles_of(run.sides, self.level) as u32;
        let number = (triangle - run.triangles) / each;
        let first = run.triangles + number * each;
        Polygon {
            sides: run.sides,
            number: run.polygons + number,
            first_face: run.faces + number * faces_of(run.sides),
            triangles: first..first.saturating_add(each),
        }
    }

    /// Before any subdivision, which corners of `polygon` its `triangle` has.
    #[inline]
    pub fn corners(&self, polygon: &Polygon, triangle: u32) -> [u32; 3] {
        let step = triangle - polygon.triangles.start;
        let found = self.recut.binary_search_by_key(&triangle, |own| own[0]);
        found.map_or([0, step + 1, step + 2], |found| {
            [1, 2, 3].map(|corner| self.recut[found][corner].min(polygon.sides - 1))
        })
    }

    /// The point of `triangle` at which its second and third corner have these `weights`, in a file of quads or of triangles.
    #[inline]
    pub fn face_point(&self, triangle: u32, weights: [f32; 2], has_triangles: bool) -> FacePoint {
        let polygon = self.of_triangle(triangle);
        let (sides, count, step) = (polygon.sides, polygon.triangles.len() as f32, triangle - polygon.triangles.start);
        let blend = |[a, b, c]: [Vec2; 3]| a + (b - a) * weights[0] + (c - a) * weights[1];
        let of_quads =
            |face: u32, uv| FacePoint { face: polygon.first_face + face, uv, area: faces_of(sides) as f32 / count };
        let of_triangles = |uv| FacePoint { face: polygon.number, uv, area: 0.5 / count };
        if self.level == 0 {
            let corners = self.corners(&polygon, triangle);
            return match sides {
                _ if has_triangles => of_triangles(Vec2::from(weights)),
                4 => of_quads(0, blend(corners.map(|number| SQUARE[number as usize]))),
                _ => {
                    let (face, uv) = in_kite(blend(corners.map(|number| corner(number, sides))), sides);
                    of_quads(face, uv)
                }
            };
        }
        let (mut quad, half) = (step / 2, step as usize % 2);
        let mut uv = blend([SQUARE[0], SQUARE[1 + half], SQUARE[2 + half]]);
        for _ in u32::from(sides != 4)..self.level {
            let turn = [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y][quad as usize % 4];
            (uv, quad) = (SQUARE[quad as usize % 4] + 0.5 * turn.rotate(uv), quad / 4);
        }
        if !has_triangles {
            return of_quads(quad, uv);
        }
        let [own, next, last] = [0, 1, 2].map(|step| [Vec2::ZERO, Vec2::X, Vec2::Y][(quad as usize + step) % 3]);
        of_triangles(
            own.lerp(own.midpoint(next), uv.x).lerp(own.midpoint(last).lerp(Vec2::splat(1.0 / 3.0), uv.x), uv.y),
        )
    }
}
