//! A shot as tasks for a scheduler, for the command line and the editor alike.
//!
//! All that a task needs to know lies in the job's folder. So a scheduler is told only that folder, a step and a number, and
//! no text of the user's gets into a script.

pub mod bakes;
mod openjd;
mod preflight;
mod slurm;
mod status;

use std::path::{Path, PathBuf};

use shardlight_assets::farm::{Bake, Job, Receipt, Scheduler, Step};
use shardlight_assets::film::{EXTENSIONS, Piece, Split};
use shardlight_assets::mark::Mark;
use shardlight_assets::scene::Override;
use shardlight_assets::sequence::numbered;
use shardlight_assets::{Problem, files, is_model};
use shardlight_systems::Stage;

pub use status::State;

use crate::checkpoint::USUAL_SECONDS;
use crate::cli::counted;

const RECEIPTS: &str = "receipts";

/// How frames become tasks.
#[derive(Clone, Copy, Debug)]
pub struct Splitting {
    /// How many whole frames a task renders.
    pub chunk: u32,
    /// Of each frame.
    pub pieces: u32,
    pub split: Split,
}

/// What is asked of a new job.
pub struct Order {
    pub input: PathBuf,
    pub output: PathBuf,
    /// The default lies beside the output.
    pub folder: Option<PathBuf>,
    pub set: Vec<Override>,
    pub frames: Vec<i32>,
    pub splitting: Splitting,
    pub rebake: bool,
    pub skip_existing: bool,
    pub checkpoint: u32,
    pub scheduler: Scheduler,
}

impl Order {
    /// With the usual values for all else.
    pub fn new(input: PathBuf, output: PathBuf, frames: Vec<i32>, splitting: Splitting, scheduler: Scheduler) -> Self {
        Self {
            input,
            output,
            folder: None,
            set: Vec::new(),
            frames,
            splitting,
            rebake: false,
            skip_existing: false,
            checkpoint: USUAL_SECONDS,
            scheduler,
        }
    }
}

/// A job and its folder.
pub struct Farm {
    /// Without links, so that the job's paths can go up from it.
    pub folder: PathBuf,
    pub job: Job,
    /// The scene file, as it was when the job was opened.
    source: Mark,
}

/// The scene of `input`, with as little loaded as can be.
pub fn stage_of(input: &Path, set: &[Override]) -> Result<Stage, Problem> {
    if is_model(input) { Stage::open(input, set) } else { Stage::read(input, set) }
}

/// `shot.farm` for `shot.####.exr`.
pub fn folder_beside(output: &Path) -> PathBuf {
    let stem = output.file_stem().unwrap_or_default().to_string_lossy().replace('#', "");
    let stem = Some(stem.trim_matches(['.', '_', '-', ' '])).filter(|own| !own.is_empty());
    output.with_file_name(format!("{}.farm", stem.unwrap_or("job")))
}

fn real_folder(folder: &Path) -> Result<PathBuf, Problem> {
    folder.canonicalize().map_err(|error| Problem::io(folder, "read", &error))
}

fn mark_of_source(input: &Path) -> Mark {
    Mark::of(input, !is_model(input))
}

impl Farm {
    pub fn open(folder: &Path) -> Result<Self, Problem> {
        let mut own = Self { job: Job::read(folder)?, folder: real_folder(folder)?, source: Mark::Unknown };
        own.source = mark_of_source(&own.path(&own.job.input));
        Ok(own)
    }

    /// Writes a new job for `stage`, which holds the order's scene. One that has ended in the same folder gives way.
    pub fn create(order: Order, stage: &Stage, warnings: &mut Vec<Problem>) -> Result<Self, Problem> {
        let Order { input, output, folder, set, frames, splitting, rebake, checkpoint, scheduler, .. } = order;
        let Splitting { chunk, pieces, split } = splitting;
        let (folder, samples) = (folder.unwrap_or_else(|| folder_beside(&output)), stage.settings().samples);
        Piece { split, number: 1, count: pieces }.suits(stage.settings(), &input)?;
        if split == Split::Samples && pieces > samples {
            let problem = Problem::new(&input, format!("{samples} samples cannot be shared among {pieces} pieces"));
            return Err(problem.at("render.samples").help(Some("use fewer pieces, or split by tiles")));
        }
        let scene = stage.document();
        preflight::check(&scene, &input, warnings)?;
        let bakes = bakes::of(&scene, &input, warnings);
        let set = set.into_iter().map(|own| (own.path, own.value)).collect();
        let job = Job { input, output, set, frames, chunk, pieces, split, bakes, rebake, checkpoint, scheduler };
        job.check(&job.input)?;
        files::check_writable(&numbered(&job.output, job.frames[0]))?;
        Self::clear(&folder)?;

        let mut own = Self { folder: real_folder(&folder)?, source: mark_of_source(&job.input), job };
        let Job { input, output, bakes, .. } = &mut own.job;
        for file in [input, output].into_iter().chain(bakes.iter_mut().map(|own| &mut own.file)) {
            *file = files::relative_to(&own.folder, &if file.is_dir() { files::plain(file) } else { file.clone() });
        }
        own.job.write(&own.folder)?;
        let is_kept = |frame: &&i32| order.skip_existing && crate::output::is_whole(&own.picture(**frame));
        own.job.frames.iter().filter(is_kept).try_for_each(|frame| own.sign_for_picture(*frame))?;
        Ok(own)
    }

    /// Makes `folder` ready for a new job. Pieces stay, since each tells what it is of.
    fn clear(folder: &Path) -> Result<(), Problem> {
        if folder.read_dir().is_ok_and(|mut all| all.next().is_some()) {
            Self::open(folder).map_err(|problem| problem.help(Some("choose another with --dir")))?.ensure_idle()?;
            match std::fs::remove_dir_all(folder.join(RECEIPTS)) {
                Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
                    return Err(Problem::io(folder.join(RECEIPTS), "remove", &error));
                }
                _ => {}
            }
        }
        files::check_writable(&folder.join(Job::FILE))
    }

    fn ensure_idle(&self) -> Result<(), Problem> {
        match slurm::queue(self)?.len() {
            0 => Ok(()),
            count => Err(Problem::new(
                &self.folder,
                format!("the queue still has {} of this job", counted(count as u64, "task")),
            )
            .help(Some("wait for them, or end them with `shardlight farm cancel`"))),
        }
    }

    /// Hands the scheduler every task that is not done, and says what became of them.
    pub fn submit(&mut self) -> Result<String, Problem> {
        self.ensure_idle()?;
        let due = self.status()?.due();
        let counts = due.iter().map(|(step, tasks)| counted(tasks.len() as u64, &format!("{} task", step.name())));
        let (counts, folder) = (Vec::from_iter(counts).join(", "), files::shown(&self.folder));
        if due.is_empty() {
            return Ok(format!("{folder}: all is done"));
        }
        let program = std::env::current_exe().map_err(|error| Problem::io("this program", "find", &error))?;
        for (step, task) in due.iter().flat_map(|(step, tasks)| tasks.iter().map(move |task| (*step, *task))) {
            self.forget_failure(step, task);
        }
        match self.job.scheduler {
            Scheduler::Slurm { .. } => {
                slurm::submit(self, &program, &due).map(|()| format!("submitted {folder}: {counts}"))
            }
            Scheduler::OpenJobDescription => {
                openjd::write(self, &program, &due).map(|file| format!("wrote {}: {counts}", files::shown(&file)))
            }
        }
    }

    /// Ends the tasks that Slurm has, and says how many.
    pub fn cancel(&self) -> Result<String, Problem> {
        if self.job.scheduler == Scheduler::OpenJobDescription {
            return Err(Problem::new(&self.folder, "this job is not Slurm's, so its own scheduler must cancel it"));
        }
        slurm::cancel(self).map(|count| format!("cancelled {}", counted(count as u64, "task")))
    }

    /// Tells this job from another that takes its folder, for the schedulers that cannot be asked whether it has ended.
    pub fn id(&self) -> u32 {
        match Mark::of(&self.folder.join(Job::FILE), true) {
            Mark::File { checksum: Some(sum), .. } => sum,
            _ => 0,
        }
    }

    /// What a scheduler lists it as. It has no letter that means anything to one.
    fn name(&self) -> String {
        let stem = self.folder.file_stem().unwrap_or_default().to_string_lossy();
        let letters = stem.chars().take(60).map(|own| if own.is_ascii_alphanumeric() { own } else { '-' });
        format!("shardlight-{}", String::from_iter(letters))
    }

    /// The file that a path in the job means.
    pub fn path(&self, name: &Path) -> PathBuf {
        if name.is_absolute() { name.into() } else { files::plain(&self.folder.join(name)) }
    }

    pub fn overrides(&self) -> Vec<Override> {
        self.job.set.iter().map(|(path, value)| Override::new(path.clone(), value.clone())).collect()
    }

    pub fn stage(&self) -> Result<Stage, Problem> {
        stage_of(&self.path(&self.job.input), &self.overrides())
    }

    pub fn picture(&self, frame: i32) -> PathBuf {
        numbered(&self.path(&self.job.output), frame)
    }

    pub fn piece(&self, number: u32) -> Piece {
        if self.job.pieces == 1 {
            Piece::default()
        } else {
            Piece { split: self.job.split, number, count: self.job.pieces }
        }
    }

    pub fn piece_file(&self, frame: i32, number: u32) -> PathBuf {
        self.folder.join(format!("pieces/{frame}.{number}.{}", EXTENSIONS[0]))
    }

    /// The frames of a task that renders or merges, and the number of its piece.
    pub fn share(&self, step: Step, task: u32) -> (&[i32], u32) {
        let (Job { frames, chunk, pieces, .. }, task) = (&self.job, task as usize);
        match step {
            Step::Render if *pieces == 1 => (frames.chunks(*chunk as usize).nth(task).unwrap_or_default(), 1),
            Step::Render => (std::slice::from_ref(&frames[task / *pieces as usize]), task as u32 % pieces + 1),
            Step::Merge => (std::slice::from_ref(&frames[task]), 1),
            Step::Bake => (&[], 1),
        }
    }

    fn receipt(&self, kind: &str, number: impl std::fmt::Display) -> PathBuf {
        self.folder.join(RECEIPTS).join(format!("{kind}.{number}.json"))
    }

    fn bake_receipt(&self, bake: &Bake) -> PathBuf {
        self.receipt("baked", self.job.bakes.iter().position(|own| own == bake).unwrap_or_default())
    }

    pub fn sign_for_picture(&self, frame: i32) -> Result<(), Problem> {
        Receipt::Made(self.source).write(&self.receipt("source", frame))?;
        Receipt::Made(Mark::of(&self.picture(frame), true)).write(&self.receipt("frame", frame))
    }

    pub fn sign_for_bake(&self, bake: &Bake) -> Result<(), Problem> {
        Receipt::Made(Mark::of(&self.path(&bake.file), false)).write(&self.bake_receipt(bake))
    }

    /// The log has the cause as well, so a failure to write it is left at that.
    pub fn note_failure(&self, step: Step, task: u32, cause: String) {
        Receipt::Failed(cause).write(&self.receipt(step.name(), task)).ok();
    }

    pub fn forget_failure(&self, step: Step, task: u32) {
        std::fs::remove_file(self.receipt(step.name(), task)).ok();
    }
}
