//! A box behind a closed set, in the set's own blurred colours. A ray that finds a hole ends on it, and is not left black.

use glam::Vec3;
use shardlight_components::data::facade::{BLOCK, Cube, Radiance, Shell, Texel};

use super::peel::{Peel, place};

const CUBE: Cube = Cube { size: BLOCK };

/// Its shell and its six faces, if the cameras about `peel` have seen no way out. `first` is their nearest layer.
pub(super) fn backstop(peel: &Peel, first: &Shell, positions: &[Vec3]) -> Option<(Shell, [[Vec3; 4]; 6])> {
    let (count, cells) = (6 * peel.cube.size.pow(2), 6 * (BLOCK * BLOCK) as usize);
    let whole = Texel { albedo: [0; 3], flags: Texel::GLOWS | 15 };
    let mut shell = Shell {
        center: peel.center,
        cube: CUBE,
        blocks: (0..6).collect(),
        texels: vec![whole; cells],
        light: Vec::new(),
    };
    let (mut sums, mut counts) = (vec![vec![Vec3::ZERO; cells]; first.light.len()], vec![0f32; cells]);
    for (face, at) in (0..count).map(|pixel| place(peel.cube, pixel)) {
        if !peel.samples[peel.find(0, face, at)?].glows {
            let (texel, cell) =
                (first.texel(face, at)?, shell.texel(face, at.map(|own| own * BLOCK / peel.cube.size))?);
            sums.iter_mut().zip(&first.light).for_each(|(sum, light)| sum[cell] += light[texel].get());
            counts[cell] += 1.0;
        }
    }
    let means = |sums: Vec<Vec3>| {
        sums.into_iter().zip(&counts).map(|(sum, count)| Radiance::new(sum / count.max(1.0))).collect()
    };
    shell.light = sums.into_iter().map(means).collect();
    let reach = 1.5 * positions.iter().map(|own| own.distance(peel.center)).fold(0.0, f32::max) / BLOCK as f32;
    let corner =
        |face: usize, at: [u32; 2]| peel.center + CUBE.lattice(face, at.map(|own| 2 * BLOCK * own)).as_vec3() * reach;
    Some((shell, std::array::from_fn(|face| [[0, 0], [0, 1], [1, 1], [1, 0]].map(|at| corner(face, at)))))
}
