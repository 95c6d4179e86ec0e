//! Motion from APF, AMC, BVH and scenes, against the same motion as a character of a scene.

use std::ops::ControlFlow;
use std::path::PathBuf;

use glam::Vec3;
use proptest::prelude::*;
use serde_json::json;
use shardlight_assets::Problem;
use shardlight_assets::crowd::CrowdFile;
use shardlight_assets::crowd::import::{Options, Take, import};
use shardlight_systems::crowd::Crowds;
use shardlight_tests::characters::*;
use shardlight_tests::crowds::*;
use shardlight_tests::*;

use super::from_the_front;

fn imported(scratch: &Scratch, inputs: &[PathBuf], takes: Vec<Take>, options: &Options) -> Result<CrowdFile, Problem> {
    import(inputs, takes, options, &scratch.path("out.crowd"), |_| ControlFlow::Continue(()))?;
    CrowdFile::open(&scratch.path("out.crowd"))
}

#[test]
fn real_captures_put_every_joint_where_the_figure_has_it() {
    let Some(folder) = shared_data("mocap") else { return };
    let scratch = Scratch::default();
    for name in ["cmu/02_01.amc", "bvh/pirouette.bvh", "bvh/pymo_walk.bvh"] {
        let file = imported(&scratch, &[folder.join(name)], Vec::new(), &Options::default()).unwrap();
        let mut stage = scratch.open(&alone(json!({ "mesh": { "file": folder.join(name) } })));
        for frame in [1, 12, 40] {
            let (figure, size) =
                (figure(&mut stage, "it", frame.into()), file.bounds(0, frame).unwrap().size().length());
            for joint in &figure.joints {
                let found = joint_of(&file, 0, frame, &joint.name);
                assert!(
                    found.distance(joint.entity_from_joint.translation.as_vec3()) < 1e-3 * size,
                    "{name}: {}",
                    joint.name
                );
            }
        }
    }
}

#[test]
fn apf_frames_made_of_the_lines_of_real_amc_files_give_the_motion_of_those() {
    let Some(folder) = shared_data("mocap/cmu") else { return };
    let (scratch, text) = (Scratch::default(), std::fs::read_to_string(folder.join("02_01.amc")).unwrap());
    let lines = Vec::from_iter(text.lines().skip_while(|line| line.trim() != "1"));
    let frames =
        Vec::from_iter(lines.split(|line| line.trim().parse::<u32>().is_ok()).skip(1).map(|own| own.join("\n")));
    for frame in 0..20 {
        let late = if frame < 5 { String::new() } else { format!("BEGIN faun_3\n{}\n", frames[frame + 100]) };
        scratch.write(
            &format!("sim/frame.{}.apf", frame + 1),
            format!("# a header\n\nBEGIN faun_12\n{}\n{late}", frames[frame]),
        );
    }
    std::fs::copy(folder.join("02.asf"), scratch.path("sim/faun.asf")).unwrap();
    let options = Options { fps: 120.0, ..Options::default() };
    let of_amc = imported(&scratch, &[folder.join("02_01.amc")], Vec::new(), &options).unwrap();
    let of_apf = imported(&scratch, &[scratch.path("sim")], Vec::new(), &options).unwrap();
    let roster = of_apf.roster();
    assert_eq!(
        (roster.agents[0].id, roster.agents[1].id, &*roster.types[0].name, roster.frames.clone()),
        (3, 12, "faun", 1..=20)
    );
    assert_eq!(of_apf.step(0, 5).unwrap(), None);
    for joint in ["root", "ltoes", "rhand", "head"] {
        for (agent, frame, of_take) in [(1, 1, 1), (1, 20, 20), (0, 6, 106)] {
            assert!(joint_of(&of_apf, agent, frame, joint).distance(joint_of(&of_amc, 0, of_take, joint)) < 1e-3);
        }
    }
}

const SKELETON: &str = "HIERARCHY\nROOT hips\n{\n OFFSET 0 0 0\n CHANNELS 0\n JOINT arm\n {\n  OFFSET 2 0 0\n  CHANNELS 1 Xrotation\n  \
    JOINT hand\n  {\n   OFFSET 1 0 0\n   CHANNELS 0\n   End Site\n   {\n    OFFSET 1 0 0\n   }\n  }\n }\n}\nMOTION\nFrames: 1\nFrame Time: 1\n0\n";
const APF: &str =
    "BEGIN tall_faun_7\nhips 1 2 3 0 0 90\narm 9 9 9 0 90 90\nBEGIN tall_faun_8\nhips 0 0 0 0 0 0\narm 0 0 0 0 0 0\n";

fn of_apf(scratch: &Scratch, text: impl AsRef<[u8]>, options: Options) -> Result<CrowdFile, Problem> {
    let options = Options { skeletons: vec![(None, scratch.write("rig.bvh", SKELETON))], ..options };
    imported(scratch, &[scratch.write("frame.4.apf", text)], Vec::new(), &options)
}

#[test]
fn six_numbers_are_a_place_for_the_hips_and_degrees_in_a_given_order() {
    let scratch = Scratch::default();
    let hand = |options| joint_of(&of_apf(&scratch, APF, options).unwrap(), 0, 4, "hand");
    // The hips take X to Y. Turned about Y first, the arm points along -Z. Turned about Z first, it is along the hips' Y.
    assert_close(hand(Options::default()), [1.0, 4.0, 2.0], 1e-3);
    assert_close(hand(Options { order: [2, 1, 0], ..Options::default() }), [0.0, 4.0, 3.0], 1e-3);
    assert_close(hand(Options { z_up: true, scale: 2.0, ..Options::default() }), [2.0, 4.0, -8.0], 1e-3);
}

#[test]
fn a_wrong_apf_file_is_refused_with_its_line() {
    let scratch = Scratch::default();
    let wrong = [
        String::new(),
        "hips 1 2 3\n".into(),
        APF.replace("arm 9", "amr 9"),
        APF.replace("9 9 9 0 90", "9 9 9 0 x"),
        APF.replace("9 9 9 0 90", "9 9 0 90"),
        APF.replace("faun_8", "faun_7"),
        APF.replace("arm 0 0 0 0 0 0\n", ""),
        APF.replace("arm 0 0 0 0 0 0\n", "arm 0 0 0"),
        APF.replace("arm 0 0 0 0 0 0\n", "hips 0 0 0 0 0 0"),
    ];
    let errors =
        wrong.map(|text| scratch.anonymous(of_apf(&scratch, text, Options::default()).err().expect("it is read")));
    assert!(!scratch.path("out.crowd").exists());
    insta::assert_snapshot!(errors.join("\n"));
}

proptest! {
    #![proptest_config(crate::property_cases(150))]

    #[test]
    fn a_damaged_apf_file_is_read_or_named(at in 0..APF.len(), length in 0..6usize, with in "[ \n0-9a-z_.eE+-]{0,8}|1e38|nan|BEGIN ") {
        let (scratch, mut text) = (Scratch::default(), APF.to_owned());
        text.replace_range(at..APF.len().min(at + length), &with);
        match of_apf(&scratch, text, Options::default()) {
            Ok(file) => prop_assert!(file.read(4).unwrap().iter().flatten().all(|(step, _)| step.position.is_finite())),
            Err(problem) => prop_assert!(["frame.4.apf", "out.crowd"].iter().any(|name| scratch.anonymous(&problem).starts_with(name))),
        }
    }
}

#[test]
fn a_hero_that_joins_a_crowd_looks_as_he_does_by_himself() {
    let scratch = Scratch::default();
    let hero = json!({
        "kit": merged(biped(), json!({ "simple": true })),
        "animation": { "layers": { "run": {} } },
        "transform": { "translate": [-2, -1.6, 0], "rotate": [0, 70, 0], "scale": 1.8 },
    });
    let scene = from_the_front(json!({ "entities": { "hero": hero }, "render": { "frame": 9, "samples": 16 } }));
    let (alone, takes) = (scratch.render(&scene), scratch.open(&scene).record(&[], 1..=12).unwrap());
    scratch.simulate(&cubes(3, json!({})), "cubes.crowd");
    let file = imported(&scratch, &[scratch.path("cubes.crowd")], takes, &Options::default()).unwrap();
    assert_eq!(
        Vec::from_iter(file.roster().agents.iter().map(|own| (own.id, own.kind))),
        [(0, 0), (1, 0), (2, 0), (3, 1)]
    );
    let characters = json!({ "hero": { "entity": "hero", "lock": "high" }, "cube": { "file": "cube.obj" } });
    let crowd = json!({ "motion": "out.crowd", "characters": characters, "rules": { "away": { "type": "cube", "hidden": true } } });
    let joined =
        scratch.render(&merged(scene, json!({ "entities": { "hero": { "hidden": true }, "it": { "crowd": crowd } } })));
    assert!(alone.mean().x > 0.005 && joined.difference(&alone) < 0.02, "{}", joined.difference(&alone));
}

#[test]
fn captured_motion_drives_a_character_with_other_joints() {
    let Some(file) = shared_data("mocap/cmu/02_01.amc") else { return };
    let scratch = Scratch::default();
    let motion =
        imported(&scratch, &[file], Vec::new(), &Options { kind: Some("man".into()), ..Options::default() }).unwrap();
    let scene =
        men(json!({ "motion": "out.crowd", "characters": { "man": { "clips": null } }, "detail": { "clip": false } }));
    let mut stage = scratch.open(&scene);
    for frame in [5, 30, 60] {
        stage.go_to(frame.into()).unwrap();
        let (body, bones) = (stage.summary().worlds[0].1, motion.bounds(0, frame).unwrap());
        let head = body.max.y - bones.max.y;
        assert!(Vec3::from(body.center()).distance(bones.center().into()) < 0.2, "{body:?} and {bones:?}");
        assert!(body.min.y.abs() < 0.12 && (0.1..0.3).contains(&head), "{body:?} and {bones:?}");
    }
}
