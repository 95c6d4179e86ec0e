//! Where agents start.

use std::f32::consts::{PI, TAU};

use glam::{DVec2, Vec2};
use shardlight_components::authored::{Formation, Group};

use super::steer::ahead;
use crate::crowd::lots;

/// The steps of the R2 sequence (Roberts 2018), whose points keep apart however many there are.
const R2: DVec2 = DVec2::new(0.754_877_666_246_692_7, 0.569_840_290_998_053_2);

/// A rectangle that is longer than this many widths is filled as if it were wider, and then squeezed.
const LONGEST: f64 = 32.0;

/// `count` places over `area`, about the origin. More of them leave the first ones nearly where they were.
pub(super) fn scattered(count: u32, area: [f64; 2], seed: u64) -> impl Iterator<Item = Vec2> {
    let area = DVec2::from(area);
    let shares = (area / area.max_element().max(1e-30)).max(DVec2::splat(1.0 / LONGEST));
    let (start, gap) =
        (lots(seed, &["scatter"], 0).in_cube().truncate(), (shares.element_product() / f64::from(count)).sqrt());
    let inside = (0u32..)
        .map(move |index| (start + R2 * f64::from(index)).fract_gl())
        .filter(move |own| own.cmplt(shares).all());
    (0..count).zip(inside).map(move |(index, own)| {
        // This hides the lattice.
        let shaken = own + lots(seed, &["shake"], index).in_cube().truncate() * 0.17 * gap;
        (((shaken / shares).clamp(DVec2::ZERO, DVec2::ONE) - 0.5) * area).as_vec2()
    })
}

/// The place and the heading of each agent of a group that faces `heading`, whose largest needs `room`.
pub(super) fn places(group: &Group, room: Vec2, heading: f32, seed: u64, first_id: u32) -> Vec<(Vec2, f32)> {
    let spacing = group.spacing.map_or(room, |own| DVec2::from(own).as_vec2());
    let (count, mut rings) = (group.count, (group.radius as f32, 0, 0));
    let columns = group
        .columns
        .unwrap_or((2.0 * count as f32 * spacing.y / spacing.x).sqrt().ceil() as u32)
        .clamp(1, count.max(1));
    let side = f64::from(2.0 * count as f32 * spacing.element_product()).sqrt();
    let mut strewn = scattered(count, group.area.unwrap_or([side; 2]), seed ^ u64::from(first_id));
    let place = |index: u32| {
        let (local, turn) = match group.formation {
            Formation::Scatter => (strewn.next().unwrap_or_default(), 0.0),
            Formation::Wedge => {
                let rank = index.isqrt() as f32;
                (Vec2::new(index as f32 - rank * rank - rank, -rank) * spacing, 0.0)
            }
            Formation::Ring => {
                // The radius of the ring at hand, and the indices at which it starts and ends.
                let (radius, start, end) = &mut rings;
                if index == *end {
                    *radius += if index > 0 { spacing.y } else { 0.0 };
                    (*start, *end) = (index, index + ((TAU * *radius / spacing.x) as u32).clamp(1, count - index));
                }
                let angle = TAU * (index - *start) as f32 / (*end - *start) as f32;
                (ahead(angle) * *radius, angle + PI)
            }
            _ => (
                Vec2::new((index % columns) as f32 - 0.5 * (columns - 1) as f32, -((index / columns) as f32)) * spacing,
                0.0,
            ),
        };
        let shake = lots(seed, &["jitter"], first_id + index).in_cube().as_vec3() * group.jitter as f32;
        let (local, forward) = (local + shake.truncate() * spacing, ahead(heading));
        (DVec2::from(group.at).as_vec2() - forward.perp() * local.x + forward * local.y, heading + turn + 0.5 * shake.z)
    };
    (0..count).map(place).collect()
}
