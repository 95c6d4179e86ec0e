//! Catmull-Clark against real references and closed forms, and displacement.

use std::collections::HashMap;
use std::path::Path;

use glam::{Vec2, Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_assets::ptex::write_ptex;
use shardlight_components::data::{Bounds, TriangleMesh};
use shardlight_components::random::Random;
use shardlight_systems::Stage;
use shardlight_tests::sets::*;
use shardlight_tests::*;

use crate::snapshots::rounded;

fn scene(file: impl AsRef<Path>, mesh: Value) -> Value {
    lit(json!({ "it": { "mesh": merged(json!({ "file": file.as_ref() }), mesh) } }))
}

fn drawn(stage: &Stage) -> TriangleMesh {
    stage.export(&[]).unwrap().mesh
}

fn subdivided(file: impl AsRef<Path>, mesh: Value) -> TriangleMesh {
    drawn(&Scratch::default().open(&scene(file, mesh)))
}

fn is_closed(mesh: &TriangleMesh) -> bool {
    let mut edges = HashMap::<_, i32>::new();
    for [a, b, c] in
        (0..mesh.triangles.len()).map(|own| mesh.corners(own).map(|end| (end + 0.0).to_array().map(f32::to_bits)))
    {
        [[a, b], [b, c], [c, a]]
            .into_iter()
            .for_each(|[from, to]| *edges.entry([from.min(to), from.max(to)]).or_default() += from.cmp(&to) as i32);
    }
    edges.values().all(|uses| *uses == 0)
}

/// Each corner's place and texture coordinates.
fn corners(mesh: &TriangleMesh) -> Vec<(Vec3, Vec2)> {
    let uvs = |triangle| mesh.uvs[0].as_ref().and_then(|own| own.corners(triangle)).unwrap_or_default();
    (0..mesh.triangles.len()).flat_map(|own| mesh.corners(own).into_iter().zip(uvs(own))).collect()
}

#[test]
fn the_real_cages_give_their_references() {
    let Some(folder) = shared_data("subdiv") else { return };
    let cases = [
        ("opensubdiv/catmark_cube_level0.obj", 1, "opensubdiv/catmark_cube_level1.obj"),
        ("opensubdiv/catmark_cube_level0.obj", 2, "opensubdiv/catmark_cube_level2.obj"),
        ("spot/spot_control_mesh.obj", 2, "spot/spot_quadrangulated.obj"),
    ];
    for (cage, levels, reference) in cases {
        let (own, reference) = (
            subdivided(folder.join(cage), json!({ "subdivision": levels })),
            subdivided(folder.join(reference), json!({})),
        );
        assert!(own.triangles.len() == reference.triangles.len() && is_closed(&own));
        let known = corners(&reference);
        for (place, uv) in corners(&own).into_iter().step_by(7) {
            let apart = known
                .iter()
                .filter(|own| own.0.distance(place) < 3e-5)
                .map(|own| own.1.distance(uv))
                .fold(f32::INFINITY, f32::min);
            assert!(apart < 0.02, "{cage}: {place} is not in the reference, or its texture is {apart} off");
        }
    }
    for (cage, triangles) in [("penguin_control_mesh.obj", None), ("makehuman_base.obj", Some(8 * 18_486))] {
        let own = subdivided(folder.join(cage), json!({ "subdivision": 1 }));
        assert!(
            own.positions.iter().all(|own| own.is_finite())
                && triangles.is_none_or(|count| own.triangles.len() == count)
        );
    }
}

/// A cube's corner goes to 5/9 in the first step. A sharpness of N holds it for N steps.
#[test]
fn creases_hold_for_as_many_steps_as_they_are_sharp() {
    let scratch = Scratch::default();
    let edges = [[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7]];
    let corner = |sharpness: f32, mesh: Value| {
        scratch.write(
            "creased.obj",
            CUBE.to_owned() + &edges.map(|[from, to]| format!("t crease 2/1/0 {from} {to} {sharpness}\n")).concat(),
        );
        let own = drawn(&scratch.open(&scene("creased.obj", mesh)));
        assert!(is_closed(&own));
        own.positions.iter().map(|own| own.min_element()).fold(0.0, f32::max)
    };
    let cases =
        [(0.0, 1, 5.0 / 9.0), (0.5, 1, 7.0 / 9.0), (1.0, 1, 1.0), (1.0, 2, 7.0 / 9.0), (2.0, 2, 1.0), (10.0, 4, 1.0)];
    for (sharpness, levels, expected) in cases {
        let found = corner(sharpness, json!({ "subdivision": levels }));
        assert!((found - expected).abs() < 1e-5, "{sharpness} after {levels}: {found}");
    }
    assert_eq!(corner(0.0, json!({ "subdivision": 3, "crease_angle": 60 })), 1.0);
    let Some(torus) = shared_data("subdiv/catmark_torus_creases0.obj") else { return };
    let plain = String::from_iter(
        std::fs::read_to_string(&torus).unwrap().split_inclusive('\n').filter(|line| !line.starts_with("t ")),
    );
    let [creased, smooth] = [torus, scratch.write("plain.obj", plain)]
        .map(|own| characters::volume(&subdivided(own, json!({ "subdivision": 3 }))));
    assert!(creased > 1.02 * smooth, "{creased} and {smooth}");
}

#[test]
fn the_level_follows_the_size_in_the_picture() {
    let scratch = Scratch::default();
    let eye = json!({ "keys": [{ "frame": 1, "value": [0, 0, 4] }, { "frame": 2, "value": [0, 0, 16] }, { "frame": 3, "value": [0, 0, 900] }] });
    let camera = json!({ "entities": { "main": { "camera": { "type": null, "size": null, "fov": 90, "eye": eye } } } });
    let mut stage = scratch.open(&merged(scene("square.obj", json!({ "subdivision": 5, "edge_pixels": 1.2 })), camera));
    let describe = |frame: u32| {
        stage.go_to(frame.into()).unwrap();
        (stage.summary().stats.triangles, stage.summary().stats.cage_triangles)
    };
    // The square is 16, 4 and 0.07 pixels wide.
    assert_eq!([1, 2, 3].map(describe), [(2 * 16 * 16, 2), (2 * 4 * 4, 2), (2, 2)]);
}

#[test]
fn too_many_levels_are_coarsened_with_a_warning_or_refused() {
    let (scratch, greedy) = (Scratch::default(), |memory: f64| {
        merged(scene("cube.obj", json!({ "subdivision": 12 })), json!({ "render": { "subdivision_memory": memory } }))
    });
    let mut stage = scratch.open(&greedy(12.0));
    assert!(tally(&stage).triangles == 12 << 12 && tally(&stage).bytes() < 12 << 20);
    insta::assert_snapshot!(scratch.warnings(&mut stage).concat(), @"scene.json: render.subdivision_memory: subdivision would take about 39552 MiB, so `it` gets 6 of its 12 levels");
    if cfg!(target_os = "linux") {
        let names = (0..2000).map(|number| format!("cube{number}.obj")).inspect(|name| drop(scratch.write(name, CUBE)));
        let all = Value::Object(
            names.map(|name| (name.clone(), json!({ "mesh": { "file": name, "subdivision": 11 } }))).collect(),
        );
        scratch.scene("scene.json", &json!({ "render": { "subdivision_memory": 1e9 }, "entities": all }));
        assert!(scratch.error("scene.json").contains("MiB, and this machine has"), "{}", scratch.error("scene.json"));
    }
}

fn displaced(file: &str, displacement: Value) -> Value {
    merged(scene(file, json!({ "subdivision": 4, "material": "it" })), json!({ "materials": { "it": displacement } }))
}

#[test]
fn displacement_moves_along_the_normal_by_its_map() {
    let scratch = Scratch::default();
    scratch.image("ramp.exr", 64, 1, |x, _| Vec4::splat((x as f32 + 0.5) / 64.0));
    let map = json!({ "displacement": { "map": { "file": "ramp.exr", "wrap": "clamp" }, "factor": 2 }, "displacement_level": 0.5 });
    let own = drawn(&scratch.open(&displaced("square.obj", map)));
    assert!(own.positions.iter().all(|own| (own.z - own.x).abs() < 0.07));
    assert_close(own.normals.as_ref().unwrap().corners(200).unwrap()[0], Vec3::new(-1.0, 0.0, 1.0).normalize(), 0.1);
    let Bounds { min, max } = Bounds::around(
        drawn(&scratch.open(&displaced("cube.obj", json!({ "displacement": 0.5 })))).positions.iter().copied(),
    );
    assert!((max.x - 0.5 - 68.0 / 81.0).abs() < 0.005, "{max}");
    insta::assert_snapshot!(format!(
        "{} triangles; a cube from {} to {}",
        own.triangles.len(),
        rounded(min.to_array()),
        rounded(max.to_array())
    ));
}

#[test]
fn displacement_opens_no_crack_between_faces_seams_or_materials() {
    let (scratch, random) = (Scratch::default(), &mut Random::new(1, 0));
    let quads = Vec::from_iter((0..6).map(|face| [0, 1, 2, 3].map(|corner| 4 * face + corner)));
    write_ptex(&scratch.path("steps.ptx"), &quads, 3, |face, uv| Vec3::splat(face as f32 / 6.0 * uv.x)).unwrap();
    scratch.image("noise.exr", 9, 9, |x, y| Vec4::splat(Random::new(x.into(), y.into()).unit() as f32));
    scratch.write("two.obj", CUBE.replace("f 2 3 7 6", "usemtl other\nf 2 3 7 6"));
    let by = |file: &str| json!({ "displacement": { "map": file, "factor": 0.3 } });
    let changed = |scene: Value, mesh: Value| merged(scene, json!({ "entities": { "it": { "mesh": mesh } } }));
    let scenes = [
        displaced("cube.obj", by("steps.ptx")),
        changed(displaced("", by("noise.exr")), json!({ "file": null, "primitive": "cube", "crease_angle": 45 })),
        changed(displaced("", by("noise.exr")), json!({ "file": null, "primitive": "sphere", "subdivision": 0 })),
        changed(
            displaced("two.obj", json!({ "displacement": 0.3 })),
            json!({ "material": null, "materials": { "other": "it" } }),
        ),
    ];
    for scene in scenes {
        let stage = scratch.open(&scene);
        let still =
            drawn(&scratch.open(&merged(scene.clone(), json!({ "materials": { "it": { "displacement": 0 } } }))));
        assert!(is_closed(&drawn(&stage)), "{scene}");
        assert!(characters::volume(&drawn(&stage)) > 1.1 * characters::volume(&still), "{scene}");
        assert!(
            distances(&stage, (0..2000).map(|_| (Vec3::ZERO, random.direction().as_vec3())))
                .iter()
                .all(Option::is_some)
        );
    }
}
