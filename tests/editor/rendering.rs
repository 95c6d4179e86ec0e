//! The render panel.

use std::path::Path;

use egui::{Key, Modifiers};
use egui_kittest::kittest::Queryable;
use serde_json::json;
use shardlight::editor::JobEnd;
use shardlight_tests::{Picture, merged};

use crate::desk::{CTRL, Desk};
use crate::scenes::*;

pub fn finish(desk: &mut Desk) -> JobEnd {
    desk.wait_until("the render", |desk| !desk.session().is_rendering());
    desk.harness.run_steps(2);
    desk.session().job.as_ref().and_then(|job| job.end).unwrap()
}

/// Runs the command line that the panel shows, in a shell.
fn run_shown_command(desk: &Desk) {
    let line = desk.harness.get_by_label_contains("shardlight render ").value().unwrap();
    let tools = Path::new(env!("CARGO_BIN_EXE_shardlight")).parent().unwrap();
    let output = std::process::Command::new("/bin/sh").args(["-c", &line]).env("PATH", tools).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
}

/// Noisy and moving, so that any difference in the samples or the frame shows.
fn lively() -> serde_json::Value {
    let changes = json!({
        "render": { "samples": 5, "max_bounces": 3, "exposure": 0.5 },
        "materials": { "red": { "base_color": 0.7 } },
        "entities": { "tablet": { "fracture": { "assembled": null } }, "sun": { "light": { "type": "sun", "angle": 30 } } },
    });
    merged(tablet(), changes)
}

#[test]
#[cfg(unix)]
fn a_render_has_the_pixels_of_the_command_line_that_it_shows() {
    let mut desk = Desk::with(&lively());
    desk.click(&["Fade from edge"]);
    desk.fill("Frame", "17");
    desk.press(Modifiers::NONE, Key::F12);
    assert_eq!(finish(&mut desk), JobEnd::Finished);
    desk.press(CTRL | Modifiers::SHIFT, Key::S);
    desk.choose("it's $HOME; `a` \"b\".json");
    for ending in ["png", "exr"] {
        let (own, headless) = (format!("own.{ending}"), format!("out $x/headless.{ending}"));
        desk.click(&["Save picture…"]);
        desk.choose(&own);
        desk.wait_until("the file", |desk| desk.scratch.path(&own).exists());
        desk.fill("Output file", &headless);
        run_shown_command(&desk);
        assert!(Picture::read(&desk.scratch.path(&own)) == Picture::read(&desk.scratch.path(&headless)), "{ending}");
    }
}

#[test]
#[cfg(unix)]
fn all_frames_are_written_as_the_command_line_writes_them() {
    let mut desk =
        Desk::with(&merged(lively(), json!({ "render": { "frames": [-1, 2] }, "entities": { "main": null } })));
    desk.click(&["Render result", "Frames -1 to 2", "Start render"]);
    assert_eq!(finish(&mut desk), JobEnd::Finished);
    std::fs::rename(desk.scratch.path("renders"), desk.scratch.path("own")).unwrap();
    run_shown_command(&desk);
    let names: Vec<_> =
        std::fs::read_dir(desk.scratch.path("renders")).unwrap().map(|file| file.unwrap().file_name()).collect();
    assert_eq!(names.len(), 4);
    for name in names {
        assert!(
            Picture::read(&desk.scratch.path("own").join(&name))
                == Picture::read(&desk.scratch.path("renders").join(&name))
        );
    }
}

#[test]
fn a_long_render_shows_progress_and_is_cancelled_while_editing_goes_on() {
    let mut desk = Desk::with(&merged(squares(), json!({ "render": { "samples": 16_000_000 } })));
    desk.click(&["Render result", "Start render", "Hide left"]);
    desk.wait_until("some samples", |desk| {
        desk.session().job.as_ref().is_some_and(|job| job.samples > 2 && job.progress() > 0.0)
    });
    desk.press(CTRL, Key::W);
    assert!(desk.has("Stop it"));
    desk.click(&["Cancel", "Cancel the render"]);
    assert_eq!(finish(&mut desk), JobEnd::Cancelled);
    let image = desk.session().job.as_ref().and_then(|job| job.image.clone()).unwrap();
    assert_eq!(
        (image.size, image[(16, 24)]),
        ([64, 48], egui::Color32::RED),
        "it shows the scene as it was at the start"
    );
}

#[test]
fn a_cancelled_animation_leaves_a_checkpoint_and_goes_on_from_it() {
    let mut desk = Desk::with(&merged(squares(), json!({ "render": { "samples": 16_000_000, "frames": [1, 1] } })));
    let mut samples = 2;
    for _ in 0..2 {
        desk.click(&["Render result", "Frames 1 to 1", "Start render"]);
        desk.wait_until("a picture", |desk| desk.session().job.as_ref().is_some_and(|job| job.image.is_some()));
        assert!(samples == 2 || desk.session().job.as_ref().unwrap().samples >= samples);
        desk.wait_until("more samples", |desk| {
            desk.session().job.as_ref().is_some_and(|job| job.samples > samples + 200)
        });
        desk.click(&["Cancel the render"]);
        assert_eq!(finish(&mut desk), JobEnd::Cancelled);
        let file = desk.scratch.path("renders").read_dir().unwrap().next().unwrap().unwrap().path();
        let done = shardlight_assets::film::FilmFile::check(&file).unwrap().done;
        assert!(done > samples + 100, "{done} after {samples}");
        samples = done;
    }
}

#[test]
fn the_saved_scene_is_packed_and_sent_to_a_farm() {
    let mut desk = Desk::with(&merged(squares(), json!({ "render": { "frames": [1, 3] } })));
    let errand = |desk: &mut Desk, labels: &[&str]| {
        desk.click(labels);
        desk.wait_until("the errand", |desk| !desk.session().is_on_errand());
        desk.harness.run_steps(2);
        desk.session().farm_report.clone()
    };
    desk.click(&["Render result", "Frames 1 to 3", "Farm"]);
    desk.fill("Pieces of a frame", "2");
    assert!(
        errand(&mut desk, &["By tiles", "Write a template"])
            .ends_with(".farm/template.json: 6 render tasks, 3 merge tasks")
    );
    let job = desk.scratch.path("renders").read_dir().unwrap().next().unwrap().unwrap().path();
    for task in [["render", "2"], ["render", "3"], ["merge", "1"]] {
        let mut shardlight = std::process::Command::new(env!("CARGO_BIN_EXE_shardlight"));
        assert!(shardlight.args(["farm", "run"]).arg(&job).args(task).output().unwrap().status.success());
    }
    assert_eq!(
        errand(&mut desk, &["Status"]),
        "render: 2 done, 4 missing (frames 1,3)\nmerge: 1 done, 2 missing (frames 1,3)"
    );
    assert!(errand(&mut desk, &["Resubmit"]).ends_with("4 render tasks, 2 merge tasks"));

    desk.click(&["File", "Pack into a folder…"]);
    desk.choose("moved");
    errand(&mut desk, &[]);
    assert!(desk.scratch.path("moved/square.obj").exists(), "{}", desk.notices());
    errand(&mut desk, &["Hide left", "Resubmit"]);
    assert!(desk.notices().contains("save first"));
}
