//! Opening, saving, importing, reloading and recovering.

use std::sync::Arc;

use egui::{Key, Modifiers};
use serde_json::json;
use shardlight_tests::{Picture, SQUARE, Scratch, glow, merged};

use crate::desk::{CTRL, Desk};
use crate::scenes::*;

fn bytes(desk: &Desk, name: &str) -> Vec<u8> {
    std::fs::read(desk.scratch.path(name)).unwrap()
}

fn has_autosave(desk: &Desk) -> bool {
    let folders = std::fs::read_dir(desk.scratch.path("home/recovery")).into_iter().flatten();
    folders.flatten().any(|folder| folder.path().join("recovery.json").exists())
}

#[test]
fn an_untouched_scene_saves_to_the_same_bytes_and_keeps_its_references() {
    let mut desk = Desk::with(&with_reference(tablet()));
    desk.press(CTRL, Key::S);
    let first = bytes(&desk, "scene.json");
    desk.click(&["Last frame", "tablet"]);
    desk.press(CTRL, Key::S);
    assert_eq!(bytes(&desk, "scene.json"), first);

    let mut desk = desk.restart();
    desk.click(&["scene.json"]);
    desk.press(CTRL, Key::S);
    assert_eq!(bytes(&desk, "scene.json"), first);
    let text = String::from_utf8(first).unwrap();
    assert!(
        text.contains(r#""prop": { "reference": { "file": "assets/prop.json" } }"#) && !text.contains("tile"),
        "{text}"
    );
}

#[test]
fn saving_elsewhere_keeps_files_found_and_takes_new_maps_along() {
    let mut desk = Desk::with(&with_reference(tablet()));
    let built = desk.meshes_built();
    desk.click(&["Fade from edge", "Hide prop"]);
    desk.press(CTRL | Modifiers::SHIFT, Key::S);
    desk.choose("shots/new/take");
    assert_eq!((desk.session().document.title().as_str(), desk.notices().as_str()), ("take.json", ""));
    assert!(desk.scratch.path("shots/new/maps/tablet.png").exists() && !desk.scratch.path("maps").exists());
    desk.assert_saved_as("shots/new/take.json");
    assert!(desk.meshes_built() <= built + 9, "only the fracture is made again");

    desk.press(CTRL, Key::Z);
    desk.press(CTRL, Key::S);
    assert_eq!(desk.json()["entities"]["prop"], json!({ "reference": { "file": "../../assets/prop.json" } }));
    desk.assert_saved_as("shots/new/take.json");
}

#[test]
fn painting_a_new_version_leaves_the_old_ones_map_alone() {
    let mut desk = Desk::with(&tablet());
    desk.click(&["Fade from edge", "Search"]);
    desk.press(CTRL, Key::S);
    let (first, map) = (desk.world(Picture::of), bytes(&desk, "maps/tablet.png"));
    desk.click(&["Invert"]);
    desk.press(CTRL | Modifiers::SHIFT, Key::S);
    desk.choose("second.json");
    desk.assert_saved_as("second.json");
    desk.press(CTRL, Key::Z);
    assert!(desk.world(Picture::of) == first);
    desk.click(&["Fill"]);
    desk.press(CTRL, Key::S);
    desk.assert_saved_as("second.json");
    assert_eq!(bytes(&desk, "maps/tablet.png"), map);
}

#[test]
fn it_asks_before_losing_changes() {
    let mut desk = Desk::with(&squares());
    desk.click(&["Hide left"]);
    desk.harness
        .input_mut()
        .viewports
        .get_mut(&egui::ViewportId::ROOT)
        .unwrap()
        .events
        .push(egui::ViewportEvent::Close);
    desk.settle();
    desk.click(&["Cancel"]);
    desk.press(CTRL, Key::N);
    desk.click(&["Save"]);
    assert!(String::from_utf8(bytes(&desk, "scene.json")).unwrap().contains("hidden"));
    assert_eq!(desk.session().document.title(), "Untitled");

    // Giving up the search for a name gives up the leaving too.
    desk.click(&["Hide cube"]);
    desk.press(CTRL, Key::W);
    desk.click(&["Save", "Cancel"]);
    assert!(desk.session().document.has_changes());
    desk.press(CTRL, Key::W);
    desk.click(&["Don't save"]);
    assert!(desk.editor().session().is_none() && desk.has("vision") && !has_autosave(&desk));
}

#[test]
fn unsaved_edits_and_strokes_outlast_a_kill() {
    let mut desk = Desk::with(&tablet());
    desk.click(&["Fade from edge"]);
    desk.wait_until("the autosave", has_autosave);
    let (picture, on_disk) = (desk.world(Picture::of), bytes(&desk, "scene.json"));
    let mut other = Desk::start(desk.scratch.clone(), None);
    other.settle();
    assert!(!other.has("Recover"), "the work of an editor that still runs is not offered");

    let mut desk = desk.restart();
    desk.settle();
    desk.click(&["Recover"]);
    assert!(desk.world(Picture::of) == picture && desk.session().document.has_changes());
    assert_eq!(bytes(&desk, "scene.json"), on_disk);
    desk.press(CTRL, Key::S);
    desk.assert_saved_as("scene.json");
    desk.wait_until("the autosave to go", |desk| !has_autosave(desk));
}

#[test]
fn the_editors_own_files_of_version_1_still_open() {
    let scratch = Scratch::default();
    let fixture = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/editor-v1");
    for name in
        ["editor.json", "recovery/editor-a/recovery.json", "recovery/editor-a/3.json", "recovery/editor-a/3-0.png"]
    {
        scratch.write(&format!("home/{name}"), std::fs::read(fixture.join(name)).unwrap());
    }
    let mut desk = Desk::start(Arc::new(scratch), None);
    desk.settle();
    assert!(desk.has("shot.json"));
    desk.click(&["Recover"]);
    assert_eq!([desk.color(-2.0, 0.0), desk.color(2.0, 0.0)], [RED, BLUE]);
    assert!(desk.rect("Outliner panel").left() > desk.rect("Viewport panel").left(), "the layout is the stored one");
}

#[test]
fn a_damaged_or_newer_preferences_file_is_reported_and_kept() {
    for (text, cause) in
        [("{ \"version\": 1, \"recent\": [", "it is damaged"), ("{ \"version\": 2 }", "this is version 2")]
    {
        let scratch = Scratch::default();
        scratch.write("home/editor.json", text);
        let mut desk = Desk::in_folder(scratch, &squares());
        assert!(desk.notices().starts_with(&format!("home/editor.json: {cause}")), "{}", desk.notices());
        desk.press(CTRL, Key::Q);
        assert_eq!(bytes(&desk, "home/editor.json"), text.as_bytes());
    }
}

#[test]
fn a_panel_is_docked_elsewhere_and_stays_there() {
    let mut desk = Desk::with(&squares());
    let target = desk.rect("Inspector panel");
    desk.drag(
        desk.rect("Outliner").center(),
        target.center_bottom() - egui::vec2(0.0, 60.0),
        egui::PointerButton::Primary,
    );
    desk.press(CTRL, Key::Q);
    let mut desk = desk.restart();
    desk.click(&["scene.json"]);
    assert!(desk.rect("Outliner panel").left() > desk.rect("Viewport panel").center().x);
    desk.click(&["Window", "Reset the layout"]);
    assert!(desk.rect("Outliner panel").left() < desk.rect("Viewport panel").left());
}

#[test]
fn dropped_files_are_imported_or_opened() {
    let mut desk = Desk::with(&squares());
    desk.scratch.image("sky.exr", 2, 1, |_, _| glam::Vec4::new(0.0, 1.0, 1.0, 1.0));
    desk.drop_file("cube.obj");
    desk.drop_file("sky.exr");
    desk.drop_file("assets/prop.json");
    desk.click(&["Add as a reference"]);
    assert_eq!(desk.json()["entities"]["cube"], json!({ "mesh": { "file": "cube.obj" } }));
    assert_eq!([desk.color(3.0, 2.0), desk.color(0.0, 2.0)], [[0, 255, 255], BLUE]);

    desk.press(CTRL, Key::W);
    desk.click(&["Don't save"]);
    desk.drop_file("sphere.obj");
    assert_eq!(Vec::from_iter(desk.authored().entities.keys()), ["model", "main", "sky", "sun"]);
    assert_eq!(desk.session().document.file(), None, "a save must not replace the model");
}

#[test]
fn references_models_and_textures_reload_when_they_change() {
    let scratch = Scratch::default();
    scratch.scene("assets/prop.json", &asset());
    scratch.write("decal.obj", format!("mtllib decal.mtl\nusemtl ink\n{SQUARE}"));
    scratch.write("decal.mtl", "newmtl ink\nKd 0 0 0\nKe 1 1 1\nmap_Ke ink.exr\n");
    let paint = |scratch: &Scratch, name, width, color: [f32; 4]| scratch.image(name, width, 1, |_, _| color.into());
    ["ink.exr", "red.exr"].into_iter().for_each(|name| paint(&scratch, name, 1, [1.0, 0.0, 0.0, 1.0]));
    let changes = json!({ "materials": { "red": { "emission": "red.exr" } }, "entities": { "right": { "mesh": { "file": "decal.obj", "material": null } } } });
    let mut desk = Desk::in_folder(scratch, &merged(with_reference(squares()), changes));

    paint(&desk.scratch, "red.exr", 2, [0.0, 0.0, 1.0, 1.0]);
    desk.wait_until("the material's texture", |desk| desk.color(-2.0, 0.0) == BLUE);
    paint(&desk.scratch, "ink.exr", 2, [0.0, 1.0, 0.0, 1.0]);
    desk.wait_until("the model's texture", |desk| desk.color(2.0, 0.0) == GREEN);

    desk.scratch.write("assets/prop.json", "{ \"version\": 1, \"entities\": {");
    desk.wait_until("the error", |desk| desk.session().error.is_some());
    desk.settle();
    assert!(desk.has("The picture is out of date until this is mended:") && desk.color(0.0, 2.0) == BLUE);
    desk.scratch
        .scene("assets/prop.json", &merged(asset(), json!({ "materials": { "paint": glow([1.0, 0.0, 0.0]) } })));
    desk.wait_until("the reference", |desk| desk.color(0.0, 2.0) == RED && desk.session().error.is_none());
    assert!(!desk.session().document.has_changes());

    desk.scratch.scene("scene.json", &squares());
    desk.wait_until("the scene itself", |desk| desk.color(0.0, 2.0) == BLACK);
    assert!(!desk.session().document.has_changes());
}

#[test]
fn errors_are_shown_and_leave_the_scene_intact() {
    let mut desk = Desk::with(&squares());
    let before = desk.authored();
    desk.scratch.write("torn.json", "{ \"version\": 1,\n \"entitees\": {} }");
    desk.scratch.write("torn.obj", "v 0 0 0\nf 1 2 3\n");
    desk.scratch
        .scene("lost.json", &json!({ "version": 1, "entities": { "rock": { "mesh": { "file": "rock.obj" } } } }));
    let mut notices = Vec::new();
    let mut note = |desk: &mut Desk| {
        notices.push(desk.notices());
        desk.click(&["Dismiss"]);
        assert!(desk.authored() == before && desk.color(-2.0, 0.0) == RED && !desk.session().document.has_changes());
    };
    desk.press(CTRL, Key::O);
    desk.choose("torn.json");
    note(&mut desk);
    desk.drop_file("torn.obj");
    note(&mut desk);
    desk.drop_file("notes.txt");
    note(&mut desk);
    desk.click(&["left"]);
    desk.fill("file", "nowhere.obj");
    note(&mut desk);
    desk.click(&["Use primitive", "Use primitive"]);
    desk.press(CTRL, Key::Z);
    note(&mut desk);
    desk.press(CTRL | Modifiers::SHIFT, Key::S);
    desk.choose("torn.obj/inside.json");
    note(&mut desk);
    insta::assert_snapshot!(notices.join("\n\n"));

    desk.press(CTRL, Key::O);
    desk.choose("lost.json");
    assert_eq!(desk.authored(), before);
    desk.click(&["Open it to mend it", "rock"]);
    desk.fill("file", "cube.obj");
    assert!(desk.session().error.is_none() && desk.world(|stage| stage.summary().stats.triangles) == 12);
}
