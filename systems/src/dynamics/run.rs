//! A simulation as a function of the frame: stepped as far as it is asked for and remembered, or read from its file.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bevy_ecs::prelude::*;
use glam::Vec3;
use shardlight_assets::Problem;
use shardlight_assets::simulation::{Shapes, SimulationFile};

use crate::Same;

/// The points that one simulation remembers, which take 768 MiB. To get back to a frame that it has dropped, it starts again.
const MOST_POINTS: usize = 1 << 26;

/// The state of a simulation at one frame.
pub(crate) trait Solver: Send {
    /// From the frame before.
    fn advance(&mut self, frame: i32) -> Result<(), Problem>;

    fn shapes(&self) -> Shapes;
}

type Begin = Box<dyn Fn() -> Result<Box<dyn Solver>, Problem> + Send + Sync>;

#[derive(Default)]
struct Memory {
    frames: BTreeMap<i32, Arc<Shapes>>,
    points: usize,
    solver: Option<(i32, Box<dyn Solver>)>,
}

impl Memory {
    fn add(&mut self, frame: i32, shapes: Shapes) {
        self.points += shapes.points.len();
        self.points -= self.frames.insert(frame, Arc::new(shapes)).map_or(0, |own| own.points.len());
        while self.points > MOST_POINTS && self.frames.len() > 4 {
            let has_earlier = self.frames.first_key_value().is_some_and(|own| *own.0 < frame - 2);
            self.points -= (if has_earlier { self.frames.pop_first() } else { self.frames.pop_last() })
                .map_or(0, |own| own.1.points.len());
        }
    }
}

pub(crate) struct Run {
    /// Before and after these, it holds still.
    frames: [i32; 2],
    begin: Begin,
    memory: Mutex<Memory>,
}

impl Run {
    /// `begin` gives the state at `start`, which a frozen one keeps.
    pub fn new<S: Solver + 'static>(
        start: i32,
        is_frozen: bool,
        begin: impl Fn() -> Result<S, Problem> + Send + Sync + 'static,
    ) -> Self {
        let begin = Box::new(move || begin().map(|own| Box::new(own) as Box<dyn Solver>));
        Self { frames: [start, if is_frozen { start } else { i32::MAX }], begin, memory: Mutex::default() }
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// No lock is held during a step, since that runs on the thread pool. A second stage that comes meanwhile steps on its own.
    fn at(&self, frame: i32) -> Result<Arc<Shapes>, Problem> {
        let (frame, mut own) = (frame.clamp(self.frames[0], self.frames[1]), None);
        loop {
            let mut memory = self.memory();
            if let Some(found) = memory.frames.get(&frame).cloned() {
                memory.solver = own.or(memory.solver.take());
                return Ok(found);
            }
            let earlier = own.or_else(|| memory.solver.take_if(|own| own.0 < frame));
            drop(memory);
            let (reached, solver) = match earlier {
                Some((before, mut solver)) => solver.advance(before + 1).map(|()| (before + 1, solver))?,
                None => (self.frames[0], (self.begin)()?),
            };
            let shapes = solver.shapes();
            self.memory().add(reached, shapes);
            own = Some((reached, solver));
        }
    }
}

#[derive(Clone, PartialEq)]
pub(crate) enum Course {
    Live(Same<Run>),
    /// With the frames that have been read last.
    Baked(Same<(Arc<SimulationFile>, Mutex<BTreeMap<i32, Arc<Shapes>>>)>),
}

impl Course {
    pub fn frames(&self) -> [i32; 2] {
        match self {
            Self::Live(run) => run.frames,
            Self::Baked(own) => [*own.0.0.header.frames.start(), *own.0.0.header.frames.end()],
        }
    }

    pub fn at(&self, frame: i32) -> Result<Arc<Shapes>, Problem> {
        let (file, read) = match self {
            Self::Live(run) => return run.at(frame),
            Self::Baked(own) => &**own,
        };
        let (frame, mut read) =
            (frame.clamp(self.frames()[0], self.frames()[1]), read.lock().unwrap_or_else(PoisonError::into_inner));
        read.retain(|own, _| own.abs_diff(frame) <= 2);
        let shapes = read.get(&frame).cloned().map_or_else(|| file.read(frame).map(Arc::new), Ok)?;
        Ok(read.entry(frame).or_insert(shapes).clone())
    }

    pub fn moment(&self, frame: f64) -> Result<Moment, Problem> {
        let (before, share) = (frame.floor() as i32, (frame - frame.floor()) as f32);
        let shapes = [Same(self.at(before)?), Same(self.at(before.saturating_add((share > 0.0).into()))?)];
        Ok(Moment { share: if shapes[0] == shapes[1] { 0.0 } else { share }, shapes })
    }
}

/// A simulation at the clock's frame, which may lie between two of its own.
#[derive(Component, Clone, PartialEq)]
pub(crate) struct Moment {
    pub shapes: [Same<Shapes>; 2],
    pub share: f32,
}

impl Moment {
    pub fn points(&self) -> Vec<Vec3> {
        self.shapes[0]
            .points
            .iter()
            .zip(&self.shapes[1].points)
            .map(|(own, next)| own + (next - own) * self.share)
            .collect()
    }
}
