//! Icons, drawn as lines so that they are sharp at any size and need no font.

use egui::{Color32, Painter, Pos2, Rect, Response, Role, Sense, Shape, Stroke, Ui, Vec2, WidgetInfo, vec2};
use shardlight_systems::editing::Kind;

use crate::editor::theme;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Icon {
    Empty,
    Camera,
    Light,
    Mesh,
    Character,
    Crowd,
    Shard,
    Reference,
    Eye,
    ClosedEye,
    Folded,
    Unfolded,
    Folder,
    Image,
    Plus,
    Cross,
    Play,
    Pause,
    First,
    Last,
    PreviousKey,
    NextKey,
    Pointer,
    Move,
    Rotate,
    Scale,
    Brush,
}

/// On a grid of 16 x 16, from the top left.
enum Part {
    Line(&'static [[u8; 2]]),
    Loop(&'static [[u8; 2]]),
    /// It must be convex.
    Solid(&'static [[u8; 2]]),
    Circle([u8; 2], f32),
}

impl From<Kind> for Icon {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Empty => Self::Empty,
            Kind::Camera => Self::Camera,
            Kind::Light => Self::Light,
            Kind::Mesh => Self::Mesh,
            Kind::Character => Self::Character,
            Kind::Crowd => Self::Crowd,
            Kind::Shard => Self::Shard,
            Kind::Reference => Self::Reference,
        }
    }
}

impl Icon {
    #[rustfmt::skip]
    fn parts(self) -> &'static [Part] {
        use Part::*;
        match self {
            Self::Empty => &[Line(&[[7, 2], [7, 10], [14, 10]]), Line(&[[7, 10], [2, 14]])],
            Self::Camera => &[Loop(&[[1, 4], [10, 4], [10, 12], [1, 12]]), Line(&[[10, 7], [15, 4], [15, 12], [10, 9]])],
            Self::Light => &[Circle([8, 6], 4.5), Line(&[[6, 10], [6, 13], [10, 13], [10, 10]]), Line(&[[7, 15], [9, 15]])],
            Self::Mesh => &[Loop(&[[8, 1], [14, 4], [14, 12], [8, 15], [2, 12], [2, 4]]), Line(&[[2, 4], [8, 7], [14, 4]]), Line(&[[8, 7], [8, 15]])],
            Self::Character => &[Circle([8, 3], 2.0), Line(&[[2, 9], [8, 6], [14, 9]]), Line(&[[4, 15], [8, 10], [12, 15]]), Line(&[[8, 5], [8, 10]])],
            Self::Crowd => &[Circle([5, 5], 2.2), Circle([12, 4], 1.8), Line(&[[1, 14], [2, 10], [5, 9], [8, 10], [9, 14]]), Line(&[[10, 8], [12, 7], [14, 8], [15, 12]])],
            Self::Shard => &[Loop(&[[9, 1], [14, 7], [6, 15], [2, 6]]), Line(&[[9, 1], [6, 15]])],
            Self::Reference => &[Loop(&[[3, 1], [9, 1], [13, 5], [13, 15], [3, 15]]), Line(&[[9, 1], [9, 5], [13, 5]])],
            Self::Eye => &[Loop(&[[1, 8], [4, 5], [8, 4], [12, 5], [15, 8], [12, 11], [8, 12], [4, 11]]), Circle([8, 8], 1.6)],
            Self::ClosedEye => &[Line(&[[1, 7], [4, 10], [8, 11], [12, 10], [15, 7]])],
            Self::Folded => &[Line(&[[6, 4], [10, 8], [6, 12]])],
            Self::Unfolded => &[Line(&[[4, 6], [8, 10], [12, 6]])],
            Self::Folder => &[Loop(&[[1, 3], [6, 3], [8, 5], [15, 5], [15, 13], [1, 13]])],
            Self::Image => &[Loop(&[[2, 3], [14, 3], [14, 13], [2, 13]]), Line(&[[2, 11], [6, 7], [9, 10], [11, 8], [14, 11]])],
            Self::Plus => &[Line(&[[8, 3], [8, 13]]), Line(&[[3, 8], [13, 8]])],
            Self::Cross => &[Line(&[[4, 4], [12, 12]]), Line(&[[12, 4], [4, 12]])],
            Self::Play => &[Solid(&[[4, 2], [14, 8], [4, 14]])],
            Self::Pause => &[Solid(&[[3, 2], [7, 2], [7, 14], [3, 14]]), Solid(&[[9, 2], [13, 2], [13, 14], [9, 14]])],
            Self::First => &[Line(&[[3, 3], [3, 13]]), Solid(&[[13, 3], [13, 13], [5, 8]])],
            Self::Last => &[Line(&[[13, 3], [13, 13]]), Solid(&[[3, 3], [11, 8], [3, 13]])],
            Self::PreviousKey => &[Solid(&[[6, 4], [6, 12], [0, 8]]), Solid(&[[12, 4], [16, 8], [12, 12], [8, 8]])],
            Self::NextKey => &[Solid(&[[10, 4], [16, 8], [10, 12]]), Solid(&[[4, 4], [8, 8], [4, 12], [0, 8]])],
            Self::Pointer => &[Loop(&[[4, 1], [13, 9], [9, 10], [11, 14], [9, 15], [7, 11], [4, 13]])],
            Self::Move => &[
                Line(&[[8, 1], [8, 15]]), Line(&[[1, 8], [15, 8]]), Line(&[[6, 3], [8, 1], [10, 3]]),
                Line(&[[6, 13], [8, 15], [10, 13]]), Line(&[[3, 6], [1, 8], [3, 10]]), Line(&[[13, 6], [15, 8], [13, 10]]),
            ],
            Self::Rotate => &[Line(&[[14, 9], [12, 13], [8, 14], [4, 13], [2, 8], [4, 4], [8, 2], [11, 3], [14, 6]]), Line(&[[14, 2], [14, 6], [10, 6]])],
            Self::Scale => &[Loop(&[[2, 8], [8, 8], [8, 14], [2, 14]]), Line(&[[8, 8], [14, 2]]), Line(&[[9, 2], [14, 2], [14, 7]])],
            Self::Brush => &[Loop(&[[13, 1], [15, 3], [8, 10], [6, 8]]), Solid(&[[5, 9], [7, 11], [5, 14], [1, 15], [2, 11]])],
        }
    }

    pub fn paint(self, painter: &Painter, rect: Rect, color: Color32) {
        let (unit, stroke) = (rect.width() / 16.0, Stroke::new(1.2, color));
        let at = |point: &[u8; 2]| rect.min + Vec2::from(point.map(f32::from)) * unit;
        painter.extend(self.parts().iter().map(|part| match part {
            Part::Line(points) => Shape::line(points.iter().map(at).collect(), stroke),
            Part::Loop(points) => Shape::closed_line(points.iter().map(at).collect(), stroke),
            Part::Solid(points) => Shape::convex_polygon(points.iter().map(at).collect(), color, Stroke::NONE),
            Part::Circle(center, radius) => Shape::circle_stroke(at(center), radius * unit, stroke),
        }));
    }

    /// A small button without a frame.
    pub fn button(self, ui: &mut Ui, name: &str) -> Response {
        self.tool(ui, name, theme::ROW, Color32::TRANSPARENT)
    }

    /// A square button.
    pub fn tool(self, ui: &mut Ui, name: &str, side: f32, fill: Color32) -> Response {
        let (rect, response) = ui.allocate_exact_size(Vec2::splat(side), Sense::click());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, ui.is_enabled(), name));
        let is_lit = response.hovered() || response.has_focus();
        let fill = if is_lit && fill != theme::ACCENT_FILL { ui.visuals().widgets.hovered.bg_fill } else { fill };
        ui.painter().rect_filled(rect, 3, fill);
        self.paint(ui.painter(), rect.shrink(0.18 * side), if is_lit { theme::BRIGHT } else { theme::TEXT });
        response.on_hover_text(name)
    }
}

/// The mark of a key.
pub fn diamond(painter: &Painter, center: Pos2, radius: f32, fill: Color32, outline: Color32) {
    let corners = [vec2(0.0, -1.0), vec2(1.0, 0.0), vec2(0.0, 1.0), vec2(-1.0, 0.0)];
    painter.add(Shape::convex_polygon(corners.map(|corner| center + corner * radius).into(), fill, (1.0, outline)));
}
