//! `shardlight render`.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use indicatif::HumanBytes;
use shardlight_assets::scene::Override;
use shardlight_assets::sequence::{Pattern, numbered};
use shardlight_assets::{Problem, files};
use shardlight_components::authored::{Denoiser, RenderLayer, RenderSettings, ViewTransform};
use shardlight_render::{RayCounts, SceneStats, SimdPath};
use shardlight_systems::Stage;
use shardlight_systems::darkroom::{Cleaner, Development, Exposing, Exposure, Watch};

use super::frames::Frames;
use super::progress::Progress;
use super::{counted, say, tell, values, warn, wrong_call};

#[derive(Args)]
pub struct Arguments {
    /// A scene file, an OBJ or glTF file, or the folder of a set
    pub input: PathBuf,
    /// An .exr or .png file; #### in its name stands for the frame number
    #[arg(short, long, value_name = "OUT", value_parser = values::picture)]
    pub output: PathBuf,
    /// Such as 7, 1-48, 1-48x2, 1,5,10-12, or `all` for the scene's range [default: the scene's still]
    #[arg(long, allow_hyphen_values = true)]
    pub frames: Option<Frames>,
    #[command(flatten)]
    pub options: Options,
}

/// What `render` and `demo` share.
#[derive(Args, Clone)]
pub struct Options {
    /// Paths per pixel
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 24))]
    pub samples: Option<u32>,
    /// Picks the noise pattern
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH", value_parser = size)]
    pub size: Option<[u32; 2]>,
    /// The camera to look through
    #[arg(long, value_name = "NAME")]
    camera: Option<String>,
    /// Layers for an EXR, such as light_groups,cryptomatte; a wrong name lists them all
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = values::word::<RenderLayer>)]
    layers: Vec<RenderLayer>,
    /// Denoise with Open Image Denoise where it is installed, or else the built-in filter; =oidn or =builtin chooses
    #[arg(long, value_name = "WITH", require_equals = true, value_parser = values::word::<Denoiser>)]
    denoise: Option<Option<Denoiser>>,
    /// Stop sampling where the noise is below this share of white, such as 0.01
    #[arg(long, value_name = "SHARE", value_parser = values::positive)]
    noise: Option<f64>,
    /// The most seconds that each frame is traced for
    #[arg(long, value_name = "SECONDS", value_parser = values::positive)]
    time_limit: Option<f64>,
    /// The most that one light may add to a sample
    #[arg(long, value_name = "VALUE", value_parser = values::positive)]
    clamp: Option<f64>,
    /// Render only these pixels
    #[arg(long, value_name = "X,Y,W,H", value_parser = values::list::<u32, 4>)]
    crop: Option<[u32; 4]>,
    /// The frames for which the shutter is open, such as 0.5
    #[arg(long, value_name = "FRAMES", value_parser = values::finite)]
    shutter: Option<f64>,
    /// The view transform of a PNG: srgb, neutral or agx
    #[arg(long, value_name = "NAME", value_parser = values::word::<ViewTransform>)]
    view: Option<ViewTransform>,
    /// Changes the scene for this render, as in entities.key.light.intensity=4; may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    pub set: Vec<Override>,
    /// The number of threads; the pixels do not depend on it [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=4096))]
    threads: Option<u16>,
    /// The vector instructions: avx512, avx2, neon or portable [default: the fastest]
    #[arg(long, value_name = "PATH")]
    simd: Option<SimdPath>,
    /// Print only warnings and errors
    #[arg(short, long)]
    pub quiet: bool,
}

/// The override of a render setting, if there is a `value` for it.
fn setting(key: &str, value: Option<impl serde::Serialize>) -> Option<Override> {
    Some(Override::new(format!("render.{key}"), serde_json::to_value(value?).ok()?))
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
            setting("samples", self.samples),
            setting("seed", self.seed),
            setting("width", self.size.map(|[width, _]| width)),
            setting("height", self.size.map(|[_, height]| height)),
            setting("camera", self.camera.as_ref()),
            setting("layers", Some(&self.layers).filter(|own| !own.is_empty())),
            setting("denoise", self.denoise.map(|_| true)),
            setting("denoiser", self.denoise.flatten()),
            setting("noise", self.noise),
            setting("time_limit", self.time_limit),
            setting("clamp", self.clamp),
            setting("crop", self.crop),
            setting("shutter", self.shutter),
            setting("view", self.view),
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

    let cleaner = Cleaner::of(&settings).map_err(|cause| Problem::new(input, cause).at("render.denoiser"))?;
    let development =
        Development { cleaner, has_layers: crate::output::holds_layers(output), ..Development::default() };
    if !options.layers.is_empty() && !development.has_layers {
        tell(format_args!("warning: {}: a PNG has no layers; an EXR has", files::shown(output)));
    }

    let paths = stage.window().area() as u64 * u64::from(settings.samples);
    let (progress, simd) =
        (Progress::new(paths.saturating_mul(frames.len() as u64), options.quiet), options.simd.unwrap_or_default());
    let mut scene = SceneStats::default();
    for frame in frames {
        let (file, start) = (numbered(output, frame), Instant::now());
        progress.start_frame(frame);
        stage.go_to(frame.into())?;
        progress.aside(|| warn(stage.take_warnings()));
        stage.tracer()?;
        files::check_writable(&file)?;

        let exposure = expose(&mut stage, simd, &progress, options.quiet)?;
        progress.aside(|| warn(stage.take_warnings()));
        scene = exposure.stats;
        statistics.preparing += start.elapsed().saturating_sub(exposure.tracing);
        statistics.tracing += exposure.tracing;
        statistics.rays += exposure.rays;
        let picture = development.develop(&exposure.film, &|| false).map_err(|cause| Problem::new(&file, cause))?;
        crate::output::write(&file, &picture.unwrap_or_default(), &settings, frame)?;
        if !options.quiet {
            let (name, what, seconds) =
                (file.display(), describe(&exposure, &settings, cleaner), start.elapsed().as_secs_f32());
            progress.aside(|| say(format_args!("wrote {name}: frame {frame}, {what}, {seconds:.2} s")))?;
        }
    }
    drop(progress);
    if scene.lights + scene.mesh_lights == 0 && stage.summary().shards.is_empty() {
        tell(format_args!("warning: {}: there is no light, so the picture is black", files::shown(input)));
    }
    if options.quiet { Ok(()) } else { statistics.print(scene, simd) }
}

/// A facade that is captured first has a bar of its own.
fn expose(stage: &mut Stage, simd: SimdPath, progress: &Progress, quiet: bool) -> Result<Exposure, Problem> {
    let capture = RefCell::new(None);
    let capturing = |name: &str, share: f64| {
        capture
            .borrow_mut()
            .get_or_insert_with(|| Progress::of_share(&format!("capturing {name}"), quiet))
            .reach(share);
        capture.borrow_mut().take_if(|_| share >= 1.0);
        progress.restart_clock();
        ControlFlow::Continue(())
    };
    let advance = |paths| {
        progress.advance(paths);
        ControlFlow::Continue(())
    };
    stage.expose(&Watch { simd, advance: &advance, capturing: &capturing, show: None })
}

fn describe(Exposure { film, tiles, .. }: &Exposure, settings: &RenderSettings, cleaner: Option<Cleaner>) -> String {
    let tiles = if *tiles > 1 { format!(" in {tiles} tiles") } else { String::new() };
    let samples = match settings.noise {
        Some(_) => format!("{:.1} samples on average", film.mean_samples()),
        None => counted(film.samples().into(), "sample"),
    };
    let cleaner = cleaner.map(|own| format!(", denoised by {own}")).unwrap_or_default();
    format!("{}x{}{tiles}, {samples}{cleaner}", film.width(), film.height())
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
