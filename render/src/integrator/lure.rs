//! Guides paths from the shadow of a glass toward the glass.
//!
//! The light in such a shadow comes through the glass, which few of the BSDF's own samples hit. A shadow ray that glass has
//! stopped shows where it is, so the path gets more rays around that direction. They and its own ray share what they find by
//! the balance heuristic. That is unbiased for any direction, so nothing is learned or kept between samples.

use std::f32::consts::PI;
use std::ops::{Div, Mul, Sub};

use glam::Vec3;

use super::packet::Point;
use super::{Path, Segment, Wave};
use crate::bsdf::DisneyInputs;
use crate::scene::refracts;
use crate::simd::*;

/// How many more rays a path gets.
const RAYS: u32 = 4;

/// The `1 - cos` within which about half of them stay: 20 degrees.
const SPREAD: f32 = 0.06;

const SCALE: f32 = RAYS as f32 * SPREAD * (SPREAD + 2.0) / (4.0 * PI);

/// A wave's working memory. Only the first bounce is lured.
#[derive(Default)]
pub(super) struct Luring {
    /// Whether the points that are shaded must be kept.
    pub is_watching: bool,
    /// Whether the packets hold lured branches.
    is_under_way: bool,
    vertices: Vec<Vertex>,
    /// For each path, the direction of a shadow ray that glass has stopped.
    glasses: Vec<Option<Vec3>>,
}

/// An opaque point that a path has scattered from, and what that has changed in the path.
#[derive(Clone, Copy)]
struct Vertex {
    point: Point,
    segment: Segment,
    /// Unless it is matte.
    inputs: Option<DisneyInputs>,
    specular: f32,
    beam: (f32, f32),
}

/// A spherical Cauchy distribution around each of sixteen directions. Its tail is long, since the size of the glass is unknown.
pub(super) struct Lure<S: Simd>(Vectors<S>);

impl<S: Simd> Lure<S> {
    #[inline(always)]
    pub fn sample(&self, [along, round]: [Floats<S>; 2]) -> Vectors<S> {
        let height = 2.0 * SPREAD * along / (SPREAD + 2.0 - 2.0 * along);
        let (radius, (sin, cos)) = (safe_sqrt(height * (2.0 - height)), sin_cos((round - 0.5) * PI));
        let local = Vectors::new(radius * 2.0 * sin * cos, radius * (cos * cos - sin * sin), 1.0 - height);
        Bases::around(self.0).world(local)
    }

    /// The density of all of a path's lured rays together.
    #[inline(always)]
    pub fn density(&self, direction: Vectors<S>) -> Floats<S> {
        density(direction.dot(self.0))
    }
}

#[inline(always)]
fn density<T: Copy + Mul<Output = T>>(cos: T) -> T
where
    f32: Sub<T, Output = T> + Div<T, Output = T>,
{
    let away = const { 1.0 + SPREAD } - cos;
    SCALE / (away * away)
}

impl Wave<'_> {
    /// Keeps these `lanes` of the matte or the principled packet, which is about to be shaded.
    #[inline(never)]
    pub(super) fn keep_vertices(&mut self, is_matte: bool, lanes: u64) {
        let packet = if is_matte { &self.matte } else { &self.principled };
        for lane in set_lanes(lanes) {
            let (point, segment) = (packet.points[lane], packet.segments[lane]);
            let path = &mut self.paths[segment.load.path as usize];
            let (inputs, specular, beam) = ((!is_matte).then(|| packet.inputs[lane]), path.specular, path.beam);
            // Baked occlusion takes the place of rays.
            path.may_be_lured = path.openness.is_none();
            self.luring.vertices.push(Vertex { point, segment, inputs, specular, beam });
        }
    }

    /// What the matte or the principled packet samples in place of its BSDF.
    #[inline(always)]
    pub(super) fn lure_of<S: Simd>(&self, simd: S, is_matte: bool) -> Option<Lure<S>> {
        if !self.luring.is_under_way {
            return None;
        }
        let [x, y, z, _] = channels(simd, if is_matte { &self.matte.lures } else { &self.principled.lures });
        Some(Lure(Vectors::new(x, y, z)))
    }

    /// Gives more rays to the paths whose shadow rays glass has just stopped.
    #[simd]
    pub(super) fn lure<S: Simd>(&mut self, simd: S) {
        let Luring { mut vertices, mut glasses, .. } = std::mem::take(&mut self.luring);
        glasses.resize(self.paths.len(), None);
        for ((ray, load), hit) in self.shadows.rays.iter().zip(&self.shadows.loads).zip(&self.hits) {
            let path = &self.paths[load.path as usize];
            if !hit.is_miss() && path.may_be_lured && refracts(self.tracer.scene.site(ray, hit).surface()) {
                glasses[load.path as usize] = Some(ray.direction);
            }
        }
        for (ray, load) in self.next.rays.iter().zip(&mut self.next.loads) {
            if let Some(glass) = glasses[load.path as usize] {
                let split = 1.0 + density::<f32>(ray.direction.dot(glass)) / load.pdf;
                (load.weight, self.paths[load.path as usize].split) = (load.weight / split, split);
            }
        }
        self.luring.is_under_way = true;
        for vertex in &vertices {
            if let Some(glass) = glasses[vertex.segment.load.path as usize] {
                self.add_lured(simd, vertex, glass);
            }
        }
        self.scatter_matte(simd);
        self.scatter_principled(simd);
        vertices.clear();
        glasses.clear();
        self.luring = Luring { vertices, glasses, is_watching: false, is_under_way: false };
    }

    #[inline(always)]
    fn add_lured<S: Simd>(&mut self, simd: S, vertex: &Vertex, glass: Vec3) {
        let trunk = vertex.segment.load.path;
        let start = Path { specular: vertex.specular, beam: vertex.beam, ..self.paths[trunk as usize] };
        for number in 0..RAYS {
            let (branch, mut segment) = (start.branch(number, RAYS), vertex.segment);
            segment.load.path = self.add_branch(trunk, branch);
            let packet = if vertex.inputs.is_some() { &mut self.principled } else { &mut self.matte };
            let lane = packet.len % LANES;
            packet.points[lane] = Point { key: branch.key, index: branch.index, ..vertex.point };
            (packet.segments[lane], packet.lures[lane]) = (segment, glass.extend(0.0));
            match vertex.inputs {
                Some(inputs) => {
                    packet.inputs[lane] = inputs;
                    self.add_principled(simd);
                }
                None => self.add_matte(simd),
            }
        }
    }
}

#[test]
fn lured_rays_follow_their_density() {
    for toward in [Vec3::Z, Vec3::NEG_Z, Vec3::new(0.6, -0.64, 0.48)] {
        let lure = Lure(Vectors::splat(portable(), toward));
        crate::testing::assert_direction_sampler(
            "lure",
            |[u, v, _]| (lure.sample([u, v]), Mask::splat(portable(), true)),
            |direction| lure.density(direction) / RAYS as f32,
        );
    }
}
