//! The tree of entities.

use egui::{Key, Modifiers, PointerButton};
use serde_json::json;
use shardlight_tests::merged;

use crate::desk::{CTRL, Desk};
use crate::scenes::*;

#[test]
fn search_finds_folded_entities_and_the_eye_hides() {
    let mut desk = Desk::with(&tablet());
    assert!(desk.has("wall") && !desk.has("tablet/piece3"));
    desk.fill("Search", "WAL");
    assert!(desk.has("wall") && !desk.has("vision"));
    desk.click(&["Hide wall"]);
    assert_eq!((desk.color(0.0, 0.0), &desk.json()["entities"]["wall"]["hidden"]), (BLACK, &json!(true)));
    desk.click(&["Show wall"]);
    assert_eq!(desk.color(0.0, 0.0), BLUE);
    desk.fill("Search", "piece3");
    assert!(desk.has("tablet/piece3"));
}

#[test]
fn a_rename_reaches_all_that_name_the_entity() {
    let second = json!({ "render": { "camera": "main" }, "entities": { "left": { "parent": "prop/tile", "mesh": { "material": "prop/paint" } } } });
    let mut desk = Desk::with(&merged(with_reference(merged(squares(), tablet())), second));
    let before = desk.world(shardlight_tests::Picture::of);
    for (old, new) in [("vision", "dream"), ("prop", "thing"), ("main", "wide")] {
        desk.click(&[old]);
        desk.press(Modifiers::NONE, Key::F2);
        desk.enter(new);
    }
    let scene = desk.json();
    let entities = &scene["entities"];
    assert_eq!([&entities["tablet"]["shard"]["target"], &entities["wall"]["parent"]], ["dream", "dream"]);
    assert_eq!([&entities["left"]["parent"], &entities["left"]["mesh"]["material"]], ["thing/tile", "thing/paint"]);
    assert_eq!(scene["render"]["camera"], "wide");
    assert!(desk.world(shardlight_tests::Picture::of) == before);

    desk.fill("Name", "dream");
    assert_eq!((desk.notices().as_str(), desk.json()), ("The name `dream` is taken.", scene));
}

#[test]
fn duplicating_and_deleting_take_the_children_along() {
    let mut desk = Desk::with(&merged(squares(), json!({ "entities": { "right": { "parent": "left" } } })));
    desk.click_at(desk.rect("left").center(), PointerButton::Secondary);
    desk.click(&["Duplicate"]);
    desk.fill("translate y", "2");
    assert_eq!(desk.json()["entities"]["right_2"]["parent"], "left_2");
    assert_eq!([desk.color(-2.0, 2.0), desk.color(0.0, 2.0), desk.color(0.0, 0.0)], [RED, GREEN, GREEN]);

    desk.click(&["left"]);
    desk.press(Modifiers::NONE, Key::Delete);
    assert_eq!(Vec::from_iter(desk.authored().entities.keys()), ["main", "left_2", "right_2"]);
    assert_eq!([desk.color(-2.0, 0.0), desk.color(0.0, 0.0)], [BLACK; 2]);
    desk.press(CTRL, Key::Z);
    assert_eq!(Vec::from_iter(desk.authored().entities.keys()), ["main", "left", "right", "left_2", "right_2"]);
}

#[test]
fn a_shards_target_cannot_be_deleted_from_under_it() {
    let mut desk = Desk::with(&tablet());
    desk.click(&["vision"]);
    desk.press(Modifiers::NONE, Key::X);
    assert_eq!(desk.notices(), "`tablet` shows `vision`. Give it another target, or delete it too.");
    assert!(!desk.session().document.has_changes());
}

#[test]
fn dragging_onto_another_reparents_without_moving() {
    let turned = json!({ "entities": { "left": { "transform": { "rotate": [0, 0, 90], "scale": [1, 0.5, 1] } } } });
    let mut desk = Desk::with(&merged(squares(), turned));
    let before = desk.transform("right");
    desk.drag(desk.rect("right").center(), desk.rect("left").center(), PointerButton::Primary);
    assert_eq!(desk.json()["entities"]["right"]["parent"], "left");
    assert!(desk.transform("right").abs_diff_eq(before, 1e-5) && desk.color(2.9, 0.9) == GREEN);

    desk.drag(desk.rect("left").center(), desk.rect("right").center(), PointerButton::Primary);
    assert_eq!(desk.notices(), "`left` cannot hang from `right`, which is a part of it.");
    desk.drag_control("right", [0.0, 120.0]);
    assert_eq!(desk.json()["entities"]["right"], squares()["entities"]["right"]);
}

#[test]
fn every_kind_of_entity_can_be_added() {
    let mut desk = Desk::with(&squares());
    let meshes = ["Cube", "Sphere", "Plane", "Cylinder", "Cone", "Torus"].map(|kind| vec!["Mesh", kind]);
    let lights = ["Quad", "Dome", "Sun", "Point", "Spot"].map(|kind| vec!["Light", kind]);
    let others = ["Camera", "Empty", "Shard tablet", "Fractured slab", "World"].map(|kind| vec![kind]);
    for path in meshes.iter().chain(&lights).chain(&others) {
        desk.press(Modifiers::ALT, Key::A);
        desk.click(&["Add"]);
        desk.click(path);
    }
    desk.click(&["Add", "Model, scene or image…"]);
    desk.choose("assets/prop.json");
    let summary = desk.world(|stage| stage.summary());
    assert_eq!(
        (desk.notices().as_str(), summary.cameras.len(), summary.shards.len(), summary.worlds.len()),
        ("", 2, 12, 3)
    );
    assert_eq!(summary.stats.lights, 5 + 2 * 2);
    assert_eq!(desk.json()["entities"]["prop"], json!({ "reference": { "file": "assets/prop.json" } }));
    desk.press(CTRL, Key::S);
    desk.assert_saved_as("scene.json");
}
