//! Takes agents along their paths, and round each other.
//!
//! Each is a capsule on the ground that goes only where it faces. It turns from what it would soon meet, the harder the
//! sooner that is (Guy and Karamouzas 2015), and what still overlaps is pushed apart. All decide on the same moment.

use std::f32::consts::{PI, TAU};

use glam::{DVec2, Vec2};
use rayon::prelude::*;
use shardlight_components::authored::{Group, Obstacle};

use crate::crowd::grid::Grid;

/// The seconds that an agent looks ahead, and that it takes to reach its pace.
const HORIZON: f32 = 1.5;
const RUN_UP: f32 = 0.8;

/// How far it sees others, in half lengths of the longest.
const SIGHT: f32 = 4.5;

/// The radians a second that a round one can turn.
const TURNING: f32 = 4.0;

/// The unit vector of `heading`, as X and Z.
pub(super) fn ahead(heading: f32) -> Vec2 {
    let (sin, cos) = heading.sin_cos();
    Vec2::new(sin, cos)
}

fn heading_of(direction: Vec2) -> f32 {
    direction.x.atan2(direction.y)
}

#[derive(Clone, Copy)]
pub(super) struct Body {
    pub radius: f32,
    /// That of the line within the capsule.
    pub half_length: f32,
}

impl Body {
    fn extent(self) -> f32 {
        self.radius + self.half_length
    }

    /// The spacing that suits it, across and along.
    pub fn room(self) -> Vec2 {
        Vec2::new(2.0 * self.radius, 2.0 * self.extent()) + 1.5 * self.radius
    }
}

/// The way of one group.
pub(super) struct Course {
    origin: Vec2,
    stops: Vec<Vec2>,
    pub heading: f32,
    /// If all make for the stops themselves, the radius of the throng there.
    throng: Option<f32>,
    /// The frame at which it sets off, unless it is under way.
    start: Option<f64>,
}

impl Course {
    pub fn new(group: &Group, room: Vec2, first_frame: i32) -> Self {
        let origin = DVec2::from(group.at).as_vec2();
        let stops = Vec::from_iter(group.path.iter().chain(&group.goal).map(|stop| DVec2::from(*stop).as_vec2()));
        let along = stops.iter().find(|stop| **stop != origin).map_or(0.0, |stop| heading_of(*stop - origin));
        let throng = group.gather.then(|| (group.count as f32 * room.element_product() / PI).sqrt() * 0.75);
        let start = group.start.filter(|start| *start >= first_frame.into());
        Self { origin, stops, heading: group.heading.map_or(along, |own| own.to_radians() as f32), throng, start }
    }

    pub fn goes_anywhere(&self) -> bool {
        !self.stops.is_empty()
    }

    /// One of this course, which has the index `course`. It sets off `wait` frames after the word.
    pub fn walker(&self, course: usize, (at, heading): (Vec2, f32), body: Body, pace: f32, wait: f64) -> Walker {
        let offset = if self.throng.is_some() { Vec2::ZERO } else { at - self.origin };
        let speed = if self.start.is_none() && self.goes_anywhere() { pace } else { 0.0 };
        let start = self.start.map_or(f64::MIN, |start| start + wait);
        Walker { at, heading, forward: ahead(heading), speed, body, pace, course, offset, stop: 0, start }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Walker {
    pub at: Vec2,
    pub heading: f32,
    forward: Vec2,
    pub speed: f32,
    pub body: Body,
    pace: f32,
    course: usize,
    /// Its place in the formation, and the index of the stop that it makes for.
    offset: Vec2,
    stop: usize,
    start: f64,
}

impl Walker {
    fn nearest_to(&self, point: Vec2) -> Vec2 {
        self.at
            + self.forward * (point - self.at).dot(self.forward).clamp(-self.body.half_length, self.body.half_length)
    }

    /// From the nearest point of its line to that of the other's.
    fn toward(&self, other: &Self) -> Vec2 {
        let own = self.nearest_to(other.nearest_to(self.nearest_to(other.at)));
        other.nearest_to(own) - own
    }

    /// The velocity that it would like, were it alone.
    fn wish(&mut self, course: &Course, frame: f64) -> Vec2 {
        let near = course.throng.unwrap_or(0.0) + self.body.extent();
        while let Some(stop) = course.stops.get(self.stop).filter(|_| frame >= self.start) {
            let (way, is_last) = (*stop + self.offset - self.at, self.stop + 1 == course.stops.len());
            let left = way.length() - near;
            if left > if is_last { 0.0 } else { 0.4 * self.pace } {
                let braked = (2.0 * left * self.pace / RUN_UP).sqrt() * 0.8;
                return way.normalize_or_zero()
                    * if is_last { braked.clamp(0.15 * self.pace, self.pace) } else { self.pace };
            }
            self.stop += 1;
        }
        Vec2::ZERO
    }

    /// The change of velocity, in its paces, that takes it clear of a circle at `offset` which it closes on with
    /// `closing`, and whose centre it must keep `clearance` from.
    fn dodge(offset: Vec2, closing: Vec2, clearance: f32) -> Vec2 {
        let (along, square) = (offset.dot(closing), closing.length_squared());
        let discriminant = along * along - square * (offset.length_squared() - clearance * clearance);
        if along <= 0.0 || discriminant <= 0.0 {
            return Vec2::ZERO;
        }
        let time = ((along - discriminant.sqrt()) / square).max(0.0);
        let (away, side) = ((closing * time - offset).normalize_or_zero(), closing.normalize_or_zero().perp());
        // Two that meet head on both keep to the same hand.
        let aside = side * (away.dot(side) + 0.02).signum();
        (0.5 * away + aside) * ((HORIZON - time).max(0.0) / (time + 0.5)).min(1.5) * 0.35
    }

    fn steered(
        mut self,
        index: usize,
        (all, grid): (&[Self], &Grid),
        course: &Course,
        obstacles: &[Obstacle],
        frame: f64,
        seconds: f32,
    ) -> Self {
        let (wish, mut dodge) = (self.wish(course, frame), Vec2::ZERO);
        if wish != Vec2::ZERO {
            grid.near(self.at, |other, _| {
                let (is_self, other) = (other == index, &all[other]);
                let closing = wish - other.forward * other.speed;
                if !is_self && closing.dot(other.at - self.at) > 0.0 {
                    let urgency = (closing.length() / self.pace).min(1.0);
                    dodge += Self::dodge(self.toward(other), closing, 1.15 * (self.body.radius + other.body.radius))
                        * urgency;
                }
            });
            for (center, radius) in obstacles.iter().map(circle) {
                dodge += 3.0 * Self::dodge(center - self.nearest_to(center), wish, radius + 1.3 * self.body.radius);
            }
        }
        let wanted = (wish + dodge.clamp_length_max(3.0) * wish.length()).clamp_length_max(1.05 * wish.length());
        let turn =
            if wanted == Vec2::ZERO { 0.0 } else { (heading_of(wanted) - self.heading + PI).rem_euclid(TAU) - PI };
        let most = TURNING * self.body.radius / self.body.extent().max(1e-12) * seconds;
        self.heading += (turn * (6.0 * seconds).min(1.0)).clamp(-most, most);
        let change = self.pace / RUN_UP * seconds;
        self.speed += (wanted.length() * turn.cos().max(0.15) - self.speed).clamp(-2.0 * change, change);
        self.forward = ahead(self.heading);
        self.at += self.forward * self.speed * seconds;
        self
    }
}

fn circle(obstacle: &Obstacle) -> (Vec2, f32) {
    (DVec2::from(obstacle.at).as_vec2(), obstacle.radius as f32)
}

fn grid_of(walkers: &[Walker], extents: f32) -> Grid {
    let longest = walkers.iter().map(|own| own.body.extent()).fold(0.0, f32::max);
    Grid::new(walkers.iter().map(|own| own.at).enumerate(), extents * longest)
}

/// Pushes each out of the obstacles, and half of the way out of the others. Returns whether any had to move.
fn separate(walkers: &mut [Walker], obstacles: &[Obstacle]) -> bool {
    let grid = grid_of(walkers, 2.0);
    let pushed = |(index, own): (usize, &Walker)| {
        let mut push = Vec2::ZERO;
        grid.near(own.at, |number, square| {
            let other = &walkers[number];
            if number != index && square < (own.body.extent() + other.body.extent()).powi(2) {
                let between = own.toward(other);
                let depth = (own.body.radius + other.body.radius - between.length()).max(0.0);
                push -= between.normalize_or((other.at - own.at).normalize_or(ahead(index as f32))) * 0.5 * depth;
            }
        });
        let mut moved = Walker { at: own.at + push.clamp_length_max(own.body.radius), ..*own };
        for (center, radius) in obstacles.iter().map(circle) {
            let out = moved.nearest_to(center) - center;
            moved.at += out.normalize_or(ahead(index as f32)) * (radius + own.body.radius - out.length()).max(0.0);
        }
        moved.at
    };
    let places: Vec<_> = walkers.par_iter().with_min_len(128).enumerate().map(pushed).collect();
    let is_far =
        |(own, at): (&mut Walker, Vec2)| std::mem::replace(&mut own.at, at).distance(at) > 0.02 * own.body.radius;
    walkers.iter_mut().zip(places).map(is_far).filter(|is_far| *is_far).count() > 0
}

/// Parts those that start within each other, as far as a few rounds do.
pub(super) fn make_room(walkers: &mut [Walker], obstacles: &[Obstacle]) {
    (0..24).all(|_| separate(walkers, obstacles));
}

pub(super) fn advance(walkers: &mut Vec<Walker>, courses: &[Course], obstacles: &[Obstacle], frame: f64, seconds: f32) {
    let around = (&walkers[..], &grid_of(walkers, SIGHT));
    let steered =
        |(index, own): (usize, &Walker)| own.steered(index, around, &courses[own.course], obstacles, frame, seconds);
    *walkers = walkers.par_iter().with_min_len(128).enumerate().map(steered).collect();
    (0..2).all(|_| separate(walkers, obstacles));
}
