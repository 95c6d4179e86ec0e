//! Motion that is carried from one skeleton to another.

use glam::DVec3;
use serde_json::{Value, json};
use shardlight_systems::Stage;
use shardlight_tests::characters::*;
use shardlight_tests::*;

const MANNEQUIN: &str = "gltf/quaternius/mannequin/AnimationLibrary_Godot_Standard.gltf";

/// The furthest that `foot` moves over the ground within any span in which `standing`, the source's, is slower than
/// 0.2 m/s; and the number of those spans.
fn slide(foot: &[DVec3], standing: &[DVec3]) -> (f64, usize) {
    let stands: Vec<_> =
        (4..standing.len() - 4).filter(|&step| standing[step - 4].distance(standing[step + 4]) < 0.2 / 12.0).collect();
    let spans: Vec<_> = stands.chunk_by(|a, b| a + 1 == *b).filter(|span| span.len() > 8).collect();
    let moved = |span: &&[usize]| {
        span.iter().map(|&step| (foot[step] - foot[span[0]]).with_y(0.0).length()).fold(0.0, f64::max)
    };
    (spans.iter().map(moved).fold(0.0, f64::max), spans.len())
}

fn driven(character: Value, file: &std::path::Path) -> Stage {
    let it = merged(character, json!({ "animation": { "layers": { "walk": { "file": file, "loop": false } } } }));
    Scratch::default().open(&json!({ "entities": { "it": it, "actor": { "mesh": { "file": file } } } }))
}

#[test]
fn a_cmu_walk_drives_the_mannequin_and_its_feet_hold() {
    let Some((model, walk)) = shared_data(MANNEQUIN).zip(shared_data("mocap/cmu/02_01.amc")) else { return };
    let mut stage = driven(json!({ "mesh": { "file": model } }), &walk);
    for frame in [5.0, 22.0, 40.0] {
        let (own, actor) = (figure(&mut stage, "it", frame), figure(&mut stage, "actor", frame));
        let bones = [
            (["DEF-upper_arm.L", "DEF-forearm.L"], ["lhumerus", "lradius"], 0.02),
            (["DEF-forearm.R", "DEF-hand.R"], ["rradius", "rhand"], 0.15),
            (["DEF-thigh.R", "DEF-shin.R"], ["rfemur", "rtibia"], 0.25),
        ];
        for (ours, theirs, most) in bones {
            let angle = (place(&own, ours[1]) - place(&own, ours[0]))
                .angle_between(place(&actor, theirs[1]) - place(&actor, theirs[0]));
            assert!(angle < most, "{ours:?} is {angle} off at {frame}");
        }
        let lowest = points(&stage, "it").iter().map(|point| point.y).fold(f64::MAX, f64::min);
        assert!(lowest.abs() < 0.04, "its sole is at {lowest} at {frame}");
    }
    for (foot, theirs) in [("DEF-toe.L", "ltoes"), ("DEF-toe.R", "rtoes")] {
        let (slid, spans) = slide(&path(&mut stage, "it", foot, 66), &path(&mut stage, "actor", theirs, 66));
        assert!(spans >= 2 && slid < 0.002, "{foot} slides {slid} in {spans} stances");
    }
}

#[test]
fn short_legs_take_short_steps_and_do_not_slide() {
    let Some(walk) = shared_data("mocap/cmu/02_01.amc") else { return };
    let covered = [0.45, 0.9].map(|length| {
        let mut stage =
            driven(json!({ "kit": merged(biped(), json!({ "modules": { "leg": { "length": length } } })) }), &walk);
        let (slid, spans) = slide(&path(&mut stage, "it", "leg_toes_l", 66), &path(&mut stage, "actor", "ltoes", 66));
        assert!(spans >= 2 && slid < 0.002, "it slides {slid} in {spans} stances");
        let hips = path(&mut stage, "it", "spine_hips", 66);
        hips[0].distance(hips[hips.len() - 1])
    });
    assert!((covered[1] / covered[0] - 2.0).abs() < 0.05, "{covered:?}");
}

#[test]
fn every_real_capture_and_a_gltf_clip_keep_a_kit_upright_on_the_ground() {
    let Some(data) = shared_data("") else { return };
    let files = [
        "mocap/bvh/05_20-mb.bvh",
        "mocap/bvh/fair_zombie.bvh",
        "mocap/bvh/pirouette.bvh",
        "mocap/bvh/pymo_walk.bvh",
        "mocap/cmu/backflip.amc",
        "gltf/khronos/CesiumMan/CesiumMan.glb",
    ];
    for file in files {
        let posed = figure(&mut driven(json!({ "kit": biped() }), &data.join(file)), "it", 20.0);
        let [head, left, right] = ["neck_head", "leg_toes_l", "leg_toes_r"].map(|joint| place(&posed, joint).y);
        assert!((1.2..1.7).contains(&head) && left.min(right).abs() < 0.12, "{file}: {head}, {left}, {right}");
    }
}

#[test]
fn a_simple_crowd_rig_follows_its_hero_step_for_step() {
    let hero = json!({ "kit": cat(), "animation": { "layers": { "walk": {} } }, "pose": { "controls": { "neck": { "rotate": [0, 40, 0] } } } });
    let simple = json!({ "kit": merged(cat(), json!({ "simple": true })), "animation": { "layers": { "copy": { "follow": "hero", "loop": false } } } });
    let mut stage = Scratch::default().open(&json!({ "entities": { "it": simple, "hero": hero } }));
    let (own, other) = (figure(&mut stage, "it", 30.0), figure(&mut stage, "hero", 30.0));
    assert!(own.joints.len() + 8 <= other.joints.len());
    assert!(place(&own, "neck_head").distance(place(&other, "neck_head")) < 0.08);
    for paw in ["hind_paw_l", "fore_paw_r"] {
        let (slid, spans) = slide(&path(&mut stage, "it", paw, 47), &path(&mut stage, "hero", paw, 47));
        assert!(spans >= 1 && slid < 0.002, "{paw} slides {slid} in {spans} stances");
    }
}

#[test]
fn joints_that_names_do_not_pair_are_paired_by_hand() {
    let scratch = Scratch::default();
    let joint = |name: &str, at: u8| format!("{name}\n{{\nOFFSET 0 {at} 0\nCHANNELS 1 Zrotation\n");
    let end = "End Site\n{\nOFFSET 0 1 0\n}\n}\n}\nMOTION\nFrames: 2\nFrame Time: 1\n0 90\n0 90\n";
    scratch.write("a.bvh", format!("HIERARCHY\n{}{}{end}", joint("ROOT a", 0), joint("JOINT b", 1)));
    let layer = |joints: Value| json!({ "animation": { "layers": { "bend": { "file": "a.bvh", "joints": joints } } } });
    assert!(scratch.refusal(&scratch.limb(layer(json!({})))).contains("pair them in `joints`"));
    let posed = figure(&mut scratch.open(&scratch.limb(layer(json!({ "upper": "a", "lower": "b" })))), "it", 1.0);
    assert!(place(&posed, "tip").abs_diff_eq(DVec3::new(-1.0, 1.0, 0.0), 1e-6));
}

#[test]
fn a_horse_takes_its_own_gallop_from_a_file_and_refuses_a_persons_walk() {
    let Some((horse, walk)) = shared_data("gltf/quaternius/Horse.glb").zip(shared_data("mocap/cmu/02_01.amc")) else {
        return;
    };
    let (scratch, playing) = (Scratch::default(), |name: &str, layer: Value| {
        alone(json!({ "mesh": { "file": horse }, "animation": { "layers": { name: layer } } }))
    });
    let [own, carried] = [json!({}), json!({ "file": horse })].map(|layer| {
        let mut stage = scratch.open(&playing("Gallop", layer));
        stage.go_to(5.0).unwrap();
        assert_eq!(stage.take_warnings(), []);
        points(&stage, "it")
    });
    assert!(furthest(&own, &carried) < 0.01, "{}", furthest(&own, &carried));
    assert!(scratch.refusal(&playing("walk", json!({ "file": walk }))).contains("pair them in `joints`"));
    assert!(
        scratch.open(&playing("Galop", json!({ "file": horse }))).take_warnings()[0]
            .to_string()
            .contains("so it plays the file's first")
    );
}

#[test]
fn a_skeleton_that_rests_around_its_hips_is_stood_on_the_ground() {
    let Some(folder) = shared_data("mocap/cmu") else { return };
    let posed = figure(
        &mut driven(json!({ "mesh": { "file": folder.join("03.asf") } }), &folder.join("02_01.amc")),
        "it",
        20.0,
    );
    assert!(place(&posed, "ltoes").y.min(place(&posed, "rtoes").y).abs() < 0.05);
}
