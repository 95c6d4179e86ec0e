//! The frames of the shot, and the keys of what is selected.

use std::sync::Arc;

use egui::{Align2, Button, Color32, FontId, Rangef, Rect, Role, ScrollArea, Sense, Ui, Vec2, WidgetInfo, pos2, vec2};
use shardlight_components::authored::Ease;
use shardlight_components::authored::slot::Choice;
use shardlight_systems::editing::Survey;

use crate::editor::command::{Command, Edit, KeyEdit, Owner, TrackAddress};
use crate::editor::document::Name;
use crate::editor::session::{KeyedTrack, keyed_tracks};
use crate::editor::shell::Action;
use crate::editor::widgets::{Icon, diamond, number, toolbar};
use crate::editor::{Session, theme};

/// The width of the column of names.
const NAMES: f32 = 170.0;
const TRACK: f32 = 18.0;
const FRAMES: std::ops::RangeInclusive<f64> = -1e6..=1e6;

#[derive(Default)]
pub struct Timeline {
    tracks: Vec<KeyedTrack>,
    /// What `tracks` were found in.
    found_in: Option<(u64, Arc<[Name]>, Arc<Survey>)>,
    /// The frames in view. They hold still during a drag.
    span: [f64; 2],
}

/// Between frames and the screen.
#[derive(Clone, Copy)]
struct Ruler {
    across: Rangef,
    span: [f64; 2],
}

impl Ruler {
    fn x(self, frame: f64) -> f32 {
        self.across.min + ((frame - self.span[0]) / (self.span[1] - self.span[0])) as f32 * self.across.span()
    }

    fn frame(self, x: f32) -> f64 {
        let share = f64::from((self.across.clamp(x) - self.across.min) / self.across.span());
        (self.span[0] + share * (self.span[1] - self.span[0])).round()
    }
}

fn title(TrackAddress { owner, path }: &TrackAddress) -> String {
    let owner = match owner {
        Owner::Entity(name) => name,
        Owner::Material(name) => name.as_str(),
        Owner::Settings => "render",
    };
    let key = path.last().map(|key| key.replace('_', " ")).unwrap_or_default();
    match &path[..] {
        [_, _, entry, _] => format!("{entry}: {key}"),
        _ => format!("{owner}: {key}"),
    }
}

impl Timeline {
    pub fn show(&mut self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        let now = (session.document.revision(), session.marks.selected.clone(), session.survey.clone());
        let is_current = |old: &(u64, Arc<[Name]>, Arc<Survey>)| {
            old.0 == now.0 && Arc::ptr_eq(&old.1, &now.1) && Arc::ptr_eq(&old.2.outline, &now.2.outline)
        };
        if !self.found_in.as_ref().is_some_and(is_current) {
            self.tracks = keyed_tracks(session);
        }
        self.found_in = Some(now);
        toolbar(ui, |ui| controls(ui, session, commands));

        let (room, [first, last]) = (ui.available_rect_before_wrap(), session.frames().map(f64::from));
        if ui.dragged_id().is_none() || self.span[0] == self.span[1] {
            let keys = self.tracks.iter().flat_map(|track| &track.keys).map(|key| key.0).chain([session.frame.into()]);
            self.span =
                keys.fold([first, last.max(first + 1.0)], |[low, high], frame| [low.min(frame), high.max(frame)]);
        }
        let left = room.left() + NAMES.min(0.3 * room.width());
        let ruler = Ruler { across: Rangef::new(left + 18.0, (room.right() - 26.0).max(left + 20.0)), span: self.span };
        let sheet = room.with_min_x(left);
        let scrub = ui.interact(sheet, ui.make_persistent_id("scrub"), Sense::CLICK | Sense::DRAG);
        scrub.widget_info(|| WidgetInfo::slider(true, session.frame.into(), "Scrub"));
        commands.extend(scrub.interact_pointer_pos().map(|pointer| Command::GoTo(ruler.frame(pointer.x) as i32)));
        let painter = ui.painter_at(sheet);
        painter.rect_filled(sheet, 0, theme::BACKDROP);
        painter.rect_filled(
            Rect::from_x_y_ranges(ruler.x(first)..=ruler.x(last), sheet.y_range()),
            0,
            Color32::from_gray(31),
        );
        ticks(&painter, sheet, ruler);

        let head = pos2(ruler.x(session.frame.into()), sheet.top() + 0.5 * theme::ROW);
        painter.vline(head.x, sheet.y_range(), (1.5, theme::ACCENT));
        let text = painter.layout_no_wrap(session.frame.to_string(), FontId::proportional(12.0), theme::BRIGHT);
        let flag = Rect::from_center_size(head, text.size());
        painter.rect_filled(flag.expand2(vec2(6.0, 1.5)), 3, theme::ACCENT_FILL);
        painter.galley(flag.min, text, theme::BRIGHT);

        ui.add_space(theme::ROW + 2.0);
        ui.spacing_mut().item_spacing.y = 0.0;
        if self.tracks.is_empty() {
            let place = pos2(room.left() + 8.0, ui.cursor().top() + 0.5 * TRACK);
            ui.painter().text(place, Align2::LEFT_CENTER, "No keys", FontId::proportional(12.0), theme::DIM);
        }
        ScrollArea::vertical().auto_shrink(false).show_rows(ui, TRACK, self.tracks.len(), |ui, shown| {
            self.tracks[shown].iter().for_each(|track| keys(ui, session, track, ruler, commands));
        });
    }
}

fn controls(ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
    let transport = [
        (Action::FirstFrame, Icon::First),
        (Action::PreviousKey, Icon::PreviousKey),
        (Action::Play, if session.is_playing() { Icon::Pause } else { Icon::Play }),
        (Action::NextKey, Icon::NextKey),
        (Action::LastFrame, Icon::Last),
    ];
    for (action, icon) in transport {
        action.button(ui, session, commands, |ui, name| icon.button(ui, name));
    }
    let (mut frame, [mut first, mut last]) = (session.frame, session.frames());
    ui.label("  Frame");
    commands.extend(number(ui, "Frame", 48.0, &mut frame, FRAMES).then_some(Command::GoTo(frame)));
    ui.label("  Start");
    let has_new_start = number(ui, "Start", 48.0, &mut first, *FRAMES.start()..=last.into());
    ui.label("End");
    if number(ui, "End", 48.0, &mut last, first.into()..=*FRAMES.end()) || has_new_start {
        let settings = session.settings().clone().frames([first, last]);
        commands.push(Edit::Settings("Change frames".into(), Box::new(settings)).into());
    }
    ui.add_space(8.0);
    for action in [Action::SetKey, Action::RemoveKey] {
        action.button(ui, session, commands, |ui, name| ui.add(Button::new(name)));
    }
}

fn ticks(painter: &egui::Painter, sheet: Rect, ruler: Ruler) {
    let least = ((ruler.span[1] - ruler.span[0]) * 46.0 / f64::from(ruler.across.span())).max(1.0);
    let power = 10f64.powf(least.log10().floor());
    let step =
        [1.0, 2.0, 5.0].map(|factor| factor * power).into_iter().find(|step| *step >= least).unwrap_or(10.0 * power);
    let frames = (0..200).map(|count| ((ruler.span[0] / step).ceil() + f64::from(count)) * step + 0.0);
    for frame in frames.take_while(|frame| *frame <= ruler.span[1]) {
        let top = pos2(ruler.x(frame), sheet.top() + 0.5 * theme::ROW);
        painter.vline(top.x, sheet.top() + theme::ROW..=sheet.bottom(), (1.0, Color32::from_gray(44)));
        painter.text(top, Align2::CENTER_CENTER, frame, FontId::proportional(11.0), theme::DIM);
    }
}

/// A key moves only when it is let go, so that it does not replace those that it passes.
fn keys(ui: &mut Ui, session: &Session, track: &KeyedTrack, ruler: Ruler, commands: &mut Vec<Command>) {
    let (row, title) = (ui.allocate_space(vec2(ui.available_width(), TRACK)).1, title(&track.address));
    let names = ui.painter().with_clip_rect(row.with_max_x(ruler.across.min - 22.0));
    names.text(
        row.left_center() + vec2(8.0, 0.0),
        Align2::LEFT_CENTER,
        &title,
        FontId::proportional(12.0),
        theme::TEXT,
    );
    let edit = |edit| Command::from(Edit::Keys(vec![track.address.clone()], edit));
    let mut last_x = f32::MIN;
    for (index, &(frame, ease)) in track.keys.iter().enumerate() {
        let mut center = pos2(ruler.x(frame), row.center().y);
        // Baked animation has more keys than there are pixels.
        if center.x - last_x < 2.0 {
            continue;
        }
        last_x = center.x;
        let id = ui.make_persistent_id((&title, &track.address.path, index));
        let key = ui.interact(Rect::from_center_size(center, Vec2::splat(12.0)), id, Sense::CLICK | Sense::DRAG);
        key.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("{title} at {frame}")));
        let to = key.interact_pointer_pos().map_or(frame, |pointer| ruler.frame(pointer.x));
        center.x = ruler.x(if key.dragged() { to } else { frame });
        let is_lit = key.hovered() || key.dragged() || frame == f64::from(session.frame);
        diamond(ui.painter(), center, 5.5, if is_lit { theme::KEY } else { theme::TEXT }, theme::BACKDROP);
        commands.extend(key.drag_stopped().then(|| edit(KeyEdit::Move { from: frame, to })));
        commands.extend(key.clicked().then_some(Command::GoTo(frame.round() as i32)));
        key.context_menu(|ui| {
            for (index, (name, about)) in ease.choices().iter().enumerate() {
                let mut chosen = Ease::default();
                chosen.choose(index);
                let is_clicked = ui.selectable_label(chosen == ease, *name).on_hover_text(about.trim()).clicked();
                commands.extend(is_clicked.then(|| edit(KeyEdit::Ease(frame, chosen))));
            }
            ui.separator();
            commands.extend(ui.button("Remove this key").clicked().then(|| edit(KeyEdit::Remove(frame))));
        });
    }
}
