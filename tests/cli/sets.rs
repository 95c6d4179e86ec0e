//! Sets from the command line: the demo, the folder as input, and the cache.

use std::fs;

use glam::Vec3;
use serde_json::json;
use shardlight_assets::ptex::write_ptex;
use shardlight_tests::sets::at;
use shardlight_tests::*;

use crate::{info, run, succeed};

fn entries(scratch: &Scratch) -> Vec<std::path::PathBuf> {
    fs::read_dir(scratch.path("cache")).into_iter().flatten().map(|own| own.unwrap().path()).collect()
}

#[test]
fn the_island_demo_is_read_back_as_a_folder_and_has_a_teal_lagoon() {
    let (scratch, quick) = (Scratch::default(), "--size 64x32 --samples 8 --set render.max_subdivision=0");
    assert_eq!(succeed(&scratch, &format!("demo island --scale 0.05% {quick}")).err, "");
    let lagoon = Picture::read(&scratch.path("island/island.png")).region(8..32, 20..28);
    assert!(lagoon.y > 0.4 && lagoon.y > 1.3 * lagoon.x && lagoon.z > 1.2 * lagoon.x, "{lagoon}");
    let report = succeed(&scratch, &format!("render island/ --camera birdseyeCam -o above.exr {quick}"));
    assert!(report.err.is_empty() && report.out.contains(" curves, "), "{}", report.err);
    assert!(Picture::read(&scratch.path("above.exr")).mean().min_element() > 0.05);
    assert_eq!(info(&scratch, "island/textures/isBeach/Color/sand_geo.ptx"), json!({ "faces": 112 * 112 }));
    for wrong in ["demo island --scale 2", "demo island --scale nan", "demo vision --scale 0.5"] {
        assert_eq!(run(&scratch, wrong).status, 2);
    }
}

#[test]
fn a_displaced_mesh_is_kept_until_its_map_or_its_factor_changes() {
    let scratch = Scratch::default();
    let reach = |height: Option<f32>, factor: f32| {
        if let Some(height) = height {
            write_ptex(&scratch.path("bumps/top.ptx"), &[[0, 1, 2, 3]], 2, |_, _| Vec3::splat(height)).unwrap();
        }
        let material = json!({ "displacement": { "map": "bumps", "factor": factor } });
        let mesh = json!({ "file": "top.obj", "subdivision": 7, "material": "it" });
        scratch
            .scene("scene.json", &json!({ "materials": { "it": material }, "entities": { "it": { "mesh": mesh } } }));
        ((info(&scratch, "scene.json")["bounds"][1][2].as_f64().unwrap() * 100.0).round(), entries(&scratch).len())
    };
    scratch.write("top.obj", format!("g top\n{SQUARE}"));
    let found = [reach(Some(0.2), 1.0), reach(None, 1.0), reach(None, 2.0), reach(Some(0.4), 2.0)];
    assert_eq!(found, [(20.0, 1), (20.0, 1), (40.0, 2), (80.0, 3)]);
}

#[test]
fn the_cache_notices_a_changed_source_and_survives_damage() {
    let scratch = Scratch::default();
    let list = |x: f64| scratch.archives("list", "red", &vec![at(x, 0.0, 1.0); 3000]);
    scratch.element("isA", json!({ "instancedPrimitiveJsonFiles": { "xgList": list(5.0) } }));
    let reach = || info(&scratch, "island")["bounds"][1][0].as_f64();
    assert_eq!(
        (reach(), info(&scratch, "island")["triangles"].as_u64(), entries(&scratch).len()),
        (Some(5.5), Some(4), 1)
    );

    let (file, entry) = (scratch.path("island/lists/list.json"), entries(&scratch).remove(0));
    let (time, kept) = (fs::metadata(&file).unwrap().modified().unwrap(), fs::read(&entry).unwrap());
    for damaged in [&kept[..kept.len() / 2], &[&kept[..kept.len() - 4], b"junk"].concat(), b""] {
        fs::write(&entry, damaged).unwrap();
        assert!(reach() == Some(5.5) && fs::read(&entry).unwrap() == kept);
    }
    list(7.0);
    fs::File::options().write(true).open(&file).unwrap().set_modified(time).unwrap();
    assert_eq!(reach(), Some(7.5), "the size and the time are as they were");
}
