//! Blurs a Ptex file over a footprint: between two levels, and on quads between texels, also those of neighbouring faces.

use glam::{Vec2, Vec4};

use super::PtexFile;
use super::texels::Recent;

/// For each edge of a face, its first corner and the way along it. The face lies to the left.
const EDGES: [(Vec2, Vec2); 4] =
    [(Vec2::ZERO, Vec2::X), (Vec2::X, Vec2::Y), (Vec2::ONE, Vec2::NEG_X), (Vec2::Y, Vec2::NEG_Y)];

impl PtexFile {
    /// The value at `uv` of `face`, blurred over a square whose side is `footprint` of the face's.
    pub fn sample(&self, face: u32, uv: Vec2, footprint: f32) -> Option<Vec4> {
        let [width, height] = self.layout.faces.get(face as usize)?.size;
        let level =
            (footprint.max(1e-30).log2() + 0.5 * f32::from(width + height)).clamp(0.0, f32::from(width.max(height)));
        let (uv, share, recent) = (uv.max(Vec2::ZERO).min(Vec2::ONE), level.fract(), &mut None);
        let mut at = |level: u8| {
            if self.has_triangles() {
                self.in_triangle(face, level, uv, recent)
            } else {
                self.in_quad(face, level, uv, recent)
            }
        };
        let fine = at(level as u8);
        Some(if share > 0.0 { fine.lerp(at(level as u8 + 1), share) } else { fine })
    }

    /// The texels that stand on their heads are folded into the far half of the square.
    fn in_triangle(&self, face: u32, level: u8, uv: Vec2, recent: &mut Recent) -> Vec4 {
        let last = (1u32 << self.size(face, level)[0]) - 1;
        let place = uv * (last + 1) as f32;
        let [u, v] = place.to_array().map(|own| (own as u32).min(last));
        let is_upright = place.element_sum() - (u + v) as f32 <= 1.0 || u + v >= last;
        self.fetch(face, level, if is_upright { [u, v] } else { [last - v, last - u] }, recent)
    }

    fn sides(&self, face: u32, level: u8) -> Vec2 {
        Vec2::from(self.size(face, level).map(|side| (1u32 << side) as f32))
    }

    fn in_quad(&self, face: u32, level: u8, uv: Vec2, recent: &mut Recent) -> Vec4 {
        let sides = self.sides(face, level);
        let (place, first) = (uv * sides - 0.5, (uv * sides - 0.5).floor());
        let [a, b, c, d] = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].map(|step| match first + step {
            at if at.cmpge(Vec2::ZERO).all() && at.cmplt(sides).all() => {
                self.fetch(face, level, at.as_uvec2().into(), recent)
            }
            at => self.beyond(face, level, (at + 0.5) / sides),
        });
        a.lerp(b, place.x - first.x).lerp(c.lerp(d, place.x - first.x), place.y - first.y)
    }

    /// The neighbour across an edge of `face` that `uv` lies beyond, the place in that, and how many more levels fit it.
    fn across(&self, face: u32, uv: Vec2) -> Option<(u32, Vec2, i32)> {
        let (faces, own) = (&self.layout.faces, &self.layout.faces[face as usize]);
        let edge =
            (0..4).find(|&edge| (uv - EDGES[edge].0).dot(EDGES[edge].1.perp()) < 0.0 && own.neighbours[edge] >= 0)?;
        let (mut along, mut depth) =
            ((uv - EDGES[edge].0).dot(EDGES[edge].1), -(uv - EDGES[edge].0).dot(EDGES[edge].1.perp()));
        let step = |face: usize, edge: usize| {
            let next = Some(faces[face].neighbours[edge] as usize).filter(|next| *next < faces.len())?;
            Some((next, usize::from(faces[face].edges >> (2 * edge) & 3)))
        };
        let (mut other, mut other_edge) = step(face as usize, edge)?;
        // An edge of a whole quad lies along two subfaces, of which it names the one at its own start.
        let finer = i32::from(own.is_subface()) - i32::from(faces[other].is_subface());
        if finer > 0 {
            let is_named = faces[other].neighbours[other_edge] == face as i32;
            (along, depth) = (0.5 * (along + f32::from(is_named)), 0.5 * depth);
        } else if finer < 0 {
            (along, depth) = (2.0 * along, 2.0 * depth);
            if along > 1.0 {
                let (next, next_edge) = step(other, (other_edge + 3) % 4)?;
                (other, other_edge, along) = (next, (next_edge + 3) % 4, along - 1.0);
            }
        }
        let (corner, way) = EDGES[other_edge];
        let sum = |size: [u8; 2]| i32::from(size[0] + size[1]);
        Some((
            other as u32,
            corner + way * (1.0 - along) + way.perp() * depth,
            (sum(faces[other].size) - sum(own.size)) / 2 - finer,
        ))
    }

    /// The texel at `uv`, which lies outside `face`. At a corner it takes two steps to get there.
    #[inline(never)]
    fn beyond(&self, mut face: u32, mut level: u8, mut uv: Vec2) -> Vec4 {
        for _ in 0..2 {
            let Some((other, place, more)) = self.across(face, uv) else { break };
            (face, uv, level) = (other, place, (i32::from(level) + more).max(0) as u8);
        }
        for (axis, border) in self.layout.borders.into_iter().enumerate() {
            match border {
                _ if (0.0..=1.0).contains(&uv[axis]) => {}
                1 => return Vec4::ZERO,
                2 => uv[axis] = uv[axis].rem_euclid(1.0),
                _ => {}
            }
        }
        let sides = self.sides(face, level);
        self.fetch(face, level, (uv * sides).min(sides - 1.0).as_uvec2().into(), &mut None)
    }
}
