//! Key and fill lights from a dome's map.

use std::f32::consts::{PI, TAU};

use glam::{Vec3, Vec4};
use serde_json::{Value, json};
use shardlight_assets::image::{Decoding, read_texture};
use shardlight_systems::{Beam, beams};
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use crate::snapshots::rounded;

fn energy(beam: &Beam) -> Vec3 {
    beam.irradiance * 2.0 / (1.0 + beam.half_angle.cos())
}

/// A matte ball under a dome.
fn ball(dome: Value, eye: [f64; 3]) -> Value {
    let sky = json!({ "light": merged(json!({ "type": "dome" }), dome), "transform": { "rotate": [0, 40, 0] } });
    let camera = json!({ "type": "orthographic", "size": 1.4, "eye": eye, "look": [0, 0, 0] });
    let entities =
        json!({ "main": { "camera": camera }, "it": solid("sphere", "clay", [0.0; 3], [1.0; 3]), "sky": sky });
    super::flat(json!({ "render": { "width": 12, "height": 12, "samples": 512 }, "entities": entities }))
}

#[test]
fn two_discs_on_an_even_sky_become_the_keys() {
    let (scratch, discs) = (
        Scratch::default(),
        [(Vec3::new(0.6, 0.8, 0.0), 0.06f32, Vec3::new(400.0, 300.0, 200.0)), (Vec3::NEG_Z, 0.15, Vec3::splat(20.0))],
    );
    scratch.image("sky.exr", 1024, 512, |x, y| {
        let (turn, polar) = (((x as f32 + 0.5) / 1024.0 - 0.5) * TAU, (y as f32 + 0.5) / 512.0 * PI);
        let toward = Vec3::new(polar.sin() * turn.sin(), polar.cos(), -polar.sin() * turn.cos());
        Vec4::splat(0.5)
            + discs.iter().filter(|own| own.0.angle_between(toward) < own.1).map(|own| own.2.extend(0.0)).sum::<Vec4>()
    });
    let all = beams(&read_texture(&scratch.path("sky.exr"), Decoding::Color, &mut Vec::new()).unwrap(), 3);
    assert_eq!((all.len(), all.iter().filter(|own| own.is_key).count()), (18, 2));
    for (beam, (toward, radius, radiance)) in all.iter().zip(discs) {
        assert!(beam.toward.angle_between(toward) < 0.002 && (beam.half_angle / radius - 1.0).abs() < 0.02, "{beam:?}");
        assert_close(beam.irradiance, radiance * PI * radius.sin().powi(2), 0.02);
    }
    all[2..].iter().for_each(|own| assert_close(energy(own), [0.5 * 4.0 * PI / 16.0; 3], 0.08));
    let line = |own: &Beam| {
        format!(
            "toward {} with {}\n",
            rounded(own.toward.to_array().map(|x| (x * 100.0).round() / 100.0)),
            rounded([(own.irradiance.y * 100.0).round() / 100.0])
        )
    };
    insta::assert_snapshot!("beams", String::from_iter(all.iter().map(line)));

    let seen = |keys: u32| {
        scratch.render(&with_entities(
            &ball(json!({ "map": "sky.exr", "keys": keys }), [0.0, 0.0, 9.0]),
            json!({ "it": null }),
        ))
    };
    assert_eq!(seen(2), seen(0), "the camera still sees the map");

    let lights = [0, 1, 2].map(|keys| {
        scratch.open(&ball(json!({ "map": "sky.exr", "keys": keys }), [0.0, 0.0, 9.0])).summary().stats.lights
    });
    assert_eq!(lights, [1, 1 + 16 + 1, 2 + 16 + 1], "the keys, the fills and the dome that is seen");
    insta::assert_snapshot!("split_domes", format!("lights with 0, 1 and 2 keys: {lights:?}"));
}

#[test]
fn the_lights_of_real_maps_keep_their_energy_and_shade_a_ball_alike() {
    let Some(folder) = shared_data("hdri/env") else { return };
    for (name, keys) in [("noon_grass_1k.hdr", 1), ("studio_small_03_1k.hdr", 3), ("venice_sunset_1k.hdr", 2)] {
        let (scratch, map) =
            (Scratch::default(), read_texture(&folder.join(name), Decoding::Color, &mut Vec::new()).unwrap());
        let (width, height) = (map.width(), map.height());
        let row = |y: u32| {
            (0..width).map(|x| map.texel(x, y).truncate()).sum::<Vec3>() * ((y as f32 + 0.5) / height as f32 * PI).sin()
        };
        let all = beams(&map, keys);
        assert_eq!(all.len() as u32, keys + 16);
        assert_close(
            all.iter().map(energy).sum(),
            (0..height).map(row).sum::<Vec3>() * TAU * PI / (width * height) as f32,
            1e-3,
        );
        for eye in [[0.0, 3.0, 9.0], [0.0, 3.0, -9.0]] {
            let [dome, rig] =
                [0, keys].map(|keys| scratch.render(&ball(json!({ "map": folder.join(name), "keys": keys }), eye)));
            assert!(rig.difference(&dome) < 0.04, "{name}: {}", rig.difference(&dome));
        }
    }
}
