//! The light of a facade, against the full set.

use glam::Vec3;
use serde_json::{Value, json};
use shardlight_components::data::layers::Gains;
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use super::{full_set, room};

fn on_ball(picture: &Picture) -> Vec3 {
    picture.region(17..23, 15..21)
}

/// Where the panel's light is hidden by the ball.
fn in_shadow(picture: &Picture) -> Vec3 {
    picture.region(13..15, 21..23)
}

fn fine(scene: &Value) -> Value {
    with_render(scene, json!({ "samples": 256 }))
}

#[test]
fn an_evenly_glowing_room_is_a_furnace() {
    let (glowing, bare) = (
        json!({ "materials": { "wall": glow([1.0, 0.5, 0.25]) } }),
        json!({ "pillar": null, "panel": null, "bulb": null }),
    );
    let picture = Scratch::default().beauty(&with_entities(&merged(room(json!({})), glowing), bare));
    assert_close(on_ball(&picture), [0.6, 0.3, 0.15], 0.004);
    assert_close(picture.at(2, 2), [1.0, 0.5, 0.25], 0.004);
}

#[test]
fn the_subject_is_lit_as_by_the_full_set_which_the_camera_may_still_see() {
    let scratch = Scratch::default();
    let [full, visible, lighting] =
        [full_set(), room(json!({})), room(json!({ "show": "lighting" }))].map(|own| scratch.beauty(&fine(&own)));
    assert_close(on_ball(&visible), on_ball(&full), 0.03);
    assert_close(on_ball(&lighting), on_ball(&visible), 0.001);
    assert!(visible.difference(&full) < 0.07, "{}", visible.difference(&full));
    assert_close(lighting.region(0..40, 0..10), full.region(0..40, 0..10), 0.005);
    let recoloured = room(json!({ "show": "lighting", "gains": { "panel": [0, 0, 0], "bulb": [0, 0, 0] } }));
    let picture = scratch.beauty(&recoloured);
    assert!(on_ball(&picture) == Vec3::ZERO && picture.region(0..40, 0..10).x > 0.9 * full.region(0..40, 0..10).x);
}

#[test]
fn a_hole_in_a_closed_set_has_the_colour_of_its_surroundings() {
    let behind = json!({ "main": { "camera": { "eye": [1.5, 0, -2], "look": [-3, 0, -3], "fov": 40 } } });
    let [full, torn] = [full_set(), room(json!({ "layers": 1 }))]
        .map(|own| Scratch::default().beauty(&with_entities(&own, behind.clone())));
    assert!(torn.pixels.iter().all(|own| own.x > 0.2 * full.mean().x && own.w == 1.0));
}

#[test]
fn the_foreground_casts_its_shadow_on_it() {
    let scratch = Scratch::default();
    let [full, shaded, bare] = [full_set(), room(json!({})), room(json!({ "shadows": false }))]
        .map(|own| in_shadow(&scratch.beauty(&fine(&own))));
    assert!(bare.x > 1.5 * full.x, "{bare} and {full}");
    assert!(
        (shaded - full).abs().max_element() < 0.2 * (bare - full).max_element(),
        "{shaded} between {full} and {bare}"
    );
}

#[test]
fn its_groups_are_kept_for_layers_and_for_gains() {
    let (scratch, layered) =
        (Scratch::default(), |scene: Value| with_render(&fine(&scene), json!({ "layers": ["light_groups"] })));
    let (mut all, full) =
        (scratch.develop(&layered(room(json!({ "shadows": false })))), scratch.develop(&layered(full_set())));
    assert!(Picture::light(&all, "").worst_difference(&Picture::beauty(&all)) < 1e-5);
    for group in ["light_panel", "light_bulb"] {
        assert_close(
            Picture::light(&all, group).region(0..40, 0..10),
            Picture::light(&full, group).region(0..40, 0..10),
            0.05,
        );
    }
    all.relight(&Gains::from([("panel".into(), Vec3::new(0.1, 0.5, 0.2)), ("bulb".into(), Vec3::splat(3.0))]));
    let gained =
        scratch.beauty(&fine(&room(json!({ "shadows": false, "gains": { "panel": [0.1, 0.5, 0.2], "bulb": 3 } }))));
    assert!(Picture::beauty(&all).difference(&gained) < 0.005);
}

#[test]
fn a_capture_lasts_while_the_set_is_still_and_follows_it_when_it_changes() {
    let rising = |to: f64| json!({ "keys": [{ "frame": 2, "value": 3 }, { "frame": 3, "value": to }] });
    let moving = json!({ "keys": [{ "frame": 1, "value": [0, 0, 0] }, { "frame": 2, "value": [1, 0, 0] }] });
    let changes =
        json!({ "bulb": { "light": { "intensity": rising(30.0) } }, "ball": { "transform": { "translate": moving } } });
    let (scratch, scene) = (
        Scratch::default(),
        with_render(&with_entities(&room(json!({ "resolution": 24 })), changes), json!({ "samples": 4 })),
    );
    let mut stage = scratch.open(&scene);
    let mut built = Vec::new();
    for frame in 1..=3 {
        stage.go_to(frame.into()).unwrap();
        assert!(develop(&mut stage) == scratch.develop(&with_render(&scene, json!({ "frame": frame }))));
        built.push(stage.build_counts().meshes_built);
    }
    assert!(built[0] == built[1] && built[2] > built[1], "{built:?}");
}
