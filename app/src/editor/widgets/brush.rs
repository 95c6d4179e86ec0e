//! Sliders for shares, such as those of the brush.

use egui::{Grid, Slider, Ui};

use crate::editor::canvas::Brush;

/// A share: its name, its value, its least, and what it is.
pub type Share<'a> = (&'a str, &'a mut f32, f32, &'a str);

/// The brush's, whose size is a share of `whole`, and then `more`.
pub fn brush_sliders<'a>(ui: &mut Ui, brush: &'a mut Brush, whole: &str, more: Option<Share<'a>>) {
    let size = format!("The brush's diameter, as a share of {whole}");
    let shares = [
        ("Size", &mut brush.size, 0.01, size.as_str()),
        ("Hardness", &mut brush.hardness, 0.0, "The share of the brush that is at full strength"),
        ("Strength", &mut brush.strength, 0.0, "How much one stroke changes"),
    ];
    ui.spacing_mut().slider_width = (ui.available_width() - 130.0).max(30.0);
    let percent = |share: f64, _| format!("{:.0}%", 100.0 * share);
    let share = |text: &str| text.trim().trim_end_matches('%').parse::<f64>().ok().map(|percent| percent / 100.0);
    Grid::new("brush").show(ui, |ui| {
        for (name, value, least, about) in shares.into_iter().chain(more) {
            ui.label(name).on_hover_text(about);
            ui.name_inputs(name, |ui| {
                ui.add(Slider::new(value, least..=1.0).custom_formatter(percent).custom_parser(share))
            });
            ui.end_row();
        }
    });
}
