//! What a render prints at its end.

use std::time::{Duration, Instant};

use indicatif::HumanBytes;
use shardlight_render::{RayCounts, SceneStats, SimdPath};

use super::{counted, say};

pub struct Statistics {
    pub start: Instant,
    pub preparing: Duration,
    pub tracing: Duration,
    pub rays: RayCounts,
    /// Those of the last scene that was traced.
    pub scene: Option<SceneStats>,
}

impl Statistics {
    pub fn start() -> Self {
        let (preparing, tracing, rays) = Default::default();
        Self { start: Instant::now(), preparing, tracing, rays, scene: None }
    }

    pub fn print(&self, simd: SimdPath) -> anyhow::Result<()> {
        let Some(scene) = self.scene else { return Ok(()) };
        let [total, preparing, tracing] =
            [self.start.elapsed(), self.preparing, self.tracing].map(|time| time.as_secs_f64());
        let [closest, shadow] = [self.rays.closest, self.rays.shadow].map(|count| count as f64 / 1e6);
        let (triangles, instances) = (counted(scene.triangles, "triangle"), counted(scene.instances, "instance"));
        let peak = peak_memory().map(|bytes| format!("{} at the peak, ", HumanBytes(bytes))).unwrap_or_default();
        let threads = counted(rayon::current_num_threads() as u64, "thread");
        let curves = if scene.curves > 0 { counted(scene.curves, "curve") + ", " } else { String::new() };
        say(format_args!(
            "scene   {triangles}, {curves}{instances}, {}",
            counted(scene.lights + scene.mesh_lights, "light")
        ))?;
        say(format_args!(
            "time    {total:.2} s: {preparing:.2} s to load and build, {tracing:.2} s to trace on {threads} with {simd}"
        ))?;
        say(format_args!("memory  {peak}{} in hierarchies", HumanBytes(scene.bvh_bytes)))?;
        say(format_args!(
            "rays    {closest:.1} million closest-hit and {shadow:.1} million shadow, {:.1} million per second",
            (closest + shadow) / tracing
        ))
    }
}

/// Only Linux tells this without a system call of its own.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    kibibytes.parse::<u64>().ok().map(|kibibytes| kibibytes * 1024)
}
