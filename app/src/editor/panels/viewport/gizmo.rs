//! The handles that move, rotate and scale the selection.

use std::f64::consts::TAU;

use egui::{Color32, Pos2, Rect, Role, Sense, Shape, Stroke, Ui, Vec2, WidgetInfo};
use glam::{DMat3, DVec3};

use super::orbit::Screen;
use crate::editor::session::Active;
use crate::editor::{Session, theme};

/// The length of an axis on the screen.
const SIZE: f64 = 80.0;

/// How near the pointer must be to a handle.
const REACH: f32 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Manner {
    Move,
    Rotate,
    Scale,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constraint {
    /// In the plane of the screen, or on all axes alike.
    Free,
    Axis(usize),
    /// Not along this axis.
    Plane(usize),
}

/// Where the handles stand.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub pivot: DVec3,
    /// A rotation.
    pub axes: DMat3,
}

/// The point that stands for the entity in `row`: its origin, or the eye of its camera.
pub fn place_of(session: &Session, row: usize) -> DVec3 {
    let (survey, cameras) = (&session.survey, &session.survey.cameras);
    let camera = cameras.binary_search_by_key(&row, |(row, _)| *row).ok().map(|index| cameras[index].1.lens(1, 1));
    camera
        .map_or(survey.standings[row].world_from_entity.translation, |lens| lens.world_from_lens.translation.as_dvec3())
}

/// The rows of the selected entities that can be moved from the view into `world`.
pub fn movable(session: &Session, world: usize) -> Vec<usize> {
    let (survey, mut rows) = (&session.survey, session.selected_tops());
    rows.retain(|&row| {
        survey.standings[row].world == world
            && !matches!(survey.outline.rows[row].source, shardlight_systems::editing::Source::Generated)
    });
    rows
}

impl Anchor {
    /// In the middle of `rows`. A transform can only scale along its own axes, so scaling is always local.
    /// An active control or selected agents take their place, where they can be changed in this manner.
    pub fn of(session: &Session, rows: &[usize], manner: Manner, is_local: bool) -> Option<Self> {
        if let Some(Active { control: Some(control), world_from_entity, .. }) = session.character() {
            let own = (world_from_entity * control.entity_from_origin).to_scale_rotation_translation().1.normalize();
            let axes = if is_local && own.is_finite() { DMat3::from_quat(own) } else { DMat3::IDENTITY };
            let key =
                [(Manner::Move, "translate"), (Manner::Rotate, "rotate")].into_iter().find(|own| own.0 == manner)?.1;
            return control
                .kind
                .fields()
                .contains(&key)
                .then(|| Self { pivot: world_from_entity.transform_point3(control.place), axes });
        }
        if let Some(crowd) = session.agents() {
            let places = Vec::from_iter(crowd.selected_agents().filter_map(|agent| Some(crowd.place_of(agent)?[0])));
            let pivot = places.iter().sum::<DVec3>() / places.len() as f64;
            return (manner != Manner::Scale && pivot.is_finite()).then_some(Self { pivot, axes: DMat3::IDENTITY });
        }
        let pivot = rows.iter().map(|&row| place_of(session, row)).sum::<DVec3>() / rows.len() as f64;
        let active = session.selection().last().and_then(|name| session.standing(name));
        let own = active.map(|own| own.world_from_entity.to_scale_rotation_translation().1.normalize());
        let own = own.filter(|rotation| rotation.is_finite() && (is_local || manner == Manner::Scale));
        pivot.is_finite().then(|| Self { pivot, axes: own.map_or(DMat3::IDENTITY, DMat3::from_quat) })
    }
}

struct Handle {
    constraint: Constraint,
    /// A line, or the corners of a square for a plane.
    points: Vec<Pos2>,
}

impl Handle {
    fn distance(&self, pointer: Pos2) -> f32 {
        let to_segment = |pair: &[Pos2]| {
            let along = pair[1] - pair[0];
            pointer.distance(
                pair[0] + along * ((pointer - pair[0]).dot(along) / along.length_sq().max(1e-6)).clamp(0.0, 1.0),
            )
        };
        self.points.windows(2).map(to_segment).fold(f32::MAX, f32::min)
    }
}

pub struct Gizmo {
    manner: Manner,
    handles: Vec<Handle>,
}

impl Gizmo {
    pub fn new(Anchor { pivot, axes }: Anchor, manner: Manner, screen: &Screen) -> Self {
        let (size, view) = (SIZE * screen.length_of_point_at(pivot), screen.axes());
        let toward_viewer = screen.project(pivot).map_or(view.z_axis, |at| -screen.line(at)[1]);
        let mut handles = Vec::new();
        let mut add = |constraint, offsets: &mut dyn Iterator<Item = DVec3>| {
            let points = offsets.map(|offset| screen.project(pivot + offset * size)).collect::<Option<_>>();
            handles.extend(points.map(|points| Handle { constraint, points }));
        };
        let arc = |from: DVec3, to: DVec3, share: f64| {
            (0..=48)
                .map(move |step| (f64::from(step) / 48.0 - 0.5) * share * TAU)
                .map(move |angle| from * angle.cos() + to * angle.sin())
        };
        for axis in 0..3 {
            let [along, first, second] = [0, 1, 2].map(|next| axes.col((axis + next) % 3));
            let facing = along.dot(toward_viewer).abs();
            if manner == Manner::Rotate {
                // The half that faces the viewer, unless the ring is seen face on.
                let near = toward_viewer.reject_from_normalized(along).normalize_or(first);
                add(Constraint::Axis(axis), &mut arc(near, along.cross(near), if facing > 0.95 { 1.0 } else { 0.5 }));
                continue;
            }
            if facing < 0.98 {
                add(Constraint::Axis(axis), &mut [0.22 * along, along].into_iter());
            }
            if facing > 0.25 {
                let corners = [[0.4, 0.4], [0.56, 0.4], [0.56, 0.56], [0.4, 0.56], [0.4, 0.4]];
                add(Constraint::Plane(axis), &mut corners.into_iter().map(|[a, b]| first * a + second * b));
            }
        }
        let radius = if manner == Manner::Move { 0.1 } else { 1.22 };
        add(Constraint::Free, &mut arc(view.x_axis * radius, view.y_axis * radius, 1.0));
        Self { manner, handles }
    }

    pub fn handle_at(&self, pointer: Pos2) -> Option<Constraint> {
        let near = self
            .handles
            .iter()
            .map(|handle| (handle.distance(pointer), handle))
            .filter(|(distance, _)| *distance <= REACH + 0.5);
        near.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, handle)| handle.constraint)
    }

    pub fn paint(&self, ui: &Ui, lit: Option<Constraint>) {
        for Handle { constraint, points } in &self.handles {
            let (color, name) = match *constraint {
                Constraint::Free => (theme::TEXT, "freely"),
                Constraint::Axis(axis) => (theme::AXES[axis], ["X", "Y", "Z"][axis]),
                Constraint::Plane(axis) => (theme::AXES[axis], ["YZ", "XZ", "XY"][axis]),
            };
            let (color, painter) = (if lit == Some(*constraint) { Color32::WHITE } else { color }, ui.painter());
            let (start, tip) = (points[0], points[points.len() - 1]);
            let width = if matches!(constraint, Constraint::Axis(_)) { 2.5 } else { 1.3 };
            painter.line(points.clone(), Stroke::new(width + 1.5, Color32::from_black_alpha(90)));
            painter.line(points.clone(), Stroke::new(width, color));
            match (constraint, self.manner, (tip - start).normalized()) {
                (Constraint::Plane(_), ..) => {
                    _ = painter.add(Shape::convex_polygon(points[1..].into(), color.gamma_multiply(0.45), Stroke::NONE))
                }
                (Constraint::Axis(_), Manner::Move, ahead) => {
                    let head = vec![
                        tip + ahead * 9.0,
                        tip + (ahead.rot90() - ahead) * 5.5,
                        tip - (ahead.rot90() + ahead) * 5.5,
                    ];
                    painter.add(Shape::convex_polygon(head, color, Stroke::NONE));
                }
                (Constraint::Axis(_), Manner::Scale, _) => {
                    _ = painter.rect_filled(Rect::from_center_size(tip, Vec2::splat(10.0)), 1, color)
                }
                _ => {}
            }
            // This tells assistive tools where the handle is.
            let name = format!("{:?} {name}", self.manner);
            let grip = Rect::from_center_size(points[points.len().div_ceil(3)], Vec2::splat(REACH));
            ui.interact(grip, ui.make_persistent_id(&name), Sense::hover())
                .widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
        }
    }
}
