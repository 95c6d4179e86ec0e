//! A teleportation map or a colour wash that is being painted.

mod colors;
mod footprint;
mod stroke;

use std::path::Path;
use std::sync::Arc;

use glam::{Vec2, Vec4};
use shardlight_assets::image::{Decoding, read_texture, write_exr, write_grey_png};
use shardlight_assets::{Problem, files};
use shardlight_components::data::{Channel, Texels, Texture};

pub use footprint::{Layout, faded_from_edge, piece_numbers};
pub use stroke::{Brush, Stroke};

/// An image. Clones share the rows that neither has changed, which keeps the history of a painting small.
#[derive(Clone, Debug, PartialEq)]
pub struct Canvas {
    /// From the top.
    rows: Vec<Arc<[f32]>>,
    /// Whether each pixel has three numbers, and is not grey.
    pub is_color: bool,
}

/// The nearest number that a 16-bit PNG holds, so that a saved map renders as the painted one did.
fn storable(value: f32) -> f32 {
    (value.clamp(0.0, 1.0) * 65535.0).round() / 65535.0
}

impl Canvas {
    pub fn white([width, height]: [u32; 2]) -> Self {
        Self { rows: vec![vec![1.0; width as usize].into(); height as usize], is_color: false }
    }

    pub fn of_channel(texture: &Texture, channel: Channel) -> Self {
        let row = |y| (0..texture.width()).map(|x| texture.texel(x, y)[channel as usize]).collect();
        Self { rows: (0..texture.height()).map(row).collect(), is_color: false }
    }

    /// `texture`, if it holds no more than a canvas does.
    pub fn of_grey(texture: &Texture) -> Option<Self> {
        let is_grey = |texel: Vec4| texel.x == texel.y && texel.y == texel.z && texel.w == 1.0;
        let all_grey = (0..texture.height()).all(|y| (0..texture.width()).all(|x| is_grey(texture.texel(x, y))));
        all_grey.then(|| Self::of_channel(texture, Channel::R))
    }

    /// `None` if the image holds more than this kind of canvas does, such as alpha.
    pub fn read(file: &Path, is_color: bool) -> Result<Option<Self>, Problem> {
        if is_color {
            return Self::read_colors(file);
        }
        read_texture(file, Decoding::Linear, &mut Vec::new()).map(|texture| Self::of_grey(&texture))
    }

    /// A grey one as an EXR if the name says so, and otherwise as a 16-bit PNG.
    pub fn write(&self, file: &Path) -> Result<(), Problem> {
        if self.is_color {
            return self.write_colors(file);
        }
        let ([width, height], values) = (self.size(), self.rows.concat());
        if files::extension(file) != "exr" {
            return write_grey_png(file, width, height, &values);
        }
        write_exr(file, width, height, &values.into_iter().map(|x| Vec4::new(x, x, x, 1.0)).collect::<Vec<_>>())
    }

    pub fn size(&self) -> [u32; 2] {
        [self.rows[0].len() as u32 / if self.is_color { 3 } else { 1 }, self.rows.len() as u32]
    }

    /// The value in column `x` and row `y` from the top.
    pub fn at(&self, x: u32, y: u32) -> f32 {
        self.rows[y as usize][x as usize]
    }

    pub fn texture(&self) -> Texture {
        let [width, height] = self.size();
        Texture::unfiltered(
            width,
            height,
            if self.is_color { self.color_texels() } else { Texels::Grey(self.rows.concat()) },
        )
    }

    /// Every value after `change`, which also gets the texel's centre in the image's coordinates.
    #[must_use]
    pub fn changed(&self, change: impl Fn(Vec2, f32) -> f32) -> Self {
        let size = glam::UVec2::from(self.size()).as_vec2();
        let center = |x: usize, y: usize| Vec2::new(x as f32 + 0.5, size.y - y as f32 - 0.5) / size;
        let row = |(y, row): (usize, &Arc<[f32]>)| {
            row.iter().enumerate().map(|(x, value)| storable(change(center(x, y), *value))).collect()
        };
        Self { rows: self.rows.iter().enumerate().map(row).collect(), is_color: false }
    }
}
