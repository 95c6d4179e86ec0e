//! BVH, ASF and AMC: against positions worked out by hand, the real files, and damage.

use glam::DVec3;
use proptest::prelude::*;
use serde_json::json;
use shardlight_assets::mocap::{read_capture, write_asf};
use shardlight_tests::characters::*;
use shardlight_tests::*;

const BVH: &str = "HIERARCHY\nROOT hips\n{\n OFFSET 0 0 0\n CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation\n \
    JOINT left arm\n {\n  OFFSET 2 0 0\n  CHANNELS 3 Xrotation Yrotation Zrotation\n  JOINT hand\n  {\n   OFFSET 1 0 0\n   CHANNELS 0\n   \
    End Site\n   {\n    OFFSET 1 0 0\n   }\n  }\n }\n}\nMOTION\nFrames: 3\nFrame Time: 0.5\n\
    0 0 0 0 0 0 0 0 0\n1 2 3 90 0 90 0 0 90\n1 2 3 0 0 0 0 0 0\n";

/// One unit is 2 inches. The arm's own axes are turned about Z, so its `rx` turns it about Y.
const ASF: &str = ":version 1.10\n:units\n length 0.5\n angle deg\n:root\n order TX TY TZ RX RY RZ\n axis XYZ\n position 0 0 0\n \
    orientation 0 0 0\n:bonedata\n begin\n id 1\n name arm\n direction 1 0 0\n length 10\n axis 0 0 90 XYZ\n dof rx rz\n end\n begin\n \
    id 2\n name hand\n direction 0 1 0\n length 5\n axis 0 0 0 XYZ\n end\n:hierarchy\n begin\n root arm\n arm hand\n end\n";
const AMC: &str = "# a comment\n:FULLY-SPECIFIED\n:DEGREES\n1\nroot 0 10 0 0 0 0\narm 90 0\n2\nroot 0 10 0 0 0 90\narm 0 90\n3\nroot 0 0 0 0 0 0\narm 0 0\n";

#[test]
fn bvh_channels_apply_in_their_order() {
    let scratch = Scratch::default();
    scratch.write("a.bvh", BVH);
    let posed = figure(&mut scratch.open(&alone(json!({ "mesh": { "file": "a.bvh" } }))), "it", 13.0);
    // Rz(90) Ry(90) takes X to -Z, and Y to -X.
    assert!(place(&posed, "left arm").abs_diff_eq(DVec3::new(1.0, 2.0, 1.0), 1e-6));
    assert!(place(&posed, "hand").abs_diff_eq(DVec3::new(0.0, 2.0, 1.0), 1e-6));
}

#[test]
fn amc_turns_about_each_bones_own_axes() {
    let scratch = Scratch::default();
    scratch.write("a.asf", ASF);
    scratch.write("a_01.amc", AMC);
    let mut stage =
        scratch.open(&merged(alone(json!({ "mesh": { "file": "a_01.amc" } })), json!({ "render": { "fps": 120 } })));
    for (frame, hand) in [(1.0, [0.0, 0.508, -0.508]), (2.0, [-0.508, 0.508, 0.0])] {
        let found = place(&figure(&mut stage, "it", frame), "hand");
        assert!(found.abs_diff_eq(hand.into(), 1e-5), "{found}");
    }
}

#[test]
fn real_captures_have_the_joints_and_frames_that_a_plain_count_finds() {
    let Some(folder) = shared_data("mocap") else { return };
    let files = ["bvh", "cmu"]
        .iter()
        .flat_map(|own| std::fs::read_dir(folder.join(own)).unwrap())
        .map(|entry| entry.unwrap().path());
    let mut checked = 0;
    for file in files.filter(|file| file.extension().unwrap() != "asf") {
        let (text, capture) = (std::fs::read_to_string(&file).unwrap(), read_capture(&file, None).unwrap());
        let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
        let (joints, frames) = match file.extension().unwrap() == "bvh" {
            true => (
                1 + text.matches("JOINT").count(),
                lines().skip_while(|line| !line.starts_with("Frame Time")).count() - 1,
            ),
            false => {
                let bones = std::fs::read_to_string(&capture.model.companions[0]).unwrap().matches("direction").count();
                (1 + bones, lines().filter(|line| line.parse::<u32>().is_ok()).count())
            }
        };
        assert_eq!((capture.model.skins[0].joints.len(), capture.frames), (joints, frames), "{}", file.display());
        checked += 1;
    }
    assert!(checked >= 13);
}

#[test]
fn a_cmu_walker_has_a_persons_height_and_pace() {
    let Some(file) = shared_data("mocap/cmu/02_01.amc") else { return };
    let mut stage = Scratch::default().open(&alone(json!({ "mesh": { "file": file } })));
    let [first, later] = [1.0, 49.0].map(|frame| figure(&mut stage, "it", frame));
    assert!(
        (1.3..1.7).contains(&place(&first, "head").y)
            && place(&first, "ltoes").y.min(place(&first, "rtoes").y).abs() < 0.08
    );
    assert!((1.0..1.5).contains(&(place(&first, "root").distance(place(&later, "root")) / 2.0)));
}

#[test]
fn damaged_captures_are_refused_with_their_place() {
    let scratch = Scratch::default();
    let bvh = [
        &BVH[..BVH.len() - 7],
        &BVH[..BVH.len() - 18],
        &BVH[..150],
        &BVH.replace("90 0 90", "90 nan 90"),
        &BVH.replace("Yposition", "Wposition"),
        &BVH.replace("Frames: 3", "Frames: 99999999999"),
    ];
    let amc = [&AMC[..AMC.len() - 3], &AMC[..AMC.len() - 8], &AMC.replace("arm 0 90", "leg 0 90")];
    let asf = [&ASF[..200], &ASF.replace("arm hand", "hand arm"), &ASF.replace("length 10", "length x")];
    scratch.write("a.asf", ASF);
    let cases = bvh
        .map(|text| ("a.bvh", text))
        .into_iter()
        .chain(amc.map(|text| ("a.amc", text)))
        .chain(asf.map(|text| ("b.asf", text)));
    let errors: Vec<_> = cases
        .map(|(name, text)| scratch.anonymous(read_capture(&scratch.write(name, text), None).unwrap_err()))
        .collect();
    insta::assert_snapshot!(errors.join("\n"));
}

proptest! {
    #![proptest_config(crate::property_cases(150))]

    #[test]
    fn changed_captures_are_read_or_refused(which in 0..3usize, at in 0.0..1.0f64, cut in 0..12usize, new in "[ \n{}:0-9a-z.-]{0,5}|1e300|-1|end|JOINT") {
        let (scratch, mut texts) = (Scratch::default(), [BVH, ASF, AMC].map(String::from));
        let start = (at * texts[which].len() as f64) as usize;
        let end = texts[which].len().min(start + cut);
        texts[which].replace_range(start..end, &new);
        let [bvh, _, amc] = [0, 1, 2].map(|own| scratch.write(["a.bvh", "a.asf", "a.amc"][own], &texts[own]));
        match shardlight_systems::Stage::open(if which == 0 { &bvh } else { &amc }, &[]) {
            Ok(stage) => prop_assert!(points(&stage, "model").iter().all(|point| point.is_finite())),
            Err(problem) => prop_assert!(scratch.anonymous(problem).starts_with("a.")),
        }
    }

    #[test]
    fn any_skeleton_survives_asf(joints in prop::collection::vec(("\\PC{0,6}|root|end|#\n:x", 0..20usize, [-2.0..2.0f64, -2.0..2.0, -2.0..2.0]), 1..12)) {
        let joints: Vec<_> = joints.into_iter().enumerate().map(|(index, (name, parent, at))| (name, parent.checked_rem(index), DVec3::from(at))).collect();
        let scratch = Scratch::default();
        write_asf(&scratch.path("a.asf"), &joints).unwrap();
        let read = figure(&mut scratch.open(&alone(json!({ "mesh": { "file": "a.asf" } }))), "it", 1.0);
        let places: [Vec<_>; 2] = [joints.iter().map(|own| own.2).collect(), read.joints.iter().map(|own| own.rest).collect()];
        prop_assert!(furthest(&places[0], &places[1]) < 1e-4, "{places:?}");
    }
}
