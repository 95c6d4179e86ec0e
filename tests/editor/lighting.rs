//! The light mixer, denoising in the viewport, and facades.

use egui::{Key, Modifiers};
use serde_json::{Value, json};
use shardlight::editor::JobEnd;
use shardlight_tests::merged;

use crate::desk::{CTRL, Desk};
use crate::rendering::finish;
use crate::scenes::*;

/// The left square is lit to a quarter of white by the group `key`, and the right one glows as the group `sign`.
pub fn lit() -> Value {
    let rising = json!({ "keys": [{ "frame": 1, "value": std::f64::consts::FRAC_PI_4 }, { "frame": 9, "value": 2 }] });
    let changes = json!({
        "render": { "layers": ["light_groups"] },
        "materials": { "red": { "base_color": 1, "emission": 0 }, "green": { "group": "sign" } },
        "entities": { "sun": { "light": { "type": "sun", "angle": 0, "group": "key", "intensity": rising }, "transform": { "translate": [0, 2.5, 0] } } },
    });
    merged(squares(), changes)
}

fn wait_for_color(desk: &mut Desk, x: f32, color: [u8; 3]) {
    desk.wait_until("the mix", |desk| desk.color(x, 0.0) == color);
}

#[test]
fn the_mixer_changes_the_picture_with_no_new_render_and_writes_that_to_the_lights() {
    let mut desk = Desk::with(&lit());
    desk.press(Modifiers::NONE, Key::F12);
    assert_eq!(finish(&mut desk), JobEnd::Finished);
    desk.click(&["Viewport", "Light mixer"]);
    let (survey, before) = (desk.session().survey.clone(), desk.json());
    wait_for_color(&mut desk, -2.0, [137; 3]);
    desk.fill("Stops of key", "1");
    desk.click(&["Shine sign"]);
    wait_for_color(&mut desk, -2.0, [188; 3]);
    wait_for_color(&mut desk, 2.0, BLACK);
    assert!(std::sync::Arc::ptr_eq(&survey, &desk.session().survey) && desk.json() == before);
    let rendered =
        |desk: &Desk| desk.session().job.as_ref().and_then(|job| job.image.as_ref()).map(|image| image[(16, 24)].r());
    desk.wait_until("the render's mix", |desk| rendered(desk) == Some(188));

    desk.click(&["Write to lights"]);
    wait_for_color(&mut desk, -2.0, [188; 3]);
    let scene = desk.json();
    assert_eq!(scene["entities"]["sun"]["light"]["intensity"]["keys"][1]["value"], json!(4));
    assert_eq!(
        (scene["materials"]["green"].get("emission"), desk.session().faders.len(), rendered(&desk)),
        (None, 0, Some(188))
    );
    desk.press(CTRL, Key::Z);
    assert_eq!(desk.json(), before);
}

#[test]
fn lights_get_groups_and_layers_are_chosen() {
    let mut desk =
        Desk::with(&merged(squares(), json!({ "entities": { "a.b": { "light": {} }, "a_b": { "light": {} } } })));
    desk.click(&["Light mixer", "Group lights", "Cryptomatte"]);
    assert_eq!((desk.session().survey.groups.len(), &desk.json()["render"]["layers"]), (2, &json!(["cryptomatte"])));
    assert!(desk.has("Stops of a_b"));
    desk.click(&["Scene", "Use noise", "Use crop"]);
    assert_eq!(
        [&desk.json()["render"]["noise"], &desk.json()["render"]["crop"]],
        [&json!(0.01), &json!([16, 12, 32, 24])]
    );
}

#[test]
fn the_viewport_and_a_render_are_denoised() {
    let wide = json!({ "render": { "samples": 2, "denoiser": "builtin" }, "entities": { "sun": { "light": { "angle": 170 } } } });
    let mut desk = Desk::with(&merged(lit(), wide));
    let roughness = |desk: &Desk| {
        (0..40)
            .map(|step| [0.0, 0.03].map(|aside| desk.color(-2.6 + 0.03 * step as f32 + aside, 0.4)[0]))
            .map(|[a, b]| u32::from(a.abs_diff(b)))
            .sum::<u32>()
    };
    desk.wait_until("all samples", |desk| desk.session().picture.as_ref().is_some_and(|own| own.samples == 2));
    let noisy = roughness(&desk);
    desk.click(&["Denoise"]);
    desk.wait_until("the denoiser", |desk| desk.session().picture.as_ref().is_some_and(|own| own.cleaner.is_some()));
    assert!(3 * roughness(&desk) < noisy, "{} and {noisy}", roughness(&desk));
    desk.press(Modifiers::NONE, Key::F12);
    finish(&mut desk);
    assert_eq!(
        desk.session().job.as_ref().and_then(|job| job.cleaner).unwrap().to_string(),
        "the built-in guided filter"
    );
}

#[test]
fn a_facade_is_added_around_the_selection_captured_and_mixed() {
    let mut desk =
        Desk::with(&merged(lit(), json!({ "entities": { "left": { "transform": { "translate": [-2, 0, 2] } } } })));
    desk.click(&["left", "Add", "Facade"]);
    assert_eq!(
        desk.json()["entities"]["facade"],
        json!({ "transform": { "translate": [-2, 0, 2] }, "facade": { "set": ["right", "sun"] } })
    );
    desk.fill("resolution", "128");
    desk.click(&["Capture to file"]);
    desk.wait_until("the capture", |desk| desk.session().publishing.is_none());
    desk.settle();
    assert_eq!(desk.json()["entities"]["facade"]["facade"]["file"], json!("facades/facade.facade"));
    wait_for_color(&mut desk, 2.0, GREEN);
    desk.click(&["Light mixer"]);
    desk.fill("Stops of sign", "-2");
    desk.click(&["Write to lights"]);
    assert_eq!(desk.json()["entities"]["facade"]["facade"]["gains"], json!({ "sign": [0.25, 0.25, 0.25] }));
    wait_for_color(&mut desk, 2.0, [0, 137, 0]);
}
