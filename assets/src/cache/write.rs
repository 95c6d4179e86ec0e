//! Writes a cache frame by frame, so that a long shot needs no more memory than a short one.

use std::io::Write;
use std::path::Path;

use glam::Vec3;
use shardlight_components::authored::MaterialKind;
use shardlight_components::data::{Attribute, Bounds, Surface, Textured, TriangleMesh};

use super::{CacheHeader, MAGIC, VERSION};
use crate::Problem;
use crate::bytes::{Packer, write_block};
use crate::files::Pending;

/// A cache in the making. Until [`Self::finish`], an older one of the same name stays as it is.
pub struct CacheWriter(Pending);

impl CacheWriter {
    /// Starts `file`.
    pub fn create(file: &Path, header: &CacheHeader) -> Result<Self, Problem> {
        let mut packer = Packer::default();
        packer.words([header.first_frame as u32, header.frames, header.fingerprint, header.materials.len() as u32]);
        for (name, surface) in &header.materials {
            packer.text(name);
            pack_surface(&mut packer, surface);
        }
        header.meshes.iter().for_each(|mesh| pack_mesh(&mut packer, mesh));
        let mut pending = Pending::create(file)?;
        pending.write(|out| {
            out.write_all(MAGIC)?;
            out.write_all(&VERSION.to_le_bytes())?;
            write_block(out, &packer.0)
        })?;
        Ok(Self(pending))
    }

    /// Adds the next frame of the next resolution: low and high take turns. `normals` is empty if that mesh has none.
    pub fn push(&mut self, positions: &[Vec3], normals: &[Vec3]) -> Result<(), Problem> {
        let bounds = Some(Bounds::around(positions.iter().copied().filter(|point| point.is_finite())))
            .filter(|own| !own.is_empty());
        let (corner, step) =
            bounds.map_or((Vec3::ZERO, Vec3::ZERO), |own| (own.min.into(), Vec3::from(own.size()) / 65535.0));
        let mut packer = Packer::default();
        packer.floats([corner, step].into_iter().flat_map(|own| own.to_array()));
        let places = positions.iter().flat_map(|point| ((*point - corner) / step).round().to_array());
        packer.0.extend(places.flat_map(|place| (place as u16).to_le_bytes()));
        let normals = normals.iter().flat_map(|normal| (normal.normalize_or_zero() * 32767.0).round().to_array());
        packer.0.extend(normals.flat_map(|share| (share as i16).to_le_bytes()));
        self.0.write(|out| write_block(out, &packer.0))
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<(), Problem> {
        self.0.finish()
    }
}

/// An image counts with its mean.
fn pack_surface(packer: &mut Packer, surface: &Surface) {
    let color = |input: &Textured<Vec3>| {
        input.factor * input.map.as_ref().map_or(Vec3::ONE, |map| map.texture.mean().truncate())
    };
    let number = |input: &Textured<f32>| {
        input.factor * input.map.as_ref().map_or(1.0, |map| map.texture.mean()[map.channel as usize])
    };
    packer.words([surface.kind == MaterialKind::Diffuse, surface.vertex_colors, surface.thin].map(u32::from));
    packer.floats([&surface.base_color, &surface.emission].into_iter().flat_map(|input| color(input).to_array()));
    let Surface { metallic, roughness, spec_trans, sheen, sheen_tint, clearcoat, diff_trans, .. } = surface;
    packer.floats(
        [metallic, roughness, spec_trans, sheen, sheen_tint, clearcoat, diff_trans]
            .map(number)
            .into_iter()
            .chain([surface.ior]),
    );
}

fn pack_mesh(packer: &mut Packer, mesh: &TriangleMesh) {
    fn attribute<T: Copy + Into<[f32; N]>, const N: usize>(packer: &mut Packer, attribute: &Option<Attribute<T>>) {
        packer.words([attribute.is_some().into()]);
        packer.floats(attribute.iter().flat_map(|own| own.values.iter()).flat_map(|value| (*value).into()));
    }
    packer.words([mesh.positions.len(), mesh.triangles.len()].map(|count| count as u32));
    packer.floats(mesh.positions.iter().flat_map(|point| point.to_array()));
    packer.words(mesh.triangles.as_flattened().iter().copied());
    packer.words((0..mesh.triangles.len()).map(|triangle| mesh.slot(triangle) as u32));
    attribute::<_, 3>(packer, &mesh.normals);
    mesh.uvs.iter().for_each(|uvs| attribute::<_, 2>(packer, uvs));
    attribute::<_, 4>(packer, &mesh.colors);
}
