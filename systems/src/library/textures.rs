//! Loads the images and the Ptex that materials and entities name.

use std::path::Path;

use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use shardlight_assets::image::{Decoding, is_image, read_texture};
use shardlight_assets::ptex::{is_ptex, read_ptex};
use shardlight_assets::{Problem, files};
use shardlight_components::authored::{Crowd, Fur, Light, LightKind, RenderSettings, Scattering, Shard};

use super::{Found, Library};
use crate::brood::Rank;
use crate::material::{self, AllMaterials};
use crate::report::{Origin, Report};
use crate::stamp::{Stamp, real_path};

const NO_PTEX: &str = "this takes an image, and cannot use Ptex";

impl Library {
    /// The disk is not asked about a name that says it is an image's.
    fn is_ptex(&self, origin: &Origin, name: &Path) -> bool {
        !is_image(name) && is_ptex(&files::find(origin.folder(), name))
    }

    fn is_painted(&mut self, origin: &Origin, name: &Path) -> bool {
        let real = || real_path(&files::find(origin.folder(), name));
        self.painted.contains_key(self.map_files.entry(origin.folder().join(name)).or_insert_with(real))
    }
}

pub(super) fn load_textures(
    mut library: ResMut<Library>,
    mut report: ResMut<Report>,
    (materials, settings): (AllMaterials, Res<RenderSettings>),
    entities: Query<(&Rank, &Origin, AnyOf<(&Light, &Shard, &Crowd, &Scattering, &Fur)>)>,
) -> Result<(), Problem> {
    let (materials, mut named) = (materials.all(), Vec::new());
    for (_, material, origin) in &materials {
        material::surface_at(material, 0.0, &mut |key, file, decoding| {
            named.push((
                file.to_owned(),
                decoding,
                (origin, if key.starts_with("hair.") { key.split('.').collect() } else { vec![key] }),
            ));
            None
        });
    }
    for (_, origin, (light, shard, crowd, scattering, fur)) in entities.iter().sort::<&Rank>() {
        let of_light = light.into_iter().flat_map(|own| [("map", &own.map), ("background_map", &own.background_map)]);
        named.extend(
            of_light.filter_map(|(key, file)| Some((file.clone()?, Decoding::Color, (origin, vec!["light", key])))),
        );
        let density = scattering.and_then(|own| own.density.map.as_deref());
        named.extend(density.map(|map| {
            (map.file.clone(), material::decoding(map, Decoding::Linear), (origin, vec!["scatter", "density"]))
        }));
        let characters = crowd.into_iter().flat_map(|own| &own.characters);
        let of_crowd = characters.flat_map(|(kind, own)| {
            own.fur.iter().map(move |(name, own)| (own, vec!["crowd", "characters", kind, "fur", name]))
        });
        for (fur, keys) in fur.map(|own| (own, vec!["fur"])).into_iter().chain(of_crowd) {
            let images = crate::fur::images(fur).into_iter().filter_map(|(key, map)| Some((key, map?)));
            named.extend(images.map(|(key, map)| {
                (map.file.clone(), material::decoding(map, Decoding::Linear), (origin, [&keys[..], &[key]].concat()))
            }));
        }
        if light.is_some_and(|own| {
            own.kind == LightKind::Dome && own.map.as_ref().is_some_and(|file| library.is_ptex(origin, file))
        }) {
            return Err(origin.problem(&["light", "map"], NO_PTEX));
        }
        let map = shard.and_then(|shard| shard.teleport.map.as_ref());
        if let Some((file, decoding)) = map.map(|map| (&map.file, material::decoding(map, Decoding::Linear)))
            && !(library.is_painted(origin, file) && decoding == Decoding::Linear)
        {
            named.push((file.clone(), decoding, (origin, vec!["shard", "teleport"])));
        }
        let wash = crowd.and_then(|crowd| crowd.wash.as_deref()).filter(|file| !library.is_painted(origin, file));
        let images =
            crowd.into_iter().flat_map(crate::crowd::images).chain(wash.map(|file| (file, vec!["crowd", "wash"])));
        named.extend(images.map(|(file, keys)| (file.to_owned(), Decoding::Color, (origin, keys))));
    }
    let mut wanted = IndexMap::new();
    for (name, decoding, (origin, keys)) in named {
        let needs_image = ["normal", "background_map", "teleport", "wash", "texture", "palette"]
            .iter()
            .any(|key| keys.last() == Some(key));
        if needs_image && library.is_ptex(origin, &name) {
            return Err(origin.problem(&keys, NO_PTEX));
        }
        let file = match library.find_one(origin, &name) {
            // A missing one is only a warning.
            Err(_) if library.is_ptex(origin, &name) => {
                library.found.insert(origin.folder().join(&name), Found::File(origin.folder().join(&name)));
                origin.folder().join(&name)
            }
            found => found.map_err(|problem| origin.led_to(&keys, problem))?,
        };
        wanted.entry((file, decoding)).or_insert_with(|| (origin, keys.into_iter().map(String::from).collect()));
    }
    let cache = library.ptex.clone();
    cache.set_limit((settings.ptex_memory * 1048576.0) as u64);
    library.textures.stock(&wanted, &mut report, |(file, decoding), stamps, warnings| {
        stamps.push(Stamp::of(file));
        if is_ptex(file) {
            read_ptex(file, *decoding, &cache, warnings)
        } else {
            read_texture(file, *decoding, warnings)
        }
    })
}
