//! The fuzz targets without a fuzzer: their seeds, seeded damage to those, and every input that has ever been a finding.

#[path = "../fuzz/targets.rs"]
pub mod targets;

use std::path::Path;

use shardlight_components::random::Random;
use shardlight_tests::Scratch;
use targets::{TARGETS, furnish};

/// The name and the bytes of each file in a folder of `tests/fuzz`.
pub fn inputs(folder: &str, target: &str) -> Vec<(String, Vec<u8>)> {
    let all = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz").join(folder).join(target).read_dir();
    let each = |own: std::fs::DirEntry| {
        (format!("{target}/{}", own.file_name().display()), std::fs::read(own.path()).unwrap())
    };
    let mut all = Vec::from_iter(all.into_iter().flatten().flatten().map(each));
    all.sort();
    all
}

fn furnished() -> Scratch {
    let scratch = Scratch::default();
    furnish(&scratch.path(""));
    scratch
}

#[test]
fn each_seed_is_sound_and_damage_to_it_is_read_or_told_with_its_file() {
    for target in &TARGETS {
        let (scratch, seeds, mut random, mut refused) =
            (furnished(), inputs("seeds", target.name), Random::new(1, 1), 0);
        for (name, seed) in seeds {
            target.read(&scratch.path(""), &seed).unwrap_or_else(|problem| panic!("{name}: {problem}"));
            for _ in 0..100 {
                let (mut bytes, mut place) = (seed.clone(), || (random.unit() * seed.len() as f64) as usize);
                let (at, other) = (place(), place());
                let with =
                    [&b""[..], b"9999999999", b"-1", b"\n", b"\xff\xff\xff\x7f", b"nan", &seed[other..]][place() % 7];
                bytes.splice(at..seed.len().min(at + other % 5), with.iter().copied());
                if let Err(problem) = target.read(&scratch.path(""), &bytes) {
                    assert!(problem.file().starts_with(scratch.path("")), "{name}: {problem}");
                    refused += 1;
                }
            }
        }
        assert!(refused > 0, "{} has no seed, or takes anything", target.name);
    }
}

#[test]
fn what_the_fuzzer_has_found_is_read_or_refused() {
    let outcomes = TARGETS.iter().flat_map(|target| {
        inputs("findings", target.name).into_iter().map(move |(name, bytes)| {
            let scratch = furnished();
            format!(
                "{name}: {}",
                target.read(&scratch.path(""), &bytes).map_or_else(|own| scratch.anonymous(own), |()| "read".into())
            )
        })
    });
    insta::assert_snapshot!(Vec::from_iter(outcomes).join("\n"));
}
