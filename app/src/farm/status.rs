//! What a job has made, as its files show, and what its scheduler still has.

use rayon::prelude::*;
use serde::Serialize;
use shardlight_assets::farm::{Bake, Receipt, Step};
use shardlight_assets::film::FilmFile;
use shardlight_assets::scene::SceneFile;
use shardlight_assets::{Problem, files};

use super::{Farm, slurm};

/// The most causes that a report lists.
const CAUSES: usize = 10;

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Done,
    Running,
    Queued,
    Missing,
    /// A piece of a scene that has changed since.
    Outdated,
    Damaged,
    Failed,
}

#[derive(Serialize)]
pub struct Task {
    step: Step,
    task: u32,
    frames: Vec<i32>,
    state: State,
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<String>,
}

#[derive(Serialize)]
pub struct Status {
    /// Whether every picture is there.
    pub finished: bool,
    /// The frames that are done, and whose scene file has changed since.
    older: Vec<i32>,
    tasks: Vec<Task>,
}

/// A state, with the cause of a bad one.
pub type Finding = (State, Option<String>);

const DONE: Finding = (State::Done, None);
const MISSING: Finding = (State::Missing, None);

fn damaged(problem: Problem) -> Finding {
    (State::Damaged, Some(problem.to_string()))
}

impl Farm {
    /// A picture counts only with a receipt, since one of an older render may be in its place.
    pub fn find_picture(&self, frame: i32) -> Finding {
        match (Receipt::read(&self.receipt("frame", frame)), self.picture(frame)) {
            (Some(Receipt::Made(mark)), file) if file.exists() && mark.fits(&file) => DONE,
            (Some(_), file) if file.exists() => damaged(Problem::new(file, "this is not what was written")),
            _ => MISSING,
        }
    }

    pub fn find_piece(&self, scene: &SceneFile, frame: i32, number: u32) -> Finding {
        let (file, input) = (self.piece_file(frame, number), self.path(&self.job.input));
        match FilmFile::check(&file) {
            _ if !file.exists() => MISSING,
            Ok(record) => match record.change(scene, files::folder_of(&input), frame, self.piece(number)) {
                None if record.is_finished() => DONE,
                cause => (State::Outdated, cause),
            },
            Err(problem) => damaged(problem),
        }
    }

    pub fn find_bake(&self, bake: &Bake) -> Finding {
        match self.path(&bake.file) {
            file if !file.exists() || (self.job.rebake && !self.bake_receipt(bake).exists()) => MISSING,
            file => crate::cli::check(&file).map_or_else(damaged, |()| DONE),
        }
    }

    pub fn status(&self) -> Result<Status, Problem> {
        // A task that ends between the two looks is then seen as done, and not as missing.
        let queue = slurm::queue(self)?;
        let pictures = self.job.frames.par_iter().map(|frame| (*frame, self.find_picture(*frame)));
        let pictures: std::collections::HashMap<_, _> = pictures.collect();
        let finished = pictures.values().all(|own| *own == DONE);
        let bakes = self.job.bakes.iter().filter(|_| !finished).map(|own| self.find_bake(own)).max().unwrap_or(DONE);
        let has_pieces = self.job.pieces > 1 && !finished && self.folder.join("pieces").exists();
        let scene = if has_pieces { self.stage()?.document() } else { SceneFile::default() };
        let look = |(step, task): (Step, u32)| {
            let (frames, number) = self.share(step, task);
            let of_frame = |frame: &i32| match &pictures[frame] {
                own if *own != DONE && step == Step::Render && self.job.pieces > 1 => {
                    // What is still to be baked may outdate it.
                    self.find_piece(&scene, *frame, number).max(if bakes == DONE { DONE } else { MISSING })
                }
                own => own.clone(),
            };
            let found = frames.iter().map(of_frame).max().unwrap_or_else(|| bakes.clone());
            let (state, cause) = match (queue.get(&(step, task)), Receipt::read(&self.receipt(step.name(), task))) {
                (Some(state), _) => (*state, None),
                (None, Some(Receipt::Failed(cause))) if found != DONE => (State::Failed, Some(cause)),
                _ => found,
            };
            Task { step, task, frames: frames.into(), state, cause }
        };
        let all = Step::ALL.into_iter().flat_map(|step| (0..self.job.tasks(step) as u32).map(move |task| (step, task)));
        let is_older = |frame: &i32| {
            let then = || Receipt::read(&self.receipt("source", frame));
            pictures[frame] == DONE && matches!(then(), Some(Receipt::Made(mark)) if !mark.matches(self.source))
        };
        let older = self.job.frames.par_iter().copied().filter(is_older).collect();
        Ok(Status { finished, older, tasks: Vec::from_iter(all).into_par_iter().map(look).collect() })
    }
}

/// Rising numbers as `1-3,7`.
pub fn ranges<T: Copy + Into<i64>>(numbers: &[T]) -> String {
    let range = |run: &[T]| match (run[0].into(), run[run.len() - 1].into()) {
        (first, last) if first == last => format!("{first}"),
        (first, last) => format!("{first}-{last}"),
    };
    Vec::from_iter(numbers.chunk_by(|a, b| (*a).into() + 1 == (*b).into()).map(range)).join(",")
}

impl Status {
    fn steps(&self) -> impl Iterator<Item = &[Task]> {
        self.tasks.chunk_by(|a, b| a.step == b.step)
    }

    /// The tasks that are not done, of each step that has any.
    pub fn due(&self) -> Vec<(Step, Vec<u32>)> {
        let due = |all: &[Task]| Vec::from_iter(all.iter().filter(|own| own.state != State::Done).map(|own| own.task));
        self.steps().map(|all| (all[0].step, due(all))).filter(|own| !own.1.is_empty()).collect()
    }

    /// One for each step, such as `render: 40 done, 2 missing (frames 7,9)`.
    fn lines(&self) -> Vec<String> {
        let part = |same: &[&Task]| {
            let mut frames = Vec::from_iter(same.iter().flat_map(|own| own.frames.iter().copied()));
            frames.dedup();
            let which = match frames.len() {
                _ if same[0].state < State::Missing => String::new(),
                0 => String::new(),
                count => format!(" (frame{} {})", if count == 1 { "" } else { "s" }, ranges(&frames)),
            };
            format!("{} {}{which}", same.len(), format!("{:?}", same[0].state).to_lowercase())
        };
        let line = |all: &[Task]| {
            let mut sorted = Vec::from_iter(all);
            sorted.sort_by_key(|own| own.state);
            format!(
                "{}: {}",
                all[0].step.name(),
                Vec::from_iter(sorted.chunk_by(|a, b| a.state == b.state).map(part)).join(", ")
            )
        };
        self.steps().map(line).collect()
    }

    /// The lines of the steps, and then each different cause with the first task that has it.
    pub fn report(&self) -> Vec<String> {
        let mut seen = std::collections::HashSet::new();
        let told =
            self.tasks.iter().filter_map(|own| Some((own, own.cause.as_ref().filter(|cause| seen.insert(*cause))?)));
        let causes = told.map(|(own, cause)| format!("{} task {}: {cause}", own.step.name(), own.task));
        let older = (!self.older.is_empty()).then(|| {
            format!(
                "done before the scene file changed: {}; delete a picture to have it made again",
                ranges(&self.older)
            )
        });
        self.lines().into_iter().chain(causes.take(CAUSES)).chain(older).collect()
    }
}
