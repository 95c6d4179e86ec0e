//! A square in which one drag sets two numbers.

use egui::{Align2, Color32, FontId, Pos2, Role, Sense, Ui, Vec2, WidgetInfo, lerp, vec2};

use crate::editor::theme;

/// The pointer snaps to a mark that is this near.
const SNAP: f32 = 6.0;

pub struct Axis<'a> {
    pub name: &'a str,
    pub range: [f64; 2],
    pub value: f64,
}

/// The first axis runs across and the second, if there is one, up. Returns their new values.
pub fn pad(ui: &mut Ui, name: &str, axes: &[Axis], marks: &[Vec<f64>]) -> Option<Vec<f64>> {
    let side = ui.available_width().min(170.0);
    let (whole, response) =
        ui.allocate_exact_size(vec2(side, if axes.len() > 1 { side } else { 44.0 }), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, format!("Pad {name}")));
    let (rect, painter) = (whole.shrink(10.0), ui.painter_at(whole));
    let place = |values: &[f64]| {
        let share = |axis: usize| {
            axes.get(axis)
                .map_or(0.5, |Axis { range: [low, high], .. }| ((values[axis] - low) / (high - low).max(1e-9)) as f32)
        };
        rect.lerp_inside(vec2(share(0), 1.0 - share(1)).clamp(Vec2::ZERO, Vec2::splat(1.0)))
    };
    let values_at = |pointer: Pos2| {
        let shares = [(pointer.x - rect.left()) / rect.width(), (rect.bottom() - pointer.y) / rect.height()];
        let free = axes.iter().zip(shares).map(|(own, share)| {
            (lerp(own.range[0]..=own.range[1], f64::from(share.clamp(0.0, 1.0))) * 1e3).round() / 1e3
        });
        marks
            .iter()
            .find(|mark| place(mark).distance(pointer) < SNAP)
            .map_or_else(|| free.collect(), |mark| mark[..axes.len()].to_vec())
    };
    let (old, new) =
        (Vec::from_iter(axes.iter().map(|axis| axis.value)), response.interact_pointer_pos().map(values_at));

    painter.rect_filled(whole, 4, theme::BACKDROP);
    let (origin, line, font) = (place(&[0.0; 2]), (1.0, theme::DIM.gamma_multiply(0.4)), FontId::proportional(11.0));
    painter.hline(rect.x_range(), origin.y, line);
    painter.vline(origin.x, rect.y_range(), line);
    let captions = [
        (Pos2::new(rect.right(), origin.y - 5.0), Align2::RIGHT_BOTTOM),
        (Pos2::new(origin.x + 8.0, rect.top()), Align2::LEFT_CENTER),
    ];
    axes.iter()
        .zip(captions)
        .for_each(|(axis, (at, align))| _ = painter.text(at, align, axis.name, font.clone(), theme::DIM));
    marks.iter().for_each(|mark| _ = painter.circle_filled(place(mark), 2.5, theme::TEXT));
    painter.circle(place(new.as_ref().unwrap_or(&old)), 6.0, theme::ACCENT, (1.0, Color32::BLACK));
    new.filter(|new| *new != old)
}
