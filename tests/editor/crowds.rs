//! Weighing variations, and picking, pinning, moving and painting agents.

use egui::{Key, Modifiers, PointerButton};
use egui_kittest::kittest::Queryable;
use glam::Vec3;
use serde_json::{Value, json};
use shardlight::editor::Pane;
use shardlight::editor::command::Command;
use shardlight_components::authored::Level;
use shardlight_systems::crowd::{Crowds, Muster};
use shardlight_tests::crowds::{cubes, feet, men, options, with_crowd};
use shardlight_tests::{Scratch, merged};

use crate::desk::{CTRL, Desk};
use crate::scenes::*;

const WHITE: [u8; 3] = [255; 3];

/// `scene` in the light of a sun from the camera, in which a matte face has its base colour.
fn lit(scene: Value) -> Value {
    let sun = json!({ "light": { "type": "sun", "angle": 0, "intensity": std::f64::consts::PI } });
    merged(
        merged(squares(), scene),
        json!({ "entities": { "left": null, "right": null, "sun": sun, "main": { "camera": {} } } }),
    )
}

/// Eight red cards in a row, from X = -3.5 to 3.5, whose ids count from 0. They could be green or white.
pub fn parade() -> Value {
    let coat = |weight: f64, tint: [f64; 3]| json!({ "weight": weight, "look": { "tint": tint } });
    let options =
        json!({ "red": coat(1.0, [1.0, 0.0, 0.0]), "green": coat(0.0, [0.0, 1.0, 0.0]), "white": coat(0.0, [1.0; 3]) });
    let card = json!({ "file": "square.obj", "scale": 0.3, "variations": { "coat": { "options": options } } });
    let rank =
        json!({ "count": 8, "columns": 8, "spacing": [1, 1], "jitter": 0, "goal": [0, 8], "speed": 2, "variety": 0 });
    let crowd = json!({ "groups": { "rank": rank }, "characters": { "card": card }, "look": { "material": "chalk" } });
    lit(
        json!({ "materials": { "chalk": { "type": "diffuse", "base_color": 1 } }, "entities": { "it": { "crowd": crowd } } }),
    )
}

fn desk_with(scene: &Value) -> Desk {
    let mut desk = Desk::with(scene);
    desk.obey(Command::Show(Pane::Crowd));
    desk
}

fn muster(desk: &Desk) -> Muster {
    desk.world(|stage| stage.muster(None).unwrap())
}

fn colors(desk: &Desk) -> [[u8; 3]; 8] {
    std::array::from_fn(|id| desk.color(id as f32 - 3.5, 0.1))
}

fn selected(desk: &Desk) -> &[u32] {
    desk.session().crowd().map_or(&[], |own| own.selected)
}

#[test]
fn a_weight_changes_the_counts_and_the_picture_and_builds_no_mesh() {
    let mut desk = desk_with(&parade());
    let built = desk.meshes_built();
    assert_eq!(colors(&desk), [RED; 8]);
    desk.fill("Weight of coat green", "1");
    let coats = options(&muster(&desk), "coat");
    let greens = coats.iter().filter(|own| *own == "green").count();
    assert!(0 < greens && greens < 8 && desk.has(&greens.to_string()) && desk.has(&(8 - greens).to_string()));
    assert!(coats.iter().zip(colors(&desk)).all(|(coat, color)| color == if coat == "green" { GREEN } else { RED }));
    assert_eq!(desk.meshes_built(), built);
    desk.press(CTRL, Key::S);
    desk.assert_saved_as("scene.json");
    desk.press(CTRL, Key::Z);
    desk.fill("Weight of coat red", "0");
    assert!(desk.notices().contains("all weights are zero") && colors(&desk) == [RED; 8], "{}", desk.notices());
}

#[test]
fn agents_are_clicked_or_boxed_and_then_pinned_locked_and_hidden() {
    let mut desk = desk_with(&parade());
    desk.click_at(desk.at(-2.5, 0.1), PointerButton::Primary);
    assert_eq!(selected(&desk), [1]);
    desk.click(&["Pin coat", "green", "Select tool"]);
    desk.drag(desk.at(0.0, 1.0), desk.at(2.0, -1.0), PointerButton::Primary);
    desk.hold(Modifiers::SHIFT);
    desk.click_at(desk.at(3.5, 0.1), PointerButton::Primary);
    desk.hold(Modifiers::NONE);
    assert_eq!(selected(&desk), [4, 5, 7]);
    desk.click(&["Fold Detail", "Fold Crowd", "Use lock", "Hide agents"]);
    assert_eq!(colors(&desk), [RED, GREEN, RED, RED, BLACK, BLACK, RED, BLACK]);
    let rules = json!({ "agent1": { "agents": [1], "choose": { "coat": "green" } }, "selection": { "agents": [4, 5, 7], "hidden": true, "lock": "high" } });
    assert_eq!(desk.json()["entities"]["it"]["crowd"]["rules"], rules);
    desk.click(&["Show agents"]);
    assert_eq!((colors(&desk)[4], muster(&desk).agents[4].level), (RED, Level::High));
    desk.click(&["Reset agents"]);
    assert_eq!(desk.json()["entities"]["it"]["crowd"]["rules"], json!({ "agent1": rules["agent1"] }));
}

#[test]
fn an_agent_is_moved_and_retimed_without_its_crowd() {
    let mut desk = desk_with(&parade());
    desk.obey(Command::GoTo(13));
    desk.click_at(desk.at(0.5, 0.1), PointerButton::Primary);
    let before = feet(&muster(&desk));
    desk.drag_control("Move Y", (desk.at(0.0, 2.0) - desk.at(0.0, 0.0)).into());
    assert_eq!([desk.color(0.5, 0.1), desk.color(0.7, 2.1)], [BLACK, RED]);
    desk.fill("delay", "6");
    for (id, (now, before)) in feet(&muster(&desk)).into_iter().zip(before).enumerate() {
        assert!(
            (now - before).abs_diff_eq(if id == 4 { Vec3::new(0.0, 2.0, -0.5) } else { Vec3::ZERO }, 0.03),
            "{now}"
        );
    }
    desk.assert_place("it", [0.0; 3]);
}

#[test]
fn the_wash_is_painted_on_agents_and_saved_with_the_scene() {
    let white = json!({ "rules": { "all": { "choose": { "coat": "white" } } } });
    let mut desk = desk_with(&with_crowd(&parade(), white));
    desk.click(&["Fold Detail", "Paint wash"]);
    desk.fill("Hardness", "100");
    desk.fill("Size", "10");
    desk.drag(desk.at(-3.5, 0.0), desk.at(-1.5, 0.0), PointerButton::Primary);
    let painted = colors(&desk);
    assert!(painted[..3] == [painted[0]; 3] && painted[0] != WHITE && painted[3..] == [WHITE; 5], "{painted:?}");
    desk.press(CTRL, Key::S);
    assert_eq!(desk.json()["entities"]["it"]["crowd"]["wash"], "maps/it_wash.png");
    desk.assert_saved_as("scene.json");
    desk.click(&["Fill wash"]);
    assert_eq!(colors(&desk), [painted[0]; 8]);
    desk.click(&["Clear wash"]);
    assert_eq!(colors(&desk), [WHITE; 8]);
    (0..2).for_each(|_| desk.press(CTRL, Key::Z));
    assert_eq!(colors(&desk), painted);
}

#[test]
fn detail_ranges_are_edited_with_agents_coloured_by_level() {
    let detail = json!({ "detail": { "distances": [20, 30], "fade": 0 } });
    let mut desk = desk_with(&with_crowd(&parade(), detail));
    desk.click(&["Colour by level"]);
    desk.fill("Start of Medium", "10.1");
    desk.fill("Start of Low", "10.5");
    // From the camera, the cards are 10.6, 10.3, 10.11 and 10.01 away.
    let (levels, colors) = (Vec::from_iter(muster(&desk).agents.iter().map(|own| own.level)), colors(&desk));
    assert_eq!(levels[..4], [Level::Low, Level::Medium, Level::Medium, Level::High]);
    let ([low, medium, _, high, ..], [red, green, blue]) = (colors, [0, 1, 2]);
    assert!(low[blue] > 2 * (low[red] / 2) + 60 && medium[green] > 180 && high[red] > 2 * high[green], "{colors:?}");
    desk.click(&["Colour by level"]);
    desk.wait_until("their own colours", |desk| self::colors(desk) == [RED; 8]);
}

#[test]
fn a_crowd_is_shown_as_boxes_sticks_bones_or_geometry() {
    let giants =
        json!({ "scatter": { "count": 1, "area": [0, 0], "spread": 0, "size": [3, 3] }, "detail": { "lock": "high" } });
    let scene = merged(men(giants), json!({ "entities": { "it": { "transform": { "translate": [0, -2.7, 0] } } } }));
    let mut desk = desk_with(&lit(scene));
    let covered = |desk: &Desk| 1.0 - desk.share_of(BLACK);
    let shares = ["Sticks", "Bones", "Geometry", "Boxes"].map(|label| {
        let before = covered(&desk);
        desk.click(&[label]);
        desk.wait_until(label, |desk| covered(desk) != before);
        desk.settle();
        covered(&desk)
    });
    assert!(shares[0] > 0.005 && shares.is_sorted_by(|less, more| 1.1 * less < *more), "{shares:?}");
    assert!(!desk.session().document.has_changes());
}

#[test]
fn a_crowd_is_added_imported_and_written_to_a_motion_file() {
    let mut desk = Desk::with(&squares());
    desk.click(&["left", "Add"]);
    // The tab of the panel has the same name, and lies below the menu.
    let items = desk.harness.query_all_by_label("Crowd").map(|node| node.rect().center());
    desk.click_at(items.min_by(|a, b| a.y.total_cmp(&b.y)).unwrap(), PointerButton::Primary);
    assert_eq!((muster(&desk).agents.len(), &*muster(&desk).types[0].name), (100, "left"));

    let scratch = Scratch::default();
    scratch.simulate(&cubes(7, json!({})), "seven.crowd");
    let mut desk = Desk::in_folder(scratch, &squares());
    desk.click(&["left"]);
    desk.drop_file("seven.crowd");
    assert_eq!((muster(&desk).agents.len(), &*muster(&desk).types[0].name), (7, "cube"));

    let mut desk = desk_with(&parade());
    desk.click(&["Fold Detail", "Write motion file"]);
    desk.wait_until("the file", |desk| desk.json()["entities"]["it"]["crowd"]["motion"] == "crowds/it.crowd");
    desk.settle();
    assert!(desk.scratch.path("crowds/it.crowd").is_file() && colors(&desk) == [RED; 8]);
}
