//! The skeleton and the controls of the active character, drawn over the picture.

use egui::{Align2, Color32, FontId, Pos2, Rect, Role, Sense, Shape, Ui, Vec2, WidgetInfo, vec2};
use shardlight_systems::{ControlKind, FigureControl, Tier};

use super::orbit::Screen;
use crate::editor::session::Active;
use crate::editor::{Session, theme};

/// How near the pointer must be to a control.
const REACH: f32 = 9.0;

pub struct Overlay<'a> {
    active: Active<'a>,
    bones: Vec<[Pos2; 2]>,
    /// Those of the tiers that are shown, the major ones last.
    controls: Vec<(&'a FigureControl, Pos2)>,
}

impl<'a> Overlay<'a> {
    pub fn of(session: &'a Session, screen: &Screen) -> Option<Self> {
        let active = session.character().filter(|active| active.world == screen.lens.world)?;
        let (joints, project) =
            (&active.figure.joints, |point| screen.project(active.world_from_entity.transform_point3(point)));
        let at = |joint: usize| project(joints[joint].entity_from_joint.translation);
        let bones = joints.iter().enumerate().filter_map(|(joint, own)| Some([at(own.parent?)?, at(joint)?])).collect();
        let is_shown = |own: &&FigureControl| {
            (own.tier <= session.tier || active.control == Some(own)) && !matches!(own.kind, ControlKind::Value(_))
        };
        let mut controls: Vec<_> =
            active.figure.controls.iter().filter(is_shown).filter_map(|own| Some((own, project(own.place)?))).collect();
        controls.sort_by_key(|(own, _)| std::cmp::Reverse(own.tier));
        Some(Self { active, bones, controls })
    }

    /// Of several in one place, the one after the active one, so that clicks go through them all.
    pub fn control_at(&self, pointer: Pos2) -> Option<&'a FigureControl> {
        let mut near: Vec<_> = self.controls.iter().rev().filter(|(_, at)| at.distance(pointer) <= REACH).collect();
        near.sort_by_key(|(_, at)| (at.distance(pointer) / 2.0) as u32);
        let after = near
            .iter()
            .position(|(own, _)| self.active.control == Some(own))
            .map_or(0, |place| (place + 1) % near.len());
        near.get(after).map(|(own, _)| *own)
    }

    pub fn paint(&self, ui: &Ui, pointer: Option<Pos2>) {
        let (painter, shadow) = (ui.painter(), Color32::from_black_alpha(150));
        for &[from, to] in self.bones.iter().filter(|[from, to]| from.distance(*to) > 1.0) {
            let (waist, across) =
                (from.lerp(to, 0.18), (to - from).normalized().rot90() * (0.08 * from.distance(to)).clamp(1.0, 3.5));
            painter.add(Shape::convex_polygon(
                vec![from, waist + across, to, waist - across],
                Color32::from_white_alpha(175),
                (0.7, shadow),
            ));
        }
        let pointed = pointer.and_then(|pointer| self.control_at(pointer));
        for &(control, at) in &self.controls {
            let (is_active, color) = (self.active.control == Some(control), theme::tier(control.tier));
            let radius = match control.tier {
                Tier::Major => 5.5,
                Tier::Minor => 4.0,
                _ => 2.8,
            };
            painter.circle(at, radius, if is_active { Color32::WHITE } else { color }, (1.2, shadow));
            if is_active || pointed == Some(control) {
                for (offset, color) in [(1.0, Color32::BLACK), (0.0, theme::BRIGHT)] {
                    painter.text(
                        at + vec2(-10.0 + offset, offset - 6.0),
                        Align2::RIGHT_BOTTOM,
                        &control.name,
                        FontId::proportional(12.0),
                        color,
                    );
                }
            }
            // This tells assistive tools where the control is.
            let name = format!("Control {}", control.name);
            ui.interact(Rect::from_center_size(at, Vec2::splat(REACH)), ui.make_persistent_id(&name), Sense::hover())
                .widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
        }
    }
}
