//! A captured set: a mesh, and for each of its layers a cube of pictures that is read by direction.

use std::sync::Arc;

use glam::{Affine3A, IVec3, Vec2, Vec3, Vec4};

use super::layers::Label;
use super::{Emitter, FaceTexture, MeshPoint, TriangleMesh};

/// The side of the squares in which texels are kept or left out.
pub const BLOCK: u32 = 8;

/// Stands for a block without texels.
pub const NO_BLOCK: u32 = u32::MAX;

/// Three bytes that share an exponent, each rounded to the nearest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Radiance(pub u32);

impl Radiance {
    pub fn new(color: Vec3) -> Self {
        let color = color.max(Vec3::ZERO).min(Vec3::splat(1e30));
        let exponent = ((color.max_element() * (256.0 / 255.0)).to_bits() >> 23).max(8) - 7;
        let [red, green, blue] = (color / f32::from_bits(exponent << 23) + 0.5).to_array().map(|own| own as u8);
        Self(u32::from_le_bytes([red, green, blue, if red | green | blue == 0 { 0 } else { exponent as u8 }]))
    }

    #[inline]
    pub fn get(self) -> Vec3 {
        let [red, green, blue, exponent] = self.0.to_le_bytes();
        Vec3::new(red.into(), green.into(), blue.into()) * f32::from_bits(u32::from(exponent.min(230)) << 23)
    }
}

/// The pixels of six square pictures about a point, each `size` wide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cube {
    pub size: u32,
}

impl Cube {
    /// The right, the top and the front of a face.
    #[inline]
    pub fn axes(face: usize) -> [IVec3; 3] {
        use IVec3 as V;
        const ALL: [[IVec3; 3]; 6] = [
            [V::Z, V::Y, V::X],
            [V::NEG_Z, V::Y, V::NEG_X],
            [V::X, V::Z, V::Y],
            [V::NEG_X, V::Z, V::NEG_Y],
            [V::NEG_X, V::Y, V::Z],
            [V::X, V::Y, V::NEG_Z],
        ];
        ALL[face]
    }

    /// The face that `direction` passes through, and where, in pixels from its top left.
    #[inline]
    pub fn locate(self, direction: Vec3) -> (usize, Vec2) {
        let axis = direction.abs().max_position();
        let face = 2 * axis + usize::from(direction[axis] < 0.0);
        let [right, up, _] = Self::axes(face).map(|own| own.as_vec3().dot(direction));
        let at = (Vec2::new(right, -up) / direction[axis].abs() + 1.0) * (0.5 * self.size as f32);
        (face, at.max(Vec2::ZERO).min(Vec2::splat(self.size as f32 - 1e-3)))
    }

    /// The point of a face that is this many half pixels from its top left, on a cube that reaches to `size`. Faces that meet
    /// give the same point.
    pub fn lattice(self, face: usize, [x, y]: [u32; 2]) -> IVec3 {
        let ([right, up, ahead], size) = (Self::axes(face), self.size as i32);
        ahead * size + right * (x as i32 - size) + up * (size - y as i32)
    }

    pub fn blocks(self) -> usize {
        6 * (self.size / BLOCK).pow(2) as usize
    }

    #[inline]
    pub fn block(self, face: usize, [x, y]: [u32; 2]) -> usize {
        let across = self.size / BLOCK;
        ((face as u32 * across + y / BLOCK) * across + x / BLOCK) as usize
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Texel {
    /// The square roots of the base colour.
    pub albedo: [u8; 3],
    /// A bit for each corner, row by row, at which all four texels lie on one surface; and [`Self::GLOWS`].
    pub flags: u8,
}

impl Texel {
    pub const GLOWS: u8 = 16;
}

/// One layer of surfaces about one point.
#[derive(Clone, Debug, PartialEq)]
pub struct Shell {
    pub center: Vec3,
    pub cube: Cube,
    /// The number of each block among those that are kept.
    pub blocks: Vec<u32>,
    pub texels: Vec<Texel>,
    /// For each group.
    pub light: Vec<Vec<Radiance>>,
}

/// The four texels that are blended at a point, with their weights. The first is the nearest.
pub type Taps = [(usize, f32); 4];

impl Shell {
    #[inline]
    pub fn texel(&self, face: usize, [x, y]: [u32; 2]) -> Option<usize> {
        let block = *self.blocks.get(self.cube.block(face, [x, y])).filter(|_| x.max(y) < self.cube.size)?;
        (block != NO_BLOCK)
            .then(|| block as usize * (BLOCK * BLOCK) as usize + (y % BLOCK * BLOCK + x % BLOCK) as usize)
    }

    /// Nothing is blended across an edge in depth.
    #[inline]
    pub fn taps(&self, point: Vec3) -> Option<Taps> {
        let (face, at) = self.cube.locate(point - self.center);
        let [x, y] = [at.x as u32, at.y as u32];
        let (own, aside) = (self.texel(face, [x, y])?, at - Vec2::new(x as f32, y as f32) - 0.5);
        let (right, down) = (u32::from(aside.x > 0.0), u32::from(aside.y > 0.0));
        let is_whole = self.texels[own].flags >> (right + 2 * down) & 1 == 1;
        let (far_x, far_y, share) = ((x + 2 * right).wrapping_sub(1), (y + 2 * down).wrapping_sub(1), aside.abs());
        let other = |at: [u32; 2]| {
            (is_whole && at[0].max(at[1]) < self.cube.size).then(|| self.texel(face, at)).flatten().unwrap_or(own)
        };
        Some([
            (own, (1.0 - share.x) * (1.0 - share.y)),
            (other([far_x, y]), share.x * (1.0 - share.y)),
            (other([x, far_y]), (1.0 - share.x) * share.y),
            (other([far_x, far_y]), share.x * share.y),
        ])
    }
}

#[inline]
fn blended(light: &[Radiance], taps: &Taps) -> Vec3 {
    taps.iter().map(|&(texel, weight)| light[texel].get() * weight).sum()
}

/// What a facade's file holds, in the space of its entity.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Captured {
    /// The names of the light groups, and of the layers of what has none.
    pub groups: Vec<String>,
    /// The slot of a triangle is its shell.
    pub mesh: Arc<TriangleMesh>,
    pub shells: Vec<Shell>,
    /// The lights of the set, which no camera sees.
    pub lights: Vec<(Emitter, Affine3A)>,
}

/// A facade after its gains.
#[derive(Debug)]
pub struct Glow {
    pub captured: Arc<Captured>,
    /// The id and the gain of each group.
    pub groups: Vec<(u32, Vec3)>,
    /// For each shell, the sum of the groups.
    pub mixed: Vec<Vec<Radiance>>,
    /// For each triangle, the brightness for which it is aimed at. Paths find those with none by themselves.
    pub importance: Vec<f32>,
}

impl Glow {
    /// The ids of what has no group, as [`Label`]s never have them.
    pub const REMAINDER: u32 = 0;
    pub const EMISSION: u32 = 1;

    /// The id of the group or the layer of this name.
    pub fn id(group: &str) -> u32 {
        match group {
            crate::authored::REMAINDER => Self::REMAINDER,
            crate::authored::EMISSION => Self::EMISSION,
            _ => Label::new(group).id,
        }
    }

    #[inline]
    fn find(&self, triangle: usize, [second, third]: [f32; 2]) -> Option<(usize, Taps)> {
        let mesh = &self.captured.mesh;
        // A point on the very edge could fall into the next pixel, which may have nothing.
        let ([a, b, c], shell) = (mesh.corners(triangle), mesh.slot(triangle));
        let point = a + (b - a) * (0.9997 * second + 0.0001) + (c - a) * (0.9997 * third + 0.0001);
        Some((shell, self.captured.shells[shell].taps(point)?))
    }

    /// The base colour at a point, and whether the set itself glows there.
    pub fn surface(&self, triangle: usize, weights: [f32; 2]) -> (Vec3, bool) {
        let texel = self.find(triangle, weights).map(|(shell, taps)| self.captured.shells[shell].texels[taps[0].0]);
        let Texel { albedo, flags } = texel.unwrap_or_default();
        let root = Vec3::from(albedo.map(f32::from)) / 255.0;
        (root * root, flags & Texel::GLOWS != 0)
    }

    /// Calls `each` with the id of each group and its share of the light at a point.
    pub fn split(&self, triangle: usize, weights: [f32; 2], mut each: impl FnMut(u32, Vec3)) {
        let Some((shell, taps)) = self.find(triangle, weights) else { return };
        let parts = || {
            let all = self.groups.iter().zip(&self.captured.shells[shell].light);
            all.map(|(&(id, gain), light)| (id, gain * blended(light, &taps)))
        };
        let whole = parts().map(|own| own.1).sum::<Vec3>().max(Vec3::splat(f32::MIN_POSITIVE));
        parts().for_each(|(id, part)| each(id, part / whole));
    }
}

impl FaceTexture for Glow {
    fn read(&self, point: &MeshPoint) -> Option<Vec4> {
        let found = self.find(point.triangle, point.weights);
        Some(found.map_or(Vec3::ZERO, |(shell, taps)| blended(&self.mixed[shell], &taps)).extend(1.0))
    }
}
