//! How many levels each mesh gets: by its size in the picture, and by the memory that there is.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use glam::{Affine3, Affine3A};
use indexmap::IndexMap;
use rayon::prelude::*;
use shardlight_assets::Problem;
use shardlight_components::authored::{Instances, RenderSettings};
use shardlight_components::data::TriangleMesh;

use super::{Job, Recipe};
use crate::camera::Gauge;
use crate::report::Origin;
use crate::set::{Assembly, Branch};
use crate::{GlobalTransform, Part};

/// The bytes of a subdivided triangle with its hierarchy, and those that it takes more while it is made.
const KEPT_BYTES: u64 = 56;
const SCRATCH_BYTES: u64 = 150;

/// As many as the tracer takes in one mesh.
const MAX_TRIANGLES: u64 = 1 << 27;

/// The triangles of a mesh that are measured.
const MEASURED: usize = 2048;

/// A list of instances, and the gauge and the place for which it was searched.
type Search = (Arc<[Affine3]>, Gauge, Affine3A);

/// For the lists of the last frame and of this one, by their addresses, the instance that is largest in the picture.
#[derive(Default)]
pub(crate) struct Nearest([HashMap<usize, Vec<(Search, Option<Affine3A>)>>; 2]);

fn largest(gauge: Gauge, places: impl IndexedParallelIterator<Item = Affine3A>) -> Option<Affine3A> {
    let size =
        |own: &Affine3A| own.matrix3.determinant().abs().cbrt() * gauge.measure(own.translation.into()).pixels_per_unit;
    places
        .with_min_len(4096)
        .enumerate()
        .map(|(number, own)| (size(&own).to_bits(), number, own))
        .max_by_key(|own| (own.0, own.1))
        .map(|own| own.2)
}

/// The longest side of a polygon of `mesh` in the picture.
fn longest_edge(mesh: &TriangleMesh, world_from_mesh: Affine3A, gauge: Gauge) -> f32 {
    let pixels = |triangle: usize| {
        let [a, b, c] = mesh.corners(triangle).map(|corner| world_from_mesh.transform_point3(corner));
        let mut lengths = [a.distance(b), b.distance(c), c.distance(a)];
        // The longest may be a quad's diagonal.
        lengths.sort_by(f32::total_cmp);
        lengths[1] * gauge.measure((a + b + c) / 3.0).pixels_per_unit
    };
    (0..mesh.triangles.len()).step_by((mesh.triangles.len() / MEASURED) | 1).map(pixels).fold(0.0, f32::max)
}

impl Nearest {
    fn of(&mut self, places: &Arc<[Affine3]>, gauge: Gauge, world_from_list: Affine3A) -> Option<Affine3A> {
        let address = places.as_ptr().addr();
        let known = self
            .0
            .iter()
            .filter_map(|own| own.get(&address))
            .flatten()
            .find(|own| own.0.1 == gauge && own.0.2 == world_from_list);
        let found = known.map_or_else(
            || largest(gauge, places.par_iter().map(|own| world_from_list * Affine3A::from(*own))),
            |own| own.1,
        );
        self.0[1].entry(address).or_default().push(((places.clone(), gauge, world_from_list), found));
        found
    }

    pub fn finish_frame(&mut self) {
        self.0[0] = std::mem::take(&mut self.0[1]);
    }

    fn place_branch(&mut self, branch: &Branch, gauge: Gauge, place: Affine3A, places: &mut [Option<Affine3A>]) {
        branch.part.into_iter().for_each(|part| places[part] = Some(place));
        for (inner, list) in &branch.lists {
            self.of(list, gauge, place).into_iter().for_each(|place| self.place_branch(inner, gauge, place, places));
        }
    }

    /// For each of an entity's `parts`, its longest edge in the picture, in the copy that is largest there.
    pub(super) fn edge_pixels(
        &mut self,
        gauge: Gauge,
        GlobalTransform(place): &GlobalTransform,
        instances: Option<&Instances>,
        parts: &[Part],
        assembly: Option<&Assembly>,
    ) -> Vec<f32> {
        let of_copies = instances
            .and_then(|own| largest(gauge, own.matrices.par_iter().map(|copy| (*place * copy.affine()).as_affine3a())));
        let place = of_copies.unwrap_or(place.as_affine3a());
        let of_part = |part: &Part| {
            let own = place * part.entity_from_part.as_affine3a();
            part.copies.as_ref().map_or(Some(own), |copies| largest(gauge, copies.par_iter().map(|copy| own * *copy)))
        };
        let mut places = Vec::from_iter(parts.iter().map(|part| of_part(part).filter(|_| assembly.is_none())));
        assembly.into_iter().for_each(|own| self.place_branch(&own.root, gauge, place, &mut places));
        parts
            .iter()
            .zip(places)
            .map(|(part, place)| place.map_or(0.0, |place| longest_edge(&part.mesh, place, gauge)))
            .collect()
    }
}

/// Gives the uses of one mesh that follow the picture the level of the nearest, so that they stay instances of each other.
pub(super) fn agree(jobs: &mut [Job]) {
    let mut most = HashMap::new();
    for Job { recipe, .. } in jobs.iter().filter(|own| own.is_measured) {
        let levels = most.entry(recipe.mesh.clone()).or_insert(0);
        *levels = recipe.levels.max(*levels);
    }
    jobs.iter_mut().filter(|own| own.is_measured).for_each(|own| own.recipe.levels = most[&own.recipe.mesh]);
}

fn bytes(triangles: impl Iterator<Item = u64> + Clone) -> u64 {
    let kept = triangles.clone().fold(0, u64::saturating_add).saturating_mul(KEPT_BYTES);
    kept.saturating_add(triangles.max().unwrap_or(0).saturating_mul(SCRATCH_BYTES))
}

/// Takes a level from the largest mesh until all fit `render.subdivision_memory`. Returns a warning if it had to.
pub(super) fn ration(jobs: &mut [Job], settings: &RenderSettings, source: &Path) -> Option<Problem> {
    let key = |own: &Job| (own.recipe.mesh.clone(), own.recipe.levels);
    let mut all = IndexMap::<_, _>::from_iter(
        jobs.iter().map(|own| (key(own), (own.recipe.levels, own.recipe.triangles(), own.origin))),
    );
    let (limit, mut coarsened) = ((settings.subdivision_memory * 1048576.0) as u64, IndexMap::new());
    let cost = |all: &IndexMap<_, (u32, u64, _)>| bytes(all.values().filter(|own| own.0 > 0).map(|own| own.1));
    let asked = cost(&all);
    while let is_over = cost(&all) > limit
        && let Some((mesh, own)) = all.iter_mut().filter(|own| own.1.0 > 0).max_by_key(|own| own.1.1)
        && (is_over || own.1 > MAX_TRIANGLES)
    {
        (own.0, own.1) = (own.0 - 1, mesh.0.polygons.triangles_at(mesh.0.triangles.len(), own.0 - 1));
        coarsened.insert(mesh.clone(), (own.2, own.0));
    }
    jobs.iter_mut().for_each(|own| own.recipe.levels = all[&key(own)].0);
    let ((_, first), (origin, left)) = coarsened.first()?;
    let others = if coarsened.len() > 1 {
        format!(", and {} other meshes get fewer too", coarsened.len() - 1)
    } else {
        String::new()
    };
    let cause = format!(
        "subdivision would take about {} MiB, so `{}` gets {left} of its {first} levels{others}",
        asked >> 20,
        origin.name()
    );
    Some(Problem::new(source, cause).at("render.subdivision_memory"))
}

/// The bytes that the system could still give, where it says so.
fn available_memory() -> Option<u64> {
    let after = |file: &str, word: &str| {
        std::fs::read_to_string(file).ok()?.split_once(word)?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let of_group = after("/sys/fs/cgroup/memory.max", "")
        .zip(after("/sys/fs/cgroup/memory.stat", "anon"))
        .map(|(most, used)| most.saturating_sub(used));
    let free = (after("/proc/meminfo", "MemAvailable:")? + after("/proc/meminfo", "SwapFree:")?) << 10;
    Some(free.min(of_group.unwrap_or(free)))
}

/// Refuses to make `wanted` if the system would end the process for that. Coarsening them would make the picture depend on
/// the machine.
pub(super) fn check_room(wanted: &[(&Origin, &Recipe)]) -> Result<(), Problem> {
    let Some((origin, _)) = wanted.iter().max_by_key(|own| own.1.triangles()) else { return Ok(()) };
    let distinct =
        HashMap::<_, _>::from_iter(wanted.iter().map(|(_, own)| ((own.mesh.clone(), own.levels), own.triangles())));
    let needed = bytes(distinct.values().copied());
    let Some(free) = (needed > 1 << 26).then(available_memory).flatten().filter(|free| *free < needed) else {
        return Ok(());
    };
    let cause = format!("subdivision needs about {} MiB, and this machine has {} MiB free", needed >> 20, free >> 20);
    Err(origin.problem(&[], cause).help(Some("lower `render.subdivision_memory`, which coarsens the largest meshes")))
}
