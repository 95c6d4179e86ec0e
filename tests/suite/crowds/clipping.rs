//! Clipping, shared poses and tiles, each against the plain render.

use serde_json::{Value, json};
use shardlight_tests::crowds::*;
use shardlight_tests::*;

use super::{floor, from_the_front};

/// Men on a floor, under a low sun from the side, seen from among them.
fn field(detail: Value, bounces: u32) -> Value {
    let scatter = json!({ "count": 300, "area": [50, 50] });
    let entities = json!({
        "floor": floor(),
        "main": { "camera": { "type": "perspective", "size": null, "eye": [0, 2.5, 12], "look": [0, 0, 0] } },
        "sun": { "transform": { "rotate": [-12, 80, 0] } },
        "sky": { "light": { "type": "dome", "intensity": if bounces > 1 { 0.3 } else { 0.0 } } },
    });
    let scene = from_the_front(men(json!({ "scatter": scatter, "detail": detail })));
    merged(
        scene,
        json!({ "entities": entities, "render": { "width": 128, "height": 64, "samples": 8, "max_bounces": bounces } }),
    )
}

fn drawn(scratch: &Scratch, scene: &Value) -> usize {
    scratch.muster(scene).agents.iter().filter(|agent| agent.is_drawn).count()
}

#[test]
fn a_clipped_render_agrees_with_the_plain_one() {
    let scratch = Scratch::default();
    for (margin, bounces, most) in [(Some(0), 1, 1e-4), (None, 4, 0.005)] {
        let [plain, clipped] = [false, true].map(|clip| field(json!({ "clip": clip, "margin": margin }), bounces));
        let (all, some) = (drawn(&scratch, &plain), drawn(&scratch, &clipped));
        assert!(all == 300 && some < 240, "{some}");
        let difference = scratch.render(&clipped).difference(&scratch.render(&plain));
        assert!(difference < most, "{difference}");
    }
}

/// A floor from above, with one cube 20 to the right of it, and another as far behind.
fn aside(light: Value, margin: f64) -> Value {
    let crowd = json!({ "scatter": null, "groups": posts([[20.0, 0.0], [0.0, 20.0]]), "detail": { "margin": margin } });
    let camera = json!({ "camera": { "eye": [0, 20, 0], "look": [0, 0, 0], "up": [0, 0, -1] } });
    merged(from_the_front(cubes(0, crowd)), json!({ "entities": { "floor": floor(), "main": camera, "sun": light } }))
}

#[test]
fn an_agent_out_of_view_is_kept_if_its_shadow_falls_into_it() {
    let scratch = Scratch::default();
    let point = json!({ "light": { "type": "point", "angle": null, "intensity": 1e5 }, "transform": { "translate": [60, 0.5, 0] } });
    for light in [json!({ "transform": { "rotate": [-1, 90, 0] } }), point] {
        let scene = aside(light, 0.0);
        assert_eq!(Vec::from_iter(scratch.muster(&scene).agents.iter().map(|own| own.is_drawn)), [true, false]);
        let picture = scratch.render(&scene);
        assert!(picture.at(40, 20).x == 0.0 && picture.at(40, 1).x > 0.01);
    }
    let outward = json!({ "transform": { "rotate": [-60, 225, 0] } });
    assert_eq!([0.0, 25.0].map(|margin| drawn(&scratch, &aside(outward.clone(), margin))), [0, 2]);
}

#[test]
fn the_margin_keeps_an_agent_that_only_a_mirror_shows() {
    let scratch = Scratch::default();
    let mirror =
        json!({ "mesh": { "file": "square.obj", "material": "mirror" }, "transform": { "rotate": [0, 45, 0] } });
    let materials = json!({ "mirror": { "base_color": 1, "metallic": 1, "roughness": 0 }, "glow": glow([1.0; 3]) });
    let seen = |detail: Value| {
        let crowd = json!({ "scatter": null, "groups": posts([[10.0, 0.0]]), "look": { "material": "glow" }, "detail": detail });
        let changes = json!({ "materials": materials, "entities": { "mirror": mirror, "sun": null }, "render": { "max_bounces": 2 } });
        scratch.render(&merged(from_the_front(cubes(0, crowd)), changes)).at(40, 20).x
    };
    assert!(seen(json!({})) > 0.95 && seen(json!({ "margin": 0 })) == 0.0);
}

#[test]
fn distant_agents_share_poses_that_are_hardly_off() {
    let scratch = Scratch::default();
    let [own, shared] = [0, 1].map(|sharing| scratch.open(&field(json!({ "sharing": sharing, "clip": false }), 1)));
    let [all, few] = [&own, &shared].map(|stage| stage.summary().stats.bvh_bytes);
    assert!(2 * few < all, "{few} of {all}");
    let difference = Picture::of(&shared).difference(&Picture::of(&own));
    let mut later = scratch.open(&field(json!({ "sharing": 0, "clip": false }), 1));
    later.go_to(2.0).unwrap();
    let of_a_frame = Picture::of(&later).difference(&Picture::of(&own));
    assert!(difference < of_a_frame, "{difference}, and {of_a_frame} from one frame of motion");
}

#[test]
fn a_tiled_render_agrees_with_the_plain_one_and_keeps_to_its_memory() {
    let scratch = Scratch::default();
    for (bounces, most) in [(1, 1e-4), (4, 0.02)] {
        let scene = field(json!({ "sharing": 0, "lock": "high" }), bounces);
        let mut whole = scratch.open(&scene);
        let (plain, one) = Picture::in_tiles(&mut whole);
        let memory = 0.25 * whole.summary().stats.bvh_bytes as f64 / 1048576.0;
        let mut stage = scratch.open(&merged(scene, json!({ "render": { "crowd_memory": memory } })));
        let (tiled, tiles) = Picture::in_tiles(&mut stage);
        assert_eq!((one.len(), stage.take_warnings()), (1, Vec::new()));
        assert!(
            tiles.iter().any(|own| own.depths.start > 0.0) && tiles.iter().any(|own| own.pixels != tiles[0].pixels),
            "{tiles:?}"
        );
        assert!(tiled.difference(&plain) < most, "{}", tiled.difference(&plain));
        assert_close(tiled.mean(), plain.mean(), 0.002);
        assert!(tiled.pixels.iter().zip(&plain.pixels).all(|(own, other)| (own.w - other.w).abs() < 1e-6));
        let mut largest = 0;
        stage.go_to(1.0).unwrap();
        let measure = |tracer: shardlight_render::Tracer| {
            largest = largest.max(tracer.scene.stats().bvh_bytes);
            std::ops::ControlFlow::Continue(())
        };
        stage.for_each_tile(measure).unwrap();
        assert!(largest as f64 <= memory * 1048576.0, "{largest} bytes in {memory} MiB");
    }
}
