//! What a film keeps beside the beauty, and where.

use glam::Vec3;
use shardlight_components::authored::{EMISSION, REMAINDER, RenderLayer};
use shardlight_components::data::facade::Glow;

const LOBES: [&str; 4] = ["_diffuse", "_specular", "_transmission", "_volume"];
const BOUNCES: [&str; 2] = ["_direct", "_indirect"];

/// Three numbers that are averaged over the samples of a pixel.
#[derive(Clone, Copy)]
pub(crate) enum Plane {
    Hologram,
    Albedo,
    Normal,
    /// As those two, but beyond mirrors and glass.
    GuideAlbedo,
    GuideNormal,
    /// What those two have been multiplied by.
    GuideWeight,
    Occlusion,
    Shadow,
    Contact,
    /// Skin, hair and shards.
    Mattes,
    HairExtra,
    HairExtra2,
}

/// The lobe of a path's first scattering event that takes what is not diffuse.
#[derive(Clone, Copy)]
pub(crate) enum Lobe {
    Specular = 1,
    Transmission,
    Volume,
}

/// How the first scattering event of a path divides its light.
#[derive(Clone, Copy)]
pub(crate) struct Lobes {
    pub diffuse: Vec3,
    pub rest: Lobe,
}

impl Lobes {
    pub const DIFFUSE: Self = Self { diffuse: Vec3::ONE, rest: Lobe::Specular };

    pub fn new(value: Vec3, diffuse: Vec3, crosses: bool, is_volume: bool) -> Self {
        match (is_volume, crosses) {
            (true, _) => Self { diffuse: Vec3::ZERO, rest: Lobe::Volume },
            (_, true) => Self { diffuse: Vec3::ZERO, rest: Lobe::Transmission },
            _ => Self {
                diffuse: (diffuse / value.max(Vec3::splat(1e-30))).clamp(Vec3::ZERO, Vec3::ONE),
                ..Self::DIFFUSE
            },
        }
    }
}

/// The layers of a film.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// Each with its id. The last two are the layers of what has no group.
    groups: Vec<(String, u32)>,
    pub(crate) splits_lobes: bool,
    splits_bounces: bool,
    /// Where each [`Plane`] is, after the light layers.
    slots: [Option<usize>; 12],
    planes: usize,
    pub(crate) has_depth: bool,
    pub(crate) has_position: bool,
    pub(crate) has_ids: bool,
    pub(crate) occlusion_distance: f32,
}

impl Plan {
    /// With `has_guides`, it also keeps what a denoiser needs.
    pub fn new(layers: &[RenderLayer], groups: &[String], has_guides: bool, occlusion_distance: f32) -> Self {
        use RenderLayer::*;
        let has = |layer| layers.contains(&layer);
        let names = groups.iter().map(String::as_str).chain([EMISSION, REMAINDER]);
        let names = names.filter(|_| has(LightGroups) || has(Lobes) || has(Bounces));
        let mut plan = Self {
            groups: names.map(|name| (name.into(), Glow::id(name))).collect(),
            splits_lobes: has(Lobes),
            splits_bounces: has(Bounces),
            has_depth: has(Depth),
            has_position: has(Position),
            has_ids: has(Cryptomatte),
            occlusion_distance,
            ..Self::default()
        };
        plan.planes = plan.groups.len() * plan.parts();
        let wanted = [
            has(Hologram),
            has(Albedo),
            has(Normal),
            has_guides,
            has_guides,
            has_guides,
            has(Occlusion),
            has(Shadows),
            has(Shadows),
            has(Mattes),
            has(HairExtras),
            has(HairExtras),
        ];
        for (slot, _) in plan.slots.iter_mut().zip(wanted).filter(|own| own.1) {
            (*slot, plan.planes) = (Some(plan.planes), plan.planes + 1);
        }
        plan
    }

    /// The number of layers of three channels.
    pub fn planes(&self) -> usize {
        self.planes
    }

    #[inline(always)]
    pub(crate) fn slot(&self, plane: Plane) -> Option<usize> {
        self.slots[plane as usize]
    }

    pub(crate) fn has_lights(&self) -> bool {
        !self.groups.is_empty()
    }

    /// Whether anything is kept of the first hit, before it teleports.
    pub(crate) fn has_sightings(&self) -> bool {
        self.has_depth
            || self.has_position
            || self.has_ids
            || self.slot(Plane::Mattes).or(self.slot(Plane::HairExtra)).is_some()
    }

    fn counts(&self) -> [usize; 2] {
        [if self.splits_lobes { LOBES.len() } else { 1 }, if self.splits_bounces { BOUNCES.len() } else { 1 }]
    }

    /// The layers of one group. Of several, the first has what the camera sees of the light itself.
    fn parts(&self) -> usize {
        match self.counts() {
            [1, 1] => 1,
            [lobes, bounces] => 1 + lobes * bounces,
        }
    }

    /// The name and the group of each light layer.
    pub(crate) fn light_layers(&self) -> impl Iterator<Item = (String, &str)> {
        let name = move |(group, id): &(String, u32), part: usize| {
            let [lobe, bounce] = match (part.checked_sub(1), self.counts()[1]) {
                (None, _) => [if self.parts() > 1 { "_seen" } else { "" }, ""],
                (Some(part), bounces) => [
                    if self.splits_lobes { LOBES[part / bounces] } else { "" },
                    if self.splits_bounces { BOUNCES[part % bounces] } else { "" },
                ],
            };
            format!("{}{group}{lobe}{bounce}", if *id > Glow::EMISSION { "light_" } else { "" })
        };
        self.groups.iter().flat_map(move |own| (0..self.parts()).map(move |part| (name(own, part), own.0.as_str())))
    }

    /// Adds `light` of the group `id` to a path's planes.
    #[inline]
    pub(crate) fn add_light(&self, planes: &mut [Vec3], id: u32, light: Vec3, scatterings: u32, lobes: Lobes) {
        let group = self.groups.iter().position(|own| own.1 == id).unwrap_or(self.groups.len() - 1);
        let (planes, bounces) = (&mut planes[group * self.parts()..], self.counts()[1]);
        let first = 1 + usize::from(self.splits_bounces && scatterings > 1);
        if scatterings == 0 || self.parts() == 1 {
            planes[0] += light;
        } else if self.splits_lobes {
            planes[first] += light * lobes.diffuse;
            planes[first + lobes.rest as usize * bounces] += light * (1.0 - lobes.diffuse);
        } else {
            planes[first] += light;
        }
    }
}
