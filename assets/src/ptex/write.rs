//! Writes Ptex files of quads, in bytes, whose faces are all alike in size.

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use glam::{Vec2, Vec3};
use rayon::prelude::*;

use crate::bytes::Packer;
use crate::{Problem, files};

fn zipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap_or_default()
}

fn bytes(color: Vec3) -> [u8; 3] {
    color.to_array().map(|own| (own * 255.0).round() as u8)
}

fn halved(texels: &[Vec3]) -> Vec<Vec3> {
    let side = texels.len().isqrt();
    let mean = |first: usize| [0, 1, side, side + 1].into_iter().map(|step| texels[first + step]).sum::<Vec3>() / 4.0;
    (0..texels.len() / 4).map(|index| mean(index / (side / 2) * 2 * side + index % (side / 2) * 2)).collect()
}

/// For each edge of each of `quads`, the quad beyond it and its edge there.
fn neighbours(quads: &[[u32; 4]]) -> Vec<[Option<(u32, u8)>; 4]> {
    let edges = |quad: &[u32; 4]| [0, 1, 2, 3].map(|edge| [quad[edge], quad[(edge + 1) % 4]]);
    let all =
        (0..).zip(quads).flat_map(|(face, quad)| (0..).zip(edges(quad)).map(move |(edge, ends)| (ends, (face, edge))));
    let all = std::collections::HashMap::<_, _>::from_iter(all);
    quads.iter().map(|quad| edges(quad).map(|[from, to]| all.get(&[to, from]).copied())).collect()
}

/// Each of `quads` gets a face whose side is 2 to the power `size`, up to 7. `color` gives the numbers to store, from 0 to 1.
pub fn write_ptex(
    file: &Path,
    quads: &[[u32; 4]],
    size: u8,
    color: impl Fn(usize, Vec2) -> Vec3 + Sync,
) -> Result<(), Problem> {
    let (side, levels) = (1usize << size, usize::from(size.max(2)) - 1);
    let face = |face: usize| {
        let texel =
            |index: usize| color(face, (Vec2::new((index % side) as f32, (index / side) as f32) + 0.5) / side as f32);
        let all = Vec::from_iter(std::iter::successors(Some(Vec::from_iter((0..side * side).map(texel))), |own| {
            (own.len() > 1).then(|| halved(own))
        }));
        let planes = |texels: &Vec<Vec3>| {
            zipped(&Vec::from_iter((0..3).flat_map(|channel| texels.iter().map(move |own| bytes(*own)[channel]))))
        };
        (bytes(all[all.len() - 1][0]), Vec::from_iter(all[..levels].iter().map(planes)))
    };
    let (means, blocks): (Vec<_>, Vec<_>) = (0..quads.len()).into_par_iter().map(face).unzip();
    let (mut faces, mut table, mut texels) = (Packer::default(), Packer::default(), Vec::new());
    for own in neighbours(quads) {
        faces.0.extend([size, size, own.iter().rev().fold(0, |edges, own| edges << 2 | own.map_or(0, |own| own.1)), 0]);
        faces.words(own.map(|own| own.map_or(u32::MAX, |own| own.0)));
    }
    for level in 0..levels {
        let (start, mut words) = (texels.len(), Packer::default());
        words.words(blocks.iter().map(|own| own[level].len() as u32 | 1 << 30));
        texels.extend(zipped(&words.0));
        let directory = (texels.len() - start) as u32;
        blocks.iter().for_each(|own| texels.extend(&own[level]));
        table.0.extend(((texels.len() - start) as u64).to_le_bytes());
        table.words([directory, quads.len() as u32]);
    }
    let (sections, mut header) =
        ([vec![0; 40], zipped(&faces.0), zipped(means.as_flattened()), table.0], Packer(b"Ptex".to_vec()));
    header.words([1, 1, 0, u32::MAX, 3 | (levels as u32) << 16, quads.len() as u32]);
    header.words(sections.iter().map(|own| own.len() as u32).chain([4]));
    header.0.extend([texels.len() as u64, 0].into_iter().flat_map(u64::to_le_bytes));
    files::write(file, |out| {
        [&header.0].into_iter().chain(&sections).chain([&texels]).try_for_each(|part| out.write_all(part))
    })
}
