//! Construction kits: their modules, skins, controls, cycles and wings.

use std::collections::HashMap;

use glam::DVec3;
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_components::data::TriangleMesh;
use shardlight_systems::{Figure, Stage, Tier};
use shardlight_tests::characters::*;
use shardlight_tests::*;

const SPINES: [&str; 3] = ["biped_spine", "fk_biped_spine", "quad_spine"];
const OTHERS: [&str; 10] = [
    "biped_neck",
    "quad_neck",
    "biped_arm",
    "pawed_arm",
    "hoofed_arm",
    "biped_leg",
    "pawed_leg",
    "hoofed_leg",
    "multi_res_tail",
    "wing",
];

/// Whether each edge is run along as often one way as the other.
fn is_closed(mesh: &TriangleMesh) -> bool {
    let mut balances = HashMap::new();
    for (from, to) in mesh.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]) {
        *balances.entry((from.min(to), from.max(to))).or_insert(0) += if from < to { 1 } else { -1 };
    }
    balances.values().all(|balance| *balance == 0)
}

fn posed(kit: Value, controls: Value) -> (Figure, Stage) {
    let mut stage = Scratch::default().open(&alone(json!({ "kit": kit, "pose": { "controls": controls } })));
    (figure(&mut stage, "it", 1.0), stage)
}

fn winged() -> Value {
    merged(cat(), json!({ "modules": { "wing": { "type": "wing" } } }))
}

#[test]
fn a_grown_skin_is_one_closed_smooth_piece_of_a_persons_volume() {
    let mesh = skin(&posed(merged(biped(), json!({ "detail": 40 })), json!({})).1, "it");
    assert!(is_closed(&mesh) && (0.055..0.09).contains(&volume(&mesh)), "{}", volume(&mesh));
    let mut pieces: Vec<_> = (0..mesh.positions.len() as u32).collect();
    while mesh.triangles.iter().fold(false, |changed, corners| {
        let least = corners.iter().map(|&own| pieces[own as usize]).min().unwrap();
        corners
            .iter()
            .fold(changed, |changed, &own| (std::mem::replace(&mut pieces[own as usize], least) != least) | changed)
    }) {}
    assert!(pieces.iter().all(|piece| *piece == 0));
    let normals = &mesh.normals.as_ref().unwrap().values;
    let creased =
        mesh.triangles.iter().filter(|[a, b, _]| normals[*a as usize].dot(normals[*b as usize]) < 0.7).count();
    assert!(creased < mesh.triangles.len() / 25, "{creased} of {}", mesh.triangles.len());
}

#[test]
fn a_limb_reaches_its_goal_and_feet_stay_while_the_hips_move() {
    let (rest, _) = posed(biped(), json!({}));
    let (moved, _) = posed(
        biped(),
        json!({ "spine_hips": { "translate": [0.05, -0.2, 0] }, "leg_l": { "translate": [0, 0.15, 0.25] } }),
    );
    assert!(place(&moved, "leg_foot_l").abs_diff_eq(place(&rest, "leg_foot_l") + DVec3::new(0.0, 0.15, 0.25), 1e-9));
    assert!(place(&moved, "leg_toes_r").abs_diff_eq(place(&rest, "leg_toes_r"), 1e-9));
    let shin = |figure: &Figure| place(figure, "leg_shin_l").distance(place(figure, "leg_foot_l"));
    assert!(
        (shin(&moved) - shin(&rest)).abs() < 1e-9 && place(&moved, "leg_shin_r").z > 0.2,
        "bones keep their length, and knees bend forward"
    );
    let (swivelled, _) =
        posed(biped(), json!({ "spine_hips": { "translate": [0, -0.2, 0] }, "leg_r": { "value": 60 } }));
    assert!(
        place(&swivelled, "leg_foot_r").abs_diff_eq(place(&rest, "leg_foot_r"), 1e-9)
            && (place(&swivelled, "leg_shin_r").x + 0.1).abs() > 0.15
    );
}

#[test]
fn cycles_plant_their_feet_and_only_a_run_leaves_the_ground() {
    let horse = kit(&[("spine", "quad_spine"), ("hind", "hoofed_leg"), ("fore", "hoofed_arm")]);
    let creatures =
        [(biped(), vec!["leg_toes"]), (cat(), vec!["hind_paw", "fore_paw"]), (horse, vec!["hind_hoof", "fore_hoof"])];
    for ((kit, feet), clip) in creatures.iter().flat_map(|own| ["idle", "walk", "run"].map(|clip| (own, clip))) {
        let mut stage = Scratch::default().open(&alone(json!({ "kit": kit, "animation": { "layers": { clip: {} } } })));
        let (rest, mut is_supported) = (figure(&mut stage, "it", 1.0), [false; 127]);
        for foot in feet.iter().flat_map(|foot| ["l", "r"].map(|side| format!("{foot}_{side}"))) {
            let (height, way) =
                (rest.joints.iter().find(|own| own.name == foot).unwrap().rest.y, path(&mut stage, "it", &foot, 32));
            assert!(way.iter().all(|at| at.y > height - 2e-3), "{foot} sinks in {clip}");
            // At 96 steps a second, this is 0.1 m/s.
            let stands: Vec<_> =
                way.windows(2).map(|pair| pair[0].distance(pair[1]) < 1e-3 && pair[0].y < height + 2e-3).collect();
            let share = stands.iter().filter(|own| **own).count() as f64 / 127.0;
            assert!(share > if clip == "run" { 0.18 } else { 0.45 }, "{foot} stands for {share} of {clip}");
            is_supported.iter_mut().zip(stands).for_each(|(any, own)| *any |= own);
        }
        assert_eq!(is_supported.contains(&false), clip == "run", "{feet:?} in {clip}");
    }
}

#[test]
fn a_wing_folds_against_the_flank_with_its_primaries_under_its_secondaries() {
    let feathers = |fold: f64| {
        let (_, stage) = posed(winged(), json!({ "wing_fold_l": { "value": fold } }));
        let mesh =
            stage.entity("it").unwrap().get::<shardlight_systems::Parts>().unwrap().0.last().unwrap().mesh.clone();
        // The left wing comes first, with its primaries before its secondaries, and each has four vanes of 45 points.
        let vanes: Vec<_> = mesh.positions.chunks(180).take(20).map(|own| own[..45].to_vec()).collect();
        (vanes.iter().flatten().map(|point| point.x).fold(0.0, f32::max), vanes)
    };
    let ((span, _), (width, vanes)) = (feathers(0.0), feathers(1.0));
    assert!(span > 1.5 && width < 0.35, "{span} and {width}");
    assert!(vanes.iter().all(|vane| (vane[42] - vane[2]).normalize().z < -0.9), "each lies along the body");
    let outward = (vanes[10][20] - vanes[10][24]).cross(vanes[10][42] - vanes[10][2]).normalize();
    let height =
        |vanes: &[Vec<glam::Vec3>]| vanes.iter().map(|vane| vane[2].dot(outward * outward.x.signum())).sum::<f32>();
    let overlaps = vanes[..10].iter().any(|primary| {
        vanes[10..].iter().any(|secondary| primary.iter().any(|point| point.distance(secondary[22]) < 0.05))
    });
    assert!(overlaps && height(&vanes[10..]) > height(&vanes[..10]));
}

#[test]
fn each_row_of_feathers_has_its_own_spline_and_each_feather_an_override() {
    let cases = [
        json!({}),
        json!({ "wing_primaries2_l": { "translate": [0, 0.3, 0] } }),
        json!({ "wing_secondary3_l": { "rotate": [20, 0, 0] } }),
    ];
    let [rest, bent, single] = cases.map(|controls| posed(winged(), controls).0);
    let turned = |figure: &Figure| {
        let changed = figure
            .joints
            .iter()
            .zip(&rest.joints)
            .filter(|(own, rest)| !own.entity_from_joint.abs_diff_eq(rest.entity_from_joint, 1e-6));
        changed.map(|(own, _)| own.name.clone()).collect::<Vec<_>>()
    };
    assert_eq!(turned(&bent), Vec::from_iter((2..=9).map(|number| format!("wing_primary{number}_l"))));
    assert_eq!(turned(&single), ["wing_secondary3_l"]);
}

#[test]
fn cycles_adapt_to_joints_that_were_moved_into_a_t_pose() {
    let joints = json!({ "arm_forearm_l": { "at": [0.47, 1.37, 0] }, "arm_hand_l": { "at": [0.72, 1.37, 0] }, "arm_fingers_l": { "at": [0.8, 1.37, 0] } });
    let it = json!({ "kit": biped(), "mesh": { "file": "cube.obj" }, "rig": { "joints": joints }, "animation": { "layers": { "idle": {} } } });
    let figure = figure(&mut Scratch::default().open(&alone(it)), "it", 1.0);
    assert!((place(&figure, "arm_hand_l") * DVec3::new(-1.0, 1.0, 1.0)).distance(place(&figure, "arm_hand_r")) < 0.1);
}

#[test]
fn a_tail_has_controls_at_three_resolutions() {
    let (rest, _) = posed(cat(), json!({}));
    for (control, tier, first_moved) in
        [("tail", Tier::Major, 2), ("tail_middle", Tier::Minor, 6), ("tail_8", Tier::Tweak, 9)]
    {
        let (figure, _) = posed(cat(), json!({ control: { "rotate": [30, 0, 0] } }));
        assert_eq!(figure.controls.iter().find(|own| own.name == control).unwrap().tier, tier);
        let has_moved = |number: &u32| {
            place(&figure, &format!("tail_{number}")).distance(place(&rest, &format!("tail_{number}"))) > 1e-9
        };
        assert_eq!((1..=10).find(has_moved), Some(first_moved), "{control}");
    }
}

proptest! {
    #![proptest_config(crate::property_cases(40))]

    #[test]
    fn any_modules_snap_together_and_move(spine in 0..3usize, others in prop::collection::vec((0..13usize, 0.5..2.0f64), 0..6), simple: bool, clip in "idle|walk|run") {
        let mut own = merged(kit(&[("spine", SPINES[spine])]), json!({ "simple": simple }));
        for (index, (kind, girth)) in others.into_iter().enumerate() {
            own["modules"][format!("part{index}x")] = json!({ "type": SPINES.iter().chain(&OTHERS).nth(kind), "girth": girth });
        }
        let mut stage = Scratch::default().open(&alone(json!({ "kit": own, "animation": { "layers": { clip: {} } } })));
        stage.go_to(7.0).unwrap();
        prop_assert!(is_closed(&skin(&stage, "it")) && volume(&skin(&stage, "it")) > 0.0);
        prop_assert!(points(&stage, "it").iter().all(|point| point.length() < 8.0));
    }
}
