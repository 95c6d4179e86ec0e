//! Levels of detail: where they start, what they keep, and how one gives way to the next.

use glam::{Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_components::authored::Level::{self, High, Low, Medium};
use shardlight_systems::crowd::Muster;
use shardlight_tests::characters::furthest;
use shardlight_tests::crowds::*;
use shardlight_tests::*;

use super::from_the_front;

/// Cubes of side 2 at these distances from a camera in which one unit at distance 1 is 100 pixels.
fn row(detail: Value) -> Value {
    let groups = posts([4.0, 9.0, 11.0, 39.0, 42.0].map(|distance| [0.0, -distance]));
    let detail = merged(json!({ "pixels": [20, 5], "fade": 0 }), detail);
    let scene = cubes(0, json!({ "scatter": null, "groups": groups, "detail": detail }));
    let cameras =
        json!({ "main": { "camera": { "fov": 90 } }, "far": { "camera": { "fov": 90, "eye": [0, 0, -46] } } });
    merged(scene, json!({ "render": { "width": 200, "height": 20, "frames": [1, 9] }, "entities": cameras }))
}

fn levels(muster: &Muster) -> Vec<Level> {
    muster.agents.iter().map(|agent| agent.level).collect()
}

#[test]
fn levels_follow_screen_size_or_distance_from_any_camera() {
    let scratch = Scratch::default();
    let found = |detail: Value| levels(&scratch.muster(&row(detail)));
    assert_eq!(found(json!({})), [High, High, Medium, Medium, Low]);
    assert_eq!(found(json!({ "pixels": null, "distances": [5, 10] })), [High, Medium, Low, Low, Low]);
    assert_eq!(found(json!({ "camera": "far" })), [Low, Medium, Medium, High, High]);
    let larger = merged(row(json!({})), json!({ "render": { "width": 240 } }));
    assert_eq!(levels(&scratch.muster(&larger)), [High, High, High, Medium, Medium]);
}

#[test]
fn locks_of_an_agent_win_over_those_of_its_type_and_those_over_the_crowds() {
    let (scratch, scene) = (Scratch::default(), row(json!({ "lock": "low" })));
    assert_eq!(levels(&scratch.muster(&scene)), [Low; 5]);
    let locks = json!({ "characters": { "cube": { "lock": "medium" } }, "rules": { "hero": { "agents": [4], "lock": "high" } } });
    assert_eq!(levels(&scratch.muster(&with_crowd(&scene, locks))), [Medium, Medium, Medium, Medium, High]);
}

#[test]
fn a_held_level_is_the_finest_that_any_frame_needs() {
    let scratch = Scratch::default();
    let eye = json!({ "keys": [{ "frame": 1, "value": [0, 0, 60] }, { "frame": 5, "value": [0, 0, 0] }, { "frame": 9, "value": [0, 0, 60] }] });
    let open = |hold| {
        scratch.open(&merged(
            row(json!({ "hold": hold })),
            json!({ "entities": { "main": { "camera": { "eye": eye } } } }),
        ))
    };
    let (mut free, mut held) = (open(false), open(true));
    let each = Vec::from_iter((1..=9).map(|frame| levels(&muster(&mut free, frame.into()))));
    let finest = Vec::from_iter((0..5).map(|agent| each.iter().map(|all| all[agent]).min().unwrap()));
    assert!(each[0] != finest && (1..=9).all(|frame| levels(&muster(&mut held, frame.into())) == finest));
}

/// One glowing agent that is a disc of area π, then a square of area 4, and then a triangle of area 2.
fn shapes(scratch: &Scratch, changes: Value) -> Value {
    scratch.write("triangle.obj", "v -1 -1 0\nv 1 -1 0\nv 0 1 0\nf 1 2 3\n");
    let shape = json!({ "file": "sphere.obj", "medium": "cube.obj", "low": "triangle.obj" });
    let crowd =
        json!({ "groups": posts([[0.0; 2]]), "characters": { "shape": shape }, "look": { "material": "glow" } });
    let scene =
        json!({ "materials": { "glow": glow([1.0; 3]) }, "entities": { "it": { "crowd": merged(crowd, changes) } } });
    merged(from_the_front(scene), json!({ "render": { "samples": 64 } }))
}

fn area(picture: &Picture) -> f32 {
    picture.mean().x * 32.0
}

#[test]
fn given_files_are_the_levels_of_characters_and_of_props_which_have_their_own_locks() {
    let scratch = Scratch::default();
    let prop = json!({ "file": "cube.obj", "low": "triangle.obj", "transform": { "translate": [2.5, 0, 0] } });
    for (level, prop_lock, expected) in [
        ("high", None, 3.1 + 4.0),
        ("medium", None, 4.0 + 4.0),
        ("low", None, 2.0 + 2.0),
        ("low", Some("high"), 2.0 + 4.0),
    ] {
        let shape = json!({ "lock": level, "props": { "box": merged(prop.clone(), json!({ "lock": prop_lock })) } });
        let found = area(&scratch.render(&shapes(&scratch, json!({ "characters": { "shape": shape } }))));
        assert!((found - expected).abs() < 0.03, "{level}: {found}");
    }
}

#[test]
fn a_transition_changes_each_frame_by_a_small_part_of_a_hard_switch() {
    let scratch = Scratch::default();
    let eye = json!({ "keys": [{ "frame": 1, "value": [0, 0, 16] }, { "frame": 25, "value": [0, 0, 24] }] });
    let film = |fade: f64| {
        let scene = shapes(&scratch, json!({ "detail": { "distances": [19.9, 99], "fade": fade } }));
        let mut stage = scratch.open(&merged(scene, json!({ "entities": { "main": { "camera": { "eye": eye } } } })));
        let picture = |frame: u32| {
            stage.go_to(frame.into()).unwrap();
            Picture::of(&stage)
        };
        Vec::from_iter((1..=25).map(picture))
    };
    let (hard, soft) = (film(0.0), film(0.15));
    let largest = |all: &[Picture]| all.windows(2).map(|own| own[0].difference(&own[1])).fold(0.0, f32::max);
    assert!(largest(&soft) < 0.15 * largest(&hard), "{} against {}", largest(&soft), largest(&hard));
    assert!(soft[0] == hard[0] && soft[24] == hard[24]);
    assert!(soft.iter().all(|own| own.at(40, 20) == Vec3::ONE), "nothing shows through");
}

#[test]
fn two_levels_that_dissolve_do_not_shade_each_other() {
    let scratch = Scratch::default();
    let changes = json!({ "look": { "material": "white" }, "detail": { "distances": [20, 99] } });
    let scene = shapes(&scratch, with_medium_before(&scratch, changes));
    assert!((scratch.muster(&scene).agents[0].coarseness - 0.5).abs() < 0.1);
    assert_close(scratch.render(&scene).region(35..45, 15..25), [1.0; 3], 1e-3);
}

/// `changes`, and a character whose medium level is a card just before that of its high level.
fn with_medium_before(scratch: &Scratch, changes: Value) -> Value {
    scratch.write("before.obj", SQUARE.replace(" 0\nv", " 0.01\nv"));
    merged(changes, json!({ "characters": { "shape": { "file": "square.obj", "medium": "before.obj" } } }))
}

#[test]
fn simplified_levels_keep_their_texture_coordinates() {
    let scratch = Scratch::default();
    let corner = |i: u32| {
        let [u, v] = [i % 33, i / 33].map(|step| step as f32 / 32.0);
        format!("v {} {} {}\nvt {u} {v}\n", 2.0 * u - 1.0, 2.0 * v - 1.0, 0.1 * (3.0 * u).sin() * (2.0 * v).cos())
    };
    let face = |i: u32| format!("f {}\n", [1, 2, 35, 34].map(|own| format!("{0}/{0}", i + i / 32 + own)).join(" "));
    scratch.write("sheet.obj", String::from_iter((0..33 * 33).map(corner).chain((0..32 * 32).map(face))));
    scratch.image("ramp.exr", 64, 64, |x, y| Vec4::new((x as f32 + 0.5) / 64.0, (y as f32 + 0.5) / 64.0, 0.0, 1.0));
    let sheet = json!({ "file": "sheet.obj", "medium": null, "low": null, "lock": "low" });
    let scene = shapes(&scratch, json!({ "characters": { "shape": sheet } }));
    let scene = merged(scene, json!({ "materials": { "glow": { "emission": { "map": "ramp.exr" } } } }));
    let ([high, medium, low], picture) = (scratch.muster(&scene).types[0].triangles, scratch.render(&scene));
    assert!(high == 2048 && medium <= 615 && low <= 164, "{high} {medium} {low}");
    for (x, y) in [(2, 3), (10, 10), (17, 5), (6, 16)] {
        assert_close(picture.at(30 + x, 10 + y), [(x as f32 + 0.5) / 20.0, (y as f32 + 0.5) / 20.0, 0.0], 0.02);
    }
}

#[test]
fn simplified_levels_of_real_models_keep_their_skin_weights() {
    let Some(folder) = shared_data("gltf") else { return };
    let scratch = Scratch::default();
    for (file, clip, scale) in [("kaykit/Knight.glb", "Running_A", 1.4), ("quaternius/Horse.glb", "Gallop", 0.6)] {
        let posed = |level: &str| {
            let own = json!({ "file": folder.join(file), "medium": null, "low": null, "clips": [clip], "scale": scale, "lock": level });
            let crowd = json!({ "characters": { "shape": own }, "groups": { "post0": { "heading": 90 } }, "detail": { "sharing": 0 } });
            let changes = json!({ "render": { "frame": 6, "samples": 16 }, "entities": { "it": { "transform": { "translate": [0, -1.8, 0] } } } });
            let scene = merged(shapes(&scratch, crowd), changes);
            let stage = scratch.open(&scene);
            (
                Picture::of(&stage),
                Vec::from_iter(stage.export(&[]).unwrap().mesh.positions.iter().map(|own| own.as_dvec3())),
            )
        };
        let (whole, all) = posed("high");
        for (level, share, most) in [("medium", 0.6, 0.05), ("low", 0.2, 0.2)] {
            let (outline, kept) = posed(level);
            assert!(kept.len() as f32 <= share * all.len() as f32, "{file}, {level}: {} of {}", kept.len(), all.len());
            assert!(furthest(&kept, &all) < 1e-5, "each vertex moves as it does in the whole mesh");
            assert!(outline.difference(&whole) < most, "{file}, {level}: {}", outline.difference(&whole));
        }
    }
}
