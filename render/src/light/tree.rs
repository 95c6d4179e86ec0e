//! Chooses among many lights by how much each could light a point (after Conty Estevez and Kulla 2018).
//!
//! The tree is sixteen wide, so one vector weighs a whole node. Bounds say little about a cluster that surrounds the
//! point, so such a cluster is opened, and counts as the sum of its parts.

use std::f32::consts::{FRAC_PI_2, PI};

use glam::{Vec3, Vec3A};
use shardlight_components::data::Bounds;

use crate::Ray;
use crate::bvh::cluster::{self, Cluster, Item};
use crate::simd::*;

/// The most nodes that are weighed before the choice starts.
const OPENED: usize = 12;

/// A cluster is opened when the squared distance to its centre is below this many squared radii.
const CLOSE: f32 = 1.5;

/// Marks a child that is a light, not a node.
const LIGHT: u32 = 1 << 31;

/// A point to be lit.
#[derive(Clone, Copy)]
pub(crate) struct Receiver {
    pub position: Vec3,
    /// Zero if light from behind counts too.
    pub normal: Vec3,
}

/// What the tree knows of a light or a cluster.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub bounds: Bounds,
    /// The radius of a sphere about the centre of `bounds` that holds it.
    pub radius: f32,
    /// Its greatest radiant intensity.
    pub power: f32,
    pub axis: Vec3,
    /// It is at full strength up to this angle from the axis.
    pub spread: f32,
    /// It falls off as the cosine beyond that, and is dark past this further angle.
    pub falloff: f32,
    pub two_sided: bool,
    /// Whether rays pass through it and collect its light.
    pub passable: bool,
}

impl Source {
    /// A source that shines in all directions.
    pub fn around(bounds: Bounds, power: f32) -> Self {
        let radius = 0.5 * bounds.size().length();
        Self { bounds, radius, power, axis: Vec3::Z, spread: PI, falloff: FRAC_PI_2, two_sided: false, passable: false }
    }

    fn enclosing(parts: impl Iterator<Item = Self> + Clone) -> Self {
        let bounds = parts.clone().map(|part| part.bounds).fold(Bounds::EMPTY, Bounds::union);
        let two_sided = parts.clone().any(|part| part.two_sided);
        let turned =
            |part: Self, toward: Vec3| if two_sided && part.axis.dot(toward) < 0.0 { -part.axis } else { part.axis };
        let axis = parts.clone().fold(Vec3::ZERO, |sum, part| sum + turned(part, sum)).normalize_or(Vec3::Z);
        let mut whole = Self { radius: 0.0, axis, spread: 0.0, falloff: 0.0, two_sided, ..Self::around(bounds, 0.0) };
        for part in parts {
            let own = turned(part, axis);
            whole.radius = whole.radius.max(part.bounds.center().distance(bounds.center()) + part.radius);
            whole.power += part.power;
            whole.spread = whole.spread.max(own.cross(axis).length().atan2(own.dot(axis)) + part.spread).min(PI);
            whole.falloff = whole.falloff.max(part.falloff);
            whole.passable |= part.passable;
        }
        whole
    }
}

#[derive(Clone, Default)]
#[repr(C, align(64))]
struct Node {
    center: [[f32; LANES]; 3],
    radius: [f32; LANES],
    power: [f32; LANES],
    axis: [[f32; LANES]; 3],
    cos_spread: [f32; LANES],
    sin_spread: [f32; LANES],
    cos_falloff: [f32; LANES],
    /// -1 for a two-sided child, and 1 otherwise.
    back: [f32; LANES],
    children: [u32; LANES],
    /// One bit for each child that is a node, and for each that is or holds a passable light.
    inner: u16,
    passable: u16,
    /// The parent's index times 16, plus this node's lane in it.
    above: u32,
}

impl Node {
    fn set(&mut self, lane: usize, source: &Source, child: u32) {
        for axis in 0..3 {
            (self.center[axis][lane], self.axis[axis][lane]) = (source.bounds.center()[axis], source.axis[axis]);
        }
        let rounding = source.bounds.center().abs().max_element() * f32::EPSILON;
        (self.radius[lane], self.power[lane]) = (source.radius * 1.001 + rounding, source.power.min(1e25));
        (self.sin_spread[lane], self.cos_spread[lane]) = source.spread.sin_cos();
        self.cos_falloff[lane] = (source.falloff + 1e-3).cos().max(0.0);
        self.back[lane] = if source.two_sided { -1.0 } else { 1.0 };
        self.children[lane] = child;
        self.inner |= u16::from(child & LIGHT == 0) << lane;
        self.passable |= u16::from(source.passable) << lane;
    }

    /// How much each child could light the receiver, and a bit for each cluster that is too close to judge.
    #[inline(always)]
    fn weigh<S: Simd>(&self, simd: S, receiver: &Receiver) -> (Floats<S>, u64) {
        let toward = Vectors::load(simd, &self.center) - Vectors::splat(simd, receiver.position);
        let radius = Floats::load_array_ref(simd, &self.radius);
        let square = toward.dot(toward).max(1e-12);
        let inverse = 1.0 / square.sqrt();
        let inside = square.simd_le(radius * radius);
        let sin_size = (radius * inverse).min(1.0);
        let size = (safe_sqrt(1.0 - sin_size * sin_size), sin_size);

        let cos = -toward.dot(Vectors::load(simd, &self.axis)) * inverse;
        let cos = cos.max(cos * Floats::load_array_ref(simd, &self.back));
        let spread = (Floats::load_array_ref(simd, &self.cos_spread), Floats::load_array_ref(simd, &self.sin_spread));
        let (leaving, _) = narrowed(narrowed((cos, safe_sqrt(1.0 - cos * cos)), spread), size);
        let mut facing = only(leaving.simd_gt(Floats::load_array_ref(simd, &self.cos_falloff)), leaving);
        if receiver.normal != Vec3::ZERO {
            let cos = toward.dot(Vectors::splat(simd, receiver.normal)) * inverse;
            facing *= narrowed((cos, safe_sqrt(1.0 - cos * cos)), size).0.max(0.0);
        }
        let weights = Floats::load_array_ref(simd, &self.power) * inside.select(splat(simd, 1.0), facing);
        let close = square.simd_lt(radius * radius * CLOSE).to_bitmask() & u64::from(self.inner);
        (weights / square.max(0.5 * radius * radius), close)
    }
}

/// The cosine and sine of `angle - by`, or of zero if that is negative.
#[inline(always)]
fn narrowed<S: Simd>((cos, sin): (Floats<S>, Floats<S>), by: (Floats<S>, Floats<S>)) -> (Floats<S>, Floats<S>) {
    let beyond = cos.simd_lt(by.0);
    (beyond.select(cos.mul_add(by.0, sin * by.1), splat(cos.simd, 1.0)), only(beyond, sin.mul_sub(by.0, cos * by.1)))
}

/// The weights of the root and of the close clusters below it.
struct Opened<S: Simd> {
    nodes: [u32; LANES],
    weights: [Floats<S>; OPENED],
}

pub(super) struct Tree {
    nodes: Vec<Node>,
    /// For each light, its node's index times 16, plus its lane.
    homes: Vec<u32>,
    /// All lights as one.
    pub whole: Option<Source>,
}

impl Tree {
    pub fn new(sources: &[Source]) -> Self {
        let whole = (!sources.is_empty()).then(|| Source::enclosing(sources.iter().copied()));
        // Points in a row have no area for the heuristic to compare, so all are given some.
        let padding = Vec3A::splat(whole.map_or(0.0, |whole| 0.1 * whole.radius / (sources.len() as f32).sqrt()));
        let padded = |bounds: Bounds| Bounds { min: bounds.min - padding, max: bounds.max + padding };
        let mut items: Vec<_> =
            sources.iter().zip(0..).map(|(source, id)| Item::new(padded(source.bounds), id)).collect();
        let mut tree = Self { nodes: Vec::new(), homes: vec![0; sources.len()], whole };
        if let Some(top) = cluster::build(&mut items, LANES, LANES) {
            tree.add_node(&top, &items, sources, 0);
        }
        tree
    }

    fn add_node(&mut self, cluster: &Cluster, items: &[Item], sources: &[Source], above: u32) -> u32 {
        let index = self.nodes.len();
        self.nodes.push(Node { above, ..Node::default() });
        let singles = cluster.items.clone().filter(|_| cluster.children.is_empty()).map(|at| (at..at + 1, None));
        let parts =
            cluster.children.iter().map(|child| (child.items.clone(), Some(child).filter(|_| child.items.len() > 1)));
        for (lane, (range, inner)) in singles.chain(parts).enumerate() {
            let (home, first) = ((index * LANES + lane) as u32, items[range.start].id());
            let child = match inner {
                Some(inner) => self.add_node(inner, items, sources, home),
                None => {
                    self.homes[first as usize] = home;
                    LIGHT | first
                }
            };
            self.nodes[index].set(
                lane,
                &Source::enclosing(items[range].iter().map(|item| sources[item.id() as usize])),
                child,
            );
        }
        index as u32
    }

    #[inline(always)]
    pub fn has_passable(&self) -> bool {
        self.nodes.first().is_some_and(|root| root.passable != 0)
    }

    #[inline(always)]
    fn open<S: Simd>(&self, simd: S, receiver: &Receiver) -> Opened<S> {
        let mut opened = Opened { nodes: [u32::MAX; LANES], weights: [splat(simd, 0.0); OPENED] };
        let mut parents = [(0, 0); OPENED];
        opened.nodes[0] = 0;
        let (mut next, mut count) = (0, 1);
        while next < count {
            let node = &self.nodes[opened.nodes[next] as usize];
            let (weights, close) = node.weigh(simd, receiver);
            opened.weights[next] = weights;
            for lane in set_lanes(close).take(OPENED - count) {
                (opened.nodes[count], parents[count]) = (node.children[lane], (next, lane));
                count += 1;
            }
            next += 1;
        }
        for entry in (1..count).rev() {
            let ((parent, lane), sum) = (parents[entry], opened.weights[entry].reduce_sum());
            let there = Mask::from_bitmask(simd, 1 << lane);
            opened.weights[parent] = there.select(splat(simd, sum), opened.weights[parent]);
        }
        opened
    }

    #[inline(always)]
    fn weights<S: Simd>(&self, simd: S, receiver: &Receiver, opened: &Opened<S>, node: u32) -> Floats<S> {
        let entry = Words::load_array_ref(simd, &opened.nodes).simd_eq(node).to_bitmask().trailing_zeros();
        match opened.weights.get(entry as usize) {
            Some(weights) => *weights,
            None => self.nodes[node as usize].weigh(simd, receiver).0,
        }
    }

    /// A light, and the chance that it was chosen.
    #[simd]
    pub fn choose<S: Simd>(&self, simd: S, receiver: &Receiver, mut random: f32) -> Option<(usize, f32)> {
        self.nodes.first()?;
        let (opened, mut node, mut chance) = (self.open(simd, receiver), 0, 1.0);
        while node & LIGHT == 0 {
            let weights = self.weights(simd, receiver, &opened, node);
            let mut sums = weights + weights.shift_elements_right::<1>(0.0);
            sums += sums.shift_elements_right::<2>(0.0);
            sums += sums.shift_elements_right::<4>(0.0);
            sums += sums.shift_elements_right::<8>(0.0);
            let total = sums[LANES - 1];
            let lane = set_lanes((sums.simd_gt(random * total) & weights.simd_gt(0.0)).to_bitmask()).next()?;
            random = (1.0 - (sums[lane] - random * total) / weights[lane]).clamp(0.0, 0.999_999);
            chance *= weights[lane] / total;
            node = self.nodes[node as usize].children[lane];
        }
        Some(((node & !LIGHT) as usize, chance))
    }

    /// The chance that [`Self::choose`] gives `light`.
    #[simd]
    pub fn chance<S: Simd>(&self, simd: S, receiver: &Receiver, light: usize) -> f32 {
        let (opened, mut home, mut chance) = (self.open(simd, receiver), self.homes[light] as usize, 1.0);
        loop {
            let weights = self.weights(simd, receiver, &opened, (home / LANES) as u32);
            chance *= weights[home % LANES] / weights.reduce_sum().max(f32::MIN_POSITIVE);
            if home < LANES {
                return chance;
            }
            home = self.nodes[home / LANES].above as usize;
        }
    }

    /// Fills `near` with the passable lights whose spheres `ray` touches.
    #[inline(always)]
    pub fn passable_near<S: Simd>(&self, simd: S, ray: &Ray, near: &mut Vec<u32>) {
        let direction = Vectors::splat(simd, ray.direction);
        near.clear();
        near.push(0);
        let mut next = 0;
        while let Some(&entry) = near.get(next) {
            if entry & LIGHT != 0 {
                near[next] = entry & !LIGHT;
                next += 1;
                continue;
            }
            let node = &self.nodes[near.swap_remove(next) as usize];
            let toward = Vectors::load(simd, &node.center) - Vectors::splat(simd, ray.origin);
            let aside = direction.mul_add(-toward.dot(direction).clamp(0.0, ray.reach), toward);
            let radius = Floats::load_array_ref(simd, &node.radius);
            let touched = aside.dot(aside).simd_le(radius * radius).to_bitmask() & u64::from(node.passable);
            near.extend(set_lanes(touched).map(|lane| node.children[lane]));
        }
    }
}
