//! The real window, under Xvfb and driven by xdotool.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use shardlight_assets::scene::SceneFile;
use shardlight_tests::{Process, Scratch, wait_for};

use crate::scenes::squares;

const SHARDLIGHT: &str = env!("CARGO_BIN_EXE_shardlight");

/// A screen of its own, which keeps its pixels in a file.
struct Screen {
    display: String,
    scratch: Scratch,
    _server: Process,
}

impl Screen {
    fn start() -> Option<Self> {
        let scratch = Scratch::default();
        Command::new("xdotool").arg("version").output().ok()?;
        let mut server = Command::new("Xvfb");
        server
            .args(["-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", "1500x900x24", "-fbdir"])
            .arg(scratch.path(""));
        let mut server = Process(server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().ok()?);
        let number = BufReader::new(server.0.stdout.take()?).lines().next()?.ok()?;
        Some(Self { display: format!(":{number}"), scratch, _server: server })
    }

    fn xdotool(&self, words: &str) -> Option<String> {
        let output = Command::new("xdotool").args(words.split(' ')).env("DISPLAY", &self.display).output().unwrap();
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
    }

    fn editor(&self, arguments: &[&str]) -> Process {
        let mut editor = Command::new(SHARDLIGHT);
        editor.args(arguments).current_dir(self.scratch.path("")).env("SHARDLIGHT_HOME", self.scratch.path("home"));
        let editor = Process(editor.env("DISPLAY", &self.display).env_remove("WAYLAND_DISPLAY").spawn().unwrap());
        wait_for("the window", || self.xdotool("search --onlyvisible --name Shardlight windowfocus"));
        editor
    }

    #[track_caller]
    fn wait_for_title(&self, title: &str) {
        wait_for(title, || self.xdotool("search --name Shardlight getwindowname").filter(|own| own == title));
    }

    /// The middle and the number of the pixels that have `color`. The file is in the XWD format, with the pixels last.
    fn find(&self, color: [u8; 3]) -> Option<([usize; 2], usize)> {
        let file = std::fs::read(self.scratch.path("Xvfb_screen0")).unwrap();
        let pixels = file[file.len() - 1500 * 900 * 4..].chunks(4).enumerate();
        let found: Vec<_> =
            pixels.filter(|(_, pixel)| [pixel[2], pixel[1], pixel[0]] == color).map(|(index, _)| index).collect();
        let middle = |of: fn(&usize) -> usize| found.iter().map(of).sum::<usize>() / found.len();
        (found.len() > 400).then(|| ([middle(|index| index % 1500), middle(|index| index / 1500)], found.len()))
    }
}

#[test]
fn the_real_window_edits_survives_a_kill_and_saves() {
    let Some(screen) = Screen::start() else {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "Xvfb or xdotool is absent, and CI needs them");
        return drop(writeln!(std::io::stderr(), "skipped the test of the real window: Xvfb or xdotool is absent"));
    };
    let file = screen.scratch.scene("scene.json", &squares());
    let editor = screen.editor(&["scene.json"]);
    let ([x, y], _) = wait_for("the red square", || screen.find([255, 0, 0]));
    screen.xdotool(&format!("mousemove {x} {y} sleep 0.3 click 1"));
    wait_for("its outline", || screen.find([255, 160, 40]).filter(|([now, _], _)| now.abs_diff(x) < 30));
    let (_, area) = wait_for("the square again", || screen.find([255, 0, 0]));

    // The square is 2 units wide. It is dragged up by its own height, by the handle of Y.
    let side = area.isqrt();
    screen.xdotool(&format!("mousemove {x} {} sleep 0.3 mousedown 1 sleep 0.3 mousemove_relative -- 0 -20", y - 50));
    screen.wait_for_title("* scene.json - Shardlight");
    screen.xdotool(&format!("mousemove {x} {} sleep 0.3 mouseup 1", y - 50 - side));
    let has_risen = || screen.find([255, 0, 0]).filter(|([_, now], _)| now.abs_diff(y - side) < 8);
    wait_for("the square to rise", has_risen);

    let height = |file: &std::path::Path| {
        Some(SceneFile::read(file).ok()?.entities["left"].transform.as_ref()?.translate.at(1.0).0[1])
    };
    wait_for("the autosave", || {
        let folder = std::fs::read_dir(screen.scratch.path("home/recovery")).ok()?.next()?.ok()?.path();
        let manifest: serde_json::Value =
            serde_json::from_slice(&std::fs::read(folder.join("recovery.json")).ok()?).ok()?;
        height(&folder.join(format!("{}.json", manifest["number"]))).filter(|height| *height > 1.9)
    });
    drop(editor);
    assert_eq!(height(&file), Some(0.0));

    let mut editor = screen.editor(&["edit"]);
    wait_for("the recovered scene", || screen.xdotool("key Return sleep 1").and_then(|_| has_risen()));
    screen.xdotool("key ctrl+s");
    screen.wait_for_title("scene.json - Shardlight");
    assert!((height(&file).unwrap() - 2.0).abs() < 0.08);
    screen.xdotool("key ctrl+q");
    assert!(wait_for("the end", || editor.0.try_wait().unwrap()).success());
}

#[test]
#[cfg(target_os = "linux")]
fn without_a_display_it_points_to_render() {
    for arguments in [&[][..], &["edit"], &["shot.json"]] {
        let mut command = Command::new(SHARDLIGHT);
        let output = command
            .args(arguments)
            .env_remove("DISPLAY")
            .env_remove("WAYLAND_DISPLAY")
            .env_remove("WAYLAND_SOCKET")
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains("no display") && message.contains("shardlight render"),
            "{message}"
        );
    }
    let slip = Command::new(SHARDLIGHT).arg("rendr").output().unwrap();
    assert!(slip.status.code() == Some(2) && String::from_utf8_lossy(&slip.stderr).contains("did you mean `render`?"));
}
