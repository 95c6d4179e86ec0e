//! A tablet's teleportation map, laid flat for painting, and how well each of its shards fits its rest pose.

use std::sync::Arc;

use egui::{Button, Color32, ColorImage, Label, RichText, Role, ScrollArea, Sense, Ui, WidgetInfo, vec2};
use glam::{Affine2, UVec2, Vec2};
use shardlight_components::data::Sampler;
use shardlight_systems::editing::{Tablet, TabletPiece};

use super::viewport::Tool;
use super::{scrolling, section};
use crate::editor::canvas::{Brush, Layout, piece_numbers};
use crate::editor::command::{Command, FileAction, MapEdit, Purpose};
use crate::editor::document::Name;
use crate::editor::widgets::{Shown, brush_sliders, fitted, pick};
use crate::editor::{Session, theme};

/// The most pixels along a side of the flat map. Its picture is made on the window's thread.
const LARGEST: f32 = 512.0;

pub struct MapPanel {
    /// A shard of the tablet that is shown while the selection has none.
    chosen: Option<Name>,
    fade: f32,
    /// The pieces and the size that the numbers of `piece_numbers` are of.
    footprint: Option<(Vec<TabletPiece>, UVec2, Vec<u32>)>,
    flat: Option<(Option<Sampler>, Arc<ColorImage>)>,
    shown: Shown,
    last_touch: Option<Vec2>,
}

impl Default for MapPanel {
    fn default() -> Self {
        Self { chosen: None, fade: 0.2, footprint: None, flat: None, shown: Shown::default(), last_touch: None }
    }
}

impl MapPanel {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        brush: &mut Brush,
        tool: &mut Tool,
        commands: &mut Vec<Command>,
    ) {
        let (survey, wanted) = (&session.survey, session.selection().last().into_iter().chain(&self.chosen));
        let tablet = wanted.into_iter().find_map(|name| session.tablet_of(name)).or(survey.tablets.first());
        let name_of = |tablet: &Tablet| &survey.outline.rows[tablet.authors[0]].name;
        scrolling(ui, |ui| {
            let Some(tablet) = tablet else {
                return drop(
                    ui.weak("There are no shards. Choose Add > Shard tablet, or give a mesh a shard component."),
                );
            };
            let name = self.chosen.insert(name_of(tablet).clone()).clone();
            if survey.tablets.len() > 1 {
                let other = pick(ui, "Tablet", &name, survey.tablets.iter().map(|tablet| &**name_of(tablet)), |_| None);
                commands.extend(other.map(|other| Command::Select(vec![other.into()])));
            }
            let mut edits = Vec::from_iter(self.flat_map(ui, tablet, brush));
            ui.horizontal_wrapped(|ui| {
                ui.selectable_value(&mut brush.erase, false, "Paint").on_hover_text("Toward white, which teleports");
                ui.selectable_value(&mut brush.erase, true, "Erase")
                    .on_hover_text("Toward black, which shows the material");
                let (mut paints, mut tints) = (*tool == Tool::Paint, session.marks.maps);
                if ui.checkbox(&mut paints, "In view").on_hover_text("Paint on the shards themselves").changed() {
                    *tool = if paints { Tool::Paint } else { Tool::Move };
                }
                let overlay =
                    ui.checkbox(&mut tints, "Overlay").on_hover_text("Tint the shards where they do not teleport");
                commands.extend(overlay.changed().then_some(Command::TintMaps(tints)));
            });
            let fade = (
                "Fade width",
                &mut self.fade,
                0.0,
                "For fading from the edge, as a share of the tablet's shorter side",
            );
            brush_sliders(ui, brush, "the tablet's longer side", Some(fade));
            ui.horizontal_wrapped(|ui| {
                let fill = ui.button("Fill").on_hover_text("With white, or with black while erasing");
                edits.extend(fill.clicked().then_some(MapEdit::Fill(f32::from(!brush.erase))));
                edits.extend(ui.button("Invert").clicked().then_some(MapEdit::Invert));
                edits.extend(ui.button("Fade from edge").clicked().then_some(MapEdit::FadeFromEdge(self.fade)));
            });
            let file = tablet.map.as_ref().map(|(file, _)| file);
            let is_unsaved = session.document.unsaved_maps().any(|(own, _)| Some(own) == file);
            ui.horizontal(|ui| {
                edits.extend(ui.add_enabled(is_unsaved, Button::new("Save map")).clicked().then_some(MapEdit::Save));
                if ui.button("Save as…").accessible_name("Save map as…").clicked() {
                    commands.push(FileAction::Choose(Purpose::SaveMap(name.clone())).into());
                }
                let shown =
                    file.and_then(|file| file.file_name()).map_or("No map yet".into(), |name| name.to_string_lossy());
                ui.add(
                    Label::new(RichText::new(format!("{}{shown}", if is_unsaved { "* " } else { "" })).weak())
                        .truncate(),
                );
            });
            commands.extend(edits.into_iter().map(|edit| Command::Map(name.clone(), edit)));
            section(ui, "Fit residuals", |_| {}, |ui| residuals(ui, session, tablet, commands));
        });
    }

    /// The map in grey, with the borders of the shards, and darker where there is none.
    fn picture(&mut self, tablet: &Tablet, size: UVec2) -> Arc<ColorImage> {
        let is_same = |(old, new): (&TabletPiece, &TabletPiece)| {
            old.uv_from_rest == new.uv_from_rest && (Arc::ptr_eq(&old.rest, &new.rest) || old.rest == new.rest)
        };
        self.footprint.take_if(|(pieces, old, _)| {
            *old != size || pieces.len() != tablet.pieces.len() || !pieces.iter().zip(&tablet.pieces).all(is_same)
        });
        let (image, flip) = (tablet.map.as_ref().map(|(_, image)| image), Vec2::new(1.0, -1.0));
        self.flat.take_if(|(old, _)| self.footprint.is_none() || old.as_ref() != image);
        let pixel_from_uv = Affine2::from_scale_angle_translation(size.as_vec2() * flip, 0.0, Vec2::Y * size.y as f32);
        let (.., numbers) = self
            .footprint
            .get_or_insert_with(|| (tablet.pieces.clone(), size, piece_numbers(tablet, size, pixel_from_uv)));
        let (width, uv_from_pixel) = (size.x as usize, pixel_from_uv.inverse());
        let pixel = |index: usize| {
            let uv = uv_from_pixel.transform_point2(Vec2::new((index % width) as f32, (index / width) as f32) + 0.5);
            let grey = Color32::from_gray((image.map_or(1.0, |image| image.number(uv, 0.0)) * 255.0 + 0.5) as u8);
            let beside = [index.checked_sub(1).filter(|left| left / width == index / width), index.checked_sub(width)];
            match numbers[index] {
                own if beside.into_iter().flatten().any(|other| numbers[other] != own) => {
                    grey.lerp_to_gamma(theme::ACCENT, 0.7)
                }
                0 => grey.lerp_to_gamma(theme::BACKDROP, 0.7),
                _ => grey,
            }
        };
        let draw = || Arc::new(ColorImage::new([width, size.y as usize], (0..numbers.len()).map(pixel).collect()));
        self.flat.get_or_insert_with(|| (image.cloned(), draw())).1.clone()
    }

    fn flat_map(&mut self, ui: &mut Ui, tablet: &Tablet, brush: &Brush) -> Option<MapEdit> {
        let (shape, width) = (egui::Vec2::from(Layout::of(tablet).shape.to_array()), ui.available_width().max(8.0));
        let height = (width * shape.y / shape.x).min((ui.clip_rect().height() - 200.0).max(140.0));
        let rect = fitted(ui.allocate_space(vec2(width, height)).1, shape);
        let response = ui.interact(rect, ui.make_persistent_id("flat map"), Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Flat map"));
        let pixels = rect.size() * ui.pixels_per_point().min(LARGEST / rect.size().max_elem());
        let picture = self.picture(tablet, Vec2::new(pixels.x, pixels.y).ceil().as_uvec2());
        self.shown.paint(ui, &picture, rect);

        let pointer = response.interact_pointer_pos();
        if let Some(center) = pointer.or(response.hover_pos()) {
            let radius = 0.5 * brush.size * rect.size().max_elem();
            ui.painter_at(rect).circle_stroke(center, radius, (1.5, theme::SELECTED));
        }
        let uv = |at: egui::Pos2| {
            Vec2::new(at.x - rect.left(), rect.bottom() - at.y) / Vec2::new(rect.width(), rect.height())
        };
        let touch = pointer.map(uv);
        let from = std::mem::replace(&mut self.last_touch, touch);
        let brush = Brush { erase: brush.erase != ui.input(|input| input.modifiers.command), ..*brush };
        touch.filter(|to| from != Some(*to)).map(|to| MapEdit::Paint(brush, vec![[from.unwrap_or(to), to]]))
    }
}

fn residuals(ui: &mut Ui, session: &Session, tablet: &Tablet, commands: &mut Vec<Command>) {
    ui.spacing_mut().item_spacing.y = 0.0;
    let list = ScrollArea::vertical()
        .max_height(10.0 * theme::ROW)
        .min_scrolled_height(5.0 * theme::ROW)
        .auto_shrink([false, true]);
    list.show_rows(ui, theme::ROW, tablet.pieces.len(), |ui, shown| {
        for TabletPiece { row, fit, .. } in &tablet.pieces[shown] {
            let name = &session.survey.outline.rows[*row].name;
            // What is left of an exact fit is rounding, which would only look like a measurement.
            let residual = if fit.residual <= fit.rounding { 0.0 } else { fit.residual };
            let figures = match residual {
                0.0 => "0".into(),
                _ => format!("{residual:.2e}, {:.1}%", 100.0 * residual / fit.radius),
            };
            let figures = RichText::new(figures).color(if fit.is_rigid() { theme::DIM } else { theme::WARNING });
            let row = Button::selectable(session.selection().last() == Some(name), &**name).right_text(figures).truncate();
            let about = "How far its vertices lie from their best rigid fit, and that as a share of its radius. Above 1%, its hologram slides.";
            if ui.add_sized([ui.available_width(), theme::ROW], row).on_hover_text(about).clicked() {
                commands.push(Command::Select(vec![name.clone()]));
            }
        }
    });
}
