//! A point on a triangle or a curve: its geometry, and its material's inputs.

use glam::{Affine3A, Mat3A, Vec2, Vec3, Vec3A, Vec3Swizzles, Vec4};
use shardlight_components::data::{MeshPoint, NormalMap, Sampler, Surface, Textured, TriangleMesh};

use super::{HerdMember, Object};
use crate::simd::prefetch;

/// A point on a placed triangle, or on a piece of a curve.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub object: &'a Object,
    pub triangle: usize,
    pub world_from_mesh: Affine3A,
    /// The level and index of the placement that holds the object.
    pub last_placement: (u32, u32),
    pub member: Option<&'a HerdMember>,
    pub weights: [f32; 2],
    /// The width of the ray's beam here, and the area of the triangle that it sees. Zero width reads textures sharp.
    beam: (f32, f32),
}

/// The flat geometry at a site, in world space.
#[derive(Clone, Copy, Default)]
pub(crate) struct Facet {
    pub position: Vec3A,
    /// Unit length, toward the outside.
    pub normal: Vec3A,
    /// A ray that starts this far off the surface cannot hit it by rounding.
    pub offset: f32,
    pub area: f32,
    pub(super) edges: [Vec3A; 2],
}

impl<'a> Site<'a> {
    #[inline(always)]
    pub fn new(object: &'a Object, triangle: usize, weights: [f32; 2], world_from_mesh: Affine3A) -> Self {
        Self { object, triangle, world_from_mesh, last_placement: (0, 0), member: None, weights, beam: (0.0, 1.0) }
    }

    #[inline(always)]
    fn mesh(&self) -> &'a TriangleMesh {
        &self.object.mesh
    }

    /// Starts fetching the triangle's indices.
    #[inline(always)]
    pub fn prefetch_triangle(&self) {
        prefetch(self.mesh().triangles.as_ptr().wrapping_add(self.triangle));
    }

    /// Starts fetching its vertices.
    #[inline(always)]
    pub fn prefetch_corners(&self) {
        for &vertex in self.mesh().triangles.get(self.triangle).into_iter().flatten() {
            prefetch(self.mesh().positions.as_ptr().wrapping_add(vertex as usize));
        }
    }

    #[inline(always)]
    pub fn surface(&self) -> &'a Surface {
        self.object.surface(self.triangle)
    }

    #[inline(always)]
    fn blend<T>(&self, [a, b, c]: [T; 3]) -> T
    where
        T: Copy + std::ops::Add<Output = T> + std::ops::Sub<Output = T> + std::ops::Mul<f32, Output = T>,
    {
        a + ((b - a) * self.weights[0] + (c - a) * self.weights[1])
    }

    /// The geometry in world space.
    #[inline(always)]
    pub fn facet(&self) -> Facet {
        self.facet_under(&self.world_from_mesh)
    }

    /// The geometry after `transform` from the mesh's space.
    ///
    /// The offset bounds the rounding on each axis and counts only its part along the normal, so a floor keeps a tight
    /// offset however far out it lies and however large it is.
    #[inline(always)]
    pub fn facet_under(&self, transform: &Affine3A) -> Facet {
        if let Some((strands, _)) = &self.object.shape.curves {
            return self.facet_of_curve(strands, transform);
        }
        let [a, b, c] = self.mesh().corners(self.triangle).map(Vec3A::from);
        let linear = transform.matrix3;
        let position = linear * self.blend([a, b, c]) + transform.translation;
        let edges = [linear * (b - a), linear * (c - a)];
        let cross = edges[0].cross(edges[1]);
        let square = cross.length_squared();
        let length =
            if (1e-30..1e30).contains(&square) { square.sqrt() } else { (cross.as_dvec3().length() as f32).max(1e-37) };
        let scale = 1.0 / length;
        let normal = cross * scale.copysign(linear.determinant());

        let absolute = Mat3A::from_cols(linear.x_axis.abs(), linear.y_axis.abs(), linear.z_axis.abs());
        let magnitude = absolute * a.abs().max(b.abs()).max(c.abs());
        let [e, f] = edges.map(Vec3A::abs);
        let extent = e.max(f);
        // A long, thin, slanted triangle has an uncertain plane.
        let tilt = ((e.yzx() * f.zxy() + e.zxy() * f.yzx()) * scale).min(Vec3A::splat(1e3));
        let error = normal.abs() * (magnitude * 4.0 + position.abs() * 1.5) + extent * (tilt + 1e-3);
        Facet { position, normal, offset: error.element_sum() * f32::EPSILON, area: 0.5 * length, edges }
    }

    /// The point in the mesh's own space.
    #[inline(always)]
    pub fn position_in_mesh(&self) -> Vec3 {
        self.blend(self.mesh().corners(self.triangle))
    }

    /// Blurs textures over a beam of `width` that meets the facet at an angle whose cosine is `cos`.
    #[inline(always)]
    pub fn blur(&mut self, facet: &Facet, width: f32, cos: f32) {
        self.beam = (width, facet.area * cos.abs().max(0.1));
    }

    /// On a curve, u runs from its root to its tip, and v round it or across it. A hair of a fur has its follicle.
    #[inline(always)]
    pub(super) fn point(&self) -> MeshPoint<'a> {
        if let Some((pelt, number)) = self.pelt() {
            return pelt.follicles[number].on(&pelt.skin);
        }
        let along = self.object.shape.curves.as_ref().map_or(self.weights[0], |own| self.along(&own.0));
        MeshPoint {
            mesh: self.mesh(),
            triangle: self.triangle,
            weights: [along, self.weights[1]],
            spread: self.beam.0 / self.beam.1.sqrt(),
        }
    }

    fn uv_corners(&self, set: usize) -> [Vec2; 3] {
        self.point().uv_corners(set)
    }

    #[inline(never)]
    fn read(&self, map: &Sampler) -> Vec4 {
        let value = map.read(&self.point());
        if value.is_finite() { value.max(Vec4::ZERO) } else { Vec4::ZERO }
    }

    #[inline(always)]
    fn color(&self, input: &Textured<Vec3>) -> Vec3 {
        match &input.map {
            Some(map) => input.factor * self.read(map).truncate(),
            None => input.factor,
        }
    }

    /// The input's value, up to `most`.
    #[inline(always)]
    pub fn number(&self, input: &Textured<f32>, most: f32) -> f32 {
        match &input.map {
            Some(map) => (input.factor * self.read(map)[map.channel as usize]).min(most),
            None => input.factor,
        }
    }

    fn vertex_color(&self) -> Vec4 {
        let MeshPoint { mesh, triangle, weights: [u, v], .. } = self.point();
        let corners = mesh.colors.as_ref().and_then(|colors| colors.corners(triangle));
        corners.map_or(Vec4::ONE, |[a, b, c]| (a + ((b - a) * u + (c - a) * v)).max(Vec4::ZERO))
    }

    #[inline(always)]
    pub fn base_color(&self, surface: &Surface) -> Vec3 {
        let dye = surface.hair.as_ref().map_or(Vec3::ONE, |hair| {
            let (along, root) = self.on_strand();
            hair.color(&hair.diffuse, along, &root)
        });
        (self.undyed(surface) * dye).min(Vec3::ONE)
    }

    /// The base colour without that of a hair type.
    #[inline(always)]
    pub fn undyed(&self, surface: &Surface) -> Vec3 {
        let mut color = self.color(&surface.base_color);
        if let Some(member) = self.member.filter(|_| surface.takes_tint) {
            color *= member.tint;
        }
        if let Some((strands, [root, tip])) = &self.object.shape.curves {
            color *= root.lerp(*tip, self.along(strands));
        }
        if surface.vertex_colors { color * self.vertex_color().truncate() } else { color }
    }

    /// The baked ambient occlusion, if there is any.
    pub fn openness(&self) -> Option<f32> {
        let all = self.object.shape.openness.as_ref()?;
        Some(self.blend(self.mesh().triangles[self.triangle].map(|vertex| all[vertex as usize])).max(0.0))
    }

    pub fn emission(&self) -> Vec3 {
        self.color(&self.surface().emission)
    }

    pub fn opacity(&self) -> f32 {
        let surface = self.surface();
        let opacity =
            self.number(&surface.opacity, 1.0) * if surface.vertex_opacity { self.vertex_color().w } else { 1.0 };
        surface.opacity_cutoff.map_or(opacity, |cutoff| f32::from(opacity >= cutoff))
    }

    /// The normal between those of the corners, on the same side as the facet's.
    #[inline(always)]
    pub fn smooth_normal(&self, facet: &Facet) -> Vec3A {
        let mut normal = facet.normal;
        if let Some(corners) = self.mesh().normals.as_ref().and_then(|normals| normals.corners(self.triangle)) {
            // The cofactors turn normals as the inverse transpose does, up to length and sign.
            let Mat3A { x_axis: x, y_axis: y, z_axis: z } = self.world_from_mesh.matrix3;
            let smooth = Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y)) * self.blend(corners.map(Vec3A::from));
            normal = (smooth * smooth.dot(normal).signum()).normalize_or(normal);
        }
        normal
    }

    /// That normal after the surface's map.
    #[inline(always)]
    pub fn shading_normal(&self, facet: &Facet, surface: &Surface) -> Vec3A {
        let normal = self.smooth_normal(facet);
        match &surface.normal {
            Some(map) => self.mapped_normal(facet, normal, map),
            None => normal,
        }
    }

    /// The directions in which u and v grow, per unit of each.
    fn uv_axes(&self, facet: &Facet, uvs: [Vec2; 3]) -> [Vec3A; 2] {
        let (first, second) = (uvs[1] - uvs[0], uvs[2] - uvs[0]);
        let [e, f] = facet.edges;
        [e * second.y - f * first.y, f * first.x - e * second.x].map(|axis| axis / first.perp_dot(second))
    }

    /// The mesh's own tangent and its handedness.
    fn given_tangent(&self) -> Option<(Vec3A, f32)> {
        let tangent = self.blend(self.mesh().tangents.as_ref()?.corners(self.triangle)?);
        let linear = self.world_from_mesh.matrix3;
        (tangent.w != 0.0).then(|| (linear * Vec3A::from_vec4(tangent), tangent.w * linear.determinant()))
    }

    /// The direction along which highlights stretch: that of u, or around the mesh's Y axis if it has no coordinates.
    pub fn tangent(&self, facet: &Facet) -> Vec3A {
        let tangent = match self.given_tangent() {
            Some((tangent, _)) => tangent,
            None if self.pelt().is_some() => facet.edges[0],
            None if self.mesh().uvs[0].is_some() || self.object.shape.curves.is_some() => {
                self.uv_axes(facet, self.uv_corners(0))[0]
            }
            None => self.world_from_mesh.matrix3.y_axis.cross(facet.normal),
        };
        tangent.normalize_or(self.world_from_mesh.matrix3.x_axis.normalize_or_zero())
    }

    #[inline(never)]
    fn mapped_normal(
        &self,
        facet: &Facet,
        normal: Vec3A,
        NormalMap { map, strength, heights, .. }: &NormalMap,
    ) -> Vec3A {
        let in_image = self.uv_corners(map.uv_set).map(|uv| map.image_from_uv.transform_point2(uv));
        let (tangent, handedness) = self.given_tangent().filter(|_| !heights).unwrap_or_else(|| {
            let [along_u, along_v] = self.uv_axes(facet, in_image);
            (along_u, normal.cross(along_u).dot(along_v))
        });
        let tilt = if *heights { self.slope(map) } else { self.read(map).truncate() * 2.0 - 1.0 };
        let tangent = tangent.reject_from_normalized(normal).normalize_or_zero();
        let bitangent = normal.cross(tangent) * handedness.signum();
        ((tangent * tilt.x + bitangent * tilt.y) * *strength + normal * tilt.z.max(1e-3)).normalize_or(normal)
    }

    /// The normal of a height map in which white stands one hundredth of the image's width above black.
    fn slope(&self, map: &Sampler) -> Vec3 {
        let (uv, footprint) = self.point().uv_and_footprint(map.uv_set);
        let at = map.image_from_uv.transform_point2(uv);
        let footprint = footprint * map.image_from_uv.matrix2.determinant().abs().sqrt();
        let step = footprint.max(1.0 / map.texture.width().max(map.texture.height()) as f32);
        let height = |at: Vec2| map.texture.sample(at, footprint, map.wrap).x * 0.01;
        let fall = |along: Vec2| (height(at - along * step) - height(at + along * step)) / (2.0 * step);
        Vec3::new(fall(Vec2::X), fall(Vec2::Y), 1.0)
    }
}
