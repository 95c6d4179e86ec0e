//! A material at one frame, with its images loaded.

use glam::Vec3;

use super::Sampler;
use super::layers::Label;
use crate::authored::{MaterialKind, Matte};

/// A value, times an image if there is one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Textured<T> {
    /// The value.
    pub factor: T,
    /// The image.
    pub map: Option<Sampler>,
}

impl<T> Textured<T> {
    /// `factor`, times `map` if there is one.
    pub fn new(factor: T, map: Option<Sampler>) -> Self {
        Self { factor, map }
    }
}

impl<T> From<T> for Textured<T> {
    fn from(factor: T) -> Self {
        Self { factor, map: None }
    }
}

/// An image that tilts shading normals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NormalMap {
    /// The image.
    pub map: Sampler,
    /// Multiplies the tilt.
    pub strength: f32,
    /// Whether the image holds heights, and not tangent-space normals.
    pub heights: bool,
}

impl NormalMap {
    /// Files use one word for both kinds of image, so this tells them apart: heights are grey, normals never are.
    pub fn new(map: Sampler, strength: f32) -> Self {
        let mean = map.texture.mean().truncate();
        Self { heights: mean.max_element() - mean.min_element() < 0.02, map, strength }
    }
}

/// The values of a [`Material`](crate::authored::Material), which documents the fields of the same name.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs)]
pub struct Surface {
    pub kind: MaterialKind,
    pub base_color: Textured<Vec3>,
    pub vertex_colors: bool,
    /// Whether the fourth number of the vertex colours multiplies the opacity.
    pub vertex_opacity: bool,
    pub emission: Textured<Vec3>,
    pub opacity: Textured<f32>,
    pub opacity_cutoff: Option<f32>,
    pub normal: Option<NormalMap>,
    pub teleports: bool,
    pub metallic: Textured<f32>,
    pub roughness: Textured<f32>,
    pub anisotropic: Textured<f32>,
    pub ior: f32,
    pub spec_tint: Textured<f32>,
    pub spec_trans: Textured<f32>,
    pub sheen: Textured<f32>,
    pub sheen_tint: Textured<f32>,
    pub clearcoat: Textured<f32>,
    pub clearcoat_gloss: Textured<f32>,
    pub thin: bool,
    pub diff_trans: Textured<f32>,
    pub flatness: Textured<f32>,
    /// The Beer-Lambert coefficient inside the solid, per scene unit.
    pub absorption: Vec3,
    /// The chance per scene unit that light scatters inside the solid.
    pub scattering: f32,
    pub is_water: bool,
    pub scatter_distance: Vec3,
    pub displacement: Textured<f32>,
    pub displacement_level: f32,
    /// Whether the colour wash of a crowd multiplies the base colour.
    pub takes_tint: bool,
    #[doc(hidden)]
    pub group: Option<Label>,
    /// The name and the matte of a scene's material. That of a model goes by the name of its slot.
    #[doc(hidden)]
    pub identity: Option<(Label, Matte)>,
    #[doc(hidden)]
    pub hair: Option<std::sync::Arc<super::hair::Hair>>,
}

impl Default for Surface {
    fn default() -> Self {
        Self {
            kind: MaterialKind::Principled,
            base_color: Vec3::splat(0.8).into(),
            vertex_colors: false,
            vertex_opacity: false,
            emission: Vec3::ZERO.into(),
            opacity: 1.0.into(),
            opacity_cutoff: None,
            normal: None,
            teleports: true,
            metallic: 0.0.into(),
            roughness: 0.5.into(),
            anisotropic: 0.0.into(),
            ior: 1.5,
            spec_tint: 0.0.into(),
            spec_trans: 0.0.into(),
            sheen: 0.0.into(),
            sheen_tint: 0.0.into(),
            clearcoat: 0.0.into(),
            clearcoat_gloss: 1.0.into(),
            thin: false,
            diff_trans: 0.0.into(),
            flatness: 0.0.into(),
            absorption: Vec3::ZERO,
            scattering: 0.0,
            is_water: false,
            scatter_distance: Vec3::ZERO,
            displacement: 0.0.into(),
            displacement_level: 0.0,
            takes_tint: true,
            group: None,
            identity: None,
            hair: None,
        }
    }
}

impl Surface {
    /// A Lambert surface.
    pub fn diffuse(color: Vec3) -> Self {
        Self { kind: MaterialKind::Diffuse, base_color: color.into(), ..Self::default() }
    }

    /// Sets the absorption that leaves `transmittance` of white light after `distance`.
    pub fn absorb_to(&mut self, transmittance: Vec3, distance: f32) {
        self.absorption = transmittance.map(|share| -share.clamp(1e-12, 1.0).ln() / distance.max(1e-12)).abs();
    }

    /// Whether it gives off light.
    pub fn emits(&self) -> bool {
        self.emission.factor.max_element() > 0.0
    }

    /// Whether some rays pass through it as if it were not there.
    pub fn has_cutout(&self) -> bool {
        self.opacity.factor < 1.0
            || self.opacity.map.is_some()
            || self.vertex_opacity
            || self.hair.as_ref().is_some_and(|own| own.has_cutout())
    }
}
