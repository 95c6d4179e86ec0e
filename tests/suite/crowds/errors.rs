//! What a wrong crowd is told.

use serde_json::json;
use shardlight_tests::crowds::*;
use shardlight_tests::*;

#[test]
fn a_wrong_crowd_is_refused_with_its_place_and_its_cause() {
    let scratch = Scratch::default();
    scratch
        .simulate(&cubes(4, json!({ "characters": { "cube": null, "faun": { "file": "cube.obj" } } })), "fauns.crowd");
    let mut bytes = std::fs::read(scratch.path("fauns.crowd")).unwrap();
    scratch.write("short.crowd", &bytes[..bytes.len() - 300]);
    let first_record = bytes.len() - 48 * (28 + 4 * 48) + 28;
    bytes[first_record] ^= 1;
    scratch.write("damaged.crowd", bytes);
    let hat = |options| json!({ "characters": { "cube": { "variations": { "hat": { "options": options } } } } });
    let moved_by = |file: &str| json!({ "scatter": null, "motion": file, "characters": { "cube": null, "faun": { "file": "cube.obj" } } });
    let wrong = [
        moved_by("short.crowd"),
        moved_by("damaged.crowd"),
        moved_by("cube.obj"),
        moved_by("absent.crowd"),
        json!({ "scatter": null, "motion": "fauns.crowd" }),
        json!({ "scatter": null, "groups": { "a": { "types": { "cueb": 1 } } } }),
        json!({ "rules": { "a": { "type": "faun" } } }),
        hat(json!({ "cap": { "weight": -1 }, "none": {} })),
        hat(json!({ "cap": { "weight": 0 }, "none": { "weight": 0 } })),
        json!({ "characters": { "cube": { "weight": 0 } } }),
        json!({ "scatter": null, "groups": { "a": { "types": { "cube": -2 } } } }),
        merged(hat(json!({ "cap": {} })), json!({ "rules": { "a": { "choose": { "hat": "cpa" } } } })),
        hat(json!({ "cap": { "show": ["brim"] } })),
        hat(json!({ "cap": { "props": { "cap": { "primitive": "cone", "joint": "head" } } } })),
        hat(json!({ "cap": { "look": { "material": "felt" } } })),
        json!({ "characters": { "cube": { "clips": ["walk"] } } }),
        json!({ "terrain": "main" }),
        json!({ "detail": { "camera": "mian" } }),
        json!({ "detail": { "pixels": [10, 50] } }),
        json!({ "scatter": null }),
        json!({ "scatter": null, "groups": { "a": { "goal": [0, 9] } } }),
        json!({ "scatter": null, "groups": { "a": {}, "b": { "first_id": 99 } } }),
    ];
    insta::assert_snapshot!(wrong.map(|changes| scratch.refusal(&cubes(4, changes))).join("\n"));
}

#[test]
fn what_a_crowd_names_in_vain_is_a_warning() {
    let scratch = Scratch::default();
    scratch.simulate(&cubes(4, json!({})), "a.crowd");
    let changes = json!({ "scatter": null, "motion": "a.crowd", "characters": { "ball": { "file": "sphere.obj" } }, "rules": { "a": { "agents": [4] } } });
    let mut stage = scratch.open(&merged(cubes(0, changes), json!({ "render": { "frame": 99 } })));
    let warnings = Vec::from_iter(stage.take_warnings().iter().map(|own| scratch.anonymous(own)));
    assert_eq!(warnings.len(), 3);
    insta::assert_snapshot!(warnings.join("\n"));
}
