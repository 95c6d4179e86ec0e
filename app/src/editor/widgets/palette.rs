//! A row of the colours that strands pick from an image.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use egui::{Color32, Id, Rect, Rgba, Role, Sense, Ui, WidgetInfo, vec2};
use shardlight_assets::image::{Decoding, read_texture};

use crate::editor::theme;
use crate::editor::workers::{self, Urgency};

const SWATCHES: u32 = 24;

/// From dark to light. An image that cannot be read has none, and the viewport tells why.
fn swatches(file: &std::path::Path) -> Vec<Color32> {
    let Ok(image) = read_texture(file, Decoding::Color, &mut Vec::new()) else { return Vec::new() };
    let texel = |number: u32| {
        let [x, y] = [(f64::from(number) + 0.5) / f64::from(SWATCHES), (f64::from(number) * 0.618_034).fract()];
        image.texel((x * f64::from(image.width())) as u32, (y * f64::from(image.height())) as u32).truncate()
    };
    let mut all = Vec::from_iter((0..SWATCHES).map(texel));
    all.sort_by(|one, other| one.element_sum().total_cmp(&other.element_sum()));
    all.into_iter().map(|own| Rgba::from_rgb(own.x, own.y, own.z).into()).collect()
}

/// The image is read in the background, and again when it changes.
pub(super) fn palette(ui: &mut Ui, name: &str, width: f32, file: PathBuf) {
    let id = Id::unique((&file, file.metadata().and_then(|own| own.modified()).ok()));
    let colors = ui.data(|data| data.get_temp::<Arc<OnceLock<Vec<Color32>>>>(id)).unwrap_or_else(|| {
        let (colors, window) = (Arc::new(OnceLock::new()), ui.ctx().clone());
        ui.data_mut(|data| _ = data.insert_temp(id, colors.clone()));
        let filled = colors.clone();
        workers::spawn("palette", Urgency::Background, move || {
            filled.get_or_init(|| swatches(&file));
            window.request_repaint();
        });
        colors
    });
    let Some(colors) = colors.get().filter(|own| !own.is_empty()) else { return };
    let (rect, response) = ui.allocate_exact_size(vec2(width, theme::ROW), Sense::hover());
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, format!("Palette of {name}")));
    let size = vec2(width / colors.len() as f32, theme::ROW);
    for (index, color) in colors.iter().enumerate() {
        ui.painter().rect_filled(
            Rect::from_min_size(rect.min + vec2(size.x * index as f32, 0.0), size).shrink(0.5),
            1,
            *color,
        );
    }
}
