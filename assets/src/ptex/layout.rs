//! The tables of a Ptex file, and the blocks that hold its texels.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::bytes::Unpacker;
use crate::{Problem, files};

/// The most that a face's side can be, as a power of two, and the most bytes that one block or table may unpack to.
const LONGEST: u8 = 15;
const LARGEST: usize = 1 << 30;

/// In a directory, marks a block whose size follows the directory.
const LARGE_BLOCK: u64 = 0x3fff_ffff;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sample {
    Byte,
    Short,
    Half,
    Float,
}

impl Sample {
    pub fn size(self) -> usize {
        [1, 2, 2, 4][self as usize]
    }
}

#[derive(Clone, Copy)]
pub(super) struct Face {
    /// Its sides, as powers of two.
    pub size: [u8; 2],
    /// Two bits for each edge: the neighbour's edge there.
    pub edges: u8,
    flags: u8,
    pub neighbours: [i32; 4],
}

impl Face {
    fn read(from: &mut Unpacker) -> Option<Self> {
        let (&[width, height, edges, flags], neighbours) = (from.bytes(4)?.first_chunk()?, from.words(1)?.next()?);
        (width.max(height) <= LONGEST).then(|| Self {
            size: [width, height],
            edges,
            flags,
            neighbours: neighbours.map(|own| own as i32),
        })
    }

    pub fn is_constant(&self) -> bool {
        self.flags & 1 != 0 || self.size == [0; 2]
    }

    pub fn is_subface(&self) -> bool {
        self.flags & 8 != 0
    }
}

#[derive(Clone, Copy)]
pub(super) struct Block {
    offset: u64,
    /// Its length, and above that two bits of encoding.
    word: u64,
}

impl Block {
    fn new(offset: u64, word: u32) -> Self {
        Self { offset, word: u64::from(word) & LARGE_BLOCK | u64::from(word >> 30) << 62 }
    }

    fn length(self) -> u64 {
        self.word << 2 >> 2
    }
}

/// What a block holds.
pub(super) enum Contents {
    /// Whole pixels, row by row: one if they are all the same.
    Pixels(Vec<u8>),
    /// The size of each as powers of two, and the tiles row by row.
    Tiles([u8; 2], Vec<Block>),
}

struct Level {
    offset: u64,
    directory_length: u32,
    faces: u32,
    directory: OnceLock<Option<Vec<Block>>>,
}

pub(super) struct Layout {
    pub file: PathBuf,
    pub has_triangles: bool,
    pub sample: Sample,
    pub channels: usize,
    pub alpha: Option<usize>,
    /// Along u and v: 0 clamps, 1 is black and 2 repeats.
    pub borders: [u16; 2],
    pub faces: Vec<Face>,
    /// One pixel for each face.
    pub means: Vec<u8>,
    /// The place of each face in the levels after the first.
    ranks: Vec<u32>,
    levels: Vec<Level>,
    edits: HashMap<u32, Block>,
}

fn read_at(file: &mut File, offset: u64, length: u64) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(1 << 20) as usize);
    file.seek(SeekFrom::Start(offset)).ok()?;
    (file.take(length).read_to_end(&mut bytes).ok()? as u64 == length).then_some(bytes)
}

/// The bytes of a zlib stream, if it is sound and they are `least` up to `most`.
fn unzipped(zipped: &[u8], least: usize, most: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(least.min(1 << 20));
    flate2::bufread::ZlibDecoder::new(zipped).take(most.min(LARGEST) as u64 + 1).read_to_end(&mut bytes).ok()?;
    (least..=most.min(LARGEST)).contains(&bytes.len()).then_some(bytes)
}

fn long(from: &mut Unpacker) -> Option<u64> {
    Some(u64::from(from.word()?) | u64::from(from.word()?) << 32)
}

/// The `count` blocks that follow the zipped directory at `offset`.
fn directory(file: &mut File, offset: u64, length: u32, count: usize) -> Option<Vec<Block>> {
    let words = unzipped(&read_at(file, offset, length.into())?, 4 * count, 4 * count)?;
    let (mut blocks, mut next) =
        (Vec::from_iter(Unpacker(&words).words(count)?.map(|[word]| Block::new(0, word))), offset + u64::from(length));
    for block in blocks.iter_mut().filter(|block| block.length() == LARGE_BLOCK) {
        (block.word, next) =
            (block.word ^ LARGE_BLOCK | long(&mut Unpacker(&read_at(file, next, 8)?))? << 2 >> 2, next + 8);
    }
    for block in &mut blocks {
        (block.offset, next) = (next, next.checked_add(block.length())?);
    }
    Some(blocks)
}

impl Layout {
    pub fn read(name: &Path) -> Result<Self, Problem> {
        let mut file = files::open(name)?;
        let header = read_at(&mut file, 0, 8).filter(|own| own.starts_with(b"Ptex"));
        match Unpacker(&header.ok_or_else(|| Problem::new(name, "this is not a Ptex file"))?[4..]).word() {
            Some(1) => Self::tables(name, &mut file).map_err(|part| damaged(name, part)),
            version => {
                Err(Problem::new(name, format!("this is version {} of Ptex, and only 1 is read", version.unwrap_or(0))))
            }
        }
    }

    /// An error names the part that cannot be read.
    fn tables(name: &Path, file: &mut File) -> Result<Self, &'static str> {
        const HEADER: &str = "its header";
        let header = read_at(file, 8, 56).ok_or(HEADER)?;
        let [mesh, sample, alpha, counts, faces, extended, face_table, means, level_table, _, low, high, metadata, _] =
            Unpacker(&header).words(1).and_then(|mut own| own.next()).ok_or(HEADER)?;
        let (channels, levels, faces) = (counts as u16 as usize, (counts >> 16) as usize, faces as usize);
        let sample = [Sample::Byte, Sample::Short, Sample::Half, Sample::Float].get(sample as usize).copied();
        let sample = sample.filter(|_| mesh < 2 && channels > 0 && (levels > 0 || faces == 0)).ok_or(HEADER)?;
        let mut offset = 64;
        let mut section = |length: u32| (read_at(file, offset, length.into()), offset += u64::from(length)).0;

        let mut extended = section(extended).ok_or(HEADER)?;
        extended.resize(40, 0);
        let mut from = Unpacker(&extended);
        let (Some([u, _, v, _]), Some(index), Some(_), Some(large), Some(edits), Some(edits_at)) =
            (from.halves(), from.word(), from.word(), long(&mut from), long(&mut from), long(&mut from))
        else {
            return Err(HEADER);
        };
        let table = section(face_table).and_then(|own| unzipped(&own, 20 * faces, 20 * faces));
        let all = table
            .and_then(|table| table.chunks(20).map(|own| Face::read(&mut Unpacker(own))).collect::<Option<Vec<_>>>());
        let all =
            all.filter(|all| mesh == 1 || all.iter().all(|face| face.size[0] == face.size[1])).ok_or("its faces")?;
        let length = faces * channels * sample.size();
        let means = section(means).and_then(|own| unzipped(&own, length, length)).ok_or("the mean colours")?;
        let table = section(level_table).ok_or("its levels")?;
        let (mut from, start) = (Unpacker(&table), offset);
        let level = |_| {
            let (length, own) = (long(&mut from)?, offset);
            offset = offset.checked_add(length)?;
            Some(Level { offset: own, directory_length: from.word()?, faces: from.word()?, directory: OnceLock::new() })
        };
        let levels: Vec<_> = (0..levels).map(level).collect::<Option<_>>().ok_or("its levels")?;
        let size = file.metadata().map_or(0, |data| data.len());
        if offset > size
            || offset - start != u64::from(low) | u64::from(high) << 32
            || levels.first().is_some_and(|own| own.faces as usize != faces)
        {
            return Err("its texels");
        }
        let (mut order, mut ranks) = (Vec::from_iter(0..faces), vec![0; faces]);
        order.sort_by_key(|&face| {
            std::cmp::Reverse(if all[face].flags & 1 != 0 { 1 } else { all[face].size[0].min(all[face].size[1]) })
        });
        (0..).zip(order).for_each(|(rank, face)| ranks[face] = rank);
        let alpha = Some(alpha as usize).filter(|alpha| *alpha < channels);
        let (has_triangles, borders, file_name) = (mesh == 0, [u, v], name.to_owned());
        let mut own = Self {
            file: file_name,
            has_triangles,
            sample,
            channels,
            alpha,
            borders,
            faces: all,
            means,
            ranks,
            levels,
            edits: HashMap::new(),
        };

        // A file from before edits had their place in the header has them from the end of its metadata on.
        let after = (offset + u64::from(metadata) + u64::from(index)).saturating_add(large);
        let edits = if edits_at > 0 {
            edits_at..edits_at.saturating_add(edits)
        } else if index == 0 {
            after..size
        } else {
            0..0
        };
        own.apply_edits(file, edits, size).map(|()| own).ok_or("its edits")
    }

    fn apply_edits(
        &mut self,
        file: &mut File,
        std::ops::Range { start: mut at, end }: std::ops::Range<u64>,
        size: u64,
    ) -> Option<()> {
        let pixel = self.pixel_size();
        while at < end {
            let head = read_at(file, at, 5)?;
            let (body, length) = (at + 5, Unpacker(&head[1..]).word()?);
            if length == 0 {
                break;
            }
            at = Some(body + u64::from(length)).filter(|next| *next <= size)?;
            if head[0] == 0 {
                let record = read_at(file, body, 28 + pixel as u64)?;
                let mut from = Unpacker(&record);
                let (number, face, word) = (from.word()?, Face::read(&mut from)?, from.word()?);
                *self
                    .faces
                    .get_mut(number as usize)
                    .filter(|_| !self.has_triangles || face.size[0] == face.size[1])? = face;
                self.means[number as usize * pixel..][..pixel].copy_from_slice(from.0);
                self.edits.insert(number, Block::new(body + record.len() as u64, word));
            }
        }
        Some(())
    }

    pub fn pixel_size(&self) -> usize {
        self.channels * self.sample.size()
    }

    /// Whether the file has `face` after so many halvings.
    pub fn has_level(&self, face: u32, level: u8) -> bool {
        let is_listed = |own: &Level| self.ranks[face as usize] < own.faces && !self.edits.contains_key(&face);
        level == 0
            || self.faces[face as usize].size.iter().all(|&side| side >= level)
                && self.levels.get(usize::from(level)).is_some_and(is_listed)
    }

    /// The block of a level that it has.
    pub fn block(&self, face: u32, level: u8) -> Option<Block> {
        if let Some(edit) = self.edits.get(&face) {
            return Some(*edit);
        }
        let own = &self.levels[usize::from(level)];
        let read =
            || directory(&mut File::open(&self.file).ok()?, own.offset, own.directory_length, own.faces as usize);
        own.directory
            .get_or_init(read)
            .as_ref()?
            .get(if level == 0 { face } else { self.ranks[face as usize] } as usize)
            .copied()
    }

    /// Reads a block whose sides are these powers of two. The file is opened for that, since a set has thousands.
    pub fn contents(&self, block: Block, size: [u8; 2]) -> Option<Contents> {
        let (mut file, pixel, width) = (File::open(&self.file).ok()?, self.pixel_size(), self.sample.size());
        let count = 1usize << (size[0] + size[1]);
        let mut planes = match block.word >> 62 {
            0 => return read_at(&mut file, block.offset, pixel as u64).map(Contents::Pixels),
            3 => {
                let head = read_at(&mut file, block.offset, 6)?;
                let tiles = 1usize << (size[0].checked_sub(head[0])? + size[1].checked_sub(head[1])?);
                return Some(Contents::Tiles(
                    [head[0], head[1]],
                    directory(&mut file, block.offset + 6, Unpacker(&head[2..]).word()?, tiles)?,
                ));
            }
            _ => unzipped(&read_at(&mut file, block.offset, block.length())?, count * pixel, count * pixel)?,
        };
        match (block.word >> 62, self.sample) {
            (2, Sample::Byte) => (1..planes.len()).for_each(|at| planes[at] = planes[at].wrapping_add(planes[at - 1])),
            (2, Sample::Short) => {
                let mut sum = 0u16;
                for sample in planes.as_chunks_mut().0 {
                    sum = sum.wrapping_add(u16::from_le_bytes(*sample));
                    *sample = sum.to_le_bytes();
                }
            }
            _ => {}
        }
        let mut pixels = vec![0; planes.len()];
        for (channel, plane) in planes.chunks(count * width).enumerate() {
            for (pixel, sample) in pixels.chunks_exact_mut(pixel).zip(plane.chunks_exact(width)) {
                pixel[channel * width..][..width].copy_from_slice(sample);
            }
        }
        Some(Contents::Pixels(pixels))
    }
}

pub(super) fn damaged(file: &Path, part: impl std::fmt::Display) -> Problem {
    Problem::new(file, format!("this Ptex file is damaged or cut short: {part} cannot be read"))
}
