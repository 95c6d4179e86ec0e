//! What a file held, so that a change to it shows later, also on another machine.

use std::path::Path;
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};

use crate::files;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    Missing,
    /// It has changed since it was read, so nothing tells what it held.
    Unknown,
    File {
        bytes: u64,
        /// When it was last written, in seconds since 1970.
        time: u64,
        /// The CRC-32 of all of it, if it was worth reading.
        checksum: Option<u32>,
    },
}

fn checksum(file: &Path) -> Option<u32> {
    let mut reader = flate2::CrcReader::new(files::open(file).ok()?);
    std::io::copy(&mut std::io::BufReader::with_capacity(1 << 20, &mut reader), &mut std::io::sink()).ok()?;
    Some(reader.crc().sum())
}

impl Mark {
    /// `file` as it is now. Unless it `is_read`, only its size and its time tell it.
    pub fn of(file: &Path, is_read: bool) -> Self {
        let Some(data) = file.metadata().ok().filter(|own| own.is_file()) else { return Self::Missing };
        let time = data.modified().ok().and_then(|own| own.duration_since(UNIX_EPOCH).ok());
        let checksum = is_read.then(|| checksum(file)).flatten();
        Self::File { bytes: data.len(), time: time.map_or(0, |own| own.as_secs()), checksum }
    }

    /// Whether both are of the same contents.
    pub fn matches(self, other: Self) -> bool {
        match (self, other) {
            (Self::Missing, Self::Missing) => true,
            (Self::File { bytes, time, checksum }, Self::File { bytes: size, time: then, checksum: sum }) => {
                bytes == size && checksum.zip(sum).map_or(time == then, |(own, other)| own == other)
            }
            _ => false,
        }
    }

    /// Whether `file` still holds the same.
    pub fn fits(self, file: &Path) -> bool {
        self.matches(Self::of(file, matches!(self, Self::File { checksum: Some(_), .. })))
    }
}
