//! Binds, skinning, muscles, jiggle and the face, on a tube whose answers are known.

use std::f64::consts::TAU;

use glam::{DQuat, DVec3};
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_components::data::TriangleMesh;
use shardlight_tests::characters::*;
use shardlight_tests::*;

fn deformed(changes: Value) -> Vec<DVec3> {
    let scratch = Scratch::default();
    points(&scratch.open(&scratch.limb(changes)), "it")
}

fn turned(joint: &str, degrees: [f64; 3]) -> Value {
    json!({ "pose": { "controls": { joint: { "rotate": degrees } } } })
}

fn rest() -> Vec<DVec3> {
    tube().positions.iter().map(|point| point.as_dvec3()).collect()
}

/// The mean distance of a ring's vertices from its middle.
fn radius(points: &[DVec3], ring: usize) -> f64 {
    let (ring, middle) = (&points[16 * ring..][..16], points[16 * ring..][..16].iter().sum::<DVec3>() / 16.0);
    ring.iter().map(|point| point.distance(middle)).sum::<f64>() / 16.0
}

/// For each ring, the share that it takes of a move of `lower`, which is its weight.
fn weights(rig: Value) -> Vec<f64> {
    let moved = deformed(json!({ "rig": rig, "pose": { "controls": { "lower": { "translate": [1, 0, 0] } } } }));
    (0..41).map(|ring| moved[16 * ring].x).collect()
}

#[test]
fn a_bind_blends_across_a_joint_and_goes_with_it_when_it_is_moved() {
    let (usual, moved, wide) = (
        weights(json!({})),
        weights(json!({ "joints": { "lower": { "at": [0, 0.5, 0] } } })),
        weights(json!({ "falloff": 4 })),
    );
    for (weights, middle) in [(&usual, 20), (&moved, 10), (&wide, 20)] {
        assert!(
            weights.is_sorted_by(|a, b| *a <= b + 1e-6) && weights[0] == 0.0 && (weights[40] - 1.0).abs() < 1e-6,
            "{weights:?}"
        );
        assert!(weights[middle - 1] < 0.5 && weights[middle] > 0.5, "{weights:?}");
    }
    let blended = |weights: &[f64]| weights.iter().filter(|own| (0.001..0.999).contains(*own)).count();
    assert!(blended(&usual) >= 3 && blended(&wide) > 3 * blended(&usual));
}

#[test]
fn a_bind_does_not_reach_through_the_air_to_the_other_leg() {
    let open = |controls: Value| {
        let kit = merged(biped(), json!({ "detail": 30 }));
        points(
            &Scratch::default()
                .open(&alone(json!({ "kit": kit, "rig": { "falloff": 3 }, "pose": { "controls": controls } }))),
            "it",
        )
    };
    let (before, after) = (open(json!({})), open(json!({ "leg_l": { "translate": [0, 0.3, 0.3] } })));
    let moves = |side: f64| {
        before.iter().zip(&after).filter(move |(own, _)| own.y < 0.5 && own.x * side > 0.0).map(|(a, b)| a.distance(*b))
    };
    assert!(moves(1.0).all(|moved| moved > 0.1) && moves(-1.0).all(|moved| moved < 1e-6));
}

#[test]
fn a_real_mesh_is_bound_anew_close_to_its_painted_weights() {
    let Some(file) = shared_data("gltf/quaternius/mannequin/AnimationLibrary_Godot_Standard.gltf") else { return };
    let [painted, computed] = [false, true].map(|rebind| {
        let it = json!({ "mesh": { "file": file, "clip": "Walk_Loop" }, "rig": { "rebind": rebind } });
        points(&Scratch::default().open(&alone(it)), "it")
    });
    let mean = painted.iter().zip(&computed).map(|(a, b)| a.distance(*b)).sum::<f64>() / painted.len() as f64;
    assert!(painted != computed && mean < 0.01, "{mean}");
}

#[test]
fn a_new_joint_takes_only_its_own_skin_and_props_stay_rigid() {
    let Some(file) = shared_data("gltf/kaykit/Knight.glb") else { return };
    let open = |changes: Value| {
        let it = merged(json!({ "mesh": { "file": file, "clip": "Cheer", "delay": -12 } }), changes);
        Scratch::default().open(&alone(it))
    };
    let plume = json!({ "rig": { "joints": { "plume": { "parent": "head", "at": [0, 2.2, 0] } } } });
    let [painted, added, lifted] = [
        json!({}),
        plume.clone(),
        merged(plume, json!({ "pose": { "controls": { "plume": { "translate": [0, 1, 0] } } } })),
    ]
    .map(|own| points(&open(own), "it"));
    let moved = |points: &[DVec3]| painted.iter().zip(points).filter(|(a, b)| a.distance(**b) > 1e-4).count();
    assert!(
        moved(&added) == 0 && (1..painted.len() / 4).contains(&moved(&lifted)),
        "{} and {}",
        moved(&added),
        moved(&lifted)
    );
    let sword = |stage: shardlight_systems::Stage| {
        let parts = &stage.entity("it").unwrap().get::<shardlight_systems::Parts>().unwrap().0;
        Vec::from_iter(parts.iter().find(|part| part.name.contains("Sword")).unwrap().points())
    };
    assert!(furthest(&sword(open(json!({}))), &sword(open(json!({ "rig": { "rebind": true } })))) < 1e-4);
}

#[test]
fn a_twist_pinches_a_linear_skin_and_not_one_of_dual_quaternions() {
    let twist = |skinning: &str| {
        deformed(merged(turned("lower", [0.0, 120.0, 0.0]), json!({ "rig": { "skinning": skinning } })))
    };
    let (linear, dual, weights) = (twist("linear"), twist("dual_quaternion"), weights(json!({})));
    for (ring, weight) in weights.into_iter().enumerate() {
        // The chord between two points of a circle that are 120 degrees apart.
        assert!((radius(&linear, ring) - 0.1 * (1.0 - 3.0 * weight * (1.0 - weight)).sqrt()).abs() < 1e-5);
        assert!((radius(&dual, ring) - 0.1).abs() < 1e-5);
    }
    assert!(radius(&linear, 20) < 0.055 && dual[640].abs_diff_eq(linear[640], 1e-6));
}

#[test]
fn dual_quaternions_leave_a_real_model_with_scaled_joints_where_it_was() {
    let Some(file) = shared_data("gltf/quaternius/KnightCharacter.glb") else { return };
    let [linear, dual] = ["linear", "dual_quaternion"].map(|skinning| {
        points(
            &Scratch::default()
                .open(&alone(json!({ "mesh": { "file": file, "delay": -8 }, "rig": { "skinning": skinning } }))),
            "it",
        )
    });
    let (height, gaps) =
        (linear.iter().map(|own| own.y).fold(0.0, f64::max), linear.iter().zip(&dual).map(|(a, b)| a.distance(*b)));
    assert!(linear != dual && gaps.fold(0.0, f64::max) < 0.05 * height);
}

fn muscle() -> Value {
    json!({ "rig": { "muscles": { "belly": { "from": "upper", "start": [0, -1, 0], "to": "tip", "end": [0, 1, 0], "radius": 0.2 } } } })
}

#[test]
fn a_muscle_keeps_its_volume_as_it_shortens_and_stretches() {
    let whole = volume(&tube());
    for change in [-2.0, -0.8, 1.0, 3.0] {
        let pose = json!({ "pose": { "controls": { "tip": { "translate": [0.3, change, 0] } } } });
        let points = deformed(merged(muscle(), pose));
        let mesh = TriangleMesh::new(Vec::from_iter(points.iter().map(|point| point.as_vec3())), tube().triangles);
        assert!((volume(&mesh) / whole - 1.0).abs() < 0.02, "{} of it at {change}", volume(&mesh) / whole);
        assert!((radius(&points, 20) - 0.1 * (4.0 / f64::hypot(4.0 + change, 0.3)).sqrt()).abs() < 1e-4);
    }
}

#[test]
fn a_flexed_biceps_swells_the_skin_over_it_and_no_other() {
    let biceps = json!({ "rig": { "muscles": { "biceps": { "from": "upper", "start": [0, 0.1, 0.06], "to": "lower", "end": [0, 0.25, 0.06], "radius": 0.06 } } } });
    let bend = turned("lower", [100.0, 0.0, 0.0]);
    let (plain, flexed) = (deformed(bend.clone()), deformed(merged(bend, biceps.clone())));
    assert!(
        flexed[16 * 12].z > plain[16 * 12].z + 0.02
            && flexed[16 * 12 + 8] == plain[16 * 12 + 8]
            && flexed[640] == plain[640]
    );
    assert!(deformed(biceps).iter().zip(rest()).all(|(own, rest)| own.abs_diff_eq(rest, 1e-6)));
}

#[test]
fn jiggle_after_a_sudden_stop_is_a_damped_spring() {
    let (scratch, frequency, damping, speed) = (Scratch::default(), 2.0, 0.2f64, 0.24);
    let way = json!({ "keys": [{ "frame": -99, "value": [-1, 0, 0], "ease": "linear" }, { "frame": 1, "value": [0, 0, 0] }] });
    let harmonics = json!({ "sway": { "joint": "lower", "frequency": frequency, "damping": damping } });
    let mut stage =
        scratch.open(&scratch.limb(json!({ "transform": { "translate": way }, "rig": { "harmonics": harmonics } })));
    let ringing = TAU * frequency * (1.0 - damping * damping).sqrt();
    for frame in [22.0, -10.0, 4.0, 7.0, 10.0, 16.0, 90.0] {
        let second = f64::max(0.0, (frame - 1.0) / 24.0);
        let expected = speed / ringing * (-damping * TAU * frequency * second).exp() * (ringing * second).sin();
        let found = place(&figure(&mut stage, "it", frame), "tip").x;
        assert!((found - expected).abs() < 0.07 * speed / ringing, "{found} and not {expected} at {frame}");
    }
}

#[test]
fn a_sculpted_file_is_reached_at_full_weight_and_turns_with_the_joints() {
    let (scratch, mut fat) = (Scratch::default(), tube());
    fat.positions = fat.positions.iter().map(|point| point * glam::Vec3::new(2.0, 1.0, 1.0)).collect();
    shardlight_assets::obj::write_obj(&scratch.path("fat.obj"), &fat, &[]).unwrap();
    let shape = json!({ "face": { "shapes": { "fat": { "file": "fat.obj" } } }, "pose": { "controls": { "fat": { "value": 1 } } } });
    let found = points(&scratch.open(&scratch.limb(merged(shape, turned("upper", [0.0, 0.0, 90.0])))), "it");
    assert!(
        found
            .iter()
            .zip(fat.positions.iter())
            .all(|(own, fat)| own.abs_diff_eq(DQuat::from_rotation_z(TAU / 4.0) * fat.as_dvec3(), 1e-5))
    );
}

#[test]
fn normals_follow_a_shape() {
    let (scratch, mut smooth) = (Scratch::default(), tube());
    smooth.normals = Some(smooth.smooth_normals());
    shardlight_assets::obj::write_obj(&scratch.path("smooth.obj"), &smooth, &[]).unwrap();
    let bump = json!({ "bump": { "at": [0, 1, 0.1], "push": [0, 0, 0.1], "radius": 0.25 } });
    let changes = json!({ "mesh": { "file": "smooth.obj" }, "face": { "shapes": bump }, "pose": { "controls": { "bump": { "value": 1 } } } });
    let mesh = skin(&scratch.open(&scratch.limb(changes)), "it");
    let (found, expected) = (mesh.normals.as_ref().unwrap(), mesh.smooth_normals());
    assert!(
        found.values[352].y > 0.3 && (0..656).all(|vertex| found.values[vertex].dot(expected.values[vertex]) > 0.995)
    );
}

#[test]
fn a_morph_target_is_a_control() {
    let Some(file) = shared_data("gltf/khronos/AnimatedMorphCube/AnimatedMorphCube.glb") else { return };
    let open = |controls: Value| {
        Scratch::default()
            .open(&alone(json!({ "mesh": { "file": file, "play": false }, "pose": { "controls": controls } })))
    };
    let name = figure(&mut open(json!({})), "it", 1.0).controls[0].name.clone();
    let [none, half, full] = [0.0, 0.5, 1.0].map(|value| points(&open(json!({ &name: { "value": value } })), "it"));
    assert!(none != full && (0..none.len()).all(|own| half[own].abs_diff_eq(none[own].midpoint(full[own]), 1e-6)));
}

/// Vertex 320 rests at (0, 1, 0.1). Each layer is set where the one before leaves it, so another order gives another place.
#[test]
fn a_face_goes_by_muscles_shapes_deformers_and_then_slide() {
    let squeezed = merged(muscle(), json!({ "pose": { "controls": { "tip": { "translate": [0, -3, 0] } } } }));
    let after_muscle = deformed(squeezed.clone())[320];
    assert!(after_muscle.abs_diff_eq(DVec3::new(0.0, -0.5, 0.2), 1e-5), "{after_muscle}");
    let shaped = merged(
        squeezed,
        json!({
            "face": { "shapes": { "bump": { "at": [0, 1, 0.1], "push": [0, 0, 0.1], "radius": 0.03 } } },
            "pose": { "controls": { "bump": { "value": 1 } } },
        }),
    );
    assert!(
        deformed(shaped)[320].abs_diff_eq(after_muscle + 0.1 * DVec3::Z, 1e-5),
        "the muscle does not swell the shape"
    );

    let pulled = json!({
        "face": { "shapes": { "bump": { "at": [0, 1, 0.1], "push": [0, 0, 0.03], "radius": 0.03 } }, "deformers": { "pinch": { "at": [0, 1, 0.13], "radius": 0.02 } } },
        "pose": { "controls": { "bump": { "value": 1 }, "pinch": { "translate": [0.04, 0, 0] } } },
    });
    assert!(
        deformed(pulled.clone())[320].abs_diff_eq(DVec3::new(0.04, 1.0, 0.13), 1e-5),
        "the deformer finds the shaped skin"
    );
    let slide = json!({ "face": { "slides": { "cheek": { "start": [0, 1, 0.1], "end": [0, 1.4, 0.1], "radius": 0.02, "amount": 1 } } } });
    let slid = deformed(merged(pulled, slide));
    assert!(
        slid[384].abs_diff_eq(DVec3::new(0.02, 1.2, 0.1), 1e-5),
        "half of the pull, and only along the surface: {}",
        slid[384]
    );
}

proptest! {
    #![proptest_config(crate::property_cases(16))]

    #[test]
    fn a_driven_pose_is_exact_at_its_examples(examples in prop::collection::btree_map((-4..5i32, 1..5i32), [-1.0..1.0f64, -1.0..1.0], 1..9)) {
        let named = examples.iter().map(|((x, y), [a, b])| (format!("{x} {y}"), json!({ "inputs": { "x": x, "y": y }, "shapes": { "a": a, "b": b } })));
        let keys = |of: fn(&(i32, i32)) -> i32| json!({ "value": { "keys": Vec::from_iter((1..).zip(examples.keys()).map(|(frame, at)| json!({ "frame": frame, "value": of(at) }))) } });
        let push = |push: [u8; 3]| json!({ "at": [0, 1, 0.1], "push": push });
        let scratch = Scratch::default();
        let mut stage = scratch.open(&scratch.limb(json!({
            "face": { "shapes": { "a": push([1, 0, 0]), "b": push([0, 0, 1]) }, "driven": { "pad": { "examples": serde_json::Map::from_iter(named) } } },
            "pose": { "controls": { "x": keys(|at| at.0), "y": keys(|at| at.1) } },
        })));
        for (frame, [a, b]) in (1..).zip(examples.values()) {
            stage.go_to(frame.into()).unwrap();
            prop_assert!(points(&stage, "it")[320].abs_diff_eq(DVec3::new(*a, 1.0, 0.1 + b), 1e-5));
        }
    }
}
