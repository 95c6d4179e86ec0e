//! Rays per second on one thread, for each SIMD path that the machine has.
//!
//! The rays are those of the first three diffuse bounces, so they share no origin and no direction.

use std::sync::Arc;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use glam::{Affine3A, Quat, Vec3};
use shardlight_components::data::TriangleMesh;
use shardlight_components::random::Random;
use shardlight_render::{Content, Node, Ray, Scene, SceneBuilder, Shape, SimdPath};
use shardlight_tests::{shared_data, sphere};

const PATHS: usize = 100_000;

fn node(mesh: impl Into<Arc<TriangleMesh>>) -> Node {
    Node::new(Content::Shape(Arc::new(Shape::new(mesh.into(), Vec::new()))), Affine3A::IDENTITY)
}

/// A ball with deep bumps, of `4 * detail * detail` triangles.
fn boulder(detail: u32) -> TriangleMesh {
    let mut mesh = sphere(detail);
    mesh.positions = mesh
        .positions
        .iter()
        .map(|point| *point * (1.0 + 0.25 * (*point * 9.0).map(f32::sin).element_product()))
        .collect();
    mesh
}

/// The rays that follow the first hits of rays from `eye` toward a ball of `radius` about `look`.
fn bounce_rays(scene: &Scene, eye: Vec3, look: Vec3, radius: f32) -> Vec<Ray> {
    let (mut random, mut bounces) = (Random::new(1, 0), Vec::new());
    let mut paths: Vec<_> =
        (0..PATHS).map(|_| (eye, (look + random.direction().as_vec3() * radius - eye).normalize())).collect();
    let rays = |paths: &[(Vec3, Vec3)]| {
        paths.iter().map(|&(origin, direction)| Ray::new(0, origin, direction, f32::INFINITY)).collect::<Vec<_>>()
    };
    for _ in 0..3 {
        let hits = paths.iter().zip(scene.closest_distances(SimdPath::default(), &rays(&paths)));
        let scatter = |(&(origin, direction), distance): (&(Vec3, Vec3), Option<f32>)| {
            Some((
                origin + direction * (distance? - 1e-3),
                (random.direction().as_vec3() - 0.9 * direction).normalize(),
            ))
        };
        paths = hits.filter_map(scatter).collect();
        bounces.extend(rays(&paths));
    }
    bounces
}

fn measure(criterion: &mut Criterion, name: &str, node: Node, eye: Vec3, look: Vec3, radius: f32) {
    let scene = SceneBuilder::default().build(&[vec![node]]).unwrap();
    let rays = bounce_rays(&scene, eye, look, radius);
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(rays.len() as u64)).sampling_mode(SamplingMode::Flat);
    for path in SimdPath::available() {
        group
            .bench_function(format!("closest/{path}"), |bencher| bencher.iter(|| scene.closest_distances(path, &rays)));
        group.bench_function(format!("shadow/{path}"), |bencher| bencher.iter(|| scene.occluded(path, &rays)));
    }
}

fn main() {
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2));
    let criterion = &mut quick.configure_from_args();
    if let Some(file) = shared_data("obj/staircase/staircase.obj.gz") {
        let mesh = shardlight_assets::read_model(&file, &mut Vec::new()).unwrap().meshes[0].mesh.clone();
        measure(criterion, "staircase", node(mesh), Vec3::new(0.03, 1.53, 4.88), Vec3::new(0.0, 1.83, -1.81), 2.5);
    }
    measure(criterion, "million", node(boulder(500)), Vec3::ZERO, Vec3::ZERO, 1.0);
    let place = |i: u32| {
        Affine3A::from_rotation_translation(
            Quat::from_rotation_y(i as f32),
            Vec3::new((i % 100) as f32, 0.0, (i / 100) as f32) * 2.6,
        )
    };
    let field = node(boulder(50)).copied(Some((0..10_000).map(place).collect()));
    measure(criterion, "instances", field, Vec3::new(130.0, 60.0, 130.0), Vec3::new(130.0, 0.0, 130.0), 50.0);
    criterion.final_summary();
}
