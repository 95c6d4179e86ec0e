//! What each system derives, as short text, beside a check of the right answer.

use bevy_ecs::component::Component;
use bevy_ecs::schedule::{LogLevel, Schedules};
use glam::{DAffine3, DVec3};
use serde_json::json;
use shardlight_components::authored::{EntityName, Light};
use shardlight_components::data::{Bounds, EmitterShape};
use shardlight_systems::dynamics::Simulating;
use shardlight_systems::*;
use shardlight_tests::*;

pub fn rounded(numbers: impl IntoIterator<Item = impl Into<f64>>) -> String {
    let each: Vec<_> =
        numbers.into_iter().map(|number| ((number.into() * 1e3).round() / 1e3 + 0.0).to_string()).collect();
    format!("({})", each.join(" "))
}

fn affine(affine: DAffine3) -> String {
    let [x, y, z, at] = affine.to_cols_array_2d().map(rounded);
    format!("x {x} y {y} z {z} at {at}")
}

fn parts(Parts(parts): &Parts) -> String {
    let each = parts.iter().map(|part| {
        let bounds = Bounds::around(part.points().map(|point| point.as_vec3()));
        format!(
            "{} triangles from {} to {}",
            part.mesh.triangles.len(),
            rounded(bounds.min.to_array()),
            rounded(bounds.max.to_array())
        )
    });
    each.collect::<Vec<_>>().join(", ")
}

/// One line for each entity that has a `C`, by name.
fn table<C: Component>(stage: &Stage, describe: impl Fn(&C) -> String) -> String {
    let rows = stage
        .world()
        .iter_entities()
        .filter_map(|entity| Some(format!("{}: {}\n", entity.get::<EntityName>()?.0, describe(entity.get()?))));
    let mut rows: Vec<_> = rows.collect();
    rows.sort();
    rows.concat()
}

fn get<'a, C: Component>(stage: &'a Stage, name: &str) -> &'a C {
    stage.entity(name).unwrap().get().unwrap()
}

/// From `from` at frame 1 to `to` at frame 5.
fn keys(from: impl Into<serde_json::Value>, to: impl Into<serde_json::Value>) -> serde_json::Value {
    json!({ "keys": [{ "frame": 1, "value": from.into() }, { "frame": 5, "value": to.into() }] })
}

#[test]
fn the_schedule_builds_with_every_ambiguous_order_as_an_error() {
    let stage = Scratch::default().open(&characters::alone(json!({ "light": {} })));
    let schedules = stage.world().resource::<Schedules>();
    // Bevy adds `First` to every app, and a stage never runs it.
    let ours = schedules.iter().filter(|(label, _)| format!("{label:?}") != "First");
    let levels = Vec::from_iter(ours.map(|(_, own)| own.get_build_settings().ambiguity_detection));
    assert_eq!(levels, [LogLevel::Error]);
    assert!(schedules.ignored_scheduling_ambiguities.is_empty());
}

#[test]
fn references_are_expanded() {
    let scratch = Scratch::default();
    scratch.scene(
        "lamp.json",
        &json!({ "entities": { "bulb": { "light": { "intensity": 1 } }, "spare": { "light": { "intensity": 2 } } } }),
    );
    scratch.scene("room.json", &json!({ "entities": { "lamp": { "reference": { "file": "lamp.json" } } } }));
    let overrides = json!({ "entities.lamp/bulb.light.intensity": 7, "entities.lamp/spare": null, "entities.candle": { "light": {} } });
    let stage = scratch.open(&json!({ "entities": { "a": { "reference": { "file": "room.json" } }, "b": { "reference": { "file": "room.json", "overrides": overrides } } } }));
    assert_eq!(get::<Light>(&stage, "b/lamp/bulb").intensity.at(1.0), 7.0);
    insta::assert_snapshot!(table(&stage, |light: &Light| format!("intensity {}", light.intensity.at(1.0))));
}

#[test]
fn transforms_propagate() {
    let stage = Scratch::default().open(&json!({ "render": { "frame": 3 }, "entities": {
        "hand": { "parent": "arm", "transform": { "translate": [1, 0, 0], "rotate": [90, 90, 0] } },
        "arm": { "parent": "main", "transform": { "rotate": keys([0, 0, 0], [0, 0, 180]), "scale": 2 } },
        "main": { "camera": {}, "transform": { "translate": keys([0, 0, 0], [10, 0, 0]) } },
    } }));
    assert!(get::<GlobalTransform>(&stage, "hand").0.translation.abs_diff_eq(DVec3::new(5.0, 2.0, 0.0), 1e-12));
    insta::assert_snapshot!(table(&stage, |transform: &GlobalTransform| affine(transform.0)));
}

#[test]
fn worlds_and_visibility_are_inherited() {
    let stage = Scratch::default().open(&json!({ "entities": {
        "main": { "camera": {} },
        "vision": { "world": "future" },
        "house": { "parent": "vision", "hidden": true, "mesh": { "file": "cube.obj" } },
        "lamp": { "parent": "house", "world": "main", "light": {} },
    } }));
    assert_eq!((stage.summary().stats.instances, stage.summary().stats.lights), (0, 0));
    insta::assert_snapshot!(table(&stage, |placement: &Placement| format!(
        "in {}, visible {}",
        placement.world, placement.visible
    )));
}

#[test]
fn materials_are_sampled_with_their_textures_loaded_once() {
    let scratch = Scratch::default();
    scratch.image("wood.exr", 4, 2, |_, _| glam::Vec4::ONE);
    let stage = scratch.open(&json!({ "render": { "frame": 2 }, "materials": {
        "gem": { "base_color": keys([0, 0, 0], [1.0, 0.8, 0.4]), "ior": keys(1, 2), "transmittance": 0.25, "transmittance_distance": 2 },
        "oak": { "base_color": "wood.exr", "roughness": { "map": "wood.exr", "factor": keys(0, 1) } },
        "ash": { "type": "diffuse", "base_color": "./wood.exr" },
    } }));
    let [gem, oak, ash] = ["gem", "oak", "ash"].map(|name| stage.world().resource::<Surfaces>().get(name).unwrap());
    assert_close(gem.absorption, [2f32.ln(); 3], 1e-6);
    assert!(oak.base_color.map.is_some() && oak.base_color.map == ash.base_color.map);
    insta::assert_snapshot!(
        [gem, oak, ash]
            .map(|it| {
                let (color, map) =
                    (rounded(it.base_color.factor.to_array()), it.base_color.map.as_ref().map(|map| &map.texture));
                format!("{:?}: color {color} x {map:?}, roughness {}, ior {}\n", it.kind, it.roughness.factor, it.ior)
            })
            .concat()
    );
}

#[test]
fn lights_are_sampled() {
    let stage = Scratch::default().open(&json!({ "render": { "frame": 4 }, "entities": {
        "quad": { "light": { "width": keys(0, 4), "color": keys([1, 0, 0], [0, 0, 1]), "intensity": 8 } },
        "spot": { "light": { "type": "spot", "cone": 90, "blend": keys(0.5, 0.5), "radius": 0.25 } },
        "sun": { "light": { "type": "sun", "angle": 90 } },
        "sky": { "light": { "type": "dome", "background": false } },
    } }));
    assert_eq!(get::<Shining>(&stage, "quad").0.shape, EmitterShape::Quad { width: 3.0, height: 1.0 });
    insta::assert_snapshot!(table(&stage, |light: &Shining| format!(
        "{:?} at {}",
        light.0.shape,
        rounded(light.0.strength.to_array())
    )));
}

#[test]
fn cameras_are_aimed() {
    let stage = Scratch::default().open(&json!({ "render": { "frame": 3 }, "entities": {
        "main": { "camera": { "eye": [3, 0, 4], "look": [0, 0, 0], "fov": keys(60, 120), "aperture": 0.2 } },
        "top": { "camera": { "type": "orthographic", "size": 6, "eye": [0, 9, 0], "look": [0, 0, 0] } },
        "carried": { "camera": { "fov": 90, "fov_axis": "vertical" }, "transform": { "rotate": [0, 90, 0], "scale": 5 } },
    } }));
    assert_eq!(stage.tracer().unwrap().lens.focus_distance, 5.0);
    insta::assert_snapshot!(table(&stage, |viewpoint: &Viewpoint| {
        let lens = viewpoint.lens(200, 100);
        let (window, depth) =
            (rounded(lens.half_window.to_array()), rounded([lens.aperture_radius, lens.focus_distance]));
        format!(
            "{:?}, window {window}, radius and focus {depth}, {}",
            lens.spread,
            affine(lens.world_from_lens.as_daffine3())
        )
    }));
}

#[test]
fn models_are_posed_and_deformed_and_carry_their_cameras_and_lights() {
    let scratch = Scratch::default();
    scratch.scene("prop.gltf", &crate::formats::triangle_gltf());
    for (frame, height) in [(10, 1), (14, 5)] {
        scratch.write(&format!("grow.{frame}.obj"), format!("v 0 0 0\nv 1 0 0\nv 0 {height} 0\nf 1 2 3\n"));
    }
    let mut stage = scratch.open(&json!({ "entities": { "prop": { "mesh": { "file": "prop.gltf" } }, "plant": { "mesh": { "file": "grow.##.obj" } } } }));
    let mut at = |frame: f64| {
        stage.go_to(frame).unwrap();
        assert_eq!(stage.tracer().unwrap().lens.world_from_lens.translation.x, ((frame - 1.0) / 24.0).min(1.0) as f32);
        format!(
            "frame {frame}\n{}{}",
            table(&stage, parts),
            table(&stage, |light: &Shining| format!("{:.3?}", light.0.shape))
        )
    };
    insta::assert_snapshot!([1.0, 13.0, 40.0].map(&mut at).concat());
}

#[test]
fn slabs_break_and_their_pieces_fly() {
    let stage = Scratch::default().open(&json!({ "render": { "frame": 24 }, "entities": { "main": { "camera": {} }, "slab": { "fracture": { "count": 3, "seed": 1 } } } }));
    assert_eq!(stage.summary().stats.instances, 3);
    insta::assert_snapshot!(table(&stage, parts) + &table(&stage, |transform: &GlobalTransform| affine(transform.0)));
}

#[test]
fn meshes_are_split_and_shards_are_fitted() {
    let scratch = Scratch::default();
    let triangles = |second: &str| format!("o near\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\no far\n{second}f 4 5 6\n");
    scratch.write("rest.obj", triangles("v 2 0 0\nv 3 0 0\nv 2 1 0\n"));
    scratch.write("posed.obj", triangles("v 0 0 5\nv 0 1 5\nv -1 0 5\n"));
    let mut stage = scratch.open(&json!({ "entities": {
        "pair": { "mesh": { "file": "posed.obj" }, "shard": { "target": "pair", "rest": "rest.obj", "split": "group" } },
        "swollen": { "mesh": { "file": "cube.obj" }, "shard": { "target": "pair" }, "transform": { "scale": 2, "translate": [1, 2, 3] } },
    } }));
    assert!((get::<ShardFit>(&stage, "swollen").0.residual - 3f64.sqrt()).abs() < 1e-9);
    let fits =
        table(&stage, |ShardFit(fit)| format!("residual {}, {}", rounded([fit.residual]), affine(fit.rest_from_posed)));
    insta::assert_snapshot!(table(&stage, parts) + &fits + &scratch.anonymous(&stage.take_warnings()[0]));
}

#[test]
fn portals_lead_from_the_posed_shard_to_the_target() {
    let stage = Scratch::default().open(&json!({ "entities": {
        "vision": { "world": "future", "transform": { "translate": [0, -100, 0], "scale": 2 } },
        "piece": { "mesh": { "file": "cube.obj" }, "shard": { "target": "vision" }, "transform": { "translate": [5, 0, 0], "rotate": [0, 90, 0] } },
    } }));
    let exit = get::<Teleports>(&stage, "piece").exit_from_world.transform_point3(DVec3::new(6.0, 0.0, 0.0));
    assert!(exit.abs_diff_eq(DVec3::new(0.0, -100.0, 2.0), 1e-9));
    insta::assert_snapshot!(table(&stage, |portal: &Teleports| format!(
        "to {}, {}",
        portal.world,
        affine(portal.exit_from_world)
    )));
}

#[test]
fn the_scene_is_extracted() {
    let copies: Vec<_> = (0..100).map(|i| json!([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, i, 0, 0, 1])).collect();
    let stage = Scratch::default().open(&json!({ "materials": { "glow": glow([1.0; 3]) }, "entities": {
        "rocks": { "mesh": { "file": "cube.obj" }, "instances": { "matrices": copies }, "transform": { "scale": 0.5 } },
        "piece": { "mesh": { "file": "square.obj", "material": "glow" }, "shard": { "target": "house" } },
        "house": { "world": "future", "mesh": { "file": "cube.obj", "material": "glow" }, "light": {} },
    } }));
    let Summary { stats, worlds, .. } = stage.summary();
    assert_eq!((stats.triangles, stats.instances), (14, 102));
    let worlds = worlds.iter().map(|(name, bounds)| {
        format!("{name}: {} to {}\n", rounded(bounds.min.to_array()), rounded(bounds.max.to_array()))
    });
    insta::assert_snapshot!(format!(
        "{}{} light, {} glowing mesh\n{:?}",
        worlds.collect::<String>(),
        stats.lights,
        stats.mesh_lights,
        stage.build_counts()
    ));
}

/// What has been derived for the entity `it`, and what is traced.
fn derived(stage: &Stage) -> String {
    let (it, stats) = (stage.entity("it").unwrap(), stage.summary().stats);
    let all = [
        ("viewpoint", it.contains::<Viewpoint>()),
        ("shining", it.contains::<Shining>()),
        ("parts", it.contains::<Parts>()),
        ("fit", it.contains::<ShardFit>()),
        ("portal", it.contains::<Teleports>()),
        ("guides", stage.guides("it").is_some()),
        ("hairs", stage.hairs("it").is_some()),
        ("sheet", stage.sheet("it").is_some()),
    ];
    let held = Vec::from_iter(all.into_iter().filter_map(|(name, is_held)| is_held.then_some(name))).join(" ");
    format!("[{held}] {} meshes, {} curves, {} lights", stats.instances, stats.curves, stats.lights)
}

#[test]
fn what_is_derived_is_forgotten_with_its_component() {
    let (scratch, cube) = (Scratch::default(), json!({ "file": "cube.obj" }));
    scratch.element("isA", json!({}));
    let cases = [
        ("camera", json!({ "camera": {} })),
        ("light", json!({ "light": {} })),
        ("mesh", json!({ "mesh": cube })),
        ("shard", json!({ "mesh": cube, "shard": { "target": "main" } })),
        (
            "instances",
            json!({ "mesh": cube, "instances": { "matrices": [sets::at(0.0, 0.0, 1.0), sets::at(3.0, 0.0, 1.0)] } }),
        ),
        ("scatter", json!({ "mesh": cube, "scatter": { "surface": "skin", "count": 3 } })),
        ("element", json!({ "element": { "file": "island/json/isA/isA.json" } })),
        ("curves", json!({ "curves": {} })),
        ("fur", json!({ "fur": { "surface": "skin", "count": 4, "guides": 3, "dynamics": {} } })),
        ("cloth", json!({ "cloth": { "cells": [2, 2] } })),
    ];
    let line = |(key, it): (&str, serde_json::Value)| {
        let mut scene =
            merged(characters::alone(it), json!({ "entities": { "skin": { "mesh": { "file": "square.obj" } } } }));
        let mut stage = scratch.open(&scene);
        let before = derived(&stage);
        scene["entities"]["it"].as_object_mut().unwrap().remove(key);
        let fresh = scratch.open(&scene);
        stage.replace(fresh.document());
        stage.go_to(1.0).unwrap();
        assert_ne!(before, derived(&fresh), "{key}");
        assert_eq!(derived(&stage), derived(&fresh), "{key}");
        format!("{key}: {before} -> {}\n", derived(&stage))
    };
    insta::assert_snapshot!(cases.map(line).concat());
}

/// A small creature with one of everything.
fn creature(scratch: &Scratch, changes: serde_json::Value) -> Stage {
    let kit = merged(characters::kit(&[("spine", "biped_spine"), ("leg", "biped_leg")]), json!({ "detail": 8 }));
    scratch
        .open(&merged(characters::alone(merged(json!({ "kit": kit }), changes)), json!({ "render": { "frame": 5 } })))
}

#[test]
fn kits_are_rigged() {
    let kinds =
        ["quad_spine", "hoofed_leg", "pawed_arm", "quad_neck", "multi_res_tail", "wing", "fk_biped_spine", "biped_arm"];
    let names = ["body", "hind", "fore", "neck", "tail", "wing", "man", "arm"];
    let few = json!({ "count": 3, "side": "left" });
    let kit = merged(
        characters::kit(&Vec::from_iter(names.into_iter().zip(kinds))),
        json!({ "modules": { "wing": few, "tail": { "count": 4 } } }),
    );
    let figure = characters::figure(&mut Scratch::default().open(&characters::alone(json!({ "kit": kit }))), "it", 1.0);
    assert_eq!(
        characters::place(&figure, "hind_foot_l") * DVec3::new(-1.0, 1.0, 1.0),
        characters::place(&figure, "hind_foot_r")
    );
    let of_joint = |joint: &FigureJoint| {
        format!(
            "{} on {}: {}\n",
            joint.name,
            joint.parent.map_or("-", |own| &figure.joints[own].name),
            rounded(joint.rest.to_array())
        )
    };
    let of_tier = |tier| {
        format!(
            "{tier:?}: {}\n",
            Vec::from_iter(figure.controls.iter().filter(|own| own.tier == tier).map(|own| &*own.name)).join(" ")
        )
    };
    let joints = figure.joints.iter().filter(|own| !own.name.ends_with("_r")).map(of_joint);
    insta::assert_snapshot!(String::from_iter(joints.chain([Tier::Major, Tier::Minor, Tier::Tweak].map(of_tier))));
}

#[test]
fn characters_are_cast_and_posed() {
    let changes = json!({ "animation": { "layers": { "walk": {} } }, "pose": { "controls": { "spine": { "rotate": keys([0, 0, 0], [0, 0, 30]) } } } });
    let figure = characters::figure(&mut creature(&Scratch::default(), changes), "it", 5.0);
    assert!(characters::place(&figure, "root").z > 0.15 && characters::place(&figure, "spine_chest").x < -0.03);
    let line =
        |joint: &FigureJoint| format!("{}: {}\n", joint.name, rounded(joint.entity_from_joint.translation.to_array()));
    insta::assert_snapshot!(String::from_iter(figure.joints.iter().map(line)));
}

#[test]
fn characters_are_deformed() {
    let scratch = Scratch::default();
    let stage = scratch.open(&scratch.limb(json!({
        "face": { "shapes": { "bump": { "at": [0, 0.5, 0.1], "push": [0, 0, 0.4] } } },
        "pose": { "controls": { "lower": { "rotate": [0, 0, 90] }, "bump": { "value": 0.5 } } },
    })));
    assert!(characters::points(&stage, "it")[657].abs_diff_eq(DVec3::new(-1.0, 1.0, 0.0), 1e-6));
    insta::assert_snapshot!(table(&stage, parts));
}

#[test]
fn caches_are_recorded_and_played() {
    let scratch = Scratch::default();
    let moving =
        |show| json!({ "animation": { "layers": { "run": {} } }, "cache": { "file": "it.slcache", "show": show } });
    let published =
        creature(&scratch, moving("live")).publish(&[], 1..=5, |_| std::ops::ControlFlow::Continue(())).unwrap();
    let [live, low, high] = ["live", "low", "high"].map(|show| table(&creature(&scratch, moving(show)), parts));
    assert_eq!(live, high);
    insta::assert_snapshot!(format!("published {:?}\nlow {low}high {high}", published[0].triangles));
}
