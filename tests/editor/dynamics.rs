//! Fur, hair types, cloth and their simulations.

use egui::{Key, PointerButton, vec2};
use serde_json::{Value, json};
use shardlight_tests::dynamics::{caped, furry, windy};
use shardlight_tests::sets::lit;
use shardlight_tests::{Scratch, merged};

use crate::desk::{CTRL, Desk};
use crate::scenes::*;

fn publish(desk: &mut Desk, button: &str) {
    desk.control(button).scroll_to_me();
    (0..40).for_each(|_| desk.harness.step());
    desk.click(&[button]);
    desk.wait_until("the file", |desk| desk.session().publishing.is_none());
    desk.settle();
}

fn curves(desk: &Desk) -> u64 {
    desk.world(|stage| stage.summary().stats.curves)
}

#[test]
fn fur_cloth_and_wind_are_added_and_groomed() {
    let mut desk = Desk::with(&squares());
    desk.click(&["right", "Add", "Fur and cloth", "Fur"]);
    desk.fill("count", "300");
    desk.settle();
    assert_eq!((&desk.json()["entities"]["fur"]["fur"]["surface"], curves(&desk)), (&json!("right"), 300));
    for name in ["Curtain", "Flag", "Wind"] {
        desk.click(&["Add", "Fur and cloth", name]);
    }
    desk.fill("velocity z", "4");
    desk.settle();
    let entities = &desk.json()["entities"];
    assert_eq!(
        (&entities["flag"]["cloth"]["pinned"], &entities["wind"]["wind"]["velocity"]),
        (&json!("side"), &json!([3, 0, 4]))
    );
    assert_eq!(desk.notices(), "");
}

#[test]
fn a_spline_is_drawn_with_the_mouse_and_gets_a_palette() {
    let scratch = Scratch::default();
    scratch.image("palette.exr", 4, 1, |x, _| glam::Vec4::splat(x as f32 / 4.0));
    let scene = merged(furry(json!({ "material": "hair" })), json!({ "materials": { "hair": { "type": "hair" } } }));
    let mut desk = Desk::in_folder(scratch, &merged(scene, lit(json!({}))));
    let spline = |desk: &Desk| desk.json()["materials"]["hair"]["hair"]["kambert"].clone();
    desk.click(&["Materials", "Vary kambert"]);
    desk.click(&["Spline of kambert"]);
    assert_eq!(spline(&desk), json!({ "along": [0.3, 0.5], "at": [0, 0.5] }));
    let rect = desk.rect("Spline of kambert");
    desk.drag(rect.center(), rect.right_top() + vec2(9.0, -9.0), PointerButton::Primary);
    assert_eq!(spline(&desk), json!({ "along": [0.3, 1], "at": [0, 1] }));
    desk.click_at(rect.left_center() + vec2(5.0, 0.0), PointerButton::Secondary);
    assert_eq!(spline(&desk), json!(1));
    desk.click(&["Browse for palette"]);
    desk.choose("palette.exr");
    desk.wait_until("the swatches", |desk| desk.has("Palette of kambert"));
    assert_eq!(spline(&desk), json!({ "along": [1], "palette": "palette.exr" }));
}

fn swaying(last: i32) -> Value {
    let scene = windy(merged(furry(json!({ "dynamics": {} })), lit(json!({}))), [3.0, 0.0, 0.0], 1.0);
    merged(scene, json!({ "render": { "frames": [1, last] } }))
}

#[test]
fn a_fur_is_simulated_to_a_cache_and_draped() {
    let mut desk = Desk::with(&swaying(4));
    let fur = |desk: &Desk| desk.json()["entities"]["it"]["fur"].clone();
    desk.click(&["it"]);
    publish(&mut desk, "Simulate to cache");
    assert_eq!(fur(&desk)["dynamics"], json!({ "cache": "caches/it.slsim" }));
    publish(&mut desk, "Drape");
    assert_eq!((&fur(&desk)["file"], fur(&desk).get("dynamics"), curves(&desk)), (&json!("guides/it.json"), None, 200));
    desk.press(CTRL, Key::Z);
    assert_eq!(fur(&desk).get("file"), None);
}

#[test]
fn a_simulation_shows_its_progress_and_is_cancelled() {
    let mut desk = Desk::with(&swaying(19_000));
    let before = desk.json();
    desk.click(&["it", "Simulate to cache"]);
    desk.wait_until("some progress", |desk| desk.session().publishing.as_ref().is_some_and(|own| own.progress() > 0.0));
    desk.click(&["Cancel publishing"]);
    assert!(desk.session().publishing.is_none() && desk.json() == before);
}

#[test]
fn agents_are_coloured_by_the_level_of_their_simulation() {
    let crowd = json!({ "groups": { "all": { "count": 1, "size": [2, 2], "jitter": 0 } }, "dynamics": { "lock": 2 } });
    let mut desk = Desk::with(&merged(merged(caped(crowd), lit(json!({}))), json!({ "render": { "frames": [1, 2] } })));
    desk.click(&["it", "Crowd", "Colour by simulation level"]);
    desk.wait_until(
        "green",
        |desk| matches!(desk.color(0.0, 2.4), [red, green, blue] if green / 3 > red.max(blue) / 2),
    );
    publish(&mut desk, "Simulate to cache");
    assert_eq!(desk.json()["entities"]["it"]["crowd"]["dynamics"]["cache"], json!("caches/it.slsim"));
}
