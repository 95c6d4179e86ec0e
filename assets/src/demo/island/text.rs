//! The large files of the layout, spelt as the real ones are, and made on all threads.

use std::io::{self, Write};
use std::path::Path;

use glam::{Affine3A, Mat4, Vec3};
use rayon::prelude::*;

use super::quads::Quads;
use crate::{Problem, files};

/// The items that one thread spells at a time, and those that are held before they are written.
const RUN: usize = 1 << 10;
const BATCH: usize = 1 << 16;

/// `format!` would take most of the time.
#[derive(Default)]
struct Text(Vec<u8>);

impl Text {
    fn word(&mut self, word: &str) -> &mut Self {
        self.0.extend_from_slice(word.as_bytes());
        self
    }

    /// With zeros before it, up to `width`.
    fn whole(&mut self, mut number: u64, width: usize) -> &mut Self {
        let (mut digits, mut start) = ([b'0'; 20], 20);
        while number > 0 {
            start -= 1;
            (digits[start], number) = (b'0' + (number % 10) as u8, number / 10);
        }
        self.0.extend_from_slice(&digits[start.min(20 - width)..]);
        self
    }

    fn number<const DECIMALS: u32>(&mut self, number: f32) -> &mut Self {
        let (unit, size) = (10u64.pow(DECIMALS), f64::from(number.abs()));
        let digits = (size * unit as f64 + 0.5) as u64;
        self.word(if number < 0.0 { "-" } else { "" }).whole(digits / unit, 1).word(".");
        self.whole(digits % unit, if digits.is_multiple_of(unit) { 1 } else { DECIMALS as usize })
    }

    /// A JSON list at the third level, with a number on each line.
    fn numbers(&mut self, numbers: &[f32]) -> &mut Self {
        for (index, number) in numbers.iter().enumerate() {
            self.word(if index == 0 { "[\n            " } else { ", \n            " }).number::<15>(*number);
        }
        self.word("\n        ]")
    }

    fn comma_before(&mut self, index: usize) -> &mut Self {
        self.word(if index > 0 { ", \n" } else { "\n" })
    }

    fn vector(&mut self, keyword: &str, vector: Vec3) {
        self.word(keyword);
        vector.to_array().into_iter().for_each(|own| _ = self.word(" ").number::<6>(own));
        self.word("\n");
    }
}

fn spell(out: &mut impl Write, count: usize, item: impl Fn(usize, &mut Text) + Sync) -> io::Result<()> {
    let run = |start: usize| {
        let mut text = Text::default();
        (start..count.min(start + RUN)).for_each(|index| item(index, &mut text));
        text.0
    };
    let batch =
        |start: usize| (start..count.min(start + BATCH)).into_par_iter().step_by(RUN).map(run).collect::<Vec<_>>();
    (0..count).step_by(BATCH).flat_map(batch).try_for_each(|bytes| out.write_all(&bytes))
}

/// One group of an OBJ file.
pub(super) struct Group {
    pub name: String,
    pub material: &'static str,
    pub mesh: Quads,
    /// Whether each quad is written as two triangles.
    pub is_halved: bool,
}

pub(super) fn group(name: &str, material: &'static str, mesh: Quads) -> Group {
    Group { name: format!("{name}_geo"), material, mesh, is_halved: false }
}

pub(super) fn write_meshes(file: &Path, groups: impl IntoIterator<Item = Group>) -> Result<(), Problem> {
    files::write(file, |out| {
        let mut first = 1;
        for Group { name, material, mesh, is_halved } in groups {
            let (count, normals) = (mesh.positions.len(), mesh.normals());
            let faces: &[&[usize]] = if is_halved { &[&[0, 1, 2], &[0, 2, 3]] } else { &[&[0, 1, 2, 3]] };
            writeln!(out, "g default")?;
            spell(out, count, |index, text| text.vector("v", mesh.positions[index]))?;
            spell(out, count, |index, text| text.vector("vn", normals[index]))?;
            writeln!(out, "s 1\ng {name}\nusemtl {material}")?;
            spell(out, mesh.corners.len(), |index, text| {
                for face in faces {
                    text.word("f");
                    for vertex in face.iter().map(|&corner| first + u64::from(mesh.corners[index][corner])) {
                        text.word(" ").whole(vertex, 1).word("//").whole(vertex, 1);
                    }
                    text.word("\n");
                }
            })?;
            first += count as u64;
        }
        Ok(())
    })
}

/// `lists` has each archive or variant with its count. `place` gets the index of one of those, and a number.
pub(super) fn write_places(
    file: &Path,
    lists: &[(String, usize)],
    place: impl Fn(usize, u64) -> Affine3A + Sync,
) -> Result<(), Problem> {
    files::write(file, |out| {
        let mut first = 0;
        write!(out, "{{")?;
        for (list, (name, count)) in lists.iter().enumerate() {
            write!(out, "{}\n    \"{name}\": {{", if list > 0 { ", " } else { "" })?;
            spell(out, *count, |index, text| {
                let number = (first + index) as u64;
                text.comma_before(index).word("        \"xgPrim").whole(number, 1).word("\": ");
                text.numbers(&Mat4::from(place(list, number)).to_cols_array());
            })?;
            write!(out, "\n    }}")?;
            first += count;
        }
        writeln!(out, "\n}}")
    })
}

pub(super) fn write_curves(file: &Path, count: usize, curve: impl Fn(u64) -> [Vec3; 4] + Sync) -> Result<(), Problem> {
    files::write(file, |out| {
        write!(out, "[")?;
        spell(out, count, |index, text| {
            text.comma_before(index).word("    [");
            for (number, point) in curve(index as u64).into_iter().enumerate() {
                text.comma_before(number).word("        ").numbers(&point.to_array());
            }
            text.word("\n    ]");
        })?;
        writeln!(out, "\n]")
    })
}
