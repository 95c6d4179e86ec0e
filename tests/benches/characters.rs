//! Thirty characters, live against cached: the time for a frame's geometry, and for its hierarchies too.

use std::ops::ControlFlow;
use std::time::Instant;

use serde_json::{Value, json};
use shardlight_assets::demo::Creature;
use shardlight_systems::{Parts, Stage};
use shardlight_tests::{Scratch, merged, shared_data};

const CHARACTERS: usize = 30;
const FRAMES: i32 = 12;

/// They go through `kinds`, which have a cache each, out of step with each other.
fn scene(kinds: &[Value], count: usize, show: &str, hidden: bool) -> Value {
    let character = |index: usize| {
        let (kind, delay) = (index % kinds.len(), (index / kinds.len()) as f64 * -0.25);
        let cache = json!({ "file": format!("{kind}.slcache"), "show": show, "delay": delay.floor() });
        let own = json!({ "transform": { "translate": [3 * index, 0, 0] }, "hidden": hidden, "cache": cache });
        let mut own = merged(kinds[kind].clone(), own);
        own["animation"]["layers"]
            .as_object_mut()
            .into_iter()
            .flatten()
            .for_each(|(_, layer)| layer["delay"] = delay.into());
        (index.to_string(), own)
    };
    json!({ "entities": serde_json::Map::from_iter((0..count).map(character)) })
}

/// The seconds to the first frame, the median of those for each later one, and the vertices.
fn measure(scratch: &Scratch, scene: &Value) -> (f64, f64, usize) {
    let mut stage = Stage::read(&scratch.scene("scene.json", scene), &[]).unwrap();
    let time = |frame: i32| {
        let start = Instant::now();
        stage.go_to(frame.into()).unwrap();
        start.elapsed().as_secs_f64()
    };
    let mut times: Vec<_> = (1..=FRAMES).map(time).collect();
    times[1..].sort_by(f64::total_cmp);
    let parts = stage.world().iter_entities().filter_map(|entity| entity.get::<Parts>()).flat_map(|parts| &parts.0);
    (times[0], times[times.len() / 2], parts.map(|part| part.mesh.positions.len()).sum())
}

fn main() {
    let of_kits = Creature::ALL.iter().map(|own| serde_json::to_value(own.entity("walk")).unwrap());
    let knight = shared_data("gltf/kaykit/Knight.glb")
        .map(|file| json!({ "mesh": { "file": file }, "animation": { "layers": { "Walking_A": {} } } }));
    println!(
        "| characters | shown | vertices | first frame, s | geometry, ms | million vertices a second | with hierarchies, ms |"
    );
    for (name, kinds) in knight.map(|own| ("knights", vec![own])).into_iter().chain([("creatures", of_kits.collect())])
    {
        let scratch = Scratch::default();
        let mut source =
            Stage::read(&scratch.scene("scene.json", &scene(&kinds, kinds.len(), "live", false)), &[]).unwrap();
        source.publish(&[], 1..=FRAMES + 8, |_| ControlFlow::Continue(())).unwrap();
        drop(source);
        for show in ["live", "high", "low"] {
            // What is hidden is deformed all the same, but gets no hierarchy.
            let [(first, geometry, vertices), (_, whole, _)] =
                [true, false].map(|hidden| measure(&scratch, &scene(&kinds, CHARACTERS, show, hidden)));
            let rate = vertices as f64 / geometry / 1e6;
            println!(
                "| {name} | {show} | {vertices} | {first:.2} | {:.1} | {rate:.0} | {:.1} |",
                1e3 * geometry,
                1e3 * whole
            );
        }
    }
}
