//! Properties of primitives, of the rigid fit and of fractures.

use std::collections::HashMap;

use glam::{DAffine3, DQuat, DVec3};
use proptest::prelude::*;
use serde_json::json;
use shardlight_components::random::Random;
use shardlight_systems::{GlobalTransform, Parts, RigidFit};
use shardlight_tests::Scratch;

#[test]
fn primitives_are_closed_with_their_known_volumes_and_outward_normals() {
    use std::f32::consts::PI;
    let scratch = Scratch::default();
    let solids = [
        ("cube", 8.0),
        ("sphere", 4.0 / 3.0 * PI),
        ("cylinder", 2.0 * PI),
        ("cone", 2.0 / 3.0 * PI),
        ("torus", 2.0 * PI * PI * 0.75 / 16.0),
    ];
    for (name, volume) in solids {
        let stage = scratch.open(&json!({ "entities": { "solid": { "mesh": { "primitive": name } } } }));
        let mesh = &stage.entity("solid").unwrap().get::<Parts>().unwrap().0[0].mesh;
        let (mut edges, mut sum) = (HashMap::<_, i32>::new(), 0.0);
        for triangle in 0..mesh.triangles.len() {
            let [a, b, c] = mesh.corners(triangle);
            sum += a.dot(b.cross(c)) / 6.0;
            for ends in [[a, b], [b, c], [c, a]].map(|ends| ends.map(|end| (end + 0.0).to_array().map(f32::to_bits))) {
                *edges.entry([ends[0].min(ends[1]), ends[0].max(ends[1])]).or_default() += ends[0].cmp(&ends[1]) as i32;
            }
            let (flat, smooth) =
                ((b - a).cross(c - a).try_normalize(), mesh.normals.as_ref().unwrap().corners(triangle).unwrap());
            assert!(flat.is_none_or(|flat| smooth.iter().all(|normal| normal.dot(flat) > 0.99)), "{name}");
        }
        assert!(edges.values().all(|uses| *uses == 0), "{name} is open");
        assert!((sum / volume - 1.0).abs() < 0.005, "{name} holds {sum}");
    }
    scratch.scene(
        "both.json",
        &json!({ "entities": { "solid": { "mesh": { "primitive": "plane", "file": "cube.obj" } } } }),
    );
    assert!(scratch.error("both.json").contains("give `file` or `primitive`, but not both"));
}

fn rigid(random: &mut Random, distance: f64) -> DAffine3 {
    DAffine3::from_rotation_translation(
        DQuat::from_axis_angle(random.direction(), random.between(0.0, 6.3)),
        random.direction() * distance,
    )
}

/// Points in a box of `size`, anywhere near the origin and turned any way.
fn cloud(random: &mut Random, count: usize, size: [f64; 3]) -> Vec<DVec3> {
    let place = rigid(random, 2.0);
    (0..count).map(|_| place.transform_point3(random.in_cube() * DVec3::from(size))).collect()
}

fn fit(rest: &[DVec3], mut pose: impl FnMut(DVec3) -> DVec3, guess: DQuat) -> (RigidFit, Vec<DVec3>) {
    let posed: Vec<_> = rest.iter().map(|point| pose(*point)).collect();
    let fit = RigidFit::between(posed.iter().copied().zip(rest.iter().copied()), guess);
    let turn = fit.rest_from_posed.matrix3;
    assert!(
        (turn.determinant() - 1.0).abs() < 1e-9 && (turn * turn.transpose()).abs_diff_eq(glam::DMat3::IDENTITY, 1e-9)
    );
    (fit, posed)
}

fn undoes(fit: &RigidFit, posed_from_rest: DAffine3, tolerance: f64) -> bool {
    (fit.rest_from_posed * posed_from_rest).abs_diff_eq(DAffine3::IDENTITY, tolerance)
}

proptest! {
    #![proptest_config(crate::property_cases(200))]

    #[test]
    fn the_fit_undoes_any_rigid_motion_of_a_solid_flat_or_slender_shard(seed: u64, count in 4usize..40) {
        let random = &mut Random::new(seed, 0);
        for size in [[1.0; 3], [1.0, 1.0, 0.0], [1.0, 1e-3, 0.0], [1e-5; 3]] {
            let motion = rigid(random, 10.0 * size[0]);
            let (fit, _) = fit(&cloud(random, count, size), |point| motion.transform_point3(point), DQuat::IDENTITY);
            prop_assert!(undoes(&fit, motion, 1e-5) && fit.residual < 1e-9, "{size:?}: {fit:?}");
        }
    }

    #[test]
    fn far_from_the_origin_it_is_as_good_as_single_precision_allows(seed: u64) {
        let random = &mut Random::new(seed, 0);
        let motion = rigid(random, 3e5);
        let (fit, _) = fit(&cloud(random, 50, [5.0, 5.0, 0.2]), |point| motion.transform_point3(point).as_vec3().as_dvec3(), DQuat::IDENTITY);
        prop_assert!(undoes(&fit, motion, 0.01) && fit.residual < fit.rounding, "{fit:?}");
    }

    #[test]
    fn collinear_and_coincident_points_land_and_keep_the_guess(seed: u64) {
        let random = &mut Random::new(seed, 0);
        for (count, size) in [(9, [1.0, 0.0, 0.0]), (2, [1.0; 3]), (5, [0.0; 3]), (1, [1.0; 3])] {
            let (rest, motion) = (cloud(random, count, size), rigid(random, 10.0));
            let (blind, _) = fit(&rest, |point| motion.transform_point3(point), DQuat::IDENTITY);
            let (guided, _) = fit(&rest, |point| motion.transform_point3(point), DQuat::from_mat3(&motion.matrix3).inverse());
            prop_assert!(blind.residual < 1e-6 && undoes(&guided, motion, 1e-6), "{blind:?}, {guided:?}");
        }
    }

    #[test]
    fn with_noise_or_a_mirror_no_nearby_or_random_rotation_fits_better(seed: u64, mirrored: bool) {
        let (random, noise) = (&mut Random::new(seed, 0), &mut Random::new(seed, 1));
        let (rest, motion) = (cloud(random, 30, [1.0, 0.7, 0.4]), rigid(random, 5.0));
        let flip = DVec3::new(if mirrored { -1.0 } else { 1.0 }, 1.0, 1.0);
        let (fit, posed) = fit(&rest, |point| motion.transform_point3(point * flip) + noise.direction() * 0.01, DQuat::IDENTITY);
        prop_assert!(if mirrored { fit.residual > 0.1 } else { (0.007..=0.01).contains(&fit.residual) }, "{fit:?}");
        let center = rest.iter().sum::<DVec3>() / 30.0;
        for angle in [0.0, 1e-3, 1e-2, 0.3, 2.0, 3.1] {
            let nudge = DQuat::from_axis_angle(random.direction(), angle);
            let squares = posed.iter().zip(&rest).map(|(posed, rest)| (nudge * (fit.rest_from_posed.transform_point3(*posed) - center)).distance_squared(*rest - center));
            let residual = (squares.sum::<f64>() / 30.0).sqrt();
            prop_assert!(if angle == 0.0 { (residual - fit.residual).abs() < 1e-12 } else { residual > fit.residual }, "{angle}");
        }
    }
}

#[test]
fn no_points_and_broken_points_give_a_finite_fit() {
    assert_eq!(RigidFit::between(std::iter::empty(), DQuat::IDENTITY).rest_from_posed, DAffine3::IDENTITY);
    let pairs = [DVec3::X, DVec3::NAN, DVec3::Y, DVec3::Z].map(|point| (point + 1.0, point));
    assert!(undoes(
        &RigidFit::between(pairs.into_iter(), DQuat::IDENTITY),
        DAffine3::from_translation(DVec3::ONE),
        1e-12
    ));
}

proptest! {
    #![proptest_config(crate::property_cases(24))]

    #[test]
    fn a_fracture_has_n_closed_pieces_that_fill_the_slab(seed: u64, count in 1usize..80, size in [0.02..3.0f64, 0.02..3.0, 0.02..3.0], bevelled: bool) {
        let bevel = if bevelled { 0.002 } else { 0.0 };
        let stage = Scratch::default().open(&json!({ "entities": { "slab": { "fracture": { "seed": seed, "count": count, "size": size, "bevel": bevel } } } }));
        let pieces: Vec<_> = stage.world().iter_entities().filter_map(|entity| entity.get::<Parts>()).collect();
        prop_assert_eq!(pieces.len(), count);
        let mut total = 0.0;
        for mesh in pieces.iter().map(|parts| &parts.0[0].mesh) {
            let mut edges = HashMap::new();
            for edge in mesh.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]) {
                *edges.entry(edge).or_insert(0) += 1;
            }
            prop_assert!(edges.iter().all(|(&(from, to), &uses)| uses == 1 && edges.contains_key(&(to, from))));
            let corners = (0..mesh.triangles.len()).map(|triangle| mesh.corners(triangle).map(|corner| corner.as_dvec3()));
            let volume: f64 = corners.map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum();
            prop_assert!(volume > 0.0);
            total += volume / size.iter().product::<f64>();
        }
        prop_assert!(if bevelled { (0.7..1.0).contains(&total) } else { (total - 1.0).abs() < 1e-5 }, "{total}");
    }

    #[test]
    fn pieces_start_on_the_floor_never_sink_and_end_exactly_in_place(seed: u64) {
        let mut stage = Scratch::default().open(&json!({ "entities": { "slab": { "fracture": { "seed": seed, "floor": -0.5 } } } }));
        for frame in 1..=48 {
            stage.go_to(frame.into()).unwrap();
            for (parts, place) in stage.world().iter_entities().filter_map(|entity| entity.get::<Parts>().zip(entity.get::<GlobalTransform>())) {
                let lowest = parts.0[0].points().map(|point| place.0.transform_point3(point).y).fold(f64::INFINITY, f64::min);
                prop_assert!(lowest > -0.5 - 1e-6 && (frame > 1 || lowest < -0.5 + 1e-6), "frame {frame}: {lowest}");
                prop_assert!(frame < 48 || place.0 == DAffine3::IDENTITY);
            }
        }
    }
}
