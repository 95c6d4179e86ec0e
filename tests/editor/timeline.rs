//! Frames and keys.

use egui::{Key, Modifiers, PointerButton};
use serde_json::json;

use crate::desk::Desk;
use crate::scenes::*;

/// The left square rises by 2 from frame 1 to frame 21.
fn rising() -> Desk {
    let mut desk = Desk::with(&squares());
    desk.click(&["left", "Key translate", "Last frame"]);
    desk.fill("translate y", "2");
    desk
}

#[test]
fn a_keyed_value_gets_a_key_where_it_is_changed_and_scrubbing_shows_it() {
    let mut desk = rising();
    let key = |frame, y| json!({ "frame": frame, "value": [-2, y, 0], "ease": "smooth" });
    assert_eq!(
        desk.json()["entities"]["left"]["transform"],
        json!({ "translate": { "keys": [key(1, 0), key(21, 2)] } })
    );

    let [first, last] = ["left: translate at 1", "left: translate at 21"].map(|key| desk.rect(key).center());
    let ruler = |share| egui::pos2(first.lerp(last, share).x, desk.rect("Scrub").top() + 8.0);
    desk.drag(ruler(0.9), ruler(0.5), PointerButton::Primary);
    assert_eq!(desk.session().frame, 11);
    desk.assert_place("left", [-2.0, 1.0, 0.0]);
    assert_eq!([desk.color(-2.0, -0.1), desk.color(-2.0, 1.9)], [BLACK, RED]);
}

#[test]
fn keys_are_set_moved_eased_and_removed() {
    let mut desk = rising();
    let [first, last] = ["left: translate at 1", "left: translate at 21"].map(|key| desk.rect(key).center());
    desk.drag(last, first.lerp(last, 0.5), PointerButton::Primary);
    desk.click_at(first, PointerButton::Secondary);
    desk.click(&["Step"]);
    desk.fill("Frame", "10");
    desk.assert_place("left", [-2.0, 0.0, 0.0]);
    desk.press(Modifiers::NONE, Key::ArrowUp);
    desk.assert_place("left", [-2.0, 2.0, 0.0]);

    desk.click(&["Set key"]);
    assert!(desk.has("left: scale at 11"));
    desk.click(&["Remove key", "First frame", "Remove key"]);
    assert_eq!(desk.json()["entities"]["left"], squares()["entities"]["left"]);
}

#[test]
fn playing_keeps_the_scenes_pace_and_starts_over() {
    let mut desk = rising();
    desk.press(Modifiers::NONE, Key::ArrowLeft);
    desk.harness.key_press(Key::Space);
    desk.harness.step();
    // Half a second is 12 frames.
    desk.harness.run_steps(30);
    assert_eq!(desk.session().frame, 20 + 12 - 21);
    desk.press(Modifiers::NONE, Key::Space);
    assert!(!desk.session().is_playing());
    assert!((0.5..1.5).contains(&desk.transform("left").translation.y));
}
