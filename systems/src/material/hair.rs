//! Samples a hair type at the frame.

use std::sync::{Arc, LazyLock};

use glam::Vec3;
use shardlight_assets::image::Decoding;
use shardlight_components::authored::{Along, Factors, HairType, Input, Material, MaterialKind, Value};
use shardlight_components::data::hair::{Gleam, Hair, Ramp};
use shardlight_components::data::{Surface, Textured};
use shardlight_components::random::Random;

use super::{Fetch, decoding, sampler, surface_at};

/// The material of fur that names none, and its hair type.
pub(crate) fn plain_hair() -> &'static (Arc<Surface>, Arc<Hair>) {
    static PLAIN: LazyLock<(Arc<Surface>, Arc<Hair>)> = LazyLock::new(|| {
        let material = Material::default().kind(MaterialKind::Hair).base_color([0.5, 0.36, 0.22]);
        (
            Arc::new(surface_at(&material, 0.0, &mut |_, _, _| None)),
            Arc::new(hair_at(&material.hair, 0.0, &mut |_, _, _| None)),
        )
    });
    &PLAIN
}

struct Ramps<'a> {
    frame: f64,
    fetch: Fetch<'a>,
}

impl Ramps<'_> {
    /// `keys` lead to it and to its palette. Jitter leaves it within `range`.
    fn ramp<T: Value>(
        &mut self,
        keys: [&'static str; 2],
        along: &Along<T>,
        range: [f32; 2],
        usual: Decoding,
        value: fn(T) -> Vec3,
    ) -> Ramp {
        let point = |(index, Input { factor, map, .. }): (usize, &Input<T>)| {
            let map = map
                .as_deref()
                .and_then(|map| Some(sampler(map, (self.fetch)(keys[0], &map.file, decoding(map, usual))?)));
            let place = along.at.get(index).copied().unwrap_or(index as f64 / (along.along.len().max(2) - 1) as f64);
            (place as f32, Textured::new(value(factor.at(self.frame)), map))
        };
        Ramp {
            points: along.along.iter().enumerate().map(point).collect(),
            is_color: usual == Decoding::Color,
            jitter: along.jitter as f32,
            vary: along.vary as f32,
            palette: along.palette.as_ref().and_then(|file| (self.fetch)(keys[1], file, usual)),
            salt: keys[0].bytes().fold(0, |salt, byte| Random::new(salt, byte.into()).bits()),
            range,
        }
    }
}

pub(super) fn hair_at(own: &HairType, frame: f64, fetch: Fetch) -> Hair {
    let mut ramps = Ramps { frame, fetch };
    macro_rules! keys {
        ($key:ident) => {
            [concat!("hair.", stringify!($key)), concat!("hair.", stringify!($key), ".palette")]
        };
    }
    macro_rules! color {
        ($key:ident) => {
            color!($key, &own.$key)
        };
        ($key:ident, $along:expr) => {
            ramps.ramp(keys!($key), $along, [0.0, f32::MAX], Decoding::Color, |own: Factors| own.rgb())
        };
    }
    macro_rules! number {
        ($key:ident, $least:expr, $most:expr) => {
            ramps.ramp(keys!($key), &own.$key, [$least, $most], Decoding::Linear, |own: f64| Vec3::splat(own as f32))
        };
    }
    macro_rules! gleam {
        ($color:ident, $exponent:ident, $breadth:ident) => {
            Gleam {
                color: color!($color),
                exponent: number!($exponent, 1.0, 1e4),
                breadth: number!($breadth, 0.0, 45.0),
            }
        };
    }
    Hair {
        model: own.model,
        diffuse: color!(diffuse),
        thickness: number!(thickness, 0.0, 100.0),
        opacity: number!(opacity, 0.0, 1.0),
        edge_fade: number!(edge_fade, 0.0, 100.0),
        ambient: color!(ambient),
        color_shift: number!(color_shift, -1.0, 1.0),
        kambert: number!(kambert, 0.0, 1.0),
        gleams: [
            gleam!(specular, exponent, breadth),
            gleam!(specular2, exponent2, breadth2),
            gleam!(transmission, transmission_exponent, transmission_breadth),
        ],
        shifts: [number!(shift, -1.0, 1.0), number!(shift2, -1.0, 1.0)],
        reflection: own.reflection.as_ref().map(|along| color!(reflection, along)),
        diffuse_reflection: own.diffuse_reflection.as_ref().map(|along| color!(diffuse_reflection, along)),
        roughness: [number!(roughness, 0.0, 1.0), number!(radial_roughness, 0.0, 1.0)],
        tilt: number!(tilt, -10.0, 10.0),
        extras: [color!(extra), color!(extra2)],
        self_shadow: own.self_shadow.as_ref().map(|own| [own.density as f32, own.depth as f32]),
    }
}
