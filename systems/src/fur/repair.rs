//! Mends the guides of a file, so that they can be simulated.

use glam::{Quat, Vec3};

use crate::nearest::Tree;

/// A guide that turns more sharply at one point is tangled.
const SHARPEST_DEGREES: f32 = 120.0;

/// Points that are nearer than this share of their guide's length are the same.
const SAME: f32 = 1e-4;

/// How many guides had each flaw.
#[derive(Clone, Copy, Default)]
pub(crate) struct Repairs {
    empty: usize,
    doubled: usize,
    stuttering: usize,
    tangled: usize,
}

pub(super) fn length_of(points: &[Vec3]) -> f32 {
    points.windows(2).map(|own| own[0].distance(own[1])).sum()
}

fn resampled(points: &[Vec3], segments: usize) -> Vec<Vec3> {
    let (step, mut index, mut before) = (length_of(points) / segments as f32, 0, 0.0);
    let point = |number: usize| {
        let (wanted, length) = (step * number as f32, |index: usize| points[index].distance(points[index + 1]));
        while index + 2 < points.len() && before + length(index) < wanted {
            (before, index) = (before + length(index), index + 1);
        }
        points[index].lerp(points[index + 1], (wanted - before) / length(index))
    };
    (0..=segments).map(point).collect()
}

/// Gives all segments one length, and opens the turns that are too sharp. Returns whether there were any.
fn untangle(points: &mut [Vec3], step: f32) -> bool {
    let (edges, mut is_tangled) = (Vec::from_iter(points.windows(2).map(|own| own[1] - own[0])), false);
    let mut last = edges.iter().find_map(|own| own.try_normalize()).unwrap_or(Vec3::Y);
    for (index, edge) in edges.iter().enumerate() {
        let mut direction = edge.normalize_or(last);
        if direction.dot(last) < SHARPEST_DEGREES.to_radians().cos() || edge.length() < 0.25 * step {
            let axis = last.cross(direction).normalize_or(last.any_orthonormal_vector());
            (direction, is_tangled) =
                (Quat::from_axis_angle(axis, last.angle_between(direction).min(1.0)) * last, true);
        }
        (points[index + 1], last) = (points[index] + direction * step, direction);
    }
    is_tangled
}

impl Repairs {
    /// Those of `guides` that can be kept, each with so many even segments.
    pub(super) fn mend(&mut self, mut guides: Vec<Vec<Vec3>>, segments: usize) -> Vec<Vec<Vec3>> {
        guides.retain_mut(|guide| {
            let (length, count) = (length_of(guide), guide.len());
            guide.dedup_by(|own, before| own.distance(*before) <= SAME * length);
            if !(1e-9..1e15).contains(&length) || guide.len() < 2 {
                self.empty += 1;
                return false;
            }
            self.stuttering += usize::from(guide.len() < count);
            *guide = resampled(guide, segments);
            self.tangled += usize::from(untangle(guide, length / segments as f32));
            true
        });
        let roots = Vec::from_iter(guides.iter().map(|own| own[0]));
        let tree = Tree::of_points(&roots);
        let is_first = |(number, own): &(usize, Vec<Vec3>)| {
            tree.nearest::<1>(&roots, own[0], SAME * length_of(own), |other| other < *number) == [None]
        };
        let kept = Vec::from_iter(guides.into_iter().enumerate().filter(is_first).map(|own| own.1));
        self.doubled = roots.len() - kept.len();
        kept
    }

    /// What has been done, if anything.
    pub fn told(&self) -> Option<String> {
        let all = [
            (self.empty, "left out", "without a length"),
            (self.doubled, "left out", "with the root of another"),
            (self.stuttering, "mended", "with segments of no length"),
            (self.tangled, "straightened", "with tangles"),
        ];
        let told = |(count, done, flaw): (usize, _, _)| {
            format!("{done} {count} guide{} {flaw}", if count == 1 { "" } else { "s" })
        };
        Some(Vec::from_iter(all.into_iter().filter(|own| own.0 > 0).map(told)).join(", ")).filter(|own| !own.is_empty())
    }
}
