//! `shardlight simulate`, and the mane.

use serde_json::json;
use shardlight_tests::dynamics::{furry, windy};
use shardlight_tests::sets::lit;
use shardlight_tests::*;

use super::{info, run, succeed};

#[test]
fn simulate_writes_caches_and_guides_that_render_reads() {
    let scratch = Scratch::default();
    let scene = merged(
        furry(json!({ "width": 0.05, "dynamics": { "cache": "caches/it.slsim" } })),
        lit(json!({ "flag": { "cloth": {} } })),
    );
    scratch.scene("shot.json", &merged(windy(scene, [3.0, 0.0, 0.0], 1.0), json!({ "render": { "frames": [1, 4] } })));
    assert!(run(&scratch, "render shot.json -o out.exr").err.contains("`shardlight simulate`"));
    assert_eq!(succeed(&scratch, "simulate shot.json").out, "wrote caches/it.slsim: frames -11 to 5 of it\n");
    assert_eq!(info(&scratch, "caches/it.slsim"), json!({ "frames": 17 }));
    succeed(&scratch, "render shot.json -o baked.exr --frames 3");
    succeed(&scratch, "render shot.json -o live.exr --frames 3 --set entities.it.fur.dynamics.cache=null");
    assert!(Picture::read(&scratch.path("baked.exr")) == Picture::read(&scratch.path("live.exr")));
    assert_eq!(succeed(&scratch, "simulate shot.json --entity flag -o flag.slsim -q").out, "");
    assert_eq!(
        succeed(&scratch, "simulate shot.json --entity it --guides it.json --frame 2").out,
        "wrote it.json: 50 guides\n"
    );
    succeed(
        &scratch,
        "render shot.json -o draped.exr --set entities.it.fur.file=it.json --set entities.it.fur.dynamics=null",
    );
    for (wrong, status, cause) in [
        ("--entity flap", 1, "`flag`"),
        ("--entity flag", 1, "no `cache`"),
        ("--entity flag -o flag.exr", 1, ".slsim"),
        ("--entity flag --guides a.json", 1, "only fur"),
        ("--entity it --guides shot.json", 1, "a file of their own"),
        ("--entity it --entity flag -o a.slsim", 2, "one --entity"),
    ] {
        let run = run(&scratch, &format!("simulate shot.json {wrong}"));
        assert!(run.status == status && run.err.contains(cause), "{wrong}: {}", run.err);
    }
}

#[test]
fn the_mane_demo_needs_no_file() {
    let scratch = Scratch::default();
    let thin =
        ["mane", "coat", "grass", "far_grass"].map(|name| format!("--set entities.{name}.fur.count=3000")).join(" ");
    let line =
        format!("demo mane --size 64x36 --samples 4 --set entities.cat.kit.detail=40 --set render.frame=1 {thin}");
    let report = succeed(&scratch, &line);
    assert!(report.err.is_empty() && report.out.contains(" curves, "), "{}", report.err);
    let color = Picture::read(&scratch.path("mane/mane.png")).mean();
    assert!(color.x > 0.3 && color.x > 1.3 * color.z, "{color}");
}
