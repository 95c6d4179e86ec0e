//! Each way of sampling light against the density that paths are weighed with.

use std::sync::Arc;

use glam::{Affine3A, Mat3A, Quat, Vec4};
use shardlight_components::data::{Emitter, EmitterShape, Surface, Texels, Texture, TriangleMesh};
use shardlight_components::random::Random;

use super::*;
use crate::testing::{assert_chi_square, assert_direction_sampler};
use crate::{Content, Node, Scene, SceneBuilder, Shape};

const ORIGIN: Receiver = Receiver { position: Vec3::ZERO, normal: Vec3::ZERO };

fn scene(nodes: Vec<Node>) -> Scene {
    SceneBuilder::default().build(&[nodes]).unwrap()
}

fn light(shape: EmitterShape, place: Affine3A) -> Node {
    Node::new(Content::Light(Emitter::new(shape, Vec3::ONE)), place)
}

fn tilted(at: Vec3) -> Affine3A {
    Affine3A::from_rotation_translation(Quat::from_rotation_x(0.4) * Quat::from_rotation_y(-0.3), at)
}

/// Also checks that each sample states the density that `density` gives for its direction.
fn assert_local_sampler(name: &str, lights: &Lights, density: impl Fn(Vec3) -> f32) {
    let (stated, off) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
    let sample = |[u, v, choice]: [Floats<Portable>; 3]| {
        let mut aims = [Aim::NONE; LANES];
        for (lane, aim) in aims.iter_mut().enumerate() {
            lights.aim_local(portable(), &ORIGIN, [choice[lane]; 2], Vec2::new(u[lane], v[lane]), aim);
        }
        let samples = LightSamples::from_aims(portable(), &aims, [u, v]);
        stated.set(stated.get() + 1);
        off.set(off.get() + usize::from((samples.pdf[0] / density(samples.direction.lane(0)) - 1.0).abs() > 2e-3));
        (samples.direction, samples.pdf.simd_gt(0.0))
    };
    assert_direction_sampler(name, sample, |directions| {
        Floats::from_fn(portable(), |lane| density(directions.lane(lane)))
    });
    // A sample on the very edge may be seen to miss.
    assert!(off.get() * 1000 < stated.get(), "{name}: {} of {} samples state another density", off.get(), stated.get());
}

#[test]
fn quads_and_spheres_sample_their_density() {
    let quad = |width, height| EmitterShape::Quad { width, height };
    let sphere = |radius| EmitterShape::Point { radius, inner_angle: 4.0, outer_angle: 4.0 };
    let sheared = Affine3A::from_mat3(Mat3A::from_cols_array(&[1.0, 0.0, 0.0, 0.5, 1.0, 0.0, 0.0, 0.0, 1.0]).into());
    let cases = [
        ("quad above", quad(2.0, 1.0), tilted(Vec3::new(0.2, 0.1, 1.0))),
        ("quad aside", quad(3.0, 2.0), tilted(Vec3::new(2.0, -1.5, 0.8))),
        ("vast quad", quad(200.0, 100.0), tilted(Vec3::new(-3.0, 0.0, 0.1))),
        ("sheared quad", quad(2.0, 1.0), tilted(Vec3::Z) * sheared),
        ("sphere", sphere(0.7), tilted(Vec3::new(0.6, 0.5, 0.8))),
        ("sphere from within", sphere(2.0), tilted(Vec3::X)),
    ];
    for (name, shape, place) in cases {
        let scene = scene(vec![light(shape, place)]);
        let lights = &scene.worlds[0].lights;
        assert_local_sampler(name, lights, |direction| {
            let ray = Ray::new(0, Vec3::ZERO, direction, f32::INFINITY);
            let found = match &lights.local[0] {
                Local::Quad(quad) => quad.look(&ray),
                Local::Point(point) => point.look(&ray),
                Local::Mesh(_) => None,
            };
            found.map_or(0.0, |aim| aim.pdf)
        });
    }
}

#[test]
fn a_stretched_glowing_mesh_samples_its_density() {
    let positions: Vec<_> = (0..36).map(|i| Vec3::new((i % 6) as f32 - 2.5, (i / 6) as f32 - 2.5, 0.0)).collect();
    let cells = (0..30).filter(|i| i % 6 < 5);
    let mesh = Arc::new(TriangleMesh::new(
        positions,
        cells.flat_map(|i| [[i, i + 1, i + 7], [i, i + 7, i + 6]]).collect::<Vec<_>>(),
    ));
    let mut glowing = Surface::default();
    glowing.emission = Vec3::ONE.into();
    let place = tilted(Vec3::new(0.3, 0.0, 1.0)) * Affine3A::from_scale(Vec3::new(0.6, 0.25, 2.0));
    let scene = scene(vec![Node::new(Content::Shape(Arc::new(Shape::new(mesh, vec![Arc::new(glowing)]))), place)]);
    let lights = &scene.worlds[0].lights;
    let Local::Mesh(light) = &lights.local[0] else { panic!("the mesh is no light") };
    let crate::scene::Member::Object(object) = &scene.worlds[0].group.members[0] else {
        panic!("the mesh is no object")
    };

    assert_local_sampler("mesh", lights, |direction| {
        let (from, along) = (place.inverse().translation, place.inverse().transform_vector3a(direction.into()));
        let at = (from - along * (from.z / along.z)).truncate() + 2.5;
        if from.z / along.z > 0.0 || at.min_element() < 0.0 || at.max_element() >= 5.0 {
            return 0.0;
        }
        let (cell, Vec2 { x, y }) = (at.y as usize * 5 + at.x as usize, at.fract());
        let (triangle, weights) = if x > y { (2 * cell, [x - y, y]) } else { (2 * cell + 1, [x, y - x]) };
        light.pdf(portable(), &ORIGIN, triangle, &Site::new(object, triangle, weights, place).facet())
    });
}

#[test]
fn domes_and_suns_sample_their_density() {
    let mut random = Random::new(3, 0);
    // Bright texels lie on a pole and on the seam.
    let texel = |i| Vec4::splat(if [2, 48, 79].contains(&i) { 30.0 } else { 4.0 * random.unit().powi(3) as f32 });
    let map = Arc::new(Texture::new(16, 8, Texels::Floats((0..128).map(texel).collect())));
    let dome = light(EmitterShape::Dome { map: Some(map), background: true }, tilted(Vec3::ZERO));
    let sun = light(EmitterShape::Sun { half_angle: 0.6 }, tilted(Vec3::ZERO));
    for (name, nodes) in [("dome", vec![dome.clone()]), ("sun", vec![sun.clone()]), ("both", vec![dome, sun])] {
        let scene = scene(nodes);
        let lights = &scene.worlds[0].lights;
        let sample = |[u, v, choice]: [Floats<Portable>; 3]| {
            let mut samples = LightSamples::distant(portable());
            lights.aim_distant(portable(), Mask::splat(portable(), true), choice, [u, v], &mut samples);
            (samples.direction, samples.pdf.simd_gt(0.0))
        };
        let density = |direction| {
            let each = lights.distant.iter().map(|(light, chance)| match light {
                Distant::Dome(dome) | Distant::Backdrop(dome) => dome.look(portable(), direction).pdf * *chance,
                Distant::Sun(sun) => sun.look(portable(), direction).pdf * *chance,
            });
            each.fold(splat(portable(), 0.0), |sum, density| sum + density)
        };
        assert_direction_sampler(name, sample, density);
    }
}

#[test]
fn the_tree_chooses_each_light_as_often_as_it_says_and_misses_none_that_shines() {
    let mut random = Random::new(4, 0);
    let mut any_light = |number: u32| {
        let turn = Quat::from_rotation_arc(Vec3::Z, random.direction().as_vec3());
        let place = Affine3A::from_rotation_translation(turn, random.in_cube().as_vec3() * 8.0);
        let spot = EmitterShape::Point { radius: 0.0, inner_angle: 0.3, outer_angle: random.between(0.4, 3.0) as f32 };
        light(if number.is_multiple_of(2) { spot } else { EmitterShape::Quad { width: 0.5, height: 0.2 } }, place)
    };
    let scene = scene((0..3000).map(&mut any_light).collect());
    let lights = &scene.worlds[0].lights;
    for receiver in [
        ORIGIN,
        Receiver { position: Vec3::new(5.0, -7.0, 2.0), normal: Vec3::Y },
        Receiver { position: Vec3::X * 40.0, normal: Vec3::NEG_X },
    ] {
        const DRAWS: f64 = 60000.0;
        let mut counts = vec![0.0; lights.local.len()];
        for _ in 0..DRAWS as usize {
            if let Some((light, chance)) = lights.tree.choose(portable(), &receiver, random.unit() as f32) {
                counts[light] += 1.0;
                assert!(
                    counts[light] > 1.0
                        || (chance / lights.tree.chance(portable(), &receiver, light) - 1.0).abs() < 1e-4
                );
            }
        }
        let expected: Vec<_> = (0..counts.len())
            .map(|light| DRAWS * f64::from(lights.tree.chance(portable(), &receiver, light)))
            .collect();
        assert_chi_square("tree", &counts, &expected);
        for (light, expected) in lights.local.iter().zip(expected) {
            let aim = match light {
                Local::Quad(quad) => quad.aim(receiver.position),
                Local::Point(point) => point.aim(receiver.position, Vec2::ZERO),
                Local::Mesh(_) => Aim::NONE,
            };
            assert!(expected > 0.0 || aim.pdf * aim.radiance.x == 0.0 || aim.direction.dot(receiver.normal) < 0.0);
        }
    }
}
