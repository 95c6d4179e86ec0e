//! A value along a strand: a strip from the root to the tip, whose points are added, dragged and removed.

use egui::{Color32, Pos2, Rect, Rgba, Role, Sense, Shape, Ui, WidgetInfo, vec2};
use glam::Vec3;
use shardlight_components::authored::slot::{About, Meaning, Record, Slot, Spline};
use shardlight_components::data::hair::spline;

use super::form::MARGIN;
use super::palette::palette;
use super::{Form, Icon};
use crate::editor::theme;

/// The pointer takes a point that is this near.
const REACH: f32 = 7.0;

const SLICES: usize = 48;

/// The height of the strip when it is unfolded.
const TALL: f32 = 54.0;

#[derive(Clone, Copy, Default)]
struct State {
    is_open: bool,
    point: usize,
    /// The least and the most value that the strip shows, which hold still during a drag.
    held: Option<[f32; 2]>,
}

fn value_of(own: &mut dyn Spline, index: usize, frame: f64) -> Vec3 {
    let Slot::Input(track, _) = own.point(index) else { return Vec3::ZERO };
    let numbers = track.numbers_at(frame);
    Vec3::from([0, 1, 2].map(|channel| numbers.get(channel).or(numbers.first()).map_or(0.0, |own| *own as f32)))
}

/// Paints a gradient or a curve, and returns the rectangle of its points.
fn paint(ui: &Ui, whole: Rect, (places, values): (&[f64], &[Vec3]), span: Option<[f32; 2]>) -> Rect {
    let (rect, painter) = (whole.shrink2(vec2(5.0, 4.0)), ui.painter_at(whole));
    let at = |slice: f32| spline(slice / SLICES as f32, places.len(), |own| places[own] as f32, |own| values[own]);
    let left = |slice: usize| rect.left() + rect.width() * slice as f32 / SLICES as f32;
    painter.rect_filled(whole, 3, theme::BACKDROP);
    match span {
        Some([low, high]) => {
            let point = |slice: usize| {
                Pos2::new(left(slice), rect.bottom() - rect.height() * (at(slice as f32).x - low) / (high - low))
            };
            painter.add(Shape::line((0..=SLICES).map(point).collect(), (1.5, theme::TEXT)));
        }
        None => (0..SLICES).for_each(|slice| {
            let color =
                at(slice as f32 + 0.5).max(Vec3::ZERO) / values.iter().map(|own| own.max_element()).fold(1.0, f32::max);
            painter.rect_filled(
                Rect::from_x_y_ranges(left(slice).floor()..=left(slice + 1).ceil(), rect.y_range()),
                0,
                Rgba::from_rgb(color.x, color.y, color.z),
            );
        }),
    }
    rect
}

impl Form<'_> {
    fn state(&self, ui: &Ui) -> State {
        ui.data(|data| data.get_temp(self.spline)).unwrap_or_default()
    }

    fn keep(&self, ui: &Ui, state: State) {
        ui.data_mut(|data| _ = data.insert_temp(self.spline, state));
    }

    /// A folded strip is only a picture, which a click unfolds.
    fn strip(&mut self, ui: &mut Ui, about: &About, own: &mut dyn Spline, state: &mut State) {
        let (places, frame) = (own.places(), f64::from(self.session.frame));
        let values = Vec::from_iter((0..places.len()).map(|index| value_of(own, index, frame)));
        let size = vec2((ui.available_width() - MARGIN).max(40.0), if state.is_open { TALL } else { theme::ROW });
        let (whole, response) = ui.allocate_exact_size(size, Sense::CLICK | Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, format!("Spline of {}", about.key)));
        let [least, most] = [about.range.start(), about.range.end()].map(|own| *own as f32);
        let roomy = values.iter().fold(1.0, |room: f32, own| room.max(1.25 * own.x.abs()));
        let span = state.held.filter(|_| response.dragged()).unwrap_or([least.min(0.0).max(-roomy), most.min(roomy)]);
        state.held = Some(span);
        let span = Some(span).filter(|_| about.meaning != Meaning::Color);
        let rect = paint(ui, whole, (&places, &values), span);
        if !state.is_open {
            state.is_open = response.clicked();
            return;
        }
        let handle = |index: usize| {
            rect.lerp_inside(vec2(
                places[index] as f32,
                span.map_or(0.5, |[low, high]| (high - values[index].x) / (high - low)),
            ))
        };
        for index in 0..places.len() {
            let fill = if index == state.point { theme::ACCENT } else { theme::BRIGHT };
            ui.painter().circle(handle(index), 4.0, fill, (1.0, Color32::BLACK));
        }
        let response = response
            .on_hover_text("From the root to the tip. Click to add a point, drag it, or right-click to remove it.");
        let Some(pointer) = response.interact_pointer_pos() else { return };
        let (start, shares) =
            (ui.input(|input| input.pointer.press_origin()).unwrap_or(pointer), (pointer - rect.min) / rect.size());
        let gap = |index: &usize| (handle(*index).x - start.x).abs();
        let near =
            (0..places.len()).min_by(|one, other| gap(one).total_cmp(&gap(other))).filter(|own| gap(own) < REACH);
        let (place, is_start) = (
            f64::from((shares.x.clamp(0.0, 1.0) * 100.0).round()) / 100.0,
            response.clicked() || response.drag_started(),
        );
        match near {
            Some(index) if response.secondary_clicked() => own.remove(index),
            Some(index) if is_start => state.point = index,
            None if is_start => state.point = own.insert(place),
            _ => {}
        }
        let is_moved = response.dragged_by(egui::PointerButton::Primary) || (is_start && near.is_none());
        if is_moved {
            state.point = state.point.min(own.places().len() - 1);
            own.slide(state.point, place);
            if let (Some([low, high]), Slot::Input(track, _)) = (span, own.point(state.point)) {
                let value = (f64::from(high + (low - high) * shares.y) * 1e3).round() / 1e3;
                track.set_numbers(frame, &[value.clamp(*about.range.start(), *about.range.end())]);
            }
        }
        self.note(about, is_moved || own.places().len() != places.len());
    }

    /// Its one value, or its strip.
    pub(super) fn spline_row(&mut self, ui: &mut Ui, about: &About, own: &mut dyn Spline) {
        self.spline = ui.make_persistent_id("spline");
        let mut state = self.state(ui);
        ui.spacing_mut().item_spacing.x = 2.0;
        state.is_open ^= (if state.is_open { Icon::Unfolded } else { Icon::Folded })
            .button(ui, &format!("Vary {}", about.key))
            .clicked();
        match own.places().len() {
            _ if state.is_open => {}
            1 => self.value(ui, about, &mut own.point(0)),
            _ => self.strip(ui, about, own, &mut state),
        }
        self.keep(ui, state);
    }

    /// `record` is the spline of the last row.
    pub(super) fn spline_details(&mut self, ui: &mut Ui, about: &About, record: &mut dyn Record) {
        let (mut state, Some(own)) = (self.state(ui), record.as_spline()) else { return };
        if !state.is_open {
            if own.places().len() == 1 {
                self.details(ui, about, own.point(0));
            }
            return;
        }
        ui.indent("spline", |ui| {
            if let Some(own) = record.as_spline() {
                self.strip(ui, about, own, &mut state);
                state.point = state.point.min(own.places().len() - 1);
                self.keep(ui, state);
                self.member_as(ui, &format!("point {}", state.point + 1), about, own.point(state.point));
            }
            for (member, mut slot) in record.members().into_iter().filter(|own| !["along", "at"].contains(&own.0.key)) {
                let file = if let Slot::Optional(own) = &mut slot
                    && let Some(Slot::File(file)) = own.get()
                {
                    Some(self.session.document.draft().resolve(file))
                } else {
                    None
                };
                self.member(ui, &member, slot);
                file.into_iter().for_each(|file| palette(ui, about.key, ui.available_width() - MARGIN, file));
            }
        });
    }
}
