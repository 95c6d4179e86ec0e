//! From the sums of a film to named layers.

use glam::Vec3;
use rayon::prelude::*;
use shardlight_components::data::layers::{Layered, LightLayer};

use super::{Film, Tile};
use crate::plan::Plane;

const CRYPTOMATTES: [&str; 4] = ["CryptoObject", "CryptoMaterial", "CryptoAgent", "CryptoAgentType"];

/// The most ids that a pixel lists, two to a layer.
const RANKS: usize = 6;

/// What a denoiser goes by, for each pixel of the window.
#[doc(hidden)]
pub struct Guides {
    pub albedo: Vec<Vec3>,
    pub normal: Vec<Vec3>,
    /// That of the luminance.
    pub variance: Vec<f32>,
}

/// The id and the coverage of what covers most of a pixel.
fn ranks(tile: &Tile, pixel: usize, kind: usize) -> [[f32; 2]; RANKS] {
    let mut counts =
        Vec::from_iter(tile.ids[pixel].iter().map(|(ids, count)| (ids[kind], *count)).filter(|own| own.0 != 0));
    counts.sort_unstable();
    counts.dedup_by(|later, first| {
        first.1 += if later.0 == first.0 { later.1 } else { 0 };
        later.0 == first.0
    });
    counts.sort_by_key(|own| std::cmp::Reverse(own.1));
    let rank = |&(id, count): &(u32, u32)| [f32::from_bits(id), count as f32 / tile.counts[pixel] as f32];
    std::array::from_fn(|place| counts.get(place).map_or([0.0; 2], rank))
}

impl Film {
    fn gather<T: Send>(&self, read: impl Fn(&Tile, usize) -> T + Sync) -> Vec<T> {
        let ([left, top], width) = (self.window.corner, self.window.size[0] as usize);
        let at = |index: usize| self.find(left + (index % width) as u32, top + (index / width) as u32);
        (0..self.window.area())
            .into_par_iter()
            .with_min_len(4096)
            .map(at)
            .map(|(tile, pixel)| read(tile, pixel))
            .collect()
    }

    fn plane(&self, slot: usize) -> Vec<Vec3> {
        self.gather(|tile, pixel| {
            (tile.planes[pixel * self.plan.planes() + slot] / f64::from(tile.counts[pixel].max(1))).as_vec3()
        })
    }

    #[doc(hidden)]
    pub fn guides(&self) -> Option<Guides> {
        let [albedo, normal] = [self.plan.slot(Plane::GuideAlbedo)?, self.plan.slot(Plane::GuideNormal)?];
        let weights = self.plane(self.plan.slot(Plane::GuideWeight)?);
        let [albedo, normal] = [albedo, normal].map(|slot| {
            self.plane(slot).into_iter().zip(&weights).map(|(sum, weight)| sum / weight.x.max(1e-30)).collect()
        });
        Some(Guides { albedo, normal, variance: self.gather(Tile::variance) })
    }

    /// The beauty and the light layers.
    #[doc(hidden)]
    pub fn light(&self) -> Layered {
        let layer =
            |(slot, (name, group)): (_, (_, &str))| LightLayer { name, group: group.into(), pixels: self.plane(slot) };
        let lights = self.plan.light_layers().enumerate().map(layer).collect();
        Layered { window: self.window, beauty: self.gather(Tile::mean), lights, ..Layered::default() }
    }

    /// All layers.
    #[doc(hidden)]
    pub fn layered(&self) -> Layered {
        let (mut all, plan) = (self.light(), &self.plan);
        let mut add = |names: &[&str], values: &[Vec3]| {
            let channel =
                |(axis, name): (usize, &&str)| (name.to_string(), values.iter().map(|own| own[axis]).collect());
            all.channels.extend(names.iter().enumerate().map(channel));
        };
        let planes: [(_, &[_]); 9] = [
            (Plane::Hologram, &["hologram.R", "hologram.G", "hologram.B"]),
            (Plane::Albedo, &["albedo.R", "albedo.G", "albedo.B"]),
            (Plane::Normal, &["normal.X", "normal.Y", "normal.Z"]),
            (Plane::Occlusion, &["occlusion.Y"]),
            (Plane::Shadow, &["shadow.R", "shadow.G", "shadow.B"]),
            (Plane::Contact, &["contact.Y"]),
            (Plane::Mattes, &["matte_skin.Y", "matte_hair.Y", "matte_shards.Y"]),
            (Plane::HairExtra, &["hair_extra.R", "hair_extra.G", "hair_extra.B"]),
            (Plane::HairExtra2, &["hair_extra2.R", "hair_extra2.G", "hair_extra2.B"]),
        ];
        for (slot, names) in planes.into_iter().filter_map(|(plane, names)| Some((plan.slot(plane)?, names))) {
            add(names, &self.plane(slot));
        }
        if plan.has_position {
            add(
                &["position.X", "position.Y", "position.Z"],
                &self.gather(|tile, pixel| tile.nearest[pixel].truncate()),
            );
        }
        if plan.has_depth {
            all.channels.insert("depth.Z".into(), self.gather(|tile, pixel| tile.nearest[pixel].w));
        }
        for (kind, name) in CRYPTOMATTES.into_iter().enumerate().filter(|_| plan.has_ids) {
            let ranks = self.gather(|tile, pixel| ranks(tile, pixel, kind));
            for number in 0..2 * RANKS {
                let channel = format!("{name}{:02}.{}", number / 4, ["R", "G", "B", "A"][number % 4]);
                all.channels.insert(channel, ranks.iter().map(|own| own.as_flattened()[number]).collect());
            }
            all.manifests.insert(name.into(), self.manifests[kind].values().cloned().collect());
        }
        all
    }
}
