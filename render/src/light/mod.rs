//! The lights of a world: choosing one, aiming at it, and weighing what paths find against that.
//!
//! Distant lights (domes and suns) and local ones (the rest) each get their own sample at every bounce, since no
//! estimate can say beforehand which of the two is blocked.

mod builder;
mod dome;
mod mesh;
mod point;
mod quad;
mod source;
mod sun;
#[cfg(test)]
mod tests;
mod traits;
mod tree;

use std::collections::HashMap;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};

pub(crate) use builder::{LightBuilder, MAX_LIGHTS};
use dome::Dome;
use mesh::MeshLight;
use point::Point;
use quad::Quad;
pub(crate) use source::{Source, Spot};
use sun::Sun;
use traits::Traits;
pub(crate) use tree::Receiver;
use tree::Tree;

use crate::Ray;
use crate::bvh::{Hit, MAX_NESTING};
use crate::scene::{Facet, Site};
use crate::simd::*;

/// A cone whose `1 - cos` is below this is too narrow to tell from a line.
const NARROWEST: f32 = 1e-9;

/// Which paths could also have found a sampled light.
#[derive(Clone, Copy)]
enum Findable {
    /// None: it is a point or a single direction.
    Never,
    /// Those from a surface that is not matte.
    Glossy,
    Always,
}

/// One path's aim at a local light. A zero `pdf` means that there is none.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Aim {
    /// For a quad, the vector to its corner: those are finished together, by [`LightSamples::from_aims`].
    direction: Vec3,
    distance: f32,
    /// For a light that is never found, the irradiance.
    radiance: Vec3,
    /// Per solid angle, with the chance of choosing the light. For a quad, that chance alone.
    pdf: f32,
    edges: [Vec3; 2],
    is_quad: u32,
    findable: u32,
}

impl Aim {
    pub const NONE: Self = Self::new(Vec3::Z, 0.0, Vec3::ZERO, 0.0, Findable::Never);

    const fn new(direction: Vec3, distance: f32, radiance: Vec3, pdf: f32, findable: Findable) -> Self {
        Self { direction, distance, radiance, pdf, edges: [Vec3::ZERO; 2], is_quad: 0, findable: findable as u32 }
    }

    /// Becomes `own`, for a light that was chosen with `chance`. A copy of the whole would stall on its fresh parts.
    #[inline(always)]
    fn set(&mut self, own: Self, chance: f32) {
        (self.direction, self.distance, self.radiance, self.pdf) =
            (own.direction, own.distance, own.radiance, own.pdf * chance);
        (self.edges, self.is_quad, self.findable) = (own.edges, own.is_quad, own.findable);
    }
}

/// Sixteen finished samples of lights.
pub(crate) struct LightSamples<S: Simd> {
    pub direction: Vectors<S>,
    /// How far the way must be clear.
    pub distance: Floats<S>,
    pub radiance: Vectors<S>,
    pub pdf: Floats<S>,
    findable: Words<S>,
    /// For [`Lights::factor`].
    pub light: Words<S>,
}

impl<S: Simd> LightSamples<S> {
    /// No samples yet, for [`Lights::aim_distant`] to fill.
    #[inline(always)]
    pub fn distant(simd: S) -> Self {
        let Seen { radiance, pdf } = Seen::nothing(simd);
        Self {
            direction: Vectors::splat(simd, Vec3::Z),
            distance: splat(simd, f32::INFINITY),
            radiance,
            pdf,
            findable: Words::splat(simd, 0),
            light: Words::splat(simd, 0),
        }
    }

    #[simd]
    pub fn from_aims(simd: S, aims: &[Aim; LANES], random: [Floats<S>; 2]) -> Self {
        let [x, y, z, distance, r, g, b, pdf, ux, uy, uz, vx, vy, vz, is_quad, findable] = columns(simd, aims);
        let (direction, radiance) = (Vectors::new(x, y, z), Vectors::new(r, g, b));
        let mut samples =
            Self { direction, distance, radiance, pdf, findable: findable.to_bits(), light: Words::splat(simd, 0) };
        let is_quad = is_quad.to_bits().simd_ne(0);
        if is_quad.any_true() {
            let edges = [Vectors::new(ux, uy, uz), Vectors::new(vx, vy, vz)];
            let (toward, length, density) = quad::sample(direction, edges, random);
            samples.direction = toward.or(is_quad, direction);
            samples.distance = is_quad.select(length, distance);
            samples.pdf = is_quad.select(pdf * density, pdf);
        }
        samples
    }

    /// Makes a lane a sample of a light in another `direction`, which no path can find.
    #[inline(always)]
    pub fn redirect(&mut self, lane: usize, direction: Vec3) {
        self.direction.set(lane, direction);
        (self.distance[lane], self.findable[lane]) = (f32::INFINITY, Findable::Never as u32);
    }

    #[inline(always)]
    pub fn dim(&mut self, lane: usize, factor: Vec3) {
        self.radiance.set(lane, self.radiance.lane(lane) * factor);
    }

    /// Where a path that leaves the surface could find the same light.
    #[inline(always)]
    pub fn findable(&self, from_matte: bool) -> Mask<S> {
        self.findable.simd_ge(if from_matte { Findable::Always } else { Findable::Glossy } as u32)
    }
}

/// Veach's power heuristic: the weight of the strategy with density `own` beside the one with `other`.
#[inline(always)]
fn weight(own: f32, other: f32) -> f32 {
    let ratio = other / own;
    if own == UNSAMPLED { 1.0 } else { 1.0 / (1.0 + ratio * ratio) }
}

/// The density of a ray for which no light was sampled: one from the camera or through a shard.
pub(crate) const UNSAMPLED: f32 = 0.0;

enum Distant {
    Dome(Dome),
    Sun(Sun),
    /// What the camera sees of a dome that lights with another map.
    Backdrop(Dome),
}

impl Distant {
    fn is_background(&self) -> bool {
        matches!(self, Self::Dome(Dome { background: true, .. }) | Self::Backdrop(_))
    }
}

/// What a distant light sends along sixteen directions, and the density with which it is aimed at there.
struct Seen<S: Simd> {
    radiance: Vectors<S>,
    pdf: Floats<S>,
}

impl<S: Simd> Seen<S> {
    #[inline(always)]
    fn nothing(simd: S) -> Self {
        Self { radiance: Vectors::splat(simd, Vec3::ZERO), pdf: splat(simd, 0.0) }
    }
}

enum Local {
    Quad(Quad),
    Point(Point),
    Mesh(Box<MeshLight>),
}

/// The placements that lead to an object, padded with `u32::MAX`.
type Address = [u32; MAX_NESTING];

pub(crate) struct Lights {
    /// Each with the chance of choosing it.
    distant: Vec<(Distant, f32)>,
    local: Vec<Local>,
    tree: Tree,
    meshes: HashMap<Address, u32>,
    /// Those of the distant lights and then of the local ones, unless all are plain.
    traits: Vec<Traits>,
    /// The ids of their groups, in the same order.
    groups: Vec<u32>,
}

impl Lights {
    pub fn none() -> Self {
        let (distant, local, meshes, traits, groups) = Default::default();
        Self { distant, local, tree: Tree::new(&[]), meshes, traits, groups }
    }

    pub fn is_dome(&self, light: u32) -> bool {
        matches!(self.distant.get(light as usize), Some((Distant::Dome(_), _)))
    }

    pub fn distant_count(&self) -> usize {
        self.distant.len()
    }

    pub fn count(&self) -> usize {
        self.distant.iter().filter(|own| !matches!(own.0, Distant::Backdrop(_))).count() + self.local.len()
            - self.meshes.len()
    }

    pub fn has_traits(&self) -> bool {
        !self.traits.is_empty()
    }

    /// What multiplies the light from `point` of the one that a sample names, on a shape that is `unlit_by` some links.
    #[inline(always)]
    pub fn factor(&self, light: u32, unlit_by: u32, point: Vec3) -> Vec3 {
        self.traits.get(light as usize).map_or(Vec3::ONE, |own| own.factor(unlit_by, point))
    }

    pub fn mesh_count(&self) -> usize {
        self.meshes.len()
    }

    #[inline(always)]
    pub fn has_distant(&self) -> bool {
        self.distant.iter().any(|(_, chance)| *chance > 0.0)
    }

    #[inline(always)]
    pub fn has_local(&self) -> bool {
        !self.local.is_empty()
    }

    /// Whether [`Self::aim_local`] and [`Self::aim_distant`] have anything to choose among.
    pub fn has_choice(&self) -> bool {
        self.distant.len() > 1 || self.local.len() > 1 || !self.meshes.is_empty()
    }

    /// Puts a sample of a dome or a sun into those `lanes` of `samples`.
    #[simd]
    pub fn aim_distant<S: Simd>(
        &self,
        simd: S,
        lanes: Mask<S>,
        mut choice: Floats<S>,
        random: [Floats<S>; 2],
        samples: &mut LightSamples<S>,
    ) {
        for (number, (light, chance)) in (0..).zip(&self.distant) {
            let chosen = lanes & choice.simd_ge(0.0) & choice.simd_lt(*chance);
            choice -= *chance;
            if !chosen.any_true() {
                continue;
            }
            let ((direction, seen), findable) = match light {
                Distant::Dome(dome) => (dome.aim(simd, random), Findable::Always),
                Distant::Sun(sun) => (sun.aim(simd, random), sun.findable()),
                Distant::Backdrop(_) => continue,
            };
            samples.direction = direction.or(chosen, samples.direction);
            samples.radiance = seen.radiance.or(chosen, samples.radiance);
            samples.pdf = chosen.select(seen.pdf * *chance, samples.pdf);
            samples.findable = chosen.select(Words::splat(simd, findable as u32), samples.findable);
            samples.light = chosen.select(Words::splat(simd, number), samples.light);
        }
    }

    /// Fills `aim`, which starts as [`Aim::NONE`]. Returns the number of the light, and the spot if that is a mesh.
    #[inline(always)]
    pub fn aim_local<S: Simd>(
        &self,
        simd: S,
        receiver: &Receiver,
        choice: [f32; 2],
        random: Vec2,
        aim: &mut Aim,
    ) -> (u32, Spot) {
        let mut spot = Spot::default();
        let chosen = if self.local.len() == 1 { Some((0, 1.0)) } else { self.tree.choose(simd, receiver, choice[0]) };
        let Some((index, chance)) = chosen else { return (0, spot) };
        match &self.local[index] {
            Local::Quad(quad) => aim.set(quad.aim(receiver.position), chance),
            Local::Point(point) => aim.set(point.aim(receiver.position, random), chance),
            Local::Mesh(mesh) => aim.set(mesh.aim(simd, receiver, choice[1], random, &mut spot), chance),
        }
        ((self.distant.len() + index) as u32, spot)
    }

    #[inline(always)]
    fn local_chance<S: Simd>(&self, simd: S, receiver: &Receiver, index: usize) -> f32 {
        if self.local.len() == 1 { 1.0 } else { self.tree.chance(simd, receiver, index) }
    }

    /// Whether the camera sees anything where there is no geometry.
    pub fn has_background(&self) -> bool {
        self.distant.iter().any(|(light, _)| light.is_background())
    }

    /// The weighted light of the distant lights `among`, for rays that were sampled with density `pdf` and leave the world. The
    /// camera's see only backgrounds.
    #[simd]
    pub fn escaped<S: Simd>(
        &self,
        simd: S,
        direction: Vectors<S>,
        pdf: Floats<S>,
        unlit_by: Words<S>,
        from_camera: bool,
        among: Range<usize>,
    ) -> Vectors<S> {
        let mut sum = Vectors::splat(simd, Vec3::ZERO);
        for (number, (light, chance)) in among.clone().zip(&self.distant[among]) {
            let seen = match light {
                _ if from_camera && !light.is_background() => continue,
                Distant::Backdrop(_) if !from_camera => continue,
                Distant::Dome(dome) | Distant::Backdrop(dome) => dome.look(simd, direction),
                Distant::Sun(sun) => sun.look(simd, direction),
            };
            let ratio = only(pdf.simd_ne(UNSAMPLED), seen.pdf * *chance / pdf);
            let is_lit = (unlit_by & self.traits.get(number).map_or(0, |own| own.link)).simd_eq(0);
            sum = seen.radiance.mul_add(only(is_lit, 1.0 / ratio.mul_add(ratio, 1.0)), sum);
        }
        sum
    }

    /// Whether there are quads or spheres for [`Self::passed`] to find.
    #[inline(always)]
    pub fn has_passable(&self) -> bool {
        self.tree.has_passable()
    }

    /// Lists the number and the weighted light of the quads and spheres that `ray` passes through, dimmed by `absorption`.
    #[simd]
    pub fn passed<S: Simd>(
        &self,
        simd: S,
        ray: &Ray,
        normal: Vec3,
        pdf: f32,
        (absorption, unlit_by): (Vec3, u32),
        (near, passed): &mut (Vec<u32>, Vec<(u32, Vec3)>),
    ) {
        let receiver = Receiver { position: ray.origin, normal };
        self.tree.passable_near(simd, ray, near);
        for &index in near.iter() {
            let found = match &self.local[index as usize] {
                Local::Quad(quad) => quad.look(ray),
                Local::Point(point) => point.look(ray),
                Local::Mesh(_) => None,
            };
            if let Some(aim) = found {
                let chance = if pdf == UNSAMPLED { 0.0 } else { self.local_chance(simd, &receiver, index as usize) };
                let number = self.distant.len() as u32 + index;
                let light = aim.radiance * self.factor(number, unlit_by, ray.at(aim.distance));
                passed.push((number, light * (-absorption * aim.distance).exp() * weight(pdf, chance * aim.pdf)));
            }
        }
    }

    /// The weight of the light that `ray`, sampled with density `pdf`, finds on a glowing mesh.
    #[simd]
    pub fn mesh_weight<S: Simd>(
        &self,
        simd: S,
        ray: &Ray,
        normal: Vec3,
        pdf: f32,
        hit: &Hit,
        (site, facet): (&Site, &Facet),
    ) -> f32 {
        if pdf == UNSAMPLED || !site.object.is_light {
            return 1.0;
        }
        let (mut address, (level, last)) = ([u32::MAX; MAX_NESTING], site.last_placement);
        address[..hit.placements().len()].copy_from_slice(hit.placements());
        address[level as usize] = last;
        let Some(&index) = self.meshes.get(&address) else { return 1.0 };
        let Local::Mesh(mesh) = &self.local[index as usize] else { return 1.0 };
        let receiver = Receiver { position: ray.origin, normal };
        weight(
            pdf,
            self.local_chance(simd, &receiver, index as usize) * mesh.pdf(simd, &receiver, site.triangle, facet),
        )
    }
}
