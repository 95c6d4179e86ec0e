//! Makes one mesh of an OBJ file, whose parts are parsed in parallel.

use std::ops::Range;
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, PoisonError};

use glam::{Vec3, Vec4};
use indexmap::IndexSet;
use shardlight_components::data::polygons::Polygons;
use shardlight_components::data::{Attribute, FaceGroup, NO_INDEX, TriangleMesh, linear_from_srgb};

use super::faces;
use super::statements::{FARTHEST, KINDS, Name, Parser};
use crate::chunks::{Chunk, Taken, in_chunks};
use crate::{Problem, text};

/// More than any memory holds, and few enough to count in 32 bits.
const MAX_TRIANGLES: u32 = 1 << 30;

pub(crate) struct Parsed {
    pub mesh: TriangleMesh,
    /// The text of each `mtllib`, with its line.
    pub libraries: Vec<(usize, String)>,
    /// The name of each material slot. Faces before any `usemtl` have an empty one.
    pub materials: Vec<String>,
    /// The groups that have no `usemtl` between their name and their first face.
    pub unbound: Vec<u32>,
}

fn statements(file: &Path) -> Result<Parser, Problem> {
    let part = |chunk: Chunk, before: [usize; 3], first_line: usize| {
        let mut own = Parser::after(before);
        let statement = |number, line: &[u8]| {
            own.statement(number, line).map_err(|cause| Problem::new(file, cause).at_line(number))
        };
        text::lines_of(file, chunk.bytes, first_line, statement).map(|last| (own, last - first_line))
    };
    // Parts are joined while the next are parsed, by whichever thread finds that no other is doing so.
    let (all, (sender, waiting)) = (Parser::default(), mpsc::channel());
    let (joined, mut counts, mut triangles, mut lines) = (Mutex::new((all, waiting)), [0; 3], 0, 0);
    let join =
        |(all, waiting): &mut (Parser, Receiver<_>)| waiting.try_iter().for_each(|(own, shift)| all.append(own, shift));
    let parse = |chunk: Chunk| {
        joined.try_lock().into_iter().for_each(|mut own| join(&mut own));
        part(chunk, [0; 3], 1)
    };
    in_chunks(file, text::last_line_start, parse, |chunk, outcome| {
        // Negative indices, and the line of an error, depend on all that comes before.
        let ((own, count), shift) = match outcome {
            Ok(own) if chunk.is_first || !own.0.counts_back => (own, lines),
            _ => (part(chunk, counts, lines + 1)?, 0),
        };
        counts = [0, 1, 2].map(|kind| counts[kind] + own.counts()[kind]);
        (triangles, lines) = (triangles + own.triangle_count(), lines + count);
        sender.send((own, shift)).ok();
        if triangles > MAX_TRIANGLES {
            Err(Problem::new(file, format!("it has more than {MAX_TRIANGLES} triangles")))
        } else {
            Ok(Taken::Whole)
        }
    })?;
    let mut joined = joined.into_inner().unwrap_or_else(PoisonError::into_inner);
    join(&mut joined);
    Ok(joined.0)
}

pub(crate) fn parse(file: &Path, warnings: &mut Vec<Problem>) -> Result<Parsed, Problem> {
    let mut parser = statements(file)?;
    let counts = parser.counts();
    // OpenSubdiv's own cages are like this.
    if counts[2] == 0 && parser.highest[2].0 > 0 {
        warnings.push(
            Problem::new(file, "its faces name normals, but it has none, so it goes without")
                .at_line(parser.highest[2].1),
        );
        (parser.indices[2], parser.highest[2]) = Default::default();
    }
    if let Some((line, _)) =
        parser.creases.iter().find(|(_, own)| own.vertices.iter().any(|&vertex| vertex as usize >= counts[0]))
    {
        return Err(
            Problem::new(file, format!("tags count vertices from 0, and the file has {}", counts[0])).at_line(*line)
        );
    }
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
    fn finish(mut self) -> Parsed {
        let count = self.triangle_count();
        for indices in self.indices.iter_mut().filter(|indices| !indices.is_empty()) {
            indices.resize(count as usize, [NO_INDEX; 3]);
        }
        let mut polygons = Polygons::new(self.sides.iter().copied(), 0);
        polygons.recut = faces::mend_concave(&self.positions, &polygons, &mut self.indices).into();
        polygons.creases = self.creases.iter().map(|own| own.1).collect();
        let [triangles, uv_indices, mut normal_indices] = std::mem::take(&mut self.indices);
        let colors = self.linear_colors();
        let (positions, triangles) = rayon::join(|| Arc::<[_]>::from(self.positions), || Arc::<[_]>::from(triangles));
        let mut mesh = TriangleMesh::new(positions, triangles);
        faces::smooth(&mesh, runs(self.smoothing_runs, count), &mut self.normals, &mut normal_indices);
        mesh.normals = attribute(self.normals, normal_indices, &mesh);
        mesh.uvs[0] = attribute(self.uvs, uv_indices, &mesh);
        mesh.colors = colors.map(|colors| mesh.per_vertex(colors));
        mesh.polygons = polygons;

        let (mut object, mut group_runs, mut material_runs) =
            (String::new(), Vec::<(u32, (String, bool))>::new(), Vec::new());
        for (start, name) in self.names {
            match name {
                Name::Object(name) => {
                    group_runs.push((start, (name.clone(), false)));
                    object = name;
                }
                Name::Group(group) if group.is_empty() => group_runs.push((start, (object.clone(), false))),
                Name::Group(group) if group.starts_with(&object) => group_runs.push((start, (group, false))),
                Name::Group(group) => group_runs.push((start, (format!("{object}.{group}"), false))),
                Name::Material(name) => {
                    group_runs.last_mut().into_iter().for_each(|(first, (_, is_bound))| *is_bound |= *first == start);
                    material_runs.push((start, name));
                }
            }
        }
        let (groups, are_bound): (Vec<_>, Vec<_>) = runs(group_runs, count)
            .map(|(triangles, (name, is_bound))| (FaceGroup { name, triangles }, is_bound))
            .unzip();
        let unbound = (0..).zip(are_bound).filter(|own| !own.1).map(|own| own.0).collect();
        mesh.groups = groups.into();

        let mut names = IndexSet::new();
        let slots: Vec<_> =
            runs(material_runs, count).map(|(run, name)| (run, names.insert_full(name).0 as u32)).collect();
        if names.len() > 1 {
            mesh.slots = slots.into_iter().flat_map(|(run, slot)| run.map(move |_| slot)).collect();
        }
        Parsed { mesh, libraries: self.libraries, materials: names.into_iter().collect(), unbound }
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

fn attribute<T>(values: Vec<T>, indices: Vec<[u32; 3]>, mesh: &TriangleMesh) -> Option<Attribute<T>> {
    let is_per_vertex = *indices == *mesh.triangles;
    (!indices.is_empty()).then(|| {
        if is_per_vertex {
            mesh.per_vertex(values)
        } else {
            Attribute { values: values.into(), indices: indices.into() }
        }
    })
}

/// The triangles that each state holds for, starting with the default state. Empty runs are left out.
fn runs<T: Default>(changes: Vec<(u32, T)>, count: u32) -> impl Iterator<Item = (Range<u32>, T)> {
    let ends: Vec<_> = changes.iter().map(|(start, _)| *start).chain([count]).collect();
    let starts = [(0, T::default())].into_iter().chain(changes);
    starts.zip(ends).map(|((start, state), end)| (start..end, state)).filter(|(run, _)| !run.is_empty())
}
