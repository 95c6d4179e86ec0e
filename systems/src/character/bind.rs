//! Dynamic binds: skin weights from nothing but the places of the joints and their falloffs.
//!
//! Each vertex belongs to the nearest bone that lies behind its surface. A joint's hold then reaches on from its own
//! region along the surface, and not through the air, so one leg never pulls on the other.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use glam::{Vec3, Vec3A};
use rayon::prelude::*;
use shardlight_components::data::{SkinWeights, TriangleMesh};

use super::blob::Blob;
use super::skeleton::smooth;

/// A bone in front of the surface counts as this many times further away.
const FRONT_PENALTY: f32 = 2.5;

/// The mesh's places, each once, so that seams do not open.
struct Surface {
    place_of_vertex: Vec<u32>,
    places: Vec<Vec3A>,
    normals: Vec<Vec3A>,
    neighbours: Vec<Vec<u32>>,
}

impl Surface {
    fn of(mesh: &TriangleMesh) -> Self {
        let (mut numbers, mut places) = (HashMap::new(), Vec::new());
        let mut number = |point: &Vec3| {
            *numbers.entry((*point + 0.0).to_array().map(f32::to_bits)).or_insert_with(|| {
                places.push(Vec3A::from(*point));
                places.len() as u32 - 1
            })
        };
        let place_of_vertex: Vec<_> = mesh.positions.iter().map(&mut number).collect();
        let (mut normals, mut neighbours) = (vec![Vec3A::ZERO; places.len()], vec![Vec::new(); places.len()]);
        for corners in mesh.triangles.iter().map(|triangle| triangle.map(|vertex| place_of_vertex[vertex as usize])) {
            let [a, b, c] = corners.map(|corner| places[corner as usize]);
            for corner in corners {
                normals[corner as usize] += (b - a).cross(c - a);
                let own: &mut Vec<u32> = &mut neighbours[corner as usize];
                for other in corners.into_iter().filter(|other| *other != corner) {
                    // The hub of a huge fan would make this search quadratic, and a repeat does no harm.
                    if own.len() > 32 || !own.contains(&other) {
                        own.push(other);
                    }
                }
            }
        }
        Self { place_of_vertex, places, normals, neighbours }
    }

    /// The hold of a joint on each place within `reach` of its `region`, by Dijkstra's search.
    fn hold(&self, region: &[u32], reach: f32) -> Vec<(u32, f32)> {
        let mut distances: HashMap<_, _> = region.iter().map(|&place| (place, 0.0f32)).collect();
        let mut waiting: BinaryHeap<_> = region.iter().map(|&place| Reverse((0, place))).collect();
        // The bits of numbers that are not negative are in the same order as those.
        while let Some(Reverse((bits, place))) = waiting.pop() {
            for &other in self.neighbours[place as usize]
                .iter()
                .filter(|_| bits == distances[&place].to_bits())
                .collect::<Vec<_>>()
            {
                let edge = self.places[place as usize].distance(self.places[other as usize]);
                // The region's border lies half way along the edges that leave it.
                let distance = if bits == 0 { 0.5 * edge } else { f32::from_bits(bits) + edge };
                if distance < reach && distances.get(&other).is_none_or(|known| distance < *known) {
                    distances.insert(other, distance);
                    waiting.push(Reverse((distance.to_bits(), other)));
                }
            }
        }
        let weight =
            |distance: f32| if distance > 0.0 { smooth(f64::from(1.0 - distance / reach)) as f32 } else { 1.0 };
        distances.into_iter().map(|(place, distance)| (place, weight(distance))).collect()
    }
}

/// The weights of each vertex. A bone's `joint` is its number in the skin, and an index into `falloffs`.
pub(crate) fn weights(mesh: &TriangleMesh, bones: &[Blob], falloffs: &[f64]) -> Vec<SkinWeights> {
    let surface = Surface::of(mesh);
    let nearest = |(place, normal): (&Vec3A, &Vec3A)| {
        let cost = |bone: &Blob| match bone.distance(*place) {
            distance if distance > 0.0 && bone.offset(*place).0.dot(*normal) < 0.0 => distance * FRONT_PENALTY,
            distance => distance,
        };
        let bone = bones.iter().map(|bone| (cost(bone), bone)).min_by(|a, b| a.0.total_cmp(&b.0));
        bone.map_or((0, 0.0), |(_, bone)| (bone.joint, (bone.offset(*place).0 * bone.squash).length()))
    };
    let mut regions = vec![(Vec::new(), 0.0); falloffs.len()];
    for (place, (joint, radius)) in
        (0..).zip(surface.places.par_iter().zip(&surface.normals).map(nearest).collect::<Vec<_>>())
    {
        regions[joint].0.push(place);
        regions[joint].1 += radius;
    }
    let hold = |((region, radii), falloff): (&(Vec<u32>, f32), &f64)| {
        surface.hold(region, *falloff as f32 * radii / region.len() as f32)
    };
    let mut strongest = vec![[(0.0f32, 0u16); 5]; surface.places.len()];
    for (joint, holds) in (0..).zip(regions.par_iter().zip(falloffs).map(hold).collect::<Vec<_>>()) {
        for (place, weight) in holds {
            let own = &mut strongest[place as usize];
            if let Some(rank) = own.iter().position(|(other, _)| weight > *other) {
                own.copy_within(rank..4, rank + 1);
                own[rank] = (weight, joint);
            }
        }
    }
    // Taking the fifth from the other four lets a joint leave the four without a step.
    let four = |place: &u32| {
        let own = strongest[*place as usize];
        let weights = [0, 1, 2, 3].map(|rank| own[rank].0 - 0.999 * own[4].0);
        let sum = weights.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        SkinWeights { joints: [0, 1, 2, 3].map(|rank| own[rank].1), weights: weights.map(|weight| weight / sum) }
    };
    surface.place_of_vertex.iter().map(four).collect()
}
