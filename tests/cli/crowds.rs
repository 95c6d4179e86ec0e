//! `shardlight crowd`, and the demo of crowds.

use serde_json::{Value, json};
use shardlight_tests::crowds::*;
use shardlight_tests::*;

use crate::{info, run, succeed};

/// Three cubes in a rank that go along Z at one unit a frame. The second has a hat.
fn with_march() -> Scratch {
    let scratch = Scratch::default();
    let rank = json!({ "count": 3, "columns": 3, "spacing": [4, 4], "jitter": 0, "goal": [0, 999], "speed": 24, "variety": 0 });
    let hats =
        json!({ "cube": { "variations": { "hat": { "options": { "none": {}, "=a,\"b\"": { "weight": 0 } } } } } });
    let rules = json!({ "one": { "agents": [1], "choose": { "hat": "=a,\"b\"" } } });
    let crowd = json!({ "scatter": null, "motion": "motion/march.crowd", "groups": { "rank": rank }, "characters": hats, "rules": rules });
    let entities = json!({ "main": { "camera": { "eye": [0, 0, 30] } }, "sky": { "light": { "type": "dome" } } });
    let render = json!({ "frames": [1, 4], "width": 32, "height": 16, "samples": 2 });
    scratch.scene("shot.json", &merged(cubes(0, crowd), json!({ "render": render, "entities": entities })));
    scratch
}

fn json_of(scratch: &Scratch, line: &str) -> Value {
    serde_json::from_str(&succeed(scratch, &format!("{line} --json")).out).unwrap()
}

#[test]
fn a_crowd_is_simulated_described_queried_and_rendered() {
    let scratch = with_march();
    assert!(run(&scratch, "render shot.json -o a.png").err.contains("shardlight crowd simulate"));
    assert!(succeed(&scratch, "crowd simulate shot.json").out.contains("march.crowd: 3 agents, frames 1 to 4"));
    let census = json_of(&scratch, "crowd info motion/march.crowd");
    assert_eq!(
        (&census["agents"], &census["frames"], &census["types"][0]["name"]),
        (&json!(3), &json!(4), &json!("cube"))
    );
    assert_eq!(
        [info(&scratch, "motion/march.crowd"), info(&scratch, "shot.json")].map(|own| own["agents"].clone()),
        [3, 3]
    );

    let rows = json_of(&scratch, "crowd query motion/march.crowd --agent 2");
    let places = Vec::from_iter(
        rows.as_array().unwrap().iter().map(|row| ["frame", "x", "z"].map(|key| row[key].as_f64().unwrap())),
    );
    assert_eq!(places, [1.0, 2.0, 3.0, 4.0].map(|frame| [frame, 4.0, frame - 1.0]));
    let lines = [
        "info motion/march.crowd --csv",
        "query motion/march.crowd --frames 3 --type cube",
        "query motion/march.crowd --frames 2 --agent 0 --joints --csv",
        "query shot.json --frames 2 --csv",
    ];
    insta::assert_snapshot!(lines.map(|line| succeed(&scratch, &format!("crowd {line}")).out).join("\n"));
    succeed(&scratch, "render shot.json -o a.#.exr --frames 1,4");
    let [far, near] = [1, 4].map(|frame| Picture::read(&scratch.path(&format!("a.{frame}.exr"))).mean().x);
    assert!(near < far && far < 1.0, "they come nearer, and hide more of the sky: {far} and {near}");
}

#[test]
fn captures_and_a_hero_are_imported_into_a_crowd() {
    let scratch = with_march();
    for name in ["takes/dancer.40.bvh", "takes/dancer.41.bvh"] {
        scratch.write(name, include_str!("../fixtures/characters-v1/sway.bvh"));
    }
    let hero = json!({ "kit": characters::biped(), "animation": { "layers": { "walk": {} } } });
    scratch.scene("hero.json", &json!({ "entities": { "hero": hero }, "render": { "frames": [1, 4] } }));
    succeed(&scratch, "crowd simulate shot.json -o all.crowd -q");
    succeed(&scratch, "crowd import all.crowd takes hero.json -o all.crowd --frames 1-4");
    let rows = json_of(&scratch, "crowd query all.crowd");
    let who = Vec::from_iter(
        rows.as_array().unwrap().iter().map(|row| format!("{} {}", row["type"].as_str().unwrap(), row["id"])),
    );
    assert_eq!(who, ["cube 0", "cube 1", "cube 2", "dancer 40", "dancer 41", "hero 42"]);

    let whole = std::fs::read(scratch.path("all.crowd")).unwrap();
    scratch.write("short.crowd", &whole[..whole.len() - 1]);
    for (line, status, words) in [
        ("crowd info short.crowd", 1, "short.crowd: this crowd motion file is damaged or cut short"),
        ("crowd query all.crowd --type cueb", 1, "did you mean `cube`"),
        ("crowd query all.crowd --agent 3", 1, "there is no agent 3"),
        ("crowd query all.crowd --frames 9", 1, "frames 1 to 4"),
        ("crowd import all.crowd takes -o all.crowd", 1, "all.crowd"),
        ("crowd import takes -o a.png", 2, ".crowd"),
        ("crowd simulate hero.json", 1, "there is no crowd"),
        ("crowd simulate shot.json --frames 1,3", 2, "unbroken"),
    ] {
        let run = run(&scratch, line);
        assert!(run.status == status && run.err.contains(words), "{line}: {}", run.err);
    }
    assert!(std::fs::read(scratch.path("all.crowd")).unwrap() == whole);
}

#[test]
fn a_render_in_tiles_has_the_pixels_of_a_plain_one() {
    let scratch = Scratch::default();
    let crowd = json!({ "scatter": { "count": 80, "area": [12, 12] }, "detail": { "lock": "high", "sharing": 0 } });
    let entities = json!({ "main": { "camera": { "eye": [0, 3, 14] } }, "sun": { "light": { "type": "sun", "intensity": 3 }, "transform": { "rotate": [-50, 30, 0] } } });
    scratch.scene("shot.json", &merged(men(crowd), json!({ "entities": entities, "render": { "max_bounces": 1 } })));
    assert!(!succeed(&scratch, "render shot.json -o plain.exr --size 96x48 --samples 4").out.contains("tiles"));
    let tiled =
        succeed(&scratch, "render shot.json -o tiled.exr --size 96x48 --samples 4 --set render.crowd_memory=12");
    let [plain, pieced] = ["plain.exr", "tiled.exr"].map(|name| Picture::read(&scratch.path(name)));
    assert!(tiled.out.contains("tiles") && pieced.difference(&plain) < 1e-4, "{}", tiled.out);
}

#[test]
fn the_battle_demo_has_ten_thousand_agents_and_five_hundred_torches() {
    let scratch = Scratch::default();
    let brief = "--set render.frames=1,2 --set render.frame=2";
    assert_eq!(succeed(&scratch, &format!("demo battle --size 64x36 --samples 2 --camera night {brief}")).err, "");
    let picture = Picture::read(&scratch.path("battle/battle.png"));
    assert!(
        picture.pixels.iter().filter(|pixel| pixel.x > 2.0 * pixel.z + 0.1).count() > 50,
        "torches light the ground"
    );
    let rows = json_of(&scratch, &format!("crowd query battle/scene.json --entity night_armies {brief}"));
    let rows = rows.as_array().unwrap();
    let types = std::collections::HashSet::<_>::from_iter(rows.iter().map(|row| &row["type"]));
    assert_eq!((rows.len(), types.len(), rows.iter().filter(|row| row["weapon"] == "torch").count()), (10_000, 7, 500));
}
