//! Wire drawings of what no ray can hit: cameras and lights. And the compass in the corner.

use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Role, Sense, Stroke, Ui, Vec2, WidgetInfo, vec2};
use glam::{DAffine3, DVec3};
use shardlight_components::data::EmitterShape;

use super::gizmo::place_of;
use super::orbit::Screen;
use crate::editor::widgets::Icon;
use crate::editor::{Session, theme};

/// More would hide the picture, and slow the window.
const MOST: usize = 200;

/// The size on the screen of what has none in the world.
const SIZE: f64 = 36.0;

pub struct Marker {
    pub row: usize,
    pub center: Pos2,
    icon: Icon,
    lines: Vec<[DVec3; 2]>,
}

fn outline(corners: Vec<DVec3>) -> impl Iterator<Item = [DVec3; 2]> {
    (0..corners.len()).map(move |index| [corners[index], corners[(index + 1) % corners.len()]])
}

fn rectangle(half: [f64; 2], z: f64) -> Vec<DVec3> {
    [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[x, y]| DVec3::new(x * half[0], y * half[1], z)).into()
}

/// The lines of a light, in its own space, where `size` is as long as a marker.
fn light_lines(shape: &EmitterShape, size: f64) -> Vec<[DVec3; 2]> {
    let beam = [DVec3::NEG_Z * 0.3 * size, DVec3::NEG_Z * 1.8 * size];
    match *shape {
        EmitterShape::Quad { width, height } => {
            outline(rectangle([width, height].map(|side| 0.5 * f64::from(side)), 0.0)).chain([beam]).collect()
        }
        EmitterShape::Point { outer_angle, .. } if outer_angle < 3.1 => {
            let (sin, cos) = f64::from(outer_angle).sin_cos();
            let rim = |step: u8| {
                (glam::DVec2::from_angle(f64::from(step) * std::f64::consts::TAU / 24.0) * sin).extend(-cos) * size
            };
            outline((0..24).map(rim).collect()).chain([0, 6, 12, 18].map(|step| [0.3 * rim(step), rim(step)])).collect()
        }
        EmitterShape::Sun { .. } => vec![beam],
        _ => Vec::new(),
    }
}

/// The markers in view. A dome is everywhere, so it has none.
pub fn find(session: &Session, screen: &Screen, looked_through: Option<usize>) -> Vec<Marker> {
    let (survey, settings) = (&session.survey, session.settings());
    let spot = |row: usize| {
        let standing = &survey.standings[row];
        let place = (standing.world == screen.lens.world && standing.visible).then(|| place_of(session, row))?;
        let center = screen.project(place).filter(|center| screen.rect.contains(*center))?;
        // One that the view has only just left would fill it.
        let is_apart =
            place.distance(screen.lens.world_from_lens.translation.as_dvec3()) > 1e-4 * place.length().max(1.0);
        (is_apart && Some(row) != looked_through).then(|| (center, SIZE * screen.length_of_point_at(place)))
    };
    let placed = |place: DAffine3, lines: Vec<[DVec3; 2]>| {
        lines.into_iter().map(|line| line.map(|end| place.transform_point3(end))).collect()
    };
    let cameras = survey.cameras.iter().filter_map(|(row, viewpoint)| {
        let ((center, size), lens) = (spot(*row)?, viewpoint.lens(settings.width, settings.height));
        let half = lens.half_window.as_dvec2() / f64::from(lens.half_window.max_element()) * 0.6 * size;
        let window = rectangle(half.into(), -1.4 * size);
        let lines = window.iter().map(|corner| [0.2 * corner, *corner]).chain(outline(window.clone())).collect();
        Some(Marker { row: *row, center, icon: Icon::Camera, lines: placed(lens.world_from_lens.as_daffine3(), lines) })
    });
    let lights =
        survey.lights.iter().filter(|(_, light)| !matches!(light.shape, EmitterShape::Dome { .. })).filter_map(
            |(row, light)| {
                let ((center, size), place) = (spot(*row)?, survey.standings[*row].world_from_entity);
                let lines = light_lines(&light.shape, size / place.z_axis.length());
                Some(Marker { row: *row, center, icon: Icon::Light, lines: placed(place, lines) })
            },
        );
    cameras.chain(lights).take(MOST).collect()
}

impl Marker {
    pub fn paint(&self, painter: &Painter, screen: &Screen, is_selected: bool) {
        let color = if is_selected { theme::SELECTED } else { theme::BRIGHT.gamma_multiply(0.75) };
        for ends in self.lines.iter().filter_map(|[from, to]| Some([screen.project(*from)?, screen.project(*to)?])) {
            painter.line_segment(ends, (2.5, Color32::from_black_alpha(50)));
            painter.line_segment(ends, (1.0, color));
        }
        painter.circle_filled(self.center, 11.0, Color32::from_black_alpha(130));
        self.icon.paint(painter, Rect::from_center_size(self.center, Vec2::splat(14.0)), color);
    }
}

/// Shows how the world's axes lie. Returns the one whose end was clicked.
pub fn compass(ui: &Ui, center: Pos2, screen: &Screen) -> Option<DVec3> {
    let ends = (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]);
    let mut ends: Vec<_> =
        ends.map(|(axis, sign)| (axis, sign, screen.axes().transpose() * DVec3::AXES[axis] * sign)).collect();
    ends.sort_by(|a, b| a.2.z.total_cmp(&b.2.z));
    let (painter, mut clicked) = (ui.painter(), None);
    for (axis, sign, seen) in ends {
        let (at, letter) = (center + vec2(seen.x as f32, -seen.y as f32) * 27.0, ["X", "Y", "Z"][axis]);
        let name = format!("Look from {}{letter}", if sign > 0.0 { "+" } else { "-" });
        let end =
            ui.interact(Rect::from_center_size(at, Vec2::splat(15.0)), ui.make_persistent_id(&name), Sense::CLICK);
        end.widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
        let color = if end.hovered() { theme::BRIGHT } else { theme::AXES[axis] };
        if sign > 0.0 {
            painter.line_segment([center, at], Stroke::new(2.0, color));
            painter.circle_filled(at, 7.5, color);
            painter.text(at, Align2::CENTER_CENTER, letter, FontId::proportional(11.0), Color32::BLACK);
        } else {
            painter.circle(at, 6.0, color.gamma_multiply(0.3), (1.0, color.gamma_multiply(0.8)));
        }
        clicked = clicked.or(end.clicked().then_some(DVec3::AXES[axis] * sign));
    }
    clicked
}
