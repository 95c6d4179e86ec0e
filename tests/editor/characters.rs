//! Making, posing, keying and publishing characters.

use egui::{Key, Modifiers, PointerButton, vec2};
use glam::DVec3;
use serde_json::{Value, json};
use shardlight::editor::Pane;
use shardlight::editor::command::Command;
use shardlight_systems::Figure;
use shardlight_tests::characters::{biped, place};
use shardlight_tests::{glow, merged};

use crate::desk::{CTRL, Desk};

const RED: [u8; 3] = [255, 0, 0];

/// A glowing giant, seen squarely from the front, whose feet are at Y = -2.7.
pub fn giant() -> Value {
    let examples = json!({ "a": { "inputs": { "joy": 1 }, "shapes": { "belly": 1 } }, "b": { "inputs": { "alarm": 1 }, "shapes": { "belly": -0.2 } } });
    json!({
        "render": { "width": 160, "height": 120, "samples": 1, "frames": [1, 6] },
        "materials": { "red": glow([1.0, 0.0, 0.0]) },
        "entities": {
            "main": { "camera": { "type": "orthographic", "size": 8, "eye": [0, 0, 20] } },
            "giant": {
                "transform": { "translate": [0, -2.7, 0], "scale": 3 },
                "kit": merged(biped(), json!({ "materials": { "skin": "red" } })),
                "face": { "shapes": { "belly": { "at": [0.1, 1, 0], "radius": 0.2, "push": [0.6, 0, 0] } }, "driven": { "mood": { "examples": examples } } },
            },
        },
    })
}

fn with_giant() -> Desk {
    let mut desk = Desk::with(&giant());
    desk.click(&["giant"]);
    desk.obey(Command::Show(Pane::Character));
    desk
}

fn joint(desk: &Desk, name: &'static str) -> DVec3 {
    desk.world(move |stage| place(&Figure::of(stage.entity("giant").unwrap()).unwrap(), name))
}

#[test]
fn a_foot_is_picked_in_the_viewport_dragged_and_keyed() {
    let mut desk = with_giant();
    let (rest, foot) = (joint(&desk, "leg_foot_l"), desk.rect("Control leg_l").center());
    assert!(foot.distance(desk.at(3.0 * rest.x as f32, 3.0 * rest.y as f32 - 2.7)) < 1.5 && desk.pixel(foot) == RED);
    desk.click(&["Control leg_l"]);
    desk.press(Modifiers::NONE, Key::I);
    desk.obey(Command::GoTo(5));
    let step = desk.at(0.0, 0.9) - desk.at(0.0, 0.0);
    desk.drag_control("Move Y", step.into());
    assert!(joint(&desk, "leg_foot_l").abs_diff_eq(rest + 0.3 * DVec3::Y, 0.01), "{}", joint(&desk, "leg_foot_l"));
    assert!(desk.pixel(foot) != RED && desk.pixel(foot + step) == RED && desk.has("leg_l: translate at 5"));
    desk.assert_place("giant", [0.0, -2.7, 0.0]);
    desk.obey(Command::GoTo(3));
    assert!(joint(&desk, "leg_foot_l").abs_diff_eq(rest + 0.15 * DVec3::Y, 0.01));
    desk.press(CTRL, Key::S);
    desk.assert_saved_as("scene.json");
    desk.press(CTRL, Key::Z);
    assert!(joint(&desk, "leg_foot_l").abs_diff_eq(rest, 1e-9));
}

#[test]
fn finer_tiers_show_more_controls_and_a_joint_turns_by_a_typed_angle() {
    let mut desk = with_giant();
    assert!(desk.has("Control arm_l") && !desk.has("Control arm_forearm_l"));
    desk.click(&["Minor", "arm_forearm_l"]);
    assert!(desk.has("Control arm_forearm_l"));
    let (elbow, hand) = (joint(&desk, "arm_forearm_l"), joint(&desk, "arm_hand_l"));
    desk.harness.hover_at(desk.at(3.0, 0.0));
    desk.press(Modifiers::NONE, Key::R);
    desk.press(Modifiers::NONE, Key::Z);
    desk.harness.event(egui::Event::Text("90".into()));
    desk.settle();
    desk.press(Modifiers::NONE, Key::Enter);
    assert!(joint(&desk, "arm_hand_l").abs_diff_eq(elbow + (hand - elbow).rotate_z(90f64.to_radians()), 1e-6));
    desk.click(&["Clear this control and its keys"]);
    assert_eq!(desk.json()["entities"]["giant"]["pose"], Value::Null);
}

#[test]
fn the_pad_drives_shapes_in_one_step() {
    let mut desk = with_giant();
    let (pad, before) = (desk.rect("Pad mood"), desk.share_of(RED));
    desk.drag(pad.center(), pad.right_bottom() - vec2(12.0, 12.0), PointerButton::Primary);
    assert_eq!(desk.json()["entities"]["giant"]["pose"], json!({ "controls": { "joy": { "value": 1 } } }));
    assert!(desk.share_of(RED) > 1.05 * before);
    desk.press(CTRL, Key::Z);
    assert_eq!((desk.json()["entities"]["giant"]["pose"].clone(), desk.share_of(RED)), (Value::Null, before));
}

#[test]
fn clips_are_chosen_blended_and_dropped_in_from_files() {
    let mut desk = with_giant();
    desk.click(&["Clip", "walk", "Blend in", "run"]);
    desk.fill("run", "0.25");
    desk.obey(Command::GoTo(6));
    assert_eq!(
        desk.json()["entities"]["giant"]["animation"],
        json!({ "layers": { "walk": {}, "run": { "weight": 0.25 } } })
    );
    assert!(joint(&desk, "root").z > 0.25);
    desk.click(&["Clip", "Rest pose"]);
    assert_eq!(joint(&desk, "root"), DVec3::ZERO);

    let Some(capture) = shardlight_tests::shared_data("mocap/bvh/pymo_walk.bvh") else { return };
    let whole = std::fs::read(capture).unwrap();
    desk.scratch.write("cut.bvh", &whole[..whole.len() / 2]);
    desk.drop_file("cut.bvh");
    assert!(desk.notices().contains("cut.bvh") && desk.session().error.is_none(), "{}", desk.notices());
    let hand = joint(&desk, "arm_hand_l");
    desk.scratch.write("take.bvh", whole);
    desk.drop_file("take.bvh");
    assert!(
        desk.json()["entities"]["giant"]["animation"]["layers"]["take"].is_object()
            && joint(&desk, "arm_hand_l") != hand
    );
}

#[test]
fn a_character_is_published_switched_and_published_again() {
    let mut desk = with_giant();
    let triangles = |desk: &Desk| desk.world(|stage| stage.summary().stats.triangles);
    let publish = |desk: &mut Desk| {
        desk.click(&["Publish"]);
        desk.wait_until("the cache", |desk| desk.session().publishing.is_none());
        desk.settle();
    };
    let (live, share) = (triangles(&desk), desk.share_of(RED));
    publish(&mut desk);
    desk.click(&["Low"]);
    assert!(triangles(&desk) < live / 2 && !desk.has("Control leg_l"));
    desk.click(&["High"]);
    assert!(triangles(&desk) == live && (desk.share_of(RED) / share - 1.0).abs() < 0.01);
    desk.click(&["Live"]);
    desk.fill("joy", "1");
    desk.click(&["High"]);
    assert!(desk.share_of(RED) < 1.01 * share, "the cache is as it was published");
    publish(&mut desk);
    desk.wait_until("the new cache to show", |desk| desk.share_of(RED) > 1.05 * share);

    desk.obey(shardlight::editor::command::Edit::DuplicateSelected);
    publish(&mut desk);
    assert_eq!(
        std::fs::read_dir(desk.scratch.path("caches")).unwrap().count(),
        2,
        "a duplicate gets a cache of its own"
    );
}

#[test]
fn a_kit_is_built_up_in_the_inspector_and_a_creature_comes_from_the_menu() {
    let mut desk = Desk::with(&giant());
    let joints = |desk: &Desk| desk.world(|stage| stage.summary().joints);
    desk.click(&["giant"]);
    let before = joints(&desk);
    desk.fill("modules", "pinion");
    desk.click(&["Fold Material red", "pinion", "type", "MultiResTail"]);
    desk.fill("count", "4");
    assert_eq!(
        (joints(&desk), &desk.json()["entities"]["giant"]["kit"]["modules"]["pinion"]),
        (before + 4, &json!({ "type": "multi_res_tail", "count": 4 }))
    );
    desk.click(&["Add", "Creature", "Biped"]);
    assert!(desk.has("Control arm_l") && desk.world(|stage| stage.summary().characters.len()) == 2);
}
