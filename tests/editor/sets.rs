//! Opening sets, loading their elements, moving single instances and adding scatters.

use std::sync::Arc;

use egui::{Key, PointerButton};
use serde_json::json;
use shardlight::editor::Pane;
use shardlight::editor::command::{Addition, Command, Edit};
use shardlight_tests::Scratch;
use shardlight_tests::sets::{at, lit_island, tally};

use crate::desk::{CTRL, Desk};
use crate::scenes::*;

/// `isA` is a red card in the middle with green ones at X = 2 and 3. `isB` is one at X = -2.
fn island() -> Scratch {
    let scratch = Scratch::default();
    let list = scratch.archives("list", "green", &[at(2.0, 0.0, 0.8), at(3.0, 0.0, 0.8)]);
    scratch.element("isA", json!({ "instancedPrimitiveJsonFiles": { "xgList": list } }));
    scratch.element("isB", json!({ "transformMatrix": at(-2.0, 0.0, 1.0) }));
    scratch
}

pub fn desk_with_island() -> Desk {
    let mut desk = Desk::in_folder(island(), &lit_island());
    desk.obey(Command::Show(Pane::Set));
    desk
}

#[test]
fn a_folder_opens_and_is_saved_as_a_scene_that_finds_its_files() {
    let mut desk = Desk::start(Arc::new(island()), None);
    desk.click(&["File", "Open a set…"]);
    desk.choose("island");
    assert_eq!(desk.world(tally).instances, 2);
    desk.press(CTRL, Key::S);
    desk.choose("shots/first.json");
    assert_eq!(
        tally(&shardlight_systems::Stage::open(&desk.scratch.path("shots/first.json"), &[]).unwrap()).instances,
        2
    );
}

#[test]
fn elements_are_unloaded_and_loaded_with_their_counts_and_memory() {
    let mut desk = desk_with_island();
    let whole = desk.world(tally);
    assert!(desk.has("4 triangles, 2 instances") && desk.has("2 triangles"));
    desk.click(&["Load set/isA"]);
    assert_eq!([desk.color(0.0, 0.0), desk.color(2.0, 0.0), desk.color(-2.0, 0.0)], [BLACK, BLACK, RED]);
    assert!(desk.has("not loaded") && desk.world(tally).bytes() < whole.bytes() / 2);
    desk.click(&["Unload all"]);
    assert_eq!(desk.world(tally).bytes(), 0);
    desk.click(&["Load all"]);
    assert_eq!((desk.world(tally), desk.color(2.0, 0.0)), (whole, GREEN));
}

#[test]
fn a_double_click_takes_out_one_instance_which_then_moves_alone() {
    let mut desk = desk_with_island();
    let (built, place) = (desk.meshes_built(), desk.at(2.8, 0.1));
    desk.click_at(place, PointerButton::Primary);
    assert_eq!(*desk.session().selection()[0], *"set/isA.base");
    desk.double_click_at(place);
    assert_eq!(desk.json()["entities"]["instance_1"]["instance"], json!({ "of": "set/isA.base", "number": 1 }));
    desk.drag_control("Move Y", (desk.at(0.0, 2.0) - desk.at(0.0, 0.0)).into());
    assert_eq!([desk.color(2.8, -0.2), desk.color(2.8, 1.8), desk.color(2.0, -0.2)], [BLACK, GREEN, GREEN]);
    assert_eq!(desk.meshes_built(), built);
    desk.press(CTRL, Key::S);
    desk.assert_saved_as("scene.json");
    desk.press(egui::Modifiers::NONE, Key::Delete);
    assert_eq!([desk.color(2.8, -0.2), desk.color(2.8, 1.8)], [GREEN, BLACK]);
}

#[test]
fn a_link_is_typed_and_follows_its_entity_to_a_new_name() {
    let mut desk = desk_with_island();
    desk.obey(Edit::Add(Addition::Empty));
    desk.click(&["sun"]);
    desk.fill("except", "set/isB, empty");
    assert_eq!([desk.color(-2.0, 0.0), desk.color(0.0, 0.0)], [BLACK, RED]);
    desk.obey(Edit::Rename("set".into(), "cove".into()));
    assert_eq!(desk.json()["entities"]["sun"]["light"]["except"], json!(["cove/isB", "empty"]), "{}", desk.notices());
}

#[test]
fn grass_and_stones_are_scattered_over_the_active_mesh_which_can_be_subdivided() {
    let mut desk = Desk::with(&squares());
    desk.click(&["right"]);
    desk.fill("subdivision", "2");
    assert_eq!(desk.world(tally).triangles, 2 + 32);
    for (name, addition) in [("stones", Addition::Stones), ("grass", Addition::Grass)] {
        desk.click(&["right"]);
        desk.obey(Edit::Add(addition));
        assert_eq!(desk.json()["entities"][name]["scatter"]["surface"], "right", "{}", desk.notices());
    }
    assert_eq!((desk.world(tally).instances, desk.world(tally).curves), (2000, 100_000));
    desk.click(&["left", "Add component", "Scatter"]);
    assert_eq!(desk.json()["entities"]["left"]["scatter"], json!({ "surface": "right" }), "{}", desk.notices());
}
