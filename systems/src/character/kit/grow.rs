//! Grows one smooth, closed skin over a kit's blobs, and collects the rigid pieces that lie on it.

use std::sync::Arc;

use fast_surface_nets::ndshape::RuntimeShape;
use fast_surface_nets::{SurfaceNetsBuffer, surface_nets};
use glam::{UVec3, Vec3, Vec3A, Vec4};
use rayon::prelude::*;
use shardlight_components::authored::FormMode;
use shardlight_components::data::{Bounds, ModelMesh, SkinWeights, TriangleMesh};

use crate::character::Misfit;
use crate::character::blob::Blob;
use crate::character::skeleton::smooth;

/// Each takes eight bytes while the skin grows.
const MAX_CELLS: f32 = 2e8;

/// Eyes or feathers, each of which moves with one joint.
#[derive(Default)]
pub(super) struct Trimmings {
    pub positions: Vec<Vec3>,
    colors: Vec<Vec4>,
    weights: Vec<SkinWeights>,
    triangles: Vec<[u32; 3]>,
}

impl Trimmings {
    /// A sheet of `columns` x `rows` faces. `point` gives the place and the colour of each corner.
    pub fn add_grid(&mut self, joint: usize, [columns, rows]: [u32; 2], point: impl Fn(u32, u32) -> (Vec3, Vec3)) {
        let (first, stride) = (self.positions.len() as u32, columns + 1);
        for (column, row) in (0..=rows).flat_map(|row| (0..=columns).map(move |column| (column, row))) {
            let ((position, color), own) = (point(column, row), first + row * stride + column);
            self.positions.push(position);
            self.colors.push(color.extend(1.0));
            self.weights.push(SkinWeights { joints: [joint as u16, 0, 0, 0], weights: [1.0, 0.0, 0.0, 0.0] });
            if column < columns && row < rows {
                self.triangles.extend([[own, own + 1, own + stride + 1], [own, own + stride + 1, own + stride]]);
            }
        }
    }

    pub fn mesh(self, material: usize) -> Option<ModelMesh> {
        let mut own = finished(TriangleMesh::new(self.positions, self.triangles), self.colors, material);
        own.weights = vec![self.weights];
        (!own.mesh.triangles.is_empty()).then_some(own)
    }
}

fn finished(mut mesh: TriangleMesh, colors: Vec<Vec4>, material: usize) -> ModelMesh {
    let mut own = ModelMesh::default();
    (mesh.normals, mesh.colors) = (Some(mesh.smooth_normals()), Some(mesh.per_vertex(colors)));
    (own.mesh, own.materials) = (Arc::new(mesh), vec![material]);
    own
}

/// The lesser of two distances, rounded over `width` (Quilez's quadratic smooth minimum).
#[inline]
fn melt(first: f32, second: f32, width: f32) -> f32 {
    first.min(second) - (width - (first - second).abs()).max(0.0).powi(2) / (4.0 * width).max(1e-20)
}

impl Blob {
    /// The distance to the skin, once this has been added to what is at `so_far`.
    #[inline]
    fn shaped(&self, so_far: f32, own: f32) -> f32 {
        match self.mode {
            FormMode::Add => melt(so_far, own, self.blend),
            FormMode::Carve => -melt(-so_far, own, self.blend),
            _ => so_far,
        }
    }
}

pub(super) fn skin(blobs: &[Blob], cell: f32) -> Result<ModelMesh, Misfit> {
    // What is thinner than a cell would fall apart.
    let thickened = |blob: &Blob| match blob.mode {
        FormMode::Add => {
            Blob { radii: blob.radii.map(|radius| radius.max(0.8 * cell / blob.squash.min_element())), ..blob.clone() }
        }
        _ => blob.clone(),
    };
    let blobs: Vec<_> = blobs.iter().map(thickened).collect();
    // Each blob reaches as far as any later one can melt into it.
    let reaches: Vec<_> = (0..blobs.len())
        .map(|index| blobs[index].bounds(blobs[index..].iter().map(|own| own.blend).fold(0.0, f32::max) + 2.0 * cell))
        .collect();
    let whole = reaches.iter().copied().fold(Bounds::EMPTY, Bounds::union);
    // The grid is mirrored about X = 0, as the creature usually is.
    let (corner, counts) = (((whole.min / cell).floor() - 2.0) * cell, (whole.size() / cell).ceil() + 6.0);
    if counts.element_product() > MAX_CELLS || !counts.is_finite() {
        let cause = format!(
            "the skin needs {:.0} x {:.0} x {:.0} cells, and the limit is {:.0} million",
            counts.x,
            counts.y,
            counts.z,
            MAX_CELLS / 1e6
        );
        return Err(Misfit::new(&["kit", "detail"], cause).help("lower `detail`, or make the largest modules smaller"));
    }
    let size = counts.as_uvec3();
    let mut distances = vec![1e3 * cell; size.element_product() as usize];
    distances.par_chunks_mut((size.x * size.y) as usize).enumerate().for_each(|(z, slice)| {
        for (blob, reach) in blobs.iter().zip(&reaches).filter(|(blob, _)| blob.mode != FormMode::Paint) {
            let [first, last] = [reach.min, reach.max].map(|end| ((end - corner) / cell).as_uvec3());
            for y in (first.y..=last.y).filter(|_| (first.z..=last.z).contains(&(z as u32))) {
                for x in first.x..=last.x {
                    let (point, own) =
                        (corner + UVec3::new(x, y, z as u32).as_vec3a() * cell, &mut slice[(y * size.x + x) as usize]);
                    // The ground gives feet flat soles.
                    *own = blob.shaped(*own, blob.distance(point).max(1e-3 * cell - point.y));
                }
            }
        }
    });
    let mut nets = SurfaceNetsBuffer::default();
    surface_nets(&distances, &RuntimeShape::<u32, 3>::new(size.to_array()), [0; 3], (size - 1).to_array(), &mut nets);
    let positions: Vec<_> = nets.positions.iter().map(|&place| Vec3::from(corner) + Vec3::from(place) * cell).collect();
    let color = |(point, normal): (&Vec3, &[f32; 3])| {
        color_at(&blobs, &reaches, (*point).into(), Vec3::from(*normal).normalize_or_zero(), cell)
    };
    let colors = positions.par_iter().zip(&nets.normals).map(color).collect();
    Ok(finished(TriangleMesh::new(positions, nets.indices.as_chunks::<3>().0), colors, 0))
}

fn color_at(blobs: &[Blob], reaches: &[Bounds], point: Vec3A, normal: Vec3, cell: f32) -> Vec4 {
    let (mut so_far, mut color) = (1e3 * cell, Vec3::splat(0.5));
    let ramp = |share: f32| smooth(f64::from(0.5 + 0.5 * share)) as f32;
    for (blob, _) in
        blobs.iter().zip(reaches).filter(|(_, reach)| reach.min.cmple(point).all() && point.cmple(reach.max).all())
    {
        let (own, width) = (blob.distance(point), (0.5 * blob.blend).max(0.6 * cell));
        let share = ramp(
            if blob.mode == FormMode::Add {
                so_far - own
            } else if blob.mode == FormMode::Carve {
                0.5 * cell - own
            } else {
                -own
            } / width,
        );
        if let Some(own) = blob.color {
            color =
                color.lerp(blob.underside.map_or(own, |under| own.lerp(under, ramp((-normal.y - 0.45) / 0.5))), share);
        }
        so_far = blob.shaped(so_far, own);
    }
    color.extend(1.0)
}
