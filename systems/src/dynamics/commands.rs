//! What a [`Stage`] does with its simulations on request: baking them, draping guides, and showing their state.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy_ecs::prelude::*;
use glam::{DAffine3, DVec3, Vec3};
use shardlight_assets::simulation::{Header, Matter, SimulationWriter, write_guides};
use shardlight_assets::{Problem, did_you_mean, files};
use shardlight_components::data::TriangleMesh;
use shardlight_components::data::strands::Strands;

use super::plan::{cache_keys, shot};
use super::{Body, MOST_FRAMES, Moment, Simulated, Soft};
use crate::editing::Editing;
use crate::fur::{Groomed, Skin};
use crate::hierarchy::Family;
use crate::report::Origin;
use crate::stamp::real_path;
use crate::{GlobalTransform, Parts, Stage};

/// While this is in the world, simulations are planned but not stepped, and no geometry is made.
#[derive(Resource)]
pub(crate) struct Rehearsal(Vec<String>);

/// The cache of a referenced scene may serve other shots, so it is written only if it is named.
fn is_own(name: &str) -> bool {
    !name.contains('/')
}

impl Rehearsal {
    /// Whether the entity's file is about to be written, and so is not read.
    pub fn includes(&self, name: &str) -> bool {
        (self.0.is_empty() && is_own(name)) || self.0.iter().any(|own| own == name)
    }
}

/// A simulation that has been written.
pub struct Baked {
    pub entity: String,
    pub file: PathBuf,
    pub frames: [i32; 2],
}

type Progress<'a> = &'a mut dyn FnMut(f64) -> ControlFlow<()>;

pub trait Simulating {
    /// Writes the simulation of each of these entities to its file, or else to its `cache`. Without any, it takes all its own that have a
    /// `cache`. `progress` hears the share that is done; if it breaks, nothing is written.
    fn bake_simulations(
        &mut self,
        entities: &[(String, Option<PathBuf>)],
        progress: Progress,
    ) -> Result<Vec<Baked>, Problem>;

    /// Writes the guides of a fur as they are at `frame`, or else when they have settled, but on the resting skin. Returns how many.
    fn drape(
        &mut self,
        entity: &str,
        file: &Path,
        frame: Option<i32>,
        progress: Progress,
    ) -> Result<Option<usize>, Problem>;

    /// The guides of a fur in the world, at the frame of the last [`Stage::go_to`].
    fn guides(&self, entity: &str) -> Option<Vec<Vec<DVec3>>>;

    /// The hairs of a fur or a cloth, and where they are in the world.
    fn hairs(&self, entity: &str) -> Option<(Arc<Strands>, DAffine3)>;

    /// The mesh of a cloth in the world.
    fn sheet(&self, entity: &str) -> Option<TriangleMesh>;
}

impl Stage {
    fn plan_simulations(&mut self, names: Vec<String>) -> Result<(), Problem> {
        self.world_mut().insert_resource(Rehearsal(names));
        let outcome = self.go_to(shot(self.settings())[0].into());
        self.world_mut().remove_resource::<Rehearsal>();
        outcome
    }

    fn simulations(&self) -> Vec<(&str, &Simulated, &Origin)> {
        let entities =
            self.world().resource::<Family>().ranked.iter().filter_map(|own| self.world().get_entity(*own).ok());
        let all = entities.filter_map(|own| {
            Some((own.get::<shardlight_components::authored::EntityName>()?.0.as_str(), own.get()?, own.get()?))
        });
        all.collect()
    }

    fn simulation(&self, name: &str) -> Result<(&str, &Simulated, &Origin), Problem> {
        let all = self.simulations();
        let cause = format!("there is no cloth, fur with `dynamics` or crowd with cloth called `{name}`");
        all.iter()
            .copied()
            .find(|own| own.0 == name)
            .ok_or_else(|| Problem::new(self.source(), cause).help(did_you_mean(name, all.iter().map(|own| own.0))))
    }

    fn soft(&self, entity: &str) -> Option<(&Body, DAffine3)> {
        let (soft, global) = self.entity(entity)?.get_components::<(&Soft, &GlobalTransform)>().ok()?;
        Some((&soft.body, global.0 * soft.entity_from_body.as_daffine3()))
    }
}

/// The frames of `simulated` up to `last`.
fn frames_to(simulated: &Simulated, last: i32, origin: &Origin) -> Result<[i32; 2], Problem> {
    let [first, end] = simulated.course.frames();
    let cause = format!("one simulation can have {MOST_FRAMES} frames");
    Some([first, last.clamp(first, end)])
        .filter(|own| f64::from(own[1].abs_diff(first)) <= MOST_FRAMES)
        .ok_or_else(|| origin.problem(&cache_keys(simulated.matter)[..1], cause))
}

impl Simulating for Stage {
    fn bake_simulations(
        &mut self,
        entities: &[(String, Option<PathBuf>)],
        progress: Progress,
    ) -> Result<Vec<Baked>, Problem> {
        self.plan_simulations(entities.iter().map(|own| own.0.clone()).collect())?;
        let mut chosen = entities
            .iter()
            .map(|(name, file)| Ok((self.simulation(name)?, file.clone())))
            .collect::<Result<Vec<_>, Problem>>()?;
        chosen.extend(
            self.simulations()
                .into_iter()
                .filter(|own| entities.is_empty() && is_own(own.0) && own.1.cache.is_some())
                .map(|own| (own, None)),
        );
        if chosen.is_empty() {
            return Err(Problem::new(self.source(), "no fur, cloth or crowd has a `cache` to simulate into")
                .help(Some("give one a `cache`, or use --entity NAME -o FILE.slsim")));
        }
        // A frame more is there for the shutter.
        let (last, mut jobs) = (shot(self.settings())[1].saturating_add(1), Vec::<(Baked, _, _)>::new());
        for ((name, own, origin), file) in chosen {
            let (keys, frames) = (cache_keys(own.matter), frames_to(own, last, origin)?);
            let file = file.or(own.cache.as_ref().map(|cache| files::find(origin.folder(), cache)));
            let file = file.ok_or_else(|| {
                origin
                    .problem(&keys[..keys.len() - 1], "it has no `cache` to simulate into")
                    .help(Some("name a file with -o"))
            })?;
            if let Some((other, ..)) = jobs.iter().find(|other| real_path(&other.0.file) == real_path(&file)) {
                return Err(origin.problem(keys, format!("`{}` simulates into the same file", other.entity)));
            }
            let header = Header {
                matter: own.matter,
                frames: frames[0]..=frames[1],
                fps: self.settings().fps as f32,
                rest: own.rest.to_vec(),
            };
            let writer = SimulationWriter::create(&file, &header)?;
            jobs.push((Baked { entity: name.into(), file, frames }, writer, own.course.clone()));
        }
        let first = jobs.iter().map(|own| own.0.frames[0]).min().unwrap_or(last);
        for frame in first..=last {
            for (_, writer, course) in
                jobs.iter_mut().filter(|own| (own.0.frames[0]..=own.0.frames[1]).contains(&frame))
            {
                writer.add(&*course.at(frame)?)?;
            }
            if progress(f64::from(frame - first + 1) / f64::from(last - first + 1)).is_break() {
                return Ok(Vec::new());
            }
        }
        let baked = jobs.into_iter().map(|(baked, writer, _)| writer.finish().map(|()| baked)).collect();
        self.forget_changed_files();
        baked
    }

    fn drape(
        &mut self,
        entity: &str,
        file: &Path,
        frame: Option<i32>,
        progress: Progress,
    ) -> Result<Option<usize>, Problem> {
        if files::extension(file) != "json" || real_path(file) == real_path(&self.source()) {
            return Err(Problem::new(file, "guides need a file of their own, whose name ends in .json"));
        }
        files::check_writable(file)?;
        self.plan_simulations(vec![entity.into()])?;
        let (_, own, origin) = self.simulation(entity)?;
        let groom = self.entity(entity).and_then(|own| own.get::<Groomed>()).filter(|_| own.matter == Matter::Fur);
        let groom = &groom
            .ok_or_else(|| {
                origin.problem(&[], "only fur has guides").help(Some("`frozen` keeps a cloth as it has settled"))
            })?
            .groom;
        let [first, last] = frames_to(own, frame.unwrap_or(i32::MIN), origin)?;
        for frame in first..=last {
            own.course.at(frame)?;
            if progress(f64::from(frame - first + 1) / f64::from(last - first + 1)).is_break() {
                return Ok(None);
            }
        }
        let points = groom.at_rest(&own.course.at(last)?.points);
        let guides = Vec::from_iter(
            points.chunks(groom.points).map(|own| own.iter().map(|point| point / groom.pasture.stretch).collect()),
        );
        write_guides(file, &guides)?;
        self.forget_changed_files();
        Ok(Some(guides.len()))
    }

    fn guides(&self, entity: &str) -> Option<Vec<Vec<DVec3>>> {
        let (groomed, moment) = self.entity(entity)?.get_components::<(&Groomed, Option<&Moment>)>().ok()?;
        let (parts, global) =
            self.world().get_entity(groomed.surface).ok()?.get_components::<(&Parts, &GlobalTransform)>().ok()?;
        let (groom, place, moved) = (&groomed.groom, groomed.world_from_groom(global.0), moment.map(Moment::points));
        let guide = |((root, turn), offsets): ((Vec3, glam::Quat), &[Vec3])| {
            offsets
                .iter()
                .map(|own| place.transform_point3(root.as_dvec3() + turn.as_dquat() * own.as_dvec3()))
                .collect()
        };
        let roots = groom.roots_on(&Skin::of_parts(&parts.0, groom.pasture.stretch));
        Some(roots.into_iter().zip(moved.as_ref().unwrap_or(&groom.offsets).chunks(groom.points)).map(guide).collect())
    }

    fn hairs(&self, entity: &str) -> Option<(Arc<Strands>, DAffine3)> {
        let (Body::Strands(strands), place) = self.soft(entity)? else { return None };
        Some((strands.clone(), place))
    }

    fn sheet(&self, entity: &str) -> Option<TriangleMesh> {
        let (Body::Sheet(mesh), place) = self.soft(entity)? else { return None };
        Some(mesh.transformed(&place.as_affine3a()))
    }
}
