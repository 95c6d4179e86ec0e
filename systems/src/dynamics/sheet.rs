//! A cloth in motion: position-based dynamics in small ticks (Macklin et al. 2019), with tethers (Kim et al. 2012).

use glam::{DAffine3, DVec3, Mat3A, Vec3, Vec3A};

use super::pattern::{Link, Pattern, normal_in};
use super::wind::wave;

/// The share of its drag that air has which flows along a cloth.
const SKIN_DRAG: f32 = 0.35;

/// Air that flows along a cloth sheds eddies, which run down it as waves. These are their strength and their number.
const FLUTTER: f32 = 0.45;
const WAVES: f32 = 1.4;

const FRICTION: f32 = 0.25;

/// The most ticks in a step and in a frame. In shorter ones, gravity would be lost in the rounding.
const MOST_TICKS: [u32; 2] = [16, 192];

/// The passes that fit a cloth to a new resolution.
const FITTINGS: usize = 24;

/// A plane that one vertex stays in front of. It is measured from where the cloth's origin is at the end of the step.
pub(super) struct Wall {
    pub vertex: usize,
    pub normal: Vec3A,
    /// At the start and at the end of the step.
    pub levels: [f32; 2],
    pub motion: Vec3A,
}

#[derive(Clone)]
pub(crate) struct Sheet {
    /// `world_from_cloth`, of what holds it.
    pub(super) place: DAffine3,
    /// From the origin of that, along the world's axes, so that they are as fine anywhere.
    pub(super) points: Vec<Vec3A>,
    velocities: Vec<Vec3A>,
    /// The lengths in the world that one of the pattern's has.
    pub(super) scale: f32,
    /// The turns of its flutter.
    phase: f64,
}

fn axes(place: &DAffine3) -> Mat3A {
    place.as_affine3a().matrix3
}

/// Moves the ends of a link by `share` of what gives it its length.
#[inline]
fn tighten(points: &mut [Vec3A], freedom: &[f32], &(ends, length): &Link, scale: f32, share: f32) {
    let [from, to] = ends.map(|own| own as usize);
    let (edge, both) = (points[to] - points[from], freedom[from] + freedom[to]);
    let now = edge.length();
    let change = edge * (share * (now - length * scale) / (now * both).max(1e-20));
    points[from] += change * freedom[from];
    points[to] -= change * freedom[to];
}

impl Sheet {
    /// At rest. `lot` keeps its flutter out of step with that of others.
    pub fn new(pattern: &Pattern, place: DAffine3, lot: f64) -> Self {
        let (axes, scale) = (axes(&place), place.matrix3.determinant().abs().cbrt() as f32);
        Self {
            place,
            points: pattern.rest.iter().map(|own| axes * *own).collect(),
            velocities: vec![Vec3A::ZERO; pattern.rest.len()],
            scale,
            phase: lot,
        }
    }

    /// The vertices in the space of what holds it.
    pub fn shape(&self, pattern: &Pattern) -> Vec<Vec3> {
        let back = axes(&self.place).inverse();
        self.points
            .iter()
            .zip(&pattern.rest)
            .map(|(own, rest)| Some(back * *own).filter(|own| own.is_finite()).unwrap_or(*rest).into())
            .collect()
    }

    /// Changes its resolution, and keeps its places and its speeds as well as that allows.
    pub fn refine(&mut self, from: &Pattern, to: &Pattern) {
        let (axes, coarse) = (axes(&self.place), to.resampled(from, &from.rest));
        self.points = to.resampled(from, &self.points);
        self.points
            .iter_mut()
            .zip(to.rest.iter().zip(coarse))
            .for_each(|(own, (rest, coarse))| *own += axes * (rest - coarse));
        self.velocities = to.resampled(from, &self.velocities);
        // What is mended here does not turn into speed.
        for _ in 0..FITTINGS {
            self.pin(to, axes, Vec3A::ZERO);
            self.tie(to, 0.01);
        }
    }

    pub(super) fn speed(&self, vertex: usize) -> f32 {
        self.velocities[vertex].length()
    }

    pub(super) fn calm(&mut self, share: f32) {
        self.velocities.iter_mut().for_each(|own| *own *= 1.0 - share);
    }

    fn pin(&mut self, pattern: &Pattern, axes: Mat3A, origin: Vec3A) {
        let all = self.points.iter_mut().zip(&pattern.rest).zip(&pattern.freedom);
        all.filter(|own| *own.1 == 0.0).for_each(|((own, rest), _)| *own = origin + axes * *rest);
    }

    /// One pass over all that holds it together, for a tick of so many `seconds`.
    fn tie(&mut self, pattern: &Pattern, seconds: f32) {
        let (points, freedom, scale, stiffness) =
            (&mut self.points[..], &pattern.freedom[..], self.scale, pattern.cloth.stiffness as f32);
        // A spring of this rate, in a tick, closes this share of its error.
        let share = |rate: f32| 1.0 - 1.0 / (1.0 + rate * seconds * seconds);
        let gravity = pattern.cloth.gravity.max(9.81) as f32 / scale;
        // A strip that juts out by this much droops under its own weight.
        let overhang = pattern.length * (0.01 + 0.3 * stiffness);
        for &(vertices, depth, span) in &pattern.folds {
            let [before, own, after] = vertices.map(|own| own as usize);
            let (bulge, all) = (
                points[own] - points[before].midpoint(points[after]),
                freedom[own] + 0.25 * (freedom[before] + freedom[after]),
            );
            let (now, rate) = (bulge.length(), 6.0 * gravity * overhang.powi(3) / span.powi(4).max(1e-30));
            let change = bulge * (share(rate).min(0.5) * (now - depth * scale) / (now * all).max(1e-20));
            points[own] -= change * freedom[own];
            [before, after].into_iter().for_each(|own| points[own] += change * (0.5 * freedom[own]));
        }
        let shear = gravity * pattern.length * (1.0 + 20.0 * stiffness);
        pattern
            .diagonals
            .iter()
            .for_each(|own| tighten(points, freedom, own, scale, share(shear / (own.1 * own.1)).min(0.5)));
        pattern.threads.iter().rev().chain(&pattern.threads).for_each(|own| tighten(points, freedom, own, scale, 1.0));
        for tether @ ([pin, own], length) in &pattern.tethers {
            if points[*pin as usize].distance_squared(points[*own as usize]) > (length * scale).powi(2) {
                tighten(points, freedom, tether, scale, 1.0);
            }
        }
    }

    /// The air's part of a step in which what holds the cloth has this `velocity`.
    fn blow(&mut self, pattern: &Pattern, seconds: f32, velocity: Vec3A, air: impl Fn(DVec3) -> DVec3) {
        let (origin, drag) = (self.place.translation, pattern.cloth.drag as f32);
        let [face, skin] = [1.0, SKIN_DRAG].map(|share| 1.0 - 1.0 / (1.0 + share * drag * seconds));
        let flow = (air(origin).as_vec3a() - velocity).length();
        self.phase += f64::from((0.4 * flow * WAVES / (pattern.length * self.scale).max(1e-20)).min(4.0) * seconds);
        for (vertex, (own, reach)) in self.velocities.iter_mut().zip(&pattern.reaches).enumerate() {
            let (normal, wind) = (
                normal_in(&self.points, pattern.cells, vertex),
                air(origin + self.points[vertex].as_dvec3()).as_vec3a() - *own,
            );
            let eddy = FLUTTER * flow * wave(self.phase + 9.0 - f64::from(WAVES * reach.x + 0.45 * reach.y)) as f32;
            *own += wind * skin + normal * (normal.dot(wind) * (face - skin) + eddy * face);
        }
    }

    /// One of the steps of a frame, at the end of which what holds it is at `place`.
    pub(super) fn step_within(
        &mut self,
        pattern: &Pattern,
        place: DAffine3,
        seconds: f32,
        air: impl Fn(DVec3) -> DVec3,
        walls: &[Wall],
    ) {
        let (shift, [before, after]) =
            ((place.translation - self.place.translation).as_vec3a(), [&self.place, &place].map(axes));
        self.blow(pattern, seconds, shift / seconds, air);
        self.points.iter_mut().for_each(|own| *own -= shift);
        let ticks = (pattern.cells[0].max(pattern.cells[1]) as u32 / 2)
            .min(MOST_TICKS[0])
            .min(MOST_TICKS[1] / pattern.cloth.steps)
            .max(1);
        let (tick, mut last) = (seconds / ticks as f32, self.points.clone());
        for share in (1..=ticks).map(|own| own as f32 / ticks as f32) {
            let (axes, origin, fall) = (
                before + (after - before) * share,
                shift * (share - 1.0),
                Vec3A::NEG_Y * (pattern.cloth.gravity as f32 * tick),
            );
            self.points.iter_mut().zip(&self.velocities).for_each(|(own, velocity)| *own += (velocity + fall) * tick);
            self.pin(pattern, axes, origin);
            self.tie(pattern, tick);
            for ((own, rest), normal) in
                self.points.iter_mut().zip(&pattern.rest).zip(&pattern.normals).filter(|_| pattern.cloth.backed)
            {
                let normal = axes * *normal;
                *own -=
                    normal * ((*own - origin - axes * *rest).dot(normal).max(0.0) / normal.length_squared().max(1e-30));
            }
            for &Wall { vertex, normal, levels: [from, to], motion } in walls {
                let depth = from + (to - from) * share - normal.dot(self.points[vertex]);
                if depth > 0.0 {
                    let slip =
                        (self.points[vertex] - last[vertex] - motion / ticks as f32).reject_from_normalized(normal);
                    self.points[vertex] += normal * depth - slip.clamp_length_max(FRICTION * depth);
                }
            }
            for ((velocity, last), own) in self.velocities.iter_mut().zip(&mut last).zip(&self.points) {
                (*velocity, *last) = ((own - *last) / tick, *own);
            }
        }
        self.place = place;
    }

    /// A whole frame, with nothing to collide with, in air that has one `velocity`.
    pub fn fly(&mut self, pattern: &Pattern, place: DAffine3, fps: f64, velocity: DVec3) {
        let (before, steps) = (self.place, pattern.cloth.steps);
        for step in 1..=steps {
            let place = between(&before, &place, f64::from(step) / f64::from(steps));
            self.step_within(pattern, place, 1.0 / (fps as f32 * steps as f32), |_| velocity, &[]);
        }
    }
}

/// A frame turns too little for the axes to shrink on the way.
pub(super) fn between(from: &DAffine3, to: &DAffine3, share: f64) -> DAffine3 {
    DAffine3 {
        matrix3: from.matrix3 * (1.0 - share) + to.matrix3 * share,
        translation: from.translation.lerp(to.translation, share),
    }
}
