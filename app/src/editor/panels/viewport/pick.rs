//! What a click in the viewport selects.

use egui::{Pos2, Ui};

use super::markers::Marker;
use super::orbit::Screen;
use super::{agents, paint};
use crate::editor::Session;
use crate::editor::command::{Addition, Command, Edit};
use crate::editor::panels::clicked_on;

/// Makes an entity of the instance at a place on the screen, unless it is one already.
pub(super) fn take_instance(session: &Session, screen: &Screen, at: Pos2) -> Option<Command> {
    let ((_, picked), outline) = (paint::pick(session, screen, [at]).pop()??, &session.survey.outline);
    let (tag, number, place) = picked.copy?;
    let is_taken = |row: usize| session.entity(&outline.rows[row].name).is_some_and(|data| data.instance.is_some());
    let of = outline.row_tagged(tag).filter(|_| !outline.row_tagged(picked.tag).is_some_and(is_taken))?;
    Some(Edit::Add(Addition::Instance(outline.rows[of].name.clone(), number, place.as_daffine3())).into())
}

/// A marker wins over what lies behind it. A piece stands for the entity that makes it.
pub(super) fn select(ui: &Ui, session: &Session, screen: &Screen, markers: &[Marker], at: Pos2) -> Command {
    let marker = markers
        .iter()
        .filter(|own| own.center.distance(at) < 12.0)
        .min_by(|a, b| a.center.distance(at).total_cmp(&b.center.distance(at)));
    let surface = || paint::pick(session, screen, Some(at).filter(|at| screen.rect.contains(*at))).pop().flatten();
    let (outline, modifiers) = (&session.survey.outline, ui.input(|input| input.modifiers));
    let adds = modifiers.shift || modifiers.command;
    match marker.map(|marker| (marker.row, None)).or_else(|| surface().map(|(row, picked)| (row, picked.agent))) {
        Some((row, Some(id))) => agents::clicked(session, &outline.rows[row].name, id, modifiers),
        Some((row, None)) => clicked_on(session, &outline.rows[outline.author_of(row)].name, adds),
        None => Command::Select(if adds { session.selection().into() } else { Vec::new() }),
    }
}
