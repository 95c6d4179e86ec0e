//! The island demo at several scales: how time and memory grow with it, what each thing takes, and what the cache saves.
//!
//! The scales are the arguments, and are 0.01 and 0.1 without any. Files go to `TMPDIR`, where a scale of 1 needs 45 GB.

use std::ops::ControlFlow;
use std::path::Path;
use std::process::Command;

use shardlight_assets::demo::Demo;
use shardlight_assets::island::{CurveLists, Placements, SetMesh};
use shardlight_assets::scene::Override;
use shardlight_render::Film;
use shardlight_systems::Stage;
use shardlight_tests::sets::tally;
use shardlight_tests::{peak_mebibytes, seconds};

const SAMPLES: u32 = 4;

fn parse(folder: &Path) {
    let rate = |name: &str, read: &dyn Fn(&Path)| {
        let file = folder.join(name);
        file.metadata().unwrap().len() as f64 / 1e6 / seconds(|| read(&file))
    };
    let instances = rate("json/isBeach/isBeach_xgDebris.json", &|file| drop(Placements::read(file).unwrap()));
    let curves = rate("json/isBeach/isBeach_xgGrass.json", &|file| drop(CurveLists::read(file).unwrap()));
    let mesh = rate("obj/isMountain/isMountain.obj", &|file| drop(SetMesh::read(file, &mut Vec::new()).unwrap()));
    println!("  parsing: instances {instances:.0} MB/s, curves {curves:.0} MB/s, OBJ {mesh:.0} MB/s");
}

fn load(folder: &Path, name: &str, levels: u32) {
    let mut stage = Stage::read(folder, &[Override::new("render.max_subdivision", levels)]).unwrap();
    let loading = seconds(|| stage.go_to(1.0).unwrap());
    let mut film = Film::new(stage.settings().width, stage.settings().height);
    let tracing = seconds(|| _ = stage.tracer().unwrap().render(&mut film, SAMPLES, &|_| ControlFlow::Continue(())));
    let (all, peak) = (tally(&stage), peak_mebibytes().unwrap_or(0));
    println!("  {name}: {loading:.2} s to load, {tracing:.2} s for {SAMPLES} samples, {peak} MiB at the peak");
    let each = |bytes: u64, count: u64| format!("{count} of {:.1} bytes", bytes as f64 / count as f64);
    let kinds = [
        each(all.triangle_bytes, all.triangles),
        each(all.instance_bytes, all.instances),
        each(all.curve_bytes, all.curves),
    ];
    println!("    triangles {}, instances {}, curves {}, expanded {}", kinds[0], kinds[1], kinds[2], all.expanded);
}

fn main() {
    // Each step has a process of its own, so that its peak is its own.
    let words = Vec::from_iter(std::env::args().skip(1));
    match Vec::from_iter(words.iter().map(String::as_str))[..] {
        ["parse", folder] => return parse(folder.as_ref()),
        ["load", folder, name, levels] => return load(folder.as_ref(), name, levels.parse().unwrap()),
        _ => {}
    }
    let scales = Some(Vec::from_iter(words.iter().filter_map(|own| own.parse().ok()))).filter(|own| !own.is_empty());
    for scale in scales.unwrap_or(vec![0.01, 0.1]) {
        let scratch = tempfile::tempdir().unwrap();
        let writing =
            seconds(|| Demo::Island.write_at_scale(&scratch.path().join("island"), scale, &mut Vec::new()).unwrap());
        println!("scale {scale}: written in {writing:.1} s");
        let steps: [(&[&str], _); 4] = [
            (&["parse", "island"], "off"),
            (&["load", "island", "first", "12"], "cache"),
            (&["load", "island", "cached", "12"], "cache"),
            (&["load", "island", "cached, not subdivided", "0"], "cache"),
        ];
        for (words, cache) in steps {
            let mut step = Command::new(std::env::current_exe().unwrap());
            assert!(step.args(words).env("SHARDLIGHT_CACHE", cache).current_dir(&scratch).status().unwrap().success());
        }
    }
}
