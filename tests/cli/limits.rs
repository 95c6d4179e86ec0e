//! What is past a limit is refused before it takes memory or time.

use serde_json::{Value, json};
use shardlight_tests::*;

use crate::run_after;

/// 1 GiB of data, and 30 seconds of the processor.
const CAPS: &str = "ulimit -d 1048576; ulimit -t 30; export RAYON_NUM_THREADS=2";

fn scene(entities: Value) -> Vec<u8> {
    json!({ "render": { "width": 8, "height": 8, "samples": 1 }, "entities": entities }).to_string().into()
}

fn it(entity: Value) -> Vec<u8> {
    scene(json!({ "it": entity, "skin": { "mesh": { "file": "cube.obj" } } }))
}

fn png(width: u32, height: u32) -> Vec<u8> {
    let header = [&b"IHDR"[..], &width.to_be_bytes(), &height.to_be_bytes(), &[8, 2, 0, 0, 0]].concat();
    let bit = |sum: u32, _| (sum >> 1) ^ if sum & 1 == 1 { 0xedb8_8320 } else { 0 };
    let sum = !header.iter().fold(!0, |sum, byte| (0..8).fold(sum ^ u32::from(*byte), bit));
    [&b"\x89PNG\r\n\x1a\n\0\0\0\x0d"[..], &header, &sum.to_be_bytes(), b"\0\0\0\0IDAT\x35\xaf\x06\x1e"].concat()
}

/// A file of ours whose first block claims a terabyte.
fn boastful(magic: &[u8; 8]) -> Vec<u8> {
    [&magic[..], &1u32.to_le_bytes(), &(1u64 << 40).to_le_bytes(), &[0; 64]].concat()
}

#[test]
fn past_each_limit_comes_a_refusal_within_a_cap_on_memory_and_time() {
    let scratch = Scratch::default();
    let chain = |name: &str, depth: u32, each: &dyn Fn(String) -> Value| {
        (0..depth).for_each(|own| {
            _ = scratch.write(&format!("{name}{own}.json"), scene(each(format!("{name}{}.json", own + 1))))
        });
        scratch.write(&format!("{name}{depth}.json"), it(json!({})));
        it(json!({ "reference": { "file": format!("{name}0.json") } }))
    };
    let twice = json!({ "matrices": [sets::at(0.0, 0.0, 1.0), sets::at(1.0, 0.0, 1.0)] });
    let groups = Value::Object(
        (0..40).map(|own| (format!("l{own}"), json!({ "light": { "group": format!("g{own}") } }))).collect(),
    );
    let joints = "JOINT a\n{\nOFFSET 0 1 0\nCHANNELS 0\n".repeat(200_000);
    let accessor = json!({ "componentType": 5126, "type": "VEC3", "count": 4_000_000_000u32 });
    let gltf = json!({ "asset": { "version": "2.0" }, "accessors": [accessor], "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }], "nodes": [{ "mesh": 0 }] });
    let cases: Vec<(&str, Vec<u8>, &str)> = vec![
        ("wide.json", it(json!({})), "--size 70000x8"),
        ("large.json", it(json!({})), "--size 60000x60000"),
        ("layers.json", scene(groups), "--size 8000x8000 --layers lobes,bounces"),
        ("bounces.json", it(json!({})), "--set render.max_bounces=4000000000"),
        ("brackets.json", "[".repeat(1_000_000).into(), ""),
        ("deep.json", chain("deep", 40, &|file| json!({ "a": { "reference": { "file": file } } })), ""),
        (
            "many.json",
            chain(
                "many",
                30,
                &|file| json!({ "a": { "reference": { "file": file } }, "b": { "reference": { "file": file } } }),
            ),
            "",
        ),
        (
            "nested.json",
            chain("nested", 20, &|file| json!({ "a": { "reference": { "file": file }, "instances": twice } })),
            "",
        ),
        ("subdivision.json", it(json!({ "mesh": { "file": "cube.obj", "subdivision": 13 } })), ""),
        ("scatter.json", it(json!({ "curves": {}, "scatter": { "surface": "skin", "count": 4e9 as u32 } })), ""),
        ("fur.json", it(json!({ "fur": { "surface": "skin", "count": 20_000_000, "segments": 32 } })), ""),
        ("cloth.json", it(json!({ "cloth": { "cells": [9999, 9999] } })), ""),
        ("late.json", it(json!({ "cloth": {} })), "--frames 2000000000"),
        ("crowd.json", it(json!({ "crowd": { "scatter": { "count": 4e9 as u32 } } })), ""),
        ("shards.json", it(json!({ "fracture": { "count": 1_000_000 } })), ""),
        ("facade.json", it(json!({ "facade": { "set": ["skin"], "resolution": 65536 } })), ""),
        ("index.obj", b"v 0 0 0\nf 1 1 4000000000\n".into(), ""),
        ("accessor.gltf", gltf.to_string().into(), ""),
        ("joints.bvh", format!("HIERARCHY\nROOT a\n{{\nOFFSET 0 0 0\nCHANNELS 0\n{joints}").into(), ""),
        ("frames.bvh", include_str!("../fuzz/seeds/bvh/arm.bvh").replace("Frames: 2", "Frames: 4000000000").into(), ""),
        ("huge.png", png(1_000_000, 1_000_000), "info"),
        ("huge.hdr", b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 900000 +X 900000\n".into(), "info"),
        ("huge.slcache", boastful(b"SLCACHE\0"), "info"),
        ("huge.crowd", boastful(b"SLCROWD\0"), "info"),
        ("huge.facade", boastful(b"SLFACADE"), "info"),
        ("huge.slfilm", boastful(b"SLFILM\0\0"), "info"),
    ];
    let refusal = |(name, bytes, flags): (&str, Vec<u8>, &str)| {
        scratch.write(name, bytes);
        let line = if flags == "info" { format!("info {name}") } else { format!("render {name} -o out.exr {flags}") };
        let run = run_after(&scratch, CAPS, &line);
        let cause = String::from_iter(scratch.anonymous(&run.err).lines().next().unwrap_or_default().chars().take(200));
        (run.status, format!("{name}\n  {cause}"))
    };
    let (statuses, causes): (Vec<_>, Vec<_>) = cases.into_iter().map(refusal).unzip();
    assert!(statuses.iter().all(|own| *own == 1), "{statuses:?}\n{}", causes.join("\n"));
    insta::assert_snapshot!(causes.join("\n"));
}

#[test]
fn what_the_fuzzer_has_found_is_refused_in_little_memory() {
    let scratch = Scratch::default();
    let findings = [
        ("a.crowd", &include_bytes!("../fuzz/findings/crowd/poses-of-no-bytes.crowd")[..]),
        ("a.exr", include_bytes!("../fuzz/findings/image/data-window-beyond-the-file.exr")),
        ("b.exr", include_bytes!("../fuzz/findings/image/display-window-upside-down.exr")),
    ];
    for (name, bytes) in findings {
        scratch.write(name, bytes);
        let caps = format!("{CAPS}; ulimit -d 131072");
        run_after(&scratch, &caps, &format!("info {name}")).assert_fails(1, &format!("error: {name}: "));
    }
}
