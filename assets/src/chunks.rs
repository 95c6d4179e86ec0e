//! Streams a text file of any size through all threads.

use std::io::Read;
use std::path::Path;

use rayon::prelude::*;

use crate::{Problem, text};

/// The bytes of one chunk, and the chunks for each thread in one batch.
const CHUNK: usize = 1 << 20;
const CHUNKS_PER_THREAD: usize = 8;

/// A file that cannot be cut within this many bytes is refused.
const LONGEST: usize = 1 << 30;

/// A part of a file that starts and ends where it may be cut.
#[derive(Clone, Copy)]
pub(crate) struct Chunk<'a> {
    pub bytes: &'a [u8],
    pub is_first: bool,
    pub is_last: bool,
    /// The bytes before it.
    pub offset: u64,
}

/// What has come of a chunk.
pub(crate) enum Taken {
    Whole,
    /// Its end was no place to cut, so it is to be tried again with more.
    TooShort,
}

/// `cut` gives the last place in some bytes at which they may be cut. Chunks are parsed in any order, and then taken in order.
pub(crate) fn in_chunks<T: Send>(
    file: &Path,
    cut: impl Fn(&[u8]) -> Option<usize>,
    parse: impl Fn(Chunk) -> T + Sync,
    mut take: impl FnMut(Chunk, T) -> Result<Taken, Problem>,
) -> Result<(), Problem> {
    let (mut reader, batch) = (text::stream(file)?, CHUNK * CHUNKS_PER_THREAD * rayon::current_num_threads().min(32));
    let mut read = |into: &mut Vec<u8>| {
        into.clear();
        reader.by_ref().take(batch as u64).read_to_end(into).map_err(|error| Problem::io(file, "read", &error))
    };
    let (mut bytes, mut next, mut offset, mut is_retry) = (Vec::new(), Vec::new(), 0, false);
    let mut is_last = read(&mut bytes)? < batch;
    loop {
        let mut ends = vec![0];
        for limit in (CHUNK..bytes.len()).step_by(CHUNK).filter(|_| !is_retry).chain((!is_last).then_some(bytes.len()))
        {
            let start = ends[ends.len() - 1].max(limit.saturating_sub(CHUNK));
            ends.extend(cut(&bytes[start..limit]).filter(|at| *at > 0).map(|at| start + at));
        }
        ends.extend(is_last.then_some(bytes.len()));
        let chunk = |number: usize| Chunk {
            bytes: &bytes[ends[number]..ends[number + 1]],
            is_first: offset == 0 && number == 0,
            is_last: is_last && number + 2 == ends.len(),
            offset: offset + ends[number] as u64,
        };
        let parse_all = || {
            (0..ends.len() - 1).into_par_iter().with_max_len(1).map(|number| parse(chunk(number))).collect::<Vec<_>>()
        };
        let (more, parsed) = rayon::join(|| read(&mut next), parse_all);
        let (more, mut done) = (more?, 0);
        for outcome in parsed {
            is_retry = matches!(take(chunk(done), outcome)?, Taken::TooShort);
            if is_retry {
                break;
            }
            done += 1;
        }
        if is_last && !is_retry {
            return Ok(());
        }
        bytes.drain(..ends[done]);
        if bytes.len() > LONGEST {
            return Err(Problem::new(file, format!("one line or value is longer than {LONGEST} bytes")));
        }
        bytes.extend_from_slice(&next);
        (offset, is_last) = (offset + ends[done] as u64, more < batch);
    }
}

/// The number of the line that has the byte at `offset`.
pub(crate) fn line_at(file: &Path, offset: u64) -> Option<usize> {
    let (mut reader, mut block, mut line) = (text::stream(file).ok()?.take(offset), vec![0; CHUNK], 1);
    loop {
        match reader.read(&mut block).ok()? {
            0 => return Some(line),
            length => line += memchr::memchr_iter(b'\n', &block[..length]).count(),
        }
    }
}
