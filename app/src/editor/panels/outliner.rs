//! The tree of entities. Only the rows in view are drawn.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use egui::{
    Align, Align2, DragAndDrop, FontId, Rect, Response, Role, ScrollArea, Sense, StrokeKind, TextEdit, Ui, Vec2,
    WidgetInfo, vec2,
};
use shardlight_components::authored::Hidden;
use shardlight_systems::editing::{Outline, Row, Source};

use crate::editor::command::{Command, Edit};
use crate::editor::document::Name;
use crate::editor::shell::{add_menu, entity_menu};
use crate::editor::widgets::{Icon, start_typing, toolbar};
use crate::editor::{Session, theme};

const INDENT: f32 = 14.0;

/// The entities that are being dragged.
struct Dragged(Vec<Name>);

#[derive(Default)]
pub struct Outliner {
    search: String,
    /// Whether the user has folded an entity or unfolded it.
    folded: HashMap<Name, bool>,
    /// The rows that are listed, and the outline that they are of.
    listed: Vec<usize>,
    listed_from: Option<Arc<Outline>>,
    selected: (Arc<[Name]>, HashSet<Name>),
    /// The active entity that has last been scrolled to.
    revealed: Option<Name>,
    renaming: Option<Renaming>,
}

struct Renaming {
    name: Name,
    typed: String,
    is_new: bool,
}

impl Outliner {
    pub fn start_renaming(&mut self, session: &Session) {
        let start = |name: &Name| Renaming { name: name.clone(), typed: name.to_string(), is_new: true };
        (self.renaming, self.revealed) = (session.selection().last().map(start), None);
    }

    /// Pieces are many and cannot be edited, so they start folded away.
    fn is_folded(&self, rows: &[Row], row: usize) -> bool {
        let makes_children = || rows[row].end > row + 1 && matches!(rows[row + 1].source, Source::Generated);
        self.folded.get(&rows[row].name).copied().unwrap_or_else(makes_children)
    }

    fn list(&mut self, outline: &Arc<Outline>) {
        if self.listed_from.replace(outline.clone()).is_some_and(|old| Arc::ptr_eq(&old, outline)) {
            return;
        }
        let (rows, wanted) = (&outline.rows, self.search.trim().to_lowercase());
        let next = |&row: &usize| {
            Some(if self.is_folded(rows, row) { rows[row].end } else { row + 1 }).filter(|next| *next < rows.len())
        };
        self.listed = match wanted.as_str() {
            "" => std::iter::successors(rows.first().map(|_| 0), next).collect(),
            _ => (0..rows.len()).filter(|&row| rows[row].name.to_lowercase().contains(&wanted)).collect(),
        };
    }

    /// Unfolds the way to an entity that has just become active, and returns its row.
    fn reveal(&mut self, session: &Session) -> Option<usize> {
        let (outline, active) = (&session.survey.outline, session.selection().last()?);
        let row = outline.row_named(active)?;
        if self.revealed.replace(active.clone()).as_ref() == Some(active) {
            return None;
        }
        for above in std::iter::successors(outline.rows[row].parent, |&row| outline.rows[row].parent) {
            self.folded.insert(outline.rows[above].name.clone(), false);
            self.listed_from = None;
        }
        Some(row)
    }

    pub fn show(&mut self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        toolbar(ui, |ui| {
            ui.menu_button("Add", |ui| add_menu(ui, commands));
            let search = TextEdit::singleline(&mut self.search)
                .hint_text("Search")
                .desired_width(ui.available_size_before_wrap().x);
            if ui.add(search).accessible_name("Search").changed() {
                self.listed_from = None;
            }
        });
        if !Arc::ptr_eq(&self.selected.0, &session.marks.selected) {
            self.selected = (session.marks.selected.clone(), session.selection().iter().cloned().collect());
        }
        let revealed = self.reveal(session);
        self.list(&session.survey.outline);

        let room = ui.interact(ui.available_rect_before_wrap(), ui.make_persistent_id("room"), Sense::CLICK);
        ui.spacing_mut().item_spacing.y = 0.0;
        // The last row is empty, and is there to drop on.
        ScrollArea::vertical().auto_shrink(false).show_rows(ui, theme::ROW, self.listed.len() + 1, |ui, places| {
            if let Some(place) = revealed.and_then(|row| self.listed.binary_search(&row).ok()) {
                let top = ui.cursor().top() + (place as f32 - places.start as f32) * theme::ROW;
                let row = Rect::from_x_y_ranges(ui.max_rect().x_range(), top..=top + theme::ROW);
                ui.scroll_to_rect(row, (!ui.clip_rect().contains_rect(row.shrink(2.0))).then_some(Align::Center));
            }
            for place in places.start..places.end.min(self.listed.len()) {
                self.row(ui, session, place, commands);
            }
        });
        if room.clicked() {
            commands.push(Command::Select(Vec::new()));
        }
        if ui.rect_contains_pointer(room.rect)
            && ui.input(|input| input.pointer.any_released())
            && let Some(dragged) = DragAndDrop::take_payload::<Dragged>(ui)
        {
            commands.push(Edit::Reparent(dragged.0.clone(), None).into());
        }
        room.context_menu(|ui| add_menu(ui, commands));
    }

    fn row(&mut self, ui: &mut Ui, session: &Session, place: usize, commands: &mut Vec<Command>) {
        let (survey, index) = (&session.survey, self.listed[place]);
        let (rows, standing) = (&survey.outline.rows, &survey.standings[index]);
        let (row, is_searching) = (&rows[index], !self.search.trim().is_empty());
        let (name, is_selected) = (&row.name, self.selected.1.contains(&row.name));
        let (_, rect) = ui.allocate_space(vec2(ui.available_width(), theme::ROW));
        let response = ui.interact(rect, ui.make_persistent_id(name), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| WidgetInfo::selected(Role::TreeItem, true, is_selected, name));
        let painter = ui.painter().clone();
        if is_selected || response.hovered() {
            painter.rect_filled(
                rect,
                0,
                if is_selected { theme::ACCENT_FILL.gamma_multiply(0.7) } else { theme::HEADER },
            );
        }
        let left = rect.left() + 2.0 + if is_searching { 0.0 } else { row.depth.min(12) as f32 * INDENT };
        let square = |left: f32| Rect::from_min_size(egui::pos2(left, rect.top()), Vec2::splat(theme::ROW));
        let mut button = |icon: Icon, rect: Rect, label: String| {
            icon.button(&mut ui.new_child(egui::UiBuilder::new().id_salt((name, &label)).max_rect(rect)), &label)
                .clicked()
        };
        let is_folded = self.is_folded(rows, index);
        if row.end > index + 1
            && !is_searching
            && button(if is_folded { Icon::Folded } else { Icon::Unfolded }, square(left), format!("Fold {name}"))
        {
            self.folded.insert(name.clone(), !is_folded);
            self.listed_from = None;
        }
        let eye = square(rect.right() - theme::ROW - 10.0);
        if let Some(is_hidden) = session.entity(name).map(|data| data.hidden == Some(Hidden(true))) {
            let (icon, verb) = if is_hidden { (Icon::ClosedEye, "Show") } else { (Icon::Eye, "Hide") };
            if button(icon, eye, format!("{verb} {name}")) {
                commands.push(Edit::Hide(vec![name.clone()], !is_hidden).into());
            }
        }

        let fade = if standing.visible { 1.0 } else { 0.45 };
        let is_own = matches!(row.source, Source::Own);
        let tint = if is_own { theme::ACCENT } else { theme::DIM };
        Icon::from(standing.kind).paint(&painter, square(left + 17.0).shrink(3.5), tint.gamma_multiply(fade));
        let text = Rect::from_x_y_ranges(left + 40.0..=eye.left(), rect.y_range());
        if !self.rename(ui, name, text, commands) {
            let short = name.rsplit('/').next().filter(|_| !is_own && !is_searching).unwrap_or(name);
            let color = if session.selection().last() == Some(name) { theme::SELECTED } else { theme::TEXT };
            let (painter, font) = (painter.with_clip_rect(text), FontId::proportional(13.0));
            let end = painter.text(text.left_center(), Align2::LEFT_CENTER, short, font, color.gamma_multiply(fade));
            if standing.world != row.parent.map_or(0, |parent| survey.standings[parent].world) {
                let (world, font) = (&survey.worlds[standing.world], FontId::proportional(11.0));
                painter.text(
                    end.right_center() + vec2(8.0, 0.5),
                    Align2::LEFT_CENTER,
                    format!("in {world}"),
                    font,
                    theme::DIM,
                );
            }
        }
        self.respond(ui, session, place, &response, commands);
    }

    /// Returns whether the row is being renamed.
    fn rename(&mut self, ui: &mut Ui, name: &Name, rect: Rect, commands: &mut Vec<Command>) -> bool {
        let Some(renaming) = self.renaming.as_mut().filter(|renaming| renaming.name == *name) else { return false };
        let id = ui.make_persistent_id("renaming");
        if std::mem::take(&mut renaming.is_new) {
            start_typing(ui, id, &renaming.typed);
        }
        if !ui.place(rect, TextEdit::singleline(&mut renaming.typed).id(id)).accessible_name("New name").has_focus() {
            let is_cancelled = ui.input(|input| input.key_pressed(egui::Key::Escape));
            commands.extend(
                self.renaming.take().filter(|_| !is_cancelled).map(|own| Edit::Rename(own.name, own.typed).into()),
            );
        }
        true
    }

    fn respond(&self, ui: &Ui, session: &Session, place: usize, response: &Response, commands: &mut Vec<Command>) {
        let (outline, modifiers) = (&session.survey.outline, ui.input(|input| input.modifiers));
        let name = &outline.rows[self.listed[place]].name;
        let is_selected = self.selected.1.contains(name);
        let active =
            session.selection().last().and_then(|name| self.listed.binary_search(&outline.row_named(name)?).ok());
        match active {
            Some(active) if response.double_clicked() && active == place && modifiers.is_none() => {
                commands.push(Command::StartRenaming);
            }
            Some(active) if response.clicked() && modifiers.shift => {
                let between = (active.min(place)..=active.max(place)).filter(|other| *other != active).chain([active]);
                commands.push(Command::Select(
                    between.map(|other| outline.rows[self.listed[other]].name.clone()).collect(),
                ));
            }
            _ if response.clicked() => commands.push(super::clicked_on(session, name, modifiers.command)),
            _ if response.secondary_clicked() && !is_selected => commands.push(Command::Select(vec![name.clone()])),
            _ => {}
        }
        if response.drag_started_by(egui::PointerButton::Primary) {
            let tops = || session.selected_tops().into_iter().map(|row| outline.rows[row].name.clone()).collect();
            response.dnd_set_drag_payload(Dragged(if is_selected { tops() } else { vec![name.clone()] }));
        }
        if response.dnd_hover_payload::<Dragged>().is_some() {
            ui.painter().rect_stroke(response.rect, 2, (1.0, theme::ACCENT), StrokeKind::Inside);
        }
        if let Some(dragged) = response.dnd_release_payload::<Dragged>().filter(|dragged| !dragged.0.contains(name)) {
            commands.push(Edit::Reparent(dragged.0.clone(), Some(name.clone())).into());
        }
        response.context_menu(|ui| entity_menu(ui, session, commands));
    }
}
