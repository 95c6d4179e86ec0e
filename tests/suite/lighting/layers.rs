//! Light layers, and relighting.

use glam::Vec3;
use proptest::prelude::*;
use serde_json::json;
use shardlight_assets::image::{read_layered, write_layered};
use shardlight_components::data::layers::Gains;
use shardlight_systems::darkroom::{Exposing, Watch};
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use super::still_life;

#[test]
fn the_layers_sum_to_the_beauty_however_they_are_split_and_do_not_change_it() {
    let scratch = Scratch::default();
    let plain = scratch.render(&still_life());
    for (layers, count) in [
        (json!(["light_groups"]), 5),
        (json!(["lobes"]), 25),
        (json!(["bounces"]), 15),
        (json!(["lobes", "bounces"]), 45),
    ] {
        let scene = with_render(&still_life(), json!({ "layers": layers }));
        let all = scratch.develop(&scene);
        assert_eq!(all.lights.len(), count);
        assert!(Picture::light(&all, "").worst_difference(&Picture::beauty(&all)) < 1e-5);
        assert!(Picture::beauty(&all).worst_difference(&plain) < 1e-5);
        let clamped =
            scratch.develop(&with_render(&scene, json!({ "clamp": 0.2, "denoise": true, "denoiser": "builtin" })));
        assert!(Picture::light(&clamped, "").worst_difference(&Picture::beauty(&clamped)) < 1e-5);
    }
}

#[test]
fn a_relight_matches_a_new_render_with_the_changed_lights() {
    let (scratch, scene) = (Scratch::default(), with_render(&still_life(), json!({ "samples": 512 })));
    let mut all = scratch.develop(&scene);
    let before = Picture::beauty(&all);
    let gains = [
        ("key", [0.2, 1.0, 3.0]),
        ("sky", [0.0; 3]),
        ("sign", [2.0, 0.5, 0.0]),
        ("emission", [3.0; 3]),
        ("remainder", [2.0; 3]),
    ];
    all.relight(&Gains::from_iter(gains.map(|(group, gain)| (group.into(), gain.into()))));
    let changes = json!({
        "materials": { "neon": { "emission": [1, 2, 0] }, "ember": { "emission": [9, 3, 0.6] } },
        "entities": { "key": { "light": { "color": [0.2, 0.8, 1.8] } }, "sky": null, "sun": null, "bulb": { "light": { "intensity": 6 } } },
    });
    let (relit, new) = (Picture::beauty(&all), scratch.render(&merged(scene, changes)));
    assert_close(relit.mean(), new.mean(), 0.004);
    assert!(relit.difference(&new) < 0.02 && before.difference(&new) > 0.5, "{}", relit.difference(&new));
}

#[test]
fn direct_light_is_that_of_one_bounce_and_what_is_seen_that_of_none() {
    let scratch = Scratch::default();
    let all = scratch.develop(&with_render(&still_life(), json!({ "layers": ["bounces"] })));
    let [none, one] = [0, 1].map(|count| scratch.render(&with_render(&still_life(), json!({ "max_bounces": count }))));
    assert!(Picture::light(&all, "_seen").worst_difference(&none) < 1e-5);
    assert_close(Picture::light(&all, "_direct").mean(), one.mean() - none.mean(), 1e-4);
}

#[test]
fn each_kind_of_scattering_goes_to_its_own_layer() {
    let scratch = Scratch::default();
    let shares = |material: serde_json::Value, camera_y: f64| {
        let all = scratch.develop(&json!({
            "render": { "width": 8, "height": 8, "samples": 256, "layers": ["lobes"] },
            "materials": { "it": material },
            "entities": {
                "main": { "camera": { "type": "orthographic", "size": 0.5, "eye": [0, camera_y, 0], "look": [0, -99, 0] } },
                "it": solid("plane", "it", [0.0; 3], [1e3; 3]),
                "sky": { "light": { "type": "dome" } },
            },
        }));
        ["_diffuse", "_specular", "_transmission", "_volume"].map(|lobe| Picture::light(&all, lobe).mean())
    };
    assert_eq!(
        shares(json!({ "type": "diffuse", "base_color": 0.5 }), 1.0).map(|own| (own.x * 1e3).round()),
        [500.0, 0.0, 0.0, 0.0]
    );
    assert_eq!(shares(json!({ "metallic": 1 }), 1.0).map(|own| own.x > 0.0), [false, true, false, false]);
    // The highlight of red plastic is grey, at the 4% that an index of 1.5 gives head on.
    let [diffuse, specular, ..] = shares(json!({ "base_color": [0.8, 0, 0], "roughness": 0.1 }), 1.0);
    assert_close(specular, [0.04; 3], 0.05);
    assert_close(diffuse, [0.8, 0.0, 0.0], 0.04);
    let [diffuse, specular, through, _] =
        shares(json!({ "spec_trans": 1, "thin": true, "roughness": 0, "base_color": 1 }), 1.0);
    assert_close(Vec3::new(diffuse.x, specular.x, through.x), [0.0, 0.04, 0.96], 0.01);
    let murky = json!({ "spec_trans": 1, "water": true, "scattering": 1, "roughness": 0, "base_color": 1 });
    assert_eq!(shares(murky, -0.3).map(|own| own.x > 0.0), [false, false, false, true]);
}

#[test]
fn white_lights_get_their_colour_back_from_a_gain() {
    let (scratch, scene) =
        (Scratch::default(), with_entities(&still_life(), json!({ "bulb": null, "ember": null, "neon": null })));
    let mut white = scratch.develop(&with_render(&scene, json!({ "white_lights": true })));
    assert_eq!(Picture::light(&white, "light_sky").at(0, 0), Vec3::ONE);
    white.relight(&Gains::from([("key".into(), Vec3::new(1.0, 0.8, 0.6))]));
    assert!(
        Picture::light(&white, "light_key").worst_difference(&Picture::light(&scratch.develop(&scene), "light_key"))
            < 1e-5
    );
}

#[test]
fn a_group_that_cannot_name_a_layer_is_refused() {
    let scratch = Scratch::default();
    let named = |name: &str| with_entities(&still_life(), json!({ "key": { "light": { "group": name } } }));
    for (name, cause) in
        [("", "needs a name"), ("a.b", "dot"), ("remainder", "has no group"), (&"x".repeat(200), "128 bytes")]
    {
        let refusal = scratch.refusal(&named(name));
        assert!(refusal.contains("entities.key.light.group") && refusal.contains(cause), "{refusal}");
    }
    let huge = with_render(&still_life(), json!({ "width": 16384, "height": 16384, "layers": ["lobes"] }));
    assert!(
        scratch.open(&huge).expose(&Watch::default()).err().unwrap().to_string().contains("render.layers: 25 layers")
    );
}

proptest! {
    #![proptest_config(crate::property_cases(12))]

    #[test]
    fn all_layers_come_back_from_a_file_under_any_names(group in "[^.\\pC]{1,30}", entity in "\\PC{1,30}", left in 0..40u32) {
        let scratch = Scratch::default();
        let changes = json!({ "key": { "light": { "group": group } }, &entity: solid("plane", "clay", [0.0, 0.1, 0.0], [9.0; 3]) });
        let layers = ["lobes", "bounces", "depth", "normal", "cryptomatte"];
        let all = scratch.develop(&with_render(&with_entities(&still_life(), changes), json!({ "samples": 1, "layers": layers, "crop": [left, 19, 8, 9] })));
        write_layered(&scratch.path("all.exr"), &all).unwrap();
        prop_assert_eq!(read_layered(&scratch.path("all.exr")).unwrap(), all);
    }
}
