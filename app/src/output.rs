//! Writes a rendered picture, for the command line and the editor alike.

use std::path::Path;

use rayon::prelude::*;
use shardlight_assets::film::{FilmFile, is_piece};
use shardlight_assets::{Problem, files, image};
use shardlight_components::authored::RenderSettings;
use shardlight_components::data::layers::Layered;
use shardlight_render::display_color;

pub fn check_name(file: &Path) -> Result<(), &'static str> {
    let is_known = ["exr", "png"].contains(&files::extension(file).as_str());
    is_known.then_some(()).ok_or("the name must end in .exr or .png")
}

pub fn holds_layers(file: &Path) -> bool {
    files::extension(file) == "exr"
}

/// Whether `file` is a picture or a piece that can be read to its end.
pub fn is_whole(file: &Path) -> bool {
    if is_piece(file) {
        return FilmFile::check(file).is_ok_and(|own| own.is_finished());
    }
    image::read_texture(file, image::Decoding::Linear, &mut Vec::new()).is_ok()
}

pub fn write(file: &Path, picture: &Layered, settings: &RenderSettings, frame: i32) -> Result<(), Problem> {
    if holds_layers(file) {
        return image::write_layered(file, picture);
    }
    let (exposure, [width, height]) = (settings.exposure.at(frame.into()) as f32, picture.window.picture);
    let shown =
        |index: u32| display_color(picture.pixel(index % width, index / width).truncate(), settings.view, exposure);
    image::write_png(file, width, height, &(0..width * height).into_par_iter().map(shown).collect::<Vec<_>>())
}
