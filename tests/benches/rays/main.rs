//! Rays per second on one thread, for each SIMD path that the machine has, and the time of a build on all cores. Both stand
//! beside Embree's, where that is found.
//!
//! The rays are those of the first three diffuse bounces, so they share no origin and no direction.

mod embree;

use std::hint::black_box;
use std::sync::Arc;

use embree::Embree;
use glam::{Affine3A, Quat, Vec3};
use shardlight_components::data::{Bounds, TriangleMesh};
use shardlight_components::random::Random;
use shardlight_render::{Content, Node, Ray, Scene, SceneBuilder, Shape, SimdPath};
use shardlight_tests::{medians, shared_data, sphere};

const PATHS: usize = 200_000;

/// Geometry, and a view from `eye` toward a ball of `radius` about `look`.
struct Case {
    name: &'static str,
    mesh: Arc<TriangleMesh>,
    copies: Option<Arc<[Affine3A]>>,
    eye: Vec3,
    look: Vec3,
    radius: f32,
}

fn shared_mesh(name: &str) -> Option<Arc<TriangleMesh>> {
    Some(shardlight_assets::read_model(&shared_data(name)?, &mut Vec::new()).unwrap().meshes[0].mesh.clone())
}

fn staircase() -> Option<Case> {
    let (eye, look) = (Vec3::new(0.03, 1.53, 4.88), Vec3::new(0.0, 1.83, -1.81));
    Some(Case {
        name: "staircase",
        mesh: shared_mesh("obj/staircase/staircase.obj.gz")?,
        copies: None,
        eye,
        look,
        radius: 2.5,
    })
}

/// 10,000 koalas of unit size, turned and scaled at random, as in the race.
fn herd() -> Option<Case> {
    let (mesh, mut random) = (shared_mesh("obj/koala.obj")?, Random::new(2, 0));
    let bounds = Bounds::around(mesh.positions.iter().copied());
    let unit = Affine3A::from_scale(Vec3::ONE / bounds.size().max_element())
        * Affine3A::from_translation((-bounds.center()).into());
    let place = |i: u32| {
        let (scale, turn) = (0.7 + 0.5 * random.unit() as f32, std::f32::consts::TAU * random.unit() as f32);
        let at = 1.1 * Vec3::new((i % 100) as f32 - 49.5, 0.0, (i / 100) as f32 - 49.5);
        Affine3A::from_scale_rotation_translation(Vec3::splat(scale), Quat::from_rotation_y(turn), at) * unit
    };
    let (copies, eye) = (Some((0..10_000).map(place).collect()), Vec3::new(3.0, 3.0, 56.0));
    Some(Case { name: "herd", mesh, copies, eye, look: Vec3::new(0.0, -4.0, 20.0), radius: 15.0 })
}

/// From inside a ball with deep bumps.
fn million() -> Option<Case> {
    let mut mesh = sphere(500);
    let bump = |point: &Vec3| *point * (1.0 + 0.25 * (*point * 9.0).map(f32::sin).element_product());
    mesh.positions = mesh.positions.iter().map(bump).collect();
    Some(Case { name: "million", mesh: mesh.into(), copies: None, eye: Vec3::ZERO, look: Vec3::ZERO, radius: 1.0 })
}

fn rays(lines: &[(Vec3, Vec3)]) -> Vec<Ray> {
    lines.iter().map(|&(origin, direction)| Ray::new(0, origin, direction, f32::INFINITY)).collect()
}

impl Case {
    fn build(&self) -> Scene {
        let node = Node::new(Content::Shape(Arc::new(Shape::new(self.mesh.clone(), Vec::new()))), Affine3A::IDENTITY);
        SceneBuilder::default().build(&[vec![node.copied(self.copies.clone())]]).unwrap()
    }

    /// The origins and directions of the rays that follow the first hits.
    fn bounces(&self, scene: &Scene) -> Vec<(Vec3, Vec3)> {
        let (mut random, mut bounces) = (Random::new(1, 0), Vec::new());
        let first = |_| (self.eye, (self.look + random.direction().as_vec3() * self.radius - self.eye).normalize());
        let mut paths = Vec::from_iter((0..PATHS).map(first));
        for _ in 0..3 {
            let hits = paths.iter().zip(scene.closest_distances(SimdPath::default(), &rays(&paths)));
            let scatter = |(&(origin, direction), distance): (&(Vec3, Vec3), Option<f32>)| {
                let onward = (random.direction().as_vec3() - 0.9 * direction).normalize();
                Some((origin + direction * (distance? - 1e-3), onward))
            };
            paths = hits.filter_map(scatter).collect();
            bounces.extend(&paths);
        }
        bounces
    }

    fn measure(&self, embree: Option<&Embree>) {
        let (name, scene) = (self.name, self.build());
        let build_theirs = || embree.map(|own| own.build(&self.mesh, self.copies.as_deref()));
        let (lines, theirs) = (self.bounces(&scene), build_theirs());
        let (rays, millions) = (rays(&lines), lines.len() as f64 * 1e-6);
        let row = |what: &str, [own, other]: [f64; 2], digits: usize| match embree {
            Some(_) => println!("| {name} | {what} | {own:.digits$} | {other:.digits$} | {:.2} |", own / other),
            None => println!("| {name} | {what} | {own:.digits$} | | |"),
        };
        let builds = medians(9, [&mut || drop(self.build()), &mut || drop(build_theirs())]);
        row("build, ms", builds.map(|seconds| 1e3 * seconds), 1);
        for path in SimdPath::available() {
            let closest = medians(
                7,
                [&mut || drop(black_box(scene.closest_distances(path, &rays))), &mut || {
                    black_box(theirs.as_ref().map(|own| own.closest_distances(&lines)));
                }],
            );
            row(&format!("closest, {path}, M/s"), closest.map(|seconds| millions / seconds), 2);
            let shadow = medians(
                7,
                [&mut || drop(black_box(scene.occluded(path, &rays))), &mut || {
                    black_box(theirs.as_ref().map(|own| own.occluded(&lines)));
                }],
            );
            row(&format!("shadow, {path}, M/s"), shadow.map(|seconds| millions / seconds), 2);
        }
        if let Some(theirs) = theirs {
            let pairs =
                scene.closest_distances(SimdPath::default(), &rays).into_iter().zip(theirs.closest_distances(&lines));
            let differ =
                |(own, other): &(Option<f32>, Option<f32>)| (own.unwrap_or(1e9) - other.unwrap_or(1e9)).abs() > 1e-3;
            let count = pairs.filter(differ).count();
            println!("| {name} | rays of {} with another hit | {count} | | |", lines.len());
            assert!(count < lines.len() / 1000, "the two do not trace the same scene");
        }
    }
}

fn main() {
    let embree = Embree::find();
    println!("| scene | figure | Shardlight | Embree | ratio |");
    for case in [staircase, herd, million].into_iter().filter_map(|case| case()) {
        case.measure(embree.as_ref());
    }
}
