//! Publishing geometry caches, and playing them.

use std::ops::ControlFlow;
use std::path::Path;

use glam::DVec3;
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_assets::cache::CacheFile;
use shardlight_components::authored::Resolution;
use shardlight_components::data::Bounds;
use shardlight_systems::editing::Editing;
use shardlight_systems::{Figure, Stage};
use shardlight_tests::characters::*;
use shardlight_tests::*;

fn runner(show: &str) -> Value {
    let kit = merged(cat(), json!({ "detail": 30 }));
    alone(
        json!({ "kit": kit, "animation": { "layers": { "run": {} } }, "cache": { "file": "caches/it.slcache", "show": show } }),
    )
}

fn publish(scratch: &Scratch, scene: &Value) -> [usize; 2] {
    let mut stage = Stage::read(&scratch.scene("source.json", scene), &[]).unwrap();
    stage.publish(&[], 3..=8, |_| ControlFlow::Continue(())).unwrap()[0].triangles
}

fn at(stage: &mut Stage, frame: f64) -> Vec<DVec3> {
    stage.go_to(frame).unwrap();
    points(stage, "it")
}

/// The docs state half a step of 65,535 across the frame's bounds on each axis. The rest is the rounding of `f32`.
fn assert_matches(cached: &[DVec3], live: &[DVec3]) {
    let size = Bounds::around(live.iter().map(|point| point.as_vec3())).size().length();
    let error = furthest(cached, live).max(furthest(live, cached));
    assert!(error <= f64::from(size) / 131_070.0 + 5e-7, "{error} of {size}");
}

#[test]
fn a_high_cache_matches_the_live_rig_in_any_order_and_a_low_one_is_near() {
    let scratch = Scratch::default();
    let [few, many] = publish(&scratch, &runner("high"));
    let [mut live, mut low, mut high] = ["live", "low", "high"].map(|show| scratch.open(&runner(show)));
    assert!(
        few < many / 5
            && [&low, &high, &live].map(|own| own.summary().stats.triangles) == [few, many, many].map(|own| own as u64)
    );
    for frame in [7.0, 3.0, 8.0, 4.0] {
        let (truth, rough) = (at(&mut live, frame), at(&mut low, frame));
        assert_matches(&at(&mut high, frame), &truth);
        assert!(furthest(&rough, &truth) < 1e-4 && furthest(&truth, &rough) < 0.15);
    }
    let [before, between, after] = [4.0, 4.25, 5.0].map(|frame| at(&mut high, frame));
    assert!((0..before.len()).all(|own| between[own].abs_diff_eq(before[own].lerp(after[own], 0.25), 1e-6)));
    assert_eq!((at(&mut high, -5.0), at(&mut high, 99.0)), (at(&mut high, 3.0), at(&mut high, 8.0)));
    assert!(Figure::of(high.entity("it").unwrap()).is_none(), "a cached character needs no rig");
}

#[test]
fn a_cached_textured_model_renders_as_the_live_one() {
    let Some(file) = shared_data("gltf/kaykit/Knight.glb") else { return };
    let scene = |show: &str| {
        json!({ "render": { "width": 48, "height": 48, "samples": 16, "frame": 5, "max_bounces": 1 }, "entities": {
        "it": { "mesh": { "file": file, "clip": "Running_A" }, "cache": { "file": "it.slcache", "show": show } },
        "main": { "camera": { "eye": [1, 1.5, 4], "look": [0, 1.1, 0] } },
        "sun": { "light": { "type": "sun" } },
    } })
    };
    let scratch = Scratch::default();
    publish(&scratch, &scene("live"));
    let [live, low, high] = ["live", "low", "high"].map(|show| scratch.render(&scene(show)));
    assert!(
        high.difference(&live) < 0.01 && low.difference(&live) < 0.25,
        "{} {}",
        high.difference(&live),
        low.difference(&live)
    );
}

#[test]
fn a_character_switches_and_another_scene_picks_up_a_new_publish() {
    let scratch = Scratch::default();
    publish(&scratch, &runner("live"));
    let mut stage = scratch.open(&runner("live"));
    let (live, mut scene) = (at(&mut stage, 5.0), stage.document());
    for show in [Resolution::High, Resolution::Low, Resolution::Live] {
        scene.entities["it"].cache.as_mut().unwrap().show = show;
        stage.replace(scene.clone());
        let found = at(&mut stage, 5.0);
        assert_eq!((found == live, found.len() < live.len() / 2), (show == Resolution::Live, show == Resolution::Low));
    }

    let mut shot =
        scratch.open(&alone(json!({ "cache": { "file": "caches/it.slcache", "show": "high", "delay": 10 } })));
    assert_matches(&at(&mut shot, 15.0), &live);
    let walker = merged(
        runner("live"),
        json!({ "entities": { "it": { "animation": { "layers": { "run": null, "walk": {} } } } } }),
    );
    publish(&scratch, &walker);
    assert_eq!(shot.forget_changed_files().len(), 1);
    assert_matches(&at(&mut shot, 15.0), &at(&mut scratch.open(&walker), 5.0));
}

#[test]
fn a_shot_publishes_a_referenced_character_only_by_name() {
    let scratch = Scratch::default();
    scratch.scene("asset.json", &runner("live"));
    let mut shot = scratch.open(&json!({ "entities": { "a": { "reference": { "file": "asset.json" } } } }));
    assert!(shot.publish(&[], 1..=2, |_| ControlFlow::Continue(())).is_err() && !scratch.path("caches").exists());
    shot.publish(&[("a/it".into(), None)], 1..=2, |_| ControlFlow::Continue(())).unwrap();
    assert!(scratch.path("caches/it.slcache").exists());
}

#[test]
fn a_cancelled_publish_leaves_the_older_cache_and_nothing_else() {
    let scratch = Scratch::default();
    publish(&scratch, &runner("live"));
    let before = std::fs::read(scratch.path("caches/it.slcache")).unwrap();
    let stop = |frame| if frame < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    assert_eq!(scratch.open(&runner("high")).publish(&[], 1..=9, stop), Ok(Vec::new()));
    assert!(
        before == std::fs::read(scratch.path("caches/it.slcache")).unwrap()
            && std::fs::read_dir(scratch.path("caches")).unwrap().count() == 1
    );
}

#[test]
fn a_missing_foreign_damaged_or_newer_cache_is_refused() {
    let scratch = Scratch::default();
    let cached =
        |changes: Value| scratch.limb(merged(json!({ "cache": { "file": "it.slcache", "show": "high" } }), changes));
    let mut errors = vec![scratch.refusal(&cached(json!({}))).replace("No such file or directory (os error 2)", "…")];
    publish(&scratch, &cached(json!({})));
    errors.extend(
        [json!({ "mesh": { "file": "sphere.obj" } }), json!({ "mesh": null, "rig": null, "kit": biped() })]
            .map(|own| scratch.refusal(&cached(own))),
    );
    let whole = std::fs::read(scratch.path("it.slcache")).unwrap();
    let newer = [&whole[..8], &[9], &whole[9..]].concat();
    for bytes in [&whole[..whole.len() - 1], &whole[..100], &newer, b"v 0 0 0\nv 1 0 0\n"] {
        scratch.write("it.slcache", bytes);
        errors.push(scratch.refusal(&cached(json!({}))).replace(|letter: char| letter.is_ascii_digit(), "#"));
    }
    insta::assert_snapshot!(errors.join("\n"));
}

fn fixture(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/characters-v1").join(name)
}

#[test]
fn a_version_1_cache_still_fits_its_kit_and_its_rig_still_matches_it() {
    let open = |show: &str| {
        Stage::open(&fixture("scene.json"), &[format!("entities.it.cache.show={show}").parse().unwrap()]).unwrap()
    };
    let [mut live, mut low, mut high] = ["live", "low", "high"].map(open);
    for frame in [1.0, 3.0] {
        let (live, high) = (at(&mut live, frame), at(&mut high, frame));
        assert!(
            furthest(&live, &high).max(furthest(&high, &live)) < 1e-3 && furthest(&at(&mut low, frame), &high) < 1e-4
        );
    }
}

proptest! {
    #![proptest_config(crate::property_cases(60))]

    #[test]
    fn any_changed_byte_of_a_cache_is_noticed(at in 0.0..1.0f64, flip in 1..=255u8) {
        let (scratch, mut bytes) = (Scratch::default(), std::fs::read(fixture("it.slcache")).unwrap());
        let at = (at.powi(3) * bytes.len() as f64) as usize;
        bytes[at] ^= flip;
        let read_all = |cache: CacheFile| [Resolution::Low, Resolution::High].into_iter().try_for_each(|show| (1..=3).try_for_each(|frame| cache.mesh_at(show, frame.into()).map(drop)));
        prop_assert!(CacheFile::open(&scratch.write("it.slcache", bytes)).and_then(read_all).is_err());
    }
}
