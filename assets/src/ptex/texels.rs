//! The texels of a Ptex file, which are read a tile at a time when they are first needed.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use glam::{Vec3, Vec4};

use super::PtexCache;
use super::front::{self, Held};
use super::layout::{Block, Contents, Layout, Sample, damaged};
use crate::Problem;
use crate::image::Decoding;

/// A level that the file lacks is made in tiles of this side, as a power of two.
const MADE_TILE: u8 = 5;

/// No two openings share a number, even in different caches, since a thread's tiles outlive both file and cache.
static NEXT_NUMBER: AtomicU64 = AtomicU64::new(0);

/// The file's number, the face, the level, and the tile or else [`WHOLE`].
pub(super) type Key = (u64, u32, u8, u32);
const WHOLE: u32 = u32::MAX;

/// What the cache holds. Texels are row by row, or one for all.
pub(super) enum Tile {
    /// The colours are yet to be decoded.
    Bytes(Box<[[u8; 4]]>),
    Floats(Box<[Vec4]>),
    /// The size of each, and their blocks unless they have to be made.
    Tiles([u8; 2], Box<[Block]>),
}

impl Tile {
    pub fn bytes(&self) -> usize {
        match self {
            Self::Bytes(all) => size_of_val(&**all),
            Self::Floats(all) => size_of_val(&**all),
            Self::Tiles(_, all) => size_of_val(&**all),
        }
    }
}

/// An open Ptex file.
pub struct PtexFile {
    pub(super) layout: Layout,
    pub(super) cache: Arc<PtexCache>,
    /// Whether its faces have been compared with a mesh's: at the first that it has, and at the first that it lacks.
    pub(super) has_counted: [OnceLock<()>; 2],
    number: u64,
    decoding: Decoding,
    /// The value of each byte.
    curve: [f32; 256],
}

/// The tile that was read last: its face, its level, its first texel and its size.
pub(super) type Recent = Option<(u32, u8, [u32; 2], [u8; 2], Held)>;

impl PtexFile {
    /// Reads its tables only.
    pub fn open(file: &Path, decoding: Decoding, cache: &Arc<PtexCache>) -> Result<Self, Problem> {
        let layout = Layout::read(file)?;
        let decoding = match (decoding, layout.sample) {
            (Decoding::Color, Sample::Half | Sample::Float) => Decoding::Linear,
            (decoding, _) => decoding,
        };
        let curve = std::array::from_fn(|byte| decoding.apply(byte as f32 / 255.0));
        Ok(Self {
            layout,
            cache: cache.clone(),
            has_counted: Default::default(),
            number: NEXT_NUMBER.fetch_add(1, Ordering::Relaxed),
            decoding,
            curve,
        })
    }

    pub fn face_count(&self) -> u32 {
        self.layout.faces.len() as u32
    }

    pub fn has_triangles(&self) -> bool {
        self.layout.has_triangles
    }

    /// The sides of `face` after so many halvings, as powers of two.
    pub(super) fn size(&self, face: u32, level: u8) -> [u8; 2] {
        self.layout.faces[face as usize].size.map(|side| side.saturating_sub(level))
    }

    /// The width and the height of `face`.
    pub fn resolution(&self, face: u32) -> [u32; 2] {
        self.size(face, 0).map(|side| 1 << side)
    }

    /// The channels of red, green and blue.
    fn colors(&self) -> [usize; 3] {
        let mut own = (0..self.layout.channels).filter(|channel| Some(*channel) != self.layout.alpha);
        let [first, second, third] = [own.next(), own.next(), own.next()];
        first.zip(second).zip(third).map_or([first.unwrap_or(0); 3], |((red, green), blue)| [red, green, blue])
    }

    fn value(&self, pixel: &[u8], is_premultiplied: bool) -> Vec4 {
        let number = |channel: usize| match (self.layout.sample, &pixel[channel * self.layout.sample.size()..]) {
            (Sample::Short, &[low, high, ..]) => f32::from(u16::from_le_bytes([low, high])) / 65535.0,
            (Sample::Half, &[low, high, ..]) => exr::prelude::f16::from_le_bytes([low, high]).to_f32(),
            (Sample::Float, &[a, b, c, d, ..]) => f32::from_le_bytes([a, b, c, d]),
            (_, bytes) => f32::from(bytes[0]) / 255.0,
        };
        let (color, alpha) = (Vec3::from(self.colors().map(number)), self.layout.alpha.map_or(1.0, number));
        let color = if is_premultiplied && alpha != 0.0 { color / alpha } else { color };
        color.map(|own| self.decoding.apply(own)).extend(alpha).map(|own| if own.is_finite() { own } else { 0.0 })
    }

    pub fn mean(&self, face: u32) -> Vec4 {
        self.value(&self.layout.means[face as usize * self.layout.pixel_size()..], false)
    }

    fn stored(&self, block: Block, size: [u8; 2], level: u8) -> Option<Tile> {
        let (pixel, is_premultiplied) = (self.layout.pixel_size(), level > 0 && self.layout.alpha.is_some());
        Some(match self.layout.contents(block, size)? {
            Contents::Tiles(size, blocks) => Tile::Tiles(size, blocks.into()),
            Contents::Pixels(all) if self.layout.sample == Sample::Byte && !is_premultiplied => {
                let ([red, green, blue], alpha) = (self.colors(), self.layout.alpha);
                Tile::Bytes(
                    all.chunks(pixel)
                        .map(|own| [own[red], own[green], own[blue], alpha.map_or(255, |at| own[at])])
                        .collect(),
                )
            }
            Contents::Pixels(all) => {
                Tile::Floats(all.chunks(pixel).map(|own| self.value(own, is_premultiplied)).collect())
            }
        })
    }

    /// The means of the texels of the level before. A triangle is made of three that stand as it does, and one that does not.
    fn made(&self, face: u32, level: u8, start: [u32; 2], size: [u8; 2]) -> Tile {
        let ([width, height], mut recent) = (self.size(face, level - 1).map(|side| 1u32 << side), [None, None]);
        let mean = |index: u32| {
            let [u, v] = [2 * (start[0] + index % (1 << size[0])), 2 * (start[1] + (index >> size[0]))];
            let [right, above] = [(u + 1).min(width - 1), (v + 1).min(height - 1)];
            let last = if self.has_triangles() { [width - 1 - v, width - 1 - u] } else { [right, above] };
            let first: Vec4 = [[u, v], [right, v], [u, above]]
                .into_iter()
                .map(|at| self.fetch(face, level - 1, at, &mut recent[0]))
                .sum();
            0.25 * (first + self.fetch(face, level - 1, last, &mut recent[usize::from(self.has_triangles())]))
        };
        Tile::Floats((0..1 << (size[0] + size[1])).map(mean).collect())
    }

    /// What is damaged shows the mean of its face.
    fn cached(&self, face: u32, level: u8, tile: u32, make: impl FnOnce() -> Option<Tile>) -> Held {
        let key = (self.number, face, level, tile);
        let sound = || {
            make().filter(|own| tile == WHOLE || !matches!(own, Tile::Tiles(..))).unwrap_or_else(|| {
                self.cache.warn(&self.layout.file, || damaged(&self.layout.file, format_args!("face {face}")));
                Tile::Floats([self.mean(face)].into())
            })
        };
        front::tile(key, || self.cache.tile(key, sound))
    }

    #[inline(never)]
    fn tile_at(&self, face: u32, level: u8, at: [u32; 2]) -> ([u32; 2], [u8; 2], Held) {
        let size = self.size(face, level);
        let whole = self.cached(face, level, WHOLE, || match self.layout.has_level(face, level) {
            true => self.stored(self.layout.block(face, level)?, size, level),
            false if size[0].max(size[1]) <= MADE_TILE => Some(self.made(face, level, [0; 2], size)),
            false => Some(Tile::Tiles(size.map(|side| side.min(MADE_TILE)), Box::default())),
        });
        let Tile::Tiles(each, blocks) = &**whole else { return ([0; 2], size, whole) };
        let [column, row] = [at[0] >> each[0], at[1] >> each[1]];
        let (number, start) = ((row << (size[0] - each[0])) + column, [column << each[0], row << each[1]]);
        let make = || {
            blocks
                .get(number as usize)
                .map_or_else(|| Some(self.made(face, level, start, *each)), |own| self.stored(*own, *each, level))
        };
        (start, *each, self.cached(face, level, number, make))
    }

    /// `at` must be within the face.
    #[inline]
    pub(super) fn fetch(&self, face: u32, level: u8, at: [u32; 2], recent: &mut Recent) -> Vec4 {
        if self.layout.faces[face as usize].is_constant() || self.size(face, level) == [0; 2] {
            return self.mean(face);
        }
        let holds =
            |start: [u32; 2], size: [u8; 2]| (0..2).all(|axis| at[axis].wrapping_sub(start[axis]) >> size[axis] == 0);
        recent.take_if(|own| (own.0, own.1) != (face, level) || !holds(own.2, own.3));
        let (.., start, size, tile) = recent.get_or_insert_with(|| {
            let (start, size, tile) = self.tile_at(face, level, at);
            (face, level, start, size, tile)
        });
        let index = (((at[1] - start[1]) << size[0]) + at[0] - start[0]) as usize;
        match &***tile {
            Tile::Bytes(all) => {
                let [red, green, blue, alpha] = all[index.min(all.len() - 1)];
                Vec3::from([red, green, blue].map(|byte| self.curve[usize::from(byte)]))
                    .extend(f32::from(alpha) / 255.0)
            }
            Tile::Floats(all) => all[index.min(all.len() - 1)],
            Tile::Tiles(..) => self.mean(face),
        }
    }

    /// One texel of `face` after so many halvings, if it has that.
    pub fn texel(&self, face: u32, level: u8, at: [u32; 2]) -> Option<Vec4> {
        let is_within = face < self.face_count() && (0..2).all(|axis| at[axis] >> self.size(face, level)[axis] == 0);
        is_within.then(|| self.fetch(face, level, at, &mut None))
    }

    /// Reads every block, and keeps none.
    pub fn check(&self) -> Result<(), Problem> {
        let is_sound = |face: u32, level: u8| match self
            .layout
            .contents(self.layout.block(face, level)?, self.size(face, level))?
        {
            Contents::Tiles(size, tiles) => {
                tiles.iter().try_for_each(|tile| self.layout.contents(*tile, size).map(drop))
            }
            Contents::Pixels(_) => Some(()),
        };
        let levels = |face: u32| (0..16).take_while(move |&level| self.layout.has_level(face, level));
        let mut faces = (0..self.face_count()).filter(|&face| !self.layout.faces[face as usize].is_constant());
        let wrong = faces.find(|&face| levels(face).any(|level| is_sound(face, level).is_none()));
        wrong.map_or(Ok(()), |face| Err(damaged(&self.layout.file, format_args!("face {face}"))))
    }
}
