//! What a [`Stage`] does for its facades on request: capturing them for a render, and for a file.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use shardlight_assets::facade::{EXTENSION, is_facade, write_facade};
use shardlight_assets::{Problem, did_you_mean, files};
use shardlight_components::authored::Facade;
use shardlight_components::data::facade::Captured;

use super::capture::capture;
use super::{Facades, Mode, Take};
use crate::editing::Editing;
use crate::extract::Extracted;
use crate::report::Origin;
use crate::{Clock, Stage};

/// The most that a draft has, which takes about a second.
const DRAFT_RESOLUTION: u32 = 96;
const DRAFT_SAMPLES: u32 = 8;

impl Take {
    /// The capture if it has been made, or else a draft.
    pub(super) fn best(&mut self, extracted: &Extracted) -> Result<Arc<Captured>, String> {
        if let Some(ready) = self.fine.get().or(self.draft.as_ref()) {
            return Ok(ready.clone());
        }
        let own = &self.order.recipe;
        let recipe =
            own.clone().resolution(own.resolution.min(DRAFT_RESOLUTION)).samples(own.samples.min(DRAFT_SAMPLES));
        let draft = capture(&self.order, &recipe, extracted.builder.clone(), &mut |_| ControlFlow::Continue(()))?;
        let draft = self.draft.insert(Arc::new(draft.unwrap_or_default()));
        Ok(if recipe == *own { self.fine.get_or_init(|| draft.clone()) } else { draft }.clone())
    }
}

/// A facade that has been written.
pub struct Written {
    pub entity: String,
    pub file: PathBuf,
    pub captured: Arc<Captured>,
}

impl Stage {
    fn in_mode<T>(&mut self, mode: Mode, work: impl FnOnce(&mut Self) -> T) -> T {
        self.world_mut().resource_mut::<Facades>().mode = mode;
        let outcome = work(self);
        self.world_mut().resource_mut::<Facades>().mode = Mode::Usual;
        outcome
    }

    /// Runs `work` while no set is captured again.
    pub(crate) fn holding_facades<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.in_mode(Mode::Held, work)
    }

    /// `None` if `progress` breaks.
    fn finish(
        &self,
        name: &str,
        progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Option<Arc<Captured>>, Problem> {
        let Take { order, fine, .. } = &self.world().resource::<Facades>().takes[name];
        if fine.get().is_none() {
            let blame = |cause| match self.entity(name).and_then(|own| own.get::<Origin>()) {
                Some(origin) => origin.problem(&["facade"], cause),
                None => Problem::new(self.source(), cause),
            };
            let captured =
                capture(order, &order.recipe, self.world().resource::<Extracted>().builder.clone(), progress)
                    .map_err(blame)?;
            captured.map(|own| fine.get_or_init(|| Arc::new(own)));
        }
        Ok(fine.get().cloned())
    }

    /// Captures the facades of this frame that are only drafts, and shows them.
    pub(crate) fn finish_facades(
        &mut self,
        progress: &dyn Fn(&str, f64) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Problem> {
        let names = Vec::from_iter(self.world().resource::<Facades>().takes.keys().cloned());
        for name in &names {
            if self.finish(name, &mut |share| progress(name, share))?.is_none() {
                return Ok(ControlFlow::Break(()));
            }
        }
        if !names.is_empty() {
            self.holding_facades(|stage| stage.go_to(stage.world().resource::<Clock>().frame))?;
        }
        Ok(ControlFlow::Continue(()))
    }
}

pub trait Capturing {
    /// Captures the set of the facade of this `name`, or else of the only one, at `frame`. Writes it to `file`, or else to its
    /// own. `progress` hears the share that is done; if it breaks, nothing is written.
    fn capture(
        &mut self,
        name: Option<&str>,
        file: Option<&Path>,
        frame: i32,
        progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Option<Written>, Problem>;
}

impl Capturing for Stage {
    fn capture(
        &mut self,
        name: Option<&str>,
        file: Option<&Path>,
        frame: i32,
        progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Option<Written>, Problem> {
        self.in_mode(Mode::Ordering, |stage| stage.go_to(frame.into()))?;
        let names = Vec::from_iter(self.world().resource::<Facades>().takes.keys().map(String::as_str));
        let problem = |cause: &str, help: Option<String>| Err(Problem::new(self.source(), cause).help(help));
        let entity = match (name, &names[..]) {
            (Some(name), _) if names.contains(&name) => name.to_owned(),
            (Some(name), _) => {
                return problem(&format!("there is no facade `{name}` with a `set`"), did_you_mean(name, names));
            }
            (None, [only]) => only.to_string(),
            (None, []) => {
                return problem(
                    "there is no facade with a `set`",
                    Some("add one, or capture everything with --at X,Y,Z".into()),
                );
            }
            (None, _) => {
                return problem(
                    "there are several facades",
                    Some(format!("choose one with --entity: {}", names.join(", "))),
                );
            }
        };
        let own = || {
            let (facade, origin) = self.entity(&entity)?.get_components::<(&Facade, &Origin)>().ok()?;
            Some(files::find(origin.folder(), facade.file.as_ref()?))
        };
        let Some(file) = file.map(PathBuf::from).or_else(own) else {
            return problem(&format!("`{entity}` has no `file` to write"), Some("name one with -o".into()));
        };
        if !is_facade(&file) {
            return Err(Problem::new(file, format!("a facade's name must end in .{EXTENSION}")));
        }
        files::check_writable(&file)?;
        let Some(captured) = self.finish(&entity, progress)? else { return Ok(None) };
        write_facade(&file, &captured)?;
        self.forget_changed_files();
        Ok(Some(Written { entity, file, captured }))
    }
}
