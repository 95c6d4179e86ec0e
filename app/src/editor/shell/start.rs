//! What the window shows while no scene is open.

use std::path::PathBuf;

use egui::{Align2, FontId, Rect, Response, RichText, Role, ScrollArea, Sense, Ui, WidgetInfo, vec2};
use shardlight_assets::demo::Demo;
use shardlight_assets::files;

use crate::editor::command::{Command, Destination, FileAction, Purpose};
use crate::editor::theme;
use crate::editor::widgets::Icon;

const WIDTH: f32 = 560.0;

pub fn start_page(ui: &mut Ui, recent: &[PathBuf], commands: &mut Vec<Command>) {
    let mut offer = |ui: &mut Ui, icon, title: &str, about: &str, action: FileAction| {
        if card(ui, icon, title, about).clicked() {
            commands.push(action.into());
        }
    };
    let section = |ui: &mut Ui, title| {
        ui.add_space(18.0);
        ui.weak(title);
    };
    let margins = vec2(ui.available_width() - WIDTH, ui.available_height() - 620.0).max(vec2(0.0, 40.0)) * 0.5;
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.add_space(margins.x);
            ui.vertical(|ui| {
                ui.add_space(margins.y);
                ui.label(RichText::new("Shardlight").size(38.0).color(theme::BRIGHT));
                ui.label("Holograms seen through broken, moving shards");
                section(ui, "Start");
                offer(
                    ui,
                    Icon::Plus,
                    "New scene",
                    "A cube on a floor, in daylight",
                    FileAction::Leave(Destination::New),
                );
                let about = "A scene, an OBJ or a glTF file. You can also drop one here, or the folder of a set.";
                offer(ui, Icon::Folder, "Open…", about, FileAction::Choose(Purpose::Open));
                section(ui, "Demos");
                for demo in Demo::ALL {
                    offer(
                        ui,
                        if *demo == Demo::Creatures { Icon::Character } else { Icon::Shard },
                        demo.name(),
                        demo.about(),
                        FileAction::Leave(Destination::Demo(*demo)),
                    );
                }
                if !recent.is_empty() {
                    section(ui, "Recent");
                }
                for file in recent {
                    let (name, folder) =
                        (file.file_name().unwrap_or_default().to_string_lossy(), files::folder_of(file));
                    let action = FileAction::Leave(Destination::File(file.clone()));
                    offer(ui, Icon::Reference, &name, &files::shown(folder), action);
                }
            });
        });
    });
}

fn card(ui: &mut Ui, icon: Icon, title: &str, about: &str) -> Response {
    let (rect, response) = ui.allocate_exact_size(vec2(WIDTH, 50.0), Sense::click());
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, title));
    let painter = ui.painter_at(rect);
    painter.rect_filled(rect, 6, if response.hovered() || response.has_focus() { theme::HEADER } else { theme::PANEL });
    icon.paint(&painter, Rect::from_center_size(rect.left_center() + vec2(26.0, 0.0), vec2(22.0, 22.0)), theme::ACCENT);
    let start = rect.left_center() + vec2(52.0, 0.0);
    painter.text(start, Align2::LEFT_BOTTOM, title, FontId::proportional(15.0), theme::BRIGHT);
    painter.text(start + vec2(0.0, 2.0), Align2::LEFT_TOP, about, FontId::proportional(12.0), theme::DIM);
    response
}
