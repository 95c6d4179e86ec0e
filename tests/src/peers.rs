//! Blender and Mitsuba, where the race in `../shared/peers` has installed them.

use std::path::PathBuf;

/// Their Python environment.
pub fn folder() -> Option<PathBuf> {
    let cache =
        std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".cache")));
    Some(cache?.join("shardlight-peers")).filter(|folder| folder.join("ready").exists())
}
