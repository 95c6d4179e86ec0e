//! Saving, the schema, keys and overrides.

use std::path::{Path, PathBuf};

use glam::{DAffine3, DVec3};
use proptest::prelude::*;
use serde_json::{Value, json};
use shardlight_assets::scene::{Override, SceneFile, schema};
use shardlight_components::authored::{Ease, Keyed, Matrix};
use shardlight_systems::Stage;
use shardlight_tests::*;

fn in_checkout(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name)
}

fn fixture() -> PathBuf {
    in_checkout("tests/fixtures/v1/scene.json")
}

fn json_of(file: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap()
}

#[test]
fn a_save_loses_nothing_and_is_stable() {
    let mut stage = Stage::open(&fixture(), &[]).unwrap();
    stage.go_to(9.0).unwrap();
    let text = stage.document().to_text().unwrap();
    let (saved, original) = (serde_json::from_str::<Value>(&text).unwrap(), json_of(&fixture()));
    assert_eq!(saved, original);
    let names = |scene: &Value| scene["entities"].as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!(names(&saved), names(&original));
    assert_eq!(SceneFile::parse(&text, &fixture()).unwrap().to_text().unwrap(), text);
}

#[test]
fn a_version_1_scene_keeps_its_picture_also_when_saved_elsewhere() {
    let (scratch, stage) = (Scratch::default(), Stage::open(&fixture(), &[]).unwrap());
    let picture = Picture::of(&stage);
    assert_close(picture.mean(), [0.0802, 0.2274, 0.1219], 0.02);
    stage.save(&scratch.path("deep/down/copy.json")).unwrap();
    assert!(Picture::of(&Stage::open(&scratch.path("deep/down/copy.json"), &[]).unwrap()) == picture);
}

#[test]
fn a_stand_in_camera_is_not_saved() {
    let stage = Scratch::default().open(&json!({ "entities": { "box": { "mesh": { "file": "cube.obj" } } } }));
    assert_eq!(stage.summary().cameras, ["camera1"]);
    assert_eq!(stage.document().entities.keys().collect::<Vec<_>>(), ["box"]);
}

#[test]
fn the_published_schema_is_current() {
    let published = std::fs::read_to_string(in_checkout("docs/scene.schema.json")).unwrap();
    assert!(published.replace("\r\n", "\n") == schema(), "run: cargo run -- schema > docs/scene.schema.json");
}

#[test]
fn the_inspector_can_reach_every_key_of_the_schema() {
    use shardlight_components::authored::slot::Slot;
    use shardlight_components::authored::{EntityData, Field, Material, RenderSettings};
    fn open_all(slot: Slot, keys: &mut Vec<&'static str>) {
        match slot {
            Slot::Opaque => panic!("{:?} has no widget", keys.last()),
            Slot::Input(_, map) => open_all(map.get_or_insert_default().slot(), keys),
            Slot::Optional(optional) => {
                optional.set_present(true);
                open_all(optional.get().unwrap_or(Slot::Opaque), keys);
            }
            Slot::List(list) => {
                list.add();
                open_all(list.item(0), keys);
            }
            Slot::Named(named) => {
                named.add("entry".into());
                named.entries().into_iter().for_each(|(_, slot)| open_all(slot, keys));
            }
            Slot::Record(record) => record.members().into_iter().for_each(|(about, slot)| {
                keys.push(about.key);
                open_all(slot, keys);
            }),
            _ => {}
        }
    }
    // The timeline and the inputs' own buttons stand for these.
    let mut reached = vec!["keys", "frame", "value", "ease"];
    for slot in [EntityData::default().slot(), Material::default().slot(), RenderSettings::default().slot()] {
        open_all(slot, &mut reached);
    }
    let schema: Value = serde_json::from_str(&schema()).unwrap();
    let properties = schema["$defs"].as_object().unwrap().values().filter_map(|own| own["properties"].as_object());
    let missing: Vec<_> =
        properties.flat_map(|own| own.keys()).filter(|key| !reached.contains(&key.as_str())).collect();
    assert_eq!(missing, [""; 0]);
}

#[test]
fn every_key_of_the_schema_is_in_the_docs() {
    let pages = [
        "scene",
        "materials",
        "lights",
        "layers",
        "rendering",
        "facades",
        "shards",
        "characters",
        "kits",
        "crowds",
        "crowd-motion",
        "sets",
        "island",
        "fur",
        "dynamics",
    ]
    .map(|page| std::fs::read_to_string(in_checkout(&format!("docs/{page}.md"))).unwrap())
    .concat();
    let schema: Value = serde_json::from_str(&schema()).unwrap();
    let types = schema["$defs"].as_object().unwrap().values().chain([&schema]);
    let keys: Vec<_> =
        types.filter_map(|own| own["properties"].as_object()).flat_map(|properties| properties.keys()).collect();
    assert!(keys.len() > 100);
    assert_eq!(keys.into_iter().filter(|key| !pages.contains(&format!("`{key}`"))).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn keys_hold_at_the_ends_and_follow_their_ease() {
    let at = |ease, frame| Keyed::<f64>::through(ease, [(10.0, 2.0), (20.0, 6.0)]).at(frame);
    assert_eq!([-5.0, 10.0, 12.5, 20.0, 99.0].map(|frame| at(Ease::Linear, frame)), [2.0, 2.0, 3.0, 6.0, 6.0]);
    assert_eq!([19.9, 20.0].map(|frame| at(Ease::Step, frame)), [2.0, 6.0]);
    assert_eq!([12.5, 15.0].map(|frame| at(Ease::Smooth, frame)), [2.625, 4.0]);
}

#[test]
fn matrix_keys_turn_without_shrinking() {
    let [from, to, halfway] = [0.0, 2.0, 1.0].map(|amount| {
        DAffine3::from_translation(DVec3::X * amount)
            * DAffine3::from_rotation_y(amount)
            * DAffine3::from_scale(DVec3::splat(1.0 + amount))
    });
    assert!(
        Keyed::<Matrix>::through(Ease::Linear, [(0.0, from), (2.0, to)]).at(1.0).affine().abs_diff_eq(halfway, 1e-9)
    );
}

#[test]
fn overrides_reach_names_with_dots_lists_defaults_and_referenced_scenes() {
    let changes = [
        "entities.z.floor.transform.translate.1=-2",
        "entities.key.light.color=1,0,0",
        "entities.sun.transform.scale=2",
        "entities.sun.transform.rotate.1=.5",
        "materials.leaf.base_color.0=1",
        "entities.sky=null",
        "entities.key.light.angle=null",
        "materials.clay.base_color=ramp.hdr",
        "entities.asset/wall.hidden=true",
    ];
    let stage = Stage::open(&fixture(), &changes.map(|change| change.parse::<Override>().unwrap())).unwrap();
    let expected = json!({
        "materials": { "clay": { "base_color": "ramp.hdr" }, "leaf": { "base_color": [1, 0.8, 0.8] } },
        "entities": {
            "z.floor": { "transform": { "translate": [0, -2, 0] } },
            "key": { "light": { "color": [1, 0, 0] } },
            "sun": { "transform": { "scale": [2, 2, 2], "rotate": [0, 0.5, 0] } },
            "sky": null,
            "asset": { "reference": { "overrides": { "entities.wall.hidden": true } } },
        },
    });
    assert_eq!(
        serde_json::from_str::<Value>(&stage.document().to_text().unwrap()).unwrap(),
        merged(json_of(&fixture()), expected)
    );
}

proptest! {
    #![proptest_config(crate::property_cases(200))]

    #[test]
    fn smooth_keys_never_overshoot(steps in prop::collection::vec((0.1..9.0f64, -5.0..5.0f64), 2..7), share in 0.0..1.0f64) {
        let keys: Vec<_> = steps.iter().scan(0.0, |frame, &(step, value)| { *frame += step; Some((*frame, value)) }).collect();
        let keyed = Keyed::<f64>::through(Ease::Smooth, keys.clone());
        for pair in keys.windows(2) {
            let [(start, from), (end, to)] = [pair[0], pair[1]];
            prop_assert!((from.min(to) - 1e-9..=from.max(to) + 1e-9).contains(&keyed.at(start + (end - start) * share)));
        }
    }

    #[test]
    fn any_name_and_number_survive_a_save(name in "\\PC{0,200}", x in -1e15..1e15f64, tiny in -1e-200..1e-200f64) {
        let scene = json!({ "note": name, "entities": { &name: { "transform": { "translate": [x, tiny, 1] } } } });
        let scene = SceneFile::parse(&scene.to_string(), Path::new("")).unwrap();
        prop_assert_eq!(SceneFile::parse(&scene.to_text().unwrap(), Path::new("")).unwrap(), scene);
    }
}
