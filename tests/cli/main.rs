//! The `shardlight` binary, end to end.

mod crowds;
mod dynamics;
#[cfg(unix)]
mod farms;
#[cfg(target_os = "linux")]
mod keeping;
mod lighting;
#[cfg(target_os = "linux")]
mod limits;
mod packs;
mod sets;

use std::process::Command;

use shardlight_tests::*;

struct Run {
    status: i32,
    out: String,
    err: String,
}

const SHARDLIGHT: &str = env!("CARGO_BIN_EXE_shardlight");

/// `program` with the words of `line`, in the scratch folder.
fn command(scratch: &Scratch, program: &str, line: &str) -> Command {
    let mut command = Command::new(program);
    command.args(line.split_whitespace()).current_dir(scratch.path("")).env("SHARDLIGHT_CACHE", scratch.path("cache"));
    command
}

impl Run {
    /// The status is -1 after a signal.
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap_or(-1), out, err }
    }

    #[track_caller]
    fn assert_fails(&self, status: i32, cause: &str) {
        assert!(self.status == status && self.err.contains(cause), "expected {cause}: {}, {}", self.status, self.err);
    }
}

fn run(scratch: &Scratch, line: &str) -> Run {
    Run::of(&mut command(scratch, SHARDLIGHT, line))
}

/// After a line of the shell, such as one that sets limits.
#[cfg(target_os = "linux")]
fn run_after(scratch: &Scratch, shell: &str, line: &str) -> Run {
    let script = format!("{shell}; exec \"$0\" \"$@\"");
    Run::of(command(scratch, "sh", "-c").args([&script, SHARDLIGHT]).args(line.split_whitespace()))
}

#[track_caller]
fn succeed(scratch: &Scratch, line: &str) -> Run {
    let run = run(scratch, line);
    assert_eq!(run.status, 0, "{}", run.err);
    run
}

/// A floor under a sun whose light rises with the frame, seen by two cameras.
fn with_shot() -> Scratch {
    let scratch = Scratch::default();
    let rising = serde_json::json!({ "keys": [{ "frame": 0, "value": 0 }, { "frame": 100, "value": 10.0 * std::f64::consts::PI }] });
    scratch.scene(
        "shot.json",
        &serde_json::json!({
            "version": 1,
            "render": { "width": 20, "height": 10, "samples": 4, "frames": [1, 2] },
            "materials": { "white": { "type": "diffuse", "base_color": 1 } },
            "entities": {
                "away": { "camera": { "eye": [0, 0, 2], "look": [0, 0, 9] } },
                "main": { "camera": { "eye": [0, 0, 2] } },
                "floor": { "mesh": { "file": "square.obj", "material": "white" } },
                "sun": { "light": { "type": "sun", "angle": 0, "intensity": rising } },
            },
        }),
    );
    scratch
}

fn names_in(scratch: &Scratch, folder: &str) -> Vec<String> {
    let mut names: Vec<_> = std::fs::read_dir(scratch.path(folder))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn render_writes_linear_exr_and_srgb_png_and_prints_statistics() {
    let scratch = with_shot();
    let run = succeed(&scratch, "render shot.json -o new/folder/out.exr");
    assert!(
        ["wrote new/folder/out.exr", "2 triangles", "time ", "memory ", "rays "]
            .iter()
            .all(|part| run.out.contains(part)),
        "{}",
        run.out
    );
    let picture = Picture::read(&scratch.path("new/folder/out.exr"));
    assert_eq!((picture.width, picture.pixels.len(), picture.pixels[0].w), (20, 200, 1.0));
    assert_close(picture.mean(), [0.1; 3], 1e-5);

    assert_eq!(
        succeed(
            &scratch,
            "render shot.json -o out.png --size 5x3 --set materials.white.base_color=1,0.5,0 --set render.exposure=1 -q"
        )
        .out,
        ""
    );
    let picture = Picture::read(&scratch.path("out.png"));
    assert_eq!((picture.width, picture.pixels.len()), (5, 15));
    assert_close(picture.mean() * 255.0, [124.0, 89.0, 0.0], 1e-5);

    succeed(&scratch, "render shot.json -o out.exr --camera away");
    assert!(Picture::read(&scratch.path("out.exr")).pixels.iter().all(|pixel| *pixel == glam::Vec4::ZERO));
}

#[test]
fn frame_ranges_write_numbered_files_and_nothing_else() {
    let scratch = with_shot();
    succeed(&scratch, "render shot.json -o out/f.####.exr --frames 3-8x2");
    succeed(&scratch, "render shot.json -o out/g#.png --frames all");
    assert_eq!(names_in(&scratch, "out"), ["f.0003.exr", "f.0005.exr", "f.0007.exr", "g1.png", "g2.png"]);
    assert_close(Picture::read(&scratch.path("out/f.0007.exr")).mean(), [0.7; 3], 1e-5);
}

#[test]
fn a_bare_model_is_framed_and_lit_and_only_the_seed_changes_its_file() {
    let scratch = Scratch::default();
    let bytes = |flags: &str| {
        succeed(&scratch, &format!("render sphere.obj -o out.exr --size 40x40 --samples 4 {flags}"));
        std::fs::read(scratch.path("out.exr")).unwrap()
    };
    assert!(bytes("--threads 1") == bytes("--threads 3") && bytes("") != bytes("--seed 1"));
    let picture = Picture::read(&scratch.path("out.exr"));
    assert!(picture.at(0, 0) == picture.at(39, 39) && picture.at(18, 16).x > picture.at(0, 0).x + 0.2);
}

#[test]
fn info_says_what_a_file_holds() {
    let scratch = with_shot();
    scratch.image("sky.exr", 6, 3, |_, _| glam::Vec4::ONE);
    assert_eq!(
        succeed(&scratch, "info cube.obj --json").out,
        "{\"triangles\":12,\"instances\":1,\"bounds\":[[-1.0,-1.0,-1.0],[1.0,1.0,1.0]],\"lights\":0}\n"
    );
    assert_eq!(succeed(&scratch, "info sky.exr --json").out, "{\"width\":6,\"height\":3}\n");
    let text = succeed(&scratch, "info shot.json").out;
    assert!(
        ["size       20x10\n", "frames     2\n", "cameras    away, main\n"].iter().all(|line| text.contains(line)),
        "{text}"
    );
    assert!(succeed(&scratch, "schema").out.contains("\"$defs\""));
}

#[test]
fn a_wrong_call_exits_with_2_and_a_failure_with_1_and_its_cause() {
    let scratch = with_shot();
    let render = "render shot.json -o out.exr";
    let cases = [
        ("render shot.json".into(), 2, "--output"),
        ("render shot.json -o out.tif".into(), 2, ".exr or .png"),
        (format!("{render} --frames 1-3"), 2, "####"),
        (format!("{render} --size 0x5"), 2, "1920x1080"),
        (format!("{render} --samples 0"), 2, "--samples"),
        (format!("{render} --set nothing"), 2, "PATH=VALUE"),
        (format!("{render} --simd abacus"), 2, "portable"),
        ("demo nothing".into(), 2, "vision"),
        ("render gone.json -o out.exr".into(), 1, "error: gone.json: cannot read it"),
        ("info .".into(), 1, "this is a folder"),
        (format!("{render} --camera mian"), 1, "there is no camera `mian`\n  help: did you mean `main`?"),
        (format!("{render} --set entities.sun.light.intensty=1"), 1, "did you mean `intensity`?"),
        ("render shot.json -o cube.obj/out.exr --samples 16000000".into(), 1, "cube.obj/out.exr: cannot write it"),
    ];
    for (line, status, cause) in cases {
        let run = run(&scratch, &line);
        assert!(
            run.status == status && run.err.contains(cause) && run.out.is_empty(),
            "{line}: {}, {}",
            run.status,
            run.err
        );
    }
    assert!(!scratch.path("out.exr").exists());
}

#[test]
fn each_shell_gets_completions_with_the_commands_and_their_options() {
    let scratch = Scratch::default();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = succeed(&scratch, &format!("completions {shell}")).out;
        assert!(["resubmit", "skip-existing", "relight"].iter().all(|word| script.contains(word)), "{shell}");
    }
    assert!(succeed(&scratch, "completions bash").out.contains("-W \"srgb neutral agx\""));
}

#[test]
fn the_vision_demo_needs_no_file_assembles_and_keeps_edits() {
    let scratch = Scratch::default();
    assert_eq!(succeed(&scratch, "demo vision --size 64x36 --samples 4").err, "");
    assert_eq!(names_in(&scratch, "vision"), ["hologram.json", "maps", "meshes", "scene.json", "vision.png"]);
    assert!(succeed(&scratch, "info vision/scene.json").out.contains("frames     48\n"));

    let hologram = std::fs::read_to_string(scratch.path("vision/hologram.json")).unwrap() + "\n";
    scratch.write("vision/hologram.json", &hologram);
    let again = succeed(&scratch, "demo vision --size 64x36 --samples 4 --frames 1,48");
    assert!(
        again.err.starts_with("warning: vision/hologram.json: this differs")
            && again.err.matches("warning").count() == 1,
        "{}",
        again.err
    );
    assert_eq!(std::fs::read_to_string(scratch.path("vision/hologram.json")).unwrap(), hologram);
    // Where the tablet will stand there is brown sand at first, and green at the end.
    let [first, last] = ["0001", "0048"]
        .map(|frame| Picture::read(&scratch.path(&format!("vision/vision.{frame}.png"))).region(20..44, 7..13));
    assert!(first.x > first.y && last.y > 1.5 * last.x, "{first}, {last}");
}

/// A person who walks, in a place of its own, beside a cube.
fn with_walker() -> Scratch {
    let scratch = Scratch::default();
    let walker = serde_json::json!({
        "kit": characters::biped(),
        "animation": { "layers": { "walk": {} } },
        "transform": { "translate": [10, 0, 0], "rotate": [0, 90, 0] },
        "cache": { "file": "caches/it.slcache", "show": "high" },
    });
    let others = serde_json::json!({ "render": { "frames": [1, 4] }, "entities": { "cube": { "mesh": { "file": "cube.obj" } } } });
    scratch.scene("shot.json", &merged(characters::alone(walker), others));
    scratch
}

fn info(scratch: &Scratch, file: &str) -> serde_json::Value {
    serde_json::from_str(&succeed(scratch, &format!("info {file} --json")).out).unwrap()
}

#[test]
fn bake_publishes_caches_and_exports_posed_geometry_and_skeletons() {
    let scratch = with_walker();
    assert!(run(&scratch, "render shot.json -o a.png").err.contains("shardlight bake"));
    assert!(succeed(&scratch, "bake shot.json").out.contains("it, frames 1 to 4"));
    assert_eq!(info(&scratch, "caches/it.slcache")["frames"], 4);
    succeed(&scratch, "bake shot.json --frames 2-3 -o other.slcache");
    assert_eq!(info(&scratch, "other.slcache")["frames"], 2);

    let live = "--set entities.it.cache.show=live";
    succeed(&scratch, &format!("bake shot.json --frames 1,25 -o out/posed.####.obj --entity it {live}"));
    let [first, later] = ["0001", "0025"]
        .map(|frame| info(&scratch, &format!("out/posed.{frame}.obj"))["bounds"][0][0].as_f64().unwrap());
    assert!((9.3..9.9).contains(&first) && (1.0..1.6).contains(&(later - first)), "it walks along X: {first}, {later}");
    succeed(&scratch, "bake shot.json -o all.obj");
    assert_eq!(info(&scratch, "all.obj")["triangles"], info(&scratch, "shot.json")["triangles"]);

    succeed(&scratch, &format!("bake shot.json -o rig.asf {live}"));
    assert!(info(&scratch, "rig.asf")["joints"].as_u64() >= Some(25));
    for (line, status, words) in [
        ("bake shot.json --frames 1-2 -o a.obj", 2, "####"),
        ("bake shot.json --frames 1,3", 2, "unbroken"),
        ("bake shot.json -o a.png", 2, ".slcache"),
        ("bake shot.json --entity ti", 1, "`it`"),
        ("bake cube.obj", 1, "nothing to publish"),
        ("bake cube.obj -o a.asf", 1, "no live character"),
    ] {
        let run = run(&scratch, line);
        assert!(run.status == status && run.err.contains(words), "{line}: {}", run.err);
    }
}

#[test]
fn motion_capture_is_described_and_rendered_by_itself() {
    let (scratch, Some(folder)) = (Scratch::default(), shared_data("mocap/cmu")) else { return };
    ["02.asf", "02_01.amc"].iter().for_each(|name| _ = scratch.write(name, std::fs::read(folder.join(name)).unwrap()));
    assert_eq!(info(&scratch, "02_01.amc"), serde_json::json!({ "joints": 31, "frames": 343, "clips": ["02_01"] }));
    succeed(&scratch, "render 02_01.amc -o a.exr --size 64x48 --samples 4");
    let picture = Picture::read(&scratch.path("a.exr"));
    assert!(picture.pixels.iter().filter(|pixel| pixel.truncate().distance(picture.at(0, 0)) > 0.05).count() > 10);
}

#[test]
fn the_creatures_demo_has_four_characters_and_a_wing_that_folds() {
    let scratch = Scratch::default();
    let coarse =
        ["biped", "cat", "centaur", "gryphon"].map(|name| format!("--set entities.{name}.kit.detail=20")).join(" ");
    assert_eq!(succeed(&scratch, &format!("demo creatures --size 64x36 --samples 4 {coarse}")).err, "");
    assert!(Picture::read(&scratch.path("creatures/creatures.png")).mean().min_element() > 0.2);
    succeed(&scratch, &format!("bake creatures/scene.json --entity gryphon --frames 18,72 -o g.##.obj {coarse}"));
    let [spread, folded] =
        [18, 72].map(|frame| info(&scratch, &format!("g.{frame}.obj"))["bounds"][1][1].as_f64().unwrap());
    assert!(spread > folded + 0.7, "{spread} and {folded}");
}
