//! Simulates all the guides of a fur: on their skin, in the wind, against colliders and against each other.

use std::sync::Arc;

use glam::{DQuat, DVec3, Vec3};
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_assets::simulation::Shapes;
use shardlight_components::authored::Dynamics;

use super::actor::Actor;
use super::collider::{Collider, Obstacle};
use super::rod::{Contact, Rod, Workbench};
use super::run::Solver;
use super::wind::{Air, Gusts};
use crate::Same;
use crate::fur::{Groom, Skin};
use crate::nearest::Tree;

/// Springs are measured by at least this gravity, so that less of it does not make them softer.
const USUAL_GRAVITY: f64 = 9.81;

/// The least damping while guides settle.
const SETTLING: f64 = 12.0;

/// That of a collider.
const FIRMNESS: f64 = 300.0;

#[derive(Clone, PartialEq)]
pub(super) struct CoatRecipe {
    pub groom: Same<Groom>,
    pub actor: Actor,
    pub dynamics: Dynamics,
    /// Its own skin is first, if it collides with that.
    pub obstacles: Vec<Obstacle>,
    pub air: Air,
    pub start: i32,
    pub fps: f64,
}

/// The place of a root in the world, and how it has turned from rest.
type Stand = (DVec3, DQuat);

pub(super) struct Coat {
    recipe: Arc<CoatRecipe>,
    /// The lengths in the world that one of the groom's has.
    scale: f64,
    stands: Vec<Stand>,
    points: Vec<DVec3>,
    velocities: Vec<DVec3>,
    colliders: Vec<Collider>,
}

impl CoatRecipe {
    /// With the scale.
    fn stands(&self, frame: i32) -> Result<(Vec<Stand>, f64), Problem> {
        let stretch = self.groom.pasture.stretch;
        let place =
            self.actor.mover.world_from_entity(frame.into()) * glam::DAffine3::from_scale(stretch.as_dvec3().recip());
        let (scale, roots) = (
            place.matrix3.determinant().abs().cbrt(),
            self.groom.roots_on(&Skin::of_parts(&self.actor.parts_at(frame.into())?.0, stretch)),
        );
        let turn = Some(crate::character::rotation_of(&place)).filter(|own| own.is_finite()).unwrap_or_default();
        let stand = |(root, own): (Vec3, glam::Quat)| {
            (place.transform_point3(root.as_dvec3()), (turn * own.as_dquat()).normalize())
        };
        Ok((roots.into_iter().map(stand).collect(), scale.max(1e-9)))
    }
}

/// All points as they would be if they went along with their roots, for the springs between guides.
struct Crush {
    points: Vec<Vec3>,
    tree: Tree,
}

impl Coat {
    pub fn new(recipe: &Arc<CoatRecipe>) -> Result<Self, Problem> {
        let ((stands, scale), groom) = (recipe.stands(recipe.start)?, &recipe.groom);
        let point = |(index, own): (usize, &Vec3)| {
            stands[index / groom.points].0 + stands[index / groom.points].1 * (own.as_dvec3() * scale)
        };
        let points = Vec::from_iter(groom.offsets.iter().enumerate().map(point));
        let colliders =
            recipe.obstacles.iter().map(|own| Collider::new(own, recipe.start)).collect::<Result<_, _>>()?;
        let mut own = Self {
            recipe: recipe.clone(),
            scale,
            stands: stands.clone(),
            velocities: vec![DVec3::ZERO; points.len()],
            points,
            colliders,
        };
        for _ in 0..(recipe.dynamics.drape * recipe.fps * f64::from(recipe.dynamics.steps)).ceil() as u32 {
            own.step(stands.clone(), &Gusts::default(), recipe.dynamics.damping.max(SETTLING));
        }
        own.velocities.fill(DVec3::ZERO);
        Ok(own)
    }

    /// Adds the planes that keep a guide, which is going to `points`, off the colliders.
    fn collide(&self, points: &[DVec3], length: f64, contacts: &mut Vec<Contact>) {
        let dynamics = &self.recipe.dynamics;
        let (margin, segment) = ((dynamics.margin * length) as f32, length as f32 / (points.len() - 1) as f32);
        for (number, collider) in self.colliders.iter().enumerate() {
            let reach = margin + segment.max(0.15 * length as f32) + collider.pace / dynamics.steps as f32;
            let (floor, side) = if number == 0 && dynamics.collides {
                (0.0, 1.0)
            } else {
                let Some(root) = collider.touch(points[0].as_vec3a(), length as f32 + reach, 1.0) else { continue };
                // A guide stays on its root's side of a sheet. If its root is buried, it may lie as deep as that.
                if collider.is_sheet() { (root.distance.abs(), root.side) } else { (root.distance, 1.0) }
            };
            for (point, own) in points.iter().enumerate().skip(1) {
                let Some(touch) = collider.touch(own.as_vec3a(), reach + (-floor).max(0.0), side) else { continue };
                let (normal, rise) =
                    (touch.normal.as_dvec3(), if floor < 0.0 { 0.0 } else { 0.3 * segment * point as f32 });
                let level = normal.dot(touch.point.as_dvec3()) + f64::from(margin.min(floor + rise));
                contacts.push(Contact { point, normal, level, firmness: FIRMNESS });
            }
        }
    }

    /// Adds springs that push each point off those of other guides which have come nearer than they rest.
    fn hold_off(&self, guide: usize, Crush { points, tree }: &Crush, contacts: &mut Vec<Contact>) {
        let (groom, scale) = (&self.recipe.groom, self.scale as f32);
        let at_rest = |index: usize| groom.roots[index / groom.points] + groom.offsets[index];
        for (point, index) in (guide * groom.points..).take(groom.points).enumerate().skip(1) {
            for (other, square) in tree
                .nearest::<3>(points, points[index], groom.spacing * scale, |own| own / groom.points != guide)
                .into_iter()
                .flatten()
            {
                let lack = groom.spacing.min(at_rest(index).distance(at_rest(other))) * scale - square.sqrt();
                if let Some(normal) = (points[index] - points[other]).as_dvec3().try_normalize().filter(|_| lack > 0.0)
                {
                    let level = normal.dot(points[index].as_dvec3()) + 0.5 * f64::from(lack);
                    contacts.push(Contact { point, normal, level, firmness: self.recipe.dynamics.volume });
                }
            }
        }
    }

    /// One step, at the end of which the roots are at `stands`.
    fn step(&mut self, stands: Vec<Stand>, gusts: &Gusts, damping: f64) {
        let (CoatRecipe { groom, dynamics, fps, .. }, each) = (&*self.recipe, self.recipe.groom.points);
        let (seconds, drag) = (1.0 / (fps * f64::from(dynamics.steps)), dynamics.drag);
        let carry = |(index, own): (usize, &DVec3)| {
            let (before, now) = (self.stands[index / each], stands[index / each]);
            now.0 + now.1 * (before.1.inverse() * (own - before.0))
        };
        let mut next: Vec<_> = self.points.par_iter().with_min_len(4096).enumerate().map(carry).collect();
        let crush = (dynamics.volume > 0.0).then(|| Vec::from_iter(next.iter().map(|own| own.as_vec3())));
        let crush = crush.map(|points| Crush { tree: Tree::of_points(&points), points });
        // Inertia, the air and damping each pull a point to a place of their own. Together, they pull it to the mean of those.
        let (pulls, gravity) = ([1.0 / seconds, drag, damping].map(|own| own / seconds), dynamics.gravity);
        let inertia: f64 = pulls.iter().sum();
        let scratch = || (Workbench::default(), Vec::new(), Vec::new());
        next.par_chunks_mut(each).with_min_len(16).enumerate().for_each_init(
            scratch,
            |(bench, goals, contacts), (guide, points)| {
                let (first, length) = (guide * each, f64::from(groom.lengths[guide][0]) * self.scale);
                let goal = |(index, carried): (usize, &DVec3)| {
                    let (before, velocity) = (self.points[index], self.velocities[index]);
                    let ways =
                        (velocity * pulls[0] + gusts.at(before) * pulls[1]) * seconds + (carried - before) * pulls[2];
                    before + (ways + DVec3::NEG_Y * gravity) / inertia
                };
                goals.clear();
                goals.extend((first..).zip(points.iter()).map(goal));
                contacts.clear();
                self.collide(points, length, contacts);
                crush.iter().for_each(|crush| self.hold_off(guide, crush, contacts));
                let (rest, turn, gravity) =
                    (&groom.offsets[first..][..each], stands[guide].1, gravity.max(USUAL_GRAVITY));
                Rod { rest, length, turn, gravity, stiffness: dynamics.stiffness, goals, inertia, contacts }
                    .step(points, bench);
            },
        );
        self.velocities = next.iter().zip(&self.points).map(|(own, before)| (own - before) / seconds).collect();
        (self.points, self.stands) = (next, stands);
    }
}

impl Solver for Coat {
    fn advance(&mut self, frame: i32) -> Result<(), Problem> {
        let (recipe, before) = (self.recipe.clone(), self.stands.clone());
        let next = recipe.stands(frame)?.0;
        self.colliders.iter_mut().try_for_each(|own| own.head_for(frame))?;
        for step in 1..=recipe.dynamics.steps {
            let share = f64::from(step) / f64::from(recipe.dynamics.steps);
            self.colliders.iter_mut().for_each(|own| own.reach(share as f32));
            let stands =
                before.iter().zip(&next).map(|(own, next)| (own.0.lerp(next.0, share), own.1.lerp(next.1, share)));
            self.step(stands.collect(), &recipe.air.at(f64::from(frame) - 1.0 + share), recipe.dynamics.damping);
        }
        Ok(())
    }

    fn shapes(&self) -> Shapes {
        let groom = &self.recipe.groom;
        let offset = |(index, own): (usize, &DVec3)| {
            let (root, turn) = self.stands[index / groom.points];
            Some((turn.inverse() * (own - root) / self.scale).as_vec3())
                .filter(|own| own.is_finite())
                .unwrap_or(groom.offsets[index])
        };
        Shapes { tags: Vec::new(), points: self.points.iter().enumerate().map(offset).collect() }
    }
}
