//! Who gets which option: against the binomial law, and against plain counts.

use glam::Vec3Swizzles;
use serde_json::{Value, json};
use shardlight_components::authored::Level;
use shardlight_tests::crowds::*;
use shardlight_tests::*;

const COUNT: u32 = 20_000;

fn hats(count: u32, weights: &[(&str, f64)]) -> Value {
    let options =
        serde_json::Map::from_iter(weights.iter().map(|(name, own)| (name.to_string(), json!({ "weight": own }))));
    cubes(count, json!({ "characters": { "cube": { "variations": { "hat": { "options": options } } } } }))
}

/// Asserts that `found` of `count` is within four standard deviations of `share`.
#[track_caller]
fn assert_share(found: usize, count: usize, share: f64) {
    let (mean, deviation) = (count as f64 * share, (count as f64 * share * (1.0 - share)).sqrt());
    assert!((found as f64 - mean).abs() <= 4.0 * deviation, "{found} of {count}, where {mean} were expected");
}

fn count(all: &[String], option: &str) -> usize {
    all.iter().filter(|own| *own == option).count()
}

#[test]
fn shares_are_within_sampling_error_of_their_weights_and_independent() {
    let weights = [("cap", 6.0), ("hood", 3.0), ("crown", 0.1), ("none", 0.9), ("halo", 0.0)];
    let belts = json!({ "variations": { "belt": { "options": { "cap": {}, "hood": {} } } } });
    for seed in 0..3 {
        let changes = json!({ "seed": seed, "characters": { "cube": belts } });
        let muster = Scratch::default().muster(&with_crowd(&hats(COUNT, &weights), changes));
        let (hats, belts) = (options(&muster, "hat"), options(&muster, "belt"));
        for ((name, weight), counted) in weights.into_iter().zip(&muster.types[0].variations[0].1) {
            assert_share(count(&hats, name), hats.len(), weight / 10.0);
            assert_eq!(*counted, (name.to_owned(), count(&hats, name)));
        }
        assert_share(hats.iter().zip(&belts).filter(|own| own.0 == "cap" && own.1 == "cap").count(), hats.len(), 0.3);
        assert_share(hats.windows(2).step_by(2).filter(|own| *own == ["cap", "hood"]).count(), hats.len() / 2, 0.18);
    }
}

#[test]
fn types_have_the_shares_of_their_weights() {
    let others =
        json!({ "ball": { "file": "sphere.obj", "weight": 3 }, "card": { "file": "square.obj", "weight": 0 } });
    let muster = Scratch::default().muster(&cubes(COUNT, json!({ "characters": others })));
    for (kind, share) in muster.types.iter().zip([0.25, 0.75, 0.0]) {
        assert_share(kind.agents, COUNT as usize, share);
    }
}

#[test]
fn a_changed_weight_moves_only_as_many_agents_as_it_must() {
    let scratch = Scratch::default();
    let hats = |weights: &[(&str, f64)]| options(&scratch.muster(&hats(COUNT, weights)), "hat");
    let before = hats(&[("cap", 1.0), ("hood", 1.0), ("none", 2.0)]);
    let changes = [
        ("hood", hats(&[("cap", 1.0), ("hood", 2.0), ("none", 2.0)]), 0.4 - 0.25),
        ("cap", hats(&[("cap", 0.2), ("hood", 1.0), ("none", 2.0)]), 0.25 - 0.0625),
        ("crown", hats(&[("crown", 1.0), ("cap", 1.0), ("hood", 1.0), ("none", 2.0)]), 0.2),
    ];
    for (changed, after, share) in changes {
        let moved = before.iter().zip(&after).filter(|(old, new)| old != new).count();
        assert_eq!(moved, count(&before, changed).abs_diff(count(&after, changed)));
        assert_share(moved, before.len(), share);
    }
    assert!(before == hats(&[("none", 6.0), ("hood", 3.0), ("cap", 3.0)]), "order and scale do not matter");
}

#[test]
fn options_hold_across_frames_and_when_agents_are_added() {
    let scratch = Scratch::default();
    let marching = |count: u32, apart: f64| {
        let march = |z: f64| json!({ "count": count, "columns": 10, "at": [0, z], "goal": [0, 500], "speed": 9 });
        let groups = json!({ "scatter": null, "groups": { "first": march(0.0), "second": march(-200.0) } });
        let scene = with_crowd(&hats(0, &[("cap", 1.0), ("hood", 1.0), ("none", 1.0)]), groups);
        scratch.open(&with_crowd(
            &scene,
            json!({ "characters": { "cube": { "variations": { "hat": { "apart": apart } } } } }),
        ))
    };
    for apart in [0.0, 5.0] {
        let (mut few, mut more) = (marching(100, apart), marching(130, apart));
        let (before, after) = (muster(&mut few, 1.0), muster(&mut more, 30.0));
        assert_eq!(options(&before, "hat"), options(&muster(&mut few, 40.0), "hat"));
        assert!(before.agents.iter().all(|own| before.choices(own).eq(after.choices(after.agent(own.id).unwrap()))));
    }
}

#[test]
fn rules_take_half_of_a_type_every_fifth_and_one_agent_and_the_later_wins() {
    let rules = json!({
        "half": { "type": "cube", "share": 0.5, "choose": { "hat": "hood" } },
        "fifth": { "every": 5, "remainder": 2, "hidden": true },
        "one": { "agents": [7], "hidden": false, "lock": "medium", "choose": { "hat": "crown" } },
    });
    let hats = hats(4000, &[("cap", 1.0), ("hood", 0.0), ("crown", 0.0)]);
    let twin = &hats["entities"]["it"]["crowd"]["characters"]["cube"];
    let (scratch, scene) = (
        Scratch::default(),
        with_crowd(&hats, json!({ "rules": rules, "characters": { "twin": twin }, "detail": { "lock": "low" } })),
    );
    let muster = scratch.muster(&scene);
    let hats = options(&muster, "hat");
    assert_share(count(&hats, "hood"), muster.types[0].agents, 0.5);
    for (agent, hat) in muster.agents.iter().zip(&hats) {
        let is_the_one = agent.id == 7;
        assert_eq!(agent.is_hidden, agent.id % 5 == 2 && !is_the_one);
        assert_eq!((hat == "crown", agent.level == Level::Medium), (is_the_one, is_the_one));
        assert!(!(agent.kind == 1 && hat == "hood" || agent.is_hidden && agent.is_drawn));
    }
    let more = options(&scratch.muster(&with_crowd(&scene, json!({ "rules": { "half": { "share": 0.7 } } }))), "hat");
    assert!(hats.iter().zip(&more).all(|(old, new)| old != "hood" || new == "hood"));
}

#[test]
fn neighbours_do_not_match_where_there_are_enough_options() {
    let scratch = Scratch::default();
    let matches = |apart: f64| {
        let group = json!({ "count": 400, "columns": 20, "spacing": [3, 3], "jitter": 0 });
        let hat = json!({ "cube": { "variations": { "hat": { "apart": apart } } } });
        let changes = json!({ "scatter": null, "groups": { "all": group }, "characters": hat });
        let muster = scratch.muster(&with_crowd(&hats(0, &[("a", 1.0), ("b", 1.0), ("c", 1.0)]), changes));
        let (feet, hats) = (feet(&muster), options(&muster, "hat"));
        assert!(["a", "b", "c"].iter().all(|hat| count(&hats, hat) > 100));
        let pairs = (0..400).flat_map(|one| (0..one).map(move |other| (one, other)));
        pairs.filter(|&(a, b)| hats[a] == hats[b] && feet[a].xz().distance(feet[b].xz()) < 3.5).count()
    };
    assert_share(matches(0.0), 2 * 19 * 20, 1.0 / 3.0);
    assert_eq!(matches(3.5), 0);
}

#[test]
fn rules_move_turn_and_retime_agents_without_a_new_simulation() {
    let scratch = Scratch::default();
    let group = json!({ "count": 3, "columns": 3, "goal": [0, 500], "speed": 12 });
    let slope = json!({ "mesh": { "primitive": "plane" }, "transform": { "scale": 400, "rotate": [0, 0, 45] } });
    let scene = cubes(0, json!({ "scatter": null, "groups": { "all": group }, "terrain": "slope" }));
    let scene = merged(scene, json!({ "entities": { "slope": slope } }));
    scratch.simulate(&scene, "a.crowd");
    let scene = with_crowd(&scene, json!({ "motion": "a.crowd", "groups": null }));
    let rules = json!({ "moved": { "agents": [0], "translate": [2, 0, 1], "turn": 90 }, "late": { "agents": [1], "delay": 6 } });
    let (mut plain, mut ruled) = (scratch.open(&scene), scratch.open(&with_crowd(&scene, json!({ "rules": rules }))));
    let [earlier, now, found] = [muster(&mut plain, 14.0), muster(&mut plain, 20.0), muster(&mut ruled, 20.0)];
    assert_close(feet(&found)[0] - feet(&now)[0], [2.0, 2.0, 1.0], 1e-3);
    assert!((found.agents[0].place.unwrap().2 - now.agents[0].place.unwrap().2 - 90.0).abs() < 0.01);
    assert_eq!(feet(&found)[1..], [feet(&earlier)[1], feet(&now)[2]]);
}
