//! Components and materials.

use egui::{Key, Modifiers, PointerButton};
use serde_json::json;

use crate::desk::{CTRL, Desk};
use crate::scenes::*;

#[test]
fn a_drag_of_a_material_is_one_step_and_builds_no_mesh() {
    let mut desk = Desk::with(&squares());
    let built = desk.meshes_built();
    desk.click(&["left"]);
    desk.drag_control("emission b", [130.0, 0.0]);
    assert_eq!((desk.color(-2.0, 0.0), desk.meshes_built()), ([255, 0, 255], built));
    assert!(desk.authored().materials["red"].emission.factor.at(1.0).0[2] > 1.0);
    desk.press(CTRL, Key::Z);
    assert!(desk.color(-2.0, 0.0) == RED && !desk.session().document.has_changes());
    desk.press(CTRL | Modifiers::SHIFT, Key::Z);
    assert_eq!(desk.color(-2.0, 0.0), [255, 0, 255]);
}

#[test]
fn looking_at_everything_changes_nothing() {
    let mut scene = with_reference(tablet());
    scene["entities"]["wall"]["transform"]["translate"][0] = json!(0.123456789);
    let mut desk = Desk::with(&scene);
    desk.click(&["main", "tablet", "vision", "prop", "prop/tile", "wall", "translate x", "translate y"]);
    desk.press(Modifiers::NONE, Key::Enter);
    desk.click(&["Materials", "prop/paint"]);
    assert!(!desk.session().document.has_changes());
}

#[test]
fn components_come_and_go_and_fields_follow_the_kind() {
    let mut desk = Desk::with(&squares());
    desk.click(&["right", "Remove mesh", "Add component", "Light"]);
    desk.fill("width", "3");
    desk.click(&["type", "Dome"]);
    assert_eq!(desk.json()["entities"]["right"]["light"], json!({ "type": "dome" }));
    assert!(desk.color(0.0, 0.0) == [255; 3] && !desk.has("width"));

    desk.click(&["Remove light", "left", "Add component", "Instances", "Add an item", "Add an item"]);
    desk.fill("matrices 12", "4");
    assert_eq!([desk.color(-2.0, 0.0), desk.color(0.0, 0.0), desk.color(2.0, 0.0)], [RED, BLACK, RED]);
    desk.click(&["Use matrix"]);
    assert_eq!(desk.json()["entities"]["left"]["transform"]["matrix"][12], -2);
    assert_eq!(desk.notices(), "");
}

#[test]
fn an_image_is_chosen_for_an_input_and_a_default_comes_back() {
    let mut desk = Desk::with(&squares());
    desk.scratch.image("maps/blue.exr", 1, 1, |_, _| glam::Vec4::new(0.0, 0.0, 1.0, 1.0));
    desk.click(&["left", "Choose an image for emission"]);
    desk.choose("maps/blue.exr");
    assert_eq!((desk.color(-2.0, 0.0), &desk.json()["materials"]["red"]["emission"]), (BLUE, &json!("maps/blue.exr")));
    let caption = desk.rect("emission").left_center() - egui::vec2(75.0, 0.0);
    desk.click_at(caption, PointerButton::Secondary);
    desk.click(&["Reset to default"]);
    assert_eq!(desk.color(-2.0, 0.0), BLACK);
}

#[test]
fn materials_are_made_renamed_assigned_and_deleted() {
    let mut desk = Desk::with(&squares());
    desk.click(&["left", "Materials", "blue", "Duplicate", "Assign to selection"]);
    desk.fill("Material name", "sea");
    assert_eq!((desk.color(-2.0, 0.0), &desk.json()["entities"]["left"]["mesh"]["material"]), (BLUE, &json!("sea")));
    desk.click(&["sea", "Delete"]);
    assert_eq!(desk.notices(), "`sea` is still used once. Give those meshes another material first.");
    desk.click(&["red", "Delete", "Inspector", "material", "New material"]);
    assert_eq!(Vec::from_iter(desk.authored().materials.keys()), ["green", "blue", "sea", "material"]);
    desk.press(CTRL, Key::Z);
    assert_eq!((desk.authored().materials.len(), desk.color(-2.0, 0.0)), (3, BLUE));
}

#[test]
fn changes_to_a_referenced_scene_become_overrides() {
    let mut desk = Desk::with(&with_reference(squares()));
    let (built, asset) = (desk.meshes_built(), std::fs::read(desk.scratch.path("assets/prop.json")).unwrap());
    desk.click_at(desk.at(0.0, 2.0), PointerButton::Primary);
    desk.fill("translate x", "3");
    desk.fill("emission g", "1");
    assert_eq!([desk.color(0.0, 2.0), desk.color(3.0, 2.0)], [BLACK, [0, 255, 255]]);
    desk.click(&["material", "red"]);
    assert_eq!((desk.color(3.0, 2.0), desk.meshes_built()), (RED, built));
    desk.click(&["prop/chip"]);
    desk.press(Modifiers::NONE, Key::Delete);

    desk.press(CTRL, Key::S);
    let overrides = json!({
        "entities.tile.transform.translate": [3, 2, 0],
        "materials.paint.emission": [0, 1, 1],
        "entities.tile.mesh.material": "red",
        "entities.chip": null,
    });
    assert_eq!(
        desk.json()["entities"]["prop"],
        json!({ "reference": { "file": "assets/prop.json", "overrides": overrides } })
    );
    assert_eq!(std::fs::read(desk.scratch.path("assets/prop.json")).unwrap(), asset);
    desk.assert_saved_as("scene.json");
}
