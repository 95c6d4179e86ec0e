//! Samples each material at the frame.

mod hair;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use glam::{Vec3, Vec4};
use shardlight_assets::image::Decoding;
use shardlight_assets::{Problem, did_you_mean};
use shardlight_components::authored::{
    ColorSpace, Factors, Input, Material, MaterialKind, Materials, Matte, RenderSettings, TextureMap,
};
use shardlight_components::data::layers::Label;
use shardlight_components::data::{Channel, NormalMap, Sampler, Surface, Texture, Textured};

pub(crate) use hair::plain_hair;

use crate::library::Library;
use crate::reference::ReferencedMaterials;
use crate::report::{Origin, SceneSource};
use crate::{Clock, FrameSchedule, FrameSet};

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<Surfaces>().add_systems(FrameSchedule, sample_materials.in_set(FrameSet::Animate));
}

/// Every material at the current frame, by its full name.
#[derive(Resource, Default)]
pub struct Surfaces(BTreeMap<String, Arc<Surface>>);

impl Surfaces {
    /// The material called `name`.
    pub fn get(&self, name: &str) -> Option<&Arc<Surface>> {
        self.0.get(name)
    }

    pub(crate) fn groups(&self) -> impl Iterator<Item = &Label> {
        self.0.values().filter_map(|own| own.group.as_ref())
    }

    pub(crate) fn any_displaces(&self) -> bool {
        self.0.values().any(|own| own.displacement.factor != 0.0)
    }

    /// The material that the value at `keys` of `origin` names.
    pub(crate) fn named(&self, name: &str, origin: &Origin, keys: &[&str]) -> Result<Arc<Surface>, Problem> {
        let missing = || {
            origin
                .problem(keys, format!("there is no material `{name}`"))
                .help(did_you_mean(name, self.0.keys().map(String::as_str)))
        };
        self.get(name).cloned().ok_or_else(missing)
    }
}

/// The scene's own materials and those of its references.
#[derive(SystemParam)]
pub(crate) struct AllMaterials<'w, 's> {
    source: Res<'w, SceneSource>,
    own: Res<'w, Materials>,
    referenced: Query<'w, 's, &'static ReferencedMaterials>,
}

impl AllMaterials<'_, '_> {
    /// The scene's own come last, so that they win over a referenced one of the same full name.
    pub fn all(&self) -> Vec<(&str, &Material, Origin)> {
        let referenced = self
            .referenced
            .iter()
            .flat_map(|all| &all.0)
            .map(|(name, material, origin)| (name.as_str(), material, origin.clone()));
        let own = self
            .own
            .0
            .iter()
            .map(|(name, material)| (name.as_str(), material, Origin::of_material(&self.source.0, name)));
        referenced.chain(own).collect()
    }
}

fn sample_materials(
    (clock, settings): (Res<Clock>, Res<RenderSettings>),
    library: Res<Library>,
    materials: AllMaterials,
    mut surfaces: ResMut<Surfaces>,
) {
    let sample = |(name, material, origin): (&str, &Material, Origin)| {
        let mut surface =
            surface_at(material, clock.frame, &mut |_, file, decoding| library.texture(&origin, file, decoding));
        surface.identity = Some((
            Label::new(name),
            material.matte.unwrap_or_else(|| if surface.hair.is_some() { Matte::Hair } else { Matte::named(name) }),
        ));
        surface.group = material.group.as_deref().map(Label::new);
        if settings.white_lights && surface.group.is_some() {
            surface.emission.factor = Vec3::splat(surface.emission.factor.max_element());
        }
        (name.to_owned(), Arc::new(surface))
    };
    surfaces.0 = materials.all().into_iter().map(sample).collect();
}

/// How to read `map`, for an input that is read as `usual`.
pub(crate) fn decoding(map: &TextureMap, usual: Decoding) -> Decoding {
    match map.color_space {
        ColorSpace::Srgb => Decoding::Srgb,
        ColorSpace::Linear => Decoding::Linear,
        ColorSpace::Gamma => Decoding::Gamma,
        _ => usual,
    }
}

pub(crate) fn sampler(map: &TextureMap, texture: Arc<Texture>) -> Sampler {
    let mut sampler = Sampler::new(texture);
    (sampler.image_from_uv, sampler.wrap, sampler.channel) =
        (map.image_from_uv(), [map.wrap; 2], map.channel.unwrap_or_default());
    sampler
}

/// Gives the texture of a material's field, by the field's key, its file and how to read that.
type Fetch<'a> = &'a mut dyn FnMut(&'static str, &Path, Decoding) -> Option<Arc<Texture>>;

pub(crate) fn surface_at(material: &Material, frame: f64, fetch: Fetch) -> Surface {
    let mut image = |key, map: &Option<Box<TextureMap>>, usual| {
        let map = map.as_deref()?;
        Some(sampler(map, fetch(key, &map.file, decoding(map, usual))?))
    };
    let replaces = |map: &Option<Box<TextureMap>>| map.as_ref().is_some_and(|own| own.replaces);
    let mut surface = Surface::default();
    let mut color = |key, input: &Input<Factors>| {
        let (mut factor, mut map) = (input.factor.at(frame).rgb(), image(key, &input.map, Decoding::Color));
        if let Some(map) = map.as_mut().filter(|_| replaces(&input.map)) {
            map.fallback = std::mem::replace(&mut factor, Vec3::ONE).extend(1.0);
        }
        Textured::new(factor, map)
    };
    surface.base_color = color("base_color", &material.base_color);
    surface.emission = color("emission", &material.emission);
    macro_rules! numbers {
        ($($field:ident)*) => {$(
            let (mut factor, mut map) = (material.$field.factor.at(frame) as f32, image(stringify!($field), &material.$field.map, Decoding::Linear));
            if let Some(map) = map.as_mut().filter(|_| replaces(&material.$field.map)) {
                map.fallback = Vec4::splat(std::mem::replace(&mut factor, 1.0));
            }
            surface.$field = Textured::new(factor, map);
        )*};
    }
    numbers!(opacity metallic roughness anisotropic spec_tint spec_trans sheen sheen_tint clearcoat clearcoat_gloss diff_trans flatness displacement);
    surface.displacement_level = material.displacement_level as f32;
    surface.displacement.map.iter_mut().for_each(|map| map.fallback = Vec4::splat(surface.displacement_level));
    let chosen = material.opacity.map.as_ref().is_some_and(|map| map.channel.is_some());
    if let Some(map) = surface.opacity.map.as_mut().filter(|map| !chosen && map.texture.has_alpha()) {
        map.channel = Channel::A;
    }
    let strength = material.normal.factor.at(frame) as f32;
    surface.normal = image("normal", &material.normal.map, Decoding::Linear).map(|map| NormalMap::new(map, strength));
    (surface.kind, surface.thin, surface.vertex_colors) = (material.kind, material.thin, material.vertex_colors);
    surface.opacity_cutoff = material.opacity_cutoff.as_ref().map(|cutoff| cutoff.at(frame) as f32);
    (surface.teleports, surface.is_water) = (material.teleports, material.water);
    surface.scattering = (material.scattering.at(frame) / material.transmittance_distance.at(frame)) as f32;
    surface.ior = material.ior.at(frame) as f32;
    surface.scatter_distance = material.scatter_distance.at(frame).rgb();
    surface.absorb_to(material.transmittance.at(frame).rgb(), material.transmittance_distance.at(frame) as f32);
    surface.hair = (material.kind == MaterialKind::Hair).then(|| Arc::new(hair::hair_at(&material.hair, frame, fetch)));
    surface
}
