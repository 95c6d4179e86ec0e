//! Images with mipmaps, and filtered reads of them.

use std::fmt;
use std::sync::{Arc, LazyLock, OnceLock};

use glam::{Affine2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::TriangleMesh;
use crate::authored::field::choice;

choice! {
    /// One of an image's four numbers.
    pub enum Channel {
        /// Red, or grey.
        R,
        /// Green.
        G,
        /// Blue.
        B,
        /// Alpha.
        A,
    }
}

choice! {
    /// What lies beyond an image's edge.
    pub enum Wrap {
        /// The image again.
        Repeat,
        /// Its edge, drawn out.
        Clamp,
        /// Its mirror image.
        Mirror,
    }
}

impl Wrap {
    #[inline]
    fn apply(self, index: i32, size: u32) -> usize {
        let size = size as i32;
        if (0..size).contains(&index) {
            return index as usize;
        }
        match self {
            Self::Repeat => index.rem_euclid(size) as usize,
            Self::Clamp => index.clamp(0, size - 1) as usize,
            Self::Mirror => index.rem_euclid(2 * size).min((-1 - index).rem_euclid(2 * size)) as usize,
        }
    }
}

/// Undoes the sRGB curve.
pub fn linear_from_srgb(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

/// Applies the sRGB curve.
pub fn srgb_from_linear(value: f32) -> f32 {
    if value <= 0.003_130_8 { value * 12.92 } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 }
}

static SRGB_BYTES: LazyLock<[f32; 256]> = LazyLock::new(|| std::array::from_fn(|i| linear_from_srgb(i as f32 / 255.0)));

/// Red, green, blue and alpha, row by row from the top.
#[derive(Clone)]
#[non_exhaustive]
pub enum Texels {
    /// Bytes whose colours went through the sRGB curve.
    Srgb(Vec<[u8; 4]>),
    /// Linear bytes.
    Bytes(Vec<[u8; 4]>),
    /// Linear, finite numbers.
    Floats(Vec<Vec4>),
    /// One linear, finite number for all three colours, and no alpha.
    Grey(Vec<f32>),
}

struct Level {
    width: u32,
    height: u32,
    texels: Texels,
}

impl Level {
    #[inline]
    fn fetch<const N: usize>(&self, indices: [usize; N]) -> [Vec4; N] {
        match &self.texels {
            Texels::Srgb(all) => {
                let curve = &*SRGB_BYTES;
                indices.map(|i| {
                    let [r, g, b, a] = all[i];
                    Vec4::new(curve[r as usize], curve[g as usize], curve[b as usize], f32::from(a) / 255.0)
                })
            }
            Texels::Bytes(all) => indices.map(|i| Vec4::from(all[i].map(f32::from)) / 255.0),
            Texels::Floats(all) => indices.map(|i| all[i]),
            Texels::Grey(all) => indices.map(|i| Vec3::splat(all[i]).extend(1.0)),
        }
    }

    #[inline]
    fn bilinear(&self, uv: Vec2, wrap: [Wrap; 2]) -> Vec4 {
        let at = Vec2::new(uv.x * self.width as f32, (1.0 - uv.y) * self.height as f32) - 0.5;
        let at = at.max(Vec2::splat(-1e9)).min(Vec2::splat(1e9));
        let floor = |x: f32| x as i32 - i32::from(x < x as i32 as f32);
        let (x, y) = (floor(at.x), floor(at.y));
        let [left, right] = [x, x + 1].map(|x| wrap[0].apply(x, self.width));
        let [top, bottom] = [y, y + 1].map(|y| wrap[1].apply(y, self.height) * self.width as usize);
        let [a, b, c, d] = self.fetch([top + left, top + right, bottom + left, bottom + right]);
        let mix = |from: Vec4, to: Vec4, amount: f32| from + (to - from) * amount;
        mix(mix(a, b, at.x - x as f32), mix(c, d, at.x - x as f32), at.y - y as f32)
    }

    /// The next smaller level. Each texel is the mean of the area that it covers, so odd sizes lose nothing.
    fn halved(&self) -> Self {
        let (width, height) = ((self.width / 2).max(1), (self.height / 2).max(1));
        let taps = |index: u32, small: u32, large: u32| {
            let ratio = f64::from(large) / f64::from(small);
            let (from, to) = (f64::from(index) * ratio, f64::from(index + 1) * ratio);
            (from as u32..(to.ceil() as u32).min(large))
                .map(move |i| (i as usize, ((to.min(f64::from(i + 1)) - from.max(f64::from(i))) / ratio) as f32))
        };
        let means = (0..width * height).into_par_iter().map(|index| {
            let mut sum = Vec4::ZERO;
            for (y, down) in taps(index / width, height, self.height) {
                for (x, across) in taps(index % width, width, self.width) {
                    sum += self.fetch([y * self.width as usize + x])[0] * (down * across);
                }
            }
            sum
        });
        let bytes = |value: Vec4| value.to_array().map(|x| (x * 255.0 + 0.5) as u8);
        let encoded = |value: Vec4| value.truncate().map(srgb_from_linear).extend(value.w);
        let texels = match self.texels {
            Texels::Srgb(_) => Texels::Srgb(means.map(encoded).map(bytes).collect()),
            Texels::Bytes(_) => Texels::Bytes(means.map(bytes).collect()),
            Texels::Floats(_) => Texels::Floats(means.collect()),
            Texels::Grey(_) => Texels::Grey(means.map(|mean| mean.x).collect()),
        };
        Self { width, height, texels }
    }
}

/// A point on a triangle of a mesh.
#[derive(Clone, Copy)]
pub struct MeshPoint<'a> {
    /// The mesh.
    pub mesh: &'a TriangleMesh,
    /// The triangle.
    pub triangle: usize,
    /// The weights of its second and third corner.
    pub weights: [f32; 2],
    /// The width over which textures are blurred there, over the root of the triangle's area.
    pub spread: f32,
}

impl MeshPoint<'_> {
    /// A mesh without texture coordinates gets the same half square on each triangle.
    #[inline]
    pub fn uv_corners(&self, set: usize) -> [Vec2; 3] {
        let uvs = self.mesh.uvs.get(set).and_then(Option::as_ref);
        uvs.and_then(|uvs| uvs.corners(self.triangle)).unwrap_or([Vec2::ZERO, Vec2::X, Vec2::Y])
    }

    /// Its coordinates in a set, and the width of the blur in those.
    #[inline]
    pub fn uv_and_footprint(&self, set: usize) -> (Vec2, f32) {
        let [a, b, c] = self.uv_corners(set);
        (
            a + ((b - a) * self.weights[0] + (c - a) * self.weights[1]),
            self.spread * (0.5 * (b - a).perp_dot(c - a).abs()).sqrt(),
        )
    }
}

/// A texture that lies on the faces of a mesh, and needs no coordinates.
pub trait FaceTexture: Send + Sync + std::panic::RefUnwindSafe {
    /// `None` where it has nothing.
    fn read(&self, point: &MeshPoint) -> Option<Vec4>;
}

/// An image and its mipmaps. Two textures are equal only if they are the same one.
pub struct Texture {
    levels: Vec<Level>,
    /// Materials ask for this on every frame, and finding it reads the whole image.
    has_alpha: OnceLock<bool>,
    faces: Option<Arc<dyn FaceTexture>>,
}

impl Texture {
    /// Builds the mipmaps of an image.
    ///
    /// # Panics
    /// If there are not `width` x `height` texels, or none.
    pub fn new(width: u32, height: u32, texels: Texels) -> Self {
        let mut texture = Self::unfiltered(width, height, texels);
        let smaller = |level: &Level| (level.width > 1 || level.height > 1).then(|| level.halved());
        texture.levels = std::iter::successors(texture.levels.pop(), smaller).collect();
        texture
    }

    /// An image without mipmaps, which is quick to make, and may only be read with a footprint of 0.
    #[doc(hidden)]
    pub fn unfiltered(width: u32, height: u32, texels: Texels) -> Self {
        let count = match &texels {
            Texels::Srgb(all) | Texels::Bytes(all) => all.len(),
            Texels::Floats(all) => all.len(),
            Texels::Grey(all) => all.len(),
        };
        assert!(count > 0 && count == width as usize * height as usize, "{count} texels for {width}x{height}");
        Self { levels: vec![Level { width, height, texels }], has_alpha: OnceLock::new(), faces: None }
    }

    /// One that only [`Sampler::read`] can see. As an image, it is one texel of its `mean`.
    #[doc(hidden)]
    pub fn of_faces(faces: Arc<dyn FaceTexture>, mean: Vec4) -> Self {
        Self { faces: Some(faces), ..Self::new(1, 1, Texels::Floats(vec![mean])) }
    }

    /// In texels.
    pub fn width(&self) -> u32 {
        self.levels[0].width
    }

    /// In texels.
    pub fn height(&self) -> u32 {
        self.levels[0].height
    }

    /// The linear value in column `x` and row `y`, from the top left.
    pub fn texel(&self, x: u32, y: u32) -> Vec4 {
        self.levels[0].fetch([y as usize * self.width() as usize + x as usize])[0]
    }

    /// The mean of all texels.
    pub fn mean(&self) -> Vec4 {
        self.levels[self.levels.len() - 1].fetch([0])[0]
    }

    /// Whether any texel is less than opaque.
    pub fn has_alpha(&self) -> bool {
        *self.has_alpha.get_or_init(|| match &self.levels[0].texels {
            Texels::Srgb(all) | Texels::Bytes(all) => all.iter().any(|texel| texel[3] < u8::MAX),
            Texels::Floats(all) => all.iter().any(|texel| texel.w < 1.0),
            Texels::Grey(_) => false,
        })
    }

    /// The value at `uv` (v upward), blurred over a square whose side is `footprint` of the image's.
    pub fn sample(&self, uv: Vec2, footprint: f32, wrap: [Wrap; 2]) -> Vec4 {
        let texels = footprint * (self.width() as f32 * self.height() as f32).sqrt();
        if texels <= 1.0 || texels.is_nan() {
            return self.levels[0].bilinear(uv, wrap);
        }
        // A float's bits are its logarithm, drawn straight between powers of two.
        let level = (texels.to_bits() >> 23) as usize - 127;
        let amount = (texels.to_bits() & 0x7f_ffff) as f32 / 8_388_608.0;
        match self.levels.get(level..level + 2) {
            Some([fine, coarse]) => fine.bilinear(uv, wrap).lerp(coarse.bilinear(uv, wrap), amount),
            _ => self.mean(),
        }
    }
}

impl PartialEq for Texture {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl fmt::Debug for Texture {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Texture({}x{})", self.width(), self.height())
    }
}

/// A texture, and how it lies on a mesh.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sampler {
    /// The image.
    pub texture: Arc<Texture>,
    /// Takes the mesh's coordinates to the image's.
    pub image_from_uv: Affine2,
    /// Which of the mesh's two sets of coordinates it uses.
    pub uv_set: usize,
    /// Along u and along v.
    pub wrap: [Wrap; 2],
    /// The channel that a single number is read from.
    pub channel: Channel,
    /// What is read where a texture on faces has nothing.
    #[doc(hidden)]
    pub fallback: Vec4,
}

impl Sampler {
    /// The texture as it is, repeating.
    pub fn new(texture: Arc<Texture>) -> Self {
        Self {
            texture,
            image_from_uv: Affine2::IDENTITY,
            uv_set: 0,
            wrap: [Wrap::Repeat; 2],
            channel: Channel::R,
            fallback: Vec4::ONE,
        }
    }

    /// All channels at `uv`, blurred over `footprint`, both in the mesh's coordinates.
    #[inline]
    pub fn color(&self, uv: Vec2, footprint: f32) -> Vec4 {
        let stretch = self.image_from_uv.matrix2.determinant().abs().sqrt();
        self.texture.sample(self.image_from_uv.transform_point2(uv), footprint * stretch, self.wrap)
    }

    /// All channels at `point`.
    #[doc(hidden)]
    #[inline]
    pub fn read(&self, point: &MeshPoint) -> Vec4 {
        if let Some(faces) = &self.texture.faces {
            return faces.read(point).unwrap_or(self.fallback);
        }
        let (uv, footprint) = point.uv_and_footprint(self.uv_set);
        self.color(uv, footprint)
    }

    /// The chosen channel at `uv`.
    #[inline]
    pub fn number(&self, uv: Vec2, footprint: f32) -> f32 {
        self.color(uv, footprint)[self.channel as usize]
    }
}
