//! Simulates the cloth of one entity, against its colliders.

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3A};
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_assets::simulation::Shapes;

use super::collider::{Collider, Obstacle};
use super::pattern::Pattern;
use super::run::Solver;
use super::sheet::{Sheet, Wall, between};
use super::wind::{Air, Gusts};
use crate::Same;
use crate::character::Performer;
use crate::hierarchy::Mover;

/// How fast its speed dies down while it settles, per second.
const SETTLING: f32 = 3.0;

/// What holds a cloth.
#[derive(Clone, PartialEq)]
pub(super) struct Holder {
    /// Its own entity, and those above that unless it has a carrier.
    pub own: Mover,
    pub carrier: Mover,
    pub joint: Option<(Performer, usize)>,
}

impl Holder {
    pub fn world_from_entity(&self, frame: f64) -> DAffine3 {
        let joint = self.joint.as_ref().map(|(performer, joint)| {
            performer.at(frame).0.posed_from_rest(*joint)
                * DAffine3::from_translation(performer.rigging.skeleton.rest_place(*joint))
        });
        self.carrier.world_from_entity(frame) * joint.unwrap_or_default() * self.own.world_from_entity(frame)
    }
}

/// The cloth of an entity, and what holds it.
#[derive(bevy_ecs::component::Component, Clone, PartialEq)]
pub(super) struct Hung {
    pub pattern: Same<Pattern>,
    pub holder: Holder,
    /// The scale of its entity, which is part of the pattern.
    pub stretch: DVec3,
}

impl Hung {
    pub fn world_from_cloth(&self, frame: f64) -> DAffine3 {
        self.holder.world_from_entity(frame) * DAffine3::from_scale(self.stretch.recip())
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct DraperyRecipe {
    pub hung: Hung,
    pub obstacles: Vec<Obstacle>,
    pub air: Air,
    pub start: i32,
    pub fps: f64,
}

pub(super) struct Drapery {
    recipe: Arc<DraperyRecipe>,
    sheet: Sheet,
    colliders: Vec<Collider>,
}

impl Drapery {
    pub fn new(recipe: &Arc<DraperyRecipe>) -> Result<Self, Problem> {
        let (pattern, place) = (&recipe.hung.pattern, recipe.hung.world_from_cloth(recipe.start.into()));
        let colliders =
            recipe.obstacles.iter().map(|own| Collider::new(own, recipe.start)).collect::<Result<_, _>>()?;
        let mut own = Self { recipe: recipe.clone(), sheet: Sheet::new(pattern, place, 0.0), colliders };
        for _ in 0..(pattern.cloth.drape / f64::from(own.seconds())).ceil() as u32 {
            own.step(place, &Gusts::default());
            own.sheet.calm((SETTLING * own.seconds()).min(1.0));
        }
        own.sheet.calm(1.0);
        Ok(own)
    }

    fn seconds(&self) -> f32 {
        1.0 / (self.recipe.fps as f32 * self.recipe.hung.pattern.cloth.steps as f32)
    }

    fn step(&mut self, place: DAffine3, gusts: &Gusts) {
        let (pattern, sheet, seconds) = (&self.recipe.hung.pattern, &self.sheet, self.seconds());
        let (margin, steps) = (pattern.cloth.margin as f32, pattern.cloth.steps as f32);
        let cell = sheet.scale * pattern.length / pattern.cells[0].max(pattern.cells[1]) as f32;
        let [before, origin] = [&sheet.place, &place].map(|own| own.translation.as_vec3a());
        let walls = |(vertex, own): (usize, &Vec3A)| {
            let (point, speed) = (before + own, sheet.speed(vertex) * seconds);
            self.colliders.iter().filter(move |_| pattern.freedom[vertex] > 0.0).filter_map(move |collider| {
                let touch = collider.touch(
                    point,
                    margin + collider.thickest + collider.pace / steps + speed + 2.0 * cell,
                    1.0,
                )?;
                let (normal, motion) = (touch.normal, touch.motion / steps);
                let (level, now) =
                    (normal.dot(touch.point - origin) + margin + touch.padding, normal.dot(point - origin));
                // One that is deep inside comes out slowly, or it would be flung.
                let start = now.min(level - normal.dot(motion));
                Some(Wall {
                    vertex,
                    normal,
                    levels: [start, level.min(start + normal.dot(motion).max(0.0) + 0.1 * cell)],
                    motion,
                })
            })
        };
        let walls: Vec<_> = sheet.points.par_iter().with_min_len(256).enumerate().flat_map_iter(walls).collect();
        self.sheet.step_within(pattern, place, seconds, |point| gusts.at(point), &walls);
    }
}

impl Solver for Drapery {
    fn advance(&mut self, frame: i32) -> Result<(), Problem> {
        let (recipe, before) = (self.recipe.clone(), self.sheet.place);
        let (next, steps) = (recipe.hung.world_from_cloth(frame.into()), recipe.hung.pattern.cloth.steps);
        self.colliders.iter_mut().try_for_each(|own| own.head_for(frame))?;
        for share in (1..=steps).map(|step| f64::from(step) / f64::from(steps)) {
            self.colliders.iter_mut().for_each(|own| own.reach(share as f32));
            self.step(between(&before, &next, share), &recipe.air.at(f64::from(frame) - 1.0 + share));
        }
        Ok(())
    }

    fn shapes(&self) -> Shapes {
        Shapes { tags: Vec::new(), points: self.sheet.shape(&self.recipe.hung.pattern) }
    }
}
