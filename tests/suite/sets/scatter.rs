//! Scatters and single instances, and the hierarchies of large scenes against those of small ones.

use glam::{Affine3A, Mat4, Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_components::random::Random;
use shardlight_render::{Ray, SimdPath};
use shardlight_systems::Stage;
use shardlight_tests::sets::*;
use shardlight_tests::*;

use crate::snapshots::rounded;

/// A triangle whose first corner is its place, whose second is 1 along its Y, and whose third is 1 along its X.
const FLAG: &str = "v 0 0 0\nv 0 1 0\nv 1 0 0\nf 1 2 3\n";

fn scattered(mesh: &str, surface: &str, changes: Value) -> Value {
    let scatter = merged(json!({ "surface": "ground" }), changes);
    lit(
        json!({ "ground": { "mesh": { "file": surface }, "hidden": true }, "it": { "mesh": { "file": mesh }, "scatter": scatter } }),
    )
}

fn flags(scratch: &Scratch, scene: &Value) -> Vec<[Vec3; 3]> {
    scratch.write("flag.obj", FLAG);
    let mesh = scratch.open(scene).export(&[]).unwrap().mesh;
    (0..mesh.triangles.len()).map(|own| mesh.corners(own)).collect()
}

#[test]
fn copies_stand_on_the_surface_evenly_by_area_and_more_leave_the_first_alone() {
    let scratch = Scratch::default();
    let scene = |count: u32| {
        let stretched =
            json!({ "entities": { "ground": { "transform": { "scale": [3, 1, 1], "translate": [0, 5, 0] } } } });
        merged(scattered("flag.obj", "cube.obj", json!({ "count": count, "size": [0.1, 0.2] })), stretched)
    };
    let all = flags(&scratch, &scene(7000));
    for [foot, top, _] in &all {
        let within = (foot - Vec3::Y * 5.0) / Vec3::new(3.0, 1.0, 1.0);
        let (axis, up) = (within.abs().max_position(), top - foot);
        assert!(
            (within[axis].abs() - 1.0).abs() < 1e-5 && (0.0999..0.2001).contains(&(up[axis] * within[axis])),
            "{foot} to {top}"
        );
    }
    let at_ends = all.iter().filter(|own| own[0].x.abs() > 2.99999).count() as f32;
    assert!((at_ends - 1000.0).abs() < 4.0 * (1000.0f32 * 6.0 / 7.0).sqrt(), "{at_ends}");
    assert_eq!(flags(&scratch, &scene(4)), all[..4]);
    insta::assert_snapshot!(String::from_iter(all[..4].iter().map(|own| format!(
        "{} to {}\n",
        rounded(own[0].to_array()),
        rounded(own[1].to_array())
    ))));
}

#[test]
fn a_density_map_gives_each_part_its_share() {
    let scratch = Scratch::default();
    scratch.image("density.exr", 256, 1, |x, _| Vec4::splat([0.0, 0.25, 0.75, 0.0][x as usize / 64]));
    let mut scene = scattered(
        "flag.obj",
        "square.obj",
        json!({ "count": 4000, "density": { "map": "density.exr" }, "align": 0, "spin": 0 }),
    );
    let all = flags(&scratch, &scene);
    assert!(all.iter().all(|[foot, top, side]| foot.x.abs() < 0.51
        && (top - foot).abs_diff_eq(Vec3::Y, 1e-5)
        && (side - foot).abs_diff_eq(Vec3::X, 1e-5)));
    let left = all.iter().filter(|own| own[0].x < 0.0).count() as f32;
    assert!((left - 1000.0).abs() < 4.0 * 750f32.sqrt(), "{left}");
    scratch.image("density.exr", 1, 1, |_, _| Vec4::ZERO);
    assert!(scratch.warnings(&mut scratch.open(&scene))[0].contains("its density is black"));
    scene["entities"]["it"]["scatter"]["surface"] = "sun".into();
    scratch.scene("scene.json", &scene);
    assert!(scratch.error("scene.json").contains("entities.it.scatter.surface: `sun` has no mesh"));
}

#[test]
fn copies_follow_a_moving_surface_and_bring_their_reference_along() {
    let scratch = Scratch::default();
    scratch.scene("pair.json", &json!({ "entities": { "a": { "mesh": { "file": "flag.obj" } }, "b": { "mesh": { "file": "flag.obj" }, "transform": { "translate": [0, 1, 0] } } } }));
    let scene = merged(
        scattered("", "square.obj", json!({ "count": 9 })),
        json!({ "entities": { "it": { "mesh": null, "reference": { "file": "pair.json" } } } }),
    );
    let turned = merged(scene.clone(), json!({ "entities": { "ground": { "transform": { "rotate": [0, 0, 90] } } } }));
    let (before, after) = (flags(&scratch, &scene), flags(&scratch, &turned));
    assert_eq!((before.len(), before.iter().filter(|own| (own[0].z - 1.0).abs() < 1e-5).count()), (18, 9));
    assert!(
        before
            .iter()
            .zip(after)
            .all(|(before, after)| after[0].abs_diff_eq(Vec3::new(-before[0].y, before[0].x, before[0].z), 1e-5))
    );
}

#[test]
fn a_scatters_transform_goes_within_each_copy_and_its_surface_may_have_instances() {
    let scratch = Scratch::default();
    let changes = json!({
        "ground": { "instances": { "matrices": [at(-3.0, 0.0, 1.0), at(3.0, 0.0, 1.0)] } },
        "it": { "transform": { "translate": [0, 2, 0], "rotate": [0, 0, 90], "scale": [3, 1, 1] } },
    });
    let scene = merged(scattered("flag.obj", "square.obj", json!({ "count": 400 })), json!({ "entities": changes }));
    let all = flags(&scratch, &scene);
    for [foot, _, side] in &all {
        assert!(
            (1.999..4.001).contains(&foot.x.abs())
                && (foot.z - 2.0).abs() < 1e-5
                && (side - foot).abs_diff_eq(Vec3::Z * 3.0, 1e-5)
        );
    }
    assert!(all.iter().filter(|own| own[0].x < 0.0).count().abs_diff(200) < 40);
    let on_itself = merged(scene, json!({ "entities": { "it": { "scatter": { "surface": "it" } } } }));
    assert!(scratch.refusal(&on_itself).contains("`it` is scattered"));
}

fn picked(stage: &Stage, x: f32, y: f32) -> Option<u32> {
    let ray = Ray::new(0, Vec3::new(x, y, 9.0), Vec3::NEG_Z, f32::INFINITY);
    stage.tracer().unwrap().scene.pick(SimdPath::default(), &[ray])[0]?.copy.map(|own| own.1)
}

#[test]
fn one_instance_is_picked_moved_or_hidden_and_no_hierarchy_of_the_rest_is_built_again() {
    let scratch = Scratch::default();
    let row = |material, y| scratch.archives(material, material, &[-2.0, 0.0, 2.0].map(|x| at(x, y, 1.0)));
    scratch.element("isA", json!({ "geomObjFile": null, "instancedPrimitiveJsonFiles": { "xgA": row("green", 1.0), "xgB": row("blue", 0.0) } }));
    let mut stage = scratch.open(&lit_island());
    assert_eq!(
        [picked(&stage, 2.0, 1.0), picked(&stage, 0.0, 0.0), picked(&stage, 1.0, 0.0)],
        [Some(2), Some(4), None]
    );
    let single =
        |number: u32, more: Value| merged(json!({ "instance": { "of": "set/isA.base", "number": number } }), more);
    let singles = json!({ "moved": single(4, json!({ "transform": { "translate": [3, -1, 0] } })), "gone": single(0, json!({ "hidden": true })), "still": single(5, json!({})) });
    let singles = merged(singles, json!({ "sun": { "light": { "only": ["set/isA"] } } }));
    let (scene, built) = (merged(lit_island(), json!({ "entities": singles })), stage.build_counts());
    stage.replace(serde_json::from_value(scene.clone()).unwrap());
    stage.go_to(1.0).unwrap();
    assert_eq!(Picture::of(&stage).letters(), "...g.g. .b...b. ......b");
    assert_eq!(
        (stage.build_counts().meshes_built, stage.build_counts().groups_built),
        (built.meshes_built, built.groups_built + 1)
    );
    scratch.scene("scene.json", &merged(scene, json!({ "entities": { "still": { "instance": { "number": 6 } } } })));
    assert!(
        scratch.error("scene.json").contains("`set/isA.base` has no instance 6\n  help: its numbers go from 0 to 5")
    );
}

#[test]
fn a_list_of_an_element_is_hit_where_the_same_instances_of_a_scene_are() {
    let (scratch, random) = (Scratch::default(), &mut Random::new(1, 0));
    let mut place = |_| {
        let turn = glam::Quat::from_scaled_axis(random.in_cube().as_vec3() * 3.0);
        let own = Affine3A::from_scale_rotation_translation(
            random.in_cube().as_vec3() * 0.3,
            turn,
            random.in_cube().as_vec3() * 4.0,
        );
        json!(Mat4::from(own).to_cols_array())
    };
    let places = Vec::from_iter((0..5000).map(&mut place).chain([at(0.0, 0.0, 0.0)]));
    scratch.element("isA", json!({ "geomObjFile": null, "instancedPrimitiveJsonFiles": { "xgA": scratch.archives("list", "red", &places) } }));
    let plain = lit(
        json!({ "it": { "mesh": { "file": "island/obj/archives/list.obj" }, "instances": { "matrices": places[..5000] } } }),
    );
    assert_same_hits(
        &scratch.open(&merged(lit_island(), json!({ "render": { "max_subdivision": 0 } }))),
        &scratch.open(&plain),
        4.0,
    );
}

fn assert_same_hits(one: &Stage, other: &Stage, reach: f32) {
    let random = &mut Random::new(2, 0);
    let rays = Vec::from_iter(
        (0..20_000).map(|_| Ray::new(0, random.in_cube().as_vec3() * reach, random.direction().as_vec3(), 9.0)),
    );
    let expected = other.tracer().unwrap().scene.closest_distances(SimdPath::default(), &rays);
    assert!(expected.iter().flatten().count() > 2000);
    for path in SimdPath::available() {
        let scene = one.tracer().unwrap().scene;
        let found = scene.closest_distances(path, &rays).into_iter().zip(scene.occluded(path, &rays));
        let is_same = |((found, is_blocked), expected): ((Option<f32>, bool), &Option<f32>)| {
            is_blocked == expected.is_some() && (found.unwrap_or(0.0) - expected.unwrap_or(0.0)).abs() < 1e-3
        };
        assert!(found.zip(&expected).map(is_same).filter(|own| !own).count() <= 1, "{path}");
    }
}

#[test]
fn a_large_scene_packs_its_meshes_and_is_hit_at_the_same_places() {
    let scratch = Scratch::default();
    let mesh = |levels: u32, x: f32| json!({ "mesh": { "file": "cube.obj", "subdivision": levels }, "transform": { "translate": [x, 0, 0] } });
    let (roomy, packed) = (scratch.open(&lit(json!({ "a": mesh(7, 0.0) }))), scratch.open(&lit(json!({ "a": mesh(7, 0.0), "b": mesh(8, 50.0), "c": { "mesh": { "file": "square.obj", "subdivision": 8 }, "transform": { "translate": [99, 0, 0] } } }))));
    assert_same_hits(&packed, &roomy, 1.5);
    assert!(Picture::of(&packed).difference(&Picture::of(&roomy)) < 1e-4);
    let each = |stage: &Stage| tally(stage).triangle_bytes / tally(stage).triangles;
    assert!(3 * each(&packed) < 2 * each(&roomy), "{} and {}", each(&packed), each(&roomy));
}

#[test]
fn a_version_1_set_still_has_its_copies_where_they_were() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/sets-v1");
    let stage = Stage::open(&folder.join("scene.json"), &[]).unwrap();
    let tiles = stage.export(&["tiles".into(), "stray".into()]).unwrap().mesh.positions;
    let rows = String::from_iter(tiles.iter().map(|own| rounded(own.to_array()) + "\n"));
    assert_eq!(rows, std::fs::read_to_string(folder.join("tiles.txt")).unwrap());
    assert!(tally(&stage).curves == 50 && Picture::of(&stage).mean().x > 0.0);
}
