//! What each of the crowd's systems derives, as short text, beside a check of the right answer.

use serde_json::{Value, json};
use shardlight_components::authored::Level;
use shardlight_systems::crowd::{Muster, Mustered};
use shardlight_tests::crowds::*;
use shardlight_tests::*;

use super::from_the_front;
use crate::snapshots::rounded;

/// Six men who walk away from the camera, one behind the other, and two who stand out of its view.
fn patrol(changes: Value) -> Value {
    let groups = json!({
        "file": { "count": 6, "columns": 1, "spacing": [1, 4], "at": [0, -24], "goal": [0, -99], "speed": 1.2, "size": [0.9, 1.1] },
        "guards": { "count": 2, "columns": 2, "spacing": [120, 1], "at": [0, -10], "jitter": 0 },
    });
    let hat = json!({ "cone": { "primitive": "cone", "joint": "neck_head", "transform": { "scale": 0.1 } } });
    let hats = json!({ "hat": { "options": { "cone": { "props": hat }, "none": {} } } });
    let crowd = json!({ "groups": groups, "characters": { "man": { "variations": hats } }, "detail": { "distances": [8, 18] } });
    let entities = json!({
        "main": { "camera": { "type": "perspective", "size": null, "eye": [0, 1, 0] } },
        "sun": { "transform": { "rotate": [-2, 90, 0] } },
    });
    merged(from_the_front(men(merged(crowd, changes))), json!({ "entities": entities }))
}

fn table(muster: &Muster, describe: impl Fn(&Mustered) -> String) -> String {
    muster.agents.iter().map(|agent| format!("{}: {}\n", agent.id, describe(agent))).collect()
}

#[test]
fn crowds_are_cast() {
    let own = &Scratch::default().muster(&patrol(json!({}))).types[0];
    assert!(own.triangles.is_sorted_by(|a, b| a > b) && own.joints.contains(&"neck_head".into()));
    insta::assert_snapshot!(format!(
        "{}: triangles {:?}, {} joints, clips {:?}, materials {:?}",
        own.name,
        own.triangles,
        own.joints.len(),
        own.clips,
        own.materials
    ));
}

#[test]
fn agents_are_enlisted_as_entities_and_dismissed_with_their_crowd() {
    let scratch = Scratch::default();
    let [few, more] = [2, 52].map(|count| scratch.open(&patrol(json!({ "groups": { "guards": { "count": count } } }))));
    assert_eq!(more.world().iter_entities().count() - few.world().iter_entities().count(), 50);
    let [few, more] = [few, more].map(|mut stage| {
        let mut scene = stage.document();
        scene.entities["it"].crowd = None;
        stage.replace(scene);
        stage.go_to(1.0).unwrap();
        stage.world().iter_entities().count()
    });
    assert_eq!(few, more);
    insta::assert_snapshot!(table(&scratch.muster(&patrol(json!({}))), |agent| format!(
        "size {}",
        rounded([agent.size])
    )));
}

#[test]
fn agents_move_also_between_frames() {
    let mut stage = Scratch::default().open(&patrol(json!({})));
    let [before, between, after] = [24.0, 24.5, 25.0].map(|frame| muster(&mut stage, frame));
    assert_close(feet(&between)[0], feet(&before)[0].midpoint(feet(&after)[0]), 1e-6);
    let place = |agent: &Mustered| {
        agent.place.map(|(at, _, heading)| format!("at {:.1} heading {heading:.0}", at + 0.0)).unwrap()
    };
    insta::assert_snapshot!(table(&after, place));
}

#[test]
fn agents_are_varied() {
    let rules = json!({ "guards": { "agents": [100_000, 100_001], "choose": { "hat": "cone" } }, "third": { "every": 3, "hidden": true } });
    let muster = Scratch::default().muster(&patrol(json!({ "rules": rules })));
    assert_eq!(options(&muster, "hat")[6..], ["cone"; 2]);
    let describe = |agent: &Mustered| {
        format!("{:?}{}", Vec::from_iter(muster.choices(agent)), if agent.is_hidden { " hidden" } else { "" })
    };
    insta::assert_snapshot!(table(&muster, describe));
}

#[test]
fn crowds_are_sighted() {
    let muster = Scratch::default().muster(&patrol(json!({})));
    for (agent, foot) in muster.agents.iter().zip(feet(&muster)) {
        assert_eq!(agent.is_drawn, foot.x > -50.0, "only the guard on the sun's side casts a shadow into the view");
    }
    insta::assert_snapshot!(table(&muster, |agent| if agent.is_drawn { "drawn" } else { "clipped" }.into()));
}

#[test]
fn agents_are_graded() {
    let muster = Scratch::default().muster(&patrol(json!({})));
    assert_eq!([0, 3, 5].map(|id| muster.agents[id].level), [Level::Low, Level::Medium, Level::High]);
    insta::assert_snapshot!(table(&muster, |agent| format!("{:?} {:.1}", agent.level, agent.coarseness)));
}

#[test]
fn crowds_are_rationed() {
    let scene = merged(
        patrol(json!({ "detail": { "lock": "high", "sharing": 0 } })),
        json!({ "render": { "crowd_memory": 1 } }),
    );
    let scene = merged(scene, json!({ "entities": { "man": { "kit": { "detail": 24 } } } }));
    let (_, tiles) = Picture::in_tiles(&mut Scratch::default().open(&scene));
    assert!(tiles.len() > 1 && tiles[tiles.len() - 1].depths.end == f32::INFINITY);
    let describe = |own: &shardlight_render::Region| format!("pixels {:?} depths {:.0?}\n", own.pixels, own.depths);
    insta::assert_snapshot!(String::from_iter(tiles.iter().map(describe)));
}

#[test]
fn herds_are_made() {
    let scratch = Scratch::default();
    let stage = scratch.open(&patrol(json!({ "detail": { "fade": 0 } })));
    let (muster, summary) = (scratch.muster(&patrol(json!({}))), stage.summary());
    let hats = muster.agents.iter().zip(options(&muster, "hat")).filter(|(agent, hat)| agent.is_drawn && hat == "cone");
    assert_eq!(summary.stats.instances as usize, 7 + hats.count());
    let bounds = summary.worlds[0].1;
    insta::assert_snapshot!(format!(
        "{} triangles in {} instances, from {:.1} to {:.1}",
        summary.stats.triangles, summary.stats.instances, bounds.min, bounds.max
    ));
}
