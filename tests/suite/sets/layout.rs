//! The layout of the Moana Island Scene, with each of its quirks.

use glam::{Vec2, Vec3};
use serde_json::{Value, json};
use shardlight_assets::ptex::write_ptex;
use shardlight_assets::scene::Override;
use shardlight_systems::Stage;
use shardlight_tests::sets::*;
use shardlight_tests::*;

use super::shot::camera;

pub(super) fn with(changes: Value) -> Scratch {
    let scratch = Scratch::default();
    scratch.element("isA", changes);
    scratch
}

fn letters(scratch: &Scratch) -> String {
    scratch.render(&lit_island()).letters()
}

pub(super) fn folder(scratch: &Scratch) -> Stage {
    Stage::open(&scratch.path("island"), &[Override::new("render.samples", 4)]).unwrap()
}

fn described(all: Value) -> Value {
    json!({ "instancedPrimitiveJsonFiles": all })
}

#[test]
fn a_copy_has_its_own_place_and_inherits_what_it_does_not_replace() {
    let scratch = Scratch::default();
    let (own, other) = (
        scratch.archives("own", "green", &[at(1.0, 0.0, 1.0)]),
        scratch.archives("other", "blue", &[at(2.0, 0.0, 1.0)]),
    );
    scratch.write("island/obj/posed.obj", cards(&[("card_geo", Some("blue"), -1.0)]));
    let copies = json!({
        "plain": { "transformMatrix": at(-2.0, 1.0, 1.0) },
        "empty": { "transformMatrix": at(-1.0, 0.0, 1.0), "instancedPrimitiveJsonFiles": {} },
        "replaced": { "transformation": at(0.0, -1.0, 1.0), "instancedPrimitiveJsonFiles": { "xgOther": other } },
        "posed": { "transformMatrix": at(1.0, -2.0, 1.0), "geomObjFile": "obj/posed.obj" },
    });
    scratch.element(
        "isA",
        merged(
            described(json!({ "xgOwn": own })),
            json!({ "transformMatrix": at(-3.0, 2.0, 1.0), "instancedCopies": copies }),
        ),
    );
    let stage = scratch.open(&lit_island());
    assert_eq!(Picture::of(&stage).letters(), "rg..... .rg.... ..rg... ...r.b. ...b.g.");
    assert_eq!((tally(&stage).triangles, tally(&stage).expanded), (8, 20));
}

#[test]
fn a_matrix_may_be_null_or_missing_and_goes_before_those_of_instances() {
    let scratch = with(json!({ "transformMatrix": null }));
    assert_eq!(letters(&scratch), "...r...");
    scratch.write("island/json/isA/isA.json", r#"{ "geomObjFile": "obj/isA/isA.obj", "transformMatrix": null }"#);
    assert_eq!(letters(&scratch), "...r...", "materials.json is found without `matFile`");
    std::fs::rename(scratch.path("island/json/isA/materials.json"), scratch.path("island/json/isA/material.json"))
        .unwrap();
    assert_eq!(letters(&scratch), "...r...");
    let (turned, list) = (
        json!([0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 2, 0, 0, 1]),
        scratch.archives("list", "green", &[at(0.0, 3.0, 1.0)]),
    );
    scratch.element("isA", merged(described(json!({ "xgList": list })), json!({ "transformMatrix": turned })));
    assert_eq!(letters(&scratch), "..g..r.");
}

/// `isA` places variants of `isTree`, which is out of view itself.
fn forest() -> Scratch {
    let scratch = Scratch::default();
    let leaves = scratch.archives("leaves", "green", &[at(0.0, 1.0, 1.0), at(0.0, 2.0, 1.0)]);
    let low = scratch.archives("low", "blue", &[at(0.0, -1.0, 1.0)]);
    scratch.write("island/obj/bare.obj", cards(&[("card_geo", Some("blue"), 0.0)]));
    let variants = json!({ "bonsai": described(json!({ "xgLow": low })), "bare": { "geomObjFile": "obj/bare.obj" } });
    scratch.element(
        "isTree",
        merged(
            described(json!({ "xgLeaves": leaves })),
            json!({ "transformMatrix": at(50.0, 0.0, 1.0), "variants": variants }),
        ),
    );
    let places = json!({ "base": { "a": at(-3.0, 0.0, 1.0), "b": at(-2.0, 0.0, 1.0) }, "bonsai": { "c": at(0.0, 0.0, 1.0) }, "bare": { "d": at(1.0, 0.0, 1.0) } });
    scratch.scene("island/trees.json", &places);
    let trees = json!({ "type": "element", "element": "isTree", "jsonFile": "trees.json", "variants": ["base", "bonsai", "bare"] });
    scratch.element(
        "isA",
        merged(
            described(json!({ "xgTrees": trees })),
            json!({ "transformMatrix": at(1.0, 0.0, 1.0), "geomObjFile": "" }),
        ),
    );
    scratch.change("island/json/isA/materials.json", json!({ "green": paint([1.0; 3]), "red": paint([1.0; 3]) }));
    scratch
}

#[test]
fn elements_place_variants_of_others_with_their_materials_and_are_not_flattened() {
    let scratch = forest();
    let stage = scratch.open(&lit_island());
    assert_eq!(Picture::of(&stage).letters(), ".gg..g. .gg..g. .rr.rb. ....b..");
    let all = tally(&stage);
    assert_eq!((all.triangles, all.instances, all.expanded), (8, 4 + 2 + 1, 2 * (4 * 3 + 2)));
    insta::assert_snapshot!(scratch.anonymous(folder(&scratch).document().to_text().unwrap()));
}

#[test]
fn a_scene_references_chosen_elements_and_a_hidden_one_is_not_read() {
    let scratch = forest();
    scratch.element("isB", json!({ "transformMatrix": at(3.0, -2.0, 1.0) }));
    let only =
        |names: Value| merged(lit_island(), json!({ "entities": { "set": { "reference": { "only": names } } } }));
    assert_eq!(scratch.render(&only(json!(["isA"]))).letters(), ".gg..g. .gg..g. .rr.rb. ....b..");
    scratch.write("island/trees.json", "{ cut");
    assert_eq!(scratch.render(&only(json!(["isB"]))).letters(), "......r");
    let hidden = json!({ "entities": { "set": { "reference": { "overrides": { "entities.isA.hidden": true } } } } });
    assert_eq!(scratch.render(&merged(lit_island(), hidden)).letters(), "......r");
    scratch.scene("scene.json", &only(json!(["isTre"])));
    assert!(scratch.error("scene.json").contains("did you mean `isTree`?"));
    let single = lit(json!({ "it": { "element": { "file": "island/json/isTree/isTree.json", "copy": "bonsai" } } }));
    assert_eq!(scratch.render(&single).letters(), "...r... ...b...");
}

#[test]
fn an_archive_of_another_element_takes_the_materials_of_the_one_that_refers_to_it() {
    let scratch = Scratch::default();
    let shared = described(json!({ "xgShared": scratch.archives("shared", "green", &[at(1.0, 0.0, 1.0)]) }));
    scratch.element("isA", shared.clone());
    scratch.element("isB", merged(shared, json!({ "transformMatrix": at(-3.0, 0.0, 1.0) })));
    scratch.change("island/json/isB/materials.json", json!({ "green": paint([0.0, 0.0, 1.0]) }));
    for stray in ["json/isA/.isA.json.swp", "obj/isA/isA.objBAD", "json/.DS_Store", "json/cameras/.shotCam.json"] {
        scratch.write(&format!("island/{stray}"), "junk");
    }
    assert_eq!(letters(&scratch), "rb.rg..");
}

#[test]
fn colours_take_the_power_and_materials_may_have_any_keys() {
    let scratch = with(json!({}));
    scratch.change("island/json/isA/materials.json", json!({ "red": { "baseColor": [0.5, 0.25, 1, 0.1], "colorMap": "", "scatterDistance": [0, 0, 0], "unknown": 1 } }));
    assert_close(scratch.render(&lit_island()).seen(0.0, 0.0), [0.5f32.powf(2.2), 0.25f32.powf(2.2), 1.0], 2e-3);
    let all = json!({
        "leaf": { "type": "thin", "diffTrans": 1.5, "flatness": 0.25, "alpha": 1, "sheen": 0.5, "sheenTint": 0.75, "specularTint": 0.125 },
        "glass": { "type": "solid", "refractive": 1, "ior": 1.4, "scatterDistance": 0 },
        "metal": { "metallic": 1, "anisotropic": 0.5, "clearcoat": 1, "clearcoatGloss": 0.5, "roughness": 0.25, "specTrans": 0 },
        "water": { "baseColor": [1, 1, 1] },
        "hidden": {},
    });
    scratch.scene("island/json/isA/materials.json", &all);
    let materials = serde_json::to_value(folder(&scratch).document().materials).unwrap();
    assert_eq!(
        [&materials["isA.leaf"]["diff_trans"], &materials["isA.glass"]["spec_trans"], &materials["isA.water"]["ior"]]
            .map(Value::as_f64),
        [1.5, 1.0, 1.33].map(Some)
    );
    insta::assert_snapshot!(
        materials.as_object().unwrap().iter().map(|(name, own)| format!("{name}: {own}\n")).collect::<String>()
    );
}

#[test]
fn every_real_material_colour_is_read() {
    let Some(file) = shared_data("island/materials.tsv") else { return };
    let (scratch, table) = (with(json!({})), std::fs::read_to_string(file).unwrap());
    let rows = Vec::from_iter(
        table.lines().skip(1).map(|line| Vec::from_iter(line.split('\t'))).filter(|row| row[1] != "hidden"),
    );
    let color = |row: &[&str]| [2, 3, 4].map(|column| row[column].parse::<f64>().unwrap());
    rows.iter().for_each(|row| scratch.element(row[0], json!({})));
    for row in &rows {
        let own = json!({ row[1]: { "baseColor": color(row), "colorMap": row.get(5) } });
        scratch.change(&format!("island/json/{}/materials.json", row[0]), own);
    }
    let materials = folder(&scratch).document().materials;
    assert!(rows.len() > 100);
    for row in &rows {
        let found = materials[&format!("{}.{}", row[0], row[1])].base_color.factor.at(1.0).rgb();
        assert_close(found, color(row).map(|own| own.min(1.0).powf(2.2) as f32), 1e-5);
    }
}

#[test]
fn hidden_and_repeated_meshes_are_left_out_and_still_count_their_vertices() {
    let scratch = with(json!({}));
    let all = [
        ("a", Some("hidden"), -3.0),
        ("b", Some("green"), -2.0),
        ("b", None, -2.0),
        ("b", None, 0.0),
        ("c", Some("blue"), 2.0),
    ];
    scratch.write("island/obj/isA/isA.obj", cards(&all));
    scratch.change("island/json/isA/materials.json", json!({ "hidden": { "assignment": [] } }));
    let stage = scratch.open(&lit_island());
    assert_eq!((Picture::of(&stage).letters(), tally(&stage).triangles), (".g.g.b.".into(), 6));
}

#[test]
fn a_mesh_without_a_material_gets_the_one_assigned_through_its_hierarchy() {
    let scratch = Scratch::default();
    scratch.element("isA", described(json!({ "xgPods": scratch.archives("pods", "", &[at(3.0, 0.0, 1.0)]) })));
    let names = ["rock0001_geo", "twig_geo", "bud_geo", "guide_geo", "stray_geo"];
    scratch.write(
        "island/obj/isA/isA.obj",
        cards(&Vec::from_iter((0..5).map(|number| (names[number], Some(""), number as f64 - 3.0)))),
    );
    let above = json!({ "rock0001_geo": "|isA|model|tree_grp", "twig_geo": "|isA|model|tree_grp|limbs", "bud_geo": "|isA|model|tree_grp|buds", "guide_geo": "|isA|rig" });
    scratch.write("island/obj/isA/isA.hier", serde_json::to_string_pretty(&above).unwrap().replace(",\n", ", \n"));
    let assigned = json!({
        "red": { "assignment": ["rock*_geo"] },
        "green": { "assignment": ["tree_grp"] },
        "blue": { "assignment": ["*|buds", "xgPods"] },
        "hidden": { "assignment": ["rig"] },
    });
    scratch.change("island/json/isA/materials.json", assigned);
    let mut stage = scratch.open(&lit_island());
    assert_eq!(Picture::of(&stage).letters(), "rgb.#.b");
    assert_eq!(
        scratch.warnings(&mut stage),
        ["island/obj/isA/isA.obj: no material is assigned to `stray_geo`, so it is grey"]
    );
}

#[test]
fn curves_reach_their_ends_take_the_copys_place_and_are_assigned_by_name() {
    let scratch = Scratch::default();
    scratch.scene("island/grass.json", &json!([[[0, -1.3, 0], [0, -0.5, 0], [0, 0.5, 0], [0, 1.3, 0]]]));
    scratch.scene("island/roots.json", &json!([[[1, -1.3, 0], [1, 0, 0], [1, 0.3, 0]]]));
    let grass = json!({ "type": "curve", "jsonFile": "grass.json", "widthRoot": 1, "widthTip": 0.5, "degrees": 3, "faceCamera": true });
    let roots = json!({ "type": "curve", "jsonFile": "roots.json", "widthRoot": 0.5, "widthTip": 0.5, "degrees": 2, "faceCamara": true });
    let copies = json!({ "geomObjFile": "", "instancedCopies": { "isA2": { "transformMatrix": at(-3.0, 0.0, 1.0) } } });
    scratch.element("isA", merged(described(json!({ "xgGrass": grass, "xgRoots": roots })), copies));
    scratch.change("island/json/isA/materials.json", json!({ "green": { "assignment": ["xgGr*"] } }));
    let mut stage = scratch.open(&lit_island());
    assert_eq!((Picture::of(&stage).letters(), tally(&stage).curves), ("g..g... g#.g#.. g#.g#..".into(), 2));
    assert_eq!(
        scratch.warnings(&mut stage),
        ["island/json/isA/isA.json: no material is assigned to `xgRoots`, so it is grey"]
    );
    let tops = distances(&stage, [-1.29, 1.29].map(|y| (Vec3::new(0.0, y, 5.0), Vec3::NEG_Z)));
    assert!(tops.iter().zip([4.5, 4.75]).all(|(found, top)| (found.unwrap() - top).abs() < 0.01), "{tops:?}");
    scratch.change("island/json/isA/isA.json", described(json!({ "xgGrass": { "faceCamera": false } })));
    let flat = distances(&scratch.open(&lit_island()), [Vec3::X, Vec3::Z].map(|way| (way * 0.6, -way)));
    assert!(flat.iter().flatten().any(|own| (own - 0.6).abs() < 1e-4), "{flat:?}");
}

#[test]
fn ptex_is_found_by_group_replaces_the_colour_and_may_be_missing() {
    let scratch = with(json!({}));
    let two_faces = "g default\nv -1 2 0\nv -1 3 0\nv 1 2 0\nv 1 3 0\nv 3 2 0\nv 3 3 0\ng wide_geo\nusemtl red\nf -6 -4 -3 -5\nf -4 -2 -1 -3\n";
    scratch.write(
        "island/obj/isA/isA.obj",
        cards(&[("card_geo", Some("red"), -2.0), ("bare_geo", Some("red"), 0.0), ("card_geo", Some("blue"), 2.0)])
            + two_faces,
    );
    let file = |name: &str| scratch.path(&format!("island/textures/{name}.ptx"));
    write_ptex(&file("isB/Color/card_geo"), &[[0, 1, 2, 3]], 2, |_, _| Vec3::new(0.0, 0.6, 0.0)).unwrap();
    write_ptex(&file("isA/Color/card_geo"), &[[0, 1, 2, 3]], 2, |_, _| Vec3::ONE).unwrap();
    write_ptex(&file("isB/Color/wide_geo"), &[[0, 2, 3, 1], [2, 4, 5, 3]], 5, |face, uv| uv.extend(face as f32))
        .unwrap();
    scratch.change(
        "island/json/isA/materials.json",
        json!({ "red": { "colorMap": "textures/isB/Color" }, "blue": { "colorMap": "textures/isA/Color/" } }),
    );
    for levels in [0, 3] {
        let mut stage = scratch.open(&merged(
            lit_island(),
            json!({ "render": { "max_subdivision": levels, "width": 256, "height": 192 } }),
        ));
        let picture = Picture::of(&stage);
        assert_eq!(picture.letters().rsplit(' ').next(), Some(".g.r.#."));
        assert_close(picture.seen(-2.0, 0.0), [0.0, 0.6f32.powf(2.2), 0.0], 0.01);
        for (x, y) in [(-0.5, 2.7), (0.6, 2.3), (1.4, 2.8), (2.7, 2.4)] {
            let uv = Vec2::new((x + 1.0) % 2.0 / 2.0, y - 2.0);
            assert_close(picture.seen(x, y).powf(1.0 / 2.2), uv.extend(f32::from(x > 1.0)), 0.05);
        }
        Picture::of(&stage);
        let warnings = scratch.warnings(&mut stage);
        assert!(
            warnings.len() == 1
                && warnings[0].starts_with("island/textures/isB/Color/bare_geo.ptx: this Ptex texture is missing"),
            "{warnings:?}"
        );
    }
}

#[test]
fn displacement_is_the_first_channel_as_it_is() {
    let scratch = with(json!({}));
    write_ptex(&scratch.path("island/bumps/card_geo.ptx"), &[[0, 1, 2, 3]], 2, |_, _| Vec3::new(0.4, 1.0, 1.0))
        .unwrap();
    scratch.change("island/json/isA/materials.json", json!({ "red": { "displacementMap": "bumps" } }));
    let scene = merged(lit_island(), json!({ "render": { "width": 640, "height": 480 } }));
    assert!(
        (distances(&scratch.open(&scene), [(Vec3::new(0.1, 0.1, 1.0), Vec3::NEG_Z)])[0].unwrap() - 0.6).abs() < 1e-5
    );
}

#[test]
fn errors_name_the_file_and_the_cause() {
    let list = |name: &str| described(json!({ "xgList": { "type": "archive", "jsonFile": name } }));
    let elements =
        |name: &str| described(json!({ "xgList": { "type": "element", "element": name, "jsonFile": "base.json" } }));
    let cases = [
        json!({ "geomObjFile": "obj/gone.obj" }),
        json!({ "matFile": "json/gone.json" }),
        json!({ "transformMatrix": [1, 2, 3] }),
        list("gone.json"),
        list("cut.json"),
        list("short.json"),
        list("base.json"),
        elements("isA"),
        elements("isB"),
        elements("isGone"),
        merged(elements("isB"), described(json!({ "xgList": { "jsonFile": "typo.json" } }))),
        described(json!({ "xgList": { "type": "curves", "jsonFile": "cut.json" } })),
        described(json!({ "xgList": { "type": "curve", "jsonFile": "cut.json" } })),
        described(json!({ "xgList": { "type": "curve", "jsonFile": "base.json", "widthRoot": 1, "widthTip": 1 } })),
    ];
    let error = |changes: Value| {
        let scratch = with(changes);
        scratch.element("isB", elements("isA"));
        scratch.scene("island/base.json", &json!({ "base": { "a": at(0.0, 0.0, 1.0) } }));
        scratch.scene("island/typo.json", &json!({ "bose": { "a": at(0.0, 0.0, 1.0) } }));
        scratch.write("island/cut.json", "{\n \"a.obj\": {\n  \"xgPrim1\": [\n   1.0, \n   0.");
        scratch.write("island/short.json", "{\n \"a.obj\": {\n  \"xgPrim1\": [1, 0, 0]\n }\n}");
        scratch.error("island") + "\n"
    };
    let mut errors = Vec::from(cases.map(error));
    let scratch = with(json!({}));
    scratch.write("island/json/isA/isA.json", "{\n \"name\": \"isA\",\n \"geomObj");
    errors.push(scratch.error("island"));
    let rows = json!([1, 0, 0, 7, 0, 1, 0, 7, 0, 0, 1, 7, 0, 0, 0, 1]);
    let others = [
        ("isA/isA", json!({ "transformMatrix": rows })),
        ("isA/isA", json!({ "transformMatrix": at(1.0, 1.0, 0.0) })),
        ("isA/isA", described(json!({ "xgList": scratch.archives("rows", "red", &[rows]) }))),
        ("isA/isA", json!({ "instancedCopies": { "base": {} } })),
        ("lights/lights", json!({ "isA": { "type": "quad" } })),
        ("lights/lights", json!({ "key": { "type": "quad", "exposure": 60 } })),
        ("cameras/shotCam", merged(camera([0.0, 0.0, 4.0]), json!({ "fov": 0 }))),
    ];
    for (name, contents) in others {
        scratch.element("isA", json!({}));
        scratch.scene(&format!("island/json/{name}.json"), &contents);
        errors.push(format!("\n{}", scratch.error("island")));
    }
    assert!(
        errors[0].contains("obj/gone.obj") && errors[4].contains("cut.json:5: the file is cut short"),
        "{errors:#?}"
    );
    assert!(
        errors[8].contains("cycle: island/json/isA/isA.json -> island/json/isB/isB.json -> island/json/isA/isA.json"),
        "{}",
        errors[8]
    );
    insta::assert_snapshot!(errors.concat());
}
