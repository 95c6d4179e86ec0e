//! A canvas in colour, which holds what an 8-bit sRGB PNG does.

use std::path::Path;
use std::sync::Arc;

use glam::Vec3;
use shardlight_assets::Problem;
use shardlight_assets::image::{Decoding, read_texture, write_png};
use shardlight_components::data::{Texels, linear_from_srgb, srgb_from_linear};

use super::Canvas;

fn byte(value: f32) -> u8 {
    (srgb_from_linear(value.clamp(0.0, 1.0)) * 255.0).round() as u8
}

fn storable(color: Vec3) -> Vec3 {
    color.map(|value| linear_from_srgb(f32::from(byte(value)) / 255.0))
}

impl Canvas {
    pub fn plain([width, height]: [u32; 2], color: Vec3) -> Self {
        Self { rows: vec![storable(color).to_array().repeat(width as usize).into(); height as usize], is_color: true }
    }

    /// `None` if a save would lose something of the image.
    pub(super) fn read_colors(file: &Path) -> Result<Option<Self>, Problem> {
        let texture = read_texture(file, Decoding::Color, &mut Vec::new())?;
        let texels = |y| (0..texture.width()).map(move |x| (x, y)).map(|(x, y)| texture.texel(x, y));
        let is_kept = (0..texture.height()).flat_map(texels).all(|own| own == storable(own.truncate()).extend(1.0));
        let rows = (0..texture.height()).map(|y| texels(y).flat_map(|own| own.truncate().to_array()).collect());
        Ok(is_kept.then(|| Self { rows: rows.collect(), is_color: true }))
    }

    /// The linear colour in a column and a row from the top.
    pub fn color(&self, [x, y]: [u32; 2]) -> Vec3 {
        Vec3::from_slice(&self.rows[y as usize][3 * x as usize..])
    }

    pub fn set_color(&mut self, [x, y]: [u32; 2], color: Vec3) {
        storable(color).write_to_slice(&mut Arc::make_mut(&mut self.rows[y as usize])[3 * x as usize..]);
    }

    fn colors(&self) -> impl Iterator<Item = &[f32; 3]> {
        self.rows.iter().flat_map(|row| row.as_chunks().0)
    }

    pub(super) fn write_colors(&self, file: &Path) -> Result<(), Problem> {
        write_png(file, self.size()[0], self.size()[1], &Vec::from_iter(self.colors().map(|color| color.map(byte))))
    }

    pub(super) fn color_texels(&self) -> Texels {
        Texels::Floats(self.colors().map(|color| Vec3::from(*color).extend(1.0)).collect())
    }
}
