//! A picture with its layers, and the names that those go by.

use std::sync::Arc;

use glam::{Vec3, Vec4};
use indexmap::IndexMap;
use rayon::prelude::*;

/// A name with its Cryptomatte id.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub name: Arc<str>,
    /// The bits of a normal float, so never 0 or 1.
    pub id: u32,
}

impl Label {
    pub fn new(name: &str) -> Self {
        let hash = murmur3::murmur3_32(&mut name.as_bytes(), 0).unwrap_or_default();
        Self { name: name.into(), id: if f32::from_bits(hash).is_normal() { hash } else { hash ^ 1 << 23 } }
    }
}

/// What multiplies the light of each group, and of the layers of what has none.
pub type Gains = IndexMap<String, Vec3>;

/// A share of the beauty.
#[derive(Clone, Debug, PartialEq)]
pub struct LightLayer {
    pub name: String,
    pub group: String,
    pub pixels: Vec<Vec3>,
}

/// The rectangle of a picture that has pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Window {
    /// The width and the height of the whole.
    pub picture: [u32; 2],
    pub corner: [u32; 2],
    pub size: [u32; 2],
}

impl Window {
    pub fn whole(size: [u32; 2]) -> Self {
        Self { picture: size, corner: [0; 2], size }
    }

    pub fn area(&self) -> usize {
        self.size[0] as usize * self.size[1] as usize
    }

    /// Where the picture's pixel is in the window's rows.
    #[inline]
    pub fn index(&self, x: u32, y: u32) -> Option<usize> {
        let [x, y] = [x.wrapping_sub(self.corner[0]), y.wrapping_sub(self.corner[1])];
        (x < self.size[0] && y < self.size[1]).then(|| y as usize * self.size[0] as usize + x as usize)
    }
}

/// All that an EXR of a render holds. Each list has the window's rows from the top.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layered {
    pub window: Window,
    pub beauty: Vec<Vec4>,
    /// If there are any, they sum to the beauty.
    pub lights: Vec<LightLayer>,
    /// All others, by their full names.
    pub channels: IndexMap<String, Vec<f32>>,
    /// The names in each Cryptomatte, by the name of that.
    pub manifests: IndexMap<String, Vec<Label>>,
}

impl Layered {
    /// The beauty, which is empty outside the window.
    pub fn pixel(&self, x: u32, y: u32) -> Vec4 {
        self.window.index(x, y).map_or(Vec4::ZERO, |index| self.beauty[index])
    }

    /// Multiplies the light layers, and makes the beauty their sum.
    pub fn relight(&mut self, gains: &Gains) {
        let mut is_changed = false;
        for layer in &mut self.lights {
            if let Some(&gain) = gains.get(&layer.group).filter(|gain| **gain != Vec3::ONE) {
                layer.pixels.iter_mut().for_each(|pixel| *pixel *= gain);
                is_changed = true;
            }
        }
        if is_changed {
            self.beauty.par_iter_mut().enumerate().with_min_len(4096).for_each(|(index, pixel)| {
                *pixel = self.lights.iter().map(|layer| layer.pixels[index]).sum::<Vec3>().extend(pixel.w);
            });
        }
    }
}
