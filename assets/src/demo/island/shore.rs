//! The sand with what lies on it, the rocks, and the sea.

use std::path::Path;

use glam::{Affine3A, Vec2, Vec3};

use super::Scale;
use super::element::{Paint, Writer, leafy, solid, stored};
use super::land::{Dice, ground, inland, lumps, raised, reef, spread};
use super::plants::leaf;
use super::quads::Quads;
use super::text::{Group, group};
use crate::Problem;
use crate::demo::noise::{bell, fractal, noise, ramp};
use crate::ptex::write_ptex;

/// The quads along a side of the sand's cage.
const CAGE: u32 = 112;

/// The part of the shore that the cameras are near.
pub(super) const COVE: (Vec2, f32) = (Vec2::new(20.0, 4.0), 130.0);

fn sand_color(at: Vec2) -> Vec3 {
    let (far, fine) = (inland(at), noise(at * 2.3, 11));
    let dry = Vec3::new(0.68, 0.55, 0.37) * (1.0 + 0.04 * fine);
    if far > -1.0 {
        let wet = dry * Vec3::new(0.74, 0.7, 0.62).lerp(Vec3::ONE, ramp(1.0, 2.2, far + 0.5 * noise(at * 0.4, 12)));
        let washed = Vec3::new(0.76, 0.68, 0.5).lerp(wet, ramp(-1.0, 0.4, far));
        return washed.lerp(Vec3::new(0.035, 0.075, 0.015), ramp(9.0, 16.0, far + 2.0 * fine));
    }
    // The bright net is painted, since the sun's light comes through the water evenly.
    let bent = at + 0.35 * Vec2::new(noise(at * 0.9, 13), fine * 0.4);
    let net = bell(noise(bent * 0.95, 14), 0.12).max(0.7 * bell(noise(bent * 1.5, 15), 0.13));
    let sand = Vec3::new(0.76, 0.68, 0.5) * (1.0 + (0.36 * net - 0.08) * ramp(-1.0, -4.0, far));
    sand.lerp(Vec3::new(0.13, 0.13, 0.07) * (1.0 + 0.5 * fine), 0.9 * reef(at))
}

/// How far the dry sand is ruffled above its cage.
fn ruffle(at: Vec2) -> f32 {
    ramp(1.5, 4.0, inland(at)) * (0.05 + 0.03 * noise(at * 1.3, 16) + 0.015 * noise(at * 2.9, 17))
}

fn debris(beach: &Writer) -> Result<[(String, f32); 6], Problem> {
    let pebble = Quads::lump(10, |way| way * Vec3::new(0.6, 0.3, 0.42) * (1.0 + 0.3 * lumps(way * 1.3, 1)));
    let fan = Quads::grid([14, 5], |Vec2 { x: across, y: out }| {
        let (way, rib) = (Vec2::from_angle(2.3 * (0.5 - across)) * (0.1 + out), 0.04 * (across * 44.0).cos() * out);
        Vec3::new(way.x - 0.6, 1.1 * out * (1.0 - out) * (1.0 - 2.0 * (across - 0.5).powi(2)) + rib + 0.05, way.y)
    });
    let whorl = Quads::tube([8, 28], |along| {
        (raised(Vec2::from_angle(19.0 * along) * 0.22 * along, 1.3 * along * along), 0.02 + 0.3 * along * along)
    });
    let whorl = whorl.placed(Affine3A::from_translation(Vec3::Y * 0.2) * Affine3A::from_rotation_z(1.45));
    let twig = Quads::tube([6, 12], |along| {
        (Vec3::new(4.0 * along - 2.0, 0.15, 0.35 * noise(Vec2::splat(2.5 * along), 3)), 0.13 - 0.07 * along)
    });
    let weed = (0..5)
        .map(|turn| {
            leaf([2, 6], 0.12, 0.5)
                .placed(Affine3A::from_rotation_y(turn as f32 * 2.1) * Affine3A::from_scale(Vec3::splat(1.3)))
        })
        .collect();
    let all = [
        ("rubble", "chalk", pebble.clone(), 0.5),
        ("pebble", "basalt", pebble, 0.08),
        ("scallop", "pink", fan, 0.15),
        ("whelk", "chalk", whorl, 0.13),
        ("twig", "driftwood", twig, 0.04),
        ("weed", "weed", weed, 0.1),
    ];
    let mut written = all.each_ref().map(|own| (String::new(), own.3));
    for ((file, _), (name, material, mesh, _)) in written.iter_mut().zip(all) {
        *file = beach.archive(name, [group(name, material, mesh)])?;
    }
    Ok(written)
}

pub(super) fn write_beach(root: &Path, scale: Scale) -> Result<(), Problem> {
    let mut beach = Writer::new(root, "isBeach");
    let cage = Quads::grid([CAGE; 2], |uv| raised(spread(uv).0, ground(spread(uv).0)));
    let place = |face: usize, uv: Vec2| {
        spread((Vec2::new((face as u32 % CAGE) as f32, (face as u32 / CAGE) as f32) + uv) / CAGE as f32).0
    };
    let [color_map, displacement_map] = ["Color", "Displacement"].map(|kind| format!("textures/isBeach/{kind}"));
    write_ptex(&root.join(&color_map).join("sand_geo.ptx"), &cage.corners, 4, |face, uv| {
        stored(sand_color(place(face, uv)))
    })?;
    write_ptex(&root.join(&displacement_map).join("sand_geo.ptx"), &cage.corners, 3, |face, uv| {
        Vec3::splat(ruffle(place(face, uv)))
    })?;
    beach.mesh([group("sand", "sand", cage)])?;

    let lists = debris(&beach)?.map(|(file, share)| (file, scale.count(21e6 * share)));
    beach.instances(("xgDebris", None), &lists, |_, number| {
        let (mut dice, strewn) = (Dice::new(1, number), |at: Vec2| match inland(at) {
            far @ -3.0..12.0 => 0.12 + bell(far - 3.3 - 0.9 * noise(at * 0.3, 18), 0.55) + 0.4 * bell(far - 7.0, 1.2),
            _ => 0.0,
        });
        let (at, size) = (dice.spot(COVE, 1.7, strewn), 0.009 + 0.06 * dice.between(0.0, 1.0).powi(12));
        dice.stand(raised(at, ground(at) + ruffle(at)), size * scale.size().sqrt(), 0.25)
    })?;
    beach.curves("xgGrass", scale.count(5e6), 0.022 * scale.size(), |number| {
        let dune = |at: Vec2| bell(inland(at) - 10.0, 1.8) * ramp(-0.2, 0.3, noise(at * 0.3, 19));
        let (tuft, mut dice) = (Dice::new(2, number / 50).spot(COVE, 1.1, dune), Dice::new(3, number));
        let (way, length, lean) = (dice.level_direction(), dice.between(0.35, 0.8), dice.between(0.2, 1.0));
        [0.0, 0.35, 0.7, 1.0].map(|along: f32| {
            raised(tuft, ground(tuft))
                + way * (0.08 + lean * length * along * along)
                + Vec3::Y * length * along * (1.0 - 0.4 * lean * along)
        })
    })?;
    let materials = [
        ("sand", Paint { color_map, displacement_map, ior: 1.1, ..solid([0.8, 0.67, 0.47], 0.8) }),
        ("grass", Paint { assignment: vec!["xgGrass"], ..leafy([0.33, 0.4, 0.07]) }),
        ("chalk", solid([0.8, 0.74, 0.64], 0.5)),
        ("basalt", solid([0.09, 0.075, 0.065], 0.6)),
        ("pink", solid([0.85, 0.45, 0.33], 0.35)),
        ("driftwood", solid([0.3, 0.21, 0.13], 0.8)),
        ("weed", solid([0.2, 0.11, 0.025], 0.5)),
    ];
    beach.finish(Vec::new(), materials)
}

/// The middle of each heap of rocks, how far they lie from it, and the size of the largest.
const HEAPS: [([f32; 2], f32, f32); 4] =
    [([14.5, 7.0], 2.6, 1.05), ([-43.0, -76.0], 8.0, 3.0), ([-19.0, -17.0], 3.0, 1.9), ([10.0, -40.0], 4.0, 1.3)];
const ROCKS: u64 = 44;

pub(super) fn write_rocks(root: &Path, scale: Scale) -> Result<(), Problem> {
    let rock = |number: u64| {
        let (mut dice, (middle, reach, largest)) = (Dice::new(4, number), HEAPS[number as usize % HEAPS.len()]);
        let at = dice.spot((middle.into(), reach), 0.6, |_| 1.0);
        let size = largest * (1.0 - 0.7 * at.distance(middle.into()) / reach) * dice.between(0.7, 1.1);
        let cuts = Vec::from_iter((0..16).map(|_| (dice.direction(), dice.between(0.62, 0.95))));
        let mesh = Quads::lump(scale.side(24e6 / ROCKS as f32), |way| {
            let radius =
                cuts.iter().fold(1.1, |radius: f32, (normal, depth)| radius.min(depth / way.dot(*normal).max(1e-3)));
            way * Vec3::new(1.2, 0.9, 1.0)
                * (radius + 0.07 * lumps(way * 3.5, number) + 0.03 * lumps(way * 11.0, number))
        });
        group(
            &format!("rock{number}"),
            "lava",
            mesh.placed(dice.stand(raised(at, ground(at).max(-0.6 * size) + 0.25 * size), size, 0.3)),
        )
    };
    let mut rocks = Writer::new(root, "isRocks");
    rocks.mesh((0..ROCKS).map(rock))?;
    rocks.finish(Vec::new(), [("lava", solid([0.085, 0.07, 0.06], 0.55))])
}

pub(super) fn write_sea(root: &Path, scale: Scale) -> Result<(), Problem> {
    let (mut sea, side) = (Writer::new(root, "osOcean"), scale.side(7.8e6));
    let mesh = Quads::grid([side; 2], |uv| {
        let (at, gap) = spread(uv);
        // Waves that the mesh is too coarse for are left to the roughness.
        let wave = |length: f32| {
            0.022
                * length.powf(0.8)
                * ramp(1.0, 2.2, length * side as f32 / gap)
                * fractal(at * Vec2::new(0.7, 1.0) / length, 1, 20)
        };
        raised(at, [0.3, 0.75, 1.7, 4.0].map(wave).iter().sum::<f32>() * (0.35 + 0.65 * ramp(0.0, -12.0, inland(at))))
    });
    sea.mesh([Group { is_halved: true, ..group("ocean", "water", mesh) }])?;
    sea.finish(Vec::new(), [("water", solid([1.0; 3], 0.07))])
}
