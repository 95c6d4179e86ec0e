//! `shardlight farm`, with a real Slurm and a real runner of Open Job Description.

use std::ffi::OsString;
use std::process::Command;

use serde_json::{Value, json};
use shardlight_assets::image::read_layered;
use shardlight_tests::farms::*;
use shardlight_tests::lighting::{python_with, with_entities};
use shardlight_tests::*;

use crate::{Run, SHARDLIGHT, command, info, names_in, run, succeed};

/// It means something to a shell, to Slurm's names of files, and to a template.
const ODD: &str = "it's \"a\" $HOME `id` {{Param.Folder}} %j;&";

/// A shot that reads one file of each kind that is baked. None of them is there yet.
pub fn with_bakes() -> Scratch {
    let scratch = Scratch::default();
    let kit = merged(characters::biped(), json!({ "simple": true }));
    let group = json!({ "count": 30, "at": [0, -9], "goal": [0, 99], "speed": 1 });
    let entities = json!({
        "man": { "kit": kit, "animation": { "layers": { "walk": {} } }, "cache": { "file": "baked/man.slcache", "show": "high" } },
        "army": { "crowd": { "motion": "baked/army.crowd", "groups": { "all": group }, "characters": { "box": { "file": "cube.obj", "scale": 0.2 } } } },
        "flag": { "cloth": { "cells": [6, 6], "run_up": 2, "cache": "baked/flag.slsim" }, "transform": { "translate": [1, 2, 0] } },
        "wall": { "mesh": { "primitive": "cube" }, "transform": { "translate": [-3, 1, -2] } },
        "room": { "facade": { "file": "baked/room.facade", "set": ["wall"], "resolution": 16, "samples": 2, "denoise": false }, "transform": { "translate": [0, 1, 0] } },
    });
    let render = json!({ "render": { "frames": [1, 2], "samples": 4, "layers": null } });
    scratch.scene("shot.json", &merged(with_entities(&rolling(), entities), render));
    scratch
}

/// A job in a folder with an odd name, whose pictures have one too.
struct Job {
    scratch: Scratch,
    slurm: OsString,
}

impl Job {
    fn new(scratch: Scratch) -> Self {
        Self { scratch, slurm: OsString::new() }
    }

    /// The tests never submit to a cluster that they only happen to find.
    fn on_slurm(scratch: Scratch) -> Option<Self> {
        let slurm = std::env::var_os("SHARDLIGHT_TEST_SLURM")
            .or_else(|| go_without("no Slurm runs; `.ci/slurm` starts one"))?;
        Some(Self { scratch, slurm })
    }

    /// In `line`, `OUT` and `JOB` stand for the odd names.
    fn run(&self, line: &str) -> Run {
        let words = line.split_whitespace().map(|word| match word {
            "OUT" => format!("{ODD}/{ODD}.##.exr"),
            "JOB" => format!("{ODD}/{ODD}.farm"),
            word => word.into(),
        });
        Run::of(command(&self.scratch, SHARDLIGHT, "farm").args(words).env("SLURM_CONF", &self.slurm))
    }

    #[track_caller]
    fn say(&self, line: &str) -> String {
        let run = self.run(line);
        assert_eq!(run.status, 0, "{}", run.err);
        run.out.replace(&format!("{ODD}/{ODD}"), "ODD")
    }

    fn file(&self, ending: &str) -> std::path::PathBuf {
        self.scratch.path(&format!("{ODD}/{ODD}.{ending}"))
    }

    /// The status, once nothing waits or runs.
    fn ended(&self) -> String {
        wait_for("the job", || {
            Some(self.say("status JOB")).filter(|own| !own.contains("queued") && !own.contains("running"))
        })
    }

    /// Each frame must be what one `render` with `flags` gives.
    fn assert_rendered(&self, frames: &[i32], flags: &str) {
        for frame in frames {
            succeed(&self.scratch, &format!("render shot.json -o single.exr --frames {frame} {flags}"));
            let [own, single] = [self.file(&format!("{frame:02}.exr")), self.scratch.path("single.exr")];
            assert_same_layers(&read_layered(&own).unwrap(), &read_layered(&single).unwrap());
        }
    }

    fn damage(&self, ending: &str) {
        let mut bytes = std::fs::read(self.file(ending)).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        std::fs::write(self.file(ending), bytes).unwrap();
    }

    fn time_of(&self, ending: &str) -> std::time::SystemTime {
        self.file(ending).metadata().unwrap().modified().unwrap()
    }
}

pub fn with_rolling() -> Scratch {
    let scratch = Scratch::default();
    scratch.scene("shot.json", &rolling());
    scratch
}

#[test]
fn slurm_bakes_renders_and_merges_and_is_given_again_only_what_is_missing_or_damaged() {
    let Some(job) = Job::on_slurm(with_bakes()) else { return };
    let flags = "--layers light_groups,depth,cryptomatte --set note=$(id)";
    let told = job.say(&format!("submit shot.json -o OUT --frames all --pieces 2 {flags} -- --partition=render"));
    assert_eq!(told, "submitted ODD.farm: 1 bake task, 4 render tasks, 2 merge tasks\n");
    assert_eq!(job.ended(), "bake: 1 done\nrender: 4 done\nmerge: 2 done\n");
    job.assert_rendered(&[1, 2], flags);
    assert!(
        std::fs::read_to_string(job.file("farm/logs/render.0003.log"))
            .unwrap()
            .contains("frame 2, 43x27, piece 2 of 2")
    );

    job.damage("02.exr");
    job.damage("farm/pieces/2.2.slfilm");
    let times = || ["01.exr", "farm/pieces/2.1.slfilm"].map(|own| job.time_of(own));
    let (before, status) = (times(), job.say("status JOB"));
    assert!(
        status.starts_with("bake: 1 done\nrender: 3 done, 1 damaged (frame 2)\nmerge: 1 done, 1 damaged (frame 2)\n"),
        "{status}"
    );
    assert_eq!(job.say("resubmit JOB"), "submitted ODD.farm: 1 render task, 1 merge task\n");
    assert_eq!((job.ended().as_str(), times()), ("bake: 1 done\nrender: 4 done\nmerge: 2 done\n", before));
    job.assert_rendered(&[2], flags);
    assert_eq!(job.say("resubmit JOB"), "ODD.farm: all is done\n");
}

#[test]
fn slurm_takes_more_tasks_than_one_array_holds_and_a_failure_is_told_with_its_cause() {
    let Some(job) = Job::on_slurm(with_rolling()) else { return };
    job.run("submit shot.json -o OUT -- --partition=none")
        .assert_fails(1, "sbatch has failed: sbatch: error: invalid partition");
    job.say("template shot.json -o OUT --frames 1-1003 --size 1x1 --samples 1 --chunk 1000 --set render.layers=null");
    job.say("run JOB render 0");
    std::fs::remove_file(job.file("07.exr")).unwrap();
    std::fs::rename(job.scratch.path("sphere.obj"), job.scratch.path("moved.obj")).unwrap();

    let told = job.say("submit shot.json -o OUT --frames 1-1003 --size 1x1 --samples 1 --skip-existing");
    assert_eq!(told, "submitted ODD.farm: 4 render tasks\n");
    let status = job.ended();
    assert!(
        status.starts_with("render: 999 done, 4 failed (frames 7,1001-1003)\nrender task 6: ")
            && status.contains("sphere.obj"),
        "{status}"
    );
    std::fs::rename(job.scratch.path("moved.obj"), job.scratch.path("sphere.obj")).unwrap();
    job.say("resubmit JOB");
    assert_eq!(job.ended(), "render: 1003 done\n");
    assert!(job.file("farm/logs/render.1002.log").exists());
}

#[test]
fn a_task_that_slurm_ends_leaves_a_checkpoint_and_goes_on_from_it() {
    let Some(job) = Job::on_slurm(with_rolling()) else { return };
    let samples = |count: u64| {
        job.scratch.change("shot.json", json!({ "render": { "samples": count, "width": 8, "height": 8 } }))
    };
    samples(16_000_000);
    job.say("submit shot.json -o OUT --checkpoint 1");
    wait_for("a checkpoint", || job.file("01.exr.checkpoint").exists().then_some(()));
    assert_eq!(job.say("status JOB"), "render: 1 running\n");
    job.run("resubmit JOB").assert_fails(1, "the queue still has 1 task");
    job.run("submit shot.json -o OUT").assert_fails(1, "the queue still has 1 task");
    assert_eq!(
        (job.say("cancel JOB").as_str(), job.ended().as_str()),
        ("cancelled 1 task\n", "render: 1 missing (frame 1)\n")
    );

    std::fs::copy(job.file("01.exr.checkpoint"), job.scratch.path("a.checkpoint")).unwrap();
    samples(info(&job.scratch, "a.checkpoint")["samples"].as_u64().unwrap() + 260);
    job.say("resubmit JOB");
    assert_eq!(job.ended(), "render: 1 done\n");
    let log = std::fs::read_to_string(job.file("farm/logs/render.0000.log")).unwrap();
    assert!(log.contains("stopped: ") && log.contains("going on from ") && !log.contains(['\r', '\x1b']), "{log}");
    job.assert_rendered(&[1], "");
}

#[test]
fn openjd_runs_the_template_and_then_that_of_what_is_missing() {
    let Some(python) = python_with("openjd") else { return };
    let job = Job::new(with_bakes());
    let run_template = || {
        let mut openjd = Command::new(python.get_program());
        let run = Run::of(openjd.args(["-m", "openjd", "run"]).arg(job.file("farm/template.json")));
        assert_eq!(run.status, 0, "{}{}", run.out, run.err);
        run.out
    };
    let told = job.say("template shot.json -o OUT --frames all --pieces 2 --split tiles");
    assert_eq!(told, "wrote ODD.farm/template.json: 1 bake task, 4 render tasks, 2 merge tasks\n");
    run_template();
    job.assert_rendered(&[1, 2], "");

    std::fs::remove_file(job.file("01.exr")).unwrap();
    job.scratch.write("baked/flag.slsim", "damaged");
    assert_eq!(job.say("resubmit JOB"), "wrote ODD.farm/template.json: 1 bake task, 2 render tasks, 1 merge task\n");
    let log = run_template();
    assert!(
        log.contains("flag.slsim: flag") && !log.contains("man.slcache") && log.contains("its piece is there already"),
        "{log}"
    );
    assert_eq!(job.say("status JOB"), "bake: 1 done\nrender: 4 done\nmerge: 2 done\n");
}

#[test]
fn tasks_can_be_run_by_hand_and_pieces_of_a_changed_scene_are_made_again() {
    let job = Job::new(with_rolling());
    job.say("template shot.json -o OUT --pieces 2");
    job.say("run JOB render 0");
    job.scratch.change("shot.json", json!({ "render": { "seed": 2 } }));
    job.say("run JOB render 1");
    job.run("run JOB merge 0").assert_fails(1, "`render.seed` has changed");
    let status: Value = serde_json::from_str(&job.say("status JOB --json")).unwrap();
    let states = Vec::from_iter(status["tasks"].as_array().unwrap().iter().map(|own| own["state"].as_str().unwrap()));
    assert_eq!((&status["finished"], states), (&json!(false), vec!["outdated", "done", "failed"]));
    ["run JOB render 0", "run JOB merge 0"].into_iter().for_each(|line| _ = job.say(line));
    job.assert_rendered(&[1], "");
    assert_eq!(
        job.say("template shot.json -o OUT --frames 1-5 --chunk 2"),
        "wrote ODD.farm/template.json: 3 render tasks\n"
    );
    assert_eq!(job.say("status JOB"), "render: 3 missing (frames 1-5)\n", "the picture of another job does not count");

    job.scratch.write("notes/mine.txt", "");
    for (line, status, cause) in [
        ("run JOB render 3", 1, "this job has 3 render tasks"),
        ("cancel JOB", 1, "not Slurm's"),
        ("status notes", 1, "notes: this is not the folder of a farm job"),
        ("template shot.json -o a.exr --dir notes", 1, "choose another with --dir"),
        ("template shot.json -o a.exr --pieces 21", 1, "20 samples cannot be shared among 21 pieces"),
        ("template shot.json -o a.exr --pieces 2 --noise 0.1", 1, "--set render.noise=null"),
        ("template shot.json -o a#.exr --frames 1-999 --pieces 9999 --split tiles", 1, "limit of 1000000 tasks"),
        ("template shot.json -o a.exr --camera mian", 1, "did you mean `main`?"),
        ("template shot.json -o cube.obj/a.exr", 1, "cannot write it"),
        ("template shot.json -o a.exr --frames all", 2, "####"),
    ] {
        job.run(line).assert_fails(status, cause);
    }
    assert_eq!(names_in(&job.scratch, "notes"), ["mine.txt"]);
}

#[test]
fn a_task_refuses_the_job_that_has_taken_its_folder() {
    let job = Job::new(with_rolling());
    let first_task = || {
        let template: Value = serde_json::from_slice(&std::fs::read(job.file("farm/template.json")).unwrap()).unwrap();
        let id = template["steps"][0]["script"]["actions"]["onRun"]["args"][3].as_str().unwrap();
        format!("run --job {id} JOB render 0")
    };
    job.say("template shot.json -o OUT --frames 1-2");
    let old = first_task();
    job.say("resubmit JOB");
    job.say(&old);
    job.say("template shot.json -o OUT --frames 11-12");
    job.run(&old).assert_fails(1, "another job has taken this folder");
    assert!(job.say(&first_task()).contains("frame 11"));
}

#[test]
fn a_missing_file_shows_when_the_job_is_made_and_a_changed_scene_in_its_status() {
    let job = Job::new(with_rolling());
    let told = job.run("template shot.json -o OUT --set entities.ball.mesh.file=no.obj").err;
    assert_eq!(told, "warning: shot.json: no.obj is missing, so tasks may fail\n");
    assert_eq!(job.run("template shot.json -o OUT --frames 1-2 --camera main").err, "");
    job.say("run JOB render 0");
    job.scratch.change("shot.json", json!({ "render": { "seed": 2 } }));
    job.say("run JOB render 1");
    assert!(job.say("status JOB").starts_with("render: 2 done\ndone before the scene file changed: 1;"));
}

#[test]
fn render_makes_pieces_that_merge_joins() {
    let scratch = with_rolling();
    [1, 2]
        .into_iter()
        .for_each(|own| _ = succeed(&scratch, &format!("render shot.json -o {own}.slfilm --piece {own}/2 --view agx")));
    assert_eq!(
        succeed(&scratch, "merge 2.slfilm 1.slfilm -o a.png").out,
        "wrote a.png: frame 1, 43x27, 20 samples, from 2 pieces\n"
    );
    succeed(&scratch, "render shot.json -o b.png --view agx");
    assert!(
        Picture::read(&scratch.path("a.png")).worst_difference(&Picture::read(&scratch.path("b.png"))) < 1.5 / 255.0
    );
    run(&scratch, "merge 2.slfilm -o a.png").assert_fails(1, "piece 1 of 2 by samples is missing");
    run(&scratch, "render shot.json -o a.exr --piece 1/2").assert_fails(2, ".slfilm");
    run(&scratch, "render shot.json -o a.slfilm --piece 3/2").assert_fails(2, "such as 2/8");
}

#[test]
fn a_job_of_version_1_is_still_followed_after_a_move() {
    let scratch = Scratch::default();
    let fixture = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/farm-v1");
    assert!(Command::new("cp").arg("-R").args([fixture, scratch.path("moved")]).status().unwrap().success());
    assert_eq!(succeed(&scratch, "farm status moved/out.farm").out, "render: 2 done\nmerge: 1 done\n");
    std::fs::remove_file(scratch.path("moved/out.exr")).unwrap();
    assert!(succeed(&scratch, "farm resubmit moved/out.farm").out.ends_with("template.json: 1 merge task\n"));
}
