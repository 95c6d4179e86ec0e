//! A cloth at one resolution: its shape at rest, what ties its vertices together, and its meshes.

use std::f32::consts::TAU;
use std::ops::{Add, Mul};

use glam::{Vec2, Vec3, Vec3A};
use shardlight_components::authored::{Cloth, Pinned};
use shardlight_components::data::TriangleMesh;
use shardlight_components::data::strands::Strands;
use shardlight_components::random::Random;

/// Two vertices, and their distance at rest.
pub(super) type Link = ([u32; 2], f32);

/// A vertex between two others, how far it rests from their middle, and how far they are from it.
pub(super) type Fold = ([u32; 3], f32, f32);

pub(crate) struct Pattern {
    pub cloth: Cloth,
    pub cells: [usize; 2],
    pub rest: Vec<Vec3A>,
    /// Toward +Z.
    pub(super) normals: Vec<Vec3A>,
    /// 0 for a pinned vertex, and else 1.
    pub(super) freedom: Vec<f32>,
    /// The share of the way from its pins to its free edge, and across that.
    pub(super) reaches: Vec<Vec2>,
    pub(super) threads: Vec<Link>,
    pub(super) diagonals: Vec<Link>,
    pub(super) folds: Vec<Fold>,
    /// A pin and a vertex, which get no further apart than the cloth between them is long.
    pub(super) tethers: Vec<Link>,
    /// From its pins to its free edge.
    pub(super) length: f32,
    mesh: TriangleMesh,
}

fn width_at(cloth: &Cloth, down: f32) -> f32 {
    cloth.size[0] as f32 * (1.0 + (cloth.flare as f32 - 1.0) * down)
}

/// `at` goes from the top left to the bottom right.
fn resting(cloth: &Cloth, at: Vec2, has_pleats: bool) -> Vec3 {
    let ([top, height], curl) = (cloth.size.map(|own| own as f32), cloth.curl.to_radians() as f32);
    let (width, (sin, cos)) = (width_at(cloth, at.y), (curl * (at.x - 0.5)).sin_cos());
    let level = if curl.abs() < 1e-2 {
        Vec2::X * width * (at.x - 0.5)
    } else {
        Vec2::new(width * sin, top - width * cos) / curl
    };
    let pleats = if has_pleats { cloth.pleats as f32 } else { 0.0 };
    // No two folds are quite alike.
    let phase = TAU * pleats * at.x + 0.8 * (1.7 * pleats * at.x + 1.5 * at.y).sin();
    let depth = 0.27 * width / pleats.max(1.0) * phase.sin() * pleats.min(1.0);
    Vec3::new(level.x - sin * depth, -height * at.y, level.y + cos * depth)
}

impl Pattern {
    pub fn new(cloth: &Cloth, cells @ [across, down]: [usize; 2], stretch: Vec3) -> Self {
        let (row, count) = (across + 1, (across + 1) * (down + 1));
        let places = Vec::from_iter(
            (0..count).map(|own| Vec2::new((own % row) as f32 / across as f32, (own / row) as f32 / down as f32)),
        );
        // A coarser level cuts across the curl, so it stands back by as much as it would cut into its wearer.
        let curl = if across < cloth.cells[0] as usize { cloth.curl.to_radians() as f32 } else { 0.0 };
        let cut = if curl.abs() < 1e-2 { 0.0 } else { (1.0 - (0.5 * curl / across as f32).cos()) / curl };
        let point = |at: &Vec2| {
            resting(cloth, *at, across >= 3 * cloth.pleats as usize) - Vec3::Z * (cut * width_at(cloth, at.y))
        };
        let rest = Vec::from_iter(places.iter().map(|own| Vec3A::from(point(own) * stretch)));
        let is_pinned = |own: usize| match cloth.pinned {
            Pinned::Top => own < row,
            Pinned::Side => own.is_multiple_of(row),
            Pinned::Corners => own == 0 || own == across,
            _ => false,
        };
        let link = |from: usize, to: usize| ([from as u32, to as u32], rest[from].distance(rest[to]));
        let (mut threads, mut diagonals, mut folds, mut triangles) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        // The lengths of cloth to each vertex, from the left edge and from the top.
        let mut flat = vec![Vec2::ZERO; count];
        for (own, [x, y]) in (0..count).map(|own| (own, [own % row, own / row])) {
            for (axis, (stride, place, last)) in
                [(1, x, across), (row, y, down)].into_iter().enumerate().filter(|own| own.1.1 > 0)
            {
                threads.push(link(own - stride, own));
                flat[own][axis] = flat[own - stride][axis] + link(own - stride, own).1;
                folds.extend((place < last).then(|| {
                    let [before, after] = [own - stride, own + stride];
                    (
                        [before, own, after].map(|own| own as u32),
                        rest[own].distance(rest[before].midpoint(rest[after])),
                        link(before, own).1,
                    )
                }));
            }
            if x > 0 && y > 0 {
                diagonals.extend([link(own - row - 1, own), link(own - row, own - 1)]);
                triangles.extend(
                    [[own - row - 1, own - 1, own], [own - row - 1, own, own - row]]
                        .map(|all| all.map(|own| own as u32)),
                );
            }
        }
        let tethers = |own: usize| match cloth.pinned {
            Pinned::Top => vec![(own % row, flat[own].y)],
            Pinned::Side => vec![(own - own % row, flat[own].x)],
            Pinned::Corners => vec![
                (0, flat[own].length()),
                (across, (flat[own - own % row + across].x - flat[own].x).hypot(flat[own].y)),
            ],
            _ => Vec::new(),
        };
        let tethered = (0..count)
            .filter(|own| !is_pinned(*own))
            .flat_map(|own| tethers(own).into_iter().map(move |tether| (own, tether)));
        let tethers = tethered.map(|(own, (pin, length))| (link(pin, own).0, length.max(link(pin, own).1))).collect();
        let is_flag = cloth.pinned == Pinned::Side;
        let mut mesh = TriangleMesh::new(Vec::from_iter(rest.iter().map(|own| Vec3::from(*own))), triangles);
        mesh.uvs[0] = Some(mesh.per_vertex(Vec::from_iter(places.iter().map(|own| Vec2::new(own.x, 1.0 - own.y)))));
        Self {
            cloth: cloth.clone(),
            cells,
            normals: (0..count).map(|own| normal_in(&rest, cells, own)).collect(),
            freedom: (0..count).map(|own| f32::from(!is_pinned(own))).collect(),
            reaches: places.iter().map(|own| if is_flag { *own } else { Vec2::new(own.y, own.x) }).collect(),
            length: flat[count - 1][usize::from(!is_flag)],
            rest,
            threads,
            diagonals,
            folds,
            tethers,
            mesh,
        }
    }

    /// What `values` at the vertices come to on the triangles, at a place from the top left to the bottom right.
    pub fn sample<T: Copy + Add<Output = T> + Mul<f32, Output = T>>(&self, values: &[T], at: Vec2) -> T {
        let cells = Vec2::from(self.cells.map(|own| own as f32));
        let cell = (at * cells).floor().min(cells - 1.0);
        let ([x, y], row) = ((at * cells - cell).to_array(), self.cells[0] + 1);
        let first = cell.y as usize * row + cell.x as usize;
        values[first] * (1.0 - x.max(y))
            + values[first + if x > y { 1 } else { row }] * (x - y).abs()
            + values[first + row + 1] * x.min(y)
    }

    /// `values` at the vertices of `other`, at its own.
    pub fn resampled<T: Copy + Add<Output = T> + Mul<f32, Output = T>>(&self, other: &Self, values: &[T]) -> Vec<T> {
        let [across, down] = self.cells;
        let place = |own: usize| {
            Vec2::new((own % (across + 1)) as f32 / across as f32, (own / (across + 1)) as f32 / down as f32)
        };
        if self.cells == other.cells {
            values.into()
        } else {
            (0..self.rest.len()).map(|own| other.sample(values, place(own))).collect()
        }
    }

    fn normals_at(&self, points: &[Vec3]) -> Vec<Vec3> {
        let points = Vec::from_iter(points.iter().map(|own| Vec3A::from(*own)));
        (0..points.len()).map(|own| normal_in(&points, self.cells, own).into()).collect()
    }

    pub fn mesh(&self, points: &[Vec3]) -> TriangleMesh {
        let mut mesh = self.mesh.clone();
        (mesh.positions, mesh.normals) = (points.into(), Some(mesh.per_vertex(self.normals_at(points))));
        mesh
    }

    /// Hairs that run down it from its pins, in a bunch as deep as it is wide. Fewer of them are wider.
    pub fn strands(&self, points: &[Vec3], count: u32) -> Strands {
        let (is_flag, normals) = (self.cloth.pinned == Pinned::Side, self.normals_at(points));
        let (spans, width) =
            (self.cells[usize::from(!is_flag)].clamp(3, 16), self.cloth.size[usize::from(is_flag)] as f32);
        let hair = |number: u32| {
            let mut random = Random::new(0, number.into());
            let (lot, length) =
                (random.direction().as_vec3() * random.unit().cbrt() as f32, random.between(0.65, 1.0) as f32);
            let normals = &normals;
            (0..=spans).map(move |span| {
                let along = length * span as f32 / spans as f32;
                let at =
                    if is_flag { Vec2::new(along, 0.5 + 0.5 * lot.x) } else { Vec2::new(0.5 + 0.5 * lot.x, along) };
                self.sample(points, at)
                    + self.sample(normals, at) * (0.5 * lot.y * width * (1.0 + (self.cloth.flare as f32 - 1.0) * along))
            })
        };
        let thickness = width * (self.cloth.flare as f32).max(1.0) * (4.0 / count as f32).min(0.6);
        Strands {
            points: (0..count).flat_map(hair).collect(),
            length: spans as u32 + 1,
            widths: [thickness, 0.2 * thickness],
            is_flat: false,
            pelt: None,
        }
    }
}

#[inline]
pub(super) fn normal_in(points: &[Vec3A], [across, down]: [usize; 2], vertex: usize) -> Vec3A {
    let (row, x, y) = (across + 1, vertex % (across + 1), vertex / (across + 1));
    let right = points[vertex + usize::from(x < across)] - points[vertex - usize::from(x > 0)];
    let up = points[vertex - row * usize::from(y > 0)] - points[vertex + row * usize::from(y < down)];
    right.cross(up).normalize_or(Vec3A::Z)
}
