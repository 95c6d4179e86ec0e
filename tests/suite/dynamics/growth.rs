//! Where hairs grow, and how they follow their guides and their skin.

use glam::{DVec3, Vec4};
use serde_json::{Value, json};
use shardlight_systems::dynamics::Simulating;
use shardlight_tests::characters::{furthest, points};
use shardlight_tests::dynamics::*;
use shardlight_tests::lighting::with_entities;
use shardlight_tests::*;

use super::{assert_near, moving};

/// Straight hairs of length 0.5 that stand on a square in XY.
pub fn lawn(changes: Value) -> Value {
    let fur = json!({ "count": 2000, "lean": 0, "bend": 0, "scruff": 0, "frizz": 0, "unevenness": 0 });
    with_entities(&furry(merged(fur, changes)), json!({ "skin": { "mesh": { "file": "square.obj" } } }))
}

fn grown(scratch: &Scratch, changes: Value) -> Vec<Vec<DVec3>> {
    hairs(&mut scratch.open(&lawn(changes)), 1)
}

#[test]
fn maps_give_the_density_and_the_length() {
    let scratch = Scratch::default();
    scratch.image("halves.exr", 256, 1, |x, _| Vec4::splat(if x < 128 { 0.25 } else { 1.0 }));
    let all = grown(&scratch, json!({ "density": "halves.exr", "length": { "map": "halves.exr", "factor": 0.4 } }));
    assert_near(all.iter().filter(|own| own[0].x < 0.0).count() as f64, 400.0, 0.15);
    for hair in all.iter().filter(|own| (0.02..0.98).contains(&own[0].x.abs())) {
        assert!(hair[4].distance(hair[0].with_z(if hair[0].x < 0.0 { 0.1 } else { 0.4 })) < 1e-4, "{hair:?}");
    }
}

#[test]
fn zones_bound_it_and_more_hairs_leave_the_first_where_they_are() {
    let scratch = Scratch::default();
    let ring = |count| json!({ "count": count, "zones": { "a": { "radius": 0.8 } }, "bald": { "b": { "radius": 0.4, "fade": 0 } } });
    let [few, many] = [100, 300].map(|count| grown(&scratch, ring(count)));
    assert_eq!((&few[..], many.len()), (&many[..100], 300));
    assert!(many.iter().all(|own| (0.4..0.8).contains(&own[0].length())));
}

#[test]
fn clumping_gathers_the_tips_and_frizz_bends_hairs_of_the_same_length() {
    let scratch = Scratch::default();
    let [plain, clumped, frizzy] =
        [json!({}), json!({ "clumping": 1, "clumps": 40 }), json!({ "frizz": 0.5 })].map(|own| grown(&scratch, own));
    let off_middle = |all: &[Vec<DVec3>]| {
        mean(all.iter().map(|own| all[..40].iter().map(|middle| middle[4].distance(own[4])).fold(9.0, f64::min)))
    };
    assert!(off_middle(&clumped) < 0.3 * off_middle(&plain));
    assert!(frizzy.iter().zip(&plain).all(|(own, plain)| own[0] == plain[0] && (length(own) - 0.5).abs() < 1e-5));
    assert!(mean(frizzy.iter().map(|own| own[0].distance(own[4]))) < 0.45);
}

#[test]
fn hairs_turn_with_the_skin_as_a_joint_bends() {
    let scratch = Scratch::default();
    let pose =
        json!({ "pose": { "controls": { "upper": { "rotate": moving([1, 2], [0.0; 3], [20.0, 70.0, 50.0]) } } } });
    let limb = scratch.limb(pose)["entities"]["it"].clone();
    let scene = with_entities(&furry(json!({ "clumping": 0.5, "clumps": 9, "frizz": 0.2 })), json!({ "skin": limb }));
    let mut stage = scratch.open(&scene);
    let [(rest, skin), (bent, moved)] = [1, 2].map(|frame| (hairs(&mut stage, frame).concat(), points(&stage, "skin")));
    assert!(furthest(&rest, &bent) > 1.0);
    // It is a rigid move, so each point keeps its distance from each vertex.
    for vertex in (0..skin.len()).step_by(17) {
        assert!(
            rest.iter()
                .zip(&bent)
                .all(|(rest, bent)| (rest.distance(skin[vertex]) - bent.distance(moved[vertex])).abs() < 1e-3)
        );
    }
}

#[test]
fn hairs_follow_simulated_guides() {
    let scratch = Scratch::default();
    let mut stage = scratch.open(&lawn(json!({ "dynamics": { "stiffness": 0.3, "drape": 3 } })));
    let (guide, all) = (guides(&mut stage, 1).remove(0), hairs(&mut stage, 1));
    assert!(guide[4].y - guide[0].y < -0.15);
    assert!(all.iter().all(|own| (own[4] - own[0]).distance(guide[4] - guide[0]) < 2e-3));
}

#[test]
fn pelt_wind_moves_each_hair_in_its_own_way_with_no_simulation() {
    let mut stage = Scratch::default().open(&windy(lawn(json!({ "pelt_wind": 0.1 })), [2.0, 0.0, 0.0], 0.0));
    let [before, after] =
        [1, 3].map(|frame| Vec::from_iter(hairs(&mut stage, frame).iter().map(|own| (own[4] - own[0]).x)));
    assert_near(mean(before.iter().copied()), 0.1, 0.06);
    assert_near(before.iter().zip(&after).filter(|(before, after)| before < after).count() as f64, 1000.0, 0.1);
}

#[test]
fn feathers_are_copies_of_a_mesh_along_the_hairs() {
    let scratch = Scratch::default();
    scratch.write("feather.obj", "v -0.1 0 0\nv 0.1 0 0\nv 0 1 0\nf 1 2 3\n");
    let stage = scratch
        .open(&with_entities(&lawn(json!({ "count": 30 })), json!({ "it": { "mesh": { "file": "feather.obj" } } })));
    let summary = stage.summary();
    assert!(stage.hairs("it").is_none());
    assert_eq!((summary.stats.triangles, summary.stats.instances), (3, 31));
    let scene = stage.tracer().unwrap().scene;
    assert_near(scene.bounds_of(0, &|_| true).max.z.into(), 0.5, 0.01);
}
