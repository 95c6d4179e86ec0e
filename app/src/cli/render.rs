//! `shardlight render`.

use std::cell::{OnceCell, RefCell};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use clap::Args;
use shardlight_assets::film::{Piece, Split, is_piece};
use shardlight_assets::scene::Override;
use shardlight_assets::sequence::{Pattern, numbered};
use shardlight_assets::{Problem, files};
use shardlight_render::SimdPath;
use shardlight_systems::Stage;
use shardlight_systems::darkroom::{Checkpoints, Cleaner, Development, Exposing, Exposure, Watch};

use super::flags::{Quiet, Threads, threads_where};
use super::frames::Frames;
use super::look::Look;
use super::progress::Progress;
use super::signals::Held;
use super::statistics::Statistics;
use super::{counted, say, tell, values, warn, wrong_call};
use crate::checkpoint::{Checkpoint, Resuming, USUAL_SECONDS};
use crate::output;

#[derive(Args)]
pub struct Arguments {
    /// A scene file, an OBJ or glTF file, or the folder of a set
    pub input: PathBuf,
    /// An .exr or .png file, or with --piece an .slfilm file; #### in its name stands for the frame number
    #[arg(short, long, value_name = "OUT", value_parser = picture_or_piece)]
    pub output: PathBuf,
    /// Such as 7, 1-48, 1-48x2, 1,5,10-12, or `all` for the scene's range [default: the scene's still]
    #[arg(long, allow_hyphen_values = true)]
    pub frames: Option<Frames>,
    /// Render one of several pieces of each frame, such as 2/8, for `shardlight merge`
    #[arg(long, value_name = "K/N", value_parser = piece)]
    pub piece: Option<[u32; 2]>,
    /// How the pieces share a frame: by samples or by tiles
    #[arg(long, value_name = "BY", default_value = "samples", requires = "piece", value_parser = values::word::<Split>)]
    pub split: Split,
    #[command(flatten)]
    pub options: Options,
}

/// What `render` and `demo` share.
#[derive(Args, Clone, Default)]
#[command(mut_arg("threads", threads_where("the pixels do not depend on it")))]
pub struct Options {
    #[command(flatten)]
    pub look: Look,
    #[command(flatten)]
    keeping: Keeping,
    #[command(flatten)]
    pub threads: Threads,
    /// The vector instructions: avx512, avx2, neon or portable [default: the fastest]
    #[arg(long, value_name = "PATH")]
    simd: Option<SimdPath>,
    #[command(flatten)]
    pub quiet: Quiet,
}

/// How a render that is cut short goes on.
#[derive(Args, Clone, Default)]
struct Keeping {
    /// Go on from OUT.checkpoint where there is one, also to more samples
    #[arg(long)]
    resume: bool,
    /// Leave out the frames whose files are there already, and whole
    #[arg(long)]
    skip_existing: bool,
    /// The seconds between checkpoints; with 0, there is one only when the render is stopped
    #[arg(long, value_name = "SECONDS", default_value_t = USUAL_SECONDS.into(), value_parser = seconds)]
    checkpoint: f64,
    /// Leave a checkpoint of each finished frame, so that samples can be added later
    #[arg(long)]
    keep_checkpoint: bool,
    #[arg(skip)]
    is_unattended: bool,
}

fn picture_or_piece(name: &str) -> Result<PathBuf, &'static str> {
    if is_piece(Path::new(name)) { Ok(name.into()) } else { values::picture(name) }
}

fn piece(text: &str) -> Result<[u32; 2], String> {
    match text.split_once('/').map(|(number, count)| (number.parse(), count.parse())) {
        Some((Ok(number @ 1..), Ok(count @ ..=Piece::MOST))) if number <= count => Ok([number, count]),
        _ => Err(format!("expected a piece from 1, and their number up to {}, such as 2/8", Piece::MOST)),
    }
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    values::finite(text).ok().filter(|own| (0.0..=1e9).contains(own)).ok_or("expected a number from 0")
}

impl Keeping {
    fn resuming(&self) -> Resuming {
        match (self.is_unattended, self.resume) {
            (true, _) => Resuming::IfItFits,
            (_, true) => Resuming::Always,
            _ => Resuming::Never,
        }
    }
}

impl Options {
    /// Those of a task on a farm.
    pub fn of_task(set: Vec<Override>, checkpoint: u32) -> Self {
        let mut own = Self::default();
        (own.look.set, own.keeping.checkpoint, own.keeping.is_unattended) = (set, checkpoint.into(), true);
        own
    }
}

pub fn check_numbering(command: &str, frames: Option<&Frames>, output: &Path) {
    if frames.is_some_and(Frames::is_several) && Pattern::of(output).is_none() {
        wrong_call(command, "several frames need #### in the output's name, such as shot.####.exr");
    }
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    check_numbering("render", arguments.frames.as_ref(), &arguments.output);
    if arguments.piece.is_some() != is_piece(&arguments.output) {
        wrong_call("render", "--piece and an output that ends in .slfilm go together");
    }
    arguments.options.threads.run(|| render(arguments))
}

pub fn render(arguments: &Arguments) -> anyhow::Result<()> {
    render_and(arguments, &|_| Ok(()))
}

/// `written` hears of each frame whose file is in place.
pub fn render_and(arguments: &Arguments, written: &dyn Fn(i32) -> Result<(), Problem>) -> anyhow::Result<()> {
    let (Arguments { input, output, frames, options, .. }, mut statistics) = (arguments, Statistics::start());
    let mut stage = Stage::open(input, &options.look.overrides())?;
    warn(stage.take_warnings());
    let frames = Frames::chosen(frames.as_ref(), stage.settings(), input)?;
    statistics.preparing = statistics.start.elapsed();

    let cleaner = if is_piece(output) { Ok(None) } else { Cleaner::of(stage.settings()) };
    let cleaner = cleaner.map_err(|cause| Problem::new(input, cause).at("render.denoiser"))?;
    let development = Development { cleaner, has_layers: output::holds_layers(output), ..Development::default() };
    if !options.look.layers.is_empty() && !development.has_layers && !is_piece(output) {
        tell(format_args!("warning: {}: a PNG has no layers; an EXR has", files::shown(output)));
    }
    let paths = stage.window().area() as u64 * u64::from(stage.settings().samples);
    let progress = Progress::new(paths.saturating_mul(frames.len() as u64), options.quiet.is_on());
    let mut shoot = Shoot { arguments, stage, development, progress, paths, statistics, written };
    for (index, frame) in frames.iter().enumerate() {
        shoot.frame(*frame, index > 0)?;
    }
    let Shoot { stage, progress, statistics, .. } = shoot;
    drop(progress);
    if statistics.scene.is_some_and(|own| own.lights + own.mesh_lights == 0) && stage.summary().shards.is_empty() {
        tell(format_args!("warning: {}: there is no light, so the picture is black", files::shown(input)));
    }
    if options.quiet.is_on() { Ok(()) } else { statistics.print(options.simd.unwrap_or_default()) }
}

/// The frames of one call.
struct Shoot<'a> {
    arguments: &'a Arguments,
    stage: Stage,
    development: Development,
    progress: Progress,
    /// Of a whole frame.
    paths: u64,
    statistics: Statistics,
    written: &'a dyn Fn(i32) -> Result<(), Problem>,
}

impl Shoot<'_> {
    fn report(&self, line: String) -> anyhow::Result<()> {
        if self.arguments.options.quiet.is_on() { Ok(()) } else { self.progress.aside(|| say(line)) }
    }

    fn frame(&mut self, frame: i32, follows_others: bool) -> anyhow::Result<()> {
        let (Arguments { output, piece, split, options, .. }, start) = (self.arguments, Instant::now());
        let (file, keeping) = (numbered(output, frame), &options.keeping);
        let checkpoint = Checkpoint::beside(&file);
        if keeping.skip_existing && !(keeping.resume && checkpoint.exists()) && output::is_whole(&file) {
            self.progress.skip(self.paths);
            return self.report(format!("kept {}: it is there already", file.display()));
        }
        self.progress.start_frame(frame);
        self.stage.go_to(frame.into())?;
        self.progress.aside(|| warn(self.stage.take_warnings()));
        self.stage.tracer()?;
        files::check_writable(&file)?;

        let piece = piece.map_or_else(Piece::default, |[number, count]| Piece { split: *split, number, count });
        let tell_of = |problem| self.progress.aside(|| warn(vec![problem]));
        if keeping.resume && !keeping.skip_existing && file.exists() && !checkpoint.exists() {
            let help = "--keep-checkpoint leaves one for more samples, and --skip-existing leaves out what is done";
            tell_of(Problem::new(&file, "it has no checkpoint, so this render starts anew").help(Some(help)));
        }
        let mut exposure = checkpoint.begin(&self.stage, piece, keeping.resuming(), &tell_of)?;
        self.progress.skip(self.paths.saturating_sub(exposure.paths_left()));
        if exposure.has_begun() {
            self.report(format!(
                "going on from {}: {:.1} samples",
                checkpoint.0.display(),
                exposure.film.mean_samples()
            ))?;
        }
        // A signal has nothing to wait for until there are samples.
        let held = OnceLock::new();
        let flow = self.expose(&mut exposure, &checkpoint, &held)?;
        self.progress.aside(|| warn(self.stage.take_warnings()));
        let is_asked = || held.get().is_some_and(Held::is_asked);
        let outcome = if flow.is_continue() { self.finish(&exposure, &file, &is_asked) } else { Ok(false) };
        if outcome == Ok(true) && !keeping.keep_checkpoint {
            checkpoint.remove();
        } else if let Err(problem) = exposure.write(&checkpoint.0) {
            self.progress.aside(|| warn(vec![problem]));
        } else if outcome != Ok(true) {
            let flags = if follows_others { format!("--resume, from frame {frame} on,") } else { "--resume".into() };
            self.progress.aside(|| tell(format_args!("stopped: {flags} goes on from {}", checkpoint.0.display())));
        }
        if outcome? {
            (self.written)(frame)?;
            let (what, seconds) = (describe(&exposure, self.development.cleaner), start.elapsed().as_secs_f32());
            self.report(format!("wrote {}: frame {frame}, {what}, {seconds:.2} s", file.display()))?;
        }
        let statistics = &mut self.statistics;
        statistics.scene = Some(exposure.stats).filter(|_| !exposure.tracing.is_zero()).or(statistics.scene);
        statistics.preparing += start.elapsed().saturating_sub(exposure.tracing);
        statistics.tracing += exposure.tracing;
        statistics.rays += exposure.rays;
        Ok(())
    }

    /// A facade that is captured first has a bar of its own.
    fn expose(
        &mut self,
        exposure: &mut Exposure,
        checkpoint: &Checkpoint,
        held: &OnceLock<Held>,
    ) -> Result<ControlFlow<()>, Problem> {
        let (Options { keeping, simd, quiet, .. }, progress, capture) =
            (&self.arguments.options, &self.progress, RefCell::new(None));
        let capturing = |name: &str, share: f64| {
            capture
                .borrow_mut()
                .get_or_insert_with(|| Progress::of_share(&format!("capturing {name}"), quiet.is_on()))
                .reach(share);
            capture.borrow_mut().take_if(|_| share >= 1.0);
            progress.restart_clock();
            ControlFlow::Continue(())
        };
        let advance = |paths| {
            progress.advance(paths);
            if held.get_or_init(Held::new).is_asked() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        // The picture may still fit where a checkpoint does not, so the render goes on.
        let failed = OnceCell::new();
        let keep = |exposure: &Exposure| {
            if let Err(problem) = exposure.write(&checkpoint.0) {
                failed.get_or_init(|| progress.aside(|| warn(vec![problem])));
            }
        };
        let every = Some(Duration::from_secs_f64(keeping.checkpoint)).filter(|own| !own.is_zero());
        let checkpoints = every.map(|every| Checkpoints { every, keep: &keep });
        let watch =
            Watch { simd: simd.unwrap_or_default(), advance: &advance, capturing: &capturing, show: None, checkpoints };
        self.stage.go_on(exposure, &watch)
    }

    /// Writes `file`, unless it is `called` first.
    fn finish(&self, exposure: &Exposure, file: &Path, called: &(dyn Fn() -> bool + Sync)) -> Result<bool, Problem> {
        if is_piece(file) {
            return exposure.write(file).map(|()| true);
        }
        let picture = self.development.develop(&exposure.film, called).map_err(|cause| Problem::new(file, cause))?;
        picture.map_or(Ok(false), |own| {
            output::write(file, &own, self.stage.settings(), exposure.record.frame).map(|()| true)
        })
    }
}

pub fn describe(Exposure { film, tiles, record, .. }: &Exposure, cleaner: Option<Cleaner>) -> String {
    let tiles = if *tiles > 1 { format!(" in {tiles} tiles") } else { String::new() };
    let samples = match record.scene.render.noise {
        _ if record.piece.count > 1 => record.piece.to_string(),
        Some(_) => format!("{:.1} samples on average", film.mean_samples()),
        None => counted(film.samples().into(), "sample"),
    };
    let cleaner = cleaner.map(|own| format!(", denoised by {own}")).unwrap_or_default();
    format!("{}x{}{tiles}, {samples}{cleaner}", film.width(), film.height())
}
