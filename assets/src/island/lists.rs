//! The JSON files of instances and of curves, which can be many gigabytes each.
//!
//! This is stricter than JSON only in what it expects where, and several times as fast as a general parser on one thread.

use std::path::Path;
use std::sync::Arc;

use glam::{Affine3, Vec3};
use indexmap::IndexMap;
use shardlight_components::data::vault::Deposit;

use super::{NOT_AFFINE, is_affine};
use crate::bytes::{Packer, Unpacker};
use crate::chunks::{Chunk, Taken, in_chunks, line_at};
use crate::vault::{Parsed, parsed_once};
use crate::{Problem, text};

/// A coordinate beyond this is garbage, and would overflow in the tracer.
const FARTHEST: f32 = 1e12;

/// The transforms of the instances of each archive or variant, by its name.
pub struct Placements(pub Vec<(String, Arc<[Affine3]>)>);

/// The points of the curves that have each number of points.
pub struct CurveLists(pub Vec<(u32, Arc<[Vec3]>)>);

/// Where in a chunk something is wrong, and what.
type Flaw = (usize, String);

struct Scanner<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Scanner<'a> {
    /// The next byte that is no white space, which is not passed.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.bytes.get(self.at)? {
                b' ' if self.bytes[self.at..].starts_with(b"    ") => self.at += 4,
                b' ' | b'\n' | b'\r' | b'\t' => self.at += 1,
                other => return Some(other),
            }
        }
    }

    #[inline]
    fn passes(&mut self, byte: u8) -> bool {
        let is_there = self.peek() == Some(byte);
        self.at += usize::from(is_there);
        is_there
    }

    #[cold]
    fn unexpected(&self, wanted: &str) -> Flaw {
        let found = self.bytes[self.at..].split(u8::is_ascii_whitespace).next().unwrap_or_default();
        (self.at, format!("expected {wanted}, but found `{}`", text::excerpt(found)))
    }

    #[inline]
    fn expect(&mut self, byte: u8, wanted: &str) -> Result<(), Flaw> {
        if self.passes(byte) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    /// Passes a comma, or else `end`. Returns whether it was a comma.
    #[inline]
    fn goes_on(&mut self, end: u8) -> Result<bool, Flaw> {
        if self.passes(b',') {
            Ok(true)
        } else {
            self.expect(end, if end == b']' { "`,` or `]`" } else { "`,` or `}`" }).map(|()| false)
        }
    }

    /// A name with its quotes. The colon after it is passed.
    fn key(&mut self) -> Result<&'a [u8], Flaw> {
        self.expect(b'"', "a name in quotes")?;
        let start = self.at - 1;
        loop {
            let rest = self.bytes.get(self.at..).unwrap_or_default();
            self.at += memchr::memchr2(b'"', b'\\', rest).ok_or((self.bytes.len(), String::new()))? + 1;
            if self.bytes[self.at - 1] == b'"' {
                let key = &self.bytes[start..self.at];
                return self.expect(b':', "`:`").map(|()| key);
            }
            self.at += 1;
        }
    }

    #[inline]
    fn numbers<const N: usize>(&mut self, what: &str) -> Result<[f32; N], Flaw> {
        self.expect(b'[', what)?;
        let mut numbers = [0.0; N];
        for (index, number) in numbers.iter_mut().enumerate() {
            self.peek();
            let parsed =
                fast_float2::parse_partial::<f32, _>(&self.bytes[self.at..]).ok().filter(|own| own.0.abs() <= FARTHEST);
            let (value, length) = parsed.ok_or_else(|| self.unexpected("a number within 1e12"))?;
            (*number, self.at) = (value, self.at + length);
            if self.goes_on(b']')? != (index + 1 < N) {
                return Err((
                    self.at - 1,
                    format!("expected {what}, but this has {}", if index + 1 < N { "fewer" } else { "more" }),
                ));
            }
        }
        Ok(numbers)
    }

    fn finish(&mut self) -> Result<(), Flaw> {
        self.peek().map_or(Ok(()), |_| Err(self.unexpected("the end of the file")))
    }
}

/// `ends` says whether the text up to a closing bracket ends an item.
fn read_items<T: Send>(
    file: &Path,
    ends: fn(&[u8]) -> bool,
    parse: fn(&mut Scanner, Chunk) -> Result<T, Flaw>,
    mut take: impl FnMut(T),
) -> Result<(), Problem> {
    let is_cut = |bytes: &[u8], at: usize| {
        ends(bytes[..at].trim_ascii_end()) && bytes[at + 1..].trim_ascii_start().starts_with(b",")
    };
    let cut = |bytes: &[u8]| memchr::memrchr_iter(b']', bytes).find(|&at| is_cut(bytes, at)).map(|at| at + 1);
    in_chunks(
        file,
        cut,
        |chunk| parse(&mut Scanner { bytes: chunk.bytes, at: 0 }, chunk),
        |chunk, outcome| match outcome {
            Ok(items) => {
                take(items);
                Ok(Taken::Whole)
            }
            Err((at, _)) if at >= chunk.bytes.len() && !chunk.is_last => Ok(Taken::TooShort),
            Err((at, cause)) => {
                let is_at_end = chunk.is_last && chunk.bytes[at..].iter().all(|byte| b"+-.eE".contains(byte));
                let cause = if is_at_end { "the file is cut short".into() } else { cause };
                Err(Problem::new(file, cause).at_line(line_at(file, chunk.offset + at as u64)))
            }
        },
    )
}

/// Part of a list, with its name unless it goes on from the chunk before.
type Piece = (Option<String>, Vec<Affine3>);

fn placements(from: &mut Scanner, chunk: Chunk) -> Result<Vec<Piece>, Flaw> {
    let (mut lists, mut is_within) = (Vec::new(), !chunk.is_first);
    if chunk.is_first {
        from.expect(b'{', "an object of archives or variants")?;
        if from.passes(b'}') {
            return from.finish().map(|()| lists);
        }
    }
    loop {
        let (mut name, mut places) = (None, Vec::new());
        let mut has_more = if std::mem::take(&mut is_within) {
            from.goes_on(b'}')?
        } else {
            let key = text::lenient(from.key()?);
            name = Some(serde_json::from_str(&key).map_err(|_| (from.at - 1, format!("{key} is no valid name")))?);
            from.expect(b'{', "an object of instances")?;
            !from.passes(b'}')
        };
        while has_more {
            from.key()?;
            let all = from.numbers::<16>("a list of 16 numbers")?;
            if !is_affine(&all.map(f64::from)) {
                return Err((from.at - 1, NOT_AFFINE.into()));
            }
            places.push(Affine3::from_cols_array(&[0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14].map(|index| all[index])));
            if from.at == from.bytes.len() && !chunk.is_last {
                lists.push((name, places));
                return Ok(lists);
            }
            has_more = from.goes_on(b'}')?;
        }
        lists.push((name, places));
        if !from.goes_on(b'}')? {
            return from.finish().map(|()| lists);
        }
    }
}

fn curves(from: &mut Scanner, chunk: Chunk) -> Result<IndexMap<u32, Vec<Vec3>>, Flaw> {
    let (mut lists, mut points) = (IndexMap::<_, Vec<_>>::new(), Vec::new());
    let mut has_more = match chunk.is_first {
        true => from.expect(b'[', "a list of curves").map(|()| !from.passes(b']'))?,
        false => from.goes_on(b']')?,
    };
    while has_more {
        from.expect(b'[', "a curve, which is a list of points")?;
        while points.is_empty() || from.goes_on(b']')? {
            points.push(Vec3::from(from.numbers("a list of 3 numbers")?));
        }
        if points.len() < 2 {
            return Err((from.at - 1, "a curve needs at least 2 points".into()));
        }
        lists.entry(points.len() as u32).or_default().append(&mut points);
        if from.at == from.bytes.len() && !chunk.is_last {
            return Ok(lists);
        }
        has_more = from.goes_on(b']')?;
    }
    from.finish().map(|()| lists)
}

/// One list of `pieces`, each of which is freed once it is copied.
fn joined<T: bytemuck::Pod>(pieces: Vec<Vec<T>>) -> Arc<[T]> {
    let (count, mut all) = (pieces.iter().map(Vec::len).sum(), pieces.into_iter().flatten());
    (0..count).map(|_| all.next().unwrap_or_else(T::zeroed)).collect()
}

impl Placements {
    pub fn read(file: &Path) -> Result<Self, Problem> {
        parsed_once(file, &mut Vec::new(), |_| {
            let (mut lists, mut open) = (IndexMap::<String, Vec<_>>::new(), 0);
            let take = |pieces: Vec<(Option<String>, _)>| {
                for (name, places) in pieces {
                    if let Some(name) = name {
                        let entry = lists.entry(name);
                        open = entry.index();
                        entry.or_default();
                    }
                    lists[open].push(places);
                }
            };
            read_items(file, |before| before.last().is_some_and(u8::is_ascii_digit), placements, take)?;
            Ok(Self(lists.into_iter().map(|(name, pieces)| (name, joined(pieces))).collect()))
        })
    }
}

impl CurveLists {
    pub fn read(file: &Path) -> Result<Self, Problem> {
        parsed_once(file, &mut Vec::new(), |_| {
            let mut lists = IndexMap::<_, Vec<_>>::new();
            let take = |own: IndexMap<_, _>| {
                own.into_iter().for_each(|(length, points)| lists.entry(length).or_default().push(points))
            };
            read_items(file, |before| before.ends_with(b"]"), curves, take)?;
            Ok(Self(lists.into_iter().map(|(length, pieces)| (length, joined(pieces))).collect()))
        })
    }
}

impl Parsed for Placements {
    const EDITION: &str = "placements 1";
    const LEAST_BYTES: u64 = 1 << 18;

    fn keep(&self, keep: &dyn Fn(&[&[u8]])) {
        let mut names = Packer::default();
        self.0.iter().for_each(|(name, _)| names.text(name));
        keep(&Vec::from_iter([&names.0[..]].into_iter().chain(self.0.iter().map(|own| bytemuck::cast_slice(&own.1)))));
    }

    fn read(from: &mut (dyn Deposit + 'static)) -> Option<Self> {
        let names = from.list()?;
        let mut names = Unpacker(&names);
        std::iter::from_fn(|| names.text()).map(|name| Some((name, from.shared()?))).collect::<Option<_>>().map(Self)
    }
}

impl Parsed for CurveLists {
    const EDITION: &str = "curves 1";
    const LEAST_BYTES: u64 = 1 << 18;

    fn keep(&self, keep: &dyn Fn(&[&[u8]])) {
        let lengths = Vec::from_iter(self.0.iter().map(|own| own.0));
        keep(&Vec::from_iter(
            [bytemuck::cast_slice(&lengths)].into_iter().chain(self.0.iter().map(|own| bytemuck::cast_slice(&own.1))),
        ));
    }

    fn read(from: &mut (dyn Deposit + 'static)) -> Option<Self> {
        let lengths = from.list::<u32>()?.into_iter();
        lengths.map(|length| Some((length, from.shared().filter(|_| length >= 2)?))).collect::<Option<_>>().map(Self)
    }
}
