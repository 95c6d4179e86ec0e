//! The materials of an element, and what they are assigned to.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;
use shardlight_components::authored::{ColorSpace, Factors, Input, Material, TextureMap};
use wildmatch::WildMatch;

use super::{Triple, read_json};
use crate::Problem;

/// The material whose meshes are left out.
pub(super) const HIDDEN: &str = "hidden";

/// The set gives no volume for its sea. This one is clear, and leaves this colour after so many units.
const SEA_COLOR: [f64; 3] = [0.16, 0.72, 0.8];
const SEA_DEPTH: f64 = 60.0;
const SEA_SCATTERING: f64 = 0.035;
const SEA_IOR: f64 = 1.33;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Thin,
    Solid,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a material")]
struct Written {
    #[serde(rename = "type")]
    kind: Option<Kind>,
    base_color: Option<Triple>,
    metallic: Option<f64>,
    roughness: Option<f64>,
    ior: Option<f64>,
    specular_tint: Option<f64>,
    anisotropic: Option<f64>,
    sheen: Option<f64>,
    sheen_tint: Option<f64>,
    clearcoat: Option<f64>,
    clearcoat_gloss: Option<f64>,
    spec_trans: Option<f64>,
    refractive: Option<f64>,
    diff_trans: Option<f64>,
    flatness: Option<f64>,
    scatter_distance: Option<Triple>,
    alpha: Option<f64>,
    color_map: Option<String>,
    displacement_map: Option<String>,
    assignment: Option<Vec<String>>,
}

#[derive(Default)]
pub struct Palette {
    pub file: Option<PathBuf>,
    materials: IndexMap<String, Written>,
    /// Each pattern, with the index of its material.
    patterns: Vec<(WildMatch, usize)>,
}

impl Written {
    /// `locate` gives what a scene calls a folder of the set.
    fn material(&self, is_sea: bool, locate: &dyn Fn(&str) -> PathBuf) -> Material {
        let share = |own: Option<f64>, usual: f64| own.unwrap_or(usual).clamp(0.0, 1.0);
        let folder = |name: &Option<String>| {
            name.as_deref().filter(|own| !own.is_empty()).map(|own| TextureMap::default().file(locate(own)))
        };
        let mut own = Material::default()
            .base_color(self.color())
            .metallic(share(self.metallic, 0.0))
            .roughness(share(self.roughness, 0.5))
            .ior(self.ior.unwrap_or(1.5).clamp(1.0, 10.0))
            .spec_tint(share(self.specular_tint, 0.0))
            .anisotropic(share(self.anisotropic, 0.0))
            .sheen(share(self.sheen, 0.0))
            .sheen_tint(share(self.sheen_tint, 0.0))
            .clearcoat(share(self.clearcoat, 0.0))
            .clearcoat_gloss(share(self.clearcoat_gloss, 1.0))
            .spec_trans(share(self.spec_trans, 0.0).max(share(self.refractive, 0.0)))
            .opacity(share(self.alpha, 1.0));
        own.base_color.map =
            folder(&self.color_map).map(|map| map.color_space(ColorSpace::Gamma).replaces(true).into());
        own.displacement = folder(&self.displacement_map).map_or(own.displacement, |map| Input::mapped(map, 1.0));
        match self.kind {
            _ if is_sea => {
                let ior = self.ior.filter(|own| *own > 1.0).unwrap_or(SEA_IOR).min(10.0);
                let clear = own.spec_trans(1.0).water(true).ior(ior).roughness(share(self.roughness, 0.0));
                clear.transmittance(SEA_COLOR).transmittance_distance(SEA_DEPTH).scattering(SEA_SCATTERING)
            }
            Some(Kind::Thin) => own
                .thin(true)
                .diff_trans(self.diff_trans.unwrap_or(0.0).clamp(0.0, 2.0))
                .flatness(share(self.flatness, 0.0)),
            _ => own.scatter_distance(self.scatter_distance.as_ref().map_or([0.0; 3], Triple::get)),
        }
    }

    fn color(&self) -> Factors {
        Factors(self.base_color.as_ref().map_or([0.5; 3], Triple::linear).map(|own| own.min(1.0)))
    }
}

impl Palette {
    pub(super) fn read(file: &Path) -> Result<Self, Problem> {
        let materials: IndexMap<String, Written> = read_json(file)?;
        let patterns = materials
            .values()
            .enumerate()
            .flat_map(|(number, own)| own.assignment.iter().flatten().map(move |own| (own, number)));
        // Of two that fit the same name, the one that spells more of it comes first.
        let mut patterns = Vec::from_iter(patterns.map(|(pattern, number)| (pattern.trim_matches('|'), number)));
        patterns.sort_by_key(|(pattern, _)| std::cmp::Reverse(pattern.replace('*', "").len()));
        let patterns = patterns.into_iter().map(|(pattern, number)| (WildMatch::new(pattern), number)).collect();
        Ok(Self { file: Some(file.into()), materials, patterns })
    }

    pub(super) fn materials<'a>(
        &'a self,
        locate: &'a dyn Fn(&str) -> PathBuf,
    ) -> impl Iterator<Item = (&'a str, Material)> {
        let shown = self.materials.iter().filter(|(name, _)| *name != HIDDEN);
        shown.map(|(name, own)| (name.as_str(), own.material(name == "water", locate)))
    }

    /// The linear base colour of the material `name`.
    pub fn color(&self, name: &str) -> Option<glam::Vec3> {
        self.materials.get(name).map(|own| own.color().rgb())
    }

    /// The material that is assigned to any of `names`, which go from the most to the least particular. One that has `*` alone
    /// takes only what no other does.
    pub fn assigned(&self, names: &[&str]) -> Option<&str> {
        let of_name =
            |name: &&str| self.patterns.iter().find(|(pattern, _)| !pattern.matches("") && pattern.matches(name));
        let found =
            names.iter().find_map(of_name).or(self.patterns.iter().find(|(pattern, _)| pattern.pattern() == "*"))?;
        self.materials.get_index(found.1).map(|(name, _)| name.as_str())
    }
}
