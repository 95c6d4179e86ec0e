//! Writes a rendered picture, for the command line and the editor alike.

use std::path::Path;

use shardlight_assets::{Problem, files, image};
use shardlight_components::authored::RenderSettings;
use shardlight_render::{Film, display_color};

pub fn check_name(file: &Path) -> Result<(), &'static str> {
    let is_known = ["exr", "png"].contains(&files::extension(file).as_str());
    is_known.then_some(()).ok_or("the name must end in .exr or .png")
}

pub fn write(file: &Path, film: &Film, settings: &RenderSettings, frame: i32) -> Result<(), Problem> {
    if files::extension(file) == "exr" {
        return image::write_exr(file, film.width(), film.height(), &film.pixels());
    }
    let exposure = settings.exposure.at(frame.into()) as f32;
    let shown: Vec<_> =
        film.pixels().iter().map(|pixel| display_color(pixel.truncate(), settings.view, exposure)).collect();
    image::write_png(file, film.width(), film.height(), &shown)
}
