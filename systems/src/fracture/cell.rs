//! A convex solid that planes can cut. Faces share their vertices by index, so it stays closed whatever rounding does.

use std::collections::{BTreeMap, HashMap, HashSet};

use glam::DVec3;

#[derive(Clone)]
pub(super) struct Face {
    /// Unit length, outward.
    pub normal: DVec3,
    /// Anticlockwise from outside.
    pub vertices: Vec<usize>,
    /// Whether a cut made it.
    pub is_cut: bool,
}

impl Face {
    fn edges(&self) -> impl Iterator<Item = (usize, usize)> {
        self.vertices.iter().copied().zip(self.vertices.iter().copied().cycle().skip(1))
    }
}

#[derive(Clone)]
pub(super) struct Cell {
    /// Those that cuts have removed stay here, unused.
    pub points: Vec<DVec3>,
    pub faces: Vec<Face>,
    /// A vertex this close to a plane counts as on it.
    tolerance: f64,
}

impl Cell {
    /// A box about the origin.
    pub fn slab(size: DVec3) -> Self {
        let points = (0..8)
            .map(|corner| DVec3::from([0, 1, 2].map(|axis| f64::from(corner >> axis & 1) - 0.5)) * size)
            .collect();
        let face = |side: usize| {
            let (axis, high) = (side / 2, side % 2);
            let [u, v] = if high == 1 { [1, 2] } else { [2, 1] }.map(|step| 1 << ((axis + step) % 3));
            Face {
                normal: DVec3::AXES[axis] * (2.0 * high as f64 - 1.0),
                vertices: [0, u, u | v, v].map(|corner| corner | high << axis).into(),
                is_cut: false,
            }
        };
        Self { points, faces: (0..6).map(face).collect(), tolerance: 1e-9 * size.min_element() }
    }

    /// Each vertex, once for every face that has it.
    pub fn corners(&self) -> impl Iterator<Item = DVec3> {
        self.faces.iter().flat_map(|face| &face.vertices).map(|&vertex| self.points[vertex])
    }

    /// Removes all that lies beyond `level` along the unit vector `normal`.
    pub fn cut(&mut self, normal: DVec3, level: f64) {
        if self.corners().all(|corner| corner.dot(normal) - level <= self.tolerance) {
            return;
        }
        let heights: Vec<_> = self.points.iter().map(|point| point.dot(normal) - level).collect();
        let (is_above, is_below) =
            (|vertex: usize| heights[vertex] > self.tolerance, |vertex: usize| heights[vertex] < -self.tolerance);
        let mut crossings = HashMap::new();
        self.faces.retain(|face| face.vertices.iter().copied().any(is_below));
        for face in &mut self.faces {
            let mut kept = Vec::new();
            for (from, to) in face.edges() {
                kept.extend(Some(from).filter(|&vertex| !is_above(vertex)));
                if (is_above(from) && is_below(to)) || (is_below(from) && is_above(to)) {
                    kept.push(*crossings.entry((from.min(to), from.max(to))).or_insert_with(|| {
                        self.points.push(
                            self.points[from].lerp(self.points[to], heights[from] / (heights[from] - heights[to])),
                        );
                        self.points.len() - 1
                    }));
                }
            }
            face.vertices = kept;
        }

        // The edges that have lost their twin are the outline of the new face, backwards.
        let edges: HashSet<_> = self.faces.iter().flat_map(Face::edges).collect();
        let mut outline: BTreeMap<_, _> =
            edges.iter().map(|&(from, to)| (to, from)).filter(|twin| !edges.contains(twin)).collect();
        while let Some(&first) = outline.keys().next() {
            let mut vertices: Vec<_> = std::iter::successors(Some(first), |vertex| outline.remove(vertex)).collect();
            vertices.pop();
            self.faces.push(Face { normal, vertices, is_cut: true });
        }
    }

    /// Chamfers the edges on the slab's outside by up to `depth`, and never by so much that the cell would vanish.
    /// Chamfers between two cut faces would open tunnels through the assembled slab.
    pub fn bevel(&mut self, depth: f64) {
        let center = self.corners().sum::<DVec3>() / self.corners().count() as f64;
        let owners: BTreeMap<_, _> =
            self.faces.iter().flat_map(|face| face.edges().map(move |edge| (edge, face))).collect();
        let cuts: Vec<_> = (owners.iter().filter(|((from, to), _)| from < to))
            .filter_map(|(&(from, to), &face)| Some((self.points[from], face, *owners.get(&(to, from))?)))
            .filter(|(_, one, other)| !(one.is_cut && other.is_cut) && one.normal.dot(other.normal) < 0.95)
            .filter_map(|(point, one, other)| Some((point, (one.normal + other.normal).try_normalize()?)))
            .collect();
        for (point, normal) in cuts {
            self.cut(normal, point.dot(normal) - depth.min(0.3 * (point - center).dot(normal)));
        }
    }
}
