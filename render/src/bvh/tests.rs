//! Traversal against a plain loop over all triangles, on every SIMD path that the machine has.

use std::sync::Arc;

use glam::{Affine3A, DAffine3, DVec3, Quat, Vec3};
use shardlight_components::data::TriangleMesh;
use shardlight_components::random::Random;

use crate::{BuildError, Content, MAX_NESTING, Node, Ray, Scene, SceneBuilder, Shape, SimdPath};

fn soup(random: &mut Random, count: u32, size: f64) -> Arc<TriangleMesh> {
    let triangle = |_| {
        let center = random.in_cube();
        [(); 3].map(|()| (center + random.in_cube() * size).as_vec3())
    };
    let positions: Vec<_> = (0..count).flat_map(triangle).collect();
    Arc::new(TriangleMesh::new(positions, (0..count).map(|i| [3 * i, 3 * i + 1, 3 * i + 2]).collect::<Vec<_>>()))
}

fn node(mesh: &Arc<TriangleMesh>, place: Affine3A) -> Node {
    Node::new(Content::Shape(Arc::new(Shape::new(mesh.clone(), Vec::new()))), place)
}

fn anywhere(random: &mut Random, scale: f32) -> Affine3A {
    let stretch = (random.in_cube().as_vec3() * 0.3 + 1.0) * Vec3::new(random.in_cube().x.signum() as f32, 1.0, 1.0);
    let turn = Quat::from_scaled_axis(random.in_cube().as_vec3() * 3.0);
    Affine3A::from_scale_rotation_translation(stretch * scale, turn, random.in_cube().as_vec3())
}

fn flatten(nodes: &[Node], world_from_parent: DAffine3, triangles: &mut Vec<[DVec3; 3]>) {
    for node in nodes {
        for copy in node.copies.as_deref().unwrap_or(&[Affine3A::IDENTITY]) {
            let place = world_from_parent * node.parent_from_node.as_daffine3() * copy.as_daffine3();
            match &node.content {
                Content::Shape(shape) => {
                    let corners = (0..shape.mesh.triangles.len()).map(|i| shape.mesh.corners(i));
                    triangles
                        .extend(corners.map(|corners| corners.map(|corner| place.transform_point3(corner.as_dvec3()))));
                }
                Content::Group(nodes) => flatten(nodes, place, triangles),
                Content::Light(_) | Content::Herd(_) | Content::Flock(_) => {}
            }
        }
    }
}

/// Möller and Trumbore's test in double precision, for triangles grown by `margin`.
fn closest(triangles: &[[DVec3; 3]], ray: &Ray, margin: f64) -> f64 {
    let (origin, direction) = (ray.origin.as_dvec3(), ray.direction.as_dvec3());
    let distance = |&[a, b, c]: &[DVec3; 3]| {
        let (across, from) = (direction.cross(c - a), origin - a);
        let (scale, up) = (1.0 / across.dot(b - a), from.cross(b - a));
        let (u, v, t) = (from.dot(across) * scale, direction.dot(up) * scale, (c - a).dot(up) * scale);
        (u.min(v).min(1.0 - u - v) >= -margin && t > -0.01 * margin && t < f64::from(ray.reach) + margin).then_some(t)
    };
    triangles.iter().filter_map(distance).fold(f64::INFINITY, f64::min)
}

fn assert_matches_brute_force(scene: &Scene, nodes: &[Node], count: usize) {
    let (mut random, mut triangles) = (Random::new(5, 0), Vec::new());
    flatten(nodes, DAffine3::IDENTITY, &mut triangles);
    let ray = |i: usize| {
        // Every eighth runs along an axis, and every third is cut short.
        let direction = if i.is_multiple_of(8) {
            Vec3::AXES[i / 8 % 3] * [1.0, -1.0][i / 24 % 2]
        } else {
            random.direction().as_vec3()
        };
        Ray::new(0, random.in_cube().as_vec3() * 1.3, direction, if i.is_multiple_of(3) { 0.6 } else { f32::INFINITY })
    };
    let rays: Vec<_> = (0..count).map(ray).collect();
    // Where a ray grazes an edge, either answer is right.
    let limits: Vec<_> =
        rays.iter().map(|ray| (closest(&triangles, ray, 1e-3), closest(&triangles, ray, -1e-3))).collect();
    let hits = limits.iter().filter(|(_, farthest)| farthest.is_finite()).count();
    assert!(hits > count / 20 && hits < count, "{hits} hits make a poor test");
    for path in SimdPath::available() {
        let answers = scene.closest_distances(path, &rays).into_iter().zip(scene.occluded(path, &rays));
        for ((found, occluded), (nearest, farthest)) in answers.zip(&limits) {
            let distance = found.map_or(f64::INFINITY, f64::from);
            assert!(
                distance >= nearest - 1e-3 && distance <= farthest + 1e-3,
                "{path}: {distance}, not {nearest} to {farthest}"
            );
            assert_eq!(occluded, found.is_some(), "{path}");
        }
    }
}

fn assert_built_right(nodes: Vec<Node>, rays: usize) {
    assert_matches_brute_force(&SceneBuilder::default().build(std::slice::from_ref(&nodes)).unwrap(), &nodes, rays);
}

#[test]
fn meshes_of_every_size_match_brute_force() {
    for (count, size, rays) in [(3, 3.0, 2000), (9, 1.5, 2000), (70, 0.5, 2000), (3000, 0.1, 2000), (50_000, 0.02, 300)]
    {
        assert_built_right(vec![node(&soup(&mut Random::new(count.into(), 0), count, size), Affine3A::IDENTITY)], rays);
    }
}

#[test]
fn nested_mirrored_and_stretched_instances_match_brute_force() {
    let random = &mut Random::new(6, 0);
    let (small, large) = (soup(random, 6, 0.6), soup(random, 80, 0.3));
    let copies = |random: &mut Random, count, scale| Some((0..count).map(|_| anywhere(random, scale)).collect());
    let pair = Content::Group(vec![node(&small, anywhere(random, 0.5)), node(&large, anywhere(random, 0.5))]);
    let inner = Node::new(pair, anywhere(random, 0.7)).copied(copies(random, 3, 0.6));
    let outer = Node::new(Content::Group(vec![inner, node(&small, Affine3A::IDENTITY)]), anywhere(random, 0.8))
        .copied(copies(random, 70, 0.3));
    assert_built_right(vec![outer, node(&small, anywhere(random, 1.0)), node(&large, Affine3A::IDENTITY)], 1000);
}

#[test]
fn nesting_works_up_to_its_limit_and_is_refused_beyond() {
    let random = &mut Random::new(7, 0);
    let mesh = soup(random, 70, 0.3);
    let mut wrap = |inner: Node| {
        let both = Content::Group(vec![inner, node(&mesh, anywhere(random, 0.4))]);
        Node::new(both, Affine3A::IDENTITY).copied(Some([Affine3A::from_rotation_y(0.3)].into()))
    };
    let deepest = (1..MAX_NESTING).fold(node(&mesh, Affine3A::IDENTITY), |inner, _| wrap(inner));
    assert_built_right(vec![deepest.clone()], 1000);
    assert_eq!(SceneBuilder::default().build(&[vec![wrap(deepest)]]).err(), Some(BuildError::TooDeep(MAX_NESTING + 1)));
}

#[test]
fn a_small_change_is_refitted_and_a_large_one_rebuilt() {
    let (random, mut builder) = (&mut Random::new(8, 0), SceneBuilder::default());
    let rest = soup(random, 2000, 0.1);
    let mut bent = TriangleMesh::clone(&rest);
    bent.positions = rest.positions.iter().map(|point| *point + Vec3::X * 0.2 * (3.0 * point.y).sin()).collect();
    let mut shuffled = TriangleMesh::clone(&rest);
    shuffled.positions = soup(random, 2000, 0.1).positions.clone();
    for (pose, built, refitted) in [(bent, 1, 1), (shuffled, 2, 1)] {
        let mut shape = Shape::new(Arc::new(pose), Vec::new());
        shape.undeformed = Some(rest.clone());
        let nodes = vec![Node::new(Content::Shape(Arc::new(shape)), Affine3A::IDENTITY)];
        assert_matches_brute_force(&builder.build(std::slice::from_ref(&nodes)).unwrap(), &nodes, 1000);
        assert_eq!((builder.counts().meshes_built, builder.counts().meshes_refitted), (built, refitted));
    }
}

#[test]
fn degenerate_triangles_and_rays_do_no_harm() {
    let mut mesh = TriangleMesh::clone(&soup(&mut Random::new(9, 0), 600, 0.2));
    let spoil = |(i, point): (usize, &Vec3)| match (i / 3 % 6, i % 3) {
        (0, _) => Vec3::ONE,
        (1, 0) => Vec3::NAN,
        (2, 1) => Vec3::INFINITY,
        _ => *point,
    };
    mesh.positions = mesh.positions.iter().enumerate().map(spoil).collect();
    let mesh = Arc::new(mesh);
    let nodes = vec![node(&mesh, Affine3A::IDENTITY)];
    let invisible =
        [node(&mesh, Affine3A::ZERO), node(&mesh, Affine3A::NAN), node(&Arc::default(), Affine3A::IDENTITY)];
    let scene = SceneBuilder::default().build(&[[&nodes[..], &invisible].concat(), Vec::new()]).unwrap();
    assert_matches_brute_force(&scene, &nodes, 1000);

    let odd = [Vec3::NAN, Vec3::INFINITY, -Vec3::NAN].into_iter().flat_map(|odd| [(odd, Vec3::X), (Vec3::ZERO, odd)]);
    let mut rays: Vec<_> =
        odd.chain([(Vec3::ZERO, Vec3::ZERO)]).map(|(origin, direction)| Ray::new(0, origin, direction, 9.0)).collect();
    rays.extend([
        Ray::new(1, Vec3::ZERO, Vec3::X, 9.0),
        Ray::new(0, Vec3::ZERO, Vec3::X, -1.0),
        Ray::new(0, Vec3::ZERO, Vec3::X, f32::NAN),
    ]);
    for path in SimdPath::available() {
        assert_eq!(scene.closest_distances(path, &rays), vec![None; rays.len()], "{path}");
    }
}

#[test]
fn no_ray_slips_through_the_edges_or_vertices_of_a_closed_mesh() {
    const SIDES: u32 = 24;
    let random = &mut Random::new(10, 0);
    let on_sphere = |i: u32| {
        let (polar, turn) = (
            (i / SIDES) as f32 / SIDES as f32 * std::f32::consts::PI,
            (i % SIDES) as f32 / SIDES as f32 * std::f32::consts::TAU,
        );
        (glam::Vec2::from_angle(turn) * if i / SIDES == SIDES { 0.0 } else { polar.sin() }).extend(polar.cos())
    };
    let quad = |i: u32| {
        let next = i - i % SIDES + (i + 1) % SIDES;
        [[i, next, next + SIDES], [i, next + SIDES, i + SIDES]]
    };
    let sphere = TriangleMesh::new(
        (0..SIDES * (SIDES + 1)).map(on_sphere).collect::<Vec<_>>(),
        (0..SIDES * SIDES).flat_map(quad).collect::<Vec<_>>(),
    );
    let far = Affine3A::from_translation(Vec3::new(3e5, -2e5, 1e5)) * anywhere(random, 40.0);
    for (mesh, place) in
        [(sphere.clone(), Affine3A::IDENTITY), (sphere.clone(), far), (sphere.transformed(&far), Affine3A::IDENTITY)]
    {
        let center = mesh.positions.iter().map(|point| point.as_dvec3()).sum::<DVec3>() / mesh.positions.len() as f64;
        let aim = |i: usize| {
            let [a, b, _] = mesh.corners(i % mesh.triangles.len());
            let target = place.transform_point3(if i.is_multiple_of(3) { a } else { a.lerp(b, random.unit() as f32) });
            let origin = place.transform_point3(
                center.as_vec3().lerp(mesh.positions[i * 7 % mesh.positions.len()], 0.5 * random.unit() as f32),
            );
            Ray::new(0, origin, (target - origin).normalize(), f32::INFINITY)
        };
        let rays: Vec<_> = (0..100_000).map(aim).collect();
        let scene = SceneBuilder::default().build(&[vec![node(&Arc::new(mesh), place)]]).unwrap();
        for path in SimdPath::available() {
            assert_eq!(scene.occluded(path, &rays).iter().filter(|hit| !**hit).count(), 0, "{path}");
            assert!(scene.closest_distances(path, &rays).iter().all(Option::is_some), "{path}");
        }
    }
}
