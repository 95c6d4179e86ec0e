//! `shardlight render`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use indicatif::HumanBytes;
use shardlight_assets::files;
use shardlight_assets::scene::Override;
use shardlight_assets::sequence::{Pattern, numbered};
use shardlight_render::{Film, RayCounts, SceneStats, SimdPath};
use shardlight_systems::Stage;

use super::frames::Frames;
use super::progress::Progress;
use super::{counted, say, tell, warn, wrong_call};

/// The picture is finished in about this many passes over all of it, so that the time left is known early.
const PASSES: u32 = 8;

#[derive(Args)]
pub struct Arguments {
    /// A scene file, an OBJ or glTF file, or the folder of a set
    pub input: PathBuf,
    /// An .exr or .png file; #### in its name stands for the frame number
    #[arg(short, long, value_name = "OUT", value_parser = output)]
    pub output: PathBuf,
    /// Such as 7, 1-48, 1-48x2, 1,5,10-12, or `all` for the scene's range [default: the scene's still]
    #[arg(long, allow_hyphen_values = true)]
    pub frames: Option<Frames>,
    #[command(flatten)]
    pub options: Options,
}

/// What `render` and `demo` share.
#[derive(Args)]
pub struct Options {
    /// Paths per pixel
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 24))]
    samples: Option<u32>,
    /// Picks the noise pattern
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH", value_parser = size)]
    size: Option<[u32; 2]>,
    /// The camera to look through
    #[arg(long, value_name = "NAME")]
    camera: Option<String>,
    /// Changes the scene for this render, as in entities.key.light.intensity=4; may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<Override>,
    /// The number of threads; the pixels do not depend on it [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=4096))]
    threads: Option<u16>,
    /// The vector instructions: avx512, avx2, neon or portable [default: the fastest]
    #[arg(long, value_name = "PATH")]
    simd: Option<SimdPath>,
    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

fn output(name: &str) -> Result<PathBuf, &'static str> {
    crate::output::check_name(Path::new(name)).map(|()| name.into())
}

fn size(text: &str) -> Result<[u32; 2], &'static str> {
    match text.split_once(['x', 'X']).map(|(width, height)| (width.parse(), height.parse())) {
        Some((Ok(width @ 1..), Ok(height @ 1..))) => Ok([width, height]),
        _ => Err("expected a width and a height, such as 1920x1080"),
    }
}

impl Options {
    fn overrides(&self) -> Vec<Override> {
        let flags = [
            self.samples.map(|samples| Override::new("render.samples", samples)),
            self.seed.map(|seed| Override::new("render.seed", seed)),
            self.size.map(|[width, _]| Override::new("render.width", width)),
            self.size.map(|[_, height]| Override::new("render.height", height)),
            self.camera.clone().map(|camera| Override::new("render.camera", camera)),
        ];
        self.set.iter().cloned().chain(flags.into_iter().flatten()).collect()
    }

    /// Runs `work` on the chosen number of threads.
    pub fn on_threads(&self, work: impl FnOnce() -> anyhow::Result<()> + Send) -> anyhow::Result<()> {
        super::on_threads(self.threads, work)
    }
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    if arguments.frames.as_ref().is_some_and(Frames::is_several) && Pattern::of(&arguments.output).is_none() {
        wrong_call("render", "several frames need #### in the output's name, such as shot.####.exr");
    }
    arguments.options.on_threads(|| render(arguments))
}

pub fn render(Arguments { input, output, frames, options }: &Arguments) -> anyhow::Result<()> {
    let mut statistics = Statistics {
        start: Instant::now(),
        preparing: Duration::ZERO,
        tracing: Duration::ZERO,
        rays: RayCounts::default(),
    };
    let mut stage = Stage::open(input, &options.overrides())?;
    warn(stage.take_warnings());
    let settings = stage.settings().clone();
    let frames = Frames::chosen(frames.as_ref(), &settings, input)?;
    statistics.preparing = statistics.start.elapsed();

    let paths = [settings.width, settings.height, settings.samples].map(u64::from).iter().product::<u64>();
    let (progress, simd) =
        (Progress::new(paths.saturating_mul(frames.len() as u64), options.quiet), options.simd.unwrap_or_default());
    let mut scene = SceneStats::default();
    for frame in frames {
        let (file, start) = (numbered(output, frame), Instant::now());
        progress.start_frame(frame);
        stage.go_to(frame.into())?;
        progress.aside(|| warn(stage.take_warnings()));
        scene = stage.tracer()?.scene.stats();
        files::check_writable(&file)?;

        let (mut film, mut tracing) = (Film::new(settings.width, settings.height), Duration::ZERO);
        let pass = (settings.samples / PASSES).clamp(16, 256);
        let tiles = stage.for_each_tile(|mut tracer| {
            let start = Instant::now();
            tracer.simd = simd;
            for done in (0..settings.samples).step_by(pass as usize) {
                statistics.rays += tracer.render(&mut film, settings.samples.min(done + pass), &|paths| {
                    progress.advance(paths);
                    ControlFlow::Continue(())
                });
            }
            tracing += start.elapsed();
            ControlFlow::Continue(())
        })?;
        progress.aside(|| warn(stage.take_warnings()));
        statistics.preparing += start.elapsed().saturating_sub(tracing);
        statistics.tracing += tracing;
        crate::output::write(&file, &film, &settings, frame)?;
        if !options.quiet {
            let (name, samples, seconds) =
                (file.display(), counted(settings.samples.into(), "sample"), start.elapsed().as_secs_f32());
            let tiles = if tiles > 1 { format!(" in {tiles} tiles") } else { String::new() };
            progress.aside(|| {
                say(format_args!(
                    "wrote {name}: frame {frame}, {}x{}{tiles}, {samples}, {seconds:.2} s",
                    film.width(),
                    film.height()
                ))
            })?;
        }
    }
    drop(progress);
    if scene.lights + scene.mesh_lights == 0 && stage.summary().shards.is_empty() {
        tell(format_args!("warning: {}: there is no light, so the picture is black", files::shown(input)));
    }
    if options.quiet { Ok(()) } else { statistics.print(scene, simd) }
}

struct Statistics {
    start: Instant,
    preparing: Duration,
    tracing: Duration,
    rays: RayCounts,
}

impl Statistics {
    fn print(&self, scene: SceneStats, simd: SimdPath) -> anyhow::Result<()> {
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
