//! Scenes inside scenes, and what an edit does and does not redo.

use serde_json::{Value, json};
use shardlight_assets::scene::Override;
use shardlight_components::authored::Shard;
use shardlight_systems::{Placement, Stage};
use shardlight_tests::*;

/// An asset in a folder of its own: a glowing square, a quarter as wide as the shots' view.
fn write_asset(scratch: &Scratch, color: [f32; 3]) {
    scratch.write("assets/panel.obj", SQUARE);
    let panel = json!({ "mesh": { "file": "panel.obj", "material": "paint" }, "transform": { "scale": 0.25 } });
    scratch
        .scene("assets/sign.json", &json!({ "materials": { "paint": glow(color) }, "entities": { "panel": panel } }));
}

fn shot(sign: Value) -> Value {
    json!({
        "render": { "width": 16, "height": 16, "samples": 4 },
        "materials": { "paint": glow([9.0; 3]), "gold": glow([1.0, 1.0, 0.0]) },
        "entities": {
            "main": { "camera": { "type": "orthographic", "eye": [0, 0, 1] } },
            "sign": merged(json!({ "reference": { "file": "assets/sign.json" } }), sign),
        },
    })
}

#[test]
fn an_edit_to_an_asset_reaches_every_shot_except_where_it_is_overridden() {
    let scratch = Scratch::default();
    let moved = shot(json!({ "transform": { "translate": [0.75, 0.75, 0] } }));
    let repainted = shot(json!({ "reference": { "overrides": { "materials.paint.emission": [0, 0, 1] } } }));
    for color in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]] {
        write_asset(&scratch, color);
        assert_close(scratch.render(&shot(json!({}))).region(6..10, 6..10), color, 1e-6);
        assert_close(scratch.render(&moved).region(12..16, 0..4), color, 1e-6);
        assert_close(scratch.render(&repainted).region(6..10, 6..10), [0.0, 0.0, 1.0], 1e-6);
    }
}

#[test]
fn an_override_names_files_and_materials_of_the_scene_that_states_it() {
    let scratch = Scratch::default();
    write_asset(&scratch, [1.0, 0.0, 0.0]);
    scratch.write("panel.obj", "v -4 -4 0\nv 4 -4 0\nv 4 4 0\nv -4 4 0\nf 1 2 3 4\n");
    let stage = scratch.open(&shot(json!({ "reference": { "overrides": { "entities.panel.mesh.file": "panel.obj", "entities.panel.mesh.material": "gold" } } })));
    assert_close(Picture::of(&stage).mean(), [1.0, 1.0, 0.0], 1e-6);
    stage.save(&scratch.path("assets/moved.json")).unwrap();
    assert!(Picture::of(&Stage::open(&scratch.path("assets/moved.json"), &[]).unwrap()) == Picture::of(&stage));
}

#[test]
fn references_nest_with_their_instances_and_the_outermost_override_wins() {
    let scratch = Scratch::default();
    write_asset(&scratch, [1.0, 0.0, 0.0]);
    let shifted = |x: f32, y: f32| json!([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, x, y, 0, 1]);
    let row = json!({ "reference": { "file": "sign.json", "overrides": { "materials.paint.emission": [0, 1, 0] } }, "instances": { "matrices": [shifted(-0.5, 0.0), shifted(0.5, 0.0)] } });
    scratch.scene("assets/row.json", &json!({ "entities": { "each": row } }));
    let grid = shot(
        json!({ "reference": { "file": "assets/row.json" }, "instances": { "matrices": [shifted(0.0, -0.5), shifted(0.0, 0.5)] } }),
    );
    let stage = scratch.open(&grid);
    assert_eq!((stage.summary().stats.triangles, stage.summary().stats.instances), (2, 4));
    assert_close(Picture::of(&stage).mean(), [0.0, 0.25, 0.0], 1e-6);
    let outermost = Override::new("materials.sign/each/paint.emission", json!([0, 0, 1]));
    assert_close(
        Picture::of(&Stage::open(&scratch.path("scene.json"), &[outermost]).unwrap()).region(10..14, 2..6),
        [0.0, 0.0, 1.0],
        1e-6,
    );
}

#[test]
fn two_references_to_one_asset_keep_their_worlds_apart() {
    let scratch = Scratch::default();
    scratch.scene(
        "tablet.json",
        &json!({ "entities": {
        "stage": { "world": "future" },
        "back": { "parent": "stage", "world": "main" },
        "piece": { "mesh": { "file": "square.obj" }, "shard": { "target": "stage" } },
    } }),
    );
    let reference = json!({ "reference": { "file": "tablet.json" } });
    let stage = scratch
        .open(&json!({ "entities": { "a": reference, "b": merged(reference.clone(), json!({ "world": "dream" })) } }));
    let world = |name| stage.entity(name).unwrap().get::<Placement>().unwrap().world.to_string();
    assert_eq!(
        ["a/stage", "b/stage", "a/piece", "b/piece", "b/back"].map(world),
        ["a/future", "b/future", "main", "dream", "dream"]
    );
    assert_eq!(stage.entity("b/piece").unwrap().get::<Shard>().unwrap().target, "b/stage");
    assert_eq!(stage.summary().stats.triangles, 2);
}

#[test]
fn edits_give_the_picture_of_a_fresh_open_and_rebuild_no_mesh() {
    let scratch = Scratch::default();
    write_asset(&scratch, [1.0, 0.0, 0.0]);
    let mut scene = merged(
        shot(json!({})),
        json!({ "entities": {
        "ball": { "mesh": { "file": "sphere.obj" }, "transform": { "scale": 0.3, "translate": [0.5, 0, 0] } },
        "slab": { "fracture": { "count": 4, "assembled": 0.5 }, "shard": { "target": "sign", "teleport": 0.5 } },
        "sky": { "light": { "type": "dome" } },
    } }),
    );
    let mut stage = scratch.open(&scene);
    let built = stage.build_counts().meshes_built;
    let edits = [
        (json!({ "entities": { "main": { "camera": { "size": 3 } } } }), 0),
        (
            json!({ "entities": { "ball": { "mesh": { "material": "gold" } } }, "materials": { "gold": { "base_color": 0.5 } } }),
            0,
        ),
        (json!({ "entities": { "sky": { "light": { "intensity": 2 } }, "slab": { "shard": { "tint": 0.5 } } } }), 0),
        (json!({ "entities": { "ball": { "transform": { "translate": [0, 0.5, 0] } } } }), 1),
        (json!({ "entities": { "slab": { "fracture": { "assembled": 0.8 } } } }), 1),
        (json!({ "entities": { "sign": { "reference": { "overrides": { "materials.paint.emission": 2 } } } } }), 0),
        (json!({ "entities": { "ball": null } }), 1),
        (json!({ "entities": { "slab": { "shard": null }, "sky": { "light": null } } }), 0),
        (json!({ "entities": { "sign": null, "slab": { "fracture": null } } }), 1),
    ];
    for (edit, groups) in edits {
        let (before, picture) = (stage.build_counts().groups_built, Picture::of(&stage));
        scene = merged(scene, edit.clone());
        let fresh = scratch.open(&scene);
        stage.replace(fresh.document());
        stage.go_to(1.0).unwrap();
        assert!(Picture::of(&stage) == Picture::of(&fresh) && Picture::of(&stage) != picture, "{edit}");
        assert_eq!(
            (stage.build_counts().meshes_built, stage.build_counts().groups_built - before),
            (built, groups),
            "{edit}"
        );
    }
}
