//! A baked simulation of fur or cloth, of which any frame can be read alone.
//!
//! All numbers are little-endian. The file is the magic, the version, and checked blocks: a header, and one for each frame.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use glam::Vec3;

use crate::Problem;
use crate::bytes::{FRAMING, Packer, Unpacker, read_block, write_block};
use crate::files::{self, Pending};
use crate::problem::check_version;

const MAGIC: &[u8; 8] = b"SLSIMULA";

/// The version of the format that this program writes. It reads every earlier one.
const VERSION: u32 = 1;

/// The ending of a simulation's name.
pub const EXTENSION: &str = "slsim";

/// What has been simulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matter {
    /// The points of each guide, from its root and in the axes that that has at rest.
    Fur,
    /// The vertices, in the space of what holds them.
    Cloth,
    /// The same for each cloth of each agent, with a tag that tells its level.
    Crowd,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    pub matter: Matter,
    pub frames: RangeInclusive<i32>,
    pub fps: f32,
    /// The points as they rest, by which a scene knows its own. A crowd has one for each cloth.
    pub rest: Vec<Vec3>,
}

/// One frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shapes {
    pub tags: Vec<u8>,
    pub points: Vec<Vec3>,
}

/// If it is dropped before it is finished, the older file stays.
pub struct SimulationWriter(Pending);

impl SimulationWriter {
    pub fn create(file: &Path, Header { matter, frames, fps, rest }: &Header) -> Result<Self, Problem> {
        if files::extension(file) != EXTENSION {
            return Err(Problem::new(file, format!("a simulation's name must end in .{EXTENSION}")));
        }
        let (mut pending, mut head) = (Pending::create(file)?, Packer::default());
        head.words([*matter as u32, *frames.start() as u32, *frames.end() as u32, rest.len() as u32]);
        head.floats(rest.iter().flat_map(Vec3::to_array).chain([*fps]));
        pending.write(|out| {
            out.write_all(&[&MAGIC[..], &VERSION.to_le_bytes()].concat())?;
            write_block(out, &head.0)
        })?;
        Ok(Self(pending))
    }

    pub fn add(&mut self, Shapes { tags, points }: &Shapes) -> Result<(), Problem> {
        let mut block = Packer::default();
        block.words([tags.len() as u32, points.len() as u32]);
        block.0.extend(tags);
        block.floats(points.iter().flat_map(Vec3::to_array));
        self.0.write(|out| write_block(out, &block.0))
    }

    pub fn finish(self) -> Result<(), Problem> {
        self.0.finish()
    }
}

pub struct SimulationFile {
    pub name: PathBuf,
    pub header: Header,
    file: Mutex<File>,
    /// Where each frame starts, and where the last ends.
    starts: Vec<u64>,
}

fn unpack_header(mut from: Unpacker) -> Option<Header> {
    let [matter, first, last, count] = from.words(1)?.next()?;
    let matter = *[Matter::Fur, Matter::Cloth, Matter::Crowd].get(matter as usize)?;
    let header = Header {
        matter,
        frames: first as i32..=last as i32,
        rest: from.floats::<3, _>(count as usize)?,
        fps: from.float()?,
    };
    (!header.frames.is_empty()).then_some(header)
}

fn unpack_shapes(mut from: Unpacker) -> Option<Shapes> {
    let [tags, points] = from.words(1)?.next()?;
    Some(Shapes { tags: from.bytes(tags as usize)?.into(), points: from.floats::<3, _>(points as usize)? })
}

pub fn damaged(file: &Path, part: impl std::fmt::Display) -> Problem {
    Problem::new(file, format!("{part} is damaged or cut short")).help(Some("`shardlight simulate` writes it again"))
}

/// `read` is `None` or ends early where `part` is not what was written.
fn sound<T>(file: &Path, part: impl std::fmt::Display, read: io::Result<Option<T>>) -> Result<T, Problem> {
    match read {
        Err(error) if error.kind() != ErrorKind::UnexpectedEof => Err(Problem::io(file, "read", &error)),
        other => other.ok().flatten().ok_or_else(|| damaged(file, part)),
    }
}

impl SimulationFile {
    pub fn open(name: &Path) -> Result<Self, Problem> {
        let (mut file, mut start) = (files::open(name)?, [0; 12]);
        let length = file.metadata().map_err(|error| Problem::io(name, "read", &error))?.len();
        if file.read_exact(&mut start).is_err() || !start.starts_with(MAGIC) {
            return Err(Problem::new(name, "this is not a simulation").help(Some("`shardlight simulate` writes one")));
        }
        if let Some(version) = Unpacker(&start[8..]).word() {
            check_version(name, "this simulation", version, VERSION)?;
        }
        let head = sound(name, "its header", read_block(&mut file, length))?;
        let header = unpack_header(Unpacker(&head)).ok_or_else(|| damaged(name, "its header"))?;
        let mut starts = vec![(start.len() + head.len()) as u64 + FRAMING];
        for frame in header.frames.clone() {
            let (at, mut size) = (starts[starts.len() - 1], [0; 8]);
            let read = file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut size));
            let end = read.map(|()| u64::from_le_bytes(size).checked_add(at + FRAMING).filter(|end| *end <= length));
            starts.push(sound(name, format_args!("frame {frame}"), end)?);
        }
        Ok(Self { name: name.into(), header, file: Mutex::new(file), starts })
    }

    /// Outside its frames, it holds still.
    pub fn read(&self, frame: i32) -> Result<Shapes, Problem> {
        let Header { matter, frames, rest, .. } = &self.header;
        let frame = frame.clamp(*frames.start(), *frames.end());
        let (index, mut file) =
            (frame.abs_diff(*frames.start()) as usize, self.file.lock().unwrap_or_else(PoisonError::into_inner));
        let block = file
            .seek(SeekFrom::Start(self.starts[index]))
            .and_then(|_| read_block(&mut *file, self.starts[index + 1] - self.starts[index]));
        let fits =
            |own: &Shapes| rest.len() == if *matter == Matter::Crowd { own.tags.len() } else { own.points.len() };
        sound(&self.name, format_args!("frame {frame}"), block.map(|own| unpack_shapes(Unpacker(&own?)).filter(fits)))
    }
}

/// Writes guides as a fur's `file` reads them, each on a line.
pub fn write_guides(file: &Path, guides: &[Vec<Vec3>]) -> Result<(), Problem> {
    files::write(file, |out| {
        out.write_all(b"[")?;
        for (number, guide) in guides.iter().enumerate() {
            out.write_all(if number == 0 { b"\n" } else { b",\n" })?;
            serde_json::to_writer(&mut *out, &Vec::from_iter(guide.iter().map(Vec3::to_array)))?;
        }
        out.write_all(b"\n]\n")
    })
}
