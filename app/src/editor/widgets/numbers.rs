//! Fields for numbers, vectors, colours and matrices, and the button that keys them.

use std::ops::RangeInclusive;

use egui::emath::Numeric;
use egui::{Color32, DragValue, Role, Sense, Ui, WidgetInfo, vec2};
use shardlight_components::authored::slot::{About, Meaning, Track};

use super::diamond;
use crate::editor::theme;

/// About four digits, without zeros at the end.
fn short(value: f64) -> String {
    match value.abs() {
        size if size != 0.0 && !(1e-4..1e7).contains(&size) => format!("{value:.1e}"),
        size => {
            let text = format!(
                "{:.*}",
                if size < 0.01 { 5 } else { (3.0 - size.log10().floor()).clamp(1.0, 3.0) as usize },
                value + 0.0
            );
            text.trim_end_matches('0').trim_end_matches('.').into()
        }
    }
}

/// A number that is dragged or typed. Returns whether it has changed.
pub fn number<T: Numeric>(ui: &mut Ui, name: &str, width: f32, value: &mut T, range: RangeInclusive<f64>) -> bool {
    let (before, span) = (*value, range.end() - range.start());
    let speed = match span {
        _ if T::INTEGRAL => 0.2,
        ..=2.0 => 0.005,
        ..=200.0 => 0.05,
        ..=1e7 => 0.4,
        _ => (0.005 * before.to_f64().abs()).max(0.01),
    };
    // Typing starts from every digit, or looking into a field would round it.
    let is_typed = ui.memory(|memory| memory.has_focus(ui.next_auto_id()));
    let format = move |value: f64, _| if is_typed || T::INTEGRAL { value.to_string() } else { short(value) };
    let mut edited = before.to_f64();
    let drag = DragValue::new(&mut edited).speed(speed).range(range.clone()).clamp_existing_to_range(false);
    let drag =
        drag.custom_formatter(format).update_while_editing(false).clip_text(true).min_size(vec2(width, theme::ROW));
    let padding = std::mem::replace(&mut ui.spacing_mut().button_padding.x, 2.0);
    let least = std::mem::replace(&mut ui.spacing_mut().interact_size.x, width);
    let response = ui.add(drag).accessible_name(name);
    (ui.spacing_mut().button_padding.x, ui.spacing_mut().interact_size.x) = (padding, least);
    if edited != before.to_f64() && edited.is_finite() {
        *value = T::from_f64(if T::INTEGRAL { edited.round() } else { edited });
    }
    if span <= 2.0 && !is_typed {
        let (bar, share) = (response.rect.shrink(1.0), ((value.to_f64() - range.start()) / span) as f32);
        ui.painter().hline(
            bar.left()..=bar.left() + share * bar.width(),
            bar.bottom(),
            (2.0, theme::ACCENT.gamma_multiply(0.7)),
        );
    }
    *value != before
}

/// One to three numbers in a row, or a matrix. Returns whether any has changed.
pub(super) fn numbers(ui: &mut Ui, about: &About, values: &mut [f64]) -> bool {
    let unbounded_angle = about.meaning == Meaning::Degrees && *about.range.end() > 1e6;
    let range = if unbounded_angle { -1e6..=1e6 } else { about.range.clone() };
    let row = |ui: &mut Ui, cells: &mut dyn Iterator<Item = (String, &mut f64)>, count: usize| {
        ui.spacing_mut().item_spacing.x = 2.0;
        let width = ((ui.available_width() + 2.0) / count as f32 - 2.0).floor();
        cells.fold(false, |changed, (name, value)| number(ui, &name, width, value, range.clone()) | changed)
    };
    if values.len() == 16 {
        let mut line = |ui: &mut Ui, y: usize| {
            let cells = values.iter_mut().enumerate().skip(y).step_by(4);
            row(ui, &mut cells.map(|(index, value)| (format!("{} {index}", about.key), value)), 4)
        };
        return ui
            .vertical(|ui| (0..3).fold(false, |changed, y| ui.horizontal(|ui| line(ui, y)).inner | changed))
            .inner;
    }
    let (is_color, count) = (about.meaning == Meaning::Color, values.len());
    let picked = is_color && swatch(ui, about.key, values);
    let axes = if is_color { [" r", " g", " b"] } else { [" x", " y", " z"] };
    let name = |axis: &str| format!("{}{}", about.key, if count > 1 { axis } else { "" });
    row(ui, &mut axes.into_iter().map(name).zip(values), count) | picked
}

/// A colour brighter than white keeps its brightness.
fn swatch(ui: &mut Ui, name: &str, values: &mut [f64]) -> bool {
    let brightness = values.iter().copied().fold(1.0, f64::max);
    let mut color = [0, 1, 2].map(|channel| (values[channel] / brightness) as f32);
    let least = std::mem::replace(&mut ui.spacing_mut().interact_size.x, 24.0);
    let changed = ui.color_edit_button_rgb(&mut color).accessible_name(name).changed();
    ui.spacing_mut().interact_size.x = least;
    for (value, channel) in values.iter_mut().zip(color).filter(|_| changed) {
        *value = (f64::from(channel.clamp(0.0, 1.0)) * brightness * 1e4).round() / 1e4;
    }
    changed
}

/// Sets or removes the key at `frame`. Returns the name of the step if it did.
pub(super) fn key_button(ui: &mut Ui, name: &str, track: &mut dyn Track, frame: f64) -> Option<&'static str> {
    let keys = track.keys();
    let is_on_key = keys.iter().any(|key| key.0 == frame);
    let (rect, response) = ui.allocate_exact_size(vec2(14.0, theme::ROW), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::CheckBox, ui.is_enabled(), is_on_key, format!("Key {name}")));
    match () {
        _ if is_on_key => diamond(ui.painter(), rect.center(), 4.5, theme::KEY, theme::KEY),
        _ if !keys.is_empty() => diamond(ui.painter(), rect.center(), 4.5, Color32::TRANSPARENT, theme::KEY),
        _ if response.hovered() => diamond(ui.painter(), rect.center(), 4.5, Color32::TRANSPARENT, theme::BRIGHT),
        _ => drop(ui.painter().circle_filled(rect.center(), 1.8, theme::DIM)),
    }
    let label = if is_on_key { "Remove key" } else { "Set key" };
    response.on_hover_text(label).clicked().then(|| {
        if is_on_key {
            track.remove_key(frame)
        } else {
            track.set_key(frame)
        }
        label
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_shown_with_about_four_digits() {
        let shown = [0.0, -0.0, 100.0, 0.0011, 0.123456, -43.21987, 1234.56, 3e-9, 2e15].map(super::short);
        assert_eq!(shown, ["0", "0", "100", "0.0011", "0.123", "-43.22", "1234.6", "3.0e-9", "2.0e15"]);
    }
}
