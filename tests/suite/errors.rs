//! Bad input gets an error that names the file, the place and the cause.

use serde_json::json;
use shardlight_tests::*;

/// The error for each text, saved as `name`.
fn errors(scratch: &Scratch, name: &str, texts: &[&str]) -> String {
    let error = |text: &&str| {
        scratch.write(name, text);
        scratch.error(name)
    };
    texts.iter().map(error).collect::<Vec<_>>().join("\n")
}

#[test]
fn broken_json_is_explained() {
    insta::assert_snapshot!(errors(
        &Scratch::default(),
        "shot.json",
        &[
            "",
            "[]",
            "{\n  \"version\": 2,\n  \"later\": 1\n}",
            "{\n  \"entities\": {\n",
            "{\n  // a remark\n}",
            "{\n  \"render\": { \"width\": 4, }\n}",
            "{ \"note\": \"C:\\work\" }",
            "{ \"entities\": {\n  \"a\": {},\n  \"a\": {}\n} }",
            &"[".repeat(1000),
        ]
    ));
}

#[test]
fn wrong_values_are_located() {
    let scratch = Scratch::default();
    let entity = |entity| json!({ "entities": { "it": entity } });
    let scenes = [
        entity(json!({ "light": { "type": "quad", "intensty": 4 } })),
        entity(json!({ "light": { "type": "area" } })),
        entity(json!({ "light": { "type": 3 } })),
        entity(json!({ "light": { "type": "sun", "width": 2 } })),
        entity(json!({ "light": { "color": [1, -1, 1] } })),
        entity(
            json!({ "light": { "intensity": { "keys": [{ "frame": 5, "value": 1 }, { "frame": 2, "value": 0 }] } } }),
        ),
        entity(json!({ "transform": { "translate": [1, 2] } })),
        entity(json!({ "transform": { "matrix": [1, 0, 0, 5, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1] } })),
        entity(json!({ "camera": { "fov": "wide" } })),
        entity(json!({ "camera": { "look": [0, 0, 0] } })),
        entity(json!({ "mesh": {} })),
        entity(json!({ "shard": { "target": "it" } })),
        entity(json!({ "fracture": { "count": 1e9 } })),
        json!({ "materials": { "clay": { "roughness": "0.5" } } }),
        json!({ "render": { "width": 60000, "height": 60000 } }),
    ];
    let error = |scene| {
        scratch.scene("shot.json", scene);
        scratch.error("shot.json")
    };
    insta::assert_snapshot!(scenes.iter().map(error).collect::<Vec<_>>().join("\n"));
}

#[test]
fn names_that_lead_nowhere_are_located() {
    let scratch = Scratch::default();
    scratch.write("broken.png", b"\x89PNG\r\n\x1a\nshort");
    scratch.scene("asset.json", &json!({ "entities": { "lamp": { "light": {} } } }));
    scratch.scene("loop.json", &json!({ "entities": { "again": { "reference": { "file": "./shot.json" } } } }));
    let all = [
        json!({ "it": { "mesh": { "file": "gone.obj" } } }),
        json!({ "it": { "mesh": { "file": "gone.####.obj" } } }),
        json!({ "it": { "mesh": { "file": "broken.png" } } }),
        json!({ "it": { "mesh": { "file": "cube.obj", "material": "cley" } } }),
        json!({ "it": { "mesh": { "file": "cube.obj", "clip": "walk" } } }),
        json!({ "it": { "light": { "type": "dome", "map": "cube.obj" } } }),
        json!({ "it": { "parent": "nobody" } }),
        json!({ "a": { "parent": "b" }, "b": { "parent": "c" }, "c": { "parent": "b" } }),
        json!({ "vision": {}, "piece": { "mesh": { "file": "cube.obj" }, "shard": { "target": "vison" } } }),
        json!({ "piece": { "mesh": { "file": "cube.obj" }, "shard": { "target": "piece", "rest": "square.obj" } } }),
        json!({ "it": { "reference": { "file": "loop.json" } } }),
        json!({ "it": { "reference": { "file": "asset.json", "overrides": { "entities.lmap.hidden": true } } } }),
        json!({ "it": { "reference": { "file": "asset.json", "overrides": { "entities.lamp.light.intensity": -1 } } } }),
    ];
    let error = |entities| {
        scratch.scene("shot.json", &json!({ "materials": { "clay": {} }, "entities": entities }));
        scratch.error("shot.json")
    };
    insta::assert_snapshot!(all.iter().map(error).collect::<Vec<_>>().join("\n"));
}

#[test]
fn broken_obj_files_name_the_line() {
    let scratch = Scratch::default();
    scratch.write("bad.mtl", "newmtl a\nKd 1 1\n");
    insta::assert_snapshot!(errors(
        &scratch,
        "rock.obj",
        &[
            "<html>",
            "v 0 0 0\nv 1 0\n",
            "v 0,5 0 0\n",
            "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n",
            "v 0 0 0\nf 0 1 1\n",
            "v 0 0 0\r\n\r\nf -1 -1 -2\r\n",
            "v 0 0 0\nf 1/2 1/2 1/2\n",
            "v 0 0 0\nf 1 1\n",
            "v 0 0 0\nf 1 1 99999999999\n",
            "v 0 0 0\n\0\0\0",
            "mtllib bad.mtl\nv 0 0 0\n",
        ]
    ));
}

#[test]
fn broken_gltf_files_name_the_place() {
    let whole = crate::formats::triangle_gltf();
    let changes = [
        json!({ "asset": { "version": "1.0" } }),
        json!({ "extensionsRequired": ["KHR_draco_mesh_compression"] }),
        json!({ "buffers": [{ "uri": "gone.bin", "byteLength": 4 }] }),
        json!({ "accessors": [{ "bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 4_000_000_000u64 }] }),
        json!({ "accessors": [] }),
        json!({ "nodes": [{ "children": [1] }, { "children": [0] }] }),
        json!({ "nodes": [{ "mesh": "first" }] }),
    ];
    let mut texts = changes.map(|change| merged(whole.clone(), change).to_string()).to_vec();
    texts.push("glTF\x02\0\0\0\x7f\x10\0\0".into());
    insta::assert_snapshot!(errors(
        &Scratch::default(),
        "prop.gltf",
        &texts.iter().map(String::as_str).collect::<Vec<_>>()
    ));
}
