//! The guides of a fur as they rest: combed, or read from a file.

use glam::{Quat, Vec3, Vec3A};
use rayon::prelude::*;
use shardlight_assets::island::CurveLists;
use shardlight_components::authored::Fur;
use shardlight_components::data::Bounds;
use shardlight_components::data::hair::Follicle;
use shardlight_components::random::Random;

use super::repair::{Repairs, length_of};
use super::skin::{Pasture, Skin};
use crate::Same;
use crate::nearest::Tree;

/// A guide keeps this share of the length where the maps and the zones leave less.
const STUBBLE: f32 = 0.03;

/// Keeps the random numbers of guides from those of hairs.
const GUIDES: u64 = 1 << 40;

#[derive(Clone, PartialEq)]
pub(crate) struct GroomRecipe {
    pub pasture: Pasture,
    pub file: Option<Same<CurveLists>>,
    /// It has only what shapes guides.
    fur: Fur,
}

impl GroomRecipe {
    pub fn new(pasture: Pasture, fur: &Fur, file: Option<Same<CurveLists>>) -> Self {
        let &Fur { guides, segments, comb, lean, bend, scruff, seed, .. } = fur;
        let own =
            Fur::default().guides(guides).segments(segments).comb(comb).lean(lean).bend(bend).scruff(scruff).seed(seed);
        Self { pasture, file, fur: own }
    }
}

pub(crate) struct Groom {
    pub pasture: Pasture,
    pub follicles: Vec<Follicle>,
    pub roots: Vec<Vec3>,
    pub tree: Tree,
    /// The points of one guide.
    pub points: usize,
    /// Those of all, each from its root. They are evenly spaced.
    pub offsets: Vec<Vec3>,
    /// For each guide, its length, and the length of a hair beside it that no map shortens.
    pub lengths: Vec<[f32; 2]>,
    /// The usual distance between neighbouring roots.
    pub spacing: f32,
    pub repairs: Repairs,
}

fn combed(fur: &Fur, normal: Vec3, length: f32, random: &mut Random) -> Vec<Vec3> {
    let comb = fur.comb.get().normalize_or_zero().as_vec3().reject_from_normalized(normal);
    // Where the comb points along the normal, it has no say.
    let (toward, say) = (comb.normalize_or_zero(), (2.0 * comb.length()).min(1.0));
    let stray = Quat::from_scaled_axis((random.direction() * random.unit().sqrt() * fur.scruff.to_radians()).as_vec3());
    let mut point = Vec3::ZERO;
    let next = |segment: u32| {
        let degrees = fur.lean + fur.bend * (f64::from(segment) + 0.5) / f64::from(fur.segments);
        let (sin, cos) = (say * degrees.to_radians() as f32).sin_cos();
        point += stray * (normal * cos + toward * sin) * length / fur.segments as f32;
        point
    };
    [Vec3::ZERO].into_iter().chain((0..fur.segments).map(next)).collect()
}

/// The guides of a file, each rooted at the nearest point of the skin.
fn planted(
    lists: &CurveLists,
    Pasture { skin, stretch, .. }: &Pasture,
    segments: usize,
    repairs: &mut Repairs,
) -> Vec<(Follicle, Vec<Vec3>)> {
    let given = lists.0.iter().flat_map(|(length, points)| points.chunks(*length as usize));
    let guides = repairs.mend(given.map(|own| own.iter().map(|point| point * stretch).collect()).collect(), segments);
    let triangles = Vec::from_iter(skin.triangles());
    let tree = Tree::new(triangles.len(), |own| Bounds::around(skin.corners(triangles[own])));
    let plant = |guide: &Vec<Vec3>| {
        let (own, weights) =
            tree.nearest_triangle(|own| skin.corners(triangles[own]).map(Vec3A::from), guide[0].into(), f32::INFINITY)?;
        Some((Follicle { weights, ..triangles[own] }, guide.iter().map(|point| point - guide[0]).collect()))
    };
    guides.par_iter().filter_map(plant).collect()
}

impl Groom {
    /// `length` is that of the fur.
    pub fn new(GroomRecipe { pasture, file, fur }: &GroomRecipe, length: f32) -> Self {
        let (mut repairs, share) = (Repairs::default(), |at| pasture.length(at).max(STUBBLE));
        let guides = match (file, pasture.picker()) {
            (Some(lists), _) => planted(lists, pasture, fur.segments as usize, &mut repairs),
            (None, Some(pick)) if length >= 1e-9 => {
                let guide = |number: u32| {
                    let mut random = Random::new(fur.seed, GUIDES + u64::from(number));
                    let at = pick(&mut random);
                    (at, combed(fur, pasture.skin.root(at).1, length * share(at), &mut random))
                };
                (0..fur.guides).into_par_iter().map(guide).collect()
            }
            _ => Vec::new(),
        };
        let roots = Vec::from_iter(guides.iter().map(|own| pasture.skin.root(own.0).0));
        let tree = Tree::of_points(&roots);
        let gap = |root: &Vec3| {
            Some(tree.nearest::<4>(&roots, *root, f32::INFINITY, |_| true).into_iter().flatten().last()?.1.sqrt())
        };
        let mut gaps = Vec::from_iter(roots.iter().step_by(1 + roots.len() / 512).filter_map(gap));
        gaps.sort_by(f32::total_cmp);
        Self {
            pasture: pasture.clone(),
            follicles: guides.iter().map(|own| own.0).collect(),
            points: fur.segments as usize + 1,
            lengths: guides.iter().map(|(at, own)| [length_of(own), length_of(own) / share(*at)]).collect(),
            offsets: guides.into_iter().flat_map(|own| own.1).collect(),
            spacing: gaps.get(gaps.len() / 2).copied().unwrap_or(0.0),
            roots,
            tree,
            repairs,
        }
    }

    /// The place of each root on `skin`, and how it has turned from rest.
    pub fn roots_on(&self, skin: &Skin) -> Vec<(Vec3, Quat)> {
        self.follicles
            .par_iter()
            .with_min_len(512)
            .map(|&at| (skin.root(at).0, skin.turn(&self.pasture.skin, at)))
            .collect()
    }

    /// The points of all guides on the resting skin, if they have these `offsets`.
    pub fn at_rest(&self, offsets: &[Vec3]) -> Vec<Vec3> {
        offsets.iter().enumerate().map(|(index, own)| self.roots[index / self.points] + own).collect()
    }

    /// How far the fur stands off the skin at a point of that.
    pub fn height(&self, point: Vec3) -> f32 {
        let height = |(guide, _): (usize, f32)| {
            let normal = self.pasture.skin.root(self.follicles[guide]).1;
            self.offsets[guide * self.points..][..self.points].iter().map(|own| own.dot(normal)).fold(0.0, f32::max)
        };
        self.tree
            .nearest::<3>(&self.roots, point, 2.0 * self.spacing, |_| true)
            .into_iter()
            .flatten()
            .map(height)
            .sum::<f32>()
            / 3.0
    }
}
