//! Widgets that several panels share.

mod brush;
mod form;
mod icon;
mod naming;
mod numbers;
mod pad;
mod palette;
mod pick;
mod spline;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{
    Color32, ColorImage, ComboBox, Frame, Id, Key, Pos2, Rect, TextEdit, TextureHandle, TextureOptions, Ui, Vec2,
};
use shardlight_components::authored::slot::{Choice, Meaning};

pub use brush::brush_sliders;
pub use form::Form;
pub use icon::{Icon, diamond};
pub use numbers::number;
pub use pad::{Axis, pad};
pub use pick::pick;

use super::command::{Command, FileAction, Purpose};

/// An image of ours on the graphics card. It is sent again only when it is another one.
#[derive(Default)]
pub struct Shown(Option<(Arc<ColorImage>, TextureHandle)>);

impl Shown {
    pub fn paint(&mut self, ui: &Ui, image: &Arc<ColorImage>, rect: Rect) {
        if image.width().max(image.height()) > ui.input(|input| input.max_texture_side) {
            return;
        }
        let load = || (image.clone(), ui.load_texture("picture", image.clone(), TextureOptions::LINEAR));
        let (shown, texture) = self.0.get_or_insert_with(load);
        if !Arc::ptr_eq(shown, image) {
            texture.set(image.clone(), TextureOptions::LINEAR);
            *shown = image.clone();
        }
        ui.painter().image(texture.id(), rect, Rect::from_min_max(Pos2::ZERO, Pos2::new(1.0, 1.0)), Color32::WHITE);
    }
}

/// The largest rectangle of the shape of `size` in the middle of `room`, on whole points.
pub fn fitted(room: Rect, size: Vec2) -> Rect {
    let size = (size * (room.size() / size).min_elem()).round().max(Vec2::splat(1.0));
    Rect::from_min_size((room.center() - 0.5 * size).round(), size)
}

/// A row of controls at the top of a panel.
pub fn toolbar(ui: &mut Ui, add: impl FnOnce(&mut Ui)) {
    Frame::NONE.inner_margin(5).show(ui, |ui| ui.horizontal_wrapped(add));
    ui.add_space(-ui.spacing().item_spacing.y);
}

/// Returns the new text once the user is done with it, so that typing is one edit, and half a name is never tried.
pub fn text_field(ui: &mut Ui, name: &str, text: &str, style: impl FnOnce(TextEdit) -> TextEdit) -> Option<String> {
    let id = ui.make_persistent_id(("text", name));
    let mut typed = ui.data_mut(|data| data.remove_temp::<String>(id)).unwrap_or_else(|| text.into());
    let edit = TextEdit::singleline(&mut typed).id(id).desired_width(ui.available_width());
    let response = ui.add(style(edit)).accessible_name(name);
    if response.has_focus() {
        ui.data_mut(|data| _ = data.insert_temp(id, typed));
        return None;
    }
    (response.lost_focus() && typed != text && !ui.input(|input| input.key_pressed(Key::Escape))).then_some(typed)
}

/// Gives the text field `id` the focus, with all of its `text` selected.
pub fn start_typing(ui: &Ui, id: Id, text: &str) {
    let mut state = TextEdit::load_state(ui, id).unwrap_or_default();
    let [start, end] = [0, text.chars().count()].map(egui::text::CCursor::new);
    state.cursor.set_char_range(Some(egui::text::CCursorRange::two(start, end)));
    state.store(ui, id);
    ui.memory_mut(|memory| memory.request_focus(id));
}

/// Returns whether another was chosen.
pub fn choice(ui: &mut Ui, name: &str, width: f32, choice: &mut dyn Choice) -> bool {
    let (before, all) = (choice.chosen(), choice.choices());
    let shown = |name: &'static str| match name {
        "Srgb" => "sRGB",
        "Agx" => "AgX",
        "Oidn" => "OIDN",
        other => other,
    };
    let combo =
        ComboBox::from_id_salt(name).width(width).height(400.0).truncate().selected_text(shown(all[before].0)).show_ui(
            ui,
            |ui| {
                for (index, (name, about)) in all.iter().enumerate() {
                    if ui.selectable_label(index == before, shown(name)).on_hover_text(about.trim()).clicked() {
                        choice.choose(index);
                    }
                }
            },
        );
    combo.response.accessible_name(name);
    choice.chosen() != before
}

/// Opens the file dialog for the widget `id`, which gets the answer from [`chosen_file`].
pub fn browse(id: Id, meaning: Meaning) -> Command {
    FileAction::Choose(Purpose::Field(id, meaning)).into()
}

pub fn deliver_file(ctx: &egui::Context, id: Id, name: PathBuf) {
    ctx.data_mut(|data| _ = data.insert_temp(id, name));
}

pub fn chosen_file(ui: &Ui, id: Id) -> Option<PathBuf> {
    ui.data_mut(|data| data.remove_temp(id))
}
