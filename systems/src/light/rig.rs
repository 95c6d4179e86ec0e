//! Turns the map of a dome into a few key suns and sixteen fills, which together have its energy.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, LazyLock};

use bevy_ecs::prelude::*;
use glam::{Affine3A, DVec3, Quat, Vec3, Vec4};
use rayon::prelude::*;
use shardlight_components::authored::Light;
use shardlight_components::data::{Emitter, EmitterShape, Texels, Texture, luminance};
use shardlight_render::{Content, Node};

use super::Shining;

const FILLS: usize = 16;

/// The angular radius of a fill, and that within which a key takes the light about its peak, in degrees.
const FILL_RADIUS: f64 = 15.0;
const KEY_RADIUS: f64 = 18.0;

/// A key with less than this share of the light is not worth its shadow.
const LEAST_KEY: f64 = 0.001;

/// The rows of cells that the map is summed into.
const ROWS: usize = 90;

static BLACK: LazyLock<Arc<Texture>> = LazyLock::new(|| Arc::new(Texture::new(1, 1, Texels::Floats(vec![Vec4::W]))));

/// One sun.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Beam {
    pub toward: Vec3,
    pub irradiance: Vec3,
    /// In radians.
    pub half_angle: f32,
    pub is_key: bool,
}

/// Integrals over a part of the sphere.
#[derive(Clone, Copy, Default)]
struct Patch {
    energy: DVec3,
    /// Of the luminance times the direction.
    moment: DVec3,
}

impl Patch {
    fn power(&self) -> f64 {
        luminance(self.energy.as_vec3()).into()
    }

    fn add(&mut self, other: Self, share: f64) {
        (self.energy, self.moment) = (self.energy + other.energy * share, self.moment + other.moment * share);
    }

    /// The rim of a wide disc shines on a surface at a slant, so its irradiance is less than its energy.
    fn beam(&self, otherwise: DVec3, half_angle: f64, is_key: bool) -> Beam {
        let (toward, irradiance) = (self.moment.normalize_or(otherwise), self.energy * 0.5 * (1.0 + half_angle.cos()));
        Beam { toward: toward.as_vec3(), irradiance: irradiance.as_vec3(), half_angle: half_angle as f32, is_key }
    }
}

struct Cell {
    toward: DVec3,
    solid_angle: f64,
    light: Patch,
}

impl Cell {
    fn brightness(&self) -> f64 {
        self.light.power() / self.solid_angle
    }
}

fn cells(map: &Texture) -> Vec<Cell> {
    // A small map is read several times in each texel, so that no cell is empty.
    let [width, height] =
        [(map.width(), 2 * ROWS), (map.height(), ROWS)].map(|(own, least)| least.next_multiple_of(own as usize));
    let row = |row: usize| {
        let mut cells = Vec::from_iter((0..2 * ROWS).map(|_| Cell {
            toward: DVec3::ZERO,
            solid_angle: 0.0,
            light: Patch::default(),
        }));
        for y in row * height / ROWS..(row + 1) * height / ROWS {
            let [top, middle, bottom] = [0.0, 0.5, 1.0].map(|share| (y as f64 + share) / height as f64 * PI);
            let (solid_angle, (across, up)) = ((top.cos() - bottom.cos()) * TAU / width as f64, middle.sin_cos());
            for x in 0..width {
                let (sin, cos) = (((x as f64 + 0.5) / width as f64 - 0.5) * TAU).sin_cos();
                let color =
                    map.texel((x * map.width() as usize / width) as u32, (y * map.height() as usize / height) as u32);
                let (color, toward) = (
                    color.truncate().clamp(Vec3::ZERO, Vec3::splat(1e20)),
                    DVec3::new(across * sin, up, -across * cos),
                );
                let cell = &mut cells[x * 2 * ROWS / width];
                cell.light
                    .add(Patch { energy: color.as_dvec3(), moment: toward * f64::from(luminance(color)) }, solid_angle);
                (cell.toward, cell.solid_angle) = (cell.toward + toward * solid_angle, cell.solid_angle + solid_angle);
            }
        }
        cells.iter_mut().for_each(|own| own.toward = own.toward.normalize());
        cells
    };
    (0..ROWS).into_par_iter().flat_map_iter(row).collect()
}

/// Takes out what the strongest cluster has above its surroundings, unless that is less than `least`.
fn take_key(cells: &mut [Cell], least: f64) -> Option<Beam> {
    let [inner, outer] = [1.0, 1.3].map(|own| (own * KEY_RADIUS).to_radians().cos());
    let cluster = |cells: &[Cell], peak: DVec3| {
        let mut ring = Vec::from_iter(
            cells.iter().filter(|own| (outer..inner).contains(&own.toward.dot(peak))).map(Cell::brightness),
        );
        ring.sort_by(f64::total_cmp);
        let (floor, mut light, mut shares) = (ring[ring.len() / 2], Patch::default(), Vec::new());
        for (index, own) in
            cells.iter().enumerate().filter(|(_, own)| own.toward.dot(peak) >= inner && own.brightness() > floor)
        {
            shares.push((index, 1.0 - floor / own.brightness()));
            light.add(own.light, 1.0 - floor / own.brightness());
        }
        (light, shares)
    };
    // The brightest cell may be a speck, so the brightest of several regions compete.
    let (mut order, mut peaks) = (Vec::from_iter(cells.iter()), Vec::<DVec3>::new());
    order.sort_by(|a, b| b.brightness().total_cmp(&a.brightness()));
    for own in order {
        if peaks.len() < 24 && peaks.iter().all(|peak| peak.dot(own.toward) < inner) {
            peaks.push(own.toward);
        }
    }
    let first = peaks.into_iter().map(|peak| cluster(cells, peak).0).max_by(|a, b| a.power().total_cmp(&b.power()))?;
    let (light, shares) = Some(cluster(cells, first.moment.try_normalize()?)).filter(|own| own.0.power() > least)?;
    for (index, share) in shares {
        let own = &mut cells[index].light;
        own.add(*own, -share);
    }
    // The disc with the same mean cosine.
    let mean_cos = (light.moment.length() / light.power()).min(1.0);
    Some(light.beam(DVec3::Y, (2.0 * mean_cos - 1.0).acos().max(0.004), true))
}

/// Up to `keys` suns for the brightest clusters of `map`, and then the fills for all the rest.
#[doc(hidden)]
pub fn beams(map: &Texture, keys: u32) -> Vec<Beam> {
    let mut cells = cells(map);
    let least = LEAST_KEY * cells.iter().map(|own| own.light.power()).sum::<f64>();
    let mut all = Vec::from_iter((0..keys).map_while(|_| take_key(&mut cells, least)));
    let even: [DVec3; FILLS] = std::array::from_fn(|number| {
        let (up, (sin, cos)) =
            (1.0 - (2 * number + 1) as f64 / FILLS as f64, (number as f64 * PI * (3.0 - 5f64.sqrt())).sin_cos());
        DVec3::new(sin, 0.0, cos) * (1.0 - up * up).sqrt() + DVec3::Y * up
    });
    let mut fills = [Patch::default(); FILLS];
    for cell in &cells {
        let nearest = (0..FILLS).max_by(|&a, &b| even[a].dot(cell.toward).total_cmp(&even[b].dot(cell.toward)));
        fills[nearest.unwrap_or(0)].add(cell.light, 1.0);
    }
    all.extend(fills.iter().zip(even).map(|(own, toward)| own.beam(toward, FILL_RADIUS.to_radians(), false)));
    all
}

/// The suns that a dome lights through.
#[derive(Component)]
pub(crate) struct Beams {
    made_from: (Arc<Texture>, u32),
    all: Vec<Beam>,
}

impl Beams {
    /// The suns, and a `dome` that is only seen.
    pub fn nodes(&self, dome: &Emitter) -> Vec<Node> {
        let sun = |beam: &Beam| {
            let mut sun = dome.clone();
            (sun.shape, sun.strength) =
                (EmitterShape::Sun { half_angle: beam.half_angle }, dome.strength * beam.irradiance);
            Node::new(Content::Light(sun), Affine3A::from_quat(Quat::from_rotation_arc(Vec3::Z, beam.toward)))
        };
        let mut seen = dome.clone();
        if let EmitterShape::Dome { map, .. } = &mut seen.shape {
            seen.backdrop = seen.backdrop.or(map.replace(BLACK.clone()));
        }
        self.all.iter().map(sun).chain([Node::new(Content::Light(seen), Affine3A::IDENTITY)]).collect()
    }
}

pub(super) fn split_domes(mut commands: Commands, lights: Query<(Entity, &Light, &Shining, Option<&Beams>)>) {
    for (entity, light, Shining(emitter), old) in &lights {
        match &emitter.shape {
            EmitterShape::Dome { map: Some(map), .. } if light.keys > 0 => {
                let made_from = (map.clone(), light.keys);
                if old.is_none_or(|old| old.made_from != made_from) {
                    commands.entity(entity).insert(Beams { made_from, all: beams(map, light.keys) });
                }
            }
            _ if old.is_some() => _ = commands.entity(entity).remove::<Beams>(),
            _ => {}
        }
    }
}
