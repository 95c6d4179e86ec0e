//! Layers, `relight`, `lights`, `facade` and the denoisers from the command line.

use std::process::Command;

use glam::Vec3;
use serde_json::json;
use shardlight_tests::lighting::*;
use shardlight_tests::*;

use crate::{info, run, succeed};

/// A ball on a floor, under a grouped sun and a sky.
fn with_ball() -> Scratch {
    let scratch = Scratch::default();
    let entities = json!({
        "main": { "camera": { "eye": [0, 2, 5], "look": [0, 0.6, 0] } },
        "floor": solid("plane", "clay", [0.0; 3], [9.0; 3]),
        "bäll \"1\"": solid("sphere", "clay", [0.0, 0.8, 0.0], [0.8; 3]),
        "sun": { "light": { "type": "sun", "group": "key", "intensity": 2, "angle": 10 }, "transform": { "rotate": [-50, 30, 0] } },
        "sky": { "light": { "type": "dome", "color": 0.3 } },
    });
    let render = json!({ "width": 32, "height": 24, "samples": 8 });
    scratch.scene("shot.json", &json!({ "version": 1, "render": render, "materials": { "clay": { "type": "diffuse" } }, "entities": entities }));
    scratch
}

#[test]
fn the_reference_library_reads_the_layers_and_a_reference_hash_gives_their_ids() {
    let Some((mut python, _)) = python_with("OpenEXR").zip(python_with("mmh3")) else { return };
    let scratch = with_ball();
    let layers =
        "light_groups,lobes,bounces,albedo,normal,depth,position,occlusion,shadows,cryptomatte,mattes,hologram";
    succeed(&scratch, &format!("render shot.json -o all.exr --layers {layers} --crop 3,2,26,20"));
    succeed(&scratch, "relight all.exr --gain key=2,1,0.5 -o relit.exr");
    for file in ["all.exr", "relit.exr"].map(|name| scratch.path(name)) {
        python = Command::new(python.get_program());
        let output = python.args(["-c", include_str!("read_layers.py")]).arg(file).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let found: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(found["sum_error"].as_f64().unwrap() < 1e-5);
        let names = json!({ "CryptoAgent": [], "CryptoAgentType": [], "CryptoMaterial": ["clay"], "CryptoObject": ["bäll \"1\"", "floor"] });
        assert_eq!(
            [&found["channels"], &found["window"], &found["names"]],
            [&json!(154), &json!([3, 2, 28, 21]), &names]
        );
    }
}

#[test]
fn relight_gives_the_picture_of_a_new_render_for_each_frame() {
    let scratch = with_ball();
    succeed(&scratch, "render shot.json -o in.##.exr --frames 1-2 --layers light_groups --set render.max_bounces=1");
    let changed = "--set render.max_bounces=1 --set entities.sun.light.color=0.5,2,1 --set entities.sky.light.intensity=3 --view agx";
    for ending in ["exr", "png"] {
        succeed(
            &scratch,
            &format!("relight in.##.exr --gain key=0.5,2,1 --gain remainder=3 --view agx -o out.##.{ending}"),
        );
        succeed(&scratch, &format!("render shot.json -o new.{ending} {changed}"));
        let [relit, new] =
            [format!("out.02.{ending}"), format!("new.{ending}")].map(|name| Picture::read(&scratch.path(&name)));
        assert!(relit.difference(&new) < 1e-4, "{ending}");
    }
    assert_eq!(info(&scratch, "in.01.exr")["groups"], json!(["key", "emission", "remainder"]));
    let cases = [
        ("relight in.01.exr --gain kye=2 -o x.exr", 1, "in.01.exr: it has no light group `kye`"),
        ("relight new.exr --gain key=2 -o x.exr", 1, "--layers light_groups"),
        ("relight new.png --gain key=2 -o x.exr", 1, "new.png: this is not an EXR"),
        ("relight in.01.exr --gain key=1,2 -o x.exr", 2, "one or three numbers"),
        ("relight in.01.exr --gain key=nan -o x.exr", 2, "not negative"),
        ("relight in.##.exr -o x.exr", 2, "####"),
        ("render shot.json -o x.exr --layers albeido", 2, "cryptomatte"),
        ("render shot.json -o x.exr --crop 30,0,9,9", 1, "do not fit within a picture of 32x24"),
        ("render shot.json -o x.exr --noise 0", 2, "above 0"),
        ("facade shot.json", 1, "--at"),
        ("facade shot.json --at 0,1,0 -o x.obj", 1, "must end in .facade"),
    ];
    for (line, status, cause) in cases {
        let run = run(&scratch, line);
        assert!(
            run.status == status && run.err.contains(cause) && !scratch.path("x.exr").exists(),
            "{line}: {}",
            run.err
        );
    }
}

#[test]
fn a_render_says_which_denoiser_ran() {
    let scratch = with_ball();
    assert!(
        succeed(&scratch, "render shot.json -o a.png --denoise=builtin")
            .out
            .contains("denoised by the built-in guided filter")
    );
    let with = |name: &str, value: &str, flag: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_shardlight"));
        let output = command
            .args(["render", flag, "shot.json", "-o", "b.png"])
            .current_dir(scratch.path(""))
            .env(name, value)
            .output()
            .unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    assert!(with("SHARDLIGHT_OIDN", "nowhere", "--denoise").contains("SHARDLIGHT_OIDN names no Open Image Denoise 2"));
    assert!(!scratch.path("b.png").exists());
    assert!(with("PATH", "", "--denoise").contains("denoised by"));
    if python_with("pyoidn").is_some() {
        assert!(
            succeed(&scratch, "render shot.json -o c.png --denoise").out.contains("denoised by Open Image Denoise")
        );
    }
    assert!(
        succeed(&scratch, "render shot.json -o d.png --noise 0.02 --samples 999 --clamp 9 --shutter 0.5")
            .out
            .contains("on average")
    );
}

#[test]
fn the_scene_that_lights_writes_shines_as_the_keys_of_a_dome_do() {
    let scratch = with_ball();
    scratch.image("sky.exr", 64, 32, |x, y| {
        glam::Vec4::splat(if (x, y) == (20, 9) { 900.0 } else { 0.1 + y as f32 / 99.0 })
    });
    assert!(succeed(&scratch, "lights sky.exr -o rigs/sky.json").out.contains("1 key with"));
    let render = |changes: &str| {
        succeed(&scratch, &format!("render shot.json -o out.exr --samples 4096 --set entities.sun=null {changes}"));
        Picture::read(&scratch.path("out.exr"))
    };
    let dome =
        render("--set entities.sky.light.map=sky.exr --set entities.sky.light.color=1 --set entities.sky.light.keys=1");
    assert!(render(r#"--set entities.sky={"reference":{"file":"rigs/sky.json"}}"#).difference(&dome) < 0.02);
}

#[test]
fn facade_captures_a_scene_that_has_none_for_another_shot() {
    let scratch = with_ball();
    let written =
        succeed(&scratch, "facade shot.json --at 0,2,3 --except floor --resolution 64 --samples 4 -o ball.facade").out;
    assert!(written.contains("2 lights; groups key, remainder"), "{written}");
    let [min, max] = [0, 1].map(|end| {
        Vec3::from([0, 1, 2].map(|axis| info(&scratch, "ball.facade")["bounds"][end][axis].as_f64().unwrap() as f32))
    });
    assert!((min.x + 0.8).abs() < 0.1 && (max.y + 0.4).abs() < 0.1 && (max.z + 2.2).abs() < 0.05, "{min} to {max}");
}

#[test]
fn the_facade_demo_shows_the_full_set_beside_its_facade() {
    let scratch = Scratch::default();
    assert_eq!(
        succeed(&scratch, "demo facade --size 96x54 --samples 16 --set entities.gryphon.kit.detail=40 --quiet").err,
        ""
    );
    let [both, full, baked] =
        ["facade", "full", "baked"].map(|name| Picture::read(&scratch.path(&format!("facade/{name}.png"))));
    assert_eq!([both.region(0..48, 0..54), both.region(48..96, 0..54)], [full.mean(), baked.mean()]);
    assert!(full != baked && full.mean().x > 0.2);
    assert_close(baked.region(0..48, 44..54), full.region(0..48, 44..54), 0.15);
}
