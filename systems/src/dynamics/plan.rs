//! Gives each fur and each cloth its simulation. Cloth comes first, since fur can collide with it.

use std::path::Path;
use std::sync::{Arc, Mutex};

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use glam::{DVec3, Vec3};
use indexmap::IndexMap;
use shardlight_assets::Problem;
use shardlight_assets::simulation::{Matter, SimulationFile};
use shardlight_components::authored::{Cloth, EntityName, Fur, Instances, RenderSettings, Scattering, Transform};
use shardlight_components::data::Bounds;

use super::actor::Actors;
use super::coat::{Coat, CoatRecipe};
use super::collider::Obstacle;
use super::commands::Rehearsal;
use super::drapery::{Drapery, DraperyRecipe, Holder, Hung};
use super::pattern::Pattern;
use super::run::{Course, Moment, Run};
use super::wind::Airs;
use super::{Runs, Simulated};
use crate::Same;
use crate::brood::Rank;
use crate::fur::Groomed;
use crate::hierarchy::Mover;
use crate::library::Library;
use crate::report::{Origin, Report};
use crate::schedule::put;
use crate::stamp::Stamp;

/// The frames of the shot.
pub(crate) fn shot(settings: &RenderSettings) -> [i32; 2] {
    settings.frames.unwrap_or([1, settings.frame.max(1)])
}

/// The frame at which a simulation starts.
pub(crate) fn start(settings: &RenderSettings, run_up: u32, is_frozen: bool) -> i32 {
    shot(settings)[0].saturating_sub_unsigned(if is_frozen { 0 } else { run_up })
}

pub(super) fn cache_keys(matter: Matter) -> &'static [&'static str] {
    match matter {
        Matter::Fur => &["fur", "dynamics", "cache"],
        Matter::Cloth => &["cloth", "cache"],
        Matter::Crowd => &["crowd", "dynamics", "cache"],
    }
}

/// Chooses between a simulation's file and its run.
#[derive(SystemParam)]
pub(crate) struct Courses<'w, 's> {
    commands: Commands<'w, 's>,
    library: ResMut<'w, Library>,
    report: ResMut<'w, Report>,
    settings: Res<'w, RenderSettings>,
    rehearsal: Option<Res<'w, Rehearsal>>,
    entities: Query<'w, 's, (&'static EntityName, &'static Origin, Option<&'static Simulated>)>,
}

impl Courses<'_, '_> {
    /// Has `entity` play its `cache`, or else `run`. By the points that it has at `rest`, the file is known to be its own.
    pub fn choose(
        &mut self,
        entity: Entity,
        matter: Matter,
        cache: Option<&Path>,
        run: Same<Run>,
        rest: impl FnOnce() -> Vec<Vec3>,
    ) -> Result<(), Problem> {
        let Ok((name, origin, old)) = self.entities.get(entity) else { return Ok(()) };
        let (keys, fps) = (cache_keys(matter), self.settings.fps as f32);
        let old = old.filter(|old| old.run == run);
        let rest = old.map_or_else(|| Same(Arc::new(rest())), |old| old.rest.clone());
        let course = match cache.filter(|_| !self.rehearsal.as_ref().is_some_and(|own| own.includes(&name.0))) {
            None => Course::Live(run.clone()),
            Some(cache) => {
                let help = Some("simulate it first, in the editor or with `shardlight simulate`");
                let path = self.library.find_one(origin, cache).map_err(|own| origin.led_to(keys, own).help(help))?;
                let wanted =
                    IndexMap::from([(path.clone(), (origin, keys.iter().map(|own| own.to_string()).collect()))]);
                self.library.simulations.add(&wanted, &mut self.report, |file, stamps, _| {
                    stamps.push(Stamp::of(file));
                    SimulationFile::open(file)
                })?;
                let Some(file) = self.library.simulations.get(&path) else { return Ok(()) };
                let is_checked = |own: &Course| matches!(own, Course::Baked(own) if Arc::ptr_eq(&own.0.0, &file));
                match old.map(|old| &old.course).filter(|own| is_checked(own)) {
                    Some(course) => course.clone(),
                    None => {
                        let near = if matter == Matter::Crowd {
                            0.0
                        } else {
                            1e-3 * Bounds::around(rest.iter().copied()).size().length()
                        };
                        let (header, is_near) =
                            (&file.header, |(own, other): (&Vec3, &Vec3)| own.distance(*other) <= near);
                        let flaw = match header.matter == matter
                            && header.rest.len() == rest.len()
                            && header.rest.iter().zip(rest.iter()).all(is_near)
                        {
                            true => (header.fps != fps)
                                .then(|| format!("at {} frames a second, and the scene has {fps}", header.fps)),
                            false => Some("for other guides, another cloth or other agents".into()),
                        };
                        if let Some(flaw) = flaw {
                            return Err(origin
                                .problem(keys, format!("{} was simulated {flaw}", cache.display()))
                                .help(Some("simulate it again, or remove `cache`")));
                        }
                        Course::Baked(Same(Arc::new((file, Mutex::default()))))
                    }
                }
            }
        };
        put(&mut self.commands, entity, old, Simulated { matter, run, course, rest, cache: cache.map(Into::into) });
        Ok(())
    }

    pub fn drop_simulation(&mut self, entity: Entity, matter: Matter) {
        if self.entities.get(entity).is_ok_and(|own| own.2.is_some_and(|own| own.matter == matter)) {
            self.commands.entity(entity).remove::<(Simulated, Moment)>();
        }
    }
}

#[derive(SystemParam)]
pub(super) struct Obstacles<'w, 's> {
    actors: Actors<'w, 's>,
    kinds: Query<'w, 's, (Option<&'static Groomed>, Has<Cloth>, Has<Instances>, Has<Scattering>)>,
    cloths: Query<'w, 's, (&'static Hung, &'static Simulated)>,
}

impl Obstacles<'_, '_> {
    /// Those that the value at `keys` names, for `matter` to keep out of.
    fn named(
        &self,
        names: &[String],
        matter: Matter,
        origin: &Origin,
        keys: &[&str],
    ) -> Result<Vec<Obstacle>, Problem> {
        let obstacle = |name: &String| {
            let entity = self.actors.family.named(name, origin, keys)?;
            let refusal = |why: &str| Err(origin.problem(keys, format!("`{name}` {why}")));
            let (actor, groom) = match (self.kinds.get(entity).unwrap_or_default(), self.cloths.get(entity)) {
                ((_, _, true, _) | (.., true), _) => {
                    return refusal("is drawn more than once, so it cannot be a collider");
                }
                (_, Ok((hung, own))) if matter == Matter::Fur => {
                    return Ok(Obstacle::Cloth(hung.clone(), own.course.clone()));
                }
                ((_, true, ..), _) => return refusal("is a cloth, which another cloth cannot collide with"),
                ((Some(_), ..), _) if matter == Matter::Fur => {
                    return refusal("is a fur, which another fur cannot collide with");
                }
                ((Some(own), ..), _) => (own.actor.clone(), Some(own.groom.clone())),
                _ => (self.actors.named(name, origin, keys)?.1, None),
            };
            actor.check(name, origin, keys).map(|()| Obstacle::Body(actor, groom))
        };
        names.iter().map(obstacle).collect()
    }

    fn holder(
        &self,
        entity: Entity,
        cloth: &Cloth,
        transform: Option<&Transform>,
        origin: &Origin,
    ) -> Result<Holder, Problem> {
        let Actors { family, movers, .. } = &self.actors;
        let Some(name) = &cloth.carrier else {
            return Ok(Holder { own: movers.of(entity), carrier: Mover::default(), joint: None });
        };
        let carrier = family.named(name, origin, &["cloth", "carrier"])?;
        let joint = |joint: &String| {
            let performer = self
                .actors
                .performer(carrier)
                .ok_or_else(|| origin.problem(&["cloth", "joint"], format!("`{name}` has no skeleton")))?;
            Ok::<_, Problem>((
                performer.clone(),
                performer.rigging.skeleton.joint(joint, &["joint"]).map_err(|own| own.problem(origin, &["cloth"]))?,
            ))
        };
        Ok(Holder {
            own: Mover(transform.into_iter().cloned().collect()),
            carrier: movers.of(carrier),
            joint: cloth.joint.as_ref().map(joint).transpose()?,
        })
    }
}

pub(super) fn plan_cloths(
    (mut courses, mut runs): (Courses, ResMut<Runs>),
    (obstacles, airs): (Obstacles, Airs),
    cloths: Query<(Entity, &Cloth, Option<&Transform>, &Origin, &Rank, Option<&Hung>)>,
) -> Result<(), Problem> {
    runs.sweep();
    courses.library.simulations.keep_held();
    for (entity, cloth, transform, origin, _, old) in cloths.iter().sort::<&Rank>() {
        let (holder, settings) = (obstacles.holder(entity, cloth, transform, origin)?, &obstacles.actors.settings);
        let axes = holder.world_from_entity(1.0).matrix3;
        let stretch = DVec3::from([axes.x_axis, axes.y_axis, axes.z_axis].map(|own| (own.length() as f32).into()));
        if !(stretch.is_finite() && stretch.min_element() > 1e-9) {
            return Err(origin.problem(&["cloth"], "it has a scale of zero at frame 1"));
        }
        let plain = (cloth.clone().material(None).strands(0u32).cache(None), stretch);
        let pattern = runs.patterns.made(&plain, |(cloth, stretch)| {
            Pattern::new(cloth, cloth.cells.map(|own| own as usize), stretch.as_vec3())
        });
        let hung = Hung { pattern, holder, stretch };
        let recipe = DraperyRecipe {
            hung: hung.clone(),
            obstacles: obstacles.named(&cloth.colliders, Matter::Cloth, origin, &["cloth", "colliders"])?,
            air: airs.around(entity).unwrap_or_default(),
            start: start(settings, cloth.run_up, cloth.frozen),
            fps: settings.fps,
        };
        let run = runs.draperies.made(&recipe, |recipe| {
            let own = Arc::new(recipe.clone());
            Run::new(recipe.start, cloth.frozen, move || Drapery::new(&own))
        });
        courses.choose(entity, Matter::Cloth, cloth.cache.as_deref(), run, || {
            hung.pattern.rest.iter().map(|own| (*own).into()).collect()
        })?;
        put(&mut courses.commands, entity, old, hung);
    }
    Ok(())
}

pub(super) fn plan_coats(
    (mut courses, mut runs): (Courses, ResMut<Runs>),
    (obstacles, airs): (Obstacles, Airs),
    furs: Query<(Entity, &Fur, &Groomed, &Origin, &Rank)>,
) -> Result<(), Problem> {
    for (entity, fur, Groomed { groom, actor, .. }, origin, _) in furs.iter().sort::<&Rank>() {
        let Some(dynamics) = &fur.dynamics else {
            courses.drop_simulation(entity, Matter::Fur);
            continue;
        };
        actor.check(&fur.surface, origin, &["fur", "surface"])?;
        let (settings, own) =
            (&obstacles.actors.settings, dynamics.collides.then(|| Obstacle::Body(actor.clone(), None)));
        let others = obstacles.named(&dynamics.colliders, Matter::Fur, origin, &["fur", "dynamics", "colliders"])?;
        let recipe = CoatRecipe {
            groom: groom.clone(),
            actor: actor.clone(),
            dynamics: dynamics.clone().cache(None),
            obstacles: own.into_iter().chain(others).collect(),
            air: airs.around(entity).unwrap_or_default(),
            start: start(settings, dynamics.run_up, dynamics.frozen),
            fps: settings.fps,
        };
        let run = runs.coats.made(&recipe, |recipe| {
            let own = Arc::new(recipe.clone());
            Run::new(recipe.start, dynamics.frozen, move || Coat::new(&own))
        });
        courses.choose(entity, Matter::Fur, dynamics.cache.as_deref(), run, || groom.at_rest(&groom.offsets))?;
    }
    Ok(())
}
