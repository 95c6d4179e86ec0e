//! The part of a picture that one pass makes.

use std::ops::Range;

use crate::film::{TILE, Tile};

/// A rectangle of pixels, and a slab of depths along the lens's axis.
///
/// A path belongs to the slab in which its camera ray first hits, and goes anywhere from there. The slabs of a rectangle
/// must be rendered from near to far, since each takes up the samples that have passed through those before it.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// Their starts are multiples of [`Self::STEP`].
    pub pixels: [Range<u32>; 2],
    pub depths: Range<f32>,
}

impl Region {
    pub const STEP: u32 = TILE;

    pub const WHOLE: Self = Self { pixels: [0..u32::MAX, 0..u32::MAX], depths: 0.0..f32::INFINITY };

    pub(crate) fn holds(&self, tile: &Tile) -> bool {
        self.pixels[0].contains(&tile.x) && self.pixels[1].contains(&tile.y)
    }
}
