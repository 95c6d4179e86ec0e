//! The sums of a frame's samples: a checkpoint, or a piece that is to be merged with others.
//!
//! All numbers are little-endian. The file is the magic, the version, and checked blocks: the [`Record`] as JSON, the scene
//! as its own file would hold it, the names of the ids and the number of tiles, and then the tiles that have had samples.

mod record;

use std::fs::File;
use std::io::{BufReader, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use glam::{DVec3, DVec4, Vec4};
use shardlight_components::data::layers::Label;
use shardlight_components::data::tile::{Manifests, TILE_PIXELS, Tile};

pub use record::{Piece, Record, Split};

use crate::bytes::{Packer, Unpacker, read_block, write_block};
use crate::problem::check_version;
use crate::scene::SceneFile;
use crate::{Problem, files};

const MAGIC: &[u8; 8] = b"SLFILM\0\0";

/// The version of the format that this program writes. It reads every earlier one.
const VERSION: u32 = 1;

/// The ending of the name of a piece, and that of a checkpoint.
pub const EXTENSIONS: [&str; 2] = ["slfilm", "checkpoint"];

const TILES_IN_BLOCK: usize = 64;

pub fn is_piece(file: &Path) -> bool {
    files::extension(file) == EXTENSIONS[0]
}

/// The checkpoint of the render that writes `output`.
pub fn checkpoint_of(output: &Path) -> PathBuf {
    output.with_added_extension(EXTENSIONS[1])
}

fn pack_tile(out: &mut Packer, tile: &Tile) {
    let lengths = [tile.planes.len(), tile.nearest.len(), tile.ids.len(), tile.passed.len()];
    out.words([tile.x, tile.y, tile.samples, tile.is_done.into(), tile.behind.0.to_bits(), tile.behind.1, tile.before]);
    out.words(lengths.map(|own| own as u32).into_iter().chain(tile.counts));
    out.floats(tile.squares.into_iter().chain(tile.nearest.iter().flat_map(Vec4::to_array)));
    let sums = tile.sums.iter().flat_map(DVec4::to_array).chain(tile.planes.iter().flat_map(DVec3::to_array));
    out.longs([tile.step].into_iter().chain(tile.passed.iter().copied()).chain(sums.map(f64::to_bits)));
    for seen in &tile.ids {
        out.words([seen.len() as u32]);
        out.words(
            seen.iter().flat_map(|&([first, second, third, fourth], times)| [first, second, third, fourth, times]),
        );
    }
}

fn unpack_tile(from: &mut Unpacker) -> Option<Tile> {
    let [x, y, samples, is_done, depth, behind, before, planes, nearest, ids, passed] = from.words(1)?.next()?;
    let (counts, squares) = (from.words(1)?.next()?, from.words::<TILE_PIXELS>(1)?.next()?.map(f32::from_bits));
    let nearest = from.words(nearest as usize)?.map(|own| Vec4::from(own.map(f32::from_bits))).collect();
    let ([step], passed) = (from.longs(1)?.next()?, from.longs(passed as usize)?.map(|[own]| own).collect());
    let sums = Vec::from_iter(from.longs(TILE_PIXELS)?.map(|own| DVec4::from(own.map(f64::from_bits))));
    let planes = from.longs(planes as usize)?.map(|own| DVec3::from(own.map(f64::from_bits))).collect();
    let seen = |_| {
        let count = from.word()? as usize;
        Some(
            from.words(count)?
                .map(|[first, second, third, fourth, times]| ([first, second, third, fourth], times))
                .collect(),
        )
    };
    let (ids, sums) = ((0..ids).map(seen).collect::<Option<_>>()?, sums.try_into().ok()?);
    let (is_done, behind) = (is_done != 0, (f32::from_bits(depth), behind));
    Some(Tile { x, y, samples, is_done, sums, squares, counts, planes, nearest, ids, passed, behind, before, step })
}

pub fn write_film(file: &Path, record: &Record, (tiles, manifests): (&[Tile], &Manifests)) -> Result<(), Problem> {
    let (tiles, mut names) = (Vec::from_iter(tiles.iter().filter(|own| own.step > 0)), Packer::default());
    for labels in manifests {
        names.words([labels.len() as u32]);
        for Label { name, id } in labels.values() {
            names.words([*id]);
            names.text(name);
        }
    }
    names.words([tiles.len() as u32]);
    files::write(file, |out| {
        out.write_all(MAGIC)?;
        out.write_all(&VERSION.to_le_bytes())?;
        write_block(out, &serde_json::to_vec(record)?)?;
        write_block(out, record.scene.to_text()?.as_bytes())?;
        write_block(out, &names.0)?;
        tiles.chunks(TILES_IN_BLOCK).try_for_each(|tiles| {
            let mut block = Packer::default();
            tiles.iter().for_each(|own| pack_tile(&mut block, own));
            write_block(out, &block.0)
        })
    })
}

/// An open file, whose tiles are still to be read.
pub struct FilmFile {
    pub record: Record,
    file: PathBuf,
    from: BufReader<File>,
    length: u64,
}

impl FilmFile {
    pub fn open(file: &Path) -> Result<Self, Problem> {
        let opened = files::open(file)?;
        let length = opened.metadata().map_err(|error| Problem::io(file, "read", &error))?.len();
        let (mut from, mut magic, mut version) = (BufReader::new(opened), [0; 8], [0; 4]);
        if from.read_exact(&mut magic).and_then(|()| from.read_exact(&mut version)).is_err() || magic != *MAGIC {
            return Err(Problem::new(file, "this is not a checkpoint or a piece of a render"));
        }
        check_version(file, "this", u32::from_le_bytes(version), VERSION)?;
        let mut own = Self { record: Record::default(), file: file.into(), from, length };
        own.record = own.block("its record", |bytes| serde_json::from_slice(bytes).ok().filter(Record::is_sound))?;
        own.record.scene = own.block("its scene", |bytes| SceneFile::parse(str::from_utf8(bytes).ok()?, file).ok())?;
        Ok(own)
    }

    fn block<T>(&mut self, part: &str, unpack: impl FnOnce(&[u8]) -> Option<T>) -> Result<T, Problem> {
        let damaged =
            || Problem::new(&self.file, format!("{part} is damaged or cut short")).help(Some("render it again"));
        match read_block(&mut self.from, self.length) {
            Err(error) if error.kind() != ErrorKind::UnexpectedEof => Err(Problem::io(&self.file, "read", &error)),
            other => other.ok().flatten().and_then(|bytes| unpack(&bytes)).ok_or_else(damaged),
        }
    }

    /// Adds its names to `manifests`, and hands each tile to `take`, which gives `None` for one that it has no place for.
    pub fn read(
        mut self,
        manifests: &mut Manifests,
        mut take: impl FnMut(Tile) -> Option<()>,
    ) -> Result<Record, Problem> {
        let count = self.block("its list of names", |bytes| {
            let mut from = Unpacker(bytes);
            for labels in manifests {
                for _ in 0..from.word()? {
                    let id = from.word()?;
                    labels.insert(id, Label { id, name: from.text()?.into() });
                }
            }
            from.word().map(|own| own as usize)
        })?;
        for first in (0..count).step_by(TILES_IN_BLOCK) {
            self.block(&format!("tile {} of {count}", first + 1), |bytes| {
                let mut from = Unpacker(bytes);
                (first..count).take(TILES_IN_BLOCK).try_for_each(|_| take(unpack_tile(&mut from)?))
            })?;
        }
        Ok(self.record)
    }

    /// Reads all of `file`, so that damage shows now.
    pub fn check(file: &Path) -> Result<Record, Problem> {
        Self::open(file)?.read(&mut Manifests::default(), |_| Some(()))
    }
}
