//! Formations, ways, avoidance and gaits, against closed forms and brute force.

use glam::{Vec2, Vec3, Vec3Swizzles};
use serde_json::{Value, json};
use shardlight_assets::crowd::CrowdFile;
use shardlight_components::data::crowd::{Playing, StepPose};
use shardlight_tests::characters::cat;
use shardlight_tests::crowds::*;
use shardlight_tests::*;

fn lasting(frames: i32, scene: Value) -> Value {
    merged(scene, json!({ "render": { "frames": [1, frames] } }))
}

fn places(file: &CrowdFile, frame: i32) -> Vec<Vec3> {
    file.read(frame).unwrap().into_iter().map(|own| own.unwrap().0.position).collect()
}

fn least_gap(places: &[Vec3]) -> f32 {
    let pairs = (0..places.len()).flat_map(|one| (0..one).map(move |other| places[one].distance(places[other])));
    pairs.fold(f32::MAX, f32::min)
}

fn playing(file: &CrowdFile, agent: usize, frame: i32) -> Playing {
    let StepPose::Playing(playing) = file.step(agent, frame).unwrap().unwrap().pose else { panic!("it plays no clip") };
    playing
}

#[test]
fn formations_stand_where_they_should() {
    let scratch = Scratch::default();
    let stand = |group: Value| {
        let group = merged(json!({ "at": [10, 20], "spacing": [3, 4], "jitter": 0 }), group);
        let muster = scratch.muster(&cubes(0, json!({ "scatter": null, "groups": { "all": group } })));
        let own = |agent: &shardlight_systems::crowd::Mustered| {
            agent.place.map(|own| (own.0.xz() - Vec2::new(10.0, 20.0), own.2))
        };
        Vec::from_iter(muster.agents.iter().filter_map(own))
    };
    let is_at = |found: Vec<(Vec2, f32)>, expected: &[[f32; 2]]| {
        found.len() == expected.len()
            && expected.iter().all(|at| found.iter().any(|own| own.0.distance((*at).into()) < 1e-3))
    };
    assert!(is_at(
        stand(json!({ "count": 4, "columns": 2, "heading": 90 })),
        &[[0.0, -1.5], [0.0, 1.5], [-4.0, -1.5], [-4.0, 1.5]]
    ));
    assert!(is_at(
        stand(json!({ "count": 4, "formation": "wedge" })),
        &[[0.0, 0.0], [-3.0, -4.0], [0.0, -4.0], [3.0, -4.0]]
    ));
    for (index, (at, heading)) in
        stand(json!({ "count": 30, "formation": "ring", "radius": 6 })).into_iter().enumerate()
    {
        let (sin, cos) = heading.to_radians().sin_cos();
        assert!((at + Vec2::new(sin, cos) * if index < 12 { 6.0 } else { 10.0 }).length() < 0.01, "{index}: {at}");
    }
    let strewn = stand(json!({ "count": 400, "formation": "scatter", "area": [200, 80] }));
    assert!(strewn.iter().all(|own| own.0.abs().cmple(Vec2::new(101.0, 41.0)).all()));
    assert!((90..=110).contains(&strewn.iter().filter(|own| own.0.min_element() > 0.0).count()));
}

#[test]
fn a_group_sets_off_follows_its_path_and_stands_at_its_goal() {
    let group = json!({ "count": 4, "columns": 2, "jitter": 0, "path": [[0, 12]], "goal": [12, 12], "speed": 3, "variety": 0, "start": 10 });
    let file = Scratch::default().simulate(&lasting(300, men(json!({ "groups": { "all": group } }))), "a.crowd");
    let (start, end) = (places(&file, 1), places(&file, 300));
    assert!(places(&file, 10) == start && places(&file, 299) == end);
    for (agent, start) in start.iter().enumerate() {
        let way = Vec::from_iter((1..=300).map(|frame| places(&file, frame)[agent] - start));
        assert!(way.iter().any(|at| at.distance(Vec3::Z * 12.0) < 1.5), "it passes the corner");
        assert!(way[299].distance(Vec3::new(12.0, 0.0, 12.0)) < 0.6, "{}", way[299]);
        assert!((24.0 * way[70].distance(way[69]) - 3.0).abs() < 0.1);
        assert_eq!([1, 300].map(|frame| playing(&file, agent, frame).cycles), [[0; 2]; 2]);
    }
}

#[test]
fn groups_that_meet_head_on_pass_each_other_and_go_round_an_obstacle() {
    let scratch = Scratch::default();
    let group = |z: f64| json!({ "count": 24, "columns": 6, "at": [0, z], "goal": [0, -6.0 * z], "speed": 3, "spacing": [4, 4] });
    let obstacles = json!({ "rock": { "at": [1, 0], "radius": 3 } });
    let crowd =
        json!({ "scatter": null, "groups": { "north": group(10.0), "south": group(-10.0) }, "obstacles": obstacles });
    let scene = with_crowd(&cubes(0, crowd), json!({ "characters": { "cube": { "scale": 0.5 } } }));
    let file = scratch.simulate(&lasting(360, scene), "a.crowd");
    for frame in 1..=360 {
        let (all, before) = (places(&file, frame), places(&file, frame - 1));
        assert!(least_gap(&all) > 0.95, "{} at {frame}", least_gap(&all));
        assert!(all.iter().all(|at| at.distance(Vec3::X) > 3.49));
        assert!(all.iter().zip(before).all(|(now, before)| now.distance(before) < 2.0 * 3.0 / 24.0), "none jumps");
    }
    assert!(places(&file, 1).iter().zip(places(&file, 360)).all(|(first, last)| first.z * last.z < 0.0));
}

#[test]
fn agents_stand_on_their_terrain_and_long_ones_pitch_with_it() {
    let scratch = Scratch::default();
    let slope = json!({ "mesh": { "primitive": "plane" }, "transform": { "scale": 100, "rotate": [-20, 0, 0], "translate": [0, 3, 0] } });
    let crowd = json!({ "terrain": "slope", "groups": { "all": { "count": 12, "goal": [0, 50], "jitter": 0, "variety": 0, "speed": 2 } }, "characters": { "cat": { "entity": "cat", "clips": ["walk"] } } });
    let entities = json!({ "slope": slope, "cat": { "hidden": true, "kit": cat() }, "it": { "transform": { "translate": [0, 1, 0] } } });
    let file = scratch.simulate(&merged(men(crowd), json!({ "entities": entities })), "a.crowd");
    let rise = 20f32.to_radians().tan();
    assert!((0..2).all(|kind| file.roster().agents.iter().any(|agent| agent.kind == kind)));
    for (index, agent) in file.roster().agents.iter().enumerate() {
        let step = file.step(index, 30).unwrap().unwrap();
        assert!((step.position.y - 2.0 - rise * step.position.z).abs() < 1e-3, "{}", step.position);
        let ahead = step.rotation * Vec3::Z;
        assert!((ahead.y - rise * ahead.z * agent.kind as f32).abs() < 0.01, "{ahead}");
    }
}

/// One man who goes along +Z for four seconds.
fn walker(scratch: &Scratch, speed: Option<f64>, size: f64) -> CrowdFile {
    let group =
        json!({ "count": 1, "jitter": 0, "goal": [0, 999], "speed": speed, "variety": 0, "size": [size, size] });
    scratch.simulate(&lasting(97, men(json!({ "groups": { "one": group } }))), &format!("{speed:?}{size}.crowd"))
}

#[test]
fn clips_are_blended_by_speed_and_feet_keep_to_the_ground() {
    let scratch = Scratch::default();
    let mut shares = Vec::new();
    for speed in [0.9, 1.3, 1.8, 2.1, 2.4, 3.0, 4.0] {
        let file = walker(&scratch, Some(speed), 1.0);
        let Playing { cycles, blend, .. } = playing(&file, 0, 50);
        shares.push(f32::from(cycles[0]) + f32::from(cycles[1] - cycles[0]) * f32::from(blend) / 32768.0);
        let toes = Vec::from_iter((1..=97).map(|frame| joint_of(&file, 0, frame, "leg_foot_l")));
        let mut slides = Vec::from_iter(toes.windows(2).map(|own| 24.0 * own[0].xz().distance(own[1].xz())));
        slides.sort_by(f32::total_cmp);
        // Even in a run, a foot stands for a fifth of the time.
        assert!(
            slides[slides.len() / 6] < 0.15 * speed as f32,
            "at {speed}, it slides by {}",
            slides[slides.len() / 6]
        );
    }
    assert!(shares.is_sorted() && shares[0] == 1.0 && shares[6] == 2.0, "{shares:?}");
    assert!(shares.iter().any(|share| share.fract() > 0.0), "{shares:?}");
}

#[test]
fn one_four_times_the_size_goes_twice_as_fast_with_half_as_many_steps() {
    let scratch = Scratch::default();
    let [(way, cycles), (long_way, few_cycles)] = [1.0, 4.0].map(|size| {
        let file = walker(&scratch, None, size);
        let step = |frame: i32| playing(&file, 0, frame + 1).phases[0].wrapping_sub(playing(&file, 0, frame).phases[0]);
        (places(&file, 97)[0].z, (1..97).map(|frame| f32::from(step(frame))).sum::<f32>())
    });
    assert!((long_way / way - 2.0).abs() < 0.01 && (cycles / few_cycles - 2.0).abs() < 0.01);
}

#[test]
fn the_clips_of_real_models_tell_their_own_pace() {
    let Some(folder) = shared_data("gltf") else { return };
    let scratch = Scratch::default();
    let models = [
        ("kaykit/Knight.glb", ["Idle", "Walking_A", "Running_A"], 0.75),
        ("quaternius/Horse.glb", ["Idle", "Walk", "Gallop"], 0.45),
        ("khronos/Fox/Fox.gltf", ["Survey", "Walk", "Run"], 0.01),
    ];
    for (file, [idle, walk, run], scale) in models {
        let scene = |clip: &str| {
            let (own, group) = (
                json!({ "file": folder.join(file), "clips": [clip], "scale": scale }),
                json!({ "count": 1, "goal": [0, 99] }),
            );
            lasting(25, cubes(0, json!({ "scatter": null, "groups": { "one": group }, "characters": { "cube": own } })))
        };
        let [slow, fast] = [walk, run].map(|clip| places(&scratch.simulate(&scene(clip), "a.crowd"), 25)[0].z);
        assert!(0.3 < slow && 1.3 * slow < fast && fast < 12.0, "{file}: {slow} and {fast} metres a second");
        assert!(scratch.refusal(&scene(idle)).contains("covers any ground"), "{file}");
    }
}

#[test]
fn the_motion_does_not_depend_on_threads_and_a_file_renders_as_its_groups_do() {
    let scratch = Scratch::default();
    let group = json!({ "count": 700, "formation": "scatter", "goal": [0, 5], "gather": true });
    let scene = merged(
        super::from_the_front(lasting(12, men(json!({ "groups": { "all": group } })))),
        json!({ "render": { "frame": 9 } }),
    );
    let [one, several] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| scratch.simulate(&scene, "a.crowd"));
        std::fs::read(scratch.path("a.crowd")).unwrap()
    });
    assert!(one == several);
    let picture = scratch.render(&scene);
    assert!(
        picture.mean().x > 0.01
            && picture == scratch.render(&with_crowd(&scene, json!({ "motion": "a.crowd", "groups": null })))
    );
}
