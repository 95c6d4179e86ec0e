//! A site on a curve: its geometry, its root, and its place in its fur.

use std::f32::consts::FRAC_1_PI;

use glam::{Affine3A, Vec3, Vec3A};
use shardlight_components::data::hair::{Pelt, Root};
use shardlight_components::data::strands::{PIECES, Strands};

use super::{Facet, Site};
use crate::bvh::Piece;

impl<'a> Site<'a> {
    #[inline(never)]
    pub(super) fn facet_of_curve(&self, strands: &Strands, transform: &Affine3A) -> Facet {
        let piece = Piece::of(&strands.span((self.triangle / PIECES) as u32), self.triangle % PIECES);
        let ((point, [along, across]), linear) = (piece.surface(self.weights), transform.matrix3);
        let (position, pieces) = (transform.transform_point3a(point), (PIECES * (strands.length as usize - 1)) as f32);
        let edges = [linear * along * pieces, linear * across];
        let normal = edges[1].normalize_or_zero().cross(edges[0].normalize_or_zero()).normalize_or(Vec3A::Y);
        let scale = linear.abs() * Vec3A::ONE;
        let rounding = (scale.max_element() * (point.abs().max_element() + along.length() * pieces)
            + position.abs().max_element())
            * 6.0;
        let offset = rounding * f32::EPSILON + 0.01 * piece.radius(self.weights[0]) * scale.max_element();
        Facet {
            position,
            normal: normal * linear.determinant().signum(),
            offset,
            area: 0.5 * edges[0].cross(edges[1]).length(),
            edges,
        }
    }

    /// On a curve, the share of the way from its root to its tip.
    #[inline(always)]
    pub(super) fn along(&self, strands: &Strands) -> f32 {
        let before = strands.locate((self.triangle / PIECES) as u32).1 * PIECES + self.triangle % PIECES;
        (before as f32 + self.weights[0].clamp(0.0, 1.0)) / (PIECES * (strands.length as usize - 1)) as f32
    }

    /// The curves, and the number of its own.
    pub(super) fn strand(&self) -> Option<(&'a Strands, usize)> {
        let strands = &self.object.shape.curves.as_ref()?.0;
        Some((strands, strands.locate((self.triangle / PIECES) as u32).0))
    }

    #[inline(always)]
    pub(super) fn pelt(&self) -> Option<(&'a Pelt, usize)> {
        self.object.shape.curves.as_ref()?.0.pelt.as_ref().and_then(|pelt| Some((pelt, self.strand()?.1)))
    }

    /// The share of the way to the tip, and the root. On a mesh, a strand runs along u.
    pub fn on_strand(&self) -> (f32, Root<'a>) {
        let point = self.point();
        match self.strand() {
            Some((strands, number)) => (self.along(strands), Root { number: number as u32, point }),
            None => (point.uv_and_footprint(0).0.x, Root { number: 0, point }),
        }
    }

    /// The direction of the strand, `shift` of its length further on.
    pub fn strand_tangent(&self, facet: &Facet, shift: f32) -> Vec3 {
        let tangent = match self.strand() {
            Some((strands, number)) => {
                self.world_from_mesh.matrix3 * strands.tangent(number, self.along(strands) + shift)
            }
            None => self.tangent(facet),
        };
        tangent.normalize_or(facet.normal.any_orthonormal_vector()).into()
    }

    /// How far from the strand's axis a ray of this `direction` meets it, from -1 to 1.
    pub fn off_axis(&self, facet: &Facet, direction: Vec3) -> f32 {
        let aside = Vec3A::from(self.strand_tangent(facet, 0.0).cross(direction).normalize_or_zero());
        let offset = match self.strand() {
            Some((strands, _)) if strands.is_flat => (2.0 * self.weights[1] - 1.0) * facet.edges[1].dot(aside).signum(),
            Some(_) => facet.normal.dot(aside),
            None => 0.0,
        };
        offset.clamp(-1.0, 1.0)
    }

    /// That of a tube, in the world.
    pub fn diameter(&self, facet: &Facet) -> f32 {
        self.strand().filter(|own| !own.0.is_flat).map_or(0.0, |_| facet.edges[1].length() * FRAC_1_PI)
    }

    /// The skin's normal times the height of the fur, and the share of that at which the site lies.
    pub fn in_fur(&self, facet: &Facet) -> Option<(Vec3, f32)> {
        let ((pelt, number), strands) = (self.pelt()?, self.strand()?.0);
        let rise = self.world_from_mesh.transform_vector3(pelt.rises[number]);
        let root = self.world_from_mesh.transform_point3(strands.points[number * strands.length as usize]);
        let share = (Vec3::from(facet.position) - root).dot(rise) / rise.length_squared();
        share.is_finite().then(|| (rise, share.clamp(0.0, 1.0)))
    }

    /// What a hair type leaves of the opacity, for a ray of this `direction`.
    pub(super) fn hair_opacity(&self, direction: Vec3) -> f32 {
        let Some(hair) = &self.surface().hair else { return 1.0 };
        let (along, root) = self.on_strand();
        let fade = match hair.edge_fade.at(along, &root).x {
            0.0 => 1.0,
            power => (1.0 - self.off_axis(&self.facet(), direction).abs()).powf(power),
        };
        hair.opacity.at(along, &root).x * fade
    }
}
