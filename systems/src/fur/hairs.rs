//! The hairs between the guides: where they are rooted, and their shapes on a posed skin.

use std::sync::Arc;

use glam::{Affine3, Affine3A, DAffine3, Mat3, Quat, Vec3};
use rayon::prelude::*;
use shardlight_components::authored::{CurveShape, Fur};
use shardlight_components::data::hair::{Follicle, Pelt, Ramp, Root};
use shardlight_components::data::strands::Strands;
use shardlight_components::random::Random;

use super::groom::Groom;
use super::skin::{Pasture, Skin};
use crate::Same;
use crate::dynamics::{Gusts, Moment, wave};
use crate::nearest::Tree;

/// Keeps the random numbers of a hair's shape from those of its root.
const SHAPES: u64 = 2 << 40;

/// The most points of a hair.
const POINTS: usize = 33;

#[derive(Clone, PartialEq)]
pub(crate) struct RootsRecipe {
    groom: Same<Groom>,
    /// The groom's, or the same after subdivision.
    pasture: Pasture,
    count: u32,
    clumps: u32,
    seed: u64,
}

impl RootsRecipe {
    pub fn new(groom: Same<Groom>, pasture: Pasture, fur: &Fur, count: u32) -> Self {
        Self { groom, pasture, count, clumps: if fur.clumping > 0.0 { fur.clumps } else { 0 }, seed: fur.seed }
    }
}

#[derive(Clone, Copy)]
struct Bond {
    guides: [(u32, f32); 3],
    length: f32,
    /// The hair in the middle of its clump.
    clump: u32,
}

/// The roots of all hairs.
pub(crate) struct Roots {
    pub groom: Same<Groom>,
    pub skin: Skin,
    follicles: Arc<[Follicle]>,
    bonds: Vec<Bond>,
}

impl Roots {
    pub fn new(RootsRecipe { groom, pasture, count, clumps, seed }: &RootsRecipe) -> Self {
        let follicles: Vec<_> = match pasture.picker().filter(|_| !groom.roots.is_empty()) {
            Some(pick) => {
                (0..*count).into_par_iter().map(|number| pick(&mut Random::new(*seed, number.into()))).collect()
            }
            None => Vec::new(),
        };
        let middles = Vec::from_iter(follicles.iter().take(*clumps as usize).map(|own| pasture.skin.root(*own).0));
        let (clumps, normals) = (
            Tree::of_points(&middles),
            Vec::from_iter(groom.follicles.iter().map(|own| groom.pasture.skin.root(*own).1)),
        );
        let bond = |&at: &Follicle| {
            let (root, normal) = pasture.skin.root(at);
            let [near @ .., fourth] = groom.tree.nearest::<4>(&groom.roots, root, f32::INFINITY, |_| true);
            // A guide has lost its say by the time that another takes its place.
            let closeness = |square: f32| 1.0 / (f64::from(square).sqrt() + 1e-12);
            let say = |(guide, square): (usize, f32)| {
                (closeness(square) - 0.999 * fourth.map_or(0.0, |own| closeness(own.1)))
                    * f64::from(normals[guide].dot(normal).max(0.01))
            };
            let sum: f64 = near.into_iter().flatten().map(say).sum();
            let guides = near.map(|own| own.map_or((0, 0.0), |own| (own.0 as u32, (say(own) / sum) as f32)));
            let length = pasture.length(at)
                * guides.iter().map(|(guide, weight)| groom.lengths[*guide as usize][1] * weight).sum::<f32>();
            let [clump] = clumps.nearest(&middles, root, f32::INFINITY, |_| true);
            Bond { guides, length, clump: clump.map_or(0, |own| own.0 as u32) }
        };
        let bonds = follicles.par_iter().map(bond).collect();
        Self { groom: groom.clone(), skin: pasture.skin.clone(), follicles: follicles.into(), bonds }
    }

    pub fn count(&self) -> usize {
        self.bonds.len()
    }
}

/// All that the hairs of one frame are made from.
#[derive(Clone, PartialEq)]
pub(crate) struct Growth {
    pub roots: Same<Roots>,
    /// As the guides and as the hairs have it.
    pub skins: [Skin; 2],
    pub moment: Option<Moment>,
    /// With `world_from_groom`.
    pub wind: Option<(Gusts, DAffine3)>,
    /// It has only what shapes hairs. Its `count` is how many of the roots get one.
    pub fur: Fur,
    pub thickness: Ramp,
}

/// The guides on the posed skin.
struct Guides {
    /// The turn and the normal of each root.
    roots: Vec<(Quat, Vec3)>,
    /// As if each had the length 1.
    offsets: Vec<Vec3>,
}

fn filled<T: Clone>(value: T, count: usize) -> Arc<[T]> {
    std::iter::repeat_n(value, count).collect()
}

impl Growth {
    pub fn style(fur: &Fur) -> Fur {
        let &Fur { count, unevenness, width, shape, clumping, frizz, pelt_wind, seed, .. } = fur;
        Fur::default()
            .count(count)
            .unevenness(unevenness)
            .width(width)
            .shape(shape)
            .clumping(clumping)
            .frizz(frizz)
            .pelt_wind(pelt_wind)
            .seed(seed)
    }

    fn count(&self) -> usize {
        self.roots.count().min(self.fur.count as usize)
    }

    fn guides(&self) -> Guides {
        let (groom, moved) = (&self.roots.groom, self.moment.as_ref().map(Moment::points));
        let roots = Vec::from_iter(
            groom
                .roots_on(&self.skins[0])
                .into_iter()
                .zip(&groom.follicles)
                .map(|(own, at)| (own.1, self.skins[0].root(*at).1)),
        );
        let offset = |(index, own): (usize, &Vec3)| {
            roots[index / groom.points].0 * *own / groom.lengths[index / groom.points][0]
        };
        Guides { offsets: moved.as_ref().unwrap_or(&groom.offsets).iter().enumerate().map(offset).collect(), roots }
    }

    /// Adds `share` of the points that the hair `number` would have at this `length`, if it only followed its guides.
    fn follow(&self, guides: &Guides, number: usize, length: f32, points: &mut [Vec3], share: impl Fn(usize) -> f32) {
        let (root, normal) = self.skins[1].root(self.roots.follicles[number]);
        points.iter_mut().enumerate().for_each(|(index, own)| *own += root * share(index));
        for (guide, weight) in self.roots.bonds[number].guides {
            let turn =
                Mat3::from_quat(Quat::from_rotation_arc(guides.roots[guide as usize].1, normal)) * (weight * length);
            let offsets = &guides.offsets[guide as usize * points.len()..];
            points
                .iter_mut()
                .zip(offsets)
                .enumerate()
                .for_each(|(index, (own, offset))| *own += turn * *offset * share(index));
        }
    }

    /// Fills `points`, and returns the skin's normal.
    fn hair(&self, guides: &Guides, number: usize, points: &mut [Vec3]) -> Vec3 {
        let (fur, bond, spans) = (&self.fur, &self.roots.bonds[number], (points.len() - 1) as f32);
        let ((root, normal), mut random) =
            (self.skins[1].root(self.roots.follicles[number]), Random::new(fur.seed, SHAPES + number as u64));
        let length = bond.length * (1.0 - fur.unevenness * random.unit()) as f32;
        let gathered = |index: usize| fur.clumping as f32 * index as f32 / spans;
        points.fill(Vec3::ZERO);
        self.follow(guides, number, length, points, |index| 1.0 - gathered(index));
        if fur.clumping > 0.0 {
            self.follow(guides, bond.clump as usize, length, points, gathered);
        }
        let [phase, pace] = [random.unit(), random.between(1.5, 3.5)];
        let blown = self.wind.as_ref().map_or(Vec3::ZERO, |(gusts, world_from_groom)| {
            let air = gusts.at(world_from_groom.transform_point3(root.as_dvec3()));
            let air = (world_from_groom.matrix3.transpose() * air).normalize_or_zero() * air.length();
            (air * fur.pelt_wind * (1.0 + 0.5 * wave(phase + pace * gusts.seconds))).as_vec3()
        });
        let (turn, mut before) = (guides.roots[bond.guides[0].0 as usize].0, root);
        points[0] = root;
        for index in 1..points.len() {
            let along = index as f32 / spans;
            let wanted =
                points[index] + (turn * (random.in_cube() * fur.frizz).as_vec3() + blown * along) * (along * length);
            points[index] = points[index - 1] + (wanted - before).normalize_or(normal) * (length / spans);
            before = wanted;
        }
        normal
    }

    pub fn strands(&self) -> Strands {
        let (guides, count, each) = (self.guides(), self.count(), self.roots.groom.points);
        let (mut points, mut radii, mut rises) =
            (filled(Vec3::ZERO, count * each), filled(0.0, count * each), filled(Vec3::ZERO, count));
        let all = Arc::make_mut(&mut points).par_chunks_mut(each).zip(Arc::make_mut(&mut radii).par_chunks_mut(each));
        all.zip(Arc::make_mut(&mut rises)).enumerate().for_each(|(number, ((points, radii), rise))| {
            let normal = self.hair(&guides, number, points);
            *rise = normal * points.iter().map(|own| (own - points[0]).dot(normal)).fold(0.0, f32::max);
            let root = Root { number: number as u32, point: self.roots.skin.point(self.roots.follicles[number]) };
            let half = if points[0] == points[1] { 0.0 } else { 0.5 * self.fur.width as f32 };
            radii
                .iter_mut()
                .enumerate()
                .for_each(|(index, own)| *own = half * self.thickness.at(index as f32 / (each - 1) as f32, &root).x);
        });
        let skin = self.roots.skin.0.iter().map(|own| own.mesh.0.clone()).collect();
        let pelt = Pelt { radii, skin, follicles: self.roots.follicles.clone(), rises };
        Strands {
            points,
            length: each as u32,
            widths: [self.fur.width as f32; 2],
            is_flat: self.fur.shape == CurveShape::Flat,
            pelt: Some(pelt),
        }
    }

    /// For each hair, what takes Y from 0 to 1 onto its chord, with Z away from the skin.
    pub fn feathers(&self, entity_from_groom: Affine3A) -> Arc<[Affine3]> {
        let (guides, each) = (self.guides(), self.roots.groom.points);
        let feather = |number: usize| {
            let mut points = [Vec3::ZERO; POINTS];
            let normal = self.hair(&guides, number, &mut points[..each]);
            let chord = points[each - 1] - points[0];
            let along = chord.try_normalize()?;
            let any = || {
                (guides.roots[self.roots.bonds[number].guides[0].0 as usize].0 * Vec3::X).reject_from_normalized(along)
            };
            let across = Some(along.cross(normal))
                .filter(|own| own.length_squared() > 1e-6)
                .unwrap_or_else(any)
                .normalize_or(along.any_orthonormal_vector());
            let axes = Mat3::from_cols(across, along, across.cross(along)) * chord.length();
            Some(Affine3::from(entity_from_groom * Affine3A::from_mat3_translation(axes, points[0])))
        };
        (0..self.count()).into_par_iter().filter_map(feather).collect::<Vec<_>>().into()
    }
}
