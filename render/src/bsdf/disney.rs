//! The Disney BSDF (Burley 2015), for solids and thin sheets. `Material` in the components crate explains the inputs.
//!
//! Its lobes are diffuse with retro-reflection and sheen, one GGX interface that mirrors and refracts, a clear coat,
//! and for a sheet diffuse and specular transmission. Light under the surface is the integrator's job.

use std::f32::consts::FRAC_1_PI;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use super::microfacet::{Berry, Ggx, fresnel, grazing, reflect};
use super::{Bsdf, Response};
use crate::simd::*;

/// Smoother than this, rounding would show. The blur that remains is under a hundredth of a degree.
const MIN_ALPHA: f32 = 1e-4;

/// What lies behind the surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Body {
    Solid,
    /// Air: the ray is leaving a solid, and only the dielectric interface is left.
    Outside,
    Sheet,
    /// A solid whose Lambert term a random walk replaces.
    Scattering,
}

/// The inputs at one point, besides the base colour.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct DisneyInputs {
    pub tangent: Vec3,
    pub metallic: f32,
    pub roughness: f32,
    pub anisotropic: f32,
    pub ior: f32,
    pub spec_tint: f32,
    pub spec_trans: f32,
    pub sheen: f32,
    pub sheen_tint: f32,
    pub clearcoat: f32,
    pub clearcoat_gloss: f32,
    pub diff_trans: f32,
    pub flatness: f32,
    /// A [`Body`].
    pub body: u32,
}

pub(crate) struct Disney<S: Simd> {
    view: Vectors<S>,
    roughness: Floats<S>,
    eta: Floats<S>,
    sheet: Mask<S>,

    /// Each colour includes the weight of its lobe.
    diffuse: Vectors<S>,
    lambert: Floats<S>,
    flatness: Floats<S>,
    sheen: Vectors<S>,
    diffuse_through: Vectors<S>,

    facets: Ggx<S>,
    view_masking: Floats<S>,
    /// Reflectance is `dielectric * fresnel + schlick_facing + schlick_rise * grazing`.
    dielectric: Floats<S>,
    schlick_facing: Vectors<S>,
    schlick_rise: Vectors<S>,
    /// Through the interface: the same facets for a solid, and rougher ones for a sheet.
    through: Vectors<S>,
    facets_through: Ggx<S>,
    coat: Option<(Floats<S>, Berry<S>)>,

    chances: Chances<S>,
}

/// How often each lobe is sampled. They sum to 1.
struct Chances<S: Simd> {
    diffuse: Floats<S>,
    diffuse_through: Floats<S>,
    sheet_through: Floats<S>,
    coat: Floats<S>,
    /// Mirrored or refracted, as the sampled facet's Fresnel term decides.
    interface: Floats<S>,
}

impl<S: Simd> Disney<S> {
    /// `inputs` are the columns of [`DisneyInputs`].
    #[simd]
    pub fn new(simd: S, color: Vectors<S>, inputs: &[Floats<S>; LANES], view: Vectors<S>) -> Self {
        let &[_, _, _, metallic, roughness, anisotropic, ior, spec_tint, spec_trans, ..] = inputs;
        let &[.., sheen, sheen_tint, clearcoat, clearcoat_gloss, diff_trans, flatness, body] = inputs;
        let (one, body) = (splat(simd, 1.0), body.to_bits());
        let white = Vectors::grey(one);
        let (leaving, sheet) = (body.simd_eq(Body::Outside as u32), body.simd_eq(Body::Sheet as u32));

        // At exactly 1 a refracted ray has no half vector.
        let ior = (ior - 1.0).abs().simd_lt(1e-3).select(splat(simd, 1.001), ior);
        let eta = leaving.select(1.0 / ior, ior);
        let (metallic, spec_tint, clearcoat) =
            (only(!leaving, metallic), only(!leaving, spec_tint), only(!leaving, clearcoat));
        let glass = leaving.select(one, (1.0 - metallic) * spec_trans);
        let opaque = 1.0 - metallic - glass;
        let crossing = only(sheet, 0.5 * diff_trans);

        let brightness = color.luminance();
        let hue = (color * (1.0 / brightness)).or(brightness.simd_gt(1e-6), white);
        let facing = (ior - 1.0) / (ior + 1.0);
        let tinted = (1.0 - metallic) * spec_tint;
        let schlick_facing = hue.mul_add(tinted * facing * facing, color * metallic);

        let aspect = (1.0 - 0.9 * anisotropic).sqrt();
        let thin_roughness = roughness * sheet.select(ior.mul_add(0.65, -0.35), one);
        let [alpha, alpha_through] = [roughness * roughness, thin_roughness * thin_roughness];
        let facets = Ggx { alpha_x: (alpha / aspect).max(MIN_ALPHA), alpha_y: (alpha * aspect).max(MIN_ALPHA) };
        let mut bsdf = Self {
            view,
            roughness,
            eta,
            sheet,
            diffuse: color * (opaque * (1.0 - crossing)).max(0.0),
            lambert: only(body.simd_ne(Body::Scattering as u32), one),
            flatness: only(sheet, flatness),
            sheen: white.mix(hue, sheen_tint) * (sheen * opaque).max(0.0),
            diffuse_through: color * (opaque * crossing).max(0.0),
            facets,
            view_masking: facets.masking(view),
            dielectric: (1.0 - metallic) * (1.0 - spec_tint),
            schlick_facing,
            schlick_rise: Vectors::grey(metallic + tinted) - schlick_facing,
            // Light crosses a solid's surface twice, so each crossing takes the root of the colour.
            through: color.or(sheet, Vectors::new(color.x.sqrt(), color.y.sqrt(), color.z.sqrt())) * glass,
            facets_through: Ggx {
                alpha_x: (alpha_through / aspect).max(MIN_ALPHA),
                alpha_y: (alpha_through * aspect).max(MIN_ALPHA),
            },
            coat: None,
            chances: Chances { diffuse: one, diffuse_through: one, sheet_through: one, coat: one, interface: one },
        };
        if clearcoat.simd_gt(0.0).any_true() {
            bsdf.coat = Some((0.25 * clearcoat, Berry::new(clearcoat_gloss.mul_add(0.001 - 0.1, 0.1))));
        }
        bsdf.chances = bsdf.chances(0.25 * clearcoat);
        bsdf
    }

    /// Each lobe is sampled about as often as it reflects. Highlights get more than that, since they are where the
    /// brightest things in a scene show.
    #[inline(always)]
    fn chances(&self, coat: Floats<S>) -> Chances<S> {
        // A rough surface shows facets that are less oblique than itself.
        let cos = mix(self.view.z, splat(coat.simd, 1.0), 0.5 * self.roughness * self.roughness);
        let (mirrored, passed, _) = self.at_facet(cos);
        let diffuse =
            (self.diffuse * (self.lambert + 0.1 * (1.0 - self.lambert))).max_element() + 0.1 * self.sheen.max_element();
        let diffuse_through = self.diffuse_through.max_element();
        // The floor is for a view at which the mean facet reflects totally, but others do not.
        let passed = passed.max_element().max(0.05 * self.through.max_element());
        let sheet_through = only(self.sheet, passed);
        let interface = mirrored.max_element().max(0.02).sqrt() + passed - sheet_through;
        let coat = coat * grazing(self.view.z).mul_add(0.8, 0.2);
        let scale = 1.0 / (diffuse + diffuse_through + sheet_through + coat + interface);
        Chances {
            diffuse: diffuse * scale,
            diffuse_through: diffuse_through * scale,
            sheet_through: sheet_through * scale,
            coat: coat * scale,
            interface: interface * scale,
        }
    }

    /// What a facet seen at `cos` mirrors and lets through, and the cosine of the refracted ray.
    #[inline(always)]
    fn at_facet(&self, cos: Floats<S>) -> (Vectors<S>, Vectors<S>, Floats<S>) {
        let (reflectance, beyond) = fresnel(cos, self.eta);
        let mirrored = self.schlick_rise.mul_add(grazing(cos), self.schlick_facing);
        (mirrored + Vectors::grey(self.dielectric * reflectance), self.through * (1.0 - reflectance), beyond)
    }

    /// How often a sampled facet refracts.
    #[inline(always)]
    fn refraction_chance(&self, mirrored: Vectors<S>, passed: Vectors<S>) -> Floats<S> {
        let passed = only(!self.sheet, passed.max_element());
        passed / (passed + mirrored.max_element()).max(1e-20)
    }

    /// The diffuse lobe above the surface, without the cosine.
    #[inline(always)]
    fn matte(&self, cos_light: Floats<S>, cos_half: Floats<S>) -> Vectors<S> {
        let (at_light, at_view) = (grazing(cos_light), grazing(self.view.z));
        let rough = self.roughness * cos_half * cos_half;
        let retro = 2.0 * rough * (at_light + at_view + at_light * at_view * (2.0 * rough - 1.0));
        let smooth = self.lambert * (1.0 - 0.5 * at_light) * (1.0 - 0.5 * at_view);
        // After Hanrahan and Krueger (1993).
        let edges = at_light.mul_add(rough - 1.0, 1.0) * at_view.mul_add(rough - 1.0, 1.0);
        let flat = 1.25 * edges.mul_add(1.0 / (cos_light + self.view.z) - 0.5, 0.5);
        self.diffuse.mul_add(mix(smooth + retro, flat, self.flatness) * FRAC_1_PI, self.sheen * grazing(cos_half))
    }
}

impl<S: Simd> Bsdf<S> for Disney<S> {
    const MATTE: bool = false;

    #[inline(always)]
    fn transmits(&self) -> Mask<S> {
        (self.through + self.diffuse_through).max_element().simd_gt(0.0)
    }

    #[inline(always)]
    fn is_exit(&self, _: S) -> Mask<S> {
        self.eta.simd_lt(1.0)
    }

    #[inline(always)]
    fn blur(&self) -> Floats<S> {
        self.facets.alpha_y
    }

    #[simd]
    fn respond(&self, simd: S, light: Vectors<S>) -> Response<S> {
        let (view, cos_light, above) = (self.view, light.z.abs(), light.z.simd_gt(0.0));
        // A sheet passes light as it would mirror it, flipped to the other side.
        let refracted = !above & !self.sheet;
        let half = light.mul_add(self.eta, view).or(refracted, Vectors::new(light.x, light.y, cos_light) + view);
        let half = half.normalized() * splat(simd, 1.0).copysign(half.z);
        let (cos_half, cos_beyond) = (view.dot(half), light.dot(half));
        let (mirrored, passed, _) = self.at_facet(cos_half);

        let facets = Ggx {
            alpha_x: above.select(self.facets.alpha_x, self.facets_through.alpha_x),
            alpha_y: above.select(self.facets.alpha_y, self.facets_through.alpha_y),
        };
        let view_masking = match (!above & self.sheet).any_true() {
            true => facets.masking(view),
            false => self.view_masking,
        };
        let bent = self.eta.mul_add(cos_beyond, cos_half);
        let jacobian =
            refracted.select(self.eta * self.eta * -cos_beyond * cos_half / (bent * bent), splat(simd, 0.25));
        let possible = cos_half.simd_gt(0.0) & jacobian.simd_gt(0.0) & jacobian.simd_lt(1e30);
        let visible = only(possible, facets.density(half) * view_masking * jacobian / view.z);

        let refraction = self.refraction_chance(mirrored, passed);
        let chance_below = self.sheet.select(self.chances.sheet_through, self.chances.interface * refraction);
        let mut pdf = visible * above.select(self.chances.interface * (1.0 - refraction), chance_below);
        // Radiance is squeezed into a narrower cone in the denser medium.
        let squeeze = refracted.select(1.0 / (self.eta * self.eta), splat(simd, 1.0));
        let mut specular = mirrored.or(above, passed) * (visible * facets.masking(light) * squeeze);

        if let Some((weight, berry)) = &self.coat {
            let quarter = splat(simd, 0.25);
            let masking = Ggx { alpha_x: quarter, alpha_y: quarter };
            let density = only(above & weight.simd_gt(0.0), 0.25 * berry.density(half));
            let reflectance = *weight * grazing(cos_half).mul_add(0.96, 0.04);
            specular = specular
                + Vectors::grey(reflectance * density * masking.masking(view) * masking.masking(light) / view.z);
            pdf += self.chances.coat * density * half.z / cos_half.max(1e-12);
        }

        let matte = self.matte(cos_light, cos_half).or(above, self.diffuse_through * splat(simd, FRAC_1_PI));
        pdf += above.select(self.chances.diffuse, self.chances.diffuse_through) * cos_light * FRAC_1_PI;
        Response {
            value: matte.mul_add(cos_light, specular),
            pdf,
            specular: specular.luminance(),
            diffuse: matte * cos_light,
        }
    }

    #[simd]
    fn sample(&self, simd: S, random: [Floats<S>; 2], lobe: Floats<S>) -> (Vectors<S>, Mask<S>) {
        let Chances { diffuse, diffuse_through, sheet_through, coat, interface } = self.chances;
        let after_matte = diffuse + diffuse_through;
        let (after_sheet, after_coat) = (after_matte + sheet_through, after_matte + sheet_through + coat);
        let is_matte = lobe.simd_lt(after_matte);
        let is_sheet = !is_matte & lobe.simd_lt(after_sheet);
        let is_interface = lobe.simd_ge(after_coat);

        let facets = Ggx {
            alpha_x: is_sheet.select(self.facets_through.alpha_x, self.facets.alpha_x),
            alpha_y: is_sheet.select(self.facets_through.alpha_y, self.facets.alpha_y),
        };
        let mut normal = facets.sample_visible(self.view, random);
        if let Some((_, berry)) = &self.coat {
            normal = normal.or(is_interface | is_sheet, berry.sample(random));
        }
        let cos = self.view.dot(normal);
        let (mirrored, passed, beyond) = self.at_facet(cos);
        let refracts = is_interface & (lobe - after_coat).simd_lt(interface * self.refraction_chance(mirrored, passed));
        let refracted = normal.mul_add(cos / self.eta - beyond, self.view * (-1.0 / self.eta));

        let mut light = in_cosine_hemisphere(random).or(is_matte, refracted.or(refracts, reflect(self.view, normal)));
        // A ray that a facet sends to the wrong side is lost among the facets.
        let valid = refracts.select(-light.z, light.z).simd_gt(0.0);
        let flipped = is_sheet | (is_matte & lobe.simd_ge(diffuse));
        light.z *= flipped.select(splat(simd, -1.0), splat(simd, 1.0));
        (light, valid)
    }
}
