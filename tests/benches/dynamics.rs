//! Guides with and without contact, a million strands, and capes with and without levels of detail.

use std::process::Command;

use serde_json::{Value, json};
use shardlight_assets::simulation::EXTENSION;
use shardlight_systems::Stage;
use shardlight_systems::dynamics::Simulating;
use shardlight_tests::crowds::with_crowd;
use shardlight_tests::dynamics::{caped, furry, windy};
use shardlight_tests::lighting::{with_entities, with_render};
use shardlight_tests::{Picture, Scratch, merged, peak_mebibytes, seconds};

const FRAMES: i32 = 48;

/// The mean milliseconds in which `it` steps one of the frames after its first, and writes that.
fn stepping(scene: &Value) -> f64 {
    let (scratch, mut times) = (Scratch::default(), Vec::new());
    let mut stage =
        Stage::read(&scratch.scene("scene.json", &with_render(scene, json!({ "frames": [1, FRAMES] }))), &[]).unwrap();
    let mut note = |_| {
        times.push(std::time::Instant::now());
        std::ops::ControlFlow::Continue(())
    };
    stage.bake_simulations(&[("it".into(), Some(scratch.path("it").with_extension(EXTENSION)))], &mut note).unwrap();
    1e3 * (times[times.len() - 1] - times[0]).as_secs_f64() / (times.len() - 1) as f64
}

fn guides() {
    let turn = json!({ "keys": [{ "frame": 1, "value": [0, 0, 0] }, { "frame": FRAMES, "value": [0, 180, 40] }] });
    let floor = json!({ "mesh": { "primitive": "plane" }, "transform": { "translate": [0, -1.1, 0], "scale": 9 } });
    let others = json!({ "skin": { "mesh": { "file": null, "primitive": "sphere" }, "transform": { "rotate": turn } }, "floor": floor });
    println!("| 5,000 guides of 8 segments | ms a frame |");
    for (name, changes) in [
        ("no contact", json!({ "collides": false })),
        ("no contact, as stiff as wire", json!({ "collides": false, "stiffness": 1000 })),
        ("on their skin and a floor", json!({ "colliders": ["floor"] })),
        ("and on each other", json!({ "colliders": ["floor"], "volume": 0.5 })),
    ] {
        let fur =
            furry(json!({ "guides": 5000, "segments": 8, "dynamics": merged(json!({ "stiffness": 0.1 }), changes) }));
        println!("| {name} | {:.0} |", stepping(&windy(with_entities(&fur, others.clone()), [3.0, 0.0, 0.0], 1.0)));
    }
}

fn strands() {
    let scratch = Scratch::default();
    let fur = furry(
        json!({ "count": 1_000_000, "guides": 5000, "length": 0.25, "width": 0.0006, "clumping": 0.4, "clumps": 5000 }),
    );
    let others = json!({ "main": { "camera": { "eye": [0, 1, 6], "look": [0, 0, 0] } }, "sky": { "light": { "type": "dome" } } });
    let (scene, mut stage) =
        (with_render(&with_entities(&fur, others), json!({ "width": 1280, "height": 720, "samples": 4 })), None);
    let growing = seconds(|| stage = Some(scratch.open(&scene)));
    let tracing = seconds(|| drop(stage.as_ref().map(Picture::of)));
    println!(
        "1,000,000 strands: {growing:.1} s to grow, {tracing:.1} s for 4 samples, peak {} MiB",
        peak_mebibytes().unwrap_or(0)
    );
}

fn capes() {
    let group = json!({ "count": 2000, "formation": "scatter", "area": [90, 90], "goal": [0, 9999], "speed": 3 });
    let camera = json!({ "main": { "camera": { "eye": [50, 6, 50], "look": [18, 0, 18], "fov": 85 } } });
    let scene = windy(with_entities(&caped(json!({ "groups": { "all": group } })), camera), [2.0, 0.0, 0.0], 0.5);
    let scene = with_render(&scene, json!({ "width": 1920, "height": 1080 }));
    let agents = Scratch::default().muster(&scene).agents;
    let levels = [0, 1, 2, 3].map(|level| agents.iter().filter(|own| own.dynamics == Some(level)).count());
    let (with, without) = (stepping(&scene), stepping(&with_crowd(&scene, json!({ "dynamics": { "lock": 0 } }))));
    println!(
        "2,000 capes: {without:.0} ms a frame at the finest level, {with:.1} ms at levels {levels:?}: {:.1} times as fast",
        without / with
    );
}

fn main() {
    // The strands have a process of their own, so that its peak is theirs.
    if std::env::args().any(|word| word == "strands") {
        return strands();
    }
    guides();
    assert!(Command::new(std::env::current_exe().unwrap()).arg("strands").status().unwrap().success());
    capes();
}
