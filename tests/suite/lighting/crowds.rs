//! The mattes, the shadows and the baked occlusion of crowds.

use serde_json::{Value, json};
use shardlight_tests::crowds::*;
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use super::flat;

/// Agent 0 is a cube at X = -2, and agent 1 a ball at X = 2.
fn pair(changes: Value) -> Value {
    let groups = merged(
        posts([[-2.0, 0.0], [2.0, 0.0]]),
        json!({ "post0": { "types": { "cube": 1 } }, "post1": { "types": { "ball": 1 } } }),
    );
    let crowd = json!({ "groups": groups, "characters": { "cube": { "file": "cube.obj" }, "ball": { "file": "sphere.obj" } }, "look": { "material": "clay" } });
    flat(json!({ "entities": { "it": { "crowd": merged(crowd, changes) }, "sky": { "light": { "type": "dome" } } } }))
}

#[test]
fn agents_and_their_types_have_cryptomattes() {
    let all = Scratch::default().develop(&with_render(&pair(json!({})), json!({ "layers": ["cryptomatte"] })));
    let names = [
        ("CryptoAgent", "it/0"),
        ("CryptoAgent", "it/1"),
        ("CryptoAgentType", "cube"),
        ("CryptoAgentType", "ball"),
        ("CryptoObject", "it"),
    ];
    let found = names.map(|(layer, name)| [16, 48].map(|x| Picture::matte(&all, layer, name).at(x, 16).x));
    assert_eq!(found, [[1.0, 0.0], [0.0, 1.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]);
    assert_eq!(all.manifests["CryptoAgent"].len(), 2);
}

#[test]
fn low_shadows_are_those_of_the_low_level_while_the_agent_stays_fine() {
    let scratch = Scratch::default();
    let shadow = |detail: Value| {
        let wall = merged(
            super::card("clay", [0.0, 0.0, -4.0]),
            json!({ "transform": { "scale": 9 }, "holdout": { "shadows": true } }),
        );
        let sun = json!({ "light": { "type": "sun", "angle": 0 }, "transform": { "rotate": [0, 30, 0] } });
        let crowd = pair(
            json!({ "groups": { "post0": null }, "characters": { "ball": { "low": "cube.obj" } }, "detail": detail }),
        );
        let scene = with_entities(&crowd, json!({ "wall": wall, "sun": sun, "sky": null }));
        let all = scratch.develop(&with_render(&scene, json!({ "layers": ["shadows", "cryptomatte"] })));
        [Picture::layer(&all, "shadow").region(0..36, 0..32).x, Picture::matte(&all, "CryptoObject", "it").mean().x]
    };
    let [fine, low, mixed] =
        [json!({ "lock": "high" }), json!({ "lock": "low" }), json!({ "lock": "high", "low_shadows": true })]
            .map(shadow);
    assert!(low[0] > 1.3 * fine[0] && low[1] > 1.2 * fine[1]);
    assert_eq!(mixed, [low[0], fine[1]]);
}

#[test]
fn baked_occlusion_is_near_the_traced_one_and_knows_only_the_agent() {
    let scratch = Scratch::default();
    let ring = shardlight_assets::primitive_model(shardlight_components::authored::Primitive::Torus);
    shardlight_assets::obj::write_obj(&scratch.path("ring.obj"), &ring.meshes[0].mesh, &[]).unwrap();
    let one = |is_baked: bool| {
        let crowd = json!({ "groups": { "post0": null }, "characters": { "ball": { "file": "ring.obj" } }, "detail": { "lock": "high", "baked_occlusion": is_baked } });
        let above = json!({ "main": { "camera": { "size": 2, "eye": [2, 9, 0], "look": [2, 0, 0] } }, "sky": { "light": { "background": false } } });
        let render = json!({ "width": 32, "height": 32, "samples": 64, "max_bounces": 1, "layers": ["occlusion"], "occlusion_distance": 9 });
        scratch.develop(&with_render(&with_entities(&pair(crowd), above), render))
    };
    let [traced, baked] = [false, true].map(one);
    let [closed, expected] = [&baked, &traced].map(|own| 1.0 - Picture::layer(own, "occlusion").mean());
    assert!(expected.x > 0.005);
    assert_close(closed, expected, 0.1);
    assert_close(Picture::beauty(&baked).mean(), Picture::beauty(&traced).mean(), 0.03);

    // Nothing but the agent itself takes the sky from it.
    let roofed = |is_baked: bool| {
        let scene = with_entities(
            &pair(json!({ "detail": { "baked_occlusion": is_baked } })),
            json!({ "roof": solid("plane", "clay", [0.0, 1.5, 0.0], [99.0; 3]) }),
        );
        scratch.render(&with_render(&scene, json!({ "max_bounces": 1, "samples": 256 }))).region(46..50, 15..17)
    };
    assert_close(roofed(true), [0.7, 0.6, 0.5], 0.01);
    assert_close(roofed(false), [0.35, 0.3, 0.25], 0.03);
}
