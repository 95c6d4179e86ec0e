//! MTL libraries, and what their Phong and PBR statements mean for the Disney BSDF.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::{Affine2, Vec2, Vec3};
use shardlight_components::authored::MaterialKind;
use shardlight_components::data::{Channel, NormalMap, Sampler, Surface, Textured, Wrap};

use crate::image::{Decoding, read_texture};
use crate::model::{Fetch, with_textures};
use crate::text::{self, Words};
use crate::{Problem, files};

/// Those that are read, and those of the format and its extensions that are not.
const STATEMENTS: &str = "newmtl Kd Ke Ks Tf Kt d Tr Ns Ni illum Pr Pm Ps Pc Pcr aniso map_Kd map_Ke map_d map_Pr map_Pm \
    map_Ps map_Pc norm map_Kn bump map_Bump Ka Km sharpness anisor decal disp refl map_Ka map_Ks map_Ns map_Ni map_Tr \
    map_Tf map_Pcr map_aat map_decal map_disp map_refl map_RMA map_ORM";

/// For the unknown statements of one file.
const MOST_WARNINGS: usize = 5;

#[derive(Clone)]
struct Map {
    file: PathBuf,
    scale: Vec2,
    offset: Vec2,
    clamp: bool,
    channel: Option<Channel>,
    bump: f32,
}

/// A statement and its `map_` twin.
#[derive(Clone, Default)]
struct Slot<T> {
    value: Option<T>,
    map: Option<Map>,
}

#[derive(Clone, Default)]
struct Definition {
    diffuse: Slot<Vec3>,
    emission: Slot<Vec3>,
    specular: Option<Vec3>,
    filter: Option<Vec3>,
    dissolve: Slot<f32>,
    transparency: Option<f32>,
    exponent: Option<f32>,
    ior: Option<f32>,
    illum: Option<f32>,
    roughness: Slot<f32>,
    metallic: Slot<f32>,
    sheen: Slot<f32>,
    clearcoat: Slot<f32>,
    clearcoat_roughness: Option<f32>,
    anisotropy: Option<f32>,
    normal: Option<Map>,
}

/// The materials called `names`, from the `libraries` that the OBJ file `obj` names. Every file that it looks for is
/// added to `companions`.
pub(super) fn read(
    obj: &Path,
    libraries: &[(usize, String)],
    names: &[String],
    vertex_colors: bool,
    companions: &mut Vec<PathBuf>,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<(String, Arc<Surface>)>, Problem> {
    let (mut definitions, mut all_found) = (HashMap::new(), !libraries.is_empty());
    for (line, text) in libraries {
        // One name with spaces is far more common than a list of names.
        let whole = files::companion(obj, text);
        let each: Vec<_> =
            text.split_whitespace().map(|name| files::companion(obj, name)).filter(|file| file.is_file()).collect();
        if !whole.is_file() && each.is_empty() {
            warnings.push(
                Problem::new(obj, format!("{} is missing, so its materials are grey", files::shown(&whole)))
                    .at_line(*line),
            );
            all_found = false;
        }
        companions.extend(each.iter().chain([&whole]).cloned());
        for library in if whole.is_file() { vec![whole] } else { each } {
            parse(&library, &mut definitions, warnings)?;
        }
    }
    for name in names.iter().filter(|name| !name.is_empty()) {
        match definitions.get_mut(name) {
            None if all_found => {
                warnings.push(Problem::new(obj, format!("no MTL file defines `{name}`, so it is grey")))
            }
            Some(definition) if definition.opacity() == 0.0 && definition.dissolve.map.is_none() => {
                warnings.push(Problem::new(obj, format!("material `{name}` has no opacity at all, which is taken for an exporter's slip and read as opaque")));
                definition.dissolve.value = Some(1.0);
            }
            _ => {}
        }
    }

    let load = |(file, decoding): &(PathBuf, Decoding), warnings: &mut Vec<Problem>| {
        if file.exists() {
            return read_texture(file, *decoding, warnings).map(Some);
        }
        warnings.push(Problem::new(
            obj,
            format!("the texture {} is missing, so a plain value stands in", files::shown(file)),
        ));
        Ok(None)
    };
    with_textures(warnings, load, |fetch| {
        let fetch = &mut |key: (PathBuf, Decoding)| {
            if !companions.contains(&key.0) {
                companions.push(key.0.clone());
            }
            fetch(key)
        };
        let surface = |name: &String| definitions.get(name).cloned().unwrap_or_default().surface(vertex_colors, fetch);
        names.iter().cloned().zip(names.iter().map(surface).map(Arc::new)).collect()
    })
}

fn parse(
    file: &Path,
    definitions: &mut HashMap<String, Definition>,
    warnings: &mut Vec<Problem>,
) -> Result<(), Problem> {
    let (mut current, mut unknown) = (None, Vec::new());
    text::for_each_line(file, |number, line| {
        let mut words = Words(line);
        let keyword = text::lenient(words.next().unwrap_or_default()).to_lowercase();
        let is_known = keyword.is_empty()
            || keyword.starts_with('#')
            || STATEMENTS.split(' ').any(|own| own.eq_ignore_ascii_case(&keyword));
        if !is_known && unknown.len() < MOST_WARNINGS && !unknown.contains(&keyword) {
            let word = text::lenient(Words(line).next().unwrap_or_default());
            warnings
                .push(Problem::new(file, format!("`{word}` is no statement of MTL, and is left out")).at_line(number));
            unknown.push(keyword.clone());
        }
        if keyword == "newmtl" {
            definitions.insert(current.insert(words.rest().into_owned()).clone(), Definition::default());
        }
        let Some(definition) = current.as_ref().and_then(|name| definitions.get_mut(name)) else { return Ok(()) };
        definition.set(file, &keyword, words).map_err(|cause| Problem::new(file, cause).at_line(number))
    })
}

fn color(mut words: Words) -> Result<Option<Vec3>, String> {
    if let Some(form @ (b"spectral" | b"xyz")) = words.clone().next() {
        return Err(format!("`{}` colours are not supported; give red, green and blue", text::lenient(form)));
    }
    let mut numbers = [0.0; 3];
    match words.numbers(&mut numbers)? {
        _ if !Vec3::from(numbers).is_finite() => Err("this value is not finite".into()),
        1 => Ok(Some(Vec3::splat(numbers[0]))),
        3 => Ok(Some(numbers.into())),
        count => Err(format!("this needs one or three numbers, but has {count}")),
    }
}

/// Options may stand before or after the file name, which may have spaces.
fn map(library: &Path, mut words: Words) -> Result<Option<Map>, String> {
    let mut map =
        Map { file: PathBuf::new(), scale: Vec2::ONE, offset: Vec2::ZERO, clamp: false, channel: None, bump: 1.0 };
    let mut name: Option<(&[u8], usize)> = None;
    loop {
        let from = words.0.trim_ascii_start();
        let Some(word) = words.next() else { break };
        let mut numbers = |most: usize| -> Vec<f32> {
            let found: Vec<_> =
                words.clone().take(most).map_while(|word| text::number(word).ok().filter(|x| x.is_finite())).collect();
            words.by_ref().take(found.len()).for_each(drop);
            found
        };
        let pair = |numbers: Vec<f32>, or: f32| Vec2::from([0, 1].map(|i| numbers.get(i).copied().unwrap_or(or)));
        match word {
            b"-s" => map.scale = pair(numbers(3), 1.0),
            b"-o" => map.offset = pair(numbers(3), 0.0),
            b"-bm" => map.bump = pair(numbers(1), 1.0).x,
            b"-t" => drop(numbers(3)),
            b"-mm" => drop(numbers(2)),
            b"-clamp" => map.clamp = words.next() == Some(b"on"),
            b"-imfchan" => {
                let channels = [(b"g", Channel::G), (b"b", Channel::B), (b"m", Channel::A)];
                let letter = words.next().unwrap_or_default();
                map.channel =
                    Some(channels.iter().find(|(own, _)| *own == letter).map_or(Channel::R, |(_, channel)| *channel));
            }
            b"-blendu" | b"-blendv" | b"-boost" | b"-cc" | b"-texres" | b"-type" | b"-colorspace" => drop(words.next()),
            _ => {
                let start = name.map_or(from, |(start, _)| start);
                name = Some((start, start.len() - words.0.len()));
            }
        }
    }
    Ok(name.map(|(start, length)| Map { file: files::companion(library, &Words(&start[..length]).rest()), ..map }))
}

impl Definition {
    fn set(&mut self, library: &Path, keyword: &str, mut words: Words) -> Result<(), String> {
        if words.clone().next() == Some(b"-halo") {
            words.next();
        }
        let number = |words| color(words).map(|color| color.map(|color| color.x));
        match keyword {
            "kd" => self.diffuse.value = color(words)?,
            "ke" => self.emission.value = color(words)?,
            "ks" => self.specular = color(words)?,
            "tf" | "kt" => self.filter = color(words)?,
            "d" => self.dissolve.value = number(words)?,
            "tr" => self.transparency = number(words)?,
            "ns" => self.exponent = number(words)?,
            "ni" => self.ior = number(words)?,
            "illum" => self.illum = number(words)?,
            "pr" => self.roughness.value = number(words)?,
            "pm" => self.metallic.value = number(words)?,
            "ps" => self.sheen.value = number(words)?,
            "pc" => self.clearcoat.value = number(words)?,
            "pcr" => self.clearcoat_roughness = number(words)?,
            "aniso" => self.anisotropy = number(words)?,
            "map_kd" => self.diffuse.map = map(library, words)?,
            "map_ke" => self.emission.map = map(library, words)?,
            "map_d" => self.dissolve.map = map(library, words)?,
            "map_pr" => self.roughness.map = map(library, words)?,
            "map_pm" => self.metallic.map = map(library, words)?,
            "map_ps" => self.sheen.map = map(library, words)?,
            "map_pc" => self.clearcoat.map = map(library, words)?,
            "norm" | "map_kn" => self.normal = map(library, words)?,
            "bump" | "map_bump" if self.normal.is_none() => self.normal = map(library, words)?,
            _ => {}
        }
        Ok(())
    }

    fn opacity(&self) -> f32 {
        self.dissolve.value.or(self.transparency.map(|share| 1.0 - share)).unwrap_or(1.0).clamp(0.0, 1.0)
    }

    /// A map takes the place of its plain value, as it does in the programs that export these files.
    fn surface(&self, vertex_colors: bool, fetch: Fetch<(PathBuf, Decoding)>) -> Surface {
        let mut sampler = |map: &Option<Map>, decoding| {
            let map = map.as_ref()?;
            let mut sampler = Sampler::new(fetch((map.file.clone(), decoding))?);
            sampler.image_from_uv = Affine2::from_scale_angle_translation(map.scale, 0.0, map.offset);
            sampler.wrap = [if map.clamp { Wrap::Clamp } else { Wrap::Repeat }; 2];
            sampler.channel = map.channel.unwrap_or_default();
            Some(sampler)
        };
        let mut surface = Surface::default();
        let plain = self
            .diffuse
            .value
            .unwrap_or(Vec3::splat(if vertex_colors { 1.0 } else { 0.8 }))
            .clamp(Vec3::ZERO, Vec3::ONE);
        let map = sampler(&self.diffuse.map, Decoding::Color);
        surface.vertex_colors = vertex_colors && map.is_none();
        surface.base_color = Textured::new(if map.is_some() { Vec3::ONE } else { plain }, map);
        let (glow, map) =
            (self.emission.value.unwrap_or_default().max(Vec3::ZERO), sampler(&self.emission.map, Decoding::Color));
        surface.emission = Textured::new(if map.is_some() && glow == Vec3::ZERO { Vec3::ONE } else { glow }, map);
        let strength = self.normal.as_ref().map_or(1.0, |map| map.bump);
        surface.normal = sampler(&self.normal, Decoding::Linear).map(|map| NormalMap::new(map, strength));

        let mut number = |slot: &Slot<f32>, or: f32| match sampler(&slot.map, Decoding::Linear) {
            Some(map) => Textured::new(1.0, Some(map)),
            None => slot.value.unwrap_or(or).clamp(0.0, 1.0).into(),
        };
        surface.opacity = number(&self.dissolve, self.opacity());
        let chosen = self.dissolve.map.as_ref().is_some_and(|map| map.channel.is_some());
        if let Some(map) = surface.opacity.map.as_mut().filter(|map| !chosen && map.texture.has_alpha()) {
            map.channel = Channel::A;
        }
        // The inverse of what Blender writes.
        surface.roughness =
            number(&self.roughness, self.exponent.map_or(0.5, |exponent| 1.0 - (exponent.max(0.0) / 1000.0).sqrt()));
        surface.metallic = number(&self.metallic, 0.0);
        surface.sheen = number(&self.sheen, 0.0);
        surface.clearcoat = number(&self.clearcoat, 0.0);
        surface.clearcoat_gloss = (1.0 - self.clearcoat_roughness.unwrap_or(0.0).clamp(0.0, 1.0)).into();
        surface.anisotropic = self.anisotropy.unwrap_or(0.0).clamp(0.0, 1.0).into();
        surface.ior = self.ior.filter(|ior| (1.01..=10.0).contains(ior)).unwrap_or(1.5);
        self.apply_illumination_model(&mut surface, plain);
        surface
    }

    /// Models 4 and 9 name glass too, but Maya and Blender write them for ordinary surfaces.
    fn apply_illumination_model(&self, surface: &mut Surface, plain: Vec3) {
        let specular = self.specular.unwrap_or_default().clamp(Vec3::ZERO, Vec3::ONE);
        let has_pbr = self.roughness.value.is_some() || self.roughness.map.is_some();
        let is_metal = surface.metallic.factor > 0.0;
        match self.illum.map(|model| model as u32) {
            Some(6 | 7) if !is_metal && !surface.has_cutout() => {
                surface.spec_trans = 1.0.into();
                // Exporters disagree on whether `Tf` is what passes or what is held back, so only its hue counts.
                let filter = self.filter.filter(|filter| filter.max_element() > 0.0).unwrap_or(Vec3::ONE);
                surface.base_color = (filter / filter.max_element()).max(Vec3::ZERO).into();
                if !has_pbr {
                    surface.roughness = 0.0.into();
                }
            }
            Some(3 | 5 | 8)
                if !has_pbr
                    && surface.base_color.map.is_none()
                    && specular.max_element() > 2.0 * plain.max_element() =>
            {
                (surface.metallic, surface.base_color) = (1.0.into(), specular.into());
            }
            Some(0 | 1) if !is_metal => surface.kind = MaterialKind::Diffuse,
            _ if !is_metal && !has_pbr && specular == Vec3::ZERO => surface.kind = MaterialKind::Diffuse,
            _ => {}
        }
    }
}
