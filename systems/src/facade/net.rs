//! Joins the corners of the samples that lie on one surface, across layers and across the edges of the cube. Where nothing is
//! joined the mesh is torn, so that no sheet is stretched from an object to what is behind it.

use glam::{IVec3, Vec3};
use rayon::prelude::*;
use shardlight_components::data::facade::Cube;

use super::peel::{BATCH, Peel, Prober, direction, pixel_toward, place};

/// Corners are numbered four to a sample, row by row.
pub(super) struct Net<'a> {
    pub peel: &'a Peel,
    /// For each corner, the one that stands for its vertex.
    roots: Vec<u32>,
    /// One over the depth of each of those.
    nearness: Vec<f32>,
}

fn lattice(peel: &Peel, corner: usize) -> IVec3 {
    let (face, [x, y]) = place(peel.cube, peel.samples[corner / 4].pixel);
    peel.cube.lattice(face, [2 * (x + corner as u32 % 2), 2 * (y + corner as u32 / 2 % 2)])
}

/// The pixels beside one that come after it, each with the direction of the edge between the two.
fn neighbours(cube: Cube, pixel: u32) -> impl Iterator<Item = (u32, Vec3)> {
    let (toward, [right, up, _]) = (direction(cube, pixel), Cube::axes(place(cube, pixel).0));
    let steps = [right, -right, up, -up].map(|own| own.as_vec3() / cube.size as f32);
    steps
        .into_iter()
        .map(move |step| (pixel_toward(cube, toward + 1.5 * step), toward + step))
        .filter(move |own| own.0 > pixel)
}

/// The pairs of samples that go on into each other, of those in `pixels` and beside them.
fn links(peel: &Peel, prober: &Prober, pixels: std::ops::Range<u32>) -> Vec<[usize; 2]> {
    let (mut links, mut creases, mut rays) = (Vec::new(), Vec::new(), Vec::new());
    for (pixel, (other, edge)) in pixels.flat_map(|pixel| neighbours(peel.cube, pixel).map(move |own| (pixel, own))) {
        for one in peel.range(pixel) {
            let (own, nearness) = (&peel.samples[one], peel.nearness(&peel.samples[one], edge));
            let gaps = peel
                .range(other)
                .map(|index| (index, (peel.nearness(&peel.samples[index], edge) / nearness).ln().abs()));
            let Some((partner, gap)) = gaps.min_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
            let (theirs, ends) = (&peel.samples[partner], [pixel, other].map(|own| direction(peel.cube, own)));
            let [before, after] = ends.map(|end| (own.plane - theirs.plane).dot(end));
            if gap < peel.tear() {
                links.push([one, partner]);
            } else if before * after < 0.0 && gap < 4.0 * peel.tear() {
                // Their planes cross between them. That is a corner only if both surfaces really get there.
                let crease = ends[0].lerp(ends[1], before / (before - after));
                rays.extend([(crease.lerp(ends[0], 0.1), own.start), (crease.lerp(ends[1], 0.1), theirs.start)]);
                creases.push([one, partner]);
            }
        }
    }
    let touches = prober.touch(peel.center, &rays);
    let is_there = |ray: usize| {
        let expected = peel.samples[creases[ray / 2][ray % 2]].plane.dot(rays[ray].0);
        touches[ray].is_some_and(|own| (own.distance * expected - 1.0).abs() < 0.2 * peel.tear())
    };
    links.extend((0..creases.len()).filter(|own| is_there(2 * own) && is_there(2 * own + 1)).map(|own| creases[own]));
    links
}

impl<'a> Net<'a> {
    pub fn new(peel: &'a Peel, prober: &Prober) -> Self {
        fn root(roots: &mut [u32], mut corner: usize) -> usize {
            while roots[corner] as usize != corner {
                (roots[corner], corner) = (roots[roots[corner] as usize], roots[corner] as usize);
            }
            corner
        }
        let (count, mut roots) = (6 * peel.cube.size.pow(2), Vec::from_iter(0..4 * peel.samples.len() as u32));
        let shared = |pair: [usize; 2]| {
            let [ours, theirs] =
                pair.map(|sample| [0, 1, 2, 3].map(|corner| (4 * sample + corner, lattice(peel, 4 * sample + corner))));
            ours.into_iter()
                .filter_map(move |own| Some([own.0 as u32, theirs.iter().find(|other| other.1 == own.1)?.0 as u32]))
        };
        let batch = |first: u32| {
            Vec::from_iter(links(peel, prober, first..count.min(first + BATCH as u32)).into_iter().flat_map(shared))
        };
        for pair in (0..count).into_par_iter().step_by(BATCH).map(batch).collect::<Vec<_>>().into_iter().flatten() {
            let [one, other] = pair.map(|own| root(&mut roots, own as usize));
            roots[one.max(other)] = one.min(other) as u32;
        }
        let (mut nearness, mut members) = (vec![0.0; roots.len()], vec![0u8; roots.len()]);
        for corner in 0..roots.len() {
            let (own, toward) = (root(&mut roots, corner), lattice(peel, corner).as_vec3() / peel.cube.size as f32);
            (roots[corner], members[own]) = (own as u32, members[own] + 1);
            nearness[own] +=
                (peel.nearness(&peel.samples[corner / 4], toward) - nearness[own]) / f32::from(members[own]);
        }
        Self { peel, roots, nearness }
    }

    /// The vertex at one of the four corners of a pixel.
    pub fn vertex(&self, layer: usize, face: usize, at: [u32; 2], corner: usize) -> Option<u32> {
        Some(self.roots[4 * self.peel.find(layer, face, at)? + corner])
    }

    /// Whether the four pixels about the top left corner of one have the same vertex there.
    pub fn is_whole(&self, layer: usize, face: usize, [x, y]: [u32; 2]) -> bool {
        let vertex = |corner: u32| {
            self.vertex(layer, face, [x.wrapping_sub(corner % 2), y.wrapping_sub(corner / 2)], corner as usize)
        };
        vertex(0).is_some_and(|first| (1..4).all(|corner| vertex(corner) == Some(first)))
    }

    pub fn corners(&self) -> usize {
        self.roots.len()
    }

    pub fn nearness(&self, vertex: u32) -> f32 {
        self.nearness[vertex as usize]
    }

    /// From the centre to a vertex.
    pub fn reach(&self, vertex: u32) -> Vec3 {
        lattice(self.peel, vertex as usize).as_vec3() / (self.peel.cube.size as f32 * self.nearness(vertex))
    }
}
