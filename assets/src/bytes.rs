//! Checked blocks, and the numbers in them.

use std::io::{self, Read, Write};

/// The bytes that a block adds to its contents.
pub const FRAMING: u64 = 12;

/// A fuzzer could not find the right one, so for it they are all the same.
pub fn checksum(bytes: &[u8]) -> u32 {
    let bytes = if cfg!(fuzzing) { &[] } else { bytes };
    let mut sum = flate2::Crc::new();
    sum.update(bytes);
    sum.sum()
}

pub fn write_block(out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    out.write_all(&(bytes.len() as u64).to_le_bytes())?;
    out.write_all(bytes)?;
    out.write_all(&checksum(bytes).to_le_bytes())
}

/// `None` if the block is longer than `most`, or is not what was written.
pub fn read_block(from: &mut impl Read, most: u64) -> io::Result<Option<Vec<u8>>> {
    let (mut length, mut sum) = ([0; 8], [0; 4]);
    from.read_exact(&mut length)?;
    let Some(length) = Some(u64::from_le_bytes(length)).filter(|length| *length <= most) else { return Ok(None) };
    let mut bytes = vec![0; length as usize];
    from.read_exact(&mut bytes)?;
    from.read_exact(&mut sum)?;
    Ok((checksum(&bytes) == u32::from_le_bytes(sum)).then_some(bytes))
}

/// The contents of a block that is being made.
#[derive(Default)]
pub struct Packer(pub Vec<u8>);

impl Packer {
    pub fn words(&mut self, words: impl IntoIterator<Item = u32>) {
        self.0.extend(words.into_iter().flat_map(u32::to_le_bytes));
    }

    pub fn halves(&mut self, halves: impl IntoIterator<Item = u16>) {
        self.0.extend(halves.into_iter().flat_map(u16::to_le_bytes));
    }

    pub fn longs(&mut self, longs: impl IntoIterator<Item = u64>) {
        self.0.extend(longs.into_iter().flat_map(u64::to_le_bytes));
    }

    pub fn floats(&mut self, floats: impl IntoIterator<Item = f32>) {
        self.words(floats.into_iter().map(f32::to_bits));
    }

    pub fn text(&mut self, text: &str) {
        self.words([text.len() as u32]);
        self.0.extend(text.as_bytes());
    }
}

/// What is left of a block. Each method gives `None` if there is too little, or what there is makes no sense.
pub struct Unpacker<'a>(pub &'a [u8]);

impl<'a> Unpacker<'a> {
    pub fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    /// `count` groups of `N` words.
    pub fn words<const N: usize>(&mut self, count: usize) -> Option<impl Iterator<Item = [u32; N]> + use<'a, N>> {
        let words = self.bytes(count.checked_mul(4 * N)?)?.as_chunks::<4>().0;
        Some(words.as_chunks::<N>().0.iter().map(|group| group.map(u32::from_le_bytes)))
    }

    /// `count` groups of `N` numbers of 8 bytes.
    pub fn longs<const N: usize>(&mut self, count: usize) -> Option<impl Iterator<Item = [u64; N]> + use<'a, N>> {
        let longs = self.bytes(count.checked_mul(8 * N)?)?.as_chunks::<8>().0;
        Some(longs.as_chunks::<N>().0.iter().map(|group| group.map(u64::from_le_bytes)))
    }

    pub fn word(&mut self) -> Option<u32> {
        self.words::<1>(1)?.next().map(|[word]| word)
    }

    pub fn halves<const N: usize>(&mut self) -> Option<[u16; N]> {
        let pairs: [[u8; 2]; N] = self.bytes(2 * N)?.as_chunks().0.try_into().ok()?;
        Some(pairs.map(u16::from_le_bytes))
    }

    pub fn float(&mut self) -> Option<f32> {
        self.word().map(f32::from_bits).filter(|number| number.is_finite())
    }

    pub fn floats<const N: usize, T: From<[f32; N]>>(&mut self, count: usize) -> Option<Vec<T>> {
        let groups = self.words::<N>(count)?.map(|group| group.map(f32::from_bits));
        groups.map(|group| group.iter().all(|number| number.is_finite()).then(|| group.into())).collect()
    }

    pub fn text(&mut self) -> Option<String> {
        let length = self.word()? as usize;
        String::from_utf8(self.bytes(length)?.into()).ok()
    }
}
