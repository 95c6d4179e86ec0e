//! A tail with controls at three resolutions: the whole, its thirds, and each joint.

use glam::DVec3;
use shardlight_components::random::Random;

use super::sculptor::Sculptor;
use crate::character::handle::Tier;

/// With more hair than this, the hair starts at the root, as a horse's does.
const FULL: f64 = 1.5;

pub(super) fn build(mut own: Sculptor) {
    let (module, trim) = (own.module, own.trim);
    let (length, count, is_full) =
        (module.length.map_or(0.9, |length| length / own.scale), module.count, module.hair > FULL);
    let (mut places, mut joints) = (vec![DVec3::ZERO], Vec::new());
    for index in 0..count {
        let share = (f64::from(index) + 0.5) / f64::from(count);
        // It sags from its root, and a bare one curls up at its tip.
        let sag = if is_full { 62.0 * (1.0 - (1.0 - share).powi(4)) } else { 130.0 * share - 175.0 * share.powi(3) };
        let (sin, cos) = (module.pitch.unwrap_or(-15.0) - sag).max(-88.0).to_radians().sin_cos();
        let (place, above) = (places[index as usize], joints.last().copied().unwrap_or(own.parent));
        let name = (index + 1).to_string();
        joints.push(if index % 3 == 0 { own.joint(&name, above, place) } else { own.fine_joint(&name, above, place) });
        places.push(place + DVec3::new(0.0, sin, -cos) * length / f64::from(count));
    }
    let radius = |index: usize| 0.017 + 0.021 * (1.0 - index as f64 / f64::from(count)).powi(3);
    let mut random = Random::new(5, 0);
    for (index, &joint) in joints.iter().enumerate() {
        own.rank(joint, Tier::Tweak);
        let (start, end) = (places[index], places[index + 1]);
        own.cone(joint, (start, radius(index)), (end, radius(index + 1))).soft(if index == 0 { 2.0 } else { 0.05 });
        let share = (index as f64 + 0.5) / f64::from(count);
        let (locks, girth) = if is_full {
            (9, 0.03 * module.hair * (0.35 + (3.0 * share).sin()))
        } else {
            (usize::from(index + 1 == joints.len()) * 6, 0.022 * module.hair)
        };
        for _ in 0..locks * usize::from(module.hair > 0.0) {
            let (aside, along) = (random.direction() * girth, (end - start).normalize());
            let tip = end + 0.7 * aside + along * if is_full { 0.14 } else { 0.08 * module.hair };
            own.cone(joint, (start.lerp(end, 0.6) + 0.5 * aside, 0.024), (tip, 0.009))
                .soft(2.0)
                .color(trim * random.between(0.7, 1.0) as f32);
        }
    }
    let all = own.chain("", Tier::Major, &joints);
    for (part, third) in ["base", "middle", "tip"].into_iter().zip(all.chunks(all.len().div_ceil(3))) {
        own.chain(part, Tier::Minor, third);
    }
    own.builder.anatomy.tails.push(all);
}
