//! Painting on the shards themselves.

use egui::{Painter, Pos2};
use glam::Vec2;
use indexmap::IndexMap;
use shardlight_render::{Picked, SimdPath};

use super::orbit::Screen;
use crate::editor::canvas::{Brush, Layout};
use crate::editor::command::{Command, MapEdit};
use crate::editor::{Session, theme};

/// The points of the screen between two rays along a stroke.
const SPACING: f32 = 2.0;

/// What the pointer meets at each of `points`, and the row of that.
pub fn pick(
    session: &Session,
    screen: &Screen,
    points: impl IntoIterator<Item = Pos2>,
) -> Vec<Option<(usize, Picked)>> {
    let rays: Vec<_> = points.into_iter().map(|point| screen.ray(point)).collect();
    let picks = session.survey.scene.iter().flat_map(|scene| scene.pick(SimdPath::default(), &rays));
    picks.map(|picked| Some((session.survey.outline.row_tagged(picked?.tag)?, picked?))).collect()
}

/// The edits for the pointer's way from one point to another.
///
/// Each shard that it passes gets a line of its own. Shards that lie apart are far from each other on the map too, and a
/// line from one to the other would run over those between.
pub fn stroke(session: &Session, screen: &Screen, brush: Brush, [from, to]: [Pos2; 2]) -> Vec<Command> {
    let steps = (from.distance(to) / SPACING).ceil().clamp(1.0, 2000.0);
    let picks = pick(session, screen, (0..=steps as u32).map(|step| from.lerp(to, step as f32 / steps)));
    let on_shards: Vec<_> = picks.into_iter().map(|own| own.filter(|(_, picked)| picked.teleport.is_some())).collect();
    let mut lines = IndexMap::<usize, Vec<[Vec2; 2]>>::new();
    let mut last: Option<(usize, usize)> = None;
    for (step, (row, picked)) in on_shards.into_iter().enumerate().filter_map(|(step, own)| Some((step, own?))) {
        let own = lines.entry(session.survey.outline.author_of(row)).or_default();
        let follows_on = last.replace((step, row)) == Some((step.wrapping_sub(1), row));
        let Some(uv) = picked.map_uv else { continue };
        match own.last_mut() {
            Some([start, end]) if follows_on && is_straight(*start, *end, uv) => *end = uv,
            // A step from one face, shard or copy to the next is bridged only where the brush would cover it anyway.
            Some([_, end]) if end.distance(uv) < 0.25 * brush.size => {
                let end = *end;
                own.push([end, uv]);
            }
            _ => own.push([uv; 2]),
        }
    }
    let rows = &session.survey.outline.rows;
    lines
        .into_iter()
        .map(|(author, lines)| Command::Map(rows[author].name.clone(), MapEdit::Paint(brush, lines)))
        .collect()
}

/// Whether the line from `start` to `next` passes through `end`.
fn is_straight(start: Vec2, end: Vec2, next: Vec2) -> bool {
    let (so_far, onward) = (end - start, next - end);
    so_far.dot(onward) > 0.0 && so_far.normalize().perp_dot(onward.normalize()).abs() < 0.01
}

/// The brush's rim, as it lies on the shard under the pointer.
pub fn cursor(painter: &Painter, session: &Session, screen: &Screen, brush: &Brush, pointer: Pos2) -> Option<()> {
    let (row, picked) = pick(session, screen, [pointer]).pop()??;
    let tablet = session.tablet_of(&session.survey.outline.rows[row].name)?;
    let piece = tablet.pieces.iter().find(|piece| piece.row == row)?;
    let world_from_uv = (piece.uv_from_rest * piece.fit.rest_from_posed).inverse();
    let (center, radii) =
        (screen.ray(pointer).at(picked.distance).as_dvec3(), 0.5 * brush.size / Layout::of(tablet).shape);
    for (share, width) in [(1.0, 1.5), (brush.hardness, 0.6)] {
        let rim = |step: u8| {
            let offset = Vec2::from_angle(f32::from(step) * std::f32::consts::TAU / 48.0) * radii * share;
            screen.project(center + world_from_uv.transform_vector3(offset.as_dvec2().extend(0.0)))
        };
        painter.line((0..=48).map(rim).collect::<Option<_>>()?, (width, theme::SELECTED));
    }
    Some(())
}
