//! Fur and cloth: how they grow, look and move.

mod caches;
mod cloth;
mod crowds;
mod growth;
mod shading;
mod snapshots;
mod strands;

use serde_json::{Value, json};

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "found {found}, expected {expected} within {share}");
}

/// From `from` at frame `first` to `to` at `last`.
fn moving([first, last]: [i32; 2], from: [f64; 3], to: [f64; 3]) -> Value {
    json!({ "keys": [{ "frame": first, "value": from }, { "frame": last, "value": to }] })
}
