//! The cloth and the fur of crowds.

use glam::Vec3;
use serde_json::{Value, json};
use shardlight_systems::Stage;
use shardlight_systems::crowd::Muster;
use shardlight_tests::crowds::{men, muster, posts, with_crowd};
use shardlight_tests::dynamics::*;
use shardlight_tests::lighting::with_entities;
use shardlight_tests::sets::lit;
use shardlight_tests::*;

use super::{assert_near, moving};

fn cape(stage: &mut Stage, frame: i32) -> Vec<Vec3> {
    stage.go_to(frame.into()).unwrap();
    Muster::cloths(stage.entity("it").unwrap()).unwrap().remove(0).1
}

/// One man who runs at the origin, with a camera that goes from one distance to another over 80 frames.
fn runner(from: f64, to: f64, changes: Value) -> Value {
    let scene = windy(
        caped(merged(json!({ "groups": { "all": { "count": 1, "goal": [99, 0], "speed": 3 } } }), changes)),
        [-1.0, 0.0, 1.0],
        0.5,
    );
    let camera = json!({ "eye": moving([1, 80], [0.0, 1.0, from], [10.0, 1.0, to]), "look": moving([1, 80], [0.0, 1.0, 0.0], [10.0, 1.0, 0.0]) });
    merged(
        scene,
        json!({ "render": { "width": 640, "height": 360, "frames": [1, 80] }, "entities": { "main": { "camera": camera } } }),
    )
}

#[test]
fn a_switch_of_resolution_moves_a_cape_no_more_than_an_ordinary_frame() {
    for (from, to) in [(2.0, 70.0), (70.0, 2.0)] {
        let mut stage = Scratch::default().open(&runner(from, to, json!({ "dynamics": { "pixels": [90, 50, 32] } })));
        let frames = Vec::from_iter(
            (1..=80)
                .map(|frame| (cape(&mut stage, frame), muster(&mut stage, frame.into()).agents[0].dynamics.unwrap())),
        );
        let (mut ordinary, mut switches) = (Vec::new(), Vec::new());
        for pair in frames.windows(2) {
            let motion = mean(pair[0].0.iter().zip(&pair[1].0).map(|(before, now)| before.distance(*now).into()));
            (if pair[0].1 == pair[1].1 { &mut ordinary } else { &mut switches }).push(motion);
        }
        ordinary.sort_by(f64::total_cmp);
        let usual = ordinary[ordinary.len() * 9 / 10];
        assert!(switches.len() == 3 && switches.iter().all(|own| *own <= usual), "{switches:?} against {usual}");
    }
}

#[test]
fn an_agent_gets_its_finer_level_a_run_up_before_it_comes_into_view() {
    let cut = json!({ "keys": [{ "frame": 29, "value": [0, 1, 9] }, { "frame": 30, "value": [0, 1, 0] }] });
    let scene = caped(json!({ "groups": posts([[0.0, 0.0]]), "dynamics": { "run_up": 8 } }));
    let scene = merged(
        scene,
        json!({ "render": { "frames": [1, 40] }, "entities": { "main": { "camera": { "eye": [0, 1, 3], "look": cut } } } }),
    );
    let mut stage = Scratch::default().open(&scene);
    assert_eq!(
        [1.0, 21.0, 22.0, 30.0].map(|frame| muster(&mut stage, frame).agents[0].dynamics),
        [3, 3, 0, 0].map(Some)
    );
}

#[test]
fn cloth_is_the_same_at_any_thread_count_and_in_any_order_of_frames() {
    let scene = runner(4.0, 30.0, json!({ "groups": { "all": { "count": 40 } } }));
    let on = |threads, frames: &[i32]| {
        let last = || {
            let mut stage = Scratch::default().open(&scene);
            frames.iter().map(|frame| cape(&mut stage, *frame)).collect::<Vec<_>>().pop()
        };
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(last)
    };
    assert_eq!(on(1, &[12]), on(3, &[20, 3, 12]));
}

#[test]
fn a_cape_is_drawn_behind_its_agent_with_its_look() {
    let scene = caped(json!({ "groups": posts([[0.0, 0.0]]), "look": { "materials": { "cloth": "red" } } }));
    let camera = json!({ "main": { "camera": { "eye": [0, 0, -10] } } });
    let scene = merged(merged(scene, lit(camera)), json!({ "materials": { "red": glow([1.0, 0.0, 0.0]) } }));
    assert_eq!(Scratch::default().render(&scene).seen(0.0, 0.9), Vec3::X);
}

#[test]
fn fur_grows_at_the_high_level_only_and_keeps_its_coverage_within_a_budget() {
    let scratch = Scratch::default();
    let fur = json!({ "coat": { "count": 4000, "length": 0.5, "width": 0.0008, "material": "glowing" } });
    let crowd = json!({ "groups": posts([[-2.0, 0.0], [2.0, 0.0]]), "characters": { "man": { "fur": fur } }, "detail": { "lock": "high" } });
    let glowing = json!({ "type": "hair", "base_color": 0, "hair": { "ambient": 1, "specular": 0 } });
    let scene = merged(
        merged(men(crowd), lit(json!({}))),
        json!({ "materials": { "glowing": glowing }, "render": { "samples": 32, "max_bounces": 0 } }),
    );
    let grown = |detail: Value| {
        let stage =
            scratch.open(&with_entities(&with_crowd(&scene, json!({ "detail": detail })), json!({ "sun": null })));
        (stage.summary().stats.curves, f64::from(Picture::of(&stage).mean().x))
    };
    let (full, cheap) = (grown(json!({})), grown(json!({ "strands": [20000, 2000] })));
    assert!(full.0 >= 4000 && 4 * cheap.0 == full.0 && cheap.0 <= 2000, "{full:?}, {cheap:?}");
    assert_near(cheap.1, full.1, 0.06);
    assert_eq!(grown(json!({ "lock": "medium" })), (0, 0.0));
}
