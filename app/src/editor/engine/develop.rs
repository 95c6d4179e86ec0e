//! From a film to the image that the window shows.

use std::sync::Arc;

use egui::{Color32, ColorImage};
use glam::Vec4;
use rayon::prelude::*;
use shardlight_components::authored::RenderSettings;
use shardlight_render::{Film, display_color};
use shardlight_systems::darkroom::{Called, Development};

pub(super) struct Screen<'a> {
    pub settings: &'a RenderSettings,
    pub frame: f64,
    /// So many pixels along each side go into one of the image's.
    pub shrink: u32,
    pub called: Called<'a>,
}

impl Screen<'_> {
    /// `None` if it is called first, or if the denoiser fails.
    pub fn develop(&self, film: &Film, development: &Development) -> Option<Arc<ColorImage>> {
        let size = [film.width(), film.height()];
        if development.cleaner.is_none() && development.gains.is_empty() {
            return self.image(size, |x, y| film.pixel(x, y));
        }
        let picture = development.develop(film, self.called).ok()??;
        self.image(size, |x, y| picture.pixel(x, y))
    }

    /// `None` if it is called first.
    pub fn image(&self, size: [u32; 2], light: impl Fn(u32, u32) -> Vec4 + Sync) -> Option<Arc<ColorImage>> {
        let (exposure, shrink, light) = (self.settings.exposure.at(self.frame) as f32, self.shrink, &light);
        let [width, height] = size.map(|length| length.div_ceil(shrink) as usize);
        let mut pixels = vec![Color32::BLACK; width * height];
        pixels.par_chunks_mut(width).enumerate().try_for_each(|(y, row)| {
            let span = |index: usize, axis: usize| index as u32 * shrink..size[axis].min((index as u32 + 1) * shrink);
            for (x, pixel) in row.iter_mut().enumerate() {
                let sum: Vec4 = span(y, 1).flat_map(|y| span(x, 0).map(move |x| light(x, y))).sum();
                let mean = sum.truncate() / (span(x, 0).len() * span(y, 1).len()) as f32;
                let [red, green, blue] = display_color(mean, self.settings.view, exposure);
                *pixel = Color32::from_rgb(red, green, blue);
            }
            (!(self.called)()).then_some(())
        })?;
        Some(Arc::new(ColorImage::new([width, height], pixels)))
    }
}
