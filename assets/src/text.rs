//! Text as editors and exporters save it: any line ending, UTF-8, UTF-16 or Windows-1252, and gzip.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Problem, files};

/// No exporter writes a longer line, and a file without line breaks should not fill the memory.
const MAX_LINE: usize = 1 << 26;

/// The encoding that the start of a file shows, and the length of its byte-order mark.
fn marked_encoding(start: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(start).unwrap_or(match start {
        [1..=255, 0, _, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, _, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// `bytes` as UTF-8 if they are that, and otherwise as Windows-1252.
pub(crate) fn lenient(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// A whole file's text.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match marked_encoding(bytes) {
        (encoding, mark) if encoding == UTF_8 => lenient(&bytes[mark..]),
        (encoding, mark) => encoding.decode_without_bom_handling(&bytes[mark..]).0,
    }
}

/// The text of `file` as UTF-8 or Windows-1252, without a byte-order mark.
pub(crate) fn stream(file: &Path) -> Result<Box<dyn BufRead + Send>, Problem> {
    decoded(file, files::open(file)?).map_err(|error| Problem::io(file, "read", &error))
}

fn decoded(file: &Path, opened: std::fs::File) -> std::io::Result<Box<dyn BufRead + Send>> {
    let mut reader: Box<dyn BufRead + Send> = Box::new(BufReader::with_capacity(1 << 20, opened));
    if reader.fill_buf()?.starts_with(&[0x1f, 0x8b]) || files::extension(file) == "gz" {
        reader = Box::new(BufReader::with_capacity(1 << 20, flate2::bufread::MultiGzDecoder::new(reader)));
    }
    let (encoding, mark) = marked_encoding(reader.fill_buf()?);
    if encoding == UTF_8 {
        reader.consume(mark);
        return Ok(reader);
    }
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes)?;
    Ok(Box::new(Cursor::new(decode(&bytes).into_owned())))
}

/// Streams the lines of `file`, trimmed, with their numbers. A line that ends in a backslash goes on in the next.
pub(crate) fn for_each_line(
    file: &Path,
    visit: impl FnMut(usize, &[u8]) -> Result<(), Problem>,
) -> Result<(), Problem> {
    lines_of(file, stream(file)?, 1, visit).map(drop)
}

/// The last place in `bytes` at which a line starts that does not go on from the one before.
pub(crate) fn last_line_start(bytes: &[u8]) -> Option<usize> {
    let is_end = |at: &usize| bytes[*at] == b'\n' || bytes.get(at + 1).is_some_and(|next| *next != b'\n');
    let is_whole = |at: &usize| bytes[..*at].trim_ascii_end().last().is_some_and(|last| !b"\\\0".contains(last));
    memchr::memrchr2_iter(b'\n', b'\r', bytes).filter(is_end).find(is_whole).map(|at| at + 1)
}

/// As [`for_each_line`], for a part of `file` that starts with the line `number`. Returns the number of its last line.
pub(crate) fn lines_of(
    file: &Path,
    mut reader: impl BufRead,
    mut number: usize,
    mut visit: impl FnMut(usize, &[u8]) -> Result<(), Problem>,
) -> Result<usize, Problem> {
    let failed = |error| Problem::io(file, "read", &error);
    let (mut pending, mut after_return, mut after_zero) = (Vec::new(), false, false);
    let not_text = |number: usize| Problem::new(file, "this is not text: it holds zero bytes").at_line(number);
    loop {
        let block = reader.fill_buf().map_err(failed)?;
        if block.is_empty() {
            let last = pending.trim_ascii();
            return if after_zero && !last.is_empty() {
                Err(not_text(number))
            } else {
                visit(number, last).map(|()| number)
            };
        }
        let (mut rest, length) = (block, block.len());
        while let Some(end) = memchr::memchr3(b'\n', b'\r', 0, rest) {
            let (line, ending) = (&rest[..end], rest[end]);
            rest = &rest[end + 1..];
            // ZBrush ends its files with one zero byte. More of them are damage, or no text at all.
            if after_zero && (ending == 0 || !line.trim_ascii().is_empty()) {
                return Err(not_text(number));
            }
            after_zero |= ending == 0;
            if std::mem::replace(&mut after_return, ending == b'\r') && ending == b'\n' && end == 0 {
                continue;
            }
            if pending.is_empty() && !line.trim_ascii_end().ends_with(b"\\") {
                visit(number, line.trim_ascii())?;
            } else {
                pending.extend_from_slice(line);
                match pending.trim_ascii_end().strip_suffix(b"\\").map(<[u8]>::len) {
                    // A comment may end in the name of a Windows folder.
                    Some(kept) if !pending.trim_ascii_start().starts_with(b"#") => {
                        pending.truncate(kept);
                        pending.push(b' ');
                    }
                    _ => visit(number, std::mem::take(&mut pending).trim_ascii())?,
                }
            }
            number += usize::from(!after_zero);
        }
        after_return &= rest.is_empty();
        pending.extend_from_slice(rest);
        if pending.len() > MAX_LINE {
            return Err(Problem::new(file, format!("this line is longer than {MAX_LINE} bytes")).at_line(number));
        }
        reader.consume(length);
    }
}

/// The words of a line, up to a comment.
#[derive(Clone)]
pub(crate) struct Words<'a>(pub &'a [u8]);

impl<'a> Words<'a> {
    /// All that is left, as one name, without quotes around it.
    pub fn rest(&self) -> Cow<'a, str> {
        let end = self.0.windows(3).position(|at| at[0].is_ascii_whitespace() && at[1..] == *b"# ");
        let rest = self.0[..end.unwrap_or(self.0.len())].trim_ascii();
        let unquoted = rest.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\""));
        lenient(unquoted.filter(|name| !name.contains(&b'"')).unwrap_or(rest))
    }

    /// Fills `numbers` from the words that are left, and counts them. Those that do not fit are checked and dropped.
    pub fn numbers(&mut self, numbers: &mut [f32]) -> Result<usize, String> {
        let mut count = 0;
        loop {
            // Most words are plain numbers, whose end the parser finds by itself.
            let rest = self.0.trim_ascii_start();
            let value = match fast_float2::parse_partial(rest) {
                Ok((value, length)) if rest.get(length).is_none_or(u8::is_ascii_whitespace) => {
                    self.0 = &rest[length..];
                    value
                }
                _ => match self.next() {
                    Some(word) => number(word)?,
                    None => break,
                },
            };
            if let Some(slot) = numbers.get_mut(count) {
                (*slot, count) = (value, count + 1);
            }
        }
        Ok(count)
    }
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let text = Some(self.0.trim_ascii_start()).filter(|text| !matches!(text.first(), None | Some(b'#')))?;
        let (word, rest) = text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()));
        self.0 = rest;
        Some(word)
    }
}

/// A number as C prints it, NaN and infinity included.
#[inline]
pub(crate) fn number(word: &[u8]) -> Result<f32, String> {
    match fast_float2::parse_partial(word) {
        Ok((value, length)) if length == word.len() => Ok(value),
        // Microsoft's C library writes 1.#INF, -1.#IND, 1.#QNAN and -nan(ind).
        Ok((_, length)) if [&b"#IN"[..], b"#QNAN", b"("].iter().any(|odd| word[length..].starts_with(odd)) => {
            Ok(f32::NAN)
        }
        Ok((value, length)) if word[length] == b'#' => Ok(value),
        _ if word.contains(&b',') => {
            Err(format!("`{}` is not a number: decimals need a point, and numbers a space between them", excerpt(word)))
        }
        _ => Err(format!("`{}` is not a number", excerpt(word))),
    }
}

/// The start of `text`, fit for a message.
pub(crate) fn excerpt(text: &[u8]) -> String {
    lenient(text).chars().take(40).map(|letter| if letter.is_control() { '?' } else { letter }).collect()
}
