//! Materials, parts, props and carried lights, in pictures whose colours are known.

use glam::{Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_tests::characters::alone;
use shardlight_tests::crowds::*;
use shardlight_tests::*;

use super::{floor, from_the_front};

/// Four white cards side by side, which fill the width of the picture, after `changes` to their crowd.
fn cards(changes: Value) -> Value {
    let crowd = json!({
        "groups": posts([-3.0, -1.0, 1.0, 3.0].map(|x| [x, 4.0 * x])),
        "characters": { "card": { "file": "square.obj" } },
        "look": { "material": "white" },
    });
    merged(from_the_front(json!({})), json!({ "entities": { "it": { "crowd": merged(crowd, changes) } } }))
}

/// The colours of the left and the right half of each card.
fn halves(picture: &Picture) -> [[Vec3; 2]; 4] {
    [0, 20, 40, 60].map(|left| [5, 15].map(|x| picture.at(left + x, 20)))
}

#[track_caller]
fn assert_cards(picture: &Picture, expected: [[[f32; 3]; 2]; 4]) {
    halves(picture)
        .as_flattened()
        .iter()
        .zip(expected.as_flattened())
        .for_each(|(own, other)| assert_close(*own, *other, 2e-3));
}

/// A card whose left half has the material `left`, and whose right half `right`.
const HALVED: &str =
    "v -1 -1 0\nv 0 -1 0\nv 0 1 0\nv -1 1 0\nv 1 -1 0\nv 1 1 0\nusemtl left\nf 1 2 3 4\nusemtl right\nf 2 5 6 3\n";

#[test]
fn looks_apply_for_all_per_type_per_flavour_and_per_rule() {
    let scratch = Scratch::default();
    scratch.write("halved.obj", HALVED);
    let options = json!({
        "plain": {},
        "dark": { "weight": 0, "look": { "only": ["left"], "tint": 0.5 } },
        "blue": { "weight": 0, "look": { "materials": { "right": "blue" } } },
    });
    let card = json!({ "file": "halved.obj", "look": { "tint": [1, 0.5, 1] }, "variations": { "coat": { "options": options } } });
    let rules = json!({
        "dark": { "agents": [1], "choose": { "coat": "dark" } },
        "blue": { "agents": [2, 3], "choose": { "coat": "blue" } },
        "last": { "agents": [3], "look": { "material": "white", "tint": [0, 1, 1] } },
    });
    let scene = cards(json!({ "look": { "tint": 0.8 }, "characters": { "card": card }, "rules": rules }));
    let blue = json!({ "materials": { "blue": { "type": "diffuse", "base_color": [0, 0, 1] } } });
    let usual = [0.8, 0.4, 0.8];
    let expected = [[usual; 2], [[0.4, 0.2, 0.4], usual], [usual, [0.0, 0.0, 0.8]], [[0.0, 0.4, 0.8]; 2]];
    assert_cards(&scratch.render(&merged(scene, blue)), expected);
}

#[test]
fn flavours_change_the_texture_and_offset_its_coordinates() {
    let scratch = Scratch::default();
    let ([red, green, blue], pixel) =
        ([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], |own| Vec3::from(own).extend(1.0));
    scratch.image("atlas.exr", 16, 1, |x, _| pixel(if x < 8 { red } else { green }));
    scratch.image("other.exr", 1, 1, |_, _| pixel(blue));
    let rules = json!({
        "shifted": { "agents": [1], "look": { "uv_offset": [0.5, 0] } },
        "other": { "agents": [2], "look": { "texture": "other.exr" } },
        "gone": { "agents": [3], "hidden": true },
    });
    let picture = scratch.render(&cards(json!({ "look": { "texture": "atlas.exr" }, "rules": rules })));
    assert_cards(&picture, [[red, green], [green, red], [blue; 2], [[0.0; 3]; 2]]);
}

#[test]
fn the_wash_is_looked_up_by_id_and_keeps_to_its_materials() {
    let scratch = Scratch::default();
    scratch.write("halved.obj", HALVED);
    scratch.image("wash.exr", 5, 2, |x, y| Vec4::new(0.1 + 0.2 * x as f32, 0.25 + 0.5 * y as f32, 1.0, 1.0));
    let changes =
        json!({ "wash": "wash.exr", "washed": ["right"], "characters": { "card": { "file": "halved.obj" } } });
    let scene = with_crowd(&cards(changes), json!({ "groups": { "post3": { "first_id": 47 } } }));
    // The stride ends in 1, so in ten pixels an id's last digit is its pixel.
    let washed = [[0.1, 0.25, 1.0], [0.3, 0.25, 1.0], [0.5, 0.25, 1.0], [0.5, 0.75, 1.0]];
    assert_cards(&scratch.render(&scene), washed.map(|own| [[1.0; 3], own]));
}

#[test]
fn options_show_and_hide_the_nodes_of_a_real_model() {
    let Some(file) = shared_data("gltf/kaykit/Knight.glb") else { return };
    let scratch = Scratch::default();
    let with = |changes: Value| {
        let crowd = json!({ "groups": posts([[0.0; 2]]), "characters": { "knight": merged(json!({ "file": file, "lock": "high" }), changes) } });
        let camera = json!({ "entities": { "main": { "camera": { "eye": [0, 1, 20], "look": [0, 1, 0] } } } });
        scratch.render(&merged(from_the_front(json!({ "entities": { "it": { "crowd": crowd } } })), camera))
    };
    let gear = |chosen: Value, other: Value| json!({ "variations": { "gear": { "options": { "chosen": chosen, "other": merged(other, json!({ "weight": 0 })) } } } });
    let (helmet, whole) = (json!(["Knight_Helmet"]), with(json!({})));
    let bare = with(json!({ "hide": helmet }));
    assert!(bare.difference(&whole) > 0.05);
    assert!(with(gear(json!({}), json!({ "show": helmet }))).difference(&bare) < 1e-3);
    assert!(with(gear(json!({ "hide": helmet }), json!({}))).difference(&bare) < 1e-3);
    assert!(with(gear(json!({ "show": helmet }), json!({}))).difference(&whole) < 1e-3);
}

#[test]
fn a_prop_stays_on_its_joint() {
    let scratch = Scratch::default();
    let ball = json!({ "primitive": "sphere", "joint": "arm_hand_r", "transform": { "scale": 0.15 }, "look": { "material": "glow" } });
    let group = json!({ "count": 1, "at": [2, 0], "goal": [-50, 0], "size": [0.9, 0.9] });
    let man = json!({ "man": { "props": { "ball": ball }, "look": { "material": "clear" } } });
    let scene = men(json!({ "groups": { "one": group }, "characters": man, "detail": { "sharing": 0 } }));
    let materials = json!({ "glow": glow([1.0; 3]), "clear": { "opacity": 0 } });
    let scene = from_the_front(merged(scene, json!({ "materials": materials, "render": { "samples": 64 } })));
    let (file, mut stage) = (scratch.simulate(&scene, "a.crowd"), scratch.open(&scene));
    for frame in [1, 7, 16] {
        stage.go_to(frame.into()).unwrap();
        let (found, hand) = (Picture::of(&stage).centroid(), joint_of(&file, 0, frame, "arm_hand_r"));
        assert!(
            found.distance(glam::Vec2::new(40.0 + 10.0 * hand.x, 20.0 - 10.0 * hand.y)) < 0.2,
            "{found} and {hand}"
        );
    }
}

/// The floor from above, at 10 pixels a unit, without any light.
fn from_above(scene: Value) -> Value {
    let camera = json!({ "camera": { "eye": [0, 20, 0], "look": [0, 0, 0], "up": [0, 0, -1] } });
    merged(from_the_front(scene), json!({ "entities": { "sun": null, "floor": floor(), "main": camera } }))
}

#[test]
fn a_point_light_falls_off_with_the_power_that_it_is_given() {
    let scratch = Scratch::default();
    for falloff in [0.0, 1.0, 2.0, 3.0] {
        let light = json!({ "type": "point", "intensity": std::f64::consts::PI, "falloff": falloff });
        let picture =
            scratch.render(&from_above(alone(json!({ "light": light, "transform": { "translate": [0, 4, 0] } }))));
        assert_close(picture.region(39..41, 19..21), [4f32.powf(-falloff); 3], 0.01);
        assert_close(picture.region(69..71, 19..21), [0.8 * 5f32.powf(-falloff); 3], 0.01);
    }
}

/// Two tiny bearers far apart, of which each has a light 2 above the floor, or else nothing.
fn bearers(light: Value, torch_weight: f64) -> Value {
    let torch = json!({ "transform": { "translate": [0, 200, 0] }, "light": { "type": "spot", "cone": 60, "intensity": 4.0 * std::f64::consts::PI } });
    let torch = merged(merged(torch, json!({ "transform": { "rotate": [-90, 0, 0] } })), light);
    let options = json!({ "banner": { "weight": 1.0 - torch_weight }, "torch": { "weight": torch_weight, "props": { "fire": torch } } });
    let bearer = json!({ "file": "square.obj", "scale": 0.01, "variations": { "standard": { "options": options } } });
    from_above(alone(
        json!({ "crowd": { "groups": posts([[-2.0, 0.0], [2.0, 0.0]]), "characters": { "bearer": bearer } } }),
    ))
}

#[test]
fn one_variation_swaps_banners_for_torches_that_flicker_each_in_its_own_way() {
    let scratch = Scratch::default();
    let pools = |picture: Picture| [20, 60].map(|x| picture.region(x - 1..x + 1, 21..22).x);
    assert_eq!(pools(scratch.render(&bearers(json!({}), 0.0))), [0.0; 2]);
    let [steady, other] = pools(scratch.render(&bearers(json!({}), 1.0)));
    assert!((steady - 1.0).abs() < 0.02 && (other - 1.0).abs() < 0.02, "{steady} and {other}");

    // At distance 2, a falloff that is less by 1 doubles the light.
    for (flicker, [least, most]) in
        [(json!({ "intensity": 0.4 }), [0.6, 1.4]), (json!({ "intensity": 0, "falloff": 1 }), [0.5, 2.0])]
    {
        let mut stage = scratch.open(&bearers(json!({ "flicker": merged(flicker, json!({ "rate": 4 })) }), 1.0));
        let mut at = |frame: u32| {
            stage.go_to(frame.into()).unwrap();
            pools(Picture::of(&stage)).map(|own| own / steady)
        };
        let all = Vec::from_iter((1..=48).map(&mut at));
        let [low, high] = [f32::min, f32::max].map(|pick| all.as_flattened().iter().copied().reduce(pick).unwrap());
        assert!(least <= low && low < 0.85 && 1.15 < high && high <= most, "{low} to {high}");
        assert!(all.iter().any(|[left, right]| (left - right).abs() > 0.15));
        assert!(all.windows(2).all(|own| (own[0][0] - own[1][0]).abs() < 0.4 * (most - least)));
        assert_eq!(at(5), all[4]);
    }
}
