//! The statements of an OBJ file, a line at a time.

use std::ops::Range;
use std::path::Path;

use glam::{Vec2, Vec3, Vec4};
use indexmap::{IndexMap, IndexSet};
use shardlight_components::data::{Attribute, FaceGroup, NO_INDEX, TriangleMesh, linear_from_srgb};

use super::faces;
use crate::Problem;
use crate::text::{self, Words};

pub(super) struct Parsed {
    pub mesh: TriangleMesh,
    /// The text of each `mtllib`, with its line.
    pub libraries: Vec<(usize, String)>,
    /// The name of each material slot. Faces before any `usemtl` have an empty one.
    pub materials: Vec<String>,
}

/// A coordinate beyond this is garbage, and would overflow in the tracer.
const FARTHEST: f32 = 1e12;

/// The three things that a face's corner points to.
const KINDS: [&str; 3] = ["vertex", "texture coordinate", "normal"];

#[derive(Default)]
struct Parser {
    positions: Vec<Vec3>,
    uvs: Vec<Vec2>,
    normals: Vec<Vec3>,
    /// As written, and only as far as the last vertex that has one.
    colors: Vec<Option<Vec3>>,
    painted: Vec<Vec3>,
    /// Triangles of each kind of index. A list ends with the last triangle that has that kind.
    indices: [Vec<[u32; 3]>; 3],
    /// The highest index of each kind and its line, since a face may come before its vertices.
    highest: [(u32, usize); 3],
    corners: Vec<[u32; 3]>,
    /// The triangles of each face with more than three corners, as a fan.
    polygons: Vec<Range<u32>>,
    /// Each change of state, with the number of triangles before it.
    material_runs: Vec<(u32, String)>,
    smoothing_runs: Vec<(u32, u32)>,
    group_runs: Vec<(u32, String)>,
    object: String,
    libraries: Vec<(usize, String)>,
    /// What was skipped, with the first line of each.
    skipped: IndexMap<String, usize>,
}

pub(super) fn parse(file: &Path, warnings: &mut Vec<Problem>) -> Result<Parsed, Problem> {
    let mut parser = Parser::default();
    text::for_each_line(file, |number, line| {
        parser.statement(number, line).map_err(|cause| Problem::new(file, cause).at_line(number))
    })?;
    let counts = [parser.positions.len(), parser.uvs.len(), parser.normals.len()];
    for ((kind, count), (highest, line)) in KINDS.iter().zip(counts).zip(parser.highest) {
        if highest as usize > count {
            return Err(
                Problem::new(file, format!("this face uses {kind} {highest}, but the file has {count}")).at_line(line)
            );
        }
    }
    if parser.positions.is_empty() {
        return Err(Problem::new(file, "it has no vertices, so it is empty or not an OBJ file"));
    }
    for (what, line) in parser.skipped.iter().take(8) {
        warnings.push(Problem::new(file, format!("{what} are not supported, and are left out")).at_line(*line));
    }
    if parser.indices[0].is_empty() {
        warnings.push(Problem::new(file, "it has no faces"));
    }
    match parser.positions.iter().filter(|position| !position.is_finite()).count() {
        0 => {}
        count => warnings.push(Problem::new(
            file,
            format!("{count} vertices are not finite or beyond {FARTHEST:e}, so their faces are left out"),
        )),
    }
    Ok(parser.finish())
}

impl Parser {
    fn triangle_count(&self) -> u32 {
        self.indices[0].len() as u32
    }

    fn statement(&mut self, line_number: usize, line: &[u8]) -> Result<(), String> {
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
            b"usemtl" => self.material_runs.push((self.triangle_count(), words.rest().into())),
            b"mtllib" => self.libraries.push((line_number, words.rest().into())),
            b"o" => {
                self.object = words.rest().into();
                self.group_runs.push((self.triangle_count(), self.object.clone()));
            }
            b"g" => {
                let name = match (self.object.as_str(), &*words.rest()) {
                    (only, "") | ("", only) => only.to_owned(),
                    (object, group) if group.starts_with(object) => group.to_owned(),
                    (object, group) => format!("{object}.{group}"),
                };
                self.group_runs.push((self.triangle_count(), name));
            }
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

    /// ZBrush's vertex colours: mask, red, green and blue, as two hexadecimal digits each.
    fn paint(&mut self, hex: &[u8]) {
        let colors =
            hex.chunks_exact(8).filter_map(|digits| u32::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok());
        self.painted
            .extend(colors.map(|color| Vec3::from([16, 8, 0].map(|shift| f32::from((color >> shift) as u8) / 255.0))));
    }

    fn face(&mut self, line_number: usize, words: Words) -> Result<(), String> {
        let counts = [self.positions.len(), self.uvs.len(), self.normals.len()];
        self.corners.clear();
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
                    back => u32::try_from(counts[kind] as i64 + back).map_err(|_| {
                        format!("this face uses {} {back}, but only {} come before it", KINDS[kind], counts[kind])
                    })?,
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
        if self.corners.len() > 3 {
            self.polygons.push(start..self.triangle_count());
        }
        Ok(())
    }

    fn finish(mut self) -> Parsed {
        let count = self.triangle_count();
        for indices in self.indices.iter_mut().filter(|indices| !indices.is_empty()) {
            indices.resize(count as usize, [NO_INDEX; 3]);
        }
        faces::mend_concave(&self.positions, &self.polygons, &mut self.indices);
        let [triangles, uv_indices, mut normal_indices] = std::mem::take(&mut self.indices);
        let colors = self.linear_colors();
        let mut mesh = TriangleMesh::new(self.positions, triangles);
        faces::smooth(&mesh, runs(self.smoothing_runs, count), &mut self.normals, &mut normal_indices);
        mesh.normals = attribute(self.normals, normal_indices);
        mesh.uvs[0] = attribute(self.uvs, uv_indices);
        mesh.colors = colors.map(|colors| mesh.per_vertex(colors));
        mesh.groups = runs(self.group_runs, count).map(|(triangles, name)| FaceGroup { name, triangles }).collect();

        let mut names = IndexSet::new();
        let slots: Vec<_> =
            runs(self.material_runs, count).map(|(run, name)| (run, names.insert_full(name).0 as u32)).collect();
        if names.len() > 1 {
            mesh.slots = slots.into_iter().flat_map(|(run, slot)| run.map(move |_| slot)).collect();
        }
        Parsed { mesh, libraries: self.libraries, materials: names.into_iter().collect() }
    }

    /// Exporters write sRGB, up to 1 or up to 255.
    fn linear_colors(&self) -> Option<Vec<Vec4>> {
        if self.colors.is_empty() && self.painted.is_empty() {
            return None;
        }
        let scale = if self.colors.iter().flatten().any(|color| color.max_element() > 1.5) { 255.0 } else { 1.0 };
        let color = |vertex: usize| {
            let given = self.colors.get(vertex).copied().flatten().map(|color| color / scale);
            let color = given.or(self.painted.get(vertex).copied()).filter(|color| color.is_finite());
            color.unwrap_or(Vec3::ONE).map(linear_from_srgb).extend(1.0)
        };
        Some((0..self.positions.len()).map(color).collect())
    }
}

fn attribute<T>(values: Vec<T>, indices: Vec<[u32; 3]>) -> Option<Attribute<T>> {
    (!indices.is_empty()).then(|| Attribute { values: values.into(), indices: indices.into() })
}

/// The triangles that each state holds for, starting with the default state. Empty runs are left out.
fn runs<T: Default>(changes: Vec<(u32, T)>, count: u32) -> impl Iterator<Item = (Range<u32>, T)> {
    let ends: Vec<_> = changes.iter().map(|(start, _)| *start).chain([count]).collect();
    let starts = [(0, T::default())].into_iter().chain(changes);
    starts.zip(ends).map(|((start, state), end)| (start..end, state)).filter(|(run, _)| !run.is_empty())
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
