//! Clips: against Blender and closed forms; looping, blending, root motion and pins.

use std::path::PathBuf;

use glam::DVec3;
use serde_json::{Value, json};
use shardlight_components::data::{Bounds, Interpolation, Property, Track};
use shardlight_tests::characters::*;
use shardlight_tests::*;

/// A Python that can import `bpy`: the one that is named, or that of the peers.
fn blender() -> Option<PathBuf> {
    let of_peers = || Some(peers::folder()?.join("bin/python"));
    let found = std::env::var_os("SHARDLIGHT_BLENDER_PYTHON").map(PathBuf::from).or_else(of_peers);
    found.or_else(|| {
        say_skipped("Blender's Python module is not installed");
        None
    })
}

/// Between keys, Blender turns by another curve than glTF's and ignores cubic tangents, so those cases are on keys.
#[test]
fn posed_vertices_agree_with_blender() {
    let Some((folder, python)) = shared_data("gltf").zip(blender()) else { return };
    let cases = [
        ("khronos/SimpleSkin/SimpleSkin.gltf", None, 1.0),
        ("khronos/RiggedSimple/RiggedSimple.glb", None, 1.0),
        ("khronos/RiggedFigure/RiggedFigure.glb", None, 0.0),
        ("khronos/CesiumMan/CesiumMan.glb", None, 1.0),
        ("khronos/AnimatedMorphCube/AnimatedMorphCube.glb", None, 1.5),
        ("khronos/Fox/Fox.gltf", Some("Run"), 0.5),
        ("khronos/InterpolationTest/InterpolationTest.glb", Some("Step Rotation"), 0.7),
        ("khronos/InterpolationTest/InterpolationTest.glb", Some("Linear Translation"), 0.7),
        ("khronos/InterpolationTest/InterpolationTest.glb", Some("CubicSpline Scale"), 1.25),
        ("kaykit/Knight.glb", Some("Running_A"), 0.3),
        ("quaternius/Horse.glb", None, 0.5),
        ("quaternius/KnightCharacter.glb", None, 0.5),
        ("quaternius/mannequin/AnimationLibrary_Godot_Standard.gltf", Some("Walk_Loop"), 0.5),
    ]
    .map(|(file, clip, second)| (folder.join(file), clip, second));
    let (scratch, script) = (Scratch::default(), concat!(env!("CARGO_MANIFEST_DIR"), "/peers/posed_vertices.py"));
    let run = std::process::Command::new(python)
        .args([script, &json!(cases).to_string()])
        .arg(scratch.path("out.json"))
        .output()
        .unwrap();
    let written = std::fs::read(scratch.path("out.json")).unwrap_or_default();
    let answers: Vec<Vec<[f64; 3]>> =
        serde_json::from_slice(&written).unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&run.stderr)));
    let error = |((file, clip, second), theirs): (&(PathBuf, Option<&str>, f64), Vec<_>)| {
        let mut stage =
            scratch.open(&alone(json!({ "mesh": merged(json!({ "file": file }), json!({ "clip": clip })) })));
        stage.go_to(1.0 + 24.0 * second).unwrap();
        let (ours, theirs) = (points(&stage, "it"), Vec::from_iter(theirs.into_iter().map(DVec3::from)));
        let size = Bounds::around(theirs.iter().map(|point| point.as_vec3())).size().max_element();
        (file.file_name().unwrap().to_owned(), furthest(&ours, &theirs).max(furthest(&theirs, &ours)) / f64::from(size))
    };
    let errors: Vec<_> = cases.iter().zip(answers).map(error).collect();
    println!("{errors:?}");
    assert!(errors.len() == cases.len() && errors.iter().all(|(_, error)| *error < 1e-4), "{errors:?}");
}

#[test]
fn tracks_follow_the_three_interpolations_of_gltf() {
    let track = |interpolation, values: &[f32]| {
        Track::new(0, Property::Weights, interpolation, vec![1.0, 3.0], values.into()).unwrap()
    };
    assert_eq!(track(Interpolation::Step, &[2.0, 6.0]).at(2.9), [2.0]);
    assert_eq!(track(Interpolation::Linear, &[2.0, 6.0]).at(1.5), [3.0]);
    // t^3, with its own slopes as the tangents.
    let cubic = track(Interpolation::Cubic, &[0.0, 1.0, 3.0, 27.0, 27.0, 0.0]);
    assert!([1.25f32, 2.0, 2.8].iter().all(|t| (cubic.at(*t)[0] - t.powi(3)).abs() < 1e-4));
}

fn playing(animation: Value) -> shardlight_systems::Stage {
    Scratch::default().open(&alone(json!({ "kit": biped(), "animation": animation })))
}

/// The metres a frame that the root covers.
fn pace(stage: &mut shardlight_systems::Stage, [from, to]: [f64; 2]) -> f64 {
    (place(&figure(stage, "it", to), "root") - place(&figure(stage, "it", from), "root")).z / (to - from)
}

#[test]
fn a_loop_goes_on_from_where_it_ended_or_stays_in_place() {
    let mut stage = playing(json!({ "layers": { "walk": {} } }));
    let cycle = figure(&mut stage, "it", 1.0).frames.unwrap() - 1.0;
    let (stride, [early, late]) =
        (pace(&mut stage, [1.0, 1.0 + cycle]) * cycle, [5.0, 5.0 + 7.0 * cycle].map(|at| figure(&mut stage, "it", at)));
    assert!((1.0..1.6).contains(&stride), "{stride}");
    let mut still = playing(json!({ "layers": { "walk": {} }, "root_motion": "in_place" }));
    let [first, later] = [5.0, 5.0 + 7.0 * cycle].map(|at| figure(&mut still, "it", at));
    for joint in early.joints.iter().map(|own| own.name.as_str()) {
        assert!((place(&late, joint) - place(&early, joint)).abs_diff_eq(DVec3::Z * 7.0 * stride, 1e-4), "{joint}");
        assert!(place(&later, joint).abs_diff_eq(place(&first, joint), 1e-4), "{joint}");
    }
    let mut once = playing(json!({ "layers": { "walk": { "loop": false } } }));
    assert_eq!(figure(&mut once, "it", 40.0), figure(&mut once, "it", 400.0));
}

#[test]
fn a_blend_gathers_pace_without_a_jump_and_any_frame_stands_alone() {
    let [walk, run] = ["walk", "run"].map(|clip| pace(&mut playing(json!({ "layers": { clip: {} } })), [1.0, 200.0]));
    let fade = |from: f64| json!({ "weight": { "keys": [{ "frame": 20, "value": from }, { "frame": 60, "value": 1.0 - from }] } });
    let animation = json!({ "layers": { "walk": fade(1.0), "run": fade(0.0) }, "sync": true });
    let mut stage = playing(animation.clone());
    assert!(
        (pace(&mut stage, [1.0, 20.0]) / walk - 1.0).abs() < 0.01
            && (pace(&mut stage, [60.0, 99.0]) / run - 1.0).abs() < 0.01
    );
    let hips = path(&mut stage, "it", "spine_hips", 80);
    assert!(hips.windows(2).all(|pair| (0.9 * walk..1.1 * run).contains(&(4.0 * (pair[1] - pair[0]).z))));
    assert_eq!(figure(&mut stage, "it", 47.5), figure(&mut playing(animation), "it", 47.5));
}

#[test]
fn motion_capture_loops_without_a_jump() {
    let Some(walk) = shared_data("mocap/cmu/02_01.amc") else { return };
    let mut stage = playing(json!({ "layers": { "walk": { "file": walk } } }));
    let hand = path(&mut stage, "it", "arm_hand_l", 150);
    let steps: Vec<_> = hand.windows(2).map(|pair| pair[0].distance(pair[1])).collect();
    let (within, across) =
        (steps[..240].iter().fold(0.0f64, |a, b| a.max(*b)), steps.iter().fold(0.0f64, |a, b| a.max(*b)));
    assert!(across < 1.5 * within, "{across} at the seam, and {within} before it");
}

#[test]
fn a_centaurs_shoulder_follows_an_actors_hips_and_its_hooves_stay_down() {
    let Some(actor) = shared_data("mocap/cmu/02_01.amc") else { return };
    let body = kit(&[("horse", "quad_spine"), ("hind", "hoofed_leg"), ("fore", "hoofed_arm"), ("man", "biped_spine")]);
    let pin = json!({ "joint": "man_hips", "file": actor, "track": "root", "offset": [0, 0.1, 0] });
    let mut stage = Scratch::default().open(&json!({ "entities": {
        "actor": { "mesh": { "file": actor } },
        "it": { "kit": body, "transform": { "translate": [3, 0, 0] }, "pose": { "pins": { "actor": pin } } },
    } }));
    for frame in [1.0, 20.0, 41.5] {
        let (centaur, actor) = (figure(&mut stage, "it", frame), figure(&mut stage, "actor", frame));
        assert!(
            (place(&centaur, "man_hips") + 3.0 * DVec3::X).abs_diff_eq(place(&actor, "root") + 0.1 * DVec3::Y, 1e-5)
        );
        for hoof in centaur.joints.iter().filter(|own| own.name.contains("hoof")) {
            assert!((hoof.entity_from_joint.translation.y - hoof.rest.y).abs() < 1e-3, "{}", hoof.name);
        }
    }
}

#[test]
fn a_pinned_hand_reaches_for_an_entity() {
    let pin = |weight: f64| {
        json!({ "entities": {
        "cup": { "transform": { "translate": [0.3, 1.3, 0.4] } },
        "it": { "kit": biped(), "pose": { "pins": { "hold": { "joint": "arm_l", "target": "cup", "weight": weight } } } },
    } })
    };
    let [free, half, held] = [0.0, 0.5, 1.0]
        .map(|weight| place(&figure(&mut Scratch::default().open(&pin(weight)), "it", 1.0), "arm_hand_l"));
    assert!(held.abs_diff_eq(DVec3::new(0.3, 1.3, 0.4), 1e-9) && half.abs_diff_eq(free.midpoint(held), 1e-9));
}

#[test]
fn overrides_pose_a_joint_with_a_dot_and_give_a_referenced_character_a_clip() {
    let scratch = Scratch::default();
    scratch.write("take.bvh", include_str!("../fixtures/characters-v1/sway.bvh"));
    let joints = json!({ "a": { "at": [0, 0, 0] }, "b": { "parent": "a", "at": [0, 1, 0] }, "tip.L": { "parent": "b", "at": [0, 2, 0] } });
    scratch.scene("assets/a.json", &alone(json!({ "mesh": { "primitive": "cube" }, "rig": { "joints": joints } })));
    let overrides = json!({ "entities.it.animation.layers.sway.file": "take.bvh", "entities.it.pose.controls.tip.L.translate": [0, 0, 3] });
    let mut stage = scratch
        .open(&json!({ "entities": { "r": { "reference": { "file": "assets/a.json", "overrides": overrides } } } }));
    let tip = place(&figure(&mut stage, "r/it", 7.0), "tip.L");
    assert!((tip.z - 3.0).abs() < 1e-9 && tip.x.abs() > 0.01, "{tip}");
}

#[test]
fn wrong_names_are_refused_with_their_place() {
    let scratch = Scratch::default();
    let wrong = [
        json!({ "animation": { "layers": { "wlak": {} } } }),
        json!({ "animation": { "layers": { "a": { "follow": "main" } } } }),
        json!({ "animation": { "layers": { "a": { "file": "absent.bvh" } } } }),
        json!({ "animation": { "layers": { "a": { "file": "cube.obj" } } } }),
        json!({ "pose": { "controls": { "leg_left": {} } } }),
        json!({ "pose": { "controls": { "neck_jaw": { "value": 1 } } } }),
        json!({ "animation": { "layers": { "walk": { "range": [30, 60] } } } }),
        json!({ "pose": { "pins": { "a": { "joint": "arm_hnad_l" } } } }),
        json!({ "rig": { "muscles": { "a": { "from": "leg_thigh" } } } }),
        json!({ "rig": { "harmonics": { "a": { "muscle": "b" } } } }),
        json!({ "face": { "driven": { "a": { "examples": { "b": { "inputs": { "x": 1 }, "shapes": { "smile": 1 } } } } } } }),
        json!({ "face": { "shapes": { "a": { "file": "cube.obj" } } } }),
        json!({ "kit": { "modules": { "leg": { "on": "arm" } } } }),
        json!({ "kit": { "modules": { "leg": { "length": 900 } }, "detail": 400 } }),
        json!({ "kit": { "materials": { "skn": "a" } } }),
        json!({ "kit": null, "rig": {} }),
    ];
    let errors = wrong.map(|changes| scratch.refusal(&alone(merged(json!({ "kit": biped() }), changes))));
    insta::assert_snapshot!(errors.join("\n").replace("No such file or directory (os error 2)", "…"));
}
