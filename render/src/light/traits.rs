//! What sets some lights apart: that they shine on chosen shapes only, or through an image.

use glam::{Affine3A, Vec2, Vec3};
use shardlight_components::data::facade::Glow;
use shardlight_components::data::polygons::Polygons;
use shardlight_components::data::{Emitter, EmitterShape, MeshPoint, Sampler, TriangleMesh};

#[derive(Default)]
pub(crate) struct Traits {
    /// It leaves dark the shapes that have this bit.
    pub link: u32,
    /// The id of its group.
    pub group: u32,
    slide: Option<Box<Slide>>,
}

/// An image over a quad, upright as seen from the side that it lights.
struct Slide {
    image: Sampler,
    square: TriangleMesh,
    uv_from_world: Affine3A,
}

impl Traits {
    pub fn of(emitter: &Emitter, world_from_light: &Affine3A) -> Self {
        let slide = |image: &Sampler| {
            let EmitterShape::Quad { width, height } = emitter.shape else { return None };
            let corners = [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y];
            let mut square = TriangleMesh::new(corners.map(|own| own.extend(0.0)), [[0, 1, 2], [0, 2, 3]]);
            (square.uvs[0], square.polygons) = (Some(square.per_vertex(corners)), Polygons::new([(4, 1)], 0));
            let [x, y] = [-width * world_from_light.x_axis, height * world_from_light.y_axis];
            let world_from_uv =
                Affine3A::from_cols(x, y, x.cross(y).normalize(), world_from_light.translation - 0.5 * (x + y));
            Some(Box::new(Slide { image: image.clone(), square, uv_from_world: world_from_uv.inverse() }))
        };
        let group = emitter.group.as_ref().map_or(Glow::REMAINDER, |own| own.id);
        Self { link: emitter.link, group, slide: emitter.slide.as_ref().and_then(slide) }
    }

    pub fn is_plain(&self) -> bool {
        self.link == 0 && self.slide.is_none()
    }

    /// What multiplies the light from its `point` on a shape that is `unlit_by` some links.
    #[inline(always)]
    pub fn factor(&self, unlit_by: u32, point: Vec3) -> Vec3 {
        match &self.slide {
            _ if self.link & unlit_by != 0 => Vec3::ZERO,
            Some(slide) => slide.at(point),
            None => Vec3::ONE,
        }
    }
}

impl Slide {
    fn at(&self, point: Vec3) -> Vec3 {
        let Vec2 { x, y } = self.uv_from_world.transform_point3(point).truncate().max(Vec2::ZERO).min(Vec2::ONE);
        let (triangle, weights) = if x >= y { (0, [x - y, y]) } else { (1, [x, y - x]) };
        self.image.read(&MeshPoint { mesh: &self.square, triangle, weights, spread: 0.0 }).truncate().max(Vec3::ZERO)
    }
}
