//! glTF materials and textures, in terms of the Disney BSDF.

use std::path::Path;
use std::sync::Arc;

use glam::{Affine2, Vec2, Vec3};
use gltf::json::extensions::texture::TextureTransform;
use gltf::json::material::{AlphaMode, Material};
use gltf::json::mesh::Semantic;
use gltf::json::texture::{Info, WrappingMode};
use gltf::json::validation::Checked;
use gltf::json::{Image, Index};
use serde::Deserialize;
use shardlight_components::authored::MaterialKind;
use shardlight_components::data::{Channel, NormalMap, Sampler, Surface, Texture, Textured, Wrap};

use super::Source;
use crate::Problem;
use crate::image::{Decoding, decode};
use crate::model::{Fetch, with_textures};

type ImageKey = (Index<Image>, Decoding);

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Clearcoat {
    clearcoat_factor: f32,
    clearcoat_texture: Option<Info>,
    clearcoat_roughness_factor: f32,
}

impl Source<'_> {
    /// The file's materials, and then the default one.
    pub(super) fn materials(&self, warnings: &mut Vec<Problem>) -> Result<Vec<(String, Arc<Surface>)>, Problem> {
        let default = Material { name: Some("default".into()), ..Material::default() };
        let mut colored = vec![false; self.root.materials.len() + 1];
        for primitive in self.root.meshes.iter().flat_map(|mesh| &mesh.primitives) {
            let index = primitive.material.map_or(usize::MAX, |index| index.value()).min(self.root.materials.len());
            colored[index] |= primitive.attributes.contains_key(&Checked::Valid(Semantic::Colors(0)));
        }
        let build = |fetch: Fetch<ImageKey>| {
            let named = |(index, material): (usize, &Material)| {
                let surface = self.surface(material, index, colored[index], fetch)?;
                Ok((material.name.clone().unwrap_or_else(|| format!("material{index}")), Arc::new(surface)))
            };
            self.root.materials.iter().chain([&default]).enumerate().map(named).collect()
        };
        with_textures(warnings, |key, warnings| self.image(*key, warnings), build)?
    }

    fn image(&self, (index, decoding): ImageKey, warnings: &mut Vec<Problem>) -> Result<Option<Texture>, Problem> {
        let (image, place) = (self.item(&self.root.images, index, "images")?, format!("images.{index}"));
        let path = image.uri.as_deref().filter(|uri| !uri.contains("://")).and_then(|uri| self.path_of(uri));
        if let Some(missing) = path.as_ref().filter(|path| !path.exists()) {
            warnings.push(
                self.problem(place, format!("{} is missing, so a plain value stands in", crate::files::shown(missing))),
            );
            return Ok(None);
        }
        let bytes: std::borrow::Cow<[u8]> = match (&image.uri, image.buffer_view) {
            (Some(uri), _) => self.fetch(uri, &place)?.into(),
            (None, Some(view)) => self.view(view)?.into(),
            (None, None) => return Err(self.problem(place, "it has neither `uri` nor `bufferView`")),
        };
        match decode(&bytes, path.as_deref().unwrap_or(Path::new("")), decoding) {
            Ok((texture, _)) => Ok(Some(texture)),
            Err(cause) => Err(path.map_or_else(|| self.problem(place, &cause), |path| Problem::new(path, &cause))),
        }
    }

    fn sampler(
        &self,
        info: &Info,
        decoding: Decoding,
        channel: Channel,
        fetch: Fetch<ImageKey>,
    ) -> Result<Option<Sampler>, Problem> {
        let texture = self.item(&self.root.textures, info.index, "textures")?;
        let transform = info.extensions.as_ref().and_then(|extensions| extensions.texture_transform.as_ref());
        let uv_set = transform.and_then(|transform| transform.tex_coord).unwrap_or(info.tex_coord);
        if uv_set > 1 {
            return Err(self.problem(
                format!("textures.{}", info.index),
                format!("it uses TEXCOORD_{uv_set}, and only sets 0 and 1 are supported"),
            ));
        }
        // Only an unsupported extension supplies this texture's image.
        let has_image = texture.source.value() != u32::MAX as usize;
        let Some(mut sampler) = has_image.then(|| fetch((texture.source, decoding))).flatten().map(Sampler::new) else {
            return Ok(None);
        };
        (sampler.channel, sampler.uv_set) = (channel, uv_set as usize);
        if let Some(index) = texture.sampler {
            let own = self.item(&self.root.samplers, index, "samplers")?;
            sampler.wrap = [own.wrap_s, own.wrap_t].map(|mode| match mode {
                Checked::Valid(WrappingMode::ClampToEdge) => Wrap::Clamp,
                Checked::Valid(WrappingMode::MirroredRepeat) => Wrap::Mirror,
                _ => Wrap::Repeat,
            });
        }
        if let Some(TextureTransform { offset, rotation, scale, .. }) = transform {
            // glTF's v runs down, and ours runs up.
            let flip = Affine2::from_scale_angle_translation(Vec2::new(1.0, -1.0), 0.0, Vec2::Y);
            sampler.image_from_uv =
                flip * Affine2::from_scale_angle_translation(scale.0.into(), -rotation.0, offset.0.into()) * flip;
        }
        Ok(Some(sampler))
    }

    fn surface(
        &self,
        material: &Material,
        index: usize,
        vertex_colors: bool,
        fetch: Fetch<ImageKey>,
    ) -> Result<Surface, Problem> {
        let mut map = |info: &Option<Info>, decoding, channel| {
            info.as_ref().map_or(Ok(None), |info| self.sampler(info, decoding, channel, fetch))
        };
        let share = |factor: f32, map| Textured::new(factor.clamp(0.0, 1.0), map);
        let faulty = |cause| self.problem(format!("materials.{index}"), cause);
        let (pbr, extensions) = (&material.pbr_metallic_roughness, material.extensions.clone().unwrap_or_default());
        let mut surface = Surface::default();

        let [r, g, b, alpha] = pbr.base_color_factor.0.map(|x| x.clamp(0.0, 1.0));
        surface.base_color =
            Textured::new(Vec3::new(r, g, b), map(&pbr.base_color_texture, Decoding::Color, Channel::A)?);
        surface.vertex_colors = vertex_colors;
        if let Checked::Valid(mode @ (AlphaMode::Mask | AlphaMode::Blend)) = material.alpha_mode {
            surface.opacity =
                Textured::new(alpha, surface.base_color.map.clone().filter(|map| map.texture.has_alpha()));
            surface.vertex_opacity = vertex_colors;
            surface.opacity_cutoff = (mode == AlphaMode::Mask).then(|| material.alpha_cutoff.unwrap_or_default().0);
        }
        if extensions.unlit.is_some() {
            (surface.kind, surface.emission) =
                (MaterialKind::Diffuse, std::mem::replace(&mut surface.base_color, Vec3::ZERO.into()));
            return Ok(surface);
        }

        surface.metallic =
            share(pbr.metallic_factor.0, map(&pbr.metallic_roughness_texture, Decoding::Linear, Channel::B)?);
        surface.roughness =
            share(pbr.roughness_factor.0, map(&pbr.metallic_roughness_texture, Decoding::Linear, Channel::G)?);
        let glow = Vec3::from(material.emissive_factor.0)
            * extensions.emissive_strength.map_or(1.0, |own| own.emissive_strength.0);
        surface.emission = Textured::new(
            glow.clamp(Vec3::ZERO, Vec3::splat(1e15)),
            map(&material.emissive_texture, Decoding::Color, Channel::R)?,
        );
        if let Some(normal) = &material.normal_texture {
            let texture_transform =
                Self::extension(normal.extensions.as_ref().map(|all| &all.others), "KHR_texture_transform")
                    .map_err(faulty)?;
            let own = gltf::json::extensions::texture::Info { texture_transform, ..Default::default() };
            let info = Info {
                index: normal.index,
                tex_coord: normal.tex_coord,
                extensions: Some(own),
                extras: Default::default(),
            };
            surface.normal =
                map(&Some(info), Decoding::Linear, Channel::R)?.map(|map| NormalMap::new(map, normal.scale));
        }
        // An index of 0 stands for a mirror.
        surface.ior =
            extensions.ior.map_or(1.5, |own| if own.ior.0 == 0.0 { 10.0 } else { own.ior.0.clamp(1.0, 10.0) });
        if let Some(own) = &extensions.transmission {
            surface.spec_trans =
                share(own.transmission_factor.0, map(&own.transmission_texture, Decoding::Linear, Channel::R)?);
            match extensions.volume.filter(|volume| volume.thickness_factor.0 > 0.0) {
                Some(volume) => surface.absorb_to(volume.attenuation_color.0.into(), volume.attenuation_distance.0),
                None => surface.thin = true,
            }
        }
        if let Some(coat) =
            Self::extension::<Clearcoat>(Some(&extensions.others), "KHR_materials_clearcoat").map_err(faulty)?
        {
            surface.clearcoat =
                share(coat.clearcoat_factor, map(&coat.clearcoat_texture, Decoding::Linear, Channel::R)?);
            surface.clearcoat_gloss = share(1.0 - 10.0 * coat.clearcoat_roughness_factor.powi(2), None);
        }
        Ok(surface)
    }
}
