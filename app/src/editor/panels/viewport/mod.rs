//! The picture of the scene, and all that the pointer does in it.

mod agents;
mod gesture;
mod gizmo;
mod grab;
mod header;
mod markers;
mod navigation;
mod orbit;
mod paint;
mod pick;
mod skeleton;

use egui::{Color32, FontId, Label, Popup, Rect, Response, RichText, Role, Sense, Ui, UiBuilder, WidgetInfo, vec2};
use glam::DVec3;

use gesture::Doing;
pub use gizmo::Manner;
use gizmo::{Anchor, Gizmo, movable};
use grab::Grab;
use markers::Marker;
use navigation::Navigation;
use orbit::Screen;
use skeleton::Overlay;

use crate::editor::canvas::Brush;
use crate::editor::command::Command;
use crate::editor::shell::{add_menu, entity_menu};
use crate::editor::widgets::{Shown, toolbar};
use crate::editor::{Session, theme};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tool {
    Select,
    Move,
    Rotate,
    Scale,
    Paint,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ViewAction {
    FrameSelection,
    FrameAll,
    ToggleCamera,
    CameraToView,
    /// From the side that this points to.
    LookFrom(DVec3),
    ToggleOrthographic,
    Transform(Manner),
    /// Only if the pointer is over the picture.
    TransformIfPointed(Manner),
    AddMenu,
}

pub struct Viewport {
    pub tool: Tool,
    is_local: bool,
    shows_markers: bool,
    shows_skeleton: bool,
    navigation: Navigation,
    has_looked: bool,
    doing: Option<Doing>,
    /// They wait until the engine has caught up with the edits before them.
    queued: Vec<ViewAction>,
    picture: Shown,
    overlay: Shown,
}

impl Default for Viewport {
    fn default() -> Self {
        let (navigation, queued, picture, overlay) = Default::default();
        Self {
            tool: Tool::Move,
            is_local: false,
            shows_markers: true,
            shows_skeleton: true,
            navigation,
            has_looked: false,
            doing: None,
            queued,
            picture,
            overlay,
        }
    }
}

impl Viewport {
    pub fn queue(&mut self, action: ViewAction) {
        self.queued.push(action);
    }

    /// Whether the keys are the viewport's.
    pub fn is_transforming(&self) -> bool {
        matches!(self.doing, Some(Doing::Transforming(_)))
            || self.queued.iter().any(|own| matches!(own, ViewAction::Transform(_)))
    }

    pub fn hint(&self, session: &Session) -> &'static str {
        match self.tool {
            _ if self.is_transforming() => {
                "X, Y, Z: keep to an axis   ·   Type a number   ·   Ctrl: snap   ·   Click or Enter: done   ·   Esc: cancel"
            }
            Tool::Select if !session.survey.crowds.is_empty() => {
                "Drag: select agents   ·   Shift: add   ·   Ctrl: remove   ·   Middle or Alt+drag: orbit"
            }
            Tool::Paint => {
                "Drag: paint   ·   Ctrl+drag: the opposite   ·   [ and ]: size   ·   Middle or Alt+drag: orbit"
            }
            _ => {
                "Drag: orbit   ·   Shift+drag: pan   ·   Wheel: zoom   ·   G, R, S: move, rotate, scale   ·   F1: all keys"
            }
        }
    }

    pub fn show(&mut self, ui: &mut Ui, session: &Session, brush: &mut Brush, commands: &mut Vec<Command>) {
        toolbar(ui, |ui| self.header(ui, session, commands));
        let room = ui.available_rect_before_wrap();
        let room = Rect::from_min_size(room.min.round(), room.size().floor().max(egui::Vec2::splat(8.0)));
        let response = ui.interact(room, ui.make_persistent_id("picture"), Sense::CLICK | Sense::DRAG);
        ui.shrink_clip_rect(room);
        ui.painter().rect_filled(room, 0, theme::BACKDROP);
        if session.surveyed.is_none() {
            return;
        }
        let is_led = matches!(self.doing, Some(Doing::Navigating)) || ui.input(|input| input.is_scrolling());
        let mut screen = self.navigation.screen(session, room, is_led);
        if !std::mem::replace(&mut self.has_looked, true) {
            let world =
                session.survey.camera.and_then(|row| session.survey.worlds.get(session.survey.standings[row].world));
            self.navigation.enter(session, world.unwrap_or(&self.navigation.world).clone());
        }
        let mut opens_add_menu = false;
        for action in if session.is_surveyed() { std::mem::take(&mut self.queued) } else { Vec::new() } {
            opens_add_menu |= action == ViewAction::AddMenu;
            self.act(action, &response, session, screen, commands);
        }
        let markers = if self.shows_markers {
            markers::find(session, &screen, self.navigation.camera_row(session))
        } else {
            Vec::new()
        };
        let skeleton = Overlay::of(session, &screen).filter(|_| self.shows_skeleton);
        let gizmo = self.gizmo(session, &screen);
        self.begin(&response, session, screen, gizmo.as_ref());
        self.go_on(ui, &response, session, &screen, brush, commands);
        if self.doing.is_none() && self.tool != Tool::Paint && response.clicked() {
            let clicked = |at| match skeleton.as_ref().and_then(|own| own.control_at(at)) {
                Some(control) => Command::SelectControl(Some(control.name.clone())),
                None if response.double_clicked()
                    && let Some(taken) = pick::take_instance(session, &screen, at) =>
                {
                    taken
                }
                None => pick::select(ui, session, &screen, &markers, at),
            };
            commands.extend(response.interact_pointer_pos().map(clicked));
        }
        let pointer = ui.input(|input| input.pointer.latest_pos());
        let area = if let (Some(Doing::Boxing(start)), Some(end)) = (&self.doing, pointer) {
            Some(Rect::from_two_pos(*start, end))
        } else {
            None
        };
        let boxed = area.filter(|_| response.drag_stopped());
        commands
            .extend(boxed.and_then(|area| agents::boxed(session, &screen, area, ui.input(|input| input.modifiers))));
        self.end(ui, commands);
        screen = self.navigation.screen(session, room, true);
        commands.push(self.navigation.look(&screen, ui.pixels_per_point()));

        // Its place tells assistive tools where the picture is.
        let picture = ui.interact(screen.rect, ui.make_persistent_id("frame"), Sense::hover());
        picture.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Picture"));
        self.paint_picture(ui, session, &screen, &markers);
        skeleton.iter().for_each(|own| own.paint(ui, response.hover_pos()));
        match (&self.doing, gizmo) {
            (Some(Doing::Transforming(grab)), _) => grab.paint(ui.painter()),
            (_, Some((gizmo, ..))) => {
                gizmo.paint(ui, response.hover_pos().and_then(|pointer| gizmo.handle_at(pointer)))
            }
            _ => {}
        }
        if let Some(pointer) = response.hover_pos().filter(|_| self.tool == Tool::Paint) {
            match session.crowd() {
                Some(_) => agents::cursor(ui.painter(), &screen, brush, pointer),
                None => _ = paint::cursor(ui.painter(), session, &screen, brush, pointer),
            }
        }
        area.into_iter().for_each(|area| agents::paint_box(ui.painter(), area));
        self.tools(ui, room);
        commands.extend(
            markers::compass(ui, room.right_top() + vec2(-46.0, 46.0), &screen)
                .map(|back| ViewAction::LookFrom(back).into()),
        );
        self.captions(ui, session, room);
        let menu = Popup::context_menu(&response).id(response.id.with("add"));
        menu.open_memory(opens_add_menu.then_some(egui::SetOpenCommand::Bool(true))).show(|ui| add_menu(ui, commands));
        response.context_menu(|ui| {
            ui.menu_button("Add", |ui| add_menu(ui, commands));
            entity_menu(ui, session, commands);
        });
    }

    fn act(
        &mut self,
        action: ViewAction,
        response: &Response,
        session: &Session,
        screen: Screen,
        commands: &mut Vec<Command>,
    ) {
        let view = &mut self.navigation;
        match action {
            ViewAction::FrameSelection => view.frame_selection(session, commands),
            ViewAction::FrameAll => view.frame_all(session, commands),
            ViewAction::ToggleCamera => view.toggle_camera(session),
            ViewAction::CameraToView => view.camera_to_view(session, commands),
            ViewAction::LookFrom(back) => view.steer(session, commands, |orbit| orbit.look_from(back)),
            ViewAction::ToggleOrthographic => {
                (view.camera, view.orbit.is_orthographic) = (None, !view.orbit.is_orthographic)
            }
            ViewAction::TransformIfPointed(_) if !response.contains_pointer() => {}
            ViewAction::Transform(manner) | ViewAction::TransformIfPointed(manner) => {
                let (rows, pointer) = (movable(session, screen.lens.world), response.ctx.pointer_latest_pos());
                let grab =
                    |anchor| Grab::new(session, &rows, manner, anchor, screen, pointer.unwrap_or(screen.rect.center()));
                self.doing = Anchor::of(session, &rows, manner, self.is_local)
                    .map(|anchor| Doing::Transforming(Box::new(grab(anchor))));
            }
            ViewAction::AddMenu => {}
        }
    }

    fn gizmo(&self, session: &Session, screen: &Screen) -> Option<(Gizmo, Manner, Anchor)> {
        let manner = match self.tool {
            Tool::Move => Manner::Move,
            Tool::Rotate => Manner::Rotate,
            Tool::Scale => Manner::Scale,
            Tool::Select | Tool::Paint => return None,
        };
        let rows = movable(session, screen.lens.world);
        let anchor = Anchor::of(session, &rows, manner, self.is_local)?;
        let is_looked_through = self.navigation.camera_row(session).is_some_and(|camera| rows == [camera]);
        (!is_looked_through).then(|| (Gizmo::new(anchor, manner, screen), manner, anchor))
    }

    fn paint_picture(&mut self, ui: &Ui, session: &Session, screen: &Screen, markers: &[Marker]) {
        session.picture.iter().for_each(|picture| self.picture.paint(ui, &picture.image, screen.rect));
        session.overlay.iter().for_each(|overlay| self.overlay.paint(ui, overlay, screen.rect));
        let selected = session.selected_tops();
        markers
            .iter()
            .for_each(|marker| marker.paint(ui.painter(), screen, selected.binary_search(&marker.row).is_ok()));
    }

    fn captions(&self, ui: &mut Ui, session: &Session, room: Rect) {
        let text = match (&self.doing, session.picture.as_ref().map_or(0, |picture| picture.samples)) {
            (Some(Doing::Transforming(grab)), _) => grab.describe(),
            (_, 0) => "Coarse".into(),
            (_, samples) => format!("Sample {samples} of {}", session.settings().samples.max(samples)),
        };
        let cleaner = session.picture.as_ref().and_then(|own| own.cleaner).filter(|_| self.doing.is_none());
        let text = text + &cleaner.map(|own| format!(", denoised by {own}")).unwrap_or_default();
        let text = text + if session.faders.is_empty() { "" } else { ", mixed" };
        let text = ui.painter().layout_no_wrap(text, FontId::proportional(12.0), theme::BRIGHT);
        let place = Rect::from_min_size(room.left_top() + vec2(52.0, 11.0), text.size());
        ui.painter().rect_filled(place.expand2(vec2(6.0, 3.0)), 3, Color32::from_black_alpha(130));
        ui.painter().galley(place.min, text, theme::BRIGHT);
        if let Some(error) = &session.error {
            let mut banner = ui.new_child(UiBuilder::new().max_rect(room.shrink2(vec2(90.0, 34.0))));
            egui::Frame::popup(ui.style()).stroke((1.0, theme::ERROR)).inner_margin(10).show(&mut banner, |ui| {
                ui.colored_label(theme::ERROR, "The picture is out of date until this is mended:");
                ui.add(Label::new(RichText::new(error.to_string()).color(theme::BRIGHT)).wrap().selectable(true));
            });
        }
    }
}
