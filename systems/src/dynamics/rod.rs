//! One guide as masses with linear and angular springs, and a backward Euler step of it.
//!
//! The step minimises the sum of the springs' energy and an inertia term by Gauss-Newton, with a banded Cholesky solve. An
//! angular spring holds each segment to the direction that it has at rest, in a frame that is carried on from the root.
//! A unit of length has a unit of mass.

use glam::{DMat3, DQuat, DVec3, Vec3};

const ITERATIONS: usize = 10;
const HALVINGS: usize = 10;

/// A step is done when no point would move by more than this share of the guide's length.
const SETTLED: f64 = 2e-6;

/// A hanging guide stretches by about one over this.
const TAUTNESS: f64 = 2e4;

/// No segment gets longer or shorter by more than this share, whatever pulls at it.
const MOST_STRAIN: f64 = 0.005;

/// The entries of a row up to the diagonal. A point is tied to two others on each side.
const BAND: usize = 9;

/// A plane that pushes one point to its side.
#[derive(Clone, Copy)]
pub(super) struct Contact {
    pub point: usize,
    pub normal: DVec3,
    pub level: f64,
    /// Its stiffness, over that of the point's inertia.
    pub firmness: f64,
}

pub(super) struct Rod<'a> {
    /// From the root, at rest.
    pub rest: &'a [Vec3],
    pub length: f64,
    /// How the root has turned from rest.
    pub turn: DQuat,
    /// The acceleration by which its springs are measured.
    pub gravity: f64,
    pub stiffness: f64,
    /// Where each point would go without springs, and the stiffness for a unit of mass with which it does.
    pub goals: &'a [DVec3],
    pub inertia: f64,
    pub contacts: &'a [Contact],
}

#[derive(Clone, Copy)]
struct Joint {
    direction: DVec3,
    length: f64,
    /// The direction that its angular spring wants, and the angle from that.
    wanted: DVec3,
    angle: f64,
}

#[derive(Default)]
pub(super) struct Workbench {
    joints: Vec<Joint>,
    trial: Vec<DVec3>,
    step: Vec<DVec3>,
    /// For each unknown, the entries from the diagonal leftward.
    band: Vec<[f64; BAND]>,
}

fn outer(column: DVec3, row: DVec3) -> DMat3 {
    DMat3::from_cols(column * row.x, column * row.y, column * row.z)
}

impl Workbench {
    /// Adds the block of two points. The root is no unknown.
    fn add(&mut self, row: usize, column: usize, block: DMat3) {
        if column == 0 || column > row {
            return;
        }
        for (x, entries) in block.to_cols_array_2d().into_iter().enumerate() {
            for (y, entry) in entries.into_iter().enumerate() {
                if let Some(left) = (3 * row + y).checked_sub(3 * column + x) {
                    self.band[3 * (row - 1) + y][left] += entry;
                }
            }
        }
    }

    /// Adds the block of two segments.
    fn add_edges(&mut self, row: usize, column: usize, block: DMat3) {
        self.add(row + 1, column + 1, block);
        self.add(row + 1, column, -block);
        self.add(row, column + 1, -block);
        self.add(row, column, block);
    }

    /// Turns `step` from forces into moves. The diagonal ends up as its inverse.
    fn solve(&mut self) {
        let (band, values) = (&mut self.band, &mut self.step[1..]);
        for row in 0..band.len() {
            let (mut own, reach) = (band[row], row.min(BAND - 1));
            for left in (1..=reach).rev() {
                let above = &band[row - left];
                own[left] =
                    (own[left] - (left + 1..=reach).map(|far| own[far] * above[far - left]).sum::<f64>()) * above[0];
            }
            own[0] = (own[0] - own[1..=reach].iter().map(|entry| entry * entry).sum::<f64>())
                .max(1e-14 * own[0])
                .sqrt()
                .recip();
            let known: f64 = (1..=reach).map(|left| own[left] * values[(row - left) / 3][(row - left) % 3]).sum();
            (values[row / 3][row % 3], band[row]) = ((values[row / 3][row % 3] - known) * own[0], own);
        }
        for (row, own) in band.iter().enumerate().rev() {
            values[row / 3][row % 3] *= own[0];
            let value = values[row / 3][row % 3];
            (1..=row.min(BAND - 1)).for_each(|left| values[(row - left) / 3][(row - left) % 3] -= own[left] * value);
        }
    }
}

impl Rod<'_> {
    fn segment(&self) -> f64 {
        self.length / (self.rest.len() - 1) as f64
    }

    fn stretching(&self) -> f64 {
        TAUTNESS * self.gravity * self.length / self.segment()
    }

    /// The angular spring at the start of a segment. That at the root has half a segment to bend over.
    fn bending(&self, joint: usize) -> f64 {
        let share = [2.0, 1.0, 0.0][usize::from(joint > 0) + usize::from(joint + 1 >= self.rest.len())];
        share * self.stiffness * self.gravity * self.length.powi(3) / self.segment()
    }

    fn weight(&self, point: usize) -> f64 {
        self.inertia * self.segment() * if point + 1 == self.rest.len() { 0.5 } else { 1.0 }
    }

    /// The stiffness and the depth of each contact that touches. It has to be able to bend the guide too.
    fn touching(&self, points: &[DVec3]) -> impl Iterator<Item = (&Contact, f64, f64)> {
        let unit = self.inertia * self.segment() + self.stiffness * self.gravity;
        self.contacts
            .iter()
            .map(move |own| (own, own.firmness * unit, own.level - own.normal.dot(points[own.point])))
            .filter(|own| own.2 > 0.0)
    }

    /// What the step minimises. Fills `joints`.
    fn energy(&self, points: &[DVec3], joints: &mut Vec<Joint>) -> f64 {
        let (mut frame, mut twice) =
            (self.turn, self.touching(points).map(|(_, stiffness, depth)| stiffness * depth * depth).sum::<f64>());
        joints.clear();
        for (joint, (ends, rest)) in points.windows(2).zip(self.rest.windows(2)).enumerate() {
            let (wanted, length) =
                ((frame * (rest[1] - rest[0]).as_dvec3()).normalize_or(DVec3::Y), ends[0].distance(ends[1]));
            let direction = (ends[1] - ends[0]).normalize_or(wanted);
            let angle = wanted.cross(direction).length().atan2(wanted.dot(direction));
            frame = DQuat::from_rotation_arc(wanted, direction) * frame;
            twice += self.bending(joint) * angle * angle + self.stretching() * (length - self.segment()).powi(2);
            twice += self.weight(joint + 1) * ends[1].distance_squared(self.goals[joint + 1]);
            joints.push(Joint { direction, length, wanted, angle });
        }
        0.5 * twice
    }

    /// Fills in the forces at `points`, whose joints are on the bench, and their matrix.
    fn linearise(&self, points: &[DVec3], bench: &mut Workbench) {
        bench.band.clear();
        bench.band.resize(3 * bench.joints.len(), [0.0; BAND]);
        bench.step.clear();
        bench.step.extend(
            points.iter().zip(self.goals).enumerate().map(|(point, (own, goal))| (goal - own) * self.weight(point)),
        );
        for (contact, stiffness, depth) in self.touching(points) {
            bench.step[contact.point] += contact.normal * (stiffness * depth);
            bench.add(contact.point, contact.point, outer(contact.normal, contact.normal * stiffness));
        }
        // A segment turns the frames of all that follow, so their torque comes back to it, twist included.
        let mut torque = DVec3::ZERO;
        for joint in (0..bench.joints.len()).rev() {
            let Joint { direction, length, wanted, angle } = bench.joints[joint];
            let (axis, tension) = (wanted.cross(direction), self.stretching() * (length - self.segment()));
            let twist = axis * (torque.dot(direction) / (1.0 + wanted.dot(direction)).max(1e-3));
            let slope = axis.normalize_or_zero().cross(direction) * (self.bending(joint) * angle)
                + torque.cross(direction)
                - twist;
            torque -= direction.cross(slope);
            let pull = slope / length + direction * tension;
            bench.step[joint] += pull;
            bench.step[joint + 1] -= pull;

            let across = ((self.bending(joint) + self.bending(joint + 1)) / length + tension.max(0.0)) / length;
            bench.add_edges(
                joint,
                joint,
                DMat3::IDENTITY * across + outer(direction, direction * (self.stretching() - across)),
            );
            bench.add(joint + 1, joint + 1, DMat3::IDENTITY * self.weight(joint + 1));
            if let Some(before) = joint.checked_sub(1).map(|own| bench.joints[own]) {
                let both = outer(before.direction, direction) - DMat3::IDENTITY * direction.dot(before.direction);
                let block = both * (self.bending(joint) / (length * before.length));
                bench.add_edges(joint, joint - 1, block);
                bench.add_edges(joint - 1, joint, block.transpose());
            }
        }
        bench.step[0] = DVec3::ZERO;
    }

    /// Fills the trial with `points` after `share` of the step. Segments turn with it, and so do not stretch by turning.
    fn try_step(&self, points: &[DVec3], Workbench { trial, step, .. }: &mut Workbench, share: f64) {
        trial.clear();
        trial.push(points[0]);
        for (joint, ends) in points.windows(2).enumerate() {
            let (edge, change) = (ends[1] - ends[0], (step[joint + 1] - step[joint]) * share);
            let (direction, most) = (edge.normalize_or(DVec3::Y), MOST_STRAIN * self.segment());
            let length = (edge + change).dot(direction).clamp(self.segment() - most, self.segment() + most);
            trial.push(trial[joint] + (edge + change).normalize_or(direction) * length);
        }
    }

    /// `points` come in as the last step's, carried along with the root.
    pub fn step(&self, points: &mut [DVec3], bench: &mut Workbench) {
        // A soft guide starts better from its goals.
        bench.trial.clear();
        bench.trial.push(points[0]);
        for (joint, ends) in points.windows(2).enumerate() {
            let toward = (self.goals[joint + 1] - bench.trial[joint]).normalize_or(DVec3::Y);
            bench.trial.push(bench.trial[joint] + toward * ends[0].distance(ends[1]));
        }
        let (loose, mut energy) =
            (self.energy(&bench.trial, &mut bench.joints), self.energy(points, &mut bench.joints));
        if loose < energy {
            points.copy_from_slice(&bench.trial);
            energy = self.energy(points, &mut bench.joints);
        }
        for _ in 0..ITERATIONS {
            self.linearise(points, bench);
            bench.solve();
            let is_last = bench.step.iter().all(|own| own.length_squared() < (SETTLED * self.length).powi(2));
            let lower = (0..if is_last { 1 } else { HALVINGS }).find_map(|halvings| {
                self.try_step(points, bench, 0.5f64.powi(halvings as i32));
                Some(self.energy(&bench.trial, &mut bench.joints)).filter(|own| *own <= energy)
            });
            let Some(lower) = lower else { return };
            points.copy_from_slice(&bench.trial);
            energy = lower;
            if is_last {
                return;
            }
        }
    }
}
