//! Selecting, navigating and transforming in the picture.

use egui::{Event, Key, Modifiers, PointerButton, vec2};
use serde_json::json;
use shardlight_tests::merged;

use crate::desk::{CTRL, Desk};
use crate::scenes::*;

#[test]
fn a_click_selects_and_outlines_what_it_hits() {
    let mut desk = Desk::with(&squares());
    desk.click_at(desk.at(2.0, 0.5), PointerButton::Primary);
    assert_eq!(desk.session().selection(), ["right".into()]);
    desk.wait_until("the outline", |desk| desk.session().overlay.is_some());
    let overlay = desk.session().overlay.clone().unwrap();
    let place = |index: usize| {
        let share = vec2(
            (index % overlay.width()) as f32 / overlay.width() as f32,
            (index / overlay.width()) as f32 / overlay.height() as f32,
        );
        (share - vec2(0.5, 0.5)) * vec2(8.0, 6.0)
    };
    let drawn: Vec<_> = (0..overlay.pixels.len()).filter(|index| overlay.pixels[*index].a() > 0).map(place).collect();
    assert!(
        drawn.len() > 400 && drawn.iter().all(|place| ((*place - vec2(2.0, 0.0)).abs().max_elem() - 1.0).abs() < 0.04)
    );

    desk.hold(Modifiers::SHIFT);
    desk.click_at(desk.at(-2.5, 0.5), PointerButton::Primary);
    desk.hold(Modifiers::NONE);
    assert_eq!(desk.session().selection(), ["right".into(), "left".into()]);
    desk.click_at(desk.at(3.0, -2.5), PointerButton::Primary);
    desk.wait_until("no outline", |desk| desk.session().selection().is_empty() && desk.session().overlay.is_none());
}

#[test]
fn navigating_moves_the_view_and_not_the_scene() {
    let mut desk = Desk::with(&squares());
    let [left, middle, right] = [-2.0, 0.0, 2.0].map(|x| desk.at(x, 0.0));
    desk.hold(Modifiers::SHIFT);
    desk.drag(left, middle, PointerButton::Middle);
    desk.hold(Modifiers::NONE);
    assert_eq!([desk.pixel(left), desk.pixel(middle), desk.pixel(right)], [BLACK, RED, BLACK]);

    let area = desk.share_of(RED);
    desk.harness.event(Event::Zoom(1.5));
    desk.settle();
    assert!((desk.share_of(RED) / area - 2.25).abs() < 0.08);
    // 150 points turn the view by 60 degrees, which halves a square.
    desk.drag(middle, middle + vec2(150.0, 0.0), PointerButton::Middle);
    assert!((desk.share_of(RED) / area - 2.25 * 0.5).abs() < 0.08);

    desk.click(&["right"]);
    desk.press(Modifiers::NONE, Key::Period);
    assert_eq!(desk.pixel(middle), GREEN);
    desk.press(Modifiers::NONE, Key::Num0);
    assert_eq!([desk.pixel(left), desk.pixel(middle), desk.pixel(right)], [RED, BLACK, GREEN]);
    assert!(!desk.session().document.has_changes());
}

#[test]
fn a_locked_camera_follows_the_view_in_one_step() {
    let mut desk = Desk::with(&squares());
    let built = desk.meshes_built();
    desk.click(&["Lock"]);
    desk.hold(Modifiers::SHIFT);
    desk.drag(desk.at(-2.0, 0.0), desk.at(0.0, 0.0), PointerButton::Primary);
    desk.hold(Modifiers::NONE);
    let eye = desk.authored().entities["main"].camera.clone().unwrap().eye.at(1.0).get();
    assert!(eye.abs_diff_eq([-2.0, 0.0, 10.0].into(), 0.02), "{eye}");
    assert_eq!((desk.color(0.0, 0.0), desk.meshes_built()), (RED, built));
    desk.press(CTRL, Key::Z);
    assert!(!desk.session().document.has_changes());
}

#[test]
fn a_drag_of_a_handle_is_one_step_and_builds_no_mesh() {
    let mut desk = Desk::with(&squares());
    let (built, unit) = (desk.meshes_built(), desk.at(1.0, 0.0).x - desk.at(0.0, 0.0).x);
    desk.click(&["left"]);
    desk.drag_control("Move Y", [40.0, -2.0 * unit]);
    desk.assert_place("left", [-2.0, 2.0, 0.0]);
    assert_eq!([desk.color(-2.0, 0.0), desk.color(-2.0, 2.0)], [BLACK, RED]);
    desk.press(CTRL, Key::Z);
    assert!(desk.color(-2.0, 0.0) == RED && !desk.session().document.has_changes());

    desk.click(&["Scale tool"]);
    let (center, grip) = (desk.at(-2.0, 0.0), desk.rect("Scale X").center());
    desk.drag(grip, center.lerp(grip, 0.5), PointerButton::Primary);
    assert!(desk.transform("left").matrix3.abs_diff_eq(glam::DMat3::from_diagonal([0.5, 1.0, 1.0].into()), 0.01));
    assert_eq!([desk.color(-2.8, 0.0), desk.color(-2.0, 0.8)], [BLACK, RED]);

    desk.click(&["Rotate tool"]);
    let grip = desk.rect("Rotate Z").center();
    desk.drag(grip, center + (grip - center).rot90(), PointerButton::Primary);
    let angles = desk.authored().entities["left"].transform.clone().unwrap().rotate.at(1.0).get();
    assert!(angles.abs_diff_eq([0.0, 0.0, 90.0].into(), 1.0), "{angles}");
    assert_eq!([desk.color(-2.8, 0.0), desk.color(-2.0, 0.8)], [RED, BLACK]);
    assert_eq!(desk.meshes_built(), built);
}

#[test]
fn in_perspective_what_is_moved_stays_under_the_pointer() {
    let askew = json!({ "main": { "camera": { "type": null, "size": null, "eye": [5, 4, 9] } }, "right": { "transform": { "scale": 0.1 } } });
    let mut desk = Desk::with(&merged(squares(), json!({ "entities": askew })));
    desk.click(&["right"]);
    let (grip, center) = (desk.rect("Move freely").center(), desk.rect("Picture").center());
    let to = center + vec2(60.0, -130.0);
    desk.drag(grip, to, PointerButton::Primary);
    assert!(desk.rect("Move freely").center().distance(to) < 1.5 && desk.share_of(GREEN) > 0.0);
}

#[test]
fn g_takes_an_axis_and_a_number_and_escape_leaves_no_trace() {
    let mut desk = Desk::with(&squares());
    desk.click_at(desk.at(2.0, 0.5), PointerButton::Primary);
    desk.press(Modifiers::NONE, Key::G);
    desk.glide(desk.at(2.0, 0.5), desk.at(2.0, 2.5));
    desk.settle();
    desk.assert_place("right", [2.0, 2.0, 0.0]);
    desk.press(Modifiers::NONE, Key::Escape);
    let document = &desk.session().document;
    assert!(!document.has_changes() && document.next_step().is_none());

    for key in [Key::G, Key::X] {
        desk.press(Modifiers::NONE, key);
    }
    desk.harness.event(Event::Text("-1.5".into()));
    desk.click_at(desk.rect("left").center(), PointerButton::Primary);
    assert_eq!(desk.json()["entities"]["right"]["transform"], json!({ "translate": [0.5, 0, 0] }));
    assert_eq!(desk.session().selection(), ["right".into()]);
}

#[test]
fn it_looks_into_another_world_and_adds_to_that() {
    let mut desk = Desk::with(&merged(tablet(), json!({ "entities": { "tablet": { "shard": { "teleport": 0 } } } })));
    assert!(desk.share_of(RED) > 0.4 && desk.share_of(BLUE) == 0.0);
    desk.click(&["World in view", "future"]);
    assert!(desk.share_of(BLUE) > 0.3 && desk.share_of(RED) == 0.0);
    desk.click_at(desk.rect("Picture").center(), PointerButton::Primary);
    assert_eq!(desk.session().selection(), ["wall".into()]);
    desk.click(&["Add", "Empty"]);
    assert_eq!(desk.json()["entities"]["empty"]["world"], "future");
}

#[test]
fn exposure_and_view_transform_are_the_scenes_own() {
    let mut desk = Desk::with(&squares());
    desk.fill("Exposure", "-1");
    assert_eq!((desk.color(-2.0, 0.0), &desk.json()["render"]["exposure"]), ([188, 0, 0], &json!(-1)));
    desk.fill("Exposure", "4");
    desk.click(&["View transform", "Neutral"]);
    assert!(desk.color(-2.0, 0.0)[1] > 150, "bright red rolls off toward white");
}
