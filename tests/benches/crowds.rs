//! Crowds of the glTF knight: how time and memory grow with their count, and how much a change of level shows.

use std::ops::ControlFlow;
use std::process::Command;

use serde_json::{Value, json};
use shardlight_render::Film;
use shardlight_systems::Stage;
use shardlight_tests::crowds::{knights, with_crowd};
use shardlight_tests::{Picture, Scratch, merged, peak_mebibytes, seconds};

const SAMPLES: u32 = 4;

fn measure(count: u32) {
    let (scratch, Some(scene)) = (Scratch::default(), knights(count)) else { return };
    let simulating = seconds(|| drop(scratch.simulate(&scene, "knights.crowd")));
    let scene = scratch.scene("scene.json", &with_crowd(&scene, json!({ "motion": "knights.crowd" })));
    let mut stage = Stage::read(&scene, &[]).unwrap();
    let mut frames = Vec::from_iter((0..8).map(|step| seconds(|| stage.go_to((1 + 3 * step).into()).unwrap())));
    frames[1..].sort_by(f64::total_cmp);
    let (mut film, stats) = (Film::new(1280, 720), stage.summary().stats);
    let mut render = |tracer: shardlight_render::Tracer| {
        tracer.render(&mut film, SAMPLES, &|_| ControlFlow::Continue(()));
        ControlFlow::Continue(())
    };
    let tracing = seconds(|| _ = stage.for_each_tile(&mut render).unwrap());
    let (first, later, peak) = (frames[0], frames[4], peak_mebibytes().unwrap_or(0));
    println!(
        "| {count} | {simulating:.2} | {first:.2} | {later:.3} | {tracing:.2} | {} | {peak} |",
        stats.bvh_bytes >> 20
    );
}

/// A still knight goes from one level to the next, as the camera that detail is measured from backs away over 48 frames.
/// The picture stays at the size at which that happens, so all that changes in it is the level. Poses are not
/// shared, since that would go by the far smaller picture of the other camera.
fn transition(knights: &Value, pixels: f64, limits: [f64; 2]) {
    let scratch = Scratch::default();
    let eye = json!({ "keys": [{ "frame": 1, "value": [0, 1, 16] }, { "frame": 48, "value": [0, 1, 24] }] });
    let cameras = json!({
        "main": { "camera": { "eye": [8, 3, 18], "look": [0, 0.9, 0], "fov": 6.5 } },
        "gauge": { "camera": { "eye": eye } },
    });
    let size = (1.2 * pixels) as u32;
    let changes =
        json!({ "entities": cameras, "render": { "width": size, "height": size, "samples": 64, "fps": 1e6 } });
    let still = with_crowd(
        &with_crowd(knights, json!({ "groups": null })),
        json!({ "scatter": { "count": 1, "area": [0, 0], "spread": 0 } }),
    );
    let largest = |fade: f64| {
        let detail = json!({ "detail": { "camera": "gauge", "distances": limits, "fade": fade, "sharing": 0 } });
        let mut stage = scratch.open(&merged(with_crowd(&still, detail), changes.clone()));
        let picture = |frame: u32| {
            stage.go_to(frame.into()).unwrap();
            Picture::of(&stage)
        };
        Vec::from_iter((1..=48).map(picture)).windows(2).map(|own| own[0].difference(&own[1])).fold(0.0, f32::max)
    };
    let (hard, soft) = (largest(0.0), largest(0.15));
    println!("| {pixels} | {:.2}% | {:.2}% | {:.1} |", 100.0 * hard, 100.0 * soft, hard / soft);
}

fn main() {
    // Each count has a process of its own, so that its peak is its own.
    if let Some(count) = std::env::args().skip(1).find_map(|word| word.parse().ok()) {
        return measure(count);
    }
    println!(
        "| agents | simulating, s | first frame, s | a later frame, s | {SAMPLES} samples, s | hierarchies, MiB | peak, MiB |"
    );
    for count in ["1000", "10000", "100000"].into_iter().filter(|_| std::env::args().all(|word| word != "transitions"))
    {
        assert!(Command::new(std::env::current_exe().unwrap()).arg(count).status().unwrap().success());
    }
    println!("| pixels | hard switch | dissolve | ratio |");
    if let Some(knights) = knights(1) {
        transition(&knights, 160.0, [20.0, 99.0]);
        transition(&knights, 50.0, [1.0, 20.0]);
    }
}
