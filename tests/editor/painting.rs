//! Teleportation maps. Where the tablet teleports it is blue, and elsewhere red.

use egui::{Key, Modifiers, PointerButton, vec2};
use serde_json::json;
use shardlight_assets::image::{write_grey_png, write_png};
use shardlight_tests::{Picture, Scratch, merged};

use crate::desk::{CTRL, Desk};
use crate::scenes::*;

/// A hard eraser, 0.9 wide, in the viewport.
fn erasing(mut desk: Desk) -> Desk {
    desk.click(&["Paint tool", "Erase"]);
    desk.fill("Hardness", "100");
    desk
}

fn with_map(scratch: Scratch, name: &str) -> Desk {
    Desk::in_folder(scratch, &merged(tablet(), json!({ "entities": { "tablet": { "shard": { "teleport": name } } } })))
}

/// The saved map of the tablet at a point of the assembled tablet.
fn saved(desk: &Desk, name: &str, x: f32, y: f32) -> f32 {
    let map = Picture::read(&desk.scratch.path(name));
    let height = map.pixels.len() as u32 / map.width;
    map.at(((0.5 + x / 6.0) * map.width as f32) as u32, ((0.5 - y / 4.0) * height as f32) as u32).x
}

#[test]
fn a_stroke_shows_at_once_and_crosses_shards_without_a_seam() {
    let mut desk = erasing(Desk::with(&tablet()));
    let (built, [start, middle, end]) = (desk.meshes_built(), [-2.5, 0.0, 2.5].map(|x| desk.at(x, 0.5)));
    desk.button(start, PointerButton::Primary, true);
    desk.settle();
    desk.glide(start, middle);
    desk.settle();
    assert_eq!([desk.color(-1.0, 0.5), desk.color(1.0, 0.5)], [RED, BLUE], "during the stroke");
    desk.glide(middle, end);
    desk.button(end, PointerButton::Primary, false);
    desk.settle();

    for x in (-250..=250).map(|step| step as f32 / 100.0) {
        assert_eq!([1.0, 0.9, 0.1, 0.0].map(|y| desk.color(x, y)), [BLUE, RED, RED, BLUE], "at {x}");
    }
    assert_eq!(desk.meshes_built(), built);
    desk.press(CTRL, Key::Z);
    assert!(desk.share_of(RED) == 0.0 && !desk.session().document.has_changes());
    desk.press(CTRL, Key::Y);
    desk.press(CTRL, Key::S);
    assert_eq!(desk.json()["entities"]["tablet"]["shard"]["teleport"], "maps/tablet.png");
    desk.assert_saved_as("scene.json");
}

#[test]
fn paint_stays_on_moved_shards_and_spares_those_between_them() {
    // Three shards of 2 x 2 that lie in a row at rest. The outer two are posed side by side, and swapped.
    let scratch = Scratch::default();
    let mut scene = merged(tablet(), json!({ "entities": { "tablet": null } }));
    for (name, rest, posed) in [("a", -2, [1, 0]), ("b", 0, [0, 9]), ("c", 2, [-1, 0])] {
        let corners = [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(|[x, y]| format!("v {} {y} 0\n", x + rest));
        scratch.write(&format!("{name}.obj"), corners.concat() + "f 1 2 3 4\n");
        let place = json!({ "translate": [posed[0] - rest, posed[1], 0] });
        scene["entities"][name] = json!({ "mesh": { "file": format!("{name}.obj"), "material": "red" }, "shard": { "target": "vision" }, "transform": place });
    }
    let mut desk = erasing(Desk::in_folder(scratch, &scene));
    desk.button(desk.at(-0.6, 0.0), PointerButton::Primary, true);
    desk.settle();
    desk.drag(desk.at(-0.6, 0.0), desk.at(0.6, 0.0), PointerButton::Primary);
    assert_eq!([-1.5, -0.5, 0.5, 1.5].map(|x| desk.color(x, 0.0)), [BLUE, RED, RED, BLUE]);
    desk.press(CTRL, Key::S);
    assert_eq!([-2.8, -1.5, 0.0, 1.5, 2.8].map(|x| saved(&desk, "maps/a.png", x, 0.0)), [0.0, 1.0, 1.0, 1.0, 0.0]);
}

#[test]
fn the_flat_map_takes_size_strength_and_hardness() {
    let mut desk = Desk::with(&tablet());
    desk.fill("Size", "50");
    desk.fill("Strength", "75");
    desk.fill("Hardness", "50");
    let flat = desk.rect("Flat map");
    desk.click(&["Paint"]);
    desk.hold(CTRL);
    desk.click_at(flat.center() + vec2(-1.0 / 6.0, -0.5 / 4.0) * flat.size(), PointerButton::Primary);
    desk.hold(Modifiers::NONE);
    desk.click(&["Save map"]);
    // The radius is 1.5. Half way through its soft rim, the brush has half of its strength.
    for ([x, y], expected) in
        [([-1.0, 0.5], 0.25), ([-0.3, 0.5], 0.25), ([0.125, 0.5], 0.625), ([-1.0, -0.625], 0.625), ([0.6, 0.5], 1.0)]
    {
        assert!((saved(&desk, "maps/tablet.png", x, y) - expected).abs() < 0.02, "at {x}, {y}");
    }
    let red: f32 = desk.world(Picture::of).region(20..28, 16..24).x;
    assert!((red - 0.75).abs() < 0.2, "{red}");
}

#[test]
fn fill_invert_and_fade_from_edge() {
    let mut desk = Desk::with(&tablet());
    desk.click(&["Erase", "Fill"]);
    assert_eq!((desk.share_of(BLUE), desk.color(0.0, 0.0)), (0.0, RED));
    desk.click(&["Overlay"]);
    desk.wait_until("the tint", |desk| {
        desk.session().overlay.as_ref().is_some_and(|tint| tint[(tint.width() / 2, tint.height() / 2)].a() > 100)
    });
    desk.click(&["Invert"]);
    assert_eq!(desk.share_of(RED), 0.0);
    assert!(desk.session().overlay.as_ref().unwrap().pixels.iter().all(|pixel| pixel.a() == 0));

    desk.fill("Fade width", "25");
    desk.click(&["Fade from edge", "Save map"]);
    // Over 1 unit from the tablet's edge, and not from the cracks.
    for x in (-18..=18).map(|step| step as f32 / 10.0) {
        let found = [1.99, 1.5, 0.95, -1.5].map(|y| saved(&desk, "maps/tablet.png", x, y));
        assert!(
            found.iter().zip([0.0, 0.5, 1.0, 0.5]).all(|(found, expected)| (found - expected).abs() < 0.03),
            "{found:?} at {x}"
        );
    }
}

#[test]
fn maps_save_as_16_bit_png_or_exr_with_the_same_values() {
    let mut desk = Desk::with(&tablet());
    desk.click(&["Fade from edge"]);
    for name in ["soft.exr", "soft.png"] {
        desk.click(&["Save map as…"]);
        desk.choose(name);
        desk.press(CTRL, Key::S);
        assert_eq!(desk.json()["entities"]["tablet"]["shard"]["teleport"], name);
        desk.assert_saved_as("scene.json");
    }
    assert!(Picture::read(&desk.scratch.path("soft.exr")) == Picture::read(&desk.scratch.path("soft.png")));
    assert_eq!(std::fs::read(desk.scratch.path("soft.png")).unwrap()[24], 16, "the PNG's bit depth");
    assert!(!desk.scratch.path("maps/tablet.png").exists(), "the map that nothing uses any more is not written");
}

#[test]
fn a_map_reloads_when_another_program_changes_it_and_no_stroke_is_lost() {
    let scratch = Scratch::default();
    let file = scratch.path("map.png");
    write_grey_png(&file, 64, 64, &[1.0; 4096]).unwrap();
    let mut desk = erasing(with_map(scratch, "map.png"));
    write_grey_png(&file, 128, 1, &std::array::from_fn::<_, 128, _>(|x| f32::from(x >= 64))).unwrap();
    desk.wait_until("the first reload", |desk| desk.color(-2.0, 0.0) == RED);

    desk.click_at(desk.at(2.0, 0.0), PointerButton::Primary);
    assert_eq!([desk.color(1.0, 0.0), desk.color(2.0, 0.0)], [BLUE, RED]);
    write_grey_png(&file, 1, 1, &[1.0]).unwrap();
    desk.wait_until("the second reload", |desk| desk.share_of(RED) == 0.0);
    assert!(desk.notices().contains("Undo brings back") && !desk.session().document.has_changes());
    desk.press(CTRL, Key::Z);
    assert_eq!([desk.color(1.0, 0.0), desk.color(2.0, 0.0)], [BLUE, RED]);

    // Undo goes back to before the first stroke, although no file holds that any more.
    desk.press(CTRL, Key::S);
    desk.press(CTRL, Key::Z);
    assert_eq!([desk.color(-2.0, 0.0), desk.color(2.0, 0.0)], [RED, BLUE]);
    assert!(desk.session().document.has_changes());
}

#[test]
fn an_image_with_colour_is_copied_and_not_painted_over() {
    let scratch = Scratch::default();
    write_png(&scratch.path("packed.png"), 2, 1, &[[255, 7, 99]; 2]).unwrap();
    let before = std::fs::read(scratch.path("packed.png")).unwrap();
    let mut desk = with_map(scratch, "packed.png");
    desk.click(&["Invert"]);
    desk.press(CTRL, Key::S);
    assert_eq!((desk.color(0.0, 0.0), saved(&desk, "maps/tablet.png", 0.0, 0.0)), (RED, 0.0));
    assert_eq!(std::fs::read(desk.scratch.path("packed.png")).unwrap(), before);
}

#[test]
fn a_scaled_shard_shows_its_residual() {
    let doubled =
        json!({ "mesh": { "file": "square.obj" }, "shard": { "target": "vision" }, "transform": { "scale": 2 } });
    let desk = Desk::with(&merged(tablet(), json!({ "entities": { "tablet": null, "pane": doubled } })));
    // Each corner lies as far from its place as that does from the middle.
    assert!(desk.has("pane 1.41e0, 100.0%") && desk.notices().contains("`pane` is not rigid"));
}
