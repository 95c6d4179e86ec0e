//! Finds the surfaces behind each pixel of the six cameras: the first, and those that a step aside would show.

use glam::{Affine3A, IVec3, Vec3};
use rayon::prelude::*;
use shardlight_components::data::facade::Cube;
use shardlight_render::{Ray, Scene, Touch};

/// The most surfaces that one pixel's ray goes through.
const MOST_SURFACES: usize = 12;

/// A surface that is less than this share of its depth behind another is one with it.
const LEAST_GAP: f32 = 1e-3;

/// How far a sample's plane is followed in depth, in half pixels. A plane that is seen edge on would go on for ever.
const STEEPEST: f32 = 16.0;

/// Two surfaces whose depths differ by less than this many half pixels are the same.
const TEAR: f32 = 5.0;

pub(super) const BATCH: usize = 1024;

/// Traces rays that are given in the facade's space.
pub(super) struct Prober<'a> {
    pub scene: &'a Scene,
    pub world: usize,
    pub world_from_facade: Affine3A,
}

impl Prober<'_> {
    fn ray(&self, origin: Vec3, direction: Vec3, reach: f32) -> Ray {
        let place = &self.world_from_facade;
        Ray::new(self.world, place.transform_point3(origin), place.transform_vector3(direction), reach)
    }

    /// What each ray from `center` meets, given its direction and the depth at which it starts.
    pub fn touch(&self, center: Vec3, rays: &[(Vec3, f32)]) -> Vec<Option<Touch>> {
        let all = Vec::from_iter(
            rays.iter().map(|&(direction, start)| self.ray(center + direction * start, direction, f32::INFINITY)),
        );
        let back = self.world_from_facade.matrix3.transpose();
        let own = |(touch, ray): (Option<Touch>, &(Vec3, f32))| {
            touch.map(|own| Touch { distance: own.distance + ray.1, normal: back * own.normal, ..own })
        };
        self.scene.touch(Default::default(), &all).into_iter().zip(rays).map(own).collect()
    }

    /// Fourteen places about `center`, none of them beyond the set.
    fn viewpoints(&self, center: Vec3, range: Option<f32>) -> Vec<Vec3> {
        let distances = |directions: &[Vec3]| {
            let rays = Vec::from_iter(directions.iter().map(|own| (*own, 0.0)));
            self.touch(center, &rays).into_iter().map(|own| own.map(|own| own.distance))
        };
        let range = range.unwrap_or_else(|| {
            let all = Vec::from_iter((0..6 * 16 * 16).map(|pixel| direction(Cube { size: 16 }, pixel).normalize()));
            let mut all = Vec::from_iter(distances(&all).flatten());
            all.sort_by(f32::total_cmp);
            all.get(all.len() / 2).map_or(0.0, |median| 0.5 * median)
        });
        let all = (0..27)
            .map(|own| IVec3::new(own % 3, own / 3 % 3, own / 9) - 1)
            .filter(|own| own.length_squared() % 2 == 1);
        let all = Vec::from_iter(all.map(|own| own.as_vec3().normalize()));
        distances(&all)
            .zip(&all)
            .map(|(wall, own)| center + own * wall.map_or(range, |wall| range.min(0.8 * wall)))
            .collect()
    }

    /// Whether each point, given with its normal, shows from any of `viewpoints`.
    fn show(&self, points: &[(Vec3, Vec3)], viewpoints: &[Vec3]) -> Vec<bool> {
        let mut shown = vec![false; points.len()];
        for &eye in viewpoints {
            let open = Vec::from_iter(
                (0..points.len()).filter(|&own| !shown[own] && points[own].1.dot(eye - points[own].0) > 0.0),
            );
            let rays = Vec::from_iter(open.iter().map(|&own| self.ray(points[own].0, eye - points[own].0, 1.0)));
            open.into_iter()
                .zip(self.scene.occluded(Default::default(), &rays))
                .for_each(|(own, is_hidden)| shown[own] = !is_hidden);
        }
        shown
    }
}

/// The face of a pixel, and its place on that.
pub(super) fn place(Cube { size }: Cube, pixel: u32) -> (usize, [u32; 2]) {
    ((pixel / (size * size)) as usize, [pixel % size, pixel / size % size])
}

pub(super) fn number(Cube { size }: Cube, face: usize, [x, y]: [u32; 2]) -> u32 {
    (face as u32 * size + y) * size + x
}

/// Through the middle of a pixel. It has length 1 along its camera's axis, so that distances along it are depths.
pub(super) fn direction(cube: Cube, pixel: u32) -> Vec3 {
    let (face, at) = place(cube, pixel);
    cube.lattice(face, at.map(|own| 2 * own + 1)).as_vec3() / cube.size as f32
}

pub(super) fn pixel_toward(cube: Cube, direction: Vec3) -> u32 {
    let (face, at) = cube.locate(direction);
    number(cube, face, at.as_uvec2().into())
}

/// One surface in one pixel.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub pixel: u32,
    pub depth: f32,
    /// A depth between it and the surface before it.
    pub start: f32,
    /// Its dot product with a direction is one over the depth of its plane there.
    pub plane: Vec3,
    pub glows: bool,
}

/// The samples about one point, pixel by pixel and from near to far.
pub(super) struct Peel {
    pub cube: Cube,
    pub center: Vec3,
    /// Where those of each pixel start, and where the last end.
    firsts: Vec<u32>,
    pub samples: Vec<Sample>,
}

impl Peel {
    /// It leaves out what one of `earlier` has.
    pub fn new(
        prober: &Prober,
        (cube, center): (Cube, Vec3),
        layers: usize,
        range: Option<f32>,
        earlier: &[Self],
    ) -> Self {
        let (mut peel, count) =
            (Self { cube, center, firsts: Vec::new(), samples: Vec::new() }, 6 * cube.size * cube.size);
        let viewpoints = prober.viewpoints(center, range);
        let batch = |first: u32| {
            let all = peel.pierce(prober, first..count.min(first + BATCH as u32), layers, &viewpoints);
            all.into_iter().flatten().filter(|own| !peel.is_covered(own, earlier))
        };
        let samples: Vec<_> = (0..count).into_par_iter().step_by(BATCH).flat_map_iter(batch).collect();
        peel.firsts =
            (0..=count).into_par_iter().map(|pixel| samples.partition_point(|own| own.pixel < pixel) as u32).collect();
        Self { samples, ..peel }
    }

    fn pierce(
        &self,
        prober: &Prober,
        pixels: std::ops::Range<u32>,
        layers: usize,
        viewpoints: &[Vec3],
    ) -> Vec<Vec<Sample>> {
        let (mut found, mut open) =
            (vec![Vec::new(); pixels.len()], Vec::from_iter(pixels.clone().map(|pixel| (pixel, 0.0))));
        for round in 0..MOST_SURFACES {
            let rays = Vec::from_iter(
                open.iter().map(|&(pixel, passed)| (direction(self.cube, pixel), passed * (1.0 + LEAST_GAP))),
            );
            let mut touches = prober.touch(self.center, &rays);
            if round == 0 && prober.scene.stats().mesh_lights > 0 {
                self.prefer_lamps(prober, pixels.clone(), &mut touches);
            }
            let hits = Vec::from_iter(
                open.drain(..).zip(rays).zip(touches).filter_map(|((own, ray), touch)| Some((own, ray.0, touch?))),
            );
            let lifted = |(_, toward, own): &(_, Vec3, Touch)| {
                (
                    self.center + toward * own.distance + own.normal * (2.0 * own.offset + 1e-4 * own.distance),
                    own.normal,
                )
            };
            let shown = if round == 0 {
                vec![true; hits.len()]
            } else {
                prober.show(&Vec::from_iter(hits.iter().map(lifted)), viewpoints)
            };
            for (((pixel, passed), toward, Touch { distance: depth, normal, glows, .. }), is_shown) in
                hits.into_iter().zip(shown)
            {
                let (own, plane) = (&mut found[(pixel - pixels.start) as usize], normal / normal.dot(toward * depth));
                let start = if round == 0 { 0.0 } else { depth.midpoint(passed) };
                own.extend((is_shown && plane.is_finite()).then_some(Sample { pixel, depth, start, plane, glows }));
                open.extend((own.len() < layers).then_some((pixel, depth)));
            }
        }
        found
    }

    /// Gives a pixel to a lamp that touches it. Otherwise that light would lie on the wall behind, as the lamp's ghost.
    fn prefer_lamps(&self, prober: &Prober, pixels: std::ops::Range<u32>, touches: &mut [Option<Touch>]) {
        for [x, y] in [[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]] {
            let aside = |pixel: u32| {
                let [right, up, _] = Cube::axes(place(self.cube, pixel).0).map(|own| own.as_vec3());
                (direction(self.cube, pixel) + (right * x + up * y) * 0.95 / self.cube.size as f32, 0.0)
            };
            let corners = prober.touch(self.center, &Vec::from_iter(pixels.clone().map(aside)));
            for ((own, lamp), pixel) in touches.iter_mut().zip(corners).zip(pixels.clone()) {
                match (own.as_mut(), lamp.filter(|own| own.glows)) {
                    (Some(Touch { glows: true, .. }), _) | (_, None) => {}
                    (Some(own), Some(lamp)) if lamp.distance > own.distance * (1.0 - self.tear()) => own.glows = true,
                    (_, Some(lamp)) => *own = Some(Touch { normal: -direction(self.cube, pixel).normalize(), ..lamp }),
                }
            }
        }
    }

    /// Whether earlier captures have all of `sample` and a margin around it.
    fn is_covered(&self, sample: &Sample, earlier: &[Self]) -> bool {
        let [right, up, _] =
            Cube::axes(place(self.cube, sample.pixel).0).map(|own| own.as_vec3() * 2.0 / self.cube.size as f32);
        let has = |other: &Self, point: Vec3| {
            let toward = point - other.center;
            let (pixel, depth) = (pixel_toward(other.cube, toward), toward.abs().max_element());
            let is_same = |own: &Sample| {
                (other.nearness(own, toward / depth) * depth - 1.0).abs() < other.tear()
                    && own.plane.dot(sample.plane) > 0.0
            };
            other.samples[other.range(pixel)].iter().any(is_same)
        };
        !earlier.is_empty()
            && [Vec3::ZERO, right + up, right - up, up - right, -right - up].into_iter().all(|aside| {
                let toward = direction(self.cube, sample.pixel) + aside;
                earlier.iter().any(|other| has(other, self.center + toward / self.nearness(sample, toward)))
            })
    }

    pub fn range(&self, pixel: u32) -> std::ops::Range<usize> {
        self.firsts[pixel as usize] as usize..self.firsts[pixel as usize + 1] as usize
    }

    /// The index of the sample of a pixel in a layer.
    pub fn find(&self, layer: usize, face: usize, at: [u32; 2]) -> Option<usize> {
        (at[0].max(at[1]) < self.cube.size).then(|| self.range(number(self.cube, face, at)).nth(layer)).flatten()
    }

    /// One over the depth of the surface of `sample`, in a direction close to its own.
    pub fn nearness(&self, sample: &Sample, toward: Vec3) -> f32 {
        let most = 1.0 + STEEPEST / self.cube.size as f32;
        sample.plane.dot(toward).max(1.0 / (sample.depth * most)).min(most / sample.depth)
    }

    /// The share of their depth by which two points of one surface may differ.
    pub fn tear(&self) -> f32 {
        TEAR / self.cube.size as f32
    }
}
