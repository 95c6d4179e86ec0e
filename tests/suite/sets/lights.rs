//! Links, slides and backdrops.

use glam::{Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_tests::sets::*;
use shardlight_tests::*;

/// White squares at X = -2, 0 and 2. The last is a child of the second.
fn squares(lights: Value) -> Value {
    let square = |x: f32| json!({ "mesh": { "file": "square.obj", "material": "white" }, "transform": { "translate": [x, 0, 0] } });
    let entities =
        json!({ "sun": null, "a": square(-2.0), "b": square(0.0), "c": merged(square(2.0), json!({ "parent": "b" })) });
    merged(
        lit(merged(entities, lights)),
        json!({ "materials": { "white": { "type": "diffuse", "base_color": 1 } }, "entities": { "sun": null }, "render": { "samples": 64 } }),
    )
}

#[test]
fn a_linked_light_of_any_kind_reaches_only_its_entities_and_in_full() {
    let scratch = Scratch::default();
    let mut table = String::new();
    for kind in ["sun", "dome", "quad", "point"] {
        let light = |color: [u8; 3], link: Value| json!({ "light": merged(json!({ "type": kind, "color": color, "intensity": 9 }), link), "transform": { "translate": [0, 0, 3] } });
        let render = |[red, green]: [Value; 2]| {
            scratch.render(&squares(json!({ "red": light([1, 0, 0], red), "green": light([0, 1, 0], green) })))
        };
        let (all, linked) = (
            render([json!({}), json!({})]),
            render([json!({ "only": ["a"] }), json!({ "only": ["b"], "except": ["c"] })]),
        );
        for (columns, share) in [(10..22, Vec3::X), (26..38, Vec3::Y), (42..54, Vec3::ZERO)] {
            assert_close(linked.region(columns.clone(), 18..30), all.region(columns, 18..30) * share, 0.03);
        }
        let spared = render([json!({ "except": ["b"] }), json!({ "only": ["b"] })]);
        table += &format!(
            "{kind}: {}\n",
            [-2.0, 0.0, 2.0].map(|x| ["red", "green"][spared.seen(x, 0.0).max_position()]).join(" ")
        );
    }
    insta::assert_snapshot!(table);
    scratch.scene("scene.json", &squares(json!({ "key": { "light": { "only": ["d"] } } })));
    assert!(
        scratch.error("scene.json").contains("entities.key.light.only: there is no entity `d`"),
        "{}",
        scratch.error("scene.json")
    );
}

#[test]
fn a_link_holds_in_a_mirror_and_what_is_spared_still_casts_a_shadow() {
    let scratch = Scratch::default();
    let key = json!({ "light": { "type": "quad", "width": 9, "height": 9, "except": ["a"] }, "transform": { "translate": [0, 0, 3] } });
    let mirror = json!({ "materials": { "white": { "type": "principled", "metallic": 1, "roughness": 0 } } });
    let picture = scratch.render(&merged(squares(json!({ "key": key })), mirror));
    assert!(picture.seen(-2.0, 0.0) == Vec3::ZERO && picture.seen(0.0, 0.0).x > 0.99);
    let roof = json!({ "mesh": { "file": "square.obj" }, "transform": { "translate": [0, 0, 20] } });
    assert_eq!(
        scratch
            .render(&squares(
                json!({ "roof": roof, "key": { "light": { "type": "sun", "angle": 0, "except": ["roof"] } } })
            ))
            .seen(0.0, 0.0),
        Vec3::ZERO
    );
}

#[test]
fn an_image_on_a_quad_equals_a_glowing_mesh_with_that_image() {
    let scratch = Scratch::default();
    scratch.image("clouds.exr", 32, 32, |x, y| Vec4::new(f32::from(x < 16), f32::from(y < 8), 0.25, 1.0));
    let key = json!({ "light": { "type": "quad", "width": 4, "height": 2, "map": "clouds.exr" }, "transform": { "translate": [0, 0, 1] } });
    let panel = json!({ "mesh": { "file": "square.obj", "material": "glow" }, "transform": { "translate": [0, 0, 1], "scale": [2, 1, 1], "rotate": [0, 180, 0] } });
    let below = json!({
        "materials": { "glow": { "type": "diffuse", "base_color": 0, "emission": { "map": { "file": "clouds.exr", "wrap": "clamp" }, "factor": 1 } } },
        "entities": { "main": { "camera": { "eye": [0, 0, 0.5] } } },
    });
    let [quad, mesh] = [key, panel].map(|own| scratch.render(&merged(squares(json!({ "key": own })), below.clone())));
    for (columns, rows) in [(16..24, 17..23), (40..48, 17..23), (40..48, 25..31)] {
        assert_close(quad.region(columns.clone(), rows.clone()), mesh.region(columns, rows), 0.04);
    }
    assert!(quad.seen(1.5, 0.0).x > 3.0 * quad.seen(-1.5, 0.0).x);
}

#[test]
fn the_camera_sees_the_background_map_and_everything_else_the_other() {
    let scratch = Scratch::default();
    [("light.exr", Vec3::X), ("seen.exr", Vec3::Z)]
        .into_iter()
        .for_each(|(name, color)| scratch.image(name, 4, 2, |_, _| color.extend(1.0)));
    let picture = scratch.render(&squares(json!({ "sky": { "light": { "type": "dome", "intensity": 2, "map": "light.exr", "background_map": "seen.exr" } } })));
    assert_close(picture.region(10..54, 18..30), Vec3::X * 2.0, 0.01);
    assert_close(picture.seen(0.0, 2.5), Vec3::Z * 2.0, 1e-3);
}
