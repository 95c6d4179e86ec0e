//! `shardlight pack`. A pack must give the same picture after a move, with the files that it came from gone.

use glam::Vec4;
use serde_json::json;
use shardlight_tests::sets::lit;
use shardlight_tests::*;

use crate::{names_in, run, succeed};

/// Packs `input`, takes the folders `gone` away, and compares.
fn assert_moves(scratch: &Scratch, input: &str, gone: &[&str], flags: &str) -> crate::Run {
    succeed(scratch, &format!("render {input} -o before.exr {flags}"));
    let packed = succeed(scratch, &format!("pack {input} -o out/pack"));
    let entry = packed.out.split([' ', ':']).nth(1).unwrap().replace("out/pack", "elsewhere");
    std::fs::rename(scratch.path("out/pack"), scratch.path("elsewhere")).unwrap();
    gone.iter().for_each(|own| std::fs::remove_dir_all(scratch.path(own)).unwrap());
    assert_eq!(succeed(scratch, &format!("render {entry} -o after.exr {flags}")).err, "");
    assert!(Picture::read(&scratch.path("before.exr")) == Picture::read(&scratch.path("after.exr")));
    assert!(names_in(scratch, "out").is_empty());
    packed
}

#[test]
fn a_pack_has_references_overrides_series_and_what_models_name_by_any_path() {
    let scratch = Scratch::default();
    for (name, color) in [("library/maps/red.exr", Vec4::X), ("far/green.exr", Vec4::Y), ("shot/blue.exr", Vec4::Z)] {
        scratch.image(name, 2, 2, |_, _| color + Vec4::W);
    }
    scratch.write("library/unused.obj", CUBE);
    scratch.write(
        "library/props/card.mtl",
        format!("newmtl a\nmap_Kd ..\\Maps\\red.exr\nnewmtl b\nmap_Kd {}\n", scratch.path("far/green.exr").display()),
    );
    for name in ["a", "b"] {
        scratch.write(&format!("library/props/{name}.obj"), format!("mtllib card.mtl\nusemtl {name}\n{SQUARE}"));
    }
    ["1", "2"]
        .into_iter()
        .zip([CUBE, SQUARE])
        .for_each(|(frame, text)| _ = scratch.write(&format!("shot/series/s.{frame}.obj"), text));
    let at = |mesh, x: f64| json!({ "mesh": mesh, "transform": { "translate": [x, 0, 0] } });
    let inner = json!({
        "materials": { "paint": { "base_color": 1 } },
        "entities": { "a": at(json!({ "file": "props/a.obj" }), -3.0), "c": at(json!({ "file": scratch.path("library/props/a.obj"), "material": "paint" }), 1.0) },
    });
    scratch.scene("library/inner.json", &inner);
    let entities = json!({
        "inner": { "reference": { "file": "../library/inner.json", "overrides": { "materials.paint.base_color": "blue.exr" } } },
        "b": at(json!({ "file": "../library/props/b.obj" }), -1.0),
        "series": at(json!({ "file": "series/s.#.obj" }), 3.0),
        "later": { "cloth": { "cache": "later.slsim" }, "hidden": true },
    });
    scratch.scene("shot/shot.json", &lit(entities));
    let packed =
        assert_moves(&scratch, "shot/shot.json", &["library", "far", "shot"], "--frames 2 --set entities.later=null");
    assert!(
        packed.out.starts_with("wrote out/pack/shot.json: 11 files")
            && packed.err.contains("later.slsim: this is missing"),
        "{}",
        packed.out
    );
    assert_eq!(names_in(&scratch, "elsewhere/files/library"), ["inner.json", "maps", "props"]);
    let picture = Picture::read(&scratch.path("after.exr"));
    assert_eq!([-3.0, -1.0, 1.0].map(|x| picture.seen(x, 0.0).max_position()), [0, 1, 2]);
}

#[test]
fn a_set_is_packed_whole_and_a_scene_that_needs_no_change_keeps_its_text() {
    let scratch = Scratch::default();
    scratch.element("isCard", json!({}));
    std::fs::create_dir(scratch.path("shot")).unwrap();
    std::fs::rename(scratch.path("island"), scratch.path("shot/island")).unwrap();
    let scene = lit(json!({ "card": { "element": { "file": "island/json/isCard/isCard.json" } } })).to_string();
    scratch.write("shot/shot.json", &scene);
    assert_moves(&scratch, "shot/shot.json", &["shot"], "");
    assert_eq!(std::fs::read_to_string(scratch.path("elsewhere/shot.json")).unwrap(), scene);
    assert!(succeed(&scratch, "pack elsewhere/island -o again").out.starts_with("wrote again/island: 3 files"));
}

#[test]
fn a_real_model_is_packed_with_its_buffer_and_its_texture() {
    let (scratch, Some(fox)) = (Scratch::default(), shared_data("gltf/khronos/Fox")) else { return };
    for name in ["Fox.gltf", "Fox.bin", "Texture.png"] {
        scratch.write(&format!("fox/{name}"), std::fs::read(fox.join(name)).unwrap());
    }
    assert_moves(&scratch, "fox/Fox.gltf", &["fox"], "--size 32x24 --samples 2");
}

#[test]
fn a_pack_that_cannot_be_whole_is_not_made() {
    let scratch = Scratch::default();
    scratch.scene("shot.json", &lit(json!({ "it": { "mesh": { "file": "gone.obj" } } })));
    scratch.write("full/mine.txt", "");
    run(&scratch, "pack shot.json -o new").assert_fails(1, "gone.obj: cannot read it");
    run(&scratch, "pack cube.obj -o full").assert_fails(1, "full: this is there already");
    run(&scratch, "pack full -o new").assert_fails(1, "no folder `json`");
    assert_eq!(names_in(&scratch, ""), ["cube.obj", "full", "shot.json", "sphere.obj", "square.obj"]);
}

#[test]
#[cfg(target_os = "linux")]
fn names_from_other_systems_are_found_resumed_and_packed() {
    use std::os::unix::ffi::OsStrExt;
    let scratch = Scratch::default();
    scratch.write("models/cafe\u{301}.obj", format!("mtllib it.mtl\nusemtl a\n{SQUARE}"));
    scratch.write("models/it.mtl", b"newmtl a\nmap_Ke C:\\Users\\me\\maps\\gr\xfcn.exr\n");
    scratch.image("green.exr", 1, 1, |_, _| Vec4::new(0.0, 1.0, 0.0, 1.0));
    std::fs::create_dir(scratch.path("models/maps")).unwrap();
    let latin = |name: &[u8]| scratch.path("models").join(std::ffi::OsStr::from_bytes(name));
    std::fs::rename(scratch.path("green.exr"), latin(b"maps/gr\xfcn.exr")).unwrap();
    std::fs::rename(scratch.path("cube.obj"), latin(b"w\xfcrfel.obj")).unwrap();
    let entities = json!({
        "main": { "camera": { "eye": [0, 0, 1] } },
        "card": { "mesh": { "file": "../models/caf\u{e9}.obj" } },
        "behind": { "mesh": { "file": "../models/würfel.obj" }, "transform": { "translate": [0, 0, -5] } },
    });
    scratch
        .scene("shot/it.json", &json!({ "render": { "width": 4, "height": 4, "samples": 1 }, "entities": entities }));
    assert_eq!(succeed(&scratch, "render shot/it.json -o a.exr --keep-checkpoint").err, "");
    assert!(succeed(&scratch, "render shot/it.json -o a.exr --resume --samples 2").out.starts_with("going on"));
    assert!(Picture::read(&scratch.path("a.exr")).mean().y > 0.99);
    assert_moves(&scratch, "shot/it.json", &["shot", "models"], "");
}
