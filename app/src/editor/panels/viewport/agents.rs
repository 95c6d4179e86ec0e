//! Selecting the agents of a crowd, and painting its wash on them.

use egui::{Modifiers, Painter, Pos2, Rect, StrokeKind};
use glam::Vec3;

use super::orbit::Screen;
use crate::editor::canvas::Brush;
use crate::editor::command::Command;
use crate::editor::document::Name;
use crate::editor::session::ActiveCrowd;
use crate::editor::{Session, theme};

/// The id of each agent that shows, and where its middle is on the screen.
fn on_screen<'a>(crowd: ActiveCrowd<'a>, screen: &'a Screen) -> impl Iterator<Item = (u32, Pos2)> {
    let drawn = crowd.muster.agents.iter().filter(move |agent| agent.is_drawn && crowd.world == screen.lens.world);
    drawn.filter_map(move |agent| Some((agent.id, screen.project(crowd.place_of(agent)?[1])?)))
}

/// With Shift they join the selection, and with Ctrl they leave it.
fn select(session: &Session, crowd: &Name, mut ids: Vec<u32>, modifiers: Modifiers) -> Command {
    let before = session.crowd().filter(|own| own.name == crowd).map_or(&[][..], |own| own.selected);
    if modifiers.command {
        ids = before.iter().copied().filter(|id| ids.binary_search(id).is_err()).collect();
    } else if modifiers.shift {
        ids.extend(before);
    }
    Command::SelectAgents(crowd.clone(), ids)
}

/// The selection after a click on an agent. With Shift or Ctrl, it joins or leaves.
pub fn clicked(session: &Session, crowd: &Name, id: u32, modifiers: Modifiers) -> Command {
    let leaves = session.crowd().is_some_and(|own| own.name == crowd && own.selected.contains(&id));
    let toggles = modifiers.shift || modifiers.command;
    select(session, crowd, vec![id], Modifiers { shift: toggles, command: toggles && leaves, ..modifiers })
}

/// The selection of the agents in `area`: those of the active crowd, or else of the crowd that has most there.
pub fn boxed(session: &Session, screen: &Screen, area: Rect, modifiers: Modifiers) -> Option<Command> {
    let inside = |crowd: ActiveCrowd| {
        Vec::from_iter(on_screen(crowd, screen).filter(|(_, at)| area.contains(*at)).map(|(id, _)| id))
    };
    let rank = |(crowd, ids): &(ActiveCrowd, Vec<u32>)| {
        (!ids.is_empty(), session.selection().last() == Some(crowd.name), ids.len())
    };
    let (crowd, ids) = session.crowds().map(|crowd| (crowd, inside(crowd))).max_by_key(rank)?;
    Some(select(session, crowd.name, ids, modifiers))
}

pub fn paint_box(painter: &Painter, area: Rect) {
    painter.rect(area, 0, theme::SELECTED.gamma_multiply(0.12), (1.0, theme::SELECTED), StrokeKind::Inside);
}

/// The brush's size is a share of the picture's width.
fn radius(screen: &Screen, brush: &Brush) -> f32 {
    0.5 * brush.size * screen.rect.width()
}

/// The edit for the pointer's way from one point to another. One that `clears` paints white, which changes no colour.
pub fn stroke(crowd: ActiveCrowd, screen: &Screen, brush: &Brush, [from, to]: [Pos2; 2], clears: bool) -> Command {
    let along = to - from;
    let touch = |(id, at): (u32, Pos2)| {
        let nearest = from + along * ((at - from).dot(along) / along.length_sq().max(1e-6)).clamp(0.0, 1.0);
        Some((id, brush.strength * brush.falloff(at.distance(nearest) / radius(screen, brush))))
            .filter(|(_, touch)| *touch > 0.0)
    };
    Command::PaintWash(
        crowd.name.clone(),
        if clears { Vec3::ONE } else { brush.color },
        on_screen(crowd, screen).filter_map(touch).collect(),
    )
}

pub fn cursor(painter: &Painter, screen: &Screen, brush: &Brush, pointer: Pos2) {
    for (share, width) in [(1.0, 1.5), (brush.hardness, 0.6)] {
        painter.circle_stroke(pointer, share * radius(screen, brush), (width, theme::SELECTED));
    }
}
