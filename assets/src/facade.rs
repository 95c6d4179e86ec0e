//! A captured facade, whole in one file.
//!
//! All numbers are little-endian. The file is the magic, the version, and checked blocks: one with the groups, the number of
//! shells, the mesh and the lights, and then one for each shell. Radiance is three bytes and their shared exponent.

use std::io::{BufReader, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::Arc;

use glam::{Affine3A, Vec3};
use shardlight_components::authored::{Field, Light};
use shardlight_components::data::facade::{BLOCK, Captured, Cube, Glow, NO_BLOCK, Radiance, Shell, Texel};
use shardlight_components::data::layers::Label;
use shardlight_components::data::{Emitter, EmitterShape, Sampler, Texels, Texture, TriangleMesh, Wrap};

use crate::bytes::{Packer, Unpacker, read_block, write_block};
use crate::problem::check_version;
use crate::{Problem, files};

const MAGIC: &[u8; 8] = b"SLFACADE";

/// The version of the format that this program writes. It reads every earlier one.
const VERSION: u32 = 1;

/// The ending of a facade's name.
pub const EXTENSION: &str = "facade";

const LARGEST_CUBE: u32 = 1 << 14;

pub fn is_facade(file: &Path) -> bool {
    files::extension(file) == EXTENSION
}

/// None has no texels.
fn pack_image(out: &mut Packer, image: Option<&Texture>) {
    out.words(image.map_or([0; 2], |own| [own.width(), own.height()]));
    for (own, y) in image.into_iter().flat_map(|own| (0..own.height()).map(move |y| (own, y))) {
        out.words((0..own.width()).map(|x| Radiance::new(own.texel(x, y).truncate()).0));
    }
}

fn unpack_image(from: &mut Unpacker) -> Option<Option<Arc<Texture>>> {
    let [width, height] = from.words(1)?.next()?;
    let texels = from.words(width.checked_mul(height)? as usize)?.map(|[own]| Radiance(own).get().extend(1.0));
    Some((width * height > 0).then(|| Arc::new(Texture::new(width, height, Texels::Floats(texels.collect())))))
}

fn pack_light(out: &mut Packer, (light, place): &(Emitter, Affine3A)) {
    let (kind, sizes, map) = match &light.shape {
        EmitterShape::Quad { width, height } => {
            (0, [*width, *height, 0.0], light.slide.as_ref().map(|own| &*own.texture))
        }
        EmitterShape::Dome { map, background } => (1, [f32::from(*background), 0.0, 0.0], map.as_deref()),
        EmitterShape::Sun { half_angle } => (2, [*half_angle, 0.0, 0.0], None),
        EmitterShape::Point { radius, inner_angle, outer_angle } => (3, [*radius, *inner_angle, *outer_angle], None),
        _ => (0, [0.0; 3], None),
    };
    out.words([kind]);
    out.floats(sizes.into_iter().chain(light.strength.to_array()).chain([light.falloff]).chain(place.to_cols_array()));
    out.text(light.group.as_ref().map_or("", |own| &own.name));
    pack_image(out, map);
    pack_image(out, light.backdrop.as_deref());
}

fn unpack_light(from: &mut Unpacker) -> Option<(Emitter, Affine3A)> {
    let (kind, [first, second, third, red, green, blue, falloff]) = (from.word()?, from.floats::<7, [f32; 7]>(1)?[0]);
    let (place, group) = (Affine3A::from_cols_array(&from.floats::<12, _>(1)?[0]), from.text()?);
    let (mut map, backdrop) = (unpack_image(from)?, unpack_image(from)?);
    let shape = match kind {
        0 => EmitterShape::Quad { width: first, height: second },
        1 => EmitterShape::Dome { map: map.take(), background: first != 0.0 },
        2 => EmitterShape::Sun { half_angle: first },
        3 => EmitterShape::Point { radius: first, inner_angle: second, outer_angle: third },
        _ => return None,
    };
    let mut light = Emitter::new(shape, Vec3::new(red, green, blue));
    (light.falloff, light.backdrop, light.slide) = (falloff, backdrop, map.map(Sampler::new));
    light.slide.iter_mut().for_each(|own| own.wrap = [Wrap::Clamp; 2]);
    light.group = (!group.is_empty()).then(|| Label::new(&group));
    Some((light, place))
}

pub fn write_facade(file: &Path, Captured { groups, mesh, shells, lights }: &Captured) -> Result<(), Problem> {
    let mut head = Packer::default();
    head.words(
        [groups.len(), shells.len(), mesh.positions.len(), mesh.triangles.len(), lights.len()].map(|own| own as u32),
    );
    groups.iter().for_each(|name| head.text(name));
    head.floats(mesh.positions.iter().flat_map(Vec3::to_array));
    head.words(mesh.triangles.iter().flatten().chain(mesh.slots.iter()).copied());
    lights.iter().for_each(|own| pack_light(&mut head, own));
    files::write(file, |out| {
        out.write_all(MAGIC)?;
        out.write_all(&VERSION.to_le_bytes())?;
        write_block(out, &head.0)?;
        shells.iter().try_for_each(|shell| {
            let mut block = Packer::default();
            block.floats(shell.center.to_array());
            block.words([shell.cube.size, shell.texels.len() as u32].iter().chain(&shell.blocks).copied());
            block.0.extend(
                shell.texels.iter().flat_map(|&Texel { albedo: [red, green, blue], flags }| [red, green, blue, flags]),
            );
            block.words(shell.light.iter().flatten().map(|own| own.0));
            write_block(out, &block.0)
        })
    })
}

/// All but the shells, and the number of those.
fn unpack_head(from: &mut Unpacker) -> Option<(Captured, u32)> {
    let [groups, shells, vertices, triangles, lights] = from.words(1)?.next()?;
    let groups: Vec<_> = (0..groups).map(|_| from.text()).collect::<Option<_>>()?;
    let mut mesh =
        TriangleMesh::new(from.floats::<3, Vec3>(vertices as usize)?, Arc::from_iter(from.words(triangles as usize)?));
    mesh.slots = from.words(triangles as usize)?.map(|[own]| own).collect();
    let lights = (0..lights).map(|_| unpack_light(from)).collect::<Option<_>>()?;
    let is_group =
        |name: &String| Glow::id(name) <= Glow::EMISSION || Light::default().group(name.clone()).check().is_ok();
    let is_sound =
        mesh.triangles.iter().flatten().all(|own| *own < vertices) && mesh.slots.iter().all(|own| *own < shells);
    (is_sound && groups.iter().all(is_group))
        .then(|| (Captured { groups, mesh: Arc::new(mesh), shells: Vec::new(), lights }, shells))
}

fn unpack_shell(from: &mut Unpacker, groups: usize) -> Option<Shell> {
    let (center, [size, count]) = (from.floats::<3, Vec3>(1)?[0], from.words(1)?.next()?);
    let cube = ((1..=LARGEST_CUBE).contains(&size) && size % BLOCK == 0).then_some(Cube { size })?;
    let blocks = Vec::from_iter(from.words(cube.blocks())?.map(|[own]| own));
    let texels = from.bytes(4 * count as usize)?.as_chunks().0.iter();
    let texels = texels.map(|&[red, green, blue, flags]| Texel { albedo: [red, green, blue], flags }).collect();
    let light = (0..groups)
        .map(|_| Some(from.words(count as usize)?.map(|[own]| Radiance(own)).collect()))
        .collect::<Option<_>>()?;
    let is_sound = blocks.iter().all(|&own| own == NO_BLOCK || own < count / (BLOCK * BLOCK));
    is_sound.then_some(Shell { center, cube, blocks, texels, light })
}

pub fn read_facade(file: &Path) -> Result<Captured, Problem> {
    let damaged =
        |part: &str| Problem::new(file, format!("{part} is damaged or cut short")).help(Some("capture it again"));
    let opened = files::open(file)?;
    let length = opened.metadata().map_err(|error| Problem::io(file, "read", &error))?.len();
    let (mut from, mut magic, mut version) = (BufReader::new(opened), [0; 8], [0; 4]);
    if from.read_exact(&mut magic).and_then(|()| from.read_exact(&mut version)).is_err() || magic != *MAGIC {
        return Err(Problem::new(file, "this is not a facade").help(Some("`shardlight facade` writes one")));
    }
    check_version(file, "this facade", u32::from_le_bytes(version), VERSION)?;
    let mut block = |part: &str| match read_block(&mut from, length) {
        Err(error) if error.kind() != ErrorKind::UnexpectedEof => Err(Problem::io(file, "read", &error)),
        other => other.ok().flatten().ok_or_else(|| damaged(part)),
    };
    let (mut captured, shells) = unpack_head(&mut Unpacker(&block("its mesh")?)).ok_or_else(|| damaged("its mesh"))?;
    for number in 1..=shells {
        let part = format!("layer {number} of {shells}");
        captured
            .shells
            .push(unpack_shell(&mut Unpacker(&block(&part)?), captured.groups.len()).ok_or_else(|| damaged(&part))?);
    }
    Ok(captured)
}
