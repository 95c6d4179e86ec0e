//! Fur and cloth in motion. A simulation is a function of the frame: it is stepped up to that, or read from its file.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

mod actor;
mod coat;
mod collider;
mod commands;
mod drapery;
mod pattern;
mod plan;
mod rod;
mod run;
mod sheet;
mod wind;

use std::path::PathBuf;
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use glam::{Affine3A, DVec3, Vec3};
use shardlight_assets::Problem;
use shardlight_assets::simulation::Matter;
use shardlight_components::authored::{Cloth, Crowd, Fur};
use shardlight_components::data::strands::Strands;
use shardlight_components::data::{Surface, TriangleMesh};

pub(crate) use actor::{Actor, Actors, Source};
pub(crate) use commands::Rehearsal;
pub use commands::{Baked, Simulating};
pub(crate) use pattern::Pattern;
pub(crate) use plan::{Courses, start};
pub(crate) use run::{Course, Moment, Run, Solver};
pub(crate) use sheet::Sheet;
pub(crate) use wind::{Air, Airs, Gusts, wave};

use crate::brood::Rank;
use crate::cache::Baking;
use crate::character::Kept;
use crate::fur::{Groomed, Pelts, Rooted, groom_furs, grow_hairs};
use crate::report::{Origin, Report, is_sound, report};
use crate::schedule::{forget, put};
use crate::{Clock, FrameSchedule, FrameSet, GlobalTransform, Same, Surfaces};
use drapery::Hung;

/// The most frames that are stepped to get to one.
const MOST_FRAMES: f64 = 20_000.0;

pub(crate) fn plugin(app: &mut App) {
    let simulate = (
        (forget::<Fur, Groomed>, forget::<Fur, Rooted>, forget::<Cloth, Hung>, forget_simulations),
        groom_furs.pipe(report),
        plan::plan_cloths.pipe(report).run_if(is_sound),
        plan::plan_coats.pipe(report).run_if(is_sound),
        crate::crowd::planning(),
        step_simulations.pipe(report).run_if(is_sound).run_if(not(resource_exists::<Rehearsal>)),
    );
    let dress = (grow_hairs.pipe(report).run_if(is_sound), shape_cloths.pipe(report).run_if(is_sound));
    app.init_resource::<Runs>().init_resource::<Pelts>().add_systems(
        FrameSchedule,
        (
            simulate.chain().in_set(FrameSet::Simulate).run_if(not(resource_exists::<Baking>)),
            dress.chain().in_set(FrameSet::Dress).after(crate::set::Dressing),
        ),
    );
}

/// The simulations of all fur and cloth, by what they are made from.
#[derive(Resource, Clone, Default)]
pub(crate) struct Runs {
    patterns: Kept<(Cloth, DVec3), Pattern>,
    draperies: Kept<drapery::DraperyRecipe, Run>,
    coats: Kept<coat::CoatRecipe, Run>,
}

impl Runs {
    fn sweep(&mut self) {
        self.coats.sweep();
        self.draperies.sweep();
        self.patterns.sweep();
    }
}

#[derive(Component, PartialEq)]
pub(crate) struct Simulated {
    matter: Matter,
    run: Same<Run>,
    /// The run, or the file that stands for it.
    pub course: Course,
    rest: Same<Vec<Vec3>>,
    cache: Option<PathBuf>,
}

#[derive(Clone)]
pub(crate) enum Body {
    Sheet(Arc<TriangleMesh>),
    Strands(Arc<Strands>),
}

impl Body {
    /// A sheet, or so many strands that follow it.
    pub fn of_cloth(pattern: &Pattern, points: &[Vec3], strands: u32) -> Self {
        if strands > 0 {
            Self::Strands(Arc::new(pattern.strands(points, strands)))
        } else {
            Self::Sheet(Arc::new(pattern.mesh(points)))
        }
    }
}

/// The hairs or the cloth of an entity at the frame.
#[derive(Component)]
pub(crate) struct Soft {
    pub body: Body,
    pub entity_from_body: Affine3A,
    pub material: Arc<Surface>,
}

fn forget_simulations(
    mut commands: Commands,
    all: Query<(Entity, Option<&Simulated>, Has<Fur>, Has<Cloth>, Has<Crowd>), Or<(With<Simulated>, With<Soft>)>>,
) {
    for (entity, simulated, fur, cloth, crowd) in &all {
        if simulated.is_some_and(|own| ![fur, cloth, crowd][own.matter as usize]) {
            commands.entity(entity).remove::<(Simulated, Moment)>();
        }
        if !fur && !cloth {
            commands.entity(entity).remove::<(Soft, Tailored)>();
        }
    }
}

fn step_simulations(
    mut commands: Commands,
    (clock, mut report): (Res<Clock>, ResMut<Report>),
    all: Query<(Entity, &Simulated, &Origin, &Rank, Option<&Moment>)>,
) -> Result<(), Problem> {
    for (entity, Simulated { matter, course, .. }, origin, _, old) in all.iter().sort::<&Rank>() {
        let (keys, [first, last]) = (plan::cache_keys(*matter), course.frames());
        match course {
            Course::Live(_) if clock.frame.min(last.into()) - f64::from(first) > MOST_FRAMES => {
                let cause = format!(
                    "frame {} is more than {MOST_FRAMES} after frame {first}, where its simulation starts",
                    clock.frame
                );
                return Err(origin
                    .problem(&keys[..1], cause)
                    .help(Some("set `render.frames` to the frames of the shot")));
            }
            Course::Baked(_) if first < last && !(f64::from(first) - 0.5..=f64::from(last)).contains(&clock.frame) => {
                report.warnings.insert(
                    origin.problem(keys, format!("it has frames {first} to {last}, and holds still outside those")),
                );
            }
            _ => {}
        }
        put(&mut commands, entity, old, course.moment(clock.frame).map_err(|own| origin.led_to(&keys[..1], own))?);
    }
    Ok(())
}

/// What the body of a cloth was made from.
#[derive(Component, PartialEq)]
struct Tailored(Moment, u32);

fn shape_cloths(
    mut commands: Commands,
    (clock, surfaces): (Res<Clock>, Res<Surfaces>),
    cloths: Query<(Entity, (&Cloth, &Hung, &Moment, &GlobalTransform), &Origin, &Rank, Option<(&Tailored, &Soft)>)>,
) -> Result<(), Problem> {
    for (entity, (cloth, hung, moment, global), origin, _, old) in cloths.iter().sort::<&Rank>() {
        let material =
            cloth.material.as_ref().map(|name| surfaces.named(name, origin, &["cloth", "material"])).transpose()?;
        let tailored = Tailored(moment.clone(), cloth.strands);
        let body = old
            .filter(|own| *own.0 == tailored)
            .map_or_else(|| Body::of_cloth(&hung.pattern, &moment.points(), cloth.strands), |own| own.1.body.clone());
        let entity_from_body = (global.0.inverse() * hung.world_from_cloth(clock.frame)).as_affine3a();
        commands
            .entity(entity)
            .insert((Soft { body, entity_from_body, material: material.unwrap_or_default() }, tailored));
    }
    Ok(())
}
