//! The statements of a part of an OBJ file, a line at a time.

use glam::{Vec2, Vec3};
use indexmap::IndexMap;
use shardlight_components::data::NO_INDEX;
use shardlight_components::data::polygons::Crease;

use crate::text::{self, Words};

/// A coordinate beyond this is garbage, and would overflow in the tracer.
pub(super) const FARTHEST: f32 = 1e12;

/// The three things that a face's corner points to.
pub(super) const KINDS: [&str; 3] = ["vertex", "texture coordinate", "normal"];

pub(super) enum Name {
    Object(String),
    Group(String),
    Material(String),
}

#[derive(Default)]
pub(super) struct Parser {
    /// How many of each kind come before this part, and whether a negative index has relied on that.
    pub before: [usize; 3],
    pub counts_back: bool,
    pub positions: Vec<Vec3>,
    pub uvs: Vec<Vec2>,
    pub normals: Vec<Vec3>,
    /// As written, and only as far as the last vertex that has one.
    pub colors: Vec<Option<Vec3>>,
    pub painted: Vec<Vec3>,
    /// Triangles of each kind of index, with each face as a fan. A list ends with the last triangle that has that kind.
    pub indices: [Vec<[u32; 3]>; 3],
    /// The highest index of each kind and its line, since a face may come before its vertices.
    pub highest: [(u32, usize); 3],
    corners: Vec<[u32; 3]>,
    /// Each number of sides, with how many faces in a row have it.
    pub sides: Vec<(u32, u32)>,
    /// Each change of state, with the number of triangles before it.
    pub names: Vec<(u32, Name)>,
    pub smoothing_runs: Vec<(u32, u32)>,
    /// With their lines.
    pub creases: Vec<(usize, Crease)>,
    pub libraries: Vec<(usize, String)>,
    /// What was skipped, with the first line of each.
    pub skipped: IndexMap<String, usize>,
}

impl Parser {
    pub fn after(before: [usize; 3]) -> Self {
        Self { before, ..Self::default() }
    }

    pub fn counts(&self) -> [usize; 3] {
        [self.positions.len(), self.uvs.len(), self.normals.len()]
    }

    /// Adds the part that follows, whose lines are `lines` further on than it has counted.
    pub fn append(&mut self, mut next: Self, lines: usize) {
        let triangles = self.triangle_count();
        if !next.colors.is_empty() {
            self.colors.resize(self.positions.len(), None);
        }
        self.colors.append(&mut next.colors);
        self.positions.append(&mut next.positions);
        self.uvs.append(&mut next.uvs);
        self.normals.append(&mut next.normals);
        self.painted.append(&mut next.painted);
        self.sides.append(&mut next.sides);
        for (own, next) in self.indices.iter_mut().zip(&mut next.indices).filter(|(_, next)| !next.is_empty()) {
            own.resize(triangles as usize, [NO_INDEX; 3]);
            own.append(next);
        }
        for (own, next) in self.highest.iter_mut().zip(next.highest).filter(|(own, next)| next.0 > own.0) {
            *own = (next.0, next.1 + lines);
        }
        self.names.extend(next.names.into_iter().map(|(start, name)| (start + triangles, name)));
        self.smoothing_runs.extend(next.smoothing_runs.into_iter().map(|(start, group)| (start + triangles, group)));
        self.creases.extend(next.creases.into_iter().map(|(line, crease)| (line + lines, crease)));
        self.libraries.extend(next.libraries.into_iter().map(|(line, name)| (line + lines, name)));
        for (what, line) in next.skipped {
            self.skipped.entry(what).or_insert(line + lines);
        }
    }

    pub fn triangle_count(&self) -> u32 {
        self.indices[0].len() as u32
    }

    #[inline]
    pub fn statement(&mut self, line_number: usize, line: &[u8]) -> Result<(), String> {
        match line {
            [b'v', b'n', rest @ ..] if let Some(normal) = plain_vector(rest) => {
                self.normals.push(normal.normalize_or_zero())
            }
            [b'v', rest @ ..] if let Some(position) = plain_vector(rest) => self.positions.push(position),
            [b'f', b' ', rest @ ..] => return self.face(line_number, Words(rest)),
            _ => return self.any_statement(line_number, line),
        }
        Ok(())
    }

    fn any_statement(&mut self, line_number: usize, line: &[u8]) -> Result<(), String> {
        if let Some(hex) = line.strip_prefix(b"#MRGB ") {
            self.paint(hex.trim_ascii());
        }
        let (mut words, mut numbers) = (Words(line), [0.0; 7]);
        let mut read = |words: &mut Words, least: usize, what: &str| match words.numbers(&mut numbers)? {
            count if count < least => Err(format!("{what} needs {least} numbers, but this has {count}")),
            count => Ok((numbers, count)),
        };
        let mut skip = |what: &str| {
            self.skipped.entry(what.into()).or_insert(line_number);
        };
        match words.next().unwrap_or_default() {
            b"v" => {
                let (numbers, count) = read(&mut words, 3, "a vertex")?;
                if count >= 6 {
                    self.colors.resize(self.positions.len(), None);
                    self.colors.push(Some(Vec3::from_slice(&numbers[3..])));
                }
                let position = Vec3::from_slice(&numbers);
                self.positions.push(if position.abs().max_element() > FARTHEST { Vec3::NAN } else { position });
            }
            b"vt" => self.uvs.push(Vec2::from_slice(&read(&mut words, 1, "a texture coordinate")?.0)),
            b"vn" => self.normals.push(Vec3::from_slice(&read(&mut words, 3, "a normal")?.0).normalize_or_zero()),
            b"f" | b"fo" => self.face(line_number, words)?,
            b"usemtl" => self.names.push((self.triangle_count(), Name::Material(words.rest().into()))),
            b"mtllib" => self.libraries.push((line_number, words.rest().into())),
            b"o" => self.names.push((self.triangle_count(), Name::Object(words.rest().into()))),
            b"g" => self.names.push((self.triangle_count(), Name::Group(words.rest().into()))),
            b"t" => match words.next().unwrap_or_default() {
                b"crease" => self.tag(line_number, words, 2)?,
                b"corner" => self.tag(line_number, words, 1)?,
                other => skip(&format!("`t {}` tags", text::excerpt(other))),
            },
            b"s" => {
                let word = text::lenient(words.next().unwrap_or_default());
                self.smoothing_runs.push((self.triangle_count(), word.parse().unwrap_or(u32::from(word == "on"))));
            }
            b"l" => skip("lines"),
            b"p" => skip("points"),
            b"curv" | b"curv2" | b"surf" => skip("free-form curves and surfaces"),
            b"" | b"vp" | b"cstype" | b"deg" | b"bmat" | b"step" | b"parm" | b"trim" | b"hole" | b"scrv" | b"sp"
            | b"end" | b"con" | b"mg" | b"bevel" | b"c_interp" | b"d_interp" | b"lod" | b"usemap" | b"maplib"
            | b"shadow_obj" | b"trace_obj" | b"ctech" | b"stech" | b"\x1a" => {}
            other if other.is_ascii() => skip(&format!("`{}` statements", text::excerpt(other))),
            // This could be a vertex behind an invisible character, and dropping it would shift all that follow.
            other => {
                return Err(format!("`{}` is not a statement: it has a character outside ASCII", text::excerpt(other)));
            }
        }
        Ok(())
    }

    /// OpenSubdiv's `t crease 2/1/0 1 5 4.7`: so many vertices from 0, `each` to an edge or a corner, and so many sharpnesses.
    fn tag(&mut self, line_number: usize, mut words: Words, each: usize) -> Result<(), String> {
        let malformed = || "a tag is such as `t crease 2/1/0 1 5 4.7` or `t corner 1/1/0 3 10`".to_owned();
        let whole = |word: &[u8]| integer(word).and_then(|own| u32::try_from(own).ok()).filter(|own| *own < NO_INDEX);
        let mut counts = words.next().unwrap_or_default().split(|&byte| byte == b'/').map(whole);
        let (vertices, numbers) = counts.next().flatten().zip(counts.next().flatten()).ok_or_else(malformed)?;
        let vertices: Vec<_> =
            (0..vertices).map(|_| words.next().and_then(whole)).collect::<Option<_>>().ok_or_else(malformed)?;
        let sharpness = |_| words.next().and_then(|word| text::number(word).ok()).filter(|own| *own >= 0.0);
        let numbers: Vec<_> = (0..numbers).map(sharpness).collect::<Option<_>>().ok_or_else(malformed)?;
        for (index, ends) in vertices.chunks(each).enumerate() {
            let sharpness =
                *numbers.get(index).or(numbers.first()).filter(|_| ends.len() == each).ok_or_else(malformed)?;
            self.creases.push((line_number, Crease { vertices: [ends[0], ends[each - 1]], sharpness }));
        }
        Ok(())
    }

    /// ZBrush's vertex colours: mask, red, green and blue, as two hexadecimal digits each.
    fn paint(&mut self, hex: &[u8]) {
        let colors =
            hex.chunks_exact(8).filter_map(|digits| u32::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok());
        self.painted
            .extend(colors.map(|color| Vec3::from([16, 8, 0].map(|shift| f32::from((color >> shift) as u8) / 255.0))));
    }

    fn face(&mut self, line_number: usize, mut words: Words) -> Result<(), String> {
        let counts = [0, 1, 2].map(|kind| self.before[kind] + self.counts()[kind]);
        self.corners.clear();
        while let Some(corner) = plain_corner(&mut words) {
            for (highest, index) in self.highest.iter_mut().zip(corner).filter(|(highest, index)| *index > highest.0) {
                *highest = (index, line_number);
            }
            self.corners.push(corner.map(|index| index.wrapping_sub(1)));
        }
        for word in words {
            let (mut corner, mut parts) = ([NO_INDEX; 3], word.split(|&byte| byte == b'/'));
            let malformed = || format!("`{}` is not a corner such as 1, 1/2, 1//3 or 1/2/3", text::excerpt(word));
            for (kind, part) in (0..3).zip(&mut parts).filter(|(kind, part)| *kind == 0 || !part.is_empty()) {
                corner[kind] = match integer(part).ok_or_else(malformed)? {
                    // Some exporters write 0 for an index that they do not have.
                    0 if kind > 0 => NO_INDEX,
                    0 => return Err("vertices count from 1, but this face uses vertex 0".into()),
                    index @ 1.. => {
                        if index as u32 > self.highest[kind].0 {
                            self.highest[kind] = (index as u32, line_number);
                        }
                        index as u32 - 1
                    }
                    back => {
                        self.counts_back = true;
                        u32::try_from(counts[kind] as i64 + back).map_err(|_| {
                            format!("this face uses {} {back}, but only {} come before it", KINDS[kind], counts[kind])
                        })?
                    }
                };
            }
            if parts.any(|extra| !extra.is_empty()) {
                return Err(malformed());
            }
            self.corners.push(corner);
        }
        if self.corners.len() < 3 {
            return Err(format!("a face needs 3 corners, but this has {}", self.corners.len()));
        }
        let start = self.triangle_count();
        for (kind, indices) in self.indices.iter_mut().enumerate() {
            if self.corners.iter().all(|corner| corner[kind] != NO_INDEX) {
                indices.resize(start as usize, [NO_INDEX; 3]);
                indices.extend(
                    self.corners[1..].windows(2).map(|pair| [self.corners[0][kind], pair[0][kind], pair[1][kind]]),
                );
            }
        }
        match self.sides.last_mut() {
            Some((sides, count)) if *sides as usize == self.corners.len() => *count += 1,
            _ => self.sides.push((self.corners.len() as u32, 1)),
        }
        Ok(())
    }
}

/// The indices of the next corner as they are written, with 0 for none, if it is of the usual kind. Only then is it passed.
#[inline]
fn plain_corner(words: &mut Words) -> Option<[u32; 3]> {
    let (mut text, mut corner) = (words.0.trim_ascii_start(), [0; 3]);
    for (kind, index) in corner.iter_mut().enumerate() {
        let (value, length) = digits(text, 0);
        (*index, text) = (Some(value as u32).filter(|_| length < 10)?, &text[length..]);
        match text {
            [b'/', rest @ ..] if kind < 2 => text = rest,
            [] | [b' ', ..] => break,
            _ => return None,
        }
    }
    (corner[0] > 0).then(|| words.0 = text).map(|()| corner)
}

/// `sum` with the digits that `text` starts with after it, and their count.
#[inline]
fn digits(text: &[u8], mut sum: u64) -> (u64, usize) {
    let mut length = 0;
    while let Some(digit @ 0..10) = text.get(length).map(|byte| byte.wrapping_sub(b'0')) {
        (sum, length) = (sum.wrapping_mul(10).wrapping_add(digit.into()), length + 1);
    }
    (sum, length)
}

/// Three short decimals with a space before each and nothing after, which is what most of a large file is.
#[inline]
fn plain_vector(mut text: &[u8]) -> Option<Vec3> {
    const POWERS: [f64; 12] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11];
    let mut vector = [0.0; 3];
    for number in &mut vector {
        let is_negative = text.get(1) == Some(&b'-');
        text = &text.strip_prefix(b" ")?[usize::from(is_negative)..];
        let (whole, before) = digits(text, 0);
        let (all, after) = digits(text[before..].strip_prefix(b".")?, whole);
        let size = all as f64 / POWERS.get(after).filter(|_| (1..=12).contains(&before) && before + after < 16)?;
        // Halfway between two short floats, rounding a second time could go the wrong way.
        if size.to_bits() << 35 == 1 << 63 {
            return None;
        }
        (*number, text) =
            (f32::from_bits((size as f32).to_bits() | u32::from(is_negative) << 31), &text[before + 1 + after..]);
    }
    text.is_empty().then(|| vector.into())
}

/// A whole number whose size fits 32 bits.
#[inline]
fn integer(text: &[u8]) -> Option<i64> {
    let (sign, digits) = match text {
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    let digit = |sum: u32, byte: &u8| sum.checked_mul(10)?.checked_add(char::from(*byte).to_digit(10)?);
    digits.iter().try_fold(0, digit).filter(|_| !digits.is_empty()).map(|size| sign * i64::from(size))
}
