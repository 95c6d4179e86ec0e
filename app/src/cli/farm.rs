//! `shardlight farm`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use shardlight_assets::farm::{Scheduler, Step};
use shardlight_assets::film::{Piece, Split};
use shardlight_assets::{Problem, files};

use super::flags::{Quiet, Threads};
use super::frames::Frames;
use super::look::Look;
use super::progress::Progress;
use super::{counted, merge, render, say, values, warn};
use crate::checkpoint::USUAL_SECONDS;
use crate::farm::{Farm, Order, Splitting, State, bakes, stage_of};

#[derive(Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Submit a shot to Slurm, as array jobs that wait for each other
    Submit {
        #[command(flatten)]
        shot: Shot,
        /// Options for sbatch, such as --partition=render --cpus-per-task=16
        #[arg(last = true, value_name = "SBATCH")]
        options: Vec<String>,
    },
    /// Write a shot as a job template of Open Job Description
    Template(Shot),
    /// Check what a job has made, and say what waits, runs, is missing or has failed
    Status {
        /// The job's folder
        dir: PathBuf,
        /// Print one JSON object with every task
        #[arg(long)]
        json: bool,
    },
    /// Submit only what is missing or damaged, or write the template for that
    Resubmit {
        /// The job's folder
        dir: PathBuf,
        /// Options for sbatch, in place of the job's own
        #[arg(last = true, value_name = "SBATCH")]
        options: Vec<String>,
    },
    /// End the tasks that Slurm has of a job; those that run leave checkpoints
    Cancel {
        /// The job's folder
        dir: PathBuf,
    },
    /// Run one task of a job, as a scheduler does
    Run {
        /// The job's folder
        dir: PathBuf,
        /// bake, render or merge
        #[arg(value_parser = values::word::<Step>)]
        step: Step,
        /// Its number within the step, from 0
        task: u32,
        /// Fail if the folder no longer holds the job of this number, which a template gives
        #[arg(long, value_name = "ID")]
        job: Option<u32>,
        #[command(flatten)]
        threads: Threads,
    },
}

#[derive(Args)]
struct Shot {
    /// A scene file, an OBJ or glTF file, or the folder of a set
    input: PathBuf,
    /// An .exr or .png file; #### in its name stands for the frame number
    #[arg(short, long, value_name = "OUT", value_parser = values::picture)]
    output: PathBuf,
    /// Such as 7, 1-48, 1-48x2, 1,5,10-12, or `all` for the scene's range [default: the scene's still]
    #[arg(long, allow_hyphen_values = true)]
    frames: Option<Frames>,
    /// The frames that one task renders
    #[arg(long, value_name = "N", default_value_t = 1, conflicts_with = "pieces", value_parser = clap::value_parser!(u32).range(1..))]
    chunk: u32,
    /// The tasks that share each frame
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=Piece::MOST.into()))]
    pieces: u32,
    /// How they share it: by samples or by tiles
    #[arg(long, value_name = "BY", default_value = "samples", requires = "pieces", value_parser = values::word::<Split>)]
    split: Split,
    /// The job's folder [default: NAME.farm beside the output]
    #[arg(long)]
    dir: Option<PathBuf>,
    /// Bake also the caches, the motion files and the facades that are there already
    #[arg(long)]
    rebake: bool,
    /// Keep the frames whose files are there already, and whole
    #[arg(long)]
    skip_existing: bool,
    /// The seconds between checkpoints; with 0, there is one only when a task is stopped
    #[arg(long, value_name = "SECONDS", default_value_t = USUAL_SECONDS)]
    checkpoint: u32,
    #[command(flatten)]
    look: Look,
}

pub fn run(Arguments { command }: Arguments) -> anyhow::Result<()> {
    let threads = if let Command::Run { threads, .. } = command { threads } else { Threads::default() };
    threads.run(|| match command {
        Command::Submit { shot, options } => shot.submit(Scheduler::Slurm { options, arrays: Vec::new() }),
        Command::Template(shot) => shot.submit(Scheduler::OpenJobDescription),
        Command::Status { dir, json } => status(&dir, json),
        Command::Resubmit { dir, options: new } => {
            let mut farm = Farm::open(&dir)?;
            match &mut farm.job.scheduler {
                _ if new.is_empty() => {}
                Scheduler::Slurm { options, .. } => *options = new,
                Scheduler::OpenJobDescription => {
                    super::wrong_call("farm", "only a job of Slurm's has options for sbatch")
                }
            }
            say(farm.submit()?)
        }
        Command::Cancel { dir } => say(Farm::open(&dir)?.cancel()?),
        Command::Run { dir, step, task, job, .. } => match Farm::open(&dir)? {
            farm if job.is_some_and(|id| id != farm.id()) => {
                let problem =
                    Problem::new(dir, "another job has taken this folder since this task's template was written");
                Err(problem.help(Some("give jobs that run side by side their own folders, with --dir")).into())
            }
            farm => run_task(&farm, step, task),
        },
    })
}

impl Shot {
    fn submit(self, scheduler: Scheduler) -> anyhow::Result<()> {
        let Self { input, output, frames, chunk, pieces, split, dir: folder, rebake, skip_existing, checkpoint, look } =
            self;
        render::check_numbering("farm", frames.as_ref(), &output);
        let (set, mut warnings) = (look.overrides(), Vec::new());
        let stage = stage_of(&input, &set)?;
        let mut frames = Frames::chosen(frames.as_ref(), stage.settings(), &input)?;
        frames.sort_unstable();
        frames.dedup();
        let usual = Order::new(input, output, frames, Splitting { chunk, pieces, split }, scheduler);
        let order = Order { folder, set, rebake, skip_existing, checkpoint, ..usual };
        let mut farm = Farm::create(order, &stage, &mut warnings)?;
        warn(warnings);
        say(farm.submit()?)
    }
}

fn status(folder: &Path, is_json: bool) -> anyhow::Result<()> {
    let status = Farm::open(folder)?.status()?;
    say(if is_json { serde_json::to_string(&status)? } else { status.report().join("\n") })
}

fn run_task(farm: &Farm, step: Step, task: u32) -> anyhow::Result<()> {
    let tasks = farm.job.tasks(step);
    if u64::from(task) >= tasks {
        let cause =
            format!("this job has {}, which are numbered from 0", counted(tasks, &format!("{} task", step.name())));
        return Err(Problem::new(&farm.folder, cause).into());
    }
    farm.forget_failure(step, task);
    let (frames, number) = farm.share(step, task);
    let frames = Vec::from_iter(frames.iter().copied().filter(|own| farm.find_picture(*own).0 != State::Done));
    let outcome = match (step, &frames[..]) {
        (Step::Bake, _) => bake(farm),
        (_, []) => say("its pictures are there already"),
        (Step::Render, _) => render_share(farm, frames, number),
        (Step::Merge, &[frame, ..]) => {
            let pieces = Vec::from_iter((1..=farm.job.pieces).map(|number| farm.piece_file(frame, number)));
            merge::merge(&pieces, &farm.picture(frame), Quiet::default())
                .and_then(|()| Ok(farm.sign_for_picture(frame)?))
        }
    };
    outcome.inspect_err(|error| farm.note_failure(step, task, format!("{error:#}")))
}

fn bake(farm: &Farm) -> anyhow::Result<()> {
    let due = Vec::from_iter(farm.job.bakes.iter().filter(|own| farm.find_bake(own).0 != State::Done));
    let (mut stage, frames) = (farm.stage()?, &farm.job.frames);
    let frames = stage.settings().frames.unwrap_or([frames[0], frames[frames.len() - 1]]);
    for same in due.chunk_by(|a, b| a.kind == b.kind) {
        let progress = Progress::of_share("baking", false);
        bakes::make(&mut stage, same, frames, &mut |share| {
            progress.reach(share);
            ControlFlow::Continue(())
        })?;
        drop(progress);
        warn(stage.take_warnings());
        for bake in same {
            farm.sign_for_bake(bake)?;
            say(format_args!("wrote {}: {}", files::shown(&farm.path(&bake.file)), bake.entity))?;
        }
    }
    Ok(())
}

fn render_share(farm: &Farm, frames: Vec<i32>, number: u32) -> anyhow::Result<()> {
    let (is_whole, piece) = (farm.job.pieces == 1, farm.piece(number));
    let output = if is_whole { farm.path(&farm.job.output) } else { farm.piece_file(frames[0], number) };
    if !is_whole && output.exists() && farm.find_piece(&farm.stage()?.document(), frames[0], number).0 == State::Done {
        return say("its piece is there already");
    }
    let options = render::Options::of_task(farm.overrides(), farm.job.checkpoint);
    let arguments = render::Arguments {
        input: farm.path(&farm.job.input),
        output,
        frames: Some(Frames::Listed(frames)),
        piece: (!is_whole).then_some([number, piece.count]),
        split: piece.split,
        options,
    };
    render::render_and(&arguments, &|frame| if is_whole { farm.sign_for_picture(frame) } else { Ok(()) })
}
