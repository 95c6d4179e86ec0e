//! Renders the pictures of a facade, and puts it together.

use std::ops::ControlFlow;
use std::sync::Arc;

use glam::{Affine3A, Vec2, Vec3};
use indexmap::IndexSet;
use shardlight_components::authored::{EMISSION, Facade, REMAINDER, RenderLayer};
use shardlight_components::data::TriangleMesh;
use shardlight_components::data::facade::{BLOCK, Captured, Cube, NO_BLOCK, Radiance, Shell, Texel};
use shardlight_components::data::layers::Window;
use shardlight_render::{Film, Lens, Plan, SceneBuilder, Spread, Tracer};

use super::backstop::backstop;
use super::glow::power;
use super::mesh::Mesher;
use super::net::Net;
use super::order::Order;
use super::peel::{Peel, Prober};
use crate::darkroom::guided;

/// The mesh of each point lies this share of its depth further back than that of the one before, and the first than the set.
/// So a light or a foot that touches the set stays in front, and where two points overlap only one counts.
const SETBACK: f32 = 5e-4;

/// The paths between two reports of progress.
const PASS: usize = 400_000;

/// Little of a hidden layer is ever seen.
fn samples(recipe: &Facade, layer: usize) -> u32 {
    if layer == 0 { recipe.samples } else { recipe.samples.div_ceil(2) }
}

struct Photographer<'a> {
    order: &'a Order,
    recipe: &'a Facade,
    prober: &'a Prober<'a>,
    /// Hears of finished paths.
    advance: &'a mut dyn FnMut(usize) -> ControlFlow<()>,
}

impl Photographer<'_> {
    /// The film of one face of one layer, unless that has no pixels.
    fn expose(&mut self, peel: &Peel, layer: usize, face: usize) -> ControlFlow<(), Option<(Film, Window)>> {
        let (size, order) = (peel.cube.size, self.order);
        let start = |pixel: u32| {
            peel.find(layer, face, [pixel % size, pixel / size]).map_or(f32::INFINITY, |own| peel.samples[own].start)
        };
        let starts: Arc<[f32]> = (0..size * size).map(start).collect();
        let taken = || {
            (0..size * size)
                .filter(|own| starts[*own as usize].is_finite())
                .map(|own| glam::UVec2::new(own % size, own / size))
        };
        let Some((first, last)) = taken().reduce(glam::UVec2::min).zip(taken().reduce(glam::UVec2::max)) else {
            return ControlFlow::Continue(None);
        };
        let (window, count) =
            (Window { picture: [size; 2], corner: first.into(), size: (last - first + 1).into() }, taken().count());

        let [right, up, ahead] = Cube::axes(face).map(|own| own.as_vec3a());
        let place = order.world_from_facade * Affine3A::from_cols(right, up, -ahead, peel.center.into());
        let mut tracer =
            Tracer::new(self.prober.scene.clone(), Lens::new(place, Spread::Perspective, Vec2::ONE), &order.settings);
        (tracer.lens.world, tracer.seed, tracer.starts) = (order.world, (6 * layer + face) as u64, Some(starts));
        let plan = Plan::new(&[RenderLayer::Bounces, RenderLayer::Albedo], &order.groups, self.recipe.denoise, 1.0);
        let (mut film, mut done) = (Film::planned(window, plan), 0);
        while done < samples(self.recipe, layer) {
            let more = (PASS.div_ceil(count) as u32).max(4).min(samples(self.recipe, layer) - done);
            done += more;
            tracer.render(&mut film, done, &|_| ControlFlow::Continue(()));
            (self.advance)(count * more as usize)?;
        }
        ControlFlow::Continue(Some((film, window)))
    }

    fn shell(&mut self, net: &Net, layer: usize) -> ControlFlow<(), Shell> {
        let (peel, groups) = (net.peel, self.order.groups.len() + 2);
        let (blocks, light) = (vec![NO_BLOCK; peel.cube.blocks()], vec![Vec::new(); groups]);
        let mut shell = Shell { center: peel.center, cube: peel.cube, blocks, texels: Vec::new(), light };
        for face in 0..6 {
            let Some((film, window)) = self.expose(peel, layer, face)? else { continue };
            // Each group has the lamps that are seen, which have no noise, and then its direct and its indirect light.
            let picture = film.layered();
            let parts = picture.lights.as_chunks::<3>().0;
            let scattered = parts
                .iter()
                .map(|[_, direct, indirect]| direct.pixels.iter().zip(&indirect.pixels).map(|(a, b)| a + b).collect());
            let mut images: Vec<Vec<Vec3>> = scattered.collect();
            images.insert(0, (0..window.area()).map(|index| images.iter().map(|own| own[index]).sum()).collect());
            if let Some(guides) = film.guides() {
                // The filter keeps light before albedo, so it loses what it trades to darker pixels. A facade is a lamp, and
                // has to keep its power.
                let total = |image: &Vec<Vec3>| image.iter().map(|own| own.as_dvec3()).sum::<glam::DVec3>() + 1e-20;
                let before = Vec::from_iter(images.iter().map(total));
                guided::filter(window.size.map(|own| own as usize), &guides, &mut images, &|| false);
                for (image, before) in images.iter_mut().zip(before) {
                    let gain = (before / total(image)).as_vec3();
                    image.iter_mut().for_each(|own| *own *= gain);
                }
            }
            let albedo = ["albedo.R", "albedo.G", "albedo.B"].map(|name| &picture.channels[name]);
            for index in 0..window.area() {
                let at @ [x, y] = [
                    window.corner[0] + index as u32 % window.size[0],
                    window.corner[1] + index as u32 / window.size[0],
                ];
                let Some(sample) = peel.find(layer, face, at) else { continue };
                let texel = shell.texel(face, at).unwrap_or_else(|| add_block(&mut shell, face, at));
                let whole = (0..4)
                    .map(|corner: u32| u8::from(net.is_whole(layer, face, [x + corner % 2, y + corner / 2])) << corner);
                let flags = whole.sum::<u8>() | (u8::from(peel.samples[sample].glows) * Texel::GLOWS);
                shell.texels[texel] =
                    Texel { albedo: albedo.map(|own| (own[index].sqrt() * 255.0 + 0.5) as u8), flags };
                for ((light, [seen, ..]), scattered) in shell.light.iter_mut().zip(parts).zip(&images[1..]) {
                    light[texel] = Radiance::new(seen.pixels[index] + scattered[index]);
                }
            }
        }
        ControlFlow::Continue(shell)
    }
}

/// Makes room for the block of a pixel, and returns the pixel's texel.
fn add_block(shell: &mut Shell, face: usize, at: [u32; 2]) -> usize {
    let (count, area) = (shell.texels.len(), (BLOCK * BLOCK) as usize);
    shell.blocks[shell.cube.block(face, at)] = (count / area) as u32;
    shell.texels.resize(count + area, Texel::default());
    shell.light.iter_mut().for_each(|own| own.resize(count + area, Radiance::default()));
    shell.texel(face, at).unwrap_or(count)
}

/// Captures the set of `order` by `recipe`. `progress` hears the share that is done; if it breaks, there is no result.
pub(super) fn capture(
    order: &Order,
    recipe: &Facade,
    mut builder: SceneBuilder,
    progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
) -> Result<Option<Captured>, String> {
    let scene = builder.build(&order.worlds).map_err(|error| error.to_string())?;
    let prober = Prober { scene: &scene, world: order.world, world_from_facade: order.world_from_facade };
    let (cube, mut peels) = (Cube { size: recipe.resolution.next_multiple_of(BLOCK) }, Vec::new());
    for center in [Vec3::ZERO].into_iter().chain(recipe.points.iter().map(|own| own.get().as_vec3())) {
        if progress(0.0).is_break() {
            return Ok(None);
        }
        peels.push(Peel::new(
            &prober,
            (cube, center),
            recipe.layers as usize,
            recipe.range.map(|own| own as f32),
            &peels,
        ));
    }
    let layers = peels
        .iter()
        .flat_map(|own| own.samples.chunk_by(|a, b| a.pixel == b.pixel))
        .flat_map(|own| own.iter().enumerate());
    let (all, mut done) = (layers.map(|(layer, _)| f64::from(samples(recipe, layer))).sum::<f64>(), 0);
    if all == 0.0 {
        return Err("its cameras see nothing of its `set`, which must have a visible mesh in its world".into());
    }
    let mut advance = |paths: usize| {
        done += paths;
        progress(done as f64 / all)
    };
    let mut photographer = Photographer { order, recipe, prober: &prober, advance: &mut advance };
    let (mut shells, mut positions, mut triangles, mut slots) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut powers = vec![0.0; order.groups.len() + 2];
    for (number, peel) in (1..).zip(&peels) {
        let (net, first, start) = (Net::new(peel, &prober), shells.len(), positions.len() as u32);
        for layer in 0..recipe.layers as usize {
            let ControlFlow::Continue(shell) = photographer.shell(&net, layer) else { return Ok(None) };
            powers.iter_mut().zip(&shell.light).for_each(|(sum, light)| *sum += power(&shell, light));
            shells.extend(Some(shell).filter(|own| !own.texels.is_empty()));
        }
        let weights = Vec::from_iter(powers.iter().map(|own| if *own > 1e-20 { own.recip() } else { 0.0 }));
        let (reaches, own) =
            Mesher { net: &net, shells: &shells[first..], weights: &weights, tolerance: recipe.tolerance as f32 }
                .mesh();
        positions.extend(reaches.into_iter().map(|own| peel.center + own * (1.0 + SETBACK * number as f32)));
        triangles.extend(own.iter().map(|own| own.0.map(|vertex| start + vertex)));
        slots.extend(own.iter().map(|own| (first + own.1) as u32));
    }
    if let Some((shell, faces)) = backstop(&peels[0], &shells[0], &positions) {
        for (corners, first) in faces.into_iter().zip((positions.len() as u32..).step_by(4)) {
            positions.extend(corners);
            triangles.extend([[0, 1, 2], [0, 2, 3]].map(|own| own.map(|corner| first + corner)));
            slots.extend([shells.len() as u32; 2]);
        }
        shells.push(shell);
    }
    let of_lights = IndexSet::<_>::from_iter(
        order.lights.iter().map(|own| own.0.group.as_ref().map_or(REMAINDER, |own| &own.name)),
    );
    let names = order.groups.iter().map(String::as_str).chain([EMISSION, REMAINDER]);
    let kept =
        Vec::from_iter(names.enumerate().filter(|(group, name)| powers[*group] > 0.0 || of_lights.contains(name)));
    for shell in &mut shells {
        shell.light = kept.iter().map(|own| std::mem::take(&mut shell.light[own.0])).collect();
    }
    let mut mesh = TriangleMesh::new(positions, triangles);
    mesh.slots = slots.into();
    Ok(Some(Captured {
        groups: kept.iter().map(|own| own.1.into()).collect(),
        mesh: Arc::new(mesh),
        shells,
        lights: order.lights.clone(),
    }))
}
