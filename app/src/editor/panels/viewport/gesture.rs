//! A drag in the viewport, from the press to the release: it navigates, transforms, paints or draws a box.

use egui::{Key, Order, PointerButton, Pos2, Response, Sense, Ui, vec2};

use super::gizmo::{Anchor, Gizmo, Manner, movable};
use super::grab::Grab;
use super::orbit::Screen;
use super::{Tool, Viewport, agents, paint};
use crate::editor::Session;
use crate::editor::canvas::Brush;
use crate::editor::command::{Command, MapEdit};

/// What the pointer is in the middle of.
pub(super) enum Doing {
    Navigating,
    Transforming(Box<Grab>),
    /// It was last here.
    Painting(Pos2),
    /// It draws a box around agents from here.
    Boxing(Pos2),
}

impl Viewport {
    pub(super) fn begin(
        &mut self,
        response: &Response,
        session: &Session,
        screen: Screen,
        gizmo: Option<&(Gizmo, Manner, Anchor)>,
    ) {
        let (origin, is_primary, is_alt) = response.ctx.input(|input| {
            (
                input.pointer.press_origin().or(input.pointer.interact_pos()),
                input.pointer.primary_pressed(),
                input.modifiers.alt,
            )
        });
        let Some(origin) = origin.filter(|_| self.doing.is_none()) else { return };
        let is_pressed = is_primary && !is_alt && (response.is_pointer_button_down_on() || response.clicked());
        let is_dragged = response.drag_started_by(PointerButton::Primary);
        let handle = gizmo.and_then(|(gizmo, manner, anchor)| Some((gizmo.handle_at(origin)?, *manner, *anchor)));
        self.doing = match handle {
            // Just off the pointer, so that the first touch counts as a move.
            _ if is_pressed && self.tool == Tool::Paint => Some(Doing::Painting(origin + vec2(0.01, 0.0))),
            Some((constraint, manner, anchor)) if is_dragged && !is_alt => {
                let mut grab = Grab::new(session, &movable(session, screen.lens.world), manner, anchor, screen, origin);
                (grab.constraint, grab.is_modal) = (constraint, false);
                Some(Doing::Transforming(Box::new(grab)))
            }
            _ if is_dragged && !is_alt && self.tool == Tool::Select && !session.survey.crowds.is_empty() => {
                Some(Doing::Boxing(origin))
            }
            _ if is_dragged || response.drag_started_by(PointerButton::Middle) => Some(Doing::Navigating),
            _ => None,
        };
    }

    pub(super) fn go_on(
        &mut self,
        ui: &Ui,
        response: &Response,
        session: &Session,
        screen: &Screen,
        brush: &mut Brush,
        commands: &mut Vec<Command>,
    ) {
        let (pointer, modifiers) = ui.input(|input| (input.pointer.latest_pos(), input.modifiers));
        let (drag, width) = (response.drag_delta(), response.rect.width());
        match (&mut self.doing, pointer) {
            (Some(Doing::Navigating), _) if drag != egui::Vec2::ZERO => {
                self.navigation.steer(session, commands, |orbit| match () {
                    _ if modifiers.shift => orbit.pan(drag, width),
                    _ if modifiers.command => orbit.zoom((-0.005 * drag.y).exp()),
                    _ => orbit.turn(drag),
                })
            }
            (Some(Doing::Transforming(grab)), Some(pointer)) => {
                grab.read_keys(ui);
                commands.extend(grab.follow(pointer, modifiers.command, session.frame.into()));
            }
            (Some(Doing::Painting(last)), Some(pointer))
                if *last != pointer
                    && let Some(crowd) = session.crowd() =>
            {
                commands.push(agents::stroke(
                    crowd,
                    screen,
                    brush,
                    [std::mem::replace(last, pointer), pointer],
                    modifiers.command,
                ));
            }
            (Some(Doing::Painting(last)), Some(pointer)) if *last != pointer => {
                let edits = paint::stroke(
                    session,
                    screen,
                    Brush { erase: brush.erase != modifiers.command, ..*brush },
                    [*last, pointer],
                );
                // A tablet without a map has to get one first, and then this part of the way is painted.
                if !edits
                    .iter()
                    .any(|edit| matches!(edit, Command::Map(_, MapEdit::Paint(_, lines)) if lines.is_empty()))
                {
                    *last = pointer;
                }
                commands.extend(edits);
            }
            _ => {}
        }
        if response.contains_pointer() && self.doing.is_none() {
            let (zoom, scrolls) = ui.input(|input| {
                (input.zoom_delta() * (0.004 * input.smooth_scroll_delta().y).exp(), input.is_scrolling())
            });
            commands.extend((scrolls && self.navigation.moves_camera).then_some(Command::HoldGesture));
            if zoom != 1.0 {
                self.navigation.steer(session, commands, |orbit| orbit.zoom(zoom));
            }
        }
        if self.tool == Tool::Paint && !ui.text_edit_focused() {
            let presses = ui.input(|input| {
                input.num_presses(Key::CloseBracket) as i32 - input.num_presses(Key::OpenBracket) as i32
            });
            brush.size = (brush.size * 1.2f32.powi(presses)).clamp(0.01, 1.0);
        }
    }

    pub(super) fn end(&mut self, ui: &Ui, commands: &mut Vec<Command>) {
        let (is_down, is_escaped, is_entered) =
            ui.input(|input| (input.pointer.any_down(), input.key_pressed(Key::Escape), input.key_pressed(Key::Enter)));
        let (is_over, is_cancelled) = match &self.doing {
            Some(Doing::Transforming(grab)) if grab.is_modal => {
                // The click that ends it must not reach anything else.
                let area =
                    egui::Area::new(ui.make_persistent_id("grab")).order(Order::Foreground).fixed_pos(Pos2::ZERO);
                let cover = area
                    .show(ui, |ui| ui.allocate_response(ui.content_rect().size(), Sense::CLICK | Sense::DRAG))
                    .inner;
                commands.push(Command::HoldGesture);
                (is_entered || cover.clicked() || cover.drag_stopped(), is_escaped || cover.secondary_clicked())
            }
            Some(Doing::Transforming(_)) => (!is_down, is_escaped),
            _ => (!is_down, false),
        };
        commands.extend(is_cancelled.then_some(Command::CancelGesture));
        if self.doing.take_if(|_| is_over || is_cancelled).is_some() {
            commands.retain(|command| !matches!(command, Command::HoldGesture));
        }
    }
}
