//! Reads single frames of a cache.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use glam::Vec3;
use shardlight_components::authored::{MaterialKind, Resolution};
use shardlight_components::data::{Attribute, Surface, TriangleMesh};

use super::{CacheHeader, MAGIC, VERSION, frame_length};
use crate::bytes::{FRAMING, Unpacker, read_block};
use crate::{Problem, files};

/// An open cache. It goes on reading the same publish even if another takes its name.
pub struct CacheFile {
    header: CacheHeader,
    name: PathBuf,
    file: Mutex<File>,
    /// Where the first frame starts, and the bytes of each resolution in a frame.
    start: u64,
    lengths: [u64; 2],
}

fn damaged(file: &Path, cause: impl std::fmt::Display) -> Problem {
    Problem::new(file, format!("this cache is damaged or cut short: {cause}"))
        .help(Some("publish it again with `shardlight bake`"))
}

impl CacheFile {
    /// Reads the header, and checks that the frames are all there.
    pub fn open(name: &Path) -> Result<Self, Problem> {
        let (mut file, mut opening) = (files::open(name)?, [0; 12]);
        let size = file.metadata().map_err(|error| Problem::io(name, "read", &error))?.len();
        if file.read_exact(&mut opening).is_err() || !opening.starts_with(MAGIC) {
            return Err(Problem::new(name, "this is not a Shardlight geometry cache"));
        }
        if let Some(version) = Unpacker(&opening[8..]).word().filter(|version| *version != VERSION) {
            return Err(Problem::new(
                name,
                format!("this is version {version} of the cache format, and this Shardlight reads version {VERSION}"),
            ));
        }
        let block = read_block(&mut file, size).ok().flatten().unwrap_or_default();
        let header = unpack_header(&mut Unpacker(&block)).ok_or_else(|| damaged(name, "its header cannot be read"))?;
        let (start, lengths) =
            (12 + FRAMING + block.len() as u64, header.meshes.each_ref().map(|mesh| frame_length(mesh) + FRAMING));
        match size.saturating_sub(start) / (lengths[0] + lengths[1]) {
            whole if whole < header.frames.into() => {
                Err(damaged(name, format!("it holds {whole} of its {} frames", header.frames)))
            }
            _ => Ok(Self { header, name: name.to_owned(), file: Mutex::new(file), start, lengths }),
        }
    }

    /// What it says of itself.
    pub fn header(&self) -> &CacheHeader {
        &self.header
    }

    /// The mesh in its rest pose. Any resolution but `Low` is the high one.
    pub fn rest(&self, resolution: Resolution) -> &Arc<TriangleMesh> {
        &self.header.meshes[usize::from(resolution != Resolution::Low)]
    }

    /// The mesh at `frame`. It is blended between frames, and holds before the first and after the last.
    pub fn mesh_at(&self, resolution: Resolution, frame: f64) -> Result<TriangleMesh, Problem> {
        let place = (frame - f64::from(self.header.first_frame)).clamp(0.0, f64::from(self.header.frames - 1));
        let mut arrays = self.read(resolution, place as u64)?;
        if place.fract() > 0.0 {
            for (own, next) in arrays.iter_mut().zip(self.read(resolution, place as u64 + 1)?) {
                *own = own.iter().zip(next.iter()).map(|(own, next)| own.lerp(*next, place.fract() as f32)).collect();
            }
        }
        let (mut mesh, [positions, normals]) = (TriangleMesh::clone(self.rest(resolution)), arrays);
        mesh.positions = positions;
        mesh.normals = mesh.normals.take().map(|own| Attribute { values: normals, ..own });
        Ok(mesh)
    }

    /// The positions and the normals of the frame number `index` in the file.
    fn read(&self, resolution: Resolution, index: u64) -> Result<[Arc<[Vec3]>; 2], Problem> {
        let (mesh, [low, high]) = (self.rest(resolution), self.lengths);
        let start = self.start + index * (low + high) + if resolution == Resolution::Low { 0 } else { low };
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let block = file.seek(SeekFrom::Start(start)).and_then(|_| read_block(&mut *file, frame_length(mesh)));
        drop(file);
        let unpack = |block: Vec<u8>| {
            let (mut rest, count) = (Unpacker(&block), mesh.positions.len());
            let grid: Vec<Vec3> = rest.floats::<3, _>(2)?;
            let mut triples = |count: usize| Some(rest.bytes(6 * count)?.as_chunks::<2>().0.as_chunks::<3>().0.iter());
            let positions = triples(count)?
                .map(|place| grid[0] + grid[1] * Vec3::from(place.map(|own| f32::from(u16::from_le_bytes(own)))));
            let normals = triples(if mesh.normals.is_some() { count } else { 0 })?;
            Some([
                positions.collect(),
                normals
                    .map(|normal| Vec3::from(normal.map(|own| f32::from(i16::from_le_bytes(own)))) / 32767.0)
                    .collect(),
            ])
        };
        let frame = i64::from(self.header.first_frame) + index as i64;
        block
            .ok()
            .flatten()
            .and_then(unpack)
            .ok_or_else(|| damaged(&self.name, format!("frame {frame} cannot be read")))
    }
}

fn unpack_header(from: &mut Unpacker) -> Option<CacheHeader> {
    let [first_frame, frames, fingerprint, materials] = from.words(1)?.next()?;
    let materials =
        (0..materials).map(|_| Some((from.text()?, Arc::new(unpack_surface(from)?)))).collect::<Option<Vec<_>>>()?;
    let meshes = [Arc::new(unpack_mesh(from)?), Arc::new(unpack_mesh(from)?)];
    (frames > 0).then_some(CacheHeader { first_frame: first_frame as i32, frames, fingerprint, materials, meshes })
}

fn unpack_surface(from: &mut Unpacker) -> Option<Surface> {
    let (mut surface, [is_diffuse, vertex_colors, thin]) =
        (Surface::default(), from.words(1)?.next()?.map(|flag| flag != 0));
    (surface.vertex_colors, surface.thin) = (vertex_colors, thin);
    surface.kind = if is_diffuse { MaterialKind::Diffuse } else { MaterialKind::Principled };
    let (colors, [numbers @ .., ior]): (Vec<Vec3>, [f32; 8]) =
        (from.floats::<3, _>(2)?, from.floats::<8, _>(1)?.pop()?);
    (surface.base_color, surface.emission) =
        (colors[0].clamp(Vec3::ZERO, Vec3::ONE).into(), colors[1].max(Vec3::ZERO).into());
    let Surface { metallic, roughness, spec_trans, sheen, sheen_tint, clearcoat, diff_trans, .. } = &mut surface;
    for (input, number) in
        [metallic, roughness, spec_trans, sheen, sheen_tint, clearcoat, diff_trans].into_iter().zip(numbers)
    {
        input.factor = number.clamp(0.0, 2.0);
    }
    surface.ior = ior.clamp(0.2, 10.0);
    Some(surface)
}

fn unpack_mesh(from: &mut Unpacker) -> Option<TriangleMesh> {
    fn attribute<T: From<[f32; N]>, const N: usize>(
        from: &mut Unpacker,
        mesh: &TriangleMesh,
    ) -> Option<Option<Attribute<T>>> {
        if from.word()? == 0 {
            Some(None)
        } else {
            from.floats::<N, T>(mesh.positions.len()).map(|own| Some(mesh.per_vertex(own)))
        }
    }
    let [vertices, triangles] = from.words(1)?.next()?;
    let positions: Vec<Vec3> = from.floats::<3, _>(vertices as usize)?;
    let mut mesh = TriangleMesh::new(positions, from.words::<3>(triangles as usize)?.collect::<Vec<_>>());
    mesh.slots = from.words::<1>(triangles as usize)?.flatten().collect();
    mesh.normals = attribute::<_, 3>(from, &mesh)?;
    mesh.uvs = [attribute::<_, 2>(from, &mesh)?, attribute::<_, 2>(from, &mesh)?];
    mesh.colors = attribute::<_, 4>(from, &mesh)?;
    mesh.triangles.as_flattened().iter().all(|vertex| *vertex < vertices).then_some(mesh)
}
