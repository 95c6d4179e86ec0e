//! All tests of the libraries together, in one binary so that they link once.

mod animation;
mod caches;
mod cameras;
mod checkpoints;
mod crowds;
mod deformers;
mod determinism;
mod dynamics;
mod errors;
mod facades;
mod formats;
mod fuzzing;
mod geometry;
mod glass;
mod kits;
mod lighting;
mod lights;
mod materials;
mod mocap;
mod poison;
mod real_files;
mod references;
mod retargeting;
mod saved;
mod scene_file;
mod sets;
mod shards;
mod snapshots;

/// Seeded, so that a failure repeats.
fn property_cases(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
