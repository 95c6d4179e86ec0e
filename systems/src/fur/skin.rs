//! The meshes that fur grows on, and where on them it grows.

use std::sync::Arc;

use glam::{Affine3A, Mat3A, Quat, Vec3};
use indexmap::{IndexMap, IndexSet};
use shardlight_components::authored::{Fur, Zone};
use shardlight_components::data::hair::Follicle;
use shardlight_components::data::{MeshPoint, Sampler, TriangleMesh};
use shardlight_components::random::Random;

use crate::character::{Misfit, Skeleton, smooth};
use crate::{Part, Same};

/// The points at which the mean density is measured. One whose mean is below one over this counts as bald.
const PROBES: u32 = 1 << 12;

/// One placed mesh.
#[derive(Clone, PartialEq)]
pub(crate) struct Patch {
    pub mesh: Same<TriangleMesh>,
    pub place: Affine3A,
    for_normals: Mat3A,
    /// The name of each material slot.
    slots: Arc<[String]>,
}

/// A skin in one pose, in the space of its groom: that of its entity, stretched to the units of the fur's.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Skin(pub Vec<Patch>);

impl Skin {
    /// `mesh` gives what stands for the part of each number.
    pub fn new(parts: &[Part], stretch: Vec3, mesh: impl Fn(usize, &Part) -> Arc<TriangleMesh>) -> Self {
        let mut patches = Vec::new();
        for (number, part) in parts.iter().enumerate() {
            let (mesh, slots) =
                (Same(mesh(number, part)), Arc::from_iter(part.materials.iter().map(|own| own.0.clone())));
            patches.extend(part.copies.as_deref().unwrap_or(&[Affine3A::IDENTITY]).iter().map(|copy| {
                let place = Affine3A::from_scale(stretch) * part.entity_from_part.as_affine3a() * *copy;
                let for_normals =
                    Some(place.matrix3.inverse().transpose()).filter(Mat3A::is_finite).unwrap_or_default();
                Patch { mesh: mesh.clone(), place, for_normals, slots: slots.clone() }
            }));
        }
        Self(patches)
    }

    pub fn of_parts(parts: &[Part], stretch: Vec3) -> Self {
        Self::new(parts, stretch, |_, part| part.mesh.clone())
    }

    /// Whether a follicle on one is also on the other.
    pub fn is_pose_of(&self, other: &Self) -> bool {
        self.0.iter().map(|own| own.mesh.triangles.len()).eq(other.0.iter().map(|own| own.mesh.triangles.len()))
    }

    /// Each triangle, as the follicle at its first corner.
    pub fn triangles(&self) -> impl Iterator<Item = Follicle> {
        let of_patch = |(mesh, own): (u32, &Patch)| {
            (0..own.mesh.triangles.len() as u32).map(move |triangle| Follicle { mesh, triangle, weights: [0.0; 2] })
        };
        (0..).zip(&self.0).flat_map(of_patch)
    }

    pub fn corners(&self, at: Follicle) -> [Vec3; 3] {
        let patch = &self.0[at.mesh as usize];
        patch.mesh.corners(at.triangle as usize).map(|own| patch.place.transform_point3(own))
    }

    pub fn point(&self, Follicle { mesh, triangle, weights }: Follicle) -> MeshPoint<'_> {
        MeshPoint { mesh: &self.0[mesh as usize].mesh, triangle: triangle as usize, weights, spread: 0.0 }
    }

    /// The place and the normal.
    pub fn root(&self, at: Follicle) -> (Vec3, Vec3) {
        let (patch, triangle, [u, v]) = (&self.0[at.mesh as usize], at.triangle as usize, at.weights);
        let (corners, blend) = (patch.mesh.corners(triangle), |[a, b, c]: [Vec3; 3]| a + (b - a) * u + (c - a) * v);
        let given = patch
            .mesh
            .normals
            .as_ref()
            .and_then(|own| own.corners(triangle))
            .and_then(|own| blend(own).try_normalize());
        let normal =
            given.unwrap_or_else(|| (corners[1] - corners[0]).cross(corners[2] - corners[0]).normalize_or_zero());
        (patch.place.transform_point3(blend(corners)), (patch.for_normals * normal).normalize_or(Vec3::Y))
    }

    /// How the skin has turned there since it was as in `rest`: with its normal, and about that with its edges.
    pub fn turn(&self, rest: &Self, at: Follicle) -> Quat {
        let (normal, [before, now]) = (self.root(at).1, [rest, self].map(|own| own.corners(at)));
        let (tilt, mut sin, mut cos) = (Quat::from_rotation_arc(rest.root(at).1, normal), 0.0, 0.0);
        for corner in 0..3 {
            let [before, now] = [before, now].map(|own| own[(corner + 1) % 3] - own[corner]);
            let before = (tilt * before).reject_from_normalized(normal);
            (sin, cos) = (sin + before.cross(now).dot(normal), cos + before.dot(now));
        }
        Some((Quat::from_axis_angle(normal, f32::atan2(sin, cos)) * tilt).normalize())
            .filter(|own| own.is_finite())
            .unwrap_or(tilt)
    }
}

#[derive(Clone, PartialEq)]
struct Capsule {
    ends: [Vec3; 2],
    radius: f32,
    fade: f32,
}

impl Capsule {
    fn distance(&self, point: Vec3) -> f32 {
        let (from, axis) = (point - self.ends[0], self.ends[1] - self.ends[0]);
        from.distance(axis * (from.dot(axis) / axis.length_squared().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0))
    }

    fn weight(&self, point: Vec3) -> f32 {
        smooth(((self.radius - self.distance(point)) / (self.radius * self.fade).max(1e-20)).into()) as f32
    }
}

/// Where a fur grows and how long, on a skin as it rests.
#[derive(Clone, PartialEq)]
pub(crate) struct Pasture {
    pub skin: Skin,
    /// Takes the space of the skin's entity to that of the groom.
    pub stretch: Vec3,
    on: Vec<String>,
    /// Where it grows, and where not.
    zones: [Vec<Capsule>; 2],
    density: Option<Sampler>,
    length: Option<Sampler>,
}

impl Pasture {
    /// `maps` are those of the density and the length.
    pub fn new(
        fur: &Fur,
        skin: Skin,
        stretch: Vec3,
        skeleton: Option<&Skeleton>,
        maps: [Option<Sampler>; 2],
    ) -> Result<Self, Misfit> {
        let known = IndexSet::<_>::from_iter(skin.0.iter().flat_map(|own| own.slots.iter()).map(String::as_str));
        if let Some(name) = fur.on.iter().find(|own| !known.contains(own.as_str())) {
            return Err(Misfit::unknown(&["on"], "material on its skin called", name, known.into_iter()));
        }
        let capsules = |key: &str, zones: &IndexMap<String, Zone>| {
            let capsule = |(name, zone): (&String, &Zone)| {
                let keys = [key, name, "joint"];
                let origin = match (&zone.joint, skeleton) {
                    (Some(joint), Some(skeleton)) => skeleton.rest_place(skeleton.joint(joint, &keys)?),
                    (Some(_), None) => {
                        return Err(Misfit::new(&keys, "its skin has no skeleton, or shows a cache, which has none"));
                    }
                    _ => Default::default(),
                };
                let ends = [zone.start, zone.end.unwrap_or(zone.start)].map(|own| (origin + own.get()).as_vec3());
                Ok(Capsule { ends, radius: zone.radius as f32, fade: zone.fade as f32 })
            };
            zones.iter().map(capsule).collect::<Result<Vec<_>, _>>()
        };
        let (zones, [density, length]) = ([capsules("zones", &fur.zones)?, capsules("bald", &fur.bald)?], maps);
        Ok(Self { skin, stretch, on: fur.on.clone(), zones, density, length })
    }

    /// 1 well within the zones.
    fn zoned(&self, at: Follicle) -> f32 {
        if self.zones.iter().all(Vec::is_empty) {
            return 1.0;
        }
        let point = self.skin.root(at).0 / self.stretch;
        let [inside, bald] = self.zones.each_ref().map(|all| all.iter().map(|own| own.weight(point)).reduce(f32::max));
        inside.unwrap_or(1.0) * (1.0 - bald.unwrap_or(0.0))
    }

    fn read(&self, map: &Option<Sampler>, at: Follicle) -> f32 {
        let value = map.as_ref().map_or(1.0, |map| map.read(&self.skin.point(at))[map.channel as usize]);
        if value.is_finite() { value.max(0.0) } else { 0.0 }
    }

    /// What multiplies the length there.
    pub fn length(&self, at: Follicle) -> f32 {
        self.read(&self.length, at) * self.zoned(at)
    }

    /// The area of a triangle, or none if nothing can grow on it.
    fn area(&self, at: Follicle) -> f64 {
        let (patch, corners) = (&self.skin.0[at.mesh as usize], self.skin.corners(at));
        let slot = patch.slots.get(patch.mesh.slot(at.triangle as usize)).or(patch.slots.last());
        let [a, b, c] = corners.map(|own| own / self.stretch);
        let is_zoned = self.zones[0].is_empty()
            || self.zones[0].iter().any(|own| own.distance(a) < own.radius + a.distance(b).max(a.distance(c)));
        let [a, b, c] = corners.map(|own| own.as_dvec3());
        let is_open = is_zoned && (self.on.is_empty() || slot.is_some_and(|own| self.on.contains(own)));
        Some((b - a).cross(c - a).length()).filter(|own| is_open && own.is_finite()).unwrap_or(0.0)
    }

    /// Gives a random follicle, with the density as its chance. `None` if the skin is bald.
    pub fn picker(&self) -> Option<impl Fn(&mut Random) -> Follicle + Sync> {
        let mut sum = 0.0;
        let add = |at: Follicle| {
            let area = self.area(at);
            sum += area;
            (area > 0.0).then_some((sum, at))
        };
        let open = Vec::from_iter(self.skin.triangles().filter_map(add));
        let total = open.last()?.0;
        let offer = move |random: &mut Random| {
            let area = total * (random.bits() >> 11) as f64 / (1u64 << 53) as f64;
            let (at, [u, v]) = (
                open[open.partition_point(|own| own.0 <= area).min(open.len() - 1)].1,
                [0; 2].map(|_| random.unit() as f32),
            );
            let at = Follicle { weights: if u + v > 1.0 { [1.0 - u, 1.0 - v] } else { [u, v] }, ..at };
            (at, self.read(&self.density, at).min(1.0) * (4.0 * self.zoned(at)).min(1.0))
        };
        let mut random = Random::new(0, u64::MAX);
        let probes = Vec::from_iter((0..PROBES).map(|_| offer(&mut random)));
        let thickest = probes.iter().max_by(|a, b| a.1.total_cmp(&b.1))?.0;
        (probes.iter().map(|own| own.1).sum::<f32>() >= 1.0).then_some(move |random: &mut Random| {
            (0..64 * PROBES)
                .find_map(|_| Some(offer(random)).filter(|own| (random.unit() as f32) < own.1))
                .map_or(thickest, |own| own.0)
        })
    }
}
