//! Finds where feet stand in a motion, and holds them there.

use glam::DVec3;

use crate::character::skeleton::smooth;

/// A foot stands while it moves slower than this many lengths of its leg in a second.
const STANDING_SPEED: f64 = 0.4;

/// One that has crept this many lengths of its leg is really sliding, and is let go.
const CREEP: f64 = 0.1;

/// The seconds of the shortest stance, and of the least time to get from one to the next.
const STANCE: f64 = 0.06;
const RELEASE: f64 = 0.12;

/// The height at which a joint of a foot stands: low, but not as low as the noise goes.
pub(super) fn floor(path: &[DVec3]) -> f64 {
    let mut heights: Vec<_> = path.iter().map(|place| place.y).collect();
    heights.sort_by(f64::total_cmp);
    heights[heights.len() / 10]
}

/// `path`, which has `rate` places a second, with each stance moved to one spot, and the steps between bent to match.
pub(super) fn held(mut path: Vec<DVec3>, leg: f64, rate: f64) -> Vec<DVec3> {
    let (frames, last) = (|seconds: f64| (seconds * rate).ceil().clamp(1.0, 1e3) as usize, path.len() - 1);
    let stands = |frame: usize| {
        let [from, to] = [frame.saturating_sub(frames(0.015)), last.min(frame + frames(0.015))];
        path[from].distance(path[to]) * rate <= STANDING_SPEED * leg * (to - from) as f64
    };
    let (mut shifts, mut frame) = (Vec::new(), 0);
    while frame <= last {
        let length =
            (frame..=last).take_while(|&own| stands(own) && path[own].distance(path[frame]) < CREEP * leg).count();
        if length < frames(STANCE) {
            frame += 1;
            continue;
        }
        let spot = path[frame..frame + length].iter().sum::<DVec3>() / length as f64;
        shifts.extend((frame..frame + length).map(|own| (own, (spot - path[own]).with_y(0.0))));
        frame += length + frames(RELEASE);
    }
    for (frame, place) in path.iter_mut().enumerate() {
        let after = shifts.partition_point(|(own, _)| *own < frame);
        *place += match (after.checked_sub(1).map(|before| shifts[before]), shifts.get(after)) {
            (Some((from, before)), Some(&(to, after))) => {
                before.lerp(after, smooth((frame - from) as f64 / (to - from) as f64))
            }
            (Some((_, only)), None) | (None, Some(&(_, only))) => only,
            (None, None) => DVec3::ZERO,
        };
    }
    path
}
