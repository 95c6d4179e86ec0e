//! Pictures of hair.

use glam::{Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_tests::lighting::{with_entities, with_render};
use shardlight_tests::sets::lit;
use shardlight_tests::*;

use super::assert_near;

/// Hairs of the material `hair` that run from X = -3 to 3 within Y = -2 to 2, on a skin that is seen on edge.
fn combed(fur: Value, hair: Value) -> Value {
    let own = json!({ "surface": "skin", "material": "hair", "count": 3000, "length": 6, "width": 0.05, "unevenness": 0, "frizz": 0, "lean": 0, "bend": 0, "scruff": 0 });
    let skin = json!({ "mesh": { "file": "square.obj" }, "transform": { "translate": [-3, 0, 0], "rotate": [0, 90, 0], "scale": 2 } });
    let hair = json!({ "type": "hair", "base_color": 1, "hair": merged(json!({ "thickness": 1, "specular": 0, "diffuse": 0 }), hair) });
    merged(lit(json!({ "skin": skin, "it": { "fur": merged(own, fur) } })), json!({ "materials": { "hair": hair } }))
}

/// One hair, which is one unit wide.
fn single(hair: Value) -> Value {
    let fur = json!({ "count": 1, "guides": 1, "width": 1, "zones": { "middle": { "radius": 0.03, "fade": 0 } } });
    with_render(&combed(fur, hair), json!({ "samples": 64 }))
}

/// The light of one unit of the hair's length, at the middle of it.
fn across(picture: &Picture) -> f64 {
    6.0 * f64::from(picture.region(28..36, 0..48).x)
}

#[test]
fn thickness_opacity_and_edge_fade_give_their_coverage() {
    let scratch = Scratch::default();
    let covered = |hair: Value| across(&scratch.render(&single(merged(json!({ "ambient": 1 }), hair))));
    assert_near(covered(json!({})), 1.0, 0.02);
    assert_near(covered(json!({ "thickness": { "along": [1, 0] } })), 0.5, 0.03);
    assert_near(covered(json!({ "opacity": 0.3 })), 0.3, 0.06);
    assert_near(covered(json!({ "edge_fade": 2 })), 1.0 / 3.0, 0.06);
}

#[test]
fn kajiyas_and_lamberts_light_have_their_closed_forms() {
    let scratch = Scratch::default();
    let lit = |kambert: f64| across(&scratch.render(&single(json!({ "diffuse": 1, "kambert": kambert }))));
    assert_near(lit(0.0), std::f64::consts::FRAC_1_PI, 0.03);
    assert_near(lit(1.0), std::f64::consts::FRAC_PI_4, 0.03);
}

#[test]
fn only_transmission_lets_a_backlight_through() {
    let scratch = Scratch::default();
    let backlit = |hair| {
        across(
            &scratch
                .render(&with_entities(&single(hair), json!({ "sun": { "transform": { "rotate": [0, 180, 0] } } }))),
        )
    };
    assert_eq!(backlit(json!({ "diffuse": 1, "kambert": 1 })), 0.0);
    // A lobe of cos^8 that integrates to 0.2, in an irradiance of pi.
    assert_near(backlit(json!({ "transmission": 0.2 })), 0.2 * 9.0 / 2.0, 0.04);
}

#[test]
fn a_colour_is_a_spline_an_image_at_the_follicle_or_a_pick_from_a_palette() {
    let scratch = Scratch::default();
    let glowing = |ambient: Value| scratch.render(&combed(json!({}), json!({ "ambient": ambient })));
    let spline = glowing(json!({ "along": [[1, 0, 0], [0, 1, 0], [0, 0, 1]] }));
    assert_eq!([-2.9, 0.0, 2.9].map(|x| spline.seen(x, 0.0).max_position()), [0, 1, 2]);
    scratch.image(
        "two.exr",
        1,
        64,
        |_, y| if y < 32 { Vec4::new(1.0, 0.0, 0.0, 1.0) } else { Vec4::new(0.0, 0.0, 1.0, 1.0) },
    );
    let mapped = glowing(json!("two.exr"));
    assert_eq!([mapped.seen(2.0, 1.0), mapped.seen(2.0, -1.0)], [Vec3::X, Vec3::Z]);
    let picked = glowing(json!({ "along": [1], "palette": "two.exr" }));
    assert_close(picked.region(12..52, 10..38), [0.5, 0.0, 0.5], 0.35);
    let jittered = glowing(json!({ "along": [0.5], "jitter": 0.2 }));
    let all = Vec::from_iter((10..38).map(|y| jittered.at(32, y).x));
    assert!(all.iter().all(|own| (0.3..=0.7).contains(own)) && all.iter().any(|own| (own - 0.5).abs() > 0.05));
}

fn under_a_dome(hair: Value) -> Value {
    let scene = combed(json!({ "count": 300, "width": 0.1 }), hair);
    let scene = with_entities(
        &scene,
        json!({ "sun": null, "sky": { "light": { "type": "dome" } }, "skin": { "mesh": { "material": "white" } } }),
    );
    merged(
        scene,
        json!({ "render": { "max_bounces": 200, "samples": 8 }, "materials": { "white": { "type": "diffuse", "base_color": 1 } } }),
    )
}

#[test]
fn white_physical_hair_vanishes_in_a_furnace() {
    let picture = Scratch::default().render(&under_a_dome(json!({ "model": "physical", "diffuse": 1 })));
    assert_close(picture.region(12..52, 10..38), [1.0; 3], 0.03);
}

#[test]
fn self_shadowing_darkens_the_roots_under_a_sun_and_under_a_dome() {
    let scratch = Scratch::default();
    let hair = |density: f64| json!({ "diffuse": 1, "self_shadow": { "density": density } });
    for scene in [|hair| combed(json!({}), hair), under_a_dome] {
        let [clear, dense] =
            [0.0, 2.0].map(|own| scratch.render(&with_render(&scene(hair(own)), json!({ "max_bounces": 1 }))));
        let [root, tip] =
            [12..18, 52..55].map(|columns| dense.region(columns.clone(), 10..38).x / clear.region(columns, 10..38).x);
        assert!(root < 0.4 && tip > 1.5 * root, "{root}, {tip}");
    }
}

#[test]
fn extra_colours_get_layers_of_their_own() {
    let scene = combed(json!({}), json!({ "extra": [0.1, 0.2, 0.3], "extra2": 2 }));
    let all = Scratch::default().develop(&with_render(&scene, json!({ "layers": ["hair_extras"] })));
    assert_close(Picture::layer(&all, "hair_extra").seen(0.0, 0.0), [0.1, 0.2, 0.3], 1e-3);
    assert_close(Picture::layer(&all, "hair_extra2").seen(0.0, 0.0), [2.0; 3], 1e-3);
}
