//! The entry for libFuzzer. `SHARDLIGHT_FUZZ` names the target.

#![no_main]

mod targets;

use std::sync::LazyLock;

static SETTING: LazyLock<(&targets::Target, tempfile::TempDir)> = LazyLock::new(|| {
    let name = std::env::var("SHARDLIGHT_FUZZ").unwrap_or_default();
    let target = targets::TARGETS.iter().find(|own| own.name == name).expect("SHARDLIGHT_FUZZ names no target");
    // On one thread, an input always takes the same way through the code.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    let folder = tempfile::tempdir().unwrap();
    targets::furnish(folder.path());
    (target, folder)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(SETTING.0.read(SETTING.1.path(), bytes)));
