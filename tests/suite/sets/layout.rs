//! The layout of the Moana Island Scene, with each of its quirks.

use glam::{Vec2, Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_assets::ptex::write_ptex;
use shardlight_assets::scene::Override;
use shardlight_components::authored::LightKind;
use shardlight_systems::Stage;
use shardlight_tests::sets::*;
use shardlight_tests::*;

fn with(changes: Value) -> Scratch {
    let scratch = Scratch::default();
    scratch.element("isA", changes);
    scratch
}

fn letters(scratch: &Scratch) -> String {
    scratch.render(&lit_island()).letters()
}

fn folder(scratch: &Scratch) -> Stage {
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

fn camera(eye: [f64; 3]) -> Value {
    let (ratio, look) = (2.0, [eye[0], eye[1], 0.0]);
    json!({ "eye": eye, "look": look, "up": [0, 1, 0], "fov": 90, "ratio": ratio, "focalLength": 18, "centerOfInterest": 4, "lensRadius": 0, "screenwindow": [-1, 1, -0.5, 0.5] })
}

/// The share of the picture that geometry covers, and the middle of that as shares of the width from the picture's.
fn coverage(stage: &Stage) -> (f32, Vec2) {
    let picture = Picture::of(stage);
    let (size, sum) = (
        Vec2::new(picture.width as f32, picture.pixels.len() as f32 / picture.width as f32),
        picture.pixels.iter().map(|own| own.w).sum::<f32>(),
    );
    let place = |(index, own): (u32, &Vec4)| {
        (Vec2::new((index % picture.width) as f32, (index / picture.width) as f32) + 0.5 - 0.5 * size) * own.w
    };
    (
        sum / size.element_product(),
        (0..).zip(&picture.pixels).map(place).sum::<Vec2>() / sum / size.x * Vec2::new(1.0, -1.0),
    )
}

#[test]
fn a_camera_has_its_full_horizontal_angle_its_window_and_its_lens() {
    let scratch = with(json!({}));
    let windows = [
        ([-1.0, 1.0, -0.5, 0.5], 1.0, [0.0; 2]),
        ([-2.0, 2.0, -1.0, 1.0], 1.0, [0.0; 2]),
        ([-0.25, 0.75, -0.35, 0.15], 4.0, [-0.25, 0.1]),
    ];
    for (window, zoom, middle) in windows {
        scratch.scene(
            "island/json/cameras/shotCam.json",
            &merged(camera([0.0, 0.0, 4.0]), json!({ "screenwindow": window })),
        );
        let (stage, expected) = (folder(&scratch), zoom / 32.0);
        let (share, found) = coverage(&stage);
        assert_eq!([stage.settings().width, stage.settings().height], [1024, 512]);
        assert!((share / expected - 1.0).abs() < 0.01 && found.abs_diff_eq(middle.into(), 1e-3), "{share} at {found}");
    }
    scratch.scene(
        "island/json/cameras/shotCam.json",
        &merged(camera([0.0, 0.0, 4.0]), json!({ "lensRadius": 0.25, "centerOfInterest": 7 })),
    );
    let camera = folder(&scratch).document().entities["shotCam"].camera.clone().unwrap();
    assert_eq!((camera.aperture.at(1.0), camera.focus_distance.unwrap().at(1.0)), (0.5, 7.0));
}

#[test]
fn the_real_cameras_look_at_their_points() {
    let Some(file) = shared_data("island/cameras.json") else { return };
    let (scratch, all): (_, Value) = (with(json!({})), serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap());
    for (name, own) in all.as_object().unwrap().iter().filter(|own| own.1["eye"].is_array()) {
        scratch.scene(
            &format!("island/json/cameras/{name}.json"),
            &merged(own.clone(), json!({ "fov": own["horizontal_fov_deg"], "ratio": 2.38 })),
        );
        let stage = Stage::open(&scratch.path("island"), &[Override::new("render.camera", name.clone())]).unwrap();
        let (lens, look) = (
            stage.tracer().unwrap().lens,
            Vec3::from([0, 1, 2].map(|axis| own["look"][axis].as_f64().unwrap() as f32)),
        );
        let (eye, distance) = (lens.ray(Vec2::ZERO).at(0.0), own["eye_to_look"].as_f64().unwrap() as f32);
        let [middle, side] = [Vec2::ZERO, Vec2::X].map(|at| (lens.ray(at).at(distance) - eye).normalize());
        assert!(look.abs_diff_eq(eye + middle * distance, 0.05), "{name}");
        assert!(
            (2.0 * middle.angle_between(side).to_degrees() - own["horizontal_fov_deg"].as_f64().unwrap() as f32).abs()
                < 0.01,
            "{name}"
        );
    }
}

#[test]
fn the_camera_and_the_ocean_change_with_the_frame() {
    let scratch = Scratch::default();
    scratch.element("osOcean", json!({}));
    scratch.write("island/obj/osOcean/osOcean.mtl", "newmtl water\n");
    scratch.scene("island/json/cameras/shotCam.json", &camera([9.0, 9.0, 4.0]));
    for (frame, x) in [(7, 0.0), (8, 1.0)] {
        scratch
            .scene(&format!("island/animation/json/cameras/shotCam/shotCam.{frame:04}.json"), &camera([0.0, x, 4.0]));
        scratch.write(
            &format!("island/animation/obj/osOcean/osOcean.{frame:04}.obj"),
            cards(&[("ocean_geo", Some("red"), 2.0 * x)]),
        );
    }
    let mut stage = folder(&scratch);
    assert_eq!(stage.settings().frames, Some([7, 8]));
    for (frame, middle) in [(7.0, [0.0, 0.0]), (8.0, [0.25, -0.125]), (7.0, [0.0, 0.0])] {
        stage.go_to(frame).unwrap();
        assert!(coverage(&stage).1.abs_diff_eq(middle.into(), 1e-3), "{frame}: {}", coverage(&stage).1);
    }
}

#[test]
fn the_real_sun_gives_its_radiance_from_afar_and_the_other_quads_spare_the_sea() {
    let scratch = with(json!({}));
    scratch.element("osOcean", json!({ "transformMatrix": at(2.0, 0.0, 1.0) }));
    ["isA", "osOcean"].into_iter().for_each(|name| {
        scratch.change(&format!("island/json/{name}/materials.json"), json!({ "red": paint([1.0; 3]) }))
    });
    let (place, back) = (Vec3::new(95000.0, 195000.0, 200000.0), Vec3::new(0.323744, 0.642788, 0.694272));
    let matrix =
        glam::Mat4::from_rotation_translation(glam::Quat::from_rotation_arc(Vec3::Z, back), place).to_cols_array();
    let sun = json!({ "type": "quad", "translationMatrix": matrix, "rotation": [1, 2, 3], "color": [1, 0.773, 0.451, 1], "exposure": 9.8, "width": 20000, "height": 20000 });
    let render = |name: &str| {
        scratch.scene("island/json/lights/lights.json", &json!({ name: sun }));
        scratch.render(&merged(lit_island(), json!({ "entities": { "sun": null } })))
    };
    let solid_angle = 4e8 * back.dot(place.normalize()) / place.length_squared();
    let expected = Vec3::new(891.44, 505.93, 154.63) * solid_angle * place.normalize().z / std::f32::consts::PI;
    let (sunlit, filled) = (render("sun_quad_llc"), render("palm_key_llc"));
    [sunlit.seen(0.0, 0.0), sunlit.seen(2.0, 0.0), filled.seen(0.0, 0.0)]
        .into_iter()
        .for_each(|own| assert_close(own, expected, 0.01));
    assert_eq!(filled.seen(2.0, 0.0), Vec3::ZERO);
    write_ptex(&scratch.path("island/textures/islandsun_cloudmap.ptx"), &[[0, 1, 2, 3]], 2, |_, _| Vec3::Y).unwrap();
    assert_close(render("sun_quad_llc").seen(0.0, 0.0), expected * Vec3::Y, 0.01);
}

#[test]
fn the_dome_is_turned_as_the_real_one_and_has_a_background_of_its_own() {
    let scratch = with(json!({}));
    std::fs::create_dir(scratch.path("island/textures")).unwrap();
    scratch.image("island/textures/seen.exr", 256, 128, |x, y| {
        Vec4::new((x as f32 + 0.5) / 256.0, (y as f32 + 0.5) / 128.0, 0.0, 1.0)
    });
    scratch.image("island/textures/light.exr", 8, 4, |_, _| Vec4::new(0.25, 0.0, 0.0, 1.0));
    let dome = json!({ "type": "dome", "color": [1, 1, 1, 1], "exposure": 1, "map": "island/textures/light.exr", "envmapCamera": "island/textures/seen.exr" });
    scratch.scene("island/json/lights/lights.json", &json!({ "sky_dome_llc": dome }));
    assert_eq!(folder(&scratch).document().entities["sky_dome_llc"].light.as_ref().unwrap().kind, LightKind::Dome);
    let scene = merged(lit_island(), json!({ "entities": { "sun": null }, "render": { "samples": 64 } }));
    assert_close(scratch.render(&scene).region(29..35, 21..27), [0.5, 0.0, 0.0], 0.05);
    for way in
        [Vec3::new(95.0, 195.0, 200.0), Vec3::new(-3.0, -1.0, 1.0), Vec3::new(2.0, 0.5, -1.0)].map(Vec3::normalize)
    {
        let camera = json!({ "type": null, "size": null, "fov": 0.1, "eye": (way * 9.0).to_array(), "look": (way * 10.0).to_array() });
        let found = scratch
            .render(&merged(
                scene.clone(),
                json!({ "entities": { "main": { "camera": camera } }, "render": { "samples": 1 } }),
            ))
            .mean();
        let u = ((way.z.atan2(way.x).to_degrees() + 115.0) / 360.0).rem_euclid(1.0);
        assert_close(found / 2.0, [u, way.y.acos() / std::f32::consts::PI, 0.0], 3e-3);
    }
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
