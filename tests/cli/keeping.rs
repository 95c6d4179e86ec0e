//! Nothing is lost to a signal, a kill or a full disk.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

use serde_json::json;
use shardlight_assets::image::read_layered;
use shardlight_tests::*;

use crate::farms::{with_bakes, with_rolling};
use crate::{SHARDLIGHT, command, info, names_in, run, run_after, succeed, with_shot};

const ENDLESS: &str = "render shot.json -o out.exr --samples 16000000 --size 24x16";

fn start(scratch: &Scratch, line: &str) -> Process {
    Process(command(scratch, SHARDLIGHT, line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap())
}

/// Resumes to more samples than the checkpoint has, and compares.
fn assert_resumes(scratch: &Scratch) {
    let line = format!(
        "render shot.json --size 24x16 --samples {}",
        info(scratch, "out.exr.checkpoint")["samples"].as_u64().unwrap() + 260
    );
    assert!(
        succeed(scratch, &format!("{line} -o out.exr --resume")).out.starts_with("going on from out.exr.checkpoint")
    );
    succeed(scratch, &format!("{line} -o whole.exr"));
    let [own, whole] = ["out.exr", "whole.exr"].map(|name| read_layered(&scratch.path(name)).unwrap());
    assert!(own == whole && !scratch.path("out.exr.checkpoint").exists());
}

#[test]
fn sigterm_and_sigint_leave_a_checkpoint_and_end_the_program_by_that_signal() {
    for (signal, name) in [(15, "TERM"), (2, "INT")] {
        let scratch = with_rolling();
        let (mut process, mut said) = (start(&scratch, &format!("{ENDLESS} --checkpoint 0")), String::new());
        let listens = || {
            let status = std::fs::read_to_string(format!("/proc/{}/status", process.0.id())).ok()?;
            let caught = u64::from_str_radix(status.split_once("SigCgt:")?.1.split_whitespace().next()?, 16).ok()?;
            (caught >> 14 & 1 == 1).then_some(())
        };
        wait_for("the first samples", listens);
        std::thread::sleep(Duration::from_millis(100));
        Command::new("sh").args(["-c", &format!("kill -{name} {}", process.0.id())]).status().unwrap();
        process.0.stderr.take().unwrap().read_to_string(&mut said).unwrap();
        assert_eq!(process.0.wait().unwrap().signal(), Some(signal));
        assert!(
            said.ends_with("stopped: --resume goes on from out.exr.checkpoint\n") && !scratch.path("out.exr").exists(),
            "{said}"
        );
        run(&scratch, &format!("{ENDLESS} --resume --seed 4")).assert_fails(1, "`render.seed` has changed");
        assert_resumes(&scratch);
    }
}

#[test]
fn a_render_that_is_killed_again_and_again_goes_on_from_the_checkpoints_of_its_timer() {
    let scratch = with_rolling();
    let written = || scratch.path("out.exr.checkpoint").metadata().and_then(|own| own.modified()).ok();
    for round in 0..12 {
        let (before, _process) = (written(), start(&scratch, &format!("{ENDLESS} --checkpoint 0.001 --resume")));
        wait_for("a checkpoint", || (written() != before).then_some(()));
        std::thread::sleep(Duration::from_micros(1700 * round));
    }
    assert_resumes(&scratch);
}

#[test]
fn a_kept_checkpoint_takes_more_samples_and_whole_frames_are_skipped() {
    let scratch = with_shot();
    succeed(&scratch, "render shot.json -o f/#.png --frames 1-4 --keep-checkpoint");
    assert_eq!(info(&scratch, "f/2.png.checkpoint"), json!({ "width": 20, "height": 10, "samples": 4 }));
    assert!(
        succeed(&scratch, "render shot.json -o f/#.png --frames 2 --resume --samples 9")
            .out
            .contains(": 4.0 samples\n")
    );
    assert!(succeed(&scratch, "render shot.json -o f/#.png --frames 1,3,4").err.contains("--resume goes on from it"));
    assert_eq!(names_in(&scratch, "f"), ["1.png", "2.png", "3.png", "4.png"]);

    assert!(succeed(&scratch, "render shot.json -o f/#.png --resume").err.contains("1.png: it has no checkpoint"));

    let whole = std::fs::read(scratch.path("f/3.png")).unwrap();
    scratch.write("f/3.png", &whole[..whole.len() / 2]);
    let told = succeed(&scratch, "render shot.json -o f/#.png --frames 1-5 --skip-existing").out;
    let verbs = Vec::from_iter(told.lines().take(5).filter_map(|line| line.split(' ').next()));
    assert_eq!(
        (verbs, std::fs::read(scratch.path("f/3.png")).unwrap()),
        (vec!["kept", "kept", "wrote", "kept", "wrote"], whole)
    );
}

/// Each command that writes, with its file, and a change to what that holds.
const WRITERS: [(&str, &str, &str); 7] = [
    ("render shot.json -o out.exr --size 96x64 --layers albedo,normal", "out.exr", "render.seed=1"),
    ("render shot.json -o out.png --size 96x64", "out.png", "render.seed=1"),
    ("bake shot.json", "baked/man.slcache", "render.frames=1,3"),
    ("bake shot.json -o posed.obj", "posed.obj", "render.frame=2"),
    ("crowd simulate shot.json", "baked/army.crowd", "render.frames=1,3"),
    ("simulate shot.json", "baked/flag.slsim", "render.frames=1,3"),
    ("facade shot.json", "baked/room.facade", "entities.wall.transform.scale=2"),
];

/// With what each of [`WRITERS`] wrote.
fn with_all_written() -> (Scratch, [Vec<u8>; 7]) {
    let scratch = with_bakes();
    [2, 4, 5, 6, 0, 1, 3].into_iter().for_each(|index| _ = succeed(&scratch, WRITERS[index].0));
    let old = WRITERS.map(|own| std::fs::read(scratch.path(own.1)).unwrap());
    (scratch, old)
}

#[test]
fn a_disk_that_fills_at_any_byte_leaves_the_old_file_and_nothing_else() {
    let (scratch, old) = with_all_written();
    let names = || {
        ["", "baked"].map(|folder| Vec::from_iter(names_in(&scratch, folder).into_iter().filter(|own| own != "cache")))
    };
    let before = names();
    for ((line, file, change), old) in WRITERS.into_iter().zip(&old) {
        // The limit counts blocks of 512 bytes, and a write beyond it fails as one on a full disk does.
        for blocks in [0, old.len() / 2048, old.len() / 800] {
            let run =
                run_after(&scratch, &format!("trap '' XFSZ; ulimit -f {blocks}"), &format!("{line} --set {change}"));
            run.assert_fails(1, &format!("{file}: cannot write it: file too large"));
            assert!(std::fs::read(scratch.path(file)).unwrap() == *old && names() == before, "{line}");
        }
    }
}

#[test]
fn a_kill_in_the_middle_of_a_file_leaves_the_old_one_and_its_remains_go_in_time() {
    let (scratch, old) = with_all_written();
    for ((line, file, change), old) in WRITERS.into_iter().zip(&old) {
        // Without the trap, the write that passes the limit kills the program on the spot.
        for blocks in [0, old.len() / 2048, old.len() / 800] {
            assert_eq!(
                run_after(&scratch, &format!("ulimit -c 0; ulimit -f {blocks}"), &format!("{line} --set {change}"))
                    .status,
                -1
            );
            assert!(std::fs::read(scratch.path(file)).unwrap() == *old, "{line}");
        }
    }
    let remains = || Vec::from_iter(names_in(&scratch, "").into_iter().filter(|own| own.ends_with(".tmp")));
    let (all, last_week) = (remains(), SystemTime::now() - Duration::from_secs(7 * 86400));
    for name in &all[1..] {
        std::fs::File::open(scratch.path(name)).unwrap().set_modified(last_week).unwrap();
    }
    succeed(&scratch, WRITERS[1].0);
    assert_eq!((all.len(), &remains()[..]), (9, &all[..1]));
}
