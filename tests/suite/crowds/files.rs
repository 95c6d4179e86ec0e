//! The motion file: what goes in comes out, any record is read alone, and all damage is noticed.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use glam::{Quat, Vec3};
use proptest::prelude::*;
use shardlight_assets::Problem;
use shardlight_assets::crowd::{CrowdFile, Frame, Reel, Roster, write_crowd};
use shardlight_components::data::Bounds;
use shardlight_components::data::crowd::*;
use shardlight_components::random::Random;
use shardlight_systems::Stage;
use shardlight_tests::crowds::*;
use shardlight_tests::*;

/// Random motion of a type with cycles, and of one whose agents have their own poses.
struct Noise(Roster, Vec<Frame>);

impl Reel for Noise {
    fn roster(&self) -> &Roster {
        &self.0
    }

    fn frame(&mut self, frame: i32) -> Result<Frame, Problem> {
        Ok(self.1[(frame - self.0.frames.start()) as usize].clone())
    }
}

fn rotation(random: &mut Random) -> Quat {
    Quat::from_scaled_axis(random.direction().as_vec3() * random.between(0.0, 6.3) as f32)
}

fn pose(random: &mut Random) -> Vec<JointPose> {
    let joint = |_| JointPose { translation: random.in_cube().as_vec3(), rotation: rotation(random), scale: Vec3::ONE };
    (0..3).map(joint).collect()
}

fn noise(seed: u64, agents: u32, frames: i32) -> Noise {
    let random = &mut Random::new(seed, 0);
    let joint = |(number, rest): (usize, JointPose)| CrowdJoint {
        name: format!("é{number}"),
        parent: number.checked_sub(1),
        rest,
        is_bone: true,
        moves: [true, true, false],
    };
    let mut types = ["looped", "free"]
        .map(|name| AgentType::new(name.into(), pose(random).into_iter().enumerate().map(joint).collect()));
    (types[0].cycles, types[1].typical) =
        (vec![Cycle { name: "a".into(), poses: vec![pose(random), pose(random)] }], vec![pose(random)]);
    let agent = |number: u32| Agent {
        id: 3 * number,
        kind: usize::from(2 * number >= agents),
        size: random.between(0.5, 2.0) as f32,
    };
    let roster =
        Roster { frames: -1..=frames - 2, fps: 30.0, types: types.into(), agents: (0..agents).map(agent).collect() };
    let mut step = |agent: &Agent| {
        let (own, playing) = (pose(random), Playing::new([0; 2], [random.unit(), random.unit()], random.unit()));
        let step = Step {
            position: 1e3 * random.in_cube().as_vec3(),
            rotation: rotation(random),
            bounds: Bounds::around(roster.types[agent.kind].places(&own)),
            pose: [StepPose::Playing(playing), StepPose::Own { typical: 0, error: random.unit() as f32 }][agent.kind],
        };
        (random.unit() < 0.8).then_some((step, if agent.kind == 0 { Vec::new() } else { own }))
    };
    let frames = (0..frames).map(|_| roster.agents.iter().map(&mut step).collect()).collect();
    Noise(roster, frames)
}

fn written(scratch: &Scratch, noise: &mut Noise) -> PathBuf {
    write_crowd(&scratch.path("a.crowd"), &mut [noise], |_| ControlFlow::Continue(())).unwrap();
    scratch.path("a.crowd")
}

fn read_all(file: &Path) -> Result<(), Problem> {
    let file = CrowdFile::open(file)?;
    file.roster().frames.clone().try_for_each(|frame| file.read(frame).map(drop))
}

fn is_same_turn(own: Quat, other: Quat) -> bool {
    own.abs_diff_eq(other, 1e-4) || own.abs_diff_eq(-other, 1e-4)
}

proptest! {
    #![proptest_config(crate::property_cases(24))]

    #[test]
    fn what_is_written_is_read_and_lies_within_its_bounds(seed: u64, agents in 2..12u32, frames in 1..5) {
        let (scratch, mut noise) = (Scratch::default(), noise(seed, agents, frames));
        let file = CrowdFile::open(&written(&scratch, &mut noise)).unwrap();
        prop_assert_eq!((&file.roster().agents, &file.roster().frames), (&noise.0.agents, &noise.0.frames));
        for (frame, expected) in noise.0.frames.clone().zip(&noise.1) {
            for ((found, expected), agent) in file.read(frame).unwrap().into_iter().zip(expected).zip(&noise.0.agents) {
                prop_assert_eq!(found.is_some(), expected.is_some());
                let Some(((step, pose), (other, other_pose))) = found.zip(expected.clone()) else { continue };
                prop_assert!(step.position == other.position && step.pose == other.pose && is_same_turn(step.rotation, other.rotation));
                prop_assert_eq!((step.bounds.union(other.bounds), pose.len()), (step.bounds, other_pose.len()));
                prop_assert!(pose.iter().zip(&other_pose).all(|(a, b)| a.translation == b.translation && is_same_turn(a.rotation, b.rotation)));
                let all = file.bounds(agent.kind, frame).unwrap();
                let middle = other.crowd_from_agent(agent.size).transform_point3a(other.bounds.center());
                prop_assert!(all.min.cmple(middle).all() && all.max.cmpge(middle).all());
            }
        }
    }
}

#[test]
fn every_changed_byte_and_every_cut_is_an_error() {
    let scratch = Scratch::default();
    let bytes = std::fs::read(written(&scratch, &mut noise(1, 2, 2))).unwrap();
    read_all(&scratch.path("a.crowd")).unwrap();
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        for broken in [&changed[..], &bytes[..at]] {
            let error = scratch.anonymous(read_all(&scratch.write("b.crowd", broken)).expect_err("it is read"));
            let causes =
                ["is damaged or cut short", "is not a Shardlight crowd motion file", "this Shardlight reads version 1"];
            assert!(error.starts_with("b.crowd") && causes.iter().any(|cause| error.contains(cause)), "{at}: {error}");
        }
    }
}

#[test]
fn one_agent_one_frame_or_one_type_is_read_without_touching_the_rest() {
    let scratch = Scratch::default();
    let whole = CrowdFile::open(&written(&scratch, &mut noise(2, 10, 4))).unwrap();
    // Two boxes, five steps, and five steps with three joints each.
    let (bytes, length) = (std::fs::read(scratch.path("a.crowd")).unwrap(), 2 * 28 + 5 * 48 + 5 * (48 + 3 * 18 + 4));
    let header = bytes.len() - 4 * length;
    let keeping = |name: &str, keeps: &dyn Fn(usize, usize) -> bool| {
        let kept = |(at, byte): (usize, &u8)| {
            if at < header || keeps((at - header) / length, (at - header) % length) { *byte } else { !byte }
        };
        CrowdFile::open(&scratch.write(name, Vec::from_iter(bytes.iter().enumerate().map(kept)))).unwrap()
    };
    let frame = keeping("frame.crowd", &|frame, _| frame == 2);
    assert!(frame.read(1).unwrap() == whole.read(1).unwrap() && frame.read(0).is_err());
    let agent = keeping("agent.crowd", &|_, at| (56 + 3 * 48..56 + 4 * 48).contains(&at));
    let kind = keeping("type.crowd", &|_, at| at >= 56 + 5 * 48 || (28..56).contains(&at));
    for frame in -1..=2 {
        assert!(agent.step(3, frame).unwrap() == whole.step(3, frame).unwrap() && agent.step(2, frame).is_err());
        assert!((5..10).all(|own| kind.own_pose(own, frame).unwrap() == whole.own_pose(own, frame).unwrap()));
        assert!(kind.bounds(1, frame).unwrap() == whole.bounds(1, frame).unwrap() && kind.step(4, frame).is_err());
    }
}

#[test]
fn a_write_that_is_stopped_leaves_the_older_file() {
    let scratch = Scratch::default();
    let file = written(&scratch, &mut noise(1, 2, 2));
    let before = std::fs::read(&file).unwrap();
    assert_eq!(write_crowd(&file, &mut [&mut noise(2, 5, 3)], |_| ControlFlow::Break(())).unwrap(), None);
    assert!(std::fs::read(&file).unwrap() == before && std::fs::read_dir(scratch.path("")).unwrap().count() == 4);
}

#[test]
fn a_version_1_crowd_still_has_its_motion_and_its_variations() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/crowds-v1");
    let mut stage = Stage::open(&folder.join("scene.json"), &[]).unwrap();
    stage.go_to(3.0).unwrap();
    let mut rows = String::new();
    for name in ["army", "audience"] {
        let muster = shardlight_systems::crowd::Crowds::muster(&stage, Some(name)).unwrap();
        for (agent, foot) in muster.agents.iter().zip(feet(&muster)) {
            let (choices, place) =
                (Vec::from_iter(muster.choices(agent).map(|own| own.1)), crate::snapshots::rounded(foot.to_array()));
            rows += &format!("{} {} at {place} {choices:?}\n", muster.types[agent.kind].name, agent.id);
        }
    }
    assert_eq!(rows, std::fs::read_to_string(folder.join("agents.txt")).unwrap());
    assert!(Picture::of(&stage).mean().x > 0.0);
}
