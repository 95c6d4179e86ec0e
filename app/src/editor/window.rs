//! The editor in a window of the system.

use std::path::PathBuf;

use super::{Editor, Options, home};

impl eframe::App for Editor {
    fn logic(&mut self, _: &egui::Context, _: &mut eframe::Frame) {
        self.poll();
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        self.show(ui);
    }
}

/// Runs the editor until it is closed, or says why there can be no window.
pub(crate) fn open_window(input: Option<PathBuf>) -> Result<(), String> {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if cfg!(all(unix, not(target_os = "macos")))
        && !["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set)
    {
        return Err("there is no display: neither DISPLAY nor WAYLAND_DISPLAY is set".into());
    }
    let viewport = egui::ViewportBuilder::default()
        .with_app_id("shardlight")
        .with_icon(icon())
        .with_inner_size([1500.0, 900.0])
        .with_min_inner_size([720.0, 480.0])
        .with_drag_and_drop(true);
    let options = Options { home: home::usual_folder(), system_dialogs: true, input };
    let has_opened = std::cell::Cell::new(false);
    let run = || {
        let create: eframe::AppCreator = Box::new(|window| {
            has_opened.set(true);
            drop(std::panic::take_hook());
            Ok(Box::new(Editor::new(&window.egui_ctx, options)))
        });
        eframe::run_native("Shardlight", eframe::NativeOptions { viewport, ..Default::default() }, create)
    };
    // The window system's crates panic where one of the libraries that they load at run time is missing.
    std::panic::set_hook(Box::new(|_| {}));
    match std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)) {
        Ok(Ok(())) => Ok(()),
        Ok(Err(eframe::Error::WinitEventLoop(_))) => Err("there is no display that it can connect to".into()),
        Ok(Err(error)) => Err(format!("the display gives no OpenGL window: {error}")),
        Err(panic) if has_opened.get() => std::panic::resume_unwind(panic),
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(format!("the window system has failed: {}", cause.unwrap_or("it gave no cause")))
        }
    }
}

/// An emerald shard.
fn icon() -> egui::IconData {
    const SIZE: u32 = 64;
    let corners = [[36.0, 2.0], [56.0, 26.0], [26.0, 62.0], [10.0, 22.0]].map(glam::Vec2::from);
    let pixel = |index: u32| {
        let point = glam::UVec2::new(index % SIZE, index / SIZE).as_vec2() + 0.5;
        let inside = |from: usize, to: usize| (corners[to] - corners[from]).normalize().perp_dot(point - corners[from]);
        let depth = (0..4).map(|side| inside(side, (side + 1) % 4)).fold(f32::MAX, f32::min);
        let color = if inside(0, 2) > 0.0 { super::theme::ACCENT } else { super::theme::ACCENT_FILL };
        [color.r(), color.g(), color.b(), ((depth + 0.5) * 255.0) as u8]
    };
    egui::IconData { rgba: (0..SIZE * SIZE).flat_map(pixel).collect(), width: SIZE, height: SIZE }
}
