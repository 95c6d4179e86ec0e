//! The flat geometry at sixteen sites at a time.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec3A, Vec4};

use super::{Facet, Site};
use crate::simd::*;

/// A triangle in the space of its mesh, and the weights of a point on it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Corners {
    points: [Vec3; 3],
    weights: [f32; 2],
    spare: [f32; 5],
}

/// The sites that have been gathered, and then their facets.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Facets {
    corners: [Corners; LANES],
    world_from_mesh: [[Vec4; 4]; LANES],
    /// The position with the offset, the normal with the area, and the two edges.
    found: [[Vec4; 4]; LANES],
}

impl Facets {
    /// A curve gets a triangle without area.
    #[inline(always)]
    pub fn gather(&mut self, lane: usize, site: &Site) {
        let (corners, place) = (&mut self.corners[lane], &site.world_from_mesh);
        match site.object.shape.curves {
            None => corners.points = site.object.mesh.corners(site.triangle),
            Some(_) => corners.points = [Vec3::ZERO; 3],
        }
        corners.weights = site.weights;
        let columns = [place.matrix3.x_axis, place.matrix3.y_axis, place.matrix3.z_axis, place.translation];
        self.world_from_mesh[lane] = columns.map(|column| column.extend(0.0));
    }

    /// Does what [`Site::facet`] does. Returns the lanes whose area is too small or too large for that to hold.
    #[simd]
    pub fn measure<S: Simd>(&mut self, simd: S) -> u64 {
        let [ax, ay, az, bx, by, bz, cx, cy, cz, u, v, ..] = columns(simd, &self.corners);
        let [a, b, c] = [Vectors::new(ax, ay, az), Vectors::new(bx, by, bz), Vectors::new(cx, cy, cz)];
        let [xx, xy, xz, _, yx, yy, yz, _, zx, zy, zz, _, tx, ty, tz, _] = columns(simd, &self.world_from_mesh);
        let linear = Bases { x: Vectors::new(xx, xy, xz), y: Vectors::new(yx, yy, yz), z: Vectors::new(zx, zy, zz) };
        let position = linear.world(a + (b - a).mul_add(u, (c - a) * v)) + Vectors::new(tx, ty, tz);
        let [e, f] = [linear.world(b - a), linear.world(c - a)];
        let cross = e.cross(f);
        let square = cross.dot(cross);
        let (length, scale) = (square.sqrt(), 1.0 / square.sqrt());
        let normal = cross * scale.copysign(linear.x.cross(linear.y).dot(linear.z));

        let absolute = Bases { x: linear.x.abs(), y: linear.y.abs(), z: linear.z.abs() };
        let magnitude = absolute.world(a.abs().max(b.abs()).max(c.abs()));
        let [g, h] = [e.abs(), f.abs()];
        let tilt = Vectors::new(g.y * h.z + g.z * h.y, g.z * h.x + g.x * h.z, g.x * h.y + g.y * h.x) * scale;
        let tilt = Vectors::new(tilt.x.min(1e3) + 1e-3, tilt.y.min(1e3) + 1e-3, tilt.z.min(1e3) + 1e-3);
        let rounding = magnitude.mul_add(splat(simd, 4.0), position.abs() * splat(simd, 1.5));
        let offset = (normal.abs().dot(rounding) + g.max(h).dot(tilt)) * f32::EPSILON;

        let (p, n, area) = (position, normal, 0.5 * length);
        self.found = records([p.x, p.y, p.z, offset, n.x, n.y, n.z, area, e.x, e.y, e.z, e.z, f.x, f.y, f.z, f.z]);
        (!(square.simd_ge(1e-30) & square.simd_lt(1e30))).to_bitmask()
    }

    /// Replaces what was measured for a lane.
    pub fn set(&mut self, lane: usize, Facet { position, normal, offset, area, edges: [e, f] }: Facet) {
        self.found[lane] = [position.extend(offset), normal.extend(area), e.extend(0.0), f.extend(0.0)];
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Facet {
        let [position, normal, e, f] = self.found[lane];
        Facet {
            position: Vec3A::from_vec4(position),
            normal: Vec3A::from_vec4(normal),
            offset: position.w,
            area: normal.w,
            edges: [Vec3A::from_vec4(e), Vec3A::from_vec4(f)],
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use glam::{Affine3A, Mat3};
    use shardlight_components::data::TriangleMesh;
    use shardlight_components::random::Random;

    use super::*;
    use crate::Shape;
    use crate::bvh::Bvh;
    use crate::scene::Object;

    #[test]
    fn sixteen_facets_are_those_that_are_measured_one_by_one() {
        let mut random = Random::new(3, 0);
        let mut point = || random.in_cube().as_vec3();
        // The last triangle is too small for the square of its area.
        let positions = Vec::from_iter((0..3 * LANES).map(|i| point() * if i / 3 == LANES - 1 { 1e-10 } else { 1.0 }));
        let triangles = Vec::from_iter((0..LANES as u32).map(|i| [3 * i, 3 * i + 1, 3 * i + 2]));
        let mesh = Arc::new(TriangleMesh::new(positions, triangles));
        let bvh = Arc::new(Bvh::of_triangles(LANES, |i| mesh.corners(i as usize)));
        let (object, mut facets) = (Object::new(Shape::new(mesh, Vec::new()), bvh), Facets::zeroed());
        let sites: [Site; LANES] = std::array::from_fn(|lane| {
            let place = Affine3A::from_mat3_translation(Mat3::from_cols(point(), point(), point()), point() * 9.0);
            Site::new(&object, lane, [0.5 * point().x.abs(), 0.5 * point().y.abs()], place)
        });
        sites.iter().enumerate().for_each(|(lane, site)| facets.gather(lane, site));
        assert_eq!(facets.measure(portable()), 1 << (LANES - 1));
        for (lane, site) in sites[..LANES - 1].iter().enumerate() {
            let (found, expected) = (facets.get(lane), site.facet());
            let vectors = |own: Facet| [own.position, own.normal, own.edges[0], own.edges[1]];
            assert!(vectors(found).iter().zip(vectors(expected)).all(|(a, b)| a.abs_diff_eq(b, 1e-4)), "{lane}");
            assert!((found.area / expected.area - 1.0).abs() < 1e-3, "{lane}");
            assert!((found.offset / expected.offset - 1.0).abs() < 1e-3, "{lane}");
        }
    }
}
