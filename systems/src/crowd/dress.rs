//! The materials of an agent's pieces, after the looks of its crowd, its type, its options and its rules.

use std::path::Path;
use std::sync::Arc;

use glam::{Affine2, DVec2, Vec3};
use indexmap::IndexSet;
use shardlight_assets::Problem;
use shardlight_assets::image::Decoding;
use shardlight_components::authored::{Crowd, Look};
use shardlight_components::data::{Sampler, Surface, Textured};

use super::finery::{CLOTH, FUR};
use super::select::Costume;
use super::troupe::{Piece, Troupe, props};
use crate::Surfaces;
use crate::character::Misfit;
use crate::library::Library;
use crate::report::Origin;

/// Each look of `crowd`, with the keys that lead to it, and its character if it is for one.
fn looks(crowd: &Crowd) -> Vec<(&Look, Vec<&str>, Option<usize>)> {
    let mut all = vec![(&crowd.look, Vec::new(), None)];
    all.extend(crowd.rules.iter().map(|(name, rule)| (&rule.look, vec!["rules", name], None)));
    for (number, (name, character)) in crowd.characters.iter().enumerate() {
        let options =
            character.variations.iter().flat_map(|(name, own)| own.options.iter().map(move |own| (name, own)));
        let options = options.map(|(name, (label, own))| (&own.look, vec!["variations", name, "options", label]));
        let own = [(&character.look, Vec::new())]
            .into_iter()
            .chain(options)
            .chain(props(character).map(|(prop, keys, _)| (&prop.look, keys)));
        all.extend(own.map(|(look, keys)| (look, [&["characters", name], &keys[..]].concat(), Some(number))));
    }
    all.into_iter()
        .filter_map(|(look, keys, character)| Some((look.as_ref()?, [&keys[..], &["look"]].concat(), character)))
        .collect()
}

/// The images of the looks of `crowd`, each with the keys that lead to it from its entity.
pub(crate) fn images(crowd: &Crowd) -> Vec<(&Path, Vec<&str>)> {
    let image = |(look, keys, _): (_, Vec<_>, _)| {
        Some((Option::as_deref(&(look as &Look).texture)?, [&["crowd"], &keys[..], &["texture"]].concat()))
    };
    looks(crowd).into_iter().filter_map(image).collect()
}

impl Troupe {
    /// The names of the materials of the character of this index, or of all.
    pub fn material_names(&self, character: Option<usize>) -> IndexSet<&str> {
        let players = self.players.iter().enumerate().filter(|(number, _)| character.is_none_or(|own| own == *number));
        let geometries = players.flat_map(|(_, player)| &player.pieces).filter_map(|piece| piece.geometry.as_ref());
        geometries.flat_map(|own| &own.materials).map(|own| own.0.as_str()).filter(|name| !name.is_empty()).collect()
    }
}

/// Fails where a look or the wash names a material that no file has.
pub(super) fn check_looks(crowd: &Crowd, troupe: &Troupe) -> Result<(), Misfit> {
    let check = |name: &String, keys: &[&str], character| {
        let mut known = troupe.material_names(character);
        for (_, own) in
            crowd.characters.values().enumerate().filter(|own| character.is_none_or(|number| number == own.0))
        {
            known.extend(props(own).any(|own| own.0.cloth.is_some()).then_some(CLOTH));
            known.extend((!own.fur.is_empty()).then_some(FUR));
        }
        known
            .contains(name.as_str())
            .then_some(())
            .ok_or_else(|| Misfit::unknown(keys, "material in its files called", name, known.into_iter()))
    };
    for (look, keys, character) in looks(crowd) {
        look.only.iter().try_for_each(|name| check(name, &[&keys[..], &["only"]].concat(), character))?;
        look.materials
            .keys()
            .try_for_each(|name| check(name, &[&keys[..], &["materials", name]].concat(), character))?;
    }
    crowd.washed.iter().try_for_each(|name| check(name, &["washed"], None))
}

fn maps(surface: &mut Surface) -> impl Iterator<Item = &mut Sampler> {
    let plain = [
        &mut surface.base_color.map,
        &mut surface.emission.map,
        &mut surface.opacity.map,
        &mut surface.metallic.map,
        &mut surface.roughness.map,
        &mut surface.anisotropic.map,
        &mut surface.spec_tint.map,
        &mut surface.spec_trans.map,
        &mut surface.sheen.map,
        &mut surface.sheen_tint.map,
        &mut surface.clearcoat.map,
        &mut surface.clearcoat_gloss.map,
        &mut surface.diff_trans.map,
        &mut surface.flatness.map,
    ];
    plain.into_iter().flatten().chain(surface.normal.iter_mut().map(|own| &mut own.map))
}

/// Dresses the agents of one crowd.
pub(super) struct Dresser<'a> {
    pub crowd: &'a Crowd,
    pub troupe: &'a Troupe,
    pub origin: &'a Origin,
    pub surfaces: &'a Surfaces,
    pub library: &'a Library,
}

impl Dresser<'_> {
    /// Fails where any look names a material that the scene lacks, even one that no agent has.
    pub fn check(&self) -> Result<(), Problem> {
        for (look, keys, _) in looks(self.crowd) {
            let single = look.materials.iter().map(|(slot, name)| (name, vec!["materials", slot]));
            for (name, key) in single.chain(look.material.iter().map(|name| (name, vec!["material"]))) {
                self.surfaces.named(name, self.origin, &[&["crowd"], &keys[..], &key[..]].concat())?;
            }
        }
        Ok(())
    }

    fn adjust(&self, surface: &mut Surface, look: &Look) {
        if let Some(texture) =
            look.texture.as_ref().and_then(|file| self.library.texture(self.origin, file, Decoding::Color))
        {
            let mut map = surface.base_color.map.take().unwrap_or_else(|| Sampler::new(texture.clone()));
            map.texture = texture;
            surface.base_color = Textured::new(Vec3::ONE, Some(map));
        }
        surface.roughness = look.roughness.map_or(surface.roughness.clone(), |own| (own as f32).into());
        surface.metallic = look.metallic.map_or(surface.metallic.clone(), |own| (own as f32).into());
        maps(surface)
            .for_each(|map| map.image_from_uv *= Affine2::from_translation(DVec2::from(look.uv_offset).as_vec2()));
    }

    /// The last look that replaces a material chooses it, and then all of them change that.
    pub fn dressed(&self, costume: &Costume, piece: &Piece, slots: &[(String, Arc<Surface>)]) -> Vec<Arc<Surface>> {
        let (crowd, character) = (self.crowd, &self.crowd.characters[costume.character]);
        let options = character
            .variations
            .values()
            .zip(&costume.choices)
            .filter_map(|(own, &option)| own.options.get_index(option.into()));
        let of_entity = piece.prop.is_none().then_some(&self.troupe.players[costume.character].look);
        let looks = [&crowd.look, &character.look]
            .into_iter()
            .chain(options.map(|own| &own.1.look))
            .chain(piece.prop.iter().map(|own| &own.0.look));
        let looks = Vec::from_iter(
            of_entity
                .into_iter()
                .chain(looks.chain(costume.rules.iter().map(|&rule| &crowd.rules[rule].look)).flatten()),
        );
        let dress = |(slot, own): &(String, Arc<Surface>)| {
            let is_for = |look: &Look| look.only.is_empty() || look.only.contains(slot);
            let name = looks
                .iter()
                .rev()
                .find_map(|look| look.materials.get(slot).or(look.material.as_ref().filter(|_| is_for(look))));
            let mut surface = Surface::clone(name.and_then(|name| self.surfaces.get(name)).unwrap_or(own));
            looks.iter().filter(|look| is_for(look)).for_each(|look| self.adjust(&mut surface, look));
            surface.base_color.factor *=
                looks.iter().filter(|look| is_for(look)).map(|look| look.tint.rgb()).product::<Vec3>();
            surface.takes_tint = crowd.washed.is_empty() || crowd.washed.contains(slot);
            Arc::new(surface)
        };
        slots.iter().map(dress).collect()
    }

    pub fn materials(&self, costume: &Costume, piece: &Piece) -> Vec<Arc<Surface>> {
        self.dressed(costume, piece, piece.geometry.as_ref().map_or(&[], |own| &own.materials))
    }
}
