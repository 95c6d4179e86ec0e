//! What each panel shows, as text: its controls with their values.

use std::fmt::Write;

use egui::Role;
use egui_kittest::Node;
use egui_kittest::kittest::NodeT;
use serde_json::json;
use shardlight::editor::Pane;
use shardlight::editor::command::Command;
use shardlight_tests::merged;

use crate::desk::Desk;
use crate::scenes::*;

fn describe(node: &Node, text: &mut String) {
    let own = node.accesskit_node();
    let value = own.numeric_value().map(|number| format!("{:.3}", number + 0.0)).or(own.value());
    let state = own.toggled().map(|toggled| format!("{toggled:?}").to_lowercase());
    let parts: Vec<_> =
        [own.label().filter(|_| own.role() != Role::Label), value, state].into_iter().flatten().collect();
    if !parts.is_empty() && own.role() != Role::TextRun {
        writeln!(text, "{:?}{}: {}", own.role(), if own.is_disabled() { " (off)" } else { "" }, parts.join(" = "))
            .unwrap();
    }
    node.children().for_each(|child| describe(&child, text));
}

#[test]
fn each_panel_shows_what_it_should() {
    let moving = json!({ "entities": { "tablet": { "fracture": { "count": 3, "assembled": null } } } });
    let mut desk = Desk::with(&merged(with_reference(tablet()), moving));
    desk.click(&["tablet"]);
    let apart = [Pane::Character, Pane::Crowd, Pane::Set, Pane::Mixer];
    for pane in Pane::ALL.into_iter().filter(|pane| !apart.contains(pane)).chain(apart) {
        if pane == Pane::Crowd {
            desk = Desk::with(&crate::crowds::parade());
            desk.obey(Command::SelectAgents("it".into(), vec![2]));
        }
        if pane == Pane::Mixer {
            desk = Desk::with(&crate::lighting::lit());
        }
        if pane == Pane::Set {
            desk = crate::sets::desk_with_island();
        }
        if pane == Pane::Character {
            desk = Desk::with(&crate::characters::giant());
            desk.click(&["giant", "Control leg_l"]);
        }
        desk.obey(Command::Show(pane));
        let mut text = String::new();
        describe(&desk.control(&format!("{} panel", pane.title())), &mut text);
        assert!(text.lines().count() > 5, "{text}");
        insta::assert_snapshot!(format!("{pane:?}").to_lowercase(), desk.scratch.anonymous(text));
    }
}

#[test]
fn the_demo_opens_from_the_start_page() {
    let mut desk = Desk::start(Default::default(), None);
    desk.click(&["vision"]);
    assert_eq!(desk.world(|stage| stage.summary().shards.len()), 20);
    let [red, green, _] = desk.pixel(desk.rect("Picture").center() - egui::vec2(0.0, 60.0));
    assert!(green > red, "the tablet is in the middle");
    desk.press(egui::Modifiers::NONE, egui::Key::F1);
    assert!(desk.has("Look through the camera"));
}
