//! A glowing mesh. Its triangles have one light tree in the mesh's own space, which all its copies share.

use std::sync::Arc;

use glam::{Affine3A, Mat3A, Vec2, Vec3, Vec3A};
use shardlight_components::data::Bounds;

use super::tree::{Source, Tree};
use super::{Aim, Findable, Receiver, Spot};
use crate::scene::{Facet, Object, Role, Site};
use crate::simd::*;

pub(super) struct GlowingTriangles {
    tree: Tree,
    /// The triangle of each of the tree's lights, in rising order.
    triangles: Vec<u32>,
}

impl GlowingTriangles {
    pub fn new(object: &Object) -> Self {
        let source = |triangle: usize| {
            let emission = &Some(object.surface(triangle)).filter(|surface| surface.emits())?.emission;
            let at = |weights| Site::new(object, triangle, weights, Affine3A::IDENTITY);
            let probes = [[1.0 / 3.0; 2], [1.0 / 6.0; 2], [2.0 / 3.0, 1.0 / 6.0], [1.0 / 6.0, 2.0 / 3.0]];
            let brightness = if let Role::Facade(glow, _) = &object.shape.role {
                Some(glow.importance[triangle]).filter(|own| *own > 0.0)?
            } else {
                let probed: Vec3 = probes.into_iter().map(|weights| at(weights).emission() / 4.0).sum();
                // The probes can miss a bright spot, so no triangle is left without a chance.
                let mean = emission.map.as_ref().map_or(Vec3::ZERO, |map| map.texture.mean().truncate());
                probed.max(0.1 * emission.factor * mean).element_sum()
            };
            let (facet, corners) = (at(probes[0]).facet(), object.shape.mesh.corners(triangle));
            let whole = Source::around(Bounds::around(corners), facet.area * brightness);
            let usable = whole.power > 0.0 && whole.power.is_finite() && facet.normal.is_normalized();
            usable
                .then(|| (triangle as u32, Source { axis: facet.normal.into(), spread: 0.0, two_sided: true, ..whole }))
        };
        let (triangles, sources): (Vec<_>, Vec<_>) = (0..object.shape.mesh.triangles.len()).filter_map(source).unzip();
        Self { tree: Tree::new(&sources), triangles }
    }
}

/// One copy of a glowing mesh.
pub(super) struct MeshLight {
    pub object: Arc<Object>,
    glowing: Arc<GlowingTriangles>,
    world_from_mesh: Affine3A,
    mesh_from_world: Mat3A,
    source: Source,
}

impl MeshLight {
    /// `None` if none of its triangles glows.
    pub fn new(object: &Arc<Object>, glowing: Arc<GlowingTriangles>, world_from_mesh: Affine3A) -> Option<Self> {
        let (own, linear) = (glowing.tree.whole?, world_from_mesh.matrix3);
        let mesh_from_world = Some(linear.inverse()).filter(Mat3A::is_finite)?;
        let bounds = own.bounds.transformed(&world_from_mesh);
        // A flat mesh keeps its direction. Any other shows about half its area from every side.
        let turned = mesh_from_world.transpose() * own.axis * linear.determinant();
        let source = match own.spread < 1e-3 {
            true => Source {
                axis: turned.normalize_or(Vec3::Z),
                spread: 0.01,
                two_sided: true,
                ..Source::around(bounds, own.power * turned.length())
            },
            false => Source::around(bounds, 0.5 * own.power * linear.determinant().abs().powf(2.0 / 3.0)),
        };
        Some(Self { object: object.clone(), glowing, world_from_mesh, mesh_from_world, source })
    }

    pub fn source(&self) -> Source {
        self.source
    }

    #[inline(always)]
    fn in_mesh(&self, receiver: &Receiver) -> Receiver {
        Receiver {
            position: self.mesh_from_world * (receiver.position - Vec3::from(self.world_from_mesh.translation)),
            normal: (self.world_from_mesh.matrix3.transpose() * receiver.normal).normalize_or_zero(),
        }
    }

    #[simd]
    pub fn aim<S: Simd>(&self, simd: S, receiver: &Receiver, choice: f32, random: Vec2, spot: &mut Spot) -> Aim {
        let Some((light, chance)) = self.glowing.tree.choose(simd, &self.in_mesh(receiver), choice) else {
            return Aim::NONE;
        };
        // Folds the square onto the triangle with little distortion (Heitz 2019).
        let least = 0.5 * random.min_element();
        let weights = if random.x < random.y { [least, random.y - least] } else { [random.x - least, least] };
        let site = Site::new(&self.object, self.glowing.triangles[light] as usize, weights, self.world_from_mesh);
        *spot = (site.triangle, weights);
        let facet = site.facet();
        let (direction, distance) = (facet.position - Vec3A::from(receiver.position)).normalize_and_length();
        let cos = direction.dot(facet.normal).abs();
        let radiance = site.emission() * if self.object.has_cutout { site.opacity() } else { 1.0 };
        let clear = distance * 0.9999 - 2.0 * facet.offset / cos;
        Aim::new(direction.into(), clear, radiance, chance * distance * distance / (cos * facet.area), Findable::Always)
    }

    /// The density with which [`Self::aim`] points at `facet`.
    #[inline(always)]
    pub fn pdf<S: Simd>(&self, simd: S, receiver: &Receiver, triangle: usize, facet: &Facet) -> f32 {
        let Ok(light) = self.glowing.triangles.binary_search(&(triangle as u32)) else { return 0.0 };
        let (direction, distance) = (facet.position - Vec3A::from(receiver.position)).normalize_and_length();
        let projected = (direction.dot(facet.normal).abs() * facet.area).max(f32::MIN_POSITIVE);
        self.glowing.tree.chance(simd, &self.in_mesh(receiver), light) * distance * distance / projected
    }
}
