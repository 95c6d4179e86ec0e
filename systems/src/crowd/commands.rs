//! What a [`Stage`] does for its crowds on request: rendering in tiles, simulating, and recording characters.

use std::ops::{ControlFlow, RangeInclusive};
use std::path::{Path, PathBuf};

use bevy_ecs::prelude::*;
use glam::Affine3A;
use shardlight_assets::crowd::import::Take;
use shardlight_assets::crowd::{self, Reel, Roster, write_crowd};
use shardlight_assets::{Problem, did_you_mean, files};
use shardlight_components::authored::{Crowd, EntityName};
use shardlight_components::data::crowd::{AgentType, CrowdJoint, JointPose};
use shardlight_render::Tracer;

use super::motion::Source;
use super::select::Ration;
use super::simulate::{Simulation, Standing};
use super::troupe::Troupe;
use super::{CrowdView, Muster};
use crate::cache::Baking;
use crate::character::Performer;
use crate::editing::Editing;
use crate::hierarchy::Family;
use crate::report::Origin;
use crate::{Clock, GlobalTransform, Placement, Stage};

/// A motion file that has been written.
#[derive(Clone, Debug)]
pub struct Recorded {
    pub file: PathBuf,
    pub roster: Roster,
}

impl Stage {
    /// Calls `render` with a tracer for each tile of the frame of the last [`Self::go_to`], and counts them. All must be
    /// rendered into the same film, with the same samples, in this order.
    ///
    /// There is one tile, unless crowds need more than `render.crowd_memory`. [`Self::tracer`] then shows the smaller
    /// agents coarsely, and after this call it needs a `go_to`.
    pub fn for_each_tile(&mut self, mut render: impl FnMut(Tracer) -> ControlFlow<()>) -> Result<usize, Problem> {
        let (tiles, frame) = (self.world().resource::<Ration>().tiles(), self.world().resource::<Clock>().frame);
        if tiles.is_empty() {
            _ = render(self.tracer()?);
            return Ok(1);
        }
        for tile in &tiles {
            self.world_mut().resource_mut::<Ration>().focus = Some(tile.clone());
            let outcome = self.go_to(frame);
            self.world_mut().resource_mut::<Ration>().focus = None;
            let mut tracer = outcome.and_then(|()| self.tracer())?;
            tracer.region = tile.clone();
            if render(tracer).is_break() {
                break;
            }
        }
        Ok(tiles.len())
    }

    pub(crate) fn is_tiled(&self) -> bool {
        !self.world().resource::<Ration>().tiles().is_empty()
    }

    /// The entities with a `C`, in order.
    fn all_with<C: Component>(&self) -> Vec<(&str, EntityRef<'_>)> {
        let ranked =
            self.world().resource::<Family>().ranked.iter().filter_map(|&own| self.world().get_entity(own).ok());
        ranked
            .filter(|own| own.contains::<C>())
            .filter_map(|own| Some((own.get::<EntityName>()?.0.as_str(), own)))
            .collect()
    }

    /// The crowd of this `name`, or else the only one.
    fn crowd(&self, name: Option<&str>) -> Result<EntityRef<'_>, Problem> {
        let (all, problem) = (self.all_with::<Crowd>(), |cause: &str| Problem::new(self.source(), cause));
        let names = || all.iter().map(|own| own.0);
        match (name, &all[..]) {
            (Some(name), _) => {
                let found = all.iter().find(|own| own.0 == name).map(|own| own.1);
                found.ok_or_else(|| problem(&format!("there is no crowd `{name}`")).help(did_you_mean(name, names())))
            }
            (None, [only]) => Ok(only.1),
            (None, []) => Err(problem("there is no crowd")),
            (None, _) => Err(problem("there are several crowds")
                .help(Some(format!("choose one with --entity: {}", Vec::from_iter(names()).join(", "))))),
        }
    }

    /// Runs `work` while every character is live, no motion file is read, and no scene is built.
    fn rehearse<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Problem>) -> Result<T, Problem> {
        self.world_mut().insert_resource(Baking::of_nothing());
        let outcome = self.go_to(self.settings().frame.into()).and_then(|()| work(self));
        self.world_mut().remove_resource::<Baking>();
        self.forget_changed_files();
        outcome
    }
}

/// What the command line and the editor ask of a stage's crowds.
pub trait Crowds {
    /// It shows after the next [`Stage::go_to`].
    fn show_crowds(&mut self, view: CrowdView);

    /// The crowd of this name, or else the only one, as of the last [`Stage::go_to`].
    fn muster(&self, name: Option<&str>) -> Result<Muster, Problem>;

    /// Writes the motion of that crowd's groups or scatter to `file`, or else to its `motion`. It covers `frames`, or else
    /// the scene's. If `progress` breaks, nothing is written.
    fn simulate(
        &mut self,
        name: Option<&str>,
        file: Option<&Path>,
        frames: Option<RangeInclusive<i32>>,
        progress: &mut dyn FnMut(&RangeInclusive<i32>, i32) -> ControlFlow<()>,
    ) -> Result<Option<Recorded>, Problem>;

    /// The motion of the characters of these `names`, or else of all that are not hidden. Each is of the type of its name.
    fn record(&mut self, names: &[String], frames: RangeInclusive<i32>) -> Result<Vec<Take>, Problem>;
}

impl Crowds for Stage {
    fn show_crowds(&mut self, view: CrowdView) {
        self.world_mut().resource_mut::<CrowdView>().set_if_neq(view);
    }

    fn muster(&self, name: Option<&str>) -> Result<Muster, Problem> {
        Muster::of(self.world(), self.crowd(name)?.id())
            .ok_or_else(|| Problem::new(self.source(), "no frame of it has been made yet"))
    }

    fn simulate(
        &mut self,
        name: Option<&str>,
        file: Option<&Path>,
        frames: Option<RangeInclusive<i32>>,
        progress: &mut dyn FnMut(&RangeInclusive<i32>, i32) -> ControlFlow<()>,
    ) -> Result<Option<Recorded>, Problem> {
        self.rehearse(|stage| {
            let Ok((own, origin, Troupe { source: Source::Script(script), .. })) =
                stage.crowd(name)?.get_components::<(&Crowd, &Origin, &Troupe)>()
            else {
                return Ok(None);
            };
            if script.scatter.is_none() && script.groups.is_empty() {
                return Err(origin.problem(&["crowd"], "it has no `groups` to simulate"));
            }
            let unnamed = || {
                origin
                    .problem(&["crowd"], "it has no `motion` that names a file to write")
                    .help(Some("name one with -o"))
            };
            let file = file
                .map(PathBuf::from)
                .or(own.motion.as_ref().map(|name| files::find(origin.folder(), name)))
                .ok_or_else(unnamed)?;
            if !crowd::is_crowd(&file) {
                return Err(Problem::new(file, format!("a motion file's name must end in .{}", crowd::EXTENSION)));
            }
            let mut script = script.clone();
            script.frames = frames.unwrap_or(script.frames);
            let mut reel: Box<dyn Reel> = match script.scatter {
                Some(_) => Box::new(Standing::new(&script)),
                None => Box::new(Simulation::new(&script).map_err(|misfit| misfit.problem(origin, &["crowd"]))?),
            };
            let roster = write_crowd(&file, &mut [&mut *reel], |frame| progress(&script.frames, frame))?;
            Ok(roster.map(|roster| Recorded { file, roster }))
        })
    }

    fn record(&mut self, names: &[String], frames: RangeInclusive<i32>) -> Result<Vec<Take>, Problem> {
        self.rehearse(|stage| {
            let all = stage.all_with::<Performer>();
            if let Some(name) = names.iter().find(|name| all.iter().all(|own| own.0 != *name)) {
                let help = did_you_mean(name, all.iter().map(|own| own.0));
                return Err(Problem::new(stage.source(), format!("there is no character `{name}`")).help(help));
            }
            let is_visible = |own: &EntityRef| own.get::<Placement>().is_some_and(|placement| placement.visible);
            let is_wanted = |(name, own): &(&str, EntityRef)| {
                if names.is_empty() { is_visible(own) } else { names.iter().any(|own| own == name) }
            };
            let start = |(name, own): (&str, EntityRef)| {
                let kind = AgentType::new(name.into(), CrowdJoint::all_of(&own.get::<Performer>()?.rigging.model));
                let size = Some(own.get::<GlobalTransform>()?.0.matrix3.determinant().abs().cbrt() as f32)
                    .filter(|size| size.is_normal());
                let source = stage.source().to_path_buf();
                Some((
                    own.id(),
                    Take {
                        source,
                        kind,
                        id: None,
                        size: size.unwrap_or(1.0),
                        first_frame: *frames.start(),
                        poses: Vec::new(),
                    },
                ))
            };
            let mut takes = Vec::from_iter(all.into_iter().filter(is_wanted).filter_map(start));
            if takes.is_empty() {
                return Err(Problem::new(stage.source(), "there is no character to record"));
            }
            for frame in frames {
                stage.go_to(frame.into())?;
                for (entity, take) in &mut takes {
                    let Ok((performer, place)) =
                        stage.world().entity(*entity).get_components::<(&Performer, &GlobalTransform)>()
                    else {
                        continue;
                    };
                    let (posture, place): (_, Affine3A) = (performer.at(frame.into()).0, place.0.as_affine3a());
                    let pose = |(own, joint): (_, &CrowdJoint)| match joint.parent {
                        Some(_) => JointPose::of(own),
                        None => JointPose::of_affine(place * JointPose::of(own).affine()),
                    };
                    take.poses.push(posture.locals.iter().zip(&take.kind.joints).map(pose).collect());
                }
            }
            Ok(takes.into_iter().map(|(_, take)| take).collect())
        })
    }
}
